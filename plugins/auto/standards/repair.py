"""One scenario's stage II: its greedy repair after a change, and annealing on it.

A scenario is judged by what it spends and a penalty on the demand that it loses. A large one can
trade demand against sites at a steady price: the Lagrangian relaxation of its share. A small one
cannot, since sites are whole. So the ledger's `hardness` is 0 for the first view, and 1 where a
scenario that loses too much is always repaired if it can be. Its `credit` is the part of the price
that counts even within the spare demand.
"""

import math
from typing import Any, Final

import numpy as np

from stagecover.core.arrays import Indices
from stagecover.core.setcover.jit import kernel, part
from stagecover.plugins.auto.standards.flow import balance
from stagecover.plugins.auto.standards.ledger import (
    NONE,
    OFF,
    TAKEN,
    Ledger,
    any_of,
    arc,
    put,
    signed,
    undo,
    uniform,
)

FEW_SLOTS: Final = 16
"""A scenario with no more slots than this looks at them all for the next to take."""
CURVE: Final = 0.5
"""How much dearer demand gets, as a share of its price, once twice the spare is lost."""


@part
def penalty(status: Any, scenario: Any, lost: float) -> float:
    excess = lost - scenario.spare
    bend = 1 + CURVE / 2 * min(excess / (scenario.spare + 1e-300), 2)
    wall = status.hardness * (scenario.step + 2 * scenario.price * excess) if excess > 0 else 0.0
    cost: float = status.credit * scenario.price * excess * bend + wall
    return cost


@part
def value_of(ledger: Ledger, which: int) -> float:
    scenario = ledger.scenarios[which]
    value: float = scenario.spent + penalty(ledger.status[0], scenario, scenario.lost)
    return value


@part
def _saving(status: Any, scenario: Any, price: float, lost: float, loss: float) -> float:
    """What it saves to drop a taken slot of this price, and lose this much more."""
    if status.hardness == 1 and loss > 0 and lost + loss > scenario.spare:
        return -1.0
    return price + penalty(status, scenario, lost) - penalty(status, scenario, lost + loss) + 1e-300


@part
def _score(ledger: Ledger, scenario: Any, slot: Any) -> float:
    """The price of taking a slot, less that of those which it displaces, over what it gains."""
    status, flows = ledger.status[0], len(ledger.flow) > 0
    gain, moved, owners = 0.0, 0.0, 0
    status.work += 5 + slot.end - slot.first
    for member in ledger.members[slot.first : slot.end]:
        row = ledger.rows[member]
        if row.count < status.cover:
            gain += row.lack / (status.cover - row.count)
        elif flows and row.mark == status.cut:
            gain += row.lack
            moved += row.demand - row.lack
        elif row.count == status.cover and not flows:
            for place in range(row.count):
                at = ledger.arcs[arc(ledger, member, place)]
                if ledger.slots[at].state == TAKEN:
                    ledger.queue[owners] = at
                    owners += ledger.slots[at].shared == 0
                    ledger.slots[at].shared += row.weight
    if flows:
        # Whoever moves here from a full site makes room there, though perhaps not for all.
        gain = min(gain + min(moved, 0.7 * (scenario.lost - gain)), slot.capacity)
    net, lost = slot.price, scenario.lost - gain
    benefit = penalty(status, scenario, scenario.lost) - penalty(status, scenario, lost)
    for at in ledger.queue[:owners]:
        owner = ledger.slots[at]
        loss = owner.loss - owner.shared if owner.shared < (1 - 1e-9) * owner.loss else 0.0
        saving, owner.shared = _saving(status, scenario, owner.price, lost, loss), 0
        if saving > 0:
            net, lost = net - saving, lost + loss
    score: float = net / benefit if gain > 0 and benefit > 0 else np.inf
    return score


@part
def _needy_row(ledger: Ledger, scenario: Any, newest: bool) -> int:
    """The heaviest of a few waiting rows: the last to come, or any."""
    first, end = scenario.first_row, scenario.first_row + scenario.waiting
    best = NONE
    for count in range(4):
        row = signed(ledger.waiting[max(first, end - 1 - count)])
        row = row if newest else any_of(ledger, ledger.waiting, first, end)
        if best < 0 or ledger.rows[row].lack > ledger.rows[best].lack:
            best = row
    return best


@part
def _best_option(ledger: Ledger, scenario: Any, barred: int, noise: float) -> int:
    """The slot to take next, from those of a few rows, or -1."""
    status = ledger.status[0]
    best, least = NONE, np.inf if status.hardness == 1 else 1.0
    tries = 3 if status.hardness and scenario.spare > 1e-9 * scenario.lost else 1
    tries = 0 if scenario.slots <= FEW_SLOTS else tries + (status.crowded > 0)
    for attempt in range(tries + 1):
        everywhere, first, count = attempt == tries, scenario.first_slot, scenario.slots
        if everywhere and tries and (best >= 0 or status.hardness < 1):
            break
        if not everywhere:
            row = _needy_row(ledger, scenario, attempt == 0)
            if attempt == 1 and status.crowded:
                row = any_of(ledger, ledger.queue, 0, status.crowded)
            first, count = ledger.rows[row].first_option, ledger.rows[row].options
        for place in range(first, first + count):
            at = place if everywhere else signed(ledger.options[place])
            if ledger.slots[at].state == OFF and ledger.slots[at].price < np.inf:
                score = _score(ledger, scenario, ledger.slots[at])
                score *= 1 + noise * uniform(ledger) if noise else 1
                score = 1e300 if at == barred and score < np.inf else score
                if score < least:
                    best, least = at, score
    return best


