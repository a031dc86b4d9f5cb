"""The answer to a request: a plan and what is proved of it, or the reason that there is none."""

import math
import pkgutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from attrs import frozen

from stagecover.core import wording
from stagecover.core.bottleneck import Bottleneck, bottleneck
from stagecover.core.evaluation import Plan, served_share
from stagecover.core.model.goal import Goal
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.printable import printable
from stagecover.core.sampling.threshold import Threshold
from stagecover.core.service.statement import (
    choice_facts,
    conditions,
    cost_name,
    rivals,
    served_whom,
    standard_facts,
)
from stagecover.core.solver import Solver
from stagecover.core.tolerance import fits, relative_gap

if TYPE_CHECKING:
    import pandas as pd

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]


def json_number(value: float | None) -> float | None:
    """Strict JSON has no infinity, so that is null too."""
    return float(value) if value is not None and math.isfinite(value) else None


def _view(name: str) -> Any:
    """Tables and pages stand above core, so a result finds them by name, and only when asked."""
    return pkgutil.resolve_name(f"stagecover.notebook:{name}")


@frozen(eq=False, kw_only=True, repr=False)
class Result:
    """A plan with what is proved of it, or the reason that there is none. It prints in words.

    Every figure was measured or proved by core. One that does not apply is None.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible", "unknown"}
        "optimal" and "infeasible" are proofs. "unknown" means that a limit came first.
    objective : {"radius", "cost", "share", None}
        What was optimised; None for a yes or no.
    radius, expected_cost : float
    tail_cost : float
        The cost that the budget caps. With no `tail`, it is the expected cost.
    served : float
        The least share of a scenario's demand that is served.
    stage1 : tuple of str
        The ids of the sites to open now, with the existing ones.
    stage2 : dict
        For each scenario's name, the ids of the sites to open then.
    outliers : tuple of str
        In the outlier problem, the ids of the clients left out.
    lower_bound : float
        No plan has an objective below this.
    upper_bound : float
        For the largest share: no plan serves more.
    certified_bound : float
        Where a certificate was asked for: as much of that bound as `check` confirms.
    gap : float
        objective / `lower_bound` − 1, or `upper_bound` / `served` − 1.
    guarantee : float
        The solver's factor on the radius, where it is proved for this plan.
    reason : str
        Why there is no plan.
    budget_needed : float
        If the budget is too small, a lower bound on one that would do.
    promise : dict
        For a plan from `learn`: what is certified, with the same in words under "text".
    notes : tuple of str
    solver : str
    seconds : float
    problem : TwoStageProblem or OutlierProblem
    """

    problem: Problem
    goal: Goal
    status: Status
    solver: str
    chain: tuple[str, ...]
    plan: Plan | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    certified_bound: float | None = None
    guarantee: float | None = None
    reason: str | None = None
    budget_needed: float | None = None
    notes: tuple[str, ...] = ()
    seed: int = 0
    seconds: float = 0.0
    threshold: Threshold | None = None
    promise: Mapping[str, Any] | None = None
    history: tuple[Scenario, ...] = ()
    """For a learnt plan: the scenario table of its input, which a sampler may draw from."""
    made_by: Solver | None = None
    """The solver itself, which need not be registered. A loaded plan rebuilds it from `chain`."""

    @property
    def radius(self) -> float | None:
        return None if self.plan is None else self.plan.radius

    @property
    def expected_cost(self) -> float | None:
        return None if self.plan is None else self.plan.expected_cost

    @property
    def tail_cost(self) -> float | None:
        return None if self.plan is None else self.plan.cost

    @property
    def served(self) -> float | None:
        if self.plan is None or not self.plan.scenarios:
            return None
        share = self.problem.standard.share
        return share if self.goal.max_share else served_share(self.problem, self.plan, self.reach)

    @property
    def reach(self) -> float:
        """The radius within which a client counts as served."""
        return (self.goal.radius if self.goal.max_share else self.radius) or 0

    @property
    def objective(self) -> Literal["radius", "cost", "share"] | None:
        if self.goal.max_share:
            return "share"
        if self.goal.radius is None:
            return "radius"
        return "cost" if self.goal.budget is None else None

    @property
    def value(self) -> float | None:
        """The plan's radius or share if that was optimised, and else the cost that is capped."""
        if self.goal.max_share:
            return self.served
        return self.radius if self.goal.radius is None else self.tail_cost

    @property
    def stretched(self) -> bool:
        """Whether the plan goes beyond the radius that was asked for, as an approximation may."""
        return self.goal.radius is not None and not fits(self.radius or 0, self.goal.radius)

    @property
    def gap(self) -> float | None:
        """It is below 0 only for the cost of a stretched plan."""
        if self.value is not None and self.upper_bound is not None:
            return json_number(relative_gap(self.upper_bound, self.value))
        if self.value is None or self.lower_bound is None:
            return None
        return json_number(relative_gap(self.value, self.lower_bound))

    @property
    def stage1(self) -> tuple[str, ...] | None:
        return None if self.plan is None else self.problem.sites.ids_of(self.plan.stage1)

    @property
    def stage2(self) -> dict[str, tuple[str, ...]] | None:
        if self.plan is None or not self.plan.scenarios:
            return None
        return {s.scenario.name: self.problem.sites.ids_of(s.opened) for s in self.plan.scenarios}

    @property
    def outliers(self) -> tuple[str, ...] | None:
        if self.plan is None or self.plan.outliers is None:
            return None
        return self.problem.clients.ids_of(self.plan.outliers)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        plan, stage2 = self.plan, self.stage2
        later = "stage2_cost" if self.problem.scenarios else "penalty_cost"
        return {
            "status": self.status,
            "solver": self.solver,
            "objective": self.objective,
            "radius": json_number(self.radius),
            "unit": self.problem.unit,
            "expected_cost": self.expected_cost,
            "tail_cost": self.tail_cost,
            "served": self.served,
            "standard": standard_facts(self.problem, self.goal),
            "choices": choice_facts(self.problem),
            "stage1_cost": plan and plan.stage1_cost,
            "stage2_cost": None,
            "penalty_cost": None,
            later: plan and plan.later_cost,
            "budget": self.goal.budget,
            "target_radius": plan.strategy.radius if plan else self.goal.radius,
            "lower_bound": json_number(self.lower_bound),
            "upper_bound": self.upper_bound,
            "certified_bound": self.certified_bound,
            "gap": json_number(self.gap),
            "guarantee": self.guarantee,
            "stage1": None if self.stage1 is None else list(self.stage1),
            "stage2": None if stage2 is None else {name: list(s) for name, s in stage2.items()},
            "outliers": None if self.outliers is None else list(self.outliers),
            "reason": self.reason,
            "budget_needed": json_number(self.budget_needed),
            "promise": None if self.promise is None else dict(self.promise),
            "notes": [*self.problem.notes, *self.notes],
            "seconds": round(self.seconds, 3),
        }

    @property
    def decision(self) -> str:
        """What to do, or why nothing can be done, in one sentence."""
        plan, problem = self.plan, self.problem
        if plan is None:
            outcome = "exists" if self.status == "infeasible" else "was found"
            return f"No {rivals(problem)} {outcome}: {self.reason}."
        existing = int(problem.sites.existing.sum())
        sites = wording.count(len(plan.stage1) - existing, "site")
        sites = sites if problem.sites.own_plan is None else f"your {sites}"
        asides = [f"beside the {existing:,} already open"] if existing else []
        if plan.outliers is not None:
            who = f"all but {wording.count(len(plan.outliers), 'client')}"
        else:
            sites += " now"
            who = served_whom(problem, self.threshold is not None)
        asides += ["and more when an event comes"] if any(map(len, plan.stage2)) else []
        opening = ", ".join([sites, *asides]) + ("," if asides else "")
        within = wording.length(self.reach, problem.unit)
        return f"Open {opening} to serve {who} within {within}{conditions(problem)}."

    @property
    def spending(self) -> str | None:
        """The cost in words, split by stage, against the budget."""
        if (plan := self.plan) is None:
            return None
        mean, later = ("expected ", "later, on average") if plan.scenarios else ("", "in penalties")
        budget = self.goal.budget
        limit = "" if budget is None else f" of a budget of {wording.number(budget)}"
        tail = ""
        if plan.tail_cost is not None:
            tail = f"The {cost_name(self.problem)} is {wording.number(plan.tail_cost)}{limit}. "
        return (
            f"{tail}The {mean}cost is {wording.number(plan.expected_cost)}{'' if tail else limit}: "
            f"{wording.number(plan.stage1_cost)} now and {wording.number(plan.later_cost)} {later}."
        )

    @property
    def proof(self) -> str | None:
        """How far from the best the plan can be, in words."""
        bound, unit, plan = self.lower_bound, self.problem.unit, rivals(self.problem)
        if self.promise is not None:
            return str(self.promise["text"])
        if self.upper_bound is not None:
            if self.status == "optimal":
                return f"This is optimal: no {plan} within the budget gives every scenario more."
            most = wording.share(self.upper_bound, math.ceil)
            return f"No {plan} within the budget serves more than {most} in every scenario."
        if bound is None:
            return None
        if self.goal.radius is None:
            optimal = f"no {plan} within the budget has a smaller radius"
            floor = f"No {plan} within the budget has a radius below {wording.length(bound, unit)}"
        else:
            within = wording.length(self.goal.radius, unit)
            optimal = f"no {plan} serves within {within} for less"
            floor = f"No {plan} that serves within {within} costs below {wording.number(bound)}"
        if self.status == "optimal":
            return f"This is optimal: {optimal}."
        if bound == 0:
            return f"No bound on the best possible {self.objective} was proved."
        if self.gap is None or self.stretched:
            return f"{floor}."
        return f"{floor}, so this one is at most {wording.gap(self.gap)} above the best."

    @property
    def bottleneck(self) -> Bottleneck | None:
        """The client that sets the radius. For the largest share, the radius was given."""
        if self.plan is None or self.goal.max_share or self.promise is not None:
            return None
        return bottleneck(self.problem, self.plan)

    @property
    def limiting(self) -> str | None:
        """`bottleneck` in words."""
        found = self.bottleneck
        return None if found is None else found.describe(self.problem, self.radius or 0)

    def tables(self) -> "dict[str, pd.DataFrame]":
        """The tables that `save` writes, as DataFrames.

        Returns
        -------
        dict
            By name: "sites" and "clients"; for two stages "scenarios" and "openings"; and under a
            standard "assignments", "loads" and "left-out". It is empty if there is no plan.
        """
        frames: dict[str, pd.DataFrame] = _view("frames")(self)
        return frames

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return str(_view("html")(self))

    @property
    def footer(self) -> str:
        """Who solved it, with the worst-case factor where that says more than the status does."""
        factor = self.guarantee if self.status == "feasible" and self.guarantee != 1 else None
        promised = f" with a guaranteed factor of {factor:g} on the radius" if factor else ""
        return f"Solver {self.solver}: {self.status}{promised}, in {self.seconds:.1f} s."

    def __repr__(self) -> str:
        lines, sites = [self.decision, self.spending, self.proof, self.limiting], self.problem.sites
        if self.plan is not None and len(self.plan.stage1):
            lines += ["", "Open now:"]
            lines += [
                f"  {sites.label(site)}{', already open' if sites.existing[site] else ''}"
                for site in self.plan.stage1
            ]
        lines += ["", *(f"Note: {note}" for note in (*self.problem.notes, *self.notes))]
        return printable("\n".join(line for line in [*lines, self.footer] if line is not None))
