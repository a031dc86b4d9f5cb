"""The solution that the primal tasks share under a standard, and the radius that they work at.

As for the plain problem, that is a little below the best plan's. But a share or a tail ties all
places together, so two solutions are compared whole: by the radius at which each should just fit.
"""

import math
import threading
from typing import Final, TypeAlias

import numpy as np
from attrs import evolve

from stagecover.core import fits
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.primal.lns import Guided
from stagecover.plugins.auto.standards.annealing import ServiceAnnealer
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.state import SearchState

Candidate: TypeAlias = Guided[ServiceSolution]

STRIDE: Final = 0.06
"""The longest step down, as a share of the gap."""
SWEEP: Final = 2.0
"""Progress is judged each time that the map has been reworked this many times."""
EVALUATING: Final = 0.15
"""With a given radius, at most about this share of all work goes to evaluating plans."""
LUCK: Final = 0.004
MANY_SLOTS: Final = 300
"""A solution with over `MANY_SLOTS` is evaluated even if it is too dear by `LUCK`."""
BEHIND: Final = 0.25
WORTHWHILE: Final = 0.05
PAUSE: Final = 2.5
"""A plan is made of the solution at once, if that would close the share `BEHIND` of the gap. For a
`WORTHWHILE` share it is too, but only after `PAUSE` times the work that the last such plan took.
"""


