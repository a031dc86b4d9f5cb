"""The cover at one radius: a row for each client of each scenario, less those that others imply.

A row is covered by a stage-I site in its client's ball, or by an *option*: a site opened in that
scenario or, in the outlier problem, the client's penalty. The stage-I block is never written out
row by row. It is the balls, applied to sums over each client's rows.
"""

from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

import numpy as np
from attrs import frozen
from scipy import sparse

from stagecover.core.arrays import Floats, Indices, Mask, offsets
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario, merge_equal
from stagecover.core.setcover.jit import kernel
from stagecover.core.setcover.presolve import minimal_sets, undominated_sets
from stagecover.core.setcover.sets import Sets, blank, unsigned
from stagecover.core.setcover.terms import NEGLIGIBLE, Rows, Terms

BATCH_ENTRIES: Final = 1_000_000
"""Scenarios are reduced in batches of about this size, so the unreduced cover is never held."""


class Cover(NamedTuple):
    """Sites keep their positions, and those that play no part have no clients."""

    site_cost: Floats
    sites_of: Sets
    """For each client, the stage-I sites."""
    clients_of: Sets
    rows_of: Sets
    """For each client, its rows."""
    client: Indices
    """For each row, its client."""
    option_cost: Floats
    """With the scenario's probability."""
    options_of: Sets
    """For each row, its options."""
    served_by: Sets
    """For each option, its rows."""
    row_key: Indices
    """Scenario × clients + client, which names a row at any radius."""
    option_key: Indices
    """Scenario × sites + site, in increasing order; for a penalty, the client."""
    terms: Terms | None = None
    """Under a service standard, the rest of its LP."""

    @property
    def entries(self) -> int:
        """The size of one pass over the cover."""
        more = 0 if self.terms is None else 2 * (self.terms.matrix.nnz + len(self.terms.sides))
        return len(self.sites_of.members) + len(self.options_of.members) + len(self.client) + more

    @property
    def live_sites(self) -> Mask:
        """The stage-I sites that cover some row."""
        live = self.clients_of.sizes > 0
        return live if self.terms is None else live | self.terms.helpful[: len(live)]

    @property
    def coverable(self) -> bool:
        """False if some row falls short even with all its columns."""
        most = self.sites_of.sizes[self.client] + self.options_of.sizes
        if (terms := self.terms) is None:
            return bool(most.all())
        reach = terms.positive @ terms.uppers
        reach[: len(most)] += most
        return bool((reach >= terms.sides - NEGLIGIBLE).all())

    def stage1_sums(self, opened: Floats | Mask) -> Floats:
        """For each row, how much of stage I covers it."""
        return self.sites_of.sums(opened)[self.client]

    def restricted(self, rows: Mask, sites: Mask, options: Mask | None = None) -> "Cover":
        """What is left with only these rows, stage-I sites and options."""
        kept = np.flatnonzero(rows)
        served = self.options_of.select(kept, options).transposed(len(self.option_cost))
        left = np.flatnonzero(undominated_sets(served, self.option_cost, len(kept)))
        return self._part(kept, sites, served, left)

    def given(self, opened: Mask, taken: Mask, sites: Mask, options: Mask | None = None) -> "Cover":
        """What is left to decide once these columns are chosen, among these sites and options."""
        covered = self.stage1_sums(opened) + self.options_of.sums(taken)
        if self.terms is None:
            return self.restricted(covered == 0, sites, options)
        # No plan needs a site in both stages.
        site, sites = self.option_key % len(opened), sites & ~opened
        options = ~taken & ~opened[site] & (True if options is None else options)
        sites[site[taken]] = False
        terms, rows = self.terms.given(np.append(opened, taken), np.append(sites, options), covered)
        kept = np.flatnonzero(rows)
        served = self.options_of.select(kept, options).transposed(len(options))
        left = np.flatnonzero((served.sizes > 0) | terms.helpful[len(sites) :][: len(options)])
        terms = terms.of_columns(np.append(np.arange(len(sites)), len(sites) + left))
        return self._part(kept, sites, served, left)._replace(terms=terms)

    def _part(self, rows: Indices, sites: Mask, served: Sets, options: Indices) -> "Cover":
        later = Later(served.select(options), self.option_cost[options], self.option_key[options])
        return assemble(
            self.site_cost, self.sites_of, sites, self.client[rows], self.row_key[rows], later
        )

    def undominated(self, rows: Mask, sites: Mask) -> Mask:
        """Those of `sites` for which no other of them covers as many of `rows` for no more."""
        clients = self.rows_of.sums(rows) > 0
        return undominated_sets(self.clients_of.only(sites, clients), self.site_cost, len(clients))

    def requiring(self, sites: Indices) -> "Cover":
        """With one more row, which only these stage-I sites cover."""
        if self.terms is not None:
            entries = np.ones(len(sites)), sites, [0, len(sites)]
            row = sparse.csr_array(entries, (1, self.terms.matrix.shape[1]))
            key = np.array([self.terms.row_key.max(initial=2**62) + 1])
            weight = self.site_cost[sites].min(keepdims=True) / 4
            return self._replace(terms=self.terms.adding(Rows(row, np.ones(1), weight, key)))
        sites_of, rows = self.sites_of, np.append(self.row_key, max(2**62, self.row_key[-1] + 1))
        balls = Sets.of(
            np.append(sites_of.starts, len(sites_of.members) + len(sites)),
            np.append(sites_of.members, sites),
        )
        later = Later(self.served_by, self.option_cost, self.option_key)
        clients = np.append(self.client, sites_of.length)
        return assemble(self.site_cost, balls, self.live_sites, clients, rows, later)


