"""Large cases with a planted plan: small cases side by side, each with its optimal plan.

Together those plans serve every client and keep every constraint. Roads between the parts only
shorten distances, so the plan still holds, and it stays optimal or nearly so.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate, chain
from random import Random
from typing import Final, TypeVar

import numpy as np
from attrs import evolve
from scipy.sparse import csgraph

from stagecover.testing.brute_force import BruteForce, mask
from stagecover.testing.cases.generator import generate_like
from stagecover.testing.cases.model import Case, CaseKnapsack, CaseMatroid, CaseScenario, rescaled
from stagecover.testing.planted import PlantedPlan

T = TypeVar("T")

ROADS: Final[Mapping[str, Sequence[float]]] = {
    "islands": [math.inf, 1000],
    "bridged islands": [1.01, 2, 3.5],
    "overlapping clusters": [0, 0.5, 1, 1, 2],
}
"""For each family, the lengths of the roads between parts, as multiples of the radius."""
MOST_KINDS: Final = 6
"""A case repeats this many different parts at most, since each needs a brute force."""
GROUPS: Final = 4
"""The labels of a small case's matroid are below this."""


def copies_of(rng: Random, part: Case, clients: int) -> Case:
    """A case of at least so many clients, in which no easy part makes up for a hard one."""
    return _assembled(rng, [_solved(part)], clients)


