"""Scenarios, and single events, read against a problem's own clients, sites and standard."""

from typing import Unpack

from stagecover.core import InputError, Scenario, TwoStageProblem
from stagecover.io.formats.sources import Source, read_table
from stagecover.io.parts.demands import with_demand
from stagecover.io.parts.scenarios import (
    Scenarios,
    event_from,
    read_events,
    scenarios_from,
    with_costs,
)
from stagecover.io.site_columns import find_header
from stagecover.io.tables.dialect import Dialect, Reading, listing
from stagecover.io.tables.ids import Known


def read_scenarios(
    source: Source,
    problem: TwoStageProblem,
    costs: Source | None = None,
    table: str = "scenarios",
    **reading: Unpack[Reading],
) -> tuple[Scenario, ...]:
    """A table of scenarios, with the prices of single sites from the table `costs`."""
    dialect = Dialect.of(reading)
    clients, sites = Known.of(problem.clients, problem.distances.unit), Known.of(problem.sites)
    found = scenarios_from(source, clients, sites, dialect, table, replay=True)
    return tuple(_completed(found, problem, costs, dialect))


def read_event(
    source: Source,
    problem: TwoStageProblem,
    costs: Source | None = None,
    table: str = "scenarios",
    **reading: Unpack[Reading],
) -> Scenario:
    """A table with the column `client`, and perhaps a `cost_factor` and the plan's demand.

    With "footprints" for `table`, it has areas instead.
    """
    dialect, clients = Dialect.of(reading), Known.of(problem.clients, problem.distances.unit)
    event = event_from(read_events(source, table, clients, dialect), clients)
    return _completed(event, problem, costs, dialect)[0]


def _completed(
    found: Scenarios, problem: TwoStageProblem, costs: Source | None, dialect: Dialect
) -> list[Scenario]:
    (scenarios, columns), standard = found, problem.standard
    wanted = standard.demand_column or ("population" if standard.weighs_demand else None)
    if wanted and (header := find_header(wanted, list(columns), "clients")):
        scenarios = with_demand(scenarios, columns, header)
    elif standard.needs_event_demand and (table := dialect.tables.get("scenarios")):
        raise InputError(
            f"{table.name} has no column {wanted!r}, which the plan takes as the demand; its "
            f"headers are {listing(table.headers)}"
        )
    if costs is not None:
        prices = read_table(costs, "scenario_costs", dialect)
        scenarios = with_costs(scenarios, prices, Known.of(problem.sites))
    dialect.check_applied()
    return scenarios
