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
from stagecover.plugins.auto.scheduler import UNIT
from stagecover.plugins.auto.standards.annealing import ServiceAnnealer
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.standards.stage2 import CREDIT
from stagecover.plugins.auto.standards.steering import Candidate, SharedSolution

ENTRIES: Final = 5
"""What one step of a ledger's work costs, in entries of a cover."""
SLICE: Final = 4e6
LEAST_SLICES: Final = 8
"""Annealing cools in slices of about this work, and at least this many."""
HOT: Final = 0.08
COLD: Final = 0.15
"""It starts near `HOT` times a typical site's cost, and falls to `COLD` times that."""
RELAXED: Final = 0.7
"""The part of a run on the whole map that has the share or the tail smoothed."""
APPEAL: Final = 0.05
"""The reduced cost that makes a site unappealing, in typical site costs."""
BLEND: Final = 0.02
"""Under a tail, the expected cost counts this much beside it."""
SERVICE: Final = 30
"""Under a ceiling on the cost, a site's part of the demand is worth this many sites."""
MOST_SITES: Final = 30
"""A region holds at most this many open sites."""
FEW_SITES: Final = 16
MOVES: Final = 100
"""The shortest run has about this many moves for each open site."""
LONG: Final = 0.35
"""The longest takes this share of all the work so far."""
STALLED: Final = 30
"""The sweeps over the map after which a better plan has become unlikely."""
FADING: Final = 0.85
LEAST_SHARE: Final = 0.15
"""What a way's past gains count for after each use, and its least share of the work."""

_Steps: TypeAlias = Generator[None, None, tuple[Candidate, float]]
"""They end with a solution, and the share of the map that it reworked."""


class Rework:
    def __init__(self, shared: SharedSolution, random: np.random.Generator) -> None:
        self.shared, self.state, self.random = shared, shared.state, random
        self.dive = Dive(self.state.work, self.state.pool, random, advances=2)
        self._annealer: ServiceAnnealer | None = None

    def steps(self, first: bool) -> Iterator[None]:
        """The `first` task starts with a dive on the whole map."""
        work, gained, spent, used = self.state.work, np.zeros(2), np.zeros(2), np.zeros(2)
        while True:
            if not first and (wider := self.shared.wider_radius()) is not None:
                yield from self._widened(wider)
            # A dive is mostly Python, and so slows the dual task, which by now has more to gain.
            stalled = self.state.sweeps_since_best > STALLED and self.random.random() < 0.9
            way = 0 if first else 1 if stalled else int(np.argmin(used))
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
            # Solutions that have only just come to a radius are easy to improve in any way.
            gain = max(0, min(held.solution.cost, start.solution.cost) - found.solution.cost)
            gained[way] = FADING * gained[way] + gain * (found.master is held.master and not first)
            spent[way] = FADING * spent[way] + effort
            rates = gained / (spent + 1e-9) + np.array([1e-300 * self._few(found.solution), 1e-300])
            used[way] += (not stalled) * effort / max(rates[way] / rates.sum(), LEAST_SHARE)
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
        dive = self.dive if whole else evolve(self.dive, noise=self.random.uniform(0.2, 1))
        opened = opened | dive.open_sites(relaxation, opened)
        yield
        annealer = self._on(current, ServiceSolution(cover, opened, start.slot_keys, 0))
        annealer.focus(self._appeal(lp, annealer) * (near > 0))
        found = yield from self._cool(annealer, self._effort(annealer), HOT / 2, False)
        changed = evolve(current, solution=found)
        return self._rebased(start, changed) if share < 1 else changed, share

    def _annealed(self, current: Candidate) -> _Steps:
        start, work = current.solution, self.state.work
        annealer = self._on(current, start)
        few = self._few(start)
        annealer.focus(
            self._appeal(current.lp, annealer) ** (self.random.uniform(0.1, 1) if few else 1)
        )
        least = self._effort(annealer)
        longest = LONG * work.done * UNIT / ENTRIES
        # A few sites soon settle in one of some far-apart layouts, so they need many hot starts.
        least *= 1 + 9 * (few and self.state.sweeps_since_best > STALLED)
        effort = max(least, longest * (50 if few else 5) ** -self.random.random())
        effort = min(effort, work.entries_left / ENTRIES / 2)
        hot = HOT * 2 ** self.random.uniform(-1.2, 0.3 + 1.5 * few)
        found = yield from self._cool(annealer, effort, hot, True)
        return evolve(current, solution=found), 1.0

    def _widened(self, radius: float) -> Iterator[None]:
        """A short, cool run at a wider radius, where sites can be spared."""
        current, before = self.shared.current, self.state.work.done
        master = self.state.masters.build(radius, self.random, solution=current.solution)
        annealer = self._on(evolve(current, master=master), current.solution)
        annealer.focus(np.sqrt(self._appeal(current.lp, annealer)))
        effort = min(self._effort(annealer), self.state.work.entries_left / ENTRIES / 4)
        found = yield from self._cool(annealer, effort, HOT / 3, annealer.later.trades)
        self.shared.tried_wider(found, radius, self.state.work.done - before)

    def _few(self, solution: ServiceSolution) -> bool:
        return bool((solution.opened & ~self.state.builder.free).sum() <= FEW_SITES)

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
        self, annealer: ServiceAnnealer, effort: float, hot: float, relaxed: bool
    ) -> Generator[None, None, ServiceSolution]:
        """Anneal down from `hot`. If `relaxed`, the first part smooths the share or the tail."""
        state, later = self.state, annealer.later
        most = math.inf if annealer.two_stage else self._ceiling()
        slices, scale = max(LEAST_SLICES, int(effort / SLICE)), annealer.typical_cost
        credit, cold, start = CREDIT * later.trades, COLD, annealer.solution(most)
        if most < math.inf:
            # The ceiling holds the cost, so what is left to gain is service.
            later.price_by_share(SERVICE * max(most, scale))
            scale, cold, credit = SERVICE * scale / 2, COLD / 3, 0.2 * state.asked.max_share
        elif not later.trades:
            later.guess_prices()
        smooth = int(RELAXED * slices) if relaxed and annealer.two_stage else 0
        tail = annealer.form.risk.tail < 1
        at_risk = annealer.value_at_risk * self.random.uniform(0.3, 1.5) if tail else math.inf
        soft = later.trades or (later.has_share and self.random.random() < 0.3)
        for done in range(slices):
            if done < smooth:
                annealer.judge(not soft, 1 if soft else credit, at_risk)
                later.reprice(0.5 * soft)
            elif done == smooth:
                # With one scenario, its share is all that counts, on either side of the level.
                alone = most < math.inf and state.asked.max_share and len(later.scenarios) == 1
                annealer.judge(*((0, 2) if alone else (1, credit)))
            elif math.isinf(most) and annealer.excess.any():
                later.press(annealer.excess > 0)
                annealer.judge(1, credit)
            state.work.spend(ENTRIES * effort / slices)
            temperature = scale * hot * cold ** (done / (slices - 2)) * (done < slices - 1)
            annealer.anneal(effort / slices, temperature, BLEND, most)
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
