"""The cells of an OpenDocument spreadsheet (.ods).

The libraries for it turn an error such as #DIV/0! into an empty cell, and drop an id's leading
zeros, so the format is read here.
"""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, Final
from xml.etree.ElementTree import Element, iterparse

from stagecover.io.formats.spreadsheets import Cells, Worksheet, uncomputed
from stagecover.io.tables import limits

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{each}:1.0}}" for each in ("office", "table", "text")
)
_MOST_SPACES: Final = 1000


@contextmanager
def open_ods(file: IO[bytes], name: str) -> Iterator[dict[str, Worksheet]]:
    sheets: dict[str, list[Cells]] = {}
    title, number, total = "", 0, 0
    with zipfile.ZipFile(file) as archive, archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            if (event, element.tag) == ("start", f"{_TABLE}table"):
                title, number = element.get(f"{_TABLE}name", ""), 0
                sheets[title] = []
            elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                columns, values = _row(element, name, title, number + 1)
                if values:
                    limits.ROWS.check(len(sheets[title]) + repeats, name)
                    limits.CELLS.check(total := total + repeats * len(values), name)
                    sheets[title] += [
                        Cells(number + n + 1, columns, values) for n in range(repeats)
                    ]
                number += repeats
                element.clear()
    yield {title: Worksheet(True, rows.__iter__) for title, rows in sheets.items()}


def _row(row: Element, name: str, title: str, number: int) -> tuple[list[int], list[Any]]:
    columns: list[int] = []
    values: list[Any] = []
    column = 1
    for cell in row:
        repeats, value = int(cell.get(f"{_TABLE}number-columns-repeated", 1)), _value(cell)
        if value != "":
            limits.COLUMNS.check(len(columns) + repeats, name)
            columns += range(column, column + repeats)
            values += [value] * repeats
        elif cell.get(f"{_TABLE}formula") and not len(cell):
            raise uncomputed(name, title, number, f"column {column}")
        column += repeats
    return columns, values


def _value(cell: Element) -> Any:
    shown = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    match cell.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            stated = cell.get(f"{_OFFICE}value", "")
            if re.fullmatch(r"0\d+", shown) and int(shown) == float(stated):
                return shown
            return int(stated) if stated.isdigit() else float(stated)
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
        case "date" | "time" as kind:
            return cell.get(f"{_OFFICE}{kind}-value", shown).removesuffix("T00:00:00")
    return cell.get(f"{_OFFICE}string-value") or shown


def _text(part: Element) -> str:
    if part.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * min(int(part.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    return (part.text or "") + "".join(_text(each) + (each.tail or "") for each in part)
