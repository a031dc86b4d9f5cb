"""The test oracle for large cases, in which a planted plan stands in for the optimum.

The true optimum is at least as good. So a solver may not call the plan's radius and cost
infeasible, give a bound above them, or miss them by more than its factor.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from stagecover.testing.brute_force import BruteForce, at_most, mask
from stagecover.testing.cases.model import Case


def oracle_for(case: Case) -> BruteForce:
    """What a solver's answers to this case are compared with."""
    return BruteForce(case) if case.planted is None else PlantedPlan(case)


class PlantedPlan(BruteForce):
    """Measures plans as the brute force does, but enumerates nothing."""

    def optimum(
        self, radius: float, allows: Callable[[list[int]], bool]
    ) -> tuple[float, list[int]]:
        """The planted plan's cost and stage I, or infinity if it does not hold at this radius."""
        stage1, scenarios = list(self.case.planted or ()), self.case.scenarios
        served = (
            self.serves(each, self.balls(each, radius), mask([*stage1, *each.planted]))
            for each in scenarios
        )
        if not (allows(stage1) and all(served)):
            return math.inf, []
        return self.cost(stage1, [each.planted for each in scenarios], radius), stage1

    def largest_share(self, radius: float, budget: float) -> float:
        """The share that the planted plan gives every scenario, if it fits the budget."""
        stage1, scenarios = self.case.planted or (), self.case.scenarios
        cost = self.cost(stage1, [each.planted for each in scenarios], radius)
        if not (self.allows(stage1) and at_most(cost, budget)):
            return 0.0
        return min(
            self.share(each, self.balls(each, radius), mask([*stage1, *each.planted]))
            for each in scenarios
        )

    def largest_flow(self, clients: Sequence[tuple[int, float]]) -> float:
        """By augmenting paths, in whole multiples of a power of two, so that it is exact."""
        capacities = self.case.capacities or [None] * len(self.case.costs)
        limits = {site: each for site, each in enumerate(capacities) if each is not None}
        amounts = [*limits.values(), *(demand for _, demand in clients)]
        scale = max((each.as_integer_ratio()[1] for each in amounts), default=1)
        room = {site: int(each * scale) for site, each in limits.items()}
        sent: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        total, unlimited = 0, ~mask(limits)
        for ball, demand in clients:
            left = wanted = int(demand * scale)
            while left and (
                moved := left if ball & unlimited else _augment(ball, left, room, sent)
            ):
                left -= moved
            total += wanted - left
        return total / scale


def _augment(ball: int, most: int, room: dict[int, int], sent: dict[int, dict[int, int]]) -> int:
    """Place up to `most` in a ball, moving others' demand along a shortest path to make room.

    `sent[site][ball]` is what a site gives to the clients that have this ball.
    """
    paths: list[tuple[int, list[tuple[int, int]]]] = [(ball, [])]
    seen = 0
    for sites, moves in paths:  # it grows as it is read: a breadth-first search
        while fresh := sites & ~seen:
            site = fresh.bit_length() - 1
            seen |= 1 << site
            if room[site]:
                amount = min(most, room[site], *(sent[at][other] for at, other in moves))
                room[site] -= amount
                sent[site][sites] += amount
                for at, other in moves:
                    sent[at][other] -= amount
                    sent[at][ball] += amount
                    ball = other
                return amount
            others = (other for other, given in sent[site].items() if given)
            paths += [(other, [*moves, (site, other)]) for other in others]
    return 0
