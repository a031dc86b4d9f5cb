"""The kit's entry points: verify plugins, run the same checks under pytest, or replay a failure."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from os.path import expanduser
from pathlib import Path
from typing import Any, Final

from attrs import evolve

from stagecover.core.errors import InputError, StagecoverError
from stagecover.core.run import Progress
from stagecover.registry import Plugin
from stagecover.registry.catalog import Catalog, Entry, catalog_with, installed
from stagecover.testing.cases.model import Case
from stagecover.testing.checks import checks_for
from stagecover.testing.counterexamples import find_counterexample, run_case
from stagecover.testing.failure_file import load_failure, save_failure
from stagecover.testing.plugin_test import PluginTest, plugin_tests
from stagecover.testing.runner import first_failure
from stagecover.testing.verdicts import Failure, Verdict, Verification, Violation
from stagecover.testing.watchdog import WatchedRun

FAILURES: Final = "stagecover-failures"
LOADS: Final = "loads"
"""The check that comes before all others: the plugin is found, made, and has its methods."""
STATISTICAL: Final = ("black-box", "sampler")
"""The kinds of plugin that are tested by repeated trials, and not case by case."""


def verify(
    *plugins: str | Plugin,
    examples: int = 100,
    seed: int = 0,
    checks: Collection[str] | None = None,
    time_limit: float = 20.0,
    failures: str | Path | None = FAILURES,
    progress: Callable[[Progress], None] | None = None,
) -> Verification:
    """Test plugins' declared guarantees against brute force, and against planted plans.

    Parameters
    ----------
    *plugins : str or Plugin
        Names of installed plugins, or records that need not be registered. By default, all that
        are installed.
    examples : int, default 100
        The number of cases for each plugin on each kind of problem.
    seed : int, default 0
        Another seed gives other cases.
    checks : collection of str, optional
        Run only the checks of these names, such as "budget". docs/verification.md lists them.
    time_limit : float, default 20.0
        A small case that takes more seconds than this fails. The large cases get half of it in
        all, or more with over 100 examples, and one that runs out of time is only undecided.
    failures : str, Path or None, default "stagecover-failures"
        The folder in which a failing case is saved, once it is shrunk. None saves nothing.
    progress : callable, optional
        Called with a `Progress` as each plugin starts on each kind of problem.

    Returns
    -------
    Verification
        True if every plugin passed. A plugin that crashes, hangs or does not load fails; it
        raises nothing here.

    Raises
    ------
    InputError
        If a plugin or a check is unknown, or a number is out of range.

    Examples
    --------
    >>> from stagecover.testing import verify
    >>> found = verify("correlated-rounding", examples=4, failures=None)
    >>> found.passed, found.verdicts[0].cases
    (True, 4)
    """
    _check_settings(examples, seed, time_limit)
    verdicts = []
    for catalog, entry in _find(plugins):
        if entry.plugin is None:
            failure = Failure(LOADS, f"{entry.origin}: {entry.error}")
            verdicts.append(Verdict(plugin=entry.name, problem="any", failure=failure))
            continue
        for test in plugin_tests(entry.plugin, catalog, examples, seed, time_limit):
            if progress is not None:
                progress(Progress(f"verifying {entry.name} ({test.kind})"))
            verdicts.append(verdict_of(test, checks, failures))
    found = Verification(tuple(each for each in verdicts if each.checks or each.failure))
    unknown = set(checks or ()).difference(*(each.checks for each in verdicts))
    if found and (unknown or not found.verdicts):
        raise InputError(f"no check named {sorted(unknown)} applies to these plugins")
    return found


def replay(file: str | Path, plugin: Plugin | None = None) -> Verification:
    """Run every check again on a failure that `verify` saved.

    Parameters
    ----------
    file : str or Path
        The failure's JSON file.
    plugin : Plugin, optional
        The plugin to test. By default, the installed one that the file names.

    Returns
    -------
    Verification
        With one verdict. It is true once the plugin is mended.

    Raises
    ------
    InputError
        If the file is not a saved failure, or the plugin is unknown or does not solve that kind
        of problem.
    """
    saved_name, kind, settings, case = load_failure(Path(expanduser(file)))
    catalog, name = catalog_with(plugin or saved_name)
    _check_settings(*settings)
    for test in plugin_tests(catalog.find(name or saved_name), catalog, *settings):
        if test.kind == kind:
            return Verification((verdict_of(test, case=case),))
    raise InputError(f"{file} is for the {kind} problem, which {name} does not solve")


def parametrize_with_checks(
    *plugins: str | Plugin,
    examples: int = 50,
    seed: int = 0,
    time_limit: float = 20.0,
    failures: str | Path | None = FAILURES,
) -> Any:
    """Make each of `verify`'s checks a pytest test of its own.

    Parameters
    ----------
    *plugins : str or Plugin
        Names of installed plugins, or records. By default, all that are installed. One that does
        not load gets a single failing test.
    examples : int, default 50
        The number of cases for each check on each kind of problem.
    seed, time_limit, failures
        As in `verify`.

    Returns
    -------
    pytest.MarkDecorator
        It gives the test the argument `check`: a function that takes nothing, and raises
        `Violation` if the check fails.

    Raises
    ------
    InputError
        If no plugin has one of the names.

    Examples
    --------
    >>> from stagecover.testing import parametrize_with_checks
    >>> @parametrize_with_checks("correlated-rounding")
    ... def test_guarantee(check):
    ...     check()
    """
    import pytest

    def run(plugin: str | Plugin, name: str) -> None:
        settings: dict[str, Any] = {"examples": examples, "seed": seed, "time_limit": time_limit}
        checks = None if name == LOADS else [name]
        if not (found := verify(plugin, checks=checks, failures=failures, **settings)):
            raise Violation(str(found))

    tests = {
        f"{entry.name}-{name}": partial(run, entry.plugin or entry.name, name)
        for catalog, entry in _find(plugins)
        for name in _check_names(catalog, entry.plugin) or [LOADS]
    }
    return pytest.mark.parametrize("check", tests.values(), ids=tests.keys())


def _find(plugins: Iterable[str | Plugin]) -> list[tuple[Catalog, Entry]]:
    """These plugins, or if there are none, all that are installed, even if they did not load."""
    named = [(catalog, catalog.entry(str(name))) for catalog, name in map(catalog_with, plugins)]
    return named or [(installed(), entry) for entry in installed().entries]


def _checks(test: PluginTest) -> Mapping[str, Callable[[Any], None]]:
    """The checks that apply: functions of the test if they are statistical, else of a `CaseRun`."""
    if test.kind not in STATISTICAL:
        return checks_for(test.new_solver(), test.kind)
    from stagecover.testing.sampling.checks import CHECKS  # slow to import

    return CHECKS[test.kind]


def _check_names(catalog: Catalog, plugin: Plugin | None) -> list[str]:
    """The names of a plugin's checks, or none if it does not load."""
    try:
        tests = plugin_tests(plugin, catalog, examples=1, seed=0, time_limit=1) if plugin else []
        return [name for test in tests for name in _checks(test)]
    except StagecoverError:
        return []


