"""Great-circle or Euclidean distances, found through a k-d tree."""

import math
from functools import cached_property
from typing import Any, Final

import numpy as np
from attrs import field, frozen
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from stagecover.core.arrays import Floats, Indices, frozen_floats, offsets
from stagecover.core.distances.balls import Balls
from stagecover.core.errors import InputError
from stagecover.core.run import checkpoint

EARTH_RADIUS_KM: Final = 6371.0088
DENSE_PAIRS: Final = 300_000
"""Up to this many pairs are all measured, which is quicker than building a tree."""
GROUP: Final = 64


@frozen(eq=False, slots=False)
class Coordinates:
    """Rows of (lat, lon) in degrees if `geographic`, giving kilometres; otherwise of (x, y)."""

    clients: Floats = field(converter=frozen_floats)
    sites: Floats = field(converter=frozen_floats)
    geographic: bool = False
    planar_unit: str | None = None

    def __attrs_post_init__(self) -> None:
        for name, points in (("client", self.clients), ("site", self.sites)):
            if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
                raise InputError(f"{name} coordinates must be rows of two finite numbers")
            if self.geographic and (np.abs(points) > (90, 360)).any():
                raise InputError(f"{name} coordinates are not (lat, lon) in degrees")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.clients), len(self.sites)

    @property
    def unit(self) -> str | None:
        return "km" if self.geographic else self.planar_unit

    @property
    def metric(self) -> bool:
        return True

    @cached_property
    def extent(self) -> float:
        corners = np.ptp(np.vstack([self._client_points, self._site_points]), axis=0)
        return float(self._length(corners[None])[0]) * (1 + 1e-9)

    def within(self, radii: Floats, clients: Indices, sites: Indices | None = None) -> Balls:
        """Measures each group of neighbouring clients against all the sites near that group."""
        points, width = self._client_points[clients], len(self.sites)
        chosen = np.arange(width) if sites is None else sites
        if len(clients) * len(chosen) <= DENSE_PAIRS:
            return self._measured(points, radii, chosen)
        tree = self._site_tree if sites is None else KDTree(self._site_points[sites])
        order = KDTree(points, leafsize=GROUP).indices
        parts = []
        for group in np.array_split(order, -(-len(order) // GROUP)):
            checkpoint()
            low, high = points[group].min(axis=0), points[group].max(axis=0)
            reach = self._chord(radii[group].max()) + np.linalg.norm(high - low) / 2
            reach += 1e-9 * (reach + np.abs(high).max())  # The centre is rounded too.
            near = chosen[tree.query_ball_point((low + high) / 2, reach, return_sorted=True)]
            parts.append(self._measured(points[group], radii[group], near))
        balls = Balls.stack(parts, width)
        parts.clear()
        return balls.take(np.argsort(order))

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        if not len(sites):
            return np.full(len(clients), -1), np.full(len(clients), np.inf)
        points = self._client_points[clients]
        best = sites[np.asarray(KDTree(self._site_points[sites]).query(points)[1])]
        return best, self._length(points - self._site_points[best])

    def _measured(self, points: Floats, radii: Floats, sites: Indices) -> Balls:
        chords = cdist(points, self._site_points[sites])
        inside = chords <= self._chord(radii)[:, None] * (1 + 1e-9)
        sizes, reached = inside.sum(axis=1), np.broadcast_to(sites.astype(np.int32), inside.shape)
        balls = Balls(offsets(sizes), reached[inside], self._arc(chords[inside]), len(self.sites))
        near = balls.distances <= np.repeat(radii, sizes)
        return balls if near.all() else balls.keep(near)

    def _length(self, steps: Floats) -> Floats:
        return self._arc(np.sqrt(sum(steps[:, axis] ** 2 for axis in range(steps.shape[1]))))

    def _arc(self, chords: Floats) -> Floats:
        if self.geographic:
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
        return chords

    def _chord(self, lengths: Any) -> Any:
        if self.geographic:
            return 2 * np.sin(np.minimum(lengths / EARTH_RADIUS_KM, math.pi) / 2)
        return lengths

    def _embed(self, points: Floats) -> Floats:
        if not self.geographic:
            return points
        lat, lon = np.radians(points).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    @cached_property
    def _client_points(self) -> Floats:
        return self._embed(self.clients)

    @cached_property
    def _site_points(self) -> Floats:
        return self._embed(self.sites)

    @cached_property
    def _site_tree(self) -> KDTree:
        return KDTree(self._site_points)
