"""Exact answers under a standard, for the tree: core's word on a leaf, and one try with HiGHS."""

import itertools
from typing import Final, cast

import numpy as np
from attrs import evolve

from stagecover.core import Indices, Mask, TwoStageProblem, fits
from stagecover.core.extensive_form import cost_scale, extensive_form
from stagecover.core.lp.highs import solve_directly
from stagecover.plugins.auto.dual.cuts import ConstraintPool
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.standards.rows import Formulation
from stagecover.plugins.auto.standards.solution import ServiceSolution

MOST_PAIRS: Final = 4_000
"""HiGHS is tried on a problem with at most this many pairs of a scenario's client and a site."""


def judged(form: Formulation, opened: Mask, keys: Indices, budget: float) -> ServiceSolution | None:
    """These sites and slots, if they serve every scenario within the budget."""
    builder, opened, costs = form.builder, opened | form.builder.free, []
    scenario, site = np.divmod(keys, len(opened))
    for at, each in enumerate(builder.scenarios):
        later = site[(scenario == at) & ~opened[site]]
        if not form.service.met(each, form.radius, np.append(np.flatnonzero(opened), later)):
            return None
        costs.append(each.prices(builder.problem.sites)[later].sum())
    cost = float(form.cover.site_cost[opened].sum() + form.risk.of(costs))
    return ServiceSolution(form.cover, opened, np.sort(keys), cost) if fits(cost, budget) else None


def is_small(form: Formulation) -> bool:
    if len(form.model.rows_of.members) > MOST_PAIRS:
        return False
    builder = form.builder
    return bool(
        builder.problem.balls(form.radius).sizes[builder.clients.members].sum() <= MOST_PAIRS
    )


def decide_whole(
    form: Formulation, budget: float, pool: ConstraintPool, work: WorkLimit
) -> ServiceSolution | bool:
    """A solution within the budget; True if there is provably none; else False.

    HiGHS may take about as much work as all that went before.
    """
    builder, polls, most = form.builder, itertools.count(), 100 + 10 * work.done
    problem = evolve(
        cast(TwoStageProblem, builder.problem),
        standard=form.service.standard,
        scenarios=builder.scenarios,
    )
    whole = extensive_form(problem, form.radius, integer=True, scale=cost_scale(problem, budget))
    program = whole.program

    def stop() -> bool:
        work.count(200 * program.matrix.nnz)
        return work.over or next(polls) > most

    while True:
        work.spend(2000 * program.matrix.nnz)
        limited = program.with_limits(pool.limits.matrix, pool.limits.room)
        found = solve_directly(limited, max(0, work.remaining), budget=budget, stop=stop)
        if found.values is None:
            return not fits(min(found.bound, whole.ceiling), budget)
        opened, cuts = found.values[: whole.site_count] > 0.5, whole.cuts(found.values)
        for variables in cuts:
            program = program.with_cut(variables, 1)
        if not pool.allow(opened):
            if not pool.separate(opened * 1.0):
                program = program.with_cut(np.flatnonzero(opened), 1 - opened.sum(), -1)
        elif not cuts:
            later = whole.stage2(found.values)
            keys = np.concatenate([at * len(opened) + sites for at, sites in enumerate(later)])
            return judged(form, opened, keys, budget) or not fits(
                min(found.bound, whole.ceiling), budget
            )
