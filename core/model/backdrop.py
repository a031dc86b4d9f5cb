"""What a map shows beside the clients and the sites. No figure depends on it."""

from collections.abc import Mapping

from attrs import field, frozen

from stagecover.core.arrays import Floats


@frozen(eq=False, kw_only=True)
class Backdrop:
    """Points are rows of (lat, lon) where both clients and sites have those, and else of (x, y).

    In an outline, a row of NaN ends each ring.
    """

    nodes: Floats | None = None
    """Where each node of the road network is, or NaN."""
    footprints: Mapping[str, Floats] = field(factory=dict)
    """For each scenario's name, the outline of the area whose clients it affects."""
    outages: Mapping[str, Floats] = field(factory=dict)
    """And that of the area whose sites it shuts."""
