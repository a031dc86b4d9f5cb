"""The largest share, as a search for the smallest *level*: 1 / share.

Like a radius, a higher level costs less, and value / bound − 1 is the gap. So the search treats the
two alike, and only the masters and the recourse tell them apart.
"""

import math

import numpy as np
from attrs import evolve

from stagecover.core import Goal, Problem
from stagecover.core.service import Service
from stagecover.core.tolerance import GAP


def at_level(problem: Problem, goal: Goal, level: float) -> tuple[Service, float]:
    """The standard and the radius that a level stands for."""
    if not goal.max_share:
        return problem.service, level
    return Service(problem, evolve(problem.standard, share=min(1.0, 1 / level))), goal.radius or 0.0


def inverse(value: float) -> float:
    """A share's level, or a level's share."""
    return 1 / value if value else math.inf


class CandidateLevels:
    """As `CandidateRadii`. Every number from `floor` is a candidate."""

    def __init__(self, problem: Problem, radius: float) -> None:
        service, every = problem.service, np.arange(len(problem.sites))
        self.floor = inverse(min(service.share(each, radius, every) for each in problem.scenarios))
        demands = [service.demand(each) for each in problem.scenarios]
        capacity = problem.standard.capacity
        amounts = np.concatenate([() if capacity is None else capacity, *demands])
        self._totals = np.array([each.sum() for each in demands if each.any()])
        self._whole = not (amounts[amounts < math.inf] % 1).any() and self._totals.sum() < 1e12
        least = amounts[amounts > 0].min(initial=math.inf)
        self._last = max(1.0, 2 * max(each.sum() for each in demands) / least)
        """Every share above 0 has a level below this."""

    def at_most(self, level: float) -> float:
        return min(level, self._last)

    def below(self, level: float) -> float:
        return self.at_most(level * (1 - GAP / 2))

    def above(self, level: float) -> float:
        """A level below which no plan is, if none is at this one."""
        if level >= self._last:
            return math.inf
        share = 1.0
        if self._whole:  # Some scenario is served a whole person less than it needs.
            share = float(
                ((np.ceil(self._totals / level * (1 + 1e-15)) - 1) / self._totals).max(initial=0)
            )
        return max(math.nextafter(level, math.inf), inverse(share))
