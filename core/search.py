"""Binary search over the radius or the budget, around any solver of the decision problem.

The decision problem asks for a plan within one radius and one budget. An attempt at it gives a
plan, proves that there is none, or raises `Undecided`. Only a proof moves the lower bound.
"""

import math
from collections.abc import Callable, Iterator
from typing import Final, Generic, TypeVar

import numpy as np
from attrs import define

from stagecover.core.arrays import Floats, spread
from stagecover.core.cluster import greedy_cluster
from stagecover.core.errors import OutOfTime, TooLarge, Undecided
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.protocols import Infeasible
from stagecover.core.residual import committed_cost
from stagecover.core.run import Run, governed
from stagecover.core.tolerance import BALL, GAP

T = TypeVar("T")
ROUGH_CLIENTS: Final = 2_000
ROUGH_PAIRS: Final = 500_000


@define
class Bracket(Generic[T]):
    """The best success so far, the radius or cost at which it holds, and the proven bound."""

    bound: float = 0.0
    best: T | None = None
    value: float = math.inf
    doubt: str | None = None
    """Why some attempt was undecided."""
    too_large: bool = False
    """Whether the search ended at a step that would not fit its limits."""
    shown: Callable[[T], float] | None = None
    """The figure for progress, where a plan may reach farther than the radius that was tried."""

    def report(self, run: Run, message: str) -> None:
        value = None
        if self.best is not None:
            value = self.shown(self.best) if self.shown else self.value
        run.report(message, value, self.bound)

    def within_gap(self, gap: float) -> bool:
        return self.value <= self.bound * (1 + gap)


def candidate_radii(problem: Problem, widest: float) -> Floats:
    """The radii up to `widest` at which the ball of some client that matters grows.

    Parameters
    ----------
    problem : Problem
    widest : float

    Returns
    -------
    array of float
        In increasing order, from the problem's `floor`.
    """
    balls = problem.balls(widest).take(problem.demand)
    radii = np.unique(np.append(balls.distances, problem.floor))
    return radii[radii >= problem.floor]


def widening(problem: Problem, start: float, run: Run) -> Iterator[Floats]:
    """The candidate radii from `start` on, in growing batches, so that balls stay small."""
    widest, reach, done = problem.widest_radius, start, -1.0
    while True:
        with governed(run):
            radii = candidate_radii(problem, reach)
        if len(fresh := radii[(radii > done) & (radii * (1 + BALL) >= start)]):
            yield fresh
            done = float(fresh[-1])
        if reach >= widest:
            return
        reach = min(widest, max(2 * reach, widest / 2**14 if reach == 0 else 0))


def search_radius(
    problem: Problem,
    attempt: Callable[[float], tuple[T, float] | Infeasible],
    run: Run,
    search: Bracket[T] | None = None,
) -> Bracket[T]:
    """Widen until `attempt` succeeds, then bisect; or go on from an earlier `search`.

    A success comes with the radius that it holds for: the one tried, or a smaller one. Success
    need not be monotone below the optimum, but every radius from the optimum on succeeds.

    Parameters
    ----------
    problem : Problem
    attempt : callable
        For a radius, it gives a pair of any success and that radius; or `Infeasible`; or it
        raises `Undecided`.
    run : Run
    search : Bracket, optional

    Returns
    -------
    Bracket
        With the `best` success, its radius as `value`, the proven `bound`, and any `doubt` in
        words.
    """
    search = search or Bracket(problem.floor)
    disproved = False  # whether `search.bound` is itself a radius that was disproved
    try:
        for radii in widening(problem, search.bound, run):
            if disproved:
                search.bound = float(radii[0])
            low, high = 0, int(np.searchsorted(radii, search.value))
            step = high - 1 if high == len(radii) else high // 2
            disproved = False
            while low < high and not search.within_gap(run.gap):
                radius = float(radii[step])
                search.report(run, f"trying radius {radius:.6g}")
                answer = _try(attempt, radius, search)
                if isinstance(answer, tuple):
                    search.best, search.value = answer
                    high = min(step, int(np.searchsorted(radii, search.value)))
                else:
                    low = step + 1
                    if answer is not None:
                        disproved = low == len(radii)
                        search.bound = float(radii[min(low, len(radii) - 1)])
                step = (low + high) // 2
            if search.value <= radii[-1] or search.within_gap(run.gap):
                return search
    except OutOfTime as reason:
        search.doubt, search.too_large = str(reason), isinstance(reason, TooLarge)
        return search
    if disproved:
        search.bound = math.inf
    return search


