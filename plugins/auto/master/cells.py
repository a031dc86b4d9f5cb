"""A partition of the clients into compact cells, for taking rows from different places.

A cell holds the clients that are nearest to one *landmark* site. So it needs no distance between
two clients, and serves for coordinates, networks and tables alike.
"""

from typing import Final

import numpy as np

from stagecover.core import Floats, Indices, Problem
from stagecover.core.arrays import spread
from stagecover.plugins.auto.scheduler import WorkLimit

SAMPLE: Final = 30_000
"""Landmarks are placed by farthest-first traversal of at most this many clients."""


def cells(problem: Problem, width: float, most: int, work: WorkLimit) -> Indices:
    """Each client's cell. They are about `width` from centre to edge, or about `most` in number."""
    sample = spread(problem.demand, SAMPLE)
    closest, least = problem.closest[0][sample], problem.closest[1][sample]
    sample, closest, least = sample[closest >= 0], closest[closest >= 0], least[closest >= 0]
    landmarks = closest[:1]
    while len(landmarks) < most:
        work.spend(150 * len(sample))
        owner, lengths = problem.nearest(landmarks, sample)
        if (lengths - least).max(initial=0) <= width:
            break
        fresh = closest[farthest(owner, np.where(lengths - least > width, lengths - least, 0))]
        landmarks = np.union1d(landmarks, fresh)
    work.spend(150 * len(problem.clients))
    return problem.nearest(landmarks, np.arange(len(problem.clients)))[0]


def farthest(owner: Indices, lengths: Floats) -> Indices:
    """The farthest client of each site, if not far short of the farthest of all.

    Clients that can reach no site come first, as many of them as there are sites so far.
    """
    if len(stranded := np.flatnonzero(np.isinf(lengths))):
        return spread(stranded, len(np.unique(owner)))
    far = np.flatnonzero((lengths >= 0.7 * lengths.max(initial=0)) & (lengths > 0))
    return far[worst_of_each(owner[far], lengths[far])]


def worst_of_each(groups: Indices, badness: Floats) -> Indices:
    """The place of each group's worst member, the worst of them first."""
    names = groups - groups.min(initial=0)
    top, first = np.full(names.max(initial=0) + 1, -np.inf), np.full(names.max(initial=0) + 1, -1)
    np.maximum.at(top, names, badness)
    places = np.flatnonzero(badness == top[names])
    np.maximum.at(first, names[places], places)
    first = first[first >= 0]
    return first[np.argsort(-badness[first], kind="stable")]
