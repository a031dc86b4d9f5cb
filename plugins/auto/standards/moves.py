"""Moves on stage I under a standard: open a site, close one, or both, and repair each scenario.

Most moves are bad, and a few scenarios show that. So those that a move touches are repaired one by
one, and it is given up as soon as the rest are unlikely to save it.
"""

import math
from typing import Final, NamedTuple

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.setcover.jit import kernel, part
from stagecover.core.setcover.sets import Sets
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.plugins.auto.primal.annealing import breaks
from stagecover.plugins.auto.standards.ledger import (
    GIVEN,
    NONE,
    OFF,
    Ledger,
    any_of,
    arc,
    put,
    signed,
    undo,
    uniform,
)
from stagecover.plugins.auto.standards.repair import disturb, penalty, repair, value_of

DOUBT: Final = 1.3
"""A move is given up once its forecast is too dear by this many standard errors."""
LEAST_SAMPLE: Final = 5
SPENT, BEST, AT_RISK = range(3)
"""Stage I's cost, the best value so far, and the most that the value at risk is allowed to be."""


class Sites(NamedTuple):
    """What the moves need to know of stage I, and of how the scenarios add up."""

    cost: Floats
    slots_of: Sets
    sites_of: Sets
    clients_of: Sets
    """These two are the balls and their transpose, which say what is near."""
    limits: SideConstraints
    appeal: Floats
    """The chance that a site is tried when it is drawn. One with none stays as it is."""
    probability: Floats
    most_weight: Floats
    """For each scenario under a tail; otherwise empty."""


class Walk(NamedTuple):
    """Stage I, beside the ledger that has stage II."""

    opened: Mask
    loads: Floats
    movable: Indices
    """Its length, and then the open sites that may close."""
    value: Floats
    before: Floats
    ranking: Indices
    """The scenarios, the dearest first."""
    touched: Indices
    opening: Indices
    closing: Indices
    """These two have each scenario's slot in a move, or -1."""
    best_opened: Mask
    best_state: Indices
    totals: Floats


@part
def _risk(sites: Sites, walk: Walk, blend: float) -> float:
    """The CVaR of the scenarios' values, with this share of their mean."""
    mean, value, ranking = 0.0, walk.value, walk.ranking
    for scenario in range(len(value)):
        mean += sites.probability[scenario] * value[scenario]
    if not len(sites.most_weight):
        return mean
    for at in range(1, len(value)):
        scenario, place = ranking[at], at
        while place and value[ranking[place - 1]] < value[scenario]:
            ranking[place], place = ranking[place - 1], place - 1
        ranking[place] = scenario
    tail, left = 0.0, 1.0
    for scenario in ranking:
        weight = sites.most_weight[scenario]
        weight = weight if value[scenario] > walk.totals[AT_RISK] else min(max(left, 0.0), weight)
        tail, left = tail + weight * value[scenario], left - weight
    tail += left * walk.totals[AT_RISK] if left < 0 else 0.0
    return (1 - blend) * tail + blend * mean


@part
def _reaches(sites: Sites, site: int, client: int) -> bool:
    low, high = signed(sites.sites_of.starts[client]), signed(sites.sites_of.starts[client + 1])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if sites.sites_of.members[middle] <= site else (low, middle)
    return bool(sites.sites_of.members[low] == site)


