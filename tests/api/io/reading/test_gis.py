"""GIS formats, other spreadsheets and footprints, written by the libraries that users have."""

import json
import math
import sys
import warnings
import zipfile

import pandas as pd
import pytest
from saved_tables import TABLES, facts, load, quietly, refusal

import stagecover

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

TOWNS = {"id": ["w", "m", "e"], "lat": [38.0, 38.0, 38.0], "lon": [-79.0, -78.0, -77.0]}
HORSESHOE = shapely.box(-79.5, 37.5, -78.5, 38.5) - shapely.box(-79.3, 37.7, -78.7, 38.6)
BOW_TIE = shapely.Polygon([(-79, 37), (-77, 39), (-77, 37), (-79, 38)])


def layer(shapes, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326).to_crs(crs)


def written(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".csv":
        frame.to_wkt().to_csv(path, index=False)
    elif path.suffix == ".zip":
        frame.to_file(path.with_suffix(".shp"))
        with zipfile.ZipFile(path, "w") as archive:
            for part in set(path.parent.glob(f"{path.stem}.*")) - {path}:
                archive.write(part, f"data/{part.name.upper()}")
                archive.writestr(f"__MACOSX/data/._{part.name}", "")
                part.unlink()
    else:
        frame.to_file(path)
    return path


FORMS = [("shp", 32617), ("zip", 4326), ("gpkg", 3857), ("parquet", 32617)]
FORMS += [("geojson", 4326), ("csv", 4326)]


@pytest.mark.parametrize(("suffix", "crs"), FORMS)
def test_a_polygon_stands_for_a_point_inside_it(tmp_path, suffix, crs):
    shapes = [HORSESHOE, shapely.box(-78.1, 37.9, -77.9, 38.1)]
    columns = {"id": ["007", "é"], "cost": [1.5, 2], "recourse_cost": [7, 9]}
    with warnings.catch_warnings(action="ignore"):  # A shapefile cuts a long header short.
        written(layer(shapes, crs, **columns), tmp_path / f"clients.{suffix}")
    problem = quietly(tmp_path)
    assert (problem.clients.ids, list(problem.sites.recourse_cost)) == (("007", "é"), [7, 9])
    assert HORSESHOE.contains(shapely.Point(problem.clients.lat_lon[0, ::-1]))
    assert problem.clients.lat_lon[1] == pytest.approx([38, -78], abs=1e-3)
    assert any("2 polygons" in note for note in problem.notes)


@pytest.mark.parametrize(("suffix", "crs"), FORMS)
def test_the_clients_inside_a_footprint_are_affected(tmp_path, suffix, crs):
    around = shapely.points(TOWNS["lon"], TOWNS["lat"])
    shapes = [shapely.buffer(around[0], 0.2), shapely.buffer(around[2], 0.2)]
    shapes += [shapely.box(-80, 37, -76, 39) - shapely.buffer(around[0], 0.2)]
    frame = layer(shapes, crs, scenario=["a", "a", "b"], weight=[3, 3, 1], id=[0, 1, 2])
    path = written(frame, tmp_path / f"storms.{suffix}")
    problem = quietly(clients=TOWNS, footprints=path, outages=path)
    found = [(s.name, list(s.clients), list(s.outages), s.probability) for s in problem.scenarios]
    assert found == [("a", [0, 2], [0, 2], 0.75), ("b", [1, 2], [1, 2], 0.25)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("radius", [87, 88]), ("radius (mi)", [54, 55]), ("radius", ["87 km", "88000 m"])],
)
def test_a_circle_is_measured_on_the_earth(header, cells):
    assert 87 < 111.195 * math.cos(math.radians(38)) < 88
    circles = {"scenario": ["a", "b"], "lat": [38, 38], "lon": [-78, -78], header: cells}
    problem = quietly(clients=TOWNS, footprints=circles)
    assert [list(each.clients) for each in problem.scenarios] == [[1], [0, 1, 2]]


def test_a_footprint_may_cross_the_date_line():
    islands = {"id": list("abc"), "lat": [-17, -17, -17], "lon": [179.5, -179.5, 170]}
    for east in (-179, 181):
        storm = layer([shapely.Polygon([(179, -18), (east, -18), (east, -16), (179, -16)])])
        assert list(quietly(clients=islands, footprints=storm).scenarios[0].clients) == [0, 1]


def test_a_forecast_cone_gives_a_response_and_a_saved_plan_keeps_its_footprints(tmp_path, cli):
    circles = {"scenario": list("abc"), "lat": TOWNS["lat"], "lon": TOWNS["lon"], "radius": [5] * 3}
    result = stagecover.solve(quietly(clients=TOWNS, footprints=circles), radius=1, solver="exact")
    stagecover.save(result, tmp_path)
    assert stagecover.report.render(stagecover.load_plan(tmp_path)) == stagecover.report.render(
        result
    )
    cone = written(layer([shapely.box(-78.5, 37, -76, 39)], 32617), tmp_path / "cone.shp")
    for given in (["--footprints", cone], [cone]):
        assert json.loads(cli("respond", tmp_path, *given, "--json").stdout)["open"] == ["m", "e"]
    down = shapely.box(-77.5, 37, -76, 39)
    assert stagecover.respond(result, footprints=cone, outages=down).open == ("m",)
    assert stagecover.evaluate(result, footprints=circles).expected_cost == pytest.approx(2)


