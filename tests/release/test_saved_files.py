"""Files that release 0.1.0 wrote. They stand for those that users hold: never write them again.

answers.json has that release's own answers to events, for each plan that has a second stage.
"""

import base64
import json
import zlib

import pytest
from release.specimens import HERE, PLANS, optimist

import stagecover as sc

ANSWERS = json.loads((HERE / "answers.json").read_text("utf-8"))


def assert_holds(new, old, path="plan"):
    """`new` says all that `old` does. It may have more fields, and other wording in its notes."""
    if isinstance(old, dict):
        for key in old.keys() - {"format", "stagecover", "notes"}:
            assert key in new, f"{path}.{key} is gone"
            assert_holds(new[key], old[key], f"{path}.{key}")
        assert len(new.get("notes", ())) >= len(old.get("notes", ())), f"{path} lost a note"
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{path}[{index}]")
    elif path.endswith(".data"):  # builds of zlib pack the same array differently
        assert zlib.decompress(base64.b64decode(new)) == zlib.decompress(base64.b64decode(old))
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old), path


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.stem)
def test_a_saved_plan_opens_whole(plan, tmp_path):
    sc.save(sc.load_plan(plan), tmp_path)
    assert_holds(json.loads((tmp_path / "plan.json").read_bytes()), json.loads(plan.read_bytes()))


@pytest.mark.parametrize("name", ANSWERS)
def test_a_saved_plan_answers_as_it_did(name):
    for case in ANSWERS[name]:
        response = sc.respond(HERE / "plans" / f"{name}.json", sc.Event(**case["event"]))
        assert_holds(response.to_dict(), case["answer"], f"{case['kind']} event")


def test_a_saved_failure_still_fails_on_the_same_case():
    saved = json.loads((HERE / "failure.json").read_bytes())
    (verdict,) = sc.testing.replay(HERE / "failure.json", optimist()).to_dict()["plugins"]
    assert (verdict["passed"], verdict["failure"]["check"]) == (False, saved["check"])
    assert_holds(json.loads(json.dumps(verdict["failure"]["case"])), saved["case"], "case")


def test_a_saved_failure_passes_with_a_sound_solver(tmp_path):
    saved = json.loads((HERE / "failure.json").read_bytes())
    (tmp_path / "mended.json").write_text(json.dumps(saved | {"plugin": "exact"}))
    assert sc.testing.replay(tmp_path / "mended.json")


@pytest.mark.parametrize("name", ["format-2", "format-2-choices"])
def test_a_saved_plan_with_standards_opens_whole_and_answers(name, tmp_path):
    plan = HERE / f"{name}.json"
    sc.save(sc.load_plan(plan), tmp_path)
    assert_holds(json.loads((tmp_path / "plan.json").read_bytes()), json.loads(plan.read_bytes()))
    saved = sc.load_plan(plan)
    assert sc.evaluate(plan, saved.problem.scenarios).stage2 == saved.stage2
