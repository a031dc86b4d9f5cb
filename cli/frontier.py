"""`frontier`: radius against budget."""

import re
from typing import Annotated

import typer

from stagecover.cli import console
from stagecover.cli.options import Constraints, LimitOptions, Plugins, SolverName, Standards
from stagecover.cli.studies import Outliers, StudyOutput
from stagecover.cli.tables import Tables
from stagecover.core.errors import InputError


def frontier(
    *,
    budgets: Annotated[
        list[str] | None,
        typer.Option(
            "--budgets",
            "--budget",
            metavar="B,B,...",
            help="By default, a range up to where more money buys nothing. Repeatable.",
        ),
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", help="At most N default budgets, in place of 8.")
    ] = None,
    radius: Annotated[
        str | None,
        typer.Option(metavar="R", help="With --serve max: show the share served within R."),
    ] = None,
    solver: SolverName = None,
    outliers: Outliers = False,
    output: StudyOutput,
    plugins: Plugins,
    standards: Standards,
    constraints: Constraints,
    limits: LimitOptions,
    tables: Tables,
) -> None:
    """Show the smallest radius for each of several budgets, with the proven bound beside it.

    Each budget has --time-limit to itself, here 10 s by default.
    """
    from stagecover.planning import one_stage
    from stagecover.studies import frontier as tradeoff

    if budgets and points is not None:
        raise InputError("--points counts the default budgets, so it does not go with --budgets")
    amounts = [amount for text in budgets for amount in _amounts(text)] if budgets else None
    plugins.register()
    rules, problem = constraints.keywords(), tables.load()
    output.check(tradeoff.Frontier, problem)
    with console.progress() as progress:
        study = tradeoff.frontier(
            one_stage(problem) if outliers else problem,
            amounts,
            points=tradeoff.POINTS if points is None else points,
            radius=radius,
            solver=solver,
            **rules,
            **limits.keywords(progress, standards),
        )
    output.deliver(study)


def _amounts(text: str) -> list[float]:
    try:
        # A part such as the 000 of 1,000 is the end of a number, and never a budget.
        if re.search(r",0\d", text):
            raise ValueError(text)
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--budgets {text}: write plain numbers with commas between them, as in 800,1000,1200"
        ) from None