@part
def _propose(sites: Sites, ledger: Ledger, walk: Walk) -> tuple[int, int]:
    """A site to open and a place in `movable` to close. Either may be -1, for none."""
    kind, place, balls, around = uniform(ledger), -1, sites.sites_of, sites.clients_of
    if walk.movable[0] and kind > 0.05:
        place = 1 + int(uniform(ledger) * walk.movable[0])
        if kind < 0.1:
            return -1, place
    closing = walk.movable[max(place, 0)]
    nearby = place > 0 and kind > 0.18 and around.starts[closing] < around.starts[closing + 1]
    for _ in range(60):
        if nearby:
            first, end = around.starts[closing], around.starts[closing + 1]
            client = any_of(ledger, around.members, first, end)
            site = any_of(ledger, balls.members, balls.starts[client], balls.starts[client + 1])
            # The more clients a site must share with the one that closes, the smaller the step.
            for _ in range(int((kind - 0.18) * 5)):
                if site >= 0 and not _reaches(
                    sites, site, any_of(ledger, around.members, first, end)
                ):
                    site = -1
        else:
            site = int(uniform(ledger) * len(sites.cost))
        if site >= 0 and not walk.opened[site] and uniform(ledger) < sites.appeal[site]:
            return site, place
    return -1, -1


@part
def _flip(sites: Sites, walk: Walk, site: int) -> None:
    change = -1 if walk.opened[site] else 1
    walk.opened[site] = change > 0
    walk.totals[SPENT] += change * sites.cost[site]
    for at in range(sites.limits.rows_of.starts[site], sites.limits.rows_of.starts[site + 1]):
        walk.loads[sites.limits.rows_of.members[at]] += change * sites.limits.weights[at]


@part
def _touch(sites: Sites, ledger: Ledger, walk: Walk, site: int, closing: int) -> int:
    """List the scenarios of a move: under a tail the dearest first, and else in random order."""
    count = 0
    for each, slots in ((site, walk.opening), (closing, walk.closing)):
        if each >= 0:
            for at in range(sites.slots_of.starts[each], sites.slots_of.starts[each + 1]):
                scenario = ledger.slots[sites.slots_of.members[at]].scenario
                if walk.opening[scenario] < 0:
                    place = int(uniform(ledger) * (count + 1))
                    walk.touched[count], walk.touched[place] = walk.touched[place], scenario
                    count += 1
                slots[scenario] = sites.slots_of.members[at]
    if len(sites.most_weight):
        count = 0
        for scenario in walk.ranking:
            walk.touched[count] = scenario
            count += walk.opening[scenario] >= 0 or walk.closing[scenario] >= 0
    return count


@part
def _lost_after(ledger: Ledger, scenario: int, opening: int, closing: int) -> float:
    """Without capacities: what a scenario would lose after a move, with no repair."""
    status = ledger.status[0]
    lost: float = ledger.scenarios[scenario].lost + (
        ledger.slots[closing].loss if closing >= 0 else 0.0
    )
    if opening >= 0:
        slot = ledger.slots[opening]
        status.work += (slot.end - slot.first) // 3
        for member in ledger.members[slot.first : slot.end]:
            count = signed(ledger.rows[member].count)
            if status.cover - 1 <= count <= status.cover:
                left = count
                for place in range(count):
                    left -= ledger.arcs[arc(ledger, member, place)] == closing
                lost -= ledger.rows[member].weight * (left == status.cover - 1)
    return lost


@part
def _could_pay(
    sites: Sites, ledger: Ledger, walk: Walk, count: int, blend: float, most: float
) -> bool:
    """With nothing to repair by, a move can be judged without being made."""
    for at in walk.touched[:count]:
        lost = _lost_after(ledger, at, walk.opening[at], walk.closing[at])
        walk.value[at] = penalty(ledger.status[0], ledger.scenarios[at], lost)
    return _risk(sites, walk, blend) <= most


