"""Plans learnt from a simulator, and any plan tried against one."""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from typing import Any, Unpack

from attrs import evolve

from stagecover.core import Progress, Run, Scenario, Solver, TwoStageProblem
from stagecover.core.errors import InputError, OutOfTime, PluginError
from stagecover.core.guarantee import ACCEPTABLE, MANY_SCENARIOS, STANDARDS
from stagecover.core.model.constraints import Constraint
from stagecover.core.notes import without
from stagecover.core.result import Result
from stagecover.core.sampling.draws import Sample, SeededSampler, UndeclaredOutages
from stagecover.core.sampling.learning import learn_goal
from stagecover.core.sampling.observations import Statistics
from stagecover.core.sampling.protocol import Accuracy, BlackBoxSolver, Sizing, check_fraction
from stagecover.core.sampling.simulation import Simulation
from stagecover.core.sampling.simulator import Simulator
from stagecover.core.sampling.workers import Cluster, Workers, workers_at
from stagecover.registry import Plugin
from stagecover.registry.catalog import catalog_with, installed
from stagecover.registry.compose import applicable, guarantee_of
from stagecover.requests import Options, choose, request
from stagecover.responding import SavedPlan, solver_of, usable
from stagecover.running import running
from stagecover.samplers import SamplerChoice, resolve_sampler


def learn(
    problem: TwoStageProblem,
    sampler: SamplerChoice,
    *,
    budget: float | None = None,
    radius: float | str | None = None,
    epsilon: float = 0.1,
    alpha: float = 0.1,
    gamma: float = 0.05,
    sizing: Sizing = "validated",
    cap: float | None = None,
    solver: str | Plugin | None = None,
    method: str | Plugin | None = None,
    constraints: Iterable[Constraint] = (),
    options: Mapping[str, Any] | None = None,
    scheduler: Any = None,
    **keywords: Unpack[Options],
) -> Result:
    """Plan for the events that a simulator draws, with a statistical promise.

    With probability 1 − `gamma`, the expected cost is at most (1 + `epsilon`) × `budget`, and at
    most `alpha` of the events are given up.

    Parameters
    ----------
    problem : TwoStageProblem
        From `load`.
    sampler : str, Plugin or callable
        The name of a sampler, "FILE.py:FUNCTION", or a function of a `numpy.random.Generator`
        that returns client ids or an `Event`.
    budget, radius, constraints
        As in `solve`.
    epsilon, alpha, gamma : float
        Each strictly between 0 and 1.
    sizing : {"validated", "proven"}, default "validated"
        Whether the promise rests on fresh draws, or on the paper's sample size.
    cap : float, optional
        The most that stage II can cost. With it, no event is given up.
    solver, method : str or Plugin, optional
        The inner solver, and the black-box plugin around it.
    options : dict, optional
        Keywords for the sampler.
    scheduler : optional
        A Dask client, or the address of a scheduler.
    **keywords
        The choices of sites, the standard and the limits, as in `solve`, but no `tail` and no
        `serve="max"`.

    Returns
    -------
    Result
        `promise` says what is certified.

    Raises
    ------
    InputError
        If the request is wrong, or the solver does not take this problem.
    PluginError
        If the solver raises, or its plan fails the audit.

    Examples
    --------
    >>> import stagecover
    >>> points = [(0, 0), (3, 4), (10, 0), (13, 4)]
    >>> problem = stagecover.load(clients=points, scenarios=[[0, 1], [2, 3]])
    >>> plan = stagecover.learn(problem, "bootstrap", budget=5, solver="correlated-rounding")
    >>> plan.promise["cost_at_most"] <= 5.5
    True
    """
    if not isinstance(problem, TwoStageProblem):
        raise InputError(f"expected a problem from stagecover.load, not a {type(problem).__name__}")
    problem, goal, limits = request(problem, budget, radius, constraints, keywords)
    if problem.standard.tail < 1:
        raise InputError(
            "--tail does not go with --sampler: the promise is proved for a mean, and it gives up "
            "on the dearest events, which are just those that a tail counts"
        )
    if goal.max_share:
        raise InputError(
            "--serve max does not go with --sampler: the least share over all events cannot be "
            "learnt from some of them. Give a share, such as --serve 95%"
        )
    accuracy = Accuracy(epsilon=epsilon, alpha=alpha, gamma=gamma, sizing=sizing, cap=cap)
    if solver is not None and _plugin(solver).kind == "black-box":
        if method not in (None, solver):
            raise InputError("--solver and --method name two different black-box plugins")
        solver, method = None, solver
    function, label = resolve_sampler(sampler, problem, options or {})
    base = SeededSampler(_without_table(problem), function, label, 0, cap or math.inf)

    def learn_with(features: Set[str], workers: Workers, run: Run) -> Result:
        inner = _inner(solver, features, accuracy, run)
        name, learner = _learner(method, inner, features, accuracy)
        outages = all(
            "outages" in each.accepts
            for each in (inner.guarantee, _plugin(method or name).guarantee)
        )
        simulator = _simulator(evolve(base, seed=run.seed, outages=outages), workers, run)
        return learn_goal(name, learner, inner, simulator, goal, accuracy, run)

    with workers_at(scheduler) as workers, running(**limits) as run:
        try:
            result = learn_with(problem.features, workers, run)
        except UndeclaredOutages:  # Only its draws show that a sampler has outages.
            result = learn_with(problem.features | {"outages"}, workers, run)
    if "outages" in problem.features and "outages" not in result.problem.features:
        run.notes.append("The table's outages play no part, as the sampler draws none.")
    result = evolve(result, notes=tuple(dict.fromkeys([*result.notes, *run.notes])))
    return evolve(result, history=problem.scenarios)


