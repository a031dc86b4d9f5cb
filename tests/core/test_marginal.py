"""What is lost without each site, against plans with that site taken out."""

import math
from random import Random

import numpy as np
import pytest
from enumeration import line
from standard_town import COMBINATIONS, RULES, SOLVERS, Town

import stagecover
from stagecover.core.summary import Summary


def test_the_figures_of_a_plan_that_can_be_worked_out_by_hand():
    (row,) = (
        stagecover.solve(line().problem(), radius=1, solver="exact")
        .tables()["sites"]
        .query("stage == 'now'")
        .itertuples()
    )
    assert (row.clients_relying, row.radius_without, row.cost_without_estimate) == (1, 21, 1)
    assert not isinstance(row.substitute, str)


def test_an_estimate_is_never_below_the_true_cost_and_is_mostly_equal():
    errors = []
    for seed, chosen in enumerate(COMBINATIONS * 3):
        rules, allows = RULES["quota" if seed % 4 == 0 else "free"]
        town = Town(Random(seed), chosen, allows, SOLVERS["exact"])
        if max(town.costs) > 99 or (result := town.solve(rules, radius=5)).plan is None:
            continue
        now, radius = frozenset(map(int, result.stage1)), result.radius

        def change(sites, town=town, radius=radius, result=result):
            later = town.risk(town.recourse(sites, radius, town.share))
            return float(town.price(sites) + later) - result.tail_cost

        for site, worth in Summary(result, result.plan).worth.items():
            if site in town.existing:
                continue
            errors.append(worth.cost - change(now - {site}))
            if worth.substitute >= 0:
                assert allows(now - town.existing - {site} | {worth.substitute})
                errors.append(worth.swap_cost - change(now - {site} | {worth.substitute}))
            if not chosen - {"outages", "tail"}:
                farthest = max(
                    min(
                        (town.distances[c][s] / town.own[c] for s in sites - {site} - down),
                        default=math.inf,
                    )
                    for event, down, later in zip(
                        town.events, town.down, result.stage2.values(), strict=True
                    )
                    for sites in [now | set(map(int, later))]
                    for c in event
                )
                assert worth.radius == pytest.approx(farthest)
    assert len(errors) > 100
    assert min(errors) > -1e-6
    assert np.mean(np.abs(errors) < 1e-6) > 0.7


def test_without_a_site_its_clients_pay_their_penalties():
    towns = {"id": list("abc"), "x": [0, 1, 2], "y": [0, 0, 0], "penalty": [9, 8, 7]}
    result = stagecover.outliers(stagecover.load(clients=towns), radius=1, solver="exact")
    worth = Summary(result, result.plan).worth[1]
    assert (worth.cost, worth.substitute, worth.swap_cost) == (23, 0, 7)


def test_the_client_that_sets_the_radius_is_named_and_money_helps_only_above_the_floor():
    poor, rich = (stagecover.solve(line().problem(), budget=b, solver="exact") for b in (2, 9))
    assert poor.limiting.startswith("The radius is set by c0, 11 distance units from s1")
    assert "money" not in poor.limiting
    assert rich.limiting.endswith("More money would not help: no candidate site is nearer.")
