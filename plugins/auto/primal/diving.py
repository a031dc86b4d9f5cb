"""LP diving: open the sites that it is surest of, solve again briefly, and repeat."""

from typing import Final

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.setcover.model import Cover
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.plugins.auto.dual.cuts import ConstraintPool
from stagecover.plugins.auto.scheduler import WorkLimit

SURE: Final = 0.95
UNLIKELY: Final = 0.25
"""A dive ends when no site is more open than this, and leaves the rest to the recourse."""


@frozen
class Dive:
    work: WorkLimit
    pool: ConstraintPool
    random: np.random.Generator
    batch: float = 0.2
    """The share of the LP's sites that is fixed between solves, beside those it is sure of."""
    noise: float = 0.3
    advances: int = 1

    def open_sites(self, relaxation: CoverLP, given: Mask) -> Mask:
        """Sites to open beside `given`, which the relaxation's limits already allow for."""
        opened = np.zeros_like(given)
        while True:
            cover, values = relaxation.cover, relaxation.opened
            live = cover.live_sites & relaxation.limits.admitted()
            if _ends(cover, values[live]):
                return opened
            scores = (values + 1e-6) * np.exp(self.noise * self.random.standard_normal(len(values)))
            scores[values > SURE] = np.inf
            order = np.flatnonzero(live & (values >= min(UNLIKELY, 0.5 * values[live].max())))
            order = order[np.argsort(-scores[order], kind="stable")]
            count = int((values > SURE).sum()) + max(1, int(self.batch * values.sum()))
            picked, refused = self.pick(
                cover, relaxation.limits, order, values, count, given | opened
            )
            opened |= picked
            self.work.spend(10 * cover.entries)
            limits, none = relaxation.limits.after(picked), cover.option_cost < 0
            rest = cover.given(picked, none, live & ~picked & ~refused & limits.admitted())
            if not rest.entries:
                return opened
            relaxation = CoverLP(rest, limits, relaxation)
            self.work.advance(relaxation, self.advances)

    def glance(self, relaxation: CoverLP) -> Mask:
        """Sites from one look at the LP."""
        values = relaxation.opened
        order = np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0.1)]
        return self.pick(
            relaxation.cover, relaxation.limits, order, values, len(values), values < 0
        )[0]

    def pick(
        self,
        cover: Cover,
        limits: SideConstraints,
        order: Indices,
        values: Floats,
        count: int,
        given: Mask,
    ) -> tuple[Mask, Mask]:
        """Up to `count` sites that do not compete for clients, and those that the rules refused."""
        picked, refused = np.zeros_like(given), np.zeros_like(given)
        claimed, room = np.zeros(cover.sites_of.length, dtype=np.bool_), limits.room.copy()
        chosen = np.flatnonzero(given).tolist()
        for site in order.tolist():
            clients = cover.clients_of.at(site)
            if values[site] <= SURE and claimed[clients].sum() > 0.1 * len(clients):
                continue
            rows, weights = limits.of_site(site)
            if (weights > room[rows]).any() or not self.pool.independent([*chosen, site]):
                refused[site] = True
                continue
            picked[site] = claimed[clients] = True
            room[rows] -= weights
            chosen.append(site)
            if (count := count - 1) == 0:
                break
        return picked, refused


def _ends(cover: Cover, values: Floats) -> bool:
    if cover.terms is None:
        return bool(values.max(initial=0) < UNLIKELY and cover.options_of.sizes.all())
    # What a standard lacks after the dive is left to its moves.
    return bool(values.sum() < 0.5 or values.max() < UNLIKELY / 3)
