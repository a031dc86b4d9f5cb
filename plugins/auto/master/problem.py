"""Building masters: every row and site while balls are small, and otherwise the working ones."""

import math
from typing import Final

import numpy as np
from attrs import evolve, frozen

from stagecover.core import Goal, Indices, Mask, Problem, Run
from stagecover.core.arrays import offsets, spread
from stagecover.core.errors import TooLarge
from stagecover.core.memory import room
from stagecover.core.setcover.model import Cover, CoverBuilder, carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.core.setcover.sets import Sets
from stagecover.plugins.auto.master import columns
from stagecover.plugins.auto.master.cells import cells
from stagecover.plugins.auto.master.rows import WorkingRows
from stagecover.plugins.auto.master.separation import first_rows, missed_rows, short_rows
from stagecover.plugins.auto.scheduler import WorkLimit
from stagecover.plugins.auto.solution import CoverSolution
from stagecover.plugins.auto.standards.model import distinct_share
from stagecover.plugins.auto.standards.rows import Formulation, formulate
from stagecover.plugins.auto.standards.shares import at_level
from stagecover.plugins.auto.standards.solution import ServiceSolution

COMPLETE_PAIRS: Final = 2_500_000
"""With no more pairs of a row and a site than this, a master has every row."""
SMALL_BALL: Final = 100
"""With no more sites in a ball than this, most rows matter, and it has them all if they fit."""
MOST_PAIRS: Final = 30_000_000
"""The most that the working rows may have, where memory allows."""
LEAST_PAIRS: Final = 200_000
PAIR_BYTES: Final = 70
STANDARD_PAIR_BYTES: Final = 180
"""What the whole search takes for each of them at worst: plain, and under a standard."""
RIM: Final = 0.95
"""Rows this share of the radius from a solution are added too: its next move may miss them."""
THIN_BALL: Final = 100
THIN_PAIRS: Final = 150_000
"""Sites are thinned where balls are larger than the one on average, and than the other in all."""
CELL: Final = 0.5
SEED_CELL: Final = 1.3
"""The widths, in radii, of the cells that give one row each: in a round, and at the start."""
MOST_CELLS: Final = 8_000
TREE_SHARE: Final = 0.4
"""A tree starts from every site only if that takes at most this share of the pairs allowed."""
SMOOTHING: Final = 0.6
"""The weight of the earlier duals in pricing."""
SMALL_MODEL: Final = 50_000
"""Under a standard, this many pairs fit whatever the limit on memory."""
OVERLOAD: Final = 1.3
"""A search that has begun under a standard may go on to this `load`."""
MEMORY: Final = 15
"""A site stays in the thinned masters for this many rounds of pricing after it was last of use."""


@frozen(eq=False)
class Master:
    radius: float
    cover: Cover
    balls: Sets
    """For each client that has a row, all the sites in reach, whether the cover has them or not."""
    above: float | None = None
    """If some rows are missing: a radius below which the cover stays as it is."""
    keys: Indices | None = None
    """If some sites are missing, so that the cover alone proves nothing: all of its rows."""
    form: Formulation | None = None
    """Under a standard."""

    @property
    def thinned(self) -> bool:
        return self.keys is not None

    @property
    def partial(self) -> bool:
        return self.above is not None


def most_pairs(problem: Problem, run: Run) -> float:
    """How many pairs of a client and a site the search may hold."""
    small = problem.few_pairs and run.memory_limit is None
    each = PAIR_BYTES if problem.plain else STANDARD_PAIR_BYTES
    fitting = math.inf if small else room(run.memory_limit) / each
    return max(LEAST_PAIRS, min(MOST_PAIRS, fitting))


