"""The radii worth trying, and a guess at how the cost falls as the radius grows."""

import math
from collections.abc import Callable
from typing import Final

import numpy as np

from stagecover.core import Floats, Problem
from stagecover.core.search import candidate_radii
from stagecover.core.tolerance import BALL

ELASTICITY: Final = 0.6
"""About how many per cent more radius saves one per cent of cost."""


class CandidateRadii:
    """The distinct distances, listed no higher than they are asked for, since balls grow fast.

    Where they are too many to list, as `listable` tells, every number is a candidate.
    """

    def __init__(self, problem: Problem, listable: Callable[[float], bool]) -> None:
        self._problem, self._widest, self._listable = problem, problem.widest_radius, listable
        self._listed: tuple[float, Floats] = -1.0, np.empty(0)

    @property
    def floor(self) -> float:
        return self._problem.floor

    def at_most(self, radius: float) -> float:
        if not self._listable(radius):
            return min(radius, max(self._widest, self._problem.floor))
        radii = self._up_to(radius)[1]
        return float(radii[max(0, _count(radii, radius) - 1)])

    def below(self, radius: float) -> float:
        return self.at_most(min(radius, self._widest * 2) * (1 - 3 * BALL))

    def above(self, radius: float) -> float:
        """A radius below which no ball grows, or inf if none ever does."""
        if radius < self._widest and not self._listable(radius):
            return max(radius * (1 + BALL / 2), 1e-300)
        top, radii = self._up_to(radius)
        while (place := _count(radii, radius)) == len(radii):
            if top >= self._widest:
                return math.inf
            wider = max(top * 1.25, self._widest / 2**10)
            while not self._listable(wider):
                if (wider := wider / 2) < max(top * 1.25, self._widest * 1e-12):
                    return max(top, 1e-300)
            top, radii = self._up_to(wider)
        return float(radii[place])

    def _up_to(self, radius: float) -> tuple[float, Floats]:
        """A radius at least this wide and the candidates up to it, as one value for the threads."""
        listed = self._listed
        if min(radius * 1.001, self._widest) > listed[0]:
            top = min(max(radius, self._problem.floor) * 1.02, self._widest)
            self._listed = listed = top, candidate_radii(self._problem, top)
        return listed


def _count(radii: Floats, radius: float) -> int:
    return int(np.searchsorted(radii, radius * (1 + BALL), side="right"))


def radius_for(costs: dict[float, float], cost: float) -> float:
    """Where the LP's value should be `cost`, going by its value at some radii.

    On a map the cost falls about as the square of the radius, so 1 / √cost is nearly a line.
    """
    low = max((radius for radius, value in costs.items() if value > cost), default=None)
    if low is None:
        return min(costs) * math.pow(max(0.5, costs[min(costs)] / (cost or 1)), ELASTICITY)
    high = min((radius for radius in costs if radius > low), default=None)
    if high is None:
        return low
    if costs[high] <= 0:
        return (low + high) / 2
    start, wanted, end = (each**-0.5 for each in (costs[low], cost, costs[high]))
    return low + (high - low) * min(max((wanted - start) / max(end - start, 1e-300), 0.05), 0.95)


def elasticity(costs: dict[float, float], cost: float, usual: float) -> float:
    """As `ELASTICITY`, from the LP's values at two radii near the one where it is `cost`."""
    near = sorted(
        (abs(math.log(each / cost)), at, each) for at, each in costs.items() if at * each * cost > 0
    )
    for _, radius, value in near[1:]:
        wider, cheaper = math.log(radius / near[0][1]), math.log(near[0][2] / value)
        if abs(cheaper) > 0.03 and wider / cheaper > 0:
            return min(wider / cheaper, 2.0)
    return usual