def verdict_of(
    test: PluginTest,
    wanted: Collection[str] | None = None,
    folder: str | Path | None = None,
    case: Case | None = None,
) -> Verdict:
    """Run the `wanted` checks, or all, on `case` or on generated cases. Save any failure."""
    verdict = partial(Verdict, plugin=test.plugin.name, problem=test.kind)
    if broken := first_failure({LOADS: _checks}, test, 10 * test.time_limit, WatchedRun()):
        return verdict(failure=evolve(broken, check=LOADS))
    checks = {name: f for name, f in _checks(test).items() if wanted is None or name in wanted}
    if test.kind in STATISTICAL:
        seconds = test.time_limit * max(10, test.examples / 10)
        failure = first_failure(checks, test, seconds, WatchedRun())
    elif case is None:
        failure = find_counterexample(test, checks) if checks else None
    else:
        failure = run_case(test, checks, case)[1]
    if failure is not None and folder is not None:
        failure = save_failure(failure, test, Path(expanduser(folder)))
    return verdict(
        factors=test.factors(),
        worst_ratio=test.worst_ratio,
        cases=test.cases,
        most_clients=test.most_clients,
        most_sites=test.most_sites,
        undecided=test.undecided,
        branches=dict(sorted(test.branches.items())),
        checks=tuple(checks),
        failure=failure,
    )


def _check_settings(examples: int, seed: int, time_limit: float) -> None:
    if examples < 1:
        raise InputError(f"the number of examples is {examples}, but must be at least 1")
    if seed < 0:
        raise InputError(f"the seed is {seed}, but must be at least 0")
    if not 0 < time_limit < math.inf:
        raise InputError(f"the time limit is {time_limit}, but must be a finite number above 0")
