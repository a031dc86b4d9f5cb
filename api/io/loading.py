"""From a user's tables to a problem."""

import os
from collections.abc import Mapping
from typing import Any, Final, Literal, NamedTuple, Unpack

from attrs import evolve

from stagecover.core import InputError, TwoStageProblem
from stagecover.core.model.backdrop import Backdrop
from stagecover.core.model.scenarios import Scenario, check_amount
from stagecover.io.choices import read_own_plan
from stagecover.io.formats.folder import find_tables
from stagecover.io.formats.sources import Source, read_network, read_table
from stagecover.io.inventory import reading_notes
from stagecover.io.parts.outages import with_outages
from stagecover.io.parts.places import make_clients, make_sites
from stagecover.io.parts.region import Region, by_coordinates, by_network, by_table, read_places
from stagecover.io.parts.scenarios import Scenarios, scenarios_from, with_costs
from stagecover.io.tables.dialect import Dialect, Reading, warn
from stagecover.io.tables.ids import Known
from stagecover.io.units import symbol

RIVALS: Final = (("distances", "network"), ("scenarios", "footprints"))
"""Tables that say the same thing in two ways. In a folder, the first wins."""


class Options(NamedTuple):
    """The keywords of `load` that say what the tables mean."""

    directed: bool | None = None
    inflation: float | None = None
    unit: str | None = None
    geographic: bool = False


def load(
    folder: str | os.PathLike[str] | None = None,
    *,
    clients: Source | None = None,
    sites: Source | None = None,
    scenarios: Source | None = None,
    scenario_costs: Source | None = None,
    distances: Source | None = None,
    network: Source | None = None,
    directed: bool | None = None,
    inflation: float | None = None,
    unit: str | None = None,
    geographic: bool = False,
    outages: Source | Literal[False] | None = None,
    footprints: Source | None = None,
    **reading: Unpack[Reading],
) -> TwoStageProblem:
    """Read a problem from a folder or workbook of tables, or from each table by name.

    A table is a path, a DataFrame, a GeoDataFrame, a dict of columns or an array. docs/inputs.md
    has the columns and the formats.

    Parameters
    ----------
    folder : str or Path, optional
        A table given by name replaces the folder's.
    clients, sites : table, optional
        Who may need service, and what may open. With no sites, every client is one.
    scenarios : table, list or dict, optional
        Who needs service when; or lists of client ids, which are equally likely.
    scenario_costs : table, optional
        The prices of single sites in single scenarios.
    distances, network : table, optional
        Pairs or a matrix; or edges or a networkx graph. By default, coordinates give distances.
    directed : bool, optional
        Whether edges are one-way. True also keeps half a matrix from being mirrored.
    inflation : float, optional
        How many times its cost a site takes in an event, where it has no `recourse_cost`.
    unit : str, optional
        The unit of the distances, where the data does not say.
    geographic : bool, default False
        Whether an array of points has latitude and longitude, and not x and y.
    outages : table, dict or False, optional
        The sites that serve nobody in each scenario, by id or by area. False passes over the
        folder's table.
    footprints : table, optional
        In place of `scenarios`: polygons with a `scenario` column, or `scenario`, `lat`, `lon` and
        `radius`. The clients inside are affected.
    **reading
        What settles a file that can be read in two ways: `columns`, as in {"client": "GEOID"};
        `encoding`; `separator`; `decimal`; `crs`; and `matrix_ids`.

    Returns
    -------
    TwoStageProblem
        Its `notes` say how the tables were understood.

    Raises
    ------
    InputError
        For bad input, with its file, row and cause. A guess gives an `InputWarning` instead.

    Examples
    --------
    >>> import stagecover
    >>> points = [(0, 0), (3, 4), (10, 0), (13, 4)]
    >>> problem = stagecover.load(clients=points, scenarios=[[0, 1], [2, 3]])
    >>> problem
    <TwoStageProblem: 4 clients, 4 sites>
    """
    given = {
        "clients": clients,
        "sites": sites,
        "scenarios": scenarios,
        "scenario_costs": scenario_costs,
        "distances": distances,
        "network": network,
        "outages": outages,
        "footprints": footprints,
    }
    options = Options(directed, inflation, unit, geographic)
    return read_problem(folder, given, options, Dialect.of(reading))


