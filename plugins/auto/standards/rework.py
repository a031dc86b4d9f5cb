"""The primal task under a standard: large neighbourhood search, with annealing as its last step.

It has two ways to rework the solution, and spends more on whichever has gained more of late. One
dives again in a region, as for the plain problem. The other anneals the whole map for longer, which
lets a scenario move the demand that it leaves out from one end of it to the other.
"""

import math
from collections.abc import Generator, Iterator
from typing import Final

import numpy as np

from stagecover.core import Floats, Mask
from stagecover.core.setcover.model import carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.tolerance import ceiling
from stagecover.plugins.auto.primal.diving import Dive
from stagecover.plugins.auto.primal.lns import GuidedSolution, region
from stagecover.plugins.auto.primal.working import WorkingSolution
from stagecover.plugins.auto.standards.annealing import ServiceAnnealer
from stagecover.plugins.auto.standards.solution import ServiceSolution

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
LONG = 0.15
LEAST_CHANCE = 0.15
ADV = 2
ONLY = None
SINGLE = 0.3
LOG = False


class Rework:
    def __init__(self, working: WorkingSolution, random: np.random.Generator) -> None:
        self.working, self.state, self.random = working, working.state, random
        self.dive = Dive(self.state.work, self.state.pool, random, advances=ADV)
        self._annealer: ServiceAnnealer | None = None
        self._gained, self._spent = np.zeros(2), np.zeros(2)

    def steps(self, first: bool) -> Iterator[None]:
        """The `first` task starts with a dive on the whole map."""
        work = self.state.work
        while True:
            yield
            self.working.follow_guide()
            current, before = self.working.current, work.done
            rates = self._gained / (self._spent + 1e-9) + 1e-300
            shares = np.maximum(rates / rates.sum(), LEAST_CHANCE)
            way = 0 if first else int(np.argmin(self._spent / shares)) if ONLY is None else ONLY
            self._own = 0.0
            found, share = yield from (self._annealed(current) if way else self._dived(current, first))
            held = self.working.current.solution
            gain = max(0, held.cost - found.cost) if found.cover is held.cover and not first else 0
            if LOG: print(f'{work.run.elapsed:.1f}', way, f'{share:.2f} r={current.radius:.5g} {held.cost:.2f} -> {found.cost:.2f}', found.served, f'{self._own:.0f} {self.state.value:.5g} {self.state.bound:.5g}', flush=True)
            self._gained[way] *= 0.7
            self._spent *= 0.97
            self._gained[way] += gain
            self._spent[way] += max(self._own, 0.1) if way else max(self._own, (work.done - before) / work.run.threads ** (not work.counted))
            if self.state.asked.max_share and not len(found.cover.option_cost) and found.level < self.state.value:
                self.state.try_sites(found.opened, math.inf)
            self.working.submit(found, share)
            first = False

    def _on(self, current: GuidedSolution, solution: ServiceSolution) -> ServiceAnnealer:
        """An annealer for the current master, which holds this solution."""
        form, limits, annealer = current.master.form, self.state.pool.limits, self._annealer
        assert form is not None
        if annealer is None or annealer.form is not form or annealer.sites.limits is not limits:
            self.state.work.spend(20 * form.cover.entries)
            seed = int(self.random.integers(2**31))
            self._annealer = ServiceAnnealer(form, limits, solution.opened, solution.slot_keys, seed)
            return self._annealer
        self.state.work.spend(5 * form.cover.entries)
        annealer.load(solution.opened, solution.slot_keys)
        return annealer

    def _dived(self, current: GuidedSolution, whole: bool) -> Generator[None, None, tuple[ServiceSolution, float]]:
        start, lp, work = current.solution, current.lp, self.state.work
        assert isinstance(start, ServiceSolution)
        cover, free = lp.cover, self.state.builder.free
        share = min(1.0, MOST_SITES / max(1, (start.opened & ~free).sum()) / 4 ** self.random.random())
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
        relaxation = CoverLP(cover.given(opened, taken, usable, touched & current.likely), limits, lp)
        work.advance(relaxation, 2)
        opened = opened | self.dive.open_sites(relaxation, opened)
        yield
        annealer = self._on(current, ServiceSolution(cover, opened, start.slot_keys, 0))
        annealer.focus(self._appeal(lp, annealer) * (near > 0))
        effort = MOVES * self._move_work(annealer) * max(1, int(annealer.walk.movable[0]))
        found = yield from self._cool(annealer, effort, HOT / 2, False)
        return self._rebased(start, found) if share < 1 else found, share

    def _annealed(self, current: GuidedSolution) -> Generator[None, None, tuple[ServiceSolution, float]]:
        start, work = current.solution, self.state.work
        assert isinstance(start, ServiceSolution)
        annealer = self._on(current, start)
        annealer.focus(self._appeal(current.lp, annealer))
        least = MOVES * self._move_work(annealer) * max(1, int(annealer.walk.movable[0]))
        longest = LONG * work.done * 4e6 / ENTRIES
        effort = max(least, longest * self.random.random())
        effort = min(effort, work.entries_left / ENTRIES / 2)
        hot = HOT * 2 ** self.random.uniform(-1.5, 0.5)
        return (yield from self._cool(annealer, effort, hot, annealer.later.has_share)), 2.0

    def _move_work(self, annealer: ServiceAnnealer) -> float:
        """About that of one move on stage I."""
        model, sites = annealer.form.model, max(1, int(annealer.form.cover.live_sites.sum()))
        return 100 + 3 * (len(model.rows_of.members) + 10 * len(model.site)) / sites

    def _appeal(self, lp: CoverLP, annealer: ServiceAnnealer) -> Floats:
        reduced = lp.reduced_costs(lp.duals, lp.prices)[0]
        return np.exp(-np.clip(reduced / (APPEAL * annealer.typical_cost), 0, 4))

    def _cool(
        self, annealer: ServiceAnnealer, effort: float, hot: float, soft: bool
    ) -> Generator[None, None, ServiceSolution]:
        state, later = self.state, annealer.later
        most = math.inf if annealer.two_stage else self._ceiling()
        slices, scale = max(LEAST_SLICES, int(effort / SLICE)), annealer.typical_cost
        credit, hardness, start = CREDIT * later.has_share, math.nan, annealer.solution(most)
        if not annealer.two_stage:
            scale, credit = scale * SINGLE, 1.0 * state.goal.max_share
            later.guess_prices(0.05)
            if most < math.inf:  # The ceiling holds the cost, so what is left to gain is service.
                later.scenarios["price"] *= 2
                later.scenarios["step"] = 0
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
            self._own += ENTRIES * effort / slices / 4e6
            annealer.anneal(effort / slices, scale * hot * (COLD / HOT) ** (done / (slices - 1)), BLEND, most)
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
        return state.value * (1 - 1e-9) if self.working.current.solution.served else math.inf

    def _rebased(self, start: ServiceSolution, found: ServiceSolution) -> ServiceSolution:
        """What `found` changed, made to the solution as another task has left it meanwhile."""
        current = self.working.current
        held = current.solution
        assert isinstance(held, ServiceSolution)
        if held is start or found.cost >= start.cost:
            return found
        opened: Mask = np.where(found.opened != start.opened, found.opened, held.opened)
        if not self.state.pool.allow(opened):
            return found
        keys = np.setdiff1d(held.slot_keys, np.setdiff1d(start.slot_keys, found.slot_keys))
        keys = np.union1d(keys, np.setdiff1d(found.slot_keys, start.slot_keys))
        annealer = self._on(current, ServiceSolution(held.cover, opened, keys, 0))
        rebased = annealer.solution(math.inf if annealer.two_stage else self._ceiling())
        return found if found.cover is held.cover and found.cost < rebased.cost else rebased
