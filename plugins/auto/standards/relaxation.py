"""The LP of a standard with its cuts, which it takes along from one radius to the next."""

from typing import Final

import numpy as np
from scipy import sparse

from stagecover.core import Indices
from stagecover.core.setcover.model import carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.core.setcover.terms import Matrix, Rows, Terms
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.standards.hall import HallRows, Point, Rounded, broken_rows, rows_for
from stagecover.plugins.auto.standards.keys import BACKUP_KEY, CUT_KEY, LINK_KEY
from stagecover.plugins.auto.standards.model import interchangeable
from stagecover.plugins.auto.standards.rows import Formulation, backup_rows, link_rows, places
from stagecover.plugins.auto.standards.tail import Band, within

SEPARATION: Final = 150
"""A round of cuts takes about as long as this many passes."""
LEAST_PAIRS: Final = 150
"""HiGHS decides a smaller model sooner than one round of cuts is found."""
FEW_PAIRS: Final = 100_000
"""Hall's rows tighten a share only where scenarios need few sites, as in a model this small."""


class ServiceLP(CoverLP):
    def __init__(
        self,
        form: Formulation,
        limits: SideConstraints,
        start: CoverLP | None,
        more: HallRows | None = None,
        band: Band = Band(),  # noqa: B008
    ) -> None:
        """With the cuts that `start` uses, and `more`."""
        terms = form.cover.terms
        assert terms is not None
        self.form, self.sets = form, sparse.csr_array((0, len(form.row_key)))
        """For each of Hall's rows that it has, the set of the model's rows."""
        self.roundings: list[Rounded] = []
        self.band = band
        terms = terms if band == Band() else within(terms, band)
        if isinstance(start, ServiceLP):
            terms = self._with_cuts(terms, start, more)
        super().__init__(form.cover._replace(terms=terms), limits, start)

    def _with_cuts(self, terms: Terms, start: "ServiceLP", more: HallRows | None) -> Terms:
        form, old = self.form, start.cover.terms
        assert old is not None
        if not interchangeable(form.service.standard):
            options = form.cover.option_key
            on = start.opened[options % len(start.opened)]
            on += carry(start.cover.option_key, start.taken, options)
            linked = np.flatnonzero(
                (on > 1.02) | (carry(old.row_key, start.duals, LINK_KEY + options) > 0)
            )
            terms = terms.adding(link_rows(form, linked, LINK_KEY + options[linked]))
        if form.model.cover > 1 and form.service.standard.share is not None and len(form.row_key):
            terms = terms.adding(self._backups(start, old))
        cuts = np.flatnonzero(old.row_key >= CUT_KEY)
        used = np.flatnonzero(start.duals[cuts] > 0)
        if len(used) and start.form is form:
            self.sets, terms = start.sets[used], terms.adding(old.rows(cuts[used]))
            self.roundings = [start.roundings[at] for at in used]
        elif len(used):
            sets, kept = _on_rows(start.sets[used], places(form.row_key, start.form.row_key), form)
            found = rows_for(form.model, sets, Point(*form.point(start)), np.random.default_rng(0))
            self.sets, self.roundings = sets, found.roundings
            terms = terms.adding(form.cuts(*found[1:4], old.row_key[cuts[used[kept]]]))
        if more is not None:
            keys = old.row_key.max(initial=CUT_KEY) + 1 + np.arange(len(more.sides))
            self.sets = sparse.csr_array(sparse.vstack([self.sets, more.sets]))
            self.roundings = self.roundings + more.roundings
            terms = terms.adding(form.cuts(*more[1:4], keys))
        return terms

    def _backups(self, start: CoverLP, old: Terms) -> Rows:
        """Those of `backup_rows` that `start` uses or breaks."""
        form, sites = self.form, len(start.opened)
        on, unserved = form.point(start)
        slot, most = form.slots_of.cheapest(-on)
        short = (form.model.cover - 1) * (1 - unserved) - form.slots_of.sums(on) - most
        broken = np.flatnonzero((slot >= 0) & (short > 0.03))
        used = old.row_key[
            (old.row_key >= BACKUP_KEY) & (old.row_key < CUT_KEY) & (start.duals > 0)
        ]
        pairs = np.union1d(
            used - BACKUP_KEY, form.row_key[broken] * sites + form.model.site[slot[broken]]
        )
        rows = places(form.row_key, pairs // sites)
        slots = places(form.slot_key, form.model.row_scenario[rows] * sites + pairs % sites)
        kept = (rows >= 0) & (slots >= 0)
        return backup_rows(form, rows[kept], slots[kept], BACKUP_KEY + pairs[kept])

    @property
    def separable(self) -> bool:
        """Whether the standard has any cuts."""
        return len(self.form.row_key) > 0 and (self._hall or self.form.model.cover > 1)

    @property
    def _hall(self) -> bool:
        model, pairs = self.form.model, len(self.form.model.rows_of.members)
        shared = self.form.service.standard.share is not None and pairs <= FEW_PAIRS
        return (pairs > LEAST_PAIRS or self.form.certified) and (model.has_capacity or shared)

    def tightened(self, random: np.random.Generator, work: WorkLimit) -> "ServiceLP":
        """With the cuts that its point breaks, and without those that it does not use."""
        form, more = self.form, None
        work.spend(30 * self.cover.entries)
        if self._hall:
            work.spend(SEPARATION * (self.cover.entries + 50_000))
            more = broken_rows(form.model, Point(*form.point(self)), random)
        return ServiceLP(form, self.limits, self, more, self.band)


def _on_rows(sets: Matrix, rows: Indices, form: Formulation) -> tuple[Matrix, Indices]:
    """The sets in another model, where their rows are at `rows` or -1, and which are left."""
    pairs, shape = sets.tocoo(), (sets.shape[0], len(form.row_key))
    there = rows[pairs.col] >= 0
    sets = sparse.csr_array((pairs.data[there], (pairs.row[there], rows[pairs.col[there]])), shape)
    kept = np.flatnonzero(np.diff(sets.indptr))
    return sets[kept], kept
