"""Conversion of a case's plain numbers to core's models, which are what a solver is given."""

import math
from typing import Any

import networkx as nx

from stagecover.core import OutlierProblem, Scenario, TwoStageProblem
from stagecover.core.distances import Table
from stagecover.core.model import constraints
from stagecover.core.model.places import Clients, Sites
from stagecover.core.model.standard import Standard
from stagecover.testing.brute_force import independent
from stagecover.testing.cases.model import Case, CaseMatroid, CaseScenario


def build_problem(case: Case) -> TwoStageProblem | OutlierProblem:
    """The problem of a case: an outlier problem if it has penalties, else a two-stage one."""
    ids = [f"s{site}" for site in range(len(case.costs))]
    names = [f"c{client}" for client in range(len(case.distances))]
    clients = Clients(names, radius=case.radii, penalty=case.penalties)
    existing = [site in case.existing for site in range(len(ids))]
    sites = Sites(ids, cost=case.costs, recourse_cost=case.costs, existing=existing)
    rules = [] if case.matroid.kind == "free" else [_matroid(case.matroid, ids)]
    for each in case.knapsacks:
        rules.append(constraints.Knapsack(dict(zip(ids, each.weights, strict=True)), each.limit))
    table = Table.from_matrix(case.distances)
    if case.penalties is not None:
        return OutlierProblem(clients, sites, table, constraints=rules)
    scenarios = [build_scenario(case, each, f"A{at}") for at, each in enumerate(case.scenarios)]
    capacity = [math.inf if each is None else each for each in case.capacities] or None
    standard = Standard(share=case.share, cover=case.cover, capacity=capacity, tail=case.tail)
    return TwoStageProblem(clients, sites, table, scenarios, constraints=rules, standard=standard)


def build_scenario(case: Case, scenario: CaseScenario, name: str) -> Scenario:
    """Prices become a cost factor with overrides for single sites, so that both are tested."""
    pairs = list(zip(scenario.prices, case.costs, strict=True))
    factor = next((price / cost for price, cost in pairs if cost), 1.0)
    others = {site: price for site, (price, cost) in enumerate(pairs) if price != cost * factor}
    demand = {client: scenario.demand[client] for client in scenario.clients if scenario.demand}
    numbers = scenario.probability, factor, others
    return Scenario(name, scenario.clients, *numbers, demand=demand, outages=scenario.outages)


def _matroid(matroid: CaseMatroid, ids: list[str]) -> constraints.Constraint:
    labels: dict[str, Any] = dict(zip(ids, matroid.labels, strict=True))
    match matroid.kind:
        case "uniform":
            return constraints.UniformMatroid(matroid.caps[0])
        case "partition":
            kinds = {site: groups[0] for site, groups in labels.items()}
            return constraints.PartitionMatroid(kinds, {k: matroid.caps[k] for k in kinds.values()})
        case "laminar":
            return constraints.LaminarMatroid(
                ([site for site in ids if group in labels[site]], cap)
                for group, cap in enumerate(matroid.caps)
            )
        case "graphic":
            edges = [(ends[0], ends[1], {"site": site}) for site, ends in labels.items()]
            return constraints.GraphicMatroid(nx.MultiGraph(edges))
        case "transversal":
            return constraints.TransversalMatroid(nx.Graph(labels))
    position = {site: at for at, site in enumerate(ids)}
    return constraints.Matroid(
        lambda chosen: independent(matroid, map(position.__getitem__, chosen))
    )
