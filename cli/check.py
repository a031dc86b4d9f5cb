"""`check`: a certificate against its plan."""

from pathlib import Path
from typing import Annotated

import typer

import stagecover
from stagecover.cli import console, statuses
from stagecover.cli.options import Json
from stagecover.cli.replay import PlanPath


def check(
    plan: PlanPath,
    certificate: Annotated[
        Path, typer.Argument(metavar="CERTIFICATE", help="The file of `solve --certificate`.")
    ],
    *,
    as_json: Json = False,
) -> None:
    """Verify the evidence for a plan's bound, with none of the solver's code.

    It prints the bound that is certified. If the certificate does not hold, the exit status is 1.
    """
    found = stagecover.check(plan, certificate)
    if as_json:
        console.print_json(found.to_dict())
    else:
        console.say(repr(found))
    if not found:
        raise typer.Exit(statuses.NO_PLAN)
