"""Thinning the sites where balls are large. Any subset of the sites gives a true plan."""

from typing import Final

import numpy as np

from stagecover.core import Floats, Indices, Mask
from stagecover.core.arrays import spread
from stagecover.core.setcover.model import Cover
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.sets import Sets

RANDOM_SITES: Final = 30
"""A ball keeps about this many of its sites at random."""
TWINS: Final = 24
"""And this many are kept near each open site, from the nearest to some way off."""


def random_sites(balls: Sets, cost: Floats, random: np.random.Generator) -> Mask:
    """Sites that are evenly spread, however they crowd, and each ball's cheapest."""
    sizes = balls.sizes
    filled = np.flatnonzero(sizes)
    some = balls.select(spread(filled, max(200, int(500_000 / sizes[filled].mean()))))
    shares = np.repeat(1 / some.sizes, some.sizes)
    count, total = (np.bincount(some.members, each, len(cost)) for each in (None, shares))
    chance = np.where(count > 0, total / np.maximum(count, 1), 1 / sizes[filled].mean())
    kept = random.random(len(cost)) < RANDOM_SITES * chance
    rank = np.empty(len(cost))
    order = np.lexsort((random.random(len(cost)), cost))
    rank[order] = np.arange(len(cost))
    kept[order[balls.least(rank)[filled].astype(np.intp)]] = True
    return kept


def twins(balls: Sets, opened: Mask, cost: Floats, random: np.random.Generator) -> Indices:
    """Sites that reach most of those whom an open one alone reaches, and cost little more."""
    alone = balls.only(balls.sums(opened) == 1, opened).transposed(len(opened))
    found = [np.empty(0, np.intp)]
    for site in np.flatnonzero(alone.sizes).tolist():
        near, shared = np.unique(
            balls.select(spread(alone.at(site), 200)).members, return_counts=True
        )
        dearer = np.maximum(cost[near] - cost[site], 0) / (cost[site] or 1)
        order = np.argsort(random.random(len(near)) / 1e3 + dearer - shared / shared.max())
        # Ranks that are even in their logarithm give a few twins at each distance.
        found.append(near[order[(max(1, len(near) / 8) ** random.random(TWINS)).astype(int) - 1]])
    return np.concatenate(found)


def sites_of_columns(cover: Cover, sites: Mask, options: Mask, penalties: bool) -> Mask:
    """The sites of these columns, in either stage. An option that is a penalty has none."""
    used = sites.copy()
    if not penalties:
        used[cover.option_key[options] % len(sites)] = True
    return used


def entering(priced: CoverLP) -> tuple[Mask, Mask]:
    """For each row, the site and the option that the duals overpay most, if any."""
    cover, found = priced.cover, []
    reduced = priced.reduced_costs(priced.duals, priced.prices)
    for columns, each in zip((cover.sites_of, cover.options_of), reduced, strict=True):
        overpaid = np.flatnonzero(each < 0)
        order = overpaid[np.argsort(each[overpaid], kind="stable")]
        rank, chosen = np.full(len(each), np.inf), np.zeros(len(each), dtype=np.bool_)
        rank[order] = np.arange(len(order))
        best = columns.least(rank)
        chosen[order[best[np.isfinite(best)].astype(np.intp)]] = True
        found.append(chosen)
    return found[0], found[1]
