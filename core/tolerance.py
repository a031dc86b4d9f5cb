"""The one policy on rounding error. Every tolerance is relative, so units never matter."""

import math
from typing import Final

BALL: Final = 1e-12
"""A site this much beyond a radius is within it, so that the last bit of a sine decides nothing."""

SLACK: Final = 1e-9
"""A sum this much above its limit is within it, so that a budget equal to the optimum holds."""

GAP: Final = 1e-6
"""A value this close to its bound is optimal: MILP solvers prove no more."""

DEMAND: Final = 1e-13
"""Fractional demand served this far short of what is needed is enough: the error of a sum."""

INTEGRAL: Final = 1e-7
"""An LP variable, which lies in [0, 1], this close to 0 or 1 is integral."""


def ceiling(limit: float) -> float:
    """The largest value that still counts as within `limit`.

    Parameters
    ----------
    limit : float

    Returns
    -------
    float
    """
    return limit * (1 + SLACK)


def fits(value: float, limit: float) -> bool:
    """Whether a cost, a weight or a stretched radius is within its limit, as the audit judges it.

    Parameters
    ----------
    value, limit : float

    Returns
    -------
    bool
        True up to a relative 1e-9 above `limit`.

    Examples
    --------
    >>> fits(0.1 + 0.2, 0.3), fits(0.3001, 0.3)
    (True, False)
    """
    return bool(value <= ceiling(limit))


def remainder(limit: float, spent: float) -> float:
    """What is left of a limit, with some of its slack, which a mere difference would lose."""
    left = limit - spent
    return max(0.0, left + spent * SLACK / 2 if left % 1 else left)


def closed(value: float, bound: float) -> bool:
    """Whether a lower bound proves a value optimal."""
    return bool(value <= bound * (1 + GAP))


def relative_gap(value: float, bound: float) -> float:
    """The optimality gap, value / bound − 1. It is inf if either is missing, or the bound is 0."""
    if value == bound < math.inf:
        return 0.0
    return value / bound - 1 if 0 < bound < math.inf else math.inf
