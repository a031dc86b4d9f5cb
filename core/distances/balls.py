"""For each of some clients, the sites within reach: the paper's G_j."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy import sparse

from stagecover.core.arrays import Floats, Indices, Mask, offsets, spans


@frozen(eq=False, slots=False)
class Balls:
    """For each of some clients, the sites within a radius. `balls[j]` has them in increasing order.

    This is not a scipy matrix because a distance of 0 must not be mistaken for no entry.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        Rows by sites, with a 1 for each site in reach.
    sizes : array of int
        The number of sites in each ball.
    """

    indptr: Indices
    sites: Indices
    distances: Floats
    site_count: int

    @classmethod
    def from_pairs(
        cls, rows: Indices, sites: Indices, distances: Floats, shape: tuple[int, int]
    ) -> "Balls":
        """From distinct (row, site) pairs in any order."""
        order = np.argsort(rows.astype(np.int64) * shape[1] + sites)
        indptr = offsets(np.bincount(rows, minlength=shape[0]))
        return cls(indptr, sites.astype(np.int32)[order], distances[order], shape[1])

    @classmethod
    def from_dense(cls, block: Floats, radii: Floats) -> "Balls":
        inside = (block <= radii[:, None]) & np.isfinite(block)
        sites = np.nonzero(inside)[1].astype(np.int32)
        return cls(offsets(inside.sum(axis=1)), sites, block[inside], block.shape[1])

    @classmethod
    def stack(cls, parts: Iterable["Balls"], site_count: int) -> "Balls":
        every = [cls(offsets([]), np.empty(0, np.int32), np.empty(0), site_count), *parts]
        return cls(
            offsets(np.concatenate([part.sizes for part in every])),
            np.concatenate([part.sites for part in every]),
            np.concatenate([part.distances for part in every]),
            site_count,
        )

    def __len__(self) -> int:
        return len(self.indptr) - 1

    def __getitem__(self, row: int | np.integer) -> Indices:
        return self.sites[self.indptr[row] : self.indptr[row + 1]]

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.indptr)

    @cached_property
    def rows(self) -> Indices:
        """The row of each entry of `sites` and `distances`."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def matrix(self) -> "sparse.csr_array[np.float64]":
        """Rows by sites, with a 1 for each site in reach: `matrix @ y` is y(G_j)."""
        entries = (np.ones(len(self.sites)), self.sites, self.indptr)
        return sparse.csr_array(entries, shape=(len(self), self.site_count))

    def take(self, rows: Indices) -> "Balls":
        entries = spans(self.indptr[rows], self.indptr[rows + 1])
        indptr = offsets(self.sizes[rows])
        return Balls(indptr, self.sites[entries], self.distances[entries], self.site_count)

    def keep(self, entries: Mask) -> "Balls":
        indptr = np.searchsorted(np.flatnonzero(entries), self.indptr)
        return Balls(indptr, self.sites[entries], self.distances[entries], self.site_count)

    def among(self, sites: Indices) -> "Balls":
        """The same rows, with only these sites."""
        chosen = np.zeros(self.site_count, dtype=np.bool_)
        chosen[sites] = True
        return self.keep(chosen[self.sites])

    def reached(self, sites: Indices) -> Mask:
        """Which rows have one of `sites` in reach."""
        chosen = np.zeros(self.site_count)
        chosen[sites] = 1
        return np.asarray(self.matrix @ chosen > 0)

    def unreached(self, sites: Indices) -> "Balls":
        """The rows that have none of `sites` in reach."""
        return self.take(np.flatnonzero(~self.reached(sites)))

    def cheapest(self, costs: Floats) -> tuple[Indices, Floats]:
        """Each row's cheapest site (the first, in a tie) and its cost; -1 and inf for none."""
        return self.least(costs[self.sites])

    def least(self, values: Floats) -> tuple[Indices, Floats]:
        """As `cheapest`, with a value for each entry instead of each site."""
        best, lowest = np.full(len(self), -1), np.full(len(self), np.inf)
        filled = np.flatnonzero(self.sizes)
        if len(filled):
            lowest[filled] = np.minimum.reduceat(values, self.indptr[filled])
            ties = np.flatnonzero(values == np.repeat(lowest, self.sizes))
            best[filled] = self.sites[ties[np.searchsorted(ties, self.indptr[filled])]]
        best[np.isinf(lowest)] = -1
        return best, lowest
