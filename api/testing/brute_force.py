"""The test oracle: the optimum of a case, by enumerating every set of sites.

Solvers and core's audit are compared with this, so it uses none of their code, not even their
tolerances. In the enumeration a set of sites is a bit mask, which indexes a list of all sets.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, reduce
from itertools import accumulate, count
from operator import or_, xor
from typing import Final

from attrs import evolve

from stagecover.testing.cases.model import Case, CaseMatroid, CaseScenario

ROUNDING: Final = 2e-9
DEMAND_ROUNDING: Final = 1e-14


def at_most(value: float, limit: float) -> bool:
    """Whether `value` is within `limit`, up to floating-point error."""
    return value <= limit * (1 + ROUNDING)


def independent(matroid: CaseMatroid, sites: Iterable[int]) -> bool:
    """Whether these sites are independent, by the textbook definition of each kind of matroid."""
    if matroid.kind == "free":
        return True
    labels = [matroid.labels[site] for site in sites]
    if matroid.kind == "transversal":
        holder: dict[int, int] = {}
        return all(_gets_a_resource(at, labels, holder, set()) for at in range(len(labels)))
    if matroid.kind in ("graphic", "binary"):  # edges hold a cycle if some of them cancel mod 2
        basis: dict[int, int] = {}
        for each in labels:
            vector = reduce(xor, (1 << bit for bit in each), 0)
            while vector.bit_length() in basis:
                vector ^= basis[vector.bit_length()]
            if not vector:
                return False
            basis[vector.bit_length()] = vector
        return True
    counts = Counter(group for groups in labels for group in groups)
    return all(used <= matroid.caps[group] for group, used in counts.items())


def _gets_a_resource(
    site: int, usable: Sequence[Sequence[int]], holder: dict[int, int], tried: set[int]
) -> bool:
    """Kuhn's step: the site takes a free resource, or one whose holder can move to another."""
    for resource in usable[site]:
        if resource not in tried:
            tried.add(resource)
            if resource not in holder or _gets_a_resource(holder[resource], usable, holder, tried):
                holder[resource] = site
                return True
    return False


