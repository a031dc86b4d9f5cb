"""The pages in headless Chromium, opened from a file."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from awkward_town import FORMULA, IMAGE, SCRIPT, plan_town
from enumeration import line

import stagecover
from stagecover.core import Scenario, TwoStageProblem
from stagecover.core.distances import Coordinates
from stagecover.core.evaluation import evaluate_plan
from stagecover.core.model.places import Clients, Sites
from stagecover.core.protocols import Strategy


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        found = [*map(shutil.which, names), playwright.chromium.executable_path]
        path = next((path for path in found if path and Path(path).exists()), None)
        if path is None:
            pytest.skip("no Chromium is installed: run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Open a page. Afterwards, it must have asked for nothing else and logged no error."""
    context = browser.new_context(offline=True, viewport={"width": 1140, "height": 900})
    context.set_default_timeout(120_000)
    page, requests, errors, opened = context.new_page(), [], [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))

    def open_file(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield open_file
    context.close()
    assert (requests, errors) == (opened, [])


@pytest.fixture
def report(visit, tmp_path):
    def open_report(result):
        stagecover.save(result, tmp_path / "out")
        return visit(tmp_path / "out" / "report.html")

    return open_report


def traces(page, chart):
    return {t.get("name"): t for t in page.evaluate(f"document.getElementById('{chart}').data")}


def hover(page, trace):
    return page.evaluate(
        """name => {
          const curveNumber = byId("map").data.findIndex((trace) => trace.name === name);
          Plotly.Fx.hover("map", [{ curveNumber, pointNumber: 0 }]);
          return document.querySelector("#map .hovertext").textContent;
        }""",
        trace,
    )


def test_the_picker_redraws_the_map_and_names_stay_text(report, tmp_path):
    page = report(plan_town(tmp_path / "town"))
    assert page.inner_text("h1").startswith("Open 1 site now, and more when an event comes")
    assert page.inner_text(".lead") == "The expected cost is 5: 2 now and 3 later, on average."
    assert traces(page, "map")["Open now"]["x"] == [1]
    assert page.locator("#cost .bars path").count() >= 3
    assert traces(page, "distance")["Clients"]["y"][-1] == 1
    assert FORMULA in hover(page, "Open now")

    page.select_option("#scenario", label=SCRIPT)
    assert traces(page, "map")["Opened in this event"]["x"] == [11]
    assert IMAGE in page.inner_text("#opened")
    assert IMAGE in hover(page, "Opened in this event")
    page.click("#next")
    assert traces(page, "map")["Opened in this event"]["x"] == [21]
    assert "with a chance of 75%" in page.inner_text("#summary")
    page.check("#legend input")
    assert traces(page, "map")["Unused site"]["x"] == [90]

    assert SCRIPT in page.inner_text("section:has(h2:text('Clients served worst'))")
    assert page.evaluate("window.broken") is None
    assert page.locator("main img, main a, main script").count() == 0

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => byId('map').layout.width < 360")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_without_coordinates_each_site_has_a_row_of_its_clients(report):
    page = report(stagecover.solve(line().problem(), radius=1, solver="exact"))
    page.select_option("#scenario", "1")
    rows = page.locator("#map .ytick").all_text_contents()
    assert sorted(map(str.strip, rows)) == ["s0", "s2"]
    assert page.locator("#map .point").count() == 2


def test_the_map_is_true_to_scale_across_the_date_line(report):
    towns = {"id": ["west", "east"], "lat": [-17, -17], "lon": [179.5, -179.5]}
    result = stagecover.solve(stagecover.load(clients=towns), budget=1, solver="exact")
    drawn = traces(report(result), "map")
    west, east = drawn["Client in reach"]["x"]
    assert east - west == pytest.approx(111.195 * np.cos(np.radians(17)), rel=1e-3)
    circle = [x for x in drawn["Within 106.3 km"]["x"] if x is not None]
    assert max(circle) - min(circle) == pytest.approx(2 * result.radius, rel=1e-2)


def test_a_large_plan_is_thinned_and_keeps_the_client_served_worst(report, tmp_path):
    rng = np.random.default_rng(0)
    points, corners = rng.random((8000, 2)), np.array([[0.0, 0], [1, 1]])
    points[4321] = 3
    events = [Scenario(str(at), [4321, *range(at, 4000, 40)], 1 / 250) for at in range(250)]
    problem = TwoStageProblem(
        Clients(range(8000), xy=points),
        Sites("ab", xy=corners),
        Coordinates(points, corners),
        events,
    )
    blank = stagecover.solve(line().problem(), budget=9, solver="exact")
    plan = evaluate_plan(problem, Strategy(3, [0, 1]), [np.empty(0, np.intp)] * 250)
    page = report(evolve(blank, problem=problem, plan=plan))
    assert "5,000 of the 8,000 clients" in page.inner_text("main")
    assert page.locator("#scenario option").count() == 201
    assert max(traces(page, "map")["Client in reach"]["x"]) == 3
    assert (tmp_path / "out" / "report.html").stat().st_size < 8e6


def test_the_frontier_page_plots_its_table(visit, tmp_path):
    stagecover.frontier(line().problem(), [2, 6], solver="exact").save(tmp_path)
    page = visit(tmp_path / "frontier.html")
    drawn = traces(page, "chart")
    assert (drawn["Best plan found"]["x"], drawn["Best plan found"]["y"]) == ([2, 6], [11, 1])
    assert drawn["Proven bound"]["y"] == [11, 1]
    assert re.split(r"\s+", page.inner_text("tbody tr"))[:3] == ["2", "11", "11"]


def test_the_policies_page_has_a_bar_for_each(visit, tmp_path):
    stagecover.compare_policies(line().problem(), radius=1, work_limit=200).save(tmp_path)
    assert traces(visit(tmp_path / "policies.html"), "chart")[None]["x"] == [5, 6, 6, 4]


def on_land(page, lat, lon):
    return page.evaluate(
        """at => pen.isPointInPath(
          new Path2D(byId("map").layout.shapes[1].path), ...surface.place(at), "evenodd")""",
        [lat, lon],
    )


@pytest.mark.parametrize(
    ("towns", "land", "sea"),
    [
        ([(-18.9, 47.5), (-23.3, 43.7)], [(-20, 46), (-22, 45)], [(-20, 42), (-21, 50)]),
        ([(-17.8, 178), (-16.4, -179.9)], [(-17.8, 178), (-16.6, 179.3)], [(-17.5, 179.6)]),
        # The far side of the Earth is in Asia.
        ([(-35, -62), (-60, -170), (30, 10)], [(-10, -55), (10, 20)], [(-20, -20), (-30, -120)]),
    ],
)
def test_land_and_sea_are_where_an_atlas_has_them(report, towns, land, sea):
    problem = stagecover.load(clients=towns, geographic=True)
    page = report(stagecover.solve(problem, budget=1, solver="exact"))
    assert [on_land(page, *at) for at in land + sea] == [True] * len(land) + [False] * len(sea)


def test_the_map_has_names_roads_and_footprints(report):
    towns = {"id": ["Here", "There"], "lat": [37.0, 38.5], "lon": [-79.5, -76.5]}
    storm = {"scenario": ["storm"], "lat": [37], "lon": [-79.5], "radius": [30]}
    roads = [("Here", "There", 320)]
    problem = stagecover.load(clients=towns, network=roads, footprints=storm)
    page = report(stagecover.solve(problem, budget=1, solver="exact"))
    assert {"Here", "Richmond"} <= set(page.locator("#map .textpoint").all_text_contents())
    assert len(traces(page, "map")["Road"]["x"]) == 3
    page.select_option("#scenario", label="storm")
    across = [x for x in traces(page, "map")["Footprint"]["x"] if x is not None]
    assert max(across) - min(across) == pytest.approx(60, rel=0.01)


def test_a_notebook_cell_has_the_summary_and_a_working_map(visit, tmp_path):
    (cell := tmp_path / "cell.html").write_text(plan_town(tmp_path / "town")._repr_html_(), "utf-8")
    page = visit(cell)
    assert page.inner_text("strong").startswith("Open 1 site now")
    assert "Open now" in page.frame_locator("iframe").locator("#legend").inner_text()
    assert page.evaluate("window.broken") is None
