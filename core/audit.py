"""Plugins decide, core judges: no plan passes that breaks its budget, factor or constraints."""

import json
import math

import numpy as np
from attrs import evolve

from stagecover.core.arrays import Indices
from stagecover.core.distances.triangle import find_shortcut
from stagecover.core.errors import Undecided
from stagecover.core.evaluation import (
    Plan,
    evaluate_outliers,
    evaluate_plan,
    stage1_radii,
    tightest_reach,
)
from stagecover.core.model.goal import Goal
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.protocols import Infeasible, Outcome, Strategy
from stagecover.core.recourse import known_sites, recourse
from stagecover.core.residual import budget_left, committed_cost, restored
from stagecover.core.run import Run, governed
from stagecover.core.solver import Solver, blame
from stagecover.core.tolerance import fits


@governed(None)
def audit(
    solver: Solver, problem: Problem, strategy: object, budget: float, radius: float | None = None
) -> Plan:
    """Measure a strategy that should fit `budget`, and keep to `radius` or else to its factor.

    A breach raises `PluginError`, unless distances that are no metric can explain it. Then a plan
    that only reaches too far is kept, and one that overspends raises `Undecided`.
    """
    if not isinstance(strategy, Strategy):
        raise solver.fault(f"returned a {type(strategy).__name__}, not a Strategy or Infeasible")
    if not problem.allows(known_sites(solver, problem, strategy.stage1)):
        raise solver.fault("broke a constraint on the stage-I sites", "constraints")
    try:
        json.dumps(dict(strategy.state), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise solver.fault(f"returned a state that is not plain JSON ({error})") from error
    reach = solver.stretch * strategy.radius if radius is None else radius
    if problem.scenarios:
        plan = evaluate_plan(problem, strategy, _stage2(solver, problem, strategy))
    else:
        plan = evaluate_outliers(problem, strategy, reach)
    if fits(plan.cost, budget) and fits(plan.radius, reach):
        return plan
    breach, promise = _breach(problem, plan, budget, reach)
    worst_first = np.argsort(-stage1_radii(problem, strategy), kind="stable")
    needs_metric = radius is None and solver.stretch > 1
    if not needs_metric or find_shortcut(problem.distances, worst_first) is None:
        raise solver.fault(breach, promise)
    if fits(plan.cost, budget) and math.isfinite(plan.radius):
        return plan
    raise Undecided(f"the distances break the triangle inequality, and so {solver.name} {breach}")


def audit_recourse(
    solver: Solver, problem: Problem, plan: Plan, scenario: Scenario, sites: Indices
) -> None:
    """Raise `PluginError` if a later response misses the factor, and the data cannot explain it."""
    service, radius = problem.service, plan.strategy.radius
    near = scenario.clients
    if problem.standard.share is None:
        near = np.setdiff1d(near, service.out_of_reach(scenario, radius))
    if not service.attainable(reachable := evolve(scenario, clients=near), radius):
        return
    lengths = service.nearest(reachable, opened := np.concatenate([plan.stage1, sites]))[1]
    worst, reach = service.least_radius(reachable, opened), solver.stretch * radius
    if fits(worst, reach):
        return
    if solver.stretch == 1 or find_shortcut(problem.distances, near[np.argsort(-lengths)]) is None:
        raise solver.fault(f"{_overreach(worst, reach)} in the scenario {scenario.name!r}")


def _breach(problem: Problem, plan: Plan, budget: float, reach: float) -> tuple[str, str]:
    """What a rejected plan did, and which promise that breaks.

    Outliers' penalties that a wider radius would avoid are a matter of the factor, not the budget.
    """
    if fits(plan.cost, budget):
        return _overreach(plan.radius, reach), "radius-factor"
    if not problem.scenarios and fits(plan.stage1_cost, budget):
        needed = tightest_reach(problem, plan.strategy, budget)
        if math.isfinite(needed):
            fitting = f"needs radius {needed:.9g} to fit a budget of {budget:.9g}"
            return f"{fitting}, where its declared factor allows {reach:.9g}", "radius-factor"
    return f"spent {plan.cost:.9g} of a budget of {budget:.9g}", "budget"


def _overreach(radius: float, reach: float) -> str:
    if math.isinf(radius):
        return "left a scenario short of the standard at every radius"
    return f"reached {radius:.9g}, where its declared factor allows {reach:.9g}"


def _stage2(solver: Solver, problem: Problem, strategy: Strategy) -> list[Indices]:
    if strategy.stage2 is None and solver.guarantee.psi is not None:
        return [recourse(solver, problem, strategy, scenario) for scenario in problem.scenarios]
    if strategy.stage2 is None or len(strategy.stage2) != len(problem.scenarios):
        raise solver.fault("did not return stage-II sites for each scenario")
    return [known_sites(solver, problem, sites) for sites in strategy.stage2]


def attempt(
    solver: Solver, problem: Problem, radius: float, budget: float, run: Run
) -> Plan | Infeasible:
    """Ask a solver the decision problem, for one radius and one budget, and audit its answer.

    Parameters
    ----------
    solver : Solver
    problem : Problem
    radius, budget : float
    run : Run

    Returns
    -------
    Plan or Infeasible
        A plan has the solver's `strategy`, and the `radius` and `cost` that core measured.

    Raises
    ------
    Undecided
        If the solver has neither a plan nor a proof, or time is up.
    PluginError
        If the solver raises, or its plan fails the audit.
    """
    run.check()
    if not fits(problem.floor, radius):
        return Infeasible(math.inf)
    if not fits(paid := committed_cost(problem), budget):
        return Infeasible(paid)
    radius, left = max(radius, problem.floor), budget_left(problem, budget)
    with blame(solver.name), governed(run):
        if problem.scenarios:
            answer = solver.algorithm.solve(problem.residual, radius, left, run)
        else:
            sites = solver.algorithm.solve_outliers(problem.residual, radius, left, run)
            answer = sites if isinstance(sites, Infeasible) else Strategy(radius, sites)
    answer = restored(problem, answer)
    if isinstance(answer, Infeasible):
        return evolve(answer, needed=max(answer.needed, budget))
    if isinstance(answer, Strategy) and answer.radius != radius:
        raise solver.fault(f"answered for radius {answer.radius} when asked for {radius}")
    return audit(solver, problem, answer, budget)


def optimize(solver: Solver, problem: Problem, goal: Goal, run: Run) -> tuple[Plan | None, float]:
    """Let an `Optimizer` run its own search, and audit its plan.

    Parameters
    ----------
    solver : Solver
    problem : Problem
    goal : Goal
    run : Run

    Returns
    -------
    plan : Plan or None
        As from `attempt`.
    bound : float
        The solver's proven bound on the goal's objective.

    Raises
    ------
    Undecided, PluginError
        As in `attempt`.
    """
    budget, paid = math.inf if goal.budget is None else goal.budget, committed_cost(problem)
    if not fits(paid, budget):
        return None, 0.0 if goal.max_share else math.inf if goal.radius is None else paid
    left = goal if goal.budget is None else evolve(goal, budget=budget_left(problem, budget))
    added = 0.0 if goal.radius is None or goal.max_share else paid
    with blame(solver.name), governed(run), run.counting(added):
        outcome = solver.algorithm.optimize(problem.residual, left, run)
    if not isinstance(outcome, Outcome):
        raise solver.fault(f"returned a {type(outcome).__name__}, not an Outcome")
    strategy = restored(problem, outcome.strategy)
    plan = None if strategy is None else audit(solver, problem, strategy, budget, goal.radius)
    return plan, max(0.0, outcome.bound) + added
