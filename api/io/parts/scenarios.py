"""The tables of scenarios and of their prices, and the lists that stand for them in Python."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from attrs import evolve

from stagecover.core.arrays import Indices, grouped
from stagecover.core.errors import InputError
from stagecover.core.model.scenarios import Event, Scenario, ScenarioColumn, check_amount
from stagecover.io.formats.sources import Source, is_path, read_table
from stagecover.io.parts.chances import cost_factors, probabilities
from stagecover.io.parts.demands import read_columns
from stagecover.io.parts.footprints import affected, as_footprints, means_areas
from stagecover.io.parts.outages import with_outages
from stagecover.io.parts.wide_scenarios import as_rows
from stagecover.io.tables import Column, Sheet, amounts, cell_text, first_of_each, limits
from stagecover.io.tables.dialect import Dialect, listing, quote, warn
from stagecover.io.tables.ids import Known, filled_ids, spellings

Scenarios: TypeAlias = tuple[list[Scenario], dict[str, ScenarioColumn]]
"""With the table's further columns."""


def is_table(source: object) -> bool:
    """Whether it has headers, unlike a list of clients or a list of such lists."""
    if isinstance(source, list) and source:
        return isinstance(source[0], Mapping)
    columns = isinstance(source, Mapping) and "client" in source
    return columns or is_path(source) or isinstance(source, pd.DataFrame)


def scenarios_from(
    source: Source,
    clients: Known,
    sites: Known,
    dialect: Dialect,
    table: str = "scenarios",
    replay: bool = False,
) -> Scenarios:
    """`table` may be "footprints". `replay` says that they are for a plan that has been made."""
    if table == "scenarios" and not is_table(source):
        return from_lists(_named(source), clients, sites, dialect), {}
    sheet = read_events(source, table, clients, dialect)
    sheet.warn_of_misspellings()
    if sheet.table == "scenarios":
        sheet = as_rows(sheet, clients)
    return _from_sheet(sheet, clients, replay)


def read_events(source: Source, table: str, clients: Known, dialect: Dialect) -> Sheet:
    """A table of scenarios that lists no clients but has areas is one of footprints."""
    sheet = read_table(source, table, dialect)
    return as_footprints(sheet) if table == "scenarios" and means_areas(sheet, clients) else sheet


def _from_sheet(sheet: Sheet, clients: Known, replay: bool = False) -> Scenarios:
    if sheet.table == "footprints" and len(sheet) == 1 and not sheet.has("scenario"):
        return event_from(sheet, clients, replay)
    codes, names = filled_ids(sheet.need("scenario"))
    limits.SCENARIOS.check(len(names), sheet.name)
    for alike in [each for each in spellings(names).values() if len(each) > 1][:1]:
        warn(f"{sheet.name}: {listing(alike)} are read as different scenarios. Are they one?")
    members, columns = _clients_of(sheet, clients, codes, names, replay)
    if calm := [name for name, each in zip(names, members, strict=True) if not len(each)]:
        sheet.note(f"Nobody needs service in the scenario {listing(calm, 3)}.")
    numbers = probabilities(sheet, codes, names).tolist(), cost_factors(sheet, codes).tolist()
    scenarios = [Scenario(*each) for each in zip(names, members, *numbers, strict=True)]
    return scenarios, columns


def _clients_of(
    sheet: Sheet, clients: Known, codes: Indices, names: list[str], replay: bool
) -> tuple[list[Indices], dict[str, ScenarioColumn]]:
    if sheet.table == "footprints":
        return grouped(*affected(sheet, clients, codes, names, replay), len(names)), {}
    positions = clients.match(sheet.need("client"), optional=True)
    return grouped(codes, positions, len(names)), read_columns(sheet, codes, positions, names)


def event_from(sheet: Sheet, clients: Known, replay: bool = True) -> Scenarios:
    name = "event"
    if (field := sheet.get("scenario")) is not None:
        name, *others = filled_ids(field)[1]
        if others:
            raise InputError(
                f"{sheet.name} holds {len(others) + 1:,} scenarios "
                f"({listing([name, *others], 3)}), but an event is one. Keep the rows of one, "
                "or use evaluate for them all"
            )
    codes = np.zeros(len(sheet), dtype=np.intp)
    (members,), columns = _clients_of(sheet, clients, codes, [name], replay)
    return [Scenario(name, members, 1.0, cost_factors(sheet, codes)[0])], columns


