"""The smallest radius: a greedy plan from above, the LP from below, integer programs between."""

import math
from functools import partial
from typing import Final

from attrs import evolve

from stagecover.core import Infeasible, Problem, Run, Strategy, Undecided, fits
from stagecover.core.search import Bracket, search_radius
from stagecover.plugins.exact.programs import affordable, decide, relaxed_cost, tightened
from stagecover.plugins.exact.start import POLICIES, Policy, greedy_run

SHARES: Final = (0.25, 0.5, 1.0)
"""Of the time left, the part that one integer program gets in each pass over the radii."""
LP_SHARE: Final = 0.4
LP_PRECISION: Final = 0.005


def smallest_radius(problem: Problem, budget: float, run: Run) -> Bracket[Strategy]:
    """Bisect, passing over radii that take too long, then come back to them with the time left."""
    search: Bracket[Strategy] = Bracket(problem.floor)
    for policy in POLICIES:
        if search.best is None:
            part = greedy_run(problem, run)
            search_radius(problem, partial(_greedy, policy, problem, budget, part), part, search)
    if math.isfinite(run.remaining):
        search.bound = _relaxed_radius(problem, budget, run, search)

    def attempt(share: float, radius: float) -> tuple[Strategy, float] | Infeasible:
        return decide(problem, radius, budget, run, share * run.remaining)

    for share in SHARES:
        if not search.within_gap(run.gap) and run.remaining > 0 and not search.too_large:
            search_radius(problem, partial(attempt, share), run, search)
    return search


def _greedy(
    policy: Policy, problem: Problem, budget: float, run: Run, radius: float
) -> tuple[Strategy, float]:
    run.check()
    plan = affordable(problem, policy(problem, radius, run), budget)
    if plan is None:
        raise Undecided("a greedy plan that does not fit proves nothing")
    return tightened(plan)


def _relaxed_radius(problem: Problem, budget: float, run: Run, found: Bracket[Strategy]) -> float:
    """A bound on the radius. Integer programs that a time limit cuts short seldom give one."""
    brief = evolve(run, time_limit=LP_SHARE * run.remaining, gap=LP_PRECISION, progress=None)
    relaxed: Bracket[bool] = Bracket(problem.floor)

    def attempt(radius: float) -> tuple[bool, float] | Infeasible:
        evolve(found, bound=relaxed.bound).report(run, f"relaxing radius {radius:.6g}")
        cost = relaxed_cost(problem, radius, budget, brief)
        return (True, radius) if fits(cost, budget) else Infeasible(cost)

    return search_radius(problem, attempt, brief, relaxed).bound