def read_problem(
    folder: str | os.PathLike[str] | None,
    given: Mapping[str, Source | Literal[False] | None],
    options: Options,
    dialect: Dialect,
) -> TwoStageProblem:
    """As `load`, and `dialect` is left with the account of what was read."""
    directed, inflation, unit, geographic = options
    if inflation is not None:
        check_amount("the inflation", inflation)
    named: dict[str, Any] = {table: each for table, each in given.items() if each is not None}
    tables = {t: each for t, each in _tables(folder, named, dialect).items() if each is not False}
    if directed and not tables.keys() & {"distances", "network"}:
        warn("--directed has no effect, as the distances come from coordinates")
    region = _region(tables, dialect, symbol(unit) if unit else None, directed, geographic)
    clients = make_clients(region.clients, region.distances.unit)
    sites = make_sites(region.sites, inflation)
    known = [
        evolve(listed.known(places.noun), places=places, unit=region.distances.unit)
        for listed, places in ((region.clients, clients), (region.sites, sites))
    ]
    scenarios, columns = _scenarios(tables, known[0], known[1], dialect)
    if "stage1" in tables:
        sites = evolve(sites, own_plan=read_own_plan(tables["stage1"], known[1], dialect))
    backdrop = Backdrop(nodes=region.nodes, **dialect.outlines)
    problem = TwoStageProblem(
        clients, sites, region.distances, scenarios, scenario_columns=columns, backdrop=backdrop
    )
    dialect.check_applied()
    sources = tuple(dict.fromkeys(dialect.sources))
    return evolve(problem, notes=reading_notes(problem, dialect), sources=sources)


def _tables(
    folder: str | os.PathLike[str] | None, given: Mapping[str, Source], dialect: Dialect
) -> dict[str, Any]:
    """Each table's source, with at most one of each pair of rivals."""
    settled = set(given)
    for first, second in RIVALS:
        if first in given and second in given:
            raise InputError(f"give --{first} or --{second}, but not both")
        settled |= {first, second} if first in given or second in given else set()
    tables = {**({} if folder is None else find_tables(folder, settled, dialect)), **given}
    for first, second in RIVALS:
        if first in tables and second in tables:
            warn(
                f"{tables.pop(second)} is not read, as {tables[first]} gives the {first}. "
                f"To use it instead, name it with --{second}"
            )
    if not tables.keys() & {"clients", "distances", "network"}:
        raise InputError(
            "there are no clients: give a folder of tables, or --clients, --distances or --network"
        )
    return tables


def _region(
    tables: Mapping[str, Source],
    dialect: Dialect,
    unit: str | None,
    directed: bool | None,
    geographic: bool,
) -> Region:
    sheets = {
        table: read_table(tables[table], table, dialect, geographic)
        for table in ("clients", "sites")
        if table in tables
    }
    places = read_places(sheets, located=not tables.keys() & {"distances", "network"})
    if "distances" in tables:
        sheet = read_table(tables["distances"], "distances", dialect)
        return by_table(sheet, places, unit, bool(directed))
    if "network" in tables:
        return by_network(read_network(tables["network"], dialect), places, unit, directed)
    return by_coordinates(places, unit)


def _scenarios(
    tables: Mapping[str, Source], clients: Known, sites: Known, dialect: Dialect
) -> Scenarios:
    if (table := "footprints" if "footprints" in tables else "scenarios") in tables:
        scenarios, columns = scenarios_from(tables[table], clients, sites, dialect, table)
    else:
        scenarios, columns = [Scenario("all", range(len(clients.ids)))], {}
    if "scenario_costs" in tables:
        prices = read_table(tables["scenario_costs"], "scenario_costs", dialect)
        scenarios = with_costs(scenarios, prices, sites)
    if "outages" in tables:
        scenarios = with_outages(scenarios, tables["outages"], sites, dialect)
    return scenarios, columns
