"""From a request to a result: search with a solver, audit its plan, and say what is proved."""

import math
from typing import Final

from attrs import evolve

from stagecover.core import wording
from stagecover.core.audit import attempt, optimize
from stagecover.core.errors import Undecided
from stagecover.core.evaluation import Plan, at_served_share, evaluate_outliers, tightest_reach
from stagecover.core.model.goal import Goal
from stagecover.core.model.problems import Problem
from stagecover.core.protocols import Infeasible, Optimizer
from stagecover.core.result import Result
from stagecover.core.run import Run, governed
from stagecover.core.search import Bracket, least_spend, rough_radius, search_budget, search_radius
from stagecover.core.service.obstacles import obstacle
from stagecover.core.solver import Solver
from stagecover.core.tolerance import ceiling, closed, fits

EXPLAINING_SECONDS: Final = 5.0
"""The most time spent on a better bound for the budget that an infeasible request would need."""


def solve_goal(solver: Solver, problem: Problem, goal: Goal, run: Run) -> Result:
    """Search with a solver for the best plan for a goal, audit it, and say what is proved.

    Parameters
    ----------
    solver : Solver
    problem : Problem
    goal : Goal
    run : Run

    Returns
    -------
    Result
        Its `plan` has the `strategy`, and the `radius`, `cost` and `stage1_cost` that core
        measured.

    Raises
    ------
    PluginError
        If the solver raises, or its plan or its bound fails the audit.
    """
    blank = Result(
        problem=problem,
        goal=goal,
        status="infeasible",
        solver=solver.name,
        chain=solver.chain,
        seed=run.seed,
        made_by=solver,
    )
    run.report("measuring distances", None, None if goal.max_share else 0.0)
    try:
        with governed(None if problem.standard.is_set_cover else run):
            reason = obstacle(problem, goal.radius)
    except Undecided as doubt:
        return evolve(_conclude(blank, solver, Bracket(doubt=str(doubt)), run), seconds=run.elapsed)
    if reason:
        result = evolve(blank, reason=reason)
    elif goal.budget is not None and not fits(least := least_spend(problem), goal.budget):
        result = _too_dear(blank, solver, least, run)
    elif goal.max_share:
        result = _largest_share(blank, solver, run)
    else:
        result = _conclude(blank, solver, _search(solver, problem, goal, run), run)
    notes = tuple(dict.fromkeys([*result.notes, *run.notes]))
    return evolve(result, notes=notes, seconds=run.elapsed)


def _search(solver: Solver, problem: Problem, goal: Goal, run: Run) -> Bracket[Plan]:
    if isinstance(solver.algorithm, Optimizer):
        try:
            plan, bound = optimize(solver, problem, goal, run)
        except Undecided as reason:
            return Bracket(doubt=str(reason))
        return Bracket(bound, plan)

    def at_radius(radius: float) -> tuple[Plan, float] | Infeasible:
        answer = attempt(solver, problem, radius, goal.budget or 0, run)
        return answer if isinstance(answer, Infeasible) else (answer, radius)

    def at_budget(budget: float) -> tuple[Plan, float] | Infeasible:
        answer = attempt(solver, problem, goal.radius or 0, budget, run)
        return answer if isinstance(answer, Infeasible) else (answer, answer.cost)

    if goal.radius is None:
        try:
            with governed(run):
                if not problem.few_pairs:
                    problem.reserve_balls(problem.demand, rough_radius(problem, goal.budget or 0))
        except Undecided as reason:
            return Bracket(problem.floor, doubt=str(reason))
        return search_radius(
            problem, at_radius, run, Bracket(problem.floor, shown=lambda plan: plan.radius)
        )
    if goal.budget is None:
        return search_budget(problem, at_budget, run)
    try:
        answer = at_budget(goal.budget)
    except Undecided as reason:
        return Bracket(doubt=str(reason))
    if isinstance(answer, Infeasible):
        return Bracket(max(answer.needed, math.nextafter(ceiling(goal.budget), math.inf)))
    return Bracket(0.0, *answer)


