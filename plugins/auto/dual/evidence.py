"""The dual task's proofs in a certificate's terms: its names for rows, columns and cuts."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, Final

import numpy as np
from attrs import define, evolve, field, frozen

from stagecover.core import Floats, Indices, Mask, Problem
from stagecover.core.evidence import Argument, Step
from stagecover.core.model.scenarios import merge_equal
from stagecover.core.setcover.model import Cover, carry
from stagecover.core.setcover.pdhg import CoverLP
from stagecover.plugins.auto.standards.keys import (
    BACKUP_KEY,
    BAND_KEY,
    CUT_KEY,
    LINK_KEY,
    SHARE_KEY,
    TAIL_KEY,
)
from stagecover.plugins.auto.standards.relaxation import ServiceLP
from stagecover.plugins.auto.standards.rows import spare_left
from stagecover.plugins.auto.standards.tail import divisors

MOST_MULTIPLIERS: Final = 1_000_000
MOST_NODES: Final = 3_000
"""A larger tree is not kept: it would take too long to write and to check."""


def column_names(cover: Cover, columns: Mask | None = None) -> Indices:
    """Of these sites and options, or else of all that the cover has."""
    count = len(cover.site_cost)
    if columns is None:
        return np.append(np.flatnonzero(cover.live_sites), count + cover.option_key)
    return np.append(np.flatnonzero(columns[:count]), count + cover.option_key[columns[count:]])


@frozen(eq=False)
class Numbering:
    """For the keys of an LP's rows: their numbers in a certificate, and factors on their duals."""

    keys: Indices
    numbers: Indices
    factors: Floats
    count: int
    """Of all the certificate's rows so far."""

    def adding(self, keys: Indices, factors: Any = 1.0) -> "Numbering":
        numbers = self.count + np.arange(len(keys))
        kept = ~np.isin(self.keys, keys)  # The key of a row that is met is used again.
        order = np.argsort(merged := np.append(self.keys[kept], keys))
        return Numbering(
            merged[order],
            np.append(self.numbers[kept], numbers)[order],
            np.append(self.factors[kept], np.broadcast_to(factors, len(keys)))[order],
            self.count + len(keys),
        )


@define(eq=False)
class Tree:
    """What all nodes of one proof share."""

    problem: Problem
    row_keys: Indices
    size: int = 0
    nodes: int = 0

    @property
    def too_large(self) -> bool:
        return self.nodes > MOST_NODES or (self.nodes > 1 and self.size > MOST_MULTIPLIERS)

    def argument(self, root: Step) -> Argument:
        groups = defaultdict(list)
        for at, place in enumerate(merge_equal(self.problem.scenarios)[1]):
            groups[place].append(at)
        scenario, client = np.divmod(self.row_keys, len(self.problem.clients))
        lists = np.split(client, np.searchsorted(scenario, np.arange(1, len(groups))))
        return Argument(list(groups.values()), [each.tolist() for each in lists], root)


