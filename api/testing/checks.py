"""The named checks of a solver. Each reads the declared guarantee, and none a plugin's name."""

import math
import random
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Final, TypeAlias

from attrs import evolve

from stagecover.core import Optimizer, Solver, Streaming, TwoStageProblem, Undecided
from stagecover.core.result import Result
from stagecover.core.tolerance import GAP
from stagecover.testing.brute_force import at_most, mask
from stagecover.testing.case_run import Answer, CaseRun
from stagecover.testing.cases.model import relabelled, rescaled
from stagecover.testing.cases.near_misses import HAIRS, moved_out
from stagecover.testing.verdicts import Violation, broken

Check: TypeAlias = Callable[[CaseRun], None]

UNITS: Final = (1e-6, 1e-3, 0.1, 7.0, 1e4, 1e9)
SOMETIMES: Final = 4
"""Two slow steps are taken in one of this many cases: repeating an optimizer's search, and a near
miss for a solver that keeps to the radius, whose every plan reaches its factor."""
TIGHT: Final = 0.999
"""A plan that reaches this share of what its factor allows has no room for a near miss."""


def _require(holds: bool, otherwise: str, promise: str | None = None) -> None:
    if not holds:
        raise broken(promise, otherwise)


def _nearly_at_most(value: float, limit: float) -> bool:
    """For what a search or a MILP solver proves only up to a gap."""
    return value <= limit * (1 + 2 * GAP)


def keeps_constraints(run: CaseRun, answer: Answer) -> None:
    opened = f"it opened the sites {sorted(answer.stage1)} in stage I"
    _require(run.oracle.allows(answer.stage1), f"{opened}, which a constraint forbids")


def keeps_budget(run: CaseRun, answer: Answer) -> None:
    """Penalties count here only if no radius avoids them. The rest are a matter of the factor."""
    if answer.strategy is not None:
        cost = run.oracle.cost(answer.stage1, answer.stage2, run.oracle.radii[-1])
        _require(at_most(cost, answer.budget), f"its plan costs {cost:.9g}")


def keeps_factor(run: CaseRun, answer: Answer) -> None:
    if answer.strategy is not None:
        reach = run.oracle.radius(answer.stage1, answer.stage2, answer.budget)
        run.record_ratio(reach, answer.radius)
        limit = answer.stretch * answer.radius if answer.stretch < math.inf else math.inf
        breach = f"its plan needs radius {reach:.9g}, over {answer.stretch:g} × {answer.radius:.9g}"
        if run.case.penalties is not None:
            cost = run.oracle.cost(answer.stage1, (), min(limit, run.oracle.radii[-1]))
            breach += f": with the penalties of the clients beyond that, it costs {cost:.9g}"
        _require(at_most(reach, limit) and reach < math.inf, breach)


def refuses_rightly(run: CaseRun, answer: Answer) -> None:
    if answer.strategy is None:
        cost = run.oracle.lowest_cost(answer.radius)
        wrong = f"it said infeasible, but a plan of radius {answer.radius:.9g} costs {cost:.9g}"
        _require(cost == math.inf or not at_most(cost, answer.budget), wrong)


def bounds_rightly(run: CaseRun, answer: Answer) -> None:
    cost = run.oracle.lowest_cost(answer.radius)
    wrong = f"it said that {answer.needed:.9g} is needed, but {cost:.9g} is enough"
    _require(_nearly_at_most(answer.needed, cost), wrong)


def extension_agrees(run: CaseRun, answer: Answer) -> None:
    if answer.strategy is None or not _extends(run.solver, run.problem.kind):
        return
    for at, (scenario, sites) in enumerate(zip(run.case.scenarios, answer.stage2, strict=True)):
        for extend, how in ((run.extend, ""), (run.extend_saved, " from the saved strategy")):
            again = extend(answer.strategy, scenario)
            differs = f"it planned {sorted(sites)} for scenario {at}, but its extension{how} opens"
            _require(again == sites, f"{differs} {sorted(again)}")


