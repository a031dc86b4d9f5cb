"""Distances given pair by pair. A pair that is absent is unreachable."""

from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from stagecover.core.arrays import Floats, Indices
from stagecover.core.distances.balls import Balls
from stagecover.core.errors import InputError


@frozen(eq=False, slots=False)
class Table:
    """`pairs` has a row for each client, with every site that it can reach."""

    pairs: Balls = field()
    unit: str | None = None

    @pairs.validator
    def _finite(self, _: object, pairs: Balls) -> None:
        if not (np.isfinite(pairs.distances) & (pairs.distances >= 0)).all():
            raise InputError("a distance must be a finite number of at least 0")

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, unit: str | None = None) -> "Table":
        """From clients by sites, where NaN and inf mean unreachable."""
        block = np.asarray(matrix, dtype=np.float64)
        if block.ndim != 2:
            raise InputError("a distance matrix has a row for each client and a column per site")
        return cls(Balls.from_dense(block, np.full(len(block), np.inf)), unit)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pairs), self.pairs.site_count

    @property
    def metric(self) -> bool:
        return False

    @cached_property
    def extent(self) -> float:
        return float(self.pairs.distances.max(initial=0))

    def within(self, radii: Floats, clients: Indices, sites: Indices | None = None) -> Balls:
        rows = self._rows(clients) if sites is None else self._rows(clients).among(sites)
        return rows.keep(rows.distances <= np.repeat(radii, rows.sizes))

    def of_clients(self, clients: Indices) -> "Table":
        return evolve(self, pairs=self.pairs.take(clients))

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        # Dropping the other sites first is quicker, unless few clients are asked about.
        many = 4 * len(clients) > len(self.pairs)
        rows = self.pairs.among(sites).take(clients) if many else self._rows(clients).among(sites)
        return rows.least(rows.distances)

    def _rows(self, clients: Indices) -> Balls:
        everyone = np.array_equal(clients, np.arange(len(self.pairs)))
        return self.pairs if everyone else self.pairs.take(clients)
