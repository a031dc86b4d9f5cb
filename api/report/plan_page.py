"""report.html: the decision, its map, its spread, its tables, and what is proved of it."""

import math
import re
from collections.abc import Mapping
from typing import Any

from attrs import evolve

from stagecover.core import fits, wording
from stagecover.core.model.choices import describe
from stagecover.core.result import Result
from stagecover.core.service.statement import cost_name, demand_name, rivals
from stagecover.core.summary import Summary
from stagecover.report import phrases
from stagecover.report.basemap import CREDIT
from stagecover.report.listings import listings
from stagecover.report.page import fill
from stagecover.report.scene import scene
from stagecover.report.spread import cost_spread, distance_spread


def render(result: Result) -> str:
    """The report as one HTML page. For a result with no plan, it gives the reason.

    Parameters
    ----------
    result : Result

    Returns
    -------
    str
        The page needs no network and no other file.
    """
    if result.plan is None:
        return fill("no_plan.html", **_words(result))
    return render_summary(Summary(result, result.plan))


def render_summary(summary: Summary) -> str:
    data = scene(summary) | {"cost": cost_spread(summary), "distance": distance_spread(summary)}
    return fill(
        "plan.html",
        **_words(summary.result),
        data=data,
        tiles=_tiles(summary),
        sheets=listings(summary),
        gauge=_gauge(summary),
        checks=_checks(summary),
        noun=phrases.event(summary.result.promise is not None),
    )


def render_cell(result: Result) -> str:
    """For a notebook: the summary as text, and the map in a frame that can reach nothing else."""
    page, words = None, _words(result)
    if result.plan is not None:
        noun, data = phrases.event(result.promise is not None), scene(Summary(result, result.plan))
        page = fill("map_alone.html", **words, data=data, noun=noun)
    return fill("cell.html", **words, page=page)


def _words(result: Result) -> dict[str, Any]:
    problem, headline = result.problem, _rounded(result)
    return {
        "decision": headline.decision,
        "spending": headline.spending,
        "proof": re.split(r"(?<=\.) (?=[A-Z])", result.proof or ""),
        "limiting": result.limiting,
        "credit": CREDIT,
        "notes": [*problem.notes, *result.notes],
        "origin": f"{phrases.size(problem)} {result.footer}",
    }


def _rounded(result: Result) -> Result:
    """The result to four digits, for its opening words. The two costs still add up."""
    if (plan := result.plan) is None:
        return result
    shown = phrases.places(plan.expected_cost, 4)
    now, total = round(plan.stage1_cost, shown), round(plan.expected_cost, shown)
    if result.goal.budget is None or fits(total, result.goal.budget):
        plan = evolve(plan, stage1_cost=now, later_cost=round(total - now, shown))
    if plan.tail_cost is not None and fits(
        tail := round(plan.tail_cost, shown), result.goal.budget or math.inf
    ):
        plan = evolve(plan, tail_cost=tail)
    return evolve(
        result, plan=evolve(plan, radius=round(plan.radius, phrases.places(plan.radius, 4)))
    )


def _tiles(summary: Summary) -> list[tuple[str, str, str]]:
    """A figure, its unit, and what it is."""
    plan, result = summary.plan, summary.result
    opened = summary.stages.count("now")
    tiles = [
        (f"{opened:,}", "", f"{'site' if opened == 1 else 'sites'} to open now"),
        (phrases.amount(result.reach), summary.problem.unit or "units", "at the farthest"),
        (
            phrases.amount(plan.cost),
            "",
            cost_name(result.problem) if plan.scenarios else "total cost",
        ),
    ]
    if result.problem.standard.share is not None:
        served = f"{math.floor(1e3 * (result.served or 0) + 1e-9) / 10:g}%"
        tiles.insert(1, (served, "", f"of the {demand_name(result.problem)} served, at least"))
    if result.promise is not None:
        return [*tiles, *_promised(result.promise)]
    given = rivals(result.problem).removeprefix("plan")
    if result.status == "optimal":
        better = "larger" if result.goal.max_share else "smaller"
        return [*tiles, ("Optimal", "", f"no {better} {result.objective} is possible{given}")]
    if result.upper_bound is not None:
        return [
            *tiles,
            (f"≤ {wording.gap(result.upper_bound)}", "", f"is the best possible share{given}"),
        ]
    if _gauge(summary) is not None and result.gap is not None:
        return [
            *tiles,
            (f"≤ {wording.gap(result.gap)}", "", f"above the best {result.objective}{given}"),
        ]
    return tiles


def _promised(promise: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    if (served := promise.get("served_at_least")) is None:
        return []
    sure = f"{100 * promise['confidence']:.6g}%"
    return [(f"≥ {math.floor(1e3 * served) / 10:g}%", "", f"of events served, {sure} sure")]


def _gauge(summary: Summary) -> dict[str, Any] | None:
    """The bound as a share of the plan's value, where both speak of the same question."""
    result, value = summary.result, summary.result.value or 0
    if result.promise is not None or result.lower_bound is None or result.stretched:
        return None
    if result.status == "optimal":
        return None
    unit = result.problem.unit or "" if result.objective == "radius" else ""
    return {
        "share": 100 * result.lower_bound / value if value else 100,
        "bound": f"{wording.number(result.lower_bound)} {unit}",
        "value": f"{wording.number(value)} {unit}",
    }


def _checks(summary: Summary) -> list[str]:
    result, plan = summary.result, summary.plan
    listed = wording.count(len(summary.scenarios), phrases.event(result.promise is not None))
    if result.promise is not None:
        checks = [f"The map, the charts and the tables show {listed} from the simulator."]
    else:
        checks = [
            f"The radius of {wording.length(plan.radius, result.problem.unit)} and the cost of "
            f"{wording.number(plan.cost)} were measured on the plan"
            f"{f' in all {listed}' if len(summary.scenarios) > 1 else ''}, "
            "not taken from the solver."
        ]
    if result.objective is None:
        checks.append("This plan answers a yes or no. A cheaper or a closer one may exist.")
    # For a budget, the measured gap already says at least as much as the factor does.
    if result.guarantee is not None and result.stretched and result.promise is None:
        checks.append(f"The radius is at most {result.guarantee:g} times the one asked for.")
    if limits := list(map(describe, result.problem.constraints)):
        checks.append(f"The sites opened now keep to these limits: {'; '.join(limits)}.")
    sites = result.problem.sites
    for chosen, state in ((sites.required, "Required now"), (sites.forbidden, "Forbidden")):
        if len(chosen.sites):
            listed = wording.some(phrases.names(sites, chosen.sites))
            checks.append(f"{state}: {listed}.")
    if result.promise is None and plan.outliers is None and len(summary.scenarios) > 1:
        checks.append(
            "These figures hold for the listed scenarios. Another event may cost more, or leave "
            "a client farther away."
        )
    return checks
