"""Train on a small sample, validate on fresh draws, and double the sample until that passes.

Validation certifies cost and service, with half of γ, however the plan was found. The other half
goes to the radius: fresh samples are asked for a smaller one, as in the paper's rounds. A run of
refusals that is long enough proves that radius too small. An acceptance is a new candidate,
validated like the first.
"""

import math
from collections import Counter
from contextlib import suppress
from typing import Final

import numpy as np
from attrs import define, evolve, field

from stagecover.core import Infeasible, Run, Strategy, TwoStageProblem, Undecided, fits
from stagecover.core.sampling import BlackBoxOutcome, Certificate, Sample
from stagecover.plugins.saa.request import Request, sub_run
from stagecover.plugins.saa.sizes import error_share, rounds_for
from stagecover.plugins.saa.training import Candidate, train, with_work_limit
from stagecover.plugins.saa.validation import Rejected, validate

FIRST_SIZE: Final = 128
MAX_SIZE: Final = 2**16
MAX_EFFORT: Final = 8
"""A solver that finds nothing in its time gets twice as long, up to this many times as long."""
MAX_RAISES: Final = 3
"""How often the sample budget is raised for a certified plan that leaves budget unspent."""
MAX_FAILURES: Final = 4
"""Once a plan is certified, this many failures of smaller radii end the search."""
FEW_RADII: Final = 8
"""With more candidates than this within ε of the radius, the lowest of them is the challenger."""
MANY_RADII: Final = 1_000_000
HAIR: Final = 1e-10
"""With more candidates than the one, a radius this share below the plan's stands for the next."""
FIRST_BACKOFF: Final = 0.05
"""An undecided challenger gives way to one this much lower. The step doubles each time."""
SAMPLE_SHARE: Final = 0.25
"""The most of the time left that one of the many samples for a challenger may take."""
CHALLENGER_WORK: Final = 100
"""What an anytime solver gets for each of them, where the user set no limit."""


def learn_validated(request: Request, run: Run) -> BlackBoxOutcome:
    # Feige's inequality needs εN/2 ≥ 1/12.
    learner = _Learner(request, run, max(FIRST_SIZE, math.ceil(1 / request.accuracy.epsilon)))
    try:
        sampled = learner.find_first()
        outcome = BlackBoxOutcome(infeasible=sampled is None)
        if sampled is not None and request.goal.radius is None:
            learner.use_spare_budget(sampled)
            outcome = BlackBoxOutcome(radius_bound=learner.bound_radius())
    except Undecided as reason:
        outcome = BlackBoxOutcome(
            reason=str(reason) if learner.best else f"{reason}. {learner.verdict}"
        )
    return evolve(outcome, certificate=learner.best, draws=learner.used)


