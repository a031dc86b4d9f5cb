"""Deciding one radius and budget exactly, by branch and bound on the first-order LP.

A node is closed only by weak duality, by a row that nothing can cover, or by the rules. It
branches where cost × y × (1 − y) is largest, which is nearly always on a stage-I site. One such
choice moves every scenario at once, so the trees are small. A site with near twins is branched
on with them: none of them opens, or at least one does.
"""

from collections.abc import Generator
from typing import Final, NamedTuple

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Indices, Mask
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.tolerance import ceiling
from stagecover.plugins.auto.dual.cuts import ConstraintPool
from stagecover.plugins.auto.dual.evidence import NO_LOG, Log
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.solution import CoverSolution, with_recourse
from stagecover.plugins.auto.standards.leaves import judged
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.standards.tail import halves

MOST_ADVANCES: Final = 12
BAND_ROUNDS: Final = 3
"""The rounds of cuts for each band of the value at risk."""
LIKENESS: Final = 0.5
CLUSTER: Final = 0.65
"""A cluster's sites share this much of their clients with its first, and are at most this open."""


@frozen(eq=False)
class Fixings:
    """What the choices on the way to a node have opened and taken, and the budget that is left."""

    opened: Mask
    option_keys: Indices
    left: float

    def adding(self, solution: CoverSolution) -> "Fixings":
        keys = np.append(self.option_keys, solution.cover.option_key[solution.taken])
        return Fixings(self.opened | solution.opened, keys, self.left - solution.cost)


class Side(NamedTuple):
    """One branch: the columns that it may and must have, and stage-I sites that it needs one of."""

    usable: Mask
    needed: Mask
    one_of: Indices | None = None
    log: Log = NO_LOG


def fixable(relaxation: CoverLP, budget: float) -> tuple[Mask, Mask]:
    """The columns that a solution within `budget` may have, and those that it must have.

    To go against a column's reduced cost adds that much to the bound.
    """
    reduced = np.concatenate(relaxation.reduced_costs(*relaxation.proof))
    slack = budget - relaxation.bound
    return reduced <= slack, reduced < -slack


def branch(
    root: CoverLP,
    budget: float,
    pool: ConstraintPool,
    work: WorkLimit,
    unbound: Mask | None = None,
    log: Log = NO_LOG,
) -> Generator[None, None, CoverSolution | ServiceSolution | bool]:
    """Yields at each node. Returns a solution within `budget`, or whether it proved there is none.

    With `unbound`, the sites that no constraint bears on, each node drops those that are dominated.
    """
    site_count, form = len(root.opened), root.form if isinstance(root, ServiceLP) else None
    start = Fixings(np.zeros(site_count, np.bool_), np.empty(0, np.int64), ceiling(budget))
    usable, needed = fixable(root, start.left)
    if form is not None:
        needed[:site_count] |= form.builder.free
    log = log.cutting(root)
    log.bounded(root)
    stack = [(root, start, Side(usable, needed, None, *log.children(root.cover)))]
    while stack:
        yield
        parent, fixed, (usable, needed, one_of, log) = stack.pop()
        work.spend((10 if form is None else 30) * parent.cover.entries)
        cover = parent.cover if one_of is None else parent.cover.requiring(one_of)
        log = log if one_of is None else log.requiring(cover)
        choice = CoverSolution(cover, needed[:site_count], needed[site_count:])
        if (fixed := fixed.adding(choice)).left < 0:
            continue
        if not pool.allow(fixed.opened):
            pool.separate(fixed.opened * 1.0)
            continue
        if (uncovered := choice.uncovered_rows()).any() or form is not None:
            limits = pool.limits.after(fixed.opened)
            sites = usable[:site_count] & limits.admitted()
            if unbound is not None:
                sites &= cover.undominated(uncovered, sites & unbound) | ~unbound
            cover = cover.given(choice.opened, choice.taken, sites, usable[site_count:])
            if not cover.coverable:
                continue
            node = CoverLP(cover, limits, parent)
            exceeds = _exceeds(node, fixed.left, work)
            log.bounded(node)
            if exceeds:
                continue
            if form is not None and not (cover.live_sites.any() or len(cover.option_cost)):
                answer = judged(form, fixed.opened, fixed.option_keys, budget)
                # Under capacities, a site that no row of the LP needed may be what is missing.
                if answer or form.model.has_capacity:
                    return answer or False
                continue
            rounded = _rounded(node, work) if form is None else None
            whole = fixed.adding(rounded) if rounded else None
            if whole is None or whole.left < 0 or not pool.allow(whole.opened):
                stack += [(node, fixed, side) for side in _sides(node, fixed.left, log)]
                continue
            fixed = whole
        taken = np.isin(root.cover.option_key, fixed.option_keys)
        return CoverSolution(root.cover, fixed.opened, taken)
    return True


