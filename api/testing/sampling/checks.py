"""The checks of black-box solvers and of samplers, which are judged by repeated seeded trials."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from random import Random
from typing import Any, Final

import numpy as np
from scipy.special import bdtrc

from stagecover.core import Scenario, TwoStageProblem
from stagecover.core.distances import Coordinates
from stagecover.core.guarantee import FEATURES
from stagecover.core.model.places import Clients, Sites
from stagecover.core.sampling.draws import Sample, SeededSampler
from stagecover.core.sampling.protocol import Sizing
from stagecover.learning import simulate
from stagecover.registry.compose import build
from stagecover.samplers import resolve_sampler
from stagecover.testing.brute_force import BruteForce
from stagecover.testing.plugin_test import PluginTest
from stagecover.testing.sampling import distributions
from stagecover.testing.sampling.distributions import ENUMERATOR, Distribution
from stagecover.testing.sampling.promise import (
    broken_promise,
    learn_from,
    sampler_of,
    true_performance,
)
from stagecover.testing.verdicts import Violation

GAMMA: Final = 0.05
FALSE_ALARM: Final = 2e-3
"""A plugin that breaks its promise exactly as often as γ allows fails a check this seldom."""
LEAST_TRIALS: Final = 5
EXAMPLES_PER_TRIAL: Final = 10


def is_capped(test: PluginTest) -> bool:
    """Whether the plugin needs a cap on the cost of stage II, and so gives up on no event."""
    return bool(test.plugin.create(build((ENUMERATOR,), ENUMERATOR.name)).capped)


def keywords_for(test: PluginTest, distribution: Distribution, rng: Random) -> dict[str, Any]:
    """The keywords of `learn` for one trial."""
    dearest = max(sum(event.prices) for event in distribution.case.scenarios)
    return {
        "method": test.plugin,
        "solver": ENUMERATOR,
        "cap": dearest if is_capped(test) else None,
        "seed": rng.randrange(2**32),
        "gamma": GAMMA,
        "time_limit": test.time_limit / 2,
    }


def _accepted(
    test: PluginTest, make: Callable[[Random], Distribution], rng: Random
) -> Distribution:
    while True:
        distribution = make(rng)
        if (
            sampler_of(distribution.case)[0].features & FEATURES.keys()
            <= test.plugin.guarantee.accepts
        ):
            return distribution


def keeps_promise(make: Callable[[Random], Distribution], sizing: Sizing, test: PluginTest) -> None:
    """Cost, service and radius may be wrong no more often than γ allows."""
    rng, broken = Random(f"{test.seed} {make.__name__} {sizing}"), []
    trials = max(LEAST_TRIALS, test.examples // EXAMPLES_PER_TRIAL)
    for _ in range(trials):
        distribution = _accepted(test, make, rng)
        result = learn_from(distribution, sizing=sizing, **keywords_for(test, distribution, rng))
        best = BruteForce(distribution.case).smallest_radius(distribution.case.budget)
        test.record(result.radius / best if result.radius and 0 < best < math.inf else None)
        test.branches[result.status if result.plan is None else "plan certified"] += 1
        if (what := broken_promise(result, distribution, 1)) is not None:
            broken.append(f"with seed {result.seed}, {what}")
            if bdtrc(len(broken) - 1, trials, GAMMA) < FALSE_ALARM:
                raise Violation(
                    f"it broke its promise in {len(broken)} of up to {trials} trials, where γ is "
                    f"{GAMMA}: {broken[0]}"
                )


def _unless_capped(check: Callable[[PluginTest], None], test: PluginTest) -> None:
    """For the distributions that test discarding, which a plugin with a cap does not do."""
    if not is_capped(test):
        check(test)


def evaluation_agrees(test: PluginTest) -> None:
    """Fresh draws are discarded and charged as the saved threshold says, ties included."""
    rng = Random(test.seed)
    distribution = distributions.tied_costs(rng)
    result = learn_from(distribution, **keywords_for(test, distribution, rng))
    test.record()
    if result.plan is None:
        raise Violation(f"it gave no plan where most events cost the same: {result.reason}")
    real = true_performance(result, distribution.case)
    seen = simulate(result, sampler_of(distribution.case)[1], draws=5000, gamma=1e-6)
    for name, value, (low, high) in (
        ("discard rate", real.discarded, seen.discard_interval),
        ("expected cost", real.cost, seen.cost_interval),
    ):
        if not low <= value <= high:
            raise Violation(
                f"by the threshold the {name} is {value:.4g}; draws give {low:.4g} to {high:.4g}"
            )


def _sources(test: PluginTest) -> Iterator[Callable[[], SeededSampler]]:
    """For each of a few problems, what makes the sampler anew, with no options."""
    rng = np.random.default_rng(test.seed)
    for seed in range(max(LEAST_TRIALS, test.examples // EXAMPLES_PER_TRIAL)):
        count = 1 if seed == 0 else int(rng.integers(2, 20))
        points, ids = rng.integers(0, 8, (count, 2)), [f"0{at}" for at in range(count)]
        clients = Clients(ids, xy=points, population=rng.integers(1, 99, count))
        table = [Scenario(name, rng.integers(0, count, 3), 0.25) for name in "abcd"]
        problem = TwoStageProblem(
            clients, Sites(ids, xy=points), Coordinates(points, points), table
        )

        def make(problem: TwoStageProblem = problem, seed: int = seed) -> SeededSampler:
            return SeededSampler(
                problem, *resolve_sampler(test.plugin, problem, {}), test.seed + seed
            )

        yield make


def _draws(source: SeededSampler, number: int) -> list[Hashable]:
    (chunk,) = Sample("check", number, 100).chunks()
    return source.draw(chunk, lambda: None).keys()


def draws_are_valid(test: PluginTest) -> None:
    """Drawing itself refuses unknown ids and negative costs."""
    for make in _sources(test):
        _draws(make(), 1)
        test.record()


def draws_follow_the_seed(test: PluginTest) -> None:
    """A chunk is the same whichever worker draws it, and whatever that worker drew before."""
    for make in _sources(test):
        used = make()
        _draws(used, 2)
        if _draws(used, 1) != _draws(make(), 1):
            raise Violation(
                "the same seed gave other draws: take all randomness from the Generator passed "
                "in, and keep nothing from one draw to the next"
            )
        test.record()


def _black_box_checks() -> Iterator[tuple[str, Callable[[PluginTest], None]]]:
    discarding = (
        distributions.tie_at_the_budget,
        distributions.unseen_catastrophe,
        distributions.affordable_catastrophe,
    )
    sizings: tuple[Sizing, ...] = ("validated", "proven")
    others = distributions.just_too_dear, distributions.on_a_line
    for make in (distributions.tied_costs, *discarding, *others):
        for sizing in sizings:
            check = partial(keeps_promise, make, sizing)
            name = f"{make.__name__.replace('_', '-')}-{sizing}"
            yield name, partial(_unless_capped, check) if make in discarding else check
    yield "evaluation-agrees", evaluation_agrees


CHECKS: Final[Mapping[str, Mapping[str, Callable[[PluginTest], None]]]] = {
    "black-box": dict(_black_box_checks()),
    "sampler": {"draws-are-valid": draws_are_valid, "draws-follow-the-seed": draws_follow_the_seed},
}
