"""Geometries, through shapely: checking polygons, and the point that stands for one."""

import re
from typing import Any, Final

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from stagecover.core import Floats, InputError, Mask
from stagecover.core.extras import optional
from stagecover.core.wording import count
from stagecover.io.formats.crs import with_points
from stagecover.io.tables import Field, Sheet, limits
from stagecover.io.tables.sheet import Shapes

_POINTS: Final = (0, 4)
"""shapely's numbers for a Point and a MultiPoint."""
_POLYGON_TEXT: Final = re.compile(
    r"(?:srid=(\d{1,9})\s*;\s*)?((?:multi)?polygon\b.*|(?:\\x|0x)?01(?:03|06|eb|ee)[0-9a-f]{40,})",
    re.IGNORECASE | re.DOTALL,
)


def shapely_for(sheet: Sheet) -> Any:
    return optional("shapely", "gis", f"{sheet.name} holds polygons, and reading those")


def with_shapes(sheet: Sheet, shapes: Shapes) -> Sheet:
    """Places, and the centres of circles, get columns for their points. Areas stay as they are."""
    if sheet.table not in ("clients", "sites") and not (
        sheet.table in ("footprints", "outages")
        and sheet.has("radius")
        and not are_areas(sheet, shapes.read()).any()
    ):
        return evolve(sheet, shapes=shapes)
    if shapes.unstated and sheet.has("lat") and sheet.has("lon"):
        sheet.note(f"The {sheet.table} are at their lat and lon, as {shapes.unstated}.")
        return sheet
    points = inner_points(sheet, shapes.read())
    if np.isnan(points).all() and (sheet.has("lat") or sheet.has("x")):
        return sheet
    return with_points(sheet, points, known_crs(sheet, shapes))


def known_crs(sheet: Sheet, shapes: Shapes) -> object:
    if shapes.unstated is None:
        return shapes.crs
    raise InputError(
        f"{sheet.name} could be anywhere on Earth, as {shapes.unstated}. Say what its coordinates "
        "are with --crs: EPSG:4326 for longitude and latitude, another code, or none for a plane"
    )


def stated_or_given(sheet: Sheet, read: Any, crs: object, unstated: str) -> Shapes:
    """A file's own coordinate system comes first, and then `--crs`."""
    if crs is not None or (given := sheet.dialect.crs) is None:
        return Shapes(read, crs, unstated if crs is None else None)
    plane = given.strip().casefold() == "none"
    return Shapes(read, None if plane else f"EPSG:{given}" if given.isdigit() else given)


def are_areas(sheet: Sheet, shapes: NDArray[Any]) -> Mask:
    shapely = shapely_for(sheet)
    return np.asarray((shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes))


def inner_points(sheet: Sheet, shapes: NDArray[Any]) -> Floats:
    """Rows of x and y: a polygon's centroid if that is inside it, or else a point that is."""
    shapely, points = shapely_for(sheet), np.full((len(shapes), 2), np.nan)
    corners, areas = shapely.get_num_coordinates(shapes), are_areas(sheet, shapes)
    single = np.isin(shapely.get_type_id(shapes), _POINTS) & (corners == 1)
    for row in np.flatnonzero((corners > 0) & ~single & ~areas)[:1]:
        kind = shapes[row].geom_type
        raise sheet.error(row, f"the geometry is a {kind}, but must be one point or a polygon")
    points[single] = shapely.get_coordinates(shapes[single])
    if areas.any():
        polygons = sound_polygons(sheet, np.where(areas, shapes, np.array(None)))[areas]
        middles = shapely.centroid(polygons)
        outside = ~shapely.contains(polygons, middles)
        middles[outside] = shapely.point_on_surface(polygons[outside])
        points[areas] = shapely.get_coordinates(middles)
        sheet.note(
            f"The {sheet.table} have {count(len(polygons), 'polygon')}. Each stands for a point "
            "inside it: its centroid, if that is inside."
        )
    return points


def sound_polygons(sheet: Sheet, shapes: NDArray[Any]) -> NDArray[Any]:
    """A flaw that leaves no doubt of the area is mended, such as a ring that touches itself."""
    shapely, shapes = shapely_for(sheet), shapes.copy()
    limits.VERTICES.check(int(shapely.get_num_coordinates(shapes).sum()), sheet.name)
    for row in np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)):
        parts = shapely.get_parts(shapes[row])
        sound = np.isfinite(shapely.get_coordinates(parts)).all()
        mended = shapely.make_valid(
            parts if sound else None, method="structure", keep_collapsed=False
        )
        areas = shapely.area(mended)
        if not sound or not areas.any() or not np.allclose(areas, shapely.area(parts), 1e-4, 0):
            reason = shapely.is_valid_reason(shapes[row]).replace("[", " at (").replace("]", ")")
            raise sheet.error(
                row,
                f"the polygon is broken: {reason.lower()}. Mend it, as QGIS's Fix Geometries does",
            )
        shapes[row] = shapely.union_all(mended)
    return shapes


def holds_polygons(field: Field) -> bool:
    values = field.column.values
    return values.dtype.kind not in "iuf" and any(
        _POLYGON_TEXT.fullmatch(str(each).strip()) for each in values[:1000]
    )


def parse_shapes(field: Field) -> tuple[NDArray[Any], int]:
    """From well-known text or hexadecimal WKB, with their EPSG code or 0."""
    shapely, (cells, texts) = shapely_for(field.sheet), field.column.distinct()
    shapes, codes = np.full(len(texts), None), np.zeros(len(texts), np.intp)
    for at, text in enumerate(texts):
        prefix, _, body = text.rpartition(";")
        binary = re.fullmatch(r"(?:\\x|0x)?([0-9a-fA-F]+)", body)
        try:
            shapes[at] = (
                shapely.from_wkb(binary[1], on_invalid="fix")
                if binary
                else shapely.from_wkt(body or None, on_invalid="fix")
            )
            codes[at] = re.sub(r"(?i)srid=", "", prefix) or max(0, shapely.get_srid(shapes[at]))
        except (shapely.errors.ShapelyError, ValueError, OverflowError, NotImplementedError):
            shapes[at] = None
        if text and shapes[at] is None:
            cell = (cells == at).argmax()
            raise field.error(cell, f"the polygon is broken: {field.shown(cell)} cannot be read")
    code = int(codes.max())
    stray = (codes != code) & ~shapely.is_missing(shapes)
    field.refuse(stray[cells], f"other shapes have the SRID {code}, but not this")
    return shapes[cells], code
