"""Aggregation, for a problem with too many pairs whose rows all count: one client for each cell.

With outliers each row has a penalty, and under a standard it has demand or shares a budget with
the others. So the search runs on fewer clients, who carry those of their cells. Its stage I is then
measured on all of them.

Take a client j, its cell's landmark l and the client c that stands for it. Any site i has
d(c,i) ≤ d(c,l) + d(j,l) + d(j,i). So a plan of radius R here is one of radius R + `slack` there,
for no more, and a bound there gives one here. Where only cover counts, each scenario keeps one of
its own clients in each cell, and the bound needs no slack.
"""

import math
from contextlib import suppress
from typing import Any, Final, NamedTuple

import numpy as np
from attrs import evolve

from stagecover.core import Floats, Goal, Indices, OutOfTime, Problem, Progress, Scenario, fits
from stagecover.core.arrays import mask_of
from stagecover.core.model.places import Clients
from stagecover.plugins.auto.master.cells import cells, worst_of_each
from stagecover.plugins.auto.primal.construction import farthest_first
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.search import PrimalDualSearch
from stagecover.plugins.auto.standards.start import Overloaded
from stagecover.plugins.auto.state import SearchState

MOST_CLIENTS: Final = 10_000
SHARE: Final = 0.12
"""Of the pairs that a search may hold, the part that the aggregated problem should have."""
EVALUATING: Final = 0.3
"""Under a standard, the most of the time that goes to measuring plans while the search runs."""


class _Coarse(NamedTuple):
    problem: Problem
    slack: float
    """It is inf where nothing proves it."""
    width: float
    """About how much farther a client has to go than the one who stands for it."""


def begin(state: SearchState) -> PrimalDualSearch | None:
    """The search, ready to resume; or None once it has been run on an aggregated problem."""
    try:
        radius = _crowded_radius(state)
        if radius is None:
            return PrimalDualSearch(state)
    except Overloaded as overload:
        radius = overload.radius
    except OutOfTime:
        return None
    with suppress(OutOfTime):
        for tries in range(6):
            try:
                _search_aggregated(state, radius, SHARE / 2**tries)
                break
            except Overloaded as overload:
                radius = max(radius, overload.radius)
        _wait(state, radius)
    return None


def _wait(state: SearchState, radius: float) -> None:
    """Failing all else, a plan of the recourse alone, at a radius where that fits."""
    problem, radius = state.problem, math.inf if state.asked.max_share else radius
    while state.best is None:
        state.try_sites(problem.sites.existing, radius)
        if state.goal.radius is not None or radius >= problem.widest_radius:
            return
        radius = min(max(2 * radius, problem.widest_radius / 2**10), problem.widest_radius)


def _crowded_radius(state: SearchState) -> float | None:
    """For outliers: about the radius that is needed, if its pairs are too many."""
    problem, goal = state.problem, state.goal
    if problem.scenarios or problem.few_pairs:
        return None
    if goal.radius is None and (
        plan := farthest_first(problem, state.budget, state.pool, state.work)
    ):
        state.try_sites(mask_of(plan.strategy.stage1, len(problem.sites)), plan.reach)
    radius = min(state.value, problem.widest_radius) / 1.5 if goal.radius is None else goal.radius
    pairs = len(problem.demand) * problem.mean_ball(problem.demand, radius)
    return radius if pairs > state.masters.rows.most_pairs / 2 else None


def _search_aggregated(state: SearchState, radius: float, share: float) -> None:
    problem, goal = state.problem, state.asked
    ball, most = (
        max(1.0, problem.mean_ball(problem.demand, radius)),
        share * state.masters.rows.most_pairs,
    )
    count = int(min(MOST_CLIENTS, most / ball + 1))
    coarse = _aggregated(problem, count, state.work)
    most *= 2
    while (
        count > 1 and (pairs := ball * sum(len(s.clients) for s in coarse.problem.scenarios)) > most
    ):
        count = int(count * min(0.7, most / pairs)) or 1
        coarse = _aggregated(problem, count, state.work)
    if goal.radius is None:
        _Relay(state, coarse, coarse.slack).search(goal, 1)
        return
    # What is proved at one radius holds for another, so plans and the bound get a search each.
    inner = goal.radius - (
        0 if problem.standard.weighs_demand or not problem.scenarios else coarse.width
    )
    inner = max(inner, 0 if goal.max_share else coarse.problem.floor)
    _Relay(state, coarse, math.inf).search(evolve(goal, radius=inner), 0.6)
    if coarse.slack < math.inf:
        _Relay(state, coarse, 0.0).search(evolve(goal, radius=goal.radius + coarse.slack), 1)


