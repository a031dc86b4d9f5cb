"""Solvers that each break one promise, for the kit to catch. It is a plugin file too."""

import itertools
import time

import numpy as np
from attrs import evolve
from scipy import sparse

from stagecover.core import (
    SITE_SUBSETS,
    Guarantee,
    Infeasible,
    Outcome,
    Program,
    Strategy,
    Undecided,
    fits,
    greedy_cluster,
    solve_program,
)
from stagecover.plugins.correlated_rounding.solver import CorrelatedRounding
from stagecover.plugins.exact.solver import Exact
from stagecover.plugins.iterative_rounding.solver import IterativeRounding
from stagecover.registry import Plugin, hookimpl


class Overspends(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        return super().solve(problem, radius, 1.2 * budget, run)


class OverspendsByAHair(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        return super().solve(problem, radius, budget * (1 + 1e-4), run)


class EvictsTooWidely(IterativeRounding):
    def displaced(self, lp, client):
        radii = lp.problem.clients.radii
        near = lp.balls.reached(lp.balls[client]) & (radii >= radii[client] / 3)
        near[client] = False
        return near


class ExactOverspends(Exact):
    def solve(self, problem, radius, budget, run):
        return super().solve(problem, radius, 1.2 * budget, run)


class IgnoresItsConstraint(Exact):
    def solve_outliers(self, problem, radius, budget, run):
        return super().solve_outliers(evolve(problem, constraints=()), radius, budget, run)


class AlwaysInfeasible:
    def solve(self, problem, radius, budget, run):
        return Infeasible()


class NeedsAHairMore(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        return super().solve(problem, radius, budget * (1 - 1e-5), run)


class OverstatesItsBound(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        answer = super().solve(problem, radius, budget, run)
        return Infeasible(1.1 * answer.needed) if isinstance(answer, Infeasible) else answer


class Records(CorrelatedRounding):
    """Sound. It lists its stage II, so that a subclass can make the extension differ."""

    def solve(self, problem, radius, budget, run):
        answer = super().solve(problem, radius, budget, run)
        if isinstance(answer, Infeasible):
            return answer
        extend = super().extend
        return evolve(answer, stage2=[extend(problem, answer, s) for s in problem.scenarios])


class ExtensionDisagrees(Records):
    def extend(self, problem, strategy, scenario):
        return problem.closest[0][scenario.clients]


class ServesOnlyKnownClients(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        answer = super().solve(problem, radius, budget, run)
        if isinstance(answer, Infeasible):
            return answer
        return evolve(answer, state={**answer.state, "known": problem.demand.tolist()})

    def extend(self, problem, strategy, scenario):
        known = np.intersect1d(scenario.clients, strategy.state["known"]).astype(int)
        return super().extend(problem, strategy, evolve(scenario, clients=known))


class ExtendsFromItsScenarios(CorrelatedRounding):
    def extend(self, problem, strategy, scenario):
        listed = np.intersect1d(scenario.clients, problem.demand)
        return super().extend(problem, strategy, evolve(scenario, clients=listed))


class IgnoresItsSeed(Records):
    calls = itertools.count()

    def solve(self, problem, radius, budget, run):
        """Every other plan also has the free sites, which does no harm to its guarantee."""
        answer = super().solve(problem, radius, budget, run)
        if isinstance(answer, Infeasible) or next(self.calls) % 2:
            return answer
        free = np.flatnonzero(problem.sites.cost == 0)
        return evolve(answer, stage1=np.union1d(answer.stage1, free))


class TakesSmallBudgetsForNone(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        return (
            super().solve(problem, radius, budget, run)
            if budget == 0 or budget > 1e-4
            else Infeasible()
        )


class SumsWrongly(CorrelatedRounding):
    def summarize(self, problem, radius, scenarios):
        return np.ones(1)

    def solve_summary(self, problem, radius, budget, summary, run):
        return self.solve(problem, radius, budget / summary[0], run)


def lax(factor):
    """The tutorial's LP rounding, with balls so wide that its true factor is this one, not 3."""

    class LpRounding:
        def solve_outliers(self, problem, radius, budget, run):
            balls, n = problem.balls(radius * factor / 3), len(problem.clients)
            rows = sparse.csr_array(sparse.hstack([sparse.eye_array(n), balls.matrix]))
            costs = np.concatenate([problem.penalties, problem.sites.cost])
            lp = solve_program(Program(costs, rows, np.ones(n), np.full(n, np.inf)), run)
            if not fits(lp.bound, budget):
                return Infeasible(needed=lp.bound)
            clusters = greedy_cluster(balls, np.arange(n), priority=-lp.values[:n])
            penalties = np.bincount(clusters.leader_of, problem.penalties, n)[clusters.leaders]
            sites, prices = balls.take(clusters.leaders).cheapest(problem.sites.cost)
            return sites[prices < penalties]

    return LpRounding


def from_size(clients, wrong, sound=CorrelatedRounding):
    """A solver that is sound on fewer clients, and from so many up solves as `wrong` does."""

    class WrongWhenLarge(sound):
        def solve(self, problem, *request):
            return (wrong if len(problem.clients) >= clients else sound)().solve(problem, *request)

    return WrongWhenLarge


class InventsASite:
    def solve_outliers(self, problem, radius, budget, run):
        return [len(problem.sites)]


class Raises:
    def solve(self, problem, radius, budget, run):
        return 1 / 0


class GivesUp:
    def solve(self, problem, radius, budget, run):
        raise Undecided("too hard")


class NeverEnds(CorrelatedRounding):
    def solve(self, problem, radius, budget, run):
        while len(problem.sites) > 1:
            try:
                time.sleep(0.01)
            except Exception:
                continue
        return super().solve(problem, radius, budget, run)


class Compiles:
    """Its first call is slow, but off the clock."""

    calls = itertools.count()

    def solve(self, problem, radius, budget, run):
        with run.off_the_clock():
            time.sleep(0 if next(self.calls) else 1.5)
        return Infeasible()


class OptimizesNothing(Exact):
    def optimize(self, problem, goal, run):
        return Outcome(None, 0.0)


class OptimizesAtRandom(Exact):
    calls = itertools.count()

    def optimize(self, problem, goal, run):
        """Every other search stops before it starts."""
        return Outcome(None, 0.0) if next(self.calls) % 2 else super().optimize(problem, goal, run)


class ClaimsAnyPlanIsOptimal(Exact):
    def optimize(self, problem, goal, run):
        if goal.budget is not None or problem.sites.existing.any():
            return super().optimize(problem, goal, run)
        return Outcome(Strategy(goal.radius, []), float(problem.penalties.sum()))


def ignoring(**plain):
    """A solver that declares a standard, and plans without it."""

    class Ignores(Exact):
        def solve(self, problem, radius, budget, run):
            scenarios = [evolve(each, outages=()) for each in problem.scenarios]
            standard = evolve(problem.standard, **plain)
            problem = evolve(problem, scenarios=scenarios, standard=standard)
            return super().solve(problem, radius, budget, run)

    return Ignores


class UnderstatesTheLargestShare(Exact):
    def optimize(self, problem, goal, run):
        poorer = evolve(goal, budget=goal.budget / 2) if goal.max_share else goal
        return super().optimize(problem, poorer, run)


def fault(name, factory, kind="two-stage", **promise):
    extends = kind != "outlier" and hasattr(factory, "extend")
    guarantee = Guarantee(**{"factor": 3, "psi": SITE_SUBSETS if extends else None, **promise})
    return Plugin(api=1, name=name, kind=kind, summary="", factory=factory, guarantee=guarantee)


CAUGHT_BY = [
    ("budget", fault("overspends", Overspends)),
    ("budget", fault("overspends-with-no-factor", ExactOverspends, factor=None)),
    ("constraints", fault("no-matroid", IgnoresItsConstraint, "outlier", accepts={"matroid"})),
    ("constraints", fault("no-knapsack", IgnoresItsConstraint, "outlier", accepts={"knapsack"})),
    ("infeasible", fault("always-infeasible", AlwaysInfeasible)),
    ("infeasible", fault("needs-a-hair-more", NeedsAHairMore)),
    ("lower-bound", fault("overstates-its-bound", OverstatesItsBound)),
    ("radius-factor", fault("declares-1.5", CorrelatedRounding, factor=1.5)),
    ("radius-factor", fault("declares-2.99", CorrelatedRounding, factor=2.99)),
    ("radius-factor", fault("reaches-3.5", lax(3.5), "outlier")),
    ("radius-factor", fault("reaches-3.01", lax(3.01), "outlier")),
    ("extension-agrees", fault("extension-disagrees", ExtensionDisagrees)),
    ("extension-agrees", fault("extends-from-its-scenarios", ExtendsFromItsScenarios)),
    ("extension-factor", fault("serves-only-known-clients", ServesOnlyKnownClients)),
    ("repeatable", fault("ignores-its-seed", IgnoresItsSeed, psi=None)),
    ("repeatable", fault("optimizes-at-random", OptimizesAtRandom, "outlier")),
    ("streaming", fault("sums-wrongly", SumsWrongly)),
    ("invariance", fault("small-budgets", TakesSmallBudgetsForNone)),
    ("search", fault("optimizes-nothing", OptimizesNothing, "outlier", factor=None)),
    ("search", fault("any-plan-is-optimal", ClaimsAnyPlanIsOptimal, "outlier", factor=None)),
    ("infeasible", fault("no-share", ignoring(share=None), accepts={"share"}, factor=1)),
    ("radius-factor", fault("no-cover", ignoring(cover=1), accepts={"cover"}, factor=1)),
    (
        "radius-factor",
        fault("no-capacity", ignoring(capacity=None), accepts={"capacity"}, factor=1),
    ),
    ("radius-factor", fault("no-outages", ignoring(), accepts={"outages"}, factor=1)),
    ("budget", fault("no-tail", ignoring(tail=1.0), accepts={"tail"}, factor=1)),
    ("search", fault("low-share", UnderstatesTheLargestShare, accepts={"max-share"}, factor=1)),
]
REPORTED_AS = {
    "sums-wrongly": "infeasible",
    "small-budgets": "infeasible",
    "any-plan-is-optimal": "lower-bound",
}
"""The promise that is broken, where the check that finds it only puts the question another way."""
OVERSPENDS = CAUGHT_BY[0][1]


@hookimpl
def stagecover_plugins():
    return [OVERSPENDS]
