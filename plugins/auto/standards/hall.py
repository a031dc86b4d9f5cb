"""Hall's rows, rounded: the cuts that capacities need, and that tighten a share.

For any rows J of one scenario, slot i can serve at most a_i = min(its capacity, the demand of J
that it reaches). So with s for the demand of J that goes unserved, at most the spare demand,

    Σ a_i o_i + s ≥ d(J)        and        Σ a_i o_i ≥ d(J) − spare.

Minimum cuts find sets J that the LP's point leaves short or nearly so. Each row is then tightened
by mixed-integer rounding (Marchand and Wolsey, 2001), with the best of a few divisors.
"""

from collections.abc import Iterator
from typing import Any, Final, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from stagecover.core import Floats, Indices, Mask
from stagecover.core.arrays import grouped
from stagecover.core.setcover.sets import Sets
from stagecover.core.setcover.terms import Matrix
from stagecover.plugins.auto.standards.model import ServiceModel

NOISE: Final = 0.003
"""The first-order LP leaves many slots about this far on."""
VIOLATION: Final = 0.02
"""A row is added if it is broken by this share of its largest entry."""
SURGES: Final = (1.0, 1.15, 1.5)
"""Demands are multiplied by these, to find sets that are nearly short too."""
EXCESSES: Final = (1.0, 1.1, 1.3, 1.6, 2.2, 3.0, 5.0)
"""Under a share, sets of the least served rows that have these times the spare demand."""
DIVISORS: Final = 5
MARGIN: Final = 1e-9
"""A right side gives up this share, so that no rounding error can make a cut false."""
UNITS: Final = 2**24
GROW: Final = 0.5
"""A round adds at most about this many entries for each of the model's."""


class _Rounding(NamedTuple):
    """For each set, how its row is rounded."""

    side: Floats
    with_shortfall: Mask
    sure: Floats
    """Slots that are more on than this are complemented."""
    divisor: Floats


class Point(NamedTuple):
    """The LP's: how far each slot is on, and each row unserved."""

    on: Floats
    unserved: Floats


class Rounded(NamedTuple):
    """How one row came about, as a certificate has it, and the LP's row over the certificate's."""

    facts: dict[str, Any]
    factor: float


class HallRows(NamedTuple):
    sets: Matrix
    """For each cut, its rows."""
    slots: Matrix
    shortfalls: Matrix
    sides: Floats
    roundings: list[Rounded]


def broken_rows(model: ServiceModel, point: Point, random: np.random.Generator) -> HallRows:
    """Those that the point breaks most. Dense cuts slow every pass, so there are only so many."""
    support = np.flatnonzero(point.on > NOISE)
    reaches = model.rows_of.select(support).matrix(len(model.weight))
    found = [*_crowded_sets(model, reaches, support, *point)] if model.has_capacity else []
    sets = sparse.csr_array(sparse.vstack([*found, *_unserved_sets(model, point.unserved, random)]))
    marks = np.asarray(sets @ random.random(len(model.weight)))
    distinct = np.unique(marks, return_index=True)[1]
    sets = sets[distinct[(sets @ _demand(model))[distinct] > 0]]
    rounding, violation = _best_rounding(model, sets, point, random)
    sizes = np.minimum(sets @ model.degree, np.diff(model.first_slot)[_scenarios(model, sets)])
    chosen = np.argsort(-violation / (sizes + 1) ** 0.3, kind="stable")
    chosen = chosen[violation[chosen] > VIOLATION]
    chosen = chosen[np.cumsum(sizes[chosen]) - sizes[chosen] <= GROW * model.degree.sum() + 10_000]
    return _written(model, sets[chosen], point, _Rounding(*(each[chosen] for each in rounding)))


def rows_for(
    model: ServiceModel, sets: Matrix, point: Point, random: np.random.Generator
) -> HallRows:
    """The row of each of these sets that the point comes nearest to breaking."""
    return _written(model, sets, point, _best_rounding(model, sets, point, random)[0])


def _demand(model: ServiceModel) -> Floats:
    return model.demand if model.has_capacity else model.weight


