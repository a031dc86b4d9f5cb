"""The case generator: random costs, scenarios, constraints and a request, on a hard metric.

In each list of choices the simplest comes first, since hypothesis shrinks toward the first.
"""

import math
from collections.abc import Iterable, Sequence, Set
from random import Random
from typing import Final, Literal, TypeVar

from attrs import evolve
from hypothesis import strategies as st

from stagecover.core import InputError, OutlierProblem, TwoStageProblem
from stagecover.core.guarantee import STANDARDS, Guarantee
from stagecover.testing.brute_force import BruteForce
from stagecover.testing.cases import metrics
from stagecover.testing.cases.conversion import build_problem
from stagecover.testing.cases.matroids import LABELS, random_matroid
from stagecover.testing.cases.model import Case, CaseKnapsack, CaseScenario, relabelled
from stagecover.testing.cases.near_misses import HAIRS, moved_out
from stagecover.testing.cases.standards import with_standard, with_standard_of

T = TypeVar("T")

AMOUNTS: Final[Sequence[Sequence[float]]] = (
    [1],
    [2, 3],
    [4, 5, 6],
    [1, 2, 3, 0],
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 0],
    [1, 0.1, 10, 1000, 0],
    [1, 2, 3, 4, 5, 1e15],
    [2, 3, 4, 5, 7, 1e-9, 1e9, 1e30],
)
"""The values of one list of costs come from one of these: all tied, close, or far apart.

The last two have the prohibitive costs with which users forbid a site."""
FRACTIONAL: Final = 0.35
"""The share of the cases that are made for a fractional LP optimum, where rounding has work."""
CLOSE: Final[Sequence[Sequence[float]]] = ([1], [4, 5, 6], [8, 9, 10, 11])
"""The costs of those cases."""
BUDGETS: Final = (1, 1, 1, 0.999, 0.9, 0.8, 0.5, 1.25, 3, 0)
"""Budgets, as multiples of the optimal cost."""
QUESTIONS: Final = ("smallest radius", "lowest cost", "yes or no")
RARE: Final = 1e-6
"""The weight of a catastrophe: a scenario whose prices may be as high as its chance is low."""
NEAR_MISSES: Final = 0.15
"""The share of the cases in which some sites lie just beyond the radius."""


def problems(
    kind: Literal["two-stage", "outlier"] = "two-stage", accepts: Iterable[str] = ()
) -> st.SearchStrategy[TwoStageProblem | OutlierProblem]:
    """A hypothesis strategy for the small, hard problems that `verify` uses.

    Parameters
    ----------
    kind : {"two-stage", "outlier"}, default "two-stage"
        The kind of problem.
    accepts : iterable of str, optional
        The features that a problem may have, as in `Guarantee.accepts`, such as "matroid". Each
        problem has some of them, or none.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        Of `TwoStageProblem` or `OutlierProblem`, with at most 7 sites, 9 clients and 4 scenarios.

    Raises
    ------
    InputError
        If the kind is unknown.
    PluginError
        If a feature is unknown.

    Examples
    --------
    >>> from hypothesis import given
    >>> from stagecover.testing import problems
    >>> @given(problems("outlier", accepts=["matroid"]))
    ... def test_opening_nothing_is_allowed(problem):
    ...     assert problem.rules.allows([])
    """
    if kind not in ("two-stage", "outlier"):
        raise InputError(f"a problem is of the kind 'two-stage' or 'outlier', not {kind!r}")
    features = Guarantee(accepts=accepts).accepts
    return st.randoms().map(lambda rng: build_problem(generate_case(rng, kind, features)))


def generate_case(rng: Random, kind: str, accepts: Set[str], most_scenarios: int = 4) -> Case:
    """A random case of this kind of problem, with some of the features in `accepts`."""
    count = rng.randint(1, most_scenarios) if kind == "two-stage" else 0
    weights = _each(rng, count, [1, 1, 1, 2, 3, 20, 0, RARE])
    chances = [each / sum(weights) if any(weights) else 1 / count for each in weights]
    kinds = ["free", "uniform"] if "max-sites" in accepts else ["free"]
    matroid = rng.choice(["free", *LABELS] if "matroid" in accepts else kinds)
    knapsacks = rng.choice([0, 1, 1, 1, 2, 3]) if "knapsack" in accepts else 0
    case = _plain_case(rng, "client-radii" in accepts, chances, matroid, knapsacks)
    if chances and (standards := STANDARDS.keys() & accepts):
        case = with_standard(rng, case, standards)
    case = _with_request(rng, relabelled(case, rng))
    return _near_miss(rng, case) if rng.random() < NEAR_MISSES else case


def generate_like(rng: Random, like: Case) -> Case | None:
    """A random case with the probabilities, kinds of constraint and standard of another.

    It is None if no radius meets that standard.
    """
    chances = [each.probability for each in like.scenarios]
    own_radii = len(set(like.radii or ())) > 1
    case = _plain_case(rng, own_radii, chances, like.matroid.kind, len(like.knapsacks))
    if not own_radii:
        case = evolve(case, radii=like.radii and [like.radii[0]] * len(case.distances))
    case = with_standard_of(rng, case, like)
    oracle = BruteForce(case)
    return _with_request(rng, case) if oracle.solvable(oracle.radii[-1]) else None


