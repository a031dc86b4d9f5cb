"""Annealing a plan under a standard: moves on stage I in turn with moves in each scenario."""

import math
from typing import Final

import numpy as np

from stagecover.core import Floats, Indices, Mask
from stagecover.core.setcover.model import carry
from stagecover.core.setcover.sets import Sets, blank
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.plugins.auto.standards.ledger import GIVEN, OFF, TAKEN, put
from stagecover.plugins.auto.standards.moves import AT_RISK, BEST, Sites, Walk, anneal_sites
from stagecover.plugins.auto.standards.repair import install
from stagecover.plugins.auto.standards.rows import Formulation
from stagecover.plugins.auto.standards.shares import inverse
from stagecover.plugins.auto.standards.solution import ServiceSolution
from stagecover.plugins.auto.standards.stage2 import StageTwo

LATER_SHARE: Final = 0.25
"""The part of the work that goes to moves within the scenarios."""


class ServiceAnnealer:
    def __init__(
        self, form: Formulation, limits: SideConstraints, opened: Mask, keys: Indices, seed: int
    ) -> None:
        """From these sites and taken slots, repaired."""
        self.form, model, cover, risk = form, form.model, form.cover, form.risk
        count, cost, self._free = len(model.spare), cover.site_cost, form.builder.free
        options = np.bincount(model.scenario, model.price < np.inf, count) > 0
        shared = form.worth / np.maximum(risk.probabilities, 1e-9)[model.scenario]
        worth = np.where(options[model.scenario], model.price, shared)
        opened = self._live(opened)
        self.later = StageTwo(model, worth, self._states(opened, keys), seed)
        self.ledger, self.two_stage = self.later.ledger, bool(options.any())
        self.sites = Sites(
            cost, Sets.singles(model.site).transposed(len(cost)), cover.sites_of, cover.clients_of,
            limits, 1.0 * (cover.live_sites & ~self._free), risk.probabilities,
            risk.most_weight[: count if risk.tail < 1 else 0].copy(),
        )  # fmt: skip
        self.walk = Walk(
            opened.copy(), np.zeros(len(limits.room)), blank(len(cost) + 1),
            np.zeros(count), np.zeros(count), np.arange(count), np.zeros(count + 1, np.int64),
            np.full(count, -1), np.full(count, -1), opened.copy(), self.later.states,
            np.array([0, 0, np.inf]),
        )  # fmt: skip
        self._open(opened)

    def _live(self, opened: Mask) -> Mask:
        return (opened | self._free) & self.form.cover.live_sites

    def _states(self, opened: Mask, keys: Indices) -> Indices:
        model = self.form.model
        taken = (carry(keys, keys >= 0, self.form.slot_key) > 0) & (model.price < np.inf)
        return np.where(opened[model.site], GIVEN, np.where(taken, TAKEN, OFF))

    def load(self, opened: Mask, keys: Indices) -> None:
        """Start again from these, repaired."""
        install(self.ledger, self._states(opened := self._live(opened), keys))
        self._open(opened)
        self.judge(1, 0)
        self.later.anneal(0)

    def _open(self, opened: Mask) -> None:
        walk = self.walk
        walk.opened[:], walk.loads[:] = opened, self.sites.limits.loads(opened)
        movable = np.flatnonzero(opened & (self.sites.appeal > 0))
        walk.movable[: len(movable) + 1] = np.append(len(movable), movable)
        walk.totals[:2] = self.sites.cost[opened].sum(), np.inf

    def focus(self, appeal: Floats) -> None:
        """A site is tried with this chance, and one with none stays as it is."""
        self.sites.appeal[:] = appeal * (self.form.cover.live_sites & ~self._free)
        self._open(self.walk.opened)

    @property
    def typical_cost(self) -> float:
        """Of a site in stage I, or else of a slot."""
        cost, worth = self.sites.cost[self.walk.opened], self.form.worth
        return float(np.median(cost[cost > 0]) if cost.any() else worth.max(initial=0) or 1)

    @property
    def excess(self) -> Floats:
        """What each scenario loses beyond what it can spare."""
        return np.asarray(np.maximum(self.ledger.scenarios["lost"] - self.form.model.spare, 0))

    def solution(self, ceiling: float = math.inf) -> ServiceSolution:
        """One that falls short counts as dearer than the `ceiling` that kept it so."""
        form, opened, states = self.form, self.walk.opened.copy(), self.later.states
        install(self.ledger, states)
        cost = self.sites.cost[opened].sum() + form.risk.of(self.ledger.scenarios["spent"])
        if not (served := not self.excess.any()):
            usual = form.model.rows_of.sums(form.model.weight).sum() / max(1, len(states)) or 1
            sites = 1e-3 + 3 * self.excess.mean() / usual
            cost = (cost if math.isinf(ceiling) else max(cost, ceiling)) + sites * (
                form.worth.max(initial=0) or 1
            )
        level = inverse(
            1 - float((self.ledger.scenarios["lost"] / (form.model.total + 1e-300)).max())
        )
        keys = form.slot_key[states == TAKEN]
        solution = ServiceSolution(
            form.cover, self._needed_sites(), keys, float(cost), served, level
        )
        if (solution.opened != opened).any():
            install(self.ledger, states)
        return solution

    def _needed_sites(self) -> Mask:
        """Stage I without the free sites that nobody needs. This closes them in the ledger."""
        opened, slots = self.walk.opened.copy(), self.ledger.slots
        for site in np.flatnonzero(
            opened & self._free & ~self.form.builder.problem.sites.existing
        ).tolist():
            own = self.sites.slots_of.at(site)
            if not (slots["load"][own].any() or (slots["loss"][own] > 0).any()):
                opened[site] = False
                for slot in own.tolist():
                    self.ledger.status["logged"] = 0
                    put(self.ledger, slot, OFF)
        return opened

    def judge(self, hardness: float, credit: float, at_risk: float = math.inf) -> None:
        """As in `StageTwo`. Under a tail, all scenarios above `at_risk` count, however many.

        The CVaR itself gains nothing from one of many equally dear scenarios getting cheaper.
        """
        self.later.judge(hardness, credit)
        self.walk.totals[[BEST, AT_RISK]] = np.inf, at_risk

    @property
    def value_at_risk(self) -> float:
        spent = self.ledger.scenarios["spent"]
        return float(spent[self.form.risk.weights(spent) > 0].min())

    def anneal(self, work: float, temperature: float, blend: float, ceiling: float) -> None:
        later = LATER_SHARE * work * self.two_stage
        self.later.anneal(later)
        numbers = map(float, (blend, ceiling, temperature, work - later))
        anneal_sites(self.sites, self.ledger, self.walk, *numbers)

    def restore_best(self) -> None:
        if self.walk.totals[BEST] < np.inf:
            install(self.ledger, self.walk.best_state)
            self._open(self.walk.best_opened)
