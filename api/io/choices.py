"""From `--stage1`, `--require` and `--forbid` to the sites that they name."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final, TypeVar

import numpy as np
import pandas as pd
from attrs import evolve

from stagecover.core import Indices, InputError, Mask, Problem
from stagecover.core.model.places import Chosen, Sites
from stagecover.core.notes import mark_used
from stagecover.core.wording import count, some
from stagecover.io.formats.sources import is_path, read_table
from stagecover.io.site_columns import column_field, find_header
from stagecover.io.tables import (
    Column,
    Dialect,
    Known,
    Sheet,
    cell_text,
    fold,
    listing,
    mentions,
    quote,
    read_ids,
    warn,
)
from stagecover.io.tables.cells import ANSWERS, answers
from stagecover.io.tables.ids import clean
from stagecover.io.tables.sheet import NoRows
from stagecover.io.tables.vocabulary import STATUS

P = TypeVar("P", bound=Problem)
_STAGES: Final = {
    "existing": True,
    "now": True,
    "later": False,
    "unused": False,
    "forbidden": False,
}
"""Those of plan-sites.csv, and whether each is in stage I."""


def with_choices(problem: P, options: Mapping[str, Any]) -> P:
    """`options` are those of `stagecover.solve` that were given."""
    sites, dialect, notes = problem.sites, Dialect(), problem.notes
    changes: dict[str, Any] = {}
    if "stage1" in options:
        changes["own_plan"] = read_own_plan(options["stage1"], Known.of(sites), dialect)
        notes = mark_used(notes, "folder", *map(os.path.basename, dialect.sources))
    for option, name in (("require", "required"), ("forbid", "forbidden")):
        named: dict[int, str] = {}
        for column, value in _conditions(options.get(option, ()), option):
            where = f"--{option} {value if column is None else f'{column}={value}'}"
            header, found = _matching(sites, column, value, where)
            named = dict.fromkeys(found.tolist(), where) | named
            notes = mark_used(notes, "sites", header)
        if option == "forbid":
            named = _without_existing(named, sites)
        if option in options:
            changes[name] = _chosen(dict(sorted(named.items())))
    sources = *problem.sources, *dialect.sources
    return evolve(problem, sites=evolve(sites, **changes), notes=notes, sources=sources)


def _chosen(named: Mapping[int, str]) -> Chosen:
    return Chosen(np.array(list(named), np.intp), tuple(named.values()))


def _several(value: Any) -> Iterable[Any]:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _conditions(given: Any, option: str) -> Iterator[tuple[str | None, str]]:
    """Pairs of a column and a value. With no column, the value is an id."""
    if isinstance(given, Mapping):
        yield from ((str(c), cell_text(v)) for c, values in given.items() for v in _several(values))
        return
    for each in map(cell_text, _several(given)):
        column, equals, value = (part.strip() for part in each.partition("="))
        if not column:
            raise InputError(f"--{option} {each}: write a column and a value, as in type=hospital")
        yield (column, value) if equals else (None, each)


def _matching(sites: Sites, column: str | None, value: str, where: str) -> tuple[str, Indices]:
    """The exact header, and the sites that have this value there."""
    by_id = column is None or (
        fold(column) in ("id", "site") and find_header(column, list(sites.columns), "sites") is None
    )
    codes: Indices
    if column is None or by_id:
        header, codes, texts = "id", np.arange(len(sites)), list(sites.ids)
    else:
        field = column_field(column, sites)
        header, (codes, texts) = field.headers[0], read_ids(field)
    wanted = Known("value", texts, header).candidates(clean(value))
    # Clinic and clinic are one kind, as for a quota. Ids that differ so are different sites.
    if not wanted or tuple(texts) != sites.ids:
        wanted += [at for at, text in enumerate(texts) if fold(text) == fold(clean(value))]
    if not wanted and fold(value) in ANSWERS and all(fold(text) in ANSWERS for text in texts):
        wanted = [at for at, t in enumerate(texts) if ANSWERS[fold(t)] == ANSWERS[fold(value)]]
    if not wanted:
        table = sites.origin.table if sites.origin else "the sites"
        hint = ". Write COLUMN=VALUE for another column" if column is None else ""
        raise InputError(
            f"{where}: no site has {quote(value)} in the column {quote(header)} of {table}, which "
            f"holds {listing(texts)}{hint}"
        )
    return header, np.flatnonzero(np.isin(codes, wanted))


def _without_existing(named: dict[int, str], sites: Sites) -> dict[int, str]:
    if kept := [site for site in named if sites.existing[site]]:
        warn(
            f"{named[kept[0]]} does not close {count(len(kept), 'existing site')}: "
            f"{some(list(map(sites.label, kept)))}. To plan without one, clear its `existing` cell"
        )
    return {site: where for site, where in named.items() if not sites.existing[site]}


def read_own_plan(source: Any, sites: Known, dialect: Dialect) -> Chosen:
    """From a table with a `site` column, or from ids. One with no rows opens nothing now."""
    try:
        sheet = _sheet(source, dialect)
    except NoRows:
        return Chosen()
    field, kept = sheet.need("site"), _open_rows(sheet)
    found = sites.match(field, optional=True)
    field.refuse(
        kept & (found < 0) & ~field.column.equals(""),
        lambda row: f"the site {field.shown(row)} has no coordinates, so no plan can open it",
    )
    if len(blank := np.flatnonzero(kept & (found < 0))):
        warn(f"{field.where(blank[0])} names no site, so your plan has none for that row")
    rows = np.flatnonzero(kept & (found >= 0))[::-1].tolist()
    first = {int(found[row]): row for row in rows}
    order = sorted(first, key=first.__getitem__)
    return _chosen({site: f"{sheet.name}, {sheet.place(first[site])}" for site in order})


def _sheet(source: Any, dialect: Dialect) -> Sheet:
    if is_path(source) or isinstance(source, pd.DataFrame | Mapping):
        return read_table(source, "stage1", dialect)
    if not isinstance(source, Iterable):
        raise InputError(f"stage1 is a table or a list of site ids, not a {type(source).__name__}")
    cells = list(source)
    if cells and isinstance(cells[0], Mapping):
        return read_table(cells, "stage1", dialect)
    return Sheet("stage1", "stage1", dialect, ["site"], [Column.of(cells)], "item {}".format)


def _open_rows(sheet: Sheet) -> Mask:
    """A table of all the sites says which of them open, as plan-sites.csv does."""
    if (stated := sheet.get("open")) is not None:
        return answers(stated)
    for at, header in reversed(list(enumerate(sheet.headers))):
        codes, texts = sheet.columns[at].distinct()
        if header.endswith("stage") and _STAGES.keys() >= set(texts):
            sheet.at(at, "open")
            return np.array([_STAGES[text] for text in texts], dtype=np.bool_)[codes]
    for at, header in enumerate(sheet.headers):
        if mentions(header, STATUS) and len(sheet.columns[at].distinct()[1]) > 1:
            warn(
                f"{sheet.name}: every row is a site that opens now, whatever its {quote(header)} "
                f"says. If that is a yes or no, pass --column {quote(f'stage1.open={header}')}"
            )
    return np.ones(len(sheet), dtype=np.bool_)
