import re
import runpy
import threading
from pathlib import Path

import planted_faults as faults
import pytest
from attrs import evolve

from stagecover import InputError
from stagecover.registry.catalog import catalog_with
from stagecover.registry.compose import select
from stagecover.testing import parametrize_with_checks, replay, verify
from stagecover.testing.case_run import CaseRun
from stagecover.testing.cases.model import Case
from stagecover.testing.checks import searches
from stagecover.testing.counterexamples import run_case
from stagecover.testing.plugin_test import PROBLEMS, plugin_tests


def failure_of(plugin, **options):
    found = verify(plugin, **{"failures": None, **options})
    assert not found
    return found.verdicts[0].failure


@pytest.fixture
def one_problem(monkeypatch):
    """Outlier solvers are not lifted too, which would only find the same fault again."""
    monkeypatch.setitem(PROBLEMS, "outlier", ("outlier",))


@pytest.mark.usefixtures("one_problem")
@pytest.mark.parametrize(
    ("check", "plugin"), faults.CAUGHT_BY, ids=[each.name for _, each in faults.CAUGHT_BY]
)
def test_each_fault_is_caught_by_its_check_and_shrunk(check, plugin):
    failure = failure_of(plugin, checks=[check])
    assert failure.check == faults.REPORTED_AS.get(plugin.name, check)
    assert len(failure.case.distances) <= 5
    assert len(failure.case.costs) <= 4
    headline, *case = str(failure).splitlines()
    for name in ("radius", "budget"):
        asked = re.search(rf"{name} ([^ ,]+)", headline.split(": ", 1)[1].split(", ")[0])
        shown = [float(line.split()[1]) for line in case if line.startswith(f"  {name}:")]
        assert shown == pytest.approx([float(asked[1])] if asked else [])


def test_a_fault_in_other_units_is_shown_and_replayed_in_those_units(tmp_path):
    plugin = faults.fault("small-budgets", faults.TakesSmallBudgetsForNone)
    failure = failure_of(plugin, checks=["invariance"], failures=tmp_path)
    assert 0 < failure.case.budget <= 1e-4
    assert replay(failure.file, plugin).verdicts[0].failure.message == failure.message


def test_a_factor_that_cores_audit_finds_broken_is_named_as_such():
    plugin = faults.fault("lax", faults.lax(3.5), "outlier")
    case = Case(
        distances=[[1.15, 1.15], [3.45, 1.15]],
        costs=[1, 1],
        penalties=[9, 9],
        radius=1,
        budget=1,
        question="yes or no",
    )
    test = plugin_tests(plugin, catalog_with(plugin)[0], 1, 0, 20)[0]
    failure = run_case(test, {"search": searches}, case)[1]
    assert failure.check == "radius-factor"
    assert "needs radius 3.45 to fit a budget of 1, where its declared factor allows 3" in str(
        failure
    )


@pytest.mark.usefixtures("one_problem")
@pytest.mark.parametrize(
    ("record", "words"), [("SOLVE_OR_CUT", "does not separate"), ("ITERATIVE_ROUNDING", "its plan")]
)
def test_the_misprints_are_caught(record, words):
    plugin = runpy.run_path(Path(faults.__file__).parent / "plugins" / "misprints.py")[record]
    failure = failure_of(plugin, checks=["budget", "radius-factor"])
    assert words in failure.message
    assert len(failure.case.distances) <= 4


@pytest.mark.parametrize(
    ("factory", "kind", "check", "words"),
    [
        (faults.Raises, "two-stage", "answers", "ZeroDivisionError: division by zero (planted_"),
        (faults.GivesUp, "two-stage", "answers", "neither a plan nor a proof"),
        (faults.InventsASite, "outlier", "answers", "the site 1, not a position from 0 to 0"),
        (faults.InventsASite, "two-stage", "loads", "needs a method solve"),
        ("no_such_module:Solver", "two-stage", "loads", "No module named 'no_such_module'"),
    ],
)
def test_having_no_sound_answer_is_a_failure(factory, kind, check, words):
    failure = failure_of(faults.fault("broken", factory, kind))
    assert failure.check == check
    assert words in failure.message


def test_a_crash_is_reported_with_the_request_that_caused_it():
    failure = failure_of(faults.fault("raises", faults.Raises))
    request = f"asked for radius {failure.case.radius:.9g} and budget {failure.case.budget:.9g}"
    assert failure.message.startswith(f"{request}, it raised")


def test_a_solver_that_never_ends_fails_and_is_stopped():
    before = threading.active_count()
    plugin = faults.fault("never-ends", faults.NeverEnds)
    failure = failure_of(plugin, time_limit=0.1, checks=["budget"])
    assert failure.check == "terminates"
    assert threading.active_count() == before


def test_work_off_the_clock_is_not_taken_for_a_hang():
    plugin = faults.fault("compiles", faults.Compiles)
    found = verify(plugin, examples=1, time_limit=1, checks=["budget"], failures=None)
    assert found, found


def test_a_saved_failure_replays_until_it_is_mended(tmp_path):
    failure = failure_of(faults.OVERSPENDS, failures=tmp_path)
    assert failure.command == f"stagecover.testing.replay({str(failure.file)!r}, plugin)"
    again = replay(failure.file, faults.OVERSPENDS).verdicts[0]
    assert (again.cases, again.failure.message) == (1, failure.message)
    assert replay(failure.file, evolve(faults.OVERSPENDS, factory=faults.CorrelatedRounding))


def test_a_failure_that_cannot_be_saved_is_still_reported(tmp_path):
    (tmp_path / "taken").touch()
    failure = failure_of(faults.fault("raises", faults.Raises), failures=tmp_path / "taken")
    assert failure.file is None
    assert "not saved" in failure.message


def test_a_misspelt_check_is_no_pass():
    with pytest.raises(InputError, match="budgit"):
        verify("correlated-rounding", checks=["budgit"])


def test_the_decorator_gives_each_check_a_test_that_can_fail():
    mark = parametrize_with_checks(faults.OVERSPENDS, examples=20, failures=None)
    tests = dict(zip(mark.kwargs["ids"], mark.args[1], strict=True))
    tests["overspends-infeasible"]()
    with pytest.raises(AssertionError, match="its plan costs"):
        tests["overspends-budget"]()


def test_a_small_penalty_beside_a_prohibitive_one_raises_no_false_alarm(catalog):
    case = Case(
        distances=[[3], [1]], costs=[1], penalties=[5e29, 1], radius=1, question="lowest cost"
    )
    run = CaseRun(case, lambda features: select(catalog, "exact", "outlier", features))
    searches(run)
    assert run.result.radius == 1
