"""A primal-dual search: heuristics lower the incumbent while one task raises the dual bound."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from stagecover.core.errors import OutOfTime
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.dual.bound import DualBoundSearch
from stagecover.plugins.auto.dual.relaxation import Relaxation
from stagecover.plugins.auto.master.completion import Completion
from stagecover.plugins.auto.master.problem import Master
from stagecover.plugins.auto.primal.improvement import improve, initial_solution, restart
from stagecover.plugins.auto.primal.working import WorkingSolution
from stagecover.plugins.auto.scheduler import ScheduledTask, Scheduler
from stagecover.plugins.auto.standards.rework import Rework
from stagecover.plugins.auto.standards.start import first_solution
from stagecover.plugins.auto.standards.steering import SharedSolution
from stagecover.plugins.auto.state import SearchState

_Start: TypeAlias = tuple[Master, CoverLP, list[Iterator[None]]]
"""Where the dual task starts, and the primal tasks."""


class PrimalDualSearch:
    def __init__(self, state: SearchState) -> None:
        self.state, self._scheduler = state, Scheduler(state.work, [])
        self._finish: Callable[[], object] = bool
        primal_count = 1 if state.work.counted else state.work.run.threads
        *primal, steering, bounding = np.random.default_rng(state.work.run.seed).spawn(
            primal_count + 2
        )
        with suppress(OutOfTime):
            start = self._start_plain if state.problem.plain else self._start_standard
            master, lp, tasks = start(primal, steering)
            dual = DualBoundSearch(state, Relaxation(state, master, lp, bounding))
            self._scheduler.tasks += [
                ScheduledTask(dual.steps(), lambda: primal_count * dual.thread_share),
                *map(ScheduledTask, tasks),
            ]

    def _start_plain(self, primal: list[Generator], steering: Generator) -> _Start:
        state, current = self.state, initial_solution(self.state, primal[0])
        state.work.spend()
        working = WorkingSolution(state, current, Completion(state, steering), steering)
        self._finish = working.offer
        others = [improve(working, random) for random in primal[1:]]
        return current.master, current.lp, [restart(working, primal[0]), *others]

    def _start_standard(self, primal: list[Generator], steering: Generator) -> _Start:
        current = first_solution(self.state, primal[0])
        shared = SharedSolution(self.state, current, steering)
        self._finish = shared.offer
        tasks = [Rework(shared, random).steps(random is primal[0]) for random in primal]
        return current.master, current.lp, tasks

    def resume(self, pause: Callable[[], bool] = bool) -> None:
        """Until the search is over, or `pause` is true."""
        self._scheduler.run(pause)
        if not self.state.work.finished:
            with suppress(OutOfTime):
                self._finish()
