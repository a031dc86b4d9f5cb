"""Options that several commands share, declared once as groups."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout, suppress
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from stagecover.core import InputError, Progress
from stagecover.io.tables.numbers import parse_number, parse_share
from stagecover.registry.catalog import installed

if TYPE_CHECKING:
    from stagecover.core.model.constraints import Constraint


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter, and hand the command the dataclass."""

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        _call(command, values)

    leaves = list(_leaves(command))
    expanded.__signature__ = inspect.Signature(leaves)  # type: ignore[attr-defined]
    expanded.__annotations__ = {leaf.name: leaf.annotation for leaf in leaves}
    return expanded


def _parameters(target: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(target, eval_str=True).parameters.values())


def _leaves(target: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in _parameters(target):
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            yield from _leaves(parameter.annotation)
        else:
            yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    arguments = {
        each.name: _call(each.annotation, values)
        if isinstance(each.annotation, type) and is_dataclass(each.annotation)
        else values[each.name]
        for each in _parameters(target)
    }
    return target(**arguments)


def _budget(text: str) -> float:
    """A budget as a table may hold it, such as $1,500,000."""
    with suppress(ValueError):
        return float(text)
    readings = {parse_number(text, mark) for mark in ".,"} - {None}
    if len(readings) > 1:
        choices = " or ".join(f"{each:.15g}" for each in sorted(filter(None, readings)))
        raise typer.BadParameter(f"{text!r} could be {choices}: write one of those")
    if (amount := next(iter(readings), None)) is None:
        raise typer.BadParameter(f"{text!r} is not a number")
    return amount


def _gap(text: str | float) -> float:
    share = parse_share(str(text), ".")
    if share is None or (share >= 1 and "%" not in str(text)):
        raise typer.BadParameter("write a fraction below 1, such as 0.05, or 5%")
    return share


Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")]
Budget: TypeAlias = Annotated[
    float | None,
    typer.Option(
        metavar="B",
        parser=_budget,
        help="The most to spend. Alone, it asks for the smallest radius.",
    ),
]
Radius: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="R",
        help="The farthest to travel, such as 50 or 30mi. Alone, it asks for the lowest cost.",
    ),
]
SolverName: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="One from `stagecover list`; else the best that applies."),
]


@dataclass
class Plugins:
    """Plugins to try from single files, without installing them."""

    plugin: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.py", help="Also load the plugins of this file. Repeatable."),
    ] = None

    def register(self) -> None:
        """Load every plugin. What one prints on the way is no result, and must not spoil JSON."""
        with redirect_stdout(sys.stderr):
            catalog = installed()
            for path in self.plugin or ():
                catalog.register(path)


