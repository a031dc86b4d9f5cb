"""`demo`: the main job, on the example inside the package."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import stagecover
from stagecover import demo as example
from stagecover.cli import console
from stagecover.cli.options import SolverName
from stagecover.cli.solve import Output
from stagecover.core.errors import InputError


def demo(
    *,
    copy: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only write the example's tables here, as a template."),
    ] = None,
    solver: SolverName = None,
    output: Output,
) -> None:
    """Plan for simulated outbreaks in real Virginia towns."""
    if copy is not None:
        if output.out is not None or solver is not None:
            raise InputError("--copy only writes the tables, so it goes with no --out or --solver")
        _copy(copy, output.as_json)
        return
    problem = stagecover.load(example.FOLDER)
    output.check(problem)
    introduce = console.tell if output.as_json else console.say
    introduce(
        f"An example: {len(problem.clients)} towns in Virginia, {len(problem.sites)} possible "
        f"sites and {len(problem.scenarios)} outbreaks.\n{example.CREDIT}\n"
    )
    with console.progress() as progress:
        result = stagecover.solve(problem, budget=example.BUDGET, solver=solver, progress=progress)
    output.deliver(result)
    if not output.as_json:
        console.say("\nThe same plan on simulated outbreaks that it never saw:", "bold")
        console.say(stagecover.evaluate(result, example.FOLDER / "holdout.csv").summary)
        console.say("\nFor these tables as a template: stagecover demo --copy virginia")


def _copy(folder: Path, as_json: bool) -> None:
    written = example.copy(folder)
    if as_json:
        console.print_json({"files": list(map(str, written))})
        return
    depth = min(len(path.parts) for path in written) - 1
    names = ", ".join(dict.fromkeys(path.parts[depth] for path in written))
    console.say(f"Wrote {names} to {folder}. Next:")
    console.say(
        f"  stagecover solve {shlex.quote(str(folder))} --budget {example.BUDGET:g} --out plan"
    )