def simulate(
    plan: SavedPlan,
    sampler: SamplerChoice,
    *,
    draws: int = 20_000,
    gamma: float = 0.05,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    scenarios: Iterable[Scenario] | None = None,
    scheduler: Any = None,
    progress: Callable[[Progress], None] | None = None,
) -> Simulation:
    """Any plan's cost and service on fresh draws, with confidence intervals.

    Parameters
    ----------
    plan : Result, str or Path
        A result with a plan, or the path of a saved one.
    sampler : str, Plugin or callable
        The name of a sampler, "FILE.py:FUNCTION", or a function of a `numpy.random.Generator`
        that returns client ids or an `Event`.
    draws : int, default 20000
    gamma : float, default 0.05
        Each interval holds with probability 1 − `gamma`.
    seed : int, optional
        By default the plan's own. The draws are still independent of those that made it.
    options : dict, optional
        Keywords for the sampler.
    scenarios : iterable of Scenario, optional
        They replace the table that a sampler such as `bootstrap` draws from.
    scheduler : optional
        A Dask client, or the address of a scheduler.
    progress : callable, optional
        A function of a `Progress`.

    Returns
    -------
    Simulation
        It prints in words, and has `to_dict()`.

    Raises
    ------
    InputError
        If there is no two-stage plan, or the sampler fails or draws an unknown client.
    """
    result, problem, measured = usable(plan)
    check_fraction("gamma", gamma)
    if draws < 2 or draws != int(draws):
        raise InputError(f"the number of draws is {draws}, but must be a whole number from 2 up")
    table = scenarios if scenarios is not None else result.history or problem.scenarios
    function, label = resolve_sampler(sampler, evolve(problem, scenarios=table), options or {})
    cap, stats, notes = (result.promise or {}).get("cap"), Statistics(), []
    seed = result.seed if seed is None else seed
    with workers_at(scheduler) as workers, running(seed=seed, progress=progress) as run:
        simulator = _simulator(
            SeededSampler(problem, function, label, seed, cap or math.inf), workers, run
        )
        sample = Sample("evaluation", 1, int(draws))
        try:
            for observed in simulator.observe(solver_of(result), measured.strategy, sample, run):
                stats += Statistics.of(observed, result.threshold, measured.radius)
                run.report(f"{stats.draws:,} of {sample.size:,} draws")
        except OutOfTime:
            if stats.draws < 2:
                raise
            notes.append(f"Interrupted after {stats.draws:,} of {sample.size:,} draws.")
    most = cap if result.threshold is None else result.threshold.cost
    if most is None:
        notes.append(
            "This plan has no limit on what an event may cost, so the interval on the cost is "
            "approximate: it cannot allow for events too rare to have been drawn."
        )
    return Simulation(result, measured, stats, 1 - gamma, most, tuple(notes))


