"""Tables whose rows are areas, as polygons or as circles, and the places that each holds."""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from stagecover.core import Floats, Indices, InputError
from stagecover.core.distances import Coordinates
from stagecover.core.distances.coordinates import EARTH_RADIUS_KM
from stagecover.core.model.places import Places
from stagecover.io.formats.crs import WGS84, in_degrees, to_lon_lat
from stagecover.io.formats.shapes import (
    are_areas,
    holds_polygons,
    known_crs,
    parse_shapes,
    shapely_for,
    sound_polygons,
    stated_or_given,
)
from stagecover.io.parts.plausibility import check_points
from stagecover.io.parts.points import missing, read_points
from stagecover.io.tables import Known, Sheet, lengths, limits, quote, warn
from stagecover.io.tables.sheet import Shapes
from stagecover.io.units import METRES, ratio

MOST_OUTLINES: Final = 20_000
"""A table of more areas than this is not drawn."""
CORNERS: Final = 40
"""Of a circle's outline. A polygon's is about as true to its shape."""
STEP: Final = 200
"""Areas are looked up this many at a time, so that too many pairs are refused in time."""


class Held(NamedTuple):
    """Pairs of a row and a place that its area holds, the boundary included."""

    rows: Indices
    places: Indices
    outlines: list[Floats]
    """For each row, as `Backdrop` holds them; or none at all."""


def has_areas(sheet: Sheet) -> bool:
    """Whether its rows could be areas, whichever table it was read as."""
    sheet = evolve(sheet, table="footprints")
    columns = (sheet.peek(at, "geometry") for at in range(len(sheet.headers)))
    drawn = sheet.shapes is not None and are_areas(sheet, sheet.shapes.read()).any()
    circles = sheet.has("radius") and any(map(sheet.has, ("lat", "x", "geometry")))
    return bool(drawn) or circles or any(map(holds_polygons, columns))


def held_by(sheet: Sheet, known: Known) -> Held:
    places, unit = known.places, known.unit
    if places is None or (places.lat_lon is None and places.xy is None):
        raise InputError(
            f"{sheet.name} gives areas, but the {known.noun}s have no coordinates to find them "
            "by: add lat and lon, or x and y"
        )
    shapes = _shapes(sheet)
    return _in_polygons(sheet, shapes, places) if shapes else _in_circles(sheet, places, unit)


def keep_outlines(sheet: Sheet, held: Held, owners: Indices, names: Sequence[str]) -> None:
    """Note each scenario's outline for the map. `owners` has each row's scenario."""
    parts: dict[str, list[Floats]] = {}
    for owner, outline in zip(owners.tolist(), held.outlines, strict=False):
        parts.setdefault(names[owner], []).append(outline.round(6))
    sheet.dialect.outlines[sheet.table] = {name: np.vstack(each) for name, each in parts.items()}


def _shapes(sheet: Sheet) -> Shapes | None:
    if sheet.shapes is not None:
        return sheet.shapes
    for at in sheet.roles.get("geometry") or range(len(sheet.headers)):
        if holds_polygons(sheet.peek(at, "geometry")):
            shapes, code = parse_shapes(sheet.at(at, "geometry"))
            found = stated_or_given(sheet, shapes.copy, f"EPSG:{code}" if code else None, "")
            return found if found.unstated is None else Shapes(found.read, WGS84)
    return None


def _in_polygons(sheet: Sheet, shapes: Shapes, places: Places) -> Held:
    """The places go to the polygons' own coordinate system, in which their edges are straight."""
    shapely, polygons = shapely_for(sheet), shapes.read()
    for row in np.flatnonzero(~are_areas(sheet, polygons))[:1]:
        kind = "missing" if polygons[row] is None else f"a {polygons[row].geom_type} with no area"
        raise sheet.error(row, f"the geometry is {kind}: give a polygon, or points with a radius")
    crs = None if places.lat_lon is None else known_crs(sheet, shapes)
    if places.lat_lon is not None and crs is not None:
        points, shifts = to_lon_lat(places.lat_lon[:, ::-1], crs, sheet.name, back=True), [0]
        if in_degrees(crs):
            polygons, shifts = _unwrapped(sheet, polygons), [0, 360, -360]
    elif places.xy is not None:
        points, shifts = places.xy, [0]
        sheet.note(f"The {sheet.table} are taken to be in the x and y of the {places.noun}s.")
    else:
        raise InputError(
            f"{sheet.name} has no coordinate system, but the {places.noun}s have lat and lon: "
            "give it one, or name it with --crs"
        )
    polygons, parts = sound_polygons(sheet, polygons), list[Indices]()
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    tree = shapely.STRtree(shapely.points(points[known]))
    for start in range(0, len(polygons), STEP):
        for shift in shifts:
            moved = shapely.transform(polygons[start : start + STEP], np.array([shift, 0]).__add__)
            rows, inside = tree.query(moved, predicate="intersects")
            parts.append(np.stack([start + rows, known[inside]]))
        limits.AFFECTED.check(sum(part.shape[1] for part in parts), sheet.name)
    drawn = len(polygons) <= MOST_OUTLINES and (crs is not None or places.lat_lon is None)
    rows, inside = np.hstack(parts)
    return Held(rows, inside, _polygon_outlines(sheet, polygons, crs) if drawn else [])


