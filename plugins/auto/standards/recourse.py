"""The recourse under a standard: a function of stage I, the radius and the scenario.

Saved plans are costed again by it, so a change to what it finds, here or in the kernels that it
calls, needs a new key in their state.
"""

import math
from collections.abc import Callable
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import Balls, Indices, Mask, Problem, Scenario, Strategy
from stagecover.core.arrays import spread
from stagecover.core.evaluation import open_now
from stagecover.core.second_stage import cheapest_sites, greedy_sites
from stagecover.core.service import Service
from stagecover.core.setcover.sets import Sets
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.recourse import cover_event
from stagecover.plugins.auto.standards.flow import EXACT
from stagecover.plugins.auto.standards.ledger import GIVEN, OFF, TAKEN
from stagecover.plugins.auto.standards.model import (
    TOLERANCE,
    ServiceModel,
    demands_of,
    service_model,
    without_implied,
)
from stagecover.plugins.auto.standards.stage2 import StageTwo

MOVES: Final = (10, 200, 200)
WORK: Final = (1.2e6, 8e6, 8e6)
"""For each level of effort, the moves for each site that a greedy answer takes, squared, and the
most work. The last level is the second with a call of HiGHS added."""
EXACT_ENTRIES: Final = 600
MOST_PAIRS: Final = 1_500_000
LEAST_BALL: Final = 25
"""An event with more pairs than the one is offered only some sites, but a ball keeps the other."""


def extension(problem: Problem, strategy: Strategy, scenario: Scenario) -> Indices:
    """The recourse of a plan that was made under a standard."""
    stage1, asked = open_now(problem, strategy), strategy.state["standard"]
    service, arguments = (
        problem.service,
        (scenario, stage1, strategy.radius, strategy.state["care"]),
    )
    if asked is not True:
        # A plan for the largest share is held to all that it reached, which is more than it asked.
        sites = serve_event(Service(problem, evolve(problem.standard, share=asked)), *arguments)
        if service.met(scenario, strategy.radius, np.append(stage1, sites)):
            return sites
    return serve_event(service, *arguments)


def serve_event(
    service: Service,
    scenario: Scenario,
    stage1: Indices,
    radius: float,
    effort_level: int,
    spend: Callable[[float], object] = bool,
) -> Indices:
    """Cheap sites that meet the standard beside `stage1`, if any sites do."""
    places, standard = service.geography, service.standard
    given = np.zeros(len(places.sites), dtype=np.bool_)
    given[stage1], given[scenario.outages] = True, False
    demand = service.demand(scenario) if standard.weighs_demand else np.zeros(len(scenario.clients))
    spend(100 * len(demand))
    waiting = _waiting(service, scenario, np.flatnonzero(given), radius)
    if standard.is_set_cover:
        working = (
            np.setdiff1d(np.arange(len(given)), scenario.outages) if len(scenario.outages) else None
        )
        clients, prices = scenario.clients[waiting], scenario.prices(places.sites)
        return cover_event(places, clients, radius, prices, effort_level, spend, working)
    total = math.fsum(demand)
    enough = standard.share is not None and demand[waiting].sum() < total * (
        1 - standard.share - TOLERANCE
    )
    if enough or not waiting.any():
        return np.empty(0, np.intp)
    event, prices = (
        evolve(scenario, clients=scenario.clients[waiting]),
        scenario.prices(places.sites),
    )
    share = _share_of_sites(service, event, radius)
    while True:
        balls = _balls(service, event, radius, given, share)
        spend(100 * len(balls.sites))
        rows = demands_of(
            service, [event], Sets.of(balls.indptr, balls.sites), np.arange(len(balls)), given
        )
        rows = without_implied(rows._replace(total=np.array([total])), standard, len(given))
        model = service_model(standard, rows, given, [np.where(given, np.inf, prices)])
        later = _search(model, given, effort_level, spend)
        lost, spare = float(later.scenarios["lost"][0]), float(model.spare[0])
        if lost <= spare or share >= 1:
            break
        share *= 3
    sites: Indices = model.site[later.states == TAKEN].astype(np.intp)
    # Core's tolerance is a little finer, so it has the last word on a close call.
    amounts = np.append(model.demand, model.capacity)
    exactly = lost == 0 and not (amounts % 1).any() and total < EXACT
    if (
        not exactly
        and lost > spare - 2 * TOLERANCE * total
        and not service.met(scenario, radius, np.append(stage1, sites))
    ):
        need = service.requirement(scenario, radius)
        sites = np.append(sites, greedy_sites(need, np.append(stage1, sites), prices))
        sites = need.trimmed(stage1, sites, prices)
    if effort_level == len(MOVES) - 1 and len(balls.sites) <= EXACT_ENTRIES and len(sites):
        need = service.requirement(scenario, radius)
        spend(5_000_000)
        exact = cheapest_sites(need, stage1, prices)[0]
        sites = exact if prices[exact].sum() < prices[sites].sum() else sites
    return np.sort(sites)


def _waiting(service: Service, scenario: Scenario, given: Indices, radius: float) -> Mask:
    """The clients that stage I may not be enough for."""
    places, standard = service.geography, service.standard
    if standard.capacity is not None:
        return np.ones(len(scenario.clients), dtype=np.bool_)
    if standard.cover == 1:
        return places.nearest(given, scenario.clients)[1] > radius * (1 + BALL)
    return places.balls_of(scenario.clients, radius, given).sizes < standard.cover


def _share_of_sites(service: Service, event: Scenario, radius: float) -> float:
    places = service.geography
    if len(event.clients) * len(places.sites) <= MOST_PAIRS:
        return 1.0
    ball = places.mean_ball(event.clients, radius)
    return max(MOST_PAIRS / len(event.clients), LEAST_BALL) / max(ball, 1)


def _balls(service: Service, event: Scenario, radius: float, given: Mask, share: float) -> Balls:
    """Among this share of the sites, with the given ones, and the nearest for whoever has none."""
    places = service.geography
    if share >= 1:
        return places.balls_of(event.clients, radius)
    every = np.arange(len(given))
    sites = np.union1d(spread(every, int(share * len(every)) + 1), every[given])
    remote = event.clients[service.nearest(event, sites)[1] > radius]
    nearest = service.nearest(evolve(event, clients=remote))[0]
    return places.balls_of(event.clients, radius, np.union1d(sites, nearest[nearest >= 0]))


def _search(
    model: ServiceModel, given: Mask, effort_level: int, spend: Callable[[float], object]
) -> StageTwo:
    later = StageTwo(model, model.price, np.where(given[model.site], GIVEN, OFF), 0)
    later.settle(WORK[effort_level], MOVES[effort_level])
    spend(5 * later.ledger.work)
    return later