def test_a_geopackage_gives_its_layers_by_name(tmp_path):
    path, points = tmp_path / "all.gpkg", shapely.points(TOWNS["lon"], TOWNS["lat"])
    layer(points, id=[5, 6, 7]).to_file(path, layer="Clients", FID="id")
    layer(points[:1], id=["x"]).to_file(path, layer="depots")
    assert quietly(path).clients.ids == ("5", "6", "7")
    assert quietly(path, sites=f"{path}:depots").sites.ids == ("x",)
    assert "its layers are 'Clients', 'depots'" in refusal(clients=TOWNS, sites=path)


def test_bad_shapes_are_refused_with_their_feature(tmp_path):
    path = written(layer([HORSESHOE, BOW_TIE], id=[1, 2], scenario=[1, 2]), tmp_path / "a.gpkg")
    for tables in ({"clients": path}, {"clients": TOWNS, "footprints": path}):
        assert "feature 2: the polygon is broken: self-intersection at" in refusal(**tables)
    path = written(layer([HORSESHOE], id=[1]), tmp_path / "b.shp")
    assert "feature 1: the footprint of 'event' holds no client" in refusal(
        clients=TOWNS, footprints=path
    )
    path.with_suffix(".prj").unlink()
    assert "b.prj is missing" in refusal(clients=path)
    assert quietly(clients=path, crs="4326").unit == "km"
    path.write_bytes(path.read_bytes()[:-9])
    assert "cut short" in refusal(clients=path, crs="none")


def test_a_ring_that_only_touches_itself_is_sound():
    ring = [(0, 0), (4, 0), (4, 4), (2, 4), (3, 2), (1, 2), (2, 4), (0, 4)]
    points = {"id": ["in", "hole"], "x": [1, 2], "y": [1, 2.5]}
    storm = geopandas.GeoDataFrame(geometry=[shapely.Polygon(ring)])
    assert list(quietly(clients=points, footprints=storm).scenarios[0].clients) == [0]


def test_a_footprint_that_misses_everyone_is_a_calm_scenario_with_a_warning():
    circles = {"scenario": ["a", "b"], "lat": [38, 30], "lon": [-78, -70], "radius": [5, 5]}
    problem, warned = load(clients=TOWNS, footprints=circles)
    assert [each.probability for each in problem.scenarios] == [0.5, 0.5]
    assert "index 1: the footprint of 'b' holds no client" in str(warned)


@pytest.mark.parametrize("suffix", ["zip", "gpkg", "parquet"])
def test_a_damaged_file_is_an_input_error(tmp_path, suffix):
    whole = written(layer([HORSESHOE], id=[1]), tmp_path / f"a.{suffix}").read_bytes()
    for end in (20, len(whole) // 8, len(whole) // 2):
        (path := tmp_path / f"cut.{suffix}").write_bytes(whole[:end])
        assert path.name in refusal(clients=path)


def test_a_missing_extra_gives_a_command_that_names_its_packages(tmp_path, monkeypatch):
    path = written(layer([HORSESHOE], id=[1]), tmp_path / "a.shp")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    command = refusal(clients=path).partition("Install them with: ")[2]
    assert "pip install" in command
    assert all(f'"{name}>=' in command for name in ("pyogrio", "shapely", "pyarrow", "xlrd"))


def test_parquet_tables_say_what_csv_does(tmp_path, clean):
    for name, (header, *rows) in TABLES.items():
        pd.DataFrame(rows, columns=header).to_parquet(tmp_path / f"{name}.parquet")
    assert facts(quietly(tmp_path)) == clean


def test_an_old_workbook_says_what_csv_does_and_keeps_errors_and_zeros(tmp_path, clean):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    for name, rows in {**TABLES, "odd": [["id", "x", "y", "cost"], [None, 0, 0]]}.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows, 2):
            for column, value in enumerate(cells):
                if value is not None:
                    sheet.write(row, column, value)
    sheet.write(3, 0, 7, xlwt.easyxf(num_format_str="000"))
    sheet.row(3).set_cell_error(3, 0x07)
    book.save(path := tmp_path / "old.xls")
    assert facts(quietly(path)) == clean
    assert "row 4, column 'cost': '#DIV/0!'" in refusal(clients=f"{path}:odd")
    assert quietly(clients=f"{path}:odd", columns={"cost": ""}).clients.ids == ("007",)


def ods(path, rows):
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        body = f'<table:table table:name="Sheet1">{rows}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:document-content>"
        )
    return path


def test_opendocument_keeps_errors_and_zeros_and_bounds_its_repeats(tmp_path):
    def cell(text, value=None, more=""):
        kind = (
            'office:value-type="string"'
            if value is None
            else f'office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell {kind} {more}><text:p>{text}</text:p></table:table-cell>"

    def row(cells, repeats=1):
        return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'

    head = row("<table:table-cell/>", 2) + row("".join(map(cell, ["id", "x", "y", "cost"])))
    data = cell("007", 7) + cell("1,50", 1.5, 'table:number-columns-repeated="2"')
    data += cell("#DIV/0!", more='office:string-value=""')
    path = ods(tmp_path / "a.ods", head + row(data) + row("<table:table-cell/>", 10**6))
    assert "row 4, column 'cost': '#DIV/0!'" in refusal(clients=path)
    clients = quietly(clients=path, columns={"cost": ""}).clients
    assert (clients.ids, clients.xy.tolist()) == (("007",), [[1.5, 1.5]])
    assert "beyond the limit" in refusal(clients=ods(path, head + row(data, 10**9)))
