"""`exact` and `auto` under every combination of standards, against enumeration in exact fractions.

The reference here shares no code with stagecover, and the problems go in by the front door.
"""

import math
import os
from fractions import Fraction
from itertools import product
from random import Random

import pandas as pd
import pytest
from standard_town import COMBINATIONS, RULES, SETS, SOLVERS, Town

import stagecover

SEEDS = range(int(os.environ.get("STAGECOVER_SEEDS", "1")))


@pytest.mark.filterwarnings("ignore::stagecover.InputWarning")
@pytest.mark.parametrize("chosen", COMBINATIONS, ids=lambda each: "+".join(sorted(each)))
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_three_questions_equal_enumeration(solver, chosen):
    names = list(RULES)
    if solver == "auto" and len(SEEDS) == 1:  # To be quick, the rules take turns.
        names = [names[COMBINATIONS.index(chosen) % len(names)]]
    for seed, name in product(SEEDS, names):
        rules, allows = RULES[name]
        rng = Random(f"{sorted(chosen)} {name} {seed}")
        town = Town(rng, chosen, allows, SOLVERS[solver])
        costs = {radius: town.lowest(radius, town.share) for radius in town.radii}
        possible = [radius for radius in town.radii if costs[radius] < math.inf]
        if not possible:
            assert town.solve(rules, budget=1e20).status == "infeasible"
            continue
        radius = rng.choice(possible[:3])
        result = town.solve(rules, radius=radius)
        assert (result.status, result.tail_cost) == ("optimal", pytest.approx(float(costs[radius])))
        town.check(result, radius, town.share)

        budget = costs[radius] * rng.choice([1, 1, Fraction(9, 10)])
        best = min((r for r in possible if costs[r] <= budget * (1 + 1e-9)), default=None)
        result = town.solve(rules, budget=float(budget))
        assert (result.status, result.radius) == ("infeasible" if best is None else "optimal", best)
        if best is not None:
            town.check(result, best, town.share)

        if "serve" in chosen:
            shares = {town.served(at, sites, radius)[0] for at in range(3) for sites in SETS}
            most = max(s for s in {0, *shares} if town.lowest(radius, s) <= budget * (1 + 1e-9))
            result = town.solve(rules, budget=float(budget), radius=radius, serve="max")
            assert (result.status, result.served) == (
                "optimal",
                pytest.approx(float(most), abs=0, rel=2e-6),
            )
            assert result.upper_bound >= most * (1 - 1e-6)
            assert result.radius <= radius


@pytest.mark.parametrize(
    ("name", "request_", "cost"),
    [
        ("virginia-cases", {"radius": 70, "tail": "10%"}, 113.8),
        ("hurricanes", {"radius": 260}, 72.185714),
    ],
)
def test_the_proved_costs_of_real_problems(shared, name, request_, cost):
    result = stagecover.solve(
        stagecover.load(shared / "problems" / name), solver="exact", **request_
    )
    assert (result.status, result.tail_cost) == ("optimal", pytest.approx(cost))


def test_spopt_s_maximal_covering_and_capacitated_covering_of_san_francisco(shared):
    """Its tests publish the 21 clients left out. The other figures are from running spopt 0.7."""
    folder = shared / "data" / "san-francisco-as-published"
    problem = stagecover.load(
        clients=next(folder.glob("SF_demand*")),
        sites=pd.read_csv(next(folder.glob("SF_store*"))).assign(room=100_000),
        distances=next(folder.glob("SF_network*")),
        columns={"id": "NAME", "client": "DestinationName", "site": "name"},
    )
    asked = {"radius": 5000, "demand": "POP2000", "solver": "exact"}
    most = stagecover.solve(problem, budget=4, serve="max", **asked)
    assert (most.status, most.served) == ("optimal", pytest.approx(875_247 / 955_113))
    assert (problem.nearest(most.plan.stage1, problem.demand)[1] > 5000).sum() == 21
    assert stagecover.solve(problem, capacity="room", **asked).expected_cost == 11


@pytest.mark.parametrize(
    ("radius", "room", "opened"),
    [(8, [5, 15], ("1",)), (8, [15, 5], ("0", "1")), (7, [8, 8], ("0", "1")), (1, [5, 15], None)],
)
def test_spopt_s_published_capacitated_covers(radius, room, opened):
    """The cases of its test_clscp-so.py, on the distances of its seeded lattice."""
    lattice = [
        [12.603, 3.936],
        [13.101, 4.4339],
        [6.9095, 4.2425],
        [2.982, 7.8458],
        [7.5003, 6.3281],
    ]
    clients, sites = {"id": range(5), "need": range(1, 6)}, {"id": [0, 1], "room": room}
    problem = stagecover.load(clients=clients, sites=sites, distances=lattice)
    assert stagecover.solve(problem, radius=radius, demand="need", capacity="room").stage1 == opened


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_own_plan_costs_what_enumeration_says_under_every_standard(solver):
    for seed, chosen in enumerate(COMBINATIONS):
        town = Town(rng := Random(seed), chosen, None, SOLVERS[solver])
        now = rng.choice(SETS)
        cost = town.price(now) + town.risk(town.recourse(now, 5, town.share))
        result = town.solve([], radius=5, stage1=sorted(now))
        expected = (
            ("infeasible", None) if cost == math.inf else ("optimal", pytest.approx(float(cost)))
        )
        assert (result.status, result.tail_cost) == expected, seed
