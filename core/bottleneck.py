"""The client that sets a plan's radius, and whether more money could bring that down."""

from typing import NamedTuple

import numpy as np

from stagecover.core import wording
from stagecover.core.arrays import Indices
from stagecover.core.evaluation import Plan, stage1_radii
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.tolerance import ceiling, fits


class Bottleneck(NamedTuple):
    client: int
    site: int
    scenario: Scenario | None
    """One in which it is that far, where there are several."""
    at_floor: bool
    """Whether it would be as far with every site open."""

    def describe(self, problem: Problem, radius: float) -> str:
        client, site = problem.clients.label(self.client), problem.sites.label(self.site)
        when = "" if self.scenario is None else f" in the scenario {self.scenario.name!r}"
        length = wording.length(radius, problem.unit)
        text = f"The radius is set by {client}, {length} from {site}{when}."
        if not self.at_floor:
            return text
        cause = "no candidate site is nearer"
        if not problem.plain or len(problem.sites.forbidden.sites):
            cause = "with every possible site open, the radius is the same"
        return f"{text} More money would not help: {cause}."


def bottleneck(problem: Problem, plan: Plan) -> Bottleneck | None:
    """None where the radius is 0, or where it was measured on draws that the plan does not list."""
    if not 0 < plan.radius < np.inf:
        return None
    if plan.outliers is not None:
        lengths = stage1_radii(problem, plan.strategy)
        client = np.array([np.where(lengths <= plan.radius, lengths, -1).argmax()])
        return Bottleneck(
            int(client[0]), int(problem.nearest(plan.stage1, client)[0][0]), None, False
        )
    service, at_floor = problem.service, fits(plan.radius, problem.floor)
    for each in plan.scenarios:
        scenario, sites = each.scenario, np.append(plan.stage1, each.opened)
        if each.discarded or not fits(plan.radius, each.radius):
            continue
        if at_floor:
            sites = np.arange(len(problem.sites))
            if not fits(plan.radius, service.least_radius(scenario)):
                continue
        rows: Indices
        if problem.standard.cover == 1 and problem.standard.capacity is None:
            (ends, lengths), rows = (
                service.nearest(scenario, sites),
                np.arange(len(scenario.clients)),
            )
        else:
            working = np.setdiff1d(sites, scenario.outages)
            balls = problem.balls_of(scenario.clients, plan.radius, working)
            ends, lengths, rows = balls.sites, balls.distances, balls.rows
        at = np.where(lengths <= ceiling(plan.radius), lengths, -1).argmax()
        named = scenario if len(plan.scenarios) > 1 else None
        return Bottleneck(int(scenario.clients[rows[at]]), int(ends[at]), named, at_floor)
    return None
