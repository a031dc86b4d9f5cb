"""Random matroids on a few sites, of every kind that a case can hold."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Final

from stagecover.testing.cases.model import CaseMatroid

_SUBSETS: Final[Sequence[Sequence[int]]] = ([0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2], [])
LABELS: Final[Mapping[str, Sequence[Sequence[int]]]] = {
    "uniform": [[0]],
    "partition": [[0], [1], [2]],
    "laminar": [[0], [0, 1], [0, 2], [0, 1, 3], []],
    "graphic": [[0, 1], [1, 2], [0, 2], [2, 3], [0, 3], [0, 0]],
    "transversal": _SUBSETS,
    "binary": _SUBSETS,
}
"""For each kind of matroid, the choices for one site's entry in `CaseMatroid.labels`."""


def random_matroid(rng: Random, sites: int, kind: str) -> CaseMatroid:
    """A matroid of this kind, which is "free" or one of `LABELS`."""
    if kind == "free":
        return CaseMatroid()
    groups = {"uniform": 1, "partition": 3, "laminar": 4}.get(kind, 0)
    caps = [rng.choice([1, 1, 2, 2, 3, 0]) for _ in range(groups)]
    return CaseMatroid(kind, [rng.choice(LABELS[kind]) for _ in range(sites)], caps)
