"""What the user said about how to read their files, and what reading them turned up."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Final, TypedDict

from attrs import define, field

from stagecover.core.arrays import Floats
from stagecover.core.errors import InputError, InputWarning
from stagecover.io.tables.schema import TABLES

_MARKS: Final = {"point": ".", "dot": ".", "period": ".", "comma": ","}
_SEPARATORS: Final = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Reading(TypedDict, total=False):
    """What settles a file that could be read in more than one way."""

    columns: Mapping[str, str] | Iterable[str] | None
    """Which header holds a column: {"client": "GEOID"}, {"sites.id": "NAME"} or ["id=NAME"]."""
    encoding: str | None
    separator: str | None
    decimal: str | None
    crs: str | None
    """The coordinate system of shapes that state none, as in "EPSG:4326"; or "none" for a plane."""
    matrix_ids: str | None
    """Whose ids a matrix of distances holds: "both", "clients", "sites" or "none"."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def quote(text: str) -> str:
    """A user's text in a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listing(texts: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(map(quote, texts[:most]))
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def _choices(given: Mapping[str, str] | Iterable[str] | None) -> dict[str, str]:
    if isinstance(given, Mapping):
        given = [f"{column}={header or ''}" for column, header in given.items()]
    choices: dict[str, str] = {}
    for choice in [given] if isinstance(given, str) else given or ():
        column, equals, header = (part.strip() for part in choice.partition("="))
        column = column.casefold().replace("-", "_")
        table, _, role = column.rpartition(".")
        if table and table not in TABLES:
            raise InputError(f"--column {quote(choice)}: the tables are {', '.join(TABLES)}")
        roles = dict.fromkeys(r for each in TABLES if table in ("", each) for r in TABLES[each])
        if not equals or role not in roles:
            raise InputError(
                f"--column {quote(choice)}: write COLUMN=HEADER or TABLE.COLUMN=HEADER, where "
                f"HEADER is in your file and COLUMN is one of {', '.join(roles)}"
            )
        if choices.setdefault(column, header) != header:
            raise InputError(f"--column gives {column} twice: name the table, as in sites.{role}")
    return choices


def _encoding(name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {name!r} is not known; try cp1252 or cp1250") from None
    return name


def _separator(name: str | None) -> str | None:
    mark = name and _SEPARATORS.get(name.casefold(), name)
    if mark and (len(mark) > 1 or mark in '"\r\n\0'):
        raise InputError(f"--separator is one character, tab or space, not {name!r}")
    return mark or None


def _decimal(name: str | None) -> str | None:
    mark = name and _MARKS.get(name.casefold(), name)
    if mark not in (None, ".", ","):
        raise InputError(f"--decimal is point or comma, not {name!r}")
    return mark


def _matrix_ids(name: str | None) -> str | None:
    if name not in (None, "both", "clients", "sites", "none"):
        raise InputError(f"--matrix-ids is both, clients, sites or none, not {name!r}")
    return name


@define
class Usage:
    """What was made of one table. It holds no cells, so the table itself can be freed."""

    name: str
    rows: int
    headers: Sequence[str]
    roles: dict[str, str] = field(factory=dict)
    """Each header that a reader took, with what it was taken for."""
    layout: str = ""
    """In words, if it is not the usual one of a column for each role."""
    unit: str | None = None
    """The unit of its lengths, if their cells state it."""

    @property
    def unused(self) -> list[str]:
        return [header for header in dict.fromkeys(self.headers) if header not in self.roles]


@define(kw_only=True)
class Dialect:
    """One is shared by all the tables of a problem."""

    columns: dict[str, str] = field(default=None, converter=_choices)
    encoding: str | None = field(default=None, converter=_encoding)
    separator: str | None = field(default=None, converter=_separator)
    decimal: str | None = field(default=None, converter=_decimal)
    matrix_ids: str | None = field(default=None, converter=_matrix_ids)
    crs: str | None = None
    notes: list[str] = field(factory=list, init=False)
    outlines: dict[str, dict[str, Floats]] = field(factory=dict, init=False)
    """For each table of areas, each scenario's outline, as `Backdrop` holds them."""
    sources: list[str] = field(factory=list, init=False)
    marks: set[tuple[str | None, str]] = field(factory=set, init=False)
    """Each separator and decimal mark that a file has been seen to use together."""
    applied: set[str] = field(factory=set, init=False)
    """The keys of `columns` that some table has used."""
    tables: dict[str, Usage] = field(factory=dict, init=False)
    spare: dict[Path, str] = field(factory=dict, init=False)
    """The files or worksheets that are named for no table, each with its name."""
    opened: set[Path] = field(factory=set, init=False)
    """The files and worksheets that were read as tables, spelt as in `spare`."""

    @classmethod
    def of(cls, reading: Reading) -> "Dialect":
        for key in sorted(reading.keys() - Reading.__annotations__.keys()):
            raise TypeError(f"unexpected keyword argument {key!r}")
        return cls(**reading)

    def plain(self, decimal: str | None = None) -> "Dialect":
        """For a table that is made from others, whose headers are not the user's to map."""
        own = Dialect(decimal=decimal)
        own.notes = self.notes
        return own

    def choice(self, table: str, role: str) -> str | None:
        """The key of `columns` that speaks of this column."""
        return next((key for key in (f"{table}.{role}", role) if key in self.columns), None)

    def check_applied(self) -> None:
        for column, header in self.columns.items():
            if header and column not in self.applied:
                raise InputError(
                    f"--column {column}={header}: no table that takes the column {column} has "
                    f"the header {quote(header)}"
                )
