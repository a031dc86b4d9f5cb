import pytest

from stagecover.registry.catalog import installed
from stagecover.testing import verify
from stagecover.testing.plugin_test import PROBLEMS


@pytest.mark.parametrize("name", [entry.name for entry in installed().entries])
def test_every_installed_plugin_keeps_its_guarantee(name, tmp_path):
    found = verify(name, examples=10, failures=tmp_path)
    assert found.passed, str(found)
    assert all(verdict.cases > 0 for verdict in found.verdicts)


@pytest.mark.parametrize(
    ("name", "examples", "branches"),
    [
        ("correlated-rounding", 30, {"fractional LP optimum"}),
        ("matroid-solve-or-cut", 40, {"fractional LP optimum", "cut added"}),
        ("knapsack-solve-or-cut", 20, {"fractional LP optimum", "cut added"}),
        ("iterative-rounding", 30, {"step toward an integral optimum", "client evicted from C_1"}),
    ],
)
def test_the_cases_reach_the_hard_branches(name, examples, branches, monkeypatch):
    monkeypatch.setitem(PROBLEMS, "outlier", ("outlier",))
    (verdict,) = verify(name, examples=examples, checks=["budget"], failures=None).verdicts
    assert verdict.failure is None
    assert branches <= verdict.branches.keys()
