"""Shortest paths over a network, from each client's node to each site's node."""

from functools import cached_property
from typing import Final

import numpy as np
from attrs import evolve, field, frozen
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from stagecover.core.arrays import Floats, Indices, frozen_floats, offsets
from stagecover.core.distances.balls import Balls
from stagecover.core.distances.interface import blocks
from stagecover.core.errors import InputError

FEW_SITES: Final = 64


@frozen(eq=False, slots=False, kw_only=True)
class Network:
    """Nodes are 0 to `node_count` - 1. Of parallel edges the shortest counts, and 0 is a length."""

    node_count: int
    tails: Indices
    heads: Indices
    lengths: Floats = field(converter=frozen_floats)
    client_nodes: Indices
    site_nodes: Indices
    directed: bool = False
    unit: str | None = None

    def __attrs_post_init__(self) -> None:
        if not (np.isfinite(self.lengths) & (self.lengths >= 0)).all():
            raise InputError("the length of an edge must be a finite number of at least 0")
        nodes = np.concatenate([self.tails, self.heads, self.client_nodes, self.site_nodes])
        if ((nodes < 0) | (nodes >= self.node_count)).any():
            raise InputError("the network refers to a node that it does not have")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.client_nodes), len(self.site_nodes)

    @property
    def metric(self) -> bool:
        return not self.directed

    @cached_property
    def extent(self) -> float:
        return float(self._backward.data.sum()) * (1 + 1e-9)

    def within(self, radii: Floats, clients: Indices, sites: Indices | None = None) -> Balls:
        """Searches from the sites, as `nearest` does, unless the clients are far fewer.

        The two ways add up a path in opposite orders, and differ by much less than `BALL`.
        """
        sites = np.arange(len(self.site_nodes)) if sites is None else sites
        here, there = self.client_nodes[clients], self.site_nodes[sites]
        forward = len(there) > max(FEW_SITES, 2 * len(here))
        graph, sources = (self._forward, here) if forward else (self._backward, there)
        found: list[tuple[Indices, Indices, Floats]] = [
            (np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
        ]
        for part in blocks(len(sources), max(self.node_count, len(here), len(there))):
            paths = dijkstra(graph, indices=sources[part], limit=float(radii.max(initial=0)))
            block = paths[:, there] if forward else paths[:, here].T
            near = block <= radii[part if forward else slice(None), None]
            rows, columns = np.nonzero(near & np.isfinite(block))
            shift = (part.start, 0) if forward else (0, part.start)
            found.append((rows + shift[0], sites[columns + shift[1]], block[rows, columns]))
        rows, reached, lengths = (np.concatenate(column) for column in zip(*found, strict=True))
        return Balls.from_pairs(rows, reached, lengths, (len(clients), len(self.site_nodes)))

    def of_clients(self, clients: Indices) -> "Network":
        return evolve(self, client_nodes=self.client_nodes[clients])

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        if not len(sites):
            return np.full(len(clients), -1), np.full(len(clients), np.inf)
        nodes, first = np.unique(self.site_nodes[sites], return_index=True)
        lengths, _, sources = dijkstra(
            self._backward, indices=nodes, min_only=True, return_predecessors=True
        )
        here = self.client_nodes[clients]
        best = sites[first[np.searchsorted(nodes, sources[here])]]
        return np.where(np.isfinite(lengths[here]), best, -1), lengths[here]

    @cached_property
    def _forward(self) -> "sparse.csr_array[np.float64]":
        return sparse.csr_array(self._backward.T) if self.directed else self._backward

    @cached_property
    def _backward(self) -> "sparse.csr_array[np.float64]":
        """The reversed graph, built from its rows since scipy would add up parallel edges."""
        rows, columns, lengths = self.heads, self.tails, self.lengths
        if not self.directed:
            rows, columns = np.concatenate([rows, columns]), np.concatenate([columns, rows])
            lengths = np.tile(lengths, 2)
        order = np.argsort(lengths, kind="stable")
        pairs = rows[order].astype(np.int64) * self.node_count + columns[order]
        kept = order[np.unique(pairs, return_index=True)[1]]
        indptr = offsets(np.bincount(rows[kept], minlength=self.node_count)).astype(np.int32)
        entries = (lengths[kept].astype(np.float64), columns[kept].astype(np.int32), indptr)
        return sparse.csr_array(entries, shape=(self.node_count, self.node_count))
