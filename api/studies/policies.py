"""The plan beside doing nothing until the event, building everything now, and foresight."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Final, Unpack

from attrs import evolve, frozen

from stagecover.core import InputError, Run, TwoStageProblem, wording
from stagecover.core.evaluation import Plan
from stagecover.core.model.constraints import Constraint
from stagecover.core.residual import committed_cost
from stagecover.core.result import Result, json_number
from stagecover.core.service.statement import conditions, served_whom
from stagecover.core.solving import solve_goal
from stagecover.core.tolerance import closed
from stagecover.registry import Plugin
from stagecover.report.page import Listing
from stagecover.report.phrases import amount, share
from stagecover.requests import Options, choose, request
from stagecover.running import running
from stagecover.studies.baselines import Baselines, Price
from stagecover.studies.study import (
    NOTHING,
    Study,
    cost_header,
    figure,
    leg,
    percent,
    with_default_limit,
)

SECONDS_EACH: Final = 30.0

TITLES: Final = {
    "plan": "This plan",
    "wait": "Do nothing until the event",
    "build-now": "Build everything now",
    "foresight": "Perfect foresight",
}


def compare_policies(
    problem: TwoStageProblem,
    *,
    budget: float | None = None,
    radius: float | str | None = None,
    constraints: Iterable[Constraint] = (),
    solver: str | Plugin | None = None,
    **options: Unpack[Options],
) -> "Policies":
    """Solve, then price waiting, building everything now and perfect foresight at that radius.

    Parameters
    ----------
    problem, budget, radius, constraints
        As in `solve`.
    solver : str or Plugin, optional
        It makes the plan. The default solver prices the policies, as it never stretches a
        radius.
    **options
        The choices of sites, the standard and the limits, as in `solve`.
        The plan and each policy have `time_limit` to themselves, 30 s by
        default.

    Returns
    -------
    Policies
        `result` is the plan. It prints as a table, and has `rows()`, `to_dict()` and
        `save(folder)`.

    Raises
    ------
    InputError
        If the request is wrong, or the solver does not take this problem.
    PluginError
        If the solver raises, or its plan fails the audit.
    """
    problem, goal, limits = request(problem, budget, radius, constraints, options)
    if not problem.scenarios:
        raise InputError("policies are compared on the two-stage problem, not the outlier problem")
    if problem.sites.own_plan is not None:
        raise InputError("--policies and --stage1 are two different comparisons: give one of them")
    with running(**limits) as run:
        run = with_default_limit(run, SECONDS_EACH)
        chosen = choose(solver, problem.kind, problem.features | goal.features, run)
        result = solve_goal(chosen, problem, goal, leg(run, "the plan"))
        if result.plan is None:
            return Policies(problem=problem, result=result)
        reach = result.plan.radius if result.stretched or radius is None else goal.radius or 0
        prices, free = _prices(
            Baselines(evolve(problem.residual, standard=result.problem.standard), reach),
            result,
            result.plan,
            run,
        )
    return Policies(
        problem=result.problem, result=result, radius=reach, prices=prices, unconstrained=free
    )


def _prices(
    baselines: Baselines, result: Result, plan: Plan, run: Run
) -> tuple[dict[str, Price], Price]:
    """Each policy is a plan, so a bound on plans holds for it. Foresight can copy any plan.

    Every policy opens the required sites now.
    """
    risk, paid = baselines.problem.risk, committed_cost(result.problem)
    waiting = baselines.wait(leg(run, "doing nothing"))
    now, free = baselines.build_now(leg(run, "building now"))
    knowing = [
        price.best_of(Price(min(plan.stage1_cost - paid + each.cost, now.cost), 0))
        for price, each in zip(
            baselines.foresight(waiting, leg(run, "foresight")), plan.scenarios, strict=True
        )
    ]

    def expected(prices: Sequence[Price]) -> Price:
        costs, bounds = [p.cost for p in prices], [p.bound for p in prices]
        mean = evolve(risk, tail=1.0).of(costs)
        return Price(risk.of(costs), risk.of(bounds), mean).plus(paid)

    foresight = expected(knowing)
    on_cost = result.objective == "cost" and not result.stretched
    any_plan = Price(math.inf, max(foresight.bound, (result.lower_bound or 0) if on_cost else 0))
    prices = {
        "plan": Price(plan.cost, 0, plan.expected_cost),
        "wait": expected(waiting),
        "build-now": now.plus(paid),
    }
    bounded = {name: price.best_of(any_plan) for name, price in prices.items()}
    return {**bounded, "foresight": foresight}, free.plus(paid)


@frozen(eq=False, kw_only=True, repr=False)
class Policies(Study):
    """`result` is the plan. Where there is none, no policy is priced."""

    stem: ClassVar[str] = "policies"

    result: Result
    radius: float | None = None
    _prices: Mapping[str, Price] | None = None
    _unconstrained: Price | None = None
    """Building everything now, were there no constraints."""

    def rows(self) -> list[dict[str, Any]]:
        if self._prices is None:
            return [self._row("plan", self.result.status, Price(math.inf, math.inf))]
        return [self._row(name, _status(price), price) for name, price in self._prices.items()]

    def _row(self, name: str, status: str, price: Price) -> dict[str, Any]:
        cost, own = json_number(price.cost), self.result.tail_cost
        return {
            "policy": name,
            "status": status,
            **({} if self.problem.plain else {"tail_cost": cost}),
            "expected_cost": json_number(price.cost if price.mean is None else price.mean),
            "lower_bound": json_number(price.bound),
            "above_plan": None if cost is None or own is None else cost - own,
            "radius": self.radius,
            "unit": self.problem.unit,
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "radius": self.radius,
            "unit": self.problem.unit,
            "policies": self.rows(),
            "plan": self.result.to_dict(),
            "notes": list(self.sheet().notes),
        }

    def sheet(self) -> Listing:
        title = "There is no plan to compare with other policies"
        if self.radius is not None:
            within = wording.length(self.radius, self.problem.unit)
            who, how = served_whom(self.problem), conditions(self.problem)
            title = f"What it costs to serve {who} within {within}{how}, by policy"
        rows = [
            [
                TITLES[row["policy"]],
                figure(_capped(row)),
                self._change(row),
                self._proved(row),
            ]
            for row in self.rows()
        ]
        headers = ["Policy", cost_header(self.problem), "Against the plan", "What is proved"]
        notes = [*self._findings(), *self.result.notes, *self.problem.notes]
        return Listing(title, headers, rows, headers[1:3], notes)

    def _change(self, row: Mapping[str, Any]) -> str:
        own, change = self.result.tail_cost, row["above_plan"]
        if change is None or row["policy"] == "plan" or own is None:
            return NOTHING
        if closed(own + abs(change), own):
            return "the same"
        sign = "+" if change > 0 else "-"
        return f"{sign}{amount(abs(change))}" + (
            f" ({sign}{share(abs(change) / own)})" if own else ""
        )

    def _proved(self, row: Mapping[str, Any]) -> str:
        status, bound, result = row["status"], figure(row["lower_bound"]), self.result
        if self._prices is None or status == "optimal":
            return str(status)
        if status == "infeasible":
            return "the limits do not allow it"
        if row["policy"] != "plan":
            return f"{'none found; ' if status == 'unknown' else ''}at least {bound}"
        if result.objective != "radius" or result.gap is None:
            return f"no plan costs below {bound}"
        if result.status == "optimal":
            return "the best radius for the budget"
        return f"within {percent(result.gap)} of the best radius for the budget"

    def _findings(self) -> list[str]:
        if self._prices is None or self._unconstrained is None:
            return [self.result.decision]
        own, findings = self._prices["plan"].cost, []
        others = [self._prices[name] for name in ("wait", "build-now")]
        if not closed(least := min(price.bound for price in others), own):
            findings.append(
                f"The plan saves at least {figure(least - own)} on the better of doing nothing "
                "and building everything."
            )
        if not closed(own, min(price.cost for price in others)):
            findings.append("A simpler policy costs less than this plan, at the same radius.")
        findings.append(
            "Building everything opens the cheapest sites that are enough for every scenario."
        )
        findings.append(
            "Perfect foresight knows the scenario before anything opens. No real policy costs "
            f"less, so a forecast is worth at most {figure(own - self._prices['foresight'].bound)}."
        )
        if math.isinf(self._prices["build-now"].cost):
            free = self._unconstrained
            findings.append(
                "Without the limits on what opens now, building everything would cost "
                f"{figure(free.cost)}{'' if free.proved else ' or less'}."
            )
        return findings

    def _chart(self) -> Mapping[str, Any] | None:
        if not (rows := [row for row in self.rows() if row["expected_cost"] is not None]):
            return None
        return {
            "kind": "bars",
            "axis": cost_header(self.problem),
            "names": [TITLES[row["policy"]] for row in rows],
            "values": list(map(_capped, rows)),
            "featured": TITLES["plan"],
            "bounds": [None if row["policy"] == "plan" else row["lower_bound"] for row in rows],
        }


def _capped(row: Mapping[str, Any]) -> float | None:
    """The cost by which policies are compared."""
    cost: float | None = row.get("tail_cost", row["expected_cost"])
    return cost


def _status(price: Price) -> str:
    if math.isinf(price.cost):
        return "infeasible" if math.isinf(price.bound) else "unknown"
    return "optimal" if price.proved else "feasible"
