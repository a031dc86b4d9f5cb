"""Random service standards for a case: shares that tie, tight capacities, outages and tails."""

from collections.abc import Sequence, Set
from random import Random
from typing import Final

from attrs import evolve

from stagecover.testing.brute_force import BruteForce
from stagecover.testing.cases.model import Case, CaseScenario

DEMANDS: Final[Sequence[Sequence[float]]] = (
    [1],
    [1, 2, 3, 0],
    [0.1, 0.2, 0.3, 0.7],
    [1, 5, 40, 1000],
    [1, 3, 3e9, 7e9],
)
"""The demands of a case come from one of these: tied, with zeros, fractional, or far apart."""
ATTEMPTS: Final = 6


def with_standard(rng: Random, case: Case, accepts: Set[str]) -> Case:
    """The case with none, or some of the standards in `accepts` that a radius can meet."""
    for _ in range(ATTEMPTS * (rng.random() < 0.75)):
        drawn = _draw(rng, case, {name for name in sorted(accepts) if rng.random() < 0.5})
        oracle = BruteForce(drawn)
        if oracle.solvable(oracle.radii[-1]):
            return drawn
    return case


def with_standard_of(rng: Random, case: Case, like: Case) -> Case:
    """The case with another's standard, and with demands, capacities and outages of its own."""
    has = {
        "share": any(each.demand for each in like.scenarios),
        "capacity": bool(like.capacities),
        "outages": any(each.outages for each in like.scenarios),
    }
    drawn = _draw(rng, case, {name for name in has if has[name]})
    return evolve(drawn, share=like.share, cover=like.cover, tail=like.tail)


def _draw(rng: Random, case: Case, chosen: Set[str]) -> Case:
    clients, sites, amounts = len(case.distances), len(case.costs), rng.choice(DEMANDS)

    def varied(scenario: CaseScenario) -> CaseScenario:
        down = rng.sample(range(sites), min(sites, rng.choice([0, 1, 1, 2])))
        demand = (
            rng.choices(amounts, k=clients) if chosen & {"share", "max-share", "capacity"} else []
        )
        return evolve(scenario, demand=demand, outages=down if "outages" in chosen else [])

    case = evolve(
        case, scenarios=list(map(varied, case.scenarios)), unseen=list(map(varied, case.unseen))
    )
    if "share" in chosen:
        case = evolve(case, share=rng.choice([0.5, 0.75, 0.8, 0.9, 1 / 3, 0.999]))
    if "cover" in chosen:
        case = evolve(case, cover=min(sites, rng.choice([2, 2, 2, 3])))
    if "capacity" in chosen:
        # Sums of demands, so that a site is often exactly full.
        sums = [sum(rng.choices(amounts, k=rng.randint(1, clients))) for _ in range(sites)]
        case = evolve(case, capacities=[rng.choice([each] * 6 + [None, 0]) for each in sums])
    if "tail" in chosen:
        case = evolve(case, tail=rng.choice([0, 0.1, 0.25, 0.5, 0.9]))
    if "max-share" in chosen and "share" in chosen:
        case = evolve(case, question="largest share")
    return case
