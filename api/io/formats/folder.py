"""Which tables a folder holds, or a file with a sheet or a layer for each."""

import difflib
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Final

from stagecover.core.errors import InputError
from stagecover.io.authorship import is_ours
from stagecover.io.formats.sources import CONTAINERS, WORKBOOKS, is_path, opened, part_titles
from stagecover.io.tables import TABLES, Dialect, listing, split_header, warn
from stagecover.io.tables.schema import FOLDER_TABLES
from stagecover.io.tables.vocabulary import CAPACITY, DEMAND, MEASURE, MONEY, mentions

_SUFFIXES: Final = (".csv", ".tsv", ".txt", ".geojson", ".json", ".graphml", ".gz", *WORKBOOKS)
_LATER_SUFFIXES: Final = ((".xls", ".ods", ".parquet", ".geoparquet", ".shp", ".gpkg"), (".zip",))
"""Each group counts only where there is no file of that name from an earlier one."""
_NOT_INPUTS: Final = (".", "~$", "plan-")
"""Hidden files, Excel's locks, and the tables of results."""
_FOR_REPLAY: Final = ("holdout", "event")
"""How the names begin of outages that are meant for `evaluate` and `respond`."""
_OTHER_NAMES: Final = {"sites": ("facilities", "candidates"), "network": ("roads", "edges")}
_DATA_WORDS: Final = MEASURE | DEMAND | MONEY | CAPACITY | {*TABLES, "matrix", "table", "csv"}


def flag(table: str) -> str:
    return f"--{table.replace('_', '-')}"


def find_tables(
    folder: str | os.PathLike[str], given: Collection[str], dialect: Dialect
) -> dict[str, str]:
    """The path of each table that is there, other than those `given`."""
    if not is_path(folder):
        raise InputError(
            f"the first argument is a folder or a workbook, not a {type(folder).__name__}: "
            "name each table, as in load(clients=..., sites=...)"
        )
    path = Path(os.path.expanduser(folder))
    try:
        if path.is_dir():
            return _in_folder(path, given, dialect)
        path.stat()
    except OSError as error:
        reason = "does not exist" if isinstance(error, FileNotFoundError) else "cannot be read"
        raise InputError(f"the folder {path} {reason}") from None
    if path.suffix.casefold() not in CONTAINERS:
        raise InputError(
            f"{path} is a file, but a folder of tables, a workbook or a GeoPackage is needed. "
            f"Name a single table with its flag: {', '.join(map(flag, FOLDER_TABLES))}"
        )
    return _in_workbook(path, given, dialect)


def _in_folder(folder: Path, given: Collection[str], dialect: Dialect) -> dict[str, str]:
    files = [each for each in sorted(folder.iterdir()) if not each.name.startswith(_NOT_INPUTS)]
    tables = [each for each in files if each.suffix.casefold() in _SUFFIXES]
    for suffixes in _LATER_SUFFIXES:
        stems = {each.name.partition(".")[0].casefold() for each in tables}
        tables += [
            each
            for each in files
            if each.suffix.casefold() in suffixes and each.stem.casefold() not in stems
        ]
    tables = [each for each in tables if each.name != "plan.xlsx" or not is_ours(each)]
    names = {str(each): _stem(each) for each in tables}
    books = [each for each in tables if each.suffix.casefold() in WORKBOOKS]
    books = books or [each for each in tables if each.suffix.casefold() in CONTAINERS]
    if len(books) == 1 and not given and not any(map(_table_named, names.values())):
        return _in_workbook(books[0], given, dialect)
    _list_spare({str(each): each.name for each in tables if _holds_data(each)}, names, dialect)
    return _pick(names, given, f"the folder {folder}", [each.name for each in files])


def _holds_data(path: Path) -> bool:
    """Text and JSON files are mostly prose and settings, unless their names say otherwise."""
    return path.suffix.casefold() not in (".txt", ".json") or mentions(path.stem, _DATA_WORDS)


def _list_spare(shown: Mapping[str, str], names: Mapping[str, str], dialect: Dialect) -> None:
    for source, name in shown.items():
        if not _table_named(names[source]):
            dialect.spare[Path(os.path.realpath(source))] = name


def _stem(path: Path) -> str:
    """Without its suffix, or two of them, as in sites.csv.gz or Notepad's sites.csv.txt."""
    inner = Path(path.stem)
    return inner.stem if inner.suffix.casefold() in _SUFFIXES else path.stem


def _in_workbook(path: Path, given: Collection[str], dialect: Dialect) -> dict[str, str]:
    with opened(path, dialect) as file:
        titles = part_titles(file, path)
    names = {f"{path}:{title}": title for title in titles}
    _list_spare(names, names, dialect)
    return _pick(names, given, str(path), titles)


def _table_named(name: str) -> str | None:
    return next(
        (table for table in FOLDER_TABLES if split_header(table) == split_header(name)), None
    )


def _pick(
    names: Mapping[str, str], given: Collection[str], where: str, held: list[str]
) -> dict[str, str]:
    found: dict[str, str] = {}
    for source, name in names.items():
        table = _table_named(name)
        if table and table not in given and found.setdefault(table, source) != source:
            raise InputError(
                f"both {found[table]} and {source} could be the {table}: choose with {flag(table)}"
            )
    if not {*found, *given} & {"clients", "distances", "network"}:
        raise InputError(
            f"{where} has no table called clients, distances or network; it holds "
            f"{listing(held) or 'nothing'}. Rename yours, or name them with --clients, --sites "
            "and the like"
        )
    spare = {split_header(n)[0]: source for source, n in names.items() if not _table_named(n)}
    spare = {
        name: source
        for name, source in spare.items()
        if not name.startswith(_FOR_REPLAY) or "outage" not in name
    }
    for table in FOLDER_TABLES:
        if table not in found and table not in given:
            _warn_of_near_miss(table, spare)
    return found


def _warn_of_near_miss(table: str, spare: Mapping[str, str]) -> None:
    key = table.replace("_", "")
    alike = difflib.get_close_matches(key, spare, 1, cutoff=0.85)
    alike += [name for name in spare if key in name or name in _OTHER_NAMES.get(table, ())]
    for name in alike[:1]:
        warn(f"{spare[name]} is not read. If it holds the {table}, name it with {flag(table)}")
