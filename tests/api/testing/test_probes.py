"""Gadgets and hill climbing: their cases are fair, and they reach what random cases do not."""

import math
from random import Random

import numpy as np
import planted_faults as faults
import pytest
from attrs import evolve
from hypothesis import given, settings

from stagecover.core.guarantee import ACCEPTABLE
from stagecover.registry.catalog import catalog_with
from stagecover.registry.compose import select
from stagecover.testing.brute_force import BruteForce
from stagecover.testing.case_run import CaseRun
from stagecover.testing.cases.conversion import build_problem
from stagecover.testing.cases.gadgets import generate_gadget
from stagecover.testing.cases.generator import generate_case
from stagecover.testing.cases.model import Case, CaseScenario
from stagecover.testing.cases.variations import cases_near
from stagecover.testing.checks import checks_for
from stagecover.testing.climbing import Hardest, hardness
from stagecover.testing.counterexamples import run_case
from stagecover.testing.plugin_test import plugin_tests

KINDS = ("outlier", "two-stage")
TRIANGLE = Case(
    distances=[[1, 1, 3], [3, 1, 1], [1, 3, 1]],
    costs=[2, 2, 2],
    scenarios=[CaseScenario([0, 1, 2], 1, [9, 9, 9])],
    radius=1,
)


def is_fair(case):
    """It obeys the inequality of the proofs, and its budget is its optimum."""
    d = np.array(case.distances)
    detours = d[:, :, None, None] + d.T[None, :, :, None] + d[None, None, :, :]
    metric = (d <= detours.min(axis=(1, 2)) * (1 + 1e-12)).all()
    return metric and case.budget == BruteForce(case).lowest_cost(case.radius) < math.inf


def asked(catalog, case):
    run = CaseRun(case, lambda each: select(catalog, "correlated-rounding", "two-stage", each))
    checks_for(run.solver, "two-stage")["radius-factor"](run)
    return run


@pytest.mark.parametrize("accepts", [set(), {"max-sites", "knapsack"}, {"client-radii"}])
def test_a_gadget_is_fair_and_has_only_accepted_features(accepts):
    for seed in range(20):
        case = generate_gadget(Random(seed), KINDS[seed % 2], accepts)
        assert is_fair(case)
        assert build_problem(case).features <= {*accepts, "scenarios"}


@pytest.mark.parametrize("accepts", [set(), set(ACCEPTABLE)], ids=["plain", "everything"])
def test_a_variation_is_fair_and_gains_no_feature(accepts):
    drawn = (generate_case(Random(seed), KINDS[seed % 2], accepts) for seed in range(8))
    starts = [evolve(each, budget=BruteForce(each).lowest_cost(each.radius)) for each in drawn]

    @settings(max_examples=40)
    @given(cases_near(starts))
    def holds(case):
        assert is_fair(case)
        assert build_problem(case).features <= {*accepts, "scenarios"}

    holds()


def test_a_staircase_shows_a_wrong_ratio_of_radii():
    accepts = {"client-radii"}
    plugin = faults.fault("evicts", faults.EvictsTooWidely, "outlier", factor=9, accepts=accepts)
    test = plugin_tests(plugin, catalog_with(plugin)[0], 1, 0, 20)[0]
    checks = {"radius-factor": checks_for(test.new_solver(), "outlier")["radius-factor"]}
    stairs = (each for each in test.generate_gadgets(Random(0)) if each.family == "staircase")
    failures = (run_case(test, checks, next(stairs))[1] for _ in range(200))
    assert next(filter(None, failures)).check == "radius-factor"


def test_hardness_on_a_triangle_worked_by_hand(catalog):
    # The optimum opens two sites and the LP one and a half. The rounding opens one, and reaches 3.
    assert hardness(asked(catalog, TRIANGLE)) == pytest.approx({"radius": 1, "budget": -1}, 1e-4)


def test_an_easier_case_does_not_displace_a_harder_one(catalog):
    hardest, easier = Hardest(), evolve(TRIANGLE, distances=[[1, 1, 2], [2, 1, 1], [1, 2, 1]])
    for case in (easier, TRIANGLE, easier):
        hardest.offer(asked(catalog, case))
    assert TRIANGLE in hardest.cases()
