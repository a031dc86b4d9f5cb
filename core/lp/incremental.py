"""A linear program that gains rows and columns, and is solved again from where it stood."""

from typing import Any, Final

import numpy as np
from scipy import sparse

from stagecover.core.arrays import Floats, Indices
from stagecover.core.errors import Undecided
from stagecover.core.lp.backends import solve_program
from stagecover.core.lp.highs import load_highs, read_highs
from stagecover.core.lp.program import Program, Solution
from stagecover.core.run import Run

OPTIONS: Final = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
"""HiGHS's defaults are coarser than the slack on a budget, and would leave close calls open."""


class IncrementalProgram:
    """HiGHS is called directly and keeps its basis. Any other back end starts afresh each time."""

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self._run = program, run
        self._highs: Any = load_highs(program) if run.backend == "HiGHS" else None

    def add_limits(self, rows: "sparse.csr_array[np.float64]", limits: Floats) -> None:
        """Add rows · x ≤ limits, where `rows` spans the first variables only."""
        self.program = self.program.with_limits(rows, limits)
        if self._highs is not None:
            lower = np.full(len(limits), -np.inf)
            starts, columns = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
            self._highs.addRows(len(limits), lower, limits, rows.nnz, starts, columns, rows.data)

    def add_column(self, rows: Indices, entries: Floats) -> None:
        """Add a variable in [0, 1] that costs nothing."""
        old, ends = self.program, np.array([0, len(rows)])
        column = sparse.csc_array((entries, rows, ends), shape=(len(old.lower), 1))
        matrix = sparse.csr_array(sparse.hstack([old.matrix, column.tocsr()]))
        bounds = np.append(old.variables[0], 0), np.append(old.variables[1], 1)
        self.program = Program(np.append(old.cost, 0), matrix, old.lower, old.upper, bounds=bounds)
        if self._highs is not None:
            self._highs.addCol(0, 0, 1, len(rows), rows.astype(np.int32), entries)

    def solve(self) -> Solution:
        """An optimum, or `Undecided`."""
        self._run.check()
        solution = self._resume() if self._highs else solve_program(self.program, self._run)
        if self._highs and not solution.finished:
            # With entries that are 10⁹ apart, HiGHS can fail to go on from the old basis.
            self._run.check()
            solution = solve_program(self.program, self._run)
        if solution.values is None or not solution.finished:
            self._run.check()
            raise Undecided("the LP solver did not finish")
        return solution

    def _resume(self) -> Solution:
        # The clock of HiGHS runs on from one solve to the next.
        limit = self._highs.getRunTime() + self._run.remaining
        for name, value in (OPTIONS | {"time_limit": limit}).items():
            self._highs.setOptionValue(name, value)
        self._highs.run()
        return read_highs(self._highs, self.program)
