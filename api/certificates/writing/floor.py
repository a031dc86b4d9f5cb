"""Evidence that needs no solver: what no sites at all could do."""

import math

import numpy as np
from attrs import evolve

from stagecover.certificates.program import Refuted
from stagecover.core import Goal, Indices, Problem, Scenario, fits
from stagecover.core.evidence import HAIR, Argument, Evidence, Step
from stagecover.core.residual import committed_cost
from stagecover.core.service import Service


def floor_evidence(problem: Problem, goal: Goal) -> list[Evidence]:
    """What cannot be done with every site open, or for less than the required sites cost."""
    radius, share = goal.radius, problem.standard.share
    groups = [[at] for at in range(len(problem.scenarios))]
    clients: list[list[int]] = [[] for _ in range(max(1, len(groups)))]
    if goal.budget is not None and not fits(committed_cost(problem), goal.budget):
        nothing = Argument(groups, clients, Step())
        return [Evidence(math.inf, 0.0 if goal.max_share else share, math.inf, lambda: nothing)]
    if goal.max_share and radius is not None:
        every = np.arange(len(problem.sites))
        share = min(problem.service.share(each, radius, every) for each in problem.scenarios) + 1e-8
    elif radius is None:
        radius = min(problem.floor * (1 - HAIR), problem.widest_radius)
    assert radius is not None
    service = Service(problem, evolve(problem.standard, share=share and min(share, 1)))
    if (share or 0) > 1 or not (goal.max_share or radius < problem.floor):
        return []

    def argument() -> Argument:
        for at, scenario in enumerate(problem.scenarios):
            if not service.attainable(scenario, radius):
                far, crowded = (
                    service.out_of_reach(scenario, radius),
                    _crowded(service, scenario, radius),
                )
                clients[at] = [*crowded.tolist(), *far.tolist()]
                rows = {"rows": list(range(len(crowded))), "shortfall": False, "divisor": None}
                return Argument(
                    groups, clients, Step(cuts=[{"kind": "hall", **rows}] * bool(len(crowded)))
                )
        raise Refuted("every scenario can be served")

    return [Evidence(radius, share, math.inf, argument)]


def _crowded(service: Service, scenario: Scenario, radius: float) -> Indices:
    """Under capacities: the clients on the source's side of a minimum cut."""
    if service.standard.capacity is None:
        return scenario.clients[:0]
    need = service.requirement(scenario, radius)
    balls, flows = need.flows(need.offered)
    sent = np.bincount(balls.rows, flows, len(balls))
    inside, using = (sent < need.demand * (1 - HAIR)) & (balls.sizes > 0), balls.keep(flows > 0)
    while (more := using.reached(balls.sites[inside[balls.rows]]) & ~inside).any():
        inside |= more
    return scenario.clients[inside]
