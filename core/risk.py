"""The risk measure: how the costs of the scenarios add up to the cost that a budget caps.

It is the conditional value at risk (CVaR): the mean cost of the dearest scenarios that together
have the probability `tail`. A tail of 1 gives the expectation, and one of 0 the dearest scenario.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Final

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices
from stagecover.core.lp.builder import ProgramBuilder
from stagecover.core.model.scenarios import Scenario

_STEPS: Final = 1e3
"""The CVaR's rows count costs in this many parts of their scale, far above a solver's slack."""


@frozen(eq=False)
class RiskMeasure:
    """Stage I costs the same in every scenario, so it is added apart."""

    probabilities: Floats
    tail: float = 1.0

    @classmethod
    def over(cls, scenarios: Iterable[Scenario], tail: float = 1.0) -> "RiskMeasure":
        return cls(np.array([scenario.probability for scenario in scenarios]), tail)

    @property
    def most_weight(self) -> Floats:
        """The most that each scenario counts for, whatever the costs."""
        if self.tail == 0:
            return (self.probabilities > 0) * 1.0
        return np.minimum(self.probabilities, self.tail) / self.tail

    @property
    def least_weight(self) -> Floats:
        """The least that each scenario counts for."""
        most = self.most_weight
        return most if self.tail == 1 else np.maximum(0, 1 - (most.sum() - most))

    def weights(self, costs: Floats) -> Floats:
        """What each scenario counts for, given its cost. One outside the tail has 0."""
        if self.tail == 1:
            return self.probabilities
        order, weights = np.argsort(-costs, kind="stable"), np.empty(len(costs))
        most = self.most_weight[order]
        left = 1 - np.append(0, np.cumsum(most)[:-1])
        weights[order] = np.minimum(most, np.where(left > 1e-14, left, 0))
        return weights

    def of(self, costs: Iterable[float]) -> float:
        """The measure of one cost for each scenario."""
        values = np.fromiter(costs, np.float64)
        weights = self.weights(values)
        return math.fsum(weights[weights > 0] * values[weights > 0])

    def add_objective(
        self, builder: ProgramBuilder, purchases: Sequence[tuple[Indices, Floats]], scale: float
    ) -> float:
        """Add the measure to a program's cost. Each scenario has its variables and their prices.

        The rows for a tail are Rockafellar and Uryasev's (2000). They are exact for costs up to
        twice `scale`, which is returned: a bound on the program holds only up to that.
        """
        if self.tail == 1:
            for probability, (variables, prices) in zip(self.probabilities, purchases, strict=True):
                builder.add_cost(variables, probability * prices)
            return math.inf
        # The value at risk, and each scenario's weighted cost above that.
        at_risk = builder.add_variables(1, integer=False, upper=2 * _STEPS)
        builder.add_cost(at_risk, np.array([scale / _STEPS]))
        for weight, (variables, prices) in zip(self.most_weight, purchases, strict=True):
            steps = _STEPS * np.minimum(weight * prices, 4 * scale) / scale
            excess = builder.add_variables(1, integer=False, upper=steps.sum())
            builder.add_cost(excess, np.array([scale / _STEPS]))
            builder.add_rows(
                np.zeros(1), (0, excess, 1.0), (0, at_risk, weight), (0, variables, -steps)
            )
        return 2 * scale