def branch_on_tail(
    root: ServiceLP,
    budget: float,
    pool: ConstraintPool,
    work: WorkLimit,
    random: np.random.Generator,
    log: Log = NO_LOG,
) -> Generator[None, None, CoverSolution | ServiceSolution | bool]:
    """As `branch`, but first on the value at risk, if there is one. Each band gets its own cuts."""
    stack = [(root, root.band, log)]
    while stack:
        lp, band, log = stack.pop()
        for done in range((BAND_ROUNDS if lp.separable else 1) * (band != root.band)):
            yield
            work.spend(30 * lp.cover.entries)
            lp = (
                lp.tightened(random, work)
                if done
                else ServiceLP(lp.form, lp.limits, lp, None, band)
            )
            if _exceeds(lp, ceiling(budget), work, 4):
                log.cutting(lp, lp.proof[0]).bounded(lp)
                break
        else:
            if parts := halves(lp, band, budget):
                stack += [
                    (lp, *pair) for pair in zip(parts, log.bands(lp, parts[0].high), strict=True)
                ]
            else:
                answer = yield from branch(lp, budget, pool, work, log=log)
                if answer is not True:
                    return answer
    return True


def _exceeds(node: CoverLP, budget: float, work: WorkLimit, least: int = 2) -> bool:
    for count in range(MOST_ADVANCES):
        work.advance(node)
        if node.bound > budget:
            return True
        if count + 1 >= least and node.bound + 1.5 * abs(node.estimate - node.bound) < budget:
            break
    return False


def _rounded(node: CoverLP, work: WorkLimit) -> CoverSolution | None:
    """Where the LP has all but settled stage I: those sites, with a searched recourse."""
    cover, opened = node.cover, node.opened > 0.5
    if np.abs(node.opened - opened).max() > 0.1:
        return None
    if not (cover.stage1_sums(opened) + cover.options_of.sizes).all():
        return None
    work.spend(20 * cover.entries)
    return with_recourse(cover, opened)


def _sides(node: CoverLP, budget: float, log: Log) -> list[Side]:
    """Without the chosen column or cluster of sites, and with it."""
    cover, (usable, needed) = node.cover, fixable(node, budget)
    values, costs = node.values[: len(usable)], node.charges(node.duals, node.prices)[: len(usable)]
    live = cover.served_by.sizes > (0 if cover.terms is None else -1)
    free = usable & ~needed & np.append(cover.live_sites, live)
    if not free.any():
        return [Side(usable, needed, None, *log.children(cover))]
    best = int(np.where(free, costs * values * (1.001 - values), -1).argmax())
    chosen = np.arange(len(free)) == best
    sites = len(node.opened)
    twins = _cluster(node, best, free[:sites]) if best < sites else np.empty(0, np.intp)
    chosen[twins if len(twins) > 1 else best] = True
    without, within = log.children(cover, chosen)
    if len(twins) > 1:
        return [Side(usable & ~chosen, needed, None, without), Side(usable, needed, twins, within)]
    return [
        Side(usable & ~chosen, needed, None, without),
        Side(usable, needed | chosen, None, within),
    ]


def _cluster(node: CoverLP, site: int, free: Mask) -> Indices:
    """The sites most like this one, as many as the LP opens well under one of in all.

    To close one of many near twins proves nothing, as the LP opens the next.
    """
    cover = node.cover
    worth = cover.rows_of.sums(node.duals)
    worth += 0.1 * worth.sum() / max(1, len(worth)) + 1e-300
    own = np.zeros(len(worth))
    own[cover.clients_of.at(site)] = 1
    shared, whole = cover.clients_of.sums(worth * own), cover.clients_of.sums(worth)
    likeness = shared / (whole + whole[site] - shared + 1e-300)
    likeness[site] = 2
    order = np.flatnonzero(free & (likeness > LIKENESS))
    order = order[np.argsort(-likeness[order], kind="stable")]
    return np.sort(order[np.cumsum(node.opened[order]) <= CLUSTER])
