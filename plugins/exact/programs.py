"""One integer program, or its relaxation: what it finds and what it proves at one radius."""

import math
from contextlib import suppress

from attrs import evolve

from stagecover.core import (
    Infeasible,
    Problem,
    Program,
    Run,
    Strategy,
    Undecided,
    fits,
    solve_program,
)
from stagecover.core.errors import OutOfTime
from stagecover.core.evaluation import Plan, evaluate_plan
from stagecover.core.extensive_form import ExtensiveForm, cost_scale, extensive_form
from stagecover.core.lp import Solution
from stagecover.core.lp.lazy_cuts import solve_within_rules


def affordable(problem: Problem, strategy: Strategy, budget: float | None) -> Plan | None:
    """The measured plan, if it keeps to the constraints and the budget."""
    if not problem.rules.allows(strategy.stage1):
        return None
    plan = evaluate_plan(problem, strategy)
    return plan if budget is None or fits(plan.cost, budget) else None


def tightened(plan: Plan) -> tuple[Strategy, float]:
    """A success for the radius search: the strategy, with the radius that it really has."""
    radius = min(plan.strategy.radius, plan.radius)
    return evolve(plan.strategy, radius=radius), radius


def solve_form(
    form: ExtensiveForm, problem: Problem, run: Run, seconds: float, budget: float | None = None
) -> Solution:
    """Solve, and cut off each point that meets the standard only within the solver's tolerance."""
    deadline, bound = run.elapsed + seconds, 0.0

    def solve(program: Program) -> Solution:
        return solve_program(program, run, seconds=deadline - run.elapsed, budget=budget)

    with suppress(OutOfTime):
        while True:
            solution = solve_within_rules(form.program, problem.rules, solve, run)
            bound = max(bound, min(solution.bound, form.ceiling))
            if solution.values is None or not (cuts := form.cuts(solution.values)):
                return evolve(solution, bound=bound)
            if not solution.finished:
                break
            run.tally["service cut added"] += len(cuts)
            for variables in cuts:
                form = evolve(form, program=form.program.with_cut(variables, 1))
    return Solution(None, bound, finished=False)


def cheapest(
    problem: Problem,
    radius: float,
    budget: float | None,
    run: Run,
    seconds: float = math.inf,
    known: float = 0.0,
) -> tuple[Plan | None, float]:
    """The best plan found, or with a budget any that fits it, and a bound on the cost.

    `known` is the cost of some plan, if there is no budget.
    """
    scale = cost_scale(problem, known if budget is None else budget)
    form = extensive_form(problem, radius, integer=True, scale=scale)
    solution = solve_form(form, problem, run, seconds, budget)
    if (values := solution.values) is None:
        return None, solution.bound
    plan = affordable(problem, Strategy(radius, form.stage1(values), form.stage2(values)), budget)
    if plan is None:
        return None, solution.bound
    if (
        budget is None
        and solution.finished
        and form.ceiling < math.inf
        and 0 < 4 * plan.cost < scale
    ):
        # The rows of a tail tell costs apart only near their scale.
        again, bound = cheapest(problem, radius, None, run, seconds, plan.cost)
        plan = min(plan, again or plan, key=lambda each: each.cost)
        return plan, min(max(bound, solution.bound), plan.cost)
    return plan, min(solution.bound, plan.cost)


def decide(
    problem: Problem, radius: float, budget: float, run: Run, seconds: float = math.inf
) -> tuple[Strategy, float] | Infeasible:
    run.check()
    plan, bound = cheapest(problem, radius, budget, run, seconds)
    if plan is not None:
        return tightened(plan)
    if fits(bound, budget):
        raise Undecided("an integer program was not finished in time")
    return Infeasible(bound)


def relaxed_cost(problem: Problem, radius: float, cost: float, run: Run) -> float:
    """A bound from the LP relaxation, even if that was cut short. It matters up to about `cost`."""
    form = extensive_form(problem, radius, integer=False, scale=cost_scale(problem, cost))
    return min(solve_program(form.program, run).bound, form.ceiling)