def _plain_case(
    rng: Random, own_radii: bool, chances: Sequence[float], matroid: str, knapsacks: int
) -> Case:
    """A case with no standard or request yet. With no `chances` of scenarios, it has outliers."""
    varied = [metrics.geometric_chain, metrics.nested_balls]
    tight = varied if own_radii else [metrics.path, metrics.set_cover]
    rings = [metrics.odd_cycle, metrics.odd_cycle, metrics.set_cover]
    fractional = rng.random() < FRACTIONAL
    family = rng.choice(rings if fractional else [*metrics.FAMILIES, *tight])
    metric = family(rng)
    clients, sites = len(metric.distances), len(metric.distances[0])
    existing = rng.sample(range(sites), rng.choice([0] * 7 + [1]))
    costs = _each(rng, sites, rng.choice(CLOSE)) if fractional else _amounts(rng, sites)
    case = Case(
        family=family.__name__.replace("_", " "),
        distances=metric.distances,
        radii=_radii(rng, metric, own_radii),
        existing=existing,
        costs=_zero_for(costs, existing),
        matroid=random_matroid(rng, sites, matroid),
        knapsacks=[_knapsack(rng, sites) for _ in range(knapsacks)],
        question=rng.choice(QUESTIONS),
        seed=rng.randint(0, 255),
    )
    if not chances and fractional:
        # A client with one site is worth little, so the LP leaves it half served.
        worth = (
            [0.05, 0.2, 0.4] if row.count(1) == 1 else [0.6, 1, 2, 10] for row in case.distances
        )
        return evolve(case, penalties=[max(costs) * rng.choice(each) for each in worth])
    if not chances:
        times = rng.choice([1, 3, 10, 10, 0.5])
        return evolve(case, penalties=[times * each for each in _amounts(rng, clients)])
    unseen = [_scenario(rng, case, 1), CaseScenario(list(range(clients)), 1, case.costs)]
    draw = _shared_scenario if fractional else _scenario
    return evolve(case, scenarios=[draw(rng, case, each) for each in chances], unseen=unseen)


def _each(rng: Random, count: int, values: Sequence[T]) -> list[T]:
    return [rng.choice(values) for _ in range(count)]


def _amounts(rng: Random, count: int) -> list[float]:
    return _each(rng, count, rng.choice(AMOUNTS))


def _zero_for(costs: Iterable[float], existing: Sequence[int]) -> list[float]:
    return [0 if site in existing else cost for site, cost in enumerate(costs)]


def _radii(rng: Random, metric: metrics.Metric, own_radii: bool) -> Sequence[float] | None:
    if not own_radii:
        return rng.choice([None] * 7 + [[2.0] * len(metric.distances)])
    choices: list[list[float]] = [[], [], [1, 1.25, 1.5, 2], [1, 2, 3, 4, 9]]
    values = rng.choice(choices)
    return metric.radii or (_each(rng, len(metric.distances), values) if values else None)


def _scenario(rng: Random, case: Case, probability: float) -> CaseScenario:
    """A scenario, perhaps with no client or with prices of 0."""
    quarters = rng.choice([4, 4, 4, 3, 3, 2, 1, 0])
    reachable = [client for client, row in enumerate(case.distances) if min(row) < math.inf]
    clients = [client for client in reachable if rng.randint(1, 4) <= quarters]
    inflation = rng.choice([2, 1, 3, 10, 100, 0.5])
    if 0 < probability <= RARE:
        inflation *= rng.choice([1, 1 / RARE, 1 / RARE])
    base = rng.choice([case.costs, case.costs, _amounts(rng, len(case.costs))])
    prices = _zero_for([inflation * cost for cost in base], case.existing)
    return CaseScenario(clients, probability, prices)


def _shared_scenario(rng: Random, case: Case, probability: float) -> CaseScenario:
    """Most of the clients that have a choice of sites, and few of those that would force one."""
    chances = (0.15 if row.count(1) == 1 else 0.9 for row in case.distances)
    clients = [client for client, chance in enumerate(chances) if rng.random() < chance]
    inflation = rng.choice([1.25, 2, 3, 10])
    return CaseScenario(clients, probability, [inflation * cost for cost in case.costs])


def _knapsack(rng: Random, sites: int) -> CaseKnapsack:
    """A knapsack whose limit is the exact weight of some sites, or lies between two such sums."""
    weights = _amounts(rng, sites)
    exact = math.fsum(weights[: rng.randint(1, 3)])
    return CaseKnapsack(weights, rng.choice([exact, 1.5 * max(weights), sum(weights) // 2]))


def _with_request(rng: Random, case: Case) -> Case:
    """Add a radius and a budget. Most radii barely reach every client, so balls overlap least."""
    oracle = BruteForce(case)
    wanted = [client for scenario in case.scenarios for client in scenario.clients]
    nearest = list(map(min, oracle.distances))
    if wanted:
        nearest = [oracle.scenario_radius(each, range(len(case.costs))) for each in case.scenarios]
    floor = oracle.radii.index(max((d for d in nearest if d < math.inf), default=0))
    below = [] if wanted else [-1, -2, -99]
    step = rng.choice([0] * 12 + [1, 1, 2, 3, 5, 99] + below)
    radius = oracle.radii[min(max(floor + step, 0), len(oracle.radii) - 1)]
    radius *= rng.choice([1] * 7 + [1.0625])
    return evolve(case, radius=radius, budget=oracle.lowest_cost(radius) * rng.choice(BUDGETS))


def _near_miss(rng: Random, case: Case) -> Case:
    """The budget stays, so it often buys a plan that misses the radius by a hair, and no other."""
    sites = rng.sample(range(len(case.costs)), rng.randint(1, len(case.costs)))
    return moved_out(case, sites, rng.choice(HAIRS))
