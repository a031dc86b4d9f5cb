"""The search for a counterexample: random cases, hill climbing from the hardest, then large cases.

A case gets every check, and a probe only those of a direct answer, which are far quicker. Random
cases come from a plain seeded generator, since hypothesis would follow each with about six near
copies.
"""

import math
import time
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import cycle, islice, takewhile
from random import Random
from typing import Final

from attrs import evolve, field, frozen

from stagecover.core.errors import Undecided
from stagecover.testing.case_run import HAIR_SHORT, CaseRun, approximates
from stagecover.testing.cases.large import copies_of, mixture_with, rigid_islands
from stagecover.testing.cases.model import Case
from stagecover.testing.cases.shrinking import simpler_cases
from stagecover.testing.checks import OF_AN_ANSWER, Check
from stagecover.testing.climbing import Hardest
from stagecover.testing.plugin_test import PluginTest
from stagecover.testing.runner import TERMINATES, first_failure
from stagecover.testing.verdicts import Failure

GADGET_EVERY: Final = 10
"""One in so many of the random cases is a gadget."""
ROUNDS: Final = 16
GADGETS: Final = 25
VARIATIONS: Final = 20
"""With 100 examples: the rounds of probes, and the probes of each kind in a round."""
CLIMBING: Final = 0.2
"""The share of the cases that come from hill climbing."""
LARGE: Final = 0.1
"""The share of the cases that are large, and have a planted plan."""
SIZES: Final = (12, 25, 50, 100, 200, 300, 16, 32, 64, 128)
"""Their least numbers of clients. They double, so that a slow solver is out of time early."""
EXHAUSTIVE_CLIENTS: Final = 50
"""The largest of those sizes for a solver that declares exponential time."""
MANY_SCENARIOS: Final = 12
PROBING_TIME: Final = 1.25
"""Probes end this many time limits after the start, for each 100 examples."""
LARGE_TIME: Final = 0.5
"""The large cases get this share of the time limit, for each 100 examples."""
SHRINKING_SECONDS: Final = 20.0
"""After this long, the smallest failing case so far is reported."""
HANG_SECONDS: Final = 0.25
"""While a case that hangs is shrunk, a simpler one that takes this long counts as hanging too."""


class _Found(BaseException):
    """Carries a case and its failure past hypothesis, which would object if they are flaky."""


def run_case(
    test: PluginTest,
    checks: Mapping[str, Check],
    case: Case,
    seconds: float | None = None,
    counted: bool = True,
) -> tuple[CaseRun, Failure | None]:
    """Run the checks on one case, and add it to the test's statistics.

    A large case that the solver gives up on, or that outlasts `seconds`, is only undecided. A probe
    is not `counted`, and adds only to the worst ratio and the sizes.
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
    test.record(max(run.record.ratios, default=None), counted)
    if counted:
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
    steps, large = int(test.examples * CLIMBING), int(test.examples * LARGE)
    search = _Search(test, checks, Random(test.seed))
    try:
        search.draw(test.examples - steps - large)
        search.probe()
        search.climb(steps)
        search.enlarge(large)
    except _Found as found:
        start, failure = found.args
        return _shrink(start, failure, test, checks)
    return None


@frozen
class _Search:
    """Its four steps, in order. Each raises `_Found` at the first failure."""

    test: PluginTest
    checks: Mapping[str, Check]
    rng: Random
    hardest: Hardest = field(factory=Hardest)
    started: float = field(factory=time.monotonic)

    def draw(self, count: int) -> None:
        cases, gadgets = self.test.generate_cases(self.rng), self.test.generate_gadgets(self.rng)
        for at in range(1, count + 1):
            self.hardest.offer(self._put(next(cases if at % GADGET_EVERY else gadgets)))

    def probe(self) -> None:
        """Each round tries new gadgets, and then variations of the hardest cases so far."""
        examples, gadgets = self.test.examples, self.test.generate_gadgets(self.rng)
        deadline = self.started + PROBING_TIME * self._seconds
        # The rounds fall off with the square below 100 examples, so that a short run stays short.
        for _ in range(ROUNDS * examples * min(examples, 100) // 100**2):
            if not self._probing(deadline):
                return
            for case in islice(gadgets, GADGETS):
                self.hardest.offer(self._probe(case))
            self.hardest.climb(self._probe, VARIATIONS, self.rng.getrandbits(32))

    def climb(self, steps: int) -> None:
        if steps:
            self.hardest.climb(self._put, steps, self.test.seed)

    def enlarge(self, count: int) -> None:
        """In turn: a mixture of new small cases, copies of a hard one, and rigid islands."""
        test, rng, deadline = self.test, self.rng, time.monotonic() + LARGE_TIME * self._seconds
        fresh, plain = (
            test.generate_cases(rng, MANY_SCENARIOS),
            test.generate_cases(rng, plain=True),
        )
        most = EXHAUSTIVE_CLIENTS if test.plugin.guarantee.exhaustive else math.inf
        sizes, hard = cycle(size for size in SIZES if size <= most), cycle(self.hardest.cases())

        def put(case: Case, counted: bool = True) -> None:
            if (left := deadline - time.monotonic()) > 0:
                self._put(case, min(left, test.time_limit), counted)

        for at, clients in enumerate(islice(sizes, count)):
            if time.monotonic() >= deadline:
                return
            if at % 3 == 0:
                put(mixture_with(rng, next(fresh), clients))
            elif at % 3 == 1:
                put(copies_of(rng, next(hard), clients))
            else:
                scenarios = 1 if test.plugin.guarantee.one_scenario else clients // 3
                put(case := rigid_islands(rng, plain, clients, scenarios))
                put(evolve(case, budget=HAIR_SHORT * case.budget), counted=False)
        for clients in islice(sizes, count):
            if self._probing(deadline):
                put(mixture_with(rng, next(fresh), clients, squeezed=True), counted=False)

    def _probing(self, deadline: float) -> bool:
        """Probes aim at rounding, so they are for a solver that approximates."""
        wanted = not self.test.lifted and not self.checks.keys().isdisjoint(OF_AN_ANSWER)
        return wanted and approximates(self.test.new_solver()) and time.monotonic() < deadline

    @property
    def _seconds(self) -> float:
        return self.test.time_limit * max(1, self.test.examples / 100)

    def _probe(self, case: Case) -> CaseRun:
        budget = case.budget * self.rng.choice([1, 1, 1, HAIR_SHORT])
        return self._put(evolve(case, budget=budget), counted=False)

    def _put(self, case: Case, seconds: float | None = None, counted: bool = True) -> CaseRun:
        checks = {name: f for name, f in self.checks.items() if counted or name in OF_AN_ANSWER}
        run, failure = run_case(self.test, checks, case, seconds, counted)
        if failure is not None:
            raise _Found(case, failure)
        return run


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
