"""Ids are text, matched exactly, except for what a spreadsheet does to one that looks numeric."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Final

import numpy as np
import pandas as pd
from attrs import frozen

from stagecover.core.arrays import Indices
from stagecover.core.model.places import Places
from stagecover.core.wording import count
from stagecover.io.tables.dialect import listing, quote, warn
from stagecover.io.tables.numbers import unwrap
from stagecover.io.tables.sheet import Field

_INVISIBLE: Final = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u2060")
_NUMERIC: Final = re.compile(r"'?(-?[0-9]+(?:[.,][0-9]*)?(?:[eE][-+][0-9]{1,3})?)")
_GROUPED: Final = re.compile(r"[1-9][0-9]{0,2}(?:[,. ][0-9]{3})+")
_MOST_COMPARED: Final = 20_000


def clean(text: str) -> str:
    """Without the differences that nobody can see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return unwrap(text.strip())


def fold(text: str) -> str:
    """Equal for labels that differ only by a slip of the hand: case, spacing or a full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def spellings(labels: Iterable[str]) -> dict[str, list[str]]:
    """The different labels, grouped by `fold`."""
    found = defaultdict(list)
    for label in dict.fromkeys(labels):
        found[fold(label)].append(label)
    return dict(found)


def read_ids(field: Field) -> tuple[Indices, list[str]]:
    """The different ids in order of appearance, and which of them each cell holds."""
    codes, texts = field.column.distinct()
    merged, ids = pd.factorize(np.array(list(map(clean, texts)), dtype=object))
    return merged.astype(np.int32)[codes], ids.tolist()


def filled_ids(field: Field) -> tuple[Indices, list[str]]:
    """As `read_ids`, where no cell may be empty."""
    codes, ids = read_ids(field)
    if "" in ids:
        field.refuse(codes == ids.index(""), f"the {field.role} is empty, and every row needs one")
    return codes, ids


def unique_ids(field: Field, advice: str = "") -> list[str]:
    """An id for each cell, where none may be empty or repeat."""
    codes, ids = filled_ids(field)
    first = np.unique(codes, return_index=True)[1][codes]
    field.refuse(
        first != np.arange(len(codes)),
        lambda cell: (
            f"duplicate id {field.shown(cell)}, which is also in {field.place(first[cell])}{advice}"
        ),
    )
    return [ids[code] for code in codes]


def _values(text: str) -> set[Decimal]:
    """The numbers that a spreadsheet might have taken this id for."""
    found = {Decimal(re.sub(r"\D", "", text))} if _GROUPED.fullmatch(text) else set()
    if numeric := _NUMERIC.fullmatch(text):
        found.add(Decimal(numeric[1].replace(",", ".")))
    return found


@frozen(eq=False, slots=False)
class Known:
    """The ids that another table may refer to."""

    noun: str
    ids: Sequence[str]
    origin: str
    """Where they come from, for messages."""
    columns: Callable[[], Mapping[str, Sequence[str]]] = dict
    """The rest of their table, in case the wrong column was taken for the id."""
    unlocated: Sequence[str] = ()
    """Ids of rows that were left out for having no coordinates. Each matches as -1."""
    places: Places | None = None
    unit: str | None = None
    """Where they are and the unit of their distances, for a table that names them by area."""

    @classmethod
    def of(cls, places: Places, unit: str | None = None) -> "Known":
        noun = places.noun
        return cls(noun, places.ids, f"the {noun}s", dict, places.unlocated, places, unit)

    @cached_property
    def _exact(self) -> dict[str, int]:
        cleaned = {clean(key): at for at, key in enumerate(self.ids)}
        return cleaned | {key: at for at, key in enumerate(self.ids)}

    @cached_property
    def _by_value(self) -> dict[Decimal, list[int]]:
        found = defaultdict(list)
        for at, key in enumerate(self.ids):
            for value in _values(key):
                found[value].append(at)
        return dict(found)

    def candidates(self, text: str) -> list[int]:
        if text in self._exact:
            return [self._exact[text]]
        return sorted({at for value in _values(text) for at in self._by_value.get(value, ())})

    def holds_most(self, texts: Sequence[str]) -> bool:
        sample = texts[:1000]
        return 2 * sum(bool(self.candidates(clean(text))) for text in sample) > len(sample)

    def match(self, field: Field, optional: bool = False) -> Indices:
        """The position of each cell's id. An empty cell, if that is allowed, gives -1."""
        codes, texts = read_ids(field) if optional else filled_ids(field)
        if self.unlocated:
            absent = Known(self.noun, self.unlocated, self.origin)
            texts = ["" if t not in self._exact and absent.candidates(t) else t for t in texts]
        options = [self.candidates(text) if text else [-1] for text in texts]
        failed = np.array([len(each) != 1 for each in options])
        field.refuse(failed[codes], lambda cell: self._explain(texts[codes[cell]]))
        positions = np.array([each[0] for each in options], dtype=np.int32)
        loose = [at for at, text in enumerate(texts) if text and text not in self._exact]
        if loose:
            warn(
                f"{field.where((codes == loose[0]).argmax())}: {quote(texts[loose[0]])} is taken "
                f"for the {self.noun} {quote(self.ids[positions[loose[0]]])} of {self.origin}. "
                f"{count(len(loose), 'id')} matched only as numbers, which happens when a "
                "spreadsheet drops leading zeros or adds decimals"
            )
        return positions[codes]

    def _explain(self, text: str) -> str:
        if rivals := [self.ids[at] for at in self.candidates(text)]:
            return (
                f"{quote(text)} could be any of the {self.noun}s {listing(rivals)} of "
                f"{self.origin}: write it exactly as it is there"
            )
        return f"unknown {self.noun} {quote(text)}: it is no id in {self.origin}{self._hint(text)}"

    def _hint(self, text: str) -> str:
        for header, cells in self.columns().items():
            if header and text in cells and len(set(cells)) == len(cells):
                flag = f"--column {quote(f'{self.noun}s.id={header}')}"
                return f", but is in its column {quote(header)}. If those are the ids, pass {flag}"
        if _values(text) and "e+" in text.casefold():
            return ". A spreadsheet seems to have rounded it: format the column as text"
        folded = {key.casefold(): key for key in islice(self.ids, _MOST_COMPARED)}
        if close := difflib.get_close_matches(text[:200].casefold(), folded, 1, cutoff=0.75):
            return f". The closest is {quote(folded[close[0]])}"
        return f", whose ids begin {listing(self.ids[:3])}"
