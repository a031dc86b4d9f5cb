"""Whether a file with the name of an output is one that stagecover wrote.

The file's own content decides. A list kept beside it would miss folders of earlier releases, and
a file that its owner has since replaced.
"""

import csv
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final

_LAST_COLUMNS: Final = {
    "plan-sites": "stage,open_probability,expected_load,peak_load(,expected_population)?",
    "plan-clients": "stage1_site,(stage1_site_name,)?stage1_distance,.*,distance_unit",
    "plan-scenarios": "stage2_cost,total_cost,worst_distance,distance_unit(,discarded)?",
    "plan-openings": "scenario,site,name,cost,load",
    "plan-assignments": "scenario,client,site,demand,split,distance,distance_unit",
    "plan-loads": "scenario,site,name,down,load,capacity,utilization",
    "plan-left-out": "scenario,client,name,demand,unserved,nearest_distance,distance_unit",
    "frontier": "lower_bound,gap,unit,expected_cost,stage1_cost,reason,seconds",
    "policies": "lower_bound,above_plan,radius,unit",
    "own-plan": "stage1_cost,lower_bound,upper_bound,gap,reason",
    "compare": "guarantee,seconds,gap_to_best_bound,reason",
}
"""How each table's header ends, as a regular expression."""

_KEYS: Final = {
    "frontier": {"smallest_radius", "points", "unit", "notes"},
    "policies": {"policies", "plan", "unit", "notes"},
    "own-plan": {"own", "best", "gain", "notes"},
    "compare": {"solvers", "skipped", "unit", "notes"},
}
WORKBOOK_MARK: Final = b"Made with stagecover"
"""The comment of the workbook's archive. A spreadsheet drops it on saving the user's edits."""
_PLAN_START: Final = re.compile(rb'\s*\{\s*"format":\s*\d+,\s*"stagecover":')
_FOOTER: Final = re.compile(rb"Made with stagecover [^<\s]+</footer>")


def is_ours(path: Path) -> bool:
    """False for a table with a column added at its end: that column is the user's work."""
    if not path.is_file():
        return False
    try:
        match path.suffix:
            case ".html":
                return bool(_FOOTER.search(path.read_bytes()))
            case ".xlsx":
                return path.read_bytes().endswith(WORKBOOK_MARK)
            case ".csv":
                return any(_ends_as(path.stem, _header(path, mark)) for mark in ",;")
            case ".geojson":
                return _ends_as(path.stem, _json(path)["features"][0]["properties"])
            case _:
                return _is_plan(path) if path.stem == "plan" else _has_keys(path, _KEYS[path.stem])
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError, csv.Error):
        return False


def _is_plan(path: Path) -> bool:
    """Its start will do, so that a damaged plan can be replaced by solving again."""
    with path.open("rb") as file:
        start = file.read(200)
    return bool(_PLAN_START.match(start)) or _has_keys(path, {"format", "stagecover", "strategy"})


def _has_keys(path: Path, keys: set[str]) -> bool:
    return keys <= set(_json(path).keys())


def _json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def _header(path: Path, delimiter: str) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return next(csv.reader(file, delimiter=delimiter), [])


def _ends_as(stem: str, headers: Iterable[str]) -> bool:
    # A result's header gains `plan_` where the user's table has taken it.
    plain = ",".join(re.sub(r"^(plan_)+", "", header) for header in headers)
    return bool(re.search(rf"(^|,){_LAST_COLUMNS[stem]}$", plain))
