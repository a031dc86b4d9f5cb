"""From a request and a simulator to a result: learn, audit what can be, and state the promise."""

import math
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import wording
from stagecover.core.errors import PluginError
from stagecover.core.evaluation import Plan, evaluate_plan
from stagecover.core.model.goal import Goal
from stagecover.core.model.problems import TwoStageProblem
from stagecover.core.recourse import known_sites, recourse
from stagecover.core.result import Result
from stagecover.core.run import Run, governed
from stagecover.core.sampling.draws import Sample
from stagecover.core.sampling.observations import Observations
from stagecover.core.sampling.promise import percent, promise_of
from stagecover.core.sampling.protocol import Accuracy, BlackBoxOutcome, BlackBoxSolver, Certificate
from stagecover.core.sampling.simulator import Simulator
from stagecover.core.service.obstacles import obstacle
from stagecover.core.solver import Solver, blame
from stagecover.core.tolerance import fits

EXAMPLES: Final = 200
"""The fresh draws that a result lists as its scenarios. A tenth as many, once time is up."""


def learn_goal(
    name: str,
    learner: BlackBoxSolver,
    inner: Solver,
    simulator: Simulator,
    goal: Goal,
    accuracy: Accuracy,
    run: Run,
) -> Result:
    blank = Result(
        problem=simulator.problem,
        goal=goal,
        status="infeasible",
        solver=inner.name,
        chain=inner.chain,
        made_by=inner,
        seed=run.seed,
    )
    if reason := obstacle(simulator.problem, goal.radius):
        return evolve(blank, reason=f"a sampler may draw any client, and {reason}")
    with blame(name), governed(run):
        outcome = learner.learn(simulator, goal, accuracy, run)
    if not isinstance(outcome, BlackBoxOutcome):
        raise PluginError(
            f"the plugin {name!r} returned a {type(outcome).__name__}, not a BlackBoxOutcome"
        )
    if outcome.certificate is None:
        result = _without_plan(blank, outcome, accuracy)
    else:
        _audit(evolve(inner, name=name), simulator.problem, outcome.certificate, goal, accuracy)
        problem, plan = _examples(inner, simulator, outcome.certificate, run)
        result = _with_plan(evolve(blank, problem=problem), inner, plan, outcome)
    promise = promise_of(result, outcome, accuracy) | {
        "method": name,
        "sampler": simulator.sampler.name,
    }
    return evolve(result, promise=promise, seconds=run.elapsed)


def _audit(
    solver: Solver,
    problem: TwoStageProblem,
    certificate: Certificate,
    goal: Goal,
    accuracy: Accuracy,
) -> None:
    strategy = certificate.strategy
    if not problem.allows(known_sites(solver, problem, strategy.stage1)):
        raise solver.fault("broke a constraint on the stage-I sites")
    if not fits(problem.sites.cost[strategy.stage1].sum(), certificate.cost_bound):
        raise solver.fault("gave a bound on the cost that is below the cost of stage I")
    budget = math.inf if goal.budget is None else goal.budget
    if not fits(certificate.cost_bound, (1 + accuracy.epsilon) * budget):
        raise solver.fault(f"bounded the cost by {certificate.cost_bound:.9g}, over (1 + ε) B")
    if not fits(certificate.miss_bound, accuracy.alpha):
        raise solver.fault(f"bounded the unserved share by {certificate.miss_bound:.9g}, over α")


def _examples(
    inner: Solver, simulator: Simulator, certificate: Certificate, run: Run
) -> tuple[TwoStageProblem, Plan]:
    """The plan on a few draws, for the outputs. Its cost and radius are the certificate's."""
    (chunk,) = Sample("example", 1, EXAMPLES if run.remaining else EXAMPLES // 10).chunks()
    batch, base = simulator.sampler.draw(chunk, lambda: None), simulator.problem
    strategy = evolve(certificate.strategy, stage2=None)
    stage2 = [recourse(inner, base, strategy, scenario) for scenario in batch.scenarios]
    share = 1 / len(stage2)
    distinct = [evolve(s, name=str(at), probability=share) for at, s in enumerate(batch.scenarios)]
    full = evaluate_plan(evolve(base, scenarios=distinct), strategy, stage2)
    observed = Observations.of(base, strategy, full.scenarios, batch)
    over = observed.discarded(certificate.threshold) | np.isinf(observed.radii)
    # A scenario that ties with the threshold is listed twice: as kept, and as discarded.
    kinds, first, counts = np.unique(2 * batch.which + over, return_index=True, return_counts=True)
    listed, opened = [], []
    for at in np.argsort(first):
        place, discarded = divmod(int(kinds[at]), 2)
        name = f"draw {first[at] + 1}"
        listed.append(evolve(distinct[place], name=name, probability=counts[at] / chunk.size))
        opened.append(stage2[place][:0] if discarded else stage2[place])
    problem = evolve(base, scenarios=listed)
    radius = max(certificate.radius, float(observed.radii[~over].max(initial=0)))
    plan = evaluate_plan(problem, strategy, opened)
    return problem, plan.certified(radius, certificate.stage2_cost)


def _with_plan(blank: Result, inner: Solver, plan: Plan, outcome: BlackBoxOutcome) -> Result:
    assert outcome.certificate is not None
    asked, unit, notes = blank.goal.radius, blank.problem.unit, []
    held = fits(plan.radius, inner.stretch * plan.strategy.radius)
    if not held:
        notes.append(
            f"Some draws were served farther than the factor {inner.stretch:g} of {inner.name} "
            "allows, as can happen where distances break the triangle inequality."
        )
    if asked is not None and not fits(plan.radius, asked):
        notes.append(
            f"{inner.name} stretched the radius from the {wording.length(asked, unit)} asked for "
            f"to {wording.length(plan.radius, unit)}."
        )
    if blank.objective is not None:
        bound = outcome.radius_bound
        held = bound is not None and fits(plan.radius, inner.stretch * bound)
    return evolve(
        blank,
        status="feasible",
        plan=plan,
        threshold=outcome.certificate.threshold,
        guarantee=inner.guarantee.factor if held else None,
        notes=tuple(notes),
    )


def _without_plan(blank: Result, outcome: BlackBoxOutcome, accuracy: Accuracy) -> Result:
    goal = blank.goal
    if not outcome.infeasible or goal.budget is None:
        return evolve(blank, status="unknown", reason=outcome.reason or "nothing was certified")
    where = "at any radius"
    if goal.radius is not None:
        where = f"within {wording.length(goal.radius, blank.problem.unit)}"
    reason = (
        f"with {percent(1 - accuracy.gamma)} confidence, a budget of {wording.number(goal.budget)} "
        f"is too small to serve every event {where}"
    )
    return evolve(blank, reason=reason)
