"""The steps of hill climbing: a case with a few costs, balls, radii, clients or limits changed.

In each list of choices the simplest comes first, since hypothesis favours the first.
"""

import math
from collections.abc import Callable, Sequence
from typing import Final, TypeAlias

from attrs import evolve
from hypothesis import strategies as st

from stagecover.testing.brute_force import BruteForce
from stagecover.testing.cases.metrics import MOST_CLIENTS, shortest_paths
from stagecover.testing.cases.model import Case, replaced, restricted

Edit: TypeAlias = Callable[[Case, int, int, float], Case]
"""It changes a case at a client or a site, or both, and by a factor if it changes a number."""

FACTORS: Final = (1.125, 0.875, 2, 0.5, 1.03, 0.97, 1.5, 0.7, 3, 0.33, 16, 1 / 16)
MOST_EDITS: Final = 4
WIDEST: Final = 1e5
"""The largest ratio of two radii. Far beyond it, a detour is lost in rounding."""


def cases_near(starts: Sequence[Case]) -> st.SearchStrategy[Case]:
    """One of `starts` after a few edits, with the optimal cost as its budget."""
    place = st.integers(0, MOST_CLIENTS - 1)
    edit = st.tuples(st.sampled_from(EDITS), place, place, st.sampled_from(FACTORS))
    start = st.integers(0, len(starts) - 1).map(starts.__getitem__)
    return st.builds(_edited, start, st.lists(edit, min_size=1, max_size=MOST_EDITS))


def _edited(start: Case, edits: Sequence[tuple[Edit, int, int, float]]) -> Case:
    case = start
    for edit, client, site, factor in edits:
        case = edit(case, client % len(case.distances), site % len(case.costs), factor)
    optimum = BruteForce(case).lowest_cost(case.radius)
    return evolve(case, budget=optimum) if optimum < math.inf else start


def _site_cost(case: Case, client: int, site: int, factor: float) -> Case:
    if site in case.existing:
        return case
    cost = case.costs[site] or min(filter(None, case.costs), default=1) / 16
    return evolve(case, costs=replaced(case.costs, site, cost * factor))


def _all_costs(case: Case, client: int, site: int, factor: float) -> Case:
    return evolve(case, costs=[cost * factor for cost in case.costs])


def _waiting_cost(case: Case, client: int, site: int, factor: float) -> Case:
    """A client's penalty, or the prices of a scenario."""
    if case.penalties is not None:
        return evolve(
            case, penalties=replaced(case.penalties, client, case.penalties[client] * factor)
        )
    scenario = case.scenarios[at := client % len(case.scenarios)]
    priced = evolve(scenario, prices=[price * factor for price in scenario.prices])
    return evolve(case, scenarios=replaced(case.scenarios, at, priced))


def _turnout(case: Case, client: int, site: int, factor: float) -> Case:
    """A client joins a scenario or leaves it."""
    if not case.scenarios or min(case.distances[client]) == math.inf:
        return _waiting_cost(case, client, site, factor)
    scenario = case.scenarios[at := site % len(case.scenarios)]
    changed = evolve(scenario, clients=sorted({*scenario.clients} ^ {client}))
    return evolve(case, scenarios=replaced(case.scenarios, at, changed))


def _ball(case: Case, client: int, site: int, factor: float) -> Case:
    """A site joins a client's ball or leaves it."""
    balls = _balls(case)
    return _rebuilt(case, replaced(balls, client, balls[client] ^ {site} or {site}))


def _radius(case: Case, client: int, site: int, factor: float) -> Case:
    """A client's radius, where they differ already: else the solver may not take the case."""
    if case.radii is None or len(set(case.radii)) == 1:
        return _ball(case, client, site, factor)
    radii = replaced(case.radii, client, case.radii[client] * factor)
    if max(radii) > WIDEST * min(radii):
        return case
    return _rebuilt(evolve(case, radii=radii), _balls(case))


def _newcomer(case: Case, client: int, site: int, factor: float) -> Case:
    """A twin of a client with only this site. If the case is full, it replaces the first client."""
    clients = [*range(len(case.distances)), client][-MOST_CLIENTS:]
    case = restricted(case, clients, range(len(case.costs)))
    case = _rebuilt(case, [*_balls(case)[:-1], {site}])
    return _waiting_cost(case, len(clients) - 1, site, factor)


def _order(case: Case, client: int, site: int, factor: float) -> Case:
    """A client and a site come first, which breaks ties another way."""
    clients = sorted(range(len(case.distances)), key=client.__ne__)
    return restricted(case, clients, sorted(range(len(case.costs)), key=site.__ne__))


def _limit(case: Case, client: int, site: int, factor: float) -> Case:
    if case.knapsacks:
        knapsack = case.knapsacks[at := site % len(case.knapsacks)]
        moved = evolve(knapsack, limit=knapsack.limit * factor)
        return evolve(case, knapsacks=replaced(case.knapsacks, at, moved))
    if caps := case.matroid.caps:
        cap = max(0, caps[at := site % len(caps)] + (1 if factor > 1 else -1))
        return evolve(case, matroid=evolve(case.matroid, caps=replaced(caps, at, cap)))
    return _site_cost(case, client, site, factor)


def _balls(case: Case) -> list[set[int]]:
    oracle, sites = BruteForce(case), range(len(case.costs))
    masks = (oracle.ball(client, case.radius) for client in range(len(case.distances)))
    return [{site for site in sites if ball >> site & 1} for ball in masks]


def _rebuilt(case: Case, balls: Sequence[set[int]]) -> Case:
    """The case with these balls and the longest distances that they allow.

    A client with an empty ball keeps a road to its nearest site.
    """
    radius, own = case.radius or 1, case.radii or [1] * len(balls)
    roads = [
        dict.fromkeys(ball, radius * factor) or {row.index(min(row)): min(row)}
        for ball, factor, row in zip(balls, own, case.distances, strict=True)
    ]
    return evolve(case, distances=shortest_paths(roads, len(case.costs)), radius=radius)


EDITS: Final[Sequence[Edit]] = (
    _waiting_cost,
    _site_cost,
    _ball,
    _radius,
    _newcomer,
    _turnout,
    _order,
    _all_costs,
    _limit,
)
