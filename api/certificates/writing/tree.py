"""A solver's tree in a certificate's form, followed step by step as the checker will."""

import math
from typing import Any, Final

import numpy as np
from scipy import sparse

from stagecover.certificates.checking import Claim
from stagecover.certificates.cuts import hall_side
from stagecover.certificates.program import Program, Refuted
from stagecover.certificates.proof import Node, multipliers_of
from stagecover.core import Floats, Goal, Indices, Problem
from stagecover.core.evidence import Argument, Step
from stagecover.core.result import json_number

DIGITS: Final = 10
"""Of a multiplier."""
MANY_ENTRIES: Final = 300_000
"""In a larger program with no tree, only the dominated columns that spoil the bound are named."""
FEW_ENTRIES: Final = 20_000
"""A leaf with no more has its LP solved here, if the solver's multipliers do not close it."""


def transcribed(
    problem: Problem, goal: Goal, claim: Claim, argument: Argument
) -> tuple[dict[str, Any], float]:
    """A certificate, and its bound. It raises `Refuted` where the checker would."""
    program, paid = claim.program(problem, argument.scenarios, argument.clients)
    stack, least = [(Node.root(program, claim.budget - paid), argument.root)], None
    nodes: list[dict[str, Any]] = []
    while stack:
        node, step = stack.pop()
        nodes.append(saved := {})
        if not node.closed and len(dropped := _dropped(node, step)):
            node, saved["drop"] = node.without(dropped), program.names[dropped].tolist()
        if least is None:
            node, grain = node.rounding()
            least = node.budget + grain
        cuts = [] if node.closed else [_completed(program, cut) for cut in step.cuts]
        node = node.cutting(cuts)
        saved |= {"cuts": cuts} if cuts else {}
        if not node.closed:
            multipliers = _shortened(step.rows, step.multipliers)
            bounded = node.bounding(*multipliers_of(multipliers, node))
            if not (bounded.closed or step.children) and len(node.rows.row) <= FEW_ENTRIES:
                multipliers = _shortened(*solved(node))
                bounded = node.bounding(*multipliers_of(multipliers, node))
            node = bounded
            saved |= multipliers
        if node.closed:
            continue
        if not step.children:
            raise Refuted("a leaf was closed by a step that leaves no evidence")
        saved["branch"] = step.branch
        stack += reversed(list(zip(node.branches(step.branch), step.children, strict=True)))
    facts: dict[str, Any] = {name: json_number(value) for name, value in claim._asdict().items()}
    facts |= {"scenarios": argument.scenarios, "clients": argument.clients, "nodes": nodes}
    return facts, claim.bound(problem, goal, paid + (least or 0))


def _shortened(rows: Indices, multipliers: Floats) -> dict[str, Any]:
    used = multipliers > 1e-100
    scale = 10 ** (DIGITS - np.ceil(np.log10(multipliers[used])))
    values = np.round(multipliers[used] * scale) / scale
    return {"rows": rows[used].tolist(), "multipliers": values.tolist()}


def solved(node: Node) -> tuple[Indices, Floats]:
    """The duals of the node's own LP, for a leaf that the solver closed by looking at its plan."""
    from scipy.optimize import linprog

    row, column, value, side = node.rows
    live, unit = np.flatnonzero(side > -math.inf), min(node.budget, 1e300) or 1.0
    table = sparse.csr_array((value, (row, column)), (len(side), len(node.upper)))[live]
    scale = 1 / np.maximum(abs(table).max(axis=1).toarray().ravel(), np.abs(side[live]) + 1e-100)
    # A last, dear column meets every row, so that an infeasible LP has duals too.
    last = sparse.csr_array(np.ones((len(live), 1)))
    rows: Any = sparse.hstack([sparse.csr_array(sparse.diags_array(scale) @ table), last])
    upper = np.append(node.upper, np.inf)
    found = linprog(
        np.append(np.minimum(node.program.cost / unit, 1e6), 1e6),
        -rows,
        -side[live] * scale,
        bounds=[(0, most) for most in upper.tolist()],
    )
    return live, -found.ineqlin.marginals * scale * unit if found.success else 0 * scale


def _dropped(node: Node, step: Step) -> Indices:
    """The columns that the solver did without, and that the checker agrees are dominated."""
    program = node.program
    if step.columns is None:
        return np.empty(0, np.intp)
    absent = (node.upper[: program.choices] > 0) & ~np.isin(program.names, step.columns)
    if program.plain:
        absent &= np.bincount(node.rows.column, minlength=len(node.upper))[: program.choices] > 0
    spoiling = absent
    if not step.children and (not node.first or len(node.rows.row) > MANY_ENTRIES):
        reduced = node.cutting(step.cuts).lagrangian(step.rows, step.multipliers)[1]
        spoiling = absent & (reduced[: program.choices] < 0)
    columns = np.flatnonzero(spoiling)
    return columns[node.dominated(columns)] if len(columns) else columns


def _completed(program: Program, cut: dict[str, Any]) -> dict[str, Any]:
    """A Hall row with no side asks for all that it can."""
    if cut["kind"] != "hall" or "side" in cut:
        return cut
    return cut | {"side": max(0.0, hall_side(program, np.array(cut["rows"]), False))}
