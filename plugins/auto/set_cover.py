"""An explicit weighted set cover: presolve, decomposition into components, and local search."""

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from stagecover.core.arrays import Floats, Indices, Mask
from stagecover.core.setcover.jit import kernel, part
from stagecover.core.setcover.presolve import minimal_sets, undominated_sets
from stagecover.core.setcover.sets import Sets, unsigned
from stagecover.plugins.auto.primal.row_weighting import RowWeighting


@frozen(eq=False)
class Presolved:
    """What is left to decide of a cover. With `forced`, its optimum is the cover's."""

    columns_of: Sets
    cost: Floats
    columns: Indices
    """Where each column was in the full cover."""
    forced: Indices


def presolve(columns_of: Sets, cost: Floats) -> Presolved:
    """Take the columns that a row has no choice about, drop what is dominated, and repeat."""
    columns, forced = np.arange(len(cost)), [np.empty(0, np.intp)]
    while before := len(columns_of.members):
        rows_of = columns_of.transposed(len(columns))
        kept = np.flatnonzero(undominated_sets(rows_of, cost[columns], columns_of.length))
        columns, columns_of = columns[kept], rows_of.select(kept).transposed(columns_of.length)
        sizes = columns_of.sizes
        needed = np.zeros(len(columns), dtype=np.bool_)
        needed[columns_of.members[columns_of.starts[:-1][sizes == 1]]] = True
        forced.append(columns[needed])
        waiting = np.flatnonzero(columns_of.sums(needed) == 0)
        order = Sets.of([0, len(waiting)], waiting[np.argsort(sizes[waiting], kind="stable")])
        rows = order.members[minimal_sets(columns_of, order, len(columns))]
        columns_of = columns_of.select(np.sort(rows))
        if len(columns_of.members) > 0.9 * before:
            break
    return Presolved(columns_of, cost[columns], columns, np.concatenate(forced))


def components(links: Sets, width: int) -> Indices:
    """For each of `width` members, the first of all that chains of sets join it to."""
    roots = unsigned(np.arange(width))
    _join(links, roots)
    return roots


def parts(columns_of: Sets, width: int) -> Iterator[tuple[Indices, Indices]]:
    """The rows and the columns of each independent part."""
    roots = components(columns_of, width)
    columns = Sets.singles(roots).transposed(width)
    rows = Sets.singles(roots[columns_of.members[columns_of.starts[:-1]]]).transposed(width)
    for root in np.flatnonzero(rows.sizes).tolist():
        yield rows.at(root), columns.at(root)


def cheap_cover(
    columns_of: Sets, cost: Floats, effort: float, seed: int = 0, start: Mask | None = None
) -> Mask:
    """A good cover, after `effort` steps for each row. The same call gives the same answer."""
    reduced = presolve(columns_of, cost)
    chosen = np.zeros(len(cost), dtype=np.bool_)
    chosen[reduced.forced] = True
    if reduced.columns_of.length:
        given = None if start is None else start[reduced.columns]
        search = RowWeighting.on(reduced.columns_of, reduced.cost, given)
        for rows, columns in parts(reduced.columns_of, len(reduced.cost)):
            search.begin(rows, columns, seed)
            search.advance(columns, int(effort * len(rows)))
        chosen[reduced.columns[search.best]] = True
    return chosen


@part
def _root(roots: Indices, member: int) -> int:
    while roots[member] != member:
        roots[member] = roots[roots[member]]
        member = roots[member]
    return member


@kernel
def _join(links: Sets, roots: Indices) -> None:
    for link in range(len(links.starts) - 1):
        for at in range(links.starts[link] + 1, links.starts[link + 1]):
            one, other = _root(roots, links.members[at - 1]), _root(roots, links.members[at])
            roots[max(one, other)] = min(one, other)
    for member in range(len(roots)):
        roots[member] = roots[roots[member]]
