"""Arrays, lists, dicts and Series as the DataFrames that they stand for."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

import numpy as np
import pandas as pd

from stagecover.core.errors import InputError
from stagecover.io.tables import assign, cell_text

_TRIPLES: Final = {
    "distances": ["client", "site", "distance"],
    "network": ["from", "to", "length"],
    "scenario_costs": ["scenario", "site", "cost"],
}


def as_frame(source: object, table: str, geographic: bool = False) -> pd.DataFrame:
    """Columns by name, records, a list of ids, rows of coordinates, a matrix, or rows of edges."""
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series) and source.dtype.name == "geometry":
        return source.to_frame("geometry")
    if not isinstance(source, Iterable) or isinstance(source, bytes) or hasattr(source, "tocsr"):
        raise InputError(
            f"{table} must be a path, a DataFrame or an array, not a {type(source).__name__}"
        )
    try:
        if isinstance(source, pd.Series) and source.index.nlevels == 2 and table in _TRIPLES:
            return _from_pairs(source, table)
        if isinstance(source, Mapping):
            return _from_mapping(source, table, geographic)
        rows: Any = source if isinstance(source, np.ndarray) else list(source)
        frame = pd.DataFrame(rows, copy=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{table} cannot be made into a table: {error}") from None
    if not isinstance(frame.columns, pd.RangeIndex) or frame.empty:
        return frame
    if not isinstance(rows, np.ndarray) and len({np.size(row) for row in rows}) > 1:
        raise InputError(f"the rows of {table} are not all of one length")
    return frame if table == "distances" else _name_columns(frame, table, geographic)


def _from_pairs(values: "pd.Series[Any]", table: str) -> pd.DataFrame:
    """The levels of the index keep their names where both are known, whatever their order."""
    *ends, amount = _TRIPLES[table]
    named = assign(table, list(map(cell_text, values.index.names)), {}).keys() >= set(ends)
    return (values if named else values.rename_axis(ends)).to_frame(amount)


def _from_mapping(source: Mapping[Any, Any], table: str, geographic: bool) -> pd.DataFrame:
    """Columns by header; or else {(a, b): amount}, {a: {b: amount}} or {id: (x, y)}."""
    if source and not assign(table, list(map(cell_text, source)), {}):
        if table in _TRIPLES and all(isinstance(row, Mapping) for row in source.values()):
            source = {(a, b): value for a, row in source.items() for b, value in row.items()}
        if table in _TRIPLES and all(isinstance(key, tuple) for key in source):
            return pd.DataFrame([(*key, v) for key, v in source.items()], columns=_TRIPLES[table])
        if all(isinstance(row, tuple) and len(row) == 2 for row in source.values()):
            points = pd.DataFrame(list(source.values()), pd.Index(list(source), name="id"))
            return _name_columns(points, table, geographic)
    return pd.DataFrame(dict(source))


def _name_columns(frame: pd.DataFrame, table: str, geographic: bool) -> pd.DataFrame:
    places = [["id"], ["lat", "lon"] if geographic else ["x", "y"]]
    layouts = [_TRIPLES[table]] if table in _TRIPLES else places
    layouts = [["site"], ["scenario", "site"]] if table == "outages" else layouts
    layouts = [["scenario", "lat", "lon", "radius"]] if table == "footprints" else layouts
    for headers in layouts:
        if len(headers) == frame.shape[1]:
            return frame.set_axis(headers, axis=1)
    expected = " or ".join(f"({', '.join(headers)})" for headers in layouts)
    raise InputError(f"an array of {table} has rows of {expected}, not of {frame.shape[1]} values")
