"""A result, a response and an evaluation, laid out for a planner."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Final

from stagecover.cli import console
from stagecover.core import Problem, wording
from stagecover.core.evaluation import Plan
from stagecover.core.model.places import Places
from stagecover.core.result import Result
from stagecover.responses import Evaluation, Response

SHORT_LIST: Final = 5
"""Sites to open are always listed in full. Other lists stop here, and --json has the rest."""


def print_result(result: Result) -> None:
    console.say(result.decision, "bold")
    for line in filter(None, (result.spending, result.proof, result.limiting)):
        console.say(line)
    problem, plan = result.problem, result.plan
    if plan is not None:
        _print_stage1(problem, plan)
        _print_stage2(problem, plan)
        _print_outliers(problem, plan)
    console.say()
    _print_notes((*problem.notes, *result.notes))
    console.say(result.footer, "dim")


def print_response(response: Response) -> None:
    sites = response.problem.sites
    prices = response.scenario.prices(sites)
    console.say(response.summary, "bold")
    _print_places(sites, "Open", "Cost", {s: wording.number(prices[s]) for s in response.sites})
    if response.notes:
        console.say()
    _print_notes(response.notes)


def print_evaluation(evaluation: Evaluation) -> None:
    console.say(evaluation.summary)
    unit = evaluation.result.problem.unit
    dearest = sorted(evaluation.responses, key=lambda each: -each.cost)[:SHORT_LIST]
    rows = [
        (
            each.scenario.name + (" (given up)" if each.over_threshold else ""),
            len(each.scenario.clients),
            len(each.sites),
            wording.number(each.cost),
            wording.length(each.radius, unit),
        )
        for each in dearest
    ]
    headers = ("Dearest scenarios", "Clients", "Sites to open", "Cost", "Radius")
    console.say()
    console.print_table(headers, rows, right=headers[1:])
    if evaluation.notes:
        console.say()
    _print_notes(evaluation.notes)


def _print_stage1(problem: Problem, plan: Plan) -> None:
    sites = problem.sites
    costs = {
        site: "already open" if sites.existing[site] else wording.number(sites.cost[site])
        for site in sorted(plan.stage1.tolist(), key=lambda site: bool(sites.existing[site]))
    }
    _print_places(sites, "Open now", "Cost", costs)


def _print_stage2(problem: Problem, plan: Plan) -> None:
    chances: dict[int, float] = defaultdict(float)
    for each in plan.scenarios:
        for site in each.opened.tolist():
            chances[site] += each.scenario.probability
    likeliest = sorted(chances, key=lambda site: (-chances[site], site))[:SHORT_LIST]
    shown = {site: f"{100 * chances[site]:.3g}%" for site in likeliest}
    _print_places(problem.sites, "Likeliest to open later", "Chance", shown, len(chances))


def _print_outliers(problem: Problem, plan: Plan) -> None:
    outliers = [] if plan.outliers is None else plan.outliers.tolist()
    dearest = sorted(outliers, key=lambda client: -problem.penalties[client])
    shown = {client: wording.number(problem.penalties[client]) for client in dearest[:SHORT_LIST]}
    _print_places(problem.clients, "Left out", "Penalty", shown, len(dearest))


def _print_places(
    places: Places, title: str, figure: str, figures: Mapping[int, str], total: int = 0
) -> None:
    if not figures:
        return
    console.say()
    if places.names == places.ids:
        rows = [[places.ids[at], value] for at, value in figures.items()]
        console.print_table((title, figure), rows, right=[figure])
    else:
        rows = [[places.names[at], places.ids[at], value] for at, value in figures.items()]
        console.print_table((title, "Id", figure), rows, right=[figure])
    if total > len(figures):
        console.say(f"and {total - len(figures):,} more", "dim")


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        console.say(f"Note: {note}")
