"""The test of one plugin on one kind of problem: its settings, its cases and its statistics.

What is tested follows from the plugin's kind and declared guarantee, never from its name.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Set
from itertools import combinations, repeat
from random import Random
from typing import Final

from attrs import define, field

from stagecover.core.guarantee import STANDARDS, Guarantee
from stagecover.core.solver import Solver
from stagecover.registry import Plugin
from stagecover.registry.catalog import Catalog
from stagecover.registry.compose import Chain, build, chain_for, guarantee_of
from stagecover.testing.cases.gadgets import generate_gadget
from stagecover.testing.cases.generator import generate_case
from stagecover.testing.cases.model import Case
from stagecover.testing.verdicts import Violation

PROBLEMS: Final[Mapping[str, tuple[str, ...]]] = {
    "reduction": ("two-stage",),
    "outlier": ("outlier", "two-stage"),
    "general": ("two-stage", "outlier"),
}
"""The kinds of problem on which a kind of plugin is tested, where that is not just its own."""


@define
class PluginTest:
    """On the "two-stage" `kind`, an outlier solver is lifted by a reduction from `catalog`."""

    plugin: Plugin
    catalog: Catalog
    kind: str
    examples: int
    seed: int
    time_limit: float = 20.0
    """Seconds for one case."""
    cases: int = 0
    worst_ratio: float | None = None
    most_clients: int = 0
    most_sites: int = 0
    undecided: int = 0
    branches: Counter[str] = field(factory=Counter)
    """For each named branch of the algorithm, the number of cases that reached it."""

    @property
    def lifted(self) -> bool:
        """Whether the plugin runs inside a reduction, and has a test of its own before this one."""
        return self.plugin.kind == "outlier" and self.kind == "two-stage"

    def record(self, ratio: float | None = None, counted: bool = True) -> None:
        """Note a case, in which a plan had `ratio` times the requested or optimal radius."""
        self.cases += counted
        if ratio is not None:
            self.worst_ratio = max(ratio, self.worst_ratio or 0)

    def chains(self) -> dict[frozenset[str], Chain]:
        """For each combination of features that the plugin can take, the plugins that solve it."""
        accepts = self.plugin.guarantee.accepts
        offered = sorted(accepts - STANDARDS.keys())
        subsets = (part for n in range(len(offered) + 1) for part in combinations(offered, n))
        combined = (Guarantee(accepts=each).accepts for each in subsets)
        # No plugin wraps another for some of its standards only, so they come all or none.
        combined = (
            each | more for each in combined for more in (frozenset(), accepts & STANDARDS.keys())
        )
        found = {each: chain_for(self.catalog, self.plugin, self.kind, each) for each in combined}
        return {features: chain for features, chain in found.items() if not isinstance(chain, str)}

    def factors(self) -> tuple[float | None, ...]:
        """The declared factor, or several if the features choose among solvers that it wraps."""
        factors = {guarantee_of(chain).factor for chain in self.chains().values()}
        return tuple(sorted(factors, key=lambda factor: (factor is None, factor)))

    def generate_cases(
        self, rng: Random, most_scenarios: int = 4, plain: bool = False
    ) -> Iterator[Case]:
        """Endless random cases. Unless `plain`, each has some features that the plugin accepts."""
        most_scenarios = 1 if self.plugin.guarantee.one_scenario else most_scenarios
        for features in repeat(frozenset[str]()) if plain else self._features(rng):
            yield generate_case(rng, self.kind, features, most_scenarios)

    def generate_gadgets(self, rng: Random) -> Iterator[Case]:
        """Endless gadgets, or random cases for a plugin that cannot take their many scenarios."""
        if self.plugin.guarantee.one_scenario and self.kind != "outlier":
            return self.generate_cases(rng)
        return (generate_gadget(rng, self.kind, features) for features in self._features(rng))

    def _features(self, rng: Random) -> Iterator[frozenset[str]]:
        """Endless draws from the maximal combinations that the plugin can take."""
        taken = self.chains()
        maximal = [each for each in taken if not any(each < other for other in taken)]
        while True:
            yield rng.choice(maximal)

    def new_solver(self, features: Set[str] = frozenset()) -> Solver:
        """A fresh instance of the plugin, composed as it would be for a problem with `features`."""
        chain = chain_for(self.catalog, self.plugin, self.kind, features)
        if isinstance(chain, str):
            raise Violation(f"it cannot be run: {chain}")
        return build(chain, self.plugin.name)


def plugin_tests(
    plugin: Plugin, catalog: Catalog, examples: int, seed: int, time_limit: float
) -> list[PluginTest]:
    """A test on the plugin's main kind of problem, and on any other that it can be composed for."""
    kinds = PROBLEMS.get(plugin.kind, [plugin.kind])
    first, *rest = (PluginTest(plugin, catalog, kind, examples, seed, time_limit) for kind in kinds)
    return [first, *filter(PluginTest.chains, rest)]
