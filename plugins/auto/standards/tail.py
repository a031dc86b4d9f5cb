"""The tail in the LP: Rockafellar and Uryasev's rows, and branching on the value at risk.

The CVaR is the least of t + Σ weight × e over all t, where e ≥ a scenario's stage II − t. The duals
of those rows are the scenarios' weights. The LP can spread a part of one site over every scenario,
and so keep t below the price of any. Within a *band* low ≤ t ≤ high, it cannot:

    e ≥ Σ (price − high)⁺ x      e + t ≥ low + Σ (price − low)⁺ x

and e + high ≥ Σ price × x can be rounded, which says how few sites fit under `high`.
"""

from typing import Final, NamedTuple

import numpy as np
from attrs import evolve
from scipy import sparse

from stagecover.core import Floats
from stagecover.core.risk import RiskMeasure
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.terms import Matrix, Rows, Terms
from stagecover.plugins.auto.standards.keys import BAND_KEY, TAIL_KEY
from stagecover.plugins.auto.standards.model import ServiceModel

NARROW: Final = 0.03
"""A band is not split below this width, in mean prices."""
WORTH: Final = 0.002
"""Nor if that would cut off less than this share of the LP's value."""
MARGIN: Final = 1e-9
"""A right side gives up this much, so that no rounding error can make a row false."""


class Band(NamedTuple):
    """In mean prices of an option, as t and e are."""

    low: float = 0.0
    high: float = np.inf


def with_tail(terms: Terms, model: ServiceModel, risk: RiskMeasure) -> Terms:
    """The last columns are then each scenario's e, and t."""
    options, count = model.price < np.inf, len(model.spare)
    price, scenario = model.price[options], model.scenario[options]
    unit = float(price.mean()) or 1.0
    first, most = (
        terms.matrix.shape[1] - len(terms.cost) - len(price),
        np.bincount(scenario, price / unit, count),
    )
    cost, keys = unit * np.append(risk.most_weight, 1), TAIL_KEY + np.arange(count + 1)
    terms = terms.with_columns(
        sparse.csr_array((len(terms.sides), count + 1)), cost, np.append(most, most.max()), keys
    )
    at = scenario, first + np.arange(len(price))
    spent = sparse.csr_array((price / unit, at), (count, terms.matrix.shape[1]))
    weight = 3 * unit * risk.probabilities
    return terms.adding(Rows(_rows(spent, 1.0), np.zeros(count), weight, keys[:-1]))


def _rows(spent: Matrix, at_risk: float) -> Matrix:
    """For each scenario, e + `at_risk` × t − `spent`."""
    count, width = spent.shape
    rows = np.arange(count)
    at = np.tile(rows, 2), np.append(width - count - 1 + rows, np.full(count, width - 1))
    matrix = sparse.csr_array(
        sparse.csr_array((np.repeat([1, at_risk], count), at), spent.shape) - spent
    )
    matrix.eliminate_zeros()
    return matrix


def _spent(terms: Terms) -> tuple[Matrix, Floats]:
    """Each scenario's prices, and the weight of its row."""
    rows = np.flatnonzero((terms.row_key >= TAIL_KEY) & (terms.row_key < BAND_KEY))
    return -terms.negative[rows], terms.weight[rows]


def _with_entries(matrix: Matrix, entries: Floats) -> Matrix:
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)


def divisors(terms: Terms, high: float) -> dict[int, float]:
    """Those by which the rows of a band are rounded, for each such kind of row."""
    tries = enumerate(np.quantile(_spent(terms)[0].data, [0.02, 0.3]).tolist(), 2)
    return {kind: divisor for kind, divisor in tries if 0 < divisor < high < 20 * divisor}


def within(terms: Terms, band: Band) -> Terms:
    """For terms that end with the tail's rows."""
    (spent, weight), (low, high) = _spent(terms), band
    price, count, parts = spent.data, spent.shape[0], []
    if low > 0:
        parts.append(
            (0, _rows(_with_entries(spent, np.maximum(price - low, 0)), 1.0), np.full(count, low))
        )
        alone = sparse.csr_array(([1.0], ([0], [spent.shape[1] - 1])), (1, spent.shape[1]))
        terms = terms.adding(
            Rows(alone, np.array([low]), weight.sum(keepdims=True), np.array([BAND_KEY]))
        )
    if high < np.inf:
        parts.append(
            (1, _rows(_with_entries(spent, np.maximum(price - high, 0)), 0.0), np.zeros(count))
        )
        for kind, divisor in divisors(terms, high).items():
            whole, part = divmod(high / divisor, 1)
            floors, rests = np.divmod(price / divisor, 1)
            entries = divisor * (floors * (1 - part) + np.maximum(rests - part, 0))
            sides = np.full(count, -whole * divisor * (1 - part))
            parts.append((kind, _rows(_with_entries(spent, entries), 0.0), sides))
    for kind, matrix, sides in parts:
        keys = BAND_KEY + 1 + kind * count + np.arange(count)
        terms = terms.adding(Rows(matrix, sides - MARGIN, weight, keys))
    return evolve(terms, upper=np.append(terms.upper[:-1], min(terms.upper[-1], high)))


def halves(lp: CoverLP, band: Band, budget: float) -> list[Band]:
    """The two parts of a band, if it is worth splitting at about the LP's t."""
    terms = lp.cover.terms
    if terms is None or not terms.cost.any():
        return []
    spent, low, high = _spent(terms)[0], band.low, min(band.high, budget / terms.cost[-1] + MARGIN)
    at_risk, count = float(lp.values[-1]), spent.shape[0]
    # What the rows of a band with no width would add to each e. A scenario's cheapest option
    # stands for the rounding.
    above = _with_entries(spent, np.maximum(spent.data - at_risk, 0)) @ lp.values
    taken = _with_entries(spent, np.ones(spent.nnz)) @ lp.values
    partly = (taken % 1 * (1 - taken % 1)) * (spent @ lp.values > 0.9 * at_risk)
    cut_off = (
        np.maximum(np.maximum(above, partly / 2) - lp.values[-count - 1 : -1], 0)
        @ terms.cost[-count - 1 : -1]
    )
    if high - low < NARROW or cut_off < WORTH * lp.bound:
        return []
    middle = min(max(at_risk, 0.75 * low + 0.25 * high), 0.25 * low + 0.75 * high)
    return [Band(low, middle), Band(middle, band.high)]
