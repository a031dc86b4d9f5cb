"""What each stage-I site is worth: what is lost without it, and its best substitute.

The rest of the plan stays as it is. A scenario that then falls short is repaired with the one
cheapest site that is enough, which may be the site itself at its later price. So each cost is that
of a real plan, and an estimate from above: planning stage II afresh may do better.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Final, NamedTuple

import numpy as np
from attrs import frozen
from scipy import sparse

from stagecover.core.arrays import Floats, Indices, Mask, grouped, offsets, spread
from stagecover.core.distances import Balls
from stagecover.core.evaluation import ScenarioPlan
from stagecover.core.model.problems import Problem
from stagecover.core.tolerance import DEMAND

if TYPE_CHECKING:
    from stagecover.core.summary import Summary

MOST_CANDIDATES: Final = 300
SAMPLE: Final = 48
"""A site's rivals are the `MOST_CANDIDATES` that reach most of a sample of its clients."""
SHORTLIST: Final = 8
"""Under a tail, this many substitutes are priced in full."""
NOISE: Final = 1e-9


class Worth(NamedTuple):
    """Of one site. A figure that does not apply, or that no one repair gives, is NaN."""

    clients: float = 0.0
    demand: float = 0.0
    """The expected number of clients who rely on it, and their demand."""
    radius: float = math.nan
    served: float = math.nan
    """Without it and with no repair: the radius, or under other standards the least share."""
    cost: float = math.nan
    """What going without it adds to the cost at the same radius. Its own price is saved."""
    substitute: int = -1
    reached: float = math.nan
    """The share of the demand that relies on it which the substitute can serve."""
    swap_cost: float = math.nan
    """As `cost`, with the substitute open in its place."""


class _Reliance(NamedTuple):
    """Entries of a scenario, a client and a stage-I site that the client relies on."""

    scenario: Indices
    client: Indices
    site: Indices
    critical: Mask
    """Whether the client is no longer covered without it. If not, it only takes up capacity."""
    demand: Floats
    """What is lost unless another site covers the client."""
    flow: Floats
    """What is lost unless another site has room for it, too."""


def site_worth(summary: "Summary") -> dict[int, Worth]:
    """For each stage-I site."""
    analysis, stage1 = _Analysis(summary, summary.problem), summary.plan.stage1
    entries = analysis.reliance()
    rows = grouped(entries.site, np.arange(len(entries.site)), len(summary.problem.sites))
    return {
        site: analysis.worth(site, _Reliance(*(column[rows[site]] for column in entries)))
        for site in stage1.tolist()
    }


