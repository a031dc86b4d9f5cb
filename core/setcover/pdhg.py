"""The cover's LP, by a restarted, reflected Halpern primal-dual iteration (arXiv 2507.14051).

A pass costs two sparse products and factorises nothing. The iterates are only ever a guide:
`CoverLP.bound` is weak duality worked out afresh, and holds however rough they are.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from stagecover.core.arrays import Floats, Indices
from stagecover.core.setcover.jit import kernel, part
from stagecover.core.setcover.model import Cover, carry
from stagecover.core.setcover.sets import Sets
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.core.setcover.terms import Entries, Terms

PASSES: Final = 32
"""Passes between looks at the bound and at whether to restart."""
ROUNDING: Final = 1e-11
"""A share of the bound's terms that is given up to cover the error of float64 sums."""


class _Block(NamedTuple):
    """One kind of variable: columns, the duals of rows, or the prices of limits."""

    point: Floats
    """The iterate. Reflection may take it outside the variable's range."""
    anchor: Floats
    value: Floats
    """The iterate after one projected step, which is always in range."""
    mirror: Floats
    step: Floats

    @classmethod
    def at(cls, start: Floats, step: Floats) -> "_Block":
        return cls(start.copy(), start.copy(), start.copy(), start.copy(), step)

    def distance(self, other: Floats) -> float:
        """The square of the distance from `value`, in the norm that the steps define."""
        return float((np.square(self.value - other) / self.step).sum())


class _Terms(NamedTuple):
    """`Terms`, in the form that the kernel reads."""

    by_row: Entries
    by_column: Entries
    sides: Floats
    cost: Floats
    upper: Floats

    @classmethod
    def of(cls, terms: Terms) -> "_Terms":
        by_row, by_column = map(Entries.of, (terms.matrix, terms.matrix.T.tocsr()))
        return cls(by_row, by_column, terms.sides, terms.cost, terms.upper)


