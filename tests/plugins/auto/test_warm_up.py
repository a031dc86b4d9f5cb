"""After the warm-up no kernel meets new argument types, for which it would compile on the clock.

The calls are watched, and not numba's list of signatures, which earlier tests have added to.
"""

import sys
import threading

import numba
import pytest
from numba.core.dispatcher import Dispatcher
from regions import RULES, STANDARDS, held_to, two_stage, with_outliers

import stagecover
from stagecover.core import Run, relaxation
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.warm_up import warm_up_cover
from stagecover.plugins.auto import warm_up as compiling


def kernels():
    for name, module in list(sys.modules.items()):
        if name.startswith(("stagecover.core.", "stagecover.plugins.auto.")):
            for function in list(vars(module).values()):
                if isinstance(function, Dispatcher):
                    yield module, function


@pytest.fixture
def calls(monkeypatch):
    """The name and the argument types of each kernel that Python has called."""
    compiling.compile_kernels(Run(), plain=False)
    seen = set()

    def watched(function):
        def call(*arguments):
            types = tuple(map(numba.typeof, arguments))
            seen.add((function.__name__, types))
            assert types in function.signatures, f"{function.__name__} would compile for {types}"
            return function(*arguments)

        return call

    for module, function in kernels():
        monkeypatch.setattr(module, function.__name__, watched(function))
    return seen


@pytest.fixture
def warmed(calls, monkeypatch):
    for name in ("_compiled", "_compiled_for_standards"):
        monkeypatch.setattr(compiling, name, threading.Event())
    compiling.compile_kernels(Run(), plain=False)
    return set(calls)


@pytest.mark.parametrize("make", [two_stage, with_outliers])
@pytest.mark.parametrize(
    ("rule", "flavour"), list(zip(RULES, ["whole", "free", "radii", "plain", "plain"], strict=True))
)
def test_the_three_questions(calls, warmed, make, rule, flavour):
    problem, budget = make(1, rule, flavour), 24 if flavour == "whole" else 11
    radius = stagecover.solve(problem, budget=budget, work_limit=10).radius
    stagecover.solve(problem, radius=radius, work_limit=10)
    stagecover.solve(problem, radius=radius, budget=budget, work_limit=10)
    assert calls == warmed


def test_a_hard_search_and_its_responses_use_every_kernel(calls, warmed, lower_thresholds):
    calls.clear()
    problem = two_stage(3, size=(300, 200, 8))
    result = stagecover.solve(problem, budget=26, work_limit=60)
    stagecover.respond(result, problem.clients.ids)
    stagecover.evaluate(result, problem.scenarios)
    stagecover.solve(held_to(problem, ["share"], 0), radius=0.15, work_limit=60)
    for names, flavour in ((STANDARDS, "free"), (["share"], "plain")):
        problem = held_to(two_stage(3, "none", flavour), names, 0)
        stagecover.solve(problem, budget=20, work_limit=60)
        stagecover.solve(problem, budget=8, radius=0.3, serve="max", work_limit=10)
    stagecover.solve(held_to(two_stage(3, "none", "free"), ["cover"], 0), radius=2, work_limit=5)
    lower_thresholds("rows and columns")
    stagecover.solve(two_stage(3), budget=11, work_limit=30)
    assert calls == warmed


@pytest.mark.parametrize("balance", [1e-3, 1e3])
def test_a_relaxation_that_starts_from_a_lopsided_one(calls, warmed, balance):
    start = CoverLP(*warm_up_cover())
    start._balance = balance
    CoverLP(start.cover, start.limits, start).advance()
    assert calls == warmed


@pytest.mark.parametrize("flavour", ["free", "whole"])
def test_first_order_rounding_needs_only_the_toy_cover(calls, flavour, monkeypatch):
    warm_up_cover()
    warmed = set(calls)
    monkeypatch.setattr(relaxation, "LARGE", 0)
    stagecover.solve(two_stage(0, flavour=flavour), budget=12.3, solver="correlated-rounding")
    assert calls == warmed
