"""The steps of shrinking: simpler versions of a case, with a part left out or a cost set to 1.

Hypothesis shrinks the random draws behind a case instead, which cannot take one site out of a ring.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from typing import TypeVar

from attrs import evolve

from stagecover.testing.cases.metrics import MOST_SITES
from stagecover.testing.cases.model import Case, CaseMatroid, replaced, restricted
from stagecover.testing.planted import oracle_for

T = TypeVar("T")


def simpler_cases(case: Case) -> Iterator[Case]:
    """Each is one step simpler. Its budget keeps its ratio to the optimum, which often matters."""
    before = oracle_for(case).lowest_cost(case.radius)
    halved = () if case.planted is None else _by_halves(case)
    for other in chain(halved, _with_less(case), _with_unit_costs(case)):
        # A solver may count on every client of a scenario having a site within the radius.
        if (after := oracle_for(other).lowest_cost(case.radius)) < math.inf:
            scaled = case.budget / before * after if 0 < before < math.inf else case.budget
            yield evolve(other, budget=scaled)
    if case.budget != before < math.inf:
        yield evolve(case, budget=before)


def _by_halves(case: Case) -> Iterator[Case]:
    """Without a half of the clients, then a quarter and so on; likewise of the sites.

    The sites that only those clients can reach go with them, so the planted plan stays tight.
    """
    clients, sites, oracle = range(len(case.distances)), range(len(case.costs)), oracle_for(case)
    if len(sites) <= MOST_SITES:
        unplanned = [evolve(each, planted=()) for each in case.scenarios]
        yield evolve(case, planted=None, scenarios=unplanned)
    for rest in _without_a_run(clients):
        reached = reduce(or_, (oracle.ball(client, case.radius) for client in rest))
        yield restricted(case, rest, [site for site in sites if reached >> site & 1] or sites)
    yield from (restricted(case, clients, rest) for rest in _without_a_run(sites))


def _without_a_run(items: Sequence[T]) -> Iterator[list[T]]:
    length = len(items)
    while length := length // 2:
        for start in reversed(range(0, len(items), length)):
            yield [*items[:start], *items[start + length :]]


def _without_one(items: Sequence[T], least: int = 0) -> Iterator[list[T]]:
    for gone in range(len(items) if len(items) > least else 0):
        yield [*items[:gone], *items[gone + 1 :]]


def _with_less(case: Case) -> Iterator[Case]:
    clients, sites = range(len(case.distances)), range(len(case.costs))
    if case.matroid.kind != "free":
        yield evolve(case, matroid=CaseMatroid())
    yield from (evolve(case, knapsacks=rest) for rest in _without_one(case.knapsacks))
    for first, *rest in _without_one(case.scenarios, 1):
        share = max(0.0, 1 - math.fsum(each.probability for each in rest))
        yield evolve(case, scenarios=[evolve(first, probability=share), *rest])
    yield from (restricted(case, rest, sites) for rest in _without_one(clients, 1))
    yield from (restricted(case, clients, rest) for rest in _without_one(sites, 1))
    yield from (evolve(case, unseen=rest) for rest in _without_one(case.unseen))
    if case.share is not None and case.question != "largest share":
        yield evolve(case, share=None)
    if case.cover > 1:
        yield evolve(case, cover=1)
    if case.capacities:
        yield evolve(case, capacities=[])
    if case.tail < 1:
        yield evolve(case, tail=1.0)
    if any(each.outages for each in case.scenarios):
        yield evolve(case, scenarios=[evolve(each, outages=[]) for each in case.scenarios])
    if case.existing:
        yield evolve(case, existing=[])


def _with_unit_costs(case: Case) -> Iterator[Case]:
    yield from (evolve(case, costs=costs) for costs in _with_a_one(case.costs))
    yield from (evolve(case, penalties=each) for each in _with_a_one(case.penalties or ()))
    for at, scenario in enumerate(case.scenarios):
        for prices in _with_a_one(scenario.prices):
            priced = evolve(scenario, prices=prices)
            yield evolve(case, scenarios=replaced(case.scenarios, at, priced))


def _with_a_one(values: Sequence[float]) -> Iterator[list[float]]:
    for at, value in enumerate(values):
        if value not in (0, 1):
            yield replaced(values, at, 1)
