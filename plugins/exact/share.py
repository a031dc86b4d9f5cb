"""The largest share of its demand that every scenario can be given, for a budget and a radius."""

import math
from contextlib import suppress

import numpy as np
from attrs import evolve

from stagecover.core import Infeasible, Problem, Run, Strategy, Undecided
from stagecover.core.evaluation import evaluate_plan, served_share
from stagecover.core.extensive_form import cost_scale, extensive_form
from stagecover.core.tolerance import GAP, closed
from stagecover.plugins.exact.programs import affordable, decide, solve_form
from stagecover.plugins.exact.start import POLICIES, greedy_run

SOLVER_ERROR = 1e-8
"""On the share that goes unserved. It matters only beside a share that is itself tiny."""


class LargestShare:
    """`problem` asks for a share of 0, so that every affordable plan is one of its plans."""

    def __init__(self, problem: Problem, radius: float, budget: float, run: Run) -> None:
        self.problem, self.radius, self.budget, self.run = problem, radius, budget, run
        self.best, self.share = Strategy(radius, [], [()] * len(problem.scenarios)), 0.0
        needs = [problem.service.requirement(each, radius) for each in problem.scenarios]
        self.bound = min(need.largest_share for need in needs)
        capacity = problem.standard.capacity
        amounts = np.concatenate([() if capacity is None else capacity, *(n.demand for n in needs)])
        self._least = amounts[amounts > 0].min(initial=math.inf) / (
            max(n.total for n in needs) or 1
        )
        """No scenario has a share between 0 and this."""
        self._offer(self.best)

    def search(self) -> None:
        if math.isfinite(self.run.remaining):
            self._bisect_greedily(greedy_run(self.problem, self.run))
        with suppress(Undecided):
            if not self._done():
                self._solve_program()
            # Where tolerances left a gap, ask for a hair more than the best until there is none.
            while not self._done():
                wanted = min(self.bound, max(self.share * (1 + GAP / 2), self._least / 2))
                answer = decide(self.problem.with_share(wanted), self.radius, self.budget, self.run)
                if isinstance(answer, Infeasible):
                    self.bound = wanted if self.share else 0.0
                else:
                    self._offer(answer[0])

    def _done(self) -> bool:
        self.run.report("maximising the share", self.share, self.bound)
        return closed(self.bound, self.share * (1 + self.run.gap))

    def _offer(self, strategy: Strategy) -> None:
        share = served_share(self.problem, evaluate_plan(self.problem, strategy), self.radius)
        if share > self.share:
            self.best, self.share = evolve(strategy, radius=self.radius), share

    def _bisect_greedily(self, run: Run) -> None:
        high = wanted = self.bound
        with suppress(Undecided):
            while high - self.share > 0.005:
                asked = self.problem.with_share(wanted)
                plans = (
                    affordable(asked, policy(asked, self.radius, run), self.budget)
                    for policy in POLICIES
                )
                if (plan := next(filter(None, plans), None)) is None:
                    high = wanted
                else:
                    self._offer(plan.strategy)
                wanted = (self.share + high) / 2

    def _solve_program(self) -> None:
        scale = cost_scale(self.problem, self.budget)
        form = extensive_form(
            self.problem, self.radius, integer=True, scale=scale, budget=self.budget
        )
        solution = solve_form(form, self.problem, self.run, math.inf)
        if (values := solution.values) is not None:
            found = Strategy(self.radius, form.stage1(values), form.stage2(values))
            if affordable(self.problem, found, self.budget):
                self._offer(found)
        bound = 1 - solution.bound + (SOLVER_ERROR if self.share < SOLVER_ERROR / GAP else 0)
        self.bound = max(self.share, min(self.bound, bound))
