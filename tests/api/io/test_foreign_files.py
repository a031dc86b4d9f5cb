"""Saving replaces what stagecover wrote, and nothing else."""

import json
import os
import shutil
import stat

import networkx as nx
import pytest
from awkward_town import plan_town, write_town

import stagecover
from stagecover import InputError, demo
from stagecover.io.authorship import is_ours
from stagecover.saving import NAMES

STUDIES = [
    f"{stem}.{kind}"
    for stem in ("frontier", "policies", "compare")
    for kind in ("json", "csv", "html")
]
COMMANDS = {
    "frontier": "frontier --budgets 5",
    "policies": "compare --policies --radius 1",
    "compare": "compare --radius 1",
}
FOREIGN = [
    b"",
    b"\xff\x00\xfe",
    b"[]",
    b'{"format": 1, "notes": [], "features": [{"properties": {"stage": 1}}]}',
    b'{"features": [{"properties": null}]}',
    b"id,stage,scenario,site\n1,2,3,4\n",
    b"<!doctype html><footer>My notes on stagecover</footer>",
]
posix = pytest.mark.skipif(os.name != "posix", reason="needs modes and links")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return tmp_path_factory.mktemp("town")


@pytest.fixture(scope="module")
def result(town):
    return plan_town(town)


@pytest.fixture(scope="module")
def savers(result):
    """For the stem of each output's name, the function that writes it."""
    problem, asked = result.problem, {"radius": 1, "solver": "exact"}
    shared = stagecover.solve(problem, tail=0.999, **asked)  # A standard has the most files.
    return {
        "frontier": stagecover.frontier(problem, [5], solver="exact").save,
        "policies": stagecover.compare_policies(problem, **asked).save,
        "compare": stagecover.compare(problem, radius=1, solvers=["exact"]).save,
        "plan": lambda folder: stagecover.save(shared, folder),
    }


def test_every_output_is_recognised(result, savers, tmp_path):
    written = [path for save in savers.values() for path in save(tmp_path)]
    assert {path.name for path in written if is_ours(path)} == {*NAMES, *STUDIES}
    one_stage = stagecover.outliers(result.problem, radius=1, solver="exact")
    assert all(map(is_ours, stagecover.save(one_stage, tmp_path)))
    no_plan = stagecover.solve(result.problem, radius=0.1, solver="exact")
    assert all(map(is_ours, stagecover.save(no_plan, tmp_path)))


def test_tables_with_semicolons_and_awkward_headers_are_recognised(tmp_path):
    (tmp_path / "clients.csv").write_text('id;x;y;radius;"a\nb,c";distance_unit\na;0,5;0;2;;\n')
    result = stagecover.solve(stagecover.load(tmp_path), radius=1, solver="exact")
    assert all(map(is_ours, stagecover.save(result, tmp_path)))


@pytest.mark.parametrize("name", [each for each in (*NAMES, *STUDIES) if each != "plan.xlsx"])
def test_a_foreign_file_is_refused_before_the_solve(name, town, savers, cli, tmp_path, monkeypatch):
    path = tmp_path / name
    for content in FOREIGN:
        path.write_bytes(content)
        assert not is_ours(path)
    with pytest.raises(InputError, match=f"{name} is not a file as stagecover wrote it"):
        savers.get(path.stem, savers["plan"])(tmp_path)
    monkeypatch.delattr("stagecover.running.Run")
    command = COMMANDS.get(path.stem, "solve --radius 1").split()
    done = cli(*command, town, "--out", tmp_path)
    assert (done.exit_code, name in done.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], content)


def test_a_column_that_the_user_added_is_kept(result, tmp_path):
    stagecover.save(result, tmp_path)
    table = tmp_path / "plan-sites.csv"
    table.write_text(table.read_text().replace("\n", ",visited\n"))
    with pytest.raises(InputError, match=r"plan-sites\.csv"):
        stagecover.save(result, tmp_path)


def test_a_damaged_or_reformatted_plan_is_replaced(result, tmp_path):
    plan = stagecover.save(result, tmp_path)[0]
    whole = plan.read_text()
    for text in (whole[:100], json.dumps(json.loads(whole), sort_keys=True)):
        plan.write_text(text)
        stagecover.save(result, tmp_path)
        assert plan.read_text() == whole


def test_foreign_files_that_this_plan_does_not_have_stay(cli, tmp_path):
    tables = {
        "distances": [["client", "site", "distance"], ["a", "s", "3"]],
        "clients": [["id", "penalty"], ["a", "9"]],
    }
    town, out = write_town(tmp_path / "town", tables), tmp_path / "out"
    out.mkdir()
    for name in (names := ("plan-sites.geojson", "plan-scenarios.csv")):
        (out / name).write_text("mine")
    assert cli("outliers", town, "--radius", 3, "--solver", "exact", "--out", out).exit_code == 0
    assert [(out / name).read_text() for name in names] == ["mine", "mine"]


@posix
def test_a_file_keeps_its_mode(savers, tmp_path):
    paths = [*savers["plan"](tmp_path), *savers["frontier"](tmp_path)]
    modes = {path: (0o600, 0o664, 0o440)[at % 3] for at, path in enumerate(paths)}
    for path, mode in modes.items():
        path.chmod(mode)
        os.utime(path, (0, 0))
    for name in ("plan", "frontier"):
        savers[name](tmp_path)
    assert {path: stat.S_IMODE(path.stat().st_mode) for path in paths} == modes
    assert all(path.stat().st_mtime > 0 for path in paths)


@posix
def test_a_link_stays_and_only_our_file_behind_it_is_replaced(result, tmp_path):
    link, target = stagecover.save(result, tmp_path / "out")[0], tmp_path / "published"
    link.rename(target)
    link.symlink_to(target)
    wider = stagecover.solve(result.problem, radius=30, solver="exact")
    stagecover.save(wider, link.parent)
    assert link.is_symlink()
    assert stagecover.load_plan(target).goal == wider.goal
    for spoil in (lambda: target.write_text("mine"), target.unlink):
        spoil()
        with pytest.raises(InputError, match="never overwritten"):
            stagecover.save(result, link.parent)


def test_a_tilde_is_the_home_folder_in_every_path(
    result, savers, town, catalog, tmp_path, monkeypatch
):
    home = shutil.copytree(town, tmp_path / "home")
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    monkeypatch.chdir(tmp_path)
    (home / "event.csv").write_text("client\nc1\n")
    (home / "model.py").write_text("def draw(rng):\n    return ['c1']\n")
    nx.write_graphml(nx.Graph([("c0", "c1")]), home / "graph.graphml")
    for save in (*savers.values(), demo.copy):
        assert all(path.is_relative_to(home / "out") for path in save("~/out"))
    assert stagecover.load("~", sites="~/sites.csv").sites.ids == result.problem.sites.ids
    assert stagecover.load_plan("~/out").stage1 == result.stage1
    assert stagecover.respond("~/out/plan.json", "~/event.csv").cost == 3
    assert stagecover.evaluate("~/out", "~/scenarios.csv").expected_cost == 5
    assert stagecover.simulate("~/out", "~/model.py:draw", draws=2).expected_cost == 5
    graph = {"graph": "~/graph.graphml"}
    assert stagecover.simulate("~/out", "outbreak", draws=2, options=graph).draws == 2
    with pytest.raises(InputError, match=r"model\.py\) cannot be used"):
        stagecover.register("~/model.py")
    with pytest.raises(InputError, match="is not a failure"):
        stagecover.testing.replay("~/event.csv")
    assert list(tmp_path.iterdir()) == [home]
