"""The first solution under a standard, at a radius where the LP says that good plans should fit."""

import math
from typing import Final

import numpy as np

from stagecover.core import Mask, fits
from stagecover.core.arrays import mask_of
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.master.problem import Master
from stagecover.plugins.auto.primal.construction import farthest_first
from stagecover.plugins.auto.primal.diving import Dive
from stagecover.plugins.auto.primal.lns import Guided
from stagecover.plugins.auto.radii import radius_for
from stagecover.plugins.auto.standards.annealing import ServiceAnnealer
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.standards.shares import at_level
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.state import SearchState

ALLOWANCE: Final = 1.08
"""What the first careful solution is expected to cost, as a multiple of the LP's value."""
NEAR: Final = 0.05
LARGE: Final = 2_000_000
"""The LP's value should be this near its aim, or twice as far if it has `LARGE` entries."""
WIDER: Final = 1.3
MOST_TRIES: Final = 12
FIRST_ROUNDS: Final = 2
"""Of cuts, without which the LP knows nothing of capacities."""


class Overloaded(Exception):
    """The search needs a radius at which the standard's rows are too many."""

    def __init__(self, radius: float) -> None:
        self.radius = radius


def first_solution(state: SearchState, random: np.random.Generator) -> Guided[ServiceSolution]:
    if state.goal.radius is not None:
        return _rounded(state, *_relaxed(state, state.goal.radius, None, random), random)
    radius, lp, aim = _first_radius(state), None, state.budget / ALLOWANCE
    for _ in range(MOST_TRIES):
        master, lp = _relaxed(state, radius, lp, random)
        cost = state.estimates[radius]
        if state.single_stage_share(master.cover):
            break  # Annealing finds the share that the budget buys, whatever the level.
        if state.best is None and cost < 1.3 * aim:
            _widen(state, _rounded(state, master, lp, random).solution.opened, radius)
            if state.best is not None and lp.form.model.has_capacity:
                master, lp = _relaxed(state, radius, lp, random)
                cost = state.estimates[radius]
        if cost > aim and min(state.estimates.values()) > aim:
            wanted = max(
                radius * min(max(state.growth(cost * ALLOWANCE), 1.03), 2), state.above(master)
            )
            wanted = wanted if radius else max(wanted, state.problem.widest_radius / 2**10)
        else:
            wanted = radius_for(state.estimates, aim)
        wanted = state.radii.at_most(max(min(wanted, state.value), state.bound))
        near = abs(cost - aim) <= NEAR * aim * (1 + (lp.cover.entries > LARGE))
        if near or wanted in state.estimates or math.isinf(state.bound):
            break
        radius = wanted
    assert lp is not None
    return _rounded(state, master, lp, random)


def _first_radius(state: SearchState) -> float:
    if state.asked.max_share:
        state.try_sites(state.problem.sites.existing, math.inf)
        return state.radii.at_most(1.05 * state.bound)
    # Sites that are spread evenly say about how far the budget goes.
    standard = state.problem.standard
    plain = farthest_first(state.problem, state.budget, state.pool, state.work)
    if plain is not None and standard.capacity is None:
        opened = mask_of(plain.strategy.stage1, len(state.problem.sites))
        _widen(state, opened, max(state.bound, plain.reach * standard.cover / WIDER))
    cheapest = np.argsort(state.problem.sites.cost, kind="stable")[: standard.cover]
    opened, cost = (
        mask_of(cheapest, len(state.problem.sites)),
        state.problem.sites.cost[cheapest].sum(),
    )
    if (
        state.best is None
        and standard.capacity is None
        and state.pool.allow(opened)
        and fits(cost, state.budget)
    ):
        state.try_sites(opened, max(state.bound, state.problem.widest_radius))
    radius = 0 if plain is None else plain.reach / (2 if standard.share is None else 2.7)
    # The guess may be too wide, which is no reason to aggregate.
    radius *= 0.7 if state.masters.load(radius) > 1 >= state.masters.load(0.7 * radius) else 1
    return state.radii.at_most(max(state.bound, radius))


def _widen(state: SearchState, opened: Mask, radius: float) -> None:
    """While there is no plan, try these sites at ever wider radii."""
    growth = WIDER
    for _ in range(4 * fits(state.problem.sites.cost[opened].sum(), state.budget)):
        if state.best is None:
            state.work.spend()
            radius = max(state.bound, growth * radius)
            growth = WIDER * min(max(state.growth(state.try_sites(opened, radius)), 1), 2)


def _relaxed(
    state: SearchState, radius: float, start: CoverLP | None, random: np.random.Generator
) -> tuple[Master, ServiceLP]:
    reach = at_level(state.problem, state.asked, radius)[1]
    if state.masters.load(reach) > 1:
        raise Overloaded(reach)
    master = state.masters.build(radius, random)
    lp = state.relax(master, start)
    assert isinstance(lp, ServiceLP)
    state.work.advance(lp, 1 + (lp.form.risk.tail < 1))
    if fits(lp.bound, 2 * state.budget):
        state.work.advance(lp, 1 + (start is None))
    planned = state.best is not None or state.goal.radius is not None
    for _ in range(FIRST_ROUNDS * (lp.form.model.has_capacity and lp.separable and planned)):
        state.prove(master, lp)
        if fits(lp.bound, 1.5 * state.budget):
            lp = lp.tightened(random, state.work)
            state.work.advance(lp, 3)
    state.estimates[radius] = max(lp.estimate, lp.bound)
    state.prove(master, lp)
    return master, lp


def _rounded(
    state: SearchState, master: Master, lp: ServiceLP, random: np.random.Generator
) -> Guided[ServiceSolution]:
    """A solution from one look at the LP, and a plan from that if there is one to be had."""
    form, opened = lp.form, Dive(state.work, state.pool, random).glance(lp)
    state.work.spend(30 * lp.cover.entries)
    solution = ServiceAnnealer(form, lp.limits, opened, form.slot_key[:0], 0).solution()
    state.offer(solution, master.radius)
    state.try_wider(solution, master.radius)
    return Guided.of(master, solution, lp)
