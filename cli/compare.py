"""`compare`: solvers side by side, or a plan beside your own or beside simpler policies."""

from typing import Annotated

import typer

from stagecover.cli import console
from stagecover.cli.options import Budget, Constraints, LimitOptions, Plugins, Radius, Standards
from stagecover.cli.studies import Outliers, StudyOutput
from stagecover.cli.tables import Tables
from stagecover.core.errors import InputError


def compare(
    *,
    budget: Budget = None,
    radius: Radius = None,
    policies: Annotated[
        bool,
        typer.Option(
            "--policies",
            help="Price the plan beside doing nothing until the event, building everything now, "
            "and perfect foresight.",
        ),
    ] = False,
    solver: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this solver. Repeatable, but not with --policies."),
    ] = None,
    outliers: Outliers = False,
    output: StudyOutput,
    plugins: Plugins,
    standards: Standards,
    constraints: Constraints,
    limits: LimitOptions,
    tables: Tables,
) -> None:
    """Run every solver that applies, side by side.

    With --stage1, set your own plan beside the best one. With --policies, price other policies.
    Each solver, plan or policy has --time-limit to itself, here 30 s by default.
    """
    from stagecover.planning import one_stage
    from stagecover.studies import compare as comparing
    from stagecover.studies.own_plan import OwnPlan
    from stagecover.studies.policies import Policies, compare_policies
    from stagecover.studies.study import Study

    if policies and outliers:
        raise InputError("--policies needs two stages, so it does not go with --outliers")
    if policies and len(solver or ()) > 1:
        raise InputError("--policies prices one plan: give --solver at most once")
    plugins.register()
    rules, problem = constraints.keywords(), tables.load()
    kind = comparing.Comparison if tables.stage1 is None else OwnPlan
    output.check(Policies if policies else kind, problem)
    study: Study
    with console.progress() as progress:
        keywords = limits.keywords(progress, standards)
        if policies:
            name = solver[0] if solver else None
            study = compare_policies(
                problem, budget=budget, radius=radius, solver=name, **rules, **keywords
            )
        else:
            asked = one_stage(problem) if outliers else problem
            study = comparing.compare(
                asked, budget=budget, radius=radius, solvers=solver, **rules, **keywords
            )
    output.deliver(study)
