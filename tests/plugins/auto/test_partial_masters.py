"""Row and column generation, on small problems with the thresholds forced low."""

import itertools

import numpy as np
import pytest
from regions import RULES, two_stage, with_outliers

import stagecover
from stagecover.core import OutlierProblem, Scenario, TwoStageProblem
from stagecover.core.distances import Coordinates, Network
from stagecover.core.model.places import Clients, Sites
from stagecover.testing import verify

PATHS = ("rows", "rows and columns", "short of memory")
FLAVOURS = itertools.cycle(["plain", "radii", "free", "whole", "tangled", "free", "radii"])
CASES = [
    (seed, make, rule, next(FLAVOURS), PATHS[seed % 3])
    for seed, (make, rule) in enumerate(itertools.product([two_stage, with_outliers], RULES))
    if (make, rule) != (two_stage, "graphic")
]


def check(problem, best, path, **request):
    """No bound along the way passes the optimum. With memory to spare, it is reached."""
    news = []
    work = 60 if path == "short of memory" else 3000
    result = stagecover.solve(problem, work_limit=work, progress=news.append, **request)
    assert max(each.bound or 0 for each in news) <= best * (1 + 1e-6) <= result.value * (1 + 2e-6)
    if path != "short of memory":
        assert (result.status, result.value) == ("optimal", pytest.approx(best))
    return result


@pytest.mark.parametrize("path", PATHS)
def test_it_keeps_its_guarantee_against_brute_force(path, lower_thresholds):
    lower_thresholds(path)
    assert verify("auto", examples=4, failures=None)


@pytest.mark.parametrize(("seed", "make", "rule", "flavour", "path"), CASES)
def test_it_agrees_with_the_integer_program(seed, make, rule, flavour, path, lower_thresholds):
    problem, budget = make(seed, rule, flavour), 24 if flavour == "whole" else 11
    radius = max(1.1 * problem.floor, 0.2)
    smallest = stagecover.solve(problem, budget=budget, solver="exact").radius
    cheapest = stagecover.solve(problem, radius=radius, solver="exact").expected_cost
    lower_thresholds(path)
    result = check(make(seed, rule, flavour), smallest, path, budget=budget)
    check(make(seed, rule, flavour), cheapest, path, radius=radius)
    if problem.scenarios:
        assert stagecover.evaluate(result, problem.scenarios).stage2 == result.stage2


def on_a_map(seed, kind, count=70):
    random = np.random.default_rng(seed)
    points, nodes = random.random((count, 2)), np.arange(count)
    tails, heads = np.tile(nodes, 3), np.append(np.roll(nodes, 1), random.choice(nodes, 2 * count))
    distances = Coordinates(points, points)
    if kind != "coordinates":
        distances = Network(
            node_count=count, tails=tails, heads=heads, lengths=random.random(3 * count),
            client_nodes=nodes, site_nodes=nodes, directed=kind == "one-way",
        )  # fmt: skip
    return TwoStageProblem(Clients(nodes), Sites(nodes), distances, [Scenario("all", nodes)])


@pytest.mark.parametrize("path", PATHS[:2])
@pytest.mark.parametrize("kind", ["coordinates", "two-way", "one-way"])
def test_the_best_three_centres_are_those_of_enumeration(kind, path, lower_thresholds):
    everyone = np.arange(70)
    pairs = on_a_map(1, kind).distances.within(np.full(70, np.inf), everyone)
    table = pairs.distances.reshape(70, 70)
    triples = np.array(list(itertools.combinations(everyone, 3)))
    best = table[:, triples].min(axis=2).max(axis=0).min()
    lower_thresholds(path)
    check(on_a_map(1, kind), best, path, budget=3)


@pytest.mark.parametrize("seed", range(2))
def test_branching_on_clusters_proves_the_integer_programs_radius(seed, lower_thresholds):
    best = stagecover.solve(on_a_map(seed, "coordinates", 160), budget=7, solver="exact").radius
    lower_thresholds("rows and columns")
    check(on_a_map(seed, "coordinates", 160), best, "rows and columns", budget=7)


@pytest.mark.parametrize("goal", [{"budget": 6}, {"radius": 0.45}])
@pytest.mark.parametrize("kind", ["coordinates", "one-way"])
def test_an_aggregated_outlier_problem_keeps_a_true_bound(kind, goal, lower_thresholds):
    def problem():
        places = on_a_map(2, kind, 80)
        clients = Clients(range(80), penalty=np.random.default_rng(0).random(80) / 4)
        return OutlierProblem(clients, places.sites, places.distances)

    best = stagecover.solve(problem(), solver="exact", **goal).value
    lower_thresholds("aggregated")
    result = stagecover.solve(problem(), work_limit=60, **goal)
    assert result.lower_bound <= best * (1 + 1e-6) <= result.value * (1 + 2e-6)
    assert result.value < 2 * best
    assert (result.lower_bound > 0) == (kind == "coordinates"), "only a metric proves the slack"
