"""Small distributions on which a black-box solver can go wrong, and a solver that enumerates."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from random import Random
from typing import Final

from attrs import evolve, frozen

from stagecover.core import Infeasible, Run, Scenario, Strategy, TwoStageProblem
from stagecover.core.guarantee import FEATURES, SITE_SUBSETS, Guarantee
from stagecover.registry import Plugin
from stagecover.testing.brute_force import BruteForce, at_most
from stagecover.testing.cases.model import Case, CaseKnapsack, CaseMatroid, CaseScenario

APART: Final = ((1, 9), (9, 1))
"""Two clients, each near its own site."""


@frozen
class Distribution:
    """The scenarios of `case` are the whole distribution, so every promise can be worked out."""

    case: Case
    epsilon: float = 0.5
    alpha: float = 0.5


def tied_costs(rng: Random) -> Distribution:
    """Most events cost the same, so giving up on all that tie is too many."""
    events = [CaseScenario([0], 0.7, [10]), CaseScenario([], 0.3, [10])]
    return Distribution(Case(distances=[[1]], costs=[100], scenarios=events, budget=7))


def tie_at_the_budget(rng: Random) -> Distribution:
    """Serving all that tie costs just over (1 + ε) B, yet some samples make it look affordable."""
    events = [CaseScenario([0], 0.2975, [10]), CaseScenario([], 0.7025, [10])]
    return Distribution(
        Case(distances=[[1]], costs=[100], scenarios=events, budget=2.7), epsilon=0.1
    )


def just_too_dear(rng: Random) -> Distribution:
    """The near site costs a hair over (1 + ε) B, yet half of all samples put it within that."""
    events = [CaseScenario([0], 0.5, [10, 0]), CaseScenario([], 0.5, [10, 0])]
    budget = 5 / 1.5 / 1.001
    return Distribution(Case(distances=[[1, 9]], costs=[100, 100], scenarios=events, budget=budget))


def unseen_catastrophe(rng: Random) -> Distribution:
    """Few samples hold it, and a plan that pays for it costs a hundred times the budget."""
    events = [CaseScenario([0], 1 - 1e-5, [2, 2]), CaseScenario([0, 1], 1e-5, [1e7, 1e7])]
    return Distribution(Case(distances=APART, costs=[1, 3], scenarios=events, budget=1))


def affordable_catastrophe(rng: Random) -> Distribution:
    """The best plan pays for it, but a sample that holds too many makes that look too dear."""
    events = [CaseScenario([0], 0.996, [2, 2]), CaseScenario([0, 1], 0.004, [500, 500])]
    return Distribution(Case(distances=APART, costs=[1, 100], scenarios=events, budget=3))


def on_a_line(rng: Random) -> Distribution:
    """Random places, prices and constraints, with a budget that is exactly enough for a radius."""
    sites = rng.sample(range(12), 3)
    clients = [site + rng.choice((-1, 0, 1)) for site in sites]
    weights = [rng.randint(1, 5) for _ in range(4)]
    events = [
        CaseScenario(rng.sample(range(3), size), weight / sum(weights), rng.choices((4, 6, 9), k=3))
        for size, weight in zip((3, 2, 1, 1), weights, strict=True)
    ]
    case = Case(
        distances=[[abs(client - site) for site in sites] for client in clients],
        costs=rng.choices((2, 3, 5), k=3),
        scenarios=events,
        matroid=rng.choice((CaseMatroid(), CaseMatroid("uniform", [[0]] * 3, [1]))),
        knapsacks=rng.choice(([], [CaseKnapsack([1, 2, 2], 3)])),
    )
    oracle = BruteForce(case)
    costs = {oracle.lowest_cost(radius) for radius in oracle.radii} - {math.inf}
    return Distribution(evolve(case, budget=rng.choice(sorted(costs))))


class Enumerator:
    """Optimal by trying every set of sites, so that a broken promise is not the inner solver's."""

    def solve(
        self, problem: TwoStageProblem, radius: float, budget: float, run: Run
    ) -> Strategy | Infeasible:
        balls = _balls(problem, radius)

        def cost(stage1: Sequence[int]) -> float:
            later = (
                s.probability * _cover(problem, balls, stage1, s)[0] for s in problem.scenarios
            )
            return math.fsum([*problem.sites.cost[list(stage1)], *later])

        least, stage1 = min((cost(s), s) for s in _subsets(problem) if problem.rules.allows(s))
        return Strategy(radius, stage1) if at_most(least, budget) else Infeasible(least)

    def extend(
        self, problem: TwoStageProblem, strategy: Strategy, scenario: Scenario
    ) -> Sequence[int]:
        balls = _balls(problem, strategy.radius)
        return _cover(problem, balls, strategy.stage1.tolist(), scenario)[1]


ENUMERATOR: Final = Plugin(
    api=1,
    name="enumeration",
    kind="two-stage",
    summary="Tries every set of sites",
    factory=Enumerator,
    guarantee=Guarantee(accepts=FEATURES, factor=1, psi=SITE_SUBSETS, exhaustive=True),
)


def _balls(problem: TwoStageProblem, radius: float) -> list[set[int]]:
    balls = problem.balls(radius)
    return [set(balls[client].tolist()) for client in range(len(balls))]


def _subsets(problem: TwoStageProblem) -> Iterator[tuple[int, ...]]:
    sites = range(len(problem.sites))
    return (part for size in range(len(sites) + 1) for part in combinations(sites, size))


def _cover(
    problem: TwoStageProblem, balls: list[set[int]], stage1: Sequence[int], scenario: Scenario
) -> tuple[float, tuple[int, ...]]:
    prices = scenario.prices(problem.sites).tolist()
    waiting = [balls[each] for each in scenario.clients.tolist() if balls[each].isdisjoint(stage1)]
    return min(
        (sum(prices[site] for site in sites), sites)
        for sites in _subsets(problem)
        if not any(ball.isdisjoint(sites) for ball in waiting)
    )
