"""Between a problem and its residual, which is all that a solver ever sees.

The sites that the planner has committed to are existing ones there, and their price is off the
budget. A forbidden site is in nobody's reach. So any solver keeps to those choices with no code of
its own, and its factor and its proofs carry over.
"""

import math
from typing import TypeVar, cast

import numpy as np
from attrs import evolve

from stagecover.core.model.problems import Problem
from stagecover.core.protocols import Infeasible, Strategy
from stagecover.core.tolerance import remainder

T = TypeVar("T")


def committed_cost(problem: Problem) -> float:
    return math.fsum(problem.sites.cost[problem.sites.committed])


def budget_left(problem: Problem, budget: float) -> float:
    return remainder(budget, committed_cost(problem))


def restored(problem: Problem, answer: T) -> T:
    """A solver's answer on the residual, as one on the problem. Any other object stays as it is."""
    sites = problem.sites
    if isinstance(answer, Infeasible):
        return cast(T, Infeasible(answer.needed + committed_cost(problem)))
    if not sites.has_choices or not isinstance(answer, Strategy):
        return answer
    stage1 = np.union1d(sites.permitted(answer.stage1), sites.committed)
    stage2 = answer.stage2 and tuple(map(sites.permitted, answer.stage2))
    return cast(T, evolve(answer, stage1=stage1, stage2=stage2))
