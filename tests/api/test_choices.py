"""`stage1`, `require` and `forbid`, against enumeration."""

import json
import math
import random

import pytest
from enumeration import line
from plain_problems import KNAPSACKS, MATROIDS, plain, subsets
from towns import LOOSE, towns, two_towns

import stagecover
from stagecover import InputError
from stagecover.core import Scenario

RULES = [*MATROIDS, *KNAPSACKS[2:]]


def chosen(seed):
    """A small problem, some choices, and the same problem as enumeration should see it."""
    case, rng = plain(seed, RULES[seed % len(RULES)], most_sites=5), random.Random(seed)
    now = rng.choice(case.openings) - case.existing
    banned = {s for s in set(case.sites) - now - case.existing if rng.random() < 0.3}
    fixed = seed % 3 == 0
    choices = {"stage1" if fixed else "require": sorted(now), "forbid": sorted(banned)}
    problem = {kind: case.problem(kind) for kind in ("two-stage", "outlier")}
    case.distance = [
        [math.inf if s in banned else d for s, d in enumerate(r)] for r in case.distance
    ]
    case.openings = [
        each
        for each in case.openings
        if (each - case.existing == now if fixed else each >= now and not each & banned)
    ]
    return case, problem, choices, now, banned


@pytest.mark.parametrize("kind", ["two-stage", "outlier"])
@pytest.mark.parametrize("solver", ["exact", "auto"])
def test_the_optimum_is_that_of_the_plans_that_keep_to_the_choices(kind, solver):
    for seed in range(27):
        case, problem, choices, now, banned = chosen(seed)
        options = {"solver": solver, "work_limit": 200, **choices}
        costs = {radius: case.optimum(kind, radius) for radius in case.candidates}
        radius = random.Random(seed).choice(case.candidates)
        result = stagecover.solve(problem[kind], radius=radius, **options)
        if math.isinf(costs[radius]):
            assert result.status == "infeasible", seed
            continue
        assert (result.status, result.tail_cost) == ("optimal", pytest.approx(costs[radius])), seed
        opened = {int(s) for ids in (result.stage1, *(result.stage2 or {}).values()) for s in ids}
        assert now <= set(map(int, result.stage1))
        assert not opened & banned
        least = min(r for r, cost in costs.items() if cost <= costs[radius] * (1 + 1e-9))
        result = stagecover.solve(problem[kind], budget=costs[radius], **options)
        assert (result.status, result.radius) == ("optimal", pytest.approx(least)), seed


@pytest.mark.parametrize("solver", ["correlated-rounding", "outlier-reduction"])
def test_an_approximation_keeps_its_factor_and_its_proofs(solver):
    for seed in range(0, 180, len(RULES)):
        case, problem, choices, now, _ = chosen(seed)
        case.openings = [each | case.existing for each in subsets(case.sites) if each >= now]
        choices = {"require": sorted(now), "forbid": choices["forbid"]}
        if math.isinf(budget := case.optimum("two-stage", radius := case.candidates[-1])):
            continue
        result = stagecover.solve(problem["two-stage"], budget=budget, solver=solver, **choices)
        assert result.lower_bound <= radius * (1 + 1e-9)
        assert result.radius <= result.guarantee * radius * (1 + 1e-9)
        assert result.expected_cost <= budget * (1 + 1e-9)
        assert now <= set(map(int, result.stage1))


def test_a_saved_plan_keeps_its_choices_and_never_responds_with_a_forbidden_site(tmp_path):
    problem = towns(Scenario("west", [0, 1, 2]))
    result = stagecover.solve(problem, radius=7, require="id=h", forbid=["e", "f"], solver="exact")
    stagecover.save(result, tmp_path)
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 2
    assert stagecover.load_plan(tmp_path).to_dict() == result.to_dict()
    assert set(stagecover.respond(tmp_path, ["e", "f"]).open) <= {"d", "g"}
    assert "no plan with your choices of sites" in result.proof
    stages = result.tables()["sites"].set_index("id")["stage"]
    assert (stages["h"], stages["e"]) == ("now", "forbidden")


@pytest.mark.parametrize("solver", ["outlier-reduction", "auto"])
def test_a_learnt_plan_pays_for_a_required_site(solver):
    result = stagecover.learn(
        towns(), two_towns, budget=14, require=["h"], forbid=["a"], solver=solver, **LOOSE
    )
    assert "h" in result.stage1
    assert result.plan.stage1_cost == 2 * len(result.stage1)
    assert "a" not in {s for ids in (result.stage1, *result.stage2.values()) for s in ids}


