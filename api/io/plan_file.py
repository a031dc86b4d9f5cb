"""plan.json: a result with its whole problem, as versioned JSON that runs no code."""

import json
import math
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, Final, get_args

from attrs import asdict

from stagecover.core import Goal, InputError, Problem, Strategy
from stagecover.core.evaluation import Plan, evaluate_outliers, evaluate_plan
from stagecover.core.result import Result, Status
from stagecover.core.sampling.threshold import Threshold
from stagecover.core.tolerance import GAP, closed, fits
from stagecover.io.problem_json import (
    dump_problem,
    dump_scenario,
    has_standard,
    load_problem,
    load_scenario,
)

FORMAT: Final = 2
"""Every release reads all earlier formats. A change that an older one would misread raises it.

Format 2 adds the standards and the planner's choices of sites. A plan with neither is still
saved as format 1.
"""

MEASURED: Final = (
    *("radius", "expected_cost", "stage1_cost", "stage2_cost", "penalty_cost"),
    *("stage1", "stage2", "outliers"),
)
REPEATED: Final = ("target_radius", "budget", "objective", "gap", "unit")
"""The fields that follow from the strategy, the goal and the bound, and must agree with them."""


def dump_plan(result: Result) -> bytes:
    """The fields of `--json`, then what is needed to replay the plan, one field to a line."""
    newer = result.problem.sites.has_choices or has_standard(result.problem, *result.history)
    saved = {
        "format": FORMAT if newer else 1,
        "stagecover": version("stagecover"),
        **result.to_dict(),
        "goal": {"budget": result.goal.budget, "radius": result.goal.radius},
        "seed": int(result.seed),
        "chain": list(result.chain),
        "threshold": result.threshold and asdict(result.threshold),
        "strategy": result.plan and _dump_strategy(result.plan.strategy),
        "history": [dump_scenario(scenario) for scenario in result.history],
        "problem": dump_problem(result.problem),
    }
    lines = (f' "{name}": {json.dumps(value, allow_nan=False)}' for name, value in saved.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def load_plan(path: str | PathLike[str]) -> Result:
    """Read a saved plan, and measure it again.

    Parameters
    ----------
    path : str or Path
        A plan.json, or the folder that holds one.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the file is damaged, its figures do not match its plan, or its format is newer.
    """
    path = Path(expanduser(path))
    path = path / "plan.json" if path.is_dir() else path
    saved = _read(path)
    try:
        return _load_result(saved)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {cause}. Solve again with --out.") from error


def read_document(path: Path, fault: str) -> Any:
    """A file's JSON. If it has none, the error says that the file has this `fault`."""
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} {fault}: it is not valid JSON ({error})") from error


def _read(path: Path) -> dict[str, Any]:
    saved = read_document(path, "is damaged, or is not a plan")
    number = saved.get("format") if isinstance(saved, dict) else None
    if not isinstance(saved, dict) or not isinstance(number, int) or number < 1:
        raise InputError(f"{path} is not a plan: give the plan.json that `solve --out DIR` writes")
    if number > FORMAT:
        raise InputError(
            f"{path} is from a newer version of stagecover: it has format {number}, and this "
            f"version reads up to format {FORMAT}. Upgrade stagecover."
        )
    return saved


def _dump_strategy(strategy: Strategy) -> dict[str, Any]:
    stage2 = strategy.stage2
    return {
        "radius": strategy.radius,
        "stage1": strategy.stage1.tolist(),
        "stage2": None if stage2 is None else [sites.tolist() for sites in stage2],
        "state": dict(strategy.state),
    }


def _load_strategy(saved: Mapping[str, Any], site_count: int) -> Strategy:
    strategy = Strategy(saved["radius"], saved["stage1"], saved["stage2"], dict(saved["state"]))
    if not 0 <= strategy.radius < math.inf:
        raise ValueError(f"the radius of its strategy is {strategy.radius}")
    for sites in (strategy.stage1, *(strategy.stage2 or ())):
        if len(sites) and not 0 <= sites[0] <= sites[-1] < site_count:
            raise ValueError("it opens a site that its problem does not have")
    return strategy


def _optional(value: Any) -> float | None:
    return None if value is None else float(value)


