"""Cases with a planted plan: the plan holds, and faults that show only at size are caught."""

import math
from itertools import combinations, count
from random import Random

import numpy as np
import planted_faults as faults
import pytest
from attrs import evolve

from stagecover.core.guarantee import ACCEPTABLE
from stagecover.testing import counterexamples, replay, verify
from stagecover.testing.brute_force import BruteForce, at_most, independent
from stagecover.testing.cases.conversion import build_problem
from stagecover.testing.cases.generator import generate_case
from stagecover.testing.cases.large import ROADS, copies_of, mixture_with, rigid_islands
from stagecover.testing.cases.model import Case, CaseMatroid, relabelled
from stagecover.testing.cases.near_misses import moved_out
from stagecover.testing.planted import PlantedPlan


def small(seed):
    return generate_case(Random(seed), "two-stage" if seed % 3 else "outlier", set(ACCEPTABLE), 2)


def is_metric(case):
    d = np.array(case.distances)
    between_clients = (d[:, None, :] + d[None, :, :]).min(axis=2)
    return (d <= (between_clients[:, :, None] + d[None]).min(axis=1) * (1 + 1e-12)).all()


@pytest.fixture
def mostly_large(monkeypatch):
    monkeypatch.setattr(counterexamples, "LARGE", 0.7)
    monkeypatch.setattr(counterexamples, "CLIMBING", 0)


def test_the_planted_plan_holds_by_cores_own_rules_in_a_metric():
    cases = [mixture_with(Random(seed), small(seed), 16, seed % 2) for seed in range(18)]
    assert {case.family for case in cases} == ROADS.keys()
    for case in cases:
        case = relabelled(case, Random(0))
        problem = build_problem(case)
        assert len(problem.clients) >= 16
        assert is_metric(case)
        assert is_metric(moved_out(case, range(0, len(case.costs), 2), 0.01))
        assert problem.rules.allows(case.planted)
        assert PlantedPlan(case).lowest_cost(case.radius) == pytest.approx(case.budget)
        for scenario, planned in zip(problem.scenarios, case.scenarios, strict=True):
            sites = np.array(sorted({*case.planted, *planned.planted, *case.existing}), dtype=int)
            assert at_most(problem.service.least_radius(scenario, sites), case.radius)


def test_one_copy_has_the_optimum_as_its_planted_plan():
    for case in map(small, range(12)):
        planted = PlantedPlan(copies_of(Random(0), case, 1)).lowest_cost(case.radius)
        assert planted == pytest.approx(BruteForce(case).lowest_cost(case.radius))


def test_no_radius_lowers_the_cost_of_a_rigid_island():
    for seed in range(6):
        rng = Random(seed)
        parts = (generate_case(rng, "two-stage" if seed % 2 else "outlier", set()) for _ in count())
        case = rigid_islands(rng, parts, 1)
        assert 0 < case.budget == pytest.approx(BruteForce(case).lowest_cost(100 * case.radius))


def test_augmenting_paths_find_the_minimum_cut():
    rng = Random(0)
    for _ in range(300):
        capacities = rng.choices([0, 0.1, 1, 2, 3, 7e9, None], [1, 3, 3, 3, 3, 1, 1], k=5)
        case = Case(distances=[], costs=[1] * 5, capacities=capacities)
        clients = [
            (rng.getrandbits(5) & rng.getrandbits(5), rng.choice([0.3, 1, 2])) for _ in "1234567"
        ]
        flow = PlantedPlan(case).largest_flow(clients)
        assert math.isclose(flow, BruteForce(case).largest_flow(clients), rel_tol=1e-15)


def test_independence_agrees_with_halls_condition_and_with_sums_mod_2():
    rng = Random(0)
    for _ in range(200):
        labels = [rng.sample(range(5), rng.randint(1, 3)) for _ in range(rng.randint(2, 5))]
        parts = [part for n in range(len(labels)) for part in combinations(labels, n + 1)]
        hall = all(len(set().union(*part)) >= len(part) for part in parts)
        odd = all((np.bincount(np.concatenate(part)) % 2).any() for part in parts)
        assert independent(CaseMatroid("transversal", labels), range(len(labels))) == hall
        assert independent(CaseMatroid("binary", labels), range(len(labels))) == odd


