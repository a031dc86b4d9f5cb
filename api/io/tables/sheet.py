"""A table from any source, which knows where its user would find each cell."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from attrs import Factory, evolve, field, frozen
from numpy.typing import NDArray

from stagecover.core import InputError, Mask
from stagecover.core.notes import Note, Topic
from stagecover.io.tables.column import Column
from stagecover.io.tables.dialect import Dialect, Usage, listing, quote, warn
from stagecover.io.tables.schema import TABLES, assign, header_unit, split_header


class NoRows(InputError):
    """A table has a header and nothing below it, which for some tables is no fault."""


def chosen_headers(table: str, headers: Sequence[str], dialect: Dialect) -> dict[str, list[int]]:
    """The columns that the user mapped by hand. An empty header switches a column off."""
    chosen: dict[str, list[int]] = {}
    for role in TABLES[table]:
        if (key := dialect.choice(table, role)) is not None:
            wanted = dialect.columns[key]
            same = [at for at, header in enumerate(headers) if header == wanted]
            name, unit = split_header(wanted)
            parts = {
                at: part for at, part in enumerate(map(split_header, headers)) if part[0] == name
            }
            alike = [at for at in parts if parts[at][1] == unit] or ([] if unit else list(parts))
            if not wanted or alike:
                chosen[role] = (same or alike) if wanted else []
    return chosen


class Shapes(NamedTuple):
    """A geometry for each row of a table."""

    read: Callable[[], NDArray[Any]]
    """It gives them as shapely's, with None for a row that has none."""
    crs: object
    """None for a plane."""
    unstated: str | None = None
    """Why the coordinate system is not known, if it is not."""