def rigid_islands(rng: Random, parts: Iterable[Case], clients: int, scenarios: int = 1) -> Case:
    """Copies, far apart, of the first part whose cost no larger radius lowers.

    Any sound solver must spend exactly the planted cost, so the least error in a budget shows, and
    so does a site or a scenario that is overlooked. There are at least as many sites as clients.
    The islands take turns, so that a two-stage case has about so many `scenarios`.
    """

    def rigid(part: Case) -> bool:
        oracle, count = BruteForce(part), len(part.distances)
        if not (part.radius > 0 and count <= len(part.costs) <= 2 * count):
            return False
        return oracle.lowest_cost(part.radius) == oracle.lowest_cost(oracle.radii[-1]) > 0

    part = _solved(next(filter(rigid, parts)))
    islands = clients // len(part.distances)
    turns = max(1, min(islands, scenarios // max(1, len(part.scenarios))))
    return _assembled(rng, [_in_turn(part, at, turns) for at in range(turns)], clients, ["islands"])


def _in_turn(part: Case, turn: int, turns: int) -> Case:
    """The same problem, where the scenarios come in one of so many turns and are so much dearer."""
    scenarios = [
        CaseScenario(
            each.clients if at == turn else [],
            each.probability / turns,
            [price * turns for price in each.prices],
            planted=each.planted if at == turn else [],
        )
        for at in range(turns)
        for each in part.scenarios
    ]
    return evolve(part, scenarios=scenarios)


def mixture_with(rng: Random, first: Case, clients: int, squeezed: bool = False) -> Case:
    """A case of at least so many clients, from this part and random others of its kind.

    If `squeezed`, half of the parts plan no stage I, so the limits that all share are sure to bind.
    """
    parts = [_solved(first)]
    cost = PlantedPlan(parts[0]).lowest_cost(first.radius)
    for _ in range(min(MOST_KINDS - 1, clients // len(first.distances)) if first.radius else 0):
        if (other := generate_like(rng, first)) is not None and other.radius:
            other = _solved(other)
            own = PlantedPlan(other).lowest_cost(other.radius)
            # Beside a prohibitive cost, a fault in any other part would be lost in rounding.
            money = cost / own if cost and own and not 0.01 < cost / own < 100 else 1
            parts.append(rescaled(other, money, first.radius / other.radius))
    if squeezed:
        parts = _joined((part, _solved(part, waiting=True)) for part in parts)
    return _assembled(rng, parts, clients)


def _solved(case: Case, waiting: bool = False) -> Case:
    oracle = BruteForce(case)
    stage1 = [] if waiting else oracle.optimum(case.radius, oracle.allows)[1]

    def planned(scenario: CaseScenario) -> CaseScenario:
        later = oracle.recourse(scenario, case.radius)[mask(stage1)][1]
        return evolve(scenario, planted=[s for s in range(len(case.costs)) if later >> s & 1])

    return evolve(case, planted=stage1, scenarios=list(map(planned, case.scenarios)))


def _assembled(
    rng: Random, kinds: Sequence[Case], clients: int, families: Iterable[str] = ROADS
) -> Case:
    parts: list[Case] = []
    while sum(len(part.distances) for part in parts) < clients:
        parts.append(kinds[len(parts) % len(kinds)])
    family = rng.choice(list(families))
    case = evolve(_side_by_side(parts), family=family)
    case = evolve(case, distances=_with_roads(rng, parts, ROADS[family]))
    return evolve(case, budget=PlantedPlan(case).lowest_cost(case.radius))


def _side_by_side(parts: Sequence[Case]) -> Case:
    """All but the distances. Limits that the parts must share are what the planted plan uses."""
    first = parts[0]
    planted = _positions([part.planted or () for part in parts], [len(p.costs) for p in parts])
    existing = _positions([part.existing for part in parts], [len(p.costs) for p in parts])
    new = set(planted).difference(existing)
    rows = zip(*([each.weights for each in part.knapsacks] for part in parts), strict=True)
    weights = [_joined(row) for row in rows]
    return evolve(
        first,
        costs=_joined(part.costs for part in parts),
        penalties=first.penalties and _joined(part.penalties or () for part in parts),
        radii=first.radii and _joined(map(_own_radii, parts)),
        existing=existing,
        planted=planted,
        capacities=_joined(part.capacities for part in parts),
        scenarios=_scenarios(parts, lambda part: part.scenarios),
        unseen=_scenarios(parts, lambda part: part.unseen),
        matroid=_direct_sum([part.matroid for part in parts], len(new)),
        knapsacks=[CaseKnapsack(row, math.fsum(row[site] for site in new)) for row in weights],
    )


def _joined(lists: Iterable[Iterable[T]]) -> list[T]:
    return list(chain.from_iterable(lists))


def _positions(members: Iterable[Iterable[int]], counts: Sequence[int]) -> list[int]:
    """Positions within each part, as positions in the whole."""
    starts = accumulate(counts[:-1], initial=0)
    return [start + at for each, start in zip(members, starts, strict=True) for at in each]


def _own_radii(part: Case) -> Sequence[float]:
    return part.radii or [1] * len(part.distances)


def _scenarios(
    parts: Sequence[Case], of: Callable[[Case], Sequence[CaseScenario]]
) -> list[CaseScenario]:
    clients, sites = [len(part.distances) for part in parts], [len(part.costs) for part in parts]
    return [
        CaseScenario(
            _positions((each.clients for each in pieces), clients),
            pieces[0].probability,
            _joined(each.prices for each in pieces),
            _joined(each.demand for each in pieces),
            _positions((each.outages for each in pieces), sites),
            _positions((each.planted for each in pieces), sites),
        )
        for pieces in zip(*map(of, parts), strict=True)
    ]


def _direct_sum(matroids: Sequence[CaseMatroid], opened: int) -> CaseMatroid:
    if matroids[0].kind == "uniform":
        return CaseMatroid("uniform", _joined(each.labels for each in matroids), [opened])
    step = len(matroids[0].caps) or GROUPS
    labels = [
        [step * at + group for group in groups]
        for at, each in enumerate(matroids)
        for groups in each.labels
    ]
    return CaseMatroid(matroids[0].kind, labels, _joined(each.caps for each in matroids))


def _with_roads(rng: Random, parts: Sequence[Case], lengths: Sequence[float]) -> list[list[float]]:
    """Shortest paths, where a client of each part has a road to a site of an earlier one."""
    clients, sites = sum(len(p.distances) for p in parts), sum(len(p.costs) for p in parts)
    roads, row, column = np.full((clients + sites,) * 2, np.inf), 0, clients
    for part in parts:
        height, width = len(part.distances), len(part.costs)
        roads[row : row + height, column : column + width] = part.distances
        if row:
            client = rng.randrange(height)
            reach = part.radius * _own_radii(part)[client] or 1
            roads[row + client, rng.randrange(clients, column)] = reach * rng.choice(lengths)
        row, column = row + height, column + width
    network = csgraph.csgraph_from_dense(roads, null_value=np.inf)
    found = csgraph.dijkstra(network, directed=False, indices=np.arange(clients))
    distances: list[list[float]] = found[:, clients:].tolist()
    return distances
