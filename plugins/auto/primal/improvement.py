"""The primal tasks: an initial solution by LP rounding, then local search until the end."""

import math
from collections.abc import Iterator
from typing import Final

import numpy as np

from stagecover.core import fits
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.dual.branch_and_bound import fixable
from stagecover.plugins.auto.master.completion import Completion
from stagecover.plugins.auto.primal.construction import farthest_first
from stagecover.plugins.auto.primal.diving import Dive
from stagecover.plugins.auto.primal.lns import GuidedSolution, destroy_and_repair, region
from stagecover.plugins.auto.primal.single_stage import SingleStageSearch
from stagecover.plugins.auto.primal.working import WorkingSolution, is_single_stage
from stagecover.plugins.auto.radii import ELASTICITY, radius_for
from stagecover.plugins.auto.solution import repaired, stage1_alone
from stagecover.plugins.auto.state import SearchState

MOST_SITES: Final = 36
MOST_ENTRIES: Final = 2_000_000
SIZE_RANGE: Final = 7
"""A region holds at most that many open sites and entries, and down to this many times fewer."""
PATIENCE: Final = 0.005
"""Row-weighting search counts as one sweep over the map once it takes this share of all work."""
FIRST_ROUNDS: Final = 2
"""Of row generation, at each radius that is tried at the start."""
ALLOWANCE: Final = 1.05
"""What the first careful solution is expected to cost, as a multiple of the LP's value."""


def initial_solution(state: SearchState, random: np.random.Generator) -> GuidedSolution:
    """Find the radius at which good plans should just fit."""
    if state.goal.radius is not None:
        return _round_lp(state, state.goal.radius, None, random)
    problem = state.problem
    if problem.scenarios:
        plan = farthest_first(problem, state.budget, state.pool, state.work)
        if plan is not None:
            state.keep(plan)
    current = _narrowed(state, random)
    while (wider := state.above(current.master)) < state.value:
        cost = ALLOWANCE * state.estimates[current.radius] if state.best else current.solution.cost
        if state.best and cost <= state.budget:
            break
        # A cover grows as the square of the radius, once balls hold more than a site or two.
        most = 4 if len(current.solution.cover.sites_of.members) < 2 * len(problem.demand) else 2
        aim = min(current.radius * min(max(state.growth(cost), 1.05), most), state.value)
        current = _round_lp(state, max(wider, state.radii.below(aim)), current.lp, random)
    for _ in range(2):
        radius = state.radii.at_most(radius_for(state.estimates, state.budget / ALLOWANCE))
        if state.bound <= radius < state.value and abs(radius - current.radius) > 0.01 * radius:
            current = _round_lp(state, radius, current.lp, random)
    return current


def _narrowed(state: SearchState, random: np.random.Generator) -> GuidedSolution:
    """A solution at a radius that is not much too wide: the floor, if masters are small.

    On a large map, the floor would take far more rows than the answer does. So this starts from
    half of the first plan's radius, which is the least that it could be in one stage.
    """
    start = state.value / 2 if state.value < math.inf else 0
    radius, lp = state.bound if state.masters.complete(start) else max(start, state.bound), None
    while True:
        current = _round_lp(state, radius, lp, random)
        cost, lp = ALLOWANCE * state.estimates[radius], current.lp
        if radius <= state.bound or cost >= 0.7 * state.budget:
            return current
        radius *= max((cost / state.budget) ** ELASTICITY, 0.5)
        radius = max(state.radii.at_most(radius) if radius > start / 100 else 0, state.bound)


def _round_lp(
    state: SearchState, radius: float, start: CoverLP | None, random: np.random.Generator
) -> GuidedSolution:
    """A few passes of the LP, and a solution from one look at it."""
    state.masters.seed(radius)
    for _ in range(FIRST_ROUNDS):
        master = state.masters.build(radius, random, start)
        start = lp = state.relax(master, start)
        state.work.advance(lp)
        if fits(lp.bound, 2 * state.budget):
            state.work.advance(lp, 2)
        state.estimates[radius] = max(lp.estimate, lp.bound)
        state.prove(master, state.masters.price(master, lp) if master.thinned else lp)
        near = state.budget / 2.5 < lp.estimate < 1.2 * state.budget
        if not (master.partial and near and state.masters.separate_lp(lp, radius, 0.3, random)):
            break
    cover, opened = lp.cover, Dive(state.work, state.pool, random).glance(lp)
    solution = repaired(stage1_alone(cover, opened), lp.limits, state.builder.unbound)
    if not master.partial:
        state.offer(solution, radius)
        state.try_wider(solution, radius)
    elif state.best is None or not len(cover.option_cost):
        Completion(state).offer(solution, radius, state.masters.separate(solution, radius))
    return GuidedSolution.of(master, solution, lp)


def restart(working: WorkingSolution, random: np.random.Generator) -> Iterator[None]:
    """The first primal task: rebuild the whole of the rough solution, and go on as the others."""
    state, current = working.state, working.current
    if not is_single_stage(state, current.lp):
        everyone = np.ones(current.solution.cover.sites_of.length, dtype=np.bool_)
        working.submit(
            destroy_and_repair(current, everyone, Dive(state.work, state.pool, random)), 1
        )
    yield from improve(working, random)


def improve(working: WorkingSolution, random: np.random.Generator) -> Iterator[None]:
    """A primal task, which improves the working solution until the search ends."""
    state, local_search = working.state, None
    dive = Dive(state.work, state.pool, random)
    while True:
        yield
        current = working.current
        if is_single_stage(state, current.lp):
            if local_search is None or local_search.cover is not current.solution.cover:
                local_search = _local_search(state, current, random)
            before, solution = state.work.done, local_search.advance(state.work)
            working.submit(solution, (state.work.done - before) / (PATIENCE * state.work.done))
        else:
            widest = MOST_SITES / max(1, int(current.solution.opened.sum()))
            widest = min(widest, MOST_ENTRIES / max(1, current.solution.cover.entries))
            share = min(1.0, widest / SIZE_RANGE ** random.random())
            # A limit ties distant places together, and two patches can trade their room in it.
            patches = 1 if state.pool.absent or share == 1 else int(random.integers(1, 3))
            clients = [
                region(current.solution.cover, share / patches, random) for _ in range(patches)
            ]
            working.submit(destroy_and_repair(current, np.any(clients, axis=0), dive), share)


def _local_search(
    state: SearchState, current: GuidedSolution, random: np.random.Generator
) -> SingleStageSearch:
    state.work.spend(50 * current.solution.cover.entries)
    # A partial master's radius is steered by its cost, so every fall in that counts.
    target = math.inf if current.master.partial else state.budget
    usable = fixable(current.lp, min(target, current.solution.cost))[0]
    return SingleStageSearch(current.solution, usable, target, int(random.integers(2**31)))
