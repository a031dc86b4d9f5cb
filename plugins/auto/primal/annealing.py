"""Simulated annealing over stage I, with every scenario's recourse repaired after each move.

A move opens a site, closes one, or both. Options that it makes needless are dropped, and rows
that it leaves bare get the option that costs least net of those that it displaces. So a move is
judged on the cost of a real plan, and looks only at the rows that it touches.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.setcover.jit import kernel, part
from stagecover.core.setcover.model import Cover
from stagecover.core.setcover.sets import Sets, blank
from stagecover.core.setcover.side_constraints import SideConstraints

NOW: Final = 1 << 24
"""What stage I adds to a row's count, which no number of options reaches."""
LOGGED, BARE, SPARE, RANDOM, OPEN = range(5)


class Annealer(NamedTuple):
    """A plan, and the counts that let it be changed a little at a time."""

    opened: Mask
    taken: Mask
    reach: Indices
    """For each client, how many open sites are in its ball."""
    covers: Indices
    """For each row, how many taken options cover it, and `NOW` if stage I does."""
    owner: Indices
    """For each row, the exclusive or of those options."""
    needs: Indices
    """For each taken option, how many rows it alone covers."""
    shared: Indices
    loads: Floats
    log: Indices
    """The options flipped in this move, for undoing it."""
    uncovered: Indices
    spare: Indices
    movable: Indices
    """The open sites that may close."""
    counters: Indices
    spent: Floats

    @classmethod
    def of(
        cls, cover: Cover, limits: SideConstraints, opened: Mask, taken: Mask, seed: int
    ) -> "Annealer":
        """From any sites and options: uncovered rows are covered, and needless options dropped."""
        rows, options = len(cover.client), len(taken)
        reach = cover.sites_of.sums(opened).astype(np.uint32)
        state = cls(
            opened.copy(), np.zeros(options, np.bool_), reach,
            (NOW * (reach[cover.client] > 0)).astype(np.uint32), blank(rows), blank(options),
            blank(options), limits.loads(opened), blank(4 * (rows + options)), blank(2 * rows + 1),
            blank(4 * (rows + options)), blank(len(opened)),
            np.array([0, 0, 0, seed, 0], np.int64), np.array([cover.site_cost[opened].sum()]),
        )  # fmt: skip
        _install(cover, state, np.flatnonzero(taken))
        return state

    def anneal(
        self, cover: Cover, limits: SideConstraints, appeal: Floats, temperature: float, moves: int
    ) -> None:
        """Try `moves` moves. A site is proposed with chance `appeal`; one with none stays put."""
        movable = np.flatnonzero(self.opened & (appeal > 0))
        self.movable[: len(movable)], self.counters[OPEN] = movable, len(movable)
        if len(candidates := np.flatnonzero(appeal)):
            _anneal(cover, limits, self, appeal, candidates, temperature, moves)


@part
def _uniform(state: Annealer) -> float:
    state.counters[RANDOM] = state.counters[RANDOM] * 6364136223846793005 + 1442695040888963407
    return float((((state.counters[RANDOM] >> 32) & 0xFFFFFFFF) + 0.5) / 2**32)


@part
def _any_of(state: Annealer, sets: Sets, owner: int) -> int:
    size = sets.starts[owner + 1] - sets.starts[owner]
    return int(sets.members[int(sets.starts[owner]) + int(_uniform(state) * size)])


@part
def _push(stack: Indices, counters: Indices, which: int, item: int) -> None:
    stack[counters[which]] = item
    counters[which] += 1


@part
def _shift(state: Annealer, row: int, option: int, change: int) -> None:
    """Count a cover of `row` in or out, and note a row left bare or an option left needless."""
    if state.covers[row] == 1:
        owner = state.owner[row]
        state.needs[owner] -= 1
        if state.needs[owner] == 0 and change > 0:
            _push(state.spare, state.counters, SPARE, owner)
    state.covers[row] += change
    state.owner[row] ^= option
    if state.covers[row] == 1:
        state.needs[state.owner[row]] += 1
    elif state.covers[row] == 0:
        _push(state.uncovered, state.counters, BARE, row)


@part
def _flip_option(cover: Cover, state: Annealer, option: int) -> None:
    change = -1 if state.taken[option] else 1
    state.taken[option] = change > 0
    state.spent[0] += change * cover.option_cost[option]
    for at in range(cover.served_by.starts[option], cover.served_by.starts[option + 1]):
        _shift(state, cover.served_by.members[at], option, change)


@part
def _flip_site(cover: Cover, limits: SideConstraints, state: Annealer, site: int) -> None:
    change = -1 if state.opened[site] else 1
    state.opened[site] = change > 0
    state.spent[0] += change * cover.site_cost[site]
    for at in range(limits.rows_of.starts[site], limits.rows_of.starts[site + 1]):
        state.loads[limits.rows_of.members[at]] += change * limits.weights[at]
    for at in range(cover.clients_of.starts[site], cover.clients_of.starts[site + 1]):
        client = cover.clients_of.members[at]
        state.reach[client] += change
        if state.reach[client] == (change > 0):
            for entry in range(cover.rows_of.starts[client], cover.rows_of.starts[client + 1]):
                _shift(state, cover.rows_of.members[entry], 0, change * NOW)


