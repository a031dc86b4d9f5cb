"""Compiling every kernel before the clock starts, by running each once on a tiny problem."""

import threading

import numpy as np

from stagecover.core import Run
from stagecover.core.setcover.jit import compiling
from stagecover.core.setcover.model import CoverBuilder
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.core.setcover.warm_up import warm_up_cover, warm_up_problem
from stagecover.plugins.auto.master.rows import WorkingRows
from stagecover.plugins.auto.primal.annealing import Annealer
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.set_cover import cheap_cover
from stagecover.plugins.auto.standards.annealing import ServiceAnnealer
from stagecover.plugins.auto.standards.ledger import OFF, put
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.standards.rows import formulate

_compiled, _compiled_for_standards = threading.Event(), threading.Event()


def compile_kernels(run: Run, plain: bool = True) -> None:
    """Those of the standards are compiled only for a problem that has one."""
    if not _compiled.is_set():
        with compiling(run):
            _run_plain()
        _compiled.set()
    if not plain and not _compiled_for_standards.is_set():
        with compiling(run):
            _run_standard()
        _compiled_for_standards.set()


def _run_standard() -> None:
    problem = warm_up_problem().with_share(0.5)
    builder, limits = CoverBuilder.of(problem), SideConstraints.of(*problem.rules.linear)
    form = formulate(builder, problem.service, 0.0, builder.free, bool)
    ServiceLP(form, limits, None).advance()
    annealer = ServiceAnnealer(form, limits, builder.free, form.slot_key, 0)
    annealer.anneal(100, 1, 0, 1)
    put(annealer.ledger, 0, OFF)


def _run_plain() -> None:
    cover, limits = warm_up_cover()
    cheap_cover(cover.sites_of, cover.site_cost, 1)
    opened, taken = np.ones(3, dtype=np.bool_), np.zeros(len(cover.option_cost), dtype=np.bool_)
    Annealer.of(cover, limits, opened, taken, 0).anneal(cover, limits, np.ones(3), 0.0, 1)
    rows = WorkingRows(warm_up_problem(), 10, WorkLimit.of(Run()))
    rows.use(np.arange(3))
    rows.at(0.0)
