"""The primal task under a standard: large neighbourhood search, with annealing as its last step.

It has two ways to rework the solution, and spends more on whichever has gained more of late. One
dives again in a region, as for the plain problem. The other anneals the whole map for longer, which
lets a scenario move the demand that it leaves out from one end of it to the other.
"""

import math
from collections.abc import Generator, Iterator
from typing import Final, TypeAlias

import numpy as np
from attrs import evolve

from stagecover.core import Floats, Mask
from stagecover.core.setcover.model import carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.tolerance import ceiling
from stagecover.plugins.auto.primal.diving import Dive
from stagecover.plugins.auto.primal.lns import region
from stagecover.plugins.auto.standards.annealing import ServiceAnnealer
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.standards.steering import Candidate, SharedSolution

ENTRIES: Final = 5
"""What one step of a ledger's work costs, in entries of a cover."""
SLICE = 4e6
LEAST_SLICES = 6
"""Annealing cools in slices of about this work, and at least this many."""
HOT = 0.08
COLD = 0.012
"""Temperatures, in the costs of a typical site."""
APPEAL = 0.05
SOFT = 0.7
CREDIT = 0.5
BLEND = 0.02
MOST_SITES = 30
MOVES = 100
LONG = 0.35
LEAST_CHANCE = 0.15
ADV = 2
ONLY = None
FADING = 0.85
SINGLE = 0.5
SERVICE = 30
SINGLE_COLD = 0.05
LOG = False


_Steps: TypeAlias = Generator[None, None, tuple[Candidate, float]]
"""They end with a solution, and the share of the map that it reworked."""


