"""The options with which `solve` learns from a simulator and `evaluate` draws from one."""

import json
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stagecover.cli import console
from stagecover.core import InputError, Progress

if TYPE_CHECKING:
    from stagecover.core.model.problems import TwoStageProblem
    from stagecover.core.model.scenarios import Scenario
    from stagecover.core.result import Result
    from stagecover.core.sampling.simulation import Simulation
    from stagecover.responding import SavedPlan


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Events from a simulator")


@dataclass
class _Drawing:
    sampler: Annotated[
        str | None, _option("NAME", "A sampler from `stagecover list`, or FILE.py:FUNCTION.")
    ] = None
    sampler_option: Annotated[
        list[str] | None, _option("KEY=VALUE", "An option of the sampler. Repeatable.")
    ] = None
    gamma: Annotated[
        float | None, _option("G", "The chance that a stated bound is wrong. By default 0.05.")
    ] = None
    scheduler: Annotated[
        str | None, _option("ADDRESS", "Draw on the Dask cluster with this scheduler.")
    ] = None

    def check(self) -> None:
        """Refuse an option that would be ignored."""
        if self.sampler is None and (given := self._given()):
            raise InputError(f"--{next(iter(given)).replace('_', '-')} needs --sampler")

    def _given(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if value not in (None, [])}

    def _keywords(self) -> dict[str, Any]:
        keywords = self._given()
        keywords["options"] = dict(map(_key_and_value, keywords.pop("sampler_option", ())))
        return keywords


def _key_and_value(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--sampler-option {text}: write KEY=VALUE, as in spread=0.3")
    key = key.strip().replace("-", "_")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


@dataclass
class Sampling(_Drawing):
    """For `solve`."""

    epsilon: Annotated[
        float | None, _option("E", "The cost may be this share over the budget. By default 0.1.")
    ] = None
    alpha: Annotated[
        float | None, _option("A", "This share of events may go unserved. By default 0.1.")
    ] = None
    sizing: Annotated[
        str | None,
        _option(
            "HOW",
            "validated (the default) trains on few draws and checks on fresh ones; "
            "proven uses the sample size of the proof.",
        ),
    ] = None
    cap: Annotated[
        float | None, _option("COST", "The most that stage II can cost. No event is then given up.")
    ] = None
    method: Annotated[
        str | None, _option("NAME", "A black-box plugin. --solver names the solver inside it.")
    ] = None

    def learn(
        self,
        problem: "TwoStageProblem",
        budget: float | None,
        radius: str | None,
        solver: str | None,
        limits: dict[str, Any],
    ) -> "Result":
        from stagecover.learning import learn

        keywords: dict[str, Any] = {**self._keywords(), **limits}
        keywords |= {"budget": budget, "radius": radius, "solver": solver}
        with _announcing():
            return learn(problem, **keywords)


@dataclass
class Simulating(_Drawing):
    """For `evaluate`."""

    draws: Annotated[int | None, _option("N", "How many events to draw. By default 20,000.")] = None

    def simulate(
        self,
        plan: "SavedPlan",
        seed: int | None,
        scenarios: "Iterable[Scenario] | None" = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> "Simulation":
        from stagecover.learning import simulate

        return simulate(plan, seed=seed, scenarios=scenarios, progress=progress, **self._keywords())


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.tell(record.getMessage())


@contextmanager
def _announcing() -> Iterator[None]:
    """Print what a learner announces, which must outlast a line of progress."""
    from stagecover.core.sampling.protocol import LOGGER

    logger, handler = logging.getLogger(LOGGER), _Teller()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
