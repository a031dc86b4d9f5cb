"""The mutation score of `verify`: how many faults in the built-in plugins its defaults catch.

    pip install cosmic-ray
    python benchmarks/mutation.py RESULTS.jsonl [PACKAGE...] [--mutants N] [--seed N]

Each mutant runs in a forked process. If it answers some reference case otherwise than the original,
it is put to the default `verify`. If it passes, a longer search looks for a broken guarantee. A run
goes on from the rows already in RESULTS. The exit status is 1 if the score misses its target.
"""

import argparse
import json
import multiprocessing
import os
import resource
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice, product
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random

from mutants import Mutant, shuffled_mutants

from stagecover.registry.catalog import installed
from stagecover.testing import counterexamples, verify
from stagecover.testing.case_run import approximates
from stagecover.testing.cases.large import mixture_with
from stagecover.testing.checks import OF_AN_ANSWER, checks_for
from stagecover.testing.plugin_test import PluginTest, plugin_tests
from stagecover.testing.sampling import distributions
from stagecover.testing.sampling.checks import is_capped, keywords_for
from stagecover.testing.sampling.promise import learn_from
from stagecover.testing.verification import verdict_of

PAPER = {
    "correlated_rounding": ["correlated-rounding"],
    "iterative_rounding": ["iterative-rounding"],
    "outlier_reduction": ["outlier-reduction"],
    "solve_or_cut": ["knapsack-solve-or-cut", "matroid-solve-or-cut"],
}
PLUGINS = PAPER | {"saa": ["saa", "bounded-saa"], "exact": ["exact"], "auto": ["auto"]}
"""For each package, the plugins that run it. The samplers declare no guarantee to break."""
TARGET = 0.95
REFERENCE_SEED = 1_000
QUICK_CASES, SLOW_CASES = 800, 100
"""The reference cases for a solver that approximates, and for one that searches."""
MOST_SECONDS, MOST_BYTES = 900, 6 * 2**30
OUTCOMES = ("caught", "missed", "unexplained", "sound", "unchanged")
SOUND = tomllib.loads(Path(__file__).with_name("sound_mutants.toml").read_text(encoding="utf-8"))


def tests_of(name: str, seed: int) -> list[PluginTest]:
    """What `verify(name, seed=seed)` runs, so that a mutant can be stopped at its first failure."""
    examples, seconds = (verify.__kwdefaults__[key] for key in ("examples", "time_limit"))
    return plugin_tests(installed().find(name), installed(), examples, seed, seconds)


def first_failure(names: list[str], seed: int) -> str | None:
    verdicts = (verdict_of(test) for name in names for test in tests_of(name, seed))
    return next((f"{v.failure.check}: {v.failure.message}" for v in verdicts if v.failure), None)


def reference_answers(names: list[str]) -> Iterator[object]:
    """For each reference case, the plugin's answers, or the text of its failure."""
    for name in names:
        test, rng = tests_of(name, REFERENCE_SEED)[0], Random(REFERENCE_SEED)
        yield from (learnt_plans if test.kind == "black-box" else solved_cases)(test, rng)


def solved_cases(test: PluginTest, rng: Random) -> Iterator[object]:
    """Random cases and gadgets in turn. One in twenty is enlarged to 60 clients."""
    checks, quick = checks_for(test.new_solver(), test.kind), approximates(test.new_solver())
    wanted = {*OF_AN_ANSWER, "streaming" if quick else "search"}
    checks = {name: check for name, check in checks.items() if name in wanted}
    pairs = zip(test.generate_cases(rng), test.generate_gadgets(rng), strict=True)
    for at, (drawn, gadget) in enumerate(islice(pairs, QUICK_CASES if quick else SLOW_CASES), 1):
        small = gadget if quick and at % 2 else drawn
        case = mixture_with(rng, small, 60) if quick and at % 20 == 0 else small
        run, failure = counterexamples.run_case(test, checks, case)
        if failure is not None:
            yield f"{failure.check}: {failure.message}"
            continue
        found = [(not a.strategy, a.stage1, a.stage2, f"{a.needed:.9g}") for a in run.asked]
        result = None if quick else run.result
        yield found, result and (result.status, result.stage1, result.stage2, result.lower_bound)


