"""Assembling a sparse program from blocks of variables and rows."""

from typing import Final, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stagecover.core.arrays import Floats, Indices
from stagecover.core.lp.program import Program

Entries: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, variables and coefficients, which are broadcast against each other."""

SMALLEST: Final = 1e-7
"""Solvers drop smaller coefficients. A positive one is raised to this: a relaxation."""
ENTRY_BYTES: Final = 250
ENTRY_SECONDS: Final = 4e-7
"""What one entry of a program takes to build and hand over, with the solver's own copies."""


class ProgramBuilder:
    """Variables are numbered in the order in which they are added."""

    def __init__(self) -> None:
        self._width = self._height = 0
        self._variables: list[Floats] = []
        self._costs: list[tuple[Indices, Floats]] = []
        self._entries = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
        self._least: list[Floats] = [np.empty(0)]

    def add_variables(
        self, count: int, *, integer: bool = True, lower: ArrayLike = 0, upper: ArrayLike = 1
    ) -> Indices:
        """The numbers of `count` new variables, which are binary by default and cost nothing."""
        block = np.empty((3, count))
        block[0], block[1], block[2] = integer, lower, upper
        self._variables.append(block)
        self._width += count
        return np.arange(self._width - count, self._width)

    def add_cost(self, variables: Indices, costs: Floats) -> None:
        self._costs.append((variables, costs))

    def cap_cost(self, budget: float) -> None:
        """Turn the cost so far into a row, cost ≤ `budget`, and start a new objective."""
        costs, self._costs = self._costs, []
        # A binary variable that is over the budget alone is as forbidden at twice it.
        shares = [(v, np.minimum(c / budget, 2) if budget else 2.0 * (c > 0)) for v, c in costs]
        self.add_rows(np.array([-1e3]), *((0, v, -1e3 * share) for v, share in shares))

    def add_rows(self, least: Floats, *entries: Entries) -> None:
        """Require each new row to be at least its entry in `least`. `entries` count rows from 0."""
        for block in entries:
            rows, variables, coefficients = (part.ravel() for part in np.broadcast_arrays(*block))
            self._entries.append((rows + self._height, variables, coefficients))
        self._least.append(least)
        self._height += len(least)

    def build(self, *, integer: bool = True) -> Program:
        """The program, or without `integer` its linear relaxation."""
        whole, lower, upper = np.hstack(self._variables)
        cost, least = np.zeros(self._width), np.concatenate(self._least)
        for variables, costs in self._costs:
            cost[variables] += costs
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        values = np.where(values > 0, np.maximum(values, SMALLEST), values * (values <= -SMALLEST))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        most = np.full(self._height, np.inf)
        return Program(cost, matrix, least, most, (whole > 0) & integer, bounds=(lower, upper))