def _named(source: Any) -> dict[str, Any]:
    if not isinstance(source, Iterable):
        raise InputError(
            "scenarios must be a path, a DataFrame, or a list or dict of lists of clients, "
            f"not a {type(source).__name__}"
        )
    keyed = isinstance(source, Mapping | pd.Series)
    pairs = list(source.items() if keyed else enumerate(source))  # type: ignore[attr-defined]
    named = {cell_text(key): each for key, each in pairs}
    if not named or len(named) < len(pairs):
        raise InputError("there must be at least one scenario, and each needs its own name")
    return named


def _sheet(name: str, table: str, cells: Mapping[str, Sequence[object]], dialect: Dialect) -> Sheet:
    own = dialect.plain(dialect.decimal)
    columns = [Column.of(each) for each in cells.values()]
    return Sheet(name, table, own, list(cells), columns, lambda row: quote(columns[0].text(row)))


def _members(cells: list[Any], clients: Known) -> list[Any]:
    """Ids; or a mask, as True and False or as more zeros and ones than could be ids."""
    flags = all(isinstance(cell, bool | np.bool_) for cell in cells)
    bits = len(cells) > 2 and all(isinstance(cell, Real) and cell in (0, 1) for cell in cells)
    if len(cells) == len(clients.ids) and (flags or bits):
        return list(compress(clients.ids, cells))
    return cells


def from_lists(
    named: Mapping[str, Any], clients: Known, sites: Known, dialect: Dialect
) -> list[Scenario]:
    """Equally likely scenarios, each a list of client ids or an `Event`."""
    rows: list[tuple[str, object, float]] = []
    prices: list[tuple[str, object, float]] = []
    for name, each in named.items():
        if isinstance(each, Event):
            rows += [(name, key, each.cost_factor) for key in each.clients or [""]]
            prices += [(name, *price) for price in each.costs.items()]
        elif isinstance(each, Iterable) and not isinstance(each, str | Mapping):
            rows += [(name, key, 1.0) for key in _members(list(each), clients) or [""]]
        else:
            raise InputError(
                f"the scenario {quote(name)} must be a list of client ids or an Event, "
                f"not {quote(str(each))}"
            )
    cells = dict(zip(("scenario", "client", "cost_factor"), zip(*rows, strict=True), strict=True))
    scenarios = _from_sheet(_sheet("the scenarios", "scenarios", cells, dialect), clients)[0]
    events = {name: each for name, each in named.items() if isinstance(each, Event)}
    scenarios = [_with_demands(each, events.get(each.name), clients) for each in scenarios]
    if down := {name: each.outages for name, each in events.items() if each.outages}:
        pairs = [(name, site) for name, ids in down.items() for site in ids]
        scenarios = with_outages(scenarios, pairs, sites, dialect.plain())
    if not prices:
        return scenarios
    cells = dict(zip(("scenario", "site", "cost"), zip(*prices, strict=True), strict=True))
    return with_costs(scenarios, _sheet("the costs", "scenario_costs", cells, dialect), sites)


def _with_demands(scenario: Scenario, event: Event | None, clients: Known) -> Scenario:
    demand: dict[int, float] = {}
    for key, amount in event.demands if event else ():
        check_amount(f"the demand of the client {key!r}", amount)
        if (
            len(found := clients.candidates(key)) != 1
            or demand.setdefault(found[0], amount) != amount
        ):
            raise InputError(
                f"in the scenario {quote(scenario.name)}, the demand of {key!r} is for an unknown "
                "client, or differs from another for the same one"
            )
    return evolve(scenario, demand=demand) if demand else scenario


def with_costs(scenarios: Sequence[Scenario], sheet: Sheet, sites: Known) -> list[Scenario]:
    """Where there is only one scenario, the table need not name it."""
    if len(scenarios) == 1 and not sheet.has("scenario"):
        owners: Indices = np.zeros(len(sheet), dtype=np.intp)
    else:
        names = Known("scenario", [each.name for each in scenarios], "the scenarios")
        owners = names.match(sheet.need("scenario"))
    priced, field = sites.match(sheet.need("site")), sheet.need("cost")
    prices, keys = amounts(field), owners * np.int64(len(sites.ids)) + priced
    costs = [dict(each.costs) for each in scenarios]
    keys[priced < 0] = -1 - np.flatnonzero(priced < 0)  # Sites that were left out have no price.
    cells = first_of_each(field, keys, prices, "scenario and site")
    cells = cells[priced[cells] >= 0]
    for owner, site, price in zip(
        *(a[cells].tolist() for a in (owners, priced, prices)), strict=True
    ):
        costs[owner][site] = price
    return [evolve(each, costs=own) for each, own in zip(scenarios, costs, strict=True)]
