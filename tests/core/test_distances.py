import math

import networkx as nx
import numpy as np
import pytest

from stagecover import InputError
from stagecover.core import TwoStageProblem, greedy_cluster
from stagecover.core.distances import Coordinates, Network, Table, network
from stagecover.core.distances.triangle import find_shortcut
from stagecover.core.model.places import Clients, Sites


def haversine(a, b):
    (lat1, lon1), (lat2, lon2) = map(np.radians, (a, b))
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(math.sin((lat2 - lat1) / 2) ** 2 + across))


def on_the_globe(rng):
    clients, sites = (rng.uniform((-90, -180), (90, 180), (count, 2)) for count in (12, 7))
    return Coordinates(clients, sites, True), [[haversine(c, s) for s in sites] for c in clients]


def on_the_plane(rng):
    clients, sites = rng.integers(0, 4, (12, 2)), rng.integers(0, 4, (7, 2))
    return Coordinates(clients, sites), [[math.dist(c, s) for s in sites] for c in clients]


def in_a_table(rng):
    matrix = rng.choice([0, 1, 2, 5, math.inf], (12, 7))
    return Table.from_matrix(matrix), matrix


def on_a_network(rng, kind=nx.MultiGraph):
    graph = kind()
    graph.add_nodes_from(range(12))
    graph.add_weighted_edges_from(rng.integers(0, (12, 12, 4), (22, 3)).tolist(), "length")
    paths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    matrix = [[paths[client].get(site, math.inf) for site in range(7)] for client in range(12)]
    tails, heads, lengths = np.array(list(graph.edges(data="length"))).T
    ends = {
        "client_nodes": np.arange(12),
        "site_nodes": np.arange(7),
        "directed": graph.is_directed(),
    }
    return Network(node_count=12, tails=tails, heads=heads, lengths=lengths, **ends), matrix


def on_one_way_streets(rng):
    return on_a_network(rng, nx.MultiDiGraph)


@pytest.mark.parametrize(
    "make", [on_the_globe, on_the_plane, in_a_table, on_a_network, on_one_way_streets]
)
@pytest.mark.parametrize("few_sites", [0, 64])
def test_every_source_agrees_with_a_plain_matrix(make, few_sites, monkeypatch):
    monkeypatch.setattr(network, "FEW_SITES", few_sites)
    for rng in map(np.random.default_rng, range(5)):
        distances, matrix = make(rng)
        matrix, clients = np.array(matrix, dtype=float), rng.permutation(12)[:9]
        radii = rng.choice(matrix[np.isfinite(matrix)], 9) * (1 + 1e-9)
        balls = distances.within(radii, clients)
        for row, client in enumerate(clients):
            assert balls[row].tolist() == np.flatnonzero(matrix[client] <= radii[row]).tolist()
        sites = np.array([1, 4, 6])
        for some in (sites, np.arange(7)):
            balls = distances.of_clients(clients).within(radii[:3], np.arange(3), some)
            for row, client in enumerate(clients[:3]):
                near = some[matrix[client, some] <= radii[row]]
                assert balls[row].tolist() == near.tolist()
                assert balls.take(np.array([row])).distances == pytest.approx(matrix[client, near])
        best, lengths = distances.nearest(sites, clients)
        assert lengths == pytest.approx(matrix[clients][:, sites].min(axis=1))
        assert np.where(best < 0, math.inf, matrix[clients, best]) == pytest.approx(lengths)
        assert distances.extent >= matrix[np.isfinite(matrix)].max()


def test_balls_do_not_depend_on_the_order_of_the_questions():
    rng = np.random.default_rng(0)
    matrix, own = rng.integers(0, 30, (8, 6)), rng.choice([1, 2, 4], 8)
    problem = TwoStageProblem(
        Clients(range(8), radius=own), Sites(range(6)), Table.from_matrix(matrix)
    )
    for radius in rng.integers(0, 15, 25):
        assert (problem.balls(radius).matrix.toarray() == (matrix <= radius * own[:, None])).all()


def test_greedy_cluster_keeps_its_three_promises():
    rng = np.random.default_rng(0)
    for _ in range(20):
        balls = Table.from_matrix(rng.random((15, 12))).within(np.full(15, 0.15), np.arange(15))
        clients, priority = np.flatnonzero(balls.sizes)[1:], rng.integers(0, 4, 15).astype(float)
        found = greedy_cluster(balls, clients, priority)
        claimed = np.concatenate([balls[leader] for leader in found.leaders])
        assert len(set(claimed)) == len(claimed)
        for client in clients:
            leader = found.leader_of[client]
            assert leader in found.leaders
            assert set(balls[leader]) & set(balls[client])
            assert priority[leader] >= priority[client]


def test_a_shortcut_is_found_only_where_there_is_one():
    assert find_shortcut(Table.from_matrix([[1, 3], [1, 1]]), np.arange(2)) is None
    assert find_shortcut(Table.from_matrix([[1, 3.1], [1, 1]]), np.arange(2)) == (0, 1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Table.from_matrix([[-1]]), "at least 0"),
        (lambda: Coordinates([[95, 0]], [[0, 0]], True), "degrees"),
        (lambda: Coordinates([[math.nan, 0]], [[0, 0]]), "finite"),
    ],
)
def test_bad_distances_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
