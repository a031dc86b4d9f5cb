"""The search state, which all tasks share: the incumbent (best plan) and the dual bound."""

import math
import threading
import time
from collections.abc import Callable
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import Goal, Indices, Mask, Problem, fits
from stagecover.core.evidence import HAIR, JUST_BELOW, Argument, Evidence
from stagecover.core.protocols import Outcome
from stagecover.core.setcover.model import Cover
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.tolerance import GAP, closed, relative_gap
from stagecover.plugins.auto.dual.cuts import ConstraintPool
from stagecover.plugins.auto.dual.evidence import by_duality
from stagecover.plugins.auto.master.problem import Master, Masters
from stagecover.plugins.auto.radii import ELASTICITY, CandidateRadii, elasticity
from stagecover.plugins.auto.recourse import EFFORTS
from stagecover.plugins.auto.recourse_evaluation import (
    EvaluatedPlan,
    audit_seconds,
    evaluate_penalties,
    evaluate_recourse,
    evaluate_service,
    stage1_of,
)
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.solution import CoverSolution
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.standards.shares import CandidateLevels, at_level, inverse
from stagecover.plugins.auto.standards.solution import ServiceSolution

SMALL: Final = 100_000
"""A cover with no more entries than this can afford every level of effort in its recourse."""
TINY: Final = 3_000
"""As `SMALL`, under a standard whose last level is a whole integer program for each scenario."""
KEPT_TREES: Final = 3
"""Of the proofs by a tree, in case a certificate cannot follow some step of the best."""
CAREFUL: Final = 60
"""The recourse takes care once the search has done this many times the work of a quick one."""


