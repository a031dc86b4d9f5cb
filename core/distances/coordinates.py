"""Great-circle or Euclidean distances, found through a k-d tree."""

import math
from functools import cached_property
from typing import Final

import numpy as np
from attrs import evolve, field, frozen
from scipy.spatial import KDTree

from stagecover.core.arrays import Floats, Indices, frozen_floats
from stagecover.core.distances.balls import Balls
from stagecover.core.distances.interface import blocks
from stagecover.core.errors import InputError

EARTH_RADIUS_KM: Final = 6371.0088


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
        tree = self._site_tree if sites is None else KDTree(self._site_points[sites])
        parts = blocks(len(clients), tree.n // 4)
        near = Balls.stack(
            (self._within(radii[p], clients[p], tree) for p in parts), len(self.sites)
        )
        return near if sites is None else evolve(near, sites=sites.astype(np.int32)[near.sites])

    def of_clients(self, clients: Indices) -> "Coordinates":
        return evolve(self, clients=self.clients[clients])

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        if not len(sites):
            return np.full(len(clients), -1), np.full(len(clients), np.inf)
        points = self._client_points[clients]
        best = sites[np.asarray(KDTree(self._site_points[sites]).query(points)[1])]
        return best, self._length(points - self._site_points[best])

    def _within(self, radii: Floats, clients: Indices, tree: KDTree) -> Balls:
        reach = float(radii.max())
        if self.geographic:
            reach = 2 * math.sin(min(reach / EARTH_RADIUS_KM, math.pi) / 2)
        pairs = KDTree(self._client_points[clients]).sparse_distance_matrix(
            tree, reach * (1 + 1e-9), output_type="ndarray"
        )
        shape = len(clients), len(self.sites)
        balls = Balls.from_pairs(pairs["i"], pairs["j"], self._arc(pairs["v"]), shape)
        near = balls.distances <= np.repeat(radii, balls.sizes)
        return balls if near.all() else balls.keep(near)

    def _length(self, steps: Floats) -> Floats:
        return self._arc(np.sqrt(sum(steps[:, axis] ** 2 for axis in range(steps.shape[1]))))

    def _arc(self, chords: Floats) -> Floats:
        if self.geographic:
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))
        return chords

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
