"""`solve` and `outliers`: from tables to a plan."""

from dataclasses import dataclass
from os.path import expanduser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

import stagecover
from stagecover.cli import console, statuses
from stagecover.cli.options import (
    Budget,
    Constraints,
    Json,
    LimitOptions,
    Plugins,
    Radius,
    SolverName,
    Standards,
)
from stagecover.cli.sampling import Sampling
from stagecover.cli.tables import Tables
from stagecover.core.errors import InputError

if TYPE_CHECKING:
    from stagecover.core.model.problems import Problem
    from stagecover.core.result import Result

Certificate: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the evidence for the bound, for `stagecover check`."),
]


@dataclass
class Output:
    """Where a result goes."""

    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write plan.json, the tables and a report here."),
    ] = None
    as_json: Json = False

    def check(self, problem: "Problem", certificate: Path | None = None) -> None:
        """Refuse a folder that cannot take the result, before any time is spent on it."""
        if self.out is not None:
            from stagecover.saving import NAMES, check_folder

            check_folder(problem, self.out)
            taken = [Path(expanduser(self.out), name).resolve() for name in NAMES]
            if certificate is not None and Path(expanduser(certificate)).resolve() in taken:
                raise InputError(f"--out writes {certificate}: name the certificate otherwise")

    def deliver(self, result: "Result", certified: bool = False) -> None:
        """Print and save, so that neither is lost if the other fails, and set the exit status.

        A `certified` result is saved even with no plan, as `check` needs its problem.
        """
        from stagecover.cli.results import print_result

        try:
            if self.as_json:
                console.print_json(result.to_dict())
            else:
                print_result(result)
        finally:
            if self.out is not None:
                _save(result, self.out, certified)
        if result.plan is None:
            raise typer.Exit(statuses.NO_PLAN)


def _save(result: "Result", folder: Path, always: bool) -> None:
    from stagecover.saving import save

    if result.plan is None and not always:
        earlier = Path(expanduser(folder), "plan.json").exists()
        stale = " The files there are from an earlier run." if earlier else ""
        console.tell(f"There is no plan, so nothing was written to {folder}.{stale}")
    else:
        console.tell(f"Wrote {', '.join(path.name for path in save(result, folder))} to {folder}.")


def solve(
    *,
    budget: Budget = None,
    radius: Radius = None,
    solver: SolverName = None,
    certificate: Certificate = None,
    output: Output,
    plugins: Plugins,
    standards: Standards,
    constraints: Constraints,
    limits: LimitOptions,
    sampling: Sampling,
    tables: Tables,
) -> None:
    """Choose the sites to open now, and those to open in each scenario.

    Give a budget for the smallest radius, a radius for the lowest expected cost, or both for a
    yes or no. Ctrl-C stops the search and keeps the best plan so far.
    """
    plugins.register()
    sampling.check()
    if certificate is not None and sampling.sampler is not None:
        raise InputError("--certificate is for a bound, but --sampler gives a statistical promise")
    rules, problem = constraints.keywords(), tables.load()
    output.check(problem, certificate)
    with console.progress() as progress:
        keywords = limits.keywords(progress, standards)
        if sampling.sampler is None:
            result = stagecover.solve(
                problem,
                budget=budget,
                radius=radius,
                solver=solver,
                certificate=certificate,
                **rules,
                **keywords,
            )
        else:
            result = sampling.learn(problem, budget, radius, solver, rules | keywords)
    output.deliver(result, certificate is not None)


def outliers(
    *,
    budget: Budget = None,
    radius: Radius = None,
    solver: SolverName = None,
    certificate: Certificate = None,
    output: Output,
    plugins: Plugins,
    constraints: Constraints,
    limits: LimitOptions,
    tables: Tables,
) -> None:
    """Choose sites in one stage, where a client may be left out for its `penalty`.

    The budget covers the sites and the penalties together. Scenarios play no part.
    """
    from stagecover.planning import one_stage

    plugins.register()
    rules, problem = constraints.keywords(), tables.load()
    output.check(one_stage(problem), certificate)
    with console.progress() as progress:
        keywords = limits.keywords(progress)
        result = stagecover.outliers(
            problem,
            budget=budget,
            radius=radius,
            solver=solver,
            certificate=certificate,
            **rules,
            **keywords,
        )
    output.deliver(result, certificate is not None)