class SharedSolution:
    def __init__(self, state: SearchState, current: Candidate, random: np.random.Generator) -> None:
        self.state, self.current, self._random = state, current, random
        self._lock, self._reviewing = threading.Lock(), threading.Lock()
        self._guide: CoverLP | None = None
        self._offered, self._bias = current.solution, 1.0
        """The last to be evaluated, and the recourse's cost over its own."""
        self._stride, self._swept, self._cost_before = STRIDE, 0.0, math.inf
        self._settled, self._even_before = False, math.inf
        """Whether the whole map has been reworked yet, and `_even` before the last move."""
        self._margin, self._next_try, self._next_polish = 2.0, 0.0, 0.0
        """How far past `_even` the next wider radius goes, and after how much work."""

    def submit(self, found: Candidate, share: float) -> None:
        """Keep `found` if it is better. It reworked this share of the map."""
        state = self.state
        if state.single_stage_share(found.solution.cover) and found.solution.level < state.value:
            state.try_sites(found.solution.opened, math.inf)
        with self._lock:
            same = found.master is self.current.master
            if same and self._rank(found) <= self._rank(self.current):
                self.current = evolve(self.current, solution=found.solution)
            elif not same and self._overtakes(found):
                self.current = found
            self._swept += share * same
            self._settled |= share >= 1
            state.sweeps_since_best += share
        if self._reviewing.acquire(blocking=False):
            try:
                self._review()
            finally:
                self._reviewing.release()

    def _rank(self, candidate: Candidate) -> tuple[float, ...]:
        state, solution = self.state, candidate.solution
        if state.single_stage_share(solution.cover):
            spent = solution.cover.site_cost[solution.opened].sum()
            return not fits(spent, state.budget), solution.level
        return not solution.served and state.goal.budget is None, solution.cost

    def _overtakes(self, found: Candidate) -> bool:
        """Whether a solution from before the last move is well ahead of what that move took."""
        state, ahead = self.state, min(self._even_before, self._even(self.current))
        if state.single_stage_share(found.solution.cover):
            return self._rank(found) < self._rank(self.current)
        return self._even(found) < ahead - STRIDE * (ahead - state.bound)

    def wider_radius(self) -> float | None:
        """While the best plan is far behind the solution: a radius at which to make one of it."""
        state, current = self.state, self.current
        if state.goal.radius is not None or state.single_stage_share(current.solution.cover):
            return None
        with self._lock:
            if not self._settled or state.work.done < self._next_try:
                return None
            even, value = self._even(current), state.value
            wider = min(current.radius + self._margin * (even - current.radius), 2 * current.radius)
            wider = state.radii.at_most(max(wider, state.above(current.master)))
            least = BEHIND if state.work.done < self._next_polish else WORTHWHILE
            if even <= current.radius or value - wider < least * (value - state.bound):
                return None
            self._next_try = math.inf
            return wider

    def tried_wider(self, solution: ServiceSolution, radius: float, work: float) -> None:
        """It took this much work to find this solution at `wider_radius`."""
        state = self.state
        before, cost = state.evaluating, self._offer(solution, radius)
        if state.evaluating > before and solution.served and cost < solution.cost:
            # A short run leaves more to the recourse than a long one does.
            self._bias = min(self._bias, math.sqrt(cost / solution.cost))
        self._margin = max(1.2, self._margin * (0.8 if state.value <= radius else 1.7))
        self._next_try = state.work.done + work * (state.value <= radius)
        self._next_polish = state.work.done + PAUSE * (work + state.evaluating - before)

    def _even(self, candidate: Candidate) -> float:
        """About where it would just fit the budget."""
        growth = self.state.growth(self._bias * candidate.solution.cost)
        return candidate.radius * growth if growth < math.inf else growth

    def offer(self) -> None:
        """Make a plan of the solution, if that could be the best one."""
        current, state = self.current, self.state
        if current.solution is not self._offered and current.solution.cost:
            self._offered = solution = current.solution
            before, cost = state.evaluating, self._offer(solution, current.radius)
            if state.evaluating > before and solution.served and cost < math.inf:
                self._bias = cost / solution.cost
        elif not current.solution.cost:
            state.offer(current.solution, current.radius)

    def _offer(self, solution: ServiceSolution, radius: float) -> float:
        """The recourse may well be cheaper than the solution's own stage II."""
        state, many = self.state, len(solution.slot_keys) > MANY_SLOTS
        before, hope = state.evaluating, min(1, self._bias * (1 - LUCK * many))
        cost = state.offer(evolve(solution, cost=hope * solution.cost), radius)
        missed = state.evaluating > before and state.budget < cost < math.inf
        if many and missed and state.goal.radius is None:
            # The recourse needs little more room, and nothing need be searched again for that.
            wider = state.radii.at_most(radius * state.growth(cost * (1 + LUCK)))
            if state.value - wider > WORTHWHILE * (state.value - state.bound):
                state.offer(evolve(solution, cost=state.budget), wider)
        return cost

    def _review(self) -> None:
        state, cost = self.state, self.current.solution.cost
        swept, gained = self._swept >= SWEEP, self._cost_before - cost
        if swept:
            self._swept, self._cost_before = 0.0, cost
        if state.goal.budget is None:
            marked = self._bias * cost - state.bound < 0.5 * (state.value - state.bound)
            if marked or state.evaluating < EVALUATING * state.work.done:
                self.offer()
        elif swept or fits(self._bias * cost, state.budget):
            self.offer()
        if state.goal.radius is None and not state.work.over:
            self._steer(gained if swept else math.inf)
        self._follow_guide()

    def _steer(self, gained: float) -> None:
        state, current, value = self.state, self.current, self.state.value
        radius, even = current.radius, self._even(current)
        excess = self._bias * current.solution.cost - state.budget
        if not self._settled:
            return
        if radius >= value:
            self._stride = min(1.5 * self._stride, STRIDE)
            self._move(min(value, even) - self._stride * (min(value, even) - state.bound))
        elif radius < state.bound or excess > 2 * gained or not gained:
            halfway = (radius + value) / 2 if math.isfinite(value) else 2 * radius
            self._stride /= 1.5
            self._move(max(min(even, halfway), state.above(current.master)))

    def _move(self, radius: float) -> None:
        state, current = self.state, self.current
        if radius >= state.value or math.isinf(radius):
            radius = state.radii.below(state.value)
        if (radius := state.radii.at_most(max(radius, state.bound))) == current.radius:
            return
        master = state.masters.build(radius, self._random, solution=current.solution)
        assert master.form is not None
        self._guide = state.guide
        lp = state.relax(
            master, self._guide if master.form.model.has_capacity and self._guide else current.lp
        )
        state.work.advance(lp, 2)
        solution = self.current.solution
        state.work.spend(40 * lp.cover.entries)
        annealer = ServiceAnnealer(master.form, lp.limits, solution.opened, solution.slot_keys, 0)
        repaired = annealer.solution()
        annealer.later.settle(4 * lp.cover.entries * annealer.later.trades)
        solution = min(annealer.solution(), repaired, key=lambda each: each.cost)
        with self._lock:
            self._even_before = self._even(self.current)
            self.current = Guided.of(master, solution, lp)
            self._swept, self._cost_before = 0.0, math.inf
        self.offer()

    def _follow_guide(self) -> None:
        """Take over the dual task's LP, for its cuts or because it is at the same radius."""
        state, current, guide = self.state, self.current, self.state.guide
        useful = state.goal.radius is not None or not state.problem.standard.is_set_cover
        if useful and guide is not None and guide is not self._guide:
            self._guide, lp = guide, state.relax(current.master, guide)
            state.work.advance(lp, 2)
            with self._lock:
                if self.current.master is current.master:
                    self.current = Guided.of(current.master, self.current.solution, lp)
