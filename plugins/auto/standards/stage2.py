"""A ledger with the calls that Python makes on it: prices for lost demand, and annealing."""

from typing import Final

import numpy as np

from stagecover.core import Floats, Indices, Mask
from stagecover.core.setcover.sets import blank
from stagecover.plugins.auto.standards.ledger import OFF, Ledger
from stagecover.plugins.auto.standards.model import ServiceModel
from stagecover.plugins.auto.standards.repair import CURVE, anneal_scenario, install

TEMPERATURE: Final = 0.06
"""In prices of a site."""
MOVES: Final = 200
"""The most moves for a scenario, over the square of the number of sites that it takes."""
CREDIT: Final = 0.6
"""While a share is held to, demand that is served beyond it earns this part of its price."""
SOFT_ROUNDS: Final = 4
FEW_SITES: Final = 4
"""With fewer sites than this in the mean scenario, a steady price on demand is no guide."""


class StageTwo:
    def __init__(self, model: ServiceModel, worth: Floats, states: Indices, seed: int) -> None:
        """From these states of the slots, repaired. `worth` is what each slot costs."""
        self.model, self.ledger = model, Ledger.empty(model, seed)
        self.scenarios, self._best = self.ledger.scenarios, blank(len(model.site))
        self._worth = worth
        install(self.ledger, states)
        self.judge(1, 0)
        self.guess_prices()
        self.anneal(0)
        self.guess_prices()

    @property
    def states(self) -> Indices:
        return self.ledger.slots["state"].copy()

    def judge(self, hardness: float, credit: float) -> None:
        """See `repair.py`."""
        self.ledger.status["hardness"], self.ledger.status["credit"] = hardness, credit

    def guess_prices(self) -> None:
        """Price demand by the best slot that each scenario could take next."""
        model, worth, count, scenario = (
            self.model,
            self._worth,
            len(self.scenarios),
            self.model.scenario,
        )
        gain, most = model.rows_of.sums(self.ledger.rows["lack"]), model.rows_of.sums(model.weight)
        if model.has_capacity:
            gain, most = np.minimum(gain, model.capacity), np.minimum(most, model.capacity)
        usable = (worth > 0) & (worth < np.inf) & (most > 0)
        slots = np.maximum(np.bincount(scenario[usable], minlength=count), 1)
        step = np.bincount(scenario[usable], worth[usable], count) / slots
        step[step == 0] = step.max(initial=0) or 1.0
        rate, usable_now = np.zeros(count), usable & (self.states == OFF)
        np.maximum.at(rate, scenario[usable_now], gain[usable_now] / worth[usable_now])
        # Where few wait, a site is taken to be worth a part of what it can serve.
        usual = np.bincount(scenario[usable], most[usable], count) / slots / 2
        floor = np.clip(model.spare / 3, 0.2 * usual, usual)
        rate = np.maximum(rate, np.where(floor > 0, floor, 1) / step)
        self.scenarios["price"], self.scenarios["step"] = 1 / rate, step

    def price_by_share(self, worth: float) -> None:
        """Make it cost `worth` for each scenario to lose all beyond its spare demand."""
        model = self.model
        weights = np.bincount(model.row_scenario, model.weight, len(model.spare))
        self.scenarios["price"], self.scenarios["step"] = (
            worth / 2 / np.where(weights, weights, 1),
            0,
        )

    def reprice(self, rate: float) -> None:
        """The multiplier step of an augmented Lagrangian."""
        excess = self.scenarios["lost"] / np.maximum(self.model.spare, 1e-300) - 1
        self.scenarios["price"] *= 1 + rate * CURVE * np.clip(excess, -1, 1)

    def press(self, short: Mask) -> None:
        """Raise the penalty of scenarios that stay short, until stage I serves them."""
        self.scenarios["price"][short] *= 1.5
        self.scenarios["step"][short] *= 1.5

    @property
    def has_share(self) -> bool:
        """Whether more than a rounding error may be lost."""
        return bool(self.model.spare.sum() > 1e-9 * self.model.weight.sum())

    @property
    def trades(self) -> bool:
        """Whether scenarios take enough sites to trade demand against them at a steady price."""
        return self.has_share and bool(self.scenarios["taken"].mean() >= FEW_SITES)

    def settle(self, work: float, moves: float = MOVES) -> None:
        """Anneal with a price on demand, where that helps, and then with every scenario served."""
        if self.trades:
            self.judge(0, 1)
            for _ in range(SOFT_ROUNDS):
                self.anneal(work / 10, moves / 10)
                self.reprice(1)
        self.judge(1, CREDIT * self.has_share)
        self.anneal(work, moves)

    def anneal(self, work: float, moves: float = MOVES) -> None:
        """Share this much work among the scenarios. With none, they are only repaired."""
        scenarios, taken = self.scenarios, self.scenarios["taken"]
        shares = (work * (taken + 0.1) / (taken + 0.1).sum() + 1).tolist()
        counts = moves * (1 + taken) ** 2 * (scenarios["options"] > 0) * (work > 0)
        heats = (TEMPERATURE * scenarios["step"]).tolist()
        for at, count in enumerate(counts.astype(np.int64).tolist()):
            anneal_scenario(self.ledger, at, self._best, heats[at], count, shares[at])
