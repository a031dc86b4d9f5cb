"""From a solver's evidence to a certificate: the strongest that the checker's own steps accept."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, Final

import numpy as np
from attrs import evolve
from scipy import sparse

from stagecover.certificates.checking import FORMAT, Check, Claim
from stagecover.certificates.cuts import hall_side
from stagecover.certificates.program import Program, Refuted
from stagecover.certificates.proof import Node, multipliers_of
from stagecover.core import Floats, Goal, Indices, Problem, Run, Scenario
from stagecover.core.evidence import Argument, Evidence, Step
from stagecover.core.model.constraints import Knapsack
from stagecover.core.residual import committed_cost
from stagecover.core.result import Result, json_number
from stagecover.core.service import Service
from stagecover.core.solving import solve_goal
from stagecover.io.atomic import check_targets, write_files
from stagecover.requests import choose

DIGITS: Final = 10
MANY_ENTRIES: Final = 300_000
"""In a larger program with no tree, only the dominated columns that spoil the bound are named."""
FEW_ENTRIES: Final = 20_000
LEAST_SECONDS: Final = 3.0
"""For the default solver to find evidence, where the one that made the plan leaves none."""
HAIR: Final = 1e-10


def check_target(problem: Problem, file: str | PathLike[str]) -> None:
    """Raise now, before a long solve, if the certificate could not be written there."""
    check_targets([Path(expanduser(file))], problem.sources, _is_certificate)


def _is_certificate(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(20).startswith(b'{"certificate":')


def certify(result: Result, file: str | PathLike[str], run: Run) -> Result:
    """Write the certificate, and give the result with what that certifies."""
    problem, goal = result.problem, result.goal
    saved: dict[str, Any] = {"nodes": []}
    proved = 1.0 if goal.max_share else 0.0
    for evidence in _strongest_first(result, run):
        with suppress(Refuted, MemoryError), np.errstate(all="ignore"):
            saved, proved = _written(problem, goal, evidence)
            break
    head = {"certificate": FORMAT, "stagecover": version("stagecover")}
    text = json.dumps(head | saved, separators=(",", ":"), allow_nan=False)
    write_files(
        {Path(expanduser(file)): f"{text}\n".encode()}, problem.sources, ours=_is_certificate
    )
    found = Check(result, proved)
    return evolve(result, certified_bound=found.bound, notes=(*result.notes, found.summary))


def _strongest_first(result: Result, run: Run) -> Iterator[Evidence]:
    problem, goal = result.problem, result.goal
    if result.objective is None and result.plan is not None:
        return
    floor = _floor(problem, goal)
    if floor and _strength(problem, goal, floor[0]) >= _claimed(result) * (1 - 1e-8):
        yield floor[0]
    if not (run.evidence and problem.rules.oracle is None) and not run.stop.is_set():
        _gather(result, run)
    found = {_strength(problem, goal, each): each for each in (*(run.evidence or ()), *floor)}
    yield from (found[strength] for strength in sorted(found, reverse=True) if strength > 0)


def _gather(result: Result, run: Run) -> None:
    """Let the default solver prove what it can, in about as long as the plan took."""
    problem, goal = result.problem, result.goal
    if problem.rules.oracle is not None:
        problem = _without_oracle(problem)
    if result.status == "infeasible" and not goal.max_share:
        goal = Goal(radius=problem.widest_radius if goal.radius is None else goal.radius)
    brief = evolve(run, time_limit=max(LEAST_SECONDS, result.seconds), notes=[], progress=None)
    solve_goal(
        choose(None, problem.kind, problem.features | goal.features, brief), problem, goal, brief
    )


def _without_oracle(problem: Problem) -> Problem:
    """With the same rows as a certificate has for its constraints."""
    rules, ids = problem.rules, problem.sites.ids
    kept = [
        Knapsack(dict(zip(ids, weights, strict=True)), limit)
        for weights, limit in zip(rules.weights.tolist(), rules.limits.tolist(), strict=True)
    ]
    return evolve(problem, constraints=tuple(kept))


def _claimed(result: Result) -> float:
    """In the terms of `_strength`."""
    if result.status == "infeasible":
        return math.inf
    return (
        1 / ((result.upper_bound or 1) + 1e-300)
        if result.goal.max_share
        else result.lower_bound or 0
    )


def _claim(problem: Problem, goal: Goal, evidence: Evidence) -> Claim:
    """No more than the goal has need of."""
    budget, radius = evidence.cost + committed_cost(problem), evidence.radius
    if goal.budget is not None and budget >= goal.budget * (1 - HAIR):
        budget = goal.budget
    radius = math.inf if goal.radius is None and radius >= problem.widest_radius else radius
    return Claim(radius, budget, evidence.share)


def _strength(problem: Problem, goal: Goal, evidence: Evidence) -> float:
    """The bound that it should give, such that more is better."""
    claim = _claim(problem, goal, evidence)
    try:
        bound = claim.bound(problem, goal, claim.budget)
    except Refuted:
        return 0.0
    return 1 / (bound + 1e-300) if goal.max_share else bound


def _written(problem: Problem, goal: Goal, evidence: Evidence) -> tuple[dict[str, Any], float]:
    """A certificate, and its bound. It raises `Refuted` where the checker would."""
    claim, argument = _claim(problem, goal, evidence), evidence.argument()
    program, paid = claim.program(problem, argument.scenarios, argument.clients)
    stack, least = [(Node.root(program, claim.budget - paid), argument.root)], None
    nodes: list[dict[str, Any]] = []
    while stack:
        node, step = stack.pop()
        nodes.append(saved := {})
        if not node.closed and len(dropped := _dropped(node, step)):
            node, saved["drop"] = node.without(dropped), program.names[dropped].tolist()
        if least is None:
            node, grain = node.rounding()
            least = node.budget + grain
        cuts = [] if node.closed else [_completed(program, cut) for cut in step.cuts]
        node = node.cutting(cuts)
        saved |= {"cuts": cuts} if cuts else {}
        if not node.closed:
            multipliers = _shortened(step.rows, step.multipliers)
            bounded = node.bounding(*multipliers_of(multipliers, node))
            if not (bounded.closed or step.children) and len(node.rows.row) <= FEW_ENTRIES:
                multipliers = _shortened(*solved(node))
                bounded = node.bounding(*multipliers_of(multipliers, node))
            node = bounded
            saved |= multipliers
        if node.closed:
            continue
        if not step.children:
            raise Refuted("a leaf was closed by a step that leaves no evidence")
        saved["branch"] = step.branch
        stack += reversed(list(zip(node.branches(step.branch), step.children, strict=True)))
    facts: dict[str, Any] = {name: json_number(value) for name, value in claim._asdict().items()}
    facts |= {"scenarios": argument.scenarios, "clients": argument.clients, "nodes": nodes}
    return facts, claim.bound(problem, goal, paid + (least or 0))


def _shortened(rows: Indices, multipliers: Floats) -> dict[str, Any]:
    used = multipliers > 1e-100
    scale = 10 ** (DIGITS - np.ceil(np.log10(multipliers[used])))
    values = np.round(multipliers[used] * scale) / scale
    return {"rows": rows[used].tolist(), "multipliers": values.tolist()}


def solved(node: Node) -> tuple[Indices, Floats]:
    """The duals of the node's own LP, for a leaf that the solver closed by looking at its plan."""
    from scipy.optimize import linprog

    row, column, value, side = node.rows
    live, unit = np.flatnonzero(side > -math.inf), min(node.budget, 1e300) or 1.0
    table = sparse.csr_array((value, (row, column)), (len(side), len(node.upper)))[live]
    scale = 1 / np.maximum(abs(table).max(axis=1).toarray().ravel(), np.abs(side[live]) + 1e-100)
    # A last, dear column meets every row, so that an infeasible LP has duals too.
    last = sparse.csr_array(np.ones((len(live), 1)))
    rows: Any = sparse.hstack([sparse.csr_array(sparse.diags_array(scale) @ table), last])
    upper = np.append(node.upper, np.inf)
    found = linprog(
        np.append(np.minimum(node.program.cost / unit, 1e6), 1e6),
        -rows,
        -side[live] * scale,
        bounds=[(0, most) for most in upper.tolist()],
    )
    return live, -found.ineqlin.marginals * scale * unit if found.success else 0 * scale