def test_an_own_plan_is_set_beside_the_best(tmp_path):
    study = stagecover.compare(line().problem(), radius=1, stage1=["s1", "s2"], solvers="exact")
    assert (study.own.expected_cost, study.best.expected_cost, study.gain) == (7, 5, 2)
    assert (study.add, study.drop) == (("s0",), ("s1", "s2"))
    assert "Adding 1 site and dropping 2 costs 2 less (28.6%)" in repr(study)
    assert study.save(tmp_path) == study.save(tmp_path)


def test_at_an_equal_radius_the_cheaper_plan_is_the_better():
    study = stagecover.compare(line().problem(), budget=9, stage1=["s1", "s2"], work_limit=99)
    assert (study.gain, study.own.expected_cost, study.best.expected_cost) == (0, 7, 5)
    assert "costs 2 less, for the same radius" in repr(study)


def test_nothing_need_change_if_the_own_plan_is_among_the_best():
    study = stagecover.compare(towns(), radius=40, stage1=["c"])
    assert (study.gain, study.add, study.drop, study.best.status) == (0, (), (), "optimal")
    assert study.best.to_dict()["choices"] is None


def test_every_policy_pays_for_a_required_site():
    rows = stagecover.compare_policies(
        line().problem(), radius=1, require=["s1"], work_limit=99
    ).rows()
    assert [row["expected_cost"] for row in rows] == [5.5, 6.5, 6, 5]


@pytest.fixture
def town(tmp_path):
    (tmp_path / "clients.csv").write_text("id,x,y\n1,0,0\n2,9,0\n")
    sites = "id,x,y,type,zip\n01,0,0,Clinic,07\n02,9,0,clinic,8\n03,5,0,depot,9\n"
    (tmp_path / "sites.csv").write_text(sites)
    (tmp_path / "own.csv").write_text("site\n03\n01\n02\n")
    return tmp_path


@pytest.mark.parametrize(
    "require", ["TYPE=clinic", {"zip": [7, 8]}, ["01", "id=02"], {"type": "Clinic"}]
)
def test_sites_are_named_as_a_planner_would_write_them(town, require):
    result = stagecover.solve(stagecover.load(town), radius=9, require=require, solver="exact")
    assert result.stage1 == ("01", "02")


def test_a_row_of_an_own_plan_with_no_site_is_not_dropped_in_silence(town):
    (town / "own.csv").write_text("site,name\n03,Depot\n,Annexe\n")
    with pytest.warns(stagecover.InputWarning, match="row 3, column 'site' names no site"):
        stagecover.solve(stagecover.load(town), radius=9, stage1=town / "own.csv", solver="exact")


def test_a_plan_s_own_table_of_sites_is_read_as_that_plan(town):
    problem = stagecover.load(town)
    stagecover.save(stagecover.solve(problem, radius=5, solver="exact"), town)
    assert stagecover.solve(problem, radius=9, stage1=town / "plan-sites.csv").stage1 == ("03",)
    assert stagecover.solve(problem, radius=9, stage1=[]).stage1 == ()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--require type=clinic --forbid zip=8", r"sites.csv, row 3: the site 02 is both required"),
        (
            "--stage1 own.csv --forbid zip=9",
            "in your plan (own.csv, row 2) and forbidden (--forbid",
        ),
        ("--stage1 own.csv --quota type=1", "own.csv, row 4: with the site 02, your plan breaks"),
        ("--require type=clinic --max-sites 1", "the required sites break a limit"),
        ("--forbid type=tent", "no site has 'tent' in the column 'type'"),
        ("--stage1 clients.csv --require id=03", "is required (--require id=03), but is not in"),
    ],
)
@pytest.mark.filterwarnings("ignore::stagecover.InputWarning")
def test_choices_that_cannot_hold_are_refused_with_their_row(town, cli, monkeypatch, flags, said):
    monkeypatch.chdir(town)
    ran = cli("solve", ".", "--radius", 9, *flags.split())
    assert ran.exit_code == 2
    assert said in " ".join(ran.stderr.split())


def test_an_unknown_site_in_an_own_plan_is_refused():
    with pytest.raises(InputError, match="unknown site 'zz'"):
        stagecover.solve(towns(), radius=9, stage1=["a", "zz"])
