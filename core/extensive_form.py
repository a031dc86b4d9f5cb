"""The extensive form: either problem at one radius, as one integer program over all scenarios."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices, spread
from stagecover.core.lp import Program
from stagecover.core.lp.builder import ENTRY_BYTES, ENTRY_SECONDS, ProgramBuilder
from stagecover.core.memory import reserve
from stagecover.core.model.geography import FEW_PAIRS
from stagecover.core.model.problems import Problem
from stagecover.core.model.scenarios import merge_equal
from stagecover.core.risk import RiskMeasure
from stagecover.core.run import checkpoint
from stagecover.core.service.requirement import Requirement
from stagecover.core.service.rows import add_rows


@frozen(eq=False)
class ExtensiveForm:
    """The program, and the way from its solutions back to sites."""

    program: Program
    site_count: int
    recourse: Sequence[tuple[Indices, Indices]]
    """For each scenario, the sites that it may open, and the variable of each."""
    needs: Sequence[Requirement]
    ceiling: float
    """A bound on the program's cost holds only up to this."""

    def stage1(self, values: Floats) -> Indices:
        return np.flatnonzero(values[: self.site_count] > 0.5)

    def stage2(self, values: Floats) -> list[Indices]:
        return [sites[values[variables] > 0.5] for sites, variables in self.recourse]

    def cuts(self, values: Floats) -> list[Indices]:
        """For each scenario that a tolerance left short, variables of which one must be 1."""
        cuts = []
        for need, (sites, variables) in zip(self.needs, self.recourse, strict=False):
            opened = np.append(self.stage1(values), sites[values[variables] > 0.5])
            if not need.met(opened):
                missing = need.missing(opened)
                cuts.append(np.append(missing, variables[np.isin(sites, missing)]))
        return cuts


def reserve_program(problem: Problem, radius: float, seconds: float = ENTRY_SECONDS) -> None:
    """Raise `TooLarge` unless the program fits in memory, and can be built in the time left."""
    lists = [each.clients for each in problem.scenarios] or [problem.demand]
    rows = sum(map(len, lists))
    if rows * len(problem.sites) > FEW_PAIRS:
        sample = np.concatenate([spread(each, 1 + 1000 * len(each) // rows) for each in lists])
        each = 2 * bool(problem.scenarios) + 2 * (problem.standard.capacity is not None) or 1
        entries = each * rows * (1 + problem.mean_ball(sample, radius))
        reserve(entries, f"entries of the program at radius {radius:.6g}", ENTRY_BYTES, seconds)


def cost_scale(problem: Problem, cost: float) -> float:
    """`cost`, or in place of 0 the least that a scenario can add to a plan's cost."""
    if cost > 0 or problem.standard.tail == 1:
        return cost or 1.0
    prices = np.concatenate([s.probability * s.prices(problem.sites) for s in problem.scenarios])
    return float(prices[prices > 0].min(initial=1))


def extensive_form(
    problem: Problem,
    radius: float,
    *,
    integer: bool,
    scale: float = 1.0,
    budget: float | None = None,
) -> ExtensiveForm:
    """The cheapest plan of one radius, as a program.

    Parameters
    ----------
    problem : Problem
        A matroid that has only an independence function is left to the caller.
    radius : float
    integer : bool
        False gives the linear relaxation.
    scale : float
        Under a tail, a cost above 0 that the plans of interest do not exceed.
    budget : float, optional
        With it, the program keeps to the budget and minimises the largest share of a scenario's
        demand that goes unserved.

    Returns
    -------
    ExtensiveForm
        The first variables of its `program` open the sites in stage I. In the outlier problem,
        the rest leave out the clients of `problem.demand`, in order.
    """
    reserve_program(problem, radius)
    builder, site_count = ProgramBuilder(), len(problem.sites)
    now = builder.add_variables(site_count)
    builder.add_cost(now, problem.sites.cost)

    balls = problem.balls(radius).take(optional := np.flatnonzero(problem.penalties))
    left_out = builder.add_variables(len(optional))
    builder.add_cost(left_out, problem.penalties[optional])
    either = (balls.rows, balls.sites, 1.0), (np.arange(len(optional)), left_out, 1.0)
    builder.add_rows(np.ones(len(optional)), *either)

    scenarios, places = merge_equal(problem.scenarios)
    shortfall = None if budget is None else builder.add_variables(1, integer=False)
    needs = [problem.service.requirement(scenario, radius) for scenario in scenarios]
    recourse, purchases = [], []
    for scenario, need in zip(scenarios, needs, strict=True):
        checkpoint()
        later = np.empty(site_count, np.intp)
        later[need.offered] = variables = builder.add_variables(len(need.offered))
        add_rows(builder, need, [now, later], shortfall)
        recourse.append((need.offered, variables))
        purchases.append((variables, scenario.prices(problem.sites)[need.offered]))
    ceiling = RiskMeasure.over(scenarios, problem.standard.tail).add_objective(
        builder, purchases, scale
    )
    if shortfall is not None and budget is not None:
        builder.cap_cost(budget)
        builder.add_cost(shortfall, np.ones(1))
        ceiling = math.inf

    program = builder.build(integer=integer).with_limits(*problem.rules.linear)
    checked = [needs[place] for place in places] if problem.standard.weighs_demand else []
    return ExtensiveForm(
        program, site_count, [recourse[place] for place in places], checked, ceiling
    )
