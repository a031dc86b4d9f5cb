"""Reader for workbooks: which sheet holds a table, and where in it the table is."""

import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from operator import methodcaller
from typing import IO

import numpy as np

from stagecover.core.errors import InputError
from stagecover.io.formats.damage import reading
from stagecover.io.formats.grid import HEAD_ROWS, Row, find_header, gather
from stagecover.io.formats.opendocument import open_ods
from stagecover.io.formats.spreadsheets import XLS, Cells, Worksheet, open_xls, open_xlsx
from stagecover.io.tables import TABLES, Dialect, Sheet, limits, listing, quote, split_header


@contextmanager
def _open(file: IO[bytes], name: str) -> Iterator[dict[str, Worksheet]]:
    old, opener = file.read(len(XLS)) == XLS, open_xls
    file.seek(0)
    with reading(name, "an .xls workbook" if old else "an .xlsx workbook, or an .ods one"):
        if not old:
            with zipfile.ZipFile(file) as archive:
                limits.DOCUMENT_BYTES.check(sum(e.file_size for e in archive.infolist()), name)
                opener = open_ods if "content.xml" in archive.namelist() else open_xlsx
        with opener(file, name) as book:
            yield book


def _titles(book: Mapping[str, Worksheet]) -> list[str]:
    return [title for title, sheet in book.items() if any(sheet.rows())]


def sheet_titles(file: IO[bytes], name: str) -> list[str]:
    """The sheets that are not empty."""
    with _open(file, name) as book:
        return _titles(book)


def choose_part(
    titles: list[str],
    name: str,
    table: str,
    title: str | None,
    noun: str,
    likely: Callable[[list[str]], list[str]] = list,
) -> str:
    """The sheet or layer that is asked for, or named for the table, or the one `likely` one."""
    if title in titles:
        return str(title)
    named = [each for each in titles if split_header(each) == split_header(title or table)]
    if len(found := named if named or title else likely(titles)) == 1:
        return found[0]
    if not titles:
        raise InputError(f"{name} is empty: it has no header and no rows")
    raise InputError(
        f"{name} has no one {noun} called {quote(title or table)}; its {noun}s are "
        f"{listing(titles)}. Name one after the file, as in {f'{name}:{titles[0]}'!r}"
    )


def _choose(
    book: Mapping[str, Worksheet], name: str, table: str, title: str | None, dialect: Dialect
) -> str:
    def looks_like(each: str) -> bool:
        """Unlike a sheet of notes, or one that is named for another table."""
        if split_header(each) in map(split_header, TABLES):
            return False
        head = [row.values for row in islice(book[each].rows(), HEAD_ROWS)]
        header = find_header(head, table, dialect)
        return header is not None and header.known > 0

    def likely(titles: list[str]) -> list[str]:
        visible = [each for each in titles if book[each].visible]
        return list(filter(looks_like, visible)) if len(visible) > 1 else visible

    return (
        title
        if title and title in book
        else choose_part(_titles(book), name, table, title, "sheet", likely)
    )


def _used_range(rows: list[Cells], where: str) -> Iterator[Row]:
    """The rows, without the columns that hold no value in any of them."""
    used = np.array(sorted({column for row in rows for column in row.columns}))
    limits.check_shape(len(rows), len(used), where)
    for row in rows:
        cells = np.full(len(used), "", dtype=object)
        cells[np.searchsorted(used, row.columns)] = row.values
        yield cells.tolist()


def read_workbook(
    file: IO[bytes], name: str, table: str, dialect: Dialect, title: str | None
) -> Sheet:
    with _open(file, name) as book:
        title = _choose(book, name, table, title, dialect)
        filled = list(book[title].rows())
    where, numbers = f"{name}, sheet {quote(title)}", [row.number for row in filled]
    rows = _used_range(filled, where)
    head, rest = list(islice(rows, HEAD_ROWS)), methodcaller("add_rows", rows)
    return gather(head, rest, where, table, dialect, lambda row: f"row {numbers[row]}")