def _constraint(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Limits on what opens now")


@dataclass
class Constraints:
    """Limits on the stage-I sites."""

    max_sites: Annotated[int | None, _constraint("K", "At most K sites.")] = None
    quota: Annotated[
        list[str] | None,
        _constraint(
            "COLUMN=K",
            "At most K sites for each value of a column of the sites, or a cap for each, "
            "as in type=trauma:10,clinic:15. Repeatable.",
        ),
    ] = None
    limit: Annotated[
        list[str] | None,
        _constraint("COLUMN=W", "A column of the sites adds up to at most W. Repeatable."),
    ] = None
    require: Annotated[
        list[str] | None,
        _constraint("COLUMN=VALUE", "These sites open now, at their price. Repeatable."),
    ] = None
    forbid: Annotated[
        list[str] | None,
        _constraint("COLUMN=VALUE", "These sites never open, now or later. Repeatable."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {"constraints": self._build(), "require": self.require, "forbid": self.forbid}

    def _build(self) -> "list[Constraint]":
        from stagecover.core.model.constraints import Knapsack, PartitionMatroid, UniformMatroid

        built: list[Constraint] = []
        if self.max_sites is not None:
            built.append(UniformMatroid(self.max_sites))
        built += [PartitionMatroid(*_quota(text)) for text in self.quota or ()]
        built += [Knapsack(*_limit(text)) for text in self.limit or ()]
        return built


def _standard(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The standard to meet")


@dataclass
class Standards:
    """What counts as served, and which cost the budget caps."""

    serve: Annotated[
        str | None,
        _standard(
            "SHARE",
            "Serve this share of the demand in every scenario, as in 95%. With a budget and a "
            "radius, max finds the largest share. By default, every client.",
        ),
    ] = None
    demand: Annotated[
        str | None,
        _standard(
            "COLUMN",
            "What a client counts for: a column of the scenarios, else of the clients. By default "
            "population, or 1.",
        ),
    ] = None
    cover: Annotated[
        int | None, _standard("K", "Each client needs K different sites in reach.")
    ] = None
    capacity: Annotated[
        str | None, _standard("COLUMN", "The most demand that each site takes. Empty is no limit.")
    ] = None
    tail: Annotated[
        str | None,
        _standard(
            "SHARE",
            "Cap the mean cost of this share of the dearest scenarios, as in 10%, and not the "
            "expected cost. 0 is the dearest one.",
        ),
    ] = None


def _pair(text: str, separator: str) -> tuple[str, str]:
    name, _, value = text.rpartition(separator)
    if not name.strip():
        raise ValueError(text)
    return name.strip(), value


def _quota(text: str) -> tuple[str, int | dict[str, int]]:
    try:
        column, value = _pair(text, "=")
        if ":" not in value:
            return column, int(value)
        pairs = [_pair(part, ":") for part in value.split(",")]
        caps = {kind: int(cap) for kind, cap in pairs}
    except ValueError:
        raise InputError(
            f"--quota {text}: write a column and a whole number, as in owner=3, or a number for "
            "each kind, as in type=trauma:10,clinic:15"
        ) from None
    if len(caps) < len(pairs):
        raise InputError(f"--quota {text}: a kind appears more than once")
    return column, caps


def _limit(text: str) -> tuple[str, float]:
    try:
        column, value = _pair(text, "=")
        return column, float(value)
    except ValueError:
        raise InputError(f"--limit {text}: write a column and a number, as in staff=20") from None


def _effort(metavar: str, text: str, parser: Callable[[str], float] | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, parser=parser, rich_help_panel="Effort")


MemoryLimit: TypeAlias = Annotated[
    str | None, _effort("SIZE", "Such as 2GB or 500MB. By default, most of what is free.")
]


@dataclass
class LimitOptions:
    """How long and by what means to search."""

    time_limit: Annotated[
        float | None,
        _effort("SECONDS", "Then return the best plan so far. By default 60 for auto, else none."),
    ] = None
    work_limit: Annotated[
        int | None,
        _effort("STEPS", "Stop auto after this much work, so that a seed gives the same plan."),
    ] = None
    memory_limit: MemoryLimit = None
    gap: Annotated[
        float,
        _effort("FRACTION", "Stop once proved this close to the best, as in 0.01 or 1%.", _gap),
    ] = 0.0
    seed: Annotated[int, _effort("N", "The source of all randomness.")] = 0
    threads: Annotated[int | None, _effort("N", "By default, one for each core.")] = None
    backend: Annotated[str, _effort("NAME", "The PuLP solver for LPs and MILPs.")] = "HiGHS"

    def keywords(
        self, progress: Callable[[Progress], None] | None = None, standards: Standards | None = None
    ) -> dict[str, Any]:
        keywords: dict[str, Any] = {
            **(asdict(standards) if standards else {}),
            "time_limit": self.time_limit,
            "work_limit": self.work_limit,
            "memory_limit": self.memory_limit,
            "gap": self.gap,
            "seed": self.seed,
            "threads": self.threads,
            "backend": self.backend,
        }
        if progress is not None:
            keywords["progress"] = progress
        return keywords