class Later(NamedTuple):
    """Options: the rows, the cost and the key of each."""

    served_by: Sets
    cost: Floats
    key: Indices


@frozen(eq=False)
class CoverBuilder:
    """All of a problem that its covers need and that no radius changes."""

    problem: Problem
    clients: Sets
    """For each distinct scenario, its clients."""
    scenarios: list[Scenario]
    """The distinct ones. The outlier problem has none, and one list of clients."""
    unbound: Mask
    """The sites that no constraint bears on."""

    @classmethod
    def of(cls, problem: Problem) -> "CoverBuilder":
        rules = problem.rules
        unbound = np.asarray(rules.linear[0].sum(axis=0) == 0) & (rules.oracle is None)
        unbound |= problem.sites.existing
        scenarios = merge_equal(problem.scenarios)[0]
        lists = [scenario.clients for scenario in scenarios] or [problem.demand]
        clients = Sets.of(offsets([len(each) for each in lists]), np.concatenate(lists))
        return cls(problem, clients, scenarios, unbound)

    @property
    def free(self) -> Mask:
        """The sites that cost nothing and hinder nothing. Every cover takes them as open."""
        return np.asarray(self.unbound & (self.problem.sites.cost == 0))

    def cover(self, radius: float, spend: Callable[[float], object] = bool) -> Cover:
        """Its cheapest solution costs just what the cheapest plan of this radius does.

        `spend` hears roughly how many entries are about to be read, and may raise to give up.
        """
        near = self.problem.balls(radius)
        return self.reduced(Sets.of(near.indptr, near.sites), self.clients, spend)

    def reduced(
        self, balls: Sets, lists: Sets, spend: Callable[[float], object], presolve: bool = True
    ) -> Cover:
        """As `cover`, with only the sites in `balls`, and for each scenario the clients in `lists`.

        Without `presolve`, dominated rows and columns stay, which is quicker for a single pass.
        """
        cost = np.array(self.problem.sites.cost)
        spend((50 if presolve else 10) * len(balls.members))
        lists = lists.select(np.arange(lists.length), balls.sums(self.free) == 0)
        if presolve and self.scenarios:
            rows = self._minimal_rows(balls, lists, spend)
        else:
            rows = np.repeat(np.arange(lists.length), lists.sizes) * balls.length + lists.members
        if self.scenarios:
            later = self._options(balls, rows, spend, presolve)
        else:
            later = Later(Sets.singles(np.arange(len(rows))), self.problem.penalties[rows], rows)
        sites = np.ones(len(cost), dtype=np.bool_)
        if presolve:
            used = np.bincount(rows % balls.length, minlength=balls.length) > 0
            # A site under a constraint can neither stand in for another nor be assumed to.
            rivals = balls.only(used, self.unbound).transposed(len(cost))
            sites = undominated_sets(rivals, cost, balls.length) | ~self.unbound
        return assemble(cost, balls, sites, rows % balls.length, rows, later)

    def _minimal_rows(self, balls: Sets, lists: Sets, spend: Callable[[float], object]) -> Indices:
        by_size = unsigned(np.argsort(balls.sizes, kind="stable"))
        ranked = lists.transposed(balls.length).select(by_size).transposed(lists.length)
        client, scenario = by_size[ranked.members], np.repeat(np.arange(lists.length), lists.sizes)
        sizes, kept = balls.sizes[client], np.zeros(len(client), dtype=np.bool_)
        for batch in _batches(scenario, sizes, 0):
            spend(20 * sizes[batch].sum())
            groups = Sets.of(offsets(np.bincount(scenario[batch])), client[batch])
            kept[batch] = minimal_sets(balls, groups, len(self.unbound))
        return np.sort(scenario[kept] * balls.length + client[kept])

    def _options(
        self, balls: Sets, rows: Indices, spend: Callable[[float], object], presolve: bool
    ) -> Later:
        scenario, client = np.divmod(rows, balls.length)
        sites, site_count, parts = self.problem.sites, len(self.unbound), []
        # Only the sites in some ball are numbered, which on a thinned map are few.
        offered = np.flatnonzero(np.bincount(balls.members, minlength=site_count))
        place = blank(site_count)
        place[offered] = np.arange(len(offered))
        dearest = np.where(self.unbound, sites.cost, np.inf)[offered]
        for batch in _batches(scenario, balls.sizes[client], len(offered)):
            first, last = scenario[batch][[0, -1]]
            some = self.scenarios[first : last + 1]
            prices = np.array([each.probability * each.prices(sites)[offered] for each in some])
            # An option that costs as much as opening its site for good is never needed.
            if not (useful := (prices < dearest).ravel()).any():
                continue
            offers = balls.select(client[batch])
            spend((30 if presolve else 10) * len(offers.members))
            _renumber(offers, place, unsigned((scenario[batch] - first) * len(offered)))
            served = offers.transposed(prices.size).only(useful)
            kept = np.flatnonzero(
                undominated_sets(served, prices.ravel(), offers.length)
                if presolve
                else served.sizes
            )
            served = served.select(kept)
            key = (first + kept // len(offered)) * site_count + offered[kept % len(offered)]
            parts.append((served.sizes, served.members + batch.start, prices.ravel()[kept], key))
        if not parts:
            return Later(Sets.singles([]), np.empty(0), np.empty(0, np.int64))
        sizes, members, cost, key = map(np.concatenate, zip(*parts, strict=True))
        return Later(Sets.of(offsets(sizes), members), cost, key)


def _batches(scenario: Indices, sizes: Indices, site_count: int) -> Iterator[slice]:
    """Runs of rows that hold whole scenarios."""
    load = np.cumsum(np.bincount(scenario, sizes) + site_count) // BATCH_ENTRIES
    edges = np.flatnonzero(np.diff(load[scenario], prepend=-1, append=-1)).tolist()
    return map(slice, edges, edges[1:])


@kernel
def _renumber(sets: Sets, place: Indices, amounts: Indices) -> None:
    for owner, amount in enumerate(amounts):
        for at in range(sets.starts[owner], sets.starts[owner + 1]):
            sets.members[at] = place[sets.members[at]] + amount


def assemble(
    cost: Floats, balls: Sets, sites: Mask, clients: Indices, rows: Indices, later: Later
) -> Cover:
    """The cover with these `sites` for stage I. Each row has its ball in `clients`, and its key."""
    used = np.bincount(clients, minlength=balls.length) > 0
    client = unsigned((np.cumsum(used) - 1)[clients])
    sites_of = balls.select(np.flatnonzero(used), sites)
    rows_of = Sets.singles(client).transposed(sites_of.length)
    return Cover(
        cost,
        sites_of,
        sites_of.transposed(len(cost)),
        rows_of,
        client,
        np.array(later.cost, dtype=np.float64),
        later.served_by.transposed(len(rows)),
        later.served_by,
        rows.astype(np.int64),
        later.key.astype(np.int64),
    )


def carry(keys: Indices, values: Floats | Mask, wanted: Indices) -> Floats:
    """The values that go with `wanted` among the sorted `keys`, and 0 for a key that is new."""
    if not len(keys):
        return np.zeros(len(wanted))
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], 0.0)
