"""A standard on a map: the radius at which open sites serve a scenario, and who goes where."""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np
from attrs import evolve, frozen

from stagecover.core.arrays import Floats, Indices, Mask, offsets
from stagecover.core.distances import Balls
from stagecover.core.errors import InputError
from stagecover.core.model.geography import Geography
from stagecover.core.model.scenarios import Scenario
from stagecover.core.model.standard import Standard
from stagecover.core.run import checkpoint
from stagecover.core.service.requirement import Requirement
from stagecover.core.tolerance import BALL


@frozen(eq=False)
class Assignment:
    """Who goes where in one scenario. Distances are real ones, never multiples of own radii.

    A *trip* takes some or all of one client's demand to one site. A client who is left out has
    none, and one who is split has several.
    """

    rows: Indices
    """For each trip, its client's place in `Scenario.clients`."""
    sites: Indices
    distances: Floats
    amounts: Floats
    demand: Floats
    """This and the rest are for each client of the scenario."""
    unserved: Floats
    left_out: Mask
    """Whether any of it goes unserved."""
    nearest: Floats
    """How far the nearest open, working site is."""


@frozen(eq=False)
class Service:
    geography: Geography
    standard: Standard

    def demand(self, scenario: Scenario) -> Floats:
        """What each client of the scenario counts for."""
        clients, standard = self.geography.clients, self.standard
        usual = clients.population if standard.demand_column is None else standard.demand
        demand = np.full(len(scenario.clients), np.nan if standard.needs_event_demand else 1.0)
        demand = demand if usual is None else usual[scenario.clients]
        if scenario.demand:
            demand = np.array(list(map(scenario.demand.get, scenario.clients.tolist(), demand)))
        for client in scenario.clients[np.isnan(demand)][:1]:
            raise InputError(
                f"the demand is the column {standard.demand_column!r} of the scenarios, but the "
                f"event gives none for the client {clients.label(client)}. Add that column to its "
                "table, or give the `Event` a `demand`"
            )
        return demand

    def requirement(self, scenario: Scenario, radius: float) -> Requirement:
        return Requirement(self.balls(scenario, radius), self.demand(scenario), self.standard)

    def met(self, scenario: Scenario, radius: float, sites: Indices) -> bool:
        """Whether these open sites serve the scenario within `radius`."""
        return self._among(scenario, radius, sites).met(sites)

    def share(self, scenario: Scenario, radius: float, sites: Indices) -> float:
        """The share of the scenario's demand that these open sites serve within `radius`."""
        return self._among(scenario, radius, sites).share(sites)

    def _among(self, scenario: Scenario, radius: float, sites: Indices) -> Requirement:
        """`requirement`, for questions about these sites alone, which are often few."""
        if self.standard.cover == 1 and self.standard.capacity is None:  # The nearest decides.
            nearest, lengths = self.nearest(scenario, sites)
            near = (nearest >= 0) & (lengths <= radius * (1 + BALL))
            balls = Balls(offsets(near), nearest[near], lengths[near], len(self.geography.sites))
            return Requirement(balls, self.demand(scenario), self.standard)
        working = np.setdiff1d(sites, scenario.outages)
        if 2 * len(working) > len(self.geography.sites):
            need = self.requirement(scenario, radius)
            return evolve(need, balls=need.balls.among(working))
        balls = self.geography.balls_of(scenario.clients, radius, working)
        return Requirement(balls, self.demand(scenario), self.standard)

    def balls(self, scenario: Scenario, radius: float) -> Balls:
        """For each client of the scenario, the working sites within `radius`."""
        self.geography.reserve_balls(scenario.clients, radius)
        balls = self.geography.balls_of(scenario.clients, radius)
        return (
            balls.keep(~np.isin(balls.sites, scenario.outages)) if len(scenario.outages) else balls
        )

    def nearest(self, scenario: Scenario, sites: Indices | None = None) -> tuple[Indices, Floats]:
        """Each client's nearest working site among `sites` or all, and the radius to reach it."""
        places, clients = self.geography, scenario.clients
        every = sites is None or (len(sites) == len(places.sites) == len(np.unique(sites)))
        if every and not len(scenario.outages):
            return places.closest[0][clients], places.closest[1][clients]
        sites = np.arange(len(places.sites)) if sites is None else sites
        return places.nearest(
            np.setdiff1d(sites, scenario.outages) if len(scenario.outages) else sites, clients
        )

    def least_radius(self, scenario: Scenario, sites: Indices | None = None) -> float:
        """The smallest radius at which these open sites, or all, serve the scenario; else inf."""
        lengths = self.nearest(scenario, sites)[1]
        if self.standard.is_set_cover:
            return float(lengths.max(initial=0))
        sites = np.arange(len(self.geography.sites)) if sites is None else sites
        # Double the radius until it is enough, then bisect. Service changes only at the distance
        # of a client to an open site, so the answer is one of those, or 0.
        widest = self.geography.widest_radius
        reach = float(np.median(lengths[np.isfinite(lengths)])) if np.isfinite(lengths).any() else 0
        if self.standard.cover == 1 and self.standard.capacity is None:
            reach = widest  # Each client has one site to look at, however far.
        while not (need := self._among(scenario, reach, sites)).met(sites):
            if reach >= widest or self._lacks_sites(need, np.setdiff1d(sites, scenario.outages)):
                return math.inf
            reach = min(widest, max(2 * reach, widest / 2**12))
        balls = need.balls
        radii = np.unique(np.append(balls.distances, 0))

        def serves(radius: float) -> bool:
            return evolve(need, balls=balls.keep(balls.distances <= radius * (1 + BALL))).met(sites)

        return float(radii[bisect_left(radii, True, key=serves)])

    def _lacks_sites(self, need: Requirement, working: Indices) -> bool:
        """Whether a need that is not met would not be at any radius."""
        capacity = self.standard.capacity
        room = math.inf if capacity is None else math.fsum(capacity[working])
        return len(working) < self.standard.cover or room < need.needed

    def floor(self, scenarios: Iterable[Scenario]) -> float:
        """The smallest radius at which every scenario is served when every site is open."""
        floor, everything = 0.0, np.arange(len(self.geography.sites))
        for scenario in scenarios:
            checkpoint()
            quick = self.standard.is_set_cover
            if floor < math.inf and (quick or not self.met(scenario, floor, everything)):
                floor = max(floor, self.least_radius(scenario))
        return floor

    def attainable(self, scenario: Scenario, radius: float) -> bool:
        """Whether any sites serve the scenario within `radius`."""
        if self.standard.is_set_cover:
            return not len(self.out_of_reach(scenario, radius))
        return self.met(scenario, radius, np.arange(len(self.geography.sites)))

    def out_of_reach(self, scenario: Scenario, radius: float) -> Indices:
        """The clients whom no choice of sites would cover within `radius`."""
        if self.standard.cover > 1:
            return scenario.clients[self.balls(scenario, radius).sizes < self.standard.cover]
        return scenario.clients[self.nearest(scenario)[1] > radius * (1 + BALL)]

    def assign(
        self, scenario: Scenario, stage1: Indices, opened: Indices, radius: float
    ) -> Assignment:
        """Send each client to its nearest open site with room; in a tie, to one of stage I."""
        places, clients, demand = self.geography, scenario.clients, self.demand(scenario)
        now, later = (np.setdiff1d(each, scenario.outages) for each in (stage1, opened))
        sites, nearest = places.distances.nearest(now, clients)
        others, lengths = places.distances.nearest(later, clients)
        sites, nearest = np.where(lengths < nearest, others, sites), np.fmin(lengths, nearest)
        covered, slack = sites >= 0, 0.0
        if not self.standard.is_set_cover:
            need = self._among(scenario, min(radius, places.widest_radius), np.append(now, later))
            covered, slack = need.covered(np.append(now, later)), need.slack
        whole = covered if self.standard.capacity is None else covered & (demand == 0)
        rows = np.flatnonzero(whole)
        sites, lengths, amounts = sites[rows], nearest[rows], demand[rows]
        if self.standard.capacity is not None:
            balls, flows = need.flows(np.append(now, later))
            balls, flows = balls.keep(flows > 0), flows[flows > 0]
            rows, sites = np.append(rows, balls.rows), np.append(sites, balls.sites)
            real = balls.distances * places.clients.radii[clients[balls.rows]]
            lengths, amounts = np.append(lengths, real), np.append(amounts, flows)
        unserved = demand - np.bincount(rows, amounts, len(demand))
        unserved[covered & (unserved <= slack * demand.sum())] = 0
        left_out = ~covered | (unserved > 0)
        return Assignment(rows, sites, lengths, amounts, demand, unserved, left_out, nearest)
