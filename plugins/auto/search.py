"""A primal-dual search: heuristics lower the incumbent while one task raises the dual bound."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from stagecover.core.errors import OutOfTime
from stagecover.plugins.auto.dual.bound import DualBoundSearch
from stagecover.plugins.auto.dual.relaxation import Relaxation
from stagecover.plugins.auto.master.completion import Completion
from stagecover.plugins.auto.primal.improvement import improve, initial_solution, restart
from stagecover.plugins.auto.primal.working import WorkingSolution
from stagecover.plugins.auto.scheduler import ScheduledTask, Scheduler
from stagecover.plugins.auto.standards.rework import Rework
from stagecover.plugins.auto.standards.start import first_solution
from stagecover.plugins.auto.state import SearchState


class PrimalDualSearch:
    def __init__(self, state: SearchState) -> None:
        self.state, self._scheduler = state, Scheduler(state.work, [])
        self._working: WorkingSolution | None = None
        primal_count = 1 if state.work.counted else state.work.run.threads
        first, *others, steering, bounding = np.random.default_rng(state.work.run.seed).spawn(
            primal_count + 2
        )
        with suppress(OutOfTime):
            current = (initial_solution if state.problem.plain else first_solution)(state, first)
            state.work.spend()
            self._working = working = WorkingSolution(
                state, current, Completion(state, steering), steering
            )
            dual = DualBoundSearch(state, Relaxation(state, current.master, current.lp, bounding))
            self._scheduler.tasks.append(
                ScheduledTask(dual.steps(), lambda: primal_count * dual.thread_share)
            )
            if state.problem.plain:
                tasks = [restart(working, first), *(improve(working, each) for each in others)]
            else:
                tasks = [Rework(working, each).steps(each is first) for each in (first, *others)]
            self._scheduler.tasks += map(ScheduledTask, tasks)

    def resume(self, pause: Callable[[], bool] = bool) -> None:
        """Until the search is over, or `pause` is true."""
        self._scheduler.run(pause)
        if self._working is not None and not self.state.work.finished:
            with suppress(OutOfTime):
                current = self._working.current
                if not current.master.partial:
                    self.state.offer(current.solution, current.radius)