@pytest.mark.usefixtures("mostly_large")
def test_a_fault_from_12_clients_up_is_shrunk_to_12_and_replays(tmp_path):
    plugin = faults.fault("wrong-from-12", faults.from_size(12, faults.AlwaysInfeasible))
    (verdict,) = verify(plugin, examples=2, checks=["infeasible"], failures=tmp_path).verdicts
    assert (verdict.failure.check, len(verdict.failure.case.distances)) == ("infeasible", 12)
    assert replay(verdict.failure.file, plugin).verdicts[0].failure.check == "infeasible"
    assert replay(verdict.failure.file, evolve(plugin, factory=faults.CorrelatedRounding))


@pytest.mark.usefixtures("mostly_large")
def test_a_fault_from_100_clients_up_is_caught_and_printed_briefly(monkeypatch):
    monkeypatch.setattr(counterexamples, "SHRINKING_SECONDS", 0)
    plugin = faults.fault("wrong-from-100", faults.from_size(100, faults.AlwaysInfeasible))
    (verdict,) = verify(plugin, examples=6, checks=["infeasible"], failures=None).verdicts
    assert verdict.most_clients >= 100
    assert f"clients: {len(verdict.failure.case.distances)}" in str(verdict)
    assert len(str(verdict)) < 400


@pytest.mark.usefixtures("mostly_large")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("wrong", "check"),
    [(faults.NeedsAHairMore, "infeasible"), (faults.OverspendsByAHair, "budget")],
)
def test_a_budget_that_is_a_hair_off_from_50_clients_up_is_caught(wrong, check, seed, monkeypatch):
    monkeypatch.setattr(counterexamples, "SHRINKING_SECONDS", 0)
    plugin = faults.fault("hair-off", faults.from_size(50, wrong))
    (verdict,) = verify(plugin, examples=5, seed=seed, checks=[check], failures=None).verdicts
    assert verdict.failure.check == check


@pytest.mark.usefixtures("mostly_large")
def test_an_approximation_may_not_give_up_where_the_budget_is_ample(monkeypatch):
    monkeypatch.setattr(counterexamples, "SHRINKING_SECONDS", 0)
    plugin = faults.fault("small-only", faults.from_size(12, faults.GivesUp))
    (verdict,) = verify(plugin, examples=2, checks=["budget"], failures=None).verdicts
    assert verdict.failure.check == "answers"
    assert "it gave up, though a plan costs half of that" in verdict.failure.message


@pytest.mark.usefixtures("mostly_large")
@pytest.mark.parametrize(
    ("large", "seconds", "exhaustive"), [(faults.GivesUp, 20, True), (faults.NeverEnds, 0.6, False)]
)
def test_a_large_case_that_is_too_hard_is_no_failure_and_is_counted(large, seconds, exhaustive):
    plugin = faults.fault("small-only", faults.from_size(12, large), exhaustive=exhaustive)
    found = verify(plugin, examples=2, checks=["budget"], time_limit=seconds, failures=None)
    assert found, found
    assert (found.verdicts[0].undecided, found.verdicts[0].most_clients < 12) == (1, True)


@pytest.mark.usefixtures("mostly_large")
def test_an_exhaustive_solver_is_spared_the_largest_cases():
    plugin = faults.fault("exhaustive", faults.from_size(100, faults.Raises), exhaustive=True)
    found = verify(plugin, examples=6, checks=["budget"], failures=None)
    assert found, found
    assert 50 <= found.verdicts[0].most_clients < 100


@pytest.mark.parametrize(("name", "seed"), [("auto", 1), ("exact", 2), ("outlier-reduction", 0)])
@pytest.mark.usefixtures("mostly_large")
def test_a_sound_plugin_passes_a_large_case(name, seed):
    found = verify(name, examples=2, seed=seed, failures=None)
    assert found, found
    assert all(verdict.most_clients >= 12 for verdict in found.verdicts)