class Rework:
    def __init__(self, shared: SharedSolution, random: np.random.Generator) -> None:
        self.shared, self.state, self.random = shared, shared.state, random
        self.dive = Dive(self.state.work, self.state.pool, random, advances=ADV)
        self._annealer: ServiceAnnealer | None = None

    def steps(self, first: bool) -> Iterator[None]:
        """The `first` task starts with a dive on the whole map."""
        work, gained, spent, used = self.state.work, np.zeros(2), np.zeros(2), np.zeros(2)
        while True:
            if not first and (wider := self.shared.wider_radius()) is not None:
                yield from self._widened(wider)
            way = 0 if first else int(np.argmin(used)) if ONLY is None else ONLY
            start, effort = self.shared.current, 0.0
            steps = self._annealed(start) if way else self._dived(start, first)
            try:
                while True:
                    yield
                    before = work.done_here
                    next(steps)
                    effort += work.done_here - before
            except StopIteration as end:
                (found, share), effort = end.value, effort + work.done_here - before
            held = self.shared.current
            if LOG:
                print(
                    f"{work.run.elapsed:.1f}",
                    way,
                    f"{share:.2f} r={found.radius:.5g} {start.solution.cost:.2f} -> {found.solution.cost:.2f}",
                    found.solution.served,
                    f"{effort:.0f} {self.state.value:.5g} {self.state.bound:.5g} {self.shared._bias:.4f}",
                    flush=True,
                )
            # Solutions that have only just come to a radius are easy to improve in any way.
            gain = max(0, min(held.solution.cost, start.solution.cost) - found.solution.cost)
            gained[way] = FADING * gained[way] + gain * (found.master is held.master and not first)
            spent[way] = FADING * spent[way] + effort
            rates = gained / (spent + 1e-9) + np.array([1e-300, 1e-299])
            used[way] += effort / max(rates[way] / rates.sum(), LEAST_CHANCE)
            self.shared.submit(found, share)
            first = False

    def _on(self, current: Candidate, solution: ServiceSolution) -> ServiceAnnealer:
        """An annealer for the current master, which holds this solution."""
        form, limits, annealer = current.master.form, self.state.pool.limits, self._annealer
        assert form is not None
        if annealer is None or annealer.form is not form or annealer.sites.limits is not limits:
            self.state.work.spend(20 * form.cover.entries)
            seed = int(self.random.integers(2**31))
            self._annealer = ServiceAnnealer(
                form, limits, solution.opened, solution.slot_keys, seed
            )
            return self._annealer
        self.state.work.spend(5 * form.cover.entries)
        annealer.load(solution.opened, solution.slot_keys)
        return annealer

    def _dived(self, current: Candidate, whole: bool) -> _Steps:
        start, lp, work = current.solution, current.lp, self.state.work
        cover, free = lp.cover, self.state.builder.free
        share = min(
            1.0, MOST_SITES / max(1, (start.opened & ~free).sum()) / 4 ** self.random.random()
        )
        share = 1.0 if whole or not len(cover.client) else share
        clients = region(cover, share, self.random)
        near = cover.clients_of.sums(clients)
        inside = (2 * near >= cover.clients_of.sizes) & ~free
        touched = cover.served_by.sums(clients[cover.client]) > 0
        taken = (carry(start.slot_keys, start.slot_keys >= 0, cover.option_key) > 0) & ~touched
        opened = start.opened & ~inside | free
        limits = self.state.pool.limits.after(opened)
        work.spend(20 * cover.entries)
        usable = (near > 0) & limits.admitted()
        relaxation = CoverLP(
            cover.given(opened, taken, usable, touched & current.likely), limits, lp
        )
        work.advance(relaxation, 2)
        opened = opened | self.dive.open_sites(relaxation, opened)
        yield
        annealer = self._on(current, ServiceSolution(cover, opened, start.slot_keys, 0))
        annealer.focus(self._appeal(lp, annealer) * (near > 0))
        found = yield from self._cool(annealer, self._effort(annealer), HOT / 2, False)
        changed = evolve(current, solution=found)
        return self._rebased(start, changed) if share < 1 else changed, share

    def _annealed(self, current: Candidate) -> _Steps:
        start, work = current.solution, self.state.work
        annealer = self._on(current, start)
        annealer.focus(self._appeal(current.lp, annealer))
        least = self._effort(annealer)
        longest = LONG * work.done * 4e6 / ENTRIES
        effort = max(least, longest * self.random.uniform(0.2, 1))
        effort = min(effort, work.entries_left / ENTRIES / 2)
        hot = HOT * 2 ** self.random.uniform(-1.2, 0.3)
        found = yield from self._cool(annealer, effort, hot, annealer.later.has_share)
        return evolve(current, solution=found), 1.0

    def _widened(self, radius: float) -> Iterator[None]:
        """A short, cool run at a wider radius, where sites can be spared."""
        current, before = self.shared.current, self.state.work.done
        master = self.state.masters.build(radius, self.random, solution=current.solution)
        annealer = self._on(evolve(current, master=master), current.solution)
        annealer.focus(np.sqrt(self._appeal(current.lp, annealer)))
        effort = min(self._effort(annealer), self.state.work.entries_left / ENTRIES / 4)
        found = yield from self._cool(annealer, effort, HOT / 3, False)
        if LOG:
            print("  wider", radius, found.cost)
        self.shared.tried_wider(found, radius, self.state.work.done - before)

    def _effort(self, annealer: ServiceAnnealer) -> float:
        """About that of `MOVES` moves for each site that may close."""
        return MOVES * self._move_work(annealer) * max(1, int(annealer.walk.movable[0]))

    def _move_work(self, annealer: ServiceAnnealer) -> float:
        """About that of one move on stage I."""
        model, sites = annealer.form.model, max(1, int(annealer.form.cover.live_sites.sum()))
        return 100 + 3 * (len(model.rows_of.members) + 10 * len(model.site)) / sites

    def _appeal(self, lp: CoverLP, annealer: ServiceAnnealer) -> Floats:
        reduced = lp.reduced_costs(lp.duals, lp.prices)[0]
        return np.asarray(np.exp(-np.clip(reduced / (APPEAL * annealer.typical_cost), 0, 4)))

    def _cool(
        self, annealer: ServiceAnnealer, effort: float, hot: float, soft: bool
    ) -> Generator[None, None, ServiceSolution]:
        state, later = self.state, annealer.later
        most = math.inf if annealer.two_stage else self._ceiling()
        slices, scale = max(LEAST_SLICES, int(effort / SLICE)), annealer.typical_cost
        credit, hardness, start = CREDIT * later.has_share, math.nan, annealer.solution(most)
        cold = COLD / HOT
        if most < math.inf:
            # The ceiling holds the cost, so what is left to gain is service.
            later.price_by_share(SERVICE * max(most, scale))
            scale, cold, credit = SERVICE * SINGLE * scale, SINGLE_COLD, 0.2 * state.asked.max_share
        elif not annealer.two_stage:
            later.guess_prices()
        for done in range(slices):
            wanted = float(not (soft and annealer.two_stage and done < SOFT * slices))
            if wanted != hardness:
                annealer.judge(hardness := wanted, credit if wanted else 1)
            if not hardness:
                later.reprice(0.5)
            elif math.isinf(most) and annealer.excess.any():
                later.press(annealer.excess > 0)
                annealer.judge(1, credit)
            state.work.spend(ENTRIES * effort / slices)
            annealer.anneal(
                effort / slices,
                scale * hot * cold ** (done / (slices - 2)) * (done < slices - 1),
                BLEND,
                most,
            )
            yield
        annealer.restore_best()
        state.work.spend(ENTRIES * effort / 10)
        later.anneal(effort / 10)
        found = annealer.solution(most)
        if state.pool.allow(found.opened):
            return found
        state.pool.separate(found.opened * 1.0)
        return start

    def _ceiling(self) -> float:
        """With stage I alone, it keeps to a cost that would be a success, and serves all it can."""
        state = self.state
        if state.goal.budget is not None:
            return ceiling(state.budget)
        return state.value * (1 - 1e-9) if self.shared.current.solution.served else math.inf

    def _rebased(self, start: ServiceSolution, changed: Candidate) -> Candidate:
        """The changes since `start`, made to the solution as another task has left it meanwhile."""
        current, found = self.shared.current, changed.solution
        if (held := current.solution) is start or found.cost >= start.cost:
            return changed
        opened: Mask = np.where(found.opened != start.opened, found.opened, held.opened)
        if not self.state.pool.allow(opened):
            return changed
        keys = np.setdiff1d(held.slot_keys, np.setdiff1d(start.slot_keys, found.slot_keys))
        keys = np.union1d(keys, np.setdiff1d(found.slot_keys, start.slot_keys))
        annealer = self._on(current, ServiceSolution(held.cover, opened, keys, 0))
        rebased = annealer.solution(math.inf if annealer.two_stage else self._ceiling())
        better = found.cover is held.cover and found.cost < rebased.cost
        return changed if better else evolve(current, solution=rebased)