def _unwrapped(sheet: Sheet, polygons: NDArray[Any]) -> NDArray[Any]:
    """In degrees, an edge from 179 to −179 crosses the date line, and does not circle the Earth."""
    shapely, polygons = shapely_for(sheet), polygons.copy()
    bounds = shapely.bounds(polygons)
    for row in np.flatnonzero((np.abs(bounds) > (360, 90.01, 360, 90.01)).any(axis=1))[:1]:
        raise sheet.error(
            row,
            "the polygon is not in longitude and latitude, in that order. If it is projected, "
            "state its coordinate system in the file",
        )
    for row in np.flatnonzero(bounds[:, 2] - bounds[:, 0] > 270):
        rings = shapely.get_rings(shapely.get_parts(polygons[row]))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        leaps = (np.abs(np.diff(points[:, 0])) > 270) & (np.diff(ring) == 0)
        if (leaps & (np.abs(points[:-1, 0]) + np.abs(points[1:, 0]) < 360)).any():
            polygons[row] = shapely.transform(polygons[row], lambda xy: xy + (xy < 0) * [360, 0])
    return polygons


def _polygon_outlines(sheet: Sheet, polygons: NDArray[Any], crs: object) -> list[Floats]:
    shapely, bounds = shapely_for(sheet), shapely_for(sheet).bounds(polygons)
    sizes = (bounds[:, 2:] - bounds[:, :2]).max(axis=1)
    simple = shapely.simplify(polygons, sizes / (8 * CORNERS), preserve_topology=False)
    simple = shapely.segmentize(np.where(shapely.is_empty(simple), polygons, simple), sizes / 8)
    parts, owner = shapely.get_parts(shapely.orient_polygons(simple), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    points = points if crs is None else to_lon_lat(points, crs, sheet.name)[:, ::-1]
    ends = np.cumsum(np.bincount(ring))
    points, rows = np.insert(points, ends, np.nan, axis=0), np.insert(ring, ends, ring[ends - 1])
    return np.split(points, np.searchsorted(owner[part[rows]], np.arange(1, len(polygons))))


def _in_circles(sheet: Sheet, places: Places, unit: str | None) -> Held:
    if not sheet.has("radius"):
        raise InputError(
            f"{sheet.name} has neither polygons nor a column 'radius'. Circles need scenario, "
            f"lat, lon and radius, and --column {sheet.table}.radius=HEADER names another header"
        )
    points = read_points(sheet, needed=True)
    points = points.on_plane() if points.guessed and places.lat_lon is None else points
    check_points(points)
    geographic = points.lat_lon is not None and places.lat_lon is not None
    centres, ours = (points.lat_lon, places.lat_lon) if geographic else (points.xy, places.xy)
    if centres is None or ours is None:
        axes = "x and y" if places.lat_lon is None else "lat and lon"
        raise InputError(f"{sheet.name} needs the columns {axes}, as the {places.noun}s have those")
    for row in np.flatnonzero(missing(centres))[:1]:
        raise sheet.error(row, "the centre of the circle has no coordinates")
    radii, measure = _radii(sheet, geographic, unit), Coordinates(centres, ours, geographic)
    parts = list[Indices]()
    for rows in np.array_split(np.argsort(radii), len(radii) // STEP + 1):
        near = measure.within(radii[rows] * (1 + 1e-9), rows)
        parts.append(np.stack([rows[near.rows], near.sites]))
        limits.AFFECTED.check(sum(part.shape[1] for part in parts), sheet.name)
    drawn = len(radii) <= MOST_OUTLINES and (geographic or places.lat_lon is None)
    rows, inside = np.hstack(parts)
    return Held(rows, inside, _circle_outlines(centres, radii, geographic) if drawn else [])


def _radii(sheet: Sheet, geographic: bool, unit: str | None) -> Floats:
    """In km on the Earth, and on a plane in the unit of x and y."""
    field = sheet.need("radius")
    radii = lengths(field, field.unit)
    field.refuse(np.isinf(radii), "a circle needs a radius")
    stated, wanted = field.unit or sheet.usage.unit, "km" if geographic else unit
    if stated is None and geographic:
        sheet.note(f"The radii of the {sheet.table} are taken to be in km.")
        if unit in METRES and unit != "km":
            warn(
                f"{sheet.name}: {quote(field.headers[0])} is read in km, though the distances are "
                f"in {unit}. State its unit in the header, as in radius_km or radius_{unit}"
            )
    if (factor := ratio(stated or wanted, wanted)) is None:
        known = (
            f"x and y are in {wanted}" if wanted else "x and y have no unit: give it with --unit"
        )
        raise InputError(
            f"{sheet.name}: {quote(field.headers[0])} is in {stated}, but "
            + ("must be a length" if geographic else known)
        )
    return radii * factor


def _circle_outlines(centres: Floats, radii: Floats, geographic: bool) -> list[Floats]:
    turn = np.append(np.linspace(0, 2 * np.pi, CORNERS + 1), np.nan)
    (first, second), reach = centres.T[:, :, None], radii[:, None]
    if not geographic:
        return list(np.dstack([first + reach * np.cos(turn), second + reach * np.sin(turn)]))
    lat, arc = np.radians(first), reach / EARTH_RADIUS_KM
    sine = np.sin(lat) * np.cos(arc) + np.cos(lat) * np.sin(arc) * np.sin(turn)
    east = np.arctan2(np.cos(turn) * np.sin(arc) * np.cos(lat), np.cos(arc) - np.sin(lat) * sine)
    return list(np.dstack([np.degrees(np.arcsin(sine.clip(-1, 1))), second + np.degrees(east)]))
