"""Whether the planner's own choices of sites agree with each other and with the constraints."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

import numpy as np

from stagecover.core import wording
from stagecover.core.errors import InputError
from stagecover.core.model.constraints import Constraint, Knapsack, PartitionMatroid, UniformMatroid
from stagecover.core.model.places import Chosen, Sites
from stagecover.core.model.rules import Rules, bind


def check_choices(sites: Sites, constraints: Sequence[Constraint], rules: Rules) -> None:
    """Raise `InputError` at the first site that cannot be as the planner says."""
    own, required, forbidden = sites.own_plan, sites.required, sites.forbidden
    for chosen, state in (
        (required, "required"),
        (Chosen() if own is None else own, "in your plan"),
    ):
        for site in np.intersect1d(chosen.sites, forbidden.sites)[:1].tolist():
            raise InputError(
                f"{_row(sites, site)}the site {sites.label(site)} is both {state}"
                f"{_by(chosen, site)} and forbidden{_by(forbidden, site)}"
            )
    if own is not None:
        missing = np.setdiff1d(required.sites, np.append(own.sites, np.flatnonzero(sites.existing)))
        for site in missing[:1].tolist():
            raise InputError(
                f"{_row(sites, site)}the site {sites.label(site)} is required"
                f"{_by(required, site)}, but is not in your plan (--stage1)"
            )
    if rules.allows(opened := sites.committed):
        return
    # Sites are in the order that they were named, so this is the first row that is too many.
    count = bisect_left(range(len(opened)), True, key=lambda n: not rules.allows(opened[:n]))
    site, chosen = int(opened[count - 1]), required if own is None else own
    broken = [each for each in constraints if not bind([each], sites).allows(opened[:count])]
    where = _named_at(chosen, site)
    raise InputError(
        f"{where and f'{where}: '}with the site {sites.label(site)}, "
        f"{'the required sites break' if own is None else 'your plan breaks'} a limit on what "
        f"opens now: {describe((broken or constraints)[0])}"
    )


def _named_at(chosen: Chosen, site: int) -> str:
    return chosen.where[chosen.sites.tolist().index(site)] if chosen.where else ""


def _by(chosen: Chosen, site: int) -> str:
    return f" ({_named_at(chosen, site)})" if chosen.where else ""


def _row(sites: Sites, site: int) -> str:
    return f"{sites.origin.table}, {sites.origin.rows[site]}: " if sites.origin else ""


def describe(constraint: Constraint) -> str:
    """A constraint in a planner's words."""
    match constraint:
        case UniformMatroid(cap):
            return f"at most {wording.count(cap, 'site')}"
        case PartitionMatroid(kinds, cap):
            column = kinds if isinstance(kinds, str) else "kind"
            if not isinstance(cap, Mapping):
                return f"at most {wording.count(cap, 'site')} for each {column}"
            return f"by {column}, at most " + ", ".join(f"{n} {kind}" for kind, n in cap.items())
        case Knapsack(weights, limit, name):
            column = name or (weights if isinstance(weights, str) else "weight")
            return f"total {column} of at most {wording.number(limit)}"
    return "a rule on which sites may open together"
