"""The limits and the means of one solve: seed, clock, threads, back end and progress."""

import math
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Final

from attrs import define, field, frozen

from stagecover.core.errors import REMEDY, OutOfTime, TooLarge

SOLVER_THREAD: Final = "stagecover-highs"
"""The name of a thread that may outlast an interrupted run, and holds nothing worth waiting for."""

if TYPE_CHECKING:
    from stagecover.core.evidence import Evidence


def grace(limit: float) -> float:
    """How long after a time limit a solver may finish its plan: half of what users are promised."""
    return max(1.0, 0.025 * limit)


@frozen
class Progress:
    """One line of news from a solver.

    Parameters
    ----------
    message : str
    value, bound : float or None
        The objective of the best plan so far, and the proven bound on it.
    seconds : float
        Since the start.
    """

    message: str
    value: float | None = None
    bound: float | None = None
    seconds: float = 0.0


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@define(kw_only=True)
class Run:
    """Handed to every solver call. A long loop calls `check`; all randomness comes from `seed`.

    Parameters
    ----------
    seed, time_limit, work_limit, gap, threads, backend, progress
        As in `stagecover.solve`.
    memory_limit : float, optional
        In bytes, for the whole process.
    tally : Counter
        How often each named branch of an algorithm ran. `verify` prints it.
    """

    seed: int = 0
    time_limit: float | None = None
    work_limit: int | None = None
    gap: float = 0.0
    threads: int = field(factory=_cores)
    backend: str = "HiGHS"
    progress: Callable[[Progress], None] | None = None
    tally: Counter[str] = field(factory=Counter)
    notes: list[str] = field(factory=list)
    """What the result must mention, whatever the solver goes on to do."""
    stop: threading.Event = field(factory=threading.Event)
    memory_limit: float | None = None
    evidence: "list[Evidence] | None" = None
    """Where a certificate is wanted, what the solver has left for it."""
    _started: float = field(factory=time.monotonic, init=False)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, and 0 once the run has been told to stop."""
        if self.stop.is_set():
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.elapsed)

    def check(self) -> None:
        """Raise `OutOfTime` if the run should end."""
        if self.remaining <= 0:
            raise OutOfTime("interrupted" if self.stop.is_set() else "the time limit has passed")

    @property
    def deadline(self) -> float:
        """When, on this run's clock, even the work that finishes a plan must end."""
        limit = math.inf if self.time_limit is None else self.time_limit
        return limit + grace(limit)

    def report(self, message: str, value: float | None = None, bound: float | None = None) -> None:
        if self.progress is not None:
            self.progress(Progress(message, value, bound, self.elapsed))

    @contextmanager
    def counting(self, cost: float) -> Iterator[None]:
        """Add a cost that the solver does not know of to the figures of its progress."""
        tell = self.progress

        def relay(news: Progress) -> None:
            value, bound = (None if at is None else at + cost for at in (news.value, news.bound))
            if tell is not None:
                tell(Progress(news.message, value, bound, news.seconds))

        self.progress = relay if cost else tell
        try:
            yield
        finally:
            self.progress = tell

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """Work that is done once per installation, and so does not count against the limit."""
        before = time.monotonic()
        try:
            yield
        finally:
            self._started += time.monotonic() - before


_governing: ContextVar[Run | None] = ContextVar("governing", default=None)


@contextmanager
def governed(run: Run | None) -> Iterator[None]:
    """Hold core's own long steps, such as `problem.balls`, to this run's limits, or to none."""
    token = _governing.set(run)
    try:
        yield
    finally:
        _governing.reset(token)


def governing_run() -> Run | None:
    """The run whose solver is being called on this thread, if any."""
    return _governing.get()


def checkpoint(seconds: float = 0.0, what: str = "") -> None:
    """For a step that is handed no run. Raise `OutOfTime` unless `seconds` more are allowed."""
    if (run := _governing.get()) is None:
        return
    if run.elapsed > run.deadline:
        run.check()
    if run.elapsed + seconds > run.deadline:
        raise TooLarge(
            f"{what} would take longer than the time left. {REMEDY}, or raise --time-limit"
        )