@define
class _Learner:
    request: Request
    run: Run
    size: int
    best: Certificate | None = None
    verdict: str = "Neither a cost nor a discard rate is certified"
    used: Counter[str] = field(factory=Counter)
    samples: int = 0
    turn: int = 1
    """One more than the plans validated and the challengers left open. It picks the share of γ."""

    def find_first(self) -> TwoStageProblem | None:
        """Certify a plan and return its sample; or None once the budget is proved too small."""
        effort = 1
        while self.size <= MAX_SIZE:
            sampled = self._draw("training", self.run)
            candidate = train(self.request, sampled, self.run, effort)
            if candidate.strategy is None and candidate.doubt is None:
                accepted = self._first_accepted(self.request.easiest_radius, self.run)
                if accepted is None:
                    return None
                sampled, candidate = accepted[0], self._train_below(*accepted, self.run)
            if candidate.strategy is None:
                self.run.check()
                if (effort := 2 * effort) > MAX_EFFORT:
                    raise Undecided(candidate.doubt)
            elif self._validate(candidate):
                return sampled
        raise Undecided(f"no plan passed validation, with up to {self.size // 2:,} training draws")

    def use_spare_budget(self, sampled: TwoStageProblem) -> None:
        """Turn unspent budget into a smaller radius, by allowing more on the same sample.

        A sample can be dear by chance, discarding saves, and an approximation may overcharge.
        """
        request, budget, too_much = self.request, self.request.goal.budget, math.inf
        assert budget is not None
        for _ in range(MAX_RAISES):
            best = self.best
            assert best is not None
            cost = request.stage1_cost(best.strategy) + best.stage2_cost
            lowest = fits(best.strategy.radius, request.problem.floor)
            if lowest or cost >= (1 - request.accuracy.epsilon / 4) * budget:
                return
            budget_factor = min(
                request.budget_factor * budget / max(cost, budget / 4),
                (request.budget_factor + too_much) / 2,
            )
            found = train(evolve(request, budget_factor=budget_factor), sampled, self.run).strategy
            if found is None or found.radius >= best.strategy.radius:
                return
            try:
                better = self._certify(found, budget)
            except Rejected:
                too_much = budget_factor
                continue
            if better.radius > best.radius:  # an approximation may aim lower and reach farther
                return
            self.best, request = better, evolve(request, budget_factor=budget_factor)

    def bound_radius(self) -> float:
        """Lower the radius while that can be certified, and return a bound on the best possible."""
        run = sub_run(self.run, math.inf, "bounding the best radius")
        failures, backoff = 0, 0.0
        while failures < MAX_FAILURES:
            challenger, bound = self._challenger(backoff)
            try:
                accepted = None if challenger is None else self._first_accepted(challenger, run)
            except Undecided:
                run.check()
                self.turn, backoff = self.turn + 1, max(FIRST_BACKOFF, 2 * backoff)
                continue
            if accepted is None:
                return self._close_gap(bound, run) if self._crowded else bound
            failures += not self._validate(self._train_below(*accepted, run))
        raise Undecided("smaller radii fitted some samples, but did not pass validation")

    @property
    def _crowded(self) -> bool:
        """Whether the candidate radii lie so close that any number will do for one."""
        assert self.best is not None
        return self.request.problem.pair_count(self.best.strategy.radius) > MANY_RADII

    def _close_gap(self, bound: float, run: Run) -> float:
        """Try for the whole promise. Few sites allow it, as their cost moves in large steps."""
        with suppress(Undecided):
            for _ in range(MAX_FAILURES):
                assert self.best is not None
                self.turn, radius = self.turn + 1, self.best.strategy.radius
                if fits(radius, bound):
                    break
                if (accepted := self._first_accepted(radius * (1 - HAIR), run)) is None:
                    return radius * (1 - HAIR)
                if not self._validate(self._train_below(*accepted, run)):
                    break
        return bound

    def _challenger(self, backoff: float) -> tuple[float | None, float]:
        """A smaller radius to try, and the bound on the best radius that its refusal proves."""
        assert self.best is not None
        radius = self.best.strategy.radius
        problem, epsilon = self.request.problem, self.request.accuracy.epsilon
        if self._crowded:
            lower = radius / (1 + epsilon) / (1 + backoff)
            return (lower, lower) if lower > problem.floor else (None, problem.floor)
        radii = np.append(self.request.radii_below(radius), radius)
        at = int(np.searchsorted(radii, radius / (1 + epsilon) / (1 + backoff)))
        if backoff:
            at -= 1
        elif len(radii) - 1 - at <= FEW_RADII:
            at = len(radii) - 2
        return float(radii[at]) if at >= 0 else None, float(radii[at + 1])

    def _first_accepted(self, radius: float, run: Run) -> tuple[TwoStageProblem, Strategy] | None:
        """A fresh sample that fits the budget at `radius`; None if too many in a row do not."""
        rounds = rounds_for(error_share(self.request.accuracy.gamma / 2, self.turn))
        for number in range(1, rounds + 1):
            run.report(f"trying radius {radius:.6g} on sample {number} of {rounds}")
            sampled = self._draw("the lower bound", run)
            part = evolve(sub_run(run, SAMPLE_SHARE * run.remaining, ""), progress=None)
            answer = self.request.ask_strictly(
                sampled, with_work_limit(self.request, part, CHALLENGER_WORK)
            )(radius)
            if not isinstance(answer, Infeasible):
                self.used["the lower bound"] -= self.size
                self.used["training"] += self.size
                return sampled, answer
        return None

    def _train_below(self, sampled: TwoStageProblem, known: Strategy, run: Run) -> Candidate:
        found = (
            train(self.request, sampled, run).strategy if self.request.goal.radius is None else None
        )
        return Candidate(found if found and found.radius < known.radius else known)

    def _draw(self, purpose: str, run: Run) -> TwoStageProblem:
        self.samples += 1
        sampled = self.request.sampled(Sample("training", self.samples, self.size), run)
        self.used[purpose] += self.size
        return sampled

    def _validate(self, candidate: Candidate) -> bool:
        """Make the strategy the best, or else double the sample."""
        budget = self.request.goal.budget if candidate.budget is None else candidate.budget
        assert candidate.strategy is not None
        assert budget is not None
        try:
            self.best = self._certify(candidate.strategy, budget)
        except Rejected as reason:
            self.verdict = f"Of the last plan checked, trained on {self.size:,} draws, {reason}"
            self.size *= 2
            return False
        return True

    def _certify(self, strategy: Strategy, budget: float) -> Certificate:
        turn, self.turn = self.turn, self.turn + 1
        return validate(self.request, strategy, budget, turn, self.used, self.run)