class CoverLP:
    """`advance` it until `bound` and `estimate`, which close in on the LP's value, will do."""

    def __init__(
        self, cover: Cover, limits: SideConstraints, start: "CoverLP | None" = None
    ) -> None:
        self.cover, self.limits = cover, limits
        self.bound, self.passes = 0.0, 0
        self._balance: float = 1.5 if start is None else min(max(start._balance, 0.3), 10.0)
        self._terms = None if cover.terms is None else _Terms.of(cover.terms)
        self._blocks = tuple(map(_Block.at, self._start(start), self._steps()))
        self._scratch = np.empty(cover.rows_of.length), np.empty(len(limits.room))
        self._since_restart, self._first_residual, self._last_residual = 0, math.inf, math.inf
        self.proof: tuple[Floats, Floats] = np.zeros(len(self.duals)), np.zeros(len(self.prices))
        """The duals and the prices of the limits that gave `bound`."""

    @property
    def opened(self) -> Floats:
        """The fraction of each stage-I site."""
        return self.values[: len(self.cover.site_cost)]

    @property
    def taken(self) -> Floats:
        """The fraction of each option."""
        return self.values[len(self.cover.site_cost) :][: len(self.cover.option_cost)]

    @property
    def values(self) -> Floats:
        """Of all columns: the sites, the options, and any of a standard."""
        return self._blocks[0].value

    @property
    def duals(self) -> Floats:
        return self._blocks[1].value

    @property
    def prices(self) -> Floats:
        return self._blocks[2].value

    def advance(self) -> None:
        """Take `PASSES` passes."""
        columns, rows, caps = self._blocks
        _iterate(
            self.cover._replace(terms=None), self._terms, self.limits, columns, rows, caps,
            *self._scratch, self._balance, self._since_restart, PASSES,
        )  # fmt: skip
        self.passes += PASSES
        self._since_restart += PASSES
        self.certify()
        self._maybe_restart()

    def certify(self) -> None:
        """Raise `bound` to what the duals prove as they stand."""
        duals, prices = self._admissible_duals(), self.prices.copy()
        tries = [self._eased(duals)] + ([] if self._terms is None else [duals.copy()])
        for each in tries:
            if (proved := self._dual_value(each, prices)) > self.bound:
                self.bound, self.proof = proved, (each, prices)

    def reduced_costs(self, duals: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """Of the sites and of the options."""
        reduced, sites = self.charges(duals, prices) - self._payments(duals), len(self.opened)
        return reduced[:sites], reduced[sites:][: len(self.taken)]

    def charges(self, duals: Floats, prices: Floats) -> Floats:
        """Each column's cost, with what it pays for the limits and rows that it counts against."""
        cover, now = self.cover, self.cover.site_cost + self.limits.charges(prices)
        if cover.terms is None:
            return np.append(now, cover.option_cost)
        cost = np.concatenate([now, cover.option_cost, cover.terms.cost])
        return np.asarray(cost - cover.terms.negative.T @ duals)

    def _payments(self, duals: Floats) -> Floats:
        """What the duals pay each column for the rows that it helps to meet."""
        cover, own = self.cover, duals[: len(self.cover.client)]
        paid = np.append(cover.clients_of.sums(cover.rows_of.sums(own)), cover.served_by.sums(own))
        if cover.terms is None:
            return paid
        return np.asarray(np.append(paid, 0 * cover.terms.cost) + cover.terms.positive.T @ duals)

    def shortfall(self) -> Floats:
        """How far each row is from being met."""
        cover = self.cover
        covered = cover.stage1_sums(self.opened) + cover.options_of.sums(self.taken)
        if cover.terms is None:
            return np.maximum(0, 1 - covered)
        short = cover.terms.sides - cover.terms.matrix @ self.values
        short[: len(covered)] -= covered
        return np.asarray(np.maximum(0, short))

    @property
    def estimate(self) -> float:
        """About the LP's value: the point's cost, with what it breaks priced at the duals."""
        excess = np.maximum(0, self.limits.loads(self.opened) - self.limits.room)
        broken = (self.duals * self.shortfall()).sum() + self.prices @ excess
        own = np.zeros(0) if self._terms is None else self._terms.cost
        broken += (own * self.values[len(self.values) - len(own) :]).sum()
        return self._cost(self.opened, self.taken) + float(broken)

    def repaired(self) -> tuple[Floats, Floats, float]:
        """Sites and options that cover every row exactly, and their cost.

        A short row is topped up with its cheapest column, and one top-up serves all its rows.
        """
        cover, short = self.cover, self.shortfall()
        site, now = cover.sites_of.cheapest(cover.site_cost)
        site, now = site[cover.client], now[cover.client]
        option, later = cover.options_of.cheapest(cover.option_cost)
        opened, taken = np.zeros(len(self.opened)), np.zeros(len(self.taken))
        np.maximum.at(opened, site[now < later], short[now < later])
        np.maximum.at(taken, option[now >= later], short[now >= later])
        opened, taken = opened + self.opened, taken + self.taken
        return opened, taken, self._cost(opened, taken)

    def _cost(self, opened: Floats, taken: Floats) -> float:
        return float((self.cover.site_cost * opened).sum() + (self.cover.option_cost * taken).sum())

    def _admissible_duals(self) -> Floats:
        """The duals, scaled so that they overpay no priced column of a standard.

        Such a column has a bound far above any value that it takes, which the proof would lose.
        """
        terms, duals = self.cover.terms, self.duals
        if terms is None or not terms.cost.any():
            return duals
        first = len(self.values) - len(terms.cost)
        share = np.ones(len(self.values))
        priced = first + np.flatnonzero(terms.cost)
        cost = terms.cost[priced - first]
        share[priced] = cost / np.maximum(self._payments(duals)[priced], cost)
        return np.asarray(duals * np.minimum(Entries.of(terms.positive).sets.least(share), 1))

    def _eased(self, duals: Floats) -> Floats:
        """The duals, each scaled down as far as the most overpaid of its columns needs.

        Many near-equal columns are each a little overpaid, and the bound would lose their sum.
        This loses it about once, and so proves as much in a third to an eighth of the passes.
        """
        cover, cost, paid = self.cover, self.charges(duals, self.prices), self._payments(duals)
        upper = 1 if cover.terms is None else cover.terms.uppers
        # A column at its bound may be overpaid.
        overpaid = (paid > cost) & (self.values < upper)
        fair = np.divide(cost, paid, out=np.ones(len(cost)), where=overpaid)
        now = cover.sites_of.least(fair[: len(self.opened)])[cover.client]
        share = np.minimum(now, cover.options_of.least(fair[len(self.opened) :]))
        if cover.terms is not None:
            fair[len(fair) - len(cover.terms.cost) :] = 1
            own = Entries.of(cover.terms.positive).sets.least(fair)
            share = np.minimum(own, np.append(share, np.ones(len(own) - len(share))))
        return np.asarray(duals * np.minimum(share, 1))

    def _dual_value(self, duals: Floats, prices: Floats) -> float:
        terms, charged = self.cover.terms, float(prices @ self.limits.room)
        earnings = duals if terms is None else duals * terms.sides
        cost, paid = self.charges(duals, prices), self._payments(duals)
        upper = 1 if terms is None else terms.uppers
        lost = float((np.maximum(paid - cost, 0) * upper).sum())
        size = float(np.abs(earnings).sum()) + charged + lost
        return float(earnings.sum()) - charged - lost - ROUNDING * size

    def _start(self, start: "CoverLP | None") -> list[Floats]:
        cover, limit_count = self.cover, len(self.limits.room)
        rows, own = _keys(cover)
        if start is None:
            width = len(cover.site_cost) + len(cover.option_cost) + len(own)
            return [np.zeros(size) for size in (width, len(rows), limit_count)]
        rows_before, own_before = _keys(start.cover)
        columns = [
            start.opened * cover.live_sites,
            carry(start.cover.option_key, start.taken, cover.option_key),
            carry(own_before, start.values[len(start.values) - len(own_before) :], own),
        ]
        return [
            np.concatenate(columns),
            carry(rows_before, start.duals, rows),
            carry(np.arange(len(start.prices)), start.prices, np.arange(limit_count)),
        ]

    def _steps(self) -> list[Floats]:
        """Pock and Chambolle's diagonal steps, with each row weighed by its cheapest column."""
        cover, limits, terms = self.cover, self.limits, self.cover.terms
        weight = self._cheapest_columns() if terms is None else terms.weight
        tiny = 1e-9 * float(weight.mean()) if weight.any() else 1.0
        weight = np.maximum(weight, tiny)
        pull = self._payments(weight)
        columns: Floats = 1.0 * cover.sites_of.sizes[cover.client] + cover.options_of.sizes
        if terms is not None:
            pull -= terms.negative.T @ weight
            columns = np.append(columns, np.zeros(len(weight) - len(columns)))
            columns += terms.positive.sum(axis=1) - terms.negative.sum(axis=1)
        now = pull[: len(cover.site_cost)]
        width = np.maximum(limits.loads(now > 0), 1e-9)
        squares = limits._replace(weights=limits.weights**2).loads(now > 0)
        limit_weight = np.maximum(0.25 * limits.loads(now) / np.maximum(squares, 1e-18), tiny)
        now += limits.charges(limit_weight)
        return [1 / np.maximum(pull, tiny), weight / np.maximum(columns, 1), limit_weight / width]

    def _cheapest_columns(self) -> Floats:
        cover = self.cover
        shared = cover.sites_of.least(cover.site_cost) / np.maximum(cover.rows_of.sizes, 1)
        later = cover.options_of.least(cover.option_cost)
        weight = np.minimum(shared[cover.client], later)
        # A cheap site under a limit says little of a row's worth, since the limit has a price.
        return np.where(np.isfinite(later), later, weight) if len(self.limits.room) else weight

    def _maybe_restart(self) -> None:
        residual = math.sqrt(self._squares([block.mirror for block in self._blocks], self._balance))
        stalled = self._last_residual < residual < 0.8 * self._first_residual
        overdue = self._since_restart >= 0.36 * self.passes
        self._last_residual = residual
        if not (residual < 0.2 * self._first_residual or stalled or overdue):
            return
        moved = [block.distance(block.anchor) for block in self._blocks]
        primal, dual = moved[0], sum(moved[1:])
        if primal > 0 and dual > 0:
            wanted = math.sqrt(dual / primal)
            self._balance = min(max(math.sqrt(self._balance * wanted), 1e-3), 1e3)
        for block in self._blocks:
            block.point[:] = block.anchor[:] = block.value
        self._since_restart, self._first_residual = 0, residual

    def _squares(self, others: list[Floats], balance: float) -> float:
        parts = [block.distance(other) for block, other in zip(self._blocks, others, strict=True)]
        return balance * parts[0] + sum(parts[1:]) / balance


def _keys(cover: Cover) -> tuple[Indices, Indices]:
    """Those of all rows, and of a standard's columns."""
    if cover.terms is None:
        return cover.row_key, cover.row_key[:0]
    return cover.terms.row_key, cover.terms.column_key


@part
def _total(sets: Sets, owner: int, values: Floats) -> float:
    total = 0.0
    for at in range(sets.starts[owner], sets.starts[owner + 1]):
        total += values[sets.members[at]]
    return total


@part
def _product(matrix: Entries, owner: int, values: Floats) -> float:
    total = 0.0
    for at in range(matrix.sets.starts[owner], matrix.sets.starts[owner + 1]):
        total += matrix.values[at] * values[matrix.sets.members[at]]
    return total


@part
def _move(block: _Block, at: int, slope: float, top: float, share: float) -> None:
    """A projected step, its reflection, and the pull toward the anchor."""
    value = min(max(block.point[at] + block.step[at] * slope, 0.0), top)
    mirror = 2 * value - block.point[at]
    block.value[at], block.mirror[at] = value, mirror
    block.point[at] = share * mirror + (1 - share) * block.anchor[at]


@kernel
def _iterate(
    cover: Cover, terms: _Terms | None, limits: SideConstraints,
    columns: _Block, rows: _Block, caps: _Block,
    per_client: Floats, loads: Floats, balance: float, done: int, passes: int,
) -> None:  # fmt: skip
    # Numba compiles this once with terms and once without, so the tests for None cost nothing.
    sites, options = len(cover.site_cost), len(cover.option_cost)
    later = columns.mirror[sites:]
    for count in range(done, done + passes):
        share = (count + 1) / (count + 2)
        for client in range(len(per_client)):
            per_client[client] = _total(cover.rows_of, client, rows.point)
        for cap in range(len(loads)):
            loads[cap] = 0
        for site in range(sites):
            gain = _total(cover.clients_of, site, per_client) - cover.site_cost[site]
            if terms is not None:
                gain += _product(terms.by_column, site, rows.point)
            entries = range(limits.rows_of.starts[site], limits.rows_of.starts[site + 1])
            for at in entries:
                gain -= limits.weights[at] * caps.point[limits.rows_of.members[at]]
            _move(columns, site, gain / balance, 1.0, share)
            for at in entries:
                loads[limits.rows_of.members[at]] += limits.weights[at] * columns.mirror[site]
        for option in range(options):
            gain = _total(cover.served_by, option, rows.point) - cover.option_cost[option]
            if terms is not None:
                gain += _product(terms.by_column, sites + option, rows.point)
            _move(columns, sites + option, gain / balance, 1.0, share)
        if terms is not None:
            for own in range(len(terms.cost)):
                gain = (
                    _product(terms.by_column, sites + options + own, rows.point) - terms.cost[own]
                )
                _move(columns, sites + options + own, gain / balance, terms.upper[own], share)
        for client in range(len(per_client)):
            per_client[client] = _total(cover.sites_of, client, columns.mirror)
        for row in range(len(cover.client)):
            short = 1 - per_client[cover.client[row]] - _total(cover.options_of, row, later)
            if terms is not None:
                short += terms.sides[row] - 1 - _product(terms.by_row, row, columns.mirror)
            _move(rows, row, short * balance, np.inf, share)
        if terms is not None:
            for row in range(len(cover.client), len(terms.sides)):
                short = terms.sides[row] - _product(terms.by_row, row, columns.mirror)
                _move(rows, row, short * balance, np.inf, share)
        for cap in range(len(loads)):
            _move(caps, cap, (loads[cap] - limits.room[cap]) * balance, np.inf, share)
