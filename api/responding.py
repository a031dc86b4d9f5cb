"""A plan in use: what to open when one event comes, and how it does on scenarios it never saw."""

import hashlib
import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, cast

import numpy as np
from attrs import evolve

from stagecover.core import Solver, TwoStageProblem, fits, wording
from stagecover.core.audit import audit_recourse
from stagecover.core.errors import InputError, PluginError
from stagecover.core.evaluation import Plan, evaluate_scenario
from stagecover.core.memory import to_bytes
from stagecover.core.model.scenarios import Event, Scenario, check_amount
from stagecover.core.recourse import recourse
from stagecover.core.result import Result
from stagecover.core.run import Run, governed
from stagecover.core.service.obstacles import name_clients, shortfall
from stagecover.io.plan_file import load_plan
from stagecover.registry.catalog import installed
from stagecover.registry.compose import rebuild
from stagecover.responses import Evaluation, Response

if TYPE_CHECKING:
    import pandas as pd

SavedPlan: TypeAlias = Result | str | PathLike[str]
TableSource: TypeAlias = "str | PathLike[str] | pd.DataFrame | Mapping[str, Any]"


def respond(
    plan: SavedPlan,
    event: "TableSource | Event | Scenario | Iterable[object] | None" = None,
    *,
    footprints: Any = None,
    seed: int | None = None,
    outages: Any = None,
    memory_limit: float | str | None = None,
    **reading: Any,
) -> Response:
    """The sites to open for one event, beside those of stage I.

    Parameters
    ----------
    plan : Result, str or Path
        A result with a plan, or the path of a saved one.
    event : table, Event or iterable of ids
        Who needs service. A table has a `client` column, and a text is always a path.
    footprints : table, optional
        In place of `event`: polygons or circles, such as a forecast cone, whose clients need it.
    seed : int, optional
        It decides a tie with a sampled plan's threshold. By default, the plan's own.
    outages : table or iterable of ids, optional
        The sites that serve nobody. For several scenarios, a table of `scenario` and `site`.
        It may give areas instead.
    memory_limit : float or str, optional
        As in `solve`.
    **reading
        `columns`, `encoding`, `separator`, `decimal` and `crs`, as in `load`.

    Returns
    -------
    Response

    Raises
    ------
    InputError
        If there is no two-stage plan, or the event names an unknown client.
    PluginError
        If the solver that made the plan is missing or fails.

    Examples
    --------
    >>> import stagecover
    >>> points = [(0, 0), (3, 4), (10, 0), (13, 4)]
    >>> problem = stagecover.load(clients=points, scenarios=[[0, 1], [2, 3]])
    >>> plan = stagecover.solve(problem, radius=0, solver="exact")
    >>> stagecover.respond(plan, ["2"]).radius
    0.0
    """
    result, problem, measured = usable(plan)
    source, table = _one_of(event, footprints, "an event")
    if footprints is not None or _is_table(source):
        from stagecover.io.events import read_event

        scenario = read_event(source, problem, table=table, **reading)
    else:
        scenario = _scenario("event", event, problem)
    listed = _with_outages([scenario], outages, problem, reading, event=True)
    (response,) = _responses(result, problem, measured, listed, seed, memory_limit)
    notes = _notes(problem, measured, [response])
    if response.over_threshold and result.threshold is not None:
        notes += (
            f"This event is over the plan's threshold of {wording.number(result.threshold.cost)}, "
            "so the promised cost does not allow for it. Whether to serve it is your call.",
        )
    return evolve(response, notes=notes)


