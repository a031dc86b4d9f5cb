"""What the report says. These need no browser."""

import html
import json
import re

import numpy as np
import pytest
from attrs import evolve
from awkward_town import IMAGE, SCRIPT, plan_town
from enumeration import Small, line
from plain_problems import MATROIDS, plain

import stagecover
from stagecover.core.evaluation import evaluate_plan
from stagecover.core.protocols import Strategy
from stagecover.core.sampling.threshold import Threshold
from stagecover.report import phrases, render


def words(result):
    page = render(result)
    main = page[page.index("<main>") : page.index("</main>")]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def data(result):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', render(result))[1])


def solve(small, **goal):
    return stagecover.solve(small.problem(), solver="exact", **goal)


def test_markup_in_a_name_is_escaped_in_the_text_and_in_the_data(tmp_path):
    result = plan_town(tmp_path)
    assert SCRIPT not in render(result)
    assert IMAGE not in render(result)
    assert SCRIPT in words(result)
    assert "Zoë & {{ co }}" in words(result)
    assert data(result)["clients"]["name"][0] == SCRIPT


def test_it_opens_with_rounded_figures_and_proves_with_the_full_ones():
    text = words(solve(Small([[12.34567]], [1.23456], [9], [(1, [0], 1)]), budget=2))
    assert text.startswith(
        "Open 1 site now to serve everyone affected within 12.35 distance units. "
        "The expected cost is 1.235 of a budget of 2: 1.235 now and 0 later, on average."
    )
    assert "This is optimal" in text
    assert "radius of 12.3457 distance units and the cost of 1.23456 were measured" in text


def test_rounding_never_shows_a_cost_above_the_budget():
    result = solve(Small([[1]], [149.96], [900], [(1, [0], 1)]), budget=149.97)
    assert "149.96 of a budget of 149.97" in words(result)


def test_a_plan_with_a_gap_is_not_called_optimal():
    text = words(evolve(solve(line(), budget=2), status="feasible", lower_bound=10))
    assert "optimal" not in text.lower()
    assert "Impossible below 10" in text
    assert re.search(r"at most 10(\.01)?% above the best", text)


def test_a_result_with_no_plan_gives_the_reason():
    assert words(solve(line(), radius=0.5)).startswith("No plan exists: no site within 0.5")


def test_the_spread_counts_each_scenario_by_its_probability():
    small = Small([[1, 50], [50, 4]], [2, 90], [9, 10], [(0.8, [0], 1), (0.2, [0, 1], 1)])
    drawn = data(solve(small, radius=4, budget=4))
    assert (drawn["cost"]["now"], drawn["cost"]["bars"]) == (2, [0, 10])
    assert drawn["cost"]["widths"] == pytest.approx([0.8, 0.2])
    assert "the chance of spending more is 20%" in drawn["cost"]["caption"]
    curve = drawn["distance"]["curves"]["Clients"]
    assert (curve[49], curve[50], curve[199], curve[200]) == (0, 0.83333, 0.83333, 1)


def test_a_draw_that_is_given_up_counts_toward_no_distance_and_is_not_the_cheapest():
    result = solve(line(), radius=1)
    plan = evaluate_plan(result.problem, Strategy(1, [0]), [np.array([1]), np.empty(0, np.intp)])
    promise = {"text": "A promise.", "served_at_least": 0.4567, "confidence": 0.95}
    learnt = evolve(
        result,
        plan=plan.certified(1, plan.later_cost),
        threshold=Threshold(3, 0.5),
        promise=promise,
    )
    drawn = data(learnt)
    assert [scenario["discarded"] for scenario in drawn["scenarios"]] == [False, True]
    assert (drawn["cost"]["bars"], drawn["cost"]["givenUp"]) == ([3], 0.5)
    assert drawn["distance"]["edges"][-1] == 1
    assert "≥ 45.6% of events served" in words(learnt)


@pytest.mark.parametrize("kind", ["two-stage", "outlier"])
def test_odd_problems_give_a_page_with_no_missing_figure(kind):
    for seed in range(28):
        problem = plain(seed, MATROIDS[seed % 7], varied=seed % 3 == 0).problem(kind)
        goal = [{"budget": 1e12}, {"radius": 12}, {"budget": 5, "radius": 9}, {"budget": 0}][
            seed % 4
        ]
        text = words(stagecover.solve(problem, solver="exact", **goal))
        assert text.startswith(("Open ", "No plan exists"))
        assert not re.search(r"\b(nan|inf|None)\b", text), seed


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([10, 9.6], ["10.0", "9.6"]),
        ([3, 0], ["3", "0"]),
        ([12345.6, 0.0123, np.inf], ["12,346", "0.0123", "out of reach"]),
    ],
)
def test_a_column_lines_up_and_never_rounds_a_figure_to_nothing(values, cells):
    assert phrases.aligned(np.array(values, float)) == cells


def test_a_share_is_0_or_100_percent_only_if_it_is():
    shares = [phrases.share(each) for each in (0, 1e-6, 0.996, 1 - 1e-6, 1)]
    assert shares == ["0%", "under 0.1%", "99.6%", "over 99.9%", "100%"]