def extension_keeps_factor(run: CaseRun, answer: Answer) -> None:
    if answer.strategy is None or not _extends(run.solver, run.problem.kind):
        return
    radius, factor = answer.strategy.radius, run.solver.stretch
    for unseen in run.case.unseen:
        balls = zip(unseen.clients, run.oracle.balls(unseen, radius), strict=True)
        clients = [client for client, ball in balls if ball.bit_count() >= run.case.cover]
        reachable = evolve(unseen, clients=clients)
        if not at_most(run.oracle.scenario_radius(reachable, range(len(run.case.costs))), radius):
            continue
        sites = run.extend_saved(answer.strategy, reachable)
        reach = run.oracle.scenario_radius(reachable, answer.stage1 | sites)
        run.record_ratio(reach, radius)
        breach = f"its extension to the clients {clients} needs radius {reach:.9g}, over"
        _require(at_most(reach, factor * radius), f"{breach} {factor:g} × {radius:.9g}")


OF_AN_ANSWER: Final = {
    "constraints": keeps_constraints,
    "budget": keeps_budget,
    "radius-factor": keeps_factor,
    "infeasible": refuses_rightly,
    "lower-bound": bounds_rightly,
    "extension-agrees": extension_agrees,
    "extension-factor": extension_keeps_factor,
}


def _judge(run: CaseRun, answer: Answer, names: Iterable[str] = OF_AN_ANSWER) -> None:
    """However the answer was got, a failure has the name of the promise that it breaks."""
    run.turn_to(answer)
    for name in names:
        try:
            OF_AN_ANSWER[name](run, answer)
        except Violation as error:
            raise broken(name, str(error)) from None


def _on_each_answer(name: str, run: CaseRun) -> None:
    for answer in run.answers:
        _judge(run, answer, [name])


def _with_near_miss(name: str, run: CaseRun) -> None:
    """Where a plan reaches all that its factor allows, ask again with its sites a hair farther."""
    tight = None
    for answer in run.answers:
        start = len(run.record.ratios)
        _judge(run, answer, [name])
        if any(ratio >= TIGHT * answer.stretch for ratio in run.record.ratios[start:]):
            tight = answer
    if tight is not None and (tight.stretch > 1 or run.case.seed % SOMETIMES == 1):
        used = tight.stage1.union(*tight.stage2)
        sites = sorted(range(len(run.case.costs)), key=lambda site: site not in used)
        other = evolve(run, case=moved_out(run.case, sites, HAIRS[0]))
        if other.case != run.case:
            _judge(other, other.ask(tight.budget), [name])


def repeatable(run: CaseRun) -> None:
    """The second call comes after others to the same solver, which must leave no trace."""
    first, second = run.answers[0], run.ask(run.optimum)
    plans = [(sorted(each.stage1), list(map(sorted, each.stage2))) for each in (first, second)]
    differs = f"the seed {run.case.seed} gave the plan {plans[0]} and then {plans[1]}"
    _require(plans[0] == plans[1], differs)
    if isinstance(run.solver.algorithm, Optimizer) and run.case.seed % SOMETIMES == 0:
        found = [(each.stage1, each.stage2) for each in (run.result, run.search())]
        differs = f"the seed {run.case.seed} gave the plan {found[0]} and then {found[1]}"
        _require(found[0] == found[1], differs)


def invariant(run: CaseRun) -> None:
    """Ties may break another way, so it is the guarantee that must survive, not the plan."""
    rng = random.Random(run.case.seed)
    money, length = rng.choice(UNITS), rng.choice(UNITS)
    other = evolve(run, case=rescaled(relabelled(run.case, rng), money, length))
    _judge(other, other.ask(other.optimum))


def streams(run: CaseRun) -> None:
    """A plan from the summaries of single scenarios, added up, keeps the same promises."""
    algorithm, problem, radius = run.solver.algorithm, run.problem, run.case.radius
    if isinstance(problem, TwoStageProblem) and isinstance(algorithm, Streaming):
        question = run.question(run.optimum, "given a summary and ")
        first, *rest = (algorithm.summarize(problem, radius, [each]) for each in problem.scenarios)
        request = radius, run.optimum, sum(rest, first), run.seeded_run()
        _judge(run, run.read(question, algorithm.solve_summary(problem, *request)))


