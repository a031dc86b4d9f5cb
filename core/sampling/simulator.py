"""The passes over a sample. Each draws it afresh from its seeds, chunk by chunk."""

from collections.abc import Iterator
from functools import partial
from typing import Final

import numpy as np
from attrs import evolve, frozen

from stagecover.core.arrays import Floats
from stagecover.core.errors import InputError
from stagecover.core.evaluation import evaluate_scenario, open_now
from stagecover.core.model.problems import TwoStageProblem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.protocols import Infeasible, Strategy
from stagecover.core.recourse import recourse
from stagecover.core.residual import budget_left, committed_cost, restored
from stagecover.core.run import Run
from stagecover.core.sampling.draws import Check, Chunk, Sample, SeededSampler, empirical
from stagecover.core.sampling.observations import Observations
from stagecover.core.sampling.workers import Workers
from stagecover.core.solver import Solver, blame
from stagecover.core.tolerance import ceiling, fits

REPLAYED: Final = 50


@frozen(eq=False)
class Simulator:
    """A sampler on its problem, with the workers that run it.

    Attributes
    ----------
    problem : TwoStageProblem
        Its one scenario has every client.
    """

    sampler: SeededSampler
    workers: Workers

    @property
    def problem(self) -> TwoStageProblem:
        return self.sampler.problem

    def scenarios(self, sample: Sample, run: Run) -> list[Scenario]:
        """The sample as a distribution. This is the one pass that holds all of it.

        Parameters
        ----------
        sample : Sample
        run : Run

        Returns
        -------
        list of Scenario
        """
        batches = self.workers.map(self.sampler.draw, sample.chunks(), run)
        return empirical(scenario for batch in batches for scenario in batch.counted())

    def solve(
        self, solver: Solver, radius: float, budget: float, sample: Sample, run: Run
    ) -> Strategy | Infeasible:
        """A `Streaming` solver's answer on the sample, which is never held. It is not audited.

        Parameters
        ----------
        solver : Solver
        radius, budget : float
        sample : Sample
        run : Run

        Returns
        -------
        Strategy or Infeasible
        """
        problem = self.problem
        if not fits(paid := committed_cost(problem), budget):
            return Infeasible(paid)
        task, left = partial(_summarize, self.sampler, solver, radius), budget_left(problem, budget)
        summary = sum(self.workers.map(task, sample.chunks(), run), np.float64(0)) / sample.size
        with blame(solver.name):
            answer = solver.algorithm.solve_summary(problem.residual, radius, left, summary, run)
        answer = restored(problem, answer)
        if isinstance(answer, Infeasible):
            return answer
        if not isinstance(answer, Strategy) or answer.radius != radius:
            raise solver.fault(f"returned no Strategy for the radius {radius}")
        return evolve(answer, stage2=None)

    def observe(
        self, solver: Solver, strategy: Strategy, sample: Sample, run: Run
    ) -> Iterator[Observations]:
        """What the strategy does on each draw, a chunk at a time.

        Parameters
        ----------
        solver : Solver
            Its `extend` gives the recourse.
        strategy : Strategy
        sample : Sample
        run : Run

        Returns
        -------
        iterator of Observations
        """
        task = partial(_observe, self.sampler, solver, strategy)
        return self.workers.map(task, sample.chunks(), run)

    def require_replay(self, why: str, run: Run) -> None:
        """Refuse a sampler that would give another sample on a second pass."""
        task, chunks = partial(_replays, self.sampler), Sample("replay", 1, REPLAYED).chunks()
        if not all(self.workers.map(task, chunks, run)):
            raise InputError(
                f"the sampler {self.sampler.name} gave other draws from the same seed. {why}, so "
                "take all randomness from the Generator passed in"
            )


def _replays(sampler: SeededSampler, chunk: Chunk, check: Check) -> bool:
    return sampler.draw(chunk, check).keys() == sampler.draw(chunk, check).keys()


def _summarize(
    sampler: SeededSampler, solver: Solver, radius: float, chunk: Chunk, check: Check
) -> Floats:
    scenarios = sampler.draw(chunk, check).counted()
    with blame(solver.name):
        return np.asarray(solver.algorithm.summarize(sampler.problem.residual, radius, scenarios))


def _observe(
    sampler: SeededSampler, solver: Solver, strategy: Strategy, chunk: Chunk, check: Check
) -> Observations:
    batch, problem = sampler.draw(chunk, check), sampler.problem
    stage1, measured = open_now(problem, strategy), []
    for scenario in batch.scenarios:
        check()
        sites = recourse(solver, problem, strategy, scenario)
        measured.append(evaluate_scenario(problem, stage1, scenario, sites))
    observed = Observations.of(problem, strategy, measured, batch)
    for index in np.flatnonzero(observed.costs > ceiling(sampler.cap))[:1]:
        raise sampler.error(chunk, int(index), sampler.over_cap(observed.costs[index]))
    return observed
