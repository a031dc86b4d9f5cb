"""Presolve, cuts and the ledger, each against every plan of a tiny region."""

import itertools
import math

import numpy as np
import pytest
from attrs import evolve
from regions import STANDARDS, held_to, two_stage

from stagecover.core.setcover.model import CoverBuilder
from stagecover.plugins.auto.standards.hall import Point, broken_rows
from stagecover.plugins.auto.standards.ledger import GIVEN, OFF, Ledger
from stagecover.plugins.auto.standards.repair import install
from stagecover.plugins.auto.standards.rows import formulate

SITES = 5
SETS = np.array(list(itertools.product([False, True], repeat=SITES)))
COMBINATIONS = [each for size in (1, 2, 5) for each in itertools.combinations(STANDARDS, size)]


def formulated(seed, names):
    flavour = ["plain", "free", "whole"][seed % 3]
    problem = held_to(two_stage(seed, "none", flavour, (9, SITES, 2)), names, seed)
    # Some sites are cheaper later, so that the rule on prices has both outcomes.
    scenarios = [evolve(each, cost_factor=0.3 + at) for at, each in enumerate(problem.scenarios)]
    builder = CoverBuilder.of(problem := evolve(problem, scenarios=scenarios))
    radius = min(problem.floor, 1) * (1 + 0.2 * (seed % 4))
    return formulate(builder, problem.service, radius, builder.free, bool)


def lost(model, on):
    ledger = Ledger.empty(model, 0)
    install(ledger, np.where(on, GIVEN, OFF))
    return ledger.scenarios["lost"]


def lowest(form, prices, serves, allowed):
    """The cost of the best plan. `serves[scenario]` says which of `SETS` serve it."""
    costs, place = [], 2 ** np.arange(SITES)[::-1]
    for now in SETS[~(SETS & ~allowed).any(axis=1)]:
        later = [
            np.where(SETS, price, 0).sum(axis=1)[met[(SETS | now) @ place]].min(initial=math.inf)
            for price, met in zip(prices, serves, strict=True)
        ]
        if max(later) < math.inf:
            costs.append(form.cover.site_cost[now].sum() + form.risk.of(later))
    return min(costs, default=math.inf)


@pytest.mark.parametrize("names", COMBINATIONS, ids="+".join)
def test_presolve_keeps_the_optimum_and_the_ledger_agrees_with_core(names):
    for seed in range(4):
        form = formulated(seed, names)
        model, scenarios, sites = form.model, form.builder.scenarios, form.builder.problem.sites
        needs = [form.service.requirement(each, form.radius) for each in scenarios]
        truth = [np.array([n.met(np.flatnonzero(s | sites.existing)) for s in SETS]) for n in needs]
        whole = lowest(form, [each.prices(sites) for each in scenarios], truth, SETS[-1])

        kept = np.array(
            [lost(model, (s | sites.existing)[model.site]) <= model.spare for s in SETS]
        ).T
        assert not (kept & ~np.array(truth)).any()
        prices = np.full((len(scenarios), SITES), math.inf)
        prices[model.scenario, model.site] = model.price
        assert lowest(form, prices, kept, form.cover.live_sites) == pytest.approx(whole)


@pytest.mark.parametrize("names", [("share",), ("capacity",), ("share", "cover"), STANDARDS[:3]])
def test_no_cut_removes_a_plan(names):
    count = 0
    for seed in range(4):
        model, random = formulated(seed, names).model, np.random.default_rng(seed)
        rows = len(model.weight)
        unserved = random.random(rows) ** 3 * ("share" in names)
        point = Point(random.random(len(model.site)) ** (1 + seed % 2), unserved)
        cuts = broken_rows(model, point, random)
        assert (cuts.slots @ point.on + cuts.shortfalls @ unserved < cuts.sides).all()
        scenario = model.row_scenario[cuts.sets.indices[cuts.sets.indptr[:-1]]]
        for sites in SETS:
            ledger = Ledger.empty(model, 0)
            install(ledger, np.where(on := sites[model.site], GIVEN, OFF))
            met = (ledger.scenarios["lost"] <= model.spare)[scenario]
            sums = cuts.slots @ on + cuts.shortfalls @ (ledger.rows["lack"] / model.weight)
            assert (sums >= cuts.sides)[met].all()
            count += met.sum()
    assert count > 20


@pytest.mark.parametrize("names", [("share", "cover"), ("share", "capacity"), STANDARDS[:3]])
def test_the_ledger_follows_any_run_of_changes(names):
    builder = CoverBuilder.of(problem := held_to(two_stage(0, size=(40, 25, 2)), names, 0))
    model = formulate(builder, problem.service, 0.45, builder.free, bool).model
    ledger, random = Ledger.empty(model, 0), np.random.default_rng(0)
    for _ in range(15):
        sites = random.random(25) < random.random()
        install(ledger, np.where(sites[model.site], GIVEN, OFF))
        for each, missing in zip(builder.scenarios, ledger.scenarios["lost"], strict=True):
            need = problem.service.requirement(each, 0.45)
            assert missing == pytest.approx(
                need.total - need.served(np.flatnonzero(sites)), abs=1e-9
            )
