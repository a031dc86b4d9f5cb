"""Each standard's part of the LP.

With o for "the slot is on" and z for the share of a row's demand d that goes unserved:

    Backup cover   Σ o ≥ k for each row, and a site opens in one stage only
    Share          Σ o + k z ≥ k for each row, and Σ d z ≤ spare for each scenario

The tail has its rows in `tail.py`, and capacities have only the cuts of `hall.py`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Final

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from stagecover.core import Floats, Indices, Mask
from stagecover.core.risk import RiskMeasure
from stagecover.core.service import Service
from stagecover.core.setcover.model import Cover, CoverBuilder, Later, assemble, carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.sets import Sets
from stagecover.core.setcover.terms import Matrix, Rows, Terms
from stagecover.plugins.auto.standards.keys import SHARE_KEY
from stagecover.plugins.auto.standards.model import ServiceModel, whole_model
from stagecover.plugins.auto.standards.tail import with_tail

CUT_WEIGHT: Final = 0.3
"""A cut's dual is guessed to be this share of the cost of meeting it with its best slot."""


@frozen(eq=False, slots=False)
class Formulation:
    """A model and its LP."""

    builder: CoverBuilder
    service: Service
    radius: float
    model: ServiceModel
    risk: RiskMeasure
    cover: Cover
    """It has every row and option of the model."""
    worth: Floats
    """About what each slot adds to the cost, in whichever stage is cheaper."""
    certified: bool = False
    """Whether a certificate is wanted, for which an answer from HiGHS is of no use."""

    @property
    def row_key(self) -> Indices:
        return self.cover.row_key

    @cached_property
    def slot_key(self) -> Indices:
        return self.model.scenario.astype(np.int64) * len(self.cover.site_cost) + self.model.site

    @cached_property
    def slots_of(self) -> Sets:
        return self.model.rows_of.transposed(len(self.row_key))

    def point(self, lp: CoverLP) -> tuple[Floats, Floats]:
        """How far the LP turns each slot on, and leaves each row unserved."""
        assert lp.cover.terms is not None
        on = np.maximum(lp.opened, self.builder.free)[self.model.site]
        on += carry(lp.cover.option_key, lp.taken, self.slot_key)
        own = lp.cover.terms.column_key
        return on, carry(own, lp.values[len(lp.values) - len(own) :], self.row_key)

    def cuts(self, slots: Matrix, rows: Matrix, sides: Floats, keys: Indices) -> Rows:
        """Rows with these entries for slots and for shortfalls."""
        cover, site = self.cover, self.model.site.astype(np.intp)
        assert cover.terms is not None
        now = slots @ _picker(np.where(cover.live_sites[site], site, -1), len(cover.site_cost))
        later = slots @ _picker(places(cover.option_key, self.slot_key), len(cover.option_key))
        own = cover.terms.column_key
        matrix = sparse.hstack([now, later, rows @ _picker(places(own, self.row_key), len(own))])
        usable = (self.worth[slots.indices] > 0) & (slots.data > 0)
        ratio = np.where(usable, self.worth[slots.indices] / np.maximum(slots.data, 1e-9), np.inf)
        least = Sets.of(slots.indptr, np.arange(slots.nnz)).least(ratio)
        return Rows(
            sparse.csr_array(matrix), sides, CUT_WEIGHT * np.nan_to_num(least, posinf=0), keys
        )


def places(keys: Indices, wanted: Indices) -> Indices:
    """Where each of `wanted` is among the sorted `keys`, or -1."""
    return carry(keys, np.arange(1.0, len(keys) + 1), wanted).astype(np.intp) - 1


def _picker(columns: Indices, width: int) -> Matrix:
    """A matrix with a 1 in each row's column, or nothing for a column of -1."""
    rows = np.flatnonzero(columns >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))


