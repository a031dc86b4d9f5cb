"""Standards from end to end, on a town small enough to work out by hand.

Clients a, b, c and d stand at 0, 1, 2 and 10 on a line, and sites p, q and r at 0, 2 and 10.
"""

import json

import pandas as pd
import pytest
from saved_tables import write

import stagecover
from stagecover import Event, InputError
from stagecover.core import Guarantee
from stagecover.core.guarantee import FEATURES, STANDARDS

TOWN = {
    "clients": "id,x,y,population\na,0,0,50\nb,1,0,30\nc,2,0,15\nd,10,0,5\n",
    "sites": "id,x,y,cost,recourse_cost,beds\np,0,0,2,6,10\nq,2,0,3,9,8\nr,10,0,4,12,\n",
    "scenarios": "scenario,client,cases,weight\nflu,a,6,3\nflu,b,6,3\n"
    "flood,a,1,1\nflood,c,2,1\nflood,d,1,1\n",
}
BEDS = {"capacity": "beds", "demand": "cases"}


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path / "town", **TOWN)


@pytest.fixture
def town(folder):
    return stagecover.load(folder)


@pytest.mark.parametrize(
    ("standard", "cost", "words"),
    [
        ({"serve": "90%"}, 2, "at least 90% of the population in every scenario within 2"),
        ({"serve": 0.9, "demand": "cases"}, 5, "90% of the demand (cases)"),
        ({"serve": 0.9, "cover": 2}, 5, "of 2 different sites"),
        (BEDS, 8, "with no site over its capacity"),
        ({"outages": {"flu": ["p"]}}, 6, "despite the outages"),
        ({"tail": "25%"}, 6, "the mean cost of the dearest 25% of scenarios"),
        ({"tail": 0.8}, 5.75, "the dearest 80%"),
    ],
)
def test_each_standard_is_solved_stated_saved_and_replayed(town, tmp_path, standard, cost, words):
    result = stagecover.solve(town, radius=2, **standard)
    assert (result.status, result.tail_cost) == ("optimal", pytest.approx(cost))
    assert words in repr(result).split("\n")[0]
    assert result.solver == "auto"
    stagecover.save(result, tmp_path)
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 2
    assert stagecover.load_plan(tmp_path).to_dict() == result.to_dict()
    again = stagecover.evaluate(tmp_path, result.problem.scenarios)
    assert (again.stage2, again.tail_cost) == (result.stage2, pytest.approx(cost))


def test_with_no_standard_a_plan_is_as_it_was(town, tmp_path):
    result = stagecover.solve(town, radius=2, serve="100%", cover=1, tail=1, solver="exact")
    assert (result.expected_cost, result.tail_cost, result.served) == (5, 5, 1)
    assert len(stagecover.save(result, tmp_path)) == 9
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == 1


def test_the_tables_say_who_goes_where(folder, tmp_path):
    town = stagecover.load(write(folder, scenarios=TOWN["scenarios"].replace("b,6", "b,9")))
    stagecover.save(stagecover.solve(town, radius=1, serve=0.75, **BEDS), tmp_path)
    tables = {
        n: pd.read_csv(tmp_path / f"plan-{n}.csv") for n in ("assignments", "loads", "left-out")
    }
    flu = tables["loads"].query("scenario == 'flu'")
    assert flu[["site", "load", "capacity"]].values.tolist() == [["p", 10, 10], ["q", 5, 8]]
    assert set(tables["assignments"].query("split == 'yes'").client) == {"b"}
    left_out = tables["left-out"][["scenario", "client", "unserved", "nearest_distance"]]
    assert left_out.values.tolist() == [["flood", "d", 1, 8]]
    assert "Who is left out" in (tmp_path / "report.html").read_text("utf-8")


def test_the_largest_share_and_its_frontier(town, tmp_path):
    result = stagecover.solve(town, budget=2, radius=1, serve="max")
    assert (result.objective, result.served, result.gap) == ("share", 50 / 70, pytest.approx(0))
    stagecover.save(result, tmp_path)
    assert stagecover.load_plan(tmp_path).to_dict() == result.to_dict()
    curve = stagecover.frontier(town, [0, 2, 4.25, 9], radius=1, serve="max")
    assert [row["served"] for row in curve.rows()] == [0, 50 / 70, 65 / 70, 1]
    assert stagecover.frontier(town, radius=1, serve="max", points=3).results[-1].served == 1
    comparison = stagecover.compare(town, budget=2, radius=1, serve="max")
    assert comparison.best.served == 50 / 70
    assert "does not accept" in comparison.skipped["correlated-rounding"]
    for study in curve, comparison:
        assert "71.4285%" in repr(study)
        assert study.save(tmp_path) == study.save(tmp_path)


def test_policies_are_priced_under_the_standard(town):
    rows = stagecover.compare_policies(town, radius=2, tail=0, **BEDS).rows()
    costs = {row["policy"]: (row["tail_cost"], row["expected_cost"]) for row in rows}
    assert costs == {
        "plan": (9, 9),
        "wait": (18, 15.75),
        "build-now": (9, 9),
        "foresight": (6, 5.25),
    }


