"""`check`: what a certificate proves about the question that a plan answers."""

import math
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np
from attrs import frozen

from stagecover.certificates.cuts import amount
from stagecover.certificates.program import Program, Refuted
from stagecover.certificates.proof import follow
from stagecover.core import wording
from stagecover.core.errors import InputError
from stagecover.core.model.goal import Goal
from stagecover.core.model.problems import Problem
from stagecover.core.residual import committed_cost
from stagecover.core.result import Result, json_number
from stagecover.core.service.statement import rivals
from stagecover.io.plan_file import load_plan, read_document
from stagecover.io.tables import limits

FORMAT: Final = 1


class Claim(NamedTuple):
    """That no plan serves this `share` within this `radius` for this `budget` or less."""

    radius: float
    budget: float
    share: float | None

    def program(self, problem: Problem, scenarios: Any, clients: Any) -> tuple[Program, float]:
        """The program of what is left to decide, and the price of the sites that are settled."""
        program = Program(problem.residual, self.radius, self.share, scenarios, clients)
        return program, committed_cost(problem)

    def bound(self, problem: Problem, goal: Goal, cost: float) -> float:
        """What it proves of the goal, where plans cost at least `cost`: inf is "infeasible".

        For the largest share, it is an upper bound, and 0 if there is no plan.
        """
        asked = (problem.standard.share, self.share)
        if not goal.max_share and asked[0] != asked[1]:
            raise Refuted("it is for another share than the plan's")
        if goal.radius is not None and self.radius < goal.radius:
            raise Refuted(f"it is for the radius {self.radius:.9g}, not for {goal.radius:.9g}")
        if goal.budget is None:
            return cost
        if self.budget >= goal.budget:
            if goal.max_share:
                return 1.0 if self.share is None else self.share
            return self.radius if goal.radius is None else math.inf
        if goal.radius is None or goal.max_share:
            raise Refuted(f"it is for a budget of {self.budget:.9g}, not of {goal.budget:.9g}")
        return cost


@frozen(repr=False)
class Check:
    """What `check` found. It is true if the certificate holds, and prints in words.

    Attributes
    ----------
    holds : bool
    bound : float or None
        The certified bound on the plan's objective: a lower one on the radius or the cost, or an
        upper one on the share.
    infeasible : bool
        Whether it certifies that there is no plan at all.
    claimed : float or None
        The bound that the plan states.
    reason : str or None
        Why it does not hold.
    """

    _result: Result
    _proved: float | None
    reason: str | None = None

    @property
    def holds(self) -> bool:
        return self.reason is None

    def __bool__(self) -> bool:
        return self.holds

    @property
    def infeasible(self) -> bool:
        return self._proved == (0 if self._result.goal.max_share else math.inf)

    @property
    def bound(self) -> float | None:
        return None if self.infeasible else self._proved

    @property
    def claimed(self) -> float | None:
        result = self._result
        return result.upper_bound if result.goal.max_share else result.lower_bound

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "holds": self.holds,
            "objective": self._result.objective,
            "certified_bound": json_number(self.bound),
            "claimed_bound": json_number(self.claimed),
            "infeasible": self.infeasible,
            "value": json_number(self._result.value),
            "unit": self._result.problem.unit,
            "reason": self.reason,
        }

    @property
    def summary(self) -> str:
        """What is certified, beside what the solver claims."""
        result, goal, unit = self._result, self._result.goal, self._result.problem.unit
        within = "" if goal.radius is None else f" within {wording.length(goal.radius, unit)}"
        budget = "" if goal.budget is None else f" for a budget of {wording.number(goal.budget)}"
        plan = rivals(result.problem)
        if self.bound is None:
            return f"The certificate proves that there is no {plan}{within}{budget}."
        if result.objective is None and result.plan is not None:
            return "The plan is its own proof, so the certificate has nothing to add."

        def shown(bound: float) -> str:
            if goal.max_share:
                return wording.share(bound, math.ceil)
            bound = wording.rounded(bound * (1 + 1e-9), math.floor)
            return wording.number(bound) if goal.radius is not None else wording.length(bound, unit)

        what = "has a radius below" if goal.radius is None else "costs below"
        what = f"{budget} serves more than" if goal.max_share else f"{budget * (not within)} {what}"
        text = f"The certificate proves that no {plan}{within}{what} {shown(self.bound)}."
        if self.bound == (1 if goal.max_share else 0):
            text = "The certificate proves no bound."
        if self.claimed is not None and not math.isclose(self.claimed, self.bound, rel_tol=2e-6):
            return f"{text} The solver claims {shown(self.claimed)}, but left no evidence for that."
        unproved = " The solver claims that there is none at all, but left no evidence for that."
        return text + unproved * (result.status == "infeasible")

    def __repr__(self) -> str:
        return self.summary if self.holds else f"The certificate does not hold: {self.reason}."


def check(plan: Result | str | PathLike[str], certificate: str | PathLike[str]) -> Check:
    """Verify a certificate against a plan's problem, with none of the solver's code.

    Parameters
    ----------
    plan : Result, str or Path
        A result, or the path of a saved one.
    certificate : str or Path
        The file that `solve` wrote for it.

    Returns
    -------
    Check
        With the certified `bound`, or the `reason` that the certificate does not hold.

    Raises
    ------
    InputError
        If a file cannot be read, or is no plan or no certificate.
    StagecoverError
        If the check would take more memory than is free.
    """
    result, saved = plan if isinstance(plan, Result) else load_plan(plan), _read(certificate)
    try:
        with np.errstate(all="ignore"):
            return Check(result, _proved(result.problem, result.goal, saved))
    except Refuted as refusal:
        return Check(result, None, str(refusal))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        return Check(result, None, f"it is not in the documented form ({cause})")


def _proved(problem: Problem, goal: Goal, saved: Mapping[str, Any]) -> float:
    if saved["nodes"] == []:
        return 1.0 if goal.max_share else 0.0
    radius, budget = (
        math.inf if saved[k] is None else amount(saved[k]) for k in ("radius", "budget")
    )
    claim = Claim(radius, budget, None if saved["share"] is None else amount(saved["share"]))
    claim.bound(problem, goal, 0)  # to refuse one for another question before any work is done
    program, paid = claim.program(problem, saved["scenarios"], saved["clients"])
    return claim.bound(problem, goal, paid + follow(program, budget - paid, saved["nodes"]))


def _read(file: str | PathLike[str]) -> dict[str, Any]:
    path = Path(expanduser(file))
    with suppress(OSError):  # Reading it gives the cause.
        limits.DOCUMENT_BYTES.check(path.stat().st_size, str(path))
    saved = read_document(path, "is damaged")
    if not isinstance(saved, dict) or not isinstance(number := saved.get("certificate"), int):
        raise InputError(f"{path} is not a certificate: give the file of `solve --certificate`")
    if number != FORMAT:
        raise InputError(
            f"{path} has format {number}, but this version reads {FORMAT}. Upgrade it."
        )
    return saved
