"""Which way a program goes to a solver. PuLP is imported only when one goes through it."""

import math
from typing import Final

import numpy as np

from stagecover.core.lp.background import solve_in_background
from stagecover.core.lp.conditioning import solve_conditioned
from stagecover.core.lp.program import Program, Solution
from stagecover.core.memory import reserve
from stagecover.core.run import Run

DIRECT_ENTRIES: Final = 20_000
"""A larger program goes straight to HiGHS, since no time limit can stop PuLP while it builds."""
PULP_BYTES: Final = 400
PULP_SECONDS: Final = 5e-6


def solve_program(
    program: Program, run: Run, *, seconds: float = math.inf, budget: float | None = None
) -> Solution:
    """Solve a program with the run's back end.

    Parameters
    ----------
    program : Program
    run : Run
    seconds : float, optional
        A limit beside the run's own.
    budget : float, optional
        An integer program may stop at any point that costs no more, or at any bound above it.

    Returns
    -------
    Solution
        `values` is the best point, or None. `bound` is a proven lower bound on the cost, and inf
        if there is no point. `finished` is False if a limit stopped the solver. An LP has `duals`.

    Raises
    ------
    Undecided
        If time is up before it starts, or the back end fails.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> one_of_two = Program(np.array([3.0, 2.0]), csr_array([[1.0, 1.0]]), np.ones(1), np.ones(1))
    >>> solve_program(one_of_two, Run()).values.tolist()
    [0.0, 1.0]
    """
    run.check()
    empty = np.diff(program.matrix.indptr) == 0
    if (empty & ((program.lower > 0) | (program.upper < 0))).any():
        return Solution(None, math.inf, finished=True)
    if empty.all():  # some back ends refuse a program with no rows
        values, duals = program.cheapest_corner(program.cost), np.zeros(len(empty))
        return Solution(values, float(program.cost @ values), True, duals)
    deadline = run.elapsed + seconds

    def solve(scaled: Program) -> Solution:
        left = max(0.0, min(deadline - run.elapsed, run.remaining))
        if run.backend == "HiGHS" and scaled.matrix.nnz > DIRECT_ENTRIES:
            return solve_in_background(scaled, left, budget, run)
        reserve(scaled.matrix.nnz, "entries of a PuLP model", PULP_BYTES, PULP_SECONDS)
        from stagecover.core.lp.pulp_adapter import solve_with_pulp

        return solve_with_pulp(scaled, run, left, budget)

    return solve_conditioned(program, budget, solve)
