"""A town of four sites under any standards, solved by enumeration in exact fractions."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations

import pytest

import stagecover

STANDARDS = ("serve", "cover", "capacity", "outages", "tail")
COMBINATIONS = [set(each) for size in range(6) for each in combinations(STANDARDS, size)]
SITES = range(4)
SETS = [frozenset(each) for size in range(5) for each in combinations(SITES, size)]
RULES = {
    "free": ([], lambda now: True),
    "quota": (
        [stagecover.PartitionMatroid("side", 1)],
        lambda now: len({s % 2 for s in now}) == len(now),
    ),
    "knapsack": ([stagecover.Knapsack("staff", 4)], lambda now: sum(s + 1 for s in now) <= 4),
    "oracle": ([stagecover.Matroid(lambda ids: len(ids) <= 2)], lambda now: len(now) <= 2),
}
SOLVERS = {"exact": {"solver": "exact"}, "auto": {"work_limit": 300}}


class Town:
    def __init__(self, rng, chosen, allows, limits):
        amounts = rng.choice(
            [["1", "2", "3", "0"], ["0.1", "0.2", "0.7"], ["1", "40", "3e9"], ["1", "3", "1e14"]]
        )
        self.distances = [[rng.randint(1, 6) for _ in SITES] for _ in range(5)]
        self.costs = [rng.choice([1, 2, 3, 5, 8] * 3 + [10**15]) for _ in SITES]
        self.existing = frozenset(rng.sample(SITES, rng.choice([0, 0, 1])))
        self.own = rng.choice([[1] * 5, [1] * 5, [1, 2, 1, 2, 1]])
        self.events = [
            {client: Fraction(rng.choice(amounts)) for client in rng.sample(range(5), size)}
            for size in (2, 3, 5)
        ]
        self.chances, self.factors = [Fraction(n, 10) for n in (6, 3, 1)], [1, 3, 2]
        self.down = [set(rng.sample(SITES, 1)) if "outages" in chosen else set() for _ in range(3)]
        sums = [sum(map(Fraction, rng.choices(amounts, k=rng.randint(1, 4)))) for _ in SITES]
        self.capacity = [
            rng.choice([each] * 4 + [None]) if "capacity" in chosen else None for each in sums
        ]
        self.share = Fraction(rng.choice(["0.5", "0.7", "0.9"])) if "serve" in chosen else None
        self.cover = 2 if "cover" in chosen else 1
        self.tail = Fraction(rng.choice(["0", "0.1", "0.25"])) if "tail" in chosen else 1
        self.chosen, self.allows, self.limits = chosen, allows, limits
        self.radii = sorted(
            {0, *(d / r for row, r in zip(self.distances, self.own, strict=True) for d in row)}
        )
        self.served = cache(self._served)

    def solve(self, rules, **goal):
        sites = {"id": list(SITES), "cost": self.costs, "side": [s % 2 for s in SITES]}
        sites |= {"staff": [s + 1 for s in SITES], "existing": [s in self.existing for s in SITES]}
        sites["beds"] = [None if each is None else float(each) for each in self.capacity]
        rows = [
            {"scenario": at, "client": client, "cases": float(amount)}
            | {"probability": float(self.chances[at]), "cost_factor": self.factors[at]}
            for at, event in enumerate(self.events)
            for client, amount in event.items()
        ]
        problem = stagecover.load(
            clients={"id": range(5), "radius": self.own},
            sites=sites,
            distances=self.distances,
            scenarios=rows,
            outages=dict(enumerate(self.down)),
        )
        keywords = {
            "serve": self.share and float(self.share),
            "cover": self.cover,
            "demand": "cases",
        }
        keywords |= {
            "capacity": "beds" if "capacity" in self.chosen else None,
            "tail": float(self.tail),
        }
        return stagecover.solve(problem, constraints=rules, **self.limits | keywords | goal)

    def _served(self, at, sites, radius):
        """The share served, by Hall's theorem with a deficiency, and whether all are covered."""
        event, working = self.events[at], (sites | self.existing) - self.down[at]
        near = {
            c: {s for s in working if self.distances[c][s] / self.own[c] <= radius} for c in event
        }
        covered = [client for client in event if len(near[client]) >= self.cover]
        lost = 0
        for group in (g for size in range(len(covered)) for g in combinations(covered, size + 1)):
            rooms = [self.capacity[site] for site in set().union(*map(near.get, group))]
            if None not in rooms:
                lost = max(lost, sum(map(event.get, group)) - sum(rooms))
        total = sum(event.values())
        return (sum(map(event.get, covered)) - lost) / total if total else 1, len(covered) == len(
            event
        )

    def meets(self, at, sites, radius, share):
        served, everyone = self.served(at, sites, radius)
        return served == 1 and everyone if share is None else served >= share

    def price(self, sites):
        return sum(self.costs[site] for site in sites - self.existing)

    def recourse(self, now, radius, share):
        return [
            min(
                (
                    2 * factor * self.price(more)
                    for more in SETS
                    if self.meets(at, now | more, radius, share)
                ),
                default=math.inf,
            )
            for at, factor in enumerate(self.factors)
        ]

    def risk(self, costs):
        left, total = self.tail, 0
        for cost, chance in sorted(zip(costs, self.chances, strict=True), reverse=True):
            if self.tail == 0 or cost == math.inf:
                return cost
            total, left = total + min(left, chance) * cost, left - min(left, chance)
        return total / self.tail

    def lowest(self, radius, share):
        allowed = (now for now in SETS if self.allows(now - self.existing))
        return min(
            self.price(now) + self.risk(self.recourse(now, radius, share)) for now in allowed
        )

    def check(self, result, radius, share):
        """The plan is what it says, and each stage II is the cheapest."""
        now = frozenset(map(int, result.stage1))
        later = [frozenset(map(int, sites)) for sites in result.stage2.values()]
        assert self.allows(now - self.existing)
        assert all(self.meets(at, now | more, radius, share) for at, more in enumerate(later))
        costs = [
            2 * factor * self.price(more) for factor, more in zip(self.factors, later, strict=True)
        ]
        assert costs == pytest.approx(self.recourse(now, radius, share))
        assert result.tail_cost == pytest.approx(float(self.price(now) + self.risk(costs)))
        mean = sum(chance * cost for chance, cost in zip(self.chances, costs, strict=True))
        assert result.expected_cost == pytest.approx(float(self.price(now) + mean))
        served = min(self.served(at, now | more, result.reach)[0] for at, more in enumerate(later))
        assert result.served == pytest.approx(float(served))
