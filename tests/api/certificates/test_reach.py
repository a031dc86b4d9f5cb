"""The checker's own distances, against networkx and plain trigonometry."""

import math
from random import Random

import networkx as nx
import numpy as np
import pytest

import stagecover
from stagecover.certificates.reach import reach

pytestmark = pytest.mark.filterwarnings("ignore::stagecover.InputWarning")


def agrees(problem, lengths):
    """At each distance, and a hair below it."""
    lengths, clients = np.array(lengths), np.arange(len(lengths))
    for length in np.unique(lengths):
        for radius in (length, length * (1 - 1e-10)):
            expected = (lengths <= radius * (1 + 1e-12)) & np.isfinite(lengths)
            assert (reach(problem, clients, radius).toarray() == expected).all()


@pytest.mark.parametrize("directed", [False, True])
def test_on_roads_a_client_travels_to_the_site(directed):
    rng = Random(0)
    arcs = [(a, rng.randrange(12), rng.randint(0, 5)) for a in list(range(12)) * 2]
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_weighted_edges_from(arcs)
    places = {"id": range(12)}
    roads = [dict(zip(("from", "to", "length"), arc, strict=True)) for arc in arcs]
    problem = stagecover.load(clients=places, sites=places, network=roads, directed=directed)
    agrees(problem, nx.floyd_warshall_numpy(graph, range(12)))


@pytest.mark.parametrize("spread", [0.01, 80])
def test_on_the_earth_near_and_far(spread):
    rng = Random(1)
    points = [(rng.uniform(-spread, spread), rng.uniform(-2, 2) * spread) for _ in range(8)]

    def km(a, b):
        (p, x), (q, y) = np.radians([a, b])
        half = math.sin((p - q) / 2) ** 2 + math.cos(p) * math.cos(q) * math.sin((x - y) / 2) ** 2
        return 2 * 6371.0088 * math.asin(math.sqrt(half))

    clients = [{"id": at, "lat": lat, "lon": lon} for at, (lat, lon) in enumerate(points)]
    agrees(stagecover.load(clients=clients), [[km(a, b) for b in points] for a in points])
