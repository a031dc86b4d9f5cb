"""The reduced cover and its first-order LP, held to scipy on the program written out in full."""

import numpy as np
import pytest
from regions import dense, two_stage, with_outliers
from scipy.optimize import LinearConstraint, milp

from stagecover.core.extensive_form import extensive_form
from stagecover.core.setcover import model
from stagecover.core.setcover.model import CoverBuilder
from stagecover.core.setcover.pdhg import PASSES, CoverLP
from stagecover.core.setcover.side_constraints import SideConstraints

CASES = [
    (make, rule, flavour)
    for make in (two_stage, with_outliers)
    for rule, flavour in [("none", "plain"), ("none", "free"), ("both", "free"), ("quota", "radii")]
]


def optimum(cost, matrix, lower, upper, integer):
    rows = LinearConstraint(matrix, lower, upper)
    return milp(
        cost, constraints=rows, bounds=(0, 1), integrality=integer, options={"mip_rel_gap": 0}
    ).fun


def full_optimum(problem, radius, integer):
    program = extensive_form(problem, radius, integer=integer).program
    return optimum(program.cost, program.matrix, program.lower, program.upper, integer)


def relaxation_of(problem):
    radius = max(problem.floor, 0.25)
    return radius, CoverLP(
        CoverBuilder.of(problem).cover(radius), SideConstraints.of(*problem.rules.linear)
    )


@pytest.mark.parametrize(("make", "rule", "flavour"), CASES)
def test_reduction_keeps_the_optimum(make, rule, flavour, monkeypatch):
    monkeypatch.setattr(model, "BATCH_ENTRIES", 100)
    problem = make(1, rule, flavour)
    radius, relaxation = relaxation_of(problem)
    (matrix, cost), limits = dense(relaxation.cover), relaxation.limits
    caps = np.pad(limits.matrix.toarray(), [(0, 0), (0, len(relaxation.cover.option_cost))])
    upper = np.append(-np.ones(len(matrix)), limits.room)
    reduced = optimum(cost, np.vstack([-matrix, caps]), -np.inf, upper, True)
    assert reduced == pytest.approx(full_optimum(problem, radius, True))


@pytest.mark.parametrize(("make", "rule", "flavour"), CASES)
@pytest.mark.parametrize("seed", range(3))
def test_bound_never_passes_the_lp_and_reaches_it(make, rule, flavour, seed):
    problem = make(seed, rule, flavour)
    radius, relaxation = relaxation_of(problem)
    value = full_optimum(problem, radius, False)
    for _ in range(100):
        relaxation.advance()
        assert relaxation.bound <= value * (1 + 1e-9)
    assert [relaxation.bound, relaxation.estimate] == pytest.approx([value, value], rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_repair_covers_every_row_however_rough_the_point(seed):
    relaxation = relaxation_of(two_stage(seed, size=(80, 50, 8)))[1]
    matrix, cost = dense(relaxation.cover)
    for _ in range(3):
        opened, taken, spent = relaxation.repaired()
        point = np.append(opened, taken)
        assert (matrix @ point).min() >= 1 - 1e-12
        assert spent == pytest.approx(cost @ point)
        relaxation.advance()


def test_passes_match_the_dense_iteration():
    relaxation = relaxation_of(two_stage(0, "both"))[1]
    (matrix, cost), limits = dense(relaxation.cover), relaxation.limits
    caps = np.pad(limits.matrix.toarray(), [(0, 0), (0, len(relaxation.cover.option_cost))])
    matrix, sides = np.vstack([matrix, -caps]), np.append(np.ones(len(matrix)), -limits.room)
    steps, balance = [block.step for block in relaxation._blocks], relaxation._balance
    down, up = steps[0] / balance, np.append(*steps[1:]) * balance
    x, u = np.zeros(len(cost)), np.zeros(len(sides))
    for count in range(PASSES):
        primal = np.clip(x + down * (matrix.T @ u - cost), 0, 1)
        dual = np.maximum(u + up * (sides - matrix @ (2 * primal - x)), 0)
        share = (count + 1) / (count + 2)  # the rest is the anchor, which is 0
        x, u = share * (2 * primal - x), share * (2 * dual - u)
    relaxation.advance()
    assert np.append(relaxation.opened, relaxation.taken) == pytest.approx(primal)
    assert np.append(relaxation.duals, relaxation.prices) == pytest.approx(dual)
