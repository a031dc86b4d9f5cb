"""The mutation score of `verify`: how many faults in the paper's plugins its defaults catch.

    pip install cosmic-ray
    python benchmarks/mutation.py RESULTS.jsonl [--mutants N] [--seed N] [--reference N]

Each mutant runs in a forked process. One that passes `verify` is then put to many more cases, to
see whether its answers differ from the original's, and whether any breaks the guarantee. A run
goes on from the rows already in RESULTS. The exit status is 1 if the score misses its target.
"""

import argparse
import json
import multiprocessing
import os
import resource
import sys
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random

from mutants import Mutant, shuffled_mutants

from stagecover.registry.catalog import installed
from stagecover.testing import counterexamples, verify
from stagecover.testing.cases.large import mixture_with
from stagecover.testing.cases.model import Case
from stagecover.testing.checks import OF_AN_ANSWER, checks_for
from stagecover.testing.plugin_test import PluginTest, plugin_tests

PLUGINS = {
    "correlated_rounding.solver": ["correlated-rounding"],
    "iterative_rounding.main_lp": ["iterative-rounding"],
    "iterative_rounding.solver": ["iterative-rounding"],
    "outlier_reduction.penalties": ["outlier-reduction"],
    "outlier_reduction.solver": ["outlier-reduction"],
    "solve_or_cut.knapsack": ["knapsack-solve-or-cut"],
    "solve_or_cut.solver": ["knapsack-solve-or-cut", "matroid-solve-or-cut"],
}
"""For each module that is mutated, the plugins that run it."""
PREFIX = "stagecover.plugins."
TARGET = 0.95
REFERENCE_SEED = 1_000
MOST_SECONDS, MOST_BYTES = 600, 6 * 2**30
OUTCOMES = ("caught", "missed", "harmless", "unchanged")


def default_tests(name: str) -> list[PluginTest]:
    """What `verify(name)` runs, so that a mutant can be stopped at its first failure."""
    defaults = [verify.__kwdefaults__[key] for key in ("examples", "seed", "time_limit")]
    return plugin_tests(installed().find(name), installed(), *defaults)


@cache
def reference_cases(name: str, count: int) -> list[Case]:
    """Cases from another seed than `verify`'s. One in twenty has 60 clients or more."""
    rng = Random(REFERENCE_SEED)
    cases = islice(default_tests(name)[0].generate_cases(rng), count)
    return [case if at % 20 else mixture_with(rng, case, 60) for at, case in enumerate(cases)]


def reference_answers(name: str, count: int) -> Iterator[object]:
    """For each reference case, the plugin's answers, or the text of its failure."""
    test = default_tests(name)[0]
    checks = checks_for(test.new_solver(), test.kind)
    direct = {check: checks[check] for check in OF_AN_ANSWER if check in checks}
    for case in reference_cases(name, count):
        run, failure = counterexamples.run_case(test, direct, case)
        if failure is not None:
            yield f"{failure.check}: {failure.message}"
        else:
            answers = vars(run).get("answers", ())  # an undecided case has none
            yield [(not a.strategy, a.stage1, a.stage2, f"{a.needed:.9g}") for a in answers]


@cache
def original_answers(name: str, count: int) -> list[object]:
    answers = list(reference_answers(name, count))
    for failure in (each for each in answers if isinstance(each, str)):
        print(f"Left out, as {name} itself fails it: {failure}", flush=True)
    return answers


def judge(mutant: Mutant, reference: int) -> tuple[str, str]:
    """The mutant's outcome, and the failure if there was one."""
    names = PLUGINS[mutant.module.removeprefix(PREFIX)]
    try:
        mutant.install()
        tests = [test for name in names for test in default_tests(name)]
        checks = [checks_for(test.new_solver(), test.kind) for test in tests]
    except Exception as error:
        return "caught", f"loads: {error}"
    for test, each in zip(tests, checks, strict=True):
        if failure := counterexamples.find_counterexample(test, each):
            return "caught", f"{failure.check}: {failure.message}"
    differs = False
    for name in names:
        before = original_answers(name, reference)
        for old, new in zip(before, reference_answers(name, reference), strict=True):
            if isinstance(old, str):
                continue
            if isinstance(new, str):
                return "missed", new
            differs |= old != new
    return "harmless" if differs else "unchanged", ""


def judge_apart(mutant: Mutant, reference: int) -> tuple[str, str]:
    """A mutant that takes `verify` down with it gets no report, and so counts as missed."""

    def child(pipe: Connection) -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
        pipe.send(judge(mutant, reference))

    for name in PLUGINS[mutant.module.removeprefix(PREFIX)]:
        original_answers(name, reference)
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=child, args=(theirs,))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(MOST_SECONDS) else ("missed", "verify did not end")
    except EOFError:
        return "missed", "the process died"
    finally:
        process.kill()
        process.join()


def summarize(rows: list[dict[str, str]]) -> float:
    """Print the table of docs/verification.md, and return the share of changes that are caught."""
    print("| Package | Mutants | " + " | ".join(map(str.title, OUTCOMES)) + " |")
    print("|---" + "|--:" * (1 + len(OUTCOMES)) + "|")
    for package in [*sorted({module.partition(".")[0] for module in PLUGINS}), ""]:
        count = Counter(r["outcome"] for r in rows if r["module"].startswith(PREFIX + package))
        cells = [package or "All", count.total(), *(count[each] for each in OUTCOMES)]
        print("| " + " | ".join(map(str, cells)) + " |")
    caught, breaking = count["caught"], count["caught"] + count["missed"]
    print(f"Caught {caught} of {breaking} that break a guarantee,", end=" ")
    print(f"and of {breaking + count['harmless']} that change behaviour.")
    by_check = Counter(r["why"].partition(":")[0] for r in rows if r["outcome"] == "caught")
    print("By check:", dict(by_check.most_common()))
    return caught / max(1, breaking + count["harmless"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--mutants", type=int, help="how many to draw; by default, all")
    parser.add_argument("--seed", type=int, default=0, help="of the draw")
    parser.add_argument("--reference", type=int, default=400, help="cases for each survivor")
    options = parser.parse_args()
    counterexamples.SHRINKING_SECONDS = 0  # type: ignore[misc]
    mutants = shuffled_mutants([PREFIX + module for module in PLUGINS], options.seed)
    print(f"{len(mutants)} places can be mutated.", flush=True)
    options.results.touch()
    rows = list(map(json.loads, options.results.read_text().splitlines()))
    for mutant in mutants[len(rows) : options.mutants]:
        outcome, why = judge_apart(mutant, options.reference)
        found = {"code": mutant.changed_line(), "outcome": outcome, "why": why[:300]}
        rows.append(mutant._asdict() | found)
        with options.results.open("a") as file:
            print(json.dumps(rows[-1]), file=file)
    sys.exit(summarize(rows[: options.mutants]) < TARGET)


if __name__ == "__main__":
    main()