def _dropped(node: Node, step: Step) -> Indices:
    """The columns that the solver did without, and that the checker agrees are dominated."""
    program = node.program
    if step.columns is None:
        return np.empty(0, np.intp)
    absent = (node.upper[: program.choices] > 0) & ~np.isin(program.names, step.columns)
    if program.plain:
        absent &= np.bincount(node.rows.column, minlength=len(node.upper))[: program.choices] > 0
    spoiling = absent
    if not step.children and (not node.first or len(node.rows.row) > MANY_ENTRIES):
        reduced = node.cutting(step.cuts).lagrangian(step.rows, step.multipliers)[1]
        spoiling = absent & (reduced[: program.choices] < 0)
    columns = np.flatnonzero(spoiling)
    return columns[node.dominated(columns)] if len(columns) else columns


def _completed(program: Program, cut: dict[str, Any]) -> dict[str, Any]:
    """A Hall row with no side asks for all that it can."""
    if cut["kind"] != "hall" or "side" in cut:
        return cut
    return cut | {"side": max(0.0, hall_side(program, np.array(cut["rows"]), False))}


def _floor(problem: Problem, goal: Goal) -> list[Evidence]:
    """What cannot be done with every site open, or for less than the required sites cost."""
    radius, share = goal.radius, problem.standard.share
    groups = [[at] for at in range(len(problem.scenarios))]
    clients: list[list[int]] = [[] for _ in range(max(1, len(groups)))]
    if goal.budget is not None and goal.budget * (1 + 1e-9) < committed_cost(problem):
        nothing = Argument(groups, clients, Step())
        return [Evidence(math.inf, 0.0 if goal.max_share else share, math.inf, lambda: nothing)]
    if goal.max_share and radius is not None:
        every = np.arange(len(problem.sites))
        share = min(problem.service.share(each, radius, every) for each in problem.scenarios) + 1e-8
    elif radius is None:
        radius = min(problem.floor * (1 - HAIR), problem.widest_radius)
    assert radius is not None
    service = Service(problem, evolve(problem.standard, share=share and min(share, 1)))
    if (share or 0) > 1 or not (goal.max_share or radius < problem.floor):
        return []

    def argument() -> Argument:
        for at, scenario in enumerate(problem.scenarios):
            if not service.attainable(scenario, radius):
                far, crowded = (
                    service.out_of_reach(scenario, radius),
                    _crowded(service, scenario, radius),
                )
                clients[at] = [*crowded.tolist(), *far.tolist()]
                rows = {"rows": list(range(len(crowded))), "shortfall": False, "divisor": None}
                return Argument(
                    groups, clients, Step(cuts=[{"kind": "hall", **rows}] * bool(len(crowded)))
                )
        raise Refuted("every scenario can be served")

    return [Evidence(radius, share, math.inf, argument)]


def _crowded(service: Service, scenario: Scenario, radius: float) -> Indices:
    """Under capacities: the clients on the source's side of a minimum cut."""
    if service.standard.capacity is None:
        return scenario.clients[:0]
    need = service.requirement(scenario, radius)
    balls, flows = need.flows(need.offered)
    sent = np.bincount(balls.rows, flows, len(balls))
    inside, using = (sent < need.demand * (1 - HAIR)) & (balls.sizes > 0), balls.keep(flows > 0)
    while (more := using.reached(balls.sites[inside[balls.rows]]) & ~inside).any():
        inside |= more
    return scenario.clients[inside]
