"""Under capacities: a scenario's maximum flow, mended by augmenting paths after each change."""

from typing import Final

from stagecover.core.setcover.jit import kernel, part
from stagecover.plugins.auto.standards.ledger import Ledger, arc, arc_to, set_lack, signed

TINY: Final = 1e-14
"""A flow or some room counts only if it is this share of the demand that seeks a path."""
EXACT: Final = 2.0**50
"""Below this, the flow of whole numbers is exact."""


@part
def _find_room(ledger: Ledger, start: int, tiny: float) -> int:
    """A slot with room at the end of an alternating path, or -1 with all it saw in the cut."""
    status, queue = ledger.status[0], ledger.queue
    status.stamp += 1
    stamp, cut, first = status.stamp, status.cut, status.crowded
    queue[first], ledger.rows[start].mark, head, end = start, stamp, first, first + 1
    while head < end:
        row, head = queue[head], head + 1
        for place in range(ledger.rows[row].count):
            at = ledger.arcs[arc(ledger, row, place)]
            if ledger.slots[at].capacity - ledger.slots[at].load > tiny:
                ledger.slots[at].came_from = row
                return signed(at)
        for place in range(ledger.rows[row].count):
            at = ledger.arcs[arc(ledger, row, place)]
            slot = ledger.slots[at]
            if slot.mark != stamp and slot.mark != cut:
                slot.mark, slot.came_from = stamp, row
                status.work += slot.end - slot.first
                for member in ledger.members[slot.first : slot.end]:
                    other = ledger.rows[member]
                    fresh = other.mark != stamp and other.mark != cut
                    if fresh and ledger.flow[arc_to(ledger, member, at)] > tiny:
                        other.mark, other.came_by = stamp, at
                        queue[end], end = member, end + 1
    for row in queue[first:end]:
        ledger.rows[row].mark = cut
        for place in range(ledger.rows[row].count):
            ledger.slots[ledger.arcs[arc(ledger, row, place)]].mark = cut
    status.crowded = end
    return -1


@part
def _augment(ledger: Ledger, start: int, end: int) -> float:
    """Send as much as fits along the path that was just found, and say how much."""
    rows, slots = ledger.rows, ledger.slots
    amount: float = min(rows[start].lack, slots[end].capacity - slots[end].load)
    row = slots[end].came_from
    while row != start:
        amount = min(amount, ledger.flow[arc_to(ledger, row, rows[row].came_by)])
        row = slots[rows[row].came_by].came_from
    slots[end].load += amount
    row = slots[end].came_from
    ledger.flow[arc_to(ledger, row, end)] += amount
    while row != start:
        slot = rows[row].came_by
        ledger.flow[arc_to(ledger, row, slot)] -= amount
        row = slots[slot].came_from
        ledger.flow[arc_to(ledger, row, slot)] += amount
    return amount


@kernel
def balance(ledger: Ledger, which: int) -> None:
    """Make a scenario's flow a maximum one. `queue[:crowded]` then has the rows of its cut."""
    status, scenario = ledger.status[0], ledger.scenarios[which]
    status.stamp += 1
    status.cut, status.crowded = status.stamp, 0
    status.work += 5 + scenario.waiting
    for place in range(scenario.first_row + scenario.waiting - 1, scenario.first_row - 1, -1):
        at = ledger.waiting[place]
        row = ledger.rows[at]
        tiny = TINY * row.demand if row.demand >= EXACT else min(TINY * row.demand, 0.5)
        while row.lack > 0 and row.count >= status.cover and row.mark != status.cut:
            end = _find_room(ledger, at, tiny)
            if end >= 0:
                lack = row.lack - _augment(ledger, at, end)
                set_lack(ledger, scenario, at, lack if lack > tiny else 0.0)
                status.work += 5
