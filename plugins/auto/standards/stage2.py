"""A ledger with the calls that Python makes on it: prices for lost demand, and annealing."""

import numpy as np

from stagecover.core import Floats, Indices, Mask
from stagecover.core.setcover.sets import blank
from stagecover.plugins.auto.standards.ledger import OFF, Ledger
from stagecover.plugins.auto.standards.model import ServiceModel
from stagecover.plugins.auto.standards.repair import CURVE, anneal_scenario, install

TEMPERATURE = 0.03
"""In prices of a site."""
MOVES = 200


class StageTwo:
    def __init__(self, model: ServiceModel, worth: Floats, states: Indices, seed: int) -> None:
        """From these states of the slots, with every scenario repaired. `worth` is what each costs."""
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

    def anneal(self, work: float) -> None:
        """Share this much work among the scenarios. With none, they are only repaired."""
        taken, free = self.scenarios["taken"], (self.scenarios["options"] > 0) & (work > 0)
        shares = work * (taken + 0.1) / (taken + 0.1).sum() + 1
        for at, moves in enumerate((MOVES * (1 + taken) ** 2 * free).tolist()):
            self.anneal_one(at, moves, shares[at])

    def anneal_one(self, scenario: int, moves: int, work: float) -> None:
        temperature = TEMPERATURE * float(self.scenarios["step"][scenario])
        anneal_scenario(self.ledger, scenario, self._best, temperature, moves, float(work))
