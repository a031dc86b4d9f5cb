"""A node of a certificate's tree, and the steps that may be taken at one.

Each step keeps this true: if the node had a solution within the budget before, it has one after.
So a tree in which every leaf is `closed` shows that the root has none.

Sums are in floating point. Each is of terms of one sign, so its relative error is at most their
number times 2⁻⁵³. Twice that is taken off every figure, in the direction that weakens the proof.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Final

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from stagecover.certificates.cuts import amount, cut_rows
from stagecover.certificates.program import Program, Refuted, Rows, positions
from stagecover.core.arrays import Floats, Indices, Mask

OVER_BUDGET: Final = 5e-10
"""A plan this share above the budget is ruled out too, which allows for the rounding of costs."""
TINY: Final = 1e-200
"""And so is one that costs this much, which allows for products too small to represent."""
TIE: Final = 1e-14
BLOCK: Final = 20_000


@frozen(eq=False)
class Node:
    program: Program
    budget: float
    rows: Rows
    """With only the entries that still matter, and the sides less what the open columns give."""
    upper: Floats
    """It is 0 for a column that is decided."""
    opened: Mask
    low: float = 0.0
    high: float = math.inf
    """These two bound the value at risk."""
    first: bool = True
    """Whether no step but `dropping` has been taken."""
    closed: bool = False

    @classmethod
    def root(cls, program: Program, budget: float) -> "Node":
        """A site that costs nothing and counts against nothing may as well be open."""
        upper, free = program.upper.copy(), np.zeros(len(program.cost), np.bool_)
        free[: program.sites] = (program.unbound & (program.price == 0))[: program.sites]
        costs = program.cost[program.e]
        upper[program.e] = np.minimum(
            upper[program.e], 2 * (budget + TINY) / np.maximum(costs, 1e-300)
        )
        return cls(program, budget, program.rows, upper, np.zeros_like(free))._deciding(free, free)

    @property
    def _error(self) -> float:
        return (len(self.program.rows.row) + len(self.rows.row) + len(self.upper) + 1000) * 2.0**-52

    @property
    def _limit(self) -> float:
        return self.budget * (1 + OVER_BUDGET) + TINY

    @property
    def _spent(self) -> float:
        return float(self.program.cost[self.opened].sum())

    def _deciding(self, opened: Mask, decided: Mask, more: Iterable[Rows] = ()) -> "Node":
        """Open some columns, close the rest of the `decided` ones, add rows, and simplify."""
        program, upper = self.program, np.where(decided | opened, 0, self.upper)
        rows = _less(self.rows, opened & ~self.opened)
        clash, opened = (opened & ~self.opened & (self.upper == 0)).any(), opened | self.opened
        if more := [_less(each, opened) for each in more]:
            rows = Rows.stacked([rows, *more])
        if not program.plain:  # No plan need open a site in both stages.
            later = np.arange(program.sites, program.choices)
            upper[later[opened[program.site[later]]]] = 0
            upper[program.site[later[opened[later]]]] = 0
        row, column, value, side = rows
        extremes, count = value * upper[column], len(side)
        most = np.bincount(row, extremes.clip(0), count) * (1 + self._error)
        harmful = np.flatnonzero(extremes < 0)
        least = np.bincount(row[harmful], extremes[harmful], count) * (1 + self._error)
        # A site that does not fit in what is left of a limit cannot open.
        heavy = harmful[(most[row[harmful]] == 0) & (value[harmful] < side[row[harmful]])]
        upper[column[heavy][column[heavy] < program.choices]] = 0
        kept = (least < side)[row] & (upper[column] > 0) & (value != 0)
        row, column, value = row[kept], column[kept], value[kept]
        # A column that meets a row alone gains nothing from a larger entry. The z of a row is 1
        # unless that row is covered, so there it is such a column too.
        whole = (least == 0)[row] & ((column < program.choices) | (row < len(program.z)))
        value = np.where(whole, np.minimum(value, side[row]), value)
        rows = Rows(row, column, value, np.where(least < side, side, -math.inf))
        node = evolve(self, rows=rows, upper=upper, opened=opened)
        dear = node._spent * (1 - self._error) > self._limit
        return evolve(node, closed=bool(self.closed or clash or dear or (most < side).any()))

    def dominated(self, columns: Indices) -> Mask:
        """For each of `columns`, whether one that is not among them does as well for no more.

        That one counts against no constraint, and covers all the rows that this one still does.
        """
        program, rivals = self.program, self.upper[: self.program.choices] > 0
        rivals &= program.unbound
        rivals[columns] = False
        if not (program.plain or self.first):
            return np.zeros(len(columns), np.bool_)

        def cheaper(rival: Indices, column: Indices) -> Mask:
            later = (column >= program.sites) & (program.price[rival] <= program.price[column])
            now = program.price[rival] <= program.saving[column] * (1 + TIE)
            return np.where(rival < program.sites, now, later)

        own = program.site[columns]
        found = (
            rivals[own] & cheaper(own, columns) & (self.first and bool(program.problem.scenarios))
        )
        if not program.interchangeable:
            return np.asarray(found)
        row, column, value, side = self.rows
        covering = (
            (value > 0) & (column < program.choices) & (program.plain | (row < len(program.z)))
        )
        row, column = row[covering], column[covering]
        shape, useful = (program.choices, len(side)), rivals[column]
        sizes = np.bincount(column, minlength=program.choices)
        found |= sizes[columns] == 0
        waiting = np.flatnonzero(~found)
        place = np.full(program.choices, -1)
        place[columns[waiting]] = np.arange(len(waiting))
        asked = place[column] >= 0
        table = _ones(place[column[asked]], row[asked], (len(waiting), len(side)))
        others = _ones(row[useful], column[useful], shape[::-1])
        for start in range(0, len(waiting), BLOCK):
            shared = (table[start : start + BLOCK] @ others).tocoo()
            at = waiting[start + shared.row]
            inside = shared.data == sizes[columns[at]]
            found[at[inside][cheaper(shared.col[inside], columns[at[inside]])]] = True
        return np.asarray(found)

    def dropping(self, columns: Indices) -> "Node":
        """Without these columns, each of which is `dominated`."""
        columns = np.unique(columns[self.upper[columns] > 0])
        if not self.dominated(columns).all():
            raise Refuted("it drops a site that no other can stand in for")
        return self.without(columns)

    def without(self, columns: Indices) -> "Node":
        gone = self._mask(columns)
        return self._deciding(np.zeros_like(gone), gone) if len(columns) else self

    def rounding(self) -> tuple["Node", float]:
        """Where all costs are multiples of a whole number, so is the budget. Also that number."""
        program, used = self.program, self.upper > 0
        if program.interchangeable and self.first:
            used &= np.bincount(self.rows.column, minlength=len(used)) > 0
        costs = program.cost[used | self.opened]
        if (
            program.cost[program.e][used[program.e]].any()
            or (costs % 1).any()
            or costs.sum() > 2**52
        ):
            return self, 0.0
        if not (grain := float(np.gcd.reduce(costs.astype(np.int64)))) or self.budget == math.inf:
            return self, 0.0
        return evolve(self, budget=self._limit // grain * grain), grain

    def cutting(self, cuts: Iterable[Mapping[str, Any]]) -> "Node":
        more = [cut_rows(self.program, cut, self.low, self.high) for cut in cuts]
        nothing, node = self._mask([]), evolve(self, first=False)
        return node._deciding(nothing, nothing, more) if more else node

    def lagrangian(self, rows: Indices, multipliers: Floats) -> tuple[float, Floats]:
        """By weak duality, a bound on the cost; and the least that each column adds to that."""
        (row, column, value, side), error = self.rows, self._error
        duals, size = np.zeros(len(side)), len(self.upper)
        duals[rows] = np.where(side[rows] > -math.inf, multipliers, 0)
        terms = value * duals[row]
        paid = np.bincount(column, terms.clip(0), size)
        charged = self.program.cost + np.bincount(column, (-terms).clip(0), size)
        reduced = charged * (1 - error) - paid * (1 + error)
        earned = duals[duals > 0] * side[duals > 0]
        gain = self._spent + earned.clip(0).sum()
        loss = (-earned).clip(0).sum() + ((-reduced).clip(0) * self.upper).sum()
        return float(gain * (1 - error) - loss * (1 + error)), reduced

    def bounding(self, rows: Indices, multipliers: Floats) -> "Node":
        """Closed if the bound is over the budget. Else decide each column that could put it so."""
        bound, reduced = self.lagrangian(rows, multipliers)
        if not math.isfinite(bound):
            raise Refuted("its multipliers are too large to work with")
        if bound > self._limit:
            return evolve(self, closed=True)
        decided = np.abs(reduced) * (1 - self._error) > (self._limit - bound) * (1 + self._error)
        decided &= self.upper > 0
        decided[self.program.choices :] = False
        return self._deciding(decided & (reduced < 0), decided) if decided.any() else self

    def branches(self, branch: Mapping[str, Any]) -> list["Node"]:
        """Nodes that between them have all of this one's solutions."""
        if "at_risk" in branch:
            middle = amount(branch["at_risk"])
            return [
                evolve(self, high=min(self.high, middle)),
                evolve(self, low=max(self.low, middle)),
            ]
        if "any" not in branch:
            return [self]
        columns = np.unique(self.program.columns(branch["any"]))
        chosen, nothing = self._mask(columns), self._mask([])
        none = self._deciding(nothing, chosen)
        none = evolve(none, closed=True) if self.opened[columns].any() else none
        if len(columns) == 1:
            return [none, self._deciding(chosen, chosen)]
        return [none, self._deciding(nothing, nothing, [Rows.of(1, (0, columns, 1), exact=True)])]

    def _mask(self, columns: Any) -> Mask:
        mask = np.zeros(len(self.upper), np.bool_)
        mask[columns] = True
        return mask


