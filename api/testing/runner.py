"""The check runner: it runs named checks under the watchdog, and turns any error into a failure."""

import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Final, TypeVar

from stagecover.core.errors import PluginError, StagecoverError, Undecided
from stagecover.testing.verdicts import Failure, Violation
from stagecover.testing.watchdog import Overdue, WatchedRun, watched

T = TypeVar("T")

ANSWERS: Final = "answers"
"""A check that is part of every other: nothing is raised, malformed or left undecided."""
TERMINATES: Final = "terminates"
"""A check that is part of every other: it ends within the time limit."""


def first_failure(
    checks: Mapping[str, Callable[[T], object]], argument: T, seconds: float, run: WatchedRun
) -> Failure | None:
    """Call each check on `argument` in turn, all within `seconds`, until one fails."""
    started: list[str] = []

    def in_turn() -> None:
        for name, check in checks.items():
            started.append(name)
            check(argument)

    try:
        watched(in_turn, seconds, run)
    except Overdue:
        message = f"it was still running after {seconds:g} s"
        return Failure(TERMINATES, message, found_by=started[-1] if started else "")
    except Violation as error:
        return Failure(error.promise or started[-1], str(error), found_by=started[-1])
    except (Exception, SystemExit) as error:
        promise = error.promise if isinstance(error, PluginError) else None
        return Failure(promise or ANSWERS, _describe(error), found_by=started[-1])
    return None


def _describe(error: BaseException) -> str:
    """One of core's own errors, such as the audit's, is quoted. A crash gets its file and line."""
    if isinstance(error, Undecided):
        return f"it had neither a plan nor a proof on a tiny problem: {error}"
    if isinstance(error, StagecoverError) and error.__cause__ is None:
        return str(error)
    while isinstance(error, StagecoverError) and error.__cause__ is not None:
        error = error.__cause__
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(frame.filename).name}, line {frame.lineno}, in {frame.name}"
    return f"it raised {type(error).__name__}: {error} ({where})"
