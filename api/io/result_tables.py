"""The user's own tables with the results added, and the tables of the scenarios."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Final, TypeAlias

import numpy as np

from stagecover.core import Floats, Indices, Problem
from stagecover.core.evaluation import ScenarioPlan
from stagecover.core.marginal import Worth
from stagecover.core.model.places import Places
from stagecover.core.service import Assignment
from stagecover.core.summary import Summary
from stagecover.core.wording import NO_UNIT

Cell: TypeAlias = str | int | float | None
Columns: TypeAlias = Mapping[str, Sequence[Cell]]


PLAIN_NUMBER: Final = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
"""Text that loses nothing as a number. A code such as 09001 is not."""


def plan_tables(summary: Summary) -> dict[str, Columns]:
    """All that a plan has, by name. Without a standard, everyone just goes to the nearest site."""
    tables = {"sites": site_table(summary), "clients": client_table(summary)}
    if summary.problem.scenarios:
        tables |= {"scenarios": scenario_table(summary), "openings": opening_table(summary)}
    if not summary.problem.plain:
        tables |= {"assignments": assignment_table(summary), "loads": load_table(summary)}
        tables["left-out"] = left_out_table(summary)
    return tables


def typed(problem: Problem, tables: Mapping[str, Columns]) -> dict[str, Columns]:
    """With the user's own columns of plain numbers as numbers, for formats that have types."""
    found = dict(tables)
    for name, places in (("sites", problem.sites), ("clients", problem.clients)):
        found[name] = {
            header: _numbers(cells, places.decimal)
            if header in places.columns and cells != places.ids
            else cells
            for header, cells in tables[name].items()
        }
    return found


def _numbers(cells: Sequence[Cell], decimal: str | None) -> Sequence[Cell]:
    # Where the mark is a comma, 1.200 is no plain number: it may be twelve hundred.
    marks = str.maketrans(",.", ".,") if decimal == "," else {}
    texts = [str(cell or "").translate(marks) for cell in cells]
    filled = list(filter(None, texts))
    if not filled or not all(map(PLAIN_NUMBER.fullmatch, filled)):
        return cells
    kind = float if any("." in cell for cell in filled) else int
    return [kind(text) if text else None for text in texts]


def _worth_columns(summary: Summary) -> dict[str, Sequence[Cell]]:
    """What is lost without each stage-I site. The other rows are empty."""
    sites, standard = summary.problem.sites, summary.problem.standard
    figures = np.full((len(sites), len(Worth._fields)), np.nan)
    figures[list(summary.worth)] = np.reshape(list(summary.worth.values()), (-1, figures.shape[1]))
    column = dict(zip(Worth._fields, figures.T, strict=True))
    substitute = np.nan_to_num(column["substitute"], nan=-1).astype(np.intp)
    served = "served_without" + "_estimate" * (standard.capacity is not None)
    return {
        "clients_relying": amounts(column["clients"]),
        "demand_relying": amounts(column["demand"]),
        **(
            {"radius_without": amounts(column["radius"])}
            if standard.is_set_cover
            else {served: amounts(column["served"])}
        ),
        "cost_without_estimate": amounts(column["cost"]),
        "substitute": _pick(sites.ids, substitute),
        **({} if sites.names == sites.ids else {"substitute_name": _pick(sites.names, substitute)}),
        "substitute_share": amounts(column["reached"]),
        "cost_with_substitute_estimate": amounts(column["swap_cost"]),
    }


def site_table(summary: Summary) -> Columns:
    totals, added = summary.totals, _worth_columns(summary)
    if not summary.problem.plain:
        added["down_probability"] = amounts(totals.down_probability)
        added["expected_demand"] = amounts(totals.expected_demand)
        added["peak_demand"] = amounts(totals.peak_demand)
    if (capacity := summary.problem.standard.capacity) is not None:
        added["peak_utilization"] = amounts(_utilization(totals.peak_demand, capacity))
    added |= {
        "stage": summary.stages,
        "open_probability": amounts(totals.open_probability),
        "expected_load": amounts(totals.expected_load),
        "peak_load": totals.peak_load.tolist(),
    }
    if totals.expected_population is not None:
        added["expected_population"] = amounts(totals.expected_population)
    return _beside_own(summary.problem.sites, added)


