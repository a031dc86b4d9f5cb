"""The search for a counterexample: random cases, hill climbing from the hardest, then large cases.

The random cases come from a plain seeded generator. Hypothesis would follow each with about six
near copies, and takes as long to draw a case as a solver does to solve it. It does the climbing,
by targeted property-based testing (Löscher and Sagonas, 2017).
"""

import heapq
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle, islice, takewhile
from random import Random
from typing import Final, TypeAlias

import hypothesis
from attrs import evolve

from stagecover.core.errors import Undecided
from stagecover.testing.case_run import CaseRun
from stagecover.testing.cases.generator import cases_near
from stagecover.testing.cases.large import copies_of, mixture_with
from stagecover.testing.cases.model import Case
from stagecover.testing.cases.shrinking import simpler_cases
from stagecover.testing.checks import Check
from stagecover.testing.plugin_test import PluginTest
from stagecover.testing.runner import TERMINATES, first_failure
from stagecover.testing.verdicts import Failure

Hardness: TypeAlias = tuple[float, int]
"""A case's worst ratio as a share of the declared factor, and how many branches it reaches."""

CLIMBING: Final = 0.2
"""The share of the cases that come from hill climbing."""
LARGE: Final = 0.1
"""The share of the cases that are large, and have a planted plan."""
SIZES: Final = (12, 25, 50, 100, 200, 16, 32, 64, 128, 256)
"""Their least numbers of clients. They double, so that a slow solver is out of time early."""
EXHAUSTIVE_CLIENTS: Final = 50
"""The largest of those sizes for a solver that declares exponential time."""
MANY_SCENARIOS: Final = 12
STARTS: Final = 8
"""How many of the hardest random cases the climbing starts from."""
SHRINKING_SECONDS: Final = 20.0
"""After this long, the smallest failing case so far is reported."""
HANG_SECONDS: Final = 0.25
"""While a case that hangs is shrunk, a simpler one that takes this long counts as hanging too."""


class _Found(BaseException):
    """Carries a case and its failure past hypothesis, which would object if they are flaky."""


def run_case(
    test: PluginTest, checks: Mapping[str, Check], case: Case, seconds: float | None = None
) -> tuple[CaseRun, Failure | None]:
    """Run the checks on one case, and add it to the test's statistics.

    A large case that the solver gives up on, or that outlasts `seconds`, is only undecided.
    """
    run, open_checks = CaseRun(case, test.new_solver), []

    def excused(name: str, run: CaseRun) -> None:
        try:
            checks[name](run)
        except (Undecided, MemoryError):
            open_checks.append(name)

    lenient = {name: partial(excused, name) for name in checks}
    chosen = checks if case.planted is None else lenient
    failure = first_failure(chosen, run, seconds or test.time_limit, run.limits)
    overdue = case.planted is not None and failure is not None and failure.check == TERMINATES
    test.record(max(run.record.ratios, default=None))
    test.branches.update(list(+run.limits.tally))
    test.undecided += overdue or bool(open_checks)
    if not overdue and (len(open_checks) < len(checks) / 2 or failure):
        test.most_clients = max(test.most_clients, len(case.distances))
        test.most_sites = max(test.most_sites, len(case.costs))
    if failure is None or overdue:
        return run, None
    if (answer := run.record.current) is None:
        return run, evolve(failure, case=case)
    message = f"{answer.asked}, {failure.message}"
    return run, evolve(failure, message=message, case=answer.case, direct=answer.direct)


def find_counterexample(test: PluginTest, checks: Mapping[str, Check]) -> Failure | None:
    """The first failure among `test.examples` cases, shrunk, or None if all pass."""

    def hardness(case: Case, seconds: float | None = None) -> Hardness:
        run, failure = run_case(test, checks, case, seconds)
        if failure is not None:
            raise _Found(case, failure)
        ratio = max(run.record.ratios, default=0)
        return ratio and round(ratio / run.solver.stretch, 6), len(+run.limits.tally)

    steps, large = int(test.examples * CLIMBING), int(test.examples * LARGE)
    rng = Random(test.seed)
    try:
        random_cases = islice(test.generate_cases(rng), test.examples - steps - large)
        hardest = heapq.nlargest(STARTS, random_cases, key=hardness)
        if steps:
            _climb(hardest, hardness, steps, test.seed)
        deadline = time.monotonic() + test.time_limit * max(1, test.examples / 100) / 2
        for case in islice(_large_cases(test, hardest, rng), large):
            if (left := deadline - time.monotonic()) <= 0:
                break
            hardness(case, min(left, test.time_limit))
    except _Found as found:
        start, failure = found.args
        return _shrink(start, failure, test, checks)
    return None


def _large_cases(test: PluginTest, hardest: Sequence[Case], rng: Random) -> Iterator[Case]:
    """In turn, a mixture of new small cases and copies of one of the hardest."""
    fresh, hard = test.generate_cases(rng, MANY_SCENARIOS), cycle(hardest)
    most = EXHAUSTIVE_CLIENTS if test.plugin.guarantee.exhaustive else math.inf
    for at, clients in enumerate(cycle(size for size in SIZES if size <= most)):
        if at % 2:
            yield copies_of(rng, next(hard), clients)
        else:
            yield mixture_with(rng, next(fresh), clients)


def _climb(starts: Sequence[Case], rate: Callable[[Case], Hardness], steps: int, seed: int) -> None:
    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=steps,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(cases_near(starts))
    def probe(case: Case) -> None:
        ratio, branches = rate(case)
        hypothesis.target(ratio, label="ratio")
        hypothesis.target(branches, label="branches")

    probe()


def _shrink(start: Case, first: Failure, test: PluginTest, checks: Mapping[str, Check]) -> Failure:
    """Simplify the case greedily, for as long as the same check fails."""
    name, case, deadline = first.check, start, time.monotonic() + SHRINKING_SECONDS
    narrowed = {first.found_by: checks[first.found_by]} if first.found_by else checks
    test = evolve(test, branches=test.branches.copy())  # a copy, so that these cases do not count
    seconds = min(test.time_limit, HANG_SECONDS) if name == TERMINATES else None

    def fails(simpler: Case) -> bool:
        failure = run_case(test, narrowed, simpler, seconds)[1]
        return failure is not None and failure.check == name

    def untried() -> Iterator[Case]:
        return takewhile(lambda _: time.monotonic() < deadline, simpler_cases(case))

    while (simpler := next(filter(fails, untried()), None)) is not None:
        case = simpler
    # The shrunk case must also fail as a replay runs it: with every check and the full time limit.
    return first if case is start else run_case(test, checks, case)[1] or first
