"""`auto` under each standard, on its own cuts and trees, beside `exact`."""

import itertools
import os

import pytest
from regions import RULES, STANDARDS, held_to, two_stage

import stagecover
from stagecover.plugins.auto import aggregation
from stagecover.plugins.auto.master import problem as master
from stagecover.plugins.auto.standards import leaves, relaxation

CHOSEN = [
    *itertools.combinations(STANDARDS, 1),
    ("share", "tail"),
    ("share", "cover"),
    ("share", "capacity"),
    ("cover", "capacity", "tail"),
    STANDARDS,
]
FLAVOURS = ["plain", "free", "whole", "radii"]
CASES = [
    (seed, CHOSEN[seed % len(CHOSEN)], RULES[seed // 3 % 5], FLAVOURS[seed % 7 % 4])
    for seed in range(len(CHOSEN) * int(os.environ.get("STAGECOVER_SEEDS", "1")))
]


def region(seed, names, rule="none", flavour="plain", size=(14, 9, 3)):
    return held_to(two_stage(seed, rule, flavour, size), names, seed)


def solve_watched(problem, work_limit=120, **request):
    news = []
    result = stagecover.solve(problem, work_limit=work_limit, progress=news.append, **request)
    assert result.solver == "auto"
    return result, [each.bound for each in news if each.message == "searching"]


@pytest.fixture
def without_highs(monkeypatch):
    monkeypatch.setattr(leaves, "MOST_PAIRS", -1)
    monkeypatch.setattr(relaxation, "LEAST_PAIRS", 0)


@pytest.mark.parametrize(("seed", "names", "rule", "flavour"), CASES)
def test_no_bound_is_false(without_highs, seed, names, rule, flavour):
    problem = region(seed, names, rule, flavour)
    radius = 1.2 * problem.floor
    best = stagecover.solve(problem, radius=radius, solver="exact").tail_cost
    result, bounds = solve_watched(problem, radius=radius)
    assert max(bounds) <= best * (1 + 1e-6)
    assert result.tail_cost == pytest.approx(best)
    assert result.lower_bound >= 0.9 * best

    result, bounds = solve_watched(problem, 40, budget=best)
    assert max(bounds) <= radius
    if "share" in names:
        asked = {"budget": 0.8 * best, "radius": radius, "serve": "max"}
        most = stagecover.solve(problem, solver="exact", **asked).served
        result, bounds = solve_watched(problem, 40, **asked)
        assert result.served <= most * (1 + 1e-6)
        assert min(bounds) >= most * (1 - 1e-6)


@pytest.mark.parametrize("names", [("share",), ("capacity",), ("cover", "outages", "tail")])
def test_an_aggregated_search_keeps_to_the_truth(monkeypatch, names):
    problem = region(1, names, size=(60, 20, 3))
    radius = max(1.5 * problem.floor, 0.35)
    best = stagecover.solve(problem, radius=radius, solver="exact").tail_cost
    for name, value in {"SMALL_MODEL": 0, "LEAST_PAIRS": 0, "MOST_PAIRS": 500 // 2}.items():
        monkeypatch.setattr(master, name, value)
    sizes, aggregated = [], aggregation._aggregated
    monkeypatch.setattr(aggregation, "_aggregated", lambda *a: sizes.append(a[1]) or aggregated(*a))
    result, bounds = solve_watched(problem, 30, radius=radius)
    assert max(bounds) <= best * (1 + 1e-6) <= result.tail_cost * (1 + 2e-6)
    result, bounds = solve_watched(problem, 30, budget=4 * best)
    assert max(bounds) <= radius
    assert result.status in ("feasible", "optimal")
    assert 0 < min(sizes) < 60


@pytest.mark.parametrize("asked", [{}, {"serve": "max", "radius": 0.3}])
def test_a_work_limit_gives_one_plan_and_responses_repeat_it(asked):
    problem = region(2, STANDARDS, size=(50, 30, 4))
    one, two = (
        stagecover.solve(problem, budget=25, work_limit=40, threads=threads, **asked)
        for threads in (1, 2)
    )
    assert (one.stage1, one.stage2) == (two.stage1, two.stage2)
    for scenario, planned in zip(one.problem.scenarios, one.plan.stage2, strict=True):
        response = stagecover.respond(one, scenario)
        assert response.sites.tolist() == planned.tolist()


@pytest.mark.parametrize(
    ("name", "asked", "cost"),
    [
        ("virginia-cases", {"radius": 70, "tail": "10%"}, 113.8),
        ("virginia-cases", {"radius": 90, "cover": 2}, 157.657143),
        ("hurricanes", {"radius": 260}, 72.185714),
    ],
)
def test_the_costs_that_highs_proves_on_real_problems(shared, name, asked, cost):
    result = stagecover.solve(stagecover.load(shared / "problems" / name), work_limit=3000, **asked)
    assert (result.status, result.tail_cost) == ("optimal", pytest.approx(cost))
