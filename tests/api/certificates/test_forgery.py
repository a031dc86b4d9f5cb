"""A forger takes every step that the checker allows, and cannot rule out a plan that exists."""

import math
import os
from random import Random

import numpy as np
import pytest
from plain_problems import both, free, knapsacks, partition, plain
from standard_town import COMBINATIONS, RULES, SOLVERS, Town

from stagecover.certificates.cuts import hall_side
from stagecover.certificates.program import Program
from stagecover.certificates.proof import Node
from stagecover.certificates.writing.tree import solved

pytestmark = pytest.mark.filterwarnings("ignore::stagecover.InputWarning")
SEEDS = int(os.environ.get("STAGECOVER_SEEDS", "1"))


def cuts(node, rng):
    program = node.program
    if program.plain:
        return
    yield {"kind": "link", "columns": program.names[program.sites :].tolist()}
    every = list(range(len(program.z)))
    yield {"kind": "backup", "rows": every, "sites": rng.choices(range(4), k=len(every))}
    for at in range(len(program.events)):
        own = np.flatnonzero(program.scenario == at).tolist()
        for short in (False, True):
            rows = sorted(rng.sample(own, rng.randint(1, len(own))))
            side = max(0.0, hall_side(program, np.array(rows), short))
            divisor = rng.choice([None, side * rng.uniform(0.1, 1.2)]) or None
            facts = {"side": side, "shortfall": short, "divisor": divisor}
            yield {"kind": "hall", "rows": rows, "open": rng.sample(range(4), 1), **facts}
    if len(program.e):
        yield {"kind": "at least"}
    if len(program.e) and node.high < math.inf:
        yield {"kind": "at most", "divisor": rng.choice([None, node.high * rng.uniform(0.2, 1)])}


def closes(node, rng, depth=0):
    """Whether all of a random tree closes, with the best multipliers at each node."""
    program = node.program
    live = np.flatnonzero(node.upper[: program.choices])
    tried = live[[rng.random() < 0.5 for _ in live]]
    node = node.dropping(tried[node.dominated(tried)])
    node = (node if depth else node.rounding()[0]).cutting(list(cuts(node, rng)))
    node = node if node.closed else node.bounding(*solved(node))
    live = program.names[node.upper[: program.choices] > 0].tolist()
    if node.closed or not live or depth > 6:
        return node.closed
    if len(program.e) and rng.random() < 0.3:
        branch = {"at_risk": min(node.high, node.budget) * rng.random() + 1e-9}
    else:
        branch = {"any": rng.sample(live, min(len(live), rng.choice([1, 1, 2])))}
    return all(closes(child, rng, depth + 1) for child in node.branches(branch))


def forged(problem, radius, share, cost, rng):
    """Whether the optimum is ruled out, which is false; and half of it, which is true."""
    clients = [each.clients.tolist() for each in problem.scenarios]
    groups = [[at] for at in range(len(clients))]
    program = Program(problem, radius, share, groups, clients or [range(len(problem.clients))])
    return [closes(Node.root(program, budget), rng) for budget in (cost, cost / 2)]


def test_no_plain_optimum_is_ruled_out():
    found = []
    for seed in range(24 * SEEDS):
        rng, kind = Random(seed), ["two-stage", "outlier"][seed % 2]
        case = plain(seed, rng.choice([free, both(partition, knapsacks)]), varied=seed % 3 == 0)
        if (cost := case.optimum(kind, radius := rng.choice(case.candidates))) < math.inf:
            found.append(forged(case.problem(kind), radius, None, cost, rng))
    false, true = np.mean(found, axis=0)
    assert false == 0
    assert true > 0.5


def test_no_optimum_under_a_standard_is_ruled_out():
    found = []
    for seed in range(len(COMBINATIONS) * SEEDS):
        rng, chosen = Random(seed), COMBINATIONS[seed % len(COMBINATIONS)]
        rules, allows = rng.choice(list(RULES.values()))
        town = Town(rng, chosen, allows, SOLVERS["exact"])
        radius = rng.choice(town.radii[len(town.radii) // 2 :])
        if (cost := town.lowest(radius, town.share)) < math.inf:
            problem = town.solve(rules, radius=0).problem
            found.append(forged(problem, radius, problem.standard.share, float(cost), rng))
    false, true = np.mean(found, axis=0)
    assert false == 0
    assert true > 0.5
