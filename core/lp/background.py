"""A large program on its own thread, so that Ctrl-C and the limits need not wait for it.

HiGHS asks whether to stop only between the stages of an integer program, and one stage, the first
LP, can take minutes. A thread that is left behind ends when HiGHS next asks.
"""

import math
import threading
from concurrent.futures import Future, wait
from typing import Any, Final

import highspy
import numpy as np
from attrs import evolve

from stagecover.core.lp.highs import cutoff_for, prepare_highs, read_highs
from stagecover.core.lp.program import Program, Solution
from stagecover.core.memory import NEGLIGIBLE, room
from stagecover.core.run import SOLVER_THREAD, Run

POLL_SECONDS: Final = 0.1
GRACE_SECONDS: Final = 0.5
"""How long HiGHS has to stop by itself."""


def solve_in_background(
    program: Program, seconds: float, budget: float | None, run: Run
) -> Solution:
    """As `solve_directly`. Once a limit of the run is met, it may return HiGHS's last news."""
    left = threading.Event()
    highs = prepare_highs(program, seconds, budget, stop=left.is_set)
    cutoff = math.inf if budget is None else cutoff_for(program, budget)
    latest = Solution(None, -math.inf, finished=False)

    def note_point(event: Any) -> None:
        nonlocal latest
        latest = evolve(latest, values=np.clip(event.data_out.mip_solution, *program.bounds))

    def note_bound(event: Any) -> None:
        nonlocal latest
        latest = evolve(latest, bound=min(event.data_out.mip_dual_bound / program.scale, cutoff))

    highs.cbMipImprovingSolution.subscribe(note_point)
    highs.cbMipInterrupt.subscribe(note_bound)
    done: Future[None] = Future()
    threading.Thread(target=_run, args=(highs, done), name=SOLVER_THREAD).start()
    try:
        while wait([done], POLL_SECONDS).not_done and run.remaining:
            if room(run.memory_limit) < NEGLIGIBLE:
                run.notes.append("HiGHS was stopped at the memory limit.")
                break
        left.set()
        if wait([done], GRACE_SECONDS).not_done:
            return latest
    finally:
        left.set()
    done.result()
    return read_highs(highs, program, budget)


def _run(highs: Any, done: Future[None]) -> None:
    try:
        highs.run()
        # This thread has workers of its own in HiGHS, and on Windows it cannot end before them.
        highspy.Highs.resetGlobalScheduler(False)
    except Exception as error:
        done.set_exception(error)
    else:
        done.set_result(None)
