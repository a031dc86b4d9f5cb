"""Recourse evaluation: from stage-I sites to a whole strategy, with its cost and radius.

The search steers by these figures. They are never reported:
core measures the final plan afresh, in `core.evaluation`.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Final, TypeVar

import numpy as np
from attrs import evolve, frozen

from stagecover.core import Goal, Indices, Mask, Problem, Scenario, Strategy
from stagecover.core.evaluation import evaluate_outliers, tightest_reach
from stagecover.core.model.scenarios import merge_equal
from stagecover.core.risk import RiskMeasure
from stagecover.core.setcover.model import CoverBuilder
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.recourse import EFFORTS, cover_event
from stagecover.plugins.auto.scheduler import OVERHEAD, WorkLimit
from stagecover.plugins.auto.standards.recourse import serve_event
from stagecover.plugins.auto.standards.shares import at_level, inverse

T = TypeVar("T")
SHARED_CLIENTS: Final = 500
"""Events smaller than this spend their time in Python, where threads would only queue."""
AUDIT_SECONDS: Final = 1.5e-7
"""About what core's audit takes for each client of each scenario."""
SEARCHED_AUDIT: Final = 10, 2e-3
"""Where it bisects for each scenario's radius: that many times as long, and this for a scenario."""


def audit_seconds(problem: Problem) -> float:
    seconds = AUDIT_SECONDS * sum(len(each.clients) for each in problem.scenarios)
    if problem.standard.is_set_cover:
        return seconds
    flows = 1 if problem.standard.capacity is None else 5
    return flows * (SEARCHED_AUDIT[0] * seconds + SEARCHED_AUDIT[1] * len(problem.scenarios))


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


def evaluate_service(
    problem: Problem, goal: Goal, stage1: Indices, level: float, effort_level: int, work: WorkLimit
) -> EvaluatedPlan:
    """As `evaluate_recourse`, under a standard. The plan is taken to reach no less than `level`."""
    (service, radius), started = at_level(problem, goal, level), work.run.elapsed
    events, places = merge_equal(problem.scenarios)

    def spend(entries: float) -> None:
        work.check_overtime(started)
        work.count(entries + OVERHEAD)

    def respond(event: Scenario) -> tuple[Indices, float]:
        sites = serve_event(service, event, stage1, radius, effort_level, spend)
        share = service.share(event, radius, np.append(stage1, sites)) if goal.max_share else 1.0
        return sites, share

    stage2, shares = zip(*_each(respond, events, work, effort_level > 0), strict=True)
    costs = (
        event.prices(problem.sites)[sites].sum()
        for event, sites in zip(events, stage2, strict=True)
    )
    cost = math.fsum(problem.sites.cost[stage1]) + RiskMeasure.over(
        events, problem.standard.tail
    ).of(costs)
    state = {"care": effort_level, "standard": service.standard.share if goal.max_share else True}
    strategy = Strategy(radius, stage1, [stage2[place] for place in places], state)
    return EvaluatedPlan(strategy, cost, inverse(min(shares)) if goal.max_share else level)


def _each(
    respond: Callable[[Scenario], T], events: list[Scenario], work: WorkLimit, long: bool = False
) -> list[T]:
    if sum(len(event.clients) for event in events) > SHARED_CLIENTS * len(events) / (1 + 9 * long):
        with ThreadPoolExecutor(work.run.threads) as pool:
            return list(pool.map(respond, events))
    return list(map(respond, events))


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

    stage2, costs, reaches = zip(*_each(respond, events, work), strict=True)
    reach = max(lengths[~waiting].max(initial=0), *reaches)
    return [stage2[place] for place in places], math.fsum(costs), float(reach)
