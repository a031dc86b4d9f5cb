"""What a strategy opens when a scenario comes, whether or not it was planned for."""

import numpy as np
from attrs import evolve

from stagecover.core.arrays import Indices, index_set
from stagecover.core.evaluation import open_now
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import Scenario
from stagecover.core.protocols import Strategy
from stagecover.core.second_stage import cheapest_sites, greedy_sites
from stagecover.core.solver import Solver, blame
from stagecover.core.tolerance import BALL


def known_sites(solver: Solver, problem: Problem, sites: Indices) -> Indices:
    """`sites`, which are in order, once it is sure that the problem has them all."""
    for site in (*sites[:1], *sites[-1:]):
        if not 0 <= site < len(problem.sites):
            raise solver.fault(f"returned site {site} of a problem with {len(problem.sites)} sites")
    return sites


def recourse(solver: Solver, problem: Problem, strategy: Strategy, scenario: Scenario) -> Indices:
    """The solver's extension, and for a scenario that no sites can serve, the most that they can.

    A solver is asked only what it has declared, and only about a need that can be met. For one
    with no extension, core repeats the plan on a listed scenario and is greedy on any other.
    """
    service, radius, everyone = problem.service, strategy.radius, problem.standard.share is None
    far = service.out_of_reach(scenario, radius) if everyone else np.empty(0, np.intp)
    near = evolve(scenario, clients=np.setdiff1d(scenario.clients, far)) if len(far) else scenario
    undeclared = len(scenario.outages) and "outages" not in solver.guarantee.accepts
    if undeclared or (problem.standard.weighs_demand and not service.attainable(near, radius)):
        need = service.requirement(near, radius).attainable()
        sites = cheapest_sites(need, open_now(problem, strategy), near.prices(problem.sites))[0]
    elif solver.guarantee.psi is not None:
        with blame(solver.name):
            sites = index_set(solver.algorithm.extend(problem.residual, strategy, near))
    else:
        sites = _repeat_or_cover(problem, strategy, near)
    sites = problem.sites.permitted(known_sites(solver, problem, sites))
    return np.union1d(sites, _nearest_sites(problem, scenario, far)) if len(far) else sites


def _nearest_sites(problem: Problem, scenario: Scenario, far: Indices) -> Indices:
    """For each of these clients, as many of its nearest working sites as the standard asks for."""
    if problem.standard.cover == 1:
        sites = problem.service.nearest(evolve(scenario, clients=far))[0]
        return sites[sites >= 0]
    balls = problem.balls_of(far, problem.widest_radius, np.arange(len(problem.sites)))
    balls = balls.keep(~np.isin(balls.sites, scenario.outages))
    order = np.lexsort((balls.distances, balls.rows))
    rank = np.arange(len(order)) - balls.indptr[balls.rows]
    return balls.sites[order[rank < problem.standard.cover]]


def _repeat_or_cover(problem: Problem, strategy: Strategy, scenario: Scenario) -> Indices:
    for listed, sites in zip(problem.scenarios, strategy.stage2 or (), strict=False):
        if listed.key == scenario.key:
            return sites
    need = problem.service.requirement(scenario, strategy.radius)
    return greedy_sites(need, open_now(problem, strategy), scenario.prices(problem.sites))


def unserved(problem: Problem, strategy: Strategy, scenario: Scenario) -> Indices:
    """The scenario's clients that have no stage-I site within the radius."""
    lengths = problem.service.nearest(scenario, open_now(problem, strategy))[1]
    return scenario.clients[lengths > strategy.radius * (1 + BALL)]
