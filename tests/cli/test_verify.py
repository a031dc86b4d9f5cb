import json
import shlex
import shutil

import planted_faults as faults
import pytest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_table_has_the_factor_the_worst_ratio_the_cases_and_the_branches(cli, folder):
    done = cli("verify", "correlated-rounding", "--examples", 25)
    assert done.exit_code == 0
    row = done.stdout.splitlines()[2].split()
    assert row[:6] == ["correlated-rounding", "two-stage", "3", "3.000", "25", "ok"]
    assert row[6:8] == ["up", "to"]
    assert int(row[8]) >= 25
    assert "fractional LP optimum: " in done.stdout
    assert list(folder.iterdir()) == []


def test_the_printed_command_replays_a_failure(cli, folder):
    shutil.copy(faults.__file__, "my faults.py")
    done = cli("verify", "--plugin", "my faults.py")
    assert done.exit_code == 1
    assert "exact" not in done.stdout
    command = shlex.split(done.stdout.split("Replay it with: stagecover ")[1])
    again = cli(*command, "--json")
    assert again.exit_code == 1
    (verdict,) = json.loads(again.stdout)["plugins"]
    assert (verdict["name"], verdict["cases"], verdict["passed"]) == ("overspends", 1, False)
    assert verdict["failure"]["message"] in done.stdout


def test_a_plugin_that_prints_does_not_spoil_the_json(cli, catalog):
    class Chatty(faults.CorrelatedRounding):
        def solve(self, *request):
            print("solving")
            return super().solve(*request)

    catalog.register(faults.fault("chatty", Chatty))
    assert json.loads(cli("verify", "chatty", "--examples", 2, "--json").stdout)["passed"]


def test_a_plugin_that_did_not_load_fails(cli, catalog):
    catalog.add_module("broken", "its-package 1.0", lambda: 1 / 0)
    done = cli("verify", "broken")
    assert done.exit_code == 1
    assert "its-package 1.0: ZeroDivisionError" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["exakt"], "Did you mean 'exact'?"),
        (["exact", "--examples", 0], "at least 1"),
        (["exact", "--seed", -1], "at least 0"),
        (["exact", "--time-limit", "nan"], "above 0"),
        (["--replay", "absent.json"], "absent.json cannot be read"),
        (["--replay", "other.json"], "other.json is not a failure that `verify` saved"),
        (["exact", "--replay", "other.json"], "takes no NAME"),
    ],
)
def test_bad_usage(cli, folder, arguments, words):
    (folder / "other.json").write_text('{"format": 1}')
    done = cli("verify", *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr
