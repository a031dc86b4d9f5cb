"""Every solver that applies, on the same question."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any, ClassVar, Final, Unpack

from attrs import evolve, frozen

from stagecover.core import Goal, Problem, wording
from stagecover.core.errors import InputError, StagecoverError
from stagecover.core.model.constraints import Constraint
from stagecover.core.result import Result, json_number
from stagecover.core.solving import solve_goal
from stagecover.core.tolerance import closed, relative_gap
from stagecover.registry import Plugin
from stagecover.registry.catalog import Catalog, catalog_with, installed
from stagecover.registry.compose import applicable, chain_for, select
from stagecover.report.page import Listing
from stagecover.requests import Options, request
from stagecover.running import running
from stagecover.studies.own_plan import OwnPlan, compare_own_plan
from stagecover.studies.study import (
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

SECONDS_EACH: Final = 30.0

FIGURES: Final = ("radius", "unit", "expected_cost", "lower_bound", "gap", "guarantee", "seconds")
STANDARD_FIGURES: Final = ("served", "upper_bound", "tail_cost")


def compare(
    problem: Problem,
    *,
    budget: float | None = None,
    radius: float | str | None = None,
    constraints: Iterable[Constraint] = (),
    solvers: Iterable[str | Plugin] | None = None,
    **options: Unpack[Options],
) -> "Comparison | OwnPlan":
    """Ask several solvers what `solve` would ask one. One that fails stops none of the others.

    With `stage1`, it sets that plan beside the best one instead.

    Parameters
    ----------
    problem, budget, radius, constraints
        As in `solve`.
    solvers : iterable of str or Plugin, optional
        By default, all that apply. With `stage1`, at most one.
    **options
        The choices of sites, the standard and the limits, as in `solve`.
        Each solver has `time_limit` to itself, 30 s by default.

    Returns
    -------
    Comparison
        `results` has each solver's `Result`, and `best` the best. It prints as a table, and has
        `rows()`, `to_dict()` and `save(folder)`. With `stage1` it has `own` in place of `results`,
        and the ids to `add` and to `drop`.

    Raises
    ------
    InputError
        If the request is wrong, or a solver that is named does not apply.

    Examples
    --------
    >>> import stagecover
    >>> points = [(0, 0), (3, 4), (10, 0), (13, 4)]
    >>> problem = stagecover.load(clients=points, scenarios=[[0, 1], [2, 3]])
    >>> stagecover.compare(problem, budget=2, solvers=["correlated-rounding", "exact"]).best.radius
    5.0
    """
    problem, goal, limits = request(problem, budget, radius, constraints, options)
    if isinstance(solvers, str | Plugin):
        solvers = [solvers]
    if problem.sites.own_plan is not None:
        if len(named := list(solvers or ())) > 1:
            raise InputError("--stage1 compares two plans: give --solver at most once")
        with running(**limits) as run:
            limited = with_default_limit(run, SECONDS_EACH)
            return compare_own_plan(problem, goal, next(iter(named), None), limited)
    features = problem.features | goal.features
    entrants, skipped = _entrants(problem.kind, features, solvers)
    outcomes: dict[str, Result | str] = {}
    with running(**limits) as run:
        run = evolve(run, time_limit=SECONDS_EACH) if run.time_limit is None else run
        for name, catalog in entrants.items():
            if run.stop.is_set() and outcomes:
                skipped[name] = "the comparison was interrupted"
                continue
            try:
                solver = select(catalog, name, problem.kind, features)
                outcomes[name] = solve_goal(solver, problem, goal, leg(run, name))
            except Exception as error:
                outcomes[name] = str(error) if isinstance(error, StagecoverError) else repr(error)
    return Comparison(problem=problem, goal=goal, outcomes=outcomes, skipped=skipped)


def _entrants(
    kind: str, features: Set[str], solvers: Iterable[str | Plugin] | None
) -> tuple[dict[str, Catalog], dict[str, str]]:
    """The solvers to run, each with the catalog that has it, and why the others are not run."""
    chosen = [catalog_with(each) for each in solvers or ()]
    for catalog, name in chosen:
        if isinstance(why := _objection(catalog, str(name), kind, features), str):
            raise InputError(f"{name} does not apply: {why}")
    if chosen:
        return {str(name): catalog for catalog, name in chosen}, {}
    catalog = installed()
    if not (names := applicable(catalog, kind, features)):
        raise InputError("no installed solver applies to this problem: see `stagecover list`")
    skipped = {e.name: f"it did not load: {e.error}" for e in catalog.entries if e.plugin is None}
    for plugin in catalog:
        if plugin.name not in names and plugin.kind not in ("sampler", "black-box"):
            skipped[plugin.name] = str(_objection(catalog, plugin.name, kind, features))
    return dict.fromkeys(names, catalog), {n: why for n, why in skipped.items() if n not in names}


def _objection(catalog: Catalog, name: str, kind: str, features: Set[str]) -> str | None:
    chain = chain_for(catalog, catalog.find(name), kind, features)
    return chain if isinstance(chain, str) else None


@frozen(eq=False, kw_only=True, repr=False)
class Comparison(Study):
    """`outcomes` has each solver's result, or the error that it failed with."""

    stem: ClassVar[str] = "compare"

    goal: Goal
    outcomes: Mapping[str, Result | str]
    skipped: Mapping[str, str]
    """Why each other solver was not run."""

    @property
    def results(self) -> dict[str, Result]:
        return {name: each for name, each in self.outcomes.items() if isinstance(each, Result)}

    @property
    def best(self) -> Result | None:
        """The best plan that keeps to the request: on a tie, the cheaper, and then the first."""
        keeping = [each for each in self.results.values() if self._value(each) is not None]
        return min(keeping, key=lambda r: (self._value(r), r.tail_cost), default=None)

    @property
    def lower_bound(self) -> float | None:
        """The highest bound of any solver. One that another's plan refutes does not count."""
        return None if self.goal.max_share else self._best_bound()

    def _best_bound(self) -> float | None:
        best = math.inf if self.best is None else self._value(self.best) or 0
        bounds = map(self._bound, self.results.values())
        return max((b for b in bounds if b is not None and closed(b, best)), default=None)

    def _value(self, result: Result) -> float | None:
        """What is minimised. A plan that stretched the radius answers another question."""
        return None if result.stretched else self._minimised(result.value)

    def _bound(self, result: Result) -> float | None:
        return self._minimised(result.upper_bound if self.goal.max_share else result.lower_bound)

    def _minimised(self, value: float | None) -> float | None:
        """The largest share has the smallest reciprocal, and the same gap to its bound."""
        if value is None or not self.goal.max_share:
            return value
        return 1 / value if value else math.inf

    def rows(self) -> list[dict[str, Any]]:
        return [self._row(name, outcome) for name, outcome in self.outcomes.items()]

    def _row(self, name: str, outcome: Result | str) -> dict[str, Any]:
        keys = FIGURES if self.problem.plain else STANDARD_FIGURES + FIGURES
        if isinstance(outcome, str):
            blank = dict.fromkeys((*keys, "gap_to_best_bound", "stage1"))
            return {"solver": name, "status": "error", **blank, "reason": outcome}
        facts, value, bound = outcome.to_dict(), self._value(outcome), self._best_bound()
        gap = None if value is None or bound is None else relative_gap(value, min(value, bound))
        return {
            "solver": name,
            "status": outcome.status,
            **{key: facts[key] for key in keys},
            "gap_to_best_bound": json_number(gap),
            "stage1": facts["stage1"],
            "reason": outcome.reason,
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "problem": self.problem.kind,
            "budget": self.goal.budget,
            "target_radius": self.goal.radius,
            "unit": self.problem.unit,
            "best": self.best and self.best.solver,
            "lower_bound": self.lower_bound,
            "solvers": self.rows(),
            "skipped": dict(self.skipped),
            "notes": list(self.sheet().notes),
        }

    def sheet(self) -> Listing:
        largest = self.goal.max_share
        numbers = [
            "Served" if largest else radius_header(self.problem),
            cost_header(self.problem),
            "Bound",
            "Gap",
        ]
        numbers += ["Factor", "Seconds"]
        rows = [
            [
                row["solver"],
                row["status"],
                share(row["served"]) if largest else figure(row["radius"]),
                figure(row.get("tail_cost", row["expected_cost"])),
                share(row["upper_bound"]) if largest else figure(row["lower_bound"]),
                percent(row["gap_to_best_bound"]),
                figure(row["guarantee"]),
                figure(row["seconds"] and round(row["seconds"], 1)),
            ]
            for row in self.rows()
        ]
        return Listing(self._title(), ["Solver", "Status", *numbers], rows, numbers, self._notes())

    def _title(self) -> str:
        budget, radius = self.goal.budget, self.goal.radius
        if radius is None:
            return f"The smallest radius for a budget of {figure(budget)}, by each solver"
        within = wording.length(radius, self.problem.unit)
        if self.goal.max_share:
            return f"The largest share that {figure(budget)} serves within {within}, by each solver"
        if budget is None:
            return f"The lowest cost to serve within {within}, by each solver"
        return f"Whether a budget of {figure(budget)} serves within {within}, by each solver"

    def _notes(self) -> list[str]:
        notes = standard_notes(self.problem, self.goal)
        if self.lower_bound is not None and self.best is not None:
            what = "radius" if self.goal.radius is None else "cost"
            notes.append(
                f"Gap is how far the {what} is above the best bound, {figure(self.lower_bound)}. "
                "Factor is the solver's worst case on the radius, where it is proved."
            )
        for name, outcome in self.outcomes.items():
            if isinstance(outcome, str):
                notes.append(f"{name} failed: {outcome}")
            elif self._refuted(outcome):
                notes.append(f"{name} is wrong: another solver's plan refutes what it claims.")
            else:
                said = outcome.notes if outcome.plan else [outcome.decision]
                notes += [note if name in note else f"{name}: {note}" for note in said]
        notes += [f"{name} was not run: {why}." for name, why in self.skipped.items()]
        return distinct([*notes, *self.problem.notes])

    def _refuted(self, result: Result) -> bool:
        if self.best is None:
            return False
        claimed = math.inf if result.status == "infeasible" else self._bound(result) or 0
        return not closed(claimed, self._value(self.best) or 0)

    def _chart(self) -> Mapping[str, Any] | None:
        key, axis = "radius", radius_header(self.problem)
        if self.goal.max_share:
            key, axis = "served", "Share served"
        elif self.goal.radius is not None:
            key, axis = (
                "expected_cost" if self.problem.plain else "tail_cost",
                cost_header(self.problem),
            )
        rows = [row for row in self.rows() if row[key] is not None]
        if not rows:
            return None
        return {
            "kind": "bars",
            "axis": axis,
            "names": [row["solver"] for row in rows],
            "values": [row[key] for row in rows],
            "featured": self.best and self.best.solver,
            "bounds": [row["upper_bound"] if key == "served" else self.lower_bound for row in rows],
        }
