"""The integer program that a certificate speaks of, built from the problem and nothing else.

Every plan within the radius gives a solution of it, for no more than the plan's cost:

    y_i    site i opens in stage I                   x_Ai   it opens in scenario A, and not before
    z_r    the share of row r that goes unserved     t      the value at risk
    e_A    by how much A's stage II exceeds t

A *row* is a client of a scenario, together with those of that scenario who have the same sites in
reach. A program may have any of the rows, as to leave one out only lets in more solutions.
"""

import math
from collections.abc import Sequence
from typing import Any, Final, NamedTuple

import numpy as np
from scipy import sparse

from stagecover.certificates.reach import reach, reserve_pairs
from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario

SLACK: Final = 1e-12
"""A row that is not all whole numbers gives up this share of each term, for their rounding."""
OVER_LIMIT: Final = 1e-9
"""A plan may exceed a knapsack's limit by this share."""
PAIR_BYTES: Final = 160
"""The peak while a tree is followed, for each site in reach of a row."""


class Refuted(Exception):
    """The certificate does not prove what it claims."""


class Rows(NamedTuple):
    """Σ value × column ≥ side, for each row."""

    row: Indices
    column: Indices
    value: Floats
    side: Floats

    @classmethod
    def of(cls, side: Any, *parts: tuple[Any, Any, Any], exact: bool = False) -> "Rows":
        """Each part has rows, columns and values, which broadcast."""
        row, column, value = (
            np.concatenate([np.empty(0, kind), *arrays], dtype=kind, casting="unsafe")
            for kind, *arrays in zip(
                (np.int32, np.int32, np.float64),
                *(np.broadcast_arrays(*map(np.atleast_1d, part)) for part in parts),
                strict=True,
            )
        )
        side = np.array(side, np.float64, ndmin=1)
        if not exact:
            side, value = side - SLACK * np.abs(side), value + SLACK * np.abs(value)
        return cls(row, column, value, side)

    @classmethod
    def stacked(cls, parts: Sequence["Rows"]) -> "Rows":
        starts = np.cumsum([0, *(len(part.side) for part in parts)]).tolist()
        moved = (p._replace(row=p.row + at) for p, at in zip(parts, starts, strict=False))
        return cls(*map(np.concatenate, zip(*moved, strict=True)))


def positions(values: Any, size: int, what: str) -> Indices:
    """From a certificate's list."""
    found = np.array(values, None if len(values) else np.int64)
    if found.ndim != 1 or found.dtype.kind != "i" or ((found < 0) | (found >= size)).any():
        raise Refuted(f"it names {what} that the problem does not have")
    return found


