"""Coordinates of a table's rows, from a pair of columns or from a geometry column."""

from importlib.util import find_spec
from typing import Final

import numpy as np
from attrs import evolve, frozen

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.distances import Coordinates
from stagecover.io.formats.crs import looks_like_degrees, to_lon_lat
from stagecover.io.formats.shapes import holds_polygons, inner_points, parse_shapes
from stagecover.io.formats.wkt import Point, parse_point
from stagecover.io.tables import Column, Field, Sheet, quote, warn
from stagecover.io.tables.angles import hemisphere
from stagecover.io.tables.cells import NO_VALUE, among, finite

_AXES: Final = ("lat", "lon", "x", "y")
_SIDES: Final = {"lat": ("n", "s"), "lon": ("e", "w")}


@frozen(eq=False)
class Points:
    """Where the rows of a sheet are, in one or both kinds of coordinates. NaN is not known."""

    sheet: Sheet
    lat_lon: Floats | None
    xy: Floats | None
    geometry: Field | None = None
    """The column of points, if they come from one."""
    guessed: bool = False
    """Whether they are taken for degrees only because they could be."""

    @property
    def vouched_for(self) -> bool:
        """Whether the user has said by hand which column is the latitude."""
        return "lat" in self.sheet.chosen

    def field(self, axis: str) -> Field:
        """The column that holds this coordinate."""
        return self.geometry or self.sheet.at(self.sheet.roles[axis][0], axis)

    def on_plane(self) -> "Points":
        """With the longitude and latitude as plain x and y."""
        assert self.lat_lon is not None
        return evolve(self, lat_lon=None, xy=self.lat_lon[:, ::-1], guessed=False)


def missing(points: Floats) -> Mask:
    return np.asarray(np.isnan(points).any(axis=1))


def nearest(points: Floats, targets: Floats, geographic: bool = True) -> tuple[Indices, Floats]:
    measure = Coordinates(points, targets, geographic)
    return measure.nearest(np.arange(len(targets)), np.arange(len(points)))


def common(first: Points, second: Points) -> tuple[Floats, Floats, bool] | None:
    """The coordinates of a kind that both have, and whether they are latitude and longitude."""
    if first.lat_lon is not None and second.lat_lon is not None:
        return first.lat_lon, second.lat_lon, True
    if first.xy is not None and second.xy is not None:
        return first.xy, second.xy, False
    return None


def read_points(sheet: Sheet, needed: bool) -> Points:
    """`needed` says that the distances will come from them."""
    claimed = [at for axis in _AXES for at in sheet.roles.get(axis, [])]
    named = [at for role in ("geometry", *_AXES) for at in sheet.chosen.get(role, [])]
    for at in named + ([] if claimed or "geometry" in sheet.chosen else _point_columns(sheet)):
        if at in sheet.roles.get("geometry", []) or _holds_points(sheet.columns[at]):
            return _read_geometry(sheet.at(at, "geometry"), needed)
    # Columns that the user named as x and y are not also the latitude and longitude.
    flat = "x" in sheet.chosen and sheet.roles["x"] == sheet.roles.get("lon")
    lat_lon = None if flat else _read_pair(sheet, ("lat", "lon"), needed and not sheet.has("x"))
    return Points(sheet, lat_lon, _read_pair(sheet, ("x", "y"), needed and lat_lon is None))


def _read_pair(sheet: Sheet, axes: tuple[str, str], needed: bool) -> Floats | None:
    present = [sheet.has(axis) for axis in axes]
    if not all(present) and not (any(present) and needed):
        return None
    pair = np.column_stack([_coordinates(sheet.need(axis)) for axis in axes])
    return None if missing(pair).all() and not needed else pair


