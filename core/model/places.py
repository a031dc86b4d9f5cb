"""Clients and sites. Everywhere else they are positions in these tables."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import ClassVar, Final, NamedTuple

import numpy as np
from attrs import Factory, field, frozen

from stagecover.core.arrays import (
    Floats,
    IndexSet,
    Indices,
    Mask,
    frozen_floats,
    frozen_mask,
    index_set,
    optional_floats,
)
from stagecover.core.errors import InputError

DEFAULT_INFLATION: Final = 2.0


def _texts(values: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, values))


def _columns(table: Mapping[str, Iterable[object]]) -> Mapping[str, tuple[str, ...]]:
    return {name: _texts(cells) for name, cells in table.items()}


class Origin(NamedTuple):
    """The table that places were read from, and the row of each, as a message names them."""

    table: str
    rows: tuple[str, ...]


class Chosen(NamedTuple):
    """Sites that the planner has named."""

    sites: Indices = index_set(())
    where: tuple[str, ...] = ()
    """For each, the option or the file and row that named it, where that is known."""


@frozen(eq=False, slots=False)
class Places:
    """What clients and sites have in common."""

    noun: ClassVar[str]

    ids: tuple[str, ...] = field(converter=_texts)
    names: tuple[str, ...] = field(
        default=Factory(lambda self: self.ids, takes_self=True), converter=_texts, kw_only=True
    )
    lat_lon: Floats | None = field(default=None, converter=optional_floats, kw_only=True)
    """Where to draw them. `Problem.distances` alone says how far apart they are."""
    xy: Floats | None = field(default=None, converter=optional_floats, kw_only=True)
    columns: Mapping[str, tuple[str, ...]] = field(factory=dict, converter=_columns, kw_only=True)
    """The user's own table, as text under its own headers, to be written back with results."""
    decimal: str | None = field(default=None, kw_only=True)
    """The decimal mark of the numbers in `columns`, where it is known."""
    origin: Origin | None = field(default=None, kw_only=True, repr=False)
    unlocated: tuple[str, ...] = field(default=(), converter=_texts, kw_only=True, repr=False)
    """The ids of the rows left out for having no coordinates. A constraint may still name them."""

    def __attrs_post_init__(self) -> None:
        if not self.ids:
            raise InputError(f"there is no {self.noun}")
        if len(self.position) < len(self.ids):
            repeated = Counter(self.ids).most_common(1)[0][0]
            raise InputError(f"the {self.noun} id {repeated!r} appears more than once")
        given = {"names": self.names, "lat_lon": self.lat_lon, "xy": self.xy, **self.columns}
        for name, values in given.items():
            if values is not None and len(values) != len(self):
                raise InputError(f"{name} has {len(values)} values for {len(self)} {self.noun}s")

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def position(self) -> Mapping[str, int]:
        return {key: index for index, key in enumerate(self.ids)}

    def locate(self, ids: Iterable[object]) -> Indices:
        """The positions of these ids."""
        try:
            return np.array([self.position[str(key)] for key in ids], dtype=np.intp)
        except KeyError as error:
            key = error.args[0]
            why = ": it was left out, as it has no coordinates" if key in self.unlocated else ""
            raise InputError(f"there is no {self.noun} with the id {key!r}{why}") from None

    def ids_of(self, positions: IndexSet) -> tuple[str, ...]:
        return tuple(self.ids[index] for index in positions)

    def label(self, position: int | np.integer) -> str:
        """How a message refers to one of them."""
        key, name = self.ids[position], self.names[position]
        return key if name in ("", key) else f"{name} ({key})"

    def column(self, header: str) -> tuple[str, ...]:
        """One of the user's columns, whatever the letter case of its header."""
        folded = {name.strip().casefold(): cells for name, cells in self.columns.items()}
        cells = self.columns.get(header) or folded.get(header.strip().casefold())
        if cells is None:
            known = ", ".join(self.columns) or "none"
            raise InputError(f"the {self.noun}s have no column {header!r}; they have: {known}")
        return cells

    def _check_amounts(self, **amounts: Floats | None) -> None:
        for name, values in amounts.items():
            if values is None:
                continue
            if values.shape != (len(self),):
                raise InputError(f"{name} needs one number for each of {len(self)} {self.noun}s")
            for index in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
                raise InputError(
                    f"{self.noun} {self.label(index)}: {name} is {values[index]}, "
                    "but must be a finite number of at least 0"
                )


@frozen(eq=False, slots=False)
class Clients(Places):
    """Who may need service. With `radius`, every distance counts as a multiple of it."""

    noun: ClassVar[str] = "client"

    radius: Floats | None = field(default=None, converter=optional_floats, kw_only=True)
    penalty: Floats | None = field(default=None, converter=optional_floats, kw_only=True)
    population: Floats | None = field(default=None, converter=optional_floats, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self._check_amounts(radius=self.radius, penalty=self.penalty, population=self.population)
        for index in np.flatnonzero(self.radii == 0)[:1]:
            raise InputError(f"client {self.label(index)}: radius must be above 0")

    @cached_property
    def radii(self) -> Floats:
        """Each client's own radius, or 1: the paper's R_j, up to a common factor."""
        return frozen_floats(np.ones(len(self))) if self.radius is None else self.radius


@frozen(eq=False, slots=False)
class Sites(Places):
    """What may be opened, at `cost` now or at `recourse_cost` in an event.

    Both costs of an `existing` site are set to 0, and constraints pass over it. So a solver
    needs no code for existing sites: core adds them to every plan. Nor does it need any for the
    planner's choices: see `core.residual`.
    """

    noun: ClassVar[str] = "site"

    cost: Floats = field(
        default=Factory(lambda self: np.ones(len(self.ids)), takes_self=True),
        converter=frozen_floats,
        kw_only=True,
    )
    recourse_cost: Floats = field(
        default=Factory(lambda self: DEFAULT_INFLATION * self.cost, takes_self=True),
        converter=frozen_floats,
        kw_only=True,
    )
    existing: Mask = field(
        default=Factory(lambda self: np.zeros(len(self.ids)), takes_self=True),
        converter=frozen_mask,
        kw_only=True,
    )
    required: Chosen = field(default=Chosen(), kw_only=True)
    """They open in stage I, at their price."""
    forbidden: Chosen = field(default=Chosen(), kw_only=True)
    """They never open, and so are within nobody's reach."""
    own_plan: Chosen | None = field(default=None, kw_only=True)
    """With the existing sites, the whole of stage I."""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        existing = self.existing.astype(np.float64)
        self._check_amounts(cost=self.cost, recourse_cost=self.recourse_cost, existing=existing)
        for name in ("cost", "recourse_cost"):
            free = np.where(self.existing, 0.0, getattr(self, name))
            object.__setattr__(self, name, frozen_floats(free))

    @cached_property
    def committed(self) -> Indices:
        """The new sites that every plan opens in stage I."""
        chosen = (self.required if self.own_plan is None else self.own_plan).sites
        return chosen[~self.existing[chosen]]

    @property
    def has_choices(self) -> bool:
        """Whether the planner has settled anything that a solver would otherwise decide."""
        return self.own_plan is not None or bool(len(self.committed) + len(self.forbidden.sites))

    def permitted(self, sites: Indices) -> Indices:
        """Those of `sites` that are not forbidden."""
        banned = self.forbidden.sites
        return sites[~np.isin(sites, banned)] if len(banned) else sites
