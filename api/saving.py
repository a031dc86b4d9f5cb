"""Everything that `--out` writes for a plan.

No name here is that of an input table, so the folder of the problem is a safe place to write.
"""

import os
import warnings
from contextlib import suppress
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Final

from stagecover import signals
from stagecover.core import InputError, Problem
from stagecover.core.errors import InputWarning
from stagecover.core.result import Result
from stagecover.core.summary import Summary
from stagecover.io.atomic import check_targets, write_files
from stagecover.io.authorship import is_ours
from stagecover.io.csv_writer import dump_csv
from stagecover.io.geojson_writer import dump_geojson
from stagecover.io.plan_file import dump_plan
from stagecover.io.result_tables import Cell, decimal_mark, plan_tables, typed
from stagecover.io.xlsx_writer import dump_xlsx
from stagecover.report.listings import ESTIMATES
from stagecover.report.plan_page import render, render_summary

WORKBOOK: Final = "plan.xlsx"
TABLES: Final = ("sites", "clients", "scenarios", "openings", "assignments", "loads", "left-out")
NAMES: Final = (
    "plan.json",
    "report.html",
    WORKBOOK,
    *(f"plan-{name}.csv" for name in TABLES),
    "plan-sites.geojson",
    "plan-clients.geojson",
)
FIGURES: Final = {
    "Status": "status",
    "Radius": "radius",
    "Unit": "unit",
    "Share served": "served",
    "Budget": "budget",
    "Expected cost": "expected_cost",
    "Cost now": "stage1_cost",
    "Expected cost later": "stage2_cost",
    "Penalties": "penalty_cost",
    "Cost that a budget caps": "tail_cost",
    "Lower bound": "lower_bound",
    "Upper bound": "upper_bound",
    "Gap": "gap",
    "Solver": "solver",
}
"""The rows of the workbook's summary, each with its field of the JSON."""


@signals.postponed()
def save(result: Result, folder: str | PathLike[str]) -> list[Path]:
    """Write the plan, its report, workbook, tables and GeoJSON into `folder`, and list the files.

    They replace all the files of an earlier plan there, or on an error none of them. A file that
    stagecover did not write is never replaced or removed.

    Parameters
    ----------
    result : Result
    folder : str or Path
        It is made if need be.

    Returns
    -------
    list of Path

    Raises
    ------
    InputError
        If a file cannot be written, or is an input or someone else's.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected a result from stagecover.solve, not a {type(result).__name__}")
    files = {"plan.json": dump_plan(result)}
    if result.plan is None:
        page = render(result)
    else:
        summary = Summary(result, result.plan)
        page = render_summary(summary)
        files |= _tables(summary)
    files["report.html"] = page.encode(errors="replace")
    paths = _paths(folder)
    if WORKBOOK in files and WORKBOOK not in paths:
        warnings.warn(
            f"{Path(folder, WORKBOOK)} is not as stagecover wrote it, so it is kept, and does not "
            "show this plan. Move it and save again for a new one",
            InputWarning,
            stacklevel=3,
        )
    contents = {path: files[name] for name, path in paths.items() if name in files}
    write_files(contents, result.problem.sources, stale=paths.values(), ours=is_ours)
    return list(contents)


def check_folder(problem: Problem, folder: str | PathLike[str]) -> None:
    """Raise now, before a long solve, if `save` would refuse this folder."""
    paths = _paths(folder)
    for name, places in (("sites", problem.sites), ("clients", problem.clients)):
        if places.lat_lon is None and places.xy is None:
            del paths[f"plan-{name}.geojson"]
    if not problem.scenarios:
        del paths["plan-scenarios.csv"], paths["plan-openings.csv"]
    check_targets(paths.values(), problem.sources, is_ours)


def _paths(folder: str | PathLike[str]) -> dict[str, Path]:
    """People add their own work to a workbook, and that must not stand in the way of a plan."""
    paths = {name: Path(expanduser(folder), name) for name in NAMES}
    with suppress(OSError):
        if os.path.lexists(paths[WORKBOOK]) and not is_ours(paths[WORKBOOK]):
            del paths[WORKBOOK]
    return paths


def _tables(summary: Summary) -> dict[str, bytes]:
    files, problem, tables = {}, summary.problem, plan_tables(summary)
    own, numbers = {"sites": problem.sites, "clients": problem.clients}, typed(problem, tables)
    for name, table in tables.items():
        mark = own[name].decimal if name in own else None
        files[f"plan-{name}.csv"] = dump_csv(table, mark or decimal_mark(problem))
    for name, places in own.items():
        if (points := dump_geojson(places, numbers[name], problem.distances)) is not None:
            files[f"plan-{name}.geojson"] = points
    return files | {WORKBOOK: dump_xlsx(_summary_rows(summary), numbers)}


def _summary_rows(summary: Summary) -> list[tuple[str, Cell]]:
    result, sites = summary.result, summary.problem.sites
    facts = result.to_dict()
    rows: list[tuple[str, Cell]] = [("Decision", result.decision), ("Cost", result.spending)]
    rows += [("What is proved", result.proof), ("What sets the radius", result.limiting)]
    rows += [(label, facts[field]) for label, field in FIGURES.items()]
    for site in summary.busiest:
        rows.append(("Already open" if sites.existing[site] else "Open now", sites.label(site)))
    rows += [("Note", note) for note in (*facts["notes"], ESTIMATES)]
    return [row for row in rows if row[1] is not None]
