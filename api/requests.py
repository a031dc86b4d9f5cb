"""What every solving function does first: build the problem and the goal, and choose a solver."""

from collections.abc import Iterable, Set
from typing import Any, Final, TypeVar, cast

from attrs import evolve

from stagecover.core import Goal, InputError, Problem, Run, Solver, TwoStageProblem
from stagecover.core.model.constraints import Constraint
from stagecover.core.notes import mark_used
from stagecover.io.units import to_radius
from stagecover.registry import Plugin
from stagecover.registry.catalog import catalog_with
from stagecover.registry.compose import select
from stagecover.running import Limits

P = TypeVar("P", bound=Problem)


class Options(Limits, total=False):
    """The limits, the planner's choices and the standard. `stagecover.solve` describes them."""

    stage1: Any
    require: Any
    forbid: Any
    serve: float | str | None
    demand: str | None
    cover: int | None
    capacity: str | None
    outages: Any
    tail: float | str | None


def request(
    problem: P,
    budget: float | None,
    radius: float | str | None,
    constraints: Iterable[Constraint],
    options: Options,
) -> tuple[P, Goal, Limits]:
    """The problem with all that is asked of it, the goal, and the limits among `options`."""
    problem = constrain(problem, constraints)
    given: dict[str, Any] = dict(options)
    limits = {name: given.pop(name) for name in options if name not in _PROBLEM_KEYWORDS}
    given = {name: value for name, value in given.items() if value is not None}
    if choices := {key: given.pop(key) for key in _CHOICES if key in given}:
        from stagecover.io.choices import with_choices  # it imports pandas

        problem = with_choices(problem, choices)
    if largest := str(given.get("serve")).strip().casefold() == "max":
        given["serve"] = "max"
    goal = Goal(budget, to_radius(radius, problem), largest)
    if given:
        from stagecover.io.standards import with_standard  # it imports pandas

        if not isinstance(problem, TwoStageProblem):
            raise InputError(
                f"--{next(iter(given))} is a standard for two stages, not for outliers"
            )
        problem = cast(P, with_standard(problem, given))
    return problem, goal, cast(Limits, limits)


_CHOICES: Final[tuple[str, ...]] = ("stage1", "require", "forbid")
_PROBLEM_KEYWORDS: Final = Options.__optional_keys__ - Limits.__optional_keys__


def choose(solver: str | Plugin | None, kind: str, features: Set[str], run: Run) -> Solver:
    """The solver asked for, or else the best that applies."""
    catalog, name = catalog_with(solver)
    with run.off_the_clock():  # The plugin's code is imported here.
        return select(catalog, name, kind, features)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a problem from stagecover.load, not a {type(problem).__name__}")


def constrain(problem: P, constraints: Iterable[Constraint]) -> P:
    """The problem with these constraints beside its own."""
    check_problem(problem)
    extra = tuple(constraints) if isinstance(constraints, Iterable) else (constraints,)
    if not extra:
        return problem
    from stagecover.io.site_columns import named_columns, read_columns  # it imports pandas

    read = tuple(read_columns(each, problem.sites) for each in extra)
    notes = mark_used(problem.notes, "sites", *named_columns(extra, problem.sites))
    return evolve(problem, constraints=problem.constraints + read, notes=notes)
