"""What a certificate certifies, against enumeration."""

import math
import os
from random import Random

import pytest
from plain_problems import both, free, knapsacks, laminar, partition, plain
from standard_town import COMBINATIONS, RULES, SOLVERS, Town

import stagecover

pytestmark = pytest.mark.filterwarnings("ignore::stagecover.InputWarning")
SEEDS = int(os.environ.get("STAGECOVER_SEEDS", "1"))


@pytest.fixture
def file(tmp_path):
    return tmp_path / "certificate.json"


def certified(result, file):
    check = stagecover.check(result, file)
    assert check.holds, check.reason
    assert check.bound == result.certified_bound
    return math.inf if check.infeasible else check.bound


@pytest.mark.parametrize("kind", ["two-stage", "outlier"])
@pytest.mark.parametrize("constraint", [free, laminar, both(partition, knapsacks)])
def test_the_optimum_of_a_plain_problem_is_certified(kind, constraint, file):
    for seed in range(5 * SEEDS):
        case = plain(seed, constraint, varied=seed % 2)
        problem, radius = case.problem(kind), Random(seed).choice(case.candidates)
        asked = {"certificate": file, "work_limit": 300}
        cost = case.optimum(kind, radius)
        found = certified(stagecover.solve(problem, radius=radius, **asked), file)
        assert cost * (1 - 2e-6) <= found <= cost * (1 + 1e-9)
        budget = min(cost, 1e12) * 0.9
        radii = (r for r in case.candidates if case.optimum(kind, r) <= budget * (1 + 1e-9))
        best = next(radii, math.inf)
        found = certified(stagecover.solve(problem, budget=budget, **asked), file)
        assert best * (1 - 2e-6) <= found <= best


@pytest.mark.parametrize("chosen", COMBINATIONS[1::3], ids=lambda each: "+".join(sorted(each)))
def test_the_optimum_under_a_standard_is_certified(chosen, file, monkeypatch):
    monkeypatch.setattr("stagecover.plugins.auto.dual.bound.NODES_BEFORE_HIGHS", 10**9)
    for seed in range(SEEDS):
        rules, allows = list(RULES.values())[(COMBINATIONS.index(chosen) // 3 + seed) % 3]
        town = Town(Random(f"{sorted(chosen)} {seed}"), chosen, allows, SOLVERS["auto"])
        costs = {radius: town.lowest(radius, town.share) for radius in town.radii}
        radius = next((r for r in town.radii if costs[r] < math.inf), town.radii[-1])
        cost = float(costs[radius])
        # Under capacities HiGHS may have the last word, and it leaves no evidence.
        share = 0 if "capacity" in chosen else 1 - 2e-6
        found = certified(town.solve(rules, radius=radius, certificate=file), file)
        assert found <= cost * (1 + 1e-9)
        assert not share or found >= share * cost
        if 0 < cost < math.inf:
            result = town.solve(rules, radius=radius, budget=0.9 * cost, certificate=file)
            assert result.status == "infeasible"
            assert certified(result, file) == math.inf or not share
        if town.share and cost < math.inf:
            result = town.solve(rules, radius=radius, budget=cost, serve="max", certificate=file)
            assert result.served * (1 - 1e-9) <= certified(result, file) <= 1


@pytest.mark.parametrize("solver", ["exact", "correlated-rounding"])
def test_another_solver_gets_the_evidence_of_the_default_one(solver, file):
    case = plain(3)
    budget = case.optimum("two-stage", radius := case.candidates[len(case.candidates) // 2])
    best = min(r for r in case.candidates if case.optimum("two-stage", r) <= budget)
    result = stagecover.solve(
        case.problem("two-stage"), budget=budget, solver=solver, certificate=file
    )
    assert 0 < best <= radius
    assert certified(result, file) == pytest.approx(best)


def test_a_step_with_no_evidence_leaves_the_weaker_bound_and_says_both(file):
    """Only a function says that the two cheap sites may not both open."""
    problem = stagecover.load(
        clients={"id": ["a", "b"], "x": [0, 9], "y": [0, 0]},
        sites={"id": ["p", "q"], "x": [0, 9], "y": [0, 0], "cost": [1, 1]},
        inflation=5,
    )
    alone = stagecover.Matroid(lambda chosen: len(chosen) <= 1)
    result = stagecover.solve(problem, radius=1, constraints=[alone], certificate=file)
    assert (result.lower_bound, certified(result, file)) == pytest.approx((6, 2), rel=2e-6)
    assert "costs below 2. The solver claims 6, but left no evidence" in result.notes[-1]


def test_the_sites_that_a_planner_requires_and_forbids_count(file):
    problem = stagecover.load(
        clients={"id": ["a", "b"], "x": [0, 9], "y": [0, 0]},
        sites={"id": list("pqrs"), "x": [0, 9, 9, 5], "y": [0] * 4, "cost": [1, 1, 3, 7]},
    )
    choices = {"require": {"id": "s"}, "forbid": {"id": "q"}, "certificate": file}
    assert certified(stagecover.solve(problem, radius=1, **choices), file) == pytest.approx(11)
    assert certified(stagecover.solve(problem, budget=10, **choices), file) == pytest.approx(4)
    assert certified(stagecover.solve(problem, budget=6, **choices), file) == math.inf


def test_evidence_that_does_not_fit_in_memory_gives_way_to_a_weaker_bound(file, monkeypatch):
    problem = plain(0, free).problem("two-stage")
    asked = {"radius": problem.widest_radius, "certificate": file, "work_limit": 300}
    assert certified(stagecover.solve(problem, memory_limit="20GB", **asked), file) > 0
    monkeypatch.setattr("stagecover.certificates.program.PAIR_BYTES", 1e8)
    result = stagecover.solve(problem, memory_limit="1MB", **asked)
    assert result.status == "optimal"
    assert certified(result, file) == 0
    assert any("leaves out stronger evidence" in note for note in result.notes)