def learnt_plans(test: PluginTest, rng: Random) -> Iterator[object]:
    makers = [distributions.tied_costs, *[distributions.on_a_line] * 9]
    if not is_capped(test):
        makers += [distributions.tie_at_the_budget, distributions.affordable_catastrophe]
    for make, sizing in product(makers, ("validated", "proven")):
        drawn = make(rng)
        result = learn_from(drawn, sizing=sizing, **keywords_for(test, drawn, rng))
        yield result.status, result.stage1, result.radius, result.threshold, result.promise


@cache
def original_answers(package: str) -> list[object]:
    answers = list(reference_answers(PLUGINS[package]))
    if failure := next((each for each in answers if isinstance(each, str)), None):
        sys.exit(f"{package} itself fails a reference case: {failure}")
    return answers


def judge(mutant: Mutant) -> tuple[str, str]:
    """The mutant's outcome, and the failure if there was one."""
    names, before = PLUGINS[mutant.package], original_answers(mutant.package)
    try:
        mutant.install()
    except Exception as error:
        return "caught", f"loads: {error}"
    try:
        if all(old == new for old, new in zip(before, reference_answers(names), strict=True)):
            return "unchanged", ""
    except Exception as error:
        print(f"A crash is a change of behaviour: {error!r}", file=sys.stderr)
    if failure := first_failure(names, verify.__kwdefaults__["seed"]):
        return "caught", failure
    try:
        failures = (each for each in reference_answers(names) if isinstance(each, str))
        failure = next(failures, None) or first_failure(names, REFERENCE_SEED + 1)
    except Exception as error:
        failure = repr(error)
    return ("missed", failure) if failure else ("survived", "")


def judge_apart(mutant: Mutant) -> tuple[str, str]:
    """A mutant that takes `verify` down with it gets no report, and so counts as missed."""

    def child(pipe: Connection) -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
        pipe.send(judge(mutant))

    original_answers(mutant.package)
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


def outcome_of(row: dict[str, str]) -> str:
    """A survivor is sound only if sound_mutants.toml has an argument for it."""
    if row["outcome"] != "survived":
        return row["outcome"]
    argued = any(row["code"] in each["lines"] for each in SOUND["sound"])
    return "sound" if argued else "unexplained"


def summarize(rows: list[dict[str, str]]) -> float:
    """Print the table of docs/verification.md, and return the share of faults that are caught."""
    print("| Package | Mutants | " + " | ".join(map(str.title, OUTCOMES)) + " |")
    print("|---" + "|--:" * (1 + len(OUTCOMES)) + "|")
    for package in [*sorted({row["package"] for row in rows}), "All"]:
        count = Counter(outcome_of(row) for row in rows if package in (row["package"], "All"))
        cells = [package, count.total(), *(count[each] for each in OUTCOMES)]
        print("| " + " | ".join(map(str, cells)) + " |")
    caught, faults = count["caught"], count["caught"] + count["missed"] + count["unexplained"]
    print(f"Caught {caught} of {faults + count['sound']} that change behaviour,", end=" ")
    print(f"and of {faults} without the sound ones.")
    by_check = Counter(r["why"].partition(":")[0] for r in rows if r["outcome"] == "caught")
    print("By check:", dict(by_check.most_common()))
    return caught / max(1, faults)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("packages", nargs="*", help=f"of {list(PLUGINS)}; by default, the paper's")
    parser.add_argument("--mutants", type=int, help="how many to draw; by default, all")
    parser.add_argument("--seed", type=int, default=0, help="of the draw")
    options = parser.parse_args()
    counterexamples.SHRINKING_SECONDS = 0  # type: ignore[misc]
    mutants = shuffled_mutants(options.packages or PAPER, options.seed)
    print(f"{len(mutants)} places can be mutated.", flush=True)
    options.results.touch()
    rows = list(map(json.loads, options.results.read_text().splitlines()))
    for mutant in mutants[len(rows) : options.mutants]:
        outcome, why = judge_apart(mutant)
        found = {"code": mutant.changed_line(), "outcome": outcome, "why": why[:300]}
        rows.append({"package": mutant.package} | mutant._asdict() | found)
        with options.results.open("a") as file:
            print(json.dumps(rows[-1]), file=file)
    sys.exit(summarize(rows[: options.mutants]) < TARGET)


if __name__ == "__main__":
    main()
