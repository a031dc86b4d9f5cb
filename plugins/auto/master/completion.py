"""Completion: from a solution that misses some rows to a plan for all of them.

The plan keeps the solution's stage I, and the recourse serves whoever that misses. That costs more
than the solution did, so with a budget the radius is widened a little to pay for it.
"""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Final

import numpy as np

from stagecover.core import Indices, Mask, fits
from stagecover.core.arrays import mask_of
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.primal.recentring import recentred
from stagecover.plugins.auto.radii import ELASTICITY
from stagecover.plugins.auto.recourse import cover_event
from stagecover.plugins.auto.recourse_evaluation import stage1_of, stage2_costs
from stagecover.plugins.auto.solution import CoverSolution
from stagecover.plugins.auto.state import SearchState

SHARE: Final = 0.5
"""The most of all work that goes to completions."""
HEAVY: Final = 400_000
"""With more rows than this left to the recourse, a pilot of some scenarios chooses the radius."""
PILOT: Final = 8
"""It has one scenario of this many."""
AMPLE: Final = 10
"""With time left for this many completions, the recourse may take a few times as long."""
FIRST_SAVING: Final = 0.08
"""At a given radius, moving sites aims to save this share of the cost, and less as that fails."""
RIPE: Final = 1.2
FEW_SITES: Final = 30
"""Beyond a few sites, recentring waits until nobody is missed at `RIPE` times the radius."""


class Completion:
    def __init__(self, state: SearchState, random: np.random.Generator | None = None) -> None:
        """Without `random`, it does no search of its own."""
        self.state, self._random, self._spent = state, random, 0.0
        self._allowance = 0.1
        """How much wider the radius should be than the solution's own cost suggests."""
        self._level = 0
        """The recourse's level of effort after a pilot."""
        self._bias = 1.01
        """The whole plan's cost over the pilot's forecast, when they were last compared."""

    def offer(self, solution: CoverSolution, radius: float, reach: float) -> None:
        """For a solution of a master at `radius`, which misses nobody at `reach`."""
        state, cost, before = self.state, solution.cost, self.state.work.done
        if self._spent > SHARE * before and state.best is not None:
            return
        movable = state.pool.absent and bool(state.builder.scenarios)
        if state.goal.radius is not None and movable and not len(solution.cover.option_cost):
            self._keep_to(solution, radius)
        elif state.goal.radius is not None:
            if cost < state.value and fits(cost, state.budget):
                state.try_sites(solution.opened, radius)
        elif not len(solution.cover.option_cost):
            if reach < state.value and fits(cost, state.budget):
                state.try_sites(solution.opened, reach)
            # With many sites and deep holes, more rounds of the master gain faster.
            ripe = reach < RIPE * radius or solution.opened.sum() <= FEW_SITES
            if fits(cost, state.budget) and movable and ripe:
                for opened, found in self._recentred(solution.opened, state.budget, state.value):
                    if found < state.value:
                        state.try_sites(opened, found)
        elif solution.cover.site_cost[solution.opened].sum() <= state.budget > 0:
            self._widen(solution, radius, reach)
        self._spent += state.work.done - before

    def _keep_to(self, solution: CoverSolution, radius: float) -> None:
        """With no stage II worth having: open more sites for those missed, or else move some."""
        state, problem = self.state, self.state.problem
        if solution.cost >= state.value or not fits(solution.cost, state.budget):
            return
        opened = solution.opened | state.builder.free
        lengths = problem.nearest(np.flatnonzero(opened), problem.demand)[1]
        missed = problem.demand[lengths > radius * (1 + BALL)]
        opened[cover_event(problem, missed, radius, problem.sites.cost, 0, state.work.spend)] = True
        state.try_sites(opened & (~state.builder.free | solution.opened), radius)
        step = FIRST_SAVING
        while self._random is not None and step * state.value > solution.cover.site_cost.min() / 2:
            budget = min(state.value * (1 - step), state.budget)
            for moved, found in self._recentred(opened, budget, radius):
                if found <= radius:
                    state.try_sites(opened := moved, radius)
                    break
            step /= 1 if fits(state.value, budget) and not state.work.over else 2
            if step < FIRST_SAVING / 32:
                return

    def _recentred(
        self, opened: Mask, budget: float, to_beat: float
    ) -> Iterator[tuple[Mask, float]]:
        state = self.state
        if self._random is not None:
            sites = np.flatnonzero(opened | state.builder.free)
            for moved, radius in recentred(
                state.problem, sites, state.masters.cell, budget, to_beat, self._random, state.work
            ):
                yield mask_of(moved, len(opened)), radius

    def _widen(self, solution: CoverSolution, radius: float, reach: float) -> None:
        state, growth = self.state, (solution.cost / self.state.budget) ** ELASTICITY
        even = radius * growth or reach
        wider = min(even * (1 + self._allowance), reach * max(1.0, growth))
        wider = max(radius, min(wider, 0.7 * state.value + 0.3 * even))
        pilot = self._pilot(solution, wider) if wider < state.value else None
        with nullcontext() if pilot is None else state.work.all_threads:
            forecast = math.nan
            if pilot is not None:
                work = state.work
                self._level |= not work.counted and 0 < AMPLE * work.evaluation < work.remaining
                wider, forecast = self._forecast(solution, wider, *pilot)
            if wider >= state.value or (pilot and state.work.evaluation > state.work.remaining):
                return
            cost = state.try_sites(solution.opened, wider, self._level if pilot else 0)
        if pilot is not None:
            self._bias = cost / forecast if forecast and cost else 1.0
        factor = 1.0 if pilot else 0.7 if fits(cost, state.budget) else 1.5
        self._allowance = max(wider / even - 1 if even else 0, 0.002) * factor

    def _pilot(self, solution: CoverSolution, radius: float) -> tuple[Indices, float] | None:
        """Some scenarios, and how many times their stage II that of all costs in the solution."""
        builder, cover = self.state.builder, solution.cover
        count, problem = len(builder.scenarios), builder.problem
        if count < 2 * PILOT or len(builder.clients.members) <= HEAVY:
            return None
        waiting = problem.nearest(np.flatnonzero(solution.opened), np.arange(len(problem.clients)))
        if builder.clients.sums(waiting[1] > radius).sum() <= HEAVY:
            return None
        scenario = cover.option_key[solution.taken] // len(cover.site_cost)
        costs = np.bincount(scenario, cover.option_cost[solution.taken], count)
        step = min(PILOT, count // PILOT)
        chosen = np.argsort(builder.clients.sizes, kind="stable")[step // 2 :: step]
        return (chosen, costs.sum() / costs[chosen].sum()) if costs[chosen].any() else None

    def _forecast(
        self, solution: CoverSolution, radius: float, pilot: Indices, scale: float
    ) -> tuple[float, float]:
        """A radius at which the whole plan should just fit, and the pilot's cost there."""
        state = self.state
        scenarios, aim = [state.builder.scenarios[at] for at in pilot], 0.995 * state.budget
        for _ in range(3):
            stage1 = stage1_of(state.builder, solution.opened, radius)
            _, later, _ = stage2_costs(
                state.problem, scenarios, stage1, radius, self._level, state.work
            )
            forecast = state.problem.sites.cost[stage1].sum() + scale * later
            miss = self._bias * forecast / aim
            wanted = max(state.bound, radius * miss**ELASTICITY)
            if wanted in (0, radius):
                break
            if wanted >= 0.995 * state.value:
                return math.inf, forecast
            forecast, radius = forecast * (radius / wanted) ** (1 / ELASTICITY), wanted
            if abs(miss - 1) < 0.03:
                break
        return radius, forecast
