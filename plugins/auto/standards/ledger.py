"""Who is served as slots go on and off. A change costs about as much as the rows that it touches.

Each row lists the slots that are on for it, as *arcs*. Rows, slots and scenarios are records, so
that kernels pass few arrays to each other and find a row's fields in one line of the cache.
"""

from typing import Any, Final, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from stagecover.core.arrays import Floats, Indices, offsets
from stagecover.core.setcover.jit import kernel, part
from stagecover.core.setcover.sets import blank
from stagecover.plugins.auto.standards.model import ServiceModel

Records: TypeAlias = NDArray[Any]

OFF, TAKEN, GIVEN = np.arange(3, dtype=np.uint8)
"""The states of a slot. It is given if its site is open in stage I."""
NONE: Final = cast(int, np.int64(-1))
"""These have numpy's types, since numba compiles a kernel again for each literal argument."""
NEAR: Final = 4
"""A row's first arcs lie beside those of the next row, and the others farther off."""


def _record(**fields: str) -> np.dtype[np.void]:
    return np.dtype(
        [(name, kind) for kind, names in fields.items() for name in names.split()], align=True
    )


ROW: Final = _record(
    f8="weight demand lack", i8="mark overflow", i4="count place came_by first_option options"
)
"""`lack` is the weight that it leaves unserved, and `place` is where it waits if it has any."""
SLOT: Final = _record(
    f8="price capacity load loss spill shared",
    i8="mark first end",
    i4="scenario came_from",
    u1="state",
)
"""`loss` is the weight of the rows that would not be covered without it. Under capacities, `spill`
is what was lost when it was last tried off. `first` and `end` are its places in `members`.
"""
SCENARIO: Final = _record(
    f8="spare lost spent price step", i8="first_row first_slot slots options waiting taken"
)
"""`price` is that of a unit of demand, and `step` about that of one more site."""
STATUS: Final = _record(f8="credit hardness", i8="cover random logged stamp cut crowded work")
"""`repair.py` explains the first two. `flow.py` marks rows and slots with `stamp` and `cut`."""


class Ledger(NamedTuple):
    rows: Records
    slots: Records
    scenarios: Records
    status: Records
    """One record, for all that belongs to no row, slot or scenario."""
    members: Indices
    """The rows of the slots."""
    options: Indices
    """The slots that can be taken for the rows."""
    arcs: Indices
    flow: Floats
    """On each arc under capacities; otherwise empty."""
    waiting: Indices
    """The rows that lack some, each scenario's from its first row on, and the newest last."""
    taken: Indices
    """The taken slots, each scenario's from its first slot on."""
    queue: Indices
    log: Indices
    """Slots and their earlier states, for undoing a move."""

    @classmethod
    def empty(cls, model: ServiceModel, seed: int) -> "Ledger":
        rows, slots = np.zeros(len(model.weight), ROW), np.zeros(len(model.site), SLOT)
        scenarios, status = np.zeros(len(model.spare), SCENARIO), np.zeros(1, STATUS)
        overflow = NEAR * (len(rows) - 1) + offsets(np.maximum(model.degree - NEAR, 0))
        rows["weight"] = rows["lack"] = model.weight
        rows["overflow"], rows["place"] = overflow[:-1], np.arange(len(rows))
        rows["first_option"], rows["options"] = model.options_of.starts[:-1], model.options_of.sizes
        slots["price"], slots["scenario"] = model.price, model.scenario
        slots["first"], slots["end"] = model.rows_of.starts[:-1], model.rows_of.starts[1:]
        if model.has_capacity:
            rows["demand"], slots["capacity"] = model.demand, model.capacity
        scenarios["first_row"], scenarios["waiting"] = (
            model.first_row[:-1],
            np.diff(model.first_row),
        )
        scenarios["first_slot"], scenarios["slots"] = (
            model.first_slot[:-1],
            np.diff(model.first_slot),
        )
        scenarios["options"] = np.bincount(model.scenario, model.price < np.inf, len(scenarios))
        scenarios["lost"] = np.bincount(model.row_scenario, model.weight, len(scenarios))
        scenarios["spare"] = model.spare
        status["cover"], status["random"], status["cut"] = model.cover, seed, -1
        arcs = int(overflow[-1]) + NEAR + 1
        return cls(
            rows, slots, scenarios, status, model.rows_of.members, model.options_of.members,
            blank(arcs), np.zeros(arcs * model.has_capacity), np.arange(len(rows), dtype=np.uint32),
            blank(len(slots)), blank(len(rows) + len(slots)),
            blank(8 * len(slots) + 64 * len(scenarios)),
        )  # fmt: skip

    @property
    def work(self) -> int:
        """About how many rows and slots the kernels have read."""
        return int(self.status["work"][0])


@part
def signed(index: int) -> int:
    """Numba keeps an unsigned number so under `int`, and makes a float of its sum with others."""
    return np.int64(index)  # type: ignore[return-value]