def client_table(summary: Summary) -> Columns:
    clients, (site, distance) = summary.problem.clients, summary.nearest_now
    added: dict[str, Sequence[Cell]] = {
        "stage1_site": _pick(summary.problem.sites.ids, site),
        "stage1_site_name": _pick(summary.problem.sites.names, site),
        "stage1_distance": amounts(distance),
    }
    if summary.problem.sites.names == summary.problem.sites.ids:
        del added["stage1_site_name"]
    if clients.penalty is not None and summary.plan.outliers is not None:
        added["served"] = ["no" if out else "yes" for out in summary.left_out.tolist()]
        added["penalty_paid"] = amounts(clients.penalty * summary.left_out)
    else:
        totals, names = summary.totals, [each.scenario.name for each in summary.scenarios]
        added["need_probability"] = amounts(totals.need_probability)
        if not summary.problem.plain:
            added["left_out_probability"] = amounts(totals.left_out_probability)
        added["mean_distance"] = amounts(totals.mean_distance)
        added["worst_distance"] = amounts(distance := totals.worst_distance)
        added["worst_scenario"] = _pick(names, totals.worst_scenario)
        added["worst_site"] = _pick(summary.problem.sites.ids, totals.worst_site)
    if clients.radius is not None:
        added["radius_factor"] = amounts(distance / clients.radius)
    added["distance_unit"] = [_unit(summary)] * len(clients)
    return _beside_own(clients, added)


def scenario_table(summary: Summary) -> Columns:
    scenarios = summary.scenarios
    costs = np.array([each.cost for each in scenarios])
    worst = [
        math.nan if each.discarded else summary.assignments[each].distances.max(initial=0)
        for each in scenarios
    ]
    table: dict[str, Sequence[Cell]] = {
        "scenario": [each.scenario.name for each in scenarios],
        "probability": amounts(np.array([each.scenario.probability for each in scenarios])),
        "clients": [len(each.scenario.clients) for each in scenarios],
        "sites_opened": [len(each.opened) for each in scenarios],
        **({} if summary.problem.plain else _standard_columns(summary)),
        "stage2_cost": amounts(costs),
        "total_cost": amounts(costs + summary.plan.stage1_cost),
        "worst_distance": amounts(np.array(worst)),
        "distance_unit": [_unit(summary)] * len(scenarios),
    }
    if summary.result.threshold is not None:
        table["discarded"] = ["yes" if each.discarded else "no" for each in scenarios]
    return table


def _standard_columns(summary: Summary) -> Columns:
    trips = summary.assignments.values()
    return {
        "sites_down": [len(each.scenario.outages) for each in summary.scenarios],
        "demand": amounts(np.array([each.demand.sum() for each in trips])),
        "served": amounts(np.array(list(map(summary.served, summary.scenarios)))),
        "clients_left_out": [int(each.left_out.sum()) for each in trips],
        "tail_weight": amounts(summary.tail_weights),
    }


def _utilization(loads: Floats, capacity: Floats) -> Floats:
    return loads / np.where((capacity > 0) & (capacity < math.inf), capacity, np.nan)


def _stacked(summary: Summary, part: Callable[[ScenarioPlan, Assignment], Columns]) -> Columns:
    """One table from a part for each scenario. A discarded one has no rows."""
    table: dict[str, list[Cell]] = defaultdict(list)
    for each, trips in summary.assignments.items():
        columns = part(each, trips)
        size = 0 if each.discarded else len(next(iter(columns.values())))
        for header, cells in {"scenario": [each.scenario.name] * size, **columns}.items():
            table[header] += cells[:size]
    return table


def assignment_table(summary: Summary) -> Columns:
    """A row for each trip. A client whose demand is split has several in one scenario."""
    problem = summary.problem

    def part(each: ScenarioPlan, trips: Assignment) -> Columns:
        order = np.lexsort((trips.distances, trips.rows))
        rows = trips.rows[order]
        return {
            "client": problem.clients.ids_of(each.scenario.clients[rows]),
            "site": problem.sites.ids_of(trips.sites[order]),
            "demand": amounts(trips.amounts[order]),
            "split": ["yes" if count > 1 else "no" for count in np.bincount(rows)[rows]],
            "distance": amounts(trips.distances[order]),
            "distance_unit": [_unit(summary)] * len(rows),
        }

    return _stacked(summary, part)