def rough_radius(problem: Problem, budget: float) -> float:
    """A radius that a search for this budget must reach: for refusing a size, not as a bound.

    Clients whose balls are disjoint share no site, so each costs at least its cheapest one.
    """
    sample, sites = spread(problem.demand, ROUGH_CLIENTS), problem.sites
    chance = np.zeros(len(problem.clients))
    for scenario in problem.scenarios:
        chance[scenario.clients] += (
            0 if scenario.costs else scenario.probability * scenario.cost_factor
        )
    reached, radius = problem.floor, max(problem.floor, problem.widest_radius / 2**20)
    while problem.plain and radius < problem.widest_radius:
        if len(sample) * problem.mean_ball(sample, radius) > ROUGH_PAIRS:
            sample = spread(sample, len(sample) // 4 + 1)
        balls, rows = (
            problem.balls_of(sample, radius, np.arange(len(sites))),
            np.arange(len(sample)),
        )
        later = chance[sample] * np.nan_to_num(balls.cheapest(sites.recourse_cost)[1], posinf=0)
        least = np.minimum(balls.cheapest(sites.cost)[1], later + problem.penalties[sample])
        if least[greedy_cluster(balls, rows, -1.0 * balls.sizes).leaders].sum() <= budget:
            break
        reached, radius = radius, 1.5 * radius
    return reached


def search_budget(
    problem: Problem, attempt: Callable[[float], tuple[T, float] | Infeasible], run: Run
) -> Bracket[T]:
    """Lower the budget until `attempt`, whose success comes with its cost, can do no better.

    Halving alternates with asking for a hair less than the best, which often ends it at once.
    """
    search: Bracket[T] = Bracket()
    budget, low, tries = most_spend(problem), 0.0, 1
    try:
        while search.value > low * (1 + max(GAP, run.gap)):
            search.report(run, f"trying budget {budget:.6g}")
            answer = _try(attempt, budget, search)
            if isinstance(answer, tuple):
                search.best, search.value = answer
            elif answer is None:
                low = budget
            else:
                low = search.bound = max(budget, answer.needed)
            if search.best is None:
                break
            tries += 1
            budget = (low + search.value) / 2 if tries % 2 else search.value * (1 - GAP / 2)
            if tries == 3 and low == 0:
                budget = 0.0  # halving would never get there
    except OutOfTime as reason:
        search.doubt = str(reason)
    return search


def _try(
    attempt: Callable[[float], tuple[T, float] | Infeasible], at: float, search: Bracket[T]
) -> tuple[T, float] | Infeasible | None:
    try:
        return attempt(at)
    except OutOfTime:
        raise
    except Undecided as reason:
        search.doubt = str(reason)
        return None


def most_spend(problem: Problem) -> float:
    """A budget that is enough at any radius from the floor on: that of doing nothing now."""
    everything = (scenario.prices(problem.sites).sum() for scenario in problem.scenarios)
    return committed_cost(problem) + math.fsum(problem.penalties) + problem.risk.of(everything)


def least_spend(problem: Problem) -> float:
    """A bound on cost at any radius: one site opens now, or else one in every scenario."""
    if problem.residual is not problem:
        return committed_cost(problem) + least_spend(problem.residual)
    one_site = (
        s.prices(problem.sites).min() * _needs_a_site(problem, s) for s in problem.scenarios
    )
    waiting = math.fsum(problem.penalties) + problem.risk.of(one_site)
    allowed = (site for site in np.argsort(problem.sites.cost) if problem.rules.allows([site]))
    return min(waiting, next((float(problem.sites.cost[site]) for site in allowed), math.inf))


def _needs_a_site(problem: Problem, scenario: Scenario) -> bool:
    share = problem.standard.share
    return bool(
        len(scenario.clients) if share is None else share and problem.service.demand(scenario).any()
    )
