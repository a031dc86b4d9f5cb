"""The full integer program, for every variant of both problems and every standard.

Guarantee: the optimum, given the time. Under a limit: its best plan, and a bound from the
programs and relaxations that were disproved. Its time can grow exponentially.
"""

import math
from contextlib import suppress
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import (
    Infeasible,
    OutlierProblem,
    Problem,
    Run,
    Scenario,
    Strategy,
    TwoStageProblem,
)
from stagecover.core.arrays import Indices
from stagecover.core.errors import OutOfTime, TooLarge
from stagecover.core.evaluation import open_now
from stagecover.core.extensive_form import reserve_program
from stagecover.core.model.goal import Goal
from stagecover.core.protocols import Outcome
from stagecover.core.search import most_spend, rough_radius
from stagecover.core.second_stage import cheapest_sites
from stagecover.plugins.exact.postsolve import as_planned, with_recourse
from stagecover.plugins.exact.programs import affordable, cheapest, decide, relaxed_cost
from stagecover.plugins.exact.radius import LP_SHARE, smallest_radius
from stagecover.plugins.exact.share import LargestShare
from stagecover.plugins.exact.start import POLICIES, greedy_run

RECOURSE_SHARE: Final = 0.15
"""Of a time limit, the part kept for making each scenario's stage II as cheap as it can be."""


class Exact:
    def solve(
        self, problem: TwoStageProblem, radius: float, budget: float, run: Run
    ) -> Strategy | Infeasible:
        answer = decide(problem, radius, budget, run)
        if isinstance(answer, Infeasible):
            return answer
        return with_recourse(problem, evolve(answer[0], radius=radius), run)

    def solve_outliers(
        self, problem: OutlierProblem, radius: float, budget: float, run: Run
    ) -> Indices | Infeasible:
        answer = decide(problem, radius, budget, run)
        return answer if isinstance(answer, Infeasible) else answer[0].stage1

    def optimize(self, problem: Problem, goal: Goal, run: Run) -> Outcome:
        # Under a standard, the program leaves some scenarios with sites that they do not need.
        limited = math.isfinite(run.remaining) and not problem.plain
        main = evolve(run, time_limit=(1 - RECOURSE_SHARE) * run.remaining) if limited else run
        strategy: Strategy | None
        if not problem.few_pairs:
            reserve_program(problem, goal.radius or rough_radius(problem, goal.budget or 0), 0)
        if goal.radius is None:
            search = smallest_radius(problem, goal.budget or 0, main)
            if search.too_large and search.best is None:
                raise TooLarge(search.doubt)
            if search.too_large:
                run.notes.append(f"The search left some cases open: {search.doubt}.")
            strategy, bound = search.best, search.bound
        elif goal.max_share:
            largest = LargestShare(problem, goal.radius, goal.budget or 0, main)
            largest.search()
            problem = problem.with_share(largest.share)
            strategy, bound = largest.best, largest.bound
        else:
            strategy, bound = _lowest_cost(problem, goal.radius, goal.budget, main)
        if strategy is not None and problem.scenarios:
            try:
                strategy = with_recourse(problem, strategy, run)
            except OutOfTime:
                strategy = as_planned(problem, strategy)
        return Outcome(strategy, bound)

    def extend(self, problem: Problem, strategy: Strategy, scenario: Scenario) -> Indices:
        """The cheapest sites that serve the scenario beside those of stage I."""
        if (kept := strategy.state.get(scenario.fingerprint)) is not None:
            return np.array(kept, dtype=np.intp)
        need = problem.service.requirement(scenario, strategy.radius)
        return cheapest_sites(need, open_now(problem, strategy), scenario.prices(problem.sites))[0]


def _lowest_cost(
    problem: Problem, radius: float, budget: float | None, run: Run
) -> tuple[Strategy | None, float]:
    """The program's plan, or a greedy one if the program was stopped with nothing better."""
    plans, part = [], greedy_run(problem, run)
    with suppress(OutOfTime):
        for policy in POLICIES:
            plans.append(affordable(problem, policy(problem, radius, part), budget))
    start = min(filter(None, plans), key=lambda plan: plan.cost, default=None)
    if start is not None and budget is not None:
        return start.strategy, 0.0
    relaxed, known = 0.0, start.cost if start else budget or most_spend(problem)
    if math.isfinite(run.remaining):
        # An integer program that is stopped inside its first LP proves nothing, but an LP does.
        with suppress(OutOfTime):
            brief = evolve(run, time_limit=LP_SHARE * run.remaining)
            relaxed = max(0.0, relaxed_cost(problem, radius, known, brief))
    run.report("solving the integer program", start.cost if start else None, relaxed)
    try:
        found, bound = cheapest(problem, radius, budget, run, known=known)
    except OutOfTime as reason:
        if start is None:
            raise
        run.notes.append(f"The search left some cases open: {reason}.")
        found, bound = None, 0.0
    bound = max(bound, relaxed)
    best = min(filter(None, [found, start]), key=lambda plan: plan.cost, default=None)
    return (None, bound) if best is None else (best.strategy, bound)
