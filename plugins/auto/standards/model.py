"""The problem at one radius under a standard, written out scenario by scenario, and its presolve.

A *row* is the clients of one scenario that have the same working sites in reach. A *slot* is one
site in one scenario. It is on if its site opened in stage I, or if the scenario takes it.

| Rule | Holds under |
|---|---|
| A site that is down is in no ball of that scenario | Outages |
| Clients with equal balls merge, and their demands add up | Every standard |
| A row that the existing sites cover goes | All but capacities |
| A row whose ball includes another's goes | All but shares and capacities |
| A column goes if another has all its rows for no more | All but backup cover and capacities |
| A slot is never taken if that adds as much to the cost as stage I would | Every standard |
"""

import math
from collections.abc import Callable, Iterable
from typing import Final, NamedTuple

import numpy as np

from stagecover.core import Floats, Indices, Mask, Scenario
from stagecover.core.arrays import offsets
from stagecover.core.model.standard import Standard
from stagecover.core.risk import RiskMeasure
from stagecover.core.service import Service
from stagecover.core.setcover.model import CoverBuilder
from stagecover.core.setcover.presolve import minimal_sets, undominated_sets
from stagecover.core.setcover.sets import Sets, unsigned

TOLERANCE: Final = 1e-12
"""This share of a scenario's demand may be lost beyond what it can spare: more than core allows."""


class ServiceModel(NamedTuple):
    """Rows and slots are in the order of their scenarios, and slots then in that of their sites."""

    cover: int
    first_row: Indices
    first_slot: Indices
    total: Floats
    spare: Floats
    """For each scenario, its demand, and the weight that it may leave unserved."""
    weight: Floats
    """For each row, what is lost if it is not covered: its demand, where that counts."""
    demand: Floats
    """For each row under capacities; otherwise empty."""
    degree: Indices
    """For each row, its number of slots."""
    options_of: Sets
    """For each row, the slots that can be taken."""
    rows_of: Sets
    site: Indices
    scenario: Indices
    price: Floats
    """Of taking each slot, or inf."""
    capacity: Floats

    @property
    def has_capacity(self) -> bool:
        return len(self.demand) > 0

    @property
    def row_scenario(self) -> Indices:
        return np.repeat(np.arange(len(self.spare)), np.diff(self.first_row))


class Demands(NamedTuple):
    """Rows, before they have slots."""

    balls: Sets
    """Distinct ones."""
    ball: Indices
    scenario: Indices
    client: Indices
    """The first of those that the row stands for."""
    amount: Floats
    total: Floats
    """For each scenario, all its demand, with that of the rows that were dropped."""


def demands_of(
    service: Service, scenarios: list[Scenario], balls: Sets, places: Indices, given: Mask
) -> Demands:
    """The merged rows. `places` has each client's place in `balls`, scenario after scenario.

    The `given` sites are open for certain.
    """
    standard = service.standard
    client = np.concatenate([each.clients for each in scenarios])
    scenario = np.repeat(np.arange(len(scenarios)), [len(each.clients) for each in scenarios])
    amounts = [
        service.demand(each) if standard.weighs_demand else np.zeros(len(each.clients))
        for each in scenarios
    ]
    amount = np.concatenate(amounts)
    balls, places = _without_outages(balls, places, scenarios, len(given))
    kept = amount > 0 if standard.share is not None else np.ones(len(amount), dtype=np.bool_)
    if standard.capacity is None:
        kept &= (balls.sums(given) < standard.cover)[places]
    keys = scenario[kept] * balls.length + _first_equal(balls, len(given))[places[kept]]
    keys, first, row = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    used, ball = np.unique(keys[order] % balls.length, return_inverse=True)
    return Demands(
        balls.select(used),
        ball,
        keys[order] // balls.length,
        client[kept][first[order]],
        np.bincount(row, amount[kept], len(keys))[order].astype(np.float64),
        np.array([math.fsum(each) for each in amounts]),
    )


def _without_outages(
    balls: Sets, places: Indices, scenarios: list[Scenario], site_count: int
) -> tuple[Sets, Indices]:
    """A client that an outage touches gets a ball of its own for that scenario."""
    parts, count, places = [balls], balls.length, places.astype(np.int64)
    for scenario, start in zip(
        scenarios, offsets([len(s.clients) for s in scenarios]), strict=False
    ):
        if len(scenario.outages):
            working, own = np.ones(site_count, np.bool_), places[start:][: len(scenario.clients)]
            working[scenario.outages] = False
            touched = np.flatnonzero(balls.select(own).sums(~working))
            parts.append(balls.select(own[touched], working))
            own[touched] = count + np.arange(len(touched))
            count += len(touched)
    if len(parts) > 1:
        sizes, members = [each.sizes for each in parts], [each.members for each in parts]
        balls = Sets.of(offsets(np.concatenate(sizes)), np.concatenate(members))
    return balls, places


def _first_equal(balls: Sets, site_count: int) -> Indices:
    """For each ball, the first that equals it. A sum finds the candidates, which are compared."""
    marks = balls.sums(np.sin(np.arange(site_count) ** 1.5 + 1))
    _, first, same = np.unique(marks, return_index=True, return_inverse=True)
    every, sizes = np.arange(balls.length), balls.sizes
    first = np.where(sizes[first[same]] == sizes, first[same], every)
    differ = np.flatnonzero(balls.select(first).members != balls.members)
    unequal = np.searchsorted(balls.starts, differ, side="right") - 1
    first[unequal] = unequal
    return first


