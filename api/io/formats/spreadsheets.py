"""The cells of Excel's workbooks, new and old, and of OpenDocument's, in one form."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from operator import is_not
from typing import IO, Any, Final, NamedTuple

from stagecover.core.errors import InputError
from stagecover.core.extras import optional
from stagecover.io.tables import limits, quote

XLS: Final = b"\xd0\xcf\x11\xe0"


class Cells(NamedTuple):
    """Those of a row that hold a value."""

    number: int
    columns: list[int]
    values: list[Any]


class Worksheet(NamedTuple):
    visible: bool
    rows: Callable[[], Iterator[Cells]]
    """Without the empty ones."""


def uncomputed(name: str, title: str, row: int, cell: str) -> InputError:
    """A formula that no spreadsheet has worked out yet would pass for an empty cell."""
    return InputError(
        f"{name}, sheet {quote(title)}, row {row}: the formula in {cell} has no saved value. "
        "Open the workbook in a spreadsheet and save it again"
    )


def _padded(value: Any, style: str | None) -> Any:
    """A whole number shown with leading zeros is an id, and keeps them."""
    whole = type(value) is int or (type(value) is float and value.is_integer())
    return (
        str(int(value)).zfill(len(style))
        if whole and style and re.fullmatch("00+", style)
        else value
    )


@contextmanager
def open_xlsx(file: IO[bytes], name: str) -> Iterator[dict[str, Worksheet]]:
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

    def stored(sheet: Any) -> Iterator[list[Any]]:
        """The cells that the file holds, without the padding that openpyxl adds."""
        sheet.reset_dimensions()  # Some programs state a wrong size.
        for row in filter(None, sheet.iter_rows()):
            yield list(filter(partial(is_not, EMPTY_CELL), row))

    def rows(sheet: Any) -> Iterator[Cells]:
        blank: set[tuple[int, int]] = set()
        filled = False
        for row in stored(sheet):
            blank.update((c.row, c.column) for c in row if c.value is None and c.data_type == "n")
            if cells := [cell for cell in row if cell.value is not None]:
                filled = True
                yield Cells(row[0].row, [cell.column for cell in cells], list(map(value, cells)))
        if blank and filled:
            with closing(load_workbook(file, read_only=True)) as formulas:
                for cell in (cell for row in stored(formulas[sheet.title]) for cell in row):
                    if cell.data_type == "f" and (cell.row, cell.column) in blank:
                        raise uncomputed(name, sheet.title, cell.row, cell.coordinate)

    def value(cell: Any) -> Any:
        return _padded(cell.value, cell.number_format) if type(cell.value) is int else cell.value

    with closing(load_workbook(file, read_only=True, data_only=True)) as book:
        yield {
            sheet.title: Worksheet(sheet.sheet_state == "visible", partial(rows, sheet))
            for sheet in book.worksheets
        }


@contextmanager
def open_xls(file: IO[bytes], name: str) -> Iterator[dict[str, Worksheet]]:
    xlrd = optional("xlrd", "gis", f"{name} is an old Excel workbook (.xls), and reading that")
    contents = file.read(limits.DOCUMENT_BYTES.most + 1)
    limits.DOCUMENT_BYTES.check(len(contents), name)
    if "EncryptedPackage".encode("utf-16-le") in contents:
        raise InputError(f"{name} has a password: save it without one")

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _padded(cell.value, style and style.format_str)

    def rows(sheet: Any) -> Iterator[Cells]:
        for number, row in enumerate(sheet.get_rows(), 1):
            if columns := [at for at, cell in enumerate(row) if cell.value != ""]:
                yield Cells(number, [at + 1 for at in columns], [value(row[at]) for at in columns])

    options = {"logfile": io.StringIO(), "formatting_info": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=contents, **options) as book:
        yield {s.name: Worksheet(s.visibility == 0, partial(rows, s)) for s in book.sheets()}
