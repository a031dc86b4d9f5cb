"""The dual bound: raised by the LP while that works, and then by branch and bound."""

import itertools
import math
from collections.abc import Generator, Iterator
from typing import Final, cast

from stagecover.core import fits
from stagecover.core.evidence import JUST_BELOW
from stagecover.core.tolerance import GAP, ceiling, closed
from stagecover.plugins.auto.dual.branch_and_bound import branch, branch_on_tail
from stagecover.plugins.auto.dual.evidence import NO_LOG, Log
from stagecover.plugins.auto.dual.relaxation import MOST_ROUNDS, PRECISION, Relaxation, granularity
from stagecover.plugins.auto.dual.sub_mip import decide
from stagecover.plugins.auto.master.completion import Completion
from stagecover.plugins.auto.master.problem import Master
from stagecover.plugins.auto.radii import ELASTICITY, radius_for
from stagecover.plugins.auto.solution import CoverSolution, flat_costs, repaired
from stagecover.plugins.auto.standards.leaves import decide_whole, is_small
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.state import SearchState

FIRST_STRIDE: Final = 0.002
NODES_BEFORE_HIGHS: Final = 200
STALLED: Final = 50
QUICK_NODES: Final = 120_000
"""Under a standard, a tree on a cover with no more entries closes much of even a wide gap."""
ROUNDS_BEFORE_TREE: Final = 4
EXPECTED_GAP: Final = 0.06
"""Under a standard, about the gap that a long search leaves on a large map."""


