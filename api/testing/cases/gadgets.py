"""Gadgets: small cases that are built so that a rounding has no slack to hide a fault in.

On a random case, a rounded plan is nearly always far cheaper and nearer than its proof allows.
"""

import math
from collections.abc import Sequence, Set
from itertools import combinations
from random import Random
from typing import Final

from attrs import evolve

from stagecover.testing.brute_force import BruteForce
from stagecover.testing.cases.matroids import LABELS, random_matroid
from stagecover.testing.cases.metrics import MOST_CLIENTS, MOST_SITES, stretched
from stagecover.testing.cases.model import (
    Case,
    CaseKnapsack,
    CaseMatroid,
    CaseScenario,
    relabelled,
    rescaled,
    restricted,
)

RINGS: Final[Sequence[tuple[Sequence[Sequence[int]], int]]] = (
    (list(combinations(range(3), 2)), 2),
    (list(combinations(range(4), 3)), 2),
    ([(at, (at + 1) % 5) for at in range(5)], 3),
)
"""Balls that the LP serves with halves or thirds of sites, and how many whole sites they need."""
RATIOS: Final = (1.25, 1.5, 2, 2, 2.5, 3, 4)
"""Ratios of radii at which an algorithm might treat two clients as alike."""
UNITS: Final = (1, 1 / 1024, 1 / 1024, 1024)
"""A comparison with a constant, where a ratio was meant, shows in one of these."""


def generate_gadget(rng: Random, kind: str, accepts: Set[str]) -> Case:
    """A gadget for this kind of problem, with some of the features in `accepts`."""
    own_radii = "client-radii" in accepts
    builders = [_crowded_ring] * 3 + [_staircase] + [_packing] * ("knapsack" in accepts)
    case = rng.choice(builders)(rng, accepts)
    if kind == "outlier" and rng.random() < 0.5:
        case = _with_ballast(case, rng.choice([1, 10, 1000]))
    if own_radii:
        unit = rng.choice(UNITS)
        case = evolve(case, radii=[unit * each for each in case.radii or ()], radius=1 / unit)
    else:
        case = evolve(case, radii=None)
    case = rescaled(case if kind == "outlier" else _in_two_stages(rng, case), rng.choice(UNITS), 1)
    budget = BruteForce(case).lowest_cost(case.radius)
    return evolve(case, budget=budget, seed=rng.randint(0, 255))


def _crowded_ring(rng: Random, accepts: Set[str]) -> Case:
    """A ring that must be served takes fractions of sites, and light clients vie for the rest.

    The light clients have far smaller radii, so a site that merely lies near does not serve them.
    """
    (ring, needed), sites = rng.choice(RINGS), rng.randint(5, MOST_SITES)
    count = rng.randint(2, MOST_CLIENTS - len(ring))
    light = [rng.sample(range(sites), rng.choice([1, 1, 2, 2, 3])) for _ in range(count)]
    narrow = [1 / 16, 1 / 16, 1 / 256] if "client-radii" in accepts else [1]
    metric = stretched([*ring, *light], [1] * len(ring) + rng.choices(narrow, k=count), sites)
    dearest = rng.choice([0, 0.1, 1, 2])
    case = Case(
        family="crowded ring",
        distances=metric.distances,
        radii=metric.radii,
        radius=1,
        costs=[dearest * rng.randint(8, 16) / 16 for _ in range(sites)],
        penalties=[100] * len(ring) + [rng.randint(3, 48) / 16 for _ in light],
    )
    return relabelled(_limited(rng, case, accepts, needed + rng.choice([0, 0, 0, 1])), rng)


def _limited(rng: Random, case: Case, accepts: Set[str], most: int) -> Case:
    """The case with a constraint that allows about so many sites, if the solver takes one."""
    sites = len(case.costs)
    if "knapsack" in accepts and rng.random() < 0.5:
        weights = [rng.choice([1, 1, 0.9, 1.1, 0.5]) for _ in range(sites)]
        return evolve(case, knapsacks=[CaseKnapsack(weights, most)])
    if "matroid" in accepts and rng.random() < 0.4:
        return evolve(case, matroid=random_matroid(rng, sites, rng.choice(list(LABELS))))
    if "max-sites" in accepts and rng.random() < 0.9:
        return evolve(case, matroid=CaseMatroid("uniform", [[0]] * sites, [most]))
    return case


def _staircase(rng: Random, accepts: Set[str]) -> Case:
    """A client, one that is just within a ratio of it, and then each just beyond that ratio.

    The balls touch end to end and the sites get ever cheaper. So an algorithm that hands a client
    on to a neighbour's site sends the first one the whole way.
    """
    ratio, count = rng.choice(RATIOS), rng.randint(3, MOST_SITES - 1)
    radii = [1.0, *(ratio * 0.999 / (ratio * 1.001) ** step for step in range(count - 1))]
    radii = radii if "client-radii" in accepts else [1.0] * count
    metric = stretched([(at, at + 1) for at in range(count)], radii, count + 1)
    fall = rng.choice([0.99, 0.9, 0.5])
    case = Case(
        family="staircase",
        distances=metric.distances,
        radii=radii,
        radius=1,
        costs=[fall**site for site in range(count + 1)],
        penalties=[100] * count,
    )
    widest_first = sorted(range(count), key=lambda client: -radii[client])
    order = rng.choice([widest_first, widest_first[::-1], rng.sample(range(count), count)])
    return restricted(case, order, range(count + 1))


def _packing(rng: Random, accepts: Set[str]) -> Case:
    """Clients far apart, each with a site, so that nothing is left but to pack the knapsacks.

    Hardly two loads are equal, so a table of them is as large as it can be. One set of sites fills
    every knapsack exactly, or is a hair too heavy.
    """
    sites, digits = range(MOST_SITES), rng.choice([1, 2, 3, 9])
    full = rng.sample(sites, rng.randint(3, MOST_SITES - 1))
    rows = [[round(rng.uniform(1, 9), digits) for _ in sites] for _ in range(rng.randint(1, 5))]
    room = rng.choice([1, 1, 1 - 1e-5])
    limits = [room * math.fsum(row[site] for site in full) for row in rows]
    metric = stretched([[site] for site in sites], [1] * len(sites), len(sites))
    return Case(
        family="packing",
        distances=metric.distances,
        radii=metric.radii,
        radius=1,
        costs=[rng.randint(0, 4) for _ in sites],
        penalties=[rng.randint(5, 16) for _ in sites],
        knapsacks=list(map(CaseKnapsack, rows, limits)),
    )


def _with_ballast(case: Case, penalty: float) -> Case:
    """One more client, whom no site reaches. A solver that forgets its penalty can overspend."""
    return evolve(
        case,
        distances=[*case.distances, [math.inf] * len(case.costs)],
        radii=[*(case.radii or ()), 1],
        penalties=[*(case.penalties or ()), penalty],
    )


def _in_two_stages(rng: Random, case: Case) -> Case:
    """Each client turns up alone, at prices that make waiting cost as much as its penalty."""
    count, sites = len(case.distances), len(case.costs)
    weights = rng.choices([1, 1, 1, 1e-3, 1e-6], k=count)
    chances = [each / sum(weights) for each in weights]
    scenarios = [
        CaseScenario([client], chance, [penalty / chance] * sites)
        for client, (chance, penalty) in enumerate(zip(chances, case.penalties or (), strict=True))
    ]
    everyone = CaseScenario(list(range(count)), 1, case.costs)
    return evolve(case, penalties=None, scenarios=scenarios, unseen=[everyone])
