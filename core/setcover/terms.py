"""What a service standard adds to a cover: right sides, and rows and columns of its own.

The columns are the sites, the options and then the standard's own. The rows are the cover's and
then its own. Row r asks that the cover's entries and those of `matrix` add up to `sides[r]`.
"""

from functools import cached_property
from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.setcover.sets import Sets

Matrix: TypeAlias = "sparse.csr_array[Any]"

NEGLIGIBLE: Final = 1e-7
"""Rows are scaled to a right side near 1. One that lacks no more than this is taken as met."""


class Entries(NamedTuple):
    """A sparse matrix in the form that kernels read."""

    sets: Sets
    values: Floats

    @classmethod
    def of(cls, matrix: Matrix) -> "Entries":
        return cls(Sets.of(matrix.indptr, matrix.indices), matrix.data.astype(np.float64))


@frozen(eq=False)
class Rows:
    """Rows for `Terms.adding`."""

    matrix: Matrix
    sides: Floats
    weight: Floats
    """A guess at the size of each one's dual, which scales the LP's steps."""
    keys: Indices
    """Increasing, and above those of the rows before. A key names a row at any radius."""


@frozen(eq=False, slots=False)
class Terms:
    matrix: Matrix
    sides: Floats
    weight: Floats
    row_key: Indices
    """These three are as in `Rows`, for all rows."""
    cost: Floats
    upper: Floats
    column_key: Indices
    """These three are for the standard's own columns, which are continuous from 0 to `upper`."""

    @cached_property
    def positive(self) -> Matrix:
        """The entries by which a column helps to meet a row."""
        return _where(self.matrix, self.matrix.data > 0)

    @cached_property
    def negative(self) -> Matrix:
        return _where(self.matrix, self.matrix.data < 0)

    @cached_property
    def helpful(self) -> Mask:
        """The columns that have a positive entry."""
        return np.bincount(self.positive.indices, minlength=self.matrix.shape[1]) > 0

    @cached_property
    def uppers(self) -> Floats:
        """The most that each column can be."""
        return np.append(np.ones(self.matrix.shape[1] - len(self.upper)), self.upper)

    def adding(self, rows: Rows) -> "Terms":
        return evolve(
            self,
            matrix=sparse.csr_array(sparse.vstack([self.matrix, rows.matrix])),
            sides=np.append(self.sides, rows.sides),
            weight=np.append(self.weight, rows.weight),
            row_key=np.append(self.row_key, rows.keys),
        )

    def with_columns(self, entries: Matrix, cost: Floats, upper: Floats, keys: Indices) -> "Terms":
        return evolve(
            self,
            matrix=sparse.csr_array(sparse.hstack([self.matrix, entries])),
            cost=np.append(self.cost, cost),
            upper=np.append(self.upper, upper),
            column_key=np.append(self.column_key, keys),
        )

    def rows(self, which: Indices) -> Rows:
        part = self.of_rows(which)
        return Rows(part.matrix, part.sides, part.weight, part.row_key)

    def of_rows(self, rows: Indices) -> "Terms":
        return evolve(
            self,
            matrix=sparse.csr_array(self.matrix[rows]),
            sides=self.sides[rows],
            weight=self.weight[rows],
            row_key=self.row_key[rows],
        )

    def given(self, fixed: Mask, usable: Mask, covered: Floats) -> tuple["Terms", Mask]:
        """With some sites and options `fixed` at 1, and those not `usable` at 0.

        `covered` is what the fixed ones give each row of the cover. Returns the terms of the rows
        that can still be broken, and which rows of the cover are among those.
        """
        own = np.ones(len(self.upper), dtype=np.bool_)
        sides = self.sides - self.matrix @ np.append(fixed, ~own).astype(np.float64)
        sides[: len(covered)] -= covered
        usable = np.append(usable, own)
        breakable = sides > NEGLIGIBLE
        usable[len(fixed) :] &= (self.positive.T @ breakable)[len(fixed) :] > 0
        usable[len(fixed) :] |= self.cost > 0
        worst = self.negative @ (usable * self.uppers)
        rows = np.flatnonzero(sides - worst > NEGLIGIBLE)
        rest = evolve(self, sides=sides).of_rows(rows)
        matrix = _where(rest.matrix, usable[rest.matrix.indices])
        # A 0/1 column gains nothing from an entry above the right side. Nor does a client's
        # shortfall in its own row, where it is 1 unless the row is met without it.
        row = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
        capped = (worst[rows] == 0)[row] & (
            (matrix.indices < len(fixed)) | (rows[row] < len(covered))
        )
        matrix.data[capped] = np.minimum(matrix.data, rest.sides[row])[capped]
        return evolve(rest, matrix=matrix), sides[: len(covered)] > NEGLIGIBLE

    def of_columns(self, columns: Indices) -> "Terms":
        """With only these sites and options, and those of its own columns that have an entry."""
        first = self.matrix.shape[1] - len(self.upper)
        own = np.flatnonzero(self.helpful[first:])
        return evolve(
            self,
            matrix=sparse.csr_array(self.matrix[:, np.append(columns, first + own)]),
            cost=self.cost[own],
            upper=self.upper[own],
            column_key=self.column_key[own],
        )


def _where(matrix: Matrix, entries: Mask) -> Matrix:
    starts = np.append(0, np.cumsum(entries))[matrix.indptr]
    return sparse.csr_array((matrix.data[entries], matrix.indices[entries], starts), matrix.shape)