class DualBoundSearch:
    def __init__(self, state: SearchState, relaxation: Relaxation) -> None:
        self.state, self.relaxation = state, relaxation
        self.granularity = 0.0
        """That of the last tree's cover."""
        self.thread_share = 1.0
        """How much of the threads it deserves, where 1 is as much as all the primal heuristics."""

    @property
    def master(self) -> Master:
        return self.relaxation.master

    @property
    def _tiny(self) -> bool:
        """Whether HiGHS decides the master, in place of a tree."""
        return self.master.form is not None and is_small(self.master.form)

    def steps(self) -> Iterator[None]:
        if self.state.goal.radius is None:
            yield from self._bisect_lp()
        else:
            yield from self.relaxation.converge(self.master.radius, self.state.budget)
        yield from self._branch_upward()

    def _bisect_lp(self) -> Iterator[None]:
        """Close in on the radius at which the LP's value passes the budget."""
        state, budget = self.state, self.state.budget
        upper, margin = math.inf, 0.08
        while (top := min(upper, state.value)) > state.bound:
            if self._tiny and margin < 0.01:
                return
            gap = state.value - state.bound
            if not state.problem.plain:  # Its first good plan comes late, so the gap is no guide.
                gap = min(gap, EXPECTED_GAP * state.bound) if state.best and state.bound else gap
            precision = PRECISION * (5 if self.master.thinned else 1)
            if top - state.bound <= precision * gap < math.inf:
                return
            guess = state.radii.at_most(radius_for(state.estimates, budget * (1 + margin)))
            if self.master.partial:
                # Values at other radii were found with fewer rows, and are too low by now.
                last, margin = self.master.radius, max(margin, precision / 10)
                growth = state.estimates[last] / (budget * (1 + margin)) if budget else math.inf
                guess = last * min(max(growth, 0.3), 3) ** (0.8 * ELASTICITY)
                guess = max(
                    guess, state.bound + precision / 2 * min(state.value - state.bound, last)
                )
            if guess >= top or margin < 1e-4:
                guess = state.radii.at_most((state.bound + min(top, 2 * guess)) / 2)
            radius = max(
                state.bound, min(guess, state.radii.below(top) if top < math.inf else guess)
            )
            yield from self.relaxation.converge(radius, budget)
            if state.bound <= radius:
                upper = radius
                state.estimates[radius] = min(state.estimates[radius], budget)
            margin /= 3

    def _rounded_down(self, budget: float) -> float:
        return (
            ceiling(budget) // self.granularity * self.granularity if self.granularity else budget
        )

    def _branch_upward(self) -> Iterator[None]:
        """Decide levels above the bound, in strides that keep each tree a share of all work."""
        state, stride, upper = self.state, FIRST_STRIDE, math.inf
        failed = False
        if not state.problem.plain:  # Its gaps are wider, and a tree's first steps close more.
            stride = max(stride, min(state.gap, 0.1) / 8)
        while not closed(upper, state.bound):
            if self._tiny and not failed:
                stride = 1e30 if state.asked.max_share else 1.0
            radius, budget = self._level(stride, min(upper, state.value))
            level, before = radius if state.goal.radius is None else budget, state.work.done
            started = state.work.run.elapsed
            rounds = ROUNDS_BEFORE_TREE if self.thread_share == 1 else MOST_ROUNDS
            yield from self.relaxation.converge(radius, budget, rounds)
            last_resort = level <= state.bound or stride < FIRST_STRIDE / 8
            most_work = math.inf if last_resort else 2 * before + 100
            if self.master.thinned and state.bound > level:
                stride = min(2 * stride, 1.0)
                continue
            before = state.work.done if self.master.thinned else before
            answer = yield from self._decide(budget, level, most_work)
            if isinstance(answer, CoverSolution):
                answer = repaired(answer, state.pool.limits, state.builder.unbound)
                reach = state.masters.separate(answer, radius) if self.master.partial else radius
                if reach > radius:
                    Completion(state).offer(answer, radius, reach)
                    self.relaxation.rebuild(radius)
                    continue
            if not isinstance(answer, bool):
                state.offer(answer, radius)
                upper = level  # even if the recourse that core will run costs a little more
            elif answer:
                state.disprove(self.master, self._just_above(budget))
            failed |= answer is False
            share = (state.work.done - before) / (before + 20)
            wanted = 0.4 if state.problem.plain else 1.0
            growth = min(max(wanted / max(share, 1e-9), 0.5), 3 if self.master.thinned else 2)
            if not (state.problem.plain or state.work.counted):
                # A tree that the end of the run cuts short proves nothing.
                late = state.work.remaining < 5 * (state.work.run.elapsed - started)
                growth = 0.4 if late else growth
            stride = min(stride * (growth if answer is True else 0.5), 1.0)
            if state.goal.radius is not None and state.goal.budget is not None and answer:
                return

    def _decide(
        self, budget: float, level: float, most_work: float
    ) -> Generator[None, None, CoverSolution | ServiceSolution | bool]:
        """A solution within `budget`; True if there is provably none; False if it is open."""
        state, root = self.state, self.relaxation.root()
        if root is None:
            self.thread_share = 0.3
            return False
        self.granularity = granularity(root.cover)
        asked, budget = budget, self._rounded_down(budget)
        if not fits(root.bound, budget):
            state.prove(self.master, root, max(root.bound, self._just_above(budget)))
            return True
        form, certified = self.master.form, state.evidence is not None
        tiny = form if self._tiny else None
        if tiny is not None and not certified:
            return decide_whole(tiny, budget, state.pool, state.work)
        log = Log.at_root(state.problem, root) if certified else NO_LOG
        unbound = state.builder.unbound if self.master.partial else None
        if isinstance(root, ServiceLP):
            tree = branch_on_tail(root, budget, state.pool, state.work, self.relaxation.random, log)
        else:
            tree = branch(root, budget, state.pool, state.work, unbound, log)
        for nodes in itertools.count():
            try:
                yield next(tree)
            except StopIteration as end:
                if end.value is True and (argument := log.argument()):
                    refuted = max(asked, self._just_above(budget) * JUST_BELOW)
                    state.note(self.master, refuted, argument, tree=True)
                elif end.value is False and tiny is not None:
                    return decide_whole(tiny, budget, state.pool, state.work)
                return cast(CoverSolution | ServiceSolution | bool, end.value)
            # Where plans still improve and the gap is wide, a tree could close little of it.
            quick = form is not None and form.cover.entries <= QUICK_NODES
            worthwhile = quick or state.sweeps_since_best > STALLED or state.gap < 0.02
            self.thread_share = 1.0 if worthwhile else 0.1
            if state.value <= level or state.work.done > most_work:
                break
            if nodes == NODES_BEFORE_HIGHS and tiny is not None:
                return decide_whole(tiny, budget, state.pool, state.work)
            answer = (
                nodes == NODES_BEFORE_HIGHS and form is None and decide(root, budget, state.work)
            )
            if answer is True or (answer and state.pool.allow(answer.opened)):
                return answer
        return False

    def _just_above(self, budget: float) -> float:
        """A bound on the cost, once `budget` is disproved."""
        above = math.nextafter(ceiling(budget), math.inf)
        return max(above, self._rounded_down(budget) + self.granularity)

    def _level(self, stride: float, top: float) -> tuple[float, float]:
        """A radius and a budget to decide, of which one lies from the bound up to `top`."""
        state, goal, bound = self.state, self.state.goal, self.state.bound
        if goal.radius is None:
            radius = state.radii.at_most(min(bound * (1 + stride), top))
            return max(bound, state.radii.below(top) if radius >= top else radius), state.budget
        if goal.budget is not None:
            return goal.radius, goal.budget
        cover = self.master.cover
        own = 0.0 if cover.terms is None else float(cover.terms.cost @ cover.terms.upper)
        top = min(top, float(flat_costs(cover).sum()) + own + 1)
        return goal.radius, min(bound + stride * top, top * (1 - GAP / 2))