class Masters:
    def __init__(self, problem: Problem, goal: Goal, work: WorkLimit) -> None:
        self._goal = goal
        self.problem, self.builder, self._work = problem, CoverBuilder.of(problem), work
        self.rows = WorkingRows(problem, most_pairs(problem, work.run), work)
        self._complete, self._partial = -1.0, math.inf
        """The radii up to the one have complete masters, and those from the other on have not."""
        self.cell: Indices = np.empty(0, np.intp)
        """For each client, its cell."""
        self._seeded = math.nan
        """The radius that the first rows were chosen for."""
        self._rounds, self._used = 0, np.full(len(problem.sites), -math.inf)
        """The rounds of pricing so far, and for each site the last one that found it of use."""

    def complete(self, radius: float) -> bool:
        """Whether every pair within this radius can be listed."""
        if self._complete < radius < self._partial:
            rows, everyone = self.builder.clients.members, len(self.problem.clients)
            most, pairs = (
                self.rows.most_pairs / 3,
                max(len(rows), everyone) * len(self.problem.sites),
            )
            if pairs > min(most, COMPLETE_PAIRS):
                ball = self.problem.mean_ball(spread(rows, 1000).astype(np.intp), radius)
                pairs = int(max(len(rows) * ball, self.problem.pair_count(radius)))
                most = most if ball <= SMALL_BALL else min(most, COMPLETE_PAIRS)
            if pairs <= most:
                self._complete = radius
            else:
                self._partial = radius
        return radius <= self._complete

    def load(self, radius: float) -> float:
        """Under a standard: about the pairs of a master at this radius, over those allowed."""
        problem, rows, most = self.problem, self.builder.clients.members, self.rows.most_pairs
        if len(rows) * len(problem.sites) <= max(most, SMALL_MODEL):
            return 0.0
        pairs = len(rows) * problem.mean_ball(spread(rows, 1000).astype(np.intp), radius)
        # Where only cover counts, most rows of wide balls are implied, and never written out.
        pairs /= 1 if problem.standard.weighs_demand else 3
        if (listed := 2 * problem.pair_count(radius)) > most or pairs <= most:
            return max(pairs, listed) / most
        near = problem.balls(radius)
        return pairs * distinct_share(Sets.of(near.indptr, near.sites), len(problem.sites)) / most

    def seed(self, radius: float) -> None:
        """Start afresh with a few rows of each scenario, unless they suit this radius already."""
        if not self.problem.plain or self.complete(radius):
            return
        if not self._seeded / 1.4 <= radius <= self._seeded * 1.4:
            self.cell = cells(self.problem, CELL * radius, MOST_CELLS, self._work)
            if self.problem.scenarios:
                coarse = cells(self.problem, SEED_CELL * radius, MOST_CELLS // 4, self._work)
                self.rows.reset(first_rows(self.builder, coarse))
            else:  # Every penalty adds to the cost, so no row can be spared.
                self.rows.reset(self.problem.demand)
            self._seeded = radius

    def build(
        self,
        radius: float,
        random: np.random.Generator,
        start: CoverLP | None = None,
        solution: CoverSolution | ServiceSolution | None = None,
    ) -> Master:
        """It may lack sites, but none that `start` or `solution` uses."""
        spend = self._work.spend
        if not self.problem.plain:
            kept = self.builder.free if solution is None else solution.opened
            service, reach = at_level(self.problem, self._goal, radius)
            if self.load(reach) > OVERLOAD:
                raise TooLarge("a standard's rows would not fit")
            form = formulate(self.builder, service, reach, kept, spend)
            form = evolve(form, certified=self._work.run.evidence is not None)
            return Master(radius, form.cover, form.cover.sites_of, form=form)
        if self.complete(radius):
            near = self.problem.balls(radius)
            balls = Sets.of(near.indptr, near.sites)
            return Master(radius, self.builder.reduced(balls, self.builder.clients, spend), balls)
        if math.isnan(self._seeded):
            self.seed(radius)
        balls, keys, above = self.rows.at(radius)
        sizes, lists = balls.sizes[keys % balls.length], self._lists(keys)
        if sizes.sum() <= max(THIN_PAIRS, THIN_BALL * len(keys)):
            return Master(radius, self.builder.reduced(balls, lists, spend), balls, above)
        spend(10 * len(balls.members))
        cost = self.problem.sites.cost
        kept = self.builder.free | (self._used > self._rounds - (MEMORY if solution is None else 3))
        kept |= columns.random_sites(balls, cost, random)
        if start is not None:
            kept |= self._sites(start.cover, start.opened > 1e-3, start.taken > 1e-3)
        if isinstance(solution, CoverSolution):
            kept |= self._sites(solution.cover, solution.opened, solution.taken)
            kept[columns.twins(balls, solution.opened, cost, random)] = True
        thinned = balls.select(np.arange(balls.length), kept)
        return Master(radius, self.builder.reduced(thinned, lists, spend), balls, above, keys)

    def price(
        self, master: Master, lp: CoverLP, earlier: CoverLP | None = None, wanted: float = 0.0
    ) -> CoverLP:
        """The duals of a thinned master's LP, judged against every site. Its `bound` is a proof.

        They are blended with those of an `earlier` pricing, if that was of the same radius. Each
        round overpays other sites that it did not see, and the blend overpays them less. A bound
        just short of the one `wanted` gets a few passes with every site.
        """
        keys = lp.cover.row_key[lp.duals > 0]
        if earlier is not None:
            keys = np.union1d(keys, earlier.cover.row_key[earlier.duals > 1e-3 * lp.duals.mean()])
            keys = keys[master.balls.sizes[keys % master.balls.length] > 0]
        present = np.bincount(keys % master.balls.length, minlength=master.balls.length) > 0
        whole = self.builder.reduced(
            master.balls.only(present), self._lists(keys), self._work.spend, presolve=False
        )
        self._work.spend(20 * whole.entries)
        priced = CoverLP(whole, lp.limits, lp)
        if earlier is not None:
            before = carry(earlier.cover.row_key, earlier.duals, whole.row_key)
            priced.duals[:] += SMOOTHING * (before - priced.duals)
        priced.certify()
        enter = columns.entering(priced)
        if 0.93 * lp.bound < priced.bound < wanted < lp.estimate:
            self._work.advance(priced)
        self._rounds += 1
        self._used[self._sites(whole, *enter)] = self._rounds
        self._used[self._sites(lp.cover, lp.opened > 1e-3, lp.taken > 1e-3)] = self._rounds
        return priced

    def unthinned(self, master: Master, priced: CoverLP) -> CoverLP | None:
        """The root of a tree: every site, on the master's rows or else on those that were priced.

        It is None if even those are too many.
        """
        assert master.keys is not None
        most, sizes = TREE_SHARE * self.rows.most_pairs, master.balls.sizes
        if sizes[master.keys % len(sizes)].sum() > most:
            return priced if sizes[priced.cover.row_key % len(sizes)].sum() <= most else None
        lists = self._lists(master.keys)
        root = CoverLP(
            self.builder.reduced(master.balls, lists, self._work.spend, False),
            priced.limits,
            priced,
        )
        root.duals[:] = carry(priced.cover.row_key, priced.proof[0], root.cover.row_key)
        root.certify()
        return root

    def separate(self, solution: CoverSolution, radius: float) -> float:
        """Add rows that the solution misses. Returns a radius at which it misses none."""
        keys, reach = missed_rows(self.builder, self.cell, solution, RIM * radius, self._work)
        cover = solution.cover
        once = cover.stage1_sums(solution.opened) + cover.options_of.sums(solution.taken) == 1
        self.rows.use(np.append(keys, cover.row_key[once]))
        return reach

    def separate_lp(
        self, lp: CoverLP, radius: float, least: float, random: np.random.Generator
    ) -> int:
        """Add rows that the LP's point leaves short by more than `least`. Returns how many."""
        self.rows.use(lp.cover.row_key[lp.duals > 0])
        keys = short_rows(self.builder, self.cell, lp, radius, least, random, self._work)
        return self.rows.use(keys[: max(50, len(self.rows.keys) // 2)])

    def _sites(self, cover: Cover, sites: Mask, options: Mask) -> Mask:
        return columns.sites_of_columns(cover, sites, options, not self.builder.scenarios)

    def _lists(self, keys: Indices) -> Sets:
        scenario, client = np.divmod(keys, len(self.problem.clients))
        return Sets.of(
            offsets(np.bincount(scenario, minlength=self.builder.clients.length)), client
        )
