"""The working rows, and the balls of their clients. Any subset of the rows gives a true bound."""

import math
import threading
from collections import deque
from typing import Final

import numpy as np

from stagecover.core import Balls, Floats, Indices, Mask, Problem
from stagecover.core.arrays import offsets
from stagecover.core.setcover.jit import kernel
from stagecover.core.setcover.sets import Sets, blank
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.scheduler import WorkLimit

MARGIN: Final = 1.06
"""Balls are measured this much wider than asked, so that they serve the next radii too."""
STEP_PAIRS: Final = 2_000_000
"""They are measured in steps of about this size, with a look at the clock before each."""
KEPT: Final = 0.7
"""When the pairs outgrow their room, the rows that were last of use keep this share of it."""


class WorkingRows:
    """A row is named by its key: scenario × clients + client."""

    def __init__(self, problem: Problem, most_pairs: float, work: WorkLimit) -> None:
        self.problem, self.most_pairs, self._work = problem, most_pairs, work
        self.keys: Indices = np.empty(0, np.int64)
        self._used: Floats = np.empty(0)
        """For each row, the work done by when it was last of use."""
        self._parts: list[tuple[Indices, Balls]] = []
        """Clients, each in one part at most, and their balls at `_width`."""
        self._width, self._radii = -1.0, deque[float](maxlen=6)
        self._lock, self._measuring = threading.Lock(), threading.Lock()

    def reset(self, keys: Indices) -> None:
        """Start afresh with these rows."""
        with self._measuring, self._lock:
            self.keys, self._parts, self._width = np.unique(keys), [], -1.0
            self._used = np.full(len(self.keys), self._work.done)
            self._radii.clear()

    def use(self, keys: Indices) -> int:
        """Note that these rows are of use now. Returns how many of them are new."""
        with self._lock:
            merged = np.union1d(self.keys, keys)
            used = np.empty(len(merged))
            used[np.searchsorted(merged, self.keys)] = self._used
            used[np.searchsorted(merged, keys)] = self._work.done
            fresh, self.keys, self._used = len(merged) - len(self.keys), merged, used
        return fresh

    def at(self, radius: float) -> tuple[Sets, Indices, float]:
        """The balls of the rows, the rows, and a radius below which no ball grows.

        Every client has a ball, which is empty if it has none of the rows.
        """
        count = len(self.problem.clients)
        with self._measuring:
            self._fit_width(radius)
            keys = self._pruned()
            wanted = np.bincount(keys % count, minlength=count) > 0
            self._measure(wanted)
            parts, width = list(self._parts), self._width
        sizes, reach = blank(count), float(radius) * (1 + BALL)
        self._work.spend(4 * sum(len(balls.sites) for _, balls in parts))
        above = min(
            (_count(*part, wanted, reach, sizes) for part in map(_plain, parts)), default=math.inf
        )
        near = Sets(offsets(sizes).astype(np.uint32), blank(sizes.sum()))
        for part in parts:
            _fill(*_plain(part), wanted, reach, near)
        return near, keys, min(above, width if width < self.problem.widest_radius else math.inf)

    def _fit_width(self, radius: float) -> None:
        self._radii.append(radius)
        widest = self.problem.widest_radius
        enough = min(MARGIN * max(self._radii) or widest / 2**10, widest)
        if self._width < widest and radius * (1 + 1e-6) >= self._width:
            self._parts, self._width = [], enough
        elif enough * MARGIN < self._width:
            self._width = enough
            for at, (clients, balls) in enumerate(self._parts):
                self._parts[at] = clients, balls.keep(balls.distances <= enough * (1 + BALL))

    def _measure(self, wanted: Mask) -> None:
        missing = wanted.copy()
        for clients, _ in self._parts:
            missing[clients] = False
        if len(fresh := np.flatnonzero(missing)):
            pairs = len(fresh) * self._mean_ball(fresh)
            for clients in np.array_split(fresh, min(len(fresh), int(pairs // STEP_PAIRS) + 1)):
                self._work.spend(25 * pairs * len(clients) / len(fresh))
                self._parts.append((clients, self.problem.balls_of(clients, self._width)))

    def _mean_ball(self, clients: Indices) -> float:
        if not self._parts:
            return self.problem.mean_ball(clients, self._width)
        return sum(len(b.sites) for _, b in self._parts) / sum(len(b) for _, b in self._parts)

    def _pruned(self) -> Indices:
        """The rows, less the stalest if they would not fit."""
        count = len(self.problem.clients)
        clients = self.keys % count
        # A client's ball is held once, and each of its rows adds about a quarter as much.
        each = len(np.unique(clients)) / max(1, len(clients)) + 0.25
        most = self.most_pairs / max(1.0, each * self._mean_ball(clients))
        with self._lock:
            if len(self.keys) > most:
                kept = np.sort(np.argsort(-self._used, kind="stable")[: int(KEPT * most) + 1])
                self.keys, self._used = self.keys[kept], self._used[kept]
                wanted = np.bincount(self.keys % count, minlength=count) > 0
                for at, (clients, balls) in enumerate(self._parts):
                    rows = np.flatnonzero(wanted[clients])
                    self._parts[at] = clients[rows], balls.take(rows)
                self._parts = [part for part in self._parts if len(part[0])]
            return self.keys


def _plain(part: tuple[Indices, Balls]) -> tuple[Indices, Indices, Indices, Floats]:
    clients, balls = part
    return clients.astype(np.int64), balls.indptr.astype(np.int64), balls.sites, balls.distances


@kernel
def _count(
    clients: Indices, starts: Indices, sites: Indices, lengths: Floats,
    wanted: Mask, reach: float, sizes: Indices,
) -> float:  # fmt: skip
    above = np.inf
    for row, client in enumerate(clients):
        if wanted[client]:
            size = 0
            for at in range(starts[row], starts[row + 1]):
                size += lengths[at] <= reach
                above = min(above, lengths[at] if lengths[at] > reach else np.inf)
            sizes[client] = size
    return above


@kernel
def _fill(
    clients: Indices, starts: Indices, sites: Indices, lengths: Floats,
    wanted: Mask, reach: float, near: Sets,
) -> None:  # fmt: skip
    for row, client in enumerate(clients):
        if wanted[client]:
            place = int(near.starts[client])
            for at in range(starts[row], starts[row + 1]):
                if lengths[at] <= reach:
                    near.members[place] = sites[at]
                    place += 1