@part
def uniform(ledger: Ledger) -> float:
    """A random number, by Knuth's 64-bit linear congruence."""
    status = ledger.status[0]
    status.random = status.random * 6364136223846793005 + 1442695040888963407
    return float((((status.random >> 32) & 0xFFFFFFFF) + 0.5) / 2**32)


@part
def any_of(ledger: Ledger, items: Indices, first: int, end: int) -> int:
    return signed(items[signed(first) + int(uniform(ledger) * (end - first))])


@part
def arc(ledger: Ledger, row: int, place: int) -> np.uint64:
    return np.uint64(NEAR * row + place if place < NEAR else ledger.rows[row].overflow + place)


@part
def arc_to(ledger: Ledger, row: int, slot: int) -> np.uint64:
    place = 0
    while ledger.arcs[arc(ledger, row, place)] != slot:
        place += 1
    return arc(ledger, row, place)


@part
def set_lack(ledger: Ledger, scenario: Any, at: int, lack: float) -> None:
    row, end = ledger.rows[at], scenario.first_row + scenario.waiting
    before, row.lack = row.lack, lack
    scenario.lost += lack - before
    if before == 0 and lack > 0:
        ledger.waiting[end], row.place = at, end
        scenario.waiting += 1
    elif before > 0 and lack == 0:
        last = ledger.waiting[end - 1]
        ledger.waiting[row.place], ledger.rows[last].place = last, row.place
        scenario.waiting -= 1
        scenario.lost *= scenario.waiting > 0


@part
def _charge(ledger: Ledger, row: int, count: int, weight: float) -> None:
    for place in range(count):
        ledger.slots[ledger.arcs[arc(ledger, row, place)]].loss += weight


@part
def _turn_on(ledger: Ledger, at: int) -> None:
    slot, cover = ledger.slots[at], ledger.status[0].cover
    scenario = ledger.scenarios[slot.scenario]
    for member in ledger.members[slot.first : slot.end]:
        row = ledger.rows[member]
        count = signed(row.count)
        ledger.arcs[arc(ledger, member, count)], row.count = at, count + 1
        if len(ledger.flow):
            ledger.flow[arc(ledger, member, count)] = 0
        if count + 1 == cover:
            _charge(ledger, member, count + 1, row.weight)
            set_lack(ledger, scenario, member, row.demand)
        elif count == cover:
            _charge(ledger, member, count, -row.weight)


@part
def _turn_off(ledger: Ledger, at: int) -> None:
    slot, cover = ledger.slots[at], ledger.status[0].cover
    scenario = ledger.scenarios[slot.scenario]
    for member in ledger.members[slot.first : slot.end]:
        row = ledger.rows[member]
        count = signed(row.count) - 1
        own, last = arc_to(ledger, member, at), arc(ledger, member, count)
        ledger.arcs[own], row.count = ledger.arcs[last], count
        if len(ledger.flow):
            set_lack(ledger, scenario, member, row.lack + ledger.flow[own])
            ledger.flow[own] = ledger.flow[last]
        if count + 1 == cover:
            _charge(ledger, member, count, -row.weight)
            set_lack(ledger, scenario, member, row.weight)
            for place in range(count if len(ledger.flow) else 0):
                other = arc(ledger, member, place)
                ledger.slots[ledger.arcs[other]].load -= ledger.flow[other]
                ledger.flow[other] = 0
        elif count == cover:
            _charge(ledger, member, count, row.weight)
    slot.loss = slot.load = 0


@kernel
def put(ledger: Ledger, at: int, state: np.uint8) -> None:
    """Change a slot's state, and log that. Under capacities, `balance` must follow."""
    slot, status = ledger.slots[at], ledger.status[0]
    before, scenario = slot.state, ledger.scenarios[slot.scenario]
    ledger.log[status.logged], ledger.log[status.logged + 1], slot.state = at, before, state
    status.logged += 2
    status.work += 5 + slot.end - slot.first
    if before == TAKEN:
        scenario.taken -= 1
        place = scenario.first_slot
        while ledger.taken[place] != at:
            place += 1
        ledger.taken[place] = ledger.taken[scenario.first_slot + scenario.taken]
        scenario.spent = (scenario.spent - slot.price) * (scenario.taken > 0)
    if state == TAKEN:
        ledger.taken[scenario.first_slot + scenario.taken] = at
        scenario.taken += 1
        scenario.spent += slot.price
    if before == OFF and state != OFF:
        _turn_on(ledger, at)
    elif before != OFF and state == OFF:
        _turn_off(ledger, at)


@part
def undo(ledger: Ledger, logged: int) -> None:
    """Go back to when the log had this length."""
    status = ledger.status[0]
    for at in range(status.logged - 2, logged - 2, -2):
        status.logged = at
        put(ledger, signed(ledger.log[at]), np.uint8(ledger.log[at + 1]))
    status.logged = logged
