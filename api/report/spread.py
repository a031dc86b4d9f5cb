"""The spread of cost over the scenarios and of distance over the clients, each with a caption."""

from typing import Any, Final

import numpy as np

from stagecover.core import Floats, Scenario, fits
from stagecover.core.service.statement import cost_name, demand_name
from stagecover.core.summary import Summary
from stagecover.report.phrases import amount, distance, event, share

MOST_BARS: Final = 300
STEPS: Final = 200


def cost_spread(summary: Summary) -> dict[str, Any]:
    """Scenarios from the cheapest to the dearest, each as wide as it is likely.

    Draws that a sampled plan gives up on cost nothing, but are the dearest: they go last, apart.
    """
    plan, result = summary.plan, summary.result
    facts = {"now": plan.stage1_cost, "expected": plan.expected_cost, "budget": result.goal.budget}
    if plan.tail_cost is not None:
        facts |= {"tail": summary.problem.standard.tail, "tailCost": plan.tail_cost}
    if len(summary.scenarios) == 1 or not summary.kept:
        later = "Penalties" if plan.outliers is not None else "Opened later"
        return facts | {"later": plan.later_cost, "laterName": later, "caption": _one_cost(summary)}
    scenarios = sorted(summary.kept, key=lambda each: each.cost)
    costs = np.array([each.cost for each in scenarios])
    chances = np.array([each.scenario.probability for each in scenarios])
    # Beyond what can be seen, neighbours share a bar, as high as the dearest of them.
    last = np.unique(np.linspace(0, len(costs), MOST_BARS + 1)[1:].round().clip(1).astype(int)) - 1
    return facts | {
        "bars": costs[last].tolist(),
        "widths": np.diff(np.cumsum(chances)[last], prepend=0).tolist(),
        "names": [scenarios[index].scenario.name for index in last],
        "givenUp": summary.given_up,
        "caption": _many_costs(summary, plan.stage1_cost + costs, chances),
    }


def _one_cost(summary: Summary) -> str:
    plan, budget = summary.plan, summary.result.goal.budget
    opening = (
        "The cost is certain"
        if plan.outliers is not None
        else "With a single scenario, the cost is certain"
    )
    if budget is None or fits(budget, plan.cost):
        return f"{opening}: {amount(plan.cost)} in all."
    return f"{opening}: {amount(plan.cost)} in all, which leaves {amount(budget - plan.cost)}."


def _many_costs(summary: Summary, totals: Floats, chances: Floats) -> str:
    half, most = (amount(value) for value in _quantiles(totals, chances))
    noun, budget = event(summary.result.promise is not None), summary.result.goal.budget
    caption = (
        f"The total is at most {half} half of the time, and at most {most} nine times in ten. "
        f"The dearest {noun} costs {amount(totals[-1])}."
    )
    if summary.given_up:
        caption = (
            f"The plan gives up on {share(summary.given_up)} of the draws. In the others, the "
            f"total is at most {half} half of the time, and never above {amount(totals[-1])}."
        )
    over = 0 if budget is None else chances[[not fits(total, budget) for total in totals]].sum()
    capped = "the average"
    if (tail := summary.plan.tail_cost) is not None:
        capped = "that"
        caption += f" The {cost_name(summary.problem)} is {amount(tail)}."
    if over:
        caption += f" The budget caps {capped}: the chance of spending more is {share(over)}."
    return caption


def distance_spread(summary: Summary) -> dict[str, Any] | None:
    """The share of the clients, and of the people, that is served within each distance.

    Each scenario counts by its probability. Those who are left out are within no distance.
    """
    problem, kept = summary.problem, summary.kept
    trips = [summary.assignments[each] for each in kept]
    chances = np.array([each.scenario.probability for each in kept])
    if not (weights := np.repeat(chances, [len(each.rows) for each in trips])).sum():
        return None
    clients = np.concatenate([s.scenario.clients[t.rows] for s, t in zip(kept, trips, strict=True)])
    lengths = np.concatenate([each.distances for each in trips]) / problem.clients.radii[clients]
    amounts = np.concatenate([each.amounts for each in trips])
    whole = np.concatenate([each.demand[each.rows] for each in trips])
    parts = np.divide(amounts, whole, out=np.ones(len(whole)), where=whole > 0)
    outliers = problem.service.demand(Scenario("", np.flatnonzero(summary.left_out)))
    totals = chances @ [(len(t.demand), t.demand.sum()) for t in trips] + (
        len(outliers),
        outliers.sum(),
    )
    who = {"population": "people"}.get(name := demand_name(problem), name)
    curves = {"clients": weights * parts / totals[0]}
    if totals[1] and who != "clients":
        curves = {who: weights * amounts / totals[1], **curves}
    edges = np.linspace(0, max(summary.result.reach, lengths.max()) or 1, STEPS + 1)
    step, order, told = np.searchsorted(edges, lengths), np.argsort(lengths), list[str]()
    for name, shares in curves.items():
        marks = np.searchsorted(np.cumsum(shares[order]), np.array([0.5, 0.9]) - 1e-12)
        within = [distance(lengths[order[at]], problem.unit) for at in marks if at < len(order)]
        clauses = zip(
            (f"Of the {name}, half are within", "and nine in ten within"), within, strict=False
        )
        told += [", ".join(map(" ".join, clauses)) + "."] if within else []
    return {
        "edges": edges.tolist(),
        "curves": {
            name[0].upper() + name[1:]: np.cumsum(np.bincount(step, shares, STEPS + 1))
            .round(5)
            .tolist()
            for name, shares in curves.items()
        },
        "caption": " ".join(told),
    }


def _quantiles(values: Floats, weights: Floats) -> Floats:
    """The median and the ninth decile."""
    return np.quantile(values, [0.5, 0.9], weights=weights, method="inverted_cdf")