def _simulator(sampler: SeededSampler, workers: Workers, run: Run) -> Simulator:
    """Copies of a sampler with its own generator would repeat each other, and void every bound."""
    simulator = Simulator(sampler, workers)
    if isinstance(workers, Cluster):
        with suppress(OutOfTime):  # then nothing more is drawn either
            simulator.require_replay("Each Dask worker has its own copy of it", run)
    return simulator


def _without_table(problem: TwoStageProblem) -> TwoStageProblem:
    """The problem in which any client may turn up. The notes on the table would mislead.

    Its one scenario has no demand, since no event need have everyone's at once.
    """
    everyone = range(len(problem.clients))
    demand = dict.fromkeys(everyone, 0.0) if problem.standard.weighs_demand else {}
    notes = without(problem.notes, "scenarios", "outages")
    return evolve(
        problem,
        scenarios=[Scenario("all", everyone, demand=demand)],
        scenario_columns={},
        notes=notes,
    )


def _plugin(choice: str | Plugin) -> Plugin:
    return choice if isinstance(choice, Plugin) else installed().find(choice)


def _inner(choice: str | Plugin | None, features: Set[str], accuracy: Accuracy, run: Run) -> Solver:
    """The solver asked for; else the best that generalizes, and for the proven size, streams."""
    features = features | {MANY_SCENARIOS}
    chains = applicable(catalog_with(choice)[0], "two-stage", features)
    able = [each for each, chain in chains.items() if guarantee_of(chain).psi]
    if choice is None and features.isdisjoint(STANDARDS):
        lifted = [each for each in able if chains[each][0].kind == "reduction"]
        choice = next(iter(lifted if accuracy.sizing == "proven" and lifted else able), None)
    inner = choose(choice, "two-stage", features, run)
    if inner.guarantee.psi is None:
        raise InputError(
            f"{inner.name} cannot learn from a sampler: it is not efficiently generalizable, as it "
            "declares no ψ and no way to extend its plan to an event that it has not seen. "
            f"These can: {', '.join(able) or 'none'}."
        )
    return inner


def _learner(
    choice: str | Plugin | None, inner: Solver, features: Set[str], accuracy: Accuracy
) -> tuple[str, BlackBoxSolver]:
    """The black-box plugin asked for; else the first, by priority, that agrees about a cap."""
    known = sorted((p for p in installed() if p.kind == "black-box"), key=lambda p: -p.priority)
    why = "no black-box plugin is installed"
    for plugin in known if choice is None else [_plugin(choice)]:
        if plugin.kind != "black-box":
            names = ", ".join(each.name for each in known)
            raise InputError(f"{plugin.name} is not a black-box plugin. These are: {names}.")
        if missing := (ACCEPTABLE.keys() & features) - plugin.guarantee.accepts:
            why = f"{plugin.name} does not accept: {', '.join(sorted(missing))}"
            continue
        learner = plugin.create(inner)
        if not isinstance(learner, BlackBoxSolver):
            raise PluginError(f"the plugin {plugin.name!r} needs a method learn and a flag capped")
        if learner.capped == (accuracy.cap is not None):
            return plugin.name, learner
        need = (
            "needs --cap, the most that stage II can cost" if learner.capped else "takes no --cap"
        )
        why = f"{plugin.name} {need}"
    raise InputError(why)