@part
def _best_option(cover: Cover, state: Annealer, row: int) -> int:
    """For a bare row: the lowest cost, net of the options displaced, for each bare row covered."""
    best, least = -1, np.inf
    for entry in range(cover.options_of.starts[row], cover.options_of.starts[row + 1]):
        option = cover.options_of.members[entry]
        net, gained, touched = cover.option_cost[option], 0, False
        rows = range(cover.served_by.starts[option], cover.served_by.starts[option + 1])
        for at in rows:
            other = cover.served_by.members[at]
            gained += state.covers[other] == 0
            if state.covers[other] == 1:
                owner, touched = state.owner[other], True
                state.shared[owner] += 1
                if state.shared[owner] == state.needs[owner]:
                    net -= cover.option_cost[owner]
        if touched:
            for at in rows:
                if state.covers[cover.served_by.members[at]] == 1:
                    state.shared[state.owner[cover.served_by.members[at]]] = 0
        if net / gained < least:
            best, least = option, net / gained
    return best


@kernel
def _mend(cover: Cover, state: Annealer, most: float) -> bool:
    """Drop needless options and cover uncovered rows, unless the cost plainly passes `most`."""
    counters = state.counters
    while counters[SPARE] or counters[BARE]:
        if counters[SPARE]:
            counters[SPARE] -= 1
            option = int(state.spare[counters[SPARE]])
            if not state.taken[option] or state.needs[option]:
                continue
        else:
            counters[BARE] -= 1
            row = state.uncovered[counters[BARE]]
            if state.covers[row]:
                continue
            option = _best_option(cover, state, row) if state.spent[0] <= most else -1
            if option < 0:
                return False
        _flip_option(cover, state, option)
        _push(state.log, counters, LOGGED, option)
    return bool(state.spent[0] <= most)


@kernel
def _install(cover: Cover, state: Annealer, options: Indices) -> None:
    for option in options:
        _flip_option(cover, state, option)
        _push(state.spare, state.counters, SPARE, option)
    for row in range(len(cover.client)):
        _push(state.uncovered, state.counters, BARE, row)
    if not _mend(cover, state, np.inf):
        state.spent[0] = np.inf


@part
def breaks(limits: SideConstraints, loads: Floats, site: int, closing: int) -> bool:
    """Whether opening `site` would break a limit, even as `closing` closes."""
    for at in range(limits.rows_of.starts[site], limits.rows_of.starts[site + 1]):
        limit = limits.rows_of.members[at]
        load = loads[limit] + limits.weights[at]
        if closing >= 0:
            for entry in range(limits.rows_of.starts[closing], limits.rows_of.starts[closing + 1]):
                load -= limits.weights[entry] * (limits.rows_of.members[entry] == limit)
        if load > limits.room[limit]:
            return True
    return False


@part
def _propose(cover: Cover, state: Annealer, appeal: Floats, candidates: Indices) -> tuple[int, int]:
    """A site to open and a place in `movable` to close. Either may be -1, for none."""
    kind, place, site = _uniform(state), -1, -1
    if state.counters[OPEN] and kind > 0.02:
        place = int(_uniform(state) * state.counters[OPEN])
    closing = state.movable[max(place, 0)]
    nearby = place >= 0 and kind > 0.06
    nearby = nearby and cover.clients_of.starts[closing] < cover.clients_of.starts[closing + 1]
    if place >= 0 and kind < 0.04:
        return site, place
    for _ in range(50):
        if nearby:
            site = _any_of(state, cover.sites_of, _any_of(state, cover.clients_of, closing))
        else:
            site = candidates[int(_uniform(state) * len(candidates))]
        if not state.opened[site] and _uniform(state) < appeal[site]:
            return site, place
    return -1, place


@kernel
def _anneal(
    cover: Cover, limits: SideConstraints, state: Annealer, appeal: Floats, candidates: Indices,
    temperature: float, moves: int,
) -> None:  # fmt: skip
    counters = state.counters
    for _ in range(moves):
        site, place = _propose(cover, state, appeal, candidates)
        closing = int(state.movable[place]) if place >= 0 else -1
        if site >= 0 and breaks(limits, state.loads, site, closing):
            continue
        before = state.spent[0]
        counters[LOGGED] = counters[BARE] = counters[SPARE] = 0
        for each in (site, closing):
            if each >= 0:
                _flip_site(cover, limits, state, each)
        if _mend(cover, state, before - temperature * math.log(_uniform(state))):
            if place >= 0:
                counters[OPEN] -= 1
                state.movable[place] = state.movable[counters[OPEN]]
            if site >= 0:
                _push(state.movable, counters, OPEN, site)
            continue
        for at in range(counters[LOGGED] - 1, -1, -1):
            counters[BARE] = counters[SPARE] = 0
            _flip_option(cover, state, state.log[at])
        for each in (closing, site):
            if each >= 0:
                _flip_site(cover, limits, state, each)
        state.spent[0] = before
