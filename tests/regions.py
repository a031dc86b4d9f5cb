"""Random regions too large to enumerate, but small enough for an integer program."""

import networkx as nx
import numpy as np
from attrs import evolve

import stagecover
from stagecover.core import OutlierProblem, Scenario, TwoStageProblem
from stagecover.core.distances import Table
from stagecover.core.model.places import Clients, Sites
from stagecover.core.model.standard import Standard

RULES = ("none", "quota", "knapsack", "both", "graphic")


def places(random, clients, sites, rule, flavour):
    """Flavours: plain, `radii`, `free` (zero costs, existing sites), `whole` and `tangled`."""
    table = np.linalg.norm(random.random((clients, 1, 2)) - random.random((sites, 2)), axis=2)
    if flavour == "tangled":
        table *= random.uniform(0.3, 3, table.shape)
    cost = random.integers(2, 5, sites) if flavour == "whole" else random.uniform(1, 2, sites)
    existing = np.zeros(sites, bool)
    if flavour == "free":
        existing[0], cost[:3] = True, 0
    ids = [f"s{i}" for i in range(sites)]
    quota = stagecover.PartitionMatroid({site: at % 3 for at, site in enumerate(ids)}, 1)
    weights = dict(zip(ids, random.integers(1, 6, sites).tolist(), strict=True))
    knapsack = stagecover.Knapsack(weights, 8)
    edges = [(*random.choice(5, 2, replace=False).tolist(), {"site": site}) for site in ids]
    constraints = {
        "none": [],
        "quota": [quota],
        "knapsack": [knapsack],
        "both": [quota, knapsack],
        "graphic": [stagecover.GraphicMatroid(nx.MultiGraph(edges))],
    }[rule]
    people = Clients(
        range(clients),
        radius=random.uniform(1, 2, clients) if flavour == "radii" else None,
        penalty=random.integers(0, 4, clients),
    )
    later = 4 * np.where(cost > 0, cost, 1) * ~existing
    candidates = Sites(ids, cost=cost, recourse_cost=later, existing=existing)
    return (people, candidates, Table.from_matrix(table)), constraints


def two_stage(seed, rule="none", flavour="plain", size=(40, 25, 6)):
    random, (clients, sites, count) = np.random.default_rng(seed), size
    parts, constraints = places(random, clients, sites, rule, flavour)
    hit = random.random((count, clients)) < random.uniform(0.1, 0.6, (count, 1))
    scenarios = [
        Scenario(f"e{at}", np.flatnonzero(row), 1 / count, random.choice([1, 2]))
        for at, row in enumerate(hit)
    ]
    return TwoStageProblem(*parts, scenarios, constraints=constraints)


def with_outliers(seed, rule="none", flavour="plain"):
    parts, constraints = places(np.random.default_rng(seed), 40, 25, rule, flavour)
    return OutlierProblem(*parts, constraints=constraints)


def random_sets(random, count, width, density=0.3):
    """A 0/1 matrix with no empty row."""
    matrix = random.random((count, width)) < density
    matrix[np.arange(count), random.integers(width, size=count)] = True
    return matrix


def sets_of(matrix):
    from stagecover.core.setcover.sets import Sets

    return Sets.of(np.append(0, np.cumsum(matrix.sum(axis=1))), np.nonzero(matrix)[1])


def dense(cover):
    """A cover's rows by its sites and then its options, and the cost of each column."""
    now = cover.sites_of.matrix(len(cover.site_cost)).toarray()[cover.client]
    later = cover.options_of.matrix(len(cover.option_cost)).toarray()
    return np.hstack([now, later]), np.concatenate([cover.site_cost, cover.option_cost])


STANDARDS = ("share", "cover", "capacity", "outages", "tail")


def held_to(problem, names, seed):
    """A two-stage region under these standards, with demands that differ by scenario."""
    random, sites = np.random.default_rng(seed), len(problem.sites)
    standard = Standard(
        share=float(random.choice([0.7, 0.9])) if "share" in names else None,
        cover=2 if "cover" in names else 1,
        capacity=random.integers(10, 60, sites) if "capacity" in names else None,
        tail=float(random.choice([0, 0.3])) if "tail" in names else 1,
    )
    scenarios = [
        evolve(
            each,
            demand={client: random.choice([0, 1, 2.5, 7, 20]) for client in each.clients.tolist()},
            outages=random.choice(sites, 2) if "outages" in names else (),
        )
        for each in problem.scenarios
    ]
    return evolve(problem, standard=standard, scenarios=scenarios)
