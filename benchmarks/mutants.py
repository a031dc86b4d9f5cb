"""Mutants of a plugin's source, made in memory by cosmic-ray's operators."""

import importlib.util
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

import stagecover.plugins

OPERATORS = OperatorProvider()
PREFIX = "stagecover.plugins."


class Mutant(NamedTuple):
    module: str
    operator: str
    occurrence: int
    line: int

    @property
    def package(self) -> str:
        return self.module.removeprefix(PREFIX).partition(".")[0]

    def source(self) -> str:
        operator = OPERATORS[self.operator]()
        return str(mutate_code(_source_of(self.module), operator, self.occurrence))

    def changed_line(self) -> str:
        return self.source().splitlines()[self.line - 1].strip()

    def install(self) -> None:
        """Make it the module that this process imports. No file changes."""
        for name in [each for each in sys.modules if each.startswith(f"{PREFIX}{self.package}.")]:
            del sys.modules[name]
        spec = importlib.util.find_spec(self.module)
        assert spec is not None
        sys.modules[self.module] = module = importlib.util.module_from_spec(spec)
        exec(compile(self.source(), str(spec.origin), "exec"), vars(module))


def shuffled_mutants(packages: Iterable[str], seed: int) -> list[Mutant]:
    """One mutant for each place in the source that has any, in a random order.

    A `+` has eleven replacements, most of which only crash, so taking them all would flatter a
    score. Type annotations are left alone.
    """
    places = defaultdict(list)
    for module in (module for package in packages for module in _modules_of(package)):
        nodes = list(ast_nodes(get_ast(_source_of(module))))
        for name in sorted(name for name in OPERATORS if not OPERATORS[name].arguments()):
            operator = OPERATORS[name]()
            found = ((node, span) for node in nodes for span in operator.mutation_positions(node))
            for occurrence, (node, span) in enumerate(found):
                if not _in_annotation(node):
                    places[module, span].append(Mutant(module, name, occurrence, span[0][0]))
    rng = Random(seed)
    return [rng.choice(places[place]) for place in rng.sample(sorted(places), len(places))]


def _modules_of(package: str) -> Iterator[str]:
    """All but the records, and the compiled kernels, which a cache on disk would supply."""
    root = Path(stagecover.plugins.__file__).parent
    for path in sorted((root / package).rglob("[!_]*.py")):
        if "setcover.jit" not in path.read_text(encoding="utf-8"):
            yield PREFIX + ".".join(path.relative_to(root).with_suffix("").parts)


def _source_of(module: str) -> str:
    spec = importlib.util.find_spec(module)
    assert spec is not None
    return Path(str(spec.origin)).read_text(encoding="utf-8")


def _in_annotation(node: Any) -> bool:
    while (parent := node.parent) is not None:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and parent.type in ("tfpdef", "annassign")):
            return True
        node = parent
    return False