def _aggregated(problem: Problem, count: int, work: WorkLimit) -> _Coarse:
    """The problem on about `count` clients. The remotest stand for themselves."""
    demand, clients, sites = problem.demand, problem.clients, len(problem.sites)
    landmarks = np.unique(cells(problem, 0, max(1, int(0.7 * count)), work)[demand])
    cell, lengths = problem.nearest(landmarks[landmarks >= 0], demand)
    cell = np.where(cell < 0, sites, cell)
    alone = np.argsort(-np.nan_to_num(lengths, posinf=0), kind="stable")[: int(0.3 * count)]
    cell[alone], lengths[alone] = sites + 1 + np.arange(len(alone)), 0
    lengths[cell == sites] = 0  # No radius serves them.
    first = worst_of_each(cell, -lengths)
    leader = np.zeros(cell.max() + 1, np.intp)
    leader[cell[first]] = first
    slack = float((lengths + lengths[leader[cell]]).max()) * (1 + 1e-9)
    provable = problem.distances.metric and "client-radii" not in problem.features
    stands = np.zeros(len(clients), np.intp)
    stands[demand] = demand[leader[cell]]
    if not problem.scenarios:
        penalty = np.bincount(stands, problem.penalties, len(clients)).astype(np.float64)
        coarse = _on_clients(problem, np.unique(stands[demand]), [], penalty)
    elif problem.standard.weighs_demand:
        coarse = _with_scenarios(
            problem, [_merged(problem, each, stands) for each in problem.scenarios]
        )
    else:
        remoteness = np.zeros(len(clients))
        remoteness[demand] = lengths
        kept = (
            s.clients[worst_of_each(stands[s.clients], remoteness[s.clients])]
            for s in problem.scenarios
        )
        scenarios = [
            evolve(s, clients=some, demand={})
            for s, some in zip(problem.scenarios, kept, strict=True)
        ]
        return _Coarse(_with_scenarios(problem, scenarios), 0.0, slack / 2)
    return _Coarse(coarse, slack if provable else math.inf, slack / 2)


def _merged(problem: Problem, scenario: Scenario, stands: Indices) -> Scenario:
    clients, place = np.unique(stands[scenario.clients], return_inverse=True)
    amounts = np.bincount(place, problem.service.demand(scenario), len(clients))
    return evolve(
        scenario, clients=clients, demand=dict(zip(clients.tolist(), amounts.tolist(), strict=True))
    )


def _with_scenarios(problem: Problem, scenarios: list[Scenario]) -> Problem:
    chosen = np.unique(np.concatenate([each.clients for each in scenarios]))
    renumbered = []
    for each in scenarios:
        places = np.searchsorted(chosen, each.clients)
        demand = dict(zip(places.tolist(), each.demand.values(), strict=False))
        renumbered.append(evolve(each, clients=places, demand=demand))
    return _on_clients(problem, chosen, renumbered, None)


def _on_clients(
    problem: Problem, chosen: Indices, scenarios: list[Scenario], penalty: Floats | None
) -> Problem:
    clients = problem.clients
    radii, penalty = (None if each is None else each[chosen] for each in (clients.radius, penalty))
    changes: dict[str, Any] = {"scenarios": scenarios} if scenarios else {}
    return evolve(
        problem,
        clients=Clients(clients.ids_of(chosen), radius=radii, penalty=penalty),
        distances=problem.distances.of_clients(chosen),
        standard=evolve(problem.standard, demand=None),
        scenario_columns={},
        **changes,
    )


class _Relay:
    """Runs the search on the coarse problem, and hands on its plans, and its bound less `slack`."""

    def __init__(self, state: SearchState, coarse: _Coarse, slack: float) -> None:
        self.state, self.coarse, self.slack = state, coarse, slack
        self._tried: object = None
        self._margin, self._seconds = 0.5, 0.0

    def search(self, goal: Goal, share: float) -> None:
        """For this share of what is left."""
        if math.isinf(self.coarse.problem.floor):
            return
        work, scenarios = self.state.work, bool(self.state.problem.scenarios)
        part = share * (1 - EVALUATING * scenarios * (goal.radius is None or goal.max_share))
        run = evolve(work.run, time_limit=part * min(work.remaining, 1e9), progress=self._relay)
        limit = WorkLimit(run, run.remaining, part * (work.most_work - work.done))
        self._inner = SearchState(self.coarse.problem, goal, limit)
        PrimalDualSearch(self._inner).resume()
        work.done += limit.done
        for _ in range(8 if scenarios else 1):
            if self.state.best is None or (not work.over and work.evaluation < work.remaining):
                self._try_plan()

    def _relay(self, _: Progress) -> None:
        state, inner = self.state, self._inner
        if self.slack < math.inf:
            state.raise_bound(inner.bound - self.slack)
        cheap = not state.problem.scenarios or self._seconds <= EVALUATING * inner.work.run.elapsed
        if inner.best is not self._tried and (cheap if not state.work.counted else True):
            self._try_plan()
        inner.work.finished |= state.work.finished

    def _try_plan(self) -> None:
        state, inner, before = self.state, self._inner, self.state.work.run.elapsed
        repeated, self._tried = inner.best is self._tried, inner.best
        if inner.best is None or (repeated and state.goal.radius is not None):
            return
        radius = state.goal.radius
        if state.asked.max_share:
            radius = inner.value * (1 + 0.02 * self._margin)
        elif radius is None and not state.problem.scenarios:
            radius = state.problem.widest_radius
        elif radius is None:
            radius = max(state.bound, inner.value + self._margin * self.coarse.width)
        if state.goal.radius is not None or not state.problem.scenarios or radius < state.value:
            cost = state.try_sites(
                mask_of(inner.best.strategy.stage1, len(state.problem.sites)), radius
            )
            self._margin *= 0.7 if fits(cost, state.budget) else 1.8
        else:
            self._margin *= 0.7
        self._seconds += state.work.run.elapsed - before
