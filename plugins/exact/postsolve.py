"""From a program's solution to a strategy: no spare sites, and the cheapest stage II everywhere."""

from collections import defaultdict

import numpy as np
from attrs import evolve

from stagecover.core import Floats, Indices, Problem, Run, Strategy, fits
from stagecover.core.evaluation import open_now
from stagecover.core.second_stage import cheapest_sites


def with_recourse(problem: Problem, strategy: Strategy, run: Run) -> Strategy:
    """Make plan and extension agree: solve each scenario alone, or else record its sites."""
    planned_now = open_now(problem, strategy)
    later = [np.setdiff1d(sites, planned_now) for sites in strategy.stage2 or ()]
    strategy = evolve(strategy, stage2=later)
    stage1 = (
        _needed(problem, strategy) if problem.plain else _needed_by_standard(problem, strategy, run)
    )
    strategy = evolve(strategy, stage1=stage1)
    is_open, kept = open_now(problem, strategy), {}
    keys = [scenario.fingerprint for scenario in problem.scenarios]
    planned = defaultdict(list)
    for key, sites in zip(keys, later, strict=True):
        planned[key].append(sites)
    done = {}
    distinct = dict(zip(keys, problem.scenarios, strict=True))
    for at, (key, scenario) in enumerate(distinct.items()):
        need = problem.service.requirement(scenario, strategy.radius)
        prices, repeatable = scenario.prices(problem.sites), False
        # Equal scenarios may have come with different sites. All get the cheapest.
        sites = min(planned[key], key=lambda each: prices[each].sum())
        if run.remaining:
            seconds = run.remaining * (1 if problem.plain else min(1, 3 / (len(distinct) - at)))
            found, repeatable = cheapest_sites(need, is_open, prices, seconds)
            if fits(prices[found].sum(), prices[sites].sum()):
                sites = found
            repeatable &= sites is found
        if not repeatable:
            sites = sites if problem.plain else need.trimmed(is_open, sites, prices)
            kept[key] = sites.tolist()
        done[key] = sites
    return evolve(strategy, stage2=[done[key] for key in keys], state=kept)


def as_planned(problem: Problem, strategy: Strategy) -> Strategy:
    """With no time left to solve the scenarios alone: record the sites of each."""
    kept: dict[str, list[int]] = {}
    keys = [scenario.fingerprint for scenario in problem.scenarios]
    for key, scenario, sites in zip(keys, problem.scenarios, strategy.stage2 or (), strict=True):
        prices = scenario.prices(problem.sites)
        kept[key] = min(
            kept.get(key, sites.tolist()), sites.tolist(), key=lambda s: prices[s].sum()
        )
    return evolve(strategy, stage2=[kept[key] for key in keys], state=kept)


def _needed_by_standard(problem: Problem, strategy: Strategy, run: Run) -> Indices:
    """Stage I without the sites that every scenario can spare, the dearest first."""
    needs = [problem.service.requirement(each, strategy.radius) for each in problem.scenarios]
    stage1 = open_now(problem, strategy)
    brief = evolve(run, time_limit=min(run.remaining, 1e9) / 2)
    for site in strategy.stage1[np.argsort(-problem.sites.cost[strategy.stage1], kind="stable")]:
        rest, pairs = stage1[stage1 != site], zip(needs, strategy.stage2 or (), strict=True)
        spared = (
            site not in need.offered or need.met(np.append(rest, later)) for need, later in pairs
        )
        if brief.remaining and not problem.sites.existing[site] and all(spared):
            stage1 = rest
    return stage1


def _needed(problem: Problem, strategy: Strategy) -> Indices:
    """Stage I without sites that add nobody: a program may open them when they fit the budget."""
    by_site = problem.balls(strategy.radius).take(problem.demand).matrix.T.tocsr()
    sites = strategy.stage1[np.argsort(-problem.sites.cost[strategy.stage1], kind="stable")]
    served: Floats = np.asarray(by_site[sites].sum(axis=0))
    kept = []
    for site in sites:
        clients = by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]
        if (served[clients] > 1).all():
            served[clients] -= 1
        else:
            kept.append(site)
    return np.array(kept, dtype=np.intp)