def evaluate(
    plan: SavedPlan,
    scenarios: "TableSource | Iterable[Event | Scenario | Iterable[object]] | None" = None,
    *,
    footprints: Any = None,
    seed: int | None = None,
    outages: Any = None,
    memory_limit: float | str | None = None,
    **reading: Any,
) -> Evaluation:
    """A plan's radius and cost on scenarios that it was not made for.

    Parameters
    ----------
    plan : Result, str or Path
        A result with a plan, or the path of a saved one.
    scenarios : table or iterable
        A table as in `load`, or events as in `respond`, which are equally likely.
    footprints : table, optional
        In place of `scenarios`: polygons or circles, as in `load`.
    seed : int, optional
        It decides a tie with a sampled plan's threshold. By default, the plan's own.
    outages : table or iterable of ids, optional
        The sites that serve nobody. For several scenarios, a table of `scenario` and `site`.
        It may give areas instead.
    memory_limit : float or str, optional
        As in `solve`.
    **reading
        `columns`, `encoding`, `separator`, `decimal` and `crs`, as in `load`.

    Returns
    -------
    Evaluation

    Raises
    ------
    InputError, PluginError
        As in `respond`.

    Examples
    --------
    >>> import stagecover
    >>> points = [(0, 0), (3, 4), (10, 0), (13, 4)]
    >>> problem = stagecover.load(clients=points, scenarios=[[0, 1], [2, 3]])
    >>> plan = stagecover.solve(problem, budget=2, solver="exact")
    >>> stagecover.evaluate(plan, [["0", "1"], ["3"]]).radius
    5.0
    """
    result, problem, measured = usable(plan)
    source, table = _one_of(scenarios, footprints, "scenarios")
    if footprints is not None or _is_table(source):
        from stagecover.io.events import read_scenarios

        listed = list(read_scenarios(source, problem, table=table, **reading))
    else:
        events = enumerate(cast("Iterable[object]", scenarios), 1)
        listed = _normalised([_scenario(str(n), event, problem) for n, event in events])
    listed = _with_outages(listed, outages, problem, reading, event=False)
    responses = tuple(_responses(result, problem, measured, listed, seed, memory_limit))
    evaluation = Evaluation(result, responses, measured.stage1_cost)
    return evolve(evaluation, notes=_notes(problem, measured, evaluation.kept))


def _one_of(listed: Any, footprints: Any, what: str) -> tuple[Any, str]:
    """The source of the events, and which table it is."""
    if (listed is None) == (footprints is None):
        raise InputError(f"give {what} or --footprints{', but not both' * (listed is not None)}")
    return (listed, "scenarios") if footprints is None else (footprints, "footprints")


def _with_outages(
    scenarios: list[Scenario],
    source: Any,
    problem: TwoStageProblem,
    reading: Mapping[str, Any],
    event: bool,
) -> list[Scenario]:
    if source is None:
        return scenarios
    from stagecover.io.parts.outages import with_outages
    from stagecover.io.tables.dialect import Dialect
    from stagecover.io.tables.ids import Known

    dialect = Dialect(**{key: value for key, value in reading.items() if key != "costs"})
    sites = Known.of(problem.sites, problem.distances.unit)
    return with_outages(scenarios, source, sites, dialect, event)


def usable(plan: SavedPlan) -> tuple[Result, TwoStageProblem, Plan]:
    """The result, read if need be, once it is sure to hold a two-stage plan."""
    if not isinstance(plan, Result | str | PathLike):
        raise InputError(f"expected a Result or the path of a plan, not a {type(plan).__name__}")
    result = plan if isinstance(plan, Result) else load_plan(plan)
    if (measured := result.plan) is None:
        raise InputError(f"this result holds no plan: {result.reason}")
    if not result.problem.scenarios:
        raise InputError("a plan from `outliers` has one stage, so it cannot respond to an event")
    if result.made_by is None:
        result = evolve(result, made_by=solver_of(result))
        _check_recourse(result, measured, "the plan" if isinstance(plan, Result) else plan)
    return result, cast("TwoStageProblem", result.problem), measured


def _check_recourse(result: Result, plan: Plan, origin: object) -> None:
    """Refuse a saved strategy that no longer serves its plan's dearest scenario as planned."""
    if not any(map(len, plan.stage2)):
        return
    problem, scenario = result.problem, max(plan.scenarios, key=lambda each: each.cost).scenario
    try:
        sites = recourse(solver_of(result), problem, plan.strategy, scenario)
    except PluginError as error:
        raise InputError(f"{origin} may be damaged: on its own scenarios, {error}") from error
    reach = evaluate_scenario(problem, plan.stage1, scenario, sites).radius
    if not fits(reach, plan.radius):
        raise InputError(
            f"{origin} is damaged: its strategy serves the scenario {scenario.name!r} within "
            f"{reach:.9g}, but its radius is {plan.radius:.9g}. Solve again with --out."
        )


def solver_of(result: Result) -> Solver:
    """The solver that made a plan, whose extension is the plan's recourse."""
    return result.made_by or rebuild(installed(), result.chain, result.solver)


def _is_table(source: object) -> "TypeGuard[TableSource]":
    pandas = sys.modules.get("pandas")  # with no pandas loaded, there can be no DataFrame
    return isinstance(source, str | PathLike | Mapping) or bool(
        pandas and isinstance(source, pandas.DataFrame)
    )


def _scenario(name: str, event: object, problem: TwoStageProblem) -> Scenario:
    if isinstance(event, Scenario):
        return event
    if not isinstance(event, Event | Iterable):
        raise InputError(f"an event is a list of client ids, an Event or a table, not {event!r}")
    stated = event if isinstance(event, Event) else Event(event)
    return stated.to_scenario(name, problem.clients, problem.sites)


def _normalised(scenarios: list[Scenario]) -> list[Scenario]:
    total = math.fsum(scenario.probability for scenario in scenarios)
    if total == 0:
        raise InputError("there is no scenario to evaluate the plan on")
    if len({scenario.name for scenario in scenarios}) < len(scenarios):
        raise InputError("two scenarios have the same name")
    return [evolve(each, probability=each.probability / total) for each in scenarios]


def _responses(
    result: Result,
    problem: TwoStageProblem,
    plan: Plan,
    scenarios: Sequence[Scenario],
    seed: int | None,
    memory_limit: float | str | None,
) -> Iterator[Response]:
    solver, seed = solver_of(result), result.seed if seed is None else seed
    check_amount("the seed", seed)
    run = Run(memory_limit=None if memory_limit is None else to_bytes(memory_limit))
    reach = min(max(plan.radius, plan.strategy.radius), problem.widest_radius)
    for scenario, tiebreak in zip(scenarios, _tiebreaks(scenarios, seed), strict=True):
        with governed(run):
            sites = recourse(solver, problem, plan.strategy, scenario)
        done = evaluate_scenario(problem, plan.stage1, scenario, sites)
        if not fits(done.radius, solver.stretch * plan.strategy.radius):
            audit_recourse(solver, problem, plan, scenario, sites)
        over = bool(result.threshold and result.threshold.discards(done.cost, tiebreak))
        far = problem.service.out_of_reach(scenario, plan.strategy.radius)
        served = 1.0
        if not fits(done.radius, reach) or problem.standard.share is not None:
            served = problem.service.share(scenario, reach, np.append(plan.stage1, done.opened))
        yield Response(
            problem, scenario, done.opened, done.cost, done.radius, over, far, served, reach
        )


def _tiebreaks(scenarios: Sequence[Scenario], seed: int) -> Iterator[float]:
    """An independent uniform number for each scenario, repeats included.

    It hangs on a scenario's content and not its place, so `respond` agrees with `evaluate`.
    """
    seen: Counter[str] = Counter()
    for scenario in scenarios:
        seen[key := scenario.fingerprint] += 1
        digest = hashlib.sha256(f"{seed} {key} {seen[key]}".encode()).digest()
        yield int.from_bytes(digest[:6]) / 2**48


def _notes(problem: TwoStageProblem, plan: Plan, responses: Sequence[Response]) -> tuple[str, ...]:
    """What falls short of the plan's standard, and why."""
    target, notes = wording.length(plan.strategy.radius, problem.unit), []
    short = [
        r for r in responses if not problem.service.attainable(r.scenario, plan.strategy.radius)
    ]
    outages = any(len(each.scenario.outages) for each in responses)
    if short and problem.standard.is_set_cover and not outages:
        far = np.unique(np.concatenate([each.far for each in short]))
        notes.append(
            f"No site is within {target} of {wording.count(len(far), 'client')}, served as near "
            f"as possible: {name_clients(problem, Scenario('', far), far)}."
        )
    elif short:
        worst = min(short, key=lambda each: each.served).scenario
        where, example = wording.count(len(short), "scenario"), f"In {worst.name!r}"
        where, example = ("this event", "Here") if len(responses) == 1 else (where, example)
        cause = shortfall(problem, worst, plan.strategy.radius, f" within {target}")
        notes.append(f"No sites can meet the standard in {where}, so as much is served as can be.")
        notes.append(f"{example}, {cause}.")
    elif not fits(max((each.radius for each in responses), default=0), plan.radius):
        planned = wording.length(plan.radius, problem.unit)
        notes.append(f"This is farther than the {planned} of the scenarios that were planned for.")
    if "outages" in problem.features and not outages:
        notes.append("The plan allows for outages, but none is given here. --outages takes them.")
    return tuple(notes)
