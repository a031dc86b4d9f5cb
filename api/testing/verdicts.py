"""The results of verification: a verdict for each plugin on each kind of problem."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from attrs import field, frozen

from stagecover.core.errors import StagecoverError
from stagecover.testing.cases.model import Case

MOST_SHOWN: Final = 400
"""A case with more distances than this is not printed."""


class Violation(StagecoverError, AssertionError):
    """A plugin broke its guarantee, or a function broke an axiom of matroids.

    `check_matroid` and the tests of `parametrize_with_checks` raise it. The message says what was
    broken, with the figures. It is an `AssertionError`, so a test runner reports a failed test.
    """

    promise: str | None = None
    """The check to report it under, if that is not the one that was running."""


def broken(promise: str | None, message: str) -> Violation:
    """A violation of this promise, whichever check finds it."""
    error = Violation(message)
    error.promise = promise
    return error


@frozen
class Failure:
    """The name of a check that failed, why it did, and how to reproduce that."""

    check: str
    message: str
    case: Case | None = None
    """The shrunk counterexample. A statistical check has none, and is replayed from its seed."""
    file: Path | None = None
    command: str | None = None
    """The command that replays `file`."""
    found_by: str = ""
    """The check that was running, which may have transformed the case or run a search."""
    direct: bool = False
    """Whether the solver was given both the radius and the budget, and not the case's question."""

    def to_dict(self) -> dict[str, Any]:
        case, file = self.case and self.case.to_dict(), self.file and str(self.file)
        told = {"check": self.check, "message": self.message, "command": self.command}
        return told | {"case": case, "file": file}

    def __str__(self) -> str:
        lines = [f"fails the check {self.check!r}: {self.message}"]
        if self.case is not None:
            lines += [f"  {line}" for line in _described(self.case, self.direct)]
        if self.command is not None:
            lines.append(f"Replay it with: {self.command}")
        return "\n".join(lines)


def _described(case: Case, direct: bool) -> list[str]:
    """What matters in a case. Its radius and its budget appear only if the question has them."""
    shown = case.to_dict()
    if len(case.distances) * len(case.costs) > MOST_SHOWN:
        shown = {"clients": len(case.distances), "sites": len(case.costs)}
        shown |= {"radius": case.radius, "budget": case.budget}
    idle = {"question", "seed", "family"} | ({"matroid"} if case.matroid.kind == "free" else set())
    idle |= {name for name in ("cover", "tail") if shown.get(name) == 1}
    if not direct:
        idle |= {"smallest radius": {"radius"}, "lowest cost": {"budget"}}.get(case.question, set())
    for scenario in (*shown.get("scenarios", ()), *shown.get("unseen", ())):
        for name in ("demand", "outages", "planted"):
            if not scenario[name]:
                del scenario[name]
    return [
        f"{name}: {json.dumps(value)}"
        for name, value in shown.items()
        if value not in (None, [], ()) and name not in idle
    ]


@frozen(kw_only=True)
class Verdict:
    """The result for one plugin on one kind of problem. It passed if `failure` is None."""

    plugin: str
    problem: str
    """The kind of problem. On "two-stage", an outlier solver was lifted."""
    factors: tuple[float | None, ...] = ()
    """The declared factor, or one for each solver that it may wrap. None promises no factor."""
    worst_ratio: float | None = None
    """The largest radius of a plan, over the one that was asked for or the optimal one."""
    cases: int = 0
    most_clients: int = 0
    most_sites: int = 0
    """In the cases that were answered. Both are 0 for a plugin that is judged by trials."""
    undecided: int = 0
    """The large cases that the plugin gave up on, or did not finish in time. They do not fail."""
    branches: Mapping[str, int] = field(factory=dict)
    """For each name in `Run.tally`, the number of cases that reached it."""
    checks: tuple[str, ...] = ()
    failure: Failure | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.plugin,
            "problem": self.problem,
            "passed": self.failure is None,
            "factors": list(self.factors),
            "worst_ratio": self.worst_ratio,
            "cases": self.cases,
            "most_clients": self.most_clients,
            "most_sites": self.most_sites,
            "undecided": self.undecided,
            "branches": dict(self.branches),
            "checks": list(self.checks),
            "failure": self.failure and self.failure.to_dict(),
        }

    def __str__(self) -> str:
        ratio = (
            "" if self.worst_ratio is None else f", with a worst ratio of {self.worst_ratio:.4g}"
        )
        count = f"{self.cases:,} case{'' if self.cases == 1 else 's'}"
        if self.most_clients:
            count += f" of up to {self.most_clients} clients and {self.most_sites} sites"
        count += f" ({self.undecided} undecided)" if self.undecided else ""
        return f"{self.plugin} ({self.problem}) {self.failure or f'passes {count}{ratio}'}"


@frozen(repr=False)
class Verification:
    """What `verify` and `replay` return. It is true if every plugin passed, and prints why not.

    Attributes
    ----------
    passed : bool
        Whether every plugin passed.
    verdicts : tuple
        One for each plugin on each kind of problem, with the attributes `plugin`, `problem`,
        `factors`, `worst_ratio`, `cases`, `most_clients`, `most_sites`, `undecided`, `branches`,
        `checks` and `failure`. The last is None, or has the failed `check`, its `message`, the
        `case`, its `file` and a replay `command`.
    """

    verdicts: tuple[Verdict, ...]

    @property
    def passed(self) -> bool:
        """Whether every plugin passed."""
        return all(verdict.failure is None for verdict in self.verdicts)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON, as `stagecover verify --json` prints it.

        Returns
        -------
        dict
            With "passed", and under "plugins" an object for each verdict.
        """
        return {"passed": self.passed, "plugins": [each.to_dict() for each in self.verdicts]}

    def __repr__(self) -> str:
        return "\n".join(map(str, self.verdicts))
