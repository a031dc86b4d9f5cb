"""`respond` and `evaluate`: a saved plan in use."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import stagecover
from stagecover.cli import console
from stagecover.cli.options import Json, MemoryLimit, Plugins
from stagecover.cli.sampling import Simulating
from stagecover.cli.tables import ReadingOptions
from stagecover.core.errors import InputError

PlanPath: TypeAlias = Annotated[
    Path, typer.Argument(metavar="PLAN", help="The plan.json of `solve --out`, or its folder.")
]
Prices: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Prices of single sites: scenario, site, cost.")
]
Outages: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Sites that serve nobody: scenario, site; or areas."),
]
Footprints: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="In place of a list of clients: polygons or circles."),
]
Seed: TypeAlias = Annotated[
    int | None,
    typer.Option(metavar="N", help="For draws, and for ties with a sampled plan's threshold."),
]


def _keywords(reading: ReadingOptions, costs: Path | None) -> dict[str, Any]:
    return reading.keywords() | ({"costs": costs} if costs else {})


def respond(
    plan: PlanPath,
    event: Annotated[
        Path | None,
        typer.Argument(metavar="EVENT.csv", help="Who needs service: a column `client`."),
    ] = None,
    *,
    footprints: Footprints = None,
    as_json: Json = False,
    scenario_costs: Prices = None,
    outages: Outages = None,
    seed: Seed = None,
    memory_limit: MemoryLimit = None,
    plugins: Plugins,
    reading: ReadingOptions,
) -> None:
    """An event has come: say which sites to open now."""
    from stagecover.cli.results import print_response

    plugins.register()
    with console.progress():
        response = stagecover.respond(
            plan,
            event,
            footprints=footprints,
            seed=seed,
            outages=outages,
            memory_limit=memory_limit,
            **_keywords(reading, scenario_costs),
        )
    if as_json:
        console.print_json(response.to_dict())
    else:
        print_response(response)


def evaluate(
    plan: PlanPath,
    scenarios: Annotated[
        Path | None,
        typer.Argument(metavar="SCENARIOS.csv", help="The columns `scenario` and `client`."),
    ] = None,
    *,
    footprints: Footprints = None,
    as_json: Json = False,
    scenario_costs: Prices = None,
    outages: Outages = None,
    seed: Seed = None,
    memory_limit: MemoryLimit = None,
    plugins: Plugins,
    simulating: Simulating,
    reading: ReadingOptions,
) -> None:
    """Try a plan on scenarios that it never saw: those of a table, or draws from --sampler."""
    from stagecover.cli.results import print_evaluation

    plugins.register()
    simulating.check()
    keywords = _keywords(reading, scenario_costs)
    if simulating.sampler is not None:
        if outages is not None:
            raise InputError("--outages goes with a table of scenarios. A sampler draws its own")
        if footprints is not None:
            keywords["table"] = "footprints"
        _simulate(plan, footprints or scenarios, keywords, simulating, seed, as_json)
        return
    if scenarios is None and footprints is None:
        raise InputError("give a table of scenarios after the plan, or a simulator with --sampler")
    with console.progress():
        evaluation = stagecover.evaluate(
            plan,
            scenarios,
            footprints=footprints,
            seed=seed,
            outages=outages,
            memory_limit=memory_limit,
            **keywords,
        )
    if as_json:
        console.print_json(evaluation.to_dict())
    else:
        print_evaluation(evaluation)


def _simulate(
    plan: Path,
    table: Path | None,
    keywords: dict[str, Any],
    simulating: Simulating,
    seed: int | None,
    as_json: bool,
) -> None:
    from stagecover.io.events import read_scenarios
    from stagecover.responding import usable

    result, problem, _ = usable(plan)
    scenarios = None if table is None else read_scenarios(table, problem, **keywords)
    with console.progress() as progress:
        simulation = simulating.simulate(result, seed, scenarios, progress)
    if as_json:
        console.print_json(simulation.to_dict())
    else:
        console.say(simulation)
