"""Live examples of what surface.toml describes, reached through public names only."""

import csv
import importlib
import json
import tempfile
from collections import defaultdict
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import typer
from scipy import sparse
from typer.testing import CliRunner

import stagecover as sc
from stagecover import core
from stagecover.registry import Plugin

HERE = Path(__file__).parent
TOWN = HERE / "town"
PLANS = sorted(HERE.glob("plans/*.json"))


def plugin(factory, kind="general", name="probe", **guarantee):
    guarantee = core.Guarantee(**guarantee)
    return Plugin(api=1, name=name, kind=kind, summary="", factory=factory, guarantee=guarantee)


def probe(calls):
    """A solver that opens every site, and adds the problem and the run of each call to `calls`."""

    class Probe:
        def solve(self, problem, radius, budget, run):
            sites = self.solve_outliers(problem, radius, budget, run)
            return core.Strategy(radius, sites)

        def solve_outliers(self, problem, radius, budget, run):
            calls.append((problem, run))
            return range(len(problem.sites))

        def extend(self, problem, strategy, scenario):
            return []

    return plugin(Probe, psi=core.SITE_SUBSETS)


def inner_solver(problem):
    """The `Solver` that the factory of a wrapping plugin is given."""
    given = []
    method = plugin(given.append, "black-box")
    with suppress(sc.PluginError):  # the factory makes no algorithm
        sc.learn(problem, "bootstrap", budget=99, solver="correlated-rounding", method=method)
    return given[0]


def objects():
    """An object for each entry under [members]."""
    problem, calls = sc.load(TOWN), []
    request = {"budget": 99, "radius": 20}
    result = sc.solve(problem, budget=8, solver="exact")
    sc.outliers(problem, **request, solver=probe(calls))
    outlier_problem, run = calls[0]
    balls, one = problem.balls(20), np.ones(1)
    program = core.Program(one, sparse.csr_array([[1.0]]), one, one)
    strategy = core.Strategy(1, [0])
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "certificate.json")
        check = sc.check(sc.solve(problem, budget=8, certificate=proof), proof)
    return {
        "Result": result,
        "Check": check,
        "Response": sc.respond(result, ["a"]),
        "Evaluation": sc.evaluate(result, [["a"]]),
        "Event": sc.Event(["a"]),
        "Progress": sc.Progress("news"),
        "simulate()": sc.simulate(result, "bootstrap", draws=10),
        "frontier()": sc.frontier(problem, [8], solver="exact"),
        "compare()": sc.compare(problem, **request, solvers=["exact"]),
        "compare_policies()": sc.compare_policies(problem, budget=0, solver="exact"),
        "UniformMatroid": sc.UniformMatroid(1),
        "PartitionMatroid": sc.PartitionMatroid("region", 1),
        "LaminarMatroid": sc.LaminarMatroid([(["p"], 1)]),
        "GraphicMatroid": sc.GraphicMatroid(nx.Graph([(0, 1, {"site": "p"})])),
        "TransversalMatroid": sc.TransversalMatroid(nx.Graph([("p", "crew")])),
        "Matroid": sc.Matroid(lambda chosen: True),
        "Knapsack": sc.Knapsack("staff", 1),
        "TwoStageProblem": problem,
        "OutlierProblem": outlier_problem,
        "problem.clients": problem.clients,
        "problem.sites": problem.sites,
        "problem.rules": problem.rules,
        "Scenario": problem.scenarios[0],
        "Balls": balls,
        "Run": run,
        "Goal": core.Goal(budget=1),
        "Strategy": strategy,
        "Infeasible": core.Infeasible(),
        "Outcome": core.Outcome(strategy, 0),
        "Guarantee": core.Guarantee(),
        "StrategyCount": core.SITE_SUBSETS,
        "Solver": inner_solver(problem),
        "Program": program,
        "solve_program()": core.solve_program(program, run),
        "greedy_cluster()": core.greedy_cluster(balls, np.arange(8), np.zeros(8)),
        "Plugin": probe([]),
        "Verification": sc.testing.replay(HERE / "failure.json", optimist()),
    }


def optimist():
    return importlib.import_module("release.optimist").stagecover_plugins()[0]


def application():
    """The Typer application behind the installed command."""
    (script,) = entry_points(group="console_scripts", name="stagecover")
    return importlib.import_module(script.module).app


def parameters(command):
    """The parameters of a command, or with "stagecover" those that come before any command."""
    root = typer.main.get_command(application())
    return (root if command == "stagecover" else root.commands[command]).params


def spellings(option):
    """An option in the notation of surface.toml."""
    names = [*option.opts, *option.secondary_opts]
    if option.is_flag:
        return [
            f"{name} = on" if option.default and name in option.opts else name for name in names
        ]
    suffix = "..." if option.multiple else ""
    if option.default not in (None, (), []):
        suffix += f" = {getattr(option.default, 'value', option.default)}"
    return [f"{name} VALUE{suffix}" for name in names]


def run_commands(folder):
    """Run each command, writing under `folder`. The answer is what each printed with --json."""
    own_radii = folder / "own-radii.csv"
    pd.read_csv(TOWN / "clients.csv").assign(radius=10).to_csv(own_radii, index=False)
    own_plan, proof = folder / "own-plan.csv", folder / "certificate.json"
    own_plan.write_text("site\np\n")
    plan, exact = folder / "solve", ["--budget", 8, "--solver", "exact"]
    learning = ["--sampler", "bootstrap", "--epsilon", 0.5, "--alpha", 0.5]
    rounding = ["--budget", 8, "--radius", 20, "--solver", "correlated-rounding"]
    writers = {
        "solve": ["solve", TOWN, *exact, "--clients", own_radii, "--certificate", proof],
        "compare --stage1": ["compare", TOWN, *exact, "--stage1", own_plan],
        "solve --sampler": ["solve", TOWN, *rounding, *learning],
        "outliers": ["outliers", TOWN, *exact],
        "frontier": ["frontier", TOWN, "--budgets", 8, "--solver", "exact"],
        "compare": ["compare", TOWN, *exact],
        "compare --policies": ["compare", TOWN, *exact, "--policies"],
        "demo": ["demo", "--solver", "correlated-rounding"],
    }
    commands = {name: [*words, "--out", folder / name] for name, words in writers.items()} | {
        "check": ["check", plan, proof],
        "respond": ["respond", plan, TOWN / "event.csv"],
        "evaluate": ["evaluate", plan, TOWN / "scenarios.csv"],
        "evaluate --sampler": ["evaluate", plan, "--sampler", "bootstrap", "--draws", 10],
        "inspect": ["inspect", TOWN],
        "list": ["list"],
        "show": ["show", "exact"],
        "verify": ["verify", "--replay", HERE / "failure.json", "--plugin", HERE / "optimist.py"],
    }
    printed = {}
    for name, words in commands.items():
        done = CliRunner().invoke(application(), [*map(str, words), "--json"])
        assert done.exit_code == (1 if name == "verify" else 0), (name, done.output, done.exception)
        printed[name] = json.loads(done.stdout)
    return printed


def fields(document, path, found=None):
    """The keys of each object in a JSON document, by path. One with a `type` is told apart."""
    found = defaultdict(dict) if found is None else found
    if isinstance(document, list):
        for item in document:
            fields(item, path, found)
    elif isinstance(document, dict):
        if "type" in document and "data" not in document:
            path += f"({document['type']})"
        found[path] |= dict.fromkeys(document)
        for key, value in document.items():
            fields(value, f"{path}.{key}", found)
    return found


def header(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return next(csv.reader(lines))
