"""A summary of what was read: the notes of every run, and the data of `stagecover inspect`."""

import os
import re
from collections.abc import Mapping
from typing import Any, Final

from stagecover.core.distances import Coordinates, Network
from stagecover.core.model.problems import TwoStageProblem
from stagecover.core.notes import Note, Topic, Unused
from stagecover.core.wording import count
from stagecover.io.tables import vocabulary as terms
from stagecover.io.tables.dialect import Dialect, Usage, quote

_REACH: Final = frozenset({"radius", "range", "cutoff", "threshold", "max", "limit", "priority"})
_MEANT: Final[Mapping[str, tuple[Topic, frozenset[str]]]] = {
    "clients": ("clients", terms.DEMAND | terms.STATUS | _REACH | {"weight", "penalty"}),
    "sites": ("sites", terms.MONEY | terms.STATUS | terms.CAPACITY | _REACH | {"recourse"}),
    "scenarios": (
        "scenarios",
        terms.DEMAND | terms.LIKELIHOOD | terms.MONEY | terms.STATUS | {"factor", "inflation"},
    ),
    "scenario_costs": ("scenarios", terms.MONEY | terms.STATUS | terms.CAPACITY),
    "footprints": ("scenarios", terms.LIKELIHOOD | {"factor", "inflation"}),
    "stage1": ("sites", frozenset()),
    "outages": ("outages", terms.STATUS | terms.LIKELIHOOD | terms.CAPACITY),
    "distances": ("distances", terms.MEASURE | terms.MONEY | {"scenario", "mode"}),
    "network": ("distances", terms.MEASURE | terms.CAPACITY | {"cost", "closed", "direction"}),
}
"""For each table, the topic of its note and the words that make an unused column look meant."""
_ORDINARY: Final = re.compile(
    r"(hold.?out|events?\b|read.?me|licen[cs]e|notes?\b|about\b|info\b|metadata).*"
    r"|(plan|own-plan|compare|frontier|policies)\.(json|csv)",
    re.IGNORECASE,
)
"""What lies beside the tables without being an input: data for other commands, prose, results."""


def _short(name: str) -> str:
    """Notes are saved with a plan, which holds no path of the user's machine."""
    return os.path.basename(name)


def distance_form(problem: TwoStageProblem, dialect: Dialect) -> str:
    """Where the distances come from, as the end of a sentence that begins "Distances are"."""
    distances = problem.distances
    if isinstance(distances, Coordinates):
        curved = distances.geographic
        return "great circles from lat and lon" if curved else "straight lines from x and y"
    roads = isinstance(distances, Network)
    usage = dialect.tables["network" if roads else "distances"]
    taken = [header for header, role in usage.roles.items() if role in ("distance", "length")]
    column = f"the column {quote(taken[0])} of " if taken and not usage.layout else ""
    form = "shortest paths by" if roads else f"{usage.layout or 'pairs'}, from"
    return f"{form} {column}{_short(usage.name)}"


def spare_tables(dialect: Dialect) -> list[str]:
    """The names of the files or worksheets beside the tables that nothing has read."""
    return [name for source, name in dialect.spare.items() if source not in dialect.opened]


def reading_notes(problem: TwoStageProblem, dialect: Dialect) -> tuple[str, ...]:
    """What was read, then what was assumed, then what looks meant but is not used."""
    unit = problem.distances.unit
    notes: list[str] = [
        f"Read {count(len(problem.clients), 'client')} and {count(len(problem.sites), 'site')}. "
        f"Distances are {distance_form(problem, dialect)}, in {unit or 'no stated unit'}."
    ]
    scenarios = f"Read {count(len(problem.scenarios), 'scenario')}"
    if (usage := dialect.tables.get("scenarios") or dialect.tables.get("footprints")) is not None:
        scenarios += f" from {_short(usage.name)}{usage.layout and f', {usage.layout}'}"
    else:
        scenarios = "There is no table of scenarios, so every client needs service, in 1 scenario"
    notes += [Note(f"{scenarios}.", "scenarios"), *dialect.notes]
    for table, usage in dialect.tables.items():
        topic, meant = _MEANT[table]
        if headers := [header for header in usage.unused if terms.mentions(header, meant)]:
            notes.append(Unused.of(topic, _short(usage.name), headers))
    if strays := [name for name in spare_tables(dialect) if not _ORDINARY.fullmatch(name)]:
        notes.append(Unused.of("folder", "the input", strays))
    return tuple(dict.fromkeys(notes))


def inventory(problem: TwoStageProblem, dialect: Dialect) -> dict[str, Any]:
    """The whole reading as plain JSON. `docs/inputs.md` describes the fields."""
    return {
        "clients": len(problem.clients),
        "sites": len(problem.sites),
        "existing_sites": int(problem.sites.existing.sum()),
        "scenarios": len(problem.scenarios),
        "distances": distance_form(problem, dialect),
        "unit": problem.distances.unit,
        "first_ids": {
            "clients": list(problem.clients.ids[:5]),
            "sites": list(problem.sites.ids[:5]),
            "scenarios": [each.name for each in problem.scenarios[:5]],
        },
        "tables": {table: _table(usage) for table, usage in dialect.tables.items()},
        "unused_tables": spare_tables(dialect),
        "notes": list(problem.notes),
    }


def _table(usage: Usage) -> dict[str, Any]:
    return {
        "source": usage.name,
        "rows": usage.rows,
        "columns": {h: usage.roles[h] for h in usage.headers if h in usage.roles},
        "unused_columns": usage.unused,
    }
