"""Tables that are already in Python: DataFrames and GeoDataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from stagecover.io.formats.shapes import stated_or_given, with_shapes
from stagecover.io.tables import Column, Dialect, Sheet, assign, cell_text, limits, warn
from stagecover.io.tables.sheet import Shapes


def _column(values: Any) -> Column:
    plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "iuf"
    return Column.of(values.to_numpy() if plain else values.to_numpy(dtype=object))


def read_frame(
    frame: pd.DataFrame,
    name: str,
    table: str,
    dialect: Dialect,
    noun: str | None = None,
    unstated: str | None = None,
) -> Sheet:
    """A named index counts as a column. An empty row is passed over, unless its place is its id.

    For one that came from a file, `noun` is what its rows are called, and `unstated` says why it
    has no coordinate system, should it have none.
    """
    limits.check_shape(*frame.shape, name)
    headers = list(map(cell_text, frame.columns))
    keyed = assign(table, headers, {}).keys() & {"id", "scenario", "site", "from"}
    numbers = np.arange(1, len(frame) + 1)
    if keyed and (empty := frame.isna().all(axis=1)).any():
        frame, numbers = frame[~empty], numbers[~empty]
    geometry = getattr(frame, "active_geometry_name", None)
    labels = frame.index
    levels: list[Any] = [
        level for level in labels.names if level is not None and level not in frame.columns
    ]
    cells: list[tuple[Any, Any]] = [(level, labels.get_level_values(level)) for level in levels]
    cells += [(header, values) for header, values in frame.items() if header != geometry]
    index = _column(labels.to_flat_index())
    sheet = Sheet(
        name,
        table,
        dialect,
        [cell_text(header) for header, _ in cells] or ["id"],
        [_column(values) for _, values in cells] or [index],
        lambda row: f"{noun} {numbers[row]}" if noun else f"index {index.text(row)}",
        index=None if levels else index,
    )
    if geometry is None:
        return sheet
    if (crs := frame.crs) is None and unstated is None and dialect.crs is None:
        if table in ("clients", "sites"):
            warn(
                f"{name} has no CRS, so its points are read as plain x and y. "
                "If they are degrees, use frame.set_crs(4326)"
            )
        return with_shapes(sheet, Shapes(frame[geometry].to_numpy, None))
    return with_shapes(sheet, stated_or_given(sheet, frame[geometry].to_numpy, crs, unstated or ""))