@part
def _weakest(ledger: Ledger, scenario: Any, kept: int) -> int:
    """The taken slot that it should save most to drop, or -1."""
    best, most, status = NONE, 0.0, ledger.status[0]
    status.work += 2 * scenario.taken
    for at in ledger.taken[scenario.first_slot : scenario.first_slot + scenario.taken]:
        slot = ledger.slots[at]
        # A row that it alone covers may have been served only in part.
        loss = (
            max(slot.spill, min(slot.loss, slot.load + scenario.spare))
            if len(ledger.flow)
            else slot.loss
        )
        saving = _saving(status, scenario, slot.price, scenario.lost, loss)
        if saving > most and at != kept:
            best, most = signed(at), saving
    return best


@part
def disturb(ledger: Ledger, at: int) -> None:
    """Under capacities, a slot that has gone on may let its neighbours go."""
    slot = ledger.slots[at]
    for member in ledger.members[slot.first : slot.end if len(ledger.flow) else slot.first]:
        for place in range(ledger.rows[member].count):
            ledger.slots[ledger.arcs[arc(ledger, member, place)]].spill = 0


@kernel
def repair(ledger: Ledger, which: int, barred: int, kept: int, noise: float) -> None:
    """Take and drop slots greedily. It avoids taking the `barred` one, and drops `kept` last."""
    status, scenario, flows = ledger.status[0], ledger.scenarios[which], len(ledger.flow) > 0
    takes = scenario.slots + 1 if status.hardness == 1 else 6
    tried, lost, logged = NONE, 0.0, 0
    while True:
        if flows:
            balance(ledger, which)
        if tried >= 0:  # Only the flow can tell what a drop loses.
            slot, loss, tried = ledger.slots[tried], max(scenario.lost - lost, 0.0), NONE
            if _saving(status, scenario, slot.price, lost, loss) <= 0:
                undo(ledger, logged)
                slot.spill = max(loss, slot.spill) * (1 + 1e-6)  # so that the tries come to an end
                continue
        short = scenario.lost > scenario.spare
        at = NONE if short and status.hardness == 1 else _weakest(ledger, scenario, kept)
        state = OFF
        if at >= 0 and flows:
            tried, lost, logged = at, scenario.lost, status.logged
        elif (
            at < 0
            and takes
            and scenario.options
            and scenario.waiting
            and (short or not status.hardness)
        ):
            at, state, takes = _best_option(ledger, scenario, barred, noise), TAKEN, takes - 1
        if at >= 0:
            put(ledger, at, state)
            if state == TAKEN:
                disturb(ledger, at)
        elif kept >= 0:
            kept, takes = NONE, 0
        else:
            return


@part
def _kick(ledger: Ledger, scenario: Any) -> tuple[int, int]:
    """Drop a slot or two, or take one, or swap two neighbours. Returns both, with -1 for none."""
    first, kind, dropped, row = scenario.first_slot, uniform(ledger), NONE, NONE
    for _ in range(min(scenario.taken, (kind < 0.85) + (kind < 0.1))):
        dropped = any_of(ledger, ledger.taken, first, first + scenario.taken)
        row = any_of(ledger, ledger.members, ledger.slots[dropped].first, ledger.slots[dropped].end)
        put(ledger, dropped, OFF)
    if (row < 0 or kind > 0.75) and scenario.waiting:
        row = _needy_row(ledger, scenario, False)
    if row < 0 or not ledger.rows[row].options or (dropped >= 0 and kind < 0.4):
        return dropped, NONE
    first = ledger.rows[row].first_option
    at = any_of(ledger, ledger.options, first, first + ledger.rows[row].options)
    if ledger.slots[at].state != OFF or at == dropped:
        return dropped, NONE
    put(ledger, at, TAKEN)
    disturb(ledger, at)
    return dropped, at


@kernel
def anneal_scenario(
    ledger: Ledger, which: int, best: Indices, temperature: float, moves: int, most_work: float
) -> None:
    """Cool from this temperature to 0, and end with the best that was seen. `best` is scratch."""
    status, scenario = ledger.status[0], ledger.scenarios[which]
    first, start, hard = scenario.first_slot, status.work, status.hardness == 1
    value, least, size, done, move = np.inf, np.inf, 0, 0.0, 0
    while done < 1 and not (move and hard and size == 0):
        status.logged, dropped, added = 0, NONE, NONE
        if move:
            dropped, added = _kick(ledger, scenario)
        repair(ledger, which, dropped, added, 0.1 * (move > 0))
        after = value_of(ledger, which)
        if after > value - temperature * (1 - done) * math.log(uniform(ledger)):
            undo(ledger, 0)
        else:
            value = worth = after
            if hard:  # What counts is the cost, and the spare demand only breaks ties.
                worth = scenario.spent + (1e6 if scenario.lost > scenario.spare else 1e-6) * (
                    value - scenario.spent
                )
            if worth < least:
                least, size = worth, scenario.taken
                for at in range(size):
                    best[at] = ledger.taken[first + at]
        move += 1
        done = max(move / (moves + 1), (status.work - start) / most_work)
    status.logged = 0
    while scenario.taken:
        put(ledger, signed(ledger.taken[first]), OFF)
    for at in best[:size]:
        put(ledger, signed(at), TAKEN)
    if len(ledger.flow):
        balance(ledger, which)


@kernel
def install(ledger: Ledger, states: Indices) -> None:
    """Give every slot this state."""
    for on in range(1, -1, -1):  # Slots go on first, which leaves fewer rows waiting meanwhile.
        for at in range(len(states)):
            ledger.slots[at].spill = 0
            if states[at] != ledger.slots[at].state and (states[at] != OFF) == on:
                ledger.status[0].logged = 0
                put(ledger, at, states[at])
    for which in range(len(ledger.scenarios) if len(ledger.flow) else 0):
        balance(ledger, which)
