"""Loads and distances over all scenarios: the figures behind the tables and the report.

Distances here are real ones, never multiples of a client's own radius.
"""

import math
from functools import cached_property

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.evaluation import Plan, ScenarioPlan
from stagecover.core.marginal import Worth, site_worth
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.result import Result
from stagecover.core.service import Assignment


@frozen(eq=False)
class Totals:
    """Sums over the scenarios. A client that none of them serves has NaN for its distances."""

    need_probability: Floats
    mean_distance: Floats
    worst_distance: Floats
    worst_scenario: Indices
    worst_site: Indices
    open_probability: Floats
    expected_load: Floats
    peak_load: Indices
    expected_population: Floats | None
    expected_demand: Floats
    peak_demand: Floats
    down_probability: Floats
    left_out_probability: Floats


@frozen(eq=False, slots=False)
class Summary:
    """The outlier problem counts as one scenario, of the clients that are not left out."""

    result: Result
    plan: Plan

    @property
    def problem(self) -> Problem:
        return self.result.problem

    @cached_property
    def nearest_now(self) -> tuple[Indices, Floats]:
        """Every client's nearest stage-I site and its distance; -1 and inf for none."""
        everyone = np.arange(len(self.problem.clients))
        return self.problem.distances.nearest(self.plan.stage1, everyone)

    @cached_property
    def left_out(self) -> Mask:
        outliers = np.empty(0, np.intp) if self.plan.outliers is None else self.plan.outliers
        return np.isin(np.arange(len(self.problem.clients)), outliers)

    @cached_property
    def stages(self) -> list[str]:
        """For each site: existing, now, later (in some scenario), forbidden or unused."""
        stages = np.full(len(self.problem.sites), "unused", dtype=object)
        stages[self.problem.sites.forbidden.sites] = "forbidden"
        for sites in self.plan.stage2:
            stages[sites] = "later"
        stages[self.plan.stage1] = "now"
        stages[self.problem.sites.existing] = "existing"
        return list(stages)

    @cached_property
    def scenarios(self) -> tuple[ScenarioPlan, ...]:
        plan, served = self.plan, Scenario("served", np.flatnonzero(~self.left_out))
        only = ScenarioPlan(served, np.empty(0, np.intp), plan.later_cost, plan.radius)
        return plan.scenarios or (only,)

    @cached_property
    def kept(self) -> tuple[ScenarioPlan, ...]:
        """A discarded scenario counts toward no distance and no load."""
        return tuple(each for each in self.scenarios if not each.discarded)

    @property
    def given_up(self) -> float:
        """The probability of the scenarios that are discarded."""
        return math.fsum(each.scenario.probability for each in self.scenarios if each.discarded)

    @cached_property
    def assignments(self) -> dict[ScenarioPlan, Assignment]:
        assign, stage1, radius = self.problem.service.assign, self.plan.stage1, self.result.reach
        return {each: assign(each.scenario, stage1, each.opened, radius) for each in self.scenarios}

    def loads(self, each: ScenarioPlan) -> Floats:
        """The demand that each site takes in one scenario."""
        trips = self.assignments[each]
        return np.bincount(trips.sites, trips.amounts, len(self.problem.sites)) * 1.0

    def served(self, each: ScenarioPlan) -> float:
        """The share of one scenario's demand that is served."""
        trips = self.assignments[each]
        return 1 - float(trips.unserved.sum() / (trips.demand.sum() or 1))

    @cached_property
    def tail_weights(self) -> Floats:
        """What each scenario counts for in the cost that the budget caps."""
        return self.problem.risk.weights(np.array([each.cost for each in self.scenarios]))

    @cached_property
    def totals(self) -> Totals:
        n, m = len(self.problem.clients), len(self.problem.sites)
        people = self.problem.clients.population
        need, weight, travelled, worst = np.zeros(n), np.zeros(n), np.zeros(n), np.full(n, -1.0)
        worst_scenario, worst_site = np.full(n, -1), np.full(n, -1)
        opens, load, population, peak = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m, np.intp)
        demand, peak_demand, down, left_out = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(n)
        for index, (each, trips) in enumerate(self.assignments.items()):
            chance, clients = each.scenario.probability, each.scenario.clients[trips.rows]
            need[each.scenario.clients] += chance
            down[each.scenario.outages] += chance
            if each.discarded:
                continue
            left_out[each.scenario.clients[trips.left_out]] += chance
            # Of a client who is split, each trip counts for its part.
            whole = trips.demand[trips.rows]
            part = np.divide(trips.amounts, whole, out=np.ones(len(whole)), where=whole > 0)
            weight += chance * np.bincount(clients, part, n)
            travelled += chance * np.bincount(clients, part * trips.distances, n)
            order = np.argsort(trips.distances, kind="stable")
            worse = order[trips.distances[order] > worst[clients[order]]]
            worst[clients[worse]] = trips.distances[worse]
            worst_scenario[clients[worse]] = index
            worst_site[clients[worse]] = trips.sites[worse]
            opens[each.opened] += chance
            counts = np.bincount(trips.sites, minlength=m)
            load += chance * counts
            peak = np.maximum(peak, counts)
            demand += chance * (taken := self.loads(each))
            peak_demand = np.maximum(peak_demand, taken)
            if people is not None:
                population += chance * np.bincount(trips.sites, part * people[clients], m)
        opens[self.plan.stage1] = 1
        return Totals(
            need_probability=np.minimum(need, 1),
            mean_distance=travelled / np.where(weight > 0, weight, np.nan),
            worst_distance=np.where(worst < 0, np.nan, worst),
            worst_scenario=worst_scenario,
            worst_site=worst_site,
            open_probability=np.minimum(opens, 1),
            expected_load=load,
            peak_load=peak,
            expected_population=None if people is None else population,
            expected_demand=demand,
            peak_demand=peak_demand,
            down_probability=np.minimum(down, 1),
            left_out_probability=np.minimum(left_out, 1),
        )

    @cached_property
    def worth(self) -> dict[int, Worth]:
        """For each stage-I site, what is lost without it."""
        return site_worth(self)

    @cached_property
    def busiest(self) -> Indices:
        """The stage-I sites, from the highest expected load down."""
        stage1 = self.plan.stage1
        return stage1[np.argsort(-self.totals.expected_load[stage1], kind="stable")]

    @cached_property
    def worst_served(self) -> Indices:
        """The clients that some scenario serves, from the farthest for its radius down."""
        lengths = self.totals.worst_distance / self.problem.clients.radii
        return np.argsort(-lengths, kind="stable")[: np.isfinite(lengths).sum()]
