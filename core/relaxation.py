"""The LP relaxation of the extensive form: by the simplex method, or if large, by PDHG."""

from typing import Final

from stagecover.core.arrays import Floats
from stagecover.core.errors import Undecided
from stagecover.core.extensive_form import extensive_form
from stagecover.core.lp import solve_program
from stagecover.core.memory import reserve
from stagecover.core.model.problems import TwoStageProblem
from stagecover.core.run import Run, checkpoint
from stagecover.core.tolerance import fits

LARGE: Final = 100_000
"""With more entries than this in the program, the simplex method takes seconds to hours."""
COVER_BYTES: Final = 6
COVER_SECONDS: Final = 2e-8
"""For each entry before presolve, which drops most of them."""
MOST_PASSES: Final = 2048


def solve_relaxation(
    problem: TwoStageProblem, radius: float, budget: float, run: Run
) -> tuple[Floats, float]:
    """Solve the LP relaxation of the two-stage problem at one radius.

    Parameters
    ----------
    problem : TwoStageProblem
    radius : float
    budget : float
        A large LP stops once its point fits this or its bound exceeds it.
    run : Run

    Returns
    -------
    opened : array of float
        For each site, its stage-I value in a feasible point.
    bound : float
        A proven lower bound on the cost of any plan.

    Raises
    ------
    Undecided
        If the LP solver did not finish.
    """
    sizes = problem.balls(radius).sizes
    if (pairs := sum(int(sizes[each.clients].sum()) for each in problem.scenarios)) > LARGE:
        reserve(pairs, f"entries of the LP at radius {radius:.6g}", COVER_BYTES, COVER_SECONDS)
        return _first_order(problem, radius, budget, run)
    solution = solve_program(extensive_form(problem, radius, integer=False).program, run)
    if solution.values is None or not solution.finished:
        run.check()
        raise Undecided("the LP solver did not finish")
    return solution.values[: len(problem.sites)], solution.bound


def _first_order(
    problem: TwoStageProblem, radius: float, budget: float, run: Run
) -> tuple[Floats, float]:
    # These import numba, which a small problem should not have to wait for.
    from stagecover.core.setcover.jit import compiling
    from stagecover.core.setcover.model import CoverBuilder
    from stagecover.core.setcover.pdhg import CoverLP
    from stagecover.core.setcover.side_constraints import SideConstraints
    from stagecover.core.setcover.warm_up import warm_up_cover

    with compiling(run):
        warm_up_cover()
    builder = CoverBuilder.of(problem)
    cover = builder.cover(radius, lambda _: run.check())
    relaxation = CoverLP(cover, SideConstraints.of(*problem.rules.linear))
    took = 0.0
    while True:
        run.check()
        checkpoint(took, "a step of the LP")
        before = run.elapsed
        relaxation.advance()
        took = run.elapsed - before
        opened, _, cost = relaxation.repaired()
        decided = fits(cost, budget) or not fits(relaxation.bound, budget)
        if decided or relaxation.passes >= MOST_PASSES:
            return opened + builder.free, relaxation.bound
