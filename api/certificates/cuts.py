"""Rows that a certificate may add under a standard. It says which, and they are derived here."""

import math
from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from stagecover.certificates.program import SLACK, Program, Refuted, Rows, positions
from stagecover.core.arrays import Floats, Indices, spans

NEARLY_WHOLE: Final = 0.02
"""In Hall's rows, a right side this little above a whole number of divisors is lowered to it."""


def amount(value: Any, least: float = 0.0) -> float:
    """From a certificate's number."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < 1e300:
        raise Refuted(f"it has {value!r:.40} where a number from {least:g} up belongs")
    return float(value)


def cut_rows(program: Program, cut: Mapping[str, Any], low: float, high: float) -> Rows:
    """They hold for every plan whose value at risk is from `low` to `high`."""
    kind, prices = cut["kind"], program.price[program.sites :]
    if program.plain:
        raise Refuted("it has cuts, which are only for a standard")
    if kind == "link":  # y + x ≤ 1
        later = program.columns(cut["columns"])
        if (later < program.sites).any():
            raise Refuted("it links a site with itself")
        each = np.arange(len(later))
        parts = (each, later, -1), (each, program.site[later], -1)
        return Rows.of(-np.ones(len(each)), *parts, exact=True)
    if kind == "backup":
        return _backup(program, cut)
    if kind == "hall":
        return _hall(program, cut)
    if kind == "at least" and len(program.e):
        # t ≥ low; and if a site dearer than that opens, e + t covers the whole of its price.
        alone = Rows.of(low, (0, program.e[-1], 1))
        return Rows.stacked([alone, program.spending(low, np.maximum(prices - low, 0), True)])
    if kind == "at most" and len(program.e) and high < math.inf:
        if cut["divisor"] is None:
            return program.spending(0, np.maximum(prices - high, 0), False)
        entries, side = _rounded(-prices, -high, amount(cut["divisor"], 1e-3 * high + 1e-300), 0)
        return program.spending(side, -entries, False)
    raise Refuted(f"it has a cut of the kind {kind!r:.40}, which does not apply there")


def _rounded(entries: Floats, side: float, divisor: float, slack: float) -> tuple[Floats, float]:
    """Mixed-integer rounding of Σ entry × whole number + s ≥ side, where s ≥ 0 stays as it is.

    An entry moves by no more than its own rounding error, so the result gives up only that much.
    """
    error = SLACK * (abs(side) + divisor + float(np.abs(entries).sum()))
    whole = math.ceil(side / divisor - slack)
    part = min(side / divisor - whole + 1, 1)
    floors, rests = np.divmod(entries / divisor, 1)
    return divisor * (part * floors + np.minimum(rests, part)), divisor * part * whole - error


def _entries(program: Program, rows: Indices) -> tuple[Indices, Indices]:
    """The entries of `balls` in these rows, and for each its row's place among them."""
    starts, stops = program.balls.indptr[rows], program.balls.indptr[rows + 1]
    return spans(starts, stops), np.repeat(np.arange(len(rows)), stops - starts)


def _backup(program: Program, cut: Mapping[str, Any]) -> Rows:
    """A row is unserved, or has k − 1 open sites beside any one that is named."""
    rows = positions(cut["rows"], len(program.z), "a row")
    entries, place = _entries(program, rows)
    sites = program.balls.indices[entries]
    kept = sites != positions(cut["sites"], program.sites, "a site")[place]
    others = program.cover - 1
    return Rows.of(
        np.full(len(rows), others),
        (place[kept], sites[kept], 1),
        (place[kept], program.entry_slot[entries[kept]], 1),
        (np.arange(len(rows)), program.z[rows], others),
        exact=True,
    )


def hall_side(program: Program, rows: Indices, with_shortfall: bool) -> float:
    """The demand of these rows of one scenario; less, without z, what may go unserved of it."""
    total, lost = program.demand[rows].sum(), (program.demand * program.lost)[rows].sum()
    left = 0 if with_shortfall else program.left[program.scenario[rows[0]]] + lost
    return float(total - left - SLACK * total)


def _hall(program: Program, cut: Mapping[str, Any]) -> Rows:
    """Open sites take the demand of some rows, each no more than it reaches or has room for."""
    rows = np.unique(positions(cut["rows"], len(program.z), "a row"))
    side, shortfall = amount(cut["side"]), bool(cut["shortfall"])
    if len(set(program.scenario[rows])) != 1 or side > max(0, hall_side(program, rows, shortfall)):
        raise Refuted("one of its Hall rows spans scenarios, or asks for more than their demand")
    entries, place = _entries(program, rows)
    slots, which = np.unique(program.entry_slot[entries], return_inverse=True)
    takes = np.bincount(which, program.demand[rows][place], len(slots)) * (1 + SLACK)
    capacity, sites = program.problem.standard.capacity, program.site[slots]
    takes = takes / program.cover if capacity is None else np.minimum(takes, capacity[sites])
    takes = np.minimum(takes, side)
    if cut["divisor"] is not None:
        # For the sites that are named as open, 1 − y − x is the whole number that is rounded.
        flipped = np.isin(sites, positions(cut["open"], program.sites, "a site"))
        divisor = amount(cut["divisor"], 1e-4 * side + 1e-300)
        signed, left = np.where(flipped, -takes, takes), side - takes[flipped].sum()
        takes, side = _rounded(signed, left, divisor, NEARLY_WHOLE)
        takes, side = np.where(flipped, -takes, takes), side - takes[flipped].sum()
    unserved = 0, program.z[rows], program.demand[rows] * shortfall
    return Rows.of(side, (0, sites, takes), (0, slots, takes), unserved)
