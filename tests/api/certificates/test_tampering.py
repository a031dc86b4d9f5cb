"""`stagecover check`, and the referee's script, on honest certificates and on altered ones."""

import ast
import copy
import json
import runpy
import shutil
import sys
from pathlib import Path
from random import Random

import pandas as pd
import pytest

import stagecover

SCRIPT = Path(__file__).parents[3] / "examples" / "check_certificate.py"
BUDGET = 12


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    """A region that takes a tree to prove: its folder, result and certificate."""
    folder, rng = tmp_path_factory.mktemp("region"), Random(2)

    def places(prefix, count):
        spots = {
            axis: [round(rng.uniform(40, 42), 4) for _ in range(count)] for axis in ("lat", "lon")
        }
        return pd.DataFrame({"id": [f"{prefix}{n}" for n in range(count)], **spots})

    places("c", 90).to_csv(folder / "clients.csv", index=False)
    sites = places("s", 50).assign(cost=[rng.randint(10, 15) / 10 for _ in range(50)])
    sites.assign(existing=[n == 0 for n in range(50)]).to_csv(folder / "sites.csv", index=False)
    events = [
        (f"e{e}", f"c{c}", 1 + e, 1 + e / 2) for e in range(3) for c in rng.sample(range(90), 60)
    ]
    columns = ["scenario", "client", "weight", "cost_factor"]
    pd.DataFrame(events, columns=columns).to_csv(folder / "scenarios.csv", index=False)
    file = tmp_path_factory.mktemp("out") / "certificate.json"
    result = stagecover.solve(
        stagecover.load(folder), budget=BUDGET, work_limit=2000, certificate=file
    )
    proof = json.loads(file.read_text())
    assert result.status == "optimal"
    assert any("any" in n.get("branch", {}) for n in proof["nodes"])
    return folder, result, proof


@pytest.fixture
def verdicts(honest, tmp_path, monkeypatch, capsys):
    """The radius that each checker certifies, or None."""

    def run(proof, folder=None, budget=BUDGET):
        (file := tmp_path / "altered.json").write_text(json.dumps(proof))
        result = honest[1]
        if folder or budget != BUDGET:
            result = stagecover.solve(
                stagecover.load(folder or honest[0]), budget=budget, work_limit=1
            )
        monkeypatch.setattr(sys, "argv", [str(SCRIPT), str(folder or honest[0]), str(file)])
        try:
            runpy.run_path(str(SCRIPT), run_name="__main__")
            script = float(capsys.readouterr().out.split()[-1])
        except SystemExit:
            script = None
        return stagecover.check(result, file).bound, script

    return run


def test_both_certify_the_optimum(honest, verdicts):
    assert verdicts(honest[2]) == pytest.approx((honest[1].radius,) * 2, rel=2e-6)


def test_the_script_is_short_and_imports_only_the_standard_library():
    tree = ast.parse(text := SCRIPT.read_text("utf-8"))
    modules = [n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)]
    modules += [a.name for n in ast.walk(tree) if isinstance(n, ast.Import) for a in n.names]
    assert set(modules) <= sys.stdlib_module_names
    assert len(text.splitlines()) <= 150


def scaled(factor):
    def alter(proof):
        for node in proof["nodes"]:
            node["multipliers"] = [each * factor for each in node.get("multipliers", [])]
            node.setdefault("rows", [])

    return alter


def weighed(proof):
    return next(node for node in proof["nodes"] if node.get("rows"))


BREAKS = {
    "halved multipliers": scaled(0.5),
    "tenfold multipliers": scaled(10),
    "negative multipliers": scaled(-1),
    "infinite multipliers": scaled(float("inf")),
    "multipliers that are no numbers": scaled(float("nan")),
    "a multiplier too few": lambda proof: weighed(proof)["multipliers"].pop(),
    "a row that is not there": lambda proof: weighed(proof)["rows"].__setitem__(0, 10**6),
    "a tree cut short": lambda proof: proof["nodes"].pop(),
    "a tree with a node too many": lambda proof: proof["nodes"].append({}),
    "the root alone": lambda proof: proof.update(nodes=[weighed(proof) | {"branch": {}}, {}]),
    "a wider radius": lambda proof: proof.update(radius=proof["radius"] * 1.001),
    "a radius that is no number": lambda proof: proof.update(radius=float("nan")),
    "no radius": lambda proof: proof.pop("radius"),
    "a larger budget": lambda proof: proof.update(budget=BUDGET * 1.2),
    "a scenario twice": lambda proof: proof["scenarios"][0].append(0),
    "other scenarios' clients": lambda proof: proof["clients"].reverse(),
}


