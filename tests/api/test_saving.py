import errno
import json
import math
import os
import subprocess
import sys

import openpyxl
import pytest
from awkward_town import FORMULA, SCRIPT, TABLES, plan_town, read_rows, write_town
from plain_problems import plain

import stagecover
from stagecover import InputError


@pytest.fixture
def result(tmp_path):
    return plan_town(tmp_path / "town")


@pytest.fixture
def out(result, tmp_path):
    stagecover.save(result, tmp_path / "out")
    return tmp_path / "out"


def column(path, header):
    return [row[header] for row in read_rows(path)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def features(path):
    return json.loads(path.read_text())["features"]


def solve_and_save(folder, **reading):
    problem = stagecover.load(folder, **reading)
    stagecover.save(stagecover.solve(problem, budget=2000, solver="exact"), folder)
    return folder


def test_sites_gain_their_stage_chance_and_load(out):
    sites = out / "plan-sites.csv"
    assert column(sites, "plan_stage") == ["now", "later", "later", "unused"]
    assert column(sites, "open_probability") == ["1.0", "0.25", "0.75", "0.0"]
    assert column(sites, "expected_load") == ["1.0", "0.25", "0.75", "0.0"]
    assert column(sites, "expected_population") == ["100.0", "5.0", "3.0", "0.0"]


def test_clients_gain_their_nearest_stage1_site_and_worst_distance(out):
    clients = out / "plan-clients.csv"
    assert column(clients, "stage1_site") == ["s0"] * 4
    assert column(clients, "stage1_distance") == ["1.0", "9.0", "19.0", "39.0"]
    assert column(clients, "worst_distance") == ["1.0", "1.0", "1.0", ""]
    assert column(clients, "worst_site") == ["s0", "s1", "s2", ""]
    assert column(clients, "need_probability") == ["1.0", "0.25", "0.75", "0.0"]


def test_scenarios_list_what_they_open(out):
    assert column(out / "plan-scenarios.csv", "total_cost") == ["5.0", "5.0"]
    assert column(out / "plan-openings.csv", "site") == ["s1", "s2"]


@pytest.mark.parametrize("name", ["clients", "sites"])
def test_every_column_comes_back_in_place(out, name):
    header, *rows = TABLES[name]
    written = read_rows(out / f"plan-{name}.csv")
    for expected, cells in zip(
        [header, *rows], [written[0], *map(dict.values, written)], strict=True
    ):
        assert [cell.removeprefix("'") for cell in cells][: len(header)] == expected


def test_a_formula_stays_text_and_a_negative_number_stays_a_number(out):
    assert column(out / "plan-sites.csv", "name")[0] == f"'{FORMULA}"
    assert column(out / "plan-sites.csv", "'=owner")[0] == "city"
    assert column(out / "plan-clients.csv", "name")[:2] == [SCRIPT, "'@home"]
    assert column(out / "plan-clients.csv", "note")[1:] == ["-3.5", "'-2+3", "'+A1"]
    for table in out.glob("*.csv"):
        assert not any(cell.startswith("=") for row in read_rows(table) for cell in row.values())


def test_only_a_table_that_is_not_ascii_has_a_byte_order_mark(out):
    assert (out / "plan-clients.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    assert (out / "plan-sites.csv").read_bytes().startswith(b"id,")


@pytest.mark.parametrize("seed", range(12))
def test_the_figures_agree_with_plain_sums(seed, tmp_path):
    small = plain(seed, varied=seed % 3 == 0)
    problem = small.problem("two-stage")
    result = stagecover.solve(problem, radius=min(problem.floor, 1e9), solver="exact")
    stagecover.save(result, tmp_path)
    if result.plan is None:
        assert sorted(contents(tmp_path)) == ["plan.json", "report.html"]
        return
    now = [int(site) for site in result.stage1]
    chance, worst = [float(site in now) for site in small.sites], {}
    for (clients, probability, *_), ids in zip(
        small.scenarios, result.stage2.values(), strict=True
    ):
        for site in ids:
            chance[int(site)] += probability
        for client in clients:
            nearest = min(small.distance[client][int(site)] for site in (*now, *ids))
            worst[client] = max(worst.get(client, 0), nearest)

    def numbers(name, header):
        return [float(cell or "inf") for cell in column(tmp_path / f"plan-{name}.csv", header)]

    assert numbers("sites", "open_probability") == pytest.approx(chance)
    demand = sum(len(clients) * probability for clients, probability, *_ in small.scenarios)
    assert sum(numbers("sites", "expected_load")) == pytest.approx(demand)
    expected = [worst.get(client, math.inf) for client in range(len(small.radii))]
    assert numbers("clients", "worst_distance") == pytest.approx(expected)
    expected = [min((row[site] for site in now), default=math.inf) for row in small.distance]
    assert numbers("clients", "stage1_distance") == pytest.approx(expected)


def test_an_outlier_plan_says_who_is_left_out_and_removes_the_scenario_tables(result, out):
    stagecover.save(stagecover.outliers(result.problem, radius=1, solver="exact"), out)
    assert column(out / "plan-clients.csv", "served") == ["yes", "yes", "no", "no"]
    assert column(out / "plan-clients.csv", "penalty_paid") == ["0.0", "0.0", "1.0", "0.5"]
    assert not (out / "plan-scenarios.csv").exists()


def test_geojson_keeps_text_and_codes_and_types_numbers(out):
    first = features(out / "plan-clients.geojson")[0]["properties"]
    assert (first["name"], first["Zip"], first["population"]) == (SCRIPT, "09001", 100)
    assert features(out / "plan-sites.geojson")[0]["properties"]["name"] == FORMULA


def test_geopandas_reads_the_points_as_longitude_and_latitude(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    towns = [["id", "lat", "lon"], ["a", "37.5", "-77.4"], ["b", "38", "-78.5"]]
    solve_and_save(write_town(tmp_path, {"clients": towns}))
    frame = geopandas.read_file(tmp_path / "plan-clients.geojson")
    assert frame.crs.to_epsg() == 4326
    assert (list(frame.geometry.x), list(frame.geometry.y)) == ([-77.4, -78.5], [37.5, 38])
    assert list(frame["distance_unit"]) == ["km", "km"]


def test_no_coordinates_give_no_geojson(tmp_path):
    table = [["client", "site", "distance"], ["a", "s", "3"]]
    solve_and_save(write_town(tmp_path, {"distances": table}))
    assert not list(tmp_path.glob("*.geojson"))
    assert column(tmp_path / "plan-clients.csv", "id") == ["a"]


def test_a_table_with_decimal_commas_comes_back_with_them_and_loads_again(tmp_path):
    (tmp_path / "clients.csv").write_text("id;x;y\na;0,5;0\n")
    (tmp_path / "sites.csv").write_text("id;x;y;cost\ns;1,75;0;1.200\n")
    solve_and_save(tmp_path)
    (client,) = read_rows(tmp_path / "plan-clients.csv", delimiter=";")
    assert (client["x"], client["worst_distance"]) == ("0,5", "1,25")
    site = features(tmp_path / "plan-sites.geojson")[0]["properties"]
    assert (site["x"], site["cost"]) == (1.75, "1.200")
    again = stagecover.load(tmp_path, sites=tmp_path / "plan-sites.csv")
    assert list(again.sites.cost) == [1200]


def test_writing_into_the_problems_folder_changes_no_input_and_no_answer(result, tmp_path):
    town = tmp_path / "town"
    before = contents(town)
    stagecover.save(result, town)
    assert before.items() < contents(town).items()
    assert stagecover.solve(stagecover.load(town), radius=1, solver="exact").stage2 == result.stage2


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten_under_any_name(out, tmp_path, link):
    sites = out / "plan-sites.csv"
    if link is not None:
        link(sites, sites := tmp_path / "mine.csv")
    problem = stagecover.load(tmp_path / "town", sites=sites)
    before = contents(out)
    with pytest.raises(InputError, match=r"plan-sites\.csv is an input"):
        stagecover.save(stagecover.solve(problem, radius=30, solver="exact"), out)
    assert contents(out) == before


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("calls", [0, 3, 7])
def test_an_interrupted_write_leaves_the_earlier_files(
    result, out, monkeypatch, error, step, calls
):
    other = stagecover.solve(result.problem, radius=30, solver="exact")
    before, real, seen = contents(out), getattr(os, step), []

    def failing(*arguments):
        seen.append(arguments)
        if len(seen) == calls + 1:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, step, failing)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        stagecover.save(other, out)
    assert contents(out) == before


def test_a_process_that_dies_while_writing_leaves_the_earlier_files(out, tmp_path):
    before = contents(out)
    script = (
        "import os, stagecover as sc\n"
        "result = sc.solve(sc.load('town'), radius=30, solver='exact')\n"
        "os.fsync = lambda file: os._exit(9)\n"
        "sc.save(result, 'out')"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
    assert before.items() <= contents(out).items()


def test_the_workbook_has_the_tables_and_text_stays_text(tmp_path):
    result = plan_town(tmp_path / "town")
    stagecover.save(result, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Sites", "Clients", "Scenarios", "Openings"]
    assert dict(book["Summary"].values)["Expected cost"] == result.expected_cost
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert FORMULA in [cell.value for cell in cells]
    assert {cell.data_type for cell in cells} <= {"s", "inlineStr", "n"}
    header, *rows = book["Sites"].values
    frame = result.tables()["sites"]
    assert (list(header), [row[0] for row in rows]) == (list(frame), list(frame.iloc[:, 0]))


def test_a_workbook_that_the_user_has_worked_on_is_kept(tmp_path):
    result, path = plan_town(tmp_path / "town"), tmp_path / "plan.xlsx"
    assert path in stagecover.save(result, tmp_path)
    openpyxl.load_workbook(path).save(path)
    edited = path.read_bytes()
    with pytest.warns(stagecover.InputWarning, match="does not show this plan"):
        assert path not in stagecover.save(result, tmp_path)
    assert path.read_bytes() == edited
