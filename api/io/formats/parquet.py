"""Reader for Parquet and GeoParquet, through pyarrow."""

import json
from typing import IO, Final

from stagecover.core.extras import optional
from stagecover.io.formats.damage import reading
from stagecover.io.formats.frames import read_frame
from stagecover.io.tables import Dialect, Sheet, limits

PARQUET: Final = b"PAR1\x15"


def read_parquet(file: IO[bytes], name: str, table: str, dialect: Dialect) -> Sheet:
    purpose = f"{name} is a Parquet file, and reading that"
    parquet = optional("pyarrow.parquet", "gis", purpose)
    with reading(name, "a Parquet file"):
        source = parquet.ParquetFile(file)
        facts, schema = source.metadata, source.schema_arrow
        limits.check_shape(facts.num_rows, facts.num_columns, name)
        groups = map(facts.row_group, range(facts.num_row_groups))
        limits.FILE_BYTES.check(sum(each.total_byte_size for each in groups), name)
        geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
        cells = [header for header in schema.names if header not in geo.get("columns", ())]
        # A float cannot hold a long id, so whole numbers stay whole beside an empty cell.
        frame = source.read(cells).to_pandas(integer_object_nulls=True)
        for field in schema:
            if str(field.type).endswith("binary") and field.name in frame:
                frame[field.name] = frame[field.name].map(_text, na_action="ignore")
        if geo:
            geopandas = optional("geopandas", "gis", purpose)
            shapes = geopandas.read_parquet(file, columns=[geo["primary_column"]]).geometry
            frame = frame if len(frame) == len(shapes) else frame.reindex(shapes.index)
            frame = geopandas.GeoDataFrame(frame, geometry=shapes.array)
    return read_frame(frame, name, table, dialect, "row", "it states no coordinate system")


def _text(cell: bytes) -> str:
    """Some programs write text as bytes. Anything else may be a geometry, as WKB."""
    text = cell.decode(errors="replace")
    return text if text.isprintable() and "\ufffd" not in text else cell.hex()
