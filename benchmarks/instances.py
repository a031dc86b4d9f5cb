"""Public test sets and a generated region, as stagecover problems."""

import gzip

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import stagecover


def text(path):
    """TSPLIB publishes its files gzipped."""
    data = path.read_bytes()
    return (gzip.decompress(data) if path.suffix == ".gz" else data).decode()


def pmed_distances(path):
    """OR-Library's p-median graphs. A repeated edge takes its last cost."""
    (size, _, _), *edges = np.loadtxt(text(path).splitlines(), dtype=int).tolist()
    lengths = {(min(a, b) - 1, max(a, b) - 1): cost for a, b, cost in edges}
    graph = sparse.coo_array(
        (list(lengths.values()), tuple(zip(*lengths, strict=True))), (size, size)
    )
    return shortest_path(graph.tocsr(), directed=False)


def pmed(path):
    return stagecover.load(distances=pmed_distances(path))


def mclp(path):
    """Census blocks as clients and as sites, from Máximo, Cordeau and Nascimento."""
    points, demands = text(path).split("NODE_COORD_SECTION")[1].split("DEMAND_SECTION")
    lat, lon = np.loadtxt(points.splitlines()).T
    places = {"id": range(len(lat)), "lat": lat, "lon": lon}
    people = list(map(int, demands.split()[: len(lat)]))
    return stagecover.load(clients=places | {"population": people}, sites=places)


def capacitated(folder, step=1):
    """A problem's sites and each `step`-th client, with unit costs. A site takes about 5%."""
    clients, sites = (pd.read_csv(folder / f"{name}.csv") for name in ("clients", "sites"))
    clients = clients[::step]
    room = np.random.default_rng(0).uniform(0.025, 0.075, len(sites)) * clients["population"].sum()
    return stagecover.load(
        clients=clients[["id", "lat", "lon", "population"]],
        sites=sites[["id", "lat", "lon"]].assign(room=room.round()),
    )


def tsplib(path):
    lines = text(path).split("NODE_COORD_SECTION")[1].split("EOF")[0].splitlines()
    points = np.loadtxt(lines)
    return stagecover.load(
        clients={"id": points[:, 0].astype(int), "x": points[:, 1], "y": points[:, 2]}
    )


def scp_sets(path):
    """OR-Library's set covers: the costs, and for each row its columns."""
    numbers = iter(map(int, text(path).split()))
    rows, columns = next(numbers), next(numbers)
    costs = [next(numbers) for _ in range(columns)]
    return costs, [[next(numbers) - 1 for _ in range(next(numbers))] for _ in range(rows)]


def scp(path):
    """A column is at distance 1 from its rows, and out of reach of the others."""
    costs, rows = scp_sets(path)
    distances = np.full((len(rows), len(costs)), np.inf)
    for row, columns in enumerate(rows):
        distances[row, columns] = 1
    return stagecover.load(sites={"id": range(len(costs)), "cost": costs}, distances=distances)


def points(count):
    """The p-center problem on the clients of `region`."""
    return stagecover.load(clients=region(count, 1, 1).clients.xy)


def roads(side):
    """A grid of streets of uneven lengths, with a client and a site at each corner."""
    random, nodes = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    tails = np.append(nodes[:-1], nodes[:, :-1])
    heads = np.append(nodes[1:], nodes[:, 1:])
    edges = {"from": tails, "to": heads, "length": random.uniform(0.5, 1.5, len(tails))}
    return stagecover.load(clients={"id": nodes.ravel()}, network=pd.DataFrame(edges))


def table(count):
    """As `points`, with every distance in a matrix."""
    places = points(count).clients.xy
    return stagecover.load(distances=cdist(places, places))


def region(clients, sites, scenarios):
    """People in towns and between them, on a square of 1,000 km, and outbreaks in round patches.

    A scenario has three patches, which together hold about a tenth of the clients.
    """
    random = np.random.default_rng(0)
    towns = random.uniform(0, 1000, (200, 2))

    def places(count):
        urban = random.choice(towns, count) + random.normal(0, 20, (count, 2))
        points = np.where(
            random.random((count, 1)) < 0.6, urban, random.uniform(0, 1000, (count, 2))
        )
        return pd.DataFrame(
            {"id": np.arange(count), "x": points[:, 0] % 1000, "y": points[:, 1] % 1000}
        )

    people, candidates = places(clients), places(sites)
    candidates["cost"] = random.uniform(8, 14, sites)
    candidates["recourse_cost"] = 6 * candidates["cost"]
    points, events = people[["x", "y"]].to_numpy(), []
    for scenario in range(scenarios):
        apart = np.linalg.norm(points[:, None] - random.choice(points, 3), axis=2)
        hit = (apart < random.uniform(80, 160, 3)).any(axis=1) & (random.random(clients) < 0.8)
        events.append(pd.DataFrame({"scenario": scenario, "client": np.flatnonzero(hit)}))
    return stagecover.load(clients=people, sites=candidates, scenarios=pd.concat(events))
