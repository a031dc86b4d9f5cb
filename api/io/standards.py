"""From the options that state a standard to the problem that is held to it."""

import os
from numbers import Integral, Real
from typing import Any, Final

import numpy as np
from attrs import evolve

from stagecover.core import InputError, TwoStageProblem
from stagecover.core.notes import mark_used, without
from stagecover.io.parts.demands import with_demand
from stagecover.io.parts.outages import with_outages
from stagecover.io.site_columns import column_field, find_header
from stagecover.io.tables import Column, Dialect, Known, among, amounts, listing, quote, warn
from stagecover.io.tables.numbers import parse_share

_NO_LIMIT: Final = frozenset(["inf", "infinity", "∞", "unlimited", "no limit", "nan"])


def fraction(value: object, flag: str) -> float:
    """0.95 or "95%". A bare 95 is refused: whoever writes that may also write 0.5 for 0.5%."""
    text = str(value).strip()
    number: object = None if isinstance(value, bool) else value
    if isinstance(value, str):
        number = parse_share(text.replace(",", "."), ".")
    if not isinstance(number, Real) or np.isnan(share := float(number)):
        raise InputError(f"{flag} {text}: write a percentage or a fraction, as in 95% or 0.95")
    if 1 < share <= 100 and "%" not in text:
        raise InputError(
            f"{flag} {text} is ambiguous, as a bare number is a fraction: write {share:g}% or "
            f"{share / 100:g}"
        )
    if not 0 <= share <= 1:
        raise InputError(f"{flag} is {text}, but must be from 0% to 100%")
    return share


def with_standard(problem: TwoStageProblem, options: dict[str, Any]) -> TwoStageProblem:
    """`options` are those of `stagecover.solve` that were given. `serve` may be "max"."""
    changes: dict[str, Any] = {}
    if (serve := options.get("serve")) == "max":
        changes["share"] = 0.0
    elif serve is not None:
        if (share := fraction(serve, "--serve")) == 0:
            raise InputError("--serve is 0, which needs no site at all: give a share above 0")
        changes["share"] = share if share < 1 else None
    if "tail" in options:
        changes["tail"] = fraction(options["tail"], "--tail")
    if "cover" in options:
        whole = isinstance(cover := options["cover"], Integral) and not isinstance(cover, bool)
        changes["cover"] = int(cover) if whole else cover
    problem = evolve(problem, standard=evolve(problem.standard, **changes))
    if "capacity" in options:
        problem = _with_capacity(problem, _column_name(options, "capacity"))
    if "demand" in options:
        problem = _with_demand(problem, _column_name(options, "demand"))
        if not problem.standard.weighs_demand:
            warn("--demand changes no plan by itself: it counts with --serve or --capacity")
    elif problem.standard.weighs_demand and problem.standard.demand_column is None:
        header = find_header("population", list(problem.scenario_columns), "clients")
        problem = problem if header is None else _with_demand(problem, header)
    return _with_outages(problem, options["outages"]) if "outages" in options else problem


def _column_name(options: dict[str, Any], name: str) -> str:
    if not isinstance(options[name], str):
        raise InputError(f"{name} is the name of a column, not a {type(options[name]).__name__}")
    return str(options[name])


def _with_capacity(problem: TwoStageProblem, wanted: str) -> TwoStageProblem:
    field = column_field(wanted, problem.sites)
    unlimited = among(field, np.ones(len(field.column), dtype=np.bool_), _NO_LIMIT)
    cells = Column.of(np.where(unlimited, "", np.array(field.column.texts(), dtype=object)))
    capacity = amounts(evolve(field, column=cells), optional=True)
    capacity[np.isnan(capacity)] = np.inf
    standard = evolve(problem.standard, capacity=capacity, capacity_column=field.headers[0])
    return evolve(
        problem, standard=standard, notes=mark_used(problem.notes, "sites", *field.headers)
    )


def _with_demand(problem: TwoStageProblem, wanted: str) -> TwoStageProblem:
    columns = problem.scenario_columns
    own = find_header(wanted, list(problem.clients.columns), "clients")
    if (header := find_header(wanted, list(columns), "clients")) is not None:
        scenarios = with_demand(problem.scenarios, columns, header)
        standard = evolve(problem.standard, demand=None, demand_column=header)
        notes = mark_used(problem.notes, "scenarios", header)
    elif own is not None:
        demand = amounts(column_field(own, problem.clients))
        scenarios = [evolve(each, demand={}) for each in problem.scenarios]
        standard = evolve(problem.standard, demand=demand, demand_column=own)
        notes = mark_used(problem.notes, "clients", own)
    elif wanted == problem.standard.demand_column:  # a saved plan's, which keeps only that one
        return problem
    else:
        raise InputError(
            f"--demand: neither the scenarios nor the clients have a column {quote(wanted)}. They "
            f"have {listing([*columns, *problem.clients.columns], 30) or 'no further columns'}"
        )
    return evolve(problem, scenarios=scenarios, standard=standard, notes=notes)


def _with_outages(problem: TwoStageProblem, source: Any) -> TwoStageProblem:
    """These outages in place of the problem's own, or with False none."""
    scenarios, dialect = [evolve(each, outages=()) for each in problem.scenarios], Dialect()
    if source is not False:
        sites = Known.of(problem.sites, problem.distances.unit)
        scenarios = with_outages(scenarios, source, sites, dialect)
    backdrop = evolve(problem.backdrop, outages=dialect.outlines.get("outages", {}))
    files = map(os.path.basename, dialect.sources)
    notes = (*mark_used(without(problem.notes, "outages"), "folder", *files), *dialect.notes)
    return evolve(
        problem,
        scenarios=scenarios,
        notes=notes,
        sources=(*problem.sources, *dialect.sources),
        backdrop=backdrop,
    )
