"""Make the example's GIS files from its tables: install the extra `gis`, then run this file."""

import json
from typing import Any, Final

import geopandas
import numpy as np
import pandas as pd
import shapely

from stagecover.demo import FOLDER

GIS: Final = FOLDER / "gis"
VIRGINIA: Final = "EPSG:3968"
"""The state's Lambert projection, in metres."""
STORMS: Final = 24
DISTRICT_METRES: Final = 20_000


def located(name: str) -> Any:
    table = pd.read_csv(FOLDER / name, dtype={"id": str})
    points = geopandas.points_from_xy(table.pop("lon"), table.pop("lat"), crs=4326)
    return geopandas.GeoDataFrame(table, geometry=points)


def storm(rng: np.random.Generator) -> tuple[Any, tuple[float, float]]:
    """A swath that comes from the south and widens, more often near the coast; and its centre."""
    centre = np.array([-76.2 - rng.exponential(1.7) % 6, rng.uniform(36.8, 38.2)])
    heading, reach = rng.normal(0.6, 0.5), rng.uniform(0.5, 1.0)
    step = reach * np.array([np.sin(heading), 0.8 * np.cos(heading)])
    ends = shapely.buffer(shapely.points([centre - step, centre + step]), [0.25, 0.55], quad_segs=5)
    return shapely.union_all(ends).convex_hull, (round(centre[1], 2), round(centre[0], 2))


def write_geojson(name: str, shapes: dict[str, Any]) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"scenario": scenario},
            "geometry": shapely.transform(shape, lambda xy: xy.round(2)).__geo_interface__,
        }
        for scenario, shape in shapes.items()
    ]
    lines = ",\n".join(map(json.dumps, features))
    (GIS / name).write_text(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def main() -> None:
    GIS.mkdir(exist_ok=True)
    towns, sites = located("clients.csv").to_crs(VIRGINIA), located("sites.csv")
    points = towns.geometry.to_numpy()
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), ordered=True))
    districts = shapely.intersection(cells, shapely.buffer(points, DISTRICT_METRES, quad_segs=2))
    towns = towns.drop(columns="penalty").set_geometry(districts, crs=VIRGINIA)
    towns.to_file(GIS / "districts.shp.zip")
    (GIS / "districts.shp.zip").replace(GIS / "districts.zip")
    (GIS / "health.gpkg").unlink(missing_ok=True)
    sites.to_file(GIS / "health.gpkg", layer="candidates", SPATIAL_INDEX="NO")
    sites.nlargest(6, "cost")[["id", "name"]].rename(columns={"id": "site"}).to_csv(
        GIS / "current.csv", index=False
    )
    rng = np.random.default_rng(3)
    storms = {f"storm-{n + 1:02}": storm(rng) for n in range(STORMS)}
    write_geojson("storms.geojson", {name: shape for name, (shape, _) in storms.items()})
    write_geojson("forecast.geojson", {"forecast": storm(rng)[0]})
    floods = [(name, *centre, 20) for name, (_, centre) in storms.items()]
    headers = ["scenario", "lat", "lon", "radius_km"]
    pd.DataFrame(floods, columns=headers).to_csv(GIS / "floods.csv", index=False)


if __name__ == "__main__":
    main()
