"""Whatever was given for a table: open it, and hand it to the reader of its format."""

import gzip
import io
import os
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Final, TypeAlias, cast

import pandas as pd

from stagecover.core.errors import InputError
from stagecover.io.formats.arrays import as_frame
from stagecover.io.formats.decoding import decode
from stagecover.io.formats.delimited import read_delimited
from stagecover.io.formats.frames import read_frame
from stagecover.io.formats.geojson import read_geojson, read_json
from stagecover.io.formats.graphs import Graph, read_graph, read_graphml
from stagecover.io.formats.layers import (
    GEOPACKAGE,
    SHAPEFILE,
    geopackage_layers,
    read_geopackage,
    read_shapefile,
    read_zipped,
    zipped_shapefiles,
)
from stagecover.io.formats.parquet import PARQUET, read_parquet
from stagecover.io.formats.routing import is_routing, read_routing
from stagecover.io.formats.spreadsheets import XLS
from stagecover.io.formats.subheaders import without_subheader
from stagecover.io.formats.workbook import read_workbook, sheet_titles
from stagecover.io.tables import Dialect, Sheet, limits

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[Any, Any] | Iterable[Any]

WORKBOOKS: Final = (".xlsx", ".xlsm")
CONTAINERS: Final = (*WORKBOOKS, ".xls", ".ods", ".gpkg", ".zip")
"""Files that may hold several tables, as sheets or layers."""
_GEOJSON: Final = ("FeatureCollection", "Feature", "Polygon", "MultiPolygon")
_ZIP: Final = b"PK\x03\x04"
_GZIP: Final = b"\x1f\x8b"


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


@contextmanager
def opened(path: Path, dialect: Dialect) -> Iterator[IO[bytes]]:
    """The bytes of a file or a pipe, unpacked if they are gzip, and open to be read again."""
    name = str(path)
    try:
        if path.is_dir():
            raise InputError(f"{name} is a folder, but a file is needed here")
        limits.FILE_BYTES.check(path.stat().st_size, name)
        with path.open("rb") as raw:
            dialect.sources.append(str(path.resolve()))
            file: IO[bytes] = raw if raw.seekable() else _drain(raw, name)
            if _head(file).startswith(_GZIP):
                file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
            yield file
    except FileNotFoundError:
        raise InputError(f"{name} does not exist") from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {reason}") from None


def _drain(pipe: IO[bytes], name: str) -> IO[bytes]:
    copy = io.BytesIO()
    while block := pipe.read(1 << 20):
        copy.write(block)
        limits.FILE_BYTES.check(copy.tell(), name)
    return copy


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(2048)
    file.seek(0)
    return head


