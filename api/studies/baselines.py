"""What the simple policies cost at one radius, each between a proven bound and a real plan.

Waiting and foresight (the wait-and-see solution) fall apart into one small problem for each
scenario, and building everything now is a single one. A solver gets each as a two-stage problem
with one scenario.
"""

import math
from collections.abc import Callable, Sequence
from typing import Final

import numpy as np
from attrs import evolve, frozen

from stagecover.core import Floats, Goal, Indices, Run, TwoStageProblem
from stagecover.core.distances import Table
from stagecover.core.model.constraints import Constraint
from stagecover.core.model.places import Clients
from stagecover.core.model.scenarios import Scenario, merge_equal
from stagecover.core.result import Result
from stagecover.core.second_stage import greedy_sites
from stagecover.core.solving import solve_goal
from stagecover.core.tolerance import closed
from stagecover.registry.catalog import installed
from stagecover.registry.compose import select

SHORTEST_SOLVE: Final = 0.05
"""Seconds. A share of the time that is any smaller would be spent on setting up."""
LEAST_WORK: Final = 5
"""Steps, for the same reason."""


@frozen
class Price:
    """`cost` is that of a real plan, and inf for none. `bound` is inf where there can be none."""

    cost: float
    bound: float
    mean: float | None = None
    """The expected cost, where `cost` is a tail of several scenarios' costs."""

    def best_of(self, other: "Price") -> "Price":
        best = self if self.cost <= other.cost else other
        return evolve(best, bound=min(best.cost, max(self.bound, other.bound)))

    def plus(self, cost: float) -> "Price":
        mean = None if self.mean is None else self.mean + cost
        return Price(self.cost + cost, self.bound + cost, mean)

    @property
    def proved(self) -> bool:
        return closed(self.cost, self.bound)


