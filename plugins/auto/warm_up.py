"""Compiling every kernel before the clock starts, by running each once on a tiny problem."""

import threading

import numpy as np

from stagecover.core import Run
from stagecover.core.setcover.jit import compiling
from stagecover.core.setcover.warm_up import warm_up_cover, warm_up_problem
from stagecover.plugins.auto.master.rows import WorkingRows
from stagecover.plugins.auto.primal.annealing import Annealer
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.set_cover import cheap_cover

_compiled = threading.Event()


def compile_kernels(run: Run) -> None:
    if _compiled.is_set():
        return
    with compiling(run):
        cover, limits = warm_up_cover()
        cheap_cover(cover.sites_of, cover.site_cost, 1)
        opened, taken = np.ones(3, dtype=np.bool_), np.zeros(len(cover.option_cost), dtype=np.bool_)
        Annealer.of(cover, limits, opened, taken, 0).anneal(cover, limits, np.ones(3), 0.0, 1)
        rows = WorkingRows(warm_up_problem(), 10, WorkLimit.of(Run()))
        rows.use(np.arange(3))
        rows.at(0.0)
    _compiled.set()
