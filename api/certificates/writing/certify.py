"""The strongest of a solver's evidence that the checker accepts, written to a file."""

import json
import math
from collections.abc import Iterator
from importlib.metadata import version
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, Final

import numpy as np
from attrs import evolve

from stagecover.certificates.checking import FORMAT, Check, Claim
from stagecover.certificates.program import Refuted
from stagecover.certificates.writing.floor import floor_evidence
from stagecover.certificates.writing.tree import transcribed
from stagecover.core import Goal, Problem, Run
from stagecover.core.errors import InputError, TooLarge
from stagecover.core.evidence import HAIR, Evidence
from stagecover.core.model.constraints import Knapsack
from stagecover.core.residual import committed_cost
from stagecover.core.result import Result
from stagecover.core.run import governed
from stagecover.core.solving import solve_goal
from stagecover.io.atomic import check_targets, write_files
from stagecover.io.tables import warn
from stagecover.requests import choose

LEAST_SECONDS: Final = 3.0
"""For the default solver to find evidence, where the one that made the plan leaves none."""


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
    refusals: list[str] = []
    for evidence in _strongest_first(result, run):
        try:
            # The search may have used all its time, so only the limit on memory holds here.
            with governed(Run(memory_limit=run.memory_limit)), np.errstate(all="ignore"):
                claim = _claim(problem, goal, evidence)
                saved, proved = transcribed(problem, goal, claim, evidence.argument())
            break
        except TooLarge as reason:
            refusals.append(f"The certificate leaves out stronger evidence: {reason}.")
        except (Refuted, MemoryError):
            continue
    result = evolve(result, notes=(*result.notes, *refusals[:1]))
    head = {"certificate": FORMAT, "stagecover": version("stagecover")}
    text = json.dumps(head | saved, separators=(",", ":"), allow_nan=False) + "\n"
    try:
        write_files({Path(expanduser(file)): text.encode()}, problem.sources, ours=_is_certificate)
    except InputError as error:  # The plan must not be lost with it.
        warn(note := f"There is no certificate, as {error}")
        return evolve(result, notes=(*result.notes, f"{note}."))
    found = Check(result, proved)
    return evolve(result, certified_bound=found.bound, notes=(*result.notes, found.summary))


def _strongest_first(result: Result, run: Run) -> Iterator[Evidence]:
    problem, goal = result.problem, result.goal
    if result.objective is None and result.plan is not None:
        return
    floor = floor_evidence(problem, goal)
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
