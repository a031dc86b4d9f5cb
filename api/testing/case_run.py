"""One case put to a solver, both directly and through core's search, with the answers kept."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from contextlib import suppress
from functools import cached_property
from typing import Any, Final

from attrs import define, evolve, field, frozen

from stagecover.core import (
    Goal,
    Infeasible,
    Optimizer,
    OutlierProblem,
    Solver,
    Strategy,
    TwoStageProblem,
)
from stagecover.core.errors import OutOfTime, PluginError, Undecided
from stagecover.core.result import Result
from stagecover.core.solving import solve_goal
from stagecover.testing.brute_force import BruteForce
from stagecover.testing.cases.conversion import build_problem, build_scenario
from stagecover.testing.cases.model import Case, CaseScenario
from stagecover.testing.planted import oracle_for
from stagecover.testing.verdicts import broken
from stagecover.testing.watchdog import WatchedRun

WORK_LIMIT: Final = 200
"""Small and counted in steps, so that an anytime solver is quick and repeatable."""
FIRST_WORK_LIMIT: Final = 40
"""A search that has an answer by then is judged as it stands. Most of the time goes on the rest."""
LARGE_WORK_LIMIT: Final = 15
"""On a large case a solver need not finish, and what it claims when it is stopped is tested too."""
JUST_SHORT: Final = 0.999
"""At this share of the optimal cost the LP is often feasible, though the problem is not."""
HAIR_SHORT: Final = 1 - 1e-5
"""So near the optimal cost a solver may be unable to tell, but it may not overspend."""
HAIR_OVER: Final = 1 + 1e-6
"""A budget this much over a solver's own bound leaves its rounding nothing to spare."""
MOST_BOUNDS: Final = 3


def approximates(solver: Solver) -> bool:
    """Whether it answers by stretching the radius, so that no question is hard for it."""
    searches = solver.guarantee.exhaustive or isinstance(solver.algorithm, Optimizer)
    return (solver.guarantee.factor or 1) > 1 and not searches


@frozen
class Answer:
    """A plan that should serve within `stretch` × `radius` and fit `budget`, or a refusal."""

    asked: str
    case: Case
    """With the very radius and budget that were put, as a failure shows it."""
    radius: float
    budget: float
    stretch: float
    strategy: Strategy | None = None
    stage1: frozenset[int] = frozenset()
    stage2: Sequence[frozenset[int]] = ()
    needed: float = 0.0
    direct: bool = False
    """Whether both the radius and the budget were put, whatever the case's own question."""


@define
class Record:
    """What a run shares with the runs on its transformed cases."""

    ratios: list[float] = field(factory=list)
    current: Answer | None = None
    """The question that is being put or judged, to which any failure belongs."""


