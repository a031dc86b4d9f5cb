"""Hill climbing toward the cases in which a solver comes closest to breaking its guarantee.

Hypothesis varies the hardest cases so far, by targeted property-based testing (Löscher and
Sagonas, 2017). It goes in short rounds, so that each builds on what the last one found.
"""

from collections.abc import Callable, Mapping
from typing import Final

import hypothesis
from attrs import define, field

from stagecover.testing.case_run import CaseRun
from stagecover.testing.cases.model import Case
from stagecover.testing.cases.variations import cases_near

DRIFT: Final = 0.01
"""A case that is this much easier still takes another's place, so that a plateau is crossed."""


def hardness(run: CaseRun) -> Mapping[str, float]:
    """How close a run came to a failure, by each measure that applies. More is closer.

    "radius" is the worst ratio as a share of the factor. "budget" applies to a plan that was given
    less than the optimal cost: it is minus the money left over, as a share of that shortfall.
    """
    found = {"radius": max(run.record.ratios, default=0) / run.solver.stretch}
    short = [each for each in run.asked if each.strategy and each.budget < run.optimum]
    if short:
        plan = min(short, key=lambda each: each.budget)
        reach = min(plan.stretch * plan.radius, run.oracle.radii[-1])
        spare = plan.budget - run.oracle.cost(plan.stage1, plan.stage2, reach)
        found["budget"] = -spare / (run.optimum - plan.budget)
    return found


@define
class Hardest:
    """The hardest case so far, for each measure and each set of branches in `Run.tally`."""

    _kept: dict[tuple[str, frozenset[str]], tuple[float, Case]] = field(factory=dict)

    def offer(self, run: CaseRun) -> Mapping[str, float]:
        """Keep the case where it is the hardest, and return its hardness."""
        scores = hardness(run)
        for measure, score in scores.items():
            key = measure, frozenset(+run.limits.tally)
            if key not in self._kept or score >= self._kept[key][0] - DRIFT:
                self._kept[key] = score, run.case
        return scores

    def cases(self) -> list[Case]:
        """Those that reach the most branches come first."""
        keys = sorted(self._kept, key=lambda key: -len(key[1]))
        return [self._kept[key][1] for key in keys]

    def climb(self, put: Callable[[Case], CaseRun], steps: int, seed: int) -> None:
        """Put so many variations of the cases to the solver, and keep the harder ones."""

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=steps,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
            database=None,
            deadline=None,
            derandomize=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(cases_near(self.cases()))
        def step(case: Case) -> None:
            for measure, score in self.offer(put(case)).items():
                hypothesis.target(score, label=measure)

        step()
