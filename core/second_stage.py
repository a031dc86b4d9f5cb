"""The second-stage problem: sites that complete an open set so that one scenario is served."""

import math
import time
from typing import Any, Final

import numpy as np

from stagecover.core.arrays import Floats, Indices, index_set
from stagecover.core.distances import Balls
from stagecover.core.lp.builder import ENTRY_BYTES, ENTRY_SECONDS, ProgramBuilder
from stagecover.core.memory import reserve
from stagecover.core.run import checkpoint
from stagecover.core.service.requirement import Requirement
from stagecover.core.service.rows import add_rows

MOST_NODES: Final = 500
"""Beyond set cover, branch and bound stops here. A count keeps the answer repeatable."""


def greedy_cover(balls: Balls, prices: Floats) -> Indices:
    """Chvátal's greedy set cover: take the site with the lowest price per row newly reached."""
    waiting, chosen = (balls.sizes > 0).astype(np.float64), []
    by_site = balls.matrix.T.tocsr()
    while waiting.any():
        checkpoint()
        site = _best_buy(np.asarray(by_site @ waiting), prices)
        waiting[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = 0
        chosen.append(site)
    return index_set(chosen)


def _best_buy(gains: Floats, prices: Floats) -> int:
    useful = np.flatnonzero(gains > 0)
    return int(useful[np.lexsort((-gains[useful], prices[useful] / gains[useful]))[0]])


def greedy_sites(need: Requirement, is_open: Indices, prices: Floats) -> Indices:
    """Chvátal's rule for any standard: first for the clients' cover, and then for capacity."""
    balls, standard = need.balls, need.standard
    if standard.is_set_cover:
        return greedy_cover(balls.unreached(is_open), prices)
    closed, by_site = np.ones(len(prices)), balls.matrix.T
    closed[is_open] = 0
    weights = (balls.sizes >= standard.cover) * (1.0 if standard.share is None else need.demand)
    while not need.met(sites := np.flatnonzero(closed == 0)):
        checkpoint()
        lacking = np.maximum(0, standard.cover - need.balls.among(sites).sizes)
        gains = by_site @ (weights / np.maximum(lacking, 1) * (lacking > 0))
        if standard.capacity is not None and not (standard.share is None and gains.any()):
            trips, flows = need.flows(sites)
            waiting = np.maximum(0, need.demand - np.bincount(trips.rows, flows, len(balls)))
            # Whoever shares a site with a waiting client could make room for it.
            crowded = balls.matrix @ ((by_site @ waiting > 0) * (1 - closed)) > 0
            wanted = by_site @ waiting + 0.1 * np.minimum(
                by_site @ (crowded * need.demand), waiting.sum()
            )
            gains = np.minimum(standard.capacity, wanted) + 1e-9 * gains
        if standard.share is not None:
            gains = np.minimum(gains, max(need.needed - need.served(sites), 1e-9 * need.total))
        if not (gains * closed).any():
            return np.setdiff1d(need.offered, is_open)
        closed[_best_buy(gains * closed, prices)] = 0
    return np.setdiff1d(sites, is_open)


def cheapest_sites(
    need: Requirement, is_open: Indices, prices: Floats, seconds: float = math.inf
) -> tuple[Indices, bool]:
    """The cheapest sites to add, for a need that can be met, and whether `seconds` sufficed."""
    from stagecover.core.lp.highs import solve_directly  # `respond` often needs no LP solver

    options: dict[str, Any] = {"mip_max_nodes": MOST_NODES}
    if need.standard.is_set_cover:
        rows, options = np.flatnonzero(~need.balls.reached(is_open)), {}
        need = Requirement(need.balls.take(rows), need.demand[rows], need.standard)
        if len(rows) <= 1:
            return need.balls.cheapest(prices)[0], True
    if need.met(is_open):
        return np.empty(0, np.intp), True
    reserve(len(need.balls.sites), "entries of one scenario's program", ENTRY_BYTES, ENTRY_SECONDS)
    builder, offered, variables = ProgramBuilder(), need.offered, np.empty(len(prices), np.intp)
    given = np.isin(offered, is_open)
    variables[offered] = builder.add_variables(len(offered), lower=given)
    builder.add_cost(variables[offered], np.where(given, 0, prices[offered]))
    add_rows(builder, need, [variables])
    program, started = builder.build(), time.monotonic()
    while True:
        values = solve_directly(
            program, max(0, seconds - (time.monotonic() - started)), **options
        ).values
        sites = (
            greedy_sites(need, is_open, prices)
            if values is None
            else offered[values[: len(offered)] > 0.5]
        )
        if values is None or need.met(sites):
            return need.trimmed(is_open, sites, prices), time.monotonic() - started < seconds
        program = program.with_cut(variables[need.missing(sites)], 1)
