"""The only source of a plan's radius, cost and share. Only its sites come from the solver."""

import math
from collections.abc import Iterable

import numpy as np
from attrs import evolve, frozen

from stagecover.core.arrays import Floats, Indices
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.protocols import Strategy
from stagecover.core.tolerance import BALL, ceiling, fits


@frozen(eq=False)
class ScenarioPlan:
    """What a plan does in one scenario."""

    scenario: Scenario
    opened: Indices
    """The sites that open in stage II."""
    cost: float
    """Of those sites."""
    radius: float
    """The smallest at which the scenario is served."""
    discarded: bool = False
    """Whether a plan learnt from a sampler gives up on it."""


@frozen(eq=False)
class Plan:
    """A strategy, and what core measured on it."""

    strategy: Strategy
    stage1: Indices
    """With the existing sites."""
    stage1_cost: float
    later_cost: float
    """The expected cost of stage II, or the penalties of the outliers."""
    radius: float
    scenarios: tuple[ScenarioPlan, ...] = ()
    outliers: Indices | None = None
    tail_cost: float | None = None
    """Of both stages, where the budget caps a tail and not the expectation."""

    @property
    def expected_cost(self) -> float:
        return self.stage1_cost + self.later_cost

    @property
    def cost(self) -> float:
        """What the budget caps."""
        return self.expected_cost if self.tail_cost is None else self.tail_cost

    @property
    def stage2(self) -> tuple[Indices, ...]:
        return tuple(each.opened for each in self.scenarios)

    def certified(self, radius: float, later_cost: float) -> "Plan":
        """A learnt plan on a few example draws, with the figures found on many more.

        It opens nothing in a draw that it discards, so just those draws lie beyond `radius`.
        """
        draws = tuple(evolve(s, discarded=not fits(s.radius, radius)) for s in self.scenarios)
        return evolve(self, radius=radius, later_cost=later_cost, scenarios=draws)


def open_now(problem: Problem, strategy: Strategy) -> Indices:
    """Stage I in full.

    Parameters
    ----------
    problem : Problem
    strategy : Strategy

    Returns
    -------
    array of int
        The strategy's stage-I sites and the existing ones, in order.
    """
    return np.union1d(strategy.stage1, np.flatnonzero(problem.sites.existing))


def evaluate_scenario(
    problem: Problem, stage1: Indices, scenario: Scenario, sites: Indices, now: Floats | None = None
) -> ScenarioPlan:
    """Open `sites` in a scenario. Those that are in `stage1` are not paid for again.

    `now` is `stage1_radii`, which saves measuring that again in each scenario.
    """
    is_open = np.zeros(len(problem.sites), dtype=np.bool_)
    is_open[stage1] = True
    opened = sites[~is_open[sites]]
    if now is None or not problem.plain:
        radius = problem.service.least_radius(scenario, np.concatenate([stage1, opened]))
    else:
        later = problem.nearest(opened, scenario.clients)[1]
        radius = float(np.minimum(now[scenario.clients], later).max(initial=0))
    cost = float(scenario.prices(problem.sites)[opened].sum())
    return ScenarioPlan(scenario, opened, cost, radius)


def evaluate_plan(
    problem: Problem, strategy: Strategy, stage2: Iterable[Indices] | None = None
) -> Plan:
    """Measure a strategy for either problem. `stage2` is by default the strategy's own."""
    if not problem.scenarios:
        return evaluate_outliers(problem, strategy, strategy.radius)
    stage1 = open_now(problem, strategy)
    pairs = zip(problem.scenarios, stage2 or strategy.stage2 or (), strict=True)
    lengths = stage1_radii(problem, strategy) if problem.plain else None
    scenarios = tuple(evaluate_scenario(problem, stage1, *pair, lengths) for pair in pairs)
    now, costs = math.fsum(problem.sites.cost[stage1]), [each.cost for each in scenarios]
    later = evolve(problem.risk, tail=1.0).of(costs)
    tail = now + problem.risk.of(costs) if problem.risk.tail < 1 else None
    return Plan(
        strategy, stage1, now, later, max(s.radius for s in scenarios), scenarios, None, tail
    )


def served_share(problem: Problem, plan: Plan, radius: float) -> float:
    """The least share of a scenario's demand that the plan serves within `radius`."""
    if problem.standard.share is None and fits(plan.radius, radius):
        return 1.0
    kept = (each for each in plan.scenarios if not each.discarded)
    shares = (
        problem.service.share(s.scenario, radius, np.append(plan.stage1, s.opened)) for s in kept
    )
    return min(shares, default=1.0)


def at_served_share(problem: Problem, plan: Plan, radius: float) -> tuple[Problem, Plan]:
    """The problem whose standard is the share that the plan serves, and the plan measured on it."""
    problem = problem.with_share(served_share(problem, plan, radius))
    return problem, evaluate_plan(problem, plan.strategy, plan.stage2)


def evaluate_outliers(problem: Problem, strategy: Strategy, reach: float) -> Plan:
    """Clients beyond `reach` pay their penalty. The radius is that of the others who have one."""
    stage1, lengths = open_now(problem, strategy), stage1_radii(problem, strategy)
    # Solvers see balls widened by BALL. With any more slack than their rounding needs, a plan
    # could serve a client here that they had to pay for, and so undercut a proven bound.
    served = lengths <= reach * (1 + 2 * BALL)
    radius = float(lengths[served & (problem.penalties > 0)].max(initial=0))
    outliers = np.flatnonzero(lengths > radius)
    now, penalties = math.fsum(problem.sites.cost[stage1]), math.fsum(problem.penalties[outliers])
    return Plan(strategy, stage1, now, penalties, radius, outliers=outliers)


def tightest_reach(problem: Problem, strategy: Strategy, budget: float) -> float:
    """The smallest radius at which stage I and the penalties of those beyond it fit the budget."""
    lengths = stage1_radii(problem, strategy)
    order = np.argsort(-lengths)
    now = problem.sites.cost[open_now(problem, strategy)].sum()
    spent = now + np.cumsum(problem.penalties[order])
    return float(lengths[order][spent > ceiling(budget)].max(initial=0))


def stage1_radii(problem: Problem, strategy: Strategy) -> Floats:
    """For every client, the radius that reaches its nearest stage-I site."""
    return problem.nearest(open_now(problem, strategy), np.arange(len(problem.clients)))[1]