@define(slots=False)
class CaseRun:
    """The checks share one of these, so each question is asked once."""

    case: Case
    new_solver: Callable[[Set[str]], Solver]
    """It builds a new solver at each call, for a problem with the given features."""
    limits: WatchedRun = field(factory=lambda: WatchedRun(threads=1))
    record: Record = field(factory=Record)
    asked: list[Answer] = field(factory=list, init=False)
    """The answers so far to the paper's question."""
    _search_work: int = field(default=FIRST_WORK_LIMIT, init=False)

    @cached_property
    def oracle(self) -> BruteForce:
        return oracle_for(self.case)

    @cached_property
    def problem(self) -> TwoStageProblem | OutlierProblem:
        return build_problem(self.case)

    @cached_property
    def solver(self) -> Solver:
        return self.new_solver(self.problem.features)

    @cached_property
    def optimum(self) -> float:
        """The lowest cost at the case's radius, or that of the planted plan."""
        return self.oracle.lowest_cost(self.case.radius)

    @cached_property
    def answers(self) -> list[Answer]:
        """At a budget exactly equal to the optimum, at one just short of it, and at the case's.

        A plan for less than the optimum shows a gap, so the solver's own bounds are tried too.
        """
        budgets = self.optimum, JUST_SHORT * self.optimum, self.case.budget
        if isinstance(self._at_optimum, Undecided):
            raise self._at_optimum
        answers = [self._at_optimum]
        for budget in list(dict.fromkeys(budgets))[1:]:
            # A solver may be unable to tell a hair below the optimum, or below a planted cost.
            unclear = JUST_SHORT * self.optimum < budget < self.optimum
            excused = (Undecided,) if unclear or self.case.planted is not None else ()
            with suppress(*excused):
                answers.append(self.ask(budget))
        if any(each.strategy and each.budget < self.optimum for each in answers):
            answers += self._at_own_bounds()
        return answers

    @cached_property
    def result(self) -> Result:
        result = self.search()
        if result.status == "unknown" and self.case.planted is None:
            self._search_work = WORK_LIMIT
            return self.search()
        return result

    @property
    def goal(self) -> Goal:
        budget = None if self.case.question == "lowest cost" else self.case.budget
        radius = None if self.case.question == "smallest radius" else self.case.radius
        return Goal(budget, radius, self.case.question == "largest share")

    @cached_property
    def request(self) -> Answer:
        """What a search's plan is held to: with a budget alone, a factor of the optimal radius."""
        goal, solver = self.goal, self.solver
        given = (("radius", goal.radius), ("budget", goal.budget))
        terms = " and ".join(f"{name} {value:.9g}" for name, value in given if value is not None)
        asked = f"in a search ({self.case.question}) with {terms}"
        budget = math.inf if goal.budget is None else goal.budget
        if goal.radius is not None:
            stretch = 1 if isinstance(solver.algorithm, Optimizer) else solver.stretch
            return Answer(asked, self.case, goal.radius, budget, stretch)
        best = min(self.oracle.smallest_radius(budget), self.oracle.radii[-1])
        return Answer(asked, self.case, best, budget, solver.guarantee.factor or math.inf)

    def seeded_run(self, work: int | None = WORK_LIMIT) -> WatchedRun:
        """With the same tally and the same watchdog."""
        work = work if self.case.planted is None or work is None else LARGE_WORK_LIMIT
        return evolve(self.limits, seed=self.case.seed, work_limit=work)

    def turn_to(self, answer: Answer) -> Answer:
        """From now on, a failure is reported with this answer's question and case."""
        self.record.current = answer
        return answer

    def question(self, budget: float, how: str = "") -> Answer:
        """Turn to the paper's question at this budget, which has no answer yet."""
        radius, put = self.case.radius, evolve(self.case, budget=budget)
        asked = f"{how}asked for radius {radius:.9g} and budget {budget:.9g}"
        return self.turn_to(Answer(asked, put, radius, budget, self.solver.stretch, direct=True))

    def ask(self, budget: float, work: int | None = WORK_LIMIT) -> Answer:
        """The paper's question, with no audit between the solver and the checks."""
        algorithm: Any = self.solver.algorithm
        question, two_stage = self.question(budget), bool(self.problem.scenarios)
        solve = algorithm.solve if two_stage else algorithm.solve_outliers
        reply = solve(self.problem, self.case.radius, budget, self.seeded_run(work))
        if not two_stage and not isinstance(reply, Infeasible):
            reply = Strategy(self.case.radius, self._site_set(reply))
        self.asked.append(self.read(question, reply))
        return self.asked[-1]

    def search(self) -> Result:
        """The whole path, as `stagecover.solve` takes it."""
        self.turn_to(self.request)
        problem = self.problem
        if self.goal.max_share:
            problem = build_problem(evolve(self.case, share=0.0))
        return solve_goal(self.solver, problem, self.goal, self.seeded_run(self._search_work))

    def read(self, question: Answer, reply: object) -> Answer:
        """A solver's reply as an `Answer`, or `PluginError` if it is malformed."""
        if isinstance(reply, Infeasible):
            return evolve(question, needed=reply.needed)
        if not isinstance(reply, Strategy):
            raise PluginError(f"it returned {reply!r}, not a Strategy or Infeasible")
        if reply.radius != question.radius:
            raise PluginError(f"it returned a strategy for radius {reply.radius:.9g}")
        return self.with_plan(question, reply)

    def with_plan(self, answer: Answer, strategy: Strategy) -> Answer:
        stage2: Sequence[Iterable[int]] = strategy.stage2 or ()
        if strategy.stage2 is None and self.solver.guarantee.psi is not None:
            stage2 = [self.extend(strategy, scenario) for scenario in self.case.scenarios]
        if len(stage2) != len(self.case.scenarios):
            raise PluginError("it did not return stage-II sites for each scenario")
        stage1 = self._site_set(strategy.stage1)
        later = [self._site_set(sites).difference(stage1, self.case.existing) for sites in stage2]
        return evolve(answer, strategy=strategy, stage1=stage1, stage2=later)

    def extend(self, strategy: Strategy, scenario: CaseScenario) -> frozenset[int]:
        """The new sites that the solver opens when a scenario comes."""
        algorithm: Any = self.solver.algorithm
        arriving = build_scenario(self.case, scenario, "arriving")
        sites = self._site_set(algorithm.extend(self.problem, strategy, arriving))
        return sites.difference(strategy.stage1.tolist(), self.case.existing)

    def extend_saved(self, strategy: Strategy, scenario: CaseScenario) -> frozenset[int]:
        """As `extend`, with nothing but what a saved or a sampled plan keeps."""
        state = json.loads(json.dumps(dict(strategy.state), allow_nan=False))
        saved = Strategy(strategy.radius, strategy.stage1, state=state)
        return self._reloaded.extend(saved, evolve(scenario, probability=1))

    def record_ratio(self, reached: float, radius: float) -> None:
        if 0 < radius < math.inf and reached < math.inf:
            self.record.ratios.append(reached / radius)

    @cached_property
    def _reloaded(self) -> "CaseRun":
        """A new solver of the same make, on the same places with no scenario or constraint."""
        nobody = CaseScenario([], 1, self.case.costs)
        free = evolve(self.case.matroid, kind="free")
        bare = evolve(self.case, scenarios=[nobody], matroid=free, knapsacks=[])
        return CaseRun(bare, lambda _: self.new_solver(self.problem.features), self.limits)

    @cached_property
    def _at_optimum(self) -> Answer | Undecided:
        """On a large case, one that approximates and gives up is asked again with ample room."""
        try:
            return self.ask(self.optimum)
        except Undecided as reason:
            if self.case.planted is None or not approximates(self.solver):
                return reason
        try:
            return self.ask(2 * self.optimum, None)
        except OutOfTime as reason:
            return reason
        except Undecided as reason:
            gave_up = "it gave up, though a plan costs half of that and no limit was reached"
            raise broken("answers", f"{gave_up}: {reason}") from None

    def _at_own_bounds(self) -> Iterator[Answer]:
        """With no budget, and then with what each refusal says is needed."""
        budget = 0.0
        with suppress(Undecided):  # so close to its bound, a solver may be unable to tell
            for _ in range(1 + MOST_BOUNDS):
                yield (answer := self.ask(budget))
                if not budget < answer.needed < JUST_SHORT * self.optimum:
                    return
                budget = answer.needed * HAIR_OVER

    def _site_set(self, sites: Any) -> frozenset[int]:
        if not isinstance(sites, Iterable):
            raise PluginError(f"it returned {sites!r} in place of a collection of sites")
        chosen, count = list(sites), len(self.case.costs)
        for site in chosen:
            if isinstance(site, bool) or not hasattr(site, "__index__") or not 0 <= site < count:
                raise PluginError(
                    f"it returned the site {site}, not a position from 0 to {count - 1}"
                )
        return frozenset(map(int, chosen))
