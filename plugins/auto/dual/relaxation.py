"""The LP bound at one radius, with row and column generation where the master is partial."""

import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from stagecover.core import fits
from stagecover.core.setcover.model import Cover
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.master.problem import Master
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.state import SearchState

MOST_PASSES: Final = 4096
PRECISION: Final = 0.02
"""The LP's bound is pursued until what it may still gain is this share of the gap."""
MOST_ROUNDS: Final = 12
ROUND_PASSES: Final = 512
"""A partial master's LP gets this many rounds of new rows or columns, each of this many passes."""
CUT_ROUNDS: Final = 40
CUT_ADVANCES: Final = 4
CUT_PRECISION: Final = 0.01
"""Rounds of cuts go on while three of them gain this share of the gap."""
SHORT: Final = 0.05
"""A row is added if the LP's point leaves more than this of it uncovered."""


def granularity(cover: Cover) -> float:
    """A number that divides the cost of every solution, or 0."""
    if cover.terms is not None and cover.terms.cost.any():
        return 0.0
    costs = np.append(cover.site_cost[cover.live_sites], cover.option_cost)
    whole = (costs == np.round(costs)).all() and costs.sum() < 2**53
    return float(np.gcd.reduce(costs.astype(np.int64))) if whole else 0.0


def _rounded_up(cost: float, step: float) -> float:
    return math.ceil(cost / step - 1e-9) * step if step else cost


class Relaxation:
    """Whatever it proves goes to the search state at once."""

    def __init__(
        self, state: SearchState, master: Master, start: CoverLP, random: np.random.Generator
    ) -> None:
        self.state, self.master, self.random = state, master, random
        self.lp = state.relax(master, start)
        self._priced: CoverLP | None = None
        self._settled: CoverLP | None = None
        """Under a standard: an LP that has had all its cuts, whatever the budget."""

    def rebuild(self, radius: float) -> None:
        self.master = self.state.masters.build(radius, self.random, self.lp)
        self.lp = self.state.relax(self.master, self.lp)

    def root(self) -> CoverLP | None:
        """After `converge`: the LP with every site, for a tree; None if that is too large."""
        if not self.master.thinned:
            return self.lp
        assert self._priced is not None
        return self.state.masters.unthinned(self.master, self._priced)

    def converge(self, radius: float, budget: float, rounds: int = MOST_ROUNDS) -> Iterator[None]:
        """Until it disproves `budget`, or new rows and columns have little to add."""
        state, before, self._priced = self.state, 0.0, None
        if self.master.form is not None:
            yield from self._cut(radius, budget)
            return
        for done in range(rounds):
            if done or radius != self.master.radius:
                self.rebuild(radius)
            yield from self._solve(budget)
            if not self.master.partial:
                return
            value, proved = max(self.lp.bound, self.lp.estimate), self._proved(budget)
            precision = PRECISION * min(state.gap, 0.1) * value
            if not fits(proved, budget):
                return
            # Columns are wanted if pricing is what keeps the proof back, and otherwise rows.
            unlimited = budget == math.inf
            if value > budget or (unlimited and value - proved > abs(value - before)):
                if value - proved < precision / 4:
                    return
                continue
            worthwhile = max(precision / 2, 0 if unlimited else (budget - value) / 8)
            gain, before = abs(value - before), value
            if gain < worthwhile or not state.masters.separate_lp(
                self.lp, radius, SHORT, self.random
            ):
                return

    def _cut(self, radius: float, budget: float) -> Iterator[None]:
        """Under a standard: rounds of cuts, while they gain enough to matter."""
        state, values = self.state, list[float]()
        if radius != self.master.radius:
            self.rebuild(radius)
        elif self._settled is self.lp:
            state.work.spend()
            return
        assert isinstance(self.lp, ServiceLP)
        for _ in range(CUT_ROUNDS * self.lp.separable):
            state.work.advance(lp := self.lp, CUT_ADVANCES)
            state.prove(self.master, lp)
            state.estimates[radius] = value = max(lp.bound, lp.estimate)
            state.guide = lp if len(values) in (2, 6, 14) else state.guide
            yield
            values.append(value)
            gained = value - max(values[:-3], default=0)
            hopeless = 0 if budget == math.inf else (budget - value) / 10
            if gained < max(CUT_PRECISION * min(state.gap, 0.1) * value, hopeless):
                break
            if state.goal.radius is None and not fits(lp.bound, budget):
                return
            self.lp = lp.tightened(self.random, state.work)
        yield from self._solve(budget)
        state.guide = self.lp
        self._settled = self.lp if state.goal.budget is None else None

    def _proved(self, budget: float) -> float:
        """The bound on a partial master's cost that holds for every site."""
        state, lp = self.state, self.lp
        if self.master.thinned:
            self._priced = lp = state.masters.price(self.master, lp, self._priced, budget)
            if state.estimates[self.master.radius] > budget:
                state.estimates[self.master.radius] = lp.bound
        state.prove(self.master, lp, proved := _rounded_up(lp.bound, granularity(lp.cover)))
        return proved

    def _solve(self, budget: float) -> Iterator[None]:
        """Until the LP disproves `budget`, plainly will not, or has little to add."""
        state, master, step = self.state, self.master, granularity(self.master.cover)
        for _ in range((ROUND_PASSES if master.partial else MOST_PASSES) // 64):
            state.work.advance(lp := self.lp, 2)
            bound, estimate = lp.bound, lp.estimate
            state.estimates[master.radius] = max(bound, estimate)
            if not master.thinned:
                state.prove(master, lp, proved := _rounded_up(bound, step))
                if not fits(proved, budget):
                    return
            yield
            doubt, gap = abs(estimate - bound), min(state.gap, 0.1)
            decided = budget < math.inf and 4 * doubt < abs(budget - bound)
            if doubt <= PRECISION / 2 * gap * bound or decided:
                if not state.pool.separate(lp.opened):
                    return
                self.lp = state.relax(master, lp)
