"""Coordinate reference systems (CRS): recognising degrees, and converting to WGS 84."""

import re
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import Floats, InputError
from stagecover.core.extras import optional
from stagecover.io.tables import Column, Sheet, assign, header_unit, quote

WGS84: Final = "EPSG:4326"
_DEGREES: Final = re.compile(r"(.*epsg:[\d.:]*?\b(4326|4269|4258)|.*crs:?84|wgs ?84)\W*", re.I)


def looks_like_degrees(points: Floats) -> bool:
    """Whether rows of two numbers are more like places on Earth, in either order, than on a plane.

    Made-up points on a plane lie around the origin, with few decimals or with all of a float's.
    """
    if not len(points) or not (points % 1).any():
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    size, spread = np.abs(points).max(axis=0), high - low
    if size.min() > 90 or size.max() > 360 or (size.max() > 180 and spread.max() > 60):
        return False
    offset = np.maximum(np.maximum(low, -high), 0)
    if (points.round(2) == points).all():
        return bool((offset > np.maximum(2 * spread, 10)).any())
    around_origin = low.min() < 0 and spread.max() > 5 and (points.round(8) == points).all()
    return bool(around_origin or (offset > np.maximum(spread / 3, 2)).any())


def in_degrees(crs: object) -> bool:
    return bool(_DEGREES.fullmatch(str(crs)))


def to_lon_lat(points: Floats, crs: object, name: str, back: bool = False) -> Floats:
    """From rows of x and y in `crs`; or with `back`, to those."""
    if in_degrees(crs):
        return points
    system = f"the coordinate system {quote(str(crs))}"
    pyproj = optional("pyproj", "gis", f"{name} is in {system}, and converting that")
    try:
        transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"{name}: {system} cannot be converted to latitude and longitude"
        ) from None
    way = "INVERSE" if back else "FORWARD"
    return np.column_stack(transformer.transform(*points.T.tolist(), direction=way))


def with_points(sheet: Sheet, points: Floats, crs: object, unit: str | None = None) -> Sheet:
    """The sheet with two more columns, from rows of x and y. With no `crs` they stay x and y.

    `unit` is then theirs. A column that already holds one of the two is not repeated.
    """
    roles = ("x", "y") if crs is None else ("lon", "lat")
    points = points if crs is None else to_lon_lat(points, crs, sheet.name)
    headers, columns, preset = list(sheet.headers), list(sheet.columns), dict(sheet.preset)
    for role, values in zip(roles, points.T, strict=True):
        column = Column.of(values)
        claims = assign(sheet.table, headers, {}).get(role, []) if crs is None else []
        same = [
            at
            for at, header in enumerate(headers)
            if (header == role or at in claims)
            and unit in (None, header_unit(header))
            and columns[at].texts() == column.texts()
        ]
        preset[role] = same[:1] or [len(headers)]
        if not same:
            headers.append(f"{role} ({unit})" if unit else role)
            columns.append(column)
    return evolve(sheet, headers=headers, columns=columns, preset=preset)
