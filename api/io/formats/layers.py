"""Readers for shapefiles, zipped or not, and for GeoPackages, through pyogrio.

GDAL would take a path for an address, or a file for one of its many other formats. So it only ever
gets a copy, under a plain name, of a file whose first bytes have been checked.
"""

import struct
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, Final

from stagecover.core.errors import InputError
from stagecover.core.extras import optional
from stagecover.io.formats.damage import reading
from stagecover.io.formats.frames import read_frame
from stagecover.io.formats.workbook import choose_part
from stagecover.io.tables import Dialect, Sheet, limits, quote

SHAPEFILE: Final = b"\x00\x00\x27\x0a"
GEOPACKAGE: Final = b"SQLite format 3\x00"
_PARTS: Final = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def zipped_shapefiles(names: list[str]) -> dict[str, str]:
    """By the name of its layer, each .shp file in an archive."""
    paths = [PurePosixPath(name) for name in names if name.casefold().endswith(".shp")]
    paths = [path for path in paths if not path.name.startswith("._")]  # macOS adds these.
    unique = len({path.stem for path in paths}) == len(paths)
    return {path.stem if unique else str(path.with_suffix("")): str(path) for path in paths}


def read_shapefile(file: IO[bytes], path: Path, table: str, dialect: Dialect) -> Sheet:
    beside = _parts(path.name, [each.name for each in path.parent.iterdir()])
    parts = {suffix: path.with_name(name) for suffix, name in beside.items()}
    limits.DOCUMENT_BYTES.check(sum(each.stat().st_size for each in parts.values()), str(path))
    dialect.sources += [str(each.resolve()) for each in parts.values()]
    contents = {suffix: each.read_bytes() for suffix, each in parts.items() if suffix != ".shp"}
    return _shapefile(contents | {".shp": file.read()}, str(path), path.stem, table, dialect)


def read_zipped(
    file: IO[bytes], name: str, table: str, dialect: Dialect, layer: str | None
) -> Sheet:
    with reading(name, "a zipped shapefile"), zipfile.ZipFile(file) as archive:
        layers = zipped_shapefiles(archive.namelist())
        chosen = choose_part(list(layers), name, table, layer, "layer")
        parts = _parts(layers[chosen], archive.namelist())
        limits.DOCUMENT_BYTES.check(sum(archive.getinfo(n).file_size for n in parts.values()), name)
        contents = {suffix: archive.read(member) for suffix, member in parts.items()}
    where = name if len(layers) == 1 else f"{name}, layer {quote(chosen)}"
    return _shapefile(contents, where, PurePosixPath(chosen).name, table, dialect)


def _parts(main: str, names: list[str]) -> dict[str, str]:
    """The files that make up the shapefile `main`, in any letter case."""
    stem, found = main.rpartition(".")[0].casefold(), {name.casefold(): name for name in names}
    return {suffix: found[stem + suffix] for suffix in _PARTS if stem + suffix in found}


def _shapefile(
    contents: Mapping[str, bytes], name: str, stem: str, table: str, dialect: Dialect
) -> Sheet:
    if not (main := contents[".shp"]).startswith(SHAPEFILE) or len(main) < 100:
        raise InputError(f"{name} is damaged, or is not a shapefile")
    for suffix in (".shx", ".dbf"):
        if suffix not in contents:
            raise InputError(f"{name} cannot be read without the {stem}{suffix} that goes with it")
    cells = contents[".dbf"]
    rows, start, width = struct.unpack_from("<IHH", cells.ljust(12), 4)
    if 2 * struct.unpack_from(">I", main, 24)[0] > len(main) or start + rows * width > len(cells):
        raise InputError(f"{name} is damaged: its .shp or its .dbf file has been cut short")
    if len(contents[".shx"]) != 100 + 8 * rows:
        raise InputError(f"{name} is damaged: its .shx and .dbf files are of different features")
    encoding = dialect.encoding
    if encoding is None and ".cpg" not in contents:
        encoding = "utf-8" if "\ufffd" not in cells[start:].decode(errors="replace") else None
    why = "cannot be read" if ".prj" in contents else "is missing"
    with _copied({f"layer{suffix}": data for suffix, data in contents.items()}) as folder:
        frame = _layer(folder / "layer.shp", None, name, "a shapefile", encoding)
    return read_frame(frame, name, table, dialect, "feature", f"its {stem}.prj {why}")


@contextmanager
def _geopackage(file: IO[bytes], path: Path) -> Iterator[tuple[Path, list[str]]]:
    """A copy, and its layers. While a GIS has it open, its latest edits are in a second file."""
    contents, log = {"layers.gpkg": file.read(limits.DOCUMENT_BYTES.most + 1)}, Path(f"{path}-wal")
    limits.DOCUMENT_BYTES.check(len(contents["layers.gpkg"]), str(path))
    if log.is_file():
        limits.DOCUMENT_BYTES.check(log.stat().st_size, str(log))
        contents["layers.gpkg-wal"] = log.read_bytes()
    if b"gpkg_contents" not in b"".join(contents.values()):
        raise InputError(f"{path} is a database, but not a GeoPackage: save it as one, or as CSV")
    pyogrio = optional("pyogrio", "gis", f"{path} is a GeoPackage, and reading that")
    with _copied(contents) as folder:
        with reading(str(path), "a GeoPackage"):
            layers = [str(layer) for layer, _ in pyogrio.list_layers(folder / "layers.gpkg")]
        yield folder / "layers.gpkg", [layer for layer in layers if layer != "layer_styles"]


def geopackage_layers(file: IO[bytes], path: Path) -> list[str]:
    with _geopackage(file, path) as (_, layers):
        return layers


def read_geopackage(
    file: IO[bytes], path: Path, table: str, dialect: Dialect, layer: str | None
) -> Sheet:
    with _geopackage(file, path) as (copy, layers):
        chosen = choose_part(layers, str(path), table, layer, "layer")
        name = f"{path}, layer {quote(chosen)}"
        frame = _layer(copy, chosen, name, "a GeoPackage")
    return read_frame(frame, name, table, dialect, "feature", "it states no coordinate system")


def _layer(copy: Path, layer: str | None, name: str, kind: str, encoding: str | None = None) -> Any:
    pyogrio, _ = (
        optional(module, "gis", f"{name} is {kind}, and reading that")
        for module in ("pyogrio", "geopandas")
    )
    with reading(name, kind):
        facts = pyogrio.read_info(copy, layer, encoding)
        limits.check_shape(facts["features"], len(facts["fields"]), name)
        frame = pyogrio.read_dataframe(
            copy, layer, encoding, fid_as_index=True, on_invalid="fix", use_arrow=False
        )
    # A layer's key is a column only if its maker named it.
    frame.index.name = None if facts["fid_column"] in ("", "fid") else facts["fid_column"]
    if getattr(frame, "crs", None) is not None and frame.crs.name.startswith("Undefined"):
        frame = frame.set_crs(None, allow_override=True)
    return frame


@contextmanager
def _copied(contents: Mapping[str, bytes]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, data in contents.items():
            Path(folder, name).write_bytes(data)
        yield Path(folder)
