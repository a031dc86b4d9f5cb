"""The planner's own plan beside the best one: what is gained, and which sites to add and drop."""

from collections.abc import Mapping
from typing import Any, ClassVar, Final

import numpy as np
from attrs import evolve, frozen

from stagecover.core import Goal, Indices, Problem, Run, wording
from stagecover.core.result import Result
from stagecover.core.solving import solve_goal
from stagecover.core.tolerance import closed
from stagecover.registry import Plugin
from stagecover.report import phrases
from stagecover.report.page import Listing
from stagecover.requests import choose
from stagecover.studies.study import (
    NOTHING,
    Study,
    cost_header,
    distinct,
    figure,
    leg,
    radius_header,
    share,
    standard_notes,
)

TITLES: Final = {"own": "Your plan", "best": "The best plan found"}
FIGURES: Final = (
    *("status", "radius", "unit", "served", "expected_cost", "tail_cost", "stage1_cost"),
    *("lower_bound", "upper_bound", "gap", "stage1", "reason"),
)


def compare_own_plan(
    problem: Problem, goal: Goal, solver: str | Plugin | None, run: Run
) -> "OwnPlan":
    """Solve with stage I as the planner has it, and then with stage I free."""
    free = evolve(problem, sites=evolve(problem.sites, own_plan=None))
    chosen = [choose(solver, p.kind, p.features | goal.features, run) for p in (problem, free)]
    own = solve_goal(chosen[0], problem, goal, leg(run, "your plan"))
    best = solve_goal(chosen[1], free, goal, leg(run, "the best plan"))
    if own.plan is not None and (best.plan is None or not _improves(best, own)):
        best = _as_best(own, best)
    return OwnPlan(problem=problem, own=own, best=best)


def _improves(best: Result, own: Result) -> bool:
    """On the objective; or else on the cost, with an objective that is as good."""
    ours, theirs = _losses(own, best)
    cheaper = own.objective is not None and not closed(own.tail_cost or 0, best.tail_cost or 0)
    return not closed(ours, theirs) or (theirs <= ours and cheaper)


def _losses(*results: Result) -> list[float]:
    """The objectives, such that less is better."""
    values = [each.value or 0 for each in results]
    return [1 / (value or 1e-300) for value in values] if results[0].goal.max_share else values


def _as_best(own: Result, search: Result) -> Result:
    """The search found nothing better, so nothing need change. Its bound still holds."""
    value, problem = own.value or 0, evolve(own.problem, sites=search.problem.sites)
    found = evolve(own, problem=problem, guarantee=None, seconds=search.seconds)
    if own.goal.max_share:
        bound = 1 if search.upper_bound is None else search.upper_bound
        found, optimal = evolve(found, upper_bound=max(value, bound)), closed(bound, value)
    elif own.objective is None:
        return found
    else:
        bound = search.lower_bound or 0
        found, optimal = evolve(found, lower_bound=min(value, bound)), closed(value, bound)
    return evolve(found, status="optimal" if optimal and not own.stretched else "feasible")