def test_an_event_that_cannot_be_served_gets_the_most_that_can_be(town, folder, cli):
    plan = stagecover.solve(town, radius=2, **BEDS)
    answer = stagecover.respond(plan, Event(["a", "d"], demand={"a": 36, "d": 4}))
    assert (answer.open, answer.served) == (("r",), 22 / 40)
    assert "the capacity within 2 distance units is 18 short, around a" in " ".join(answer.notes)
    with pytest.raises(InputError, match="gives none for the client a"):
        stagecover.respond(plan, ["a"])
    stagecover.save(plan, folder / "plan")
    write(folder, event="client,cases\na,9\n", down="site\np\n", bare="client\na\n")
    run = cli(
        "respond", folder / "plan", folder / "event.csv", "--outages", folder / "down.csv", "--json"
    )
    assert (run.exit_code, json.loads(run.stdout)["served"]) == (0, 8 / 9)
    assert (
        "bare.csv has no column 'cases'"
        in cli("respond", folder / "plan", folder / "bare.csv").stderr
    )


@pytest.mark.parametrize("solver", ["auto", "correlated-rounding"])
def test_a_plan_made_without_outages_responds_to_them(town, solver):
    plan = stagecover.solve(town, radius=2, solver=solver)
    answer = stagecover.respond(plan, ["a"], outages=["p"])
    assert "q" in (*plan.stage1, *answer.open)
    assert answer.radius == 2


def test_a_folder_s_outages_are_read_and_can_be_passed_over(folder, cli):
    write(folder, outages="scenario,site\nflu,p\n")
    read = json.loads(cli("solve", folder, "--radius", 2, "--json").stdout)
    assert (read["expected_cost"], read["solver"]) == (6, "auto")
    assert any("Read 1 outage in 1 scenario" in note for note in read["notes"])
    assert stagecover.load(folder, outages=False).plain
    assert stagecover.load(write(folder, outages="scenario,site\n")).plain


def test_an_impossible_standard_names_its_cause(town):
    reason = stagecover.solve(town, radius=0.5, serve=0.9, **BEDS).reason
    assert "'flu', at most 50% of its demand of 12 can be served, where 90% is needed" in reason
    assert reason.endswith("The smallest radius that could work is 1 distance units")


@pytest.mark.parametrize(
    ("flags", "tables", "words"),
    [
        ("--serve 101%", {}, "must be from 0% to 100%"),
        ("--serve 95", {}, "write 95% or 0.95"),
        ("--serve 0", {}, "above 0"),
        ("--serve most", {}, "a percentage or a fraction"),
        ("--serve max", {}, "give both"),
        ("--tail 10", {}, "write 10% or 0.1"),
        ("--cover 4", {}, "there are only 3"),
        ("--cover 0", {}, "a whole number from 1 up"),
        ("--capacity rooms", {}, "sites.csv: the sites have no column 'rooms'"),
        (
            "--capacity beds",
            {"sites": "id,x,y,beds\np,0,0,-9"},
            "row 2 (site p), column 'beds': '-9' is negative",
        ),
        ("--serve 0.9 --demand sick", {}, "have a column 'sick'"),
        (
            "--serve 0.9 --demand n",
            {"scenarios": "scenario,client,n\nf,a,1\nf,b,"},
            "row 3, column 'n'",
        ),
        (
            "--serve 0.9 --demand n",
            {"scenarios": "scenario,client,n\nf,a,1\nf,a,2"},
            "differs from '1' in row 2",
        ),
        (
            "",
            {"outages": "scenario,site\nflu,z"},
            "outages.csv, row 2, column 'site': unknown site 'z'",
        ),
        ("", {"outages": "scenario,site\nfire,p"}, "unknown scenario 'fire'"),
        ("--cover 2 --solver correlated-rounding", {}, "does not accept backup cover"),
        ("--tail 0.1 --sampler bootstrap", {}, "gives up on the dearest events"),
    ],
)
def test_bad_input(folder, cli, flags, tables, words):
    run = cli("solve", write(folder, **tables), "--radius", 9, *flags.split())
    assert run.exit_code == 2
    assert words in " ".join(run.stderr.split())


def test_declaring_every_feature_claims_no_standard():
    assert Guarantee(accepts=FEATURES).accepts.isdisjoint(STANDARDS)


def drawn(rng):
    """One event in 50 is too large for any sites, and one in 4 shuts p."""
    size = 99 if rng.random() < 0.02 else 4
    return Event(["a", "b"], demand=[size, 3], outages=["p"] * (rng.random() < 0.25))


@pytest.mark.parametrize("standard", [{}, {"serve": 0.5}, {"cover": 2}, BEDS])
def test_a_sampler_s_promise_holds_under_a_standard(town, tmp_path, standard):
    sampler = "bootstrap" if "cover" in standard else drawn
    plan = stagecover.learn(town, sampler, radius=8, budget=12, alpha=0.3, epsilon=0.5, **standard)
    assert (plan.status, plan.solver) == ("feasible", "auto")
    assert plan.radius <= 8
    stagecover.save(plan, tmp_path)
    found = stagecover.simulate(tmp_path, sampler, draws=500)
    assert found.agrees
    assert found.served_rate < 1 or standard != BEDS


@pytest.mark.parametrize(("huge", "status"), [(1e15, "infeasible"), (1e15 + 0.5, "feasible")])
def test_one_person_too_many_beside_a_huge_demand(huge, status):
    """Whole numbers are exact. With fractions it is rounding, for the solver as for the audit."""
    clients = {
        "id": ["city", "farm"],
        "x": [0, 9],
        "y": [0, 0],
        "need": [huge, 2],
        "room": [2e15, 1],
    }
    result = stagecover.solve(
        stagecover.load(clients=clients), budget=9, radius=1, demand="need", capacity="room"
    )
    assert result.status == status
