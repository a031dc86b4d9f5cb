"""Large neighbourhood search (Shaw, 1998): destroy one region of the map, and solve it again."""

from typing import Final, Generic, TypeAlias, TypeVar

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Mask
from stagecover.core.setcover.model import Cover, carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.master.problem import Master
from stagecover.plugins.auto.primal.annealing import Annealer
from stagecover.plugins.auto.primal.diving import Dive
from stagecover.plugins.auto.solution import CoverSolution, with_recourse

S = TypeVar("S")

MOVES: Final = 50
"""Moves of annealing for each open site, at each temperature."""
TEMPERATURE: Final = 0.05
"""The temperature, and the reduced cost that makes a site unappealing, in typical site costs."""


@frozen(eq=False)
class Guided(Generic[S]):
    """A solution at one radius, and the LP that guides changes to it."""

    master: Master
    solution: S
    lp: CoverLP
    likely: Mask

    @classmethod
    def of(cls, master: Master, solution: S, lp: CoverLP) -> "Guided[S]":
        return cls(master, solution, lp, _likely_options(lp))

    @property
    def radius(self) -> float:
        return self.master.radius


GuidedSolution: TypeAlias = Guided[CoverSolution]


def region(cover: Cover, share: float, random: np.random.Generator) -> Mask:
    """This share of the clients, around a random one. Nearness spreads through shared sites."""
    count = cover.sites_of.length
    if share >= 1:
        return np.ones(count, dtype=np.bool_)
    heat, wanted = np.zeros(count), max(1, int(share * count))
    sizes = np.maximum(cover.sites_of.sizes, 1), np.maximum(cover.clients_of.sizes, 1)
    heat[random.integers(count)], reached = 1, 0
    while reached < min(2 * wanted, count):
        heat += cover.sites_of.sums(cover.clients_of.sums(heat) / sizes[1]) / sizes[0]
        before, reached = reached, int(np.count_nonzero(heat))
        if reached == before:  # an island: go on from some other place
            if reached >= wanted:
                break
            heat[random.choice(np.flatnonzero(heat == 0), max(1, reached // 4))] = heat.max() / 100
    return np.asarray(heat >= np.partition(heat, -wanted)[-wanted])


def _likely_options(lp: CoverLP) -> Mask:
    """Those that the LP would use, and each row's best. They are a small share of the entries.

    A dive needs the recourse only as a price on what stage I leaves out, so these are enough.
    """
    reduced = lp.reduced_costs(lp.duals, lp.prices)[1]
    likely, best = reduced <= 0, lp.cover.options_of.cheapest(reduced)[0]
    likely[best[best >= 0]] = True
    return np.asarray(likely)


def destroy_and_repair(current: GuidedSolution, clients: Mask, dive: Dive) -> CoverSolution:
    """The solution, with what serves these clients chosen afresh. It may cost more."""
    solution, cover = current.solution, current.solution.cover
    dive.work.spend(5 * cover.entries)
    inside = 2 * cover.clients_of.sums(clients) >= cover.clients_of.sizes
    touched = cover.served_by.sums(clients[cover.client]) > 0
    kept = CoverSolution(cover, solution.opened & ~inside, solution.taken & ~touched)
    if not (uncovered := kept.uncovered_rows()).any():
        return kept
    limits = dive.pool.limits.after(kept.opened)
    sites = ~kept.opened & limits.admitted()
    relaxation = CoverLP(cover.restricted(uncovered, sites, current.likely), limits, current.lp)
    dive.work.advance(relaxation, 2)
    opened, part = dive.open_sites(relaxation, kept.opened), cover.restricted(uncovered, sites)
    found = _annealed(with_recourse(part, opened, 0), relaxation, kept.opened, dive)
    taken = carry(part.option_key, found.taken, cover.option_key) > 0
    return CoverSolution(cover, kept.opened | found.opened, kept.taken | taken)


def _annealed(
    solution: CoverSolution, relaxation: CoverLP, given: Mask, dive: Dive
) -> CoverSolution:
    """Anneal among the sites that the LP finds appealing, then search the recourse."""
    cover, limits, seed = solution.cover, relaxation.limits, int(dive.random.integers(2**31))
    state = Annealer.of(cover, limits, solution.opened, solution.taken, seed)
    scale = TEMPERATURE * _typical_cost(solution, relaxation)
    reduced = relaxation.reduced_costs(relaxation.duals, relaxation.prices)[0]
    appeal = np.exp(-np.clip(reduced / scale, 0, 8)) * cover.live_sites
    count = max(1, int(solution.opened.sum()))
    for temperature in (scale, scale / 2, scale / 4, 0.0):
        dive.work.spend(MOVES * min(2 * cover.entries, 3000 * count))
        state.anneal(cover, limits, appeal, temperature, MOVES * count)
    if not dive.pool.allow(given | state.opened):
        dive.pool.separate((given | state.opened) * 1.0)
        return with_recourse(cover, solution.opened, seed=seed)
    annealed = CoverSolution(cover, state.opened, state.taken)
    dive.work.spend(40 * cover.entries)
    return min(annealed, with_recourse(cover, state.opened, seed=seed), key=lambda each: each.cost)


def _typical_cost(solution: CoverSolution, relaxation: CoverLP) -> float:
    """Of a stage-I site, with what it pays for the limits."""
    costs: Floats = solution.cover.site_cost + relaxation.limits.charges(relaxation.prices)
    usual = float(costs[solution.opened].mean()) if solution.opened.any() else 0.0
    return usual or solution.cost or 1.0
