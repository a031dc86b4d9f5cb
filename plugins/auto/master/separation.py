"""Separation: the rows that a solution or an LP point leaves out, the worst of each cell."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from stagecover.core import Floats, Indices, Mask
from stagecover.core.setcover.model import Cover, CoverBuilder
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.sets import Sets
from stagecover.core.tolerance import BALL
from stagecover.plugins.auto.master.cells import worst_of_each
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.solution import CoverSolution

NOISE: Final = 0.005
"""The first-order LP leaves many columns about this far open."""
SAMPLE_PAIRS: Final = 1_500_000
"""An LP point is checked on as many random clients as have this many of its sites in reach."""
DEPTHS: Final = (1.0, 1.03, 1.1)
"""A row that is short at wider radii too lies deeper in its hole, and is the better one to add."""


def first_rows(builder: CoverBuilder, cell: Indices) -> Indices:
    """For each scenario and cell, the client that is farthest from any site."""
    remoteness = builder.problem.closest[1]
    return np.concatenate(
        [
            base + clients[worst_of_each(cell[clients], remoteness[clients])]
            for base, clients in _lists(builder)
        ]
    )


def missed_rows(
    builder: CoverBuilder, cell: Indices, solution: CoverSolution, radius: float, work: WorkLimit
) -> tuple[Indices, float]:
    """Rows that the solution misses, and a radius from `radius` up at which it misses none."""
    problem, reach = builder.problem, radius
    lengths = np.zeros(len(problem.clients))
    work.spend(100 * len(problem.demand))
    now = np.flatnonzero(solution.opened | builder.free)
    lengths[problem.demand] = problem.nearest(now, problem.demand)[1]
    if not problem.scenarios:  # An outlier's option is its penalty.
        lengths[solution.cover.option_key[solution.taken]] = 0
    waiting, found = lengths > radius * (1 + BALL), []
    later = _by_scenario(builder, solution.cover, solution.taken)
    for (base, clients), (sites, _) in zip(_lists(builder), later, strict=True):
        clients = clients[waiting[clients]]
        work.spend(100 * len(clients) * bool(len(sites)))
        left = np.minimum(lengths[clients], problem.nearest(sites, clients)[1])
        clients, left = clients[left > radius * (1 + BALL)], left[left > radius * (1 + BALL)]
        found.append(base + clients[worst_of_each(cell[clients], left)])
        reach = max(reach, float(left.max(initial=0)))
    return np.concatenate(found), reach


def short_rows(
    builder: CoverBuilder,
    cell: Indices,
    lp: CoverLP,
    radius: float,
    least: float,
    random: np.random.Generator,
    work: WorkLimit,
) -> Indices:
    """Rows that the LP's point covers less than 1 − `least` times, the shortest first."""
    problem, cover = builder.problem, lp.cover
    opened = np.where(lp.opened > NOISE, lp.opened, 0) + builder.free
    later = list(_by_scenario(builder, cover, np.where(lp.taken > NOISE, lp.taken, 0)))
    support = np.unique(np.concatenate([np.flatnonzero(opened), *(sites for sites, _ in later)]))
    wide = radius * DEPTHS[-1]
    each = 5 + problem.mean_ball(problem.demand, wide, support)
    chosen = random.permutation(problem.demand)[
        : int(min(SAMPLE_PAIRS, 100_000 + 200 * len(cover.client)) / each) + 1
    ]
    work.spend(40 * each * len(chosen))
    near = problem.balls_of(chosen, wide, support)
    depths = [near.keep(near.distances <= radius * depth * (1 + BALL)) for depth in DEPTHS]
    balls = [Sets.of(each.indptr, each.sites) for each in depths]
    now = [1 - each.sums(opened) for each in balls]
    place = np.full(len(problem.clients), -1)
    place[chosen] = np.where(now[0] > least, np.arange(len(chosen)), -1)
    keys, badness = [], []
    for (base, clients), (sites, values) in zip(_lists(builder), later, strict=True):
        clients, taken = clients[place[clients] >= 0], np.zeros(len(opened))
        work.spend(8 * each * len(clients))
        taken[sites], rows = values, place[clients]
        short = np.array(
            [n[rows] - b.select(rows).sums(taken) for n, b in zip(now, balls, strict=True)]
        )
        if not problem.scenarios:
            short[0, np.isin(clients, cover.row_key)] = 0
        clients, depth = clients[short[0] > least], short.clip(0).sum(axis=0)[short[0] > least]
        worst = worst_of_each(cell[clients], depth)
        keys.append(base + clients[worst])
        badness.append(depth[worst])
    return np.concatenate(keys)[np.argsort(-np.concatenate(badness), kind="stable")]


def _lists(builder: CoverBuilder) -> Iterator[tuple[int, Indices]]:
    """For each scenario, the key that client 0 would have in it, and its clients."""
    for scenario in range(builder.clients.length):
        yield scenario * len(builder.problem.clients), builder.clients.at(scenario).astype(np.int64)


def _by_scenario(
    builder: CoverBuilder, cover: Cover, values: Floats | Mask
) -> Iterator[tuple[Indices, Floats]]:
    """For each scenario, the sites of the options that have a value, and their values."""
    options = np.flatnonzero(values if builder.scenarios else values[:0])
    scenario, sites = np.divmod(cover.option_key[options], len(cover.site_cost))
    edges = np.searchsorted(scenario, np.arange(1, builder.clients.length))
    return zip(np.split(sites, edges), np.split(values[options] * 1.0, edges), strict=True)
