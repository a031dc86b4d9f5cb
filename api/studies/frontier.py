"""Radius or share against budget, with the bound beside it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Final, Unpack

import numpy as np
from attrs import evolve, frozen

from stagecover.core import Goal, InputError, Problem, Run, Solver, wording
from stagecover.core.model.constraints import Constraint
from stagecover.core.result import Result, Status, json_number
from stagecover.core.search import least_spend, most_spend
from stagecover.core.service.statement import rivals
from stagecover.core.solving import solve_goal
from stagecover.core.tolerance import closed, fits
from stagecover.registry import Plugin
from stagecover.report.page import Listing
from stagecover.requests import Options, choose, request
from stagecover.running import running
from stagecover.studies.study import (
    NOTHING,
    Study,
    cost_header,
    distinct,
    figure,
    leg,
    percent,
    radius_header,
    share,
    standard_notes,
    with_default_limit,
)

SECONDS_EACH: Final = 10.0
POINTS: Final = 8
MOST_POINTS: Final = 1000
SPAN: Final = 16
"""The largest default budget is at most this many times the smallest."""

FIGURES: Final = (
    *("budget", "status", "radius", "lower_bound", "gap", "unit", "expected_cost", "stage1_cost"),
    *("stage1", "reason", "seconds"),
)


def frontier(
    problem: Problem,
    budgets: Iterable[float] | None = None,
    *,
    points: int = POINTS,
    radius: float | str | None = None,
    constraints: Iterable[Constraint] = (),
    solver: str | Plugin | None = None,
    **options: Unpack[Options],
) -> "Frontier":
    """The smallest radius for each budget. Neither it nor its bound ever rises with the budget.

    Parameters
    ----------
    problem : TwoStageProblem
        From `load`.
    budgets : iterable of float, optional
        By default, round numbers up to where more money buys nothing.
    points : int, default 8
        The most budgets to choose.
    radius : float or str, optional
        With `serve="max"`, it asks for the largest share within this radius, for each budget.
    constraints, solver
        As in `solve`.
    **options
        The choices of sites, the standard and the limits, as in `solve`.
        Each budget has `time_limit` to itself, 10 s by default.

    Returns
    -------
    Frontier
        `results` has a `Result` for each budget. It prints as a table, and has `rows()`,
        `to_dict()` and `save(folder)`.

    Raises
    ------
    InputError
        If the request is wrong, or the solver does not take this problem.
    PluginError
        If the solver raises, or its plan fails the audit.

    Examples
    --------
    >>> import stagecover
    >>> points = [(0, 0), (3, 4), (10, 0), (13, 4)]
    >>> problem = stagecover.load(clients=points, scenarios=[[0, 1], [2, 3]])
    >>> [each.radius for each in stagecover.frontier(problem, [2, 4], solver="exact").results]
    [5.0, 0.0]
    """
    problem, goal, limits = request(problem, 0, radius, constraints, options)
    if radius is not None and not goal.max_share:
        raise InputError("a frontier finds the radius, so --radius goes only with --serve max")
    goals = None if budgets is None else [evolve(goal, budget=b) for b in sorted(set(budgets))]
    if not 1 <= (count := points if goals is None else len(goals)) <= MOST_POINTS:
        raise InputError(f"a frontier has from 1 to {MOST_POINTS:,} budgets, not {count:,}")
    with running(**limits) as run:
        run = with_default_limit(run, SECONDS_EACH)
        chosen = choose(solver, problem.kind, problem.features | goal.features, run)
        spare = []
        if goals is None:
            utmost = _at_largest_share(problem, goal.radius or 0) if goal.max_share else problem
            spare = _at_the_floor(chosen, utmost, goal.radius, run)
            goals = [evolve(goal, budget=b) for b in _default_budgets(utmost, spare, points)]
        found = [
            solve_goal(chosen, problem, goal, leg(run, f"budget {figure(goal.budget)}"))
            for goal in goals
        ]
    if goal.max_share:
        results = [_improved_share(own, found, found[at:]) for at, own in enumerate(found)]
    else:
        results = [_improved(own, [*found, *spare], found[at:]) for at, own in enumerate(found)]
    return Frontier(problem=problem, results=tuple(results))


def _at_largest_share(problem: Problem, radius: float) -> Problem:
    """The problem that asks for all that any budget can serve within `radius`."""
    needs = (problem.service.requirement(each, radius) for each in problem.scenarios)
    return problem.with_share(min(need.largest_share for need in needs))


def _at_the_floor(solver: Solver, problem: Problem, radius: float | None, run: Run) -> list[Result]:
    """A plan for `radius`, or for the smallest that any budget allows, if one is found."""
    if math.isinf(problem.floor):
        return []
    goal = Goal(radius=problem.floor if radius is None else radius)
    result = solve_goal(solver, problem, goal, leg(run, "choosing budgets"))
    return [] if result.plan is None else [result]


def _default_budgets(problem: Problem, at_floor: Sequence[Result], points: int) -> list[float]:
    """Round numbers in equal ratios, since the radius falls fastest at small budgets."""
    if math.isinf(problem.floor):
        return [_round_up(most_spend(problem))]
    least = least_spend(problem)
    high = min([most_spend(problem), *(each.tail_cost or 0 for each in at_floor)])
    if high == 0:
        return [0.0]
    # A stretched plan may cost far less than the floor does, and its bound is then the guide.
    high = max([high, least, *(each.lower_bound or 0 for each in at_floor)])
    spaced = np.geomspace(high, max(least, high / SPAN), points)
    if _whole_costs(problem):
        first, last = max(1, math.ceil(least)), math.ceil(high - 1e-9)
        if last - first < points:
            return list(map(float, range(first, last + 1)))
        spaced = np.append(last, spaced[1:].round().clip(1))
    return sorted(set(map(_round_up, spaced.tolist())))


def _whole_costs(problem: Problem) -> bool:
    """Whether every plan costs a whole number, so that a fraction of a budget buys nothing."""
    prices = [scenario.prices(problem.sites) for scenario in problem.scenarios[:1]]
    costs = np.concatenate([problem.sites.cost, problem.penalties, *prices])
    return len(problem.scenarios) <= 1 and not (costs % 1).any()


def _round_up(value: float) -> float:
    """To two significant digits."""
    if value == 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.3g}")


def _improved(own: Result, others: Sequence[Result], richer: Sequence[Result]) -> Result:
    """A plan serves every budget that it fits, and a proof holds for every smaller budget."""
    budget = own.goal.budget or 0
    bounds = [math.inf if r.status == "infeasible" else r.lower_bound or 0 for r in richer]
    plans = [r for r in (own, *others) if r.plan is not None and fits(r.plan.cost, budget)]
    if not plans:
        if own.status == "infeasible" or max(bounds) < math.inf:
            return own if own.status == "infeasible" else evolve(own, lower_bound=max(bounds))
        reason = richer[bounds.index(math.inf)].reason
        return evolve(own, status="infeasible", reason=reason, lower_bound=None)
    best = min(plans, key=lambda each: (each.radius, each.tail_cost))
    radius, bound = best.radius or 0, max(own.problem.floor, *bounds)
    solver = best.made_by
    assert solver is not None
    if not closed(bound, radius):
        raise solver.fault(
            f"claimed that no plan for a budget of {budget:.9g} has a radius below {bound:.9g}, "
            f"yet found {radius:.9g}"
        )
    return evolve(
        best,
        goal=own.goal,
        status="optimal" if closed(radius, bound) else "feasible",
        lower_bound=min(bound, radius),
        guarantee=solver.guarantee.factor if closed(radius, solver.stretch * bound) else None,
        notes=best.notes if best.goal.radius is None else (),
        seconds=own.seconds,
    )


def _improved_share(own: Result, others: Sequence[Result], richer: Sequence[Result]) -> Result:
    """As `_improved`, where a bound on the share for one budget holds for every smaller one."""
    plans = [r for r in (own, *others) if r.plan and fits(r.plan.cost, own.goal.budget or 0)]
    if not plans:
        return own
    best = max(plans, key=lambda each: each.served or 0)
    served = best.served or 0
    bound = max(served, min(1 if r.upper_bound is None else r.upper_bound for r in richer))
    status: Status = "optimal" if closed(bound, served) else "feasible"
    factor = 1 if status == "optimal" else None
    return evolve(
        best, goal=own.goal, status=status, upper_bound=bound, guarantee=factor, seconds=own.seconds
    )


@frozen(eq=False, kw_only=True, repr=False)
class Frontier(Study):
    """`results` go from the smallest budget to the largest. Each can be saved as a plan."""

    stem: ClassVar[str] = "frontier"

    results: tuple[Result, ...]

    @property
    def _goal(self) -> Goal:
        return self.results[0].goal

    def rows(self) -> list[dict[str, Any]]:
        keys = (
            FIGURES
            if self.problem.plain
            else (*FIGURES[:2], "served", "upper_bound", "tail_cost", *FIGURES[2:])
        )
        return [{key: facts[key] for key in keys} for facts in map(Result.to_dict, self.results)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "problem": self.problem.kind,
            "solver": self.results[0].solver,
            "unit": self.problem.unit,
            "smallest_radius": None if self._goal.max_share else json_number(self.problem.floor),
            "points": self.rows(),
            "notes": list(self.sheet().notes),
        }

    def sheet(self) -> Listing:
        title, first = "The radius that each budget buys", radius_header(self.problem)
        shown, keys = figure, ("radius", "lower_bound")
        if self._goal.max_share:
            within = wording.length(self._goal.radius or 0, self.problem.unit)
            title, first = f"The share that each budget serves within {within}", "Served"
            shown, keys = share, ("served", "upper_bound")
        numbers = ["Budget", first, "Bound", "Gap", cost_header(self.problem), "Sites now"]
        existing = int(self.problem.sites.existing.sum())
        rows = [
            [
                figure(row["budget"]),
                *(shown(row[key]) for key in keys),
                percent(row["gap"]),
                figure(row.get("tail_cost", row["expected_cost"])),
                NOTHING if row["stage1"] is None else f"{len(row['stage1']) - existing:,}",
                row["status"],
            ]
            for row in self.rows()
        ]
        return Listing(title, [*numbers, "Status"], rows, numbers, self._notes())

    def _notes(self) -> list[str]:
        claim = "serves more than" if self._goal.max_share else "has a radius below"
        notes = standard_notes(self.problem, self._goal)
        notes.append(f"No {rivals(self.problem)} within the budget {claim} the bound.")
        if 0 < self.problem.floor < math.inf:
            floor = wording.length(self.problem.floor, self.problem.unit)
            why = (
                "some client has no site nearer"
                if self.problem.plain
                else "not even with every site"
            )
            notes.append(f"No budget brings it below {floor}: {why}.")
        for result in self.results:
            notes += result.notes if result.plan else [result.decision]
        return distinct([*notes, *self.problem.notes])

    def _chart(self) -> Mapping[str, Any] | None:
        rows = [row for row in self.rows() if row["radius"] is not None]
        axis, keys = radius_header(self.problem), ("budget", "radius", "lower_bound")
        if self._goal.max_share:
            axis, keys = "Share served in every scenario", ("budget", "served", "upper_bound")
        names = zip(("budget", "values", "bounds"), keys, strict=True)
        series = {name: [row[key] for row in rows] for name, key in names}
        return (
            {"kind": "curve", "axis": axis, "percent": self._goal.max_share, **series}
            if rows
            else None
        )
