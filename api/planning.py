"""The front door: a problem and a budget or a radius in, an audited result out."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from stagecover.core.model.backdrop import Backdrop
from stagecover.core.model.constraints import Constraint
from stagecover.core.model.problems import OutlierProblem, Problem
from stagecover.core.notes import without
from stagecover.core.result import Result
from stagecover.core.solving import solve_goal
from stagecover.registry import Plugin
from stagecover.registry.catalog import installed
from stagecover.requests import Options, check_problem, choose, request
from stagecover.running import Limits, running


def solve(
    problem: Problem,
    *,
    budget: float | None = None,
    radius: float | str | None = None,
    constraints: Iterable[Constraint] = (),
    solver: str | Plugin | None = None,
    stage1: Any = None,
    require: Any = None,
    forbid: Any = None,
    serve: float | str | None = None,
    demand: str | None = None,
    cover: int | None = None,
    capacity: str | None = None,
    outages: Any = None,
    tail: float | str | None = None,
    certificate: str | PathLike[str] | None = None,
    **limits: Unpack[Limits],
) -> Result:
    """The smallest radius for a budget, the lowest cost for a radius, or a yes or no for both.

    Parameters
    ----------
    problem : TwoStageProblem
        From `load`.
    budget : float, optional
        The most that the plan may cost, in expectation.
    radius : float or str, optional
        How far a client may be from its site. It may carry a unit, as in "30mi".
    constraints : iterable, optional
        Limits on the sites that open now, such as `UniformMatroid` and `Knapsack`.
    solver : str or Plugin, optional
        By default, the best installed one that applies.
    stage1 : table or iterable of ids, optional
        Your own plan: exactly these sites open now, beside the existing ones. A table has a `site`
        column, and a text is always a path.
    require, forbid : str, dict or iterable, optional
        Sites that open now at their price, and sites that never open. They are named as in
        "type=hospital", {"county": ["Bath", "Lee"]}, or a list of such texts or of ids.
    serve : float or str, optional
        The share of every scenario's demand to serve, as 0.95 or "95%". By default, every client.
        "max" finds the largest share for a `budget` and a `radius`.
    demand : str, optional
        The column of the scenarios, or else of the clients, that says what a client counts for.
        By default `population`, or else 1.
    cover : int, optional
        How many different working sites a client needs within the radius. By default 1.
    capacity : str, optional
        The column of the sites with the most demand that each takes. An empty cell is no limit.
    outages : table, dict or False, optional
        The sites that serve nobody in each scenario, in place of those that `load` read.
    tail : float or str, optional
        The budget then caps the mean cost of this share of the dearest scenarios (the CVaR). 0 is
        the dearest one. By default, it caps the expected cost.
    certificate : str or Path, optional
        Write the evidence for the bound to this file, for `check`.
    **limits
        `time_limit` in seconds (60 for `auto`, else none); `gap`, to stop once value / bound −
        1 is no more; `memory_limit`, as in "2GB", by default most of what is free;
        `work_limit`, for a repeatable run of `auto`; `seed`; `threads`;
        `backend`, the name of a PuLP solver; and `progress`, a function of a `Progress`.

    Returns
    -------
    Result
        Having no plan is a result too, with its `reason`.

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
    >>> result = stagecover.solve(problem, budget=2, solver="exact")
    >>> result.status, result.radius, result.expected_cost
    ('optimal', 5.0, 2.0)
    >>> stagecover.solve(problem, radius=0, solver="exact").expected_cost
    4.0
    >>> stagecover.solve(problem, budget=2, radius=0, serve="max", solver="exact").served
    0.5
    """
    options: Options = {"serve": serve, "demand": demand, "cover": cover, "capacity": capacity}
    options |= {"outages": outages, "tail": tail}
    options |= {"stage1": stage1, "require": require, "forbid": forbid}
    problem, goal, _ = request(problem, budget, radius, constraints, options)
    with running(**limits) as run:
        chosen = choose(solver, problem.kind, problem.features | goal.features, run)
        if certificate is None:
            return solve_goal(chosen, problem, goal, run)
        from stagecover.certificates.writing.certify import certify, check_target

        check_target(problem, certificate)
        run.evidence = []
        return certify(solve_goal(chosen, problem, goal, run), certificate, run)


def outliers(
    problem: Problem,
    *,
    budget: float | None = None,
    radius: float | str | None = None,
    constraints: Iterable[Constraint] = (),
    solver: str | Plugin | None = None,
    stage1: Any = None,
    require: Any = None,
    forbid: Any = None,
    certificate: str | PathLike[str] | None = None,
    **limits: Unpack[Limits],
) -> Result:
    """As `solve`, in one stage: each client is served, or else its `penalty` is paid.

    Parameters
    ----------
    problem : TwoStageProblem
        From `load`, with a `penalty` column for the clients. Its scenarios play no part.
    budget, radius, constraints, solver, stage1, require, forbid, certificate, **limits
        As in `solve`. The budget pays for sites and penalties.

    Returns
    -------
    Result
        `outliers` lists the clients left out.

    Raises
    ------
    InputError
        If the request is wrong, or the solver does not take this problem.
    PluginError
        If the solver raises, or its plan fails the audit.

    Examples
    --------
    >>> import stagecover
    >>> towns = {"id": ["a", "b", "far"], "x": [0, 1, 90], "y": [0, 0, 0], "penalty": [9, 9, 0.5]}
    >>> stagecover.outliers(stagecover.load(clients=towns), budget=1.5, solver="exact").outliers
    ('far',)
    """
    return solve(
        one_stage(problem),
        budget=budget,
        radius=radius,
        constraints=constraints,
        solver=solver,
        stage1=stage1,
        require=require,
        forbid=forbid,
        certificate=certificate,
        **limits,
    )


def one_stage(problem: Problem) -> OutlierProblem:
    """The outlier problem on the same places, without the scenarios and the notes on them."""
    check_problem(problem)
    return OutlierProblem(
        problem.clients,
        problem.sites,
        problem.distances,
        constraints=problem.constraints,
        notes=without(problem.notes, "scenarios", "recourse", "outages"),
        sources=problem.sources,
        backdrop=Backdrop(nodes=problem.backdrop.nodes),
    )


def register(plugin: Plugin | str | Path) -> None:
    """Make a plugin, or those of a Python file, available by name in this process.

    Parameters
    ----------
    plugin : Plugin, str or Path
        A record, which replaces one of the same name, or a file with the hook
        `stagecover_plugins`.

    Raises
    ------
    PluginError
        If the file does not load, or the name is that of an installed plugin.
    """
    installed().register(plugin)
