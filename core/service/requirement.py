"""What one scenario needs at one radius, and whether some open sites meet that.

A client is *covered* if it has `cover` open, working sites within the radius. The demand *served*
is that of the covered clients or, under capacities, the maximum flow from them. Opening a site
never serves less, which every search and cut relies on.
"""

import math
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.distances import Balls
from stagecover.core.model.standard import Standard
from stagecover.core.service.flow import max_flow
from stagecover.core.tolerance import DEMAND


@frozen(eq=False, slots=False)
class Requirement:
    balls: Balls
    """For each client of the scenario, the sites within the radius that are not down."""
    demand: Floats
    standard: Standard

    @cached_property
    def total(self) -> float:
        return math.fsum(self.demand)

    @cached_property
    def slack(self) -> float:
        """The relative error of a sum of these amounts. Whole numbers add up exactly."""
        capacity = () if self.standard.capacity is None else self.standard.capacity
        amounts = np.append(self.demand, np.minimum(capacity, self.total))
        return 0.0 if self.total < 2**53 and not (amounts % 1).any() else DEMAND

    @property
    def needed(self) -> float:
        """The demand that must be served, less the error of a sum."""
        if (share := self.standard.share) is None:
            return self.total * (1 - self.slack)
        return self.total * share * (1 - max(self.slack, 4e-16))  # A share is itself rounded.

    @cached_property
    def offered(self) -> Indices:
        """The sites that could serve someone."""
        return np.unique(self.balls.sites)

    def covered(self, sites: Indices) -> Mask:
        return self.balls.among(sites).sizes >= self.standard.cover

    def flows(self, sites: Indices) -> tuple[Balls, Floats]:
        """Under capacities: the open sites of each covered client, and what it sends to each."""
        assert self.standard.capacity is not None
        balls = self.balls.among(sites)
        balls = balls.keep((balls.sizes >= self.standard.cover)[balls.rows])
        return balls, max_flow(balls, self.demand, self.standard.capacity)

    def served(self, sites: Indices) -> float:
        """The demand that these open sites serve."""
        if self.standard.capacity is None:
            return math.fsum(self.demand[self.covered(sites)])
        return math.fsum(self.flows(sites)[1])

    def share(self, sites: Indices) -> float:
        """`served` as a share of all demand; 1 if there is none."""
        served = self.served(sites)
        return 1.0 if served >= self.total * (1 - self.slack) else served / self.total

    @property
    def largest_share(self) -> float:
        """`share` with every site open."""
        return self.share(self.offered)

    def met(self, sites: Indices) -> bool:
        if self.standard.share is None and not self.covered(sites).all():
            return False
        return not self.standard.weighs_demand or self.served(sites) >= self.needed

    def attainable(self) -> "Requirement":
        """This requirement, or if no sites can meet it, the most of it that they can."""
        if self.met(self.offered):
            return self
        rest = self
        if self.standard.share is None:
            rows = np.flatnonzero(self.covered(self.offered))
            rest = Requirement(self.balls.take(rows), self.demand[rows], self.standard)
        if rest.met(self.offered):
            return rest
        return evolve(rest, standard=evolve(self.standard, share=rest.largest_share))

    def missing(self, sites: Indices) -> Indices:
        """For sites that fall short: others, of which every set that meets the need has one."""
        failing = np.intersect1d(sites, self.offered)
        for site in np.setdiff1d(self.offered, sites):
            if not self.met(more := np.append(failing, site)):
                failing = more
        return np.setdiff1d(self.offered, failing)

    def trimmed(self, kept: Indices, sites: Indices, prices: Floats) -> Indices:
        """`sites` without those that it can spare beside `kept`, the dearest first."""
        sites = np.intersect1d(np.setdiff1d(sites, kept), self.offered)
        for site in sites[np.argsort(-prices[sites], kind="stable")]:
            if self.met(np.append(kept, rest := sites[sites != site])):
                sites = rest
        return sites
