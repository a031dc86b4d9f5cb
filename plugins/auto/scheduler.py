"""The work limit and the scheduler: when to stop, and how tasks share the threads."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Final

from attrs import define, field

from stagecover.core import OutOfTime, Run
from stagecover.core.run import grace
from stagecover.core.setcover.pdhg import PASSES, CoverLP

DEFAULT_SECONDS: Final = 60.0
UNIT: Final = 4_000_000
"""One unit of a work limit is about this many entries of a cover read: roughly 10 ms."""
OVERHEAD: Final = 100_000
"""What a call from Python costs, in entries."""
ALONE: Final = 25
"""Units of work before threads start, so that a small problem always gets the same plan."""


@define
class WorkLimit:
    """Counts work and watches the clock. Only the count steers the search."""

    run: Run
    seconds: float
    """When to stop, on the run's clock."""
    most_work: float
    done: float = 0.0
    evaluation: float = 0.0
    """The seconds that it last took to evaluate a plan."""
    audit: float = 0.0
    """The seconds that core will take to audit the last one."""
    finished: bool = False
    all_threads: threading.Lock = field(factory=threading.Lock)
    """While a step holds this, no other starts."""
    _by_thread: threading.local = field(factory=threading.local)

    @classmethod
    def of(cls, run: Run) -> "WorkLimit":
        unlimited = run.elapsed + DEFAULT_SECONDS if run.work_limit is None else math.inf
        seconds = unlimited if run.time_limit is None else run.time_limit
        return cls(run, seconds, math.inf if run.work_limit is None else run.work_limit)

    @property
    def reserve(self) -> float:
        """Seconds kept back for evaluating the last plan, unless that would take a great part."""
        return 1.5 * self.evaluation if self.evaluation < 0.05 * max(self.seconds, 10) else 0.0

    @property
    def remaining(self) -> float:
        return min(self.run.remaining, self.seconds - self.run.elapsed) - self.reserve - self.audit

    @property
    def entries_left(self) -> float:
        """About how much more one thread can read before the end."""
        return UNIT * (self.most_work - self.done if self.counted else 100 * self.remaining)

    @property
    def counted(self) -> bool:
        """Whether a limit on work is to give the same plan every time."""
        return math.isfinite(self.most_work)

    @property
    def over(self) -> bool:
        return self.finished or self.done >= self.most_work or self.remaining <= 0

    def spend(self, entries: float = 0) -> None:
        """Count work that is about to be done, or raise `OutOfTime` if the search is over."""
        if self.over:
            raise OutOfTime("a time or work limit was reached")
        self.count(entries)

    def check_overtime(self, since: float) -> None:
        """For work that finishes a plan, begun at `since`: it may run a little past the end."""
        now = self.run.elapsed
        late = now + self.audit > self.seconds + grace(self.seconds)
        if late or (self.run.stop.is_set() and now > since + 1):
            raise OutOfTime("there was no time left to evaluate a plan")

    def count(self, entries: float) -> None:
        self.done += (units := (entries + OVERHEAD) / UNIT)
        self._by_thread.done = self.done_here + units

    @property
    def done_here(self) -> float:
        """The part of `done` that this thread did."""
        return float(getattr(self._by_thread, "done", 0.0))

    def advance(self, relaxation: CoverLP, times: int = 1) -> None:
        for _ in range(times):
            self.spend(PASSES * relaxation.cover.entries)
            relaxation.advance()


@define(eq=False)
class ScheduledTask:
    steps: Iterator[None]
    share: Callable[[], float] = lambda: 1.0
    """Its claim on the threads, beside those of the other tasks."""
    used: float = 0.0
    busy: bool = False


@define
class Scheduler:
    """Each thread takes the next step of whichever idle task is furthest behind its share."""

    work: WorkLimit
    tasks: list[ScheduledTask]
    _lock: threading.Lock = field(factory=threading.Lock)

    def run(self, pause: Callable[[], bool]) -> None:
        """Until the search is over or `pause` is true. Under a work limit the tasks take turns."""
        work = self.work
        if work.counted or work.run.threads == 1:
            return self._take_steps(pause, lambda: work.done)
        self._take_steps(lambda: pause() or work.done > ALONE, lambda: work.done)
        if work.over:
            return None
        for task in self.tasks:
            task.used = 0.0
        with ThreadPoolExecutor(work.run.threads - 1) as pool:
            others = range(work.run.threads - 1)
            helpers = [pool.submit(self._take_steps, pause, time.monotonic) for _ in others]
            self._take_steps(pause, time.monotonic)
            for helper in helpers:
                helper.result()
        return None

    def _take_steps(self, pause: Callable[[], bool], meter: Callable[[], float]) -> None:
        try:
            while not self.work.over and not pause() and (task := self._claim()):
                with self.work.all_threads:
                    before, ended = meter(), True
                try:
                    next(task.steps)
                    ended = False
                except (StopIteration, OutOfTime):
                    pass
                except MemoryError:
                    self.work.run.notes.append("Part of the search ran out of memory.")
                task.used += (meter() - before) / task.share()
                task.busy = ended
        except BaseException:
            self.work.finished = True  # or the other threads would run on to the time limit
            raise

    def _claim(self) -> ScheduledTask | None:
        with self._lock:
            idle = [task for task in self.tasks if not task.busy]
            if task := min(idle, key=lambda each: each.used, default=None):
                task.busy = True
            return task
