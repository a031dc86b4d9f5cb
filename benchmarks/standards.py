"""`auto` under each service standard beside its peers, each measurement in a process of its own.

Appends a line of JSON for each to RESULTS, which `standards_tables.py` turns into tables.
"""

import instances
import numpy as np
from auto import auto, known, main, peer

BEDS = {"capacity": "tests", "demand": "cases"}
REGIONAL = [
    ("virginia-cases", {"radius": 70, "tail": "10%"}),
    ("virginia-cases", {"radius": 70, "tail": 0}),
    ("virginia-cases", {"radius": 90, "cover": 2}),
    ("virginia-cases", {"radius": 45, "serve": "90%"}),
    ("virginia-cases", {"radius": 90} | BEDS),
    ("virginia-cases", {"radius": 70} | BEDS | {"serve": "90%"}),
    ("hurricanes", {"radius": 260}),
    ("hurricanes", {"radius": 210, "serve": "90%", "tail": "10%"}),
    ("southeast-cases", {"radius": 80, "serve": "95%"}),
    ("southeast-cases", {"radius": 100, "cover": 2}),
    ("southeast-cases", {"radius": 90, "tail": "10%"}),
    ("southeast-cases", {"radius": 120} | BEDS | {"serve": "95%"}),
]
NATIONAL = [
    ("us-covid", {"budget": 1800, "serve": "95%"}, 60),
    ("us-covid", {"budget": 1800, "cover": 2}, 60),
    ("us-covid", {"budget": 1800, "tail": "10%"}, 60),
    ("us-covid", {"budget": 1800, "serve": "95%", "cover": 2}, 60),
    ("us-covid", {"budget": 1800, "serve": "95%", "tail": "10%"}, 60),
    ("hurricanes", {"budget": 100, "serve": "90%", "tail": "10%"}, 60),
    ("us-tracts", {"budget": 3000, "serve": "99%"}, 300),
]
PRICED = [{}, {"serve": "95%"}, {"serve": "90%"}, {"cover": 2}, BEDS, {"tail": "10%"}]
"""The standards of the table of what each costs in Virginia."""
CAPACITATED = [
    ("virginia-covid", 70, 1),
    *(("virginia-tracts", 60, step) for step in (8, 4, 2, 1)),
    ("texas-disasters", 150, 1),
]
"""A folder, a radius, and the step between the clients that are kept."""
EARTH = 6371.0088 / 6378.1
"""The records of maximal covering were set on a larger Earth."""


def case(options, name, request, seconds, **more):
    path = options.shared / "problems" / name
    flags = " ".join(f"--{option} {value}" for option, value in request.items())
    asked = request | {"time_limit": seconds * options.time} | more
    folder = {"reader": "folder", "path": str(path if path.exists() else options.large / name)}
    holdout = not more and (path / "holdout.csv").exists()
    return auto(f"{name} {flags}", folder | {"request": asked, "holdout": holdout})


def regional(options):
    return [case(options, *row, 20) for row in REGIONAL]


def highs(options):
    return [case(options, *row, 100, solver="exact") for row in REGIONAL]


def national(options):
    return [case(options, *row) for row in NATIONAL]


def prices(options):
    for standard in PRICED:
        for goal in ({"budget": 150}, {"radius": 80}):
            yield case(options, "virginia-cases", goal | standard, 10, threads=1)


def covering(options, row):
    radius, sites = int(row["radius_m"]) / 1000 * EARTH, int(row["p"])
    request = {"budget": sites, "radius": radius, "serve": "max", "time_limit": 60 * options.time}
    path, record = options.shared / "data/mclp" / row["file"], int(row["covered"])
    asked = {"reader": "mclp", "path": str(path), "request": request | {"threads": 1}}
    return auto(f"{path.stem} p={sites}", asked, record=record, people=int(row["total_demand"]))


def mclp(options):
    return [covering(options, row) for row in known(options.shared / "data/mclp/best_known.csv")]


def spopt(options):
    """It gets the matrix of distances."""

    def job(name, problem, radius, **facts):
        demand, path = problem.clients.population, options.scratch / f"{name}.npz"
        balls = problem.balls(radius)
        distances = np.where(balls.matrix.toarray() > 0, 0, 2 * radius).astype(np.float32)
        np.savez(path, distances=distances, demand=demand, radius=radius, **facts)
        return peer(options, name, "spopt_covering", path, 100 * options.time)

    for row in known(options.shared / "data/mclp/best_known.csv"):
        if row["p"] == "50" and row["status"] == "optimal":
            problem = instances.mclp(path := options.shared / "data/mclp" / row["file"])
            yield job(f"{path.stem} p=50", problem, int(row["radius_m"]) / 1000 * EARTH, sites=50)
    for folder, radius, step in CAPACITATED:
        problem = instances.capacitated(path := options.shared / "problems" / folder, step)
        name = f"{folder} ({len(problem.clients)} clients)"
        capacity = np.array(problem.sites.column("room"), dtype=float)
        yield job(f"{name} capacitated", problem, radius, capacity=capacity)
        request = {
            "radius": radius,
            "capacity": "room",
            "time_limit": 10 * options.time,
            "threads": 1,
        }
        case = {"reader": "capacitated", "path": str(path), "more": [step], "request": request}
        yield auto(f"{name} capacitated", case)


if __name__ == "__main__":
    suites = {each.__name__: each for each in (regional, highs, national, prices, mclp, spopt)}
    main(suites, [], {"highs", "prices", "mclp", "spopt"}, __doc__)