def _opening(head: bytes) -> bytes:
    """The first characters of a text in any Unicode encoding."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def _check_document(file: IO[bytes], name: str) -> None:
    limit = limits.DOCUMENT_BYTES
    file.seek(limit.most)
    limit.check(limit.most + len(file.read(1)), name)
    file.seek(0)


def _split_sheet(source: Any, dialect: Dialect) -> tuple[Path, str | None]:
    """A sheet or a layer is named as in book.xlsx:Sheet."""
    text = os.path.expanduser(source)
    dialect.opened.add(Path(os.path.realpath(text)))
    book, _, title = text.rpartition(":")
    if book.casefold().endswith(CONTAINERS) and not os.path.exists(text):
        return Path(book), title
    return Path(text), None


def _zipped_layers(file: IO[bytes]) -> list[str]:
    try:
        with zipfile.ZipFile(file) as archive:
            return list(zipped_shapefiles(archive.namelist()))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []
    finally:
        file.seek(0)


def part_titles(file: IO[bytes], path: Path) -> list[str]:
    """The sheets or layers of a file that is one of `CONTAINERS`."""
    if _head(file).startswith(GEOPACKAGE):
        return geopackage_layers(file, path)
    return _zipped_layers(file) or sheet_titles(file, str(path))


def _read_file(
    file: IO[bytes], path: Path, title: str | None, table: str, dialect: Dialect
) -> Sheet:
    name, head = str(path), _head(file)
    if head.startswith(_ZIP) and _zipped_layers(file):
        return read_zipped(file, name, table, dialect, title)
    if head.startswith(_ZIP) and path.suffix.casefold() == ".zip":
        raise InputError(f"{name} holds no shapefile, or is damaged: unpack it, and name one file")
    if head.startswith((_ZIP, XLS)):
        return read_workbook(file, name, table, dialect, title)
    if head.startswith(GEOPACKAGE):
        return read_geopackage(file, path, table, dialect, title)
    if head.startswith(SHAPEFILE):
        return read_shapefile(file, path, table, dialect)
    if head.startswith(PARQUET):
        return read_parquet(file, name, table, dialect)
    if head.startswith(b"%PDF"):
        raise InputError(f"{name} is a PDF document: save it as CSV, .xlsx or GeoJSON")
    if _opening(head).lower().startswith((b"<?xml", b"<!doctype", b"<html", b"<graphml")):
        raise InputError(f"{name} is XML or a web page, not a table. GraphML goes to --network")
    json = path.suffix.casefold() in (".json", ".geojson")
    if json or b"".join(_opening(head).split()).startswith(b'{"'):
        _check_document(file, name)
        with decode(file, name, dialect, table=False) as text:
            document = read_json(text, name)
        if table == "distances" and isinstance(document, dict) and "features" not in document:
            return read_routing(document, name, dialect)
        return read_geojson(document, name, table, dialect)
    with decode(file, name, dialect) as text:
        return read_delimited(text, name, table, dialect)


def read_table(source: Source, table: str, dialect: Dialect, geographic: bool = False) -> Sheet:
    """`geographic` says that the rows of an array are latitude and longitude."""
    return without_subheader(_read_source(source, table, dialect, geographic)).register()


def _read_source(source: Source, table: str, dialect: Dialect, geographic: bool) -> Sheet:
    if is_path(source):
        path, title = _split_sheet(source, dialect)
        with opened(path, dialect) as file:
            return _read_file(file, path, title, table, dialect)
    if table == "distances" and is_routing(source):
        return read_routing(source, "the distances dict", dialect)
    if isinstance(source, Mapping) and str(source.get("type")) in _GEOJSON:
        return read_geojson(dict(source), f"the {table} dict", table, dialect)
    if not isinstance(source, pd.DataFrame) and hasattr(source, "__geo_interface__"):
        shapes = source.to_frame() if isinstance(source, pd.Series) else source.__geo_interface__
        return _read_source(shapes, table, dialect, geographic)
    if isinstance(source, io.IOBase):
        content = source.read()
        file = io.BytesIO(content.encode(errors="replace") if isinstance(content, str) else content)
        path = Path(str(getattr(source, "name", f"the {table} file")))
        dialect.sources += [str(path.resolve())] if path.is_file() else []
        return _read_file(file, path, None, table, dialect)
    name = f"the {table} {'DataFrame' if isinstance(source, pd.DataFrame) else 'array'}"
    return read_frame(as_frame(source, table, geographic), name, table, dialect)


def read_network(source: Source, dialect: Dialect) -> Graph:
    graph = _read_graph(source, dialect)
    graph.edges.register()
    return graph


def _read_graph(source: Source, dialect: Dialect) -> Graph:
    networkx = sys.modules.get("networkx")
    if networkx is not None and isinstance(source, networkx.Graph):
        return read_graph(source, "the network graph", dialect)
    if not is_path(source):
        return Graph(read_table(source, "network", dialect))
    path, title = _split_sheet(source, dialect)
    with opened(path, dialect) as file:
        if path.suffix.casefold() == ".graphml" or b"<graphml" in _opening(_head(file)):
            _check_document(file, str(path))
            return read_graphml(file, str(path), dialect)
        return Graph(_read_file(file, path, title, "network", dialect))
