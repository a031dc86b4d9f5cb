"""Aggregation, for an outlier problem with too many pairs: one client stands for each cell.

No row of that problem can be left out, since each has a penalty. So the search runs on fewer
clients, who carry their cells' penalties. Its stage I is then measured on all of them.

Take a client j, its cell's landmark l and the client c that stands for it. Any site i has
d(c,i) ≤ d(c,l) + d(j,l) + d(j,i). So a plan of radius R here is one of radius R + `slack` there,
for no more, and a bound there gives one here.
"""

import math
from contextlib import suppress
from typing import Final

import numpy as np
from attrs import evolve

from stagecover.core import Goal, OutlierProblem, OutOfTime, Problem, Progress
from stagecover.core.model.places import Clients
from stagecover.plugins.auto.master.cells import cells, worst_of_each
from stagecover.plugins.auto.primal.construction import farthest_first
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.search import PrimalDualSearch
from stagecover.plugins.auto.state import SearchState

MOST_CLIENTS: Final = 10_000
SHARE: Final = 0.12
"""Of the pairs that a search may hold, the part that the aggregated problem should have."""


def search_aggregated(state: SearchState) -> bool:
    """Search so, if the problem needs it, and say whether it did."""
    problem, goal, most = state.problem, state.goal, state.masters.rows.most_pairs
    if problem.scenarios or problem.few_pairs:
        return False
    with suppress(OutOfTime):
        if goal.radius is None and (
            plan := farthest_first(problem, state.budget, state.pool, state.work)
        ):
            state.try_sites(
                np.isin(np.arange(len(problem.sites)), plan.strategy.stage1), plan.reach
            )
        radius = (
            min(state.value, problem.widest_radius) / 1.5 if goal.radius is None else goal.radius
        )
        ball = problem.mean_ball(problem.demand, radius)
        if len(problem.demand) * ball <= most / 2:
            return False
        coarse, slack = _aggregated(
            problem, int(min(MOST_CLIENTS, SHARE * most / ball + 1)), state.work
        )
        if goal.radius is None:
            _search(state, coarse, goal, slack, 1)
        else:
            _search(state, coarse, Goal(radius=goal.radius), math.inf, 0.5)
            if slack < math.inf:
                _search(state, coarse, Goal(radius=goal.radius + slack), 0.0, 1)
    return True


def _aggregated(problem: Problem, count: int, work: WorkLimit) -> tuple[OutlierProblem, float]:
    """The problem on about `count` clients, and the slack. That is inf where nothing proves it."""
    demand, clients = problem.demand, problem.clients
    landmarks = np.unique(cells(problem, 0, count, work)[demand])
    cell, lengths = problem.nearest(landmarks[landmarks >= 0], demand)
    places = np.sort(worst_of_each(cell, -lengths))
    penalties = np.bincount(cell + 1, problem.penalties[demand])[cell[places] + 1]
    farthest = np.zeros(len(problem.sites))
    np.maximum.at(farthest, cell, lengths)
    slack = float((lengths[places] + farthest[cell[places]]).max()) * (1 + 1e-9)
    chosen = demand[places]
    radii = None if clients.radius is None else clients.radius[chosen]
    coarse = OutlierProblem(
        Clients(clients.ids_of(chosen), radius=radii, penalty=penalties),
        problem.sites,
        problem.distances.of_clients(chosen),
        constraints=problem.constraints,
    )
    provable = problem.distances.metric and "client-radii" not in problem.features
    return coarse, slack if provable else math.inf


def _search(state: SearchState, coarse: Problem, goal: Goal, slack: float, share: float) -> None:
    """For this share of what is left. Its bound, less `slack`, holds for the true problem."""
    work, seen = state.work, None

    def relay(_: Progress) -> None:
        nonlocal seen
        if slack < math.inf:
            state.raise_bound(inner.bound - slack)
        if inner.best is not None and inner.best is not seen:
            seen = inner.best
            opened = np.isin(np.arange(len(coarse.sites)), seen.strategy.stage1)
            state.try_sites(
                opened,
                state.problem.widest_radius if goal.radius is None else state.goal.radius or 0,
            )
        inner.work.finished |= work.finished

    run = evolve(work.run, time_limit=share * min(work.remaining, 1e9), progress=relay)
    inner = SearchState(
        coarse, goal, WorkLimit(run, run.remaining, share * (work.most_work - work.done))
    )
    PrimalDualSearch(inner).resume()
    work.done += inner.work.done
