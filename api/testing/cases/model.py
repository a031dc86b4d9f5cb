"""A test case as plain numbers, so that it can be saved, transformed and solved by brute force.

Clients and sites are positions. Nothing here comes from core, whose models are under test too.
"""

import math
import random
from collections.abc import Collection, Sequence
from operator import add
from typing import Any, TypeVar

from attrs import asdict, evolve, field, frozen

T = TypeVar("T")


@frozen
class CaseScenario:
    """A scenario: who needs service, how likely that is, and each site's price then."""

    clients: Sequence[int]
    probability: float
    prices: Sequence[float]
    demand: Sequence[float] = ()
    """For every client of the case. If it is empty, each counts 1."""
    outages: Sequence[int] = ()
    planted: Sequence[int] = ()
    """The sites that the planted plan opens in this scenario, if the case has such a plan."""


@frozen
class CaseMatroid:
    """A matroid on the sites, as a few numbers for each site.

    In a uniform, partition or laminar matroid they name the site's groups, which have `caps`. In a
    graphic one they are the ends of its edge, in a transversal one the resources that it can use,
    and in a binary one the places of the ones in its vector. The "free" matroid allows every set.
    """

    kind: str = "free"
    labels: Sequence[Sequence[int]] = ()
    caps: Sequence[int] = ()


@frozen
class CaseKnapsack:
    """A limit on the total weight of the stage-I sites."""

    weights: Sequence[float]
    limit: float


@frozen(kw_only=True)
class Case:
    """A problem, with a radius and a budget to ask about. With `penalties`, it has outliers."""

    distances: Sequence[Sequence[float]]
    """Clients by sites."""
    costs: Sequence[float]
    scenarios: Sequence[CaseScenario] = ()
    penalties: Sequence[float] | None = None
    radii: Sequence[float] | None = None
    existing: Sequence[int] = ()
    """Sites that are always open. Their costs and prices are given as 0."""
    matroid: CaseMatroid = field(factory=CaseMatroid)
    knapsacks: Sequence[CaseKnapsack] = ()
    share: float | None = None
    cover: int = 1
    capacities: Sequence[float | None] = ()
    """For each site, with None for no limit; or empty."""
    tail: float = 1.0
    unseen: Sequence[CaseScenario] = ()
    """Scenarios that the solver does not plan for, on which its `extend` is tested."""
    planted: Sequence[int] | None = None
    """Stage I of a plan that is known to be good, in a case that is too large for brute force."""
    radius: float = 0.0
    budget: float = 0.0
    question: str = "smallest radius"
    """The goal of the check "search": "smallest radius", "lowest cost", "yes or no" or
    "largest share"."""
    seed: int = 0
    family: str = "given"
    """The family of `metrics` that the distances came from."""

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, in which an infinite distance is null."""
        distances = [[d if d < math.inf else None for d in row] for row in self.distances]
        return asdict(self) | {"distances": distances}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Case":
        parts: dict[str, Any] = {
            "distances": [[math.inf if d is None else d for d in r] for r in saved["distances"]],
            "scenarios": [CaseScenario(**each) for each in saved["scenarios"]],
            "unseen": [CaseScenario(**each) for each in saved["unseen"]],
            "matroid": CaseMatroid(**saved["matroid"]),
            "knapsacks": [CaseKnapsack(**each) for each in saved["knapsacks"]],
        }
        return cls(**(saved | parts))


def replaced(values: Sequence[T], at: int, value: T) -> list[T]:
    """A copy with another value at one position."""
    return [*values[:at], value, *values[at + 1 :]]


def restricted(case: Case, clients: Sequence[int], sites: Sequence[int]) -> Case:
    """The case with only these clients and sites, in this order."""

    def by_site(values: Sequence[Any]) -> list[Any]:
        return [values[site] for site in sites] if values else []

    def by_client(values: Sequence[float] | None) -> list[float] | None:
        return None if values is None else [values[client] for client in clients]

    def moved(scenario: CaseScenario) -> CaseScenario:
        return evolve(
            scenario,
            clients=_positions(scenario.clients, clients),
            prices=by_site(scenario.prices),
            demand=by_client(scenario.demand or None) or (),
            outages=_positions(scenario.outages, sites),
            planted=_positions(scenario.planted, sites),
        )

    return evolve(
        case,
        distances=[by_site(case.distances[client]) for client in clients],
        costs=by_site(case.costs),
        capacities=by_site(case.capacities),
        scenarios=[moved(each) for each in case.scenarios],
        unseen=[moved(each) for each in case.unseen],
        penalties=by_client(case.penalties),
        radii=by_client(case.radii),
        existing=_positions(case.existing, sites),
        planted=case.planted and _positions(case.planted, sites),
        matroid=evolve(case.matroid, labels=by_site(case.matroid.labels)),
        knapsacks=[evolve(k, weights=by_site(k.weights)) for k in case.knapsacks],
    )


def _positions(members: Sequence[int], order: Sequence[int]) -> list[int]:
    wanted = set(members)
    return [at for at, each in enumerate(order) if each in wanted]


def lengthened(case: Case, sites: Collection[int], extra: float) -> Case:
    """The case with these sites `extra` farther from every client. That keeps it a metric."""
    more = [extra if site in sites else 0 for site in range(len(case.costs))]
    return evolve(case, distances=[list(map(add, row, more)) for row in case.distances])


def relabelled(case: Case, rng: random.Random) -> Case:
    """The same problem, with its clients, sites and scenarios in another order."""
    clients, sites = (rng.sample(range(n), n) for n in (len(case.distances), len(case.costs)))
    scenarios = rng.sample(case.scenarios, len(case.scenarios))
    return restricted(evolve(case, scenarios=scenarios), clients, sites)


def rescaled(case: Case, money: float, length: float) -> Case:
    """The same problem with costs and weights × `money`, and distances × `length`."""

    def scaled(amounts: Sequence[float]) -> list[float]:
        return [amount * money for amount in amounts]

    return evolve(
        case,
        distances=[[distance * length for distance in row] for row in case.distances],
        costs=scaled(case.costs),
        scenarios=[evolve(each, prices=scaled(each.prices)) for each in case.scenarios],
        unseen=[evolve(each, prices=scaled(each.prices)) for each in case.unseen],
        penalties=case.penalties and scaled(case.penalties),
        knapsacks=[CaseKnapsack(scaled(k.weights), k.limit * money) for k in case.knapsacks],
        radius=case.radius * length,
        budget=case.budget * money,
    )
