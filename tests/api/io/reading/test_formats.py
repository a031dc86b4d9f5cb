"""Workbooks, GeoJSON, and tables that are already in Python."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from saved_tables import TABLES, facts, load, pairs, quietly, refusal

import stagecover


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def frame(table):
    return pd.DataFrame(TABLES[table][1:], columns=TABLES[table][0])


def test_a_workbook_with_a_sheet_for_each_table(tmp_path, clean):
    sheets = {
        name.replace("_", " ").title(): [["Title"], [], *rows] for name, rows in TABLES.items()
    }
    path = workbook(tmp_path / "plan.xlsx", Notes=[["Made up"]], **sheets)
    assert facts(quietly(path)) == facts(quietly(tmp_path)) == clean


def test_which_sheet_holds_a_table(tmp_path, clean_folder, clean):
    path = workbook(tmp_path / "a.xlsx", Notes=[["Made up"]], Data=TABLES["sites"])
    assert facts(quietly(clean_folder, sites=path)) == clean
    workbook(path, Towns=TABLES["clients"], Hospitals=TABLES["sites"])
    assert "its sheets are 'Towns', 'Hospitals'" in refusal(clean_folder, sites=path)
    assert facts(quietly(clean_folder, sites=f"{path}:Hospitals")) == clean


def test_a_worksheet_s_own_types(tmp_path):
    rows = [
        ["id", "x", "y", "cost", "existing"],
        [9001, 0, 0, 1.125, False],
        [2.0, 1, 1, "$5", True],
    ]
    book = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", clients=rows))
    book["clients"]["A2"].number_format = "00000"
    book.save(path)
    sites = quietly(path, decimal="comma").sites
    assert (sites.ids, sites.cost[0], sites.existing[1]) == (("09001", "2"), 1.125, True)


@pytest.mark.parametrize(("cell", "cause"), [(-1, "is negative"), ("=B2*2", "has no saved value")])
def test_a_bad_cell_in_a_worksheet(cell, cause, tmp_path):
    rows = [["id", "x", "y", "recourse_cost"], ["a", 0, 0, cell]]
    message = refusal(workbook(tmp_path / "a.xlsx", clients=rows))
    assert "a.xlsx, sheet 'clients', row 2" in message
    assert cause in message


@pytest.mark.parametrize("stray", [None, "a remark"])
def test_cells_in_the_far_corners_of_a_worksheet(stray, tmp_path):
    """A reader that fills in the grid between them has 17 billion cells to read."""
    rows = [["id", "x", "y"], ["a", 0, 0], ["b", 3, 4]]
    book = openpyxl.load_workbook(path := workbook(tmp_path / "a.xlsx", clients=rows))
    for corner in ("XFD1", "A1048576", "XFD1048576"):
        book["clients"][corner].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book["clients"]["XFD2"] = stray
    book.save(path)
    assert pairs(quietly(path))["a", "b"] == 5


def test_graphml_that_is_nested_too_deeply(tmp_path):
    opening = "".join(f'<node id="{n}" yfiles.foldertype="group"><graph>' for n in range(3000))
    (path := tmp_path / "network.graphml").write_text(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph>'
        f"{opening}{'</graph></node>' * 3000}</graph></graphml>"
    )
    assert "network.graphml cannot be read as GraphML: it is nested" in refusal(network=path)


def geojson(path, place=lambda x, y: {"type": "Point", "coordinates": [x, y, 12]}, **members):
    features = [
        {"type": "Feature", "id": row.pop("id"), "geometry": place(row.pop("lon"), row.pop("lat"))}
        | {"properties": row}
        for row in frame("sites").to_dict("records")
    ]
    path = path / "sites.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def test_geojson_points(tmp_path, clean_folder, clean):
    assert facts(quietly(clean_folder, sites=geojson(tmp_path))) == clean


def test_geojson_with_a_crs(tmp_path, clean_folder, clean):
    move = pytest.importorskip("pyproj").Transformer.from_crs(4326, 3857, always_xy=True).transform

    def place(x, y):
        return {"type": "Point", "coordinates": move(x, y)}

    assert "look projected" in refusal(clean_folder, sites=geojson(tmp_path, place))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert facts(quietly(clean_folder, sites=geojson(tmp_path, place, crs=crs))) == clean


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        ({"type": "LineString", "coordinates": [[0, 0], [1, 1]]}, "one point or a polygon"),
        ({"type": "Point", "coordinates": [1]}, "[longitude, latitude]"),
        (None, "empty"),
    ],
)
def test_geojson_that_is_not_points(geometry, cause, tmp_path, clean_folder):
    message = refusal(clean_folder, sites=geojson(tmp_path, lambda x, y: geometry))
    assert "sites.geojson, feature 1" in message
    assert cause in message


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table,
        lambda table: table.convert_dtypes(),
        lambda table: table.astype("category"),
        lambda table: table.set_index(table.columns[0]),
        lambda table: table.set_axis(table.index[::-1] * 3),
        lambda table: table.to_dict("list"),
        lambda table: table.to_dict("records"),
    ],
    ids=["plain", "nullable", "categories", "indexed", "shuffled index", "columns", "records"],
)
def test_dataframes(shape, clean):
    assert facts(quietly(**{name: shape(frame(name)) for name in TABLES})) == clean


def test_what_pandas_makes_of_a_folder(clean_folder, clean):
    """It drops the zeros of an id, and an empty client turns the whole column into floats."""
    problem, warned = load(clean_folder, scenarios=pd.read_csv(clean_folder / "scenarios.csv"))
    assert facts(problem) == clean
    assert "'9001' is taken for the client '09001'" in warned


def test_a_bad_cell_in_a_dataframe():
    sites = frame("sites").assign(cost=[1, 2, np.nan])
    assert "sites DataFrame, index 2, column 'cost'" in refusal(
        clients=frame("clients"), sites=sites
    )


def test_arrays_of_points():
    problem = quietly(
        clients=np.array([[0, 0], [3, 4]]), sites=[(0, 0)], scenarios=[[0], [0, 1], []]
    )
    assert pairs(problem) == {("0", "0"): 0, ("1", "0"): 5}
    assert [each.clients.tolist() for each in problem.scenarios] == [[0], [0, 1], []]
    assert quietly(clients=[[41.2, -73.4]], geographic=True).unit == "km"


def test_a_matrix_as_an_array_or_a_dataframe():
    matrix = np.array([[1, np.inf], [0, 4.5]])
    expected = {("a", "S"): 1, ("b", "S"): 0, ("b", "T"): 4.5}
    sites = {"id": ["S", "T"], "cost": [3, 4]}
    assert pairs(load(distances=matrix, clients=["a", "b"], sites=sites)[0]) == expected
    assert pairs(load(distances=pd.DataFrame(matrix, ["a", "b"], ["S", "T"]))[0]) == expected
    assert load(distances=matrix, sites={"cost": [3, 4]})[0].sites.cost.tolist() == [3, 4]
    assert "has 2 rows, but" in refusal(distances=matrix, clients=["a", "b", "c"])


PAIRS = {("a", "S"): 1, ("a", "T"): 3}


@pytest.mark.parametrize(
    "distances",
    [
        PAIRS,
        {"a": {"S": 1, "T": 3}},
        pd.Series(PAIRS),
        pd.Series(PAIRS).rename_axis(["client", "site"]).swaplevel(),
        io.StringIO("client;S;T\na;1;3"),
    ],
    ids=["pairs", "nested", "series", "named series", "open file"],
)
def test_other_forms_of_distances(distances):
    assert pairs(quietly(distances=distances)) == PAIRS


@pytest.mark.parametrize("kind", [bool, int, float])
def test_scenarios_as_masks(kind):
    masks = np.array([[1, 0, 1], [0, 0, 0]], dtype=kind)
    problem = quietly(clients={"a": (0, 0), "b": (3, 4), "c": (1, 1)}, scenarios=masks)
    assert [each.clients.tolist() for each in problem.scenarios] == [[0, 2], []]
    assert pairs(problem)["a", "b"] == 5


def test_events_as_scenarios():
    events = {"one": stagecover.Event(["09001"], 2, {"S-3": 7}), "two": ["09003"]}
    tables = {name: frame(name) for name in ("clients", "sites")}
    assert facts(quietly(**tables, scenarios=events))["scenarios"] == [
        ("one", ("09001",), 0.5, [7201.5, 0, 7]),
        ("two", ("09003",), 0.5, [3600.75, 0, 240]),
    ]


@pytest.mark.parametrize("wrong", [7, [], np.zeros((2, 3)), np.zeros((2, 2, 2)), [[1, 2], [3]]])
def test_what_is_no_table(wrong):
    assert "clients" in refusal(clients=wrong)


def geoframe(table):
    geopandas = pytest.importorskip("geopandas")
    plain = frame(table)
    points = geopandas.points_from_xy(plain.pop("lon"), plain.pop("lat"))
    return geopandas.GeoDataFrame(plain, geometry=points, crs=4326)


@pytest.mark.parametrize("crs", [4326, 3857, 2234], ids=["degrees", "Mercator", "feet"])
def test_geodataframes_in_any_crs(crs, clean_folder, clean):
    problem = quietly(
        clean_folder, clients=geoframe("clients"), sites=geoframe("sites").to_crs(crs)
    )
    assert (facts(problem), problem.unit) == (clean, "km")


def test_the_geometry_wins_over_stale_columns(clean_folder, clean):
    assert facts(quietly(clean_folder, sites=geoframe("sites").assign(lat=0, lon=0))) == clean


def test_a_geodataframe_without_a_crs_or_without_points():
    clients = geoframe("clients")
    assert "has no CRS" in load(clients=clients.set_crs(None, allow_override=True))[1]
    rings = clients.to_crs(3857).buffer(9).boundary
    assert "LineString" in refusal(clients=clients.set_geometry(rings))
