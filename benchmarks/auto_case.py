"""One measurement of `auto`, in a process of its own. `auto.py` passes the case as JSON."""

import json
import resource
import signal
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import instances

import stagecover
from stagecover.core import Run
from stagecover.core.setcover.model import CoverBuilder
from stagecover.core.setcover.pdhg import PASSES, CoverLP
from stagecover.core.setcover.side_constraints import SideConstraints
from stagecover.plugins.auto.warm_up import compile_kernels

READERS = {
    "folder": stagecover.load,
    "pmed": instances.pmed,
    "tsplib": instances.tsplib,
    "scp": instances.scp,
    "mclp": instances.mclp,
    "capacitated": instances.capacitated,
}
CONSTRAINTS = {"quota": stagecover.PartitionMatroid, "limit": stagecover.Knapsack}


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def solve(problem, request, constraint=None, enough=None):
    """Where a value is `enough`, the search is interrupted as soon as it is reached."""
    trace = []

    def good(value):
        return value and (value >= enough if request.get("serve") == "max" else value <= enough)

    def note(progress):
        if enough and good(progress.value) and not (trace and good(trace[-1][1])):
            signal.raise_signal(signal.SIGINT)
        trace.append((progress.seconds, progress.value, progress.bound))

    rules = [CONSTRAINTS[constraint[0]](*constraint[1:])] if constraint else []
    before = time.process_time()
    result = stagecover.solve(problem, constraints=rules, progress=note, **request)
    return result, {
        "status": result.status,
        "value": result.value,
        "bound": result.upper_bound or result.lower_bound,
        "cost": result.expected_cost,
        "seconds": result.seconds,
        "cpu": time.process_time() - before,
        "megabytes": megabytes(),
        "trace": trace,
    }


def certified(problem, request, constraint=None):
    """As `solve`, with a certificate that is then checked."""
    compile_kernels(Run(), plain=not {"serve", "cover", "capacity", "tail"} & set(request))
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "certificate.json"), time.perf_counter()
        result, found = solve(problem, request | {"certificate": path}, constraint)
        written = time.perf_counter()
        check = stagecover.check(result, path)
        assert check.holds, check.reason
        return result, found | {
            "certified": check.bound,
            "writing": written - start - result.seconds,
            "checking": time.perf_counter() - written,
            "certificate_kb": path.stat().st_size // 1000,
        }


def overhead(problem, request):
    """The CPU time of the same search without and with a certificate, in turn. The best counts."""
    times = {solve: [], certified: []}
    for run in [solve, certified] * 3:
        times[run].append(run(problem, request)[1]["cpu"])
    without, keeping = map(min, times.values())
    return {"seconds": without, "overhead": keeping / without - 1}


def holdout(result, path):
    outages = path.with_name("holdout-outages.csv")
    evaluation = stagecover.evaluate(result, path, outages=outages if outages.exists() else None)
    slowest = 0
    for response in evaluation.responses:
        start = time.perf_counter()
        stagecover.respond(result, response.scenario)
        slowest = max(slowest, time.perf_counter() - start)
    found = evaluation.to_dict()
    return {"holdout": (found["expected_cost"], found["radius"]), "respond": slowest}


def one_pass(problem, radius):
    assert radius >= problem.floor, f"no plan has a radius below {problem.floor}"
    tracemalloc.start()
    relaxation = CoverLP(
        CoverBuilder.of(problem).cover(radius), SideConstraints.of(*problem.rules.linear)
    )
    relaxation.advance()
    added = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    start = time.perf_counter()
    for _ in range(4):
        relaxation.advance()
    seconds = (time.perf_counter() - start) / 4 / PASSES
    return {"seconds": seconds, "megabytes": megabytes(), "added": added}


def measure(case):
    if "size" in case:
        problem = getattr(instances, case.get("generator", "region"))(*case["size"])
    else:
        problem = READERS[case["reader"]](Path(case["path"]), *case.get("more", []))
    if "pass_at" in case:
        compile_kernels(Run())
        return one_pass(problem, case["pass_at"])
    if case.get("overhead"):
        return overhead(problem, case["request"])
    asked = problem, case["request"], case.get("constraint")
    plain = "enough" in case or "solver" in case["request"]
    result, found = solve(*asked, case.get("enough")) if plain else certified(*asked)
    if case.get("holdout"):
        found |= holdout(result, Path(case["path"], "holdout.csv"))
    return found


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    warnings.simplefilter("ignore", stagecover.InputWarning)
    print(json.dumps(measure(json.loads(sys.argv[1]))))
