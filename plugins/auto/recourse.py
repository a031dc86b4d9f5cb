"""The recourse: a function of stage I, the radius and the scenario, bounded by work alone.

A plan's own scenarios are costed by this same function, so it holds no knowledge of them, and
`auto` is efficiently generalizable.
"""

from collections.abc import Callable
from typing import Final

import numpy as np

from stagecover.core import Balls, Floats, Indices, Problem, Program
from stagecover.core.arrays import spread
from stagecover.core.lp.highs import solve_directly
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
FIRST_ROWS: Final = 32
ROUNDS: Final = 30


def cover_event(
    problem: Problem,
    clients: Indices,
    radius: float,
    prices: Floats,
    effort_level: int,
    spend: Callable[[float], object] = bool,
    sites: Indices | None = None,
) -> Indices:
    """Sites, among `sites` or all, that are within `radius` of all these clients, cheaply.

    Where balls are large, it covers a few of the clients, adds those whom that leaves farthest
    out, and repeats. After `ROUNDS` rounds it keeps what it has, and goes on with those left.
    """
    kept = np.empty(0, np.intp)
    while True:
        rows = spread(clients, FIRST_ROWS)
        balls = problem.balls_of(rows, radius, sites)
        if len(balls.sites) * len(clients) <= WHOLE_PAIRS * len(rows):
            balls = balls if len(rows) == len(clients) else problem.balls_of(clients, radius, sites)
            spend(EFFORTS[effort_level] * 10 * len(balls.sites))
            return np.union1d(kept, cover_balls(balls, prices, effort_level))
        chosen = kept[:0]
        for _ in range(ROUNDS):
            spend(EFFORTS[effort_level] * 5 * len(balls.sites) + 100 * len(clients))
            chosen = cover_balls(balls, prices, effort_level, chosen)
            owner, lengths = problem.nearest(chosen, clients)
            if not len(out := np.flatnonzero(lengths > radius * (1 + 2 * BALL))):
                return np.union1d(kept, chosen)
            worst = out[worst_of_each(owner[out], lengths[out])]
            rim = out[lengths[out] >= np.median(lengths[out])]
            fresh = clients[np.union1d(worst, spread(rim, 2 * len(worst) + FIRST_ROWS // 2))]
            balls = Balls.stack([balls, problem.balls_of(fresh, radius, sites)], len(prices))
        kept, clients = np.union1d(kept, chosen), clients[out]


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
