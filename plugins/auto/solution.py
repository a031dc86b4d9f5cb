"""A solution of one radius's cover: its repair, its move to another radius, and crossover."""

from typing import Final

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.setcover.model import Cover, carry
from stagecover.core.setcover.sets import Sets
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.plugins.auto.primal.annealing import Annealer
from stagecover.plugins.auto.set_cover import cheap_cover, components

EFFORT: Final = 2
"""Steps of local search for each row, when the recourse of a solution is worked out."""


@frozen(eq=False)
class CoverSolution:
    cover: Cover
    opened: Mask
    taken: Mask

    @property
    def cost(self) -> float:
        now = self.cover.site_cost[self.opened].sum()
        return float(now + self.cover.option_cost[self.taken].sum())

    def same_columns(self, other: "CoverSolution") -> bool:
        return np.array_equal(self.opened, other.opened) and np.array_equal(self.taken, other.taken)

    def uncovered_rows(self) -> Mask:
        now = self.cover.stage1_sums(self.opened)
        return np.asarray(now + self.cover.options_of.sums(self.taken) == 0)


def stage1_alone(cover: Cover, opened: Mask) -> CoverSolution:
    return CoverSolution(cover, opened, np.zeros(len(cover.option_cost), dtype=np.bool_))


def with_recourse(
    cover: Cover, opened: Mask, effort: float = EFFORT, seed: int = 0
) -> CoverSolution:
    """These sites, which reach every row that has no option, and a search for the options."""
    rows = np.flatnonzero(cover.stage1_sums(opened) == 0)
    taken = cheap_cover(cover.options_of.select(rows), cover.option_cost, effort, seed)
    return CoverSolution(cover, opened, taken)


def repaired(solution: CoverSolution, limits: SideConstraints, unbound: Mask) -> CoverSolution:
    """A full solution near `solution`. That must obey the limits, but may have uncovered rows."""
    cover, opened = solution.cover, solution.opened & solution.cover.live_sites
    # A row has no option only where some site without constraints does as well for less.
    stranded = (cover.stage1_sums(opened) == 0) & (cover.options_of.sizes == 0)
    if stranded.any():
        choices = cover.sites_of.select(np.unique(cover.client[stranded]), unbound)
        opened = opened | cheap_cover(choices, cover.site_cost, 0)
    state = Annealer.of(cover, limits, opened, solution.taken, 0)
    return CoverSolution(cover, state.opened, state.taken)


def moved(
    solution: CoverSolution, cover: Cover, balls: Sets, limits: SideConstraints, unbound: Mask
) -> CoverSolution:
    """`solution` on the cover of another radius.

    `balls` are those at that radius. A site that the new cover left out gives way to one that
    reaches all of its clients for no more.
    """
    opened, lost = solution.opened.copy(), solution.opened & ~cover.live_sites
    stand_ins = balls.select(np.unique(cover.row_key % balls.length), lost).transposed(len(lost))
    for site in np.flatnonzero(lost).tolist():
        clients = stand_ins.at(site)
        counts = np.bincount(cover.sites_of.select(clients).members, minlength=len(opened))
        prices = np.where((counts == len(clients)) & unbound, cover.site_cost, np.inf)
        opened[prices.argmin()] |= bool(len(clients) and np.isfinite(prices.min()))
    taken = carry(solution.cover.option_key, solution.taken, cover.option_key) > 0
    return repaired(CoverSolution(cover, opened, taken), limits, unbound)


def recombined(held: CoverSolution, other: CoverSolution, limits: SideConstraints) -> CoverSolution:
    """The cheaper of two solutions in each place where they differ independently of the rest.

    Columns that only one of them has are joined if they share a row that no common column covers.
    Either side of a joined group then covers all that group's rows.
    """
    cover, site_count = held.cover, len(held.opened)
    rows = np.flatnonzero(
        CoverSolution(cover, held.opened & other.opened, held.taken & other.taken).uncovered_rows()
    )
    mine, theirs = (np.concatenate([each.opened, each.taken]) for each in (held, other))
    differ = mine != theirs
    group = components(flat_rows(cover, rows, differ), len(differ))[differ]
    sign = np.where(theirs[differ], 1.0, -1.0)
    change = sign * flat_costs(cover)[differ]
    names, group = np.unique(group, return_inverse=True)
    changes, columns = np.bincount(group, change, len(names)) * 1.0, np.flatnonzero(differ)
    wanted = changes <= 0
    if len(limits.room):
        sites = columns < site_count
        load = limits.matrix[:, columns[sites]] * sign[sites]
        by_group = Sets.singles(group[sites]).matrix(len(names))
        wanted = _affordable(changes, (load @ by_group).toarray().T, limits.after(held.opened).room)
    mine[columns[wanted[group]]] ^= True
    return CoverSolution(cover, mine[:site_count], mine[site_count:])


def _affordable(changes: Floats, loads: Floats, room: Floats) -> Mask:
    """Groups to swap within the limits: all, less those that gain nothing and can be spared."""
    together = changes.sum() <= 0 and bool((loads.sum(axis=0) <= room).all())
    wanted = np.full(len(changes), together)
    left = room - loads[wanted].sum(axis=0)
    for group in np.argsort(-np.abs(changes), kind="stable").tolist() * 2:
        if wanted[group] != (changes[group] <= 0):
            after = left + loads[group] if wanted[group] else left - loads[group]
            if (after >= 0).all():
                wanted[group], left = not wanted[group], after
    return wanted


def flat_costs(cover: Cover) -> Floats:
    """Written out, the cover has the sites and then the options as its columns."""
    return np.concatenate([cover.site_cost, cover.option_cost])


def flat_rows(cover: Cover, rows: Indices, columns: Mask) -> Sets:
    """For each of `rows`, those of `columns` that cover it."""
    site_count = len(cover.site_cost)
    kept = cover.sites_of.select(np.arange(cover.sites_of.length), columns[:site_count])
    later = cover.options_of.select(rows, columns[site_count:])
    return kept.select(cover.client[rows]).beside(later, site_count)
