"""What the rest of stagecover may ask about distances. Nothing here needs a dense matrix."""

from collections.abc import Iterator
from typing import Final, Protocol

from stagecover.core.arrays import Floats, Indices
from stagecover.core.distances.balls import Balls
from stagecover.core.run import checkpoint

BLOCK_ENTRIES: Final = 4_000_000


class Distances(Protocol):
    """Clients and sites are positions. A distance runs from the client to the site."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of clients and of sites."""

    @property
    def unit(self) -> str | None:
        """Such as "km", or None where the data does not say."""

    @property
    def extent(self) -> float:
        """A number that no finite distance exceeds."""

    @property
    def metric(self) -> bool:
        """Whether the triangle inequality holds by construction."""

    def within(self, radii: Floats, clients: Indices, sites: Indices | None = None) -> Balls:
        """A row for each of `clients`, with the sites no farther than its entry in `radii`.

        Only `sites` count, if they are given. They are in increasing order.
        """

    def of_clients(self, clients: Indices) -> "Distances":
        """The distances of these clients alone."""

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        """For each of `clients`, the nearest of `sites` and its distance; -1 and inf for none."""


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Slices of rows so small that a dense block of this width is cheap to hold and quick."""
    step = max(1, BLOCK_ENTRIES // max(1, width))
    for start in range(0, rows, step):
        if start:
            checkpoint()
        yield slice(start, start + step)
