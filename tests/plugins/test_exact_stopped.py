"""What `exact` returns when it is stopped. A stop stands in for the clock, so nothing is timed."""

import math
import os
import signal
from contextlib import nullcontext
from threading import Event

import numpy as np
import pytest
from enumeration import line

import stagecover
from stagecover import demo
from stagecover.cli import console
from stagecover.core import Program, Run, solve_program
from stagecover.core.extensive_form import extensive_form
from stagecover.core.lp import background
from stagecover.core.lp.highs import prepare_highs, solve_directly


@pytest.fixture(scope="module")
def towns():
    return stagecover.load(demo.FOLDER)


def interrupt_once_there_is_a_plan():
    sent = []

    def progress(news):
        if news.value is not None and not sent:
            sent.append(news)
            os.kill(os.getpid(), signal.SIGINT)

    return progress


@pytest.mark.parametrize("goal", [{"budget": demo.BUDGET}, {"radius": 50}])
def test_ctrl_c_keeps_the_best_plan_and_claims_no_proof(towns, goal):
    progress = interrupt_once_there_is_a_plan()
    result = stagecover.solve(towns, solver="exact", progress=progress, **goal)
    assert (result.status, result.guarantee) == ("feasible", None)
    assert "interrupted" in result.notes[0]
    assert stagecover.evaluate(result, towns.scenarios).stage2 == result.stage2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_at_the_command_line_prints_and_saves_the_plan(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(
        console, "_plain_progress", lambda _: nullcontext(interrupt_once_there_is_a_plan())
    )
    done = cli("solve", demo.FOLDER, "--budget", 150, "--solver", "exact", "--out", tmp_path)
    assert (done.exit_code, "was interrupted" in done.stdout) == (0, True)
    saved = stagecover.load_plan(tmp_path)
    assert saved.status == "feasible"
    assert saved.lower_bound < saved.radius


@pytest.mark.parametrize("solver", ["exact", "correlated-rounding"])
def test_progress_shows_real_plans_above_a_rising_bound(solver):
    rng, news = np.random.default_rng(1), []
    problem = stagecover.load(clients=rng.random((30, 2)), sites=rng.random((20, 2)))
    result = stagecover.solve(problem, budget=3, solver=solver, time_limit=60, progress=news.append)
    bounds = [each.bound for each in news]
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] <= result.lower_bound
    plans = [each.value for each in news if each.value is not None]
    assert plans
    assert min(plans) >= result.lower_bound


def test_a_program_that_does_not_heed_a_stop_is_left_with_its_last_news(towns, monkeypatch):
    program, stop, release = extensive_form(towns, 75, integer=True).program, Event(), Event()
    best = solve_directly(program).bound

    def deaf(*arguments, **options):
        highs, points = prepare_highs(*arguments, **options), []

        def hang_after_a_point(event):
            if points:
                stop.set()
                release.wait(60)

        highs.cbMipImprovingSolution.subscribe(points.append)
        highs.cbMipInterrupt.subscribe(hang_after_a_point)
        return highs

    monkeypatch.setattr(background, "prepare_highs", deaf)
    monkeypatch.setattr(background, "read_highs", pytest.fail)
    try:
        solution = background.solve_in_background(program, math.inf, None, Run(stop=stop))
    finally:
        release.set()
    assert not solution.finished
    assert (program.matrix @ solution.values >= program.lower - 1e-6).all()
    assert solution.bound <= best <= program.cost @ solution.values + 1e-6


def test_no_time_at_all_is_unknown_and_not_infeasible():
    result = stagecover.solve(line().problem(), budget=5, solver="exact", time_limit=0)
    assert (result.status, result.plan) == ("unknown", None)
    assert result.lower_bound <= line().smallest_radius(5)
    assert "no proof" in result.reason


def test_a_program_cut_short_is_never_called_optimal(towns):
    """PuLP 3 reports "Optimal" for such a run."""
    program: Program = extensive_form(towns, 75, integer=True).program
    relaxed = solve_program(extensive_form(towns, 75, integer=False).program, Run())
    solution = solve_program(program, Run(), seconds=1e-6)
    assert not solution.finished
    assert solution.values is None or solution.bound < np.dot(program.cost, solution.values)
    assert solution.bound <= 1.2 * relaxed.bound