def _coordinates(field: Field) -> Floats:
    """A number for each cell, or NaN for one that is empty."""
    _check_letters(field)
    blank = among(field, np.ones(len(field.column), dtype=np.bool_), NO_VALUE)
    if blank.any():
        cells = field.column.values[field.column.codes].astype(object)
        cells[blank] = None
        field = evolve(field, column=Column.of(cells))
    return finite(field, optional=True)


def _check_letters(field: Field) -> None:
    """An E or a W in a latitude, or an N or an S in a longitude, shows that the two are swapped."""
    if field.role not in _SIDES or field.column.values.dtype.kind in "iuf":
        return
    cells, texts = field.column.distinct()
    sides = [hemisphere(text) if text.lower() != text.upper() else "" for text in texts]
    field.refuse(
        ~np.isin(sides, ["", *_SIDES[field.role]])[cells],
        lambda at: (
            f"by its letter, {field.shown(at)} belongs in the other column: latitude and "
            "longitude look swapped. Exchange them"
        ),
    )


def _holds_points(column: Column) -> bool:
    is_text = column.values.dtype.kind not in "iuf"
    return is_text and any(parse_point(str(value)) for value in column.values[:20])


def _point_columns(sheet: Sheet) -> list[int]:
    """Those that hold points, under whatever header; or else the one named for a geometry."""
    named = sheet.roles.get("geometry", [])
    found = [at for at in named if _holds_points(sheet.columns[at])]
    found = found or [at for at, column in enumerate(sheet.columns) if _holds_points(column)]
    if len(found) > 1:
        sheet.dialect.notes.append(
            f"The {sheet.table} are at the points in {quote(sheet.headers[found[0]])}, not "
            f"{quote(sheet.headers[found[1]])}. --column geometry=HEADER takes another."
        )
    return found or named


def _read_geometry(field: Field, needed: bool) -> Points:
    if holds_polygons(field) and (needed or find_spec("shapely")):
        shapes, srid = parse_shapes(field)
        return _located(field, inner_points(field.sheet, shapes), srid)
    sheet, (cells, texts) = field.sheet, field.column.distinct()
    found = [Point(np.nan, np.nan) if t.casefold() in NO_VALUE else parse_point(t) for t in texts]
    bad = np.array([each is None or np.isinf(each[:2]).any() for each in found])[cells]
    if not needed and all(each is None or np.isnan(each.x) for each in found):
        return Points(sheet, None, None)
    cause = "is not one point, such as POINT (36.9 -1.25), or a polygon"
    if needed:
        field.refuse(bad, lambda at: f"{field.shown(at)} {cause}")
    elif bad.any():
        warn(f"{field.where(bad.argmax())}: {field.shown(bad.argmax())} {cause}")
    table = np.array([each or Point(np.nan, np.nan) for each in found])[cells]
    table[bad] = np.nan
    xy, known = table[:, :2], ~missing(table)
    srid = int(table[known, 2].max(initial=0))
    field.refuse(known & (table[:, 2] != srid), f"other points have the SRID {srid}, but not this")
    return _located(field, xy, srid)


def _located(field: Field, xy: Floats, srid: int) -> Points:
    """`srid` is the EPSG code of the coordinates, or 0."""
    sheet, known = field.sheet, ~missing(xy)
    if sheet.chosen.get("x"):
        return Points(sheet, None, xy, field)
    if srid:
        xy[known] = to_lon_lat(xy[known], f"EPSG:{srid}", sheet.name)
    elif not sheet.chosen.get("lat") and _is_projected(xy[known]):
        return Points(sheet, None, xy, field)
    return Points(sheet, xy[:, ::-1], None, field, not srid and not sheet.chosen.get("lat"))


def _is_projected(xy: Floats) -> bool:
    """Beyond the range of degrees, other than by a slip in a few rows or by swapped axes."""
    beyond = (np.abs(xy) > (180, 90)).any(axis=1)
    slips = 2 * beyond.sum() <= len(xy) and looks_like_degrees(xy[~beyond])
    return bool(beyond.any()) and not slips and not looks_like_degrees(xy)