@frozen(eq=False)
class Baselines:
    """Some sites must serve every scenario within `radius`."""

    problem: TwoStageProblem
    radius: float

    def wait(self, run: Run) -> list[Price]:
        """For each scenario: nothing opens now, and its clients are covered at its own prices."""

        def price(scenario: Scenario, part: Run) -> Price:
            return self._cover([scenario], scenario.prices(self.problem.sites), part)[1]

        return self._each_scenario(price, run)

    def foresight(self, waiting: Sequence[Price], run: Run) -> list[Price]:
        """For each scenario: it is known from the start, so each site opens when it is cheaper.

        What opens now still keeps to the constraints.
        """
        sites, problem = self.problem.sites, self.problem
        waited = dict(zip((each.key for each in problem.scenarios), waiting, strict=True))

        def price(scenario: Scenario, part: Run) -> Price:
            later, known = scenario.prices(sites), waited[scenario.key]
            cheaper = np.minimum(sites.cost, later)
            ratios = cheaper[later > 0] / later[later > 0]
            # Waiting is always allowed, and no site is more than this much cheaper now.
            found = Price(known.cost, known.bound * ratios.min(initial=1))
            if found.proved:
                return found
            if problem.constraints:
                result = self._solve([scenario], sites.cost, later, problem.constraints, part)
                return found.best_of(_price(result))
            if closed(ratios.max(), ratios.min()):
                return Price(known.cost * ratios.max(), found.bound)
            return found.best_of(self._cover([scenario], cheaper, part)[1])

        return self._each_scenario(price, run)

    def build_now(self, run: Run) -> tuple[Price, Price]:
        """Stage I alone serves the clients of every scenario: within the constraints, and free."""
        problem, costs = self.problem, self.problem.sites.cost
        every = [Scenario("all", problem.demand)] if problem.plain else problem.scenarios
        first = _part(run, 2 if problem.constraints else 1)
        chosen, free = self._cover(every, costs, first)
        if problem.rules.allows(chosen):
            return free, free
        # Any plan that waits for even one site then costs more than all that do not.
        everything = math.fsum(costs)
        forbidding = np.full(len(costs), 2 * everything or 1.0)
        result = self._solve(every, costs, forbidding, problem.constraints, _part(run, 1))
        bound = max(free.bound, _price(result).bound)
        if result is not None and result.plan is not None and not any(map(len, result.plan.stage2)):
            return Price(result.plan.cost, min(bound, result.plan.cost)), free
        return Price(math.inf, bound if closed(bound, everything) else math.inf), free

    def _each_scenario(self, price: Callable[[Scenario, Run], Price], run: Run) -> list[Price]:
        """Small scenarios go first, so that the time that they leave goes to the large ones."""
        merged, places = merge_equal(self.problem.scenarios)
        found = [Price(0.0, 0.0)] * len(merged)
        busy = [at for at, each in enumerate(merged) if len(each.clients) and each.probability]
        run = _sharing_work(run, max(1, len(busy)))
        for done, at in enumerate(sorted(busy, key=lambda at: len(merged[at].clients))):
            run.report(f"scenario {done + 1} of {len(busy)}")
            found[at] = price(merged[at], _part(run, len(busy) - done))
        return [found[place] for place in places]

    def _cover(
        self, scenarios: Sequence[Scenario], prices: Floats, run: Run
    ) -> tuple[Indices, Price]:
        """The cheapest set of sites that serves all these scenarios; out of time, a greedy one."""
        chosen: Indices = np.flatnonzero(self.problem.sites.existing)
        least = 0.0
        for scenario in scenarios:
            need = self.problem.service.requirement(scenario, self.radius)
            chosen = np.union1d(chosen, greedy_sites(need, chosen, prices))
            if need.standard.share is None:
                least = max(least, float(need.balls.cheapest(prices)[1].max(initial=0)))
        found = Price(math.fsum(prices[chosen]), least)
        result = None if found.proved else self._solve(scenarios, prices, 2 * prices, (), run)
        if result is None:
            return chosen, found
        if result.plan is not None:
            solved = np.unique(np.concatenate([result.plan.stage1, *result.plan.stage2]))
            chosen = min(solved, chosen, key=lambda sites: math.fsum(prices[sites]))
        return chosen, found.best_of(Price(math.fsum(prices[chosen]), result.lower_bound or 0))

    def _solve(
        self,
        scenarios: Sequence[Scenario],
        now: Floats,
        later: Floats,
        constraints: Sequence[Constraint],
        run: Run,
    ) -> Result | None:
        """The default solver on these scenarios alone, each of which pays `later` in full."""
        if not run.remaining:
            return None
        problem, count = self.problem, len(scenarios)
        sites = evolve(problem.sites, cost=now, recourse_cost=later)
        if problem.plain:  # Only these clients matter, and only their pairs within the radius.
            clients = scenarios[0].clients
            balls = Table(problem.balls(self.radius).take(clients))
            small = TwoStageProblem(
                Clients(problem.clients.ids_of(clients)), sites, balls, constraints=constraints
            )
        else:
            alike = [
                evolve(s, probability=1 / count, cost_factor=count, costs={}) for s in scenarios
            ]
            standard = evolve(problem.standard, tail=1.0)
            small = evolve(
                problem, sites=sites, scenarios=alike, constraints=constraints, standard=standard
            )
        solver = select(installed(), None, small.kind, small.features)
        result = solve_goal(solver, small, Goal(radius=self.radius), run)
        # A plan that stretches the radius prices another policy. Its bound still holds.
        return evolve(result, plan=None) if result.stretched else result


def _price(result: Result | None) -> Price:
    if result is None:
        return Price(math.inf, 0.0)
    return Price(math.inf if result.plan is None else result.plan.cost, result.lower_bound or 0)


def _sharing_work(run: Run, parts: int) -> Run:
    """Work that one part leaves is not passed on, since no clock may sway a seeded answer."""
    if run.work_limit is None:
        return run
    return evolve(run, work_limit=min(run.work_limit, max(run.work_limit // parts, LEAST_WORK)))


def _part(run: Run, parts: int) -> Run:
    """A quiet run with an equal share of the time that is left."""
    left = run.remaining
    share = None if math.isinf(left) else min(left, max(left / parts, SHORTEST_SOLVE))
    return evolve(run, time_limit=share, progress=None)
