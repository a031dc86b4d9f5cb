"""Farthest-first traversal (Gonzalez, 1985): a first plan that needs no set cover."""

import math

import numpy as np

from stagecover.core import Problem, Strategy, fits
from stagecover.core.arrays import spread
from stagecover.plugins.auto.dual.cuts import ConstraintPool
from stagecover.plugins.auto.master.cells import SAMPLE, farthest
from stagecover.plugins.auto.recourse_evaluation import EvaluatedPlan
from stagecover.plugins.auto.scheduler import WorkLimit


def farthest_first(
    problem: Problem, budget: float, pool: ConstraintPool, work: WorkLimit
) -> EvaluatedPlan | None:
    """None if the sites that it can afford leave some client with none in reach."""
    opened, cost = problem.sites.existing.copy(), problem.sites.cost
    sample, spent = spread(problem.demand, SAMPLE), math.fsum(cost[opened])
    while True:
        work.spend(100 * len(sample))
        owner, lengths = problem.nearest(np.flatnonzero(opened), sample)
        before = opened.sum()
        for site in problem.closest[0][sample[farthest(owner, lengths)]].tolist():
            if not opened[site] and fits(spent + cost[site], budget):
                opened[site] = True
                opened[site] = pool.allow(opened)
                spent += cost[site] * opened[site]
        # Rounds that add few sites would be many, and each measures every client.
        if opened.sum() <= 1.05 * before:
            break
    reach = float(problem.nearest(np.flatnonzero(opened), problem.demand)[1].max(initial=0))
    if math.isinf(reach):
        return None
    strategy = Strategy(reach, np.flatnonzero(opened), [()] * len(problem.scenarios))
    return EvaluatedPlan(strategy, math.fsum(cost[opened]), reach)
