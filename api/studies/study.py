"""What `compare`, `compare_policies` and `frontier` share: many solves in, one table out."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, ClassVar, Final

from attrs import evolve, frozen

from stagecover import signals
from stagecover.core import Goal, Problem, Progress, Run, wording
from stagecover.core.printable import printable
from stagecover.core.service.statement import conditions, demand_name, served_whom
from stagecover.io.atomic import check_targets, write_files
from stagecover.io.authorship import is_ours
from stagecover.io.csv_writer import dump_csv
from stagecover.io.result_tables import decimal_mark
from stagecover.report import phrases
from stagecover.report.page import Listing, fill

NOTHING: Final = "-"


@frozen(eq=False, kw_only=True, repr=False)
class Study(ABC):
    """A table that prints well, and saves as JSON, CSV and a page with a plot."""

    stem: ClassVar[str]
    """The name of its files."""

    problem: Problem

    @property
    def has_plan(self) -> bool:
        return any(row["expected_cost"] is not None for row in self.rows())

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """Plain values, as `pandas.DataFrame` takes them. One that does not apply is None."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def sheet(self) -> Listing:
        """The table in words."""

    def appendix(self) -> list[Listing]:
        """Further tables, which follow the first."""
        return []

    @abstractmethod
    def _chart(self) -> Mapping[str, Any] | None:
        """What the page's script draws."""

    @classmethod
    def check_folder(cls, problem: Problem, folder: str | PathLike[str]) -> None:
        """Raise now, before many solves, if `save` would refuse this folder."""
        check_targets(cls._paths(folder), problem.sources, is_ours)

    @classmethod
    def _paths(cls, folder: str | PathLike[str]) -> list[Path]:
        return [Path(expanduser(folder), f"{cls.stem}.{kind}") for kind in ("json", "csv", "html")]

    @signals.postponed()
    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the three files into `folder`, all or none, and list them."""
        rows, paths = self.rows(), self._paths(folder)
        flat = [name for name in rows[0] if name != "stage1"]
        origin = phrases.size(self.problem)
        page = fill(
            "study.html",
            sheet=self.sheet(),
            appendix=self.appendix(),
            data=self._chart(),
            origin=origin,
        )
        contents = [
            json.dumps(self.to_dict(), indent=2, allow_nan=False).encode() + b"\n",
            dump_csv(
                {name: [row[name] for row in rows] for name in flat}, decimal_mark(self.problem)
            ),
            page.encode(errors="replace"),
        ]
        write_files(dict(zip(paths, contents, strict=True)), self.problem.sources, ours=is_ours)
        return paths

    def __repr__(self) -> str:
        return "\n\n".join(map(_as_text, [self.sheet(), *self.appendix()]))


def _as_text(sheet: Listing) -> str:
    table = [list(map(printable, row)) for row in (sheet.headers, *sheet.rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    formats = [
        f"{'>' if header in sheet.right else '<'}{width}"
        for header, width in zip(sheet.headers, widths, strict=True)
    ]
    lines = ("  ".join(map(format, row, formats)).rstrip() for row in table)
    return printable("\n".join([sheet.title, "", *lines, "", *sheet.notes]).rstrip())


def with_default_limit(run: Run, seconds: float) -> Run:
    """A work limit alone keeps the clock out of it, so that a seed gives the same answer."""
    unlimited = run.time_limit is None and run.work_limit is None
    return evolve(run, time_limit=seconds) if unlimited else run


def leg(run: Run, title: str) -> Run:
    """A run with a clock of its own. Ctrl-C stops it, and every leg after it."""
    tell = run.progress

    def relay(news: Progress) -> None:
        if tell is not None:
            tell(evolve(news, message=f"{title}: {news.message}"))

    return evolve(run, progress=relay, notes=list(run.notes))


def figure(value: float | None) -> str:
    return NOTHING if value is None else wording.number(value)


def percent(value: float | None) -> str:
    return NOTHING if value is None else wording.gap(value)


def share(value: float | None) -> str:
    return NOTHING if value is None else wording.share(value)


def radius_header(problem: Problem) -> str:
    return f"Radius ({problem.unit or wording.NO_UNIT})"


def cost_header(problem: Problem) -> str:
    return (
        "Tail cost"
        if problem.standard.tail < 1
        else "Expected cost"
        if problem.scenarios
        else "Cost"
    )


def standard_notes(problem: Problem, goal: Goal) -> list[str]:
    """What the figures of a table are held to, where that is not the paper's standard."""
    if problem.plain:
        return []
    who = f"a share of the {demand_name(problem)}" if goal.max_share else served_whom(problem)
    return [f"The standard: serve {who} within the radius{conditions(problem)}."]


def distinct(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(notes))