class BruteForce:
    """Evaluates any plan for a case, and finds the optimal ones.

    Where clients have their own radii, every distance and radius here is a multiple of those.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        own = case.radii or [1] * len(case.distances)
        self.distances = [[d / r for d in row] for row, r in zip(case.distances, own, strict=True)]
        self.radii = sorted({0.0, *(d for row in self.distances for d in row if d < math.inf)})
        """The candidate radii: nothing changes between two of them."""
        self._nearest_first = list(map(_growing_balls, self.distances))
        self.lowest_cost = cache(lambda radius: self.optimum(radius, self.allows)[0])
        """The optimal cost at a radius, or infinity if there is no plan."""

    def allows(self, stage1: Iterable[int]) -> bool:
        """Whether these sites meet the stage-I constraints, which do not count existing sites."""
        new = set(stage1).difference(self.case.existing)
        fit = (at_most(sum(k.weights[site] for site in new), k.limit) for k in self.case.knapsacks)
        return all(fit) and independent(self.case.matroid, new)

    def distance(self, client: int, sites: Iterable[int]) -> float:
        """How far a client is from the nearest of these sites and the existing ones."""
        row = self.distances[client]
        return min((row[site] for site in (*sites, *self.case.existing)), default=math.inf)

    def ball(self, client: int, radius: float) -> int:
        """The sites within a radius of a client."""
        lengths, balls = self._nearest_first[client]
        return balls[bisect_right(lengths, radius * (1 + ROUNDING))]

    def balls(self, scenario: CaseScenario, radius: float) -> list[int]:
        """For each client of a scenario, the working sites within a radius."""
        working = ~mask(scenario.outages)
        return [self.ball(client, radius) & working for client in scenario.clients]

    def share(self, scenario: CaseScenario, balls: Sequence[int], sites: int) -> float:
        """The share of demand that these sites and the existing ones serve."""
        sites |= mask(self.case.existing)
        demand = [scenario.demand[client] if scenario.demand else 1 for client in scenario.clients]
        pairs = [(ball & sites, amount) for ball, amount in zip(balls, demand, strict=True)]
        covered = [pair for pair in pairs if pair[0].bit_count() >= self.case.cover]
        return self.largest_flow(covered) / math.fsum(demand) if any(demand) else 1.0

    def largest_flow(self, clients: Sequence[tuple[int, float]]) -> float:
        """The most that clients with these sites and demands can be given, by the minimum cut.

        A cut pays for the capacity of some sites, and for each client that has another.
        """
        cuts: list[tuple[int, float]] = [(0, 0.0)]
        for site, capacity in enumerate(self.case.capacities):
            if capacity is not None and any(ball >> site & 1 for ball, _ in clients):
                cuts += [(full | 1 << site, room + capacity) for full, room in cuts]
        return min(
            math.fsum([room, *(d for ball, d in clients if ball & ~full)]) for full, room in cuts
        )

    def serves(self, scenario: CaseScenario, balls: Sequence[int], sites: int) -> bool:
        """Whether these sites and the existing ones meet the standard in a scenario."""
        case, is_open = self.case, sites | mask(self.case.existing)
        if case.share is None and any((ball & is_open).bit_count() < case.cover for ball in balls):
            return False
        if case.share is None and not case.capacities:
            return True
        wanted = 1 if case.share is None else case.share
        return self.share(scenario, balls, sites) >= wanted * (1 - DEMAND_ROUNDING)

    def scenario_radius(self, scenario: CaseScenario, sites: Collection[int]) -> float:
        """The smallest radius at which these sites and the existing ones serve a scenario."""
        return self._least(lambda r: self.serves(scenario, self.balls(scenario, r), mask(sites)))

    def solvable(self, radius: float) -> bool:
        """Whether all the sites together serve every scenario within a radius."""
        everything = (1 << len(self.case.costs)) - 1
        return all(self.serves(s, self.balls(s, radius), everything) for s in self.case.scenarios)

    def _least(self, holds: Callable[[float], bool]) -> float:
        at = bisect_left(self.radii, True, key=holds)
        return self.radii[at] if at < len(self.radii) else math.inf

    def later_cost(self, costs: Sequence[float]) -> float:
        """The mean of the scenarios' costs, or their CVaR by Rockafellar and Uryasev's formula."""
        pairs = [(s.probability, cost) for s, cost in zip(self.case.scenarios, costs, strict=True)]
        if (tail := self.case.tail) == 1:
            return math.fsum(chance * cost for chance, cost in pairs)
        if tail == 0:
            return max(cost for chance, cost in pairs if chance)
        return min(
            t + sum(chance * max(0, cost - t) for chance, cost in pairs) / tail for t in costs
        )

    def cost(self, stage1: Collection[int], stage2: Sequence[Collection[int]], at: float) -> float:
        """A plan's cost. With outliers, it has the penalties of clients beyond the radius `at`."""
        terms = [self.case.costs[site] for site in stage1]
        pairs = zip(self.case.scenarios, stage2, strict=True)
        later = [
            math.fsum(each.prices[s] for s in sites if s not in stage1) for each, sites in pairs
        ]
        terms.append(self.later_cost(later))
        is_open = mask([*stage1, *self.case.existing])
        for client, penalty in enumerate(self.case.penalties or ()):
            terms += [] if self.ball(client, at) & is_open else [penalty]
        return math.fsum(terms)

    def radius(
        self, stage1: Collection[int], stage2: Sequence[Collection[int]], budget: float
    ) -> float:
        """A plan's radius. With outliers, the smallest at which its cost fits `budget`."""
        if self.case.penalties is not None:
            return self._least(lambda radius: at_most(self.cost(stage1, (), radius), budget))
        pairs = zip(self.case.scenarios, stage2, strict=True)
        return max(self.scenario_radius(each, [*stage1, *sites]) for each, sites in pairs)

    def smallest_radius(self, budget: float) -> float:
        """The optimal radius, or infinity if no plan fits the budget."""
        return self._least(lambda radius: at_most(self.lowest_cost(radius), budget))

    def largest_share(self, radius: float, budget: float) -> float:
        """The largest share of its demand that a plan within the budget gives every scenario."""
        balls = [(each, self.balls(each, radius)) for each in self.case.scenarios]
        shares = {
            self.share(*each, sites) for each in balls for sites in range(1 << len(self.case.costs))
        }

        def too_dear(share: float) -> bool:
            return not at_most(
                BruteForce(evolve(self.case, share=share)).lowest_cost(radius), budget
            )

        ordered = sorted({0.0, *shares})
        return ordered[bisect_left(ordered, True, key=too_dear) - 1]

    def optimum(
        self, radius: float, allows: Callable[[list[int]], bool]
    ) -> tuple[float, list[int]]:
        """The lowest cost at `radius` of any stage I that `allows` accepts, and those sites."""
        allowed: dict[int, list[int]] = {0: []}
        for site in range(len(self.case.costs)):  # no superset of a forbidden set is allowed
            larger = {now | 1 << site: [*sites, site] for now, sites in allowed.items()}
            allowed |= {now: sites for now, sites in larger.items() if allows(sites)}
        if self.case.penalties is not None:
            return min((self.cost(sites, (), radius), sites) for sites in allowed.values())
        later = [self.recourse(each, radius) for each in self.case.scenarios]
        if not all(later):
            return math.inf, []
        first = _subset_sums(self.case.costs)
        return min(
            (first[now] + self.later_cost([best[now][0] for best in later]), sites)
            for now, sites in allowed.items()
        )

    def recourse(self, scenario: CaseScenario, radius: float) -> list[tuple[float, int]]:
        """For each stage-I set, the price and the set of the cheapest stage II that completes it.

        The list is empty if even all the sites together cannot serve the scenario.
        """
        sets, balls = range(1 << len(self.case.costs)), self.balls(scenario, radius)
        serves = [self.serves(scenario, balls, sites) for sites in sets]
        offers = sorted(zip(_subset_sums(scenario.prices), count()))
        return [next(o for o in offers if serves[now | o[1]]) for now in sets if serves[-1]]


def mask(sites: Iterable[int]) -> int:
    """A set of sites as a bit mask."""
    return sum({1 << site for site in sites})


def _growing_balls(row: Sequence[float]) -> tuple[list[float], list[int]]:
    """A client's distances in order, and the sets of its nearest 0, 1, 2 and more sites."""
    order = sorted(range(len(row)), key=row.__getitem__)
    return sorted(row), list(accumulate((1 << site for site in order), or_, initial=0))


def _subset_sums(values: Sequence[float]) -> list[float]:
    sums = [0.0]
    for value in values:
        sums += [total + value for total in sums]
    return sums
