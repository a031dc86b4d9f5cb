"""A problem's standard in words and as JSON, the same wherever it is stated."""

from typing import Any

from stagecover.core import wording
from stagecover.core.model.goal import Goal
from stagecover.core.model.problems import Problem


def demand_name(problem: Problem) -> str:
    """What a share is a share of."""
    if problem.standard.demand_column is not None:
        return f"demand ({problem.standard.demand_column})"
    if any(scenario.demand for scenario in problem.scenarios):
        return "demand"
    return "clients" if problem.clients.population is None else "population"


def served_whom(problem: Problem, discards: bool = False) -> str:
    """The object of "to serve". `discards` says that the dearest events are given up."""
    if (share := problem.standard.share) is None:
        return "all but the dearest events" if discards else "everyone affected"
    events = "all but the dearest events" if discards else "every scenario"
    where = f" in {events}" if discards or len(problem.scenarios) > 1 else ""
    return f"at least {wording.share(share)} of the {demand_name(problem)}{where}"


def site_conditions(problem: Problem) -> str:
    """What follows "within 50 km" for one event."""
    cover, capacity = problem.standard.cover, problem.standard.capacity
    backup = f" of {cover} different sites" * (cover > 1)
    return backup + ", with no site over its capacity" * (capacity is not None)


def conditions(problem: Problem) -> str:
    """What follows "within 50 km" for a plan."""
    outages = ", despite the outages" * ("outages" in problem.features)
    tail = f", counting the {cost_name(problem)}" * (problem.standard.tail < 1)
    return site_conditions(problem) + outages + tail


def cost_name(problem: Problem) -> str:
    """The cost that the budget caps."""
    if (tail := problem.standard.tail) == 1:
        return "expected cost" if problem.scenarios else "cost"
    if tail == 0:
        return "cost of the dearest scenario"
    return f"mean cost of the dearest {wording.share(tail)} of scenarios"


def standard_facts(problem: Problem, goal: Goal) -> dict[str, Any] | None:
    """The options that would ask for this standard again, or None for the paper's."""
    standard = problem.standard
    if problem.plain and standard.demand_column is None:
        return None
    return {
        "serve": "max" if goal.max_share else 1.0 if standard.share is None else standard.share,
        "demand": standard.demand_column,
        "cover": standard.cover,
        "capacity": standard.capacity_column,
        "outages": "outages" in problem.features,
        "tail": standard.tail,
    }


def rivals(problem: Problem) -> str:
    """The plans that a bound speaks of, as the words after "no"."""
    if problem.sites.own_plan is not None:
        return "plan with these sites now"
    return "plan with your choices of sites" if problem.sites.has_choices else "plan"


def choice_facts(problem: Problem) -> dict[str, Any] | None:
    """The sites that the planner chose, by id, or None if there are none."""
    sites, own = problem.sites, problem.sites.own_plan
    if not sites.has_choices:
        return None
    return {
        "stage1": None if own is None else list(sites.ids_of(own.sites)),
        "require": list(sites.ids_of(sites.required.sites)),
        "forbid": list(sites.ids_of(sites.forbidden.sites)),
    }