@frozen(eq=False, slots=False)
class Sheet:
    name: str
    """How a message refers to it."""
    table: str
    """Which of `schema.TABLES` it is."""
    dialect: Dialect
    headers: Sequence[str]
    columns: Sequence[Column]
    place: Callable[[int], str]
    """Where the user sees a row, such as "row 7"."""
    separator: str | None = field(default=None, kw_only=True)
    index: Column | None = field(default=None, kw_only=True)
    """Labels that the rows have beside their cells, as in a DataFrame."""
    preset: Mapping[str, list[int]] = field(factory=dict, kw_only=True)
    """Columns whose meaning the format fixes, such as those made from a geometry."""
    shapes: Shapes | None = field(default=None, kw_only=True)
    """Where the format has areas beside the cells."""
    usage: Usage = field(
        default=Factory(lambda self: Usage(self.name, 0, self.headers), takes_self=True),
        kw_only=True,
    )
    """Shared by the sheets that are derived from this one."""

    def __attrs_post_init__(self) -> None:
        if not self.columns or not len(self):
            raise NoRows(f"{self.name} is empty: it has no rows of data")

    def __len__(self) -> int:
        return len(self.columns[0])

    @cached_property
    def chosen(self) -> dict[str, list[int]]:
        chosen = chosen_headers(self.table, self.headers, self.dialect)
        for role in TABLES[self.table]:
            key = self.dialect.choice(self.table, role)
            if key and role in chosen:
                self.dialect.applied.add(key)
            elif key and "." in key:
                wanted = self.dialect.columns[key]
                raise InputError(
                    f"{self.name} has no header {quote(wanted)}, which --column {key} names; "
                    f"its headers are {listing(self.headers)}"
                )
        return chosen

    @cached_property
    def roles(self) -> dict[str, list[int]]:
        return assign(self.table, self.headers, {**self.preset, **self.chosen})

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.place(int(row))}: {cause}")

    def has(self, role: str) -> bool:
        return bool(self.roles.get(role))

    def get(self, role: str) -> "Field | None":
        claims = self.roles.get(role, [])
        if len(claims) > 1 and role != "name":
            rivals = [self.headers[at] for at in claims]
            fix = f"choose with --column {self.table}.{role}=HEADER"
            raise InputError(
                f"{self.name}: each of the headers {listing(rivals)} could be the column {role}: "
                + (fix if len(set(rivals)) > 1 else "rename or remove all but one")
            )
        return self.at(claims[0], role) if claims else None

    def need(self, role: str) -> "Field":
        if (found := self.get(role)) is not None:
            return found
        split = self.separator and len(self.headers) == 1 and " " in self.headers[0]
        raise InputError(
            f"{self.name} has no column {role!r}; its headers are {listing(self.headers)}. "
            f"Add that header, or name the column with --column {self.table}.{role}=HEADER"
            + (", or say what divides the cells with --separator" if split else "")
        )

    def at(self, position: int, role: str) -> "Field":
        """Take a column for `role`, which also counts it as used."""
        self.usage.roles.setdefault(self.headers[position], role)
        return self.peek(position, role)

    def peek(self, position: int, role: str) -> "Field":
        """Look at a column without counting it as used."""
        return Field(self, role, [self.headers[position]], self.columns[position])

    def take(self, kept: Mask) -> "Sheet":
        """Some of the rows, which messages still call by their places in the file."""
        rows, shapes = np.flatnonzero(kept), self.shapes
        return evolve(
            self,
            shapes=shapes and shapes._replace(read=lambda: shapes.read()[kept]),
            columns=[column.take(kept) for column in self.columns],
            index=None if self.index is None else self.index.take(kept),
            place=lambda row: self.place(int(rows[row])),
        )

    def note(self, text: str) -> None:
        """Say what was assumed. A note on scenarios is dropped where they play no part."""
        events = self.table.startswith(("scenario", "footprints"))
        topic: Topic | None = "scenarios" if events else None
        topic = "outages" if self.table == "outages" else topic
        self.dialect.notes.append(Note(text, topic))

    def register(self) -> "Sheet":
        """Enter this sheet in the account of what was read."""
        self.usage.rows, self.usage.headers = len(self), self.headers
        self.dialect.tables[self.table] = self.usage
        return self

    def warn_of_misspellings(self) -> None:
        """An optional column with a slip in its header would be passed over in silence."""
        used = {at for claims in self.roles.values() for at in claims}
        spare = {split_header(h)[0]: h for at, h in enumerate(self.headers) if at not in used}
        for role in TABLES[self.table]:
            if role in self.roles or len(role) < 4 or role in ("name", "node"):
                continue
            for key in difflib.get_close_matches(role.replace("_", ""), spare, 1, cutoff=0.85):
                warn(
                    f"{self.name}: the column {quote(spare[key])} is not used. If it is {role}, "
                    f"rename it or pass --column {quote(f'{self.table}.{role}={spare[key]}')}"
                )

    def as_text(self) -> dict[str, list[str]]:
        """The whole table. A header that repeats gets a number."""
        table: dict[str, list[str]] = {}
        for header, column in zip(self.headers, self.columns, strict=True):
            name, copy = header, 1
            while name in table:
                copy += 1
                name = f"{header} ({copy})".strip()
            table[name] = column.texts()
        return table


@frozen(eq=False)
class Field:
    """The cells that play one role: a column, or the columns of a matrix one after another."""

    sheet: Sheet
    role: str
    headers: Sequence[str]
    column: Column

    @property
    def unit(self) -> str | None:
        return header_unit(self.headers[0])

    def place(self, cell: int | np.integer) -> str:
        return self.sheet.place(int(cell) % len(self.sheet))

    def where(self, cell: int | np.integer) -> str:
        header = self.headers[int(cell) // len(self.sheet)]
        column = f", column {quote(header)}" if header else ""
        return f"{self.sheet.name}, {self.place(cell)}{column}"

    def shown(self, cell: int | np.integer) -> str:
        return quote(self.column.text(cell))

    def error(self, cell: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.where(cell)}: {cause}")

    def refuse(self, bad: Mask, cause: str | Callable[[int], str]) -> None:
        """Raise for the first of the `bad` cells, if there is one."""
        if bad.any():
            cell, others = int(bad.argmax()), int(bad.sum()) - 1
            text = cause if isinstance(cause, str) else cause(cell)
            raise self.error(cell, text + (f" (and {others:,} more like it)" if others else ""))