def formulate(
    builder: CoverBuilder,
    service: Service,
    radius: float,
    kept: Mask,
    spend: Callable[[float], object],
) -> Formulation:
    """At this radius. The `kept` sites may open in stage I, even if they are dominated."""
    problem, standard = builder.problem, service.standard
    near, cost = problem.balls(radius), np.array(problem.sites.cost)
    rows, stage1, model = whole_model(
        builder, service, Sets.of(near.indptr, near.sites), kept, spend
    )
    risk, options = RiskMeasure.over(builder.scenarios, standard.tail), model.price < np.inf
    price = np.where(options, model.price, 0)
    expected = risk.probabilities[model.scenario] * price
    later = Later(
        model.rows_of.select(np.flatnonzero(options)),
        expected[options] * (risk.tail == 1),
        (model.scenario.astype(np.int64) * len(cost) + model.site)[options],
    )
    keys = rows.scenario * len(problem.clients) + rows.client
    cover = assemble(cost, rows.balls, stage1, rows.ball, keys, later)
    shared = cost[model.site] / np.bincount(model.site)[model.site]
    # A cheap site under a limit says little of a slot's worth, since the limit has a price.
    shared[options & ~builder.unbound[model.site]] = np.inf
    worth = np.minimum(shared, np.where(expected > 0, expected, np.inf))
    worth[np.isinf(worth)] = 0
    weight = model.rows_of.transposed(len(keys)).least(np.where(worth > 0, worth, np.inf))
    weight[np.isinf(weight)] = worth.mean() if len(worth) else 0
    terms = Terms(
        sparse.csr_array((len(keys), len(cost) + len(later.cost))),
        np.full(len(keys), float(standard.cover)),
        weight,
        cover.row_key,
        np.empty(0),
        np.empty(0),
        np.empty(0, np.int64),
    )
    if standard.share is not None:
        terms = _with_share(terms, model)
    if risk.tail < 1 and options.any():
        terms = with_tail(terms, model, risk)
    return Formulation(builder, service, radius, model, risk, cover._replace(terms=terms), worth)


def spare_left(model: ServiceModel) -> Floats:
    """Rows that no sites can cover take their part of each scenario's spare demand first."""
    lost = model.weight * (model.degree < model.cover)
    return np.asarray(model.spare - np.bincount(model.row_scenario, lost, len(model.spare)))


def _with_share(terms: Terms, model: ServiceModel) -> Terms:
    """A row heavier than the spare demand must be covered, though it may be served in part."""
    scenario, count, first = model.row_scenario, len(model.spare), terms.matrix.shape[1]
    lost, spare = model.degree < model.cover, spare_left(model)
    part = np.where(lost, 0, model.weight / np.maximum(spare[scenario], 1e-30 * model.weight))
    optional = part <= 1
    rows = np.flatnonzero(optional | bool(len(model.demand)))
    at = rows, np.arange(len(rows))
    entries = sparse.csr_array((model.cover * 1.0 * optional[rows], at), (len(part), len(rows)))
    entries.eliminate_zeros()
    upper = 1 / np.maximum(part[rows], 1)
    terms = terms.with_columns(entries, np.zeros(len(rows)), upper, terms.row_key[rows])
    # The price of the spare demand is guessed from the row at which the lightest would use it up.
    ratio = np.where(lost, 0, terms.weight / np.maximum(part, 1e-30))
    order = np.lexsort((-ratio, scenario))
    used = np.cumsum(np.minimum(part[order], 1))
    last = np.searchsorted(used, np.append(0, used)[model.first_row[:-1]] + 1)
    price = 0.5 * np.append(ratio[order], 0)[np.minimum(last, model.first_row[1:] - 1)]
    weight = np.where(lost, terms.weight, np.minimum(terms.weight, 2 * price[scenario] * part))
    spends = scenario[rows], first + np.arange(len(rows))
    matrix = sparse.csr_array((-np.minimum(part[rows], 1e9), spends), (count, first + len(rows)))
    matrix.eliminate_zeros()
    keys = SHARE_KEY + np.arange(count)
    return evolve(terms, weight=weight).adding(Rows(matrix, -np.ones(count), price, keys))


def link_rows(form: Formulation, options: Indices, keys: Indices) -> Rows:
    """For each of these options, that its site opens in one stage only."""
    cover, sites = form.cover, len(form.cover.site_cost)
    assert cover.terms is not None
    columns = np.column_stack([cover.option_key[options] % sites, sites + options]).ravel()
    entries = -np.ones(len(columns)), columns, 2 * np.arange(len(options) + 1)
    matrix = sparse.csr_array(entries, (len(options), cover.terms.matrix.shape[1]))
    weight = CUT_WEIGHT * form.worth[form.model.price < np.inf][options]
    return Rows(matrix, -np.ones(len(options)), weight, keys)


def backup_rows(form: Formulation, rows: Indices, slots: Indices, keys: Indices) -> Rows:
    """For each row and one of its slots: the row is unserved, or has k − 1 of its other sites.

    Without these, one site counts as half of the service that takes two.
    """
    model, each = form.model, np.arange(len(rows))
    entries, others = form.slots_of.select(rows).matrix(len(model.site)), model.cover - 1.0
    entries.data[entries.indices == np.repeat(slots, np.diff(entries.indptr))] = 0
    entries.eliminate_zeros()
    unserved = sparse.csr_array(
        (np.full(len(rows), others), (each, rows)), (len(rows), len(model.weight))
    )
    return form.cuts(entries, unserved, np.full(len(rows), others), keys)
