"""A workbook of tables in which text stays text, whatever it begins with."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, Final

from stagecover.io.authorship import WORKBOOK_MARK
from stagecover.io.result_tables import Cell, Columns

MOST_CELLS: Final = 2_000_000
"""A larger table is left to its CSV file. That also keeps a sheet within Excel's million rows."""
MOST_LETTERS: Final = 32_767
MOST_COLUMNS: Final = 16_384
_UNSAFE: Final = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
"""What XML cannot hold, and what would be taken for Excel's escape of such a character."""


def dump_xlsx(summary: Sequence[tuple[str, Cell]], tables: Mapping[str, Columns]) -> bytes:
    """A sheet of the `summary`'s labels and values, and then one for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    front = book.create_sheet("Summary")

    def cell(value: Cell, **style: Any) -> Any:
        if isinstance(value, str):
            value = value.encode(errors="replace").decode()
            value = _UNSAFE.sub(lambda bad: f"_x{ord(bad[0]):04X}_", value)[:MOST_LETTERS]
        if not style and not (isinstance(value, str) and value.startswith(("=", "#"))):
            return value
        made = WriteOnlyCell(front, value)
        if isinstance(value, str):  # openpyxl would make a formula or an error of it.
            made.data_type, made.quotePrefix = "s", value.startswith("=")
        for name, setting in style.items():
            setattr(made, name, setting)
        return made

    lines = list(summary)
    for name, table in tables.items():
        rows = len(next(iter(table.values())))
        if rows * len(table) > MOST_CELLS or len(table) > MOST_COLUMNS:
            lines.append(("Too large for a sheet", f"plan-{name}.csv, with {rows:,} rows"))
            continue
        sheet = book.create_sheet(name.replace("-", " ").capitalize())
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(table))}{rows + 1}"
        for at, (header, cells) in enumerate(table.items(), 1):
            longest = max((len(each) for each in cells[:200] if isinstance(each, str)), default=10)
            sheet.column_dimensions[get_column_letter(at)].width = (
                min(max(longest, len(header) + 2), 50) + 2
            )
        sheet.append([cell(header, font=bold) for header in table])
        for row in zip(*table.values(), strict=True):
            sheet.append(list(map(cell, row)))
    front.column_dimensions["A"].width, front.column_dimensions["B"].width = 26, 110
    top = Alignment(horizontal="left", vertical="top", wrap_text=True)
    for label, value in lines:
        front.append([cell(label, font=bold, alignment=top), cell(value, alignment=top)])
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = WORKBOOK_MARK
    return file.getvalue()