def _less(rows: Rows, opened: Mask) -> Rows:
    """With what these columns give taken off the sides."""
    if not opened.any():
        return rows
    given, count = opened[rows.column], len(rows.side)
    row, value = rows.row[given], rows.value[given]
    inexact = np.abs(value) * ((value % 1 != 0) | (np.abs(value) > 1e6))
    error = np.bincount(row, inexact, count) * (np.bincount(row, minlength=count) + 1) * 2.0**-52
    return rows._replace(side=rows.side - (np.bincount(row, value, count) + error))


def _ones(rows: Indices, columns: Indices, shape: tuple[int, int]) -> "sparse.csr_array[Any]":
    return sparse.csr_array((np.ones(len(rows), np.int32), (rows, columns)), shape)


def multipliers_of(step: Mapping[str, Any], node: Node) -> tuple[Indices, Floats]:
    """A step's rows and their multipliers."""
    rows = positions(step["rows"], len(node.rows.side), "a row")
    values = np.array(step["multipliers"], np.float64)
    if values.shape != rows.shape or not ((values >= 0) & (values < 1e300)).all():
        raise Refuted("its multipliers are not one number of at least 0 for each of their rows")
    return rows, values


def follow(program: Program, budget: float, steps: Iterable[Mapping[str, Any]]) -> float:
    """Walk a tree in preorder, or raise `Refuted`. Returns the least that a plan can cost."""
    stack, least = [Node.root(program, budget)], None
    for number, step in enumerate(steps):
        if not stack:
            raise Refuted(f"its tree ends before its node {number}")
        node = stack.pop().dropping(program.columns(step.get("drop", [])))
        if least is None:
            node, grain = node.rounding()
            least = node.budget + grain
        node = node.cutting(step.get("cuts", []))
        if "multipliers" in step:
            node = node.bounding(*multipliers_of(step, node))
        if "branch" in step:
            stack += reversed(node.branches(step["branch"]))
        elif not node.closed:
            raise Refuted(f"its node {number} is a leaf, but leaves room for a plan")
    if stack or least is None:
        raise Refuted("its tree is cut short")
    return least