@frozen(eq=False, kw_only=True, repr=False)
class OwnPlan(Study):
    """`own` and `best` are results, and each can be saved as a plan."""

    stem: ClassVar[str] = "own-plan"

    own: Result
    best: Result

    @property
    def add(self) -> tuple[str, ...]:
        """The ids of the sites that only the best plan opens now."""
        return self.problem.sites.ids_of(self._changes["Add"])

    @property
    def drop(self) -> tuple[str, ...]:
        """The ids of the sites that only the planner's own plan opens now."""
        return self.problem.sites.ids_of(self._changes["Drop"])

    @property
    def gain(self) -> float | None:
        """By how much the best plan has a smaller radius or cost, or a larger share."""
        if self.own.value is None or self.best.value is None:
            return None
        change = self.own.value - self.best.value
        return -change if self.own.goal.max_share else change

    @property
    def _changes(self) -> dict[str, Indices]:
        sites, plan = self.problem.sites, self.best.plan
        own = sites.committed
        best = own if plan is None else plan.stage1[~sites.existing[plan.stage1]]
        return {
            "Add": np.setdiff1d(best, own),
            "Drop": np.setdiff1d(own, best),
            "Keep": np.intersect1d(own, best),
        }

    def rows(self) -> list[dict[str, Any]]:
        facts = {"own": self.own.to_dict(), "best": self.best.to_dict()}
        return [{"plan": name} | {key: facts[name][key] for key in FIGURES} for name in facts]

    def to_dict(self) -> dict[str, Any]:
        ids_of = self.problem.sites.ids_of
        return {
            "objective": self.own.objective,
            "unit": self.problem.unit,
            "gain": self.gain,
            **{change.lower(): list(ids_of(sites)) for change, sites in self._changes.items()},
            "own": self.own.to_dict(),
            "best": self.best.to_dict(),
            "notes": list(self.sheet().notes),
        }

    def sheet(self) -> Listing:
        shared = self.problem.standard.share is not None
        headers = [radius_header(self.problem), *["Served"] * shared, cost_header(self.problem)]
        headers += ["Cost now", "Sites now"]
        existing = int(self.problem.sites.existing.sum())
        rows = [
            [
                TITLES[row["plan"]],
                figure(row["radius"]),
                *[share(row["served"])] * shared,
                figure(row["tail_cost"]),
                figure(row["stage1_cost"]),
                NOTHING if row["stage1"] is None else f"{len(row['stage1']) - existing:,}",
            ]
            for row in self.rows()
        ]
        return Listing(self._title(), ["Plan", *headers], rows, headers, self._notes())

    def appendix(self) -> list[Listing]:
        sites = self.problem.sites
        rows = [
            [change, name, sites.ids[site], figure(sites.cost[site])]
            for change, chosen in self._changes.items()
            for site, name in zip(chosen, phrases.names(sites, chosen), strict=True)
        ]
        headers = ["Change", "Site", "Id", "Cost now"]
        changed = bool(self.add or self.drop)
        return [Listing("From your plan to the best one", headers, rows, headers[3:])] * changed

    def _title(self) -> str:
        own, gain = self.own, self.gain
        if self.best.plan is None:
            return "Neither your plan nor any other was found to do what is asked"
        if gain is None:
            failed = "cannot" if own.status == "infeasible" else "was not found to"
            return f"Your plan {failed} do what is asked, and another can"
        saved = (own.tail_cost or 0) - (self.best.tail_cost or 0)
        if not (gain or saved):
            proved = self.best.status == "optimal"
            return (
                "No plan is better than yours" if proved else "No better plan than yours was found"
            )
        if not gain:
            change = f"costs {phrases.amount(saved)} less, for the same {own.objective}"
        elif own.goal.max_share:
            change = f"serves {phrases.amount(100 * gain)} percentage points more"
        elif own.objective == "radius":
            change = f"takes {phrases.distance(gain, self.problem.unit)} off the radius"
        else:
            change = f"costs {phrases.amount(gain)} less"
        part = f" ({phrases.share(gain / (own.value or 1))})" * bool(
            gain and not own.goal.max_share
        )
        added, dropped = wording.count(len(self.add), "site"), len(self.drop)
        return f"Adding {added} and dropping {dropped:,} {change}{part}"

    def _notes(self) -> list[str]:
        notes = standard_notes(self.problem, self.own.goal)
        for title, result in zip(TITLES.values(), (self.own, self.best), strict=True):
            said = [result.decision] if result.plan is None else [result.proof, *result.notes]
            notes += [f"{title}. {line}" for line in said if line]
        return distinct([*notes, *self.problem.notes])

    def _chart(self) -> Mapping[str, Any] | None:
        goal = self.own.goal
        axis = radius_header(self.problem) if goal.radius is None else cost_header(self.problem)
        pairs = zip(TITLES.values(), (self.own, self.best), strict=True)
        if not (plans := {title: result for title, result in pairs if result.plan is not None}):
            return None
        return {
            "kind": "bars",
            "axis": "Share served" if goal.max_share else axis,
            "names": list(plans),
            "values": [each.value for each in plans.values()],
            "featured": TITLES["best"],
            "bounds": [each.upper_bound or each.lower_bound for each in plans.values()],
        }