@frozen(eq=False)
class Log:
    """The record of one node. `NO_LOG` records nothing."""

    tree: Tree | None = None
    step: Step = field(factory=Step)
    numbering: Numbering = Numbering(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), 0)

    @classmethod
    def at_root(cls, problem: Problem, lp: CoverLP, rows: Mask | None = None) -> "Log":
        """For a proof on these rows of the LP's cover, or on all."""
        keys = lp.cover.row_key if rows is None else lp.cover.row_key[rows]
        count = len(keys) + len(problem.rules.linear[1])
        numbering = Numbering(keys, np.arange(len(keys)), np.ones(len(keys)), count)
        if isinstance(lp, ServiceLP):
            form, each = lp.form, np.arange(len(lp.form.model.spare))
            if form.service.standard.share is not None:
                left = spare_left(form.model)
                numbering = numbering.adding(SHARE_KEY + each, 1 / np.where(left > 0, left, np.inf))
            if form.risk.tail < 1:
                numbering = numbering.adding(TAIL_KEY + each, 1 / _unit(lp))
        return cls(Tree(problem, keys), Step(column_names(lp.cover)), numbering)

    @property
    def _live(self) -> Tree | None:
        return None if self.tree is None or self.tree.too_large else self.tree

    def argument(self) -> Callable[[], Argument] | None:
        """For the root of a finished proof, unless that was too large to keep."""
        return None if (tree := self._live) is None else partial(tree.argument, self.step)

    def cutting(self, lp: CoverLP, used: Floats | None = None) -> "Log":
        """With the LP's cuts; or only with those that have a dual in `used`."""
        if (tree := self._live) is None or not isinstance(lp, ServiceLP):
            return self
        assert lp.cover.terms is not None
        keys, numbering, cuts = lp.cover.terms.row_key, self.numbering, self.step.cuts
        wanted = keys if used is None else keys[used > 0]

        def between(start: int, end: int) -> Indices:
            return wanted[(wanted >= start) & (wanted < end)]

        count, unit, (low, high) = len(lp.form.model.spare), _unit(lp), lp.band
        each = np.arange(count)
        if low > 0:
            cuts.append({"kind": "at least"})
            numbering = numbering.adding(BAND_KEY + np.arange(count + 1), 1 / unit)
        for kind, divisor in (
            {1: None, **divisors(lp.cover.terms, high)}.items() if high < np.inf else ()
        ):
            cuts.append({"kind": "at most", "divisor": divisor and divisor * unit})
            numbering = numbering.adding(BAND_KEY + 1 + kind * count + each, 1 / unit)
        site_count = len(lp.opened)
        if len(links := between(LINK_KEY, BACKUP_KEY)):
            cuts.append({"kind": "link", "columns": (links - LINK_KEY + site_count).tolist()})
            numbering = numbering.adding(links)
        if len(backups := between(BACKUP_KEY, CUT_KEY)):
            rows, sites = np.divmod(backups - BACKUP_KEY, site_count)
            rows = np.searchsorted(tree.row_keys, rows)
            cuts.append({"kind": "backup", "rows": rows.tolist(), "sites": sites.tolist()})
            numbering = numbering.adding(backups)
        halls = np.flatnonzero(np.isin(keys[keys >= CUT_KEY], wanted))
        for at in halls.tolist():
            rows = lp.form.row_key[lp.sets.indices[lp.sets.indptr[at] : lp.sets.indptr[at + 1]]]
            rows = np.searchsorted(tree.row_keys, rows)
            cuts.append({"kind": "hall", "rows": rows.tolist(), **lp.roundings[at].facts})
            tree.size += len(rows)
        factors = [lp.roundings[at].factor for at in halls]
        return evolve(self, numbering=numbering.adding(keys[keys >= CUT_KEY][halls], factors))

    def bounded(self, lp: CoverLP, proof: tuple[Floats, Floats] | None = None) -> None:
        """Note the multipliers that give the LP's bound."""
        if (tree := self._live) is None:
            return
        (duals, prices), numbering, cover = proof or lp.proof, self.numbering, lp.cover
        used = np.flatnonzero(duals)
        keys = (cover.row_key if cover.terms is None else cover.terms.row_key)[used]
        rules = tree.problem.rules
        # The LP has each knapsack over its limit. A matroid's rank cuts have no place here.
        scale = np.append(np.ones(len(rules.caps)), 1 / np.where(rules.limits > 0, rules.limits, 1))
        rows = carry(numbering.keys, numbering.numbers * 1.0, keys).astype(np.intp)
        self.step.rows = np.append(rows, len(tree.row_keys) + np.arange(len(scale)))
        duals = duals[used] * carry(numbering.keys, numbering.factors, keys)
        self.step.multipliers = np.append(duals, prices[: len(scale)] * scale)
        if cover.terms is None:
            self.step.columns = column_names(cover)
        tree.size, tree.nodes = tree.size + len(used), tree.nodes + 1

    def children(self, cover: Cover, chosen: Mask | None = None) -> list["Log"]:
        """With none of the `chosen` columns, and with one at least; or else just one child."""
        if chosen is None:
            return self._branching({}, 1)
        names = [] if self._live is None else column_names(cover, chosen).tolist()
        return self._branching({"any": names}, 2)

    def bands(self, lp: CoverLP, middle: float) -> list["Log"]:
        """With the value at risk at most `middle`, and at least that."""
        return self._branching({"at_risk": middle * _unit(lp)}, 2)

    def _branching(self, branch: dict[str, Any], count: int) -> list["Log"]:
        if self._live is None:
            return [self] * count
        self.step.branch, self.step.children = branch, [Step() for _ in range(count)]
        return [evolve(self, step=step) for step in self.step.children]

    def requiring(self, cover: Cover) -> "Log":
        """For the child in which one of several sites opens, which is this cover's last row."""
        keys = cover.row_key if cover.terms is None else cover.terms.row_key
        return (
            self if self._live is None else evolve(self, numbering=self.numbering.adding(keys[-1:]))
        )


NO_LOG: Final = Log()


def _unit(lp: CoverLP) -> float:
    """The price in which the LP counts the value at risk."""
    terms = lp.cover.terms
    return float(terms.cost[-1]) if terms is not None and terms.cost.any() else 1.0


def by_duality(problem: Problem, lp: CoverLP) -> Callable[[], Argument]:
    """The argument for the LP's bound as it stands, with only the rows that it needs."""
    proof = lp.proof

    def argument() -> Argument:
        rows = proof[0][: len(lp.cover.row_key)] > 0
        if isinstance(lp, ServiceLP) and lp.cover.terms is not None:
            cuts = proof[0][len(rows) :][lp.cover.terms.row_key[len(rows) :] >= BACKUP_KEY].any()
            rows |= cuts or lp.form.model.degree < lp.form.model.cover
        log = Log.at_root(problem, lp, rows).cutting(lp, proof[0])
        log.bounded(lp, proof)
        assert log.tree is not None
        return log.tree.argument(log.step)

    return argument
