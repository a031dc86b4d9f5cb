"""A row under the header that is no data: units, or the hashtags of HXL (hxlstandard.org)."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.io.tables import NO_VALUE, Sheet, starts_as_number
from stagecover.io.tables.schema import TABLES, UNIT_WORDS

_TAG: Final = re.compile(r"#[a-z]\w*( *\+ *[a-z]\w*)*", re.IGNORECASE)
_ROLES: Final = {
    "lat": r"#geo.*\+ *lat\b.*",
    "lon": r"#geo.*\+ *lon\b.*",
    "id": r"#loc.*\+ *code\b.*",
    "name": r"#loc(.*\+ *name\b.*)?",
    "population": r"#population( *\+ *(total|all))?",
}


def _are_tags(cells: Sequence[str]) -> bool:
    return any(cells) and all(_TAG.fullmatch(cell) for cell in cells if cell)


def _states(header: str, unit: str) -> bool:
    return re.split(r"[\W_]+", header.casefold().rstrip(")] "))[1:][-1:] == [unit]


def without_subheader(sheet: Sheet) -> Sheet:
    """Units join their headers, and tags name the columns whose headers are not known."""
    if len(sheet) > 1:
        first, second = ([column.text(row) for column in sheet.columns] for row in (0, 1))
        if _are_tags(first) and not _are_tags(second):
            return _named_by(first, sheet.take(np.arange(len(sheet)) > 0))
        units = [cell.strip("()[] ").casefold() for cell in first]
        blank = any(first) and all(unit in NO_VALUE or unit in UNIT_WORDS for unit in units)
        if blank and units[0] in NO_VALUE and any(map(starts_as_number, second[1:])):
            sheet.note(f"The row under the header of the {sheet.table} is read as units.")
            matrix = sheet.table == "distances" and not sheet.has("site")
            # A matrix states its unit in its corner, as its other headers are ids.
            units = [max(units, key=UNIT_WORDS.__contains__)] if matrix else units
            headers = [
                f"{header} ({unit})" if unit in UNIT_WORDS and not _states(header, unit) else header
                for header, unit in zip_longest(sheet.headers, units)
            ]
            return evolve(sheet.take(np.arange(len(sheet)) > 0), headers=headers)
    return _named_by(sheet.headers, sheet)


def _named_by(tags: Sequence[str], sheet: Sheet) -> Sheet:
    if not _are_tags(tags):
        return sheet
    taken = {at for claims in sheet.roles.values() for at in claims}
    named = {
        role: [at for at, tag in enumerate(tags) if re.fullmatch(pattern, tag.casefold())]
        for role, pattern in _ROLES.items()
        if role in TABLES[sheet.table] and role not in sheet.roles
    }
    extra = {role: at for role, at in named.items() if at and taken.isdisjoint(at)}
    return evolve(sheet, preset={**sheet.preset, **extra})
