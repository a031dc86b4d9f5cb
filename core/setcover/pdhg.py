"""The cover's LP, by a restarted, reflected Halpern primal-dual iteration (arXiv 2507.14051).

A pass costs two sparse products and factorises nothing. The iterates are only ever a guide:
`CoverLP.bound` is weak duality worked out afresh, and holds however rough they are.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from stagecover.core.arrays import Floats
from stagecover.core.setcover.jit import kernel, part
from stagecover.core.setcover.model import Cover, carry
from stagecover.core.setcover.sets import Sets
from stagecover.core.setcover.side_constraints import SideConstraints

PASSES: Final = 32
"""Passes between looks at the bound and at whether to restart."""
ROUNDING: Final = 1e-11
"""A share of the bound's terms that is given up to cover the error of float64 sums."""


class _Block(NamedTuple):
    """One kind of variable: sites, options, rows or limits."""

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


class CoverLP:
    """`advance` it until `bound` and `estimate`, which close in on the LP's value, will do."""

    def __init__(
        self, cover: Cover, limits: SideConstraints, start: "CoverLP | None" = None
    ) -> None:
        self.cover, self.limits = cover, limits
        self.bound, self.passes = 0.0, 0
        self._balance: float = 1.5 if start is None else min(max(start._balance, 0.3), 10.0)
        self._blocks = tuple(map(_Block.at, self._start(start), self._steps()))
        self._scratch = np.empty(cover.rows_of.length), np.empty(len(limits.room))
        self._since_restart, self._first_residual, self._last_residual = 0, math.inf, math.inf
        self.proof: tuple[Floats, Floats] = np.zeros(len(self.duals)), np.zeros(len(self.prices))
        """The duals and the prices of the limits that gave `bound`."""

    @property
    def opened(self) -> Floats:
        """The fraction of each stage-I site."""
        return self._blocks[0].value

    @property
    def taken(self) -> Floats:
        """The fraction of each option."""
        return self._blocks[1].value

    @property
    def duals(self) -> Floats:
        return self._blocks[2].value

    @property
    def prices(self) -> Floats:
        return self._blocks[3].value

    def advance(self) -> None:
        """Take `PASSES` passes."""
        sites, options, rows, caps = self._blocks
        _iterate(
            self.cover, self.limits, sites, options, rows, caps, *self._scratch,
            self._balance, self._since_restart, PASSES,
        )  # fmt: skip
        self.passes += PASSES
        self._since_restart += PASSES
        self.certify()
        self._maybe_restart()

    def certify(self) -> None:
        """Raise `bound` to what the duals prove as they stand."""
        proof = self._eased_duals(), self.prices.copy()
        if (proved := self._dual_value(*proof)) > self.bound:
            self.bound, self.proof = proved, proof

    def reduced_costs(self, duals: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """Of the sites and of the options."""
        cover = self.cover
        sites = cover.site_cost - cover.clients_of.sums(cover.rows_of.sums(duals))
        return sites + self.limits.charges(prices), cover.option_cost - cover.served_by.sums(duals)

    def shortfall(self) -> Floats:
        """How far each row is from being covered."""
        now = self.cover.stage1_sums(self.opened)
        return np.maximum(0, 1 - now - self.cover.options_of.sums(self.taken))

    @property
    def estimate(self) -> float:
        """About the LP's value: the point's cost, with what it breaks priced at the duals."""
        excess = np.maximum(0, self.limits.loads(self.opened) - self.limits.room)
        broken = (self.duals * self.shortfall()).sum() + self.prices @ excess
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

    def _eased_duals(self) -> Floats:
        """The duals, each scaled down as far as the most overpaid of its columns needs.

        Many near-equal columns are each a little overpaid, and the bound would lose their sum.
        This loses it about once, and so proves as much in a third to an eighth of the passes.
        """
        cover, (sites, options) = self.cover, self.reduced_costs(self.duals, self.prices)
        site_cost = cover.site_cost + self.limits.charges(self.prices)
        now = cover.sites_of.least(_fair_share(site_cost, sites, self.opened))[cover.client]
        later = cover.options_of.least(_fair_share(cover.option_cost, options, self.taken))
        return np.asarray(self.duals * np.minimum(np.minimum(now, later), 1))

    def _dual_value(self, duals: Floats, prices: Floats) -> float:
        earned, charged = float(duals.sum()), float(prices @ self.limits.room)
        reduced = self.reduced_costs(duals, prices)
        lost = -sum(float(np.minimum(each, 0).sum()) for each in reduced)
        return earned - charged - lost - ROUNDING * (earned + charged + lost)

    def _start(self, start: "CoverLP | None") -> list[Floats]:
        cover, limit_count = self.cover, len(self.limits.room)
        if start is None:
            sizes = len(cover.site_cost), len(cover.option_cost), len(cover.client), limit_count
            return [np.zeros(size) for size in sizes]
        return [
            start.opened * cover.live_sites,
            carry(start.cover.option_key, start.taken, cover.option_key),
            carry(start.cover.row_key, start.duals, cover.row_key),
            carry(np.arange(len(start.prices)), start.prices, np.arange(limit_count)),
        ]

    def _steps(self) -> list[Floats]:
        """Pock and Chambolle's diagonal steps, with each row weighed by its cheapest column."""
        cover, limits = self.cover, self.limits
        shared = cover.sites_of.least(cover.site_cost) / np.maximum(cover.rows_of.sizes, 1)
        later = cover.options_of.least(cover.option_cost)
        weight = np.minimum(shared[cover.client], later)
        if len(limits.room):
            # A cheap site under a limit says little of a row's worth, since the limit has a price.
            weight = np.where(np.isfinite(later), later, weight)
        tiny = 1e-9 * float(weight.mean()) if weight.any() else 1.0
        weight = np.maximum(weight, tiny)
        pull = cover.clients_of.sums(cover.rows_of.sums(weight))
        width = np.maximum(limits.loads(pull > 0), 1e-9)
        squares = limits._replace(weights=limits.weights**2).loads(pull > 0)
        limit_weight = np.maximum(0.25 * limits.loads(pull) / np.maximum(squares, 1e-18), tiny)
        columns = cover.sites_of.sizes[cover.client] + cover.options_of.sizes
        return [
            1 / np.maximum(pull + limits.charges(limit_weight), tiny),
            1 / np.maximum(cover.served_by.sums(weight), tiny),
            weight / np.maximum(columns, 1),
            limit_weight / width,
        ]

    def _maybe_restart(self) -> None:
        residual = math.sqrt(self._squares([block.mirror for block in self._blocks], self._balance))
        stalled = self._last_residual < residual < 0.8 * self._first_residual
        overdue = self._since_restart >= 0.36 * self.passes
        self._last_residual = residual
        if not (residual < 0.2 * self._first_residual or stalled or overdue):
            return
        moved = [block.distance(block.anchor) for block in self._blocks]
        primal, dual = sum(moved[:2]), sum(moved[2:])
        if primal > 0 and dual > 0:
            wanted = math.sqrt(dual / primal)
            self._balance = min(max(math.sqrt(self._balance * wanted), 1e-3), 1e3)
        for block in self._blocks:
            block.point[:] = block.anchor[:] = block.value
        self._since_restart, self._first_residual = 0, residual

    def _squares(self, others: list[Floats], balance: float) -> float:
        parts = [block.distance(other) for block, other in zip(self._blocks, others, strict=True)]
        return balance * sum(parts[:2]) + sum(parts[2:]) / balance


def _fair_share(cost: Floats, reduced: Floats, value: Floats) -> Floats:
    """Of what the duals pay each column, the part that it costs. One at 1 may be overpaid."""
    return np.divide(
        cost, cost - reduced, out=np.ones(len(cost)), where=(reduced < 0) & (value < 1)
    )


@part
def _total(sets: Sets, owner: int, values: Floats) -> float:
    total = 0.0
    for at in range(sets.starts[owner], sets.starts[owner + 1]):
        total += values[sets.members[at]]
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
    cover: Cover, limits: SideConstraints,
    sites: _Block, options: _Block, rows: _Block, caps: _Block,
    per_client: Floats, loads: Floats, balance: float, done: int, passes: int,
) -> None:  # fmt: skip
    for count in range(done, done + passes):
        share = (count + 1) / (count + 2)
        for client in range(len(per_client)):
            per_client[client] = _total(cover.rows_of, client, rows.point)
        for cap in range(len(loads)):
            loads[cap] = 0
        for site in range(len(cover.site_cost)):
            gain = _total(cover.clients_of, site, per_client) - cover.site_cost[site]
            entries = range(limits.rows_of.starts[site], limits.rows_of.starts[site + 1])
            for at in entries:
                gain -= limits.weights[at] * caps.point[limits.rows_of.members[at]]
            _move(sites, site, gain / balance, 1.0, share)
            for at in entries:
                loads[limits.rows_of.members[at]] += limits.weights[at] * sites.mirror[site]
        for option in range(len(cover.option_cost)):
            gain = _total(cover.served_by, option, rows.point) - cover.option_cost[option]
            _move(options, option, gain / balance, 1.0, share)
        for client in range(len(per_client)):
            per_client[client] = _total(cover.sites_of, client, sites.mirror)
        for row in range(len(cover.client)):
            short = (
                1 - per_client[cover.client[row]] - _total(cover.options_of, row, options.mirror)
            )
            _move(rows, row, short * balance, np.inf, share)
        for cap in range(len(loads)):
            _move(caps, cap, (loads[cap] - limits.room[cap]) * balance, np.inf, share)