def load_table(summary: Summary) -> Columns:
    """A row for each open site in each scenario."""
    sites, capacity = summary.problem.sites, summary.problem.standard.capacity
    limits = np.full(len(sites), math.inf) if capacity is None else capacity

    def part(each: ScenarioPlan, trips: Assignment) -> Columns:
        opened, loads = np.append(summary.plan.stage1, each.opened), summary.loads(each)
        return {
            "site": sites.ids_of(opened),
            "name": _pick(sites.names, opened),
            "down": ["yes" if down else "no" for down in np.isin(opened, each.scenario.outages)],
            "load": amounts(loads[opened]),
            "capacity": amounts(limits[opened]),
            "utilization": amounts(_utilization(loads, limits)[opened]),
        }

    return _stacked(summary, part)


def left_out_table(summary: Summary) -> Columns:
    """A row for each client who goes wholly or partly unserved in a scenario."""
    clients = summary.problem.clients

    def part(each: ScenarioPlan, trips: Assignment) -> Columns:
        rows = np.flatnonzero(trips.left_out)
        return {
            "client": clients.ids_of(each.scenario.clients[rows]),
            "name": _pick(clients.names, each.scenario.clients[rows]),
            "demand": amounts(trips.demand[rows]),
            "unserved": amounts(trips.unserved[rows]),
            "nearest_distance": amounts(trips.nearest[rows]),
            "distance_unit": [_unit(summary)] * len(rows),
        }

    return _stacked(summary, part)


def opening_table(summary: Summary) -> Columns:
    """A row for each site that a scenario opens."""
    sites, scenarios = summary.problem.sites, summary.scenarios
    opened = np.concatenate([each.opened for each in scenarios]).astype(np.intp)
    prices = [each.scenario.prices(sites)[each.opened] for each in scenarios]
    loads = [
        np.bincount(summary.assignments[s].sites, minlength=len(sites))[s.opened] for s in scenarios
    ]
    return {
        "scenario": [each.scenario.name for each in scenarios for _ in each.opened],
        "site": _pick(sites.ids, opened),
        "name": _pick(sites.names, opened),
        "cost": amounts(np.concatenate(prices)),
        "load": np.concatenate(loads).tolist(),
    }


def decimal_mark(problem: Problem) -> str | None:
    """The mark for a table that is not one of the user's own: a comma if theirs have one."""
    return "," if "," in (problem.sites.decimal, problem.clients.decimal) else None


def amounts(values: Floats) -> list[float | None]:
    """Twelve significant digits, which hides the noise of a sum. NaN and inf are no value."""
    return [float(f"{value:.12g}") if math.isfinite(value) else None for value in values.tolist()]


def _pick(texts: Sequence[str], positions: Indices) -> list[str | None]:
    return [texts[position] if position >= 0 else None for position in positions.tolist()]


def _unit(summary: Summary) -> str:
    return summary.problem.distances.unit or NO_UNIT


def _beside_own(places: Places, added: Columns) -> Columns:
    """The user's columns as they came, then the results, under headers that are still free."""
    table: dict[str, Sequence[Cell]] = dict(places.columns) or _known(places)
    if not any(_holds_ids(cells, places) for cells in table.values()):
        table = {_free("id", table): places.ids, **table}
    for header, cells in added.items():
        table[_free(header, table)] = cells
    return table


def _known(places: Places) -> dict[str, Sequence[Cell]]:
    """For places that came from no table."""
    table: dict[str, Sequence[Cell]] = {"id": places.ids}
    if places.names != places.ids:
        table["name"] = places.names
    for headers, points in ((("lat", "lon"), places.lat_lon), (("x", "y"), places.xy)):
        if points is not None:
            table.update(zip(headers, map(amounts, points.T), strict=True))
    return table


def _holds_ids(cells: Sequence[Cell], places: Places) -> bool:
    return all(
        str(cell).strip() == key.strip() for cell, key in zip(cells, places.ids, strict=True)
    )


def _free(header: str, taken: Iterable[str]) -> str:
    folded = {name.strip().casefold() for name in taken}
    while header in folded:
        header = f"plan_{header}"
    return header
