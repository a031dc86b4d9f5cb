"""Recourse evaluation: from stage-I sites to a whole strategy, with its cost and radius.

The search steers by these figures. They are never reported:
core measures the final plan afresh, in `core.evaluation`.
"""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Final

import numpy as np
from attrs import evolve, frozen

from stagecover.core import Indices, Mask, Problem, Scenario, Strategy
from stagecover.core.evaluation import evaluate_outliers, tightest_reach
from stagecover.core.model.scenarios import merge_equal
from stagecover.core.setcover.model import CoverBuilder
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.recourse import EFFORTS, cover_event
from stagecover.plugins.auto.scheduler import OVERHEAD, WorkLimit

SHARED_CLIENTS: Final = 500
"""Events smaller than this spend their time in Python, where threads would only queue."""


@frozen(eq=False)
class EvaluatedPlan:
    strategy: Strategy
    cost: float
    reach: float
    """No client that the plan serves is farther than this."""


def stage1_of(builder: CoverBuilder, opened: Mask, radius: float) -> Indices:
    """A solution's sites, and as few as will do of the free ones that its cover took as open."""
    problem = builder.problem
    opened, spare = opened | problem.sites.existing, builder.free & ~problem.sites.existing
    if spare.any():
        now, offered = np.flatnonzero(opened), np.flatnonzero(spare)
        near = [
            problem.nearest(each, problem.demand)[1] <= radius * (1 + BALL)
            for each in (now, offered)
        ]
        needy, ones = problem.demand[near[1] & ~near[0]], np.ones(len(spare))
        opened[cover_event(problem, needy, radius, ones, 0, sites=offered)] = True
    return np.flatnonzero(opened)


def evaluate_penalties(
    problem: Problem, stage1: Indices, radius: float, budget: float | None
) -> EvaluatedPlan:
    strategy = Strategy(radius, stage1)
    reach = radius if budget is None else min(radius, tightest_reach(problem, strategy, budget))
    return EvaluatedPlan(strategy, evaluate_outliers(problem, strategy, reach).cost, reach)


def evaluate_recourse(
    problem: Problem, stage1: Indices, radius: float, effort_level: int, work: WorkLimit
) -> EvaluatedPlan:
    """Run the recourse on every scenario. This may go on a moment after the search has ended."""
    stage2, later, reach = stage2_costs(
        problem, problem.scenarios, stage1, radius, effort_level, work
    )
    strategy = Strategy(radius, stage1, stage2, {"care": effort_level, "lazy": True})
    return EvaluatedPlan(strategy, math.fsum([*problem.sites.cost[stage1], later]), reach)


def stage2_costs(
    problem: Problem,
    scenarios: Sequence[Scenario],
    stage1: Indices,
    radius: float,
    effort_level: int,
    work: WorkLimit,
) -> tuple[list[Indices], float, float]:
    """What the recourse opens in these scenarios, its expected cost, and the radius reached."""
    started, lengths = work.run.elapsed, np.zeros(len(problem.clients))
    lengths[problem.demand] = problem.nearest(stage1, problem.demand)[1]
    waiting = lengths > radius * (1 + BALL)
    left = [evolve(each, clients=each.clients[waiting[each.clients]]) for each in scenarios]
    events, places = merge_equal(left)

    def spend(entries: float) -> None:
        work.check_overtime(started)
        work.count(entries + (EFFORTS[effort_level] - 1) * OVERHEAD)

    def respond(event: Scenario) -> tuple[Indices, float, float]:
        prices = event.prices(problem.sites)
        sites = cover_event(problem, event.clients, radius, prices, effort_level, spend)
        reach = problem.nearest(sites, event.clients)[1].max(initial=0)
        return sites, event.probability * prices[sites].sum(), reach

    if sum(len(event.clients) for event in events) > SHARED_CLIENTS * len(events):
        with ThreadPoolExecutor(work.run.threads) as pool:
            answers = list(pool.map(respond, events))
    else:
        answers = list(map(respond, events))
    stage2, costs, reaches = zip(*answers, strict=True)
    reach = max(lengths[~waiting].max(initial=0), *reaches)
    return [stage2[place] for place in places], math.fsum(costs), float(reach)
