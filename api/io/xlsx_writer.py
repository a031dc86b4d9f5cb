"""A workbook of tables in which text stays text, whatever it begins with.

The XML is written here, as openpyxl takes ten times as long: 20 s for the tracts of the US.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Final

from stagecover.io.authorship import WORKBOOK_MARK
from stagecover.io.result_tables import Cell, Columns

MOST_CELLS: Final = 2_000_000
"""A larger table is left to its CSV file. That also keeps a sheet within Excel's million rows."""
MOST_LETTERS: Final = 32_767
MOST_COLUMNS: Final = 16_384
_UNSAFE: Final = re.compile(r"[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
"""What XML cannot hold, and what would be taken for Excel's escape of such a character."""

_SCHEMAS: Final = "http://schemas.openxmlformats.org"
_MAIN: Final = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS: Final = f"{_SCHEMAS}/officeDocument/2006/relationships"
_PLAIN, _BOLD, _WRAPPED, _QUOTED = range(4)
"""The styles of `_STYLES`. A quoted cell stays text even when someone edits it."""
_STYLES: Final = f"""<styleSheet {_MAIN}>
<fonts><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>
<cellXfs><xf xfId="0"/>
<xf xfId="0" fontId="1" quotePrefix="1" applyFont="1" applyAlignment="1">
<alignment vertical="top"/></xf>
<xf xfId="0" applyAlignment="1"><alignment horizontal="left" vertical="top" wrapText="1"/></xf>
<xf xfId="0" quotePrefix="1"/></cellXfs>
<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>"""


def dump_xlsx(summary: Sequence[tuple[str, Cell]], tables: Mapping[str, Columns]) -> bytes:
    """A sheet of the `summary`'s labels and values, and then one for each table."""
    lines, sheets = list(summary), {}
    for name, table in tables.items():
        rows = len(next(iter(table.values())))
        if rows * len(table) > MOST_CELLS or len(table) > MOST_COLUMNS:
            lines.append(("Too large for a sheet", f"plan-{name}.csv, with {rows:,} rows"))
        else:
            sheets[name.replace("-", " ").capitalize()] = _table(table, rows)
    front = [
        [_cell(f"{letter}{row}", line[at], style) for row, line in enumerate(lines, 1)]
        for at, (letter, style) in enumerate([("A", _BOLD), ("B", _WRAPPED)])
    ]
    return _package({"Summary": _sheet(front, [26, 110]), **sheets})


def _cell(place: str, value: Cell, style: int) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return f'<c r="{place}" s="{style}" t="b"><v>{value:d}</v></c>'
    if not isinstance(value, str) and math.isfinite(value):
        return f'<c r="{place}" s="{style}"><v>{value}</v></c>'
    text = str(value).encode(errors="replace").decode()[:MOST_LETTERS]
    text = escape(_UNSAFE.sub(lambda bad: f"_x{ord(bad[0]):04X}_", text), quote=False)
    style = _QUOTED if style == _PLAIN and text.startswith(("=", "+", "-", "@")) else style
    inner = f'<is><t xml:space="preserve">{text}</t></is>'
    return f'<c r="{place}" s="{style}" t="inlineStr">{inner}</c>'


def _letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _table(table: Columns, rows: int) -> str:
    columns, widths = [], []
    for at, (header, cells) in enumerate(table.items()):
        letter = _letters(at)
        body = (_cell(f"{letter}{row}", value, _PLAIN) for row, value in enumerate(cells, 2))
        columns.append([_cell(f"{letter}1", header, _BOLD), *body])
        longest = max((len(each) for each in cells[:200] if isinstance(each, str)), default=10)
        widths.append(min(max(longest, len(header) + 2), 50) + 2)
    pane = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    view = f'<sheetViews><sheetView workbookViewId="0">{pane}</sheetView></sheetViews>'
    filters = f'<autoFilter ref="A1:{_letters(len(table) - 1)}{rows + 1}"/>'
    return _sheet(columns, widths, view, filters)


def _sheet(columns: list[list[str]], widths: list[int], view: str = "", filters: str = "") -> str:
    sizes = "".join(
        f'<col min="{at}" max="{at}" width="{width}" customWidth="1"/>'
        for at, width in enumerate(widths, 1)
    )
    lines = enumerate(zip(*columns, strict=True), 1)
    rows = "".join(f'<row r="{at}">{"".join(cells)}</row>' for at, cells in lines)
    body = f"{view}<cols>{sizes}</cols><sheetData>{rows}</sheetData>{filters}"
    return f"<worksheet {_MAIN}>{body}</worksheet>"


def _links(targets: Iterable[tuple[str, str]]) -> str:
    """From each target's kind and path."""
    links = "".join(
        f'<Relationship Id="rId{at}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for at, (kind, path) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _package(sheets: Mapping[str, str]) -> bytes:
    inner = [("worksheet", f"worksheets/sheet{at + 1}.xml") for at in range(len(sheets))]
    inner.append(("styles", "styles.xml"))
    office = "application/vnd.openxmlformats"
    types = f'<Default Extension="rels" ContentType="{office}-package.relationships+xml"/>'
    for kind, path in [("sheet.main", "workbook.xml"), *inner]:
        content = f"{office}-officedocument.spreadsheetml.{kind}+xml"
        types += f'<Override PartName="/xl/{path}" ContentType="{content}"/>'
    listed = "".join(
        f'<sheet name="{name}" sheetId="{at}" r:id="rId{at}"/>' for at, name in enumerate(sheets, 1)
    )
    book = f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>{listed}</sheets></workbook>'
    contents = f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{types}</Types>'
    parts = {
        "[Content_Types].xml": contents,
        "_rels/.rels": _links([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": book,
        "xl/_rels/workbook.xml.rels": _links(inner),
    }
    parts |= zip((f"xl/{path}" for _, path in inner), [*sheets.values(), _STYLES], strict=True)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for path, xml in parts.items():
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            archive.writestr(zipfile.ZipInfo(path), text, zipfile.ZIP_DEFLATED, 3)
        archive.comment = WORKBOOK_MARK
    return file.getvalue()
