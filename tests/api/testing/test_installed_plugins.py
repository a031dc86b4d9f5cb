import math

import pytest

from stagecover.registry.catalog import installed
from stagecover.registry.compose import select
from stagecover.testing import verify
from stagecover.testing.case_run import CaseRun
from stagecover.testing.cases.model import Case, CaseKnapsack, CaseScenario
from stagecover.testing.plugin_test import PROBLEMS


@pytest.mark.parametrize("name", [entry.name for entry in installed().entries])
def test_every_installed_plugin_keeps_its_guarantee(name, tmp_path):
    found = verify(name, examples=6, failures=tmp_path)
    assert found.passed, str(found)
    assert all(verdict.cases > 0 for verdict in found.verdicts)


@pytest.mark.parametrize(
    ("name", "examples", "branches"),
    [
        ("correlated-rounding", 30, {"fractional LP optimum"}),
        ("matroid-solve-or-cut", 40, {"fractional LP optimum", "cut added"}),
        ("knapsack-solve-or-cut", 30, {"fractional LP optimum", "cut added"}),
        ("iterative-rounding", 30, {"step toward an integral optimum", "client evicted from C_1"}),
    ],
)
def test_the_cases_reach_the_hard_branches(name, examples, branches, monkeypatch):
    monkeypatch.setitem(PROBLEMS, "outlier", ("outlier",))
    (verdict,) = verify(name, examples=examples, checks=["budget"], failures=None).verdicts
    assert verdict.failure is None
    assert branches <= verdict.branches.keys()


def test_solve_or_cut_decides_beside_weights_that_are_a_billion_apart(catalog):
    everyone, dear = [0, 1, 2, 3], [300, 200, 300]
    case = Case(
        distances=[[2, 5, math.inf], [5, 2, math.inf], [0, 3, math.inf], [2, 2, math.inf]],
        costs=[3, 2, 3],
        scenarios=[
            CaseScenario(everyone, 0.12, [9, 6, 9]),
            CaseScenario([2], 0.04, dear),
            CaseScenario([], 0.04, dear),
            CaseScenario(everyone, 0.8, dear),
        ],
        knapsacks=[CaseKnapsack([5, 1e9, 7], 1e9), CaseKnapsack([0, 2, 1], 2)],
        radius=2,
    )
    run = CaseRun(case, lambda each: select(catalog, "knapsack-solve-or-cut", "two-stage", each))
    assert run.ask(run.optimum).strategy is not None
    assert run.ask(0.999 * run.optimum).needed == pytest.approx(run.optimum)
