"""The options that name a problem's tables and say how to read them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Final

import typer

from stagecover.core.errors import InputError

if TYPE_CHECKING:
    from stagecover.core.model.problems import TwoStageProblem
    from stagecover.io.tables.dialect import Dialect

TABLES: Final = "Tables"
READING: Final = "Reading files (only where a message asks for it)"


def _table(description: str) -> Any:
    return typer.Option(help=description, metavar="FILE", rich_help_panel=TABLES)


def _reading(description: str, metavar: str) -> Any:
    return typer.Option(help=description, metavar=metavar, rich_help_panel=READING)


@dataclass(frozen=True)
class ReadingOptions:
    """What settles a file that could be read in more than one way."""

    column: Annotated[
        list[str] | None,
        _reading(
            "Which header holds a column, as in client=GEOID or sites.id=NAME. Repeatable.",
            "COLUMN=HEADER",
        ),
    ] = None
    encoding: Annotated[
        str | None, _reading("The code page of files that are not Unicode, such as cp1250.", "NAME")
    ] = None
    separator: Annotated[
        str | None, _reading("What divides cells: one character, tab or space.", "MARK")
    ] = None
    decimal: Annotated[str | None, _reading("The decimal mark: point or comma.", "MARK")] = None
    crs: Annotated[
        str | None,
        _reading(
            "The coordinate system of shapes that state none: EPSG:4326, say, or none.", "NAME"
        ),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """For `load`, `read_scenarios` and `read_event`."""
        given = {
            "columns": self.column,
            "encoding": self.encoding,
            "separator": self.separator,
            "decimal": self.decimal,
            "crs": self.crs,
        }
        return {name: value for name, value in given.items() if value}


@dataclass(frozen=True)
class Tables:
    """Where a problem's tables are."""

    folder: Annotated[
        Path | None,
        typer.Argument(
            help="A folder of tables, or a workbook with a sheet for each.",
            metavar="FOLDER",
            show_default=False,
        ),
    ] = None
    clients: Annotated[Path | None, _table("Who may need service: id, lat, lon.")] = None
    sites: Annotated[Path | None, _table("What may be opened: id, lat, lon, cost.")] = None
    scenarios: Annotated[Path | None, _table("Who needs service when: scenario, client.")] = None
    footprints: Annotated[
        Path | None,
        _table("Scenarios as areas: polygons with a scenario, or scenario, lat, lon, radius."),
    ] = None
    scenario_costs: Annotated[
        Path | None, _table("Prices in single scenarios: scenario, site, cost.")
    ] = None
    outages: Annotated[
        Path | None, _table("Sites that serve nobody in a scenario: scenario, site; or areas.")
    ] = None
    no_outages: Annotated[
        bool,
        typer.Option(
            "--no-outages", help="Pass over the folder's outages.", rich_help_panel=TABLES
        ),
    ] = False
    stage1: Annotated[
        Path | None, _table("Your own plan: a column site, with all that opens now.")
    ] = None
    distances: Annotated[
        Path | None, _table("client, site, distance; or a matrix with clients as rows.")
    ] = None
    network: Annotated[Path | None, _table("Roads: from, to, length; or GraphML.")] = None
    directed: Annotated[
        bool | None,
        typer.Option(
            "--directed/--undirected",
            help="Whether edges are one-way. By default a table's are not, and GraphML says. "
            "--directed also keeps half a matrix from being mirrored.",
            rich_help_panel=TABLES,
            show_default=False,
        ),
    ] = None
    inflation: Annotated[
        float | None,
        typer.Option(
            help="How many times its cost a site takes in an event, where it has no "
            "recourse_cost. The default is 2.",
            metavar="FACTOR",
            rich_help_panel=TABLES,
        ),
    ] = None
    unit: Annotated[
        str | None,
        typer.Option(
            help="The unit of the distances, the network or x and y, such as m, km, mi or min.",
            metavar="NAME",
            rich_help_panel=TABLES,
        ),
    ] = None
    matrix_ids: Annotated[
        str | None,
        _reading(
            "The distances are a matrix, with the ids of clients in its first column, of sites in "
            "its first row, both or none.",
            "both|clients|sites|none",
        ),
    ] = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)

    def load(self) -> "TwoStageProblem":
        return self._read()[0]

    def inspect(self) -> dict[str, Any]:
        """The whole reading, as plain JSON."""
        from stagecover.io.inventory import inventory

        return inventory(*self._read())

    def _read(self) -> tuple["TwoStageProblem", "Dialect"]:
        from stagecover.io.loading import Options, read_problem
        from stagecover.io.tables import schema
        from stagecover.io.tables.dialect import Dialect

        given = {table: getattr(self, table) for table in schema.TABLES}
        if self.no_outages and self.outages is not None:
            raise InputError("give --outages or --no-outages, but not both")
        given["outages"] = False if self.no_outages else self.outages
        dialect = Dialect(matrix_ids=self.matrix_ids, **self.reading.keywords())
        options = Options(self.directed, self.inflation, self.unit)
        return read_problem(self.folder, given, options, dialect), dialect
