"""How large an input may be. Beyond these it is refused before it can exhaust memory."""

from typing import Final

from attrs import frozen

from stagecover.core.errors import InputError


@frozen
class Limit:
    most: int
    of: str
    advice: str

    def check(self, amount: int, name: str) -> None:
        if amount > self.most:
            raise InputError(
                f"{name} is beyond the limit of {self.most:,} {self.of}: {self.advice}"
            )


_FEWER_PAIRS: Final = "leave out pairs that are too far apart to matter, or split the region"

FILE_BYTES: Final = Limit(4_000_000_000, "bytes in a text file", _FEWER_PAIRS)
DOCUMENT_BYTES: Final = Limit(
    1_000_000_000, "bytes of a document or GIS file, unpacked", "save it as CSV"
)
LINE_LENGTH: Final = Limit(10_000_000, "characters in a line", "is it a table?")
ROWS: Final = Limit(50_000_000, "rows", _FEWER_PAIRS)
COLUMNS: Final = Limit(200_000, "columns", "write distances as client, site, distance")
CELLS: Final = Limit(200_000_000, "cells", f"drop unused columns, {_FEWER_PAIRS}")
PLACES: Final = Limit(2_000_000, "clients or sites", "merge neighbours, or split the region")
VERTICES: Final = Limit(50_000_000, "corners of polygons", "simplify them")
AFFECTED: Final = Limit(50_000_000, "pairs of an area and a place in it", "use a sample of them")
SCENARIOS: Final = Limit(1_000_000, "scenarios", "use a sample of them")


def check_shape(rows: int, columns: int, name: str) -> None:
    ROWS.check(rows, name)
    COLUMNS.check(columns, name)
    CELLS.check(rows * columns, name)
