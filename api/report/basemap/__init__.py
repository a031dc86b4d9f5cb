"""Land, borders and towns for a map, cut to what it shows. README.txt has the sources."""

from functools import cache
from pathlib import Path
from typing import Any, Final

import numpy as np

from stagecover.core.arrays import Floats
from stagecover.core.distances.coordinates import EARTH_RADIUS_KM

FILE: Final = Path(__file__).parent / "basemap.npz"
STEPS: Final = 500
"""The file holds latitudes and longitudes in this many steps to a degree, as differences."""
CREDIT: Final = "Natural Earth, the US Census Bureau and GeoNames (CC BY 4.0)"
LEAST_SPAN_KM: Final = 80
"""The coasts are true to a few km, which on a smaller map would put towns in the sea."""
DETAIL: Final = 2000
"""Lines are kept true to this part of the map's width."""
MOST_TOWNS: Final = 120


def centre_of(lat_lon: Floats) -> Floats:
    """The mean direction, which is right across the date line too."""
    lat, lon = np.radians(lat_lon).T
    x, y, z = (np.cos(lat) @ np.cos(lon), np.cos(lat) @ np.sin(lon), np.sin(lat).sum())
    return np.asarray(np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def project(lat_lon: Floats, centre: Floats) -> Floats:
    """To km east and north, by the azimuthal equidistant projection, as surface.js does."""
    (lat, lon), (lat0, lon0) = np.radians(lat_lon).T, np.radians(centre)
    east, level = np.cos(lat) * np.sin(lon - lon0), np.cos(lat) * np.cos(lon - lon0)
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * level
    sine = np.hypot(east, north)
    arc = np.arctan2(sine, np.sin(lat0) * np.sin(lat) + np.cos(lat0) * level)
    stretch = EARTH_RADIUS_KM * arc / np.maximum(sine, 1e-300)
    return np.column_stack([stretch * east, stretch * north])


def base_map(lat_lon: Floats, centre: Floats) -> dict[str, Any] | None:
    """What lies around these places, in km from the `centre`. None for too small a map."""
    places = project(lat_lon, centre)
    low, high = places.min(axis=0), places.max(axis=0)
    if (span := float((high - low).max())) < LEAST_SPAN_KM:
        return None
    box, step = (low + high) / 2 + np.array([[-1.15], [1.15]]) * span, span / DETAIL
    layers = {
        name: _clipped(name, centre, box, step) for name in ("land", "lakes", "countries", "states")
    }
    towns = project(_arrays()["towns"].T / 100, centre)
    inside = np.flatnonzero(((towns >= low - span / 30) & (towns <= high + span / 30)).all(axis=1))
    names = _arrays()["names"].tobytes().decode().split("\n")
    return {
        "box": box.tolist(),
        "step": step,
        "layers": layers,
        "towns": [(names[at], *towns[at].round(1).tolist()) for at in inside[:MOST_TOWNS]],
    }


@cache
def _arrays() -> dict[str, Any]:
    with np.load(FILE) as saved:
        return dict(saved)


def _clipped(name: str, centre: Floats, box: Floats, step: float) -> list[list[int]]:
    """The layer's lines or rings, each as x, y, x, y... in steps from the box's corner."""
    points = project(np.cumsum(_arrays()[name], axis=1).T / STEPS, centre)
    (width, height), found = (size := np.round((box[1] - box[0]) / step)), []
    for line in np.split((points - box[0]) / step, np.cumsum(_arrays()[f"{name}_sizes"])[:-1]):
        outside = (line.max(axis=0) < 0).any() or (line.min(axis=0) > size).any()
        if outside or np.ptp(line, axis=0).max() < 2:
            continue
        # A ring around the far side of the Earth is turned inside out, and a frame turns it back.
        if np.ptp(line, axis=0).min() * step > 5 * EARTH_RADIUS_KM and _area(line) > 0:
            frame = [0, 0, 0, height, width, height, width, 0, 0, 0]
            found += [list(map(int, frame))] * (name == "land")
        # Pressing what is outside onto the edge leaves the inside as it was.
        line = np.round(line.clip(0, size)).astype(np.intp)
        line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
        edge = (line == 0) | (line == size)
        along = (edge[1:-1] & (line[:-2] == line[1:-1]) & (line[2:] == line[1:-1])).any(axis=1)
        if len(line) > 1 and (name == "land" or not edge.any(axis=1).all()):
            found.append(line[np.r_[True, ~along, True]].ravel().tolist())
    return found


def _area(ring: Floats) -> float:
    """Twice the signed area, which is below 0 for land as the file has it: clockwise."""
    return float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1])
