"""Who is within a radius of what, measured afresh from the problem's own numbers."""

from typing import Any, Final

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from stagecover.core.arrays import Floats, Indices
from stagecover.core.distances import Coordinates, Network
from stagecover.core.memory import reserve
from stagecover.core.model.problems import Problem

EARTH_KM: Final = 6371.0088
WIDER: Final = 1e-11
"""A pair this much beyond the radius counts as within it, which can only weaken a proof."""
BLOCK: Final = 4_000_000


def reserve_pairs(count: int, size: float) -> None:
    """Raise `TooLarge` unless so many pairs of a client and a site fit, at `size` bytes each."""
    remedy = "Allow more memory, or offer fewer sites"
    reserve(count, "pairs of a client and a site in a certificate", size, remedy=remedy)


def reach(problem: Problem, clients: Indices, radius: float) -> "sparse.csr_array[Any]":
    """These clients by all sites, with an entry for each site that could serve one."""
    distances, own, count = problem.distances, problem.clients.radius, len(problem.sites)
    limits = radius * (1 + WIDER) * (np.ones(len(clients)) if own is None else own[clients])
    roads = _graph(distances) if isinstance(distances, Network) else None
    step = max(1, BLOCK // max(count, 0 if roads is None else roads.shape[0]))
    parts: list[Any] = [sparse.csr_array((0, count), dtype=np.bool_)]
    for start in range(0, len(clients), step):
        some, most = clients[start : start + step], limits[start : start + step, None]
        if isinstance(distances, Coordinates):
            inside = _near(distances, some, most)
        else:
            if isinstance(distances, Network) and roads is not None:
                paths = dijkstra(roads, indices=distances.client_nodes[some], limit=most.max())
                lengths: Any = paths[:, distances.site_nodes]
            else:
                lengths = _listed(distances, some, count)
            inside = (lengths <= most) & (lengths < np.inf)
        inside[:, problem.sites.forbidden.sites] = False
        rows, sites = np.divmod(np.flatnonzero(inside), count)
        parts.append(sparse.csr_array((np.ones(len(rows), np.bool_), (rows, sites)), inside.shape))
        reserve_pairs(sum(part.nnz for part in parts), 20)
    return sparse.csr_array(sparse.vstack(parts))


def _near(points: Coordinates, clients: Indices, most: Floats) -> Any:
    here, there = points.clients[clients], points.sites
    if not points.geographic:
        return np.hypot(here[:, :1] - there[:, 0], here[:, 1:] - there[:, 1]) <= most
    # Cosines settle all but the close calls, for which the haversine is far more exact.
    angle = np.minimum(most / EARTH_KM, np.pi)
    cosines = _directions(here) @ _directions(there).T
    inside = cosines >= np.cos(angle) - 1e-14
    pairs = np.flatnonzero(inside)
    rows, sites = np.divmod(pairs, len(there))
    close = cosines.ravel()[pairs] < np.cos(angle[rows, 0]) + 1e-14
    rows, sites = rows[close], sites[close]
    lat, lon = np.radians(here[rows] - there[sites]).T
    across = np.cos(np.radians(here[rows, 0])) * np.cos(np.radians(there[sites, 0]))
    haversine = np.sin(lat / 2) ** 2 + across * np.sin(lon / 2) ** 2
    inside[rows, sites] = np.sqrt(haversine) <= np.sin(angle[rows, 0] / 2) + 1e-15
    return inside


def _directions(lat_lon: Floats) -> Floats:
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _graph(network: Network) -> "sparse.csr_array[Any]":
    arcs = [(network.tails, network.heads), (network.heads, network.tails)][: 2 - network.directed]
    shortest: dict[tuple[int, int], float] = {}
    for tails, heads in arcs:
        for *arc, length in zip(
            tails.tolist(), heads.tolist(), network.lengths.tolist(), strict=True
        ):
            shortest[arc[0], arc[1]] = min(length, shortest.get((arc[0], arc[1]), length))
    ends = np.array(list(shortest), np.int32).reshape(-1, 2).T
    return sparse.csr_array(
        (list(shortest.values()), (ends[0], ends[1])), (network.node_count,) * 2
    )


def _listed(table: Any, clients: Indices, count: int) -> Floats:
    pairs = table.pairs
    lengths = np.full((len(clients), count), np.inf)
    for row, client in enumerate(clients.tolist()):
        entries = slice(pairs.indptr[client], pairs.indptr[client + 1])
        lengths[row, pairs.sites[entries]] = pairs.distances[entries]
    return lengths
