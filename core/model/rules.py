"""A problem's constraints as a solver reads them: one matroid and some knapsacks, by position."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from typing import Final

import numpy as np
from attrs import frozen
from scipy import sparse

from stagecover.core.arrays import Floats, IndexSet, Indices, index_set, mask_of, offsets
from stagecover.core.errors import InputError
from stagecover.core.model.constraints import (
    Constraint,
    GroupMatroid,
    Knapsack,
    LaminarMatroid,
    Matroid,
    OracleMatroid,
)
from stagecover.core.model.places import Sites
from stagecover.core.tolerance import SLACK, remainder

HEAVIEST: Final = 1e3
"""The largest weight in a knapsack's row, as a multiple of its limit."""


@frozen(eq=False, slots=False)
class Rules:
    """The matroid is given by laminar `groups` with `caps`, or else by an `oracle`, never both.

    No constraint at all is the free matroid: no group, no oracle and no knapsack.

    Attributes
    ----------
    weights, limits : array of float
        A row and a limit for each knapsack.
    linear : tuple
        The rows and right sides of all that is linear: the groups and the knapsacks.
    """

    groups: "sparse.csr_array[np.float64]"
    """A 0/1 row for each group of sites. With `caps`, these rows are the matroid's polytope."""
    caps: Floats
    oracle: Callable[[Iterable[int]], bool] | None
    weights: Floats
    """A row for each knapsack."""
    limits: Floats
    features: frozenset[str]

    def independent(self, sites: IndexSet) -> bool:
        """Whether the matroid allows these sites."""
        if self.oracle is not None:
            return self.oracle(sites)
        return bool((self.groups @ self._indicator(sites) <= self.caps).all())

    def allows(self, sites: IndexSet) -> bool:
        """Whether the matroid and every knapsack allow these sites."""
        chosen = index_set(sites)
        loads = self.weights[:, chosen].sum(axis=1)
        return bool((loads <= self.limits * (1 + SLACK)).all()) and self.independent(chosen)

    def span(self, basis: Collection[int]) -> Indices:
        """The sites that add nothing to an independent set."""
        sites = range(self.weights.shape[1])
        return np.array(
            [s for s in sites if s in basis or not self.independent([*basis, s])], np.intp
        )

    def greedy(self, order: Iterable[int] | Indices) -> Indices:
        """Take each site in turn if the matroid allows it. In order of weight, this is optimal."""
        taken: list[int] = []
        room = self.caps.tolist()
        for site in map(int, order):
            groups = self.groups_of[site]
            if all(room[g] >= 1 for g in groups) and (
                not self.oracle or self.oracle([*taken, site])
            ):
                taken.append(site)
                for group in groups:
                    room[group] -= 1
        return np.array(taken, dtype=np.intp)

    @cached_property
    def groups_of(self) -> list[list[int]]:
        """For each site, the groups that hold it."""
        by_site = self.groups.tocsc()
        return [part.tolist() for part in np.split(by_site.indices, by_site.indptr[1:-1])]

    @cached_property
    def linear(self) -> tuple["sparse.csr_array[np.float64]", Floats]:
        """The groups and then the knapsacks as rows A y ≤ b, with each knapsack's b at 1 or 0."""
        limits = self.limits[:, None]
        # A site that is too heavy alone is ruled out by any weight above 1, and a vast one would
        # put the row beyond an LP solver's tolerances.
        shares = np.minimum(self.weights, HEAVIEST * limits) / np.where(limits > 0, limits, 1)
        knapsacks = sparse.csr_array(np.where(limits > 0, shares, self.weights > 0))
        rows = sparse.csr_array(sparse.vstack([self.groups, knapsacks]))
        return rows, np.concatenate([self.caps, (self.limits > 0) * (1 + SLACK)])

    def _indicator(self, sites: IndexSet) -> Floats:
        chosen = np.zeros(self.weights.shape[1])
        chosen[index_set(sites)] = 1
        return chosen


def bind(constraints: Sequence[Constraint], sites: Sites) -> Rules:
    """Resolve ids and columns. Groups that cross are no matroid, so they become knapsacks."""
    for constraint in constraints:
        if not isinstance(constraint, Constraint):
            raise InputError(f"{constraint!r} is not a constraint; wrap a function in Matroid")
    oracles = [c.oracle(sites) for c in constraints if isinstance(c, OracleMatroid)]
    if len(oracles) > 1:
        raise InputError("give one graphic, transversal or custom matroid: two are no matroid")
    knapsacks = [(c.row(sites), c.limit) for c in constraints if isinstance(c, Knapsack)]
    new = frozenset(sites.ids_of(np.flatnonzero(~sites.existing)))
    laminar: list[tuple[Indices, int]] = []
    rank = len(new)
    for constraint in constraints:
        if isinstance(constraint, GroupMatroid):
            stated = [(np.sort(sites.locate(ids)), cap) for ids, cap in constraint.groups(sites)]
            groups = [(members[~sites.existing[members]], cap) for members, cap in stated]
            if not oracles and _is_laminar([*laminar, *groups], len(sites)):
                laminar += groups
            elif oracles and all(len(members) == len(new) for members, _ in groups):
                rank = min([rank, *(cap for _, cap in groups)])  # a truncation is still a matroid
            else:
                everyone = np.arange(len(sites))
                knapsacks += [(np.isin(everyone, g).tolist(), cap) for g, cap in groups]

    def oracle(chosen: Iterable[int]) -> bool:
        opened = new.intersection(sites.ids_of(chosen))
        return len(opened) <= rank and oracles[0](opened)

    features = {"max-sites" if len(members) == len(new) else "matroid" for members, _ in laminar}
    features |= {"matroid"} if oracles else set()
    features |= {"knapsack"} if knapsacks else set()
    entries = np.concatenate([np.empty(0, np.intp), *(members for members, _ in laminar)])
    indptr = offsets([len(members) for members, _ in laminar])
    return Rules(
        sparse.csr_array(
            (np.ones(len(entries)), entries, indptr), shape=(len(laminar), len(sites))
        ),
        np.array([cap for _, cap in laminar], dtype=np.float64),
        oracle if oracles else None,
        np.array([row for row, _ in knapsacks], dtype=np.float64).reshape(-1, len(sites)),
        np.array([limit for _, limit in knapsacks], dtype=np.float64),
        frozenset(features),
    )


def contracted(rules: Rules, sites: Sites, opened: Indices) -> list[Constraint]:
    """What the rules still allow once these sites have opened: the contraction of the matroid."""
    left: list[Constraint] = []
    if len(rules.caps):
        members = np.split(rules.groups.indices, rules.groups.indptr[1:-1])
        caps = rules.caps - rules.groups @ mask_of(opened, len(sites))
        left.append(LaminarMatroid(zip(map(sites.ids_of, members), caps, strict=True)))
    if (oracle := rules.oracle) is not None:
        left.append(Matroid(lambda ids: oracle(np.append(sites.locate(ids), opened).tolist())))
    for row, limit in zip(rules.weights, rules.limits, strict=True):
        weights = dict(zip(sites.ids, row.tolist(), strict=True))
        left.append(Knapsack(weights, remainder(limit, row[opened].sum())))
    return left


def _is_laminar(groups: list[tuple[Indices, int]], site_count: int) -> bool:
    """Going from large to small, each group must lie whole inside one earlier group, or none."""
    innermost = np.full(site_count, -1)
    for index, (members, _) in enumerate(sorted(groups, key=lambda group: -len(group[0]))):
        if len(np.unique(innermost[members])) > 1:
            return False
        innermost[members] = index
    return True
