"""What a solver leaves for a certificate of its bound, in the terms of docs/certificates.md."""

from collections.abc import Callable
from typing import Any, Final, NamedTuple

import numpy as np
from attrs import define, field

from stagecover.core.arrays import Floats, Indices

HAIR: Final = 1e-10
"""The share by which a claim stays clear of a distance or a budget, for their rounding."""
JUST_BELOW: Final = 1 - 1e-7
"""A bound on the cost refutes this share of itself, which leaves room for a checker's margins."""


@define(eq=False)
class Step:
    """A node of a branching tree."""

    columns: Indices | None = None
    """All that the solver still had, where it dropped the others as dominated."""
    cuts: list[dict[str, Any]] = field(factory=list)
    rows: Indices = field(factory=lambda: np.empty(0, np.intp))
    multipliers: Floats = field(factory=lambda: np.empty(0))
    branch: dict[str, Any] = field(factory=dict)
    children: list["Step"] = field(factory=list)


class Argument(NamedTuple):
    scenarios: list[list[int]]
    """Groups of equal ones."""
    clients: list[list[int]]
    """For each group, the clients that have a row."""
    root: Step


class Evidence(NamedTuple):
    """That no plan serves this `share` within this `radius` for this `cost` or less."""

    radius: float
    share: float | None
    cost: float
    argument: Callable[[], Argument]