class Program:
    """The columns are all y, then x by scenario and site, then z, then e and t under a tail."""

    def __init__(
        self, problem: Problem, radius: float, share: float | None, groups: Any, clients: Any
    ) -> None:
        standard, sites = problem.standard, problem.sites
        self.problem, self.share, self.cover, self.sites = (
            problem,
            share,
            standard.cover,
            len(sites),
        )
        self.plain = problem.plain and share is None
        self.interchangeable = standard.cover == 1 and standard.capacity is None
        """Whether any site will do for a client as well as any other in its reach."""
        self.events, chances = _merged(problem, groups)
        lists = [positions(each, len(problem.clients), "a client") for each in clients]
        self._measure(radius, lists)
        reserve_pairs(self.balls.nnz, PAIR_BYTES)
        self.scenario = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        self._price(chances, np.concatenate(lists))
        self.lost = np.diff(self.balls.indptr) < self.cover
        self.spare = self.total * (1 - (1 if share is None else share) + SLACK)
        self.rows = Rows.stacked([*self._service(), self._limits(), *self._shares(), *self._tail()])

    def _measure(self, radius: float, lists: list[Indices]) -> None:
        """Each row's working sites in reach and its demand, and each scenario's total."""
        problem = self.problem
        weighed = self.share is not None or problem.standard.capacity is not None
        everyone = [
            e.clients if weighed and len(r) else r for e, r in zip(self.events, lists, strict=True)
        ]
        distinct = np.unique(np.concatenate(everyone))
        near = reach(problem, distinct, radius)
        alike = _alike(near) if weighed else distinct
        balls, demands, totals = [], [], []
        for event, rows, all_rows in zip(self.events, lists, everyone, strict=True):
            if not np.isin(rows, event.clients).all():
                raise Refuted(f"it has a client that is not in the scenario {event.name!r}")
            places = np.searchsorted(distinct, all_rows)
            own, kinds = near, alike[places]
            if len(event.outages):
                own, places = near[places], np.arange(len(places))
                own.data[np.isin(own.indices, event.outages)] = False
                own.eliminate_zeros()
                kinds = _alike(own)
            at = np.searchsorted(all_rows, rows) if weighed else np.arange(len(rows))
            balls.append(own[places[at]])
            amounts, demand = (
                _demand(problem, event) if weighed else np.zeros(0),
                np.zeros(len(rows)),
            )
            if weighed and len(rows):  # Of several rows with the same sites, the first has it all.
                first = np.unique(kinds[at], return_index=True)[1]
                demand[first] = np.bincount(kinds, amounts)[kinds[at[first]]]
            demands.append(demand)
            totals.append(math.fsum(amounts))
        self.balls = sparse.csr_array(sparse.vstack(balls))
        self.demand, self.total = np.concatenate(demands), np.array(totals)

    def _price(self, chances: Floats, clients: Indices) -> None:
        """Number the columns, and give each its cost and the most that it can be."""
        problem, count, tail = self.problem, self.sites, self.problem.standard.tail
        self.entry_row = np.repeat(
            np.arange(len(clients), dtype=np.int32), np.diff(self.balls.indptr)
        )
        self.entry_slot = np.empty(self.balls.nnz, np.int32)
        """For each entry of `balls`, the column x of that site in that scenario."""
        names: list[Any] = [np.arange(count)]
        prices = [problem.sites.cost]
        ends = self.balls.indptr[np.searchsorted(self.scenario, np.arange(len(chances) + 1))]
        for at, event in enumerate(self.events if problem.scenarios else ()):
            sites = self.balls.indices[ends[at] : ends[at + 1]]
            offered = np.bincount(sites, minlength=count) > 0
            first = sum(map(len, names)) - 1
            self.entry_slot[ends[at] : ends[at + 1]] = (first + np.cumsum(offered))[sites]
            names.append((at + 1) * count + np.flatnonzero(offered))
            prices.append(_prices(problem, event)[offered])
        if not problem.scenarios:  # A client's one option is its penalty.
            names.append(count + np.unique(clients))
            prices.append(problem.penalties[np.unique(clients)])
        self.names, self.price = np.concatenate(names), np.concatenate(prices)
        self.choices = len(self.names)
        """How many columns are 0 or 1."""
        self.site = self.names % count
        self.owner = np.maximum(self.names // count - 1, 0) * bool(problem.scenarios)
        self.penalty = np.searchsorted(self.names, count + clients)
        self.weights = chances if tail == 1 else (chances > 0) * 1.0
        if 0 < tail < 1:
            self.weights = np.minimum(chances, tail) / tail
        least = chances if tail == 1 else np.maximum(0, 1 - (self.weights.sum() - self.weights))
        self.saving = self.price * np.where(self.names < count, 1, least[self.owner])
        """The least that it saves to do without a column."""
        later = self.saving * ((self.names < count) | (tail == 1))
        risk = np.append(self.weights, 1.0)[: 0 if tail == 1 else None]
        self.z = self.choices + np.arange(len(clients))
        self.e = self.choices + len(clients) + np.arange(len(risk))
        """With t as the last."""
        self.cost = np.concatenate([later, np.zeros(len(clients)), risk])
        spent = np.bincount(self.owner[count:], self.price[count:], len(chances)) * (1 + 1e-6)
        most = np.append(spent, spent.max())[: len(risk)]
        self.upper = np.concatenate([np.ones(self.choices), np.zeros(len(clients)), most])

    def _service(self) -> list[Rows]:
        """Σ (y + x) + k z ≥ k. A row that is heavier than what may be left out must be covered."""
        rows, each = np.arange(len(self.z)), self.entry_row
        counts = ~self.lost[each] if self.cover > 1 else 1  # Too few sites are no help at all.
        later: Any = (each, self.entry_slot, counts)
        later = later if self.problem.scenarios else (rows, self.penalty, 1)
        optional = np.zeros(len(rows), np.bool_)
        if self.share is not None:
            left = self.left[self.scenario]
            optional = self.lost | (self.demand <= left)
            self.upper[self.z] = optional
            if self.problem.standard.capacity is not None:
                part = left[~optional].clip(0) / np.maximum(self.demand[~optional], 1e-300)
                self.upper[self.z[~optional]] = part * (1 + SLACK)
        unserved = rows[optional], self.z[optional], self.cover
        sides = np.full(len(rows), self.cover)
        return [Rows.of(sides, (each, self.balls.indices, counts), later, unserved, exact=True)]

    @property
    def left(self) -> Floats:
        """What each scenario may leave unserved, beside the rows that no sites can cover."""
        gone = np.bincount(self.scenario, self.demand * self.lost, len(self.spare))
        return np.asarray(self.spare - gone)

    def _limits(self) -> Rows:
        """The quotas, and then the knapsacks. Any other matroid is left out."""
        rules = self.problem.rules
        table = sparse.coo_array(sparse.vstack([rules.groups, sparse.csr_array(rules.weights)]))
        room = np.append(rules.caps, rules.limits * (1 + OVER_LIMIT))
        self.unbound: Mask = np.ones(self.choices, np.bool_)
        """The columns that no constraint bears on."""
        self.unbound[table.col[table.data > 0]] = False
        self.unbound[: self.sites] |= self.problem.sites.existing
        # A site that is too heavy alone is ruled out by any weight above the limit.
        weights = np.minimum(table.data, np.where(room > 0, 1e3 * room, np.inf)[table.row])
        return Rows.of(-room, (table.row, table.col, -weights))

    def _shares(self) -> list[Rows]:
        """Σ demand × z ≤ what may be left out, for each scenario."""
        used = np.flatnonzero(~self.lost & (self.upper[self.z] > 0))
        entries = self.scenario[used], self.z[used], -self.demand[used]
        return [] if self.share is None else [Rows.of(-self.left, entries)]

    def _tail(self) -> list[Rows]:
        """e + t ≥ Σ price × x, for each scenario."""
        return [self.spending(0, self.price[self.sites :], True)] if len(self.e) else []

    def spending(self, side: Any, prices: Floats, with_t: bool) -> Rows:
        """For each scenario: e, and perhaps t, less these prices of its x, is at least `side`."""
        each, later = np.arange(len(self.events)), np.arange(self.sites, self.choices)
        own = [(each, self.e[:-1], 1), (each, self.e[-1], 1)][: 1 + with_t]
        return Rows.of(np.full(len(each), side), (self.owner[later], later, -prices), *own)

    def columns(self, names: Any) -> Indices:
        """From a certificate's names for y and x."""
        wanted = positions(names, int(self.names[-1]) + 1, "a column")
        found = np.searchsorted(self.names, wanted)
        if (self.names[found] != wanted).any():
            raise Refuted("it names a site in a scenario where that reaches none of its clients")
        return found


def _merged(problem: Problem, groups: Any) -> tuple[list[Scenario], Floats]:
    """Equal scenarios can have the same stage II, so they count as one."""
    if not (scenarios := problem.scenarios):
        return [Scenario("all", range(len(problem.clients)))], np.ones(1)
    members = [positions(each, len(scenarios), "a scenario").tolist() for each in groups]
    if sorted(at for each in members for at in each) != list(range(len(scenarios))):
        raise Refuted("its groups do not hold each of the problem's scenarios once")

    def facts(s: Scenario) -> tuple[object, ...]:
        return s.clients.tolist(), s.cost_factor, dict(s.costs), dict(s.demand), s.outages.tolist()

    for first, *rest in members:
        if any(facts(scenarios[other]) != facts(scenarios[first]) for other in rest):
            raise Refuted(f"it groups the scenario {scenarios[first].name!r} with another")
    chances = [math.fsum(scenarios[at].probability for at in each) for each in members]
    return [scenarios[each[0]] for each in members], np.array(chances)


def _alike(balls: "sparse.csr_array[Any]") -> Indices:
    """A number for each row, which is the same for rows with the same sites."""
    seen: dict[bytes, int] = {}
    parts = np.split(balls.sorted_indices().indices, balls.indptr[1:-1])[: balls.shape[0]]
    return np.array([seen.setdefault(part.tobytes(), len(seen)) for part in parts], np.intp)


def _demand(problem: Problem, event: Scenario) -> Floats:
    standard = problem.standard
    usual = problem.clients.population if standard.demand_column is None else standard.demand
    amounts = np.ones(len(event.clients)) if usual is None else usual[event.clients]
    if not event.demand:
        return amounts
    return np.array(list(map(event.demand.get, event.clients.tolist(), amounts)), np.float64)


def _prices(problem: Problem, event: Scenario) -> Floats:
    prices = problem.sites.recourse_cost * event.cost_factor
    prices[list(event.costs)] = list(event.costs.values())
    return np.where(problem.sites.existing, 0, prices)