class SearchState:
    """`value` and `bound` are radii if the goal has a budget alone, and otherwise costs.

    For the largest share they are levels, and so is every "radius" of the search: see `shares.py`.
    """

    def __init__(self, problem: Problem, goal: Goal, work: WorkLimit) -> None:
        self.problem, self.asked, self.work = problem, goal, work
        self.goal = Goal(goal.budget) if goal.max_share else goal
        work.audit = audit_seconds(problem)
        self.masters = Masters(problem, goal, work)
        self.builder = self.masters.builder
        self.radii = (
            CandidateLevels(problem, goal.radius or 0)
            if goal.max_share
            else CandidateRadii(problem, self.masters.complete)
        )
        self.pool = ConstraintPool(problem.rules, work)
        self.budget = math.inf if goal.budget is None else goal.budget
        self.best: EvaluatedPlan | None = None
        self.value, self.bound = math.inf, self.radii.floor if self.goal.radius is None else 0.0
        self.sweeps_since_best = 0.0
        """How many sweeps over the map the primal heuristics have made since the best plan."""
        self.estimates: dict[float, float] = {}
        """The LP's value, roughly, at each radius that was tried."""
        self.guide: CoverLP | None = None
        """Under a standard, the last LP that the dual task gave its cuts to."""
        self.evidence: tuple[list[Evidence], list[Evidence]] | None = None
        """Where a certificate is wanted: the best proof by an LP, and the best by trees."""
        self.evaluating = 0.0
        """The work that has gone into evaluating plans."""
        self._quick_evaluation, self._next_effort = math.inf, dict[tuple[bytes, float], int]()
        self._lock, self._margin = threading.Lock(), 1.2

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound)

    @property
    def outcome(self) -> Outcome:
        bound = inverse(self.bound) if self.asked.max_share else self.bound
        return Outcome(self.best.strategy if self.best else None, bound)

    def relax(self, master: Master, start: CoverLP | None) -> CoverLP:
        if master.form is not None:
            return ServiceLP(master.form, self.pool.limits, start)
        return CoverLP(master.cover, self.pool.limits, start)

    def above(self, master: Master) -> float:
        """A radius below which the master's cover stays as it is."""
        return self.radii.above(master.radius) if master.above is None else master.above

    @property
    def elasticity(self) -> float:
        """A standard may make the cost fall much faster than on a plain map, or slower."""
        if self.problem.plain:
            return ELASTICITY
        return elasticity(
            dict(self.estimates), self.budget, 0.2 if self.asked.max_share else ELASTICITY
        )

    def single_stage_share(self, cover: Cover) -> bool:
        """Whether the goal is the largest share, and stage I alone decides that."""
        return self.asked.max_share and not len(cover.option_cost)

    def growth(self, cost: float) -> float:
        """About the factor on the radius at which a solution of this cost would just fit."""
        if not self.budget:
            return math.inf
        return math.pow(cost / self.budget, self.elasticity)

    def prove(self, master: Master, lp: CoverLP, cost: float | None = None) -> None:
        """Note the bound of an LP that has all the master's sites, or that `cost` rounded up."""
        cost = lp.bound if cost is None else cost
        if self.evidence is not None and not fits(cost, self.budget):
            self.note(master, self.budget, by_duality(self.problem, lp), tree=False)
        elif self.evidence is not None and self.goal.radius is not None:
            # A certificate must do any rounding up again. In case it cannot, both are kept.
            for each in {lp.bound, cost}:
                self.note(master, each * JUST_BELOW, by_duality(self.problem, lp), tree=False)
        self.disprove(master, cost)

    def note(
        self, master: Master, cost: float, argument: Callable[[], Argument], tree: bool
    ) -> None:
        """Keep the evidence that the master costs more, if it is among the best of its kind."""
        service, radius = at_level(self.problem, self.asked, master.radius)
        if self.asked.radius is None:
            radius = max(radius, self.above(master) * (1 - HAIR))
        found = Evidence(radius, service.standard.share, cost, argument)
        with self._lock:
            assert self.evidence is not None
            kept = self.evidence[tree]
            kept.append(found)
            kept.sort(key=lambda each: (each.radius, -(each.share or 0), each.cost))
            del kept[: -KEPT_TREES if tree else -1 if self.goal.radius is None else -2]

    def disprove(self, master: Master, cost: float) -> None:
        """Note a proof that the master's rows cannot be covered for less, by any sites."""
        if self.goal.radius is not None:
            self.raise_bound(cost)
        elif not fits(cost, self.budget):
            self.raise_bound(self.above(master))

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._announce()

    def offer(self, solution: CoverSolution | ServiceSolution, radius: float) -> float:
        """Keep the plan with this solution's stage I, if it is the best yet. Returns its cost."""
        cost = solution.cost
        value = radius if self.goal.radius is None else cost
        if value >= self.value or not fits(cost, self.budget):
            return cost
        true_cost = math.inf
        for effort_level in self._effort_levels(solution, radius):
            if not fits(true_cost, cost if self.goal.budget is None else self.budget):
                true_cost = self.try_sites(solution.opened, radius, effort_level)
        return true_cost

    def _effort_levels(self, solution: CoverSolution | ServiceSolution, radius: float) -> range:
        if self.problem.standard.is_set_cover:
            return range(len(EFFORTS) if solution.cover.entries <= SMALL else 1)
        if solution.cover.entries <= TINY or closed(solution.cost, self.bound):
            return range(len(EFFORTS))
        # Sites that the search comes back to are worth more care each time.
        quick = solution.cover.entries > SMALL and self.work.done < CAREFUL * self._quick_evaluation
        key = solution.opened.tobytes(), radius
        level = self._next_effort[key] = self._next_effort.get(key, -int(quick)) + 1
        return range(level, min(level + 1, len(EFFORTS) - (solution.cover.entries > SMALL)))

    def try_wider(self, solution: CoverSolution | ServiceSolution, radius: float) -> None:
        """While the best plan is far behind, try a dear solution's stage I at a wider radius."""
        now = solution.cover.site_cost[solution.opened].sum()
        if self.goal.radius is None and now < self.budget < solution.cost:
            slope = self.elasticity / ELASTICITY
            wider = radius * (1 + slope * self._margin * (solution.cost / self.budget - 1 + 0.002))
            if wider < (radius + min(self.value, 2 * radius)) / 2:
                self._margin *= 1.5 if self.try_sites(solution.opened, wider) > self.budget else 1

    def try_sites(self, opened: Mask, radius: float, effort_level: int = 0) -> float:
        """Keep the plan with this stage I and radius, if it is the best yet. Returns its cost."""
        started, before = time.monotonic(), self.work.done
        if self.problem.plain:
            stage1 = stage1_of(self.builder, opened, radius)
        else:
            stage1 = np.flatnonzero(opened | self.problem.sites.existing)
        plan = self._evaluate(stage1, radius, effort_level)
        self.work.evaluation = time.monotonic() - started
        self.evaluating += self.work.done - before
        if not effort_level:
            self._quick_evaluation = self.work.done - before
        self.keep(plan)
        return plan.cost

    def keep(self, plan: EvaluatedPlan) -> None:
        value = plan.reach if self.goal.radius is None else plan.cost
        with self._lock:
            if fits(plan.cost, self.budget) and (value < self.value or self.best is None):
                self.best, self.value, self.sweeps_since_best = plan, value, 0.0
                self._announce()

    def tighten(self) -> None:
        """Make the best plan's recourse keep to the radius that it reaches, on new events too."""
        best = self.best
        if best and self.asked.radius is None and best.reach < best.strategy.radius:
            strategy = best.strategy
            if strategy.stage2 is None:
                self.best = evolve(best, strategy=evolve(strategy, radius=best.reach))
            elif "care" in strategy.state and self.work.evaluation <= self.work.reserve:
                plan = self._evaluate(strategy.stage1, best.reach, strategy.state["care"])
                self.best = plan if fits(plan.cost, self.budget) else best

    def _evaluate(self, stage1: Indices, radius: float, effort_level: int) -> EvaluatedPlan:
        if not self.problem.scenarios:
            budget = self.goal.budget if self.goal.radius is None else None
            return evaluate_penalties(self.problem, stage1, radius, budget)
        if not self.problem.plain:
            return evaluate_service(
                self.problem, self.asked, stage1, radius, effort_level, self.work
            )
        return evaluate_recourse(self.problem, stage1, radius, effort_level, self.work)

    def _announce(self) -> None:
        run, goal = self.work.run, self.goal
        if goal.radius is not None and goal.budget is not None:
            self.work.finished |= self.best is not None or not fits(self.bound, goal.budget)
        else:
            near = math.isfinite(self.value) and self.value <= self.bound * (1 + max(run.gap, GAP))
            self.work.finished |= near or closed(self.value, self.bound)
        value, bound = map(inverse if self.asked.max_share else float, (self.value, self.bound))
        run.report("searching", None if self.best is None else value, bound)