@frozen(eq=False, slots=False)
class _Analysis:
    summary: "Summary"
    problem: Problem

    def reliance(self) -> _Reliance:
        problem, summary, parts = self.problem, self.summary, list[tuple[Any, ...]]()
        stage1, reach = summary.plan.stage1, summary.result.reach
        near = problem.balls_of(np.arange(len(problem.clients)), reach, stage1)
        for at, each in enumerate(summary.scenarios):
            clients, trips = each.scenario.clients, summary.assignments[each]
            now = near.take(clients)
            now = now.keep(~np.isin(now.sites, each.scenario.outages))
            later = problem.balls_of(clients, reach, _working(each, each.opened)).sizes
            critical = (now.sizes + later == problem.standard.cover) & (not each.discarded)
            now = now.keep(critical[now.rows])
            served = (trips.demand - trips.unserved)[now.rows]
            columns: list[tuple[Any, ...]] = [(now.rows, now.sites, served, np.zeros(len(served)))]
            if problem.standard.capacity is not None and not each.discarded:
                own = np.isin(trips.sites, stage1)
                rows, flow = trips.rows[own], trips.amounts[own]
                columns.append((rows, trips.sites[own], -flow * critical[rows], flow))
            for rows, sites, demand, flow in columns:
                scenario = np.full(len(rows), at)
                parts.append((scenario, clients[rows], sites, critical[rows], demand, flow))
        return _Reliance(*map(np.concatenate, zip(*parts, strict=True)))

    def worth(self, site: int, entries: _Reliance) -> Worth:
        problem, saved = self.problem, float(self.problem.sites.cost[site])
        events, row = np.unique(entries.scenario, return_inverse=True)
        clients, column = np.unique(entries.client, return_inverse=True)
        pairs = np.unique(entries.scenario * np.int64(len(problem.clients)) + entries.client)
        lost = np.bincount(row, entries.demand + entries.flow, len(events)) * 1.0
        worth = Worth(
            float(self._chances[pairs // len(problem.clients)].sum()),
            float(self._chances[events] @ lost),
            *self._unrepaired(site, entries, events, lost),
            cost=-saved,
        )
        if not len(events):
            return worth
        rivals, balls = self._rivals(site, clients)

        def reached(amounts: Floats) -> Floats:
            """For each of `events` and each rival, the part of `amounts` that it reaches."""
            table = sparse.csr_array((amounts, (row, column)), (len(events), len(clients)))
            return np.asarray((table @ balls.matrix)[:, rivals].toarray())

        def missed(amounts: Floats) -> Floats:
            return np.bincount(row, amounts)[:, None] - reached(amounts) * closed

        prices, closed, room = self._offers(events, rivals, site)
        short = missed(entries.demand)
        if problem.standard.capacity is not None:
            tied = entries.flow * entries.critical
            moved = reached(tied) * closed + reached(entries.flow - tied)
            short += np.bincount(row, entries.flow)[:, None] - np.minimum(room, moved)
        if problem.scenarios:
            spare = self._spare[events]
            enough, needless = short <= spare[:, None], lost <= spare
            if problem.standard.share is None:  # Even a client of no demand must be covered.
                enough &= missed(entries.critical * 1.0) < 0.5
                needless &= np.bincount(row, entries.critical) == 0
            repairs = np.where(enough, prices, np.inf).min(axis=1, initial=np.inf)
            if not problem.sites.existing[site]:
                repairs = np.minimum(repairs, self._offers(events, np.array([site]), site)[0][:, 0])
            repairs[needless] = 0
            left = np.where(enough, 0, repairs[:, None])
        else:
            penalties = problem.penalties[entries.client]
            repairs, left = np.array([penalties.sum()]), missed(penalties)
        worth = worth._replace(cost=self._change(events, repairs) - saved)
        if worth.demand:
            shares = 1 - self._chances[events] @ short / worth.demand
        else:
            shares = 1 - missed(np.ones(len(row))).sum(axis=0) / len(row)
        return self._with_substitute(worth, site, events, rivals, left, shares.clip(0, 1))

    def _with_substitute(
        self,
        worth: Worth,
        site: int,
        events: Indices,
        rivals: Indices,
        left: Floats,
        shares: Floats,
    ) -> Worth:
        """The swap that costs least; or if none beats going without, the one that serves most.

        `left` has, for each of `events` and `rivals`, the repair that is still needed.
        """
        cost, stage1 = self.problem.sites.cost, self.summary.plan.stage1
        kept, freed = stage1[stage1 != site], self._paid_later[:, rivals]
        guesses = cost[rivals] + self._chances[events] @ np.minimum(left, 1e300)
        guesses -= self._chances @ freed
        usable = (shares > NOISE) & ~np.isin(rivals, stage1)

        def allowed(order: Indices, count: int) -> list[int]:
            found: list[int] = []
            for at in order[usable[order]].tolist():
                if len(found) < count and self.problem.rules.allows(np.append(kept, rivals[at])):
                    found.append(at)
            return found

        def swapped(at: int) -> Worth:
            change = self._change(events, left[:, at], freed[:, [at]].toarray()[:, 0])
            total = float(change + cost[rivals[at]] - cost[site])
            return worth._replace(substitute=int(rivals[at]), reached=shares[at], swap_cost=total)

        count = SHORTLIST if self.problem.standard.tail < 1 else 1
        cheap = map(swapped, allowed(np.lexsort((-shares, guesses)), count))
        if paying := [
            each for each in cheap if each.swap_cost < np.nan_to_num(worth.cost, nan=np.inf)
        ]:
            return min(paying, key=lambda each: each.swap_cost)
        return next(map(swapped, allowed(np.lexsort((guesses, -shares.round(9))), 1)), worth)

    def _change(self, events: Indices, added: Floats, freed: Floats | float = 0.0) -> float:
        """In the cost that the budget caps, if these scenarios spend more, and any spend less."""
        if np.isinf(added).any():
            return math.nan
        if not self.problem.scenarios:
            return float(added.sum())
        costs = self._costs - freed
        costs[events] += added
        return self.problem.risk.of(costs) - self.problem.risk.of(self._costs)

    def _unrepaired(
        self, site: int, entries: _Reliance, events: Indices, lost: Floats
    ) -> tuple[float, float]:
        """The radius or else the least share served, without the site and with nothing new."""
        problem, plan = self.problem, self.summary.plan
        if not problem.standard.is_set_cover:
            total, served = self._demands
            served = served - np.bincount(events, lost, len(served))
            return math.nan, float(
                np.min(served / np.maximum(total, 1e-300), None, initial=1, where=total > 0)
            )
        kept = plan.stage1[plan.stage1 != site]
        clients, column = np.unique(entries.client, return_inverse=True)
        nearest, lengths = (each[column] for each in problem.nearest(kept, clients))
        radius = plan.radius
        parts = grouped(
            np.searchsorted(events, entries.scenario), np.arange(len(column)), len(events)
        )
        # The farthest come first, so most scenarios need no look at their own stage II.
        for at, rows in sorted(
            zip(events, parts, strict=False), key=lambda p: -lengths[p[1]].max()
        ):
            each = self.summary.scenarios[at]
            if lengths[rows].max() > radius or np.isin(nearest[rows], each.scenario.outages).any():
                sites = _working(each, np.append(kept, each.opened))
                radius = max(radius, problem.nearest(sites, entries.client[rows])[1].max())
        return float(radius), math.nan

    def _rivals(self, site: int, clients: Indices) -> tuple[Indices, Balls]:
        """Other sites that reach these clients, and their balls."""
        problem, reach = self.problem, self.summary.result.reach
        balls = problem.balls_of(spread(clients, SAMPLE), reach)
        rivals, counts = np.unique(balls.sites[balls.sites != site], return_counts=True)
        rivals = np.sort(
            rivals[np.lexsort((problem.sites.cost[rivals], -counts))[:MOST_CANDIDATES]]
        )
        return rivals, balls if len(balls) == len(clients) else problem.balls_of(
            clients, reach, rivals
        )

    def _offers(self, events: Indices, sites: Indices, without: int) -> tuple[Floats, Mask, Floats]:
        """For each scenario and site: what it costs to use, whether it can still open, its room."""
        factors, tables = self._factors[events, None], self._tables
        special, priced, opened, down, loads = (t[events][:, sites].toarray() for t in tables)
        prices = np.where(priced, special, factors * self.problem.sites.recourse_cost[sites])
        is_open = (opened > 0) | (np.isin(sites, self.summary.plan.stage1) & (sites != without))
        capacity = self.problem.standard.capacity
        room = np.where(down, 0, np.inf if capacity is None else capacity[sites] - loads)
        return np.where(is_open, 0, prices), ~is_open & (down == 0), room

    @cached_property
    def _tables(self) -> list["sparse.csr_array[np.float64]"]:
        """Scenarios by sites: special prices, where those are, stage II, outages and loads."""
        plans, limited = self.summary.scenarios, self.problem.standard.capacity is not None
        trips = [self.summary.assignments[each] for each in plans]
        return [
            self._table((list(p.scenario.costs), list(p.scenario.costs.values())) for p in plans),
            self._table((list(p.scenario.costs), 1) for p in plans),
            self._table((p.opened, 1) for p in plans),
            self._table((p.scenario.outages, 1) for p in plans),
            self._table((t.sites, t.amounts) if limited else ([], 1) for t in trips),
        ]

    @cached_property
    def _paid_later(self) -> "sparse.csc_array[np.float64]":
        plans, sites = self.summary.scenarios, self.problem.sites
        return self._table((p.opened, p.scenario.prices(sites)[p.opened]) for p in plans).tocsc()

    def _table(self, rows: Iterable[tuple[Any, Any]]) -> "sparse.csr_array[np.float64]":
        sites, values = zip(
            *(np.broadcast_arrays(np.asarray(s, np.intp), v) for s, v in rows), strict=True
        )
        entries = (
            np.concatenate(values) * 1.0,
            np.concatenate(sites),
            offsets(list(map(len, sites))),
        )
        table = sparse.csr_array(entries, (len(sites), len(self.problem.sites)))
        table.sum_duplicates()
        return table

    @cached_property
    def _chances(self) -> Floats:
        return np.array([each.scenario.probability for each in self.summary.scenarios])

    @cached_property
    def _costs(self) -> Floats:
        return np.array([each.cost for each in self.summary.scenarios])

    @cached_property
    def _factors(self) -> Floats:
        return np.array([each.scenario.cost_factor for each in self.summary.scenarios])

    @cached_property
    def _demands(self) -> tuple[Floats, Floats]:
        """Each scenario's, in all and as served. One that is discarded has none."""
        trips = self.summary.assignments
        total = np.array([t.demand.sum() * (not each.discarded) for each, t in trips.items()])
        return total, total - [t.unserved.sum() for t in trips.values()]

    @cached_property
    def _spare(self) -> Floats:
        """What each scenario may still lose."""
        (total, served), share = self._demands, self.problem.standard.share
        spare = served - total * (1 if share is None else share)
        return np.asarray(np.maximum(spare, 0) + DEMAND * total)


def _working(each: ScenarioPlan, sites: Indices) -> Indices:
    return np.setdiff1d(sites, each.scenario.outages)
