"""The solution that all primal heuristics work on, and the radius at which they work.

With a budget, the radius is kept a little below the best plan's. A success moves it down by a
stride, and a sweep over the map that gains too little moves it part of the way back.
"""

import math
import threading
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import fits
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.master.completion import Completion
from stagecover.plugins.auto.primal.lns import GuidedSolution
from stagecover.plugins.auto.solution import CoverSolution, moved, recombined
from stagecover.plugins.auto.state import SearchState

STRIDE: Final = 0.05
"""The longest step down, as a share of the gap."""
ROUND: Final = 2.0
LONGER: Final = 0.1
"""A partial master is searched for so many times the work of building it, and this share of all."""
SWEEP: Final = 4.0
"""Progress is judged each time that the map has been reworked this many times."""


class WorkingSolution:
    def __init__(
        self,
        state: SearchState,
        current: GuidedSolution,
        completion: Completion,
        random: np.random.Generator,
    ) -> None:
        self.state, self.current, self._random = state, current, random
        self._completion = completion
        self._lock, self._reviewing = threading.Lock(), threading.Lock()
        self._swept, self._cost_before, self._stride = 0.0, math.inf, 0.01
        self._offer_below, self._sweeps = math.inf, 0
        self._built_at, self._building = 0.0, 0.0
        """When the master was built, in work done, and how much work that took."""
        self._checked: CoverSolution | None = None

    def submit(self, solution: CoverSolution, share: float) -> None:
        """Take what is better in `solution`, which reworked this share of the map."""
        pool = self.state.pool
        with self._lock:
            held = self.current.solution
            if solution.cover is held.cover:
                self.state.work.count(3 * held.cover.entries)
                if pool.allow((child := recombined(held, solution, pool.limits)).opened):
                    self.current = evolve(self.current, solution=child)
                self._swept += share
                self.state.sweeps_since_best += share
        if self._reviewing.acquire(blocking=False):
            try:
                self._review()
            finally:
                self._reviewing.release()

    def offer(self) -> None:
        """Make a plan of the solution, if that could be the best one."""
        if not (current := self.current).master.partial:
            self.state.offer(current.solution, current.radius)

    def _review(self) -> None:
        state, current = self.state, self.current
        cost, swept = current.solution.cost, self._swept >= SWEEP
        gained = self._cost_before - cost
        if swept:
            self._swept, self._cost_before, self._sweeps = 0.0, cost, self._sweeps + 1
        if current.master.partial and self._next_round(current, swept):
            return
        # Evaluating a plan takes a while, so one that is only a little cheaper waits for its sweep.
        marked = cost - state.bound < 0.7 * (state.value - state.bound)
        due = swept or marked or state.goal.budget is not None
        if due and cost < self._offer_below and fits(cost, state.budget):
            true_cost = state.offer(current.solution, current.radius)
            self._offer_below = cost - max(0, true_cost - state.budget) / 2
        if state.goal.radius is None and not state.work.over:
            state.try_wider(current.solution, current.radius)
            self._steer(current.radius, cost, gained if swept else math.inf)
        elif current.master.thinned and swept and not gained:
            self._move(current.radius, again=True)  # Other sites may do better.

    def _next_round(self, current: GuidedSolution, swept: bool) -> bool:
        """Row generation. False if the solution is known to miss no row, and so is a plan."""
        state, radius, solution = self.state, current.radius, current.solution
        if self._checked is not None and self._checked.same_columns(solution):
            return False
        done = state.goal.budget is not None and fits(solution.cost, state.budget)
        if is_single_stage(state, current.lp):
            done |= swept and (self._sweeps > 1 or state.goal.budget is None)
        else:
            due = (1 + LONGER) * self._built_at + ROUND * self._building
            done |= state.work.done > due and (self._sweeps > 0 or self._swept >= 1)
        if not done:
            return True
        before = state.work.done
        reach = state.masters.separate(solution, radius)
        if reach <= radius:
            self._checked = solution
            return False
        self._completion.offer(solution, radius, reach)
        if state.goal.radius is None:
            radius = min(
                self._even(radius, solution.cost), (radius + min(state.value, 2 * radius)) / 2
            )
            if radius >= state.value:
                radius = state.value - (state.value - state.bound) / 3
        self._move(radius, again=True)
        self._building = state.work.done - before
        return True

    def _even(self, radius: float, cost: float) -> float:
        """About where a solution of this cost at this radius would just fit the budget."""
        return radius * self.state.growth(cost) if self.state.budget else math.inf

    def _steer(self, radius: float, cost: float, gained: float) -> None:
        state = self.state
        if (value := state.value) == 0:  # another thread has just ended the search
            return
        even = self._even(radius, cost)
        if radius >= value:
            self._stride *= 1.5 if self._sweeps == 0 else 0.8
            # Neighbourhood search loses its progress when the radius changes, so it takes small
            # steps. Row-weighting search recovers quickly, so it may take large ones.
            widest = 1 / 3 if is_single_stage(state, self.current.lp) else STRIDE
            self._stride = min(self._stride, (1 - state.bound / value) * widest)
            self._move(min(value, even) * (1 - self._stride))
        elif radius < state.bound or cost - state.budget > 2 * gained:
            halfway = (radius + value) / 2 if math.isfinite(value) else 1.5 * radius
            self._stride /= 1.5
            above = state.above(self.current.master)
            self._move(max(min(even, halfway), above), again=self.current.master.thinned)

    def _move(self, radius: float, again: bool = False) -> None:
        """Go to a master at this radius. With `again`, build a new one even for the same radius."""
        state, current, before = self.state, self.current, self.state.work.done
        if state.goal.radius is None:
            if radius >= state.value or math.isinf(radius):
                radius = state.radii.below(state.value)
            radius = state.radii.at_most(max(radius, state.bound))
        if radius == current.radius and not again:
            return
        master = state.masters.build(radius, self._random, current.lp, current.solution)
        lp = state.relax(master, current.lp)
        if not is_single_stage(state, lp):
            state.work.advance(lp, 3)
            if master.thinned:
                state.prove(master, state.masters.price(master, lp))
        with self._lock:
            limits, unbound = state.pool.limits, state.builder.unbound
            solution = moved(self.current.solution, lp.cover, master.balls, limits, unbound)
            self.current, self._checked = GuidedSolution.of(master, solution, lp), None
            self._built_at, self._building = state.work.done, state.work.done - before
            self._swept, self._cost_before, self._sweeps = 0.0, math.inf, 0
            self._offer_below = math.inf


def is_single_stage(state: SearchState, lp: CoverLP) -> bool:
    """Whether the cover is an ordinary one: no constraint, and nothing worth leaving for later."""
    return state.pool.absent and not len(lp.cover.option_cost)
