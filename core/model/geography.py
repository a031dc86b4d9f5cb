"""Clients, sites and the distances between them, in units of the radius.

A *radius* is a distance, or a factor on each client's own radius where clients have one.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import Final

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices, spread
from stagecover.core.distances import Balls, Distances
from stagecover.core.errors import InputError, TooLarge
from stagecover.core.memory import reserve
from stagecover.core.model.places import Clients, Sites
from stagecover.core.tolerance import BALL

FEW_PAIRS: Final = 1_000_000
"""With no more pairs of a client and a site than this, all the balls are measured and kept."""
SAMPLE: Final = 64
PAIR_BYTES: Final = 80
PAIR_SECONDS: Final = 1.5e-7
"""What it takes to list one pair, with the few copies that any solver makes of the list."""


@frozen(eq=False, slots=False, repr=False)
class Geography:
    """The part of a problem that says who is how far from what."""

    clients: Clients
    sites: Sites
    distances: Distances

    def __attrs_post_init__(self) -> None:
        if self.distances.shape != (len(self.clients), len(self.sites)):
            raise InputError(
                f"the distances are {self.distances.shape[0]} by {self.distances.shape[1]}, but "
                f"there are {len(self.clients)} clients and {len(self.sites)} sites"
            )

    @property
    def unit(self) -> str | None:
        """The unit of a radius."""
        return self.distances.unit if self.clients.radius is None else "× own radius"

    @property
    def coordinates(self) -> str | None:
        """The attribute that puts both clients and sites on a map: "lat_lon", "xy" or none."""
        for kind in ("lat_lon", "xy"):
            points = getattr(self.clients, kind), getattr(self.sites, kind)
            if all(each is not None and np.isfinite(each).all() for each in points):
                return kind
        return None

    @property
    def widest_radius(self) -> float:
        """A radius that reaches every site that can be reached."""
        return self.distances.extent / float(self.clients.radii.min())

    @cached_property
    def closest(self) -> tuple[Indices, Floats]:
        """Every client's nearest site, and the radius that reaches it."""
        return self.nearest(np.arange(len(self.sites)), np.arange(len(self.clients)))

    def nearest(self, sites: Indices, clients: Indices) -> tuple[Indices, Floats]:
        """Each client's nearest site among some sites.

        Parameters
        ----------
        sites, clients : array of int
            Positions.

        Returns
        -------
        nearest : array of int
            For each of `clients`, the nearest of `sites`, or -1 if it can reach none.
        radii : array of float
            The radius that reaches that site, or inf.
        """
        best, lengths = self.distances.nearest(self.sites.permitted(sites), clients)
        return best, lengths / self.clients.radii[clients]

    def balls(self, radius: float) -> Balls:
        """The sites within a radius of each client: the paper's G_j.

        Parameters
        ----------
        radius : float
            A distance, or a factor on each client's own radius where clients have one.

        Returns
        -------
        Balls
            A row for every client. Answers are cached, so asking again is free.
        """
        # A search narrows in on a radius, so the widest answer so far serves most later calls.
        known = self._known_balls
        if (found := known.get(radius)) is not None:
            return found
        if (source := self._wider(radius)) is None:
            self.reserve_balls(everyone := np.arange(len(self.clients)), radius)
            source = self._within(everyone, radius)
        found = source.keep(source.distances <= radius * (1 + BALL))
        widest = max([*known.items(), (radius, found)], key=lambda entry: entry[0])
        self.__dict__["_known_balls"] = dict([widest, *list(known.items())[-1:], (radius, found)])
        return found

    def balls_of(self, clients: Indices, radius: float, sites: Indices | None = None) -> Balls:
        """The balls of some clients, among some sites or all. A large map is not measured whole."""
        if sites is None and radius < self._too_wide and self._wider(radius) is None:
            with suppress(TooLarge):
                if self.few_pairs or self.pair_count(radius) <= FEW_PAIRS:
                    self.balls(radius)
            if self._wider(radius) is None:
                self.__dict__["_too_wide"] = radius
        return self._some_balls(clients, radius, sites)

    def mean_ball(self, clients: Indices, radius: float, sites: Indices | None = None) -> float:
        """About how many sites are within `radius` of each of `clients`, from an even sample."""
        sample = spread(clients, SAMPLE)
        return len(self._some_balls(sample, radius, sites).sites) / max(1, len(sample))

    def pair_count(self, radius: float) -> float:
        """About how many entries `balls(radius)` has."""
        return len(self.clients) * self.mean_ball(np.arange(len(self.clients)), radius)

    def reserve_balls(self, clients: Indices, radius: float) -> None:
        """Raise `TooLarge` unless there is the memory and the time to list these clients' balls."""
        if len(clients) * len(self.sites) > FEW_PAIRS:
            count = len(clients) * self.mean_ball(clients, radius)
            reserve(count, f"client-site pairs within {radius:.6g}", PAIR_BYTES, PAIR_SECONDS)

    @property
    def few_pairs(self) -> bool:
        """Whether the map is so small that no radius needs an estimate of its size."""
        return len(self.clients) * len(self.sites) <= FEW_PAIRS

    def _wider(self, radius: float) -> Balls | None:
        known = self._known_balls
        return known.get(min((r for r in list(known) if r >= radius), default=-1.0))

    def _some_balls(self, clients: Indices, radius: float, sites: Indices | None) -> Balls:
        wider = self._wider(radius)
        if wider is None:
            near = self._within(clients, radius, sites)
        else:
            near = wider.take(clients) if sites is None else wider.take(clients).among(sites)
        inside = near.distances <= radius * (1 + BALL)
        return near if inside.all() else near.keep(inside)

    def _within(self, clients: Indices, radius: float, sites: Indices | None = None) -> Balls:
        radii = self.clients.radii[clients]
        near = self.distances.within(radii * radius * (1 + 2 * BALL), clients, sites)
        if len(self.sites.forbidden.sites):
            near = near.among(self.sites.permitted(np.arange(len(self.sites))))
        if self.clients.radius is None:
            return near
        scaled = near.distances / np.repeat(radii, near.sizes)
        return Balls(near.indptr, near.sites, scaled, near.site_count)

    @cached_property
    def _known_balls(self) -> dict[float, Balls]:
        return {}

    @cached_property
    def _too_wide(self) -> float:
        """The smallest radius at which all the balls were too many to keep."""
        return math.inf