def _conclude(blank: Result, solver: Solver, search: Bracket[Plan], run: Run) -> Result:
    """Fill in a result with no plan yet, claiming only what the search's bound proves."""
    goal, plan, bound = blank.goal, search.best, search.bound
    if plan is None:
        if goal.budget is not None and goal.radius is None and math.isinf(bound):
            return _too_dear(blank, solver, goal.budget, run)
        if goal.budget is not None and goal.radius is not None and not fits(bound, goal.budget):
            return _too_dear(blank, solver, bound, run)
        stopped = "interrupted" if run.stop.is_set() else "a time or work limit was reached"
        reason = f"{search.doubt or stopped}. That is no proof that none exists"
        proved = bound if blank.objective in ("radius", "cost") else None
        return evolve(blank, status="unknown", reason=reason, lower_bound=proved)

    if plan.outliers is not None and goal.budget is not None:
        reach = max(goal.radius or 0, tightest_reach(blank.problem, plan.strategy, goal.budget))
        plan = evaluate_outliers(blank.problem, plan.strategy, reach)
    found = evolve(blank, plan=plan)
    value, stretched = found.value or 0, found.stretched
    if not stretched and not closed(bound, value):
        claim = f"claimed that no plan is below {bound:.9g}, yet found {value:.9g}"
        raise solver.fault(claim, "lower-bound")
    bound = bound if stretched else min(bound, value)
    optimal = blank.objective is not None and not stretched and closed(value, bound)
    held = closed(plan.radius, solver.stretch * (bound if goal.radius is None else goal.radius))
    held &= blank.objective != "cost" or closed(value, bound)
    return evolve(
        found,
        status="optimal" if optimal else "feasible",
        lower_bound=bound if blank.objective else None,
        guarantee=solver.guarantee.factor if held else None,
        notes=_notes(found, solver, plan, search.doubt, run),
    )


def _largest_share(blank: Result, solver: Solver, run: Run) -> Result:
    """The plan's own share becomes its standard, which is what later events are held to."""
    if not isinstance(solver.algorithm, Optimizer):
        raise solver.fault("declares max-share, which needs a method optimize")
    search = _search(solver, blank.problem, blank.goal, run)
    if search.best is None:
        return _conclude(blank, solver, Bracket(doubt=search.doubt), run)
    problem, plan = at_served_share(blank.problem, search.best, blank.goal.radius or 0)
    share, bound = problem.standard.share or 0, min(1.0, search.bound)
    if not closed(share, bound):
        raise solver.fault(f"claimed that no plan serves over {bound:.9g}, yet found {share:.9g}")
    found = evolve(blank, problem=problem, plan=plan, upper_bound=max(share, bound))
    optimal = closed(bound, share)
    return evolve(
        found,
        status="optimal" if optimal else "feasible",
        guarantee=1 if optimal else None,
        notes=_notes(found, solver, plan, search.doubt, run),
    )


def _notes(
    found: Result, solver: Solver, plan: Plan, doubt: str | None, run: Run
) -> tuple[str, ...]:
    notes, asked, unit = [], found.goal.radius or 0, found.problem.unit
    if found.stretched:
        notes.append(
            f"{solver.name} stretched the radius from the {wording.length(asked, unit)} asked for "
            f"to {wording.length(plan.radius, unit)}. Use the default solver to keep to it."
        )
    if not fits(plan.radius, solver.stretch * plan.strategy.radius):
        notes.append(
            "The distances break the triangle inequality. The data is why the factor "
            f"{solver.stretch:g} of {solver.name} does not hold here."
        )
    if run.stop.is_set():
        notes.append("The search was interrupted. This is the best plan that it had.")
    elif doubt is not None:
        notes.append(f"The search left some cases open: {doubt}.")
    return tuple(notes)


def _too_dear(blank: Result, solver: Solver, needed: float, run: Run) -> Result:
    """An infeasible result, with as good a bound on the budget needed as comes quickly."""
    problem, goal = blank.problem, blank.goal
    assert goal.budget is not None
    if goal.radius is not None or closed(needed, goal.budget):
        radius = problem.widest_radius if goal.radius is None else goal.radius
        brief = evolve(run, time_limit=min(run.remaining, EXPLAINING_SECONDS))
        needed = max(needed, _search(solver, problem, Goal(radius=radius), brief).bound)
    where = "at any radius"
    if goal.radius is not None:
        where = f"to serve within {wording.length(goal.radius, problem.unit)}"
    reason = f"a budget of {wording.number(goal.budget)} is too small {where}"
    if not closed(needed, goal.budget):
        reason += f"; at least {wording.number(needed)} is needed"
    return evolve(blank, reason=reason, budget_needed=needed)