def _scenarios(model: ServiceModel, sets: Matrix) -> Indices:
    return model.row_scenario[sets.indices[sets.indptr[:-1]]]


def _written(model: ServiceModel, sets: Matrix, point: Point, how: _Rounding) -> HallRows:
    """With all slots, and scaled to a largest entry of 1."""
    amounts = sparse.csr_array(sets * _demand(model))
    slots = _coefficients(model, amounts, np.arange(len(point.on)))
    row = np.repeat(np.arange(sets.shape[0]), np.diff(slots.indptr))
    sure = point.on[slots.indices] > how.sure[row]
    opened = grouped(row[sure], model.site[slots.indices[sure]], sets.shape[0])
    slots.data[:], factor, sides = _rounded(slots, point.on, how)
    scale = 1 / np.maximum(-Sets.of(slots.indptr, np.arange(slots.nnz)).least(-slots.data), 1)
    slots = sparse.csr_array(slots * scale[:, None])
    shortfalls = sparse.csr_array(amounts * (scale * factor * how.with_shortfall)[:, None])
    slots.eliminate_zeros()
    shortfalls.eliminate_zeros()
    numbers = (
        each.tolist() for each in (how.side, how.with_shortfall, how.divisor, scale * factor)
    )
    roundings = [
        Rounded(
            {"side": side, "shortfall": short, "divisor": divisor, "open": sites.tolist()}, ratio
        )
        for side, short, divisor, ratio, sites in zip(*numbers, opened, strict=False)
    ]
    return HallRows(sets, slots, shortfalls, scale * sides * (1 - MARGIN), roundings)


def _coefficients(model: ServiceModel, amounts: Matrix, slots: Indices) -> Matrix:
    """The a_i of these slots. Without capacities, a served row counts once for each site."""
    matrix = sparse.csr_array(amounts @ model.rows_of.select(slots).matrix(len(model.weight)).T)
    if model.has_capacity:
        matrix.data = np.minimum(matrix.data, model.capacity[slots[matrix.indices]])
    else:
        matrix.data /= model.cover
    return matrix


def _rounded(matrix: Matrix, on: Floats, how: _Rounding) -> tuple[Floats, Floats, Floats]:
    """The entries of the rounded rows, and each one's factor on the shortfall and right side."""
    row, count = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.shape[0]
    sure, entries = on[matrix.indices] > how.sure[row], np.minimum(matrix.data, how.side[row])
    left = (how.side - np.bincount(row, entries * sure, count)) / how.divisor
    # A right side may always be lowered, and one just above a whole number rounds badly.
    whole = np.ceil(left - 0.02)
    fraction = np.minimum(left - whole + 1, 1)
    scaled = np.where(sure, -entries, entries) / how.divisor[row]
    rounded = np.abs(np.floor(scaled) + np.minimum(scaled % 1 / fraction[row], 1))
    sides: Floats = whole + np.bincount(row, rounded * sure, count)
    return (
        np.minimum(rounded, sides[row].clip(0)),
        1 / (how.divisor * fraction),
        sides,
    )


