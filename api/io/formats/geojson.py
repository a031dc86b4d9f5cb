"""Reader for GeoJSON, whose properties become columns."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from stagecover.core import Floats, InputError
from stagecover.io.formats.crs import WGS84, looks_like_degrees, with_points
from stagecover.io.formats.shapes import shapely_for, with_shapes
from stagecover.io.tables import Column, Dialect, Sheet, cell_text, limits, quote, warn
from stagecover.io.tables.sheet import Shapes
from stagecover.io.units import UNITS


def read_json(text: IO[str], name: str) -> Any:
    try:
        return json.load(text)
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise InputError(f"{name} is empty") from None
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} is nested too deeply, or holds too long a number") from None


def read_geojson(document: Any, name: str, table: str, dialect: Dialect) -> Sheet:
    features = _features(document, name)
    try:
        headers, columns = record_columns([_properties(each) for each in features], name)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None
    numbers = Column.of(np.arange(1, len(features) + 1))
    sheet = Sheet(
        name,
        table,
        dialect,
        headers or ["id"],
        columns or [numbers],
        lambda row: f"feature {row + 1}",
        index=numbers,
    )
    places = table in ("clients", "sites")
    centres = table in ("footprints", "outages") and sheet.has("radius")
    if any(map(_is_area, features)):
        shapes = Shapes(partial(_shapes, features, sheet), _crs(document))
        if "plane" in document:
            shapes = shapes._replace(crs=None)
        return with_shapes(sheet, shapes)
    if not places and not centres:
        return sheet
    points = np.array([_point(f, f"{name}, {sheet.place(at)}") for at, f in enumerate(features)])
    known = points[~np.isnan(points).any(axis=1)]
    if not len(known) and (sheet.has("lat") or sheet.has("x")):
        return sheet
    if document.get("crs", WGS84) is not None:
        return with_points(sheet, points, _crs(document))
    if not isinstance(plane := document.get("plane"), dict) and _in_degrees(sheet, known):
        return with_points(sheet, points, WGS84)
    dialect.notes.append(f"The {table} have a null crs, so their points are on a flat plane.")
    unit = plane.get("unit") if isinstance(plane, dict) else None
    return with_points(sheet, points, None, UNITS.get(str(unit)))


def _in_degrees(sheet: Sheet, points: Floats) -> bool:
    """A null `crs` says that no system can be assumed, but some programs write it for degrees."""
    if sheet.has("lat") or sheet.has("x") or (np.abs(points) > (360, 90)).any():
        return sheet.has("lat")
    if not looks_like_degrees(points):
        warn(
            f"{sheet.name} has a null crs, and its points are read as longitude and latitude. For "
            f"a flat plane, pass --column {sheet.table}.x=lon --column {sheet.table}.y=lat"
        )
    return True


def record_columns(
    records: Sequence[Mapping[Any, Any]], name: str
) -> tuple[list[str], list[Column]]:
    """The headers and columns of records that need not all have the same keys."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(len(records), len(keys), name)
    columns = [Column.of([record.get(key) for record in records]) for key in keys]
    return list(map(cell_text, keys)), columns


def _features(document: Any, name: str) -> list[dict[str, Any]]:
    features = None
    if isinstance(document, dict) and _is_area({"geometry": document}):
        features = [{"geometry": document}]
    elif isinstance(document, dict):
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{name} is not a GeoJSON FeatureCollection: it has no list of features")
    for at, feature in enumerate(features):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{name}, feature {at + 1}: this is not a GeoJSON feature")
    return features


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """A feature's own id counts only where its properties have none."""
    record = {
        key: json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
        for key, value in (feature.get("properties") or {}).items()
    }
    if feature.get("id") is None or any(key.strip().casefold() == "id" for key in record):
        return record
    return {"id": feature["id"], **record}


def _is_area(feature: dict[str, Any]) -> bool:
    kind = isinstance(geometry := feature.get("geometry"), dict) and geometry.get("type")
    return kind in ("Polygon", "MultiPolygon", "GeometryCollection")


def _shapes(features: list[dict[str, Any]], sheet: Sheet) -> NDArray[Any]:
    shapely, shapes = shapely_for(sheet), np.full(len(features), None)
    for at, feature in enumerate(features):
        try:
            with np.errstate(invalid="ignore"):
                shapes[at] = feature.get("geometry") and shapely.geometry.shape(feature["geometry"])
        except Exception as error:  # shapely has no one error for coordinates of the wrong form.
            raise sheet.error(at, f"the polygon is broken: {error}") from None
        shapes[at] = shapes[at] or None
    return shapes


def _point(feature: dict[str, Any], where: str) -> tuple[float, float]:
    match feature.get("geometry"):
        case None | {"type": "Point", "coordinates": []}:
            return np.nan, np.nan
        case {"type": "Point", "coordinates": [x, y, *_]} | {
            "type": "MultiPoint",
            "coordinates": [[x, y, *_]],
        }:
            try:
                return float(x), float(y)
            except (TypeError, ValueError, OverflowError):
                pass
        case {"type": str(kind)} if kind != "Point":
            raise InputError(
                f"{where}: the geometry is a {quote(kind)}, but must be one point or a polygon"
            )
    raise InputError(f"{where}: a point needs the coordinates [longitude, latitude]")


def _crs(document: dict[str, Any]) -> str:
    match document.get("crs"):
        case {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    return WGS84