def distinct_share(balls: Sets, site_count: int) -> float:
    """The share of the pairs that is left once equal balls are merged."""
    first = _first_equal(balls, site_count) == np.arange(balls.length)
    return float(balls.sizes[first].sum() / max(1, len(balls.members)))


def without_implied(rows: Demands, standard: Standard, site_count: int) -> Demands:
    """Less the rows that are covered whenever another is, if only cover counts."""
    if standard.weighs_demand or not len(rows.ball):
        return rows
    order = np.lexsort((rows.balls.sizes[rows.ball], rows.scenario))
    groups = Sets.of(offsets(np.bincount(rows.scenario)), rows.ball[order])
    kept = np.sort(order[minimal_sets(rows.balls, groups, site_count)])
    used, ball = np.unique(rows.ball[kept], return_inverse=True)
    rest = rows.scenario[kept], rows.client[kept], rows.amount[kept]
    return Demands(rows.balls.select(used), ball, *rest, rows.total)


def interchangeable(standard: Standard) -> bool:
    """Whether a site can stand in for any other whose clients it reaches."""
    return standard.cover == 1 and standard.capacity is None


def service_model(
    standard: Standard, rows: Demands, stage1: Mask, all_prices: Iterable[Floats]
) -> ServiceModel:
    """With slots for the sites that may be in `stage1`, and for the options worth taking.

    `all_prices` has each scenario's, with inf for a site that is not.
    """
    site_count, count = len(stage1), len(rows.total)
    offers = rows.balls.select(rows.ball)
    first_row = offsets(np.bincount(rows.scenario, minlength=count))
    sites, prices, slots = [], [], 0
    for at, price in enumerate(all_prices):
        members = offers.members[offers.starts[first_row[at]] : offers.starts[first_row[at + 1]]]
        present = np.bincount(members, minlength=site_count) > 0
        sites.append(np.flatnonzero(present))
        prices.append(price[present])
        members[:] = (slots - 1 + np.cumsum(present))[members]
        slots += len(sites[-1])
    site, price = np.concatenate(sites), np.concatenate(prices)
    scenario = np.repeat(np.arange(count), [len(each) for each in sites])
    rows_of = offers.transposed(slots)
    if interchangeable(standard):
        price[~undominated_sets(rows_of.only(price < np.inf), price, offers.length)] = np.inf
    kept = np.flatnonzero(stage1[site] | (price < np.inf))
    rows_of, site, scenario, price = rows_of.select(kept), site[kept], scenario[kept], price[kept]
    weight, spare = _weights(rows, standard)
    capacity = np.empty(0) if standard.capacity is None else standard.capacity[site]
    return ServiceModel(
        standard.cover,
        first_row,
        offsets(np.bincount(scenario, minlength=count)),
        rows.total,
        spare,
        weight,
        rows.amount[: 0 if standard.capacity is None else None].copy(),
        np.bincount(rows_of.members, minlength=offers.length),
        rows_of.only(price < np.inf).transposed(offers.length),
        rows_of,
        unsigned(site),
        unsigned(scenario),
        price,
        np.minimum(capacity, rows.total[scenario][: len(capacity)]),
    )


def _weights(rows: Demands, standard: Standard) -> tuple[Floats, Floats]:
    if not standard.weighs_demand:
        return np.ones(len(rows.ball)), np.zeros(len(rows.total))
    spare = rows.total * (1 - (1 if standard.share is None else standard.share) + TOLERANCE)
    if standard.share is not None:
        return rows.amount, spare
    # Everyone must be covered, so even a client of no demand weighs more than can be spared.
    least = np.where(rows.total > 0, 1e-4 * rows.total, 1)
    return np.maximum(rows.amount, least[rows.scenario]), spare


def whole_model(
    builder: CoverBuilder,
    service: Service,
    balls: Sets,
    kept: Mask,
    spend: Callable[[float], object],
) -> tuple[Demands, Mask, ServiceModel]:
    """The rows of all scenarios, the sites worth opening in stage I, and the model of both.

    The `kept` sites stay among those, even if they are dominated.
    """
    sites, standard, places = builder.problem.sites, service.standard, builder.clients.members
    spend(30 * len(balls.members) + 100 * len(places))
    rows = demands_of(service, builder.scenarios, balls, places, sites.existing)
    spend(40 * rows.balls.sizes[rows.ball].sum())
    rows = without_implied(rows, standard, len(sites))
    stage1 = np.bincount(rows.balls.members, minlength=len(sites)) > 0
    if interchangeable(standard):
        # A site under a constraint can neither stand in for another nor be assumed to.
        rivals = rows.balls.select(np.arange(rows.balls.length), builder.unbound)
        undominated = undominated_sets(rivals.transposed(len(sites)), sites.cost, rivals.length)
        stage1 &= undominated | kept | ~builder.unbound
    dearest = np.where(builder.unbound, sites.cost, np.inf)
    weights = RiskMeasure.over(builder.scenarios, standard.tail).least_weight
    prices = (each.prices(sites) for each in builder.scenarios)
    useful = (np.where(w * p < dearest, p, np.inf) for w, p in zip(weights, prices, strict=True))
    return rows, stage1, service_model(standard, rows, stage1, useful)