@part
def _repairs_pay(
    sites: Sites, ledger: Ledger, walk: Walk,
    count: int, blend: float, later: float, allowed: float,
) -> bool:  # fmt: skip
    """Repair the touched scenarios, unless it seems that they will add more than `allowed`."""
    total, squares, scale = 0.0, 0.0, 0.0
    for done in range(1, count + 1):
        scenario = signed(walk.touched[done - 1])
        for slot, state in ((walk.opening[scenario], GIVEN), (walk.closing[scenario], OFF)):
            if slot >= 0:
                put(ledger, slot, state)
        if walk.opening[scenario] >= 0:
            disturb(ledger, walk.opening[scenario])
        repair(ledger, scenario, NONE, NONE, 0.0)
        walk.value[scenario] = value_of(ledger, scenario)
        change = sites.probability[scenario] * (walk.value[scenario] - walk.before[scenario])
        total, squares = total + change, squares + change * change
        scale += sites.probability[scenario] * ledger.scenarios[scenario].step
        if done == count:
            break
        # A sample of equal changes is no proof that the rest are equal too.
        variance = (squares + 0.3 * (scale / done) ** 2) / done - (total / done) ** 2
        error = count * math.sqrt(max(variance, 0.0) / done * (1 - done / count))
        if not len(sites.most_weight):
            if done >= LEAST_SAMPLE and total / done * count - DOUBT * error > allowed:
                return False
        elif done % 4 == 0:
            weight = 0.0
            for at in range(done):
                weight += sites.most_weight[walk.touched[at]]
            # The cheaper scenarios count only through the mean.
            rest = blend * (total / done * (count - done) - DOUBT * error)
            passed = weight >= 1.3 and walk.before[walk.touched[done]] <= walk.totals[AT_RISK]
            if passed and _risk(sites, walk, blend) - later + rest > allowed:
                return False
    return bool(_risk(sites, walk, blend) - later <= allowed)


@kernel
def anneal_sites(
    sites: Sites, ledger: Ledger, walk: Walk,
    blend: float, ceiling: float, temperature: float, most_work: float,
) -> None:  # fmt: skip
    """Try moves for this much work. Stage I never grows past the cost `ceiling`."""
    status, totals, end = ledger.status[0], walk.totals, ledger.status[0].work + most_work
    for scenario in range(len(walk.value)):
        walk.value[scenario] = walk.before[scenario] = value_of(ledger, scenario)
    later, accepted = _risk(sites, walk, blend), True
    direct = not (len(ledger.options) or len(ledger.flow))
    while True:
        if accepted and totals[SPENT] + later < totals[BEST] and totals[SPENT] <= ceiling:
            totals[BEST] = totals[SPENT] + later
            status.work += (len(ledger.slots) + len(walk.opened)) // 30
            for at in range(len(walk.opened)):
                walk.best_opened[at] = walk.opened[at]
            for at in range(len(ledger.slots)):
                walk.best_state[at] = ledger.slots[at].state
        status.work += 60 + len(walk.value) // 2
        if status.work >= end:
            return
        site, place = _propose(sites, ledger, walk)
        closing, accepted = signed(walk.movable[place]) if place > 0 else -1, False
        change = (sites.cost[site] if site >= 0 else 0.0) - (
            sites.cost[closing] if closing >= 0 else 0.0
        )
        if max(site, closing) < 0 or (change >= 0 and totals[SPENT] + change > ceiling):
            continue
        if site >= 0 and breaks(sites.limits, walk.loads, site, closing):
            continue
        allowed = -temperature * math.log(uniform(ledger)) - change
        allowed += 1e300 * (totals[SPENT] > ceiling)
        status.logged, count = 0, _touch(sites, ledger, walk, site, closing)
        accepted = not direct or _could_pay(sites, ledger, walk, count, blend, later + allowed)
        if accepted:
            accepted = _repairs_pay(
                sites, ledger, walk, count, blend, later, allowed + 1e300 * direct
            )
        if accepted:
            later = _risk(sites, walk, blend)
            for each in (site, closing):
                if each >= 0:
                    _flip(sites, walk, each)
            if place > 0:
                walk.movable[place] = walk.movable[walk.movable[0]]
                walk.movable[0] -= 1
            if site >= 0:
                walk.movable[0] += 1
                walk.movable[walk.movable[0]] = site
        else:
            undo(ledger, 0)
        for at in range(count):
            scenario = walk.touched[at]
            walk.opening[scenario] = walk.closing[scenario] = -1
            value = walk.value[scenario] if accepted else walk.before[scenario]
            walk.value[scenario] = walk.before[scenario] = value
