"""Families of metrics that are hard for LP rounding. Each draws a matrix of clients by sites."""

import math
from collections.abc import Iterable, Mapping, Sequence
from random import Random
from typing import Final

import networkx as nx
from attrs import frozen

MOST_SITES: Final = 7
"""The brute force takes time proportional to 4 to the power of the number of sites."""
MOST_CLIENTS: Final = 9


@frozen
class Metric:
    """Distances that obey the triangle inequality."""

    distances: list[list[float]]
    radii: Sequence[float] | None = None
    """Clients' own radii, where the family is built around them."""


def _euclidean(clients: Iterable[Sequence[float]], sites: Sequence[Sequence[float]]) -> Metric:
    return Metric([[math.dist(client, site) for site in sites] for client in clients])


def _scattered(rng: Random, axes: int, width: int) -> Metric:
    def points(most: int) -> list[list[int]]:
        return [[rng.randint(0, width) for _ in range(axes)] for _ in range(rng.randint(1, most))]

    return _euclidean(points(MOST_CLIENTS), points(MOST_SITES))


def shortest_paths(roads: Sequence[Mapping[int, float]], sites: int) -> list[list[float]]:
    """Shortest paths, where each client has roads of these lengths to a few sites."""
    network: nx.Graph[int] = nx.empty_graph(sites + len(roads))
    for client, lengths in enumerate(roads, sites):
        network.add_weighted_edges_from((client, *road) for road in lengths.items())
    found = (nx.single_source_dijkstra_path_length(network, sites + j) for j in range(len(roads)))
    return [[row.get(site, math.inf) for site in range(sites)] for row in found]


def stretched(balls: Iterable[Iterable[int]], radii: Sequence[float], sites: int) -> Metric:
    """The longest distances with these balls: each site is on the very edge of those it is in."""
    roads = [dict.fromkeys(ball, radius) for ball, radius in zip(balls, radii, strict=True)]
    return Metric(shortest_paths(roads, sites), radii)


def _incidence(balls: Sequence[Iterable[int]], sites: int) -> Metric:
    """Each client is 1 from the sites of its ball, so any other site is 3 or more away."""
    return Metric(stretched(balls, [1] * len(balls), sites).distances)


def _balls(rng: Random, sites: int, sizes: Sequence[int]) -> list[list[int]]:
    clients = range(rng.randint(3, MOST_CLIENTS))
    return [rng.sample(range(sites), rng.choice(sizes)) for _ in clients]


def line(rng: Random) -> Metric:
    """Whole numbers on a line, with many ties and zero distances."""
    return _scattered(rng, 1, 12)


def plane(rng: Random) -> Metric:
    """Points of a small grid, with Euclidean distances."""
    return _scattered(rng, 2, 9)


def graph(rng: Random) -> Metric:
    """Shortest paths in a sparse graph, which may be disconnected."""
    sites = rng.randint(3, MOST_SITES)
    balls = _balls(rng, sites, [1, 2, 2, 3])
    roads = [{site: rng.choice([1, 1, 1, 2, 3, 0]) for site in ball} for ball in balls]
    return Metric(shortest_paths(roads, sites))


def path(rng: Random) -> Metric:
    """Clients and sites in turn, evenly spaced, so that every triangle inequality is tight."""
    sites = rng.randint(2, MOST_SITES)
    return _incidence([{max(at - 1, 0), min(at, sites - 1)} for at in range(sites + 1)], sites)


def odd_cycle(rng: Random) -> Metric:
    """Sites on a ring with a client between each two: the LP opens half of every site."""
    ring = rng.choice([3, 5, 7])
    extra = rng.randint(0, min(4, MOST_CLIENTS - ring))
    chords = [rng.sample(range(ring), rng.choice([1, 1, 2])) for _ in range(extra)]
    return _incidence([[at, (at + 1) % ring] for at in range(ring)] + chords, ring)


def set_cover(rng: Random) -> Metric:
    """Every client has the same number of sites, so the LP opens a fraction of each."""
    sites = rng.randint(4, MOST_SITES)
    return _incidence(_balls(rng, sites, [rng.choice([2, 2, 3])]), sites)


def geometric_chain(rng: Random) -> Metric:
    """Balls that touch end to end and shrink by a ratio, so that detours add up."""
    ratio, radii = rng.choice([2, 2.125, 1.875, 3]), [64.0]
    for _ in range(rng.randint(1, MOST_SITES - 2)):
        radii.append(radii[-1] / ratio ** rng.choice([1, 1, 1, 0, -1]))
    roads = [{at: radius, at + 1: radius} for at, radius in enumerate(radii)]
    sites = len(roads) + 1
    for at in rng.sample(range(sites), rng.randint(0, 2)):  # clients that force one site open
        radii.append(radii[min(at, sites - 2)] / rng.choice([1, ratio, 1 / ratio]))
        roads.append({at: radii[-1]})
    return Metric(shortest_paths(roads, sites), radii)


def nested_balls(rng: Random) -> Metric:
    """Radii of several sizes, with every site on the very edge of its client's ball."""
    sites = rng.randint(3, MOST_SITES)
    balls = _balls(rng, sites, [1, 2, 2, 3])
    radii = [rng.choice([1, 2.125]) * 2.125 ** (len(ball) - 1) for ball in balls]
    return stretched(balls, radii, sites)


FAMILIES: Final = (line, plane, graph, path, odd_cycle, set_cover, geometric_chain, nested_balls)