def searches(run: CaseRun) -> None:
    result, request = run.result, run.turn_to(run.request)
    if result.status == "unknown" and run.case.planted is not None:
        raise Undecided(result.reason)
    _require(result.status != "unknown", f"it could not decide: {result.reason}")
    if result.goal.max_share:
        _largest_share_holds(run, result, request)
        return
    if result.plan is None:
        _judge(run, evolve(request, needed=result.budget_needed or 0))
        return
    answer = run.with_plan(request, result.plan.strategy)
    cost = run.oracle.cost(answer.stage1, answer.stage2, result.plan.radius)
    reach = run.oracle.radius(answer.stage1, answer.stage2, cost)
    # A small penalty vanishes beside a prohibitive one, so the cost alone may not show the radius.
    for client, penalty in enumerate(run.case.penalties or ()):
        if penalty and at_most(
            length := run.oracle.distance(client, answer.stage1), result.plan.radius
        ):
            reach = max(reach, length)
    _judge(run, evolve(answer, budget=min(answer.budget, cost * (1 + GAP))))
    _require(at_most(cost, answer.budget), f"its plan costs {cost:.9g}", "budget")
    measured = math.isclose(cost, result.plan.cost) and math.isclose(reach, result.plan.radius)
    reported = f"it reported cost {result.plan.cost:.9g} and radius {result.plan.radius:.9g}"
    _require(measured, f"{reported} for a plan with {cost:.9g} and {reach:.9g}")
    if result.objective == "radius":
        _claims_hold(result, reach, answer.radius, result.guarantee or math.inf)
    elif result.objective == "cost":
        promised = result.guarantee or _promises_lowest_cost(run.solver)
        _claims_hold(result, cost, run.optimum, 1 if promised else math.inf)


def _largest_share_holds(run: CaseRun, result: Result, request: Answer) -> None:
    oracle, radius, plan = run.oracle, request.radius, result.plan
    assert plan is not None
    answer = run.with_plan(request, evolve(plan.strategy, stage2=plan.stage2))
    _judge(run, answer, ["constraints", "budget"])
    served = min(
        oracle.share(each, oracle.balls(each, radius), mask(answer.stage1 | sites))
        for each, sites in zip(run.case.scenarios, answer.stage2, strict=True)
    )
    best, bound = oracle.largest_share(radius, request.budget), result.upper_bound or 0
    reported = f"it reported the share {result.served:.9g} for a plan with {served:.9g}"
    _require(math.isclose(served, result.served or 0), reported)
    _require(
        _nearly_at_most(best, bound),
        f"it gave the bound {bound:.9g}, but {best:.9g} can be served",
    )
    if run.solver.guarantee.factor == 1:
        _require(
            _nearly_at_most(best, served),
            f"it serves {served:.9g}, but {best:.9g} can be served",
        )


def _promises_lowest_cost(solver: Solver) -> bool:
    """A stretched radius buys the optimal cost. An optimizer keeps the radius, and so may not."""
    return not isinstance(solver.algorithm, Optimizer) or solver.guarantee.factor == 1


def _claims_hold(result: Result, value: float, best: float, factor: float) -> None:
    better = f"a plan has {result.objective} {best:.9g}"
    bound = result.lower_bound or 0
    wrong = f"it gave the bound {bound:.9g}, but {better}"
    _require(_nearly_at_most(bound, best), wrong, "lower-bound")
    if result.status == "optimal" or factor < math.inf:
        factor = 1 if result.status == "optimal" else factor
        claim = f"its {result.status} plan has {result.objective} {value:.9g}, but {better}"
        _require(_nearly_at_most(value, factor * best), claim)


def _extends(solver: Solver, kind: str) -> bool:
    return kind == "two-stage" and solver.guarantee.psi is not None


def checks_for(solver: Solver, kind: str) -> Mapping[str, Check]:
    """The checks that apply, with the plainest diagnosis first."""
    checks: dict[str, Check] = {name: partial(_on_each_answer, name) for name in OF_AN_ANSWER}
    checks |= {
        name: partial(_with_near_miss, name) for name in ("radius-factor", "extension-factor")
    }
    checks |= {"repeatable": repeatable, "invariance": invariant}
    checks |= {"streaming": streams, "search": searches}
    idle = set() if _extends(solver, kind) else {"extension-agrees", "extension-factor"}
    if kind != "two-stage" or not isinstance(solver.algorithm, Streaming):
        idle.add("streaming")
    if "max-sites" not in solver.guarantee.accepts:
        idle.add("constraints")
    return {name: check for name, check in checks.items() if name not in idle}
