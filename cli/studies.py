"""What `compare` and `frontier` share: their options, and printing and saving their table."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from stagecover.cli import console, statuses
from stagecover.cli.options import Json

if TYPE_CHECKING:
    from stagecover.core.model.problems import Problem
    from stagecover.studies.study import Study

Outliers: TypeAlias = Annotated[
    bool, typer.Option("--outliers", help="Take the one-stage problem, with the penalty column.")
]


@dataclass
class StudyOutput:
    """Where a table goes."""

    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the table here: JSON, CSV and a page with a plot."),
    ] = None
    as_json: Json = False

    def check(self, kind: "type[Study]", problem: "Problem") -> None:
        if self.out is not None:
            kind.check_folder(problem, self.out)

    def deliver(self, study: "Study") -> None:
        """Print and save, so that neither is lost if the other fails, and set the exit status."""
        try:
            if self.as_json:
                console.print_json(study.to_dict())
            else:
                _print(study)
        finally:
            if self.out is not None:
                names = ", ".join(path.name for path in study.save(self.out))
                console.tell(f"Wrote {names} to {self.out}.")
        if self.out is None and study.has_plan and not self.as_json:
            console.tell(f"\nFor a plot, add --out DIR and open DIR/{study.stem}.html.", "dim")
        if not study.has_plan:
            raise typer.Exit(statuses.NO_PLAN)


def _print(study: "Study") -> None:
    for at, sheet in enumerate([study.sheet(), *study.appendix()]):
        console.say("\n" * bool(at) + f"{sheet.title}\n", "bold")
        console.print_table(sheet.headers, sheet.rows, right=sheet.right)
        if sheet.notes:
            console.say("\n" + "\n".join(sheet.notes))
