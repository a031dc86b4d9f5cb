"""The recourse: a function of stage I, the radius and the scenario, bounded by work alone.

A plan's own scenarios are costed by this same function, so it holds no knowledge of them, and
`auto` is efficiently generalizable. Saved plans are costed again by it, so a change to what it
finds, or to its constants, needs a new key in their state.
"""

import itertools
from collections.abc import Callable
from typing import Final

import numpy as np

from stagecover.core import Balls, Floats, Indices, Program
from stagecover.core.arrays import spread
from stagecover.core.lp.highs import solve_directly
from stagecover.core.model.geography import Geography
from stagecover.core.setcover.sets import Sets, unsigned
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.master.cells import worst_of_each
from stagecover.plugins.auto.set_cover import cheap_cover, presolve

EFFORTS: Final = (4, 40, 40)
"""For each level of effort, the steps of local search for each row. The last level is
the second with a call of HiGHS added. A saved plan holds its level under the key "care".
"""
NODES: Final = 500
EXACT_ENTRIES: Final = 5_000
WHOLE_PAIRS: Final = 40_000
"""An event with about this many pairs of a client and a site, or fewer, is covered in one go."""
CAREFUL_PAIRS: Final = 1_000_000
SMALL_BALL: Final = 100
"""Above the first level, so is one with this many pairs in balls of this size. That costs less."""
FIRST_ROWS: Final = 32
FREE_ROUNDS: Final = (6, 18, 18)
FREE_PAIRS: Final = 500_000
"""Every site may still change until both this many rounds and this many pairs have passed."""


def cover_event(
    problem: Geography,
    clients: Indices,
    radius: float,
    prices: Floats,
    effort_level: int,
    spend: Callable[[float], object] = bool,
    sites: Indices | None = None,
) -> Indices:
    """Sites, among `sites` or all, that are within `radius` of all these clients, cheaply.

    Where balls are large, it covers a few of the clients, adds those whom that leaves farthest
    out, and repeats. Once that has taken long, a site that leaves nobody out stays for good.
    """
    rows = spread(clients, FIRST_ROWS + min(len(clients) // 300, 500))
    balls = problem.balls_of(rows, radius, sites)
    ball = len(balls.sites) / max(1, len(rows))
    small = ball * len(clients) <= WHOLE_PAIRS
    if small or (effort_level and ball <= SMALL_BALL and ball * len(clients) <= CAREFUL_PAIRS):
        balls = balls if len(rows) == len(clients) else problem.balls_of(clients, radius, sites)
        level = effort_level if small else 0
        spend(EFFORTS[level] * 10 * len(balls.sites))
        return cover_balls(balls, prices, level)
    kept: Indices = np.empty(0, np.intp)
    chosen, pairs, reach = kept, 0, radius * (1 + 2 * BALL)
    owner, lengths = np.full(len(clients), -1), np.full(len(clients), np.inf)
    for rounds in itertools.count():
        level = effort_level if pairs <= FREE_PAIRS else 0
        spend(EFFORTS[level] * 5 * len(balls.sites) + 100 * len(clients))
        pairs += len(balls.sites) + 2 * len(clients)
        chosen = cover_balls(balls, prices, level, chosen)
        # Whoever is in reach of a site that has stayed need not be measured again.
        again = np.flatnonzero((lengths > reach) | ~np.isin(owner, chosen, kind="table"))
        owner[again], lengths[again] = problem.nearest(chosen, clients[again])
        if not len(out := np.flatnonzero(lengths > reach)):
            break
        worst = out[worst_of_each(owner[out], lengths[out])]
        rim = out[lengths[out] >= np.median(lengths[out])]
        fresh = clients[np.union1d(worst, spread(rim, 3 * len(worst) + FIRST_ROWS // 2))]
        balls = Balls.stack([balls, problem.balls_of(fresh, radius, sites)], len(prices))
        settled = np.setdiff1d(chosen, owner[out])
        if rounds >= FREE_ROUNDS[effort_level] and pairs > FREE_PAIRS and len(settled):
            left = np.flatnonzero(~np.isin(owner, settled, kind="table"))
            left = left[problem.nearest(settled, clients[left])[1] > reach]
            clients, owner, lengths = clients[left], owner[left], lengths[left]
            kept, balls = np.union1d(kept, settled), balls.unreached(settled)
    return np.union1d(kept, chosen)


def cover_balls(
    balls: Balls, prices: Floats, effort_level: int, start: Indices | None = None
) -> Indices:
    """Sites that reach all these balls, cheaply."""
    if len(balls) <= 1:
        return balls.cheapest(prices)[0]
    used = np.bincount(balls.sites) > 0
    offered, place = np.flatnonzero(used), unsigned(np.cumsum(used) - 1)
    columns_of, cost = Sets.of(balls.indptr, place[balls.sites]), prices[offered]
    given = None if start is None else np.isin(offered, start)
    chosen: Indices = np.flatnonzero(cheap_cover(columns_of, cost, EFFORTS[effort_level], 0, given))
    if effort_level == len(EFFORTS) - 1:
        exact = _nearly_exact(columns_of, cost)
        chosen = exact if exact is not None and cost[exact].sum() < cost[chosen].sum() else chosen
    return offered[chosen]


def _nearly_exact(columns_of: Sets, cost: Floats) -> Indices | None:
    left = presolve(columns_of, cost)
    if not 0 < len(left.columns_of.members) <= EXACT_ENTRIES:
        return None
    ones = np.ones(left.columns_of.length)
    program = Program(left.cost, left.columns_of.matrix(len(left.cost)), ones, ones * np.inf, True)
    values = solve_directly(program, mip_max_nodes=NODES).values
    return None if values is None else np.union1d(left.forced, left.columns[values > 0.5])