def _load_result(saved: Mapping[str, Any]) -> Result:
    problem, threshold, promise = load_problem(saved["problem"]), None, None
    if saved["threshold"] is not None:
        threshold = Threshold(*(float(saved["threshold"][key]) for key in ("cost", "tiebreak")))
    if saved["promise"] is not None:
        promise = {**saved["promise"], "text": str(saved["promise"]["text"])}
    result = Result(
        problem=problem,
        goal=Goal(saved["goal"]["budget"], saved["goal"]["radius"], saved["objective"] == "share"),
        status=saved["status"],
        solver=str(saved["solver"]),
        chain=tuple(map(str, saved["chain"])),
        plan=None if saved["strategy"] is None else _measure(problem, saved),
        lower_bound=_optional(saved["lower_bound"]),
        upper_bound=_optional(saved.get("upper_bound")),
        certified_bound=_optional(saved.get("certified_bound")),
        guarantee=_optional(saved["guarantee"]),
        reason=saved["reason"],
        budget_needed=_optional(saved["budget_needed"]),
        notes=tuple(str(note) for note in saved["notes"] if note not in problem.notes),
        seed=int(saved["seed"]),
        seconds=float(saved["seconds"]),
        threshold=threshold,
        promise=promise,
        history=tuple(map(load_scenario, saved["history"])),
    )
    _check_figures(result, saved, MEASURED)
    _check_claims(result)
    _check_figures(result, saved, REPEATED)
    if saved.get("choices") != result.to_dict()["choices"]:
        raise ValueError("its choices of sites do not match the problem in it")
    if saved["format"] > 1 or has_standard(problem):
        _check_figures(result, saved, ("served", "tail_cost"))
        # A later release may know more options than the file does.
        if not (saved["standard"] or {}).items() <= (result.to_dict()["standard"] or {}).items():
            raise ValueError("its standard does not match the problem in it")
    return result


def _measure(problem: Problem, saved: Mapping[str, Any]) -> Plan:
    strategy = _load_strategy(saved["strategy"], len(problem.sites))
    if not problem.scenarios:
        return evaluate_outliers(problem, strategy, saved["radius"])
    stage2 = [problem.sites.locate(saved["stage2"][each.name]) for each in problem.scenarios]
    plan = evaluate_plan(problem, strategy, stage2)
    if saved["promise"] is None:
        return plan
    # These two were measured on a simulator's draws, which the file does not hold.
    radius = math.inf if saved["radius"] is None else float(saved["radius"])
    return plan.certified(radius, float(saved["stage2_cost"]))


def _check_figures(result: Result, saved: Mapping[str, Any], names: Iterable[str]) -> None:
    measured = result.to_dict()
    for name in names:
        found, stated = measured[name], saved[name]
        if isinstance(found, float) and isinstance(stated, int | float):
            if not math.isclose(found, stated, rel_tol=GAP, abs_tol=GAP if name == "gap" else 0):
                raise ValueError(f"its {name} is {stated}, but the plan in it measures {found}")
        elif found != stated:
            raise ValueError(f"its {name} does not match the plan in it")


def _check_claims(result: Result) -> None:
    plan, budget = result.plan, result.goal.budget
    if result.status not in get_args(Status) or result.seed < 0 or not result.chain:
        raise ValueError("its status, seed or chain of solvers is not valid")
    if (plan is None) != (result.status in ("infeasible", "unknown")):
        raise ValueError(f"its status is {result.status}, which does not match the plan in it")
    if plan is None:
        return
    if not result.problem.allows(plan.strategy.stage1):
        raise ValueError("its stage-I sites break its constraints")
    # A learnt plan promises a little more than the budget, and says how much itself.
    if result.promise is None and budget is not None and not fits(plan.cost, budget):
        raise ValueError(f"its plan costs {plan.cost}, over its budget of {budget}")
    if result.promise is None:
        _check_bound(result)
    _check_strategy(result, plan)


def _check_bound(result: Result) -> None:
    value, bound = result.value or 0, result.lower_bound or 0
    if result.goal.max_share:
        # Its share is its standard, so the plan's radius shows whether it serves that share.
        if result.stretched:
            raise ValueError("it does not serve its share within its radius")
        value, bound = result.upper_bound or 0, value
    if not result.stretched and not closed(bound, value):
        raise ValueError(f"its lower bound is above the {result.objective} of its own plan")
    if result.status == "optimal" and not closed(value, bound):
        raise ValueError("its status is optimal, which its lower bound does not prove")


def _check_strategy(result: Result, plan: Plan) -> None:
    """The strategy is what answers a new event, so it must be the one that made the plan."""
    for stated, opened in zip(plan.strategy.stage2 or (), plan.stage2, strict=False):
        if set(stated) - set(plan.stage1) != set(opened):
            raise ValueError("the stage-II sites of its strategy do not match the plan in it")
    if result.threshold and not fits(max(s.cost for s in plan.scenarios), result.threshold.cost):
        raise ValueError("its threshold is below the cost of an event that it serves")