def _best_rounding(
    model: ServiceModel, sets: Matrix, point: Point, random: np.random.Generator
) -> tuple[_Rounding, Floats]:
    """Of a few tries for each set, and by how much the point breaks that row."""
    amounts, support = sparse.csr_array(sets * _demand(model)), np.flatnonzero(point.on > NOISE)
    near, on, short = (
        _coefficients(model, amounts, support),
        point.on[support],
        amounts @ point.unserved,
    )
    count, total = sets.shape[0], amounts.sum(axis=1) * (1 - MARGIN)
    spare = model.spare[_scenarios(model, sets)]
    row, values = np.repeat(np.arange(count), np.diff(near.indptr)), on[near.indices]
    entries = Sets.of(near.indptr, np.arange(near.nnz))
    # Until a better one is found, it is a row that asks for nothing.
    best, most = _Rounding(0 * total, total < 0, total + np.inf, total + 1), np.full(count, -np.inf)
    for with_shortfall in (False, True) if short.any() else (False,):
        side = total if with_shortfall else total - spare
        side, usable = np.where(side > 0, side, 1), side > 0
        capped = np.minimum(near.data, side[row])
        for sure in (np.inf, 0.9, 0.5):
            free = (values <= sure) & (capped > 0)
            left = side - np.bincount(row, capped * (values > sure), count)
            divisors = [np.abs(left), -entries.least(np.where(free, -capped, 0))]
            for _ in range(DIVISORS - 2):  # Those of slots that the LP leans on are the best tries.
                keys = np.where(
                    free, random.exponential(size=len(row)) / (values * capped + 1e-300), np.inf
                )
                at = entries.cheapest(keys)[0]
                divisors.append(np.append(capped, 0)[at])
            for divisor in divisors:
                divisor = np.where(divisor > 1e-3 * side, divisor, side)
                how = _Rounding(side, np.full(count, with_shortfall), np.full(count, sure), divisor)
                rounded, factor, sides = _rounded(near, on, how)
                met = np.bincount(row, rounded * values, count) + factor * short * with_shortfall
                size = np.maximum(-entries.least(-rounded), 1)
                violation = np.where(usable, (sides - met) / size, -np.inf)
                better, most = violation > most, np.maximum(violation, most)
                best = _Rounding(
                    *(np.where(better, new, old) for new, old in zip(how, best, strict=True))
                )
    return best, most


def _grouped(rows: Indices, groups: Indices, width: int) -> Matrix:
    names, group = np.unique(groups, return_inverse=True)
    return sparse.csr_array((np.ones(len(rows)), (group, rows)), (len(names), width))


def _unserved_sets(
    model: ServiceModel, unserved: Floats, random: np.random.Generator
) -> list[Matrix]:
    scenario, found = model.row_scenario, []
    for noise in (0.01, 0.3):
        order = np.lexsort((noise * random.random(len(unserved)) - unserved, scenario))
        before = np.append(0, np.cumsum(model.weight[order]))
        before = before[:-1] - before[model.first_row[scenario]]
        for excess in EXCESSES:
            rows = order[(before <= excess * model.spare[scenario]) & (unserved[order] > NOISE)]
            found.append(_grouped(rows, scenario[rows], len(unserved)))
    return found


def _crowded_sets(
    model: ServiceModel, reaches: Matrix, support: Indices, on: Floats, unserved: Floats
) -> Iterator[Matrix]:
    """Single rows, the rows around each slot, and each minimum cut whole and in its parts."""
    count, scenario, pairs = len(unserved), model.row_scenario, reaches.tocoo()
    yield sparse.csr_array(sparse.identity(count))
    yield sparse.csr_array(reaches[np.flatnonzero(on[support] > 0.2)])
    slot, row = pairs.row, pairs.col
    # The flow is only a guide, so each scenario's demand may be rounded to whole units.
    unit = UNITS / (np.bincount(scenario, model.demand, len(model.spare)) + 1e-300)
    demand, source = model.demand * unit[scenario], count + len(support)
    room = model.capacity[support] * on[support] * unit[model.scenario[support]]
    tails = np.concatenate([np.full(count, source), row, count + np.arange(len(support))])
    heads = np.concatenate([np.arange(count), count + slot, np.full(len(support), source + 1)])
    for surge in SURGES:
        sizes = np.concatenate(
            [surge * demand * (1 - unserved), surge * demand[row] * on[support][slot], room]
        )
        network = sparse.csr_array(
            (sizes.astype(np.int32), (tails, heads)), (source + 2, source + 2)
        )
        residual = network - csgraph.maximum_flow(network, source, source + 1).flow > 0
        inside = np.zeros(source + 2, dtype=np.bool_)
        inside[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
        rows, joined = np.flatnonzero(inside[:count]), inside[row] & inside[count + slot]
        links = np.ones(joined.sum()), (row[joined], count + slot[joined])
        parts = csgraph.connected_components(sparse.csr_array(links, (source, source)))[1]
        yield _grouped(rows, parts[rows], count)
        yield _grouped(rows, scenario[rows], count)
