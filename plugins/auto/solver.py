"""`auto`: search for a plan and a bound, and fall back on the paper where they stay far apart.

Guarantee: the bound is weak duality or a finished integer program. If the plan is within η times
the bound, that proves the factor η outright. Otherwise the approximation with the best factor η
that applies is run as well, and the better plan is kept.
"""

import itertools
import math
from contextlib import suppress
from typing import Final, cast

from attrs import evolve, frozen

from stagecover.core import (
    Infeasible,
    OutlierProblem,
    Problem,
    Run,
    Scenario,
    Strategy,
    TwoStageProblem,
    Undecided,
    fits,
)
from stagecover.core.arrays import Indices, index_set
from stagecover.core.audit import attempt
from stagecover.core.errors import OutOfTime
from stagecover.core.evaluation import Plan, open_now
from stagecover.core.model.goal import Goal
from stagecover.core.protocols import EfficientlyGeneralizable, Outcome
from stagecover.core.recourse import unserved
from stagecover.core.search import search_radius
from stagecover.core.second_stage import cheapest_sites
from stagecover.core.solver import Solver
from stagecover.core.tolerance import closed
from stagecover.plugins.auto.aggregation import begin
from stagecover.plugins.auto.recourse import cover_balls, cover_event
from stagecover.plugins.auto.recourse_evaluation import EvaluatedPlan
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.search import PrimalDualSearch
from stagecover.plugins.auto.standards.recourse import extension
from stagecover.plugins.auto.state import SearchState
from stagecover.plugins.auto.warm_up import compile_kernels

STRETCHES: Final = (1.0, 1.01, 1.03, 1.06, 1.12, 1.25, 1.5, 2.0)
"""Where the decision problem stays open, these multiples of its radius come before the fallback."""
DECISION_WORK: Final = 100
"""The work for each of them, beside a few dives' worth on a large problem."""
COST_WORK: Final = 20
"""The least work spent on lowering the cost, once the radius is proved."""


@frozen
class Auto:
    fallback: Solver | None = None

    def optimize(self, problem: Problem, goal: Goal, run: Run) -> Outcome:
        compile_kernels(run, problem.plain)
        work = WorkLimit.of(run)
        state, halfway = SearchState(problem, goal, work), run.elapsed + work.remaining / 2
        state.evidence = None if run.evidence is None else ([], [])
        if (search := begin(state)) is None:
            with suppress(OutOfTime):
                state.tighten()
            return state.outcome
        search.resume(lambda: run.elapsed > halfway and self._factor_in_doubt(state))
        if self.fallback is not None and self._factor_in_doubt(state):
            _fall_back(self.fallback, state)
            search.resume()
        if run.evidence is not None and state.evidence is not None:
            run.evidence += itertools.chain(*state.evidence)
        with suppress(OutOfTime):
            state.tighten()
        if state.best and goal.radius is None and closed(state.value, state.bound):
            state.best = _cheaper_at_radius(problem, state.best, work)
        return state.outcome

    def solve(
        self, problem: TwoStageProblem, radius: float, budget: float, run: Run
    ) -> Strategy | Infeasible:
        return self._decide(problem, radius, budget, run)

    def solve_outliers(
        self, problem: OutlierProblem, radius: float, budget: float, run: Run
    ) -> Indices | Infeasible:
        answer = self._decide(problem, radius, budget, run)
        return answer if isinstance(answer, Infeasible) else answer.stage1

    def extend(self, problem: TwoStageProblem, strategy: Strategy, scenario: Scenario) -> Indices:
        if "standard" in strategy.state:
            return extension(problem, strategy, scenario)
        if len(scenario.outages):  # The plan did not foresee any.
            need = problem.service.requirement(scenario, strategy.radius)
            return cheapest_sites(
                need, open_now(problem, strategy), scenario.prices(problem.sites)
            )[0]
        if "fallback" in strategy.state:
            assert self.fallback is not None
            algorithm = cast(EfficientlyGeneralizable, self.fallback.algorithm)
            inner = evolve(strategy, state=strategy.state["fallback"])
            return index_set(algorithm.extend(problem, inner, scenario))
        if stretch := strategy.state.get("stretch"):
            strategy = evolve(strategy, radius=strategy.radius * stretch)
        clients, prices = unserved(problem, strategy, scenario), scenario.prices(problem.sites)
        effort_level = strategy.state.get("care", 0)
        if "care" in strategy.state and "lazy" not in strategy.state:
            # A plan that was saved without that key was costed with every client at once.
            return cover_balls(problem.balls_of(clients, strategy.radius), prices, effort_level)
        return cover_event(problem, clients, strategy.radius, prices, effort_level)

    def _decide(
        self, problem: Problem, radius: float, budget: float, run: Run
    ) -> Strategy | Infeasible:
        compile_kernels(run, problem.plain)
        factor = 1.0 if self.fallback is None else self.fallback.stretch
        for stretch in (each for each in STRETCHES if each <= factor):
            run.check()
            work = WorkLimit.of(evolve(run, time_limit=min(run.remaining, 1e9), progress=None))
            state = SearchState(problem, Goal(budget, radius * stretch), work)
            search = begin(state) if not problem.plain else PrimalDualSearch(state)
            if self.fallback is not None:
                work.most_work = min(work.most_work, DECISION_WORK + 20 * work.done)
            else:
                work.seconds = min(work.seconds, WorkLimit.of(run).remaining)
            if search is not None:
                search.resume()
            if state.best is not None:
                found = state.best.strategy
                return evolve(found, radius=radius, state={**found.state, "stretch": stretch})
            if not fits(state.bound, budget):
                return Infeasible(state.bound)
        if self.fallback is None:
            raise Undecided("auto found neither a plan nor a proof within its limits")
        answer = attempt(self.fallback, problem, radius, budget, run)
        return answer if isinstance(answer, Infeasible) else _from_fallback(answer)

    def _factor_in_doubt(self, state: SearchState) -> bool:
        if self.fallback is None or state.goal.radius is not None:
            return False
        if state.best is not None and not state.masters.complete(state.value / 2):
            return False  # The paper's algorithms list every pair.
        return not fits(state.value, self.fallback.stretch * state.bound)


def _cheaper_at_radius(problem: Problem, best: EvaluatedPlan, spent: WorkLimit) -> EvaluatedPlan:
    """With the radius proved, look briefly for a plan that reaches it for less."""
    units = min(COST_WORK + spent.done / 4, spent.most_work - spent.done)
    run = evolve(
        spent.run, time_limit=min(spent.remaining, 1e9), work_limit=int(units), progress=None
    )
    state = SearchState(problem, Goal(radius=best.reach), WorkLimit.of(run))
    if search := begin(state):
        search.resume()
    return state.best if state.best and state.best.cost < best.cost else best


def _fall_back(fallback: Solver, state: SearchState) -> None:
    problem, left = state.problem, state.work.remaining
    run = evolve(state.work.run, time_limit=left if math.isfinite(left) else None, progress=None)
    run.tally["fallback run"] += 1

    def at_radius(radius: float) -> tuple[Plan, float] | Infeasible:
        if radius < state.bound:
            return Infeasible()
        answer = attempt(fallback, problem, radius, state.budget, run)
        if isinstance(answer, Infeasible):
            return answer
        state.keep(EvaluatedPlan(_from_fallback(answer), answer.cost, answer.radius))
        return answer, radius

    state.raise_bound(search_radius(problem, at_radius, run).bound)


def _from_fallback(plan: Plan) -> Strategy:
    state = {"fallback": dict(plan.strategy.state)}
    return evolve(plan.strategy, stage2=plan.stage2 or None, state=state)
