"""Recentring: the smallest radius for open sites that may each move only a little.

A solution of a master fits its rows, and leaves holes between them. Here only the sites near the
open ones compete, so the few rows that close the holes are soon found, and cost little to hold.
"""

from collections.abc import Iterator
from typing import Final

import numpy as np

from stagecover.core import Balls, Floats, Indices, Problem
from stagecover.core.setcover.sets import Sets, unsigned
from stagecover.core.tolerance import BALL, ceiling, fits
from stagecover.plugins.auto.master.cells import worst_of_each
from stagecover.plugins.auto.primal.row_weighting import RowWeighting
from stagecover.plugins.auto.scheduler import WorkLimit

NEIGHBOURS: Final = 50
"""How many places each open site may move to."""
FARTHEST: Final = 8
LEEWAY: Final = 0.15
"""They reach this many of its farthest clients, within the radius and at most this share more."""
STEPS: Final = 15
"""Of row weighting for each open site, before a radius is given up."""
LONGEST: Final = 0.08
FINEST: Final = 0.0005
"""A stride is the share of the radius that the next plan should save."""
HOPELESS: Final = 4
"""It stops once this many strides would not reach the radius to beat."""


def recentred(
    problem: Problem,
    sites: Indices,
    cell: Indices,
    budget: float,
    to_beat: float,
    random: np.random.Generator,
    work: WorkLimit,
) -> Iterator[tuple[Indices, float]]:
    """Ever better sites within the budget that serve every client in stage I, with their radius."""
    clients, cost = problem.demand, problem.sites.cost
    work.spend(100 * len(clients))
    owner, lengths = problem.nearest(sites, clients)
    radius = float(lengths.max(initial=0))
    if not fits(cost[sites].sum(), budget):  # Fewer sites must reach farther at first.
        radius *= 1 + LEEWAY
    stride = min(max(0.02, (1 - to_beat / radius) / 2), LONGEST) if 0 < radius < np.inf else 0.0
    while stride > FINEST and 0 < radius * (1 - HOPELESS * stride) < to_beat:
        spare = problem.closest[0][clients[worst_of_each(owner, lengths)]]
        if len(spare := spare[cost[sites].sum() + np.cumsum(cost[spare]) <= ceiling(budget)]):
            sites = np.union1d(sites, spare)
            owner, lengths = problem.nearest(sites, clients)
            radius = float(lengths.max())
        rows = worst_of_each(cell[clients], lengths)
        near = _neighbours(
            problem,
            clients[rows],
            owner[rows],
            lengths[rows],
            min(LEEWAY, 8 * stride),
            random,
            work,
        )
        near = np.union1d(near, sites)
        balls = problem.balls_of(clients[rows], radius, near)
        trial, aim, improved = sites, radius * (1 - stride), False
        while (found := _cover(balls, aim, trial, problem, budget, random, work)) is not None:
            work.spend(100 * len(clients))
            trial, (its_owner, its_lengths) = found, problem.nearest(found, clients)
            if (reach := float(its_lengths.max())) < radius:
                sites, owner, lengths, radius, improved = trial, its_owner, its_lengths, reach, True
            if reach <= aim * (1 + 2 * BALL) or (improved and reach <= aim * (1 + stride / 3)):
                break
            rim = np.flatnonzero(its_lengths > 0.98 * aim)
            fresh = clients[rim[worst_of_each(cell[clients[rim]], its_lengths[rim])]]
            balls = Balls.stack([balls, problem.balls_of(fresh, radius, near)], len(cost))
        stride = stride / 2 if found is None else min(1.3 * stride, LONGEST)
        if improved or len(spare):
            yield sites, radius


def _neighbours(
    problem: Problem,
    clients: Indices,
    owner: Indices,
    lengths: Floats,
    leeway: float,
    random: np.random.Generator,
    work: WorkLimit,
) -> Indices:
    """For each open site, some of those that would serve its farthest clients nearly as well."""
    order = np.argsort(owner, kind="stable")
    order = order[np.arange(len(order)) - np.searchsorted(owner[order], owner[order]) < FARTHEST]
    near, cost = problem.balls_of(clients[order], lengths.max() * (1 + leeway)), problem.sites.cost
    work.spend(40 * len(near.sites))
    pairs, counts = np.unique(owner[order][near.rows] * len(cost) + near.sites, return_counts=True)
    movers, sites = np.divmod(pairs, len(cost))
    whole = counts == np.bincount(owner[order])[movers]
    movers, sites = movers[whole], sites[whole]
    dearer = np.maximum(0, cost[sites] - cost[movers]) / np.where(cost[movers] > 0, cost[movers], 1)
    order = np.lexsort((random.random(len(sites)) + 5 * dearer, movers))
    return np.asarray(
        sites[order[np.arange(len(order)) - np.searchsorted(movers, movers) < NEIGHBOURS]]
    )


def _cover(
    balls: Balls,
    radius: float,
    start: Indices,
    problem: Problem,
    budget: float,
    random: np.random.Generator,
    work: WorkLimit,
) -> Indices | None:
    """Sites within the budget that reach these balls at this radius, from a short search."""
    balls = balls.keep(balls.distances <= radius * (1 + BALL))
    if not balls.sizes.all():
        return None
    offered, members = np.unique(balls.sites, return_inverse=True)
    columns_of, cost = Sets.of(balls.indptr, members), problem.sites.cost[offered]
    search = RowWeighting.on(columns_of, cost, np.isin(offered, start))
    columns = unsigned(np.arange(len(cost)))
    search.begin(
        unsigned(np.arange(len(balls))), columns, int(random.integers(2**31)), ceiling(budget)
    )
    each = 3 * float(search.rows_of.sizes @ search.rows_of.sizes) / len(balls)
    for _ in range(STEPS):
        work.spend(len(start) * each)
        if search.advance(columns, len(start)) <= ceiling(budget):
            return offered[search.best]
    return None