@pytest.mark.parametrize("name", BREAKS)
def test_an_altered_certificate_is_refused(name, honest, verdicts):
    BREAKS[name](proof := copy.deepcopy(honest[2]))
    assert verdicts(proof) == (None, None)


def test_no_alteration_proves_a_radius_that_a_plan_has(honest, verdicts):
    rng = Random(0)
    for _ in range(25):
        proof = copy.deepcopy(honest[2]) | {"radius": honest[1].radius}
        for node in rng.choices(proof["nodes"], k=3):
            twice = {key: node.get(key, []) * 2 for key in ("rows", "multipliers")}
            drop = {"drop": node.get("drop", []) + rng.sample(range(50), 9)}
            branch = {"branch": {"any": rng.sample(range(50), rng.randint(1, 3))}}
            node |= rng.choice([twice, drop, branch, {"branch": {}}])
        assert verdicts(proof) == (None, None)


def test_it_says_nothing_of_a_plan_with_a_larger_budget(honest, verdicts):
    assert verdicts(honest[2], budget=BUDGET + 1)[0] is None


@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("sites", lambda rows: rows.assign(cost=rows.cost * 0.8)),
        ("sites", lambda rows: rows.assign(existing=rows.index < 9)),
        ("clients", lambda rows: rows.assign(lat=41 + (rows.lat - 41) / 2)),
        ("scenarios", lambda rows: rows.assign(cost_factor=0.3)),
        ("scenarios", lambda rows: rows[::2]),
    ],
)
def test_it_does_not_hold_for_easier_tables(table, change, honest, verdicts, tmp_path):
    folder = shutil.copytree(honest[0], tmp_path / "easier")
    change(pd.read_csv(file := folder / f"{table}.csv")).to_csv(file, index=False)
    assert verdicts(honest[2], folder) == (None, None)


def test_the_command_line(honest, cli, tmp_path):
    plan, file = tmp_path / "plan", tmp_path / "plan" / "proof.json"
    asked = "solve", honest[0], "--budget", 30, "--work-limit", 300, "--certificate"
    assert (
        "no plan for a budget of 30 has a radius below" in cli(*asked, file, "--out", plan).stdout
    )
    found = json.loads(cli("check", plan, file, "--json").stdout)
    assert found["holds"]
    assert found["certified_bound"] == stagecover.load_plan(plan).certified_bound
    file.write_text(json.dumps(honest[2]))
    refused = cli("check", plan, file)
    assert refused.exit_code == 1
    assert "for a budget of 12, not of 30" in refused.stdout
    for text, cause in ('{"certificate": 2}', "format 2"), ("{", "damaged"), ("[]", "not a certif"):
        file.write_text(text)
        assert (ran := cli("check", plan, file)).exit_code == 2
        assert cause in ran.stderr
    assert "--out writes" in cli(*asked, plan / "report.html", "--out", plan).stderr
    before = (honest[0] / "sites.csv").read_bytes()
    assert cli(*asked, honest[0] / "sites.csv").exit_code == 2
    assert (honest[0] / "sites.csv").read_bytes() == before


def test_an_infeasible_request_is_saved_and_checked(honest, cli, tmp_path):
    plan, file = tmp_path / "plan", tmp_path / "proof.json"
    asked = "solve", honest[0], "--budget", 5, "--radius", honest[1].radius
    assert cli(*asked, "--certificate", file, "--out", plan).exit_code == 1
    ran = cli("check", plan, file)
    assert ran.exit_code == 0
    assert "proves that there is no plan within" in ran.stdout


def test_a_plan_outlives_a_certificate_that_cannot_be_written(honest, tmp_path):
    file = tmp_path / "proof.json"
    with pytest.warns(stagecover.InputWarning, match="There is no certificate"):
        result = stagecover.solve(
            honest[1].problem,
            budget=30,
            work_limit=50,
            certificate=file,
            progress=lambda _: file.mkdir(exist_ok=True),
        )
    assert (result.certified_bound, result.plan is None) == (None, False)
