"""Writer of clients and sites as GeoJSON points."""

import json
import math
from typing import Any

import numpy as np

from stagecover.core.distances import Coordinates, Distances
from stagecover.core.model.places import Places
from stagecover.io.result_tables import Columns


def dump_geojson(places: Places, table: Columns, distances: Distances) -> bytes | None:
    """None for places without coordinates.

    GeoJSON is in degrees by definition. `x` and `y` are written as they are, with a null `crs`
    and a member `plane` that holds their unit.
    """
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if places.lat_lon is not None:
        lat, lon = places.lat_lon.T
        points = np.column_stack([np.where(abs(lon) > 180, lon - np.sign(lon) * 360, lon), lat])
    elif places.xy is not None:
        points, collection["crs"] = places.xy, None
        unit = distances.planar_unit if isinstance(distances, Coordinates) else None
        collection["plane"] = {"unit": unit}
    else:
        return None
    collection["features"] = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": xy} if math.isfinite(sum(xy)) else None,
            "properties": dict(zip(table, row, strict=True)),
        }
        for xy, row in zip(points.tolist(), zip(*table.values(), strict=True), strict=True)
    ]
    return json.dumps(collection, allow_nan=False, separators=(",", ":")).encode()
