"""`auto` beside its peers, each measurement in a process of its own.

Appends a line of JSON for each to RESULTS, which `auto_tables.py` turns into tables and a plot.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import instances
import numpy as np

HERE = Path(__file__).parent
REGIONS = {
    # The budget, and for the HiGHS peer a radius to start below.
    "virginia-covid": (150, 121.0),
    "virginia-tracts": (250, None),
    "texas-disasters": (200, 242.6),
    "southeast-covid": (600, 169.3),
    "us-covid": (1800, 267.0),
    "us-disasters": (1400, 255.2),
}
PEER_SECONDS = 120
"""A peer uses one core, so it gets twice the 60 s in which `auto` uses two."""
SWEEPS = {
    "us-covid": (15, 30, 60, 120, 250, 600, 1800, 4000),
    "d18512": (2, 5, 10, 15, 20, 30, 100, 500, 2000),
    "pla85900": (2, 5, 10, 15, 30, 200, 2000),
}
BINDING = [
    ("texas-disasters", "quota", "owner", 3),
    ("texas-disasters", "limit", "staff", 18),
    ("southeast-covid", "quota", "state", 4),
    ("us-covid", "quota", "state", 3),
    ("us-disasters", "quota", "state", 1),
]


def auto(name, case, **facts):
    return {"name": name, "by": "auto", **facts}, [
        sys.executable,
        HERE / "auto_case.py",
        json.dumps(case),
    ]


def peer(options, name, script, *arguments):
    return {"name": name, "by": script}, [
        options.peers,
        HERE / "peers" / f"{script}.py",
        *arguments,
    ]


def on_folder(options, name, **more):
    request = {"budget": REGIONS[name][0], "time_limit": 60 * options.time}
    path = str(options.shared / "problems" / name)
    return {"reader": "folder", "path": path, "request": request | more.pop("request", {}), **more}


def known(path):
    with path.open() as table:
        return list(csv.DictReader(table))


def regions(options):
    return [auto(name, on_folder(options, name, holdout=True)) for name in REGIONS]


def rounding(options):
    request = {"solver": "correlated-rounding", "time_limit": None}
    return [auto("us-covid", on_folder(options, "us-covid", request=request))]


def limits(options):
    for name, *rule in BINDING:
        label = f"{name} --{rule[0]} {rule[1]}={rule[2]}"
        yield auto(label, on_folder(options, name, constraint=rule, holdout=True))


def highs(options):
    for name, (budget, widest) in reversed(REGIONS.items()):
        if widest:
            seconds = PEER_SECONDS * options.time
            arguments = options.shared / "problems" / name, budget, seconds, widest
            yield peer(options, name, "highs_bisection", *arguments)


def pmed(options):
    for row in known(options.shared / "data/pmed/optima.csv"):
        path = str(options.shared / f"data/pmed/{row['instance']}.txt")
        request = {"budget": int(row["p"]), "time_limit": 10 * options.time}
        case = {"reader": "pmed", "path": path, "request": request}
        yield auto(row["instance"], case, known=float(row["radius"]))


def spopt(options):
    for row in known(options.shared / "data/pmed/optima.csv"):
        if (name := row["instance"]) in ("pmed1", "pmed6", "pmed11"):
            path = options.scratch / f"{name}.npy"
            np.save(path, instances.pmed_distances(options.shared / f"data/pmed/{name}.txt"))
            yield peer(options, name, "spopt_center", path, row["p"], PEER_SECONDS * options.time)


def tsplib(options):
    """One thread each, and stopped at the best known radius, which is given to 0.01."""
    for row in known(options.shared / "data/tsplib/best_known.csv"):
        path, best = (
            str(options.shared / f"data/tsplib/{row['instance']}.tsp"),
            float(row["radius"]),
        )
        request = {"budget": int(row["p"]), "time_limit": 60 * options.time, "threads": 1}
        case = {"reader": "tsplib", "path": path, "request": request, "enough": best + 0.005}
        yield auto(f"{row['instance']} p={row['p']}", case, known=best)


def scp(options):
    for row in known(options.shared / "data/scp/optima.csv"):
        name, seconds = row["instance"], 10 * options.time
        path, sets = options.shared / f"data/scp/{name}.txt", options.scratch / f"{name}.json"
        sets.write_text(json.dumps(instances.scp_sets(path)))
        case = {"reader": "scp", "path": str(path), "request": {"radius": 1, "time_limit": seconds}}
        yield auto(name, case, known=float(row["optimum"]))
        yield peer(options, name, "pycft_cover", sets, seconds)


def at_budget(options, name, budget, seconds):
    """A folder of `problems/`, a file of TSPLIB, or a folder in `--large`."""
    paths = {
        options.shared / "problems" / name: "folder",
        options.shared / f"data/tsplib/{name}.tsp": "tsplib",
        options.large / name: "folder",
    }
    path = next((each for each in paths if each.exists()), None)
    if path is None:
        sys.exit(f"{name} is in none of these places: {', '.join(map(str, paths))}")
    request = {"budget": budget, "time_limit": seconds * options.time}
    case = {"reader": paths[path], "path": str(path), "request": request}
    return auto(f"{name} --budget {budget}", case, problem=name, budget=budget)


def large(options):
    for row in (
        ("us-covid", 60, 60), ("us-covid", 250, 60), ("usa13509", 10, 60),
        ("us-tracts", 1000, 120), ("us-block-groups", 2500, 300),
    ):  # fmt: skip
        yield at_budget(options, *row)


def sweep(options):
    return [at_budget(options, name, budget, 60) for name in SWEEPS for budget in SWEEPS[name]]


def generated(options):
    """These need no data."""
    for generator, size, budget, seconds in (
        ("points", [20_000], 10, 60),
        ("roads", [150], 10, 60),
        ("table", [4_000], 10, 60),
        ("region", [100_000, 5_000, 200], 2000, 600),
        ("region", [1_000_000, 10_000, 100], 2000, 600),
    ):
        request = {"budget": budget, "time_limit": seconds * options.time}
        name = f"{generator}({', '.join(map(str, size))}) --budget {budget}"
        yield auto(name, {"generator": generator, "size": size, "request": request})


def files(options):
    """The files of `--file`, as they are published."""
    for path in options.file:
        reader = "tsplib" if ".tsp" in path.suffixes else "scp" if "scp" in path.name else "pmed"
        request = {"time_limit": 60 * options.time}
        if reader == "scp":
            request["radius"] = 1
        elif reader == "pmed":
            request["budget"] = options.sites or int(instances.text(path).split()[2])
        else:
            request["budget"] = options.sites or 10
        yield auto(path.name, {"reader": reader, "path": str(path), "request": request})


def scaling(options):
    return [
        auto(f"{n} scenarios", {"size": (20_000, 2_000, n), "pass_at": 60}) for n in (200, 2000)
    ]


def evidence(options):
    """A limit on the work makes both searches do the same."""
    for name in ("virginia-tracts", "southeast-covid", "us-covid"):
        request = {"time_limit": None, "work_limit": round(1000 * options.time)}
        yield auto(name, on_folder(options, name, request=request, overhead=True))


SUITES = {
    s.__name__: s
    for s in (
        regions,
        rounding,
        limits,
        highs,
        pmed,
        spopt,
        tsplib,
        scp,
        large,
        sweep,
        generated,
        scaling,
        evidence,
        files,
    )
}
NO_DATA = ["generated", "scaling"]
ONE_CORE = {"highs", "spopt", "tsplib"}
"""These use one core each, so several can run at once."""


def run(job):
    facts, command = job
    output = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True).stdout
    return facts | json.loads(output.splitlines()[-1])


def main(known_suites, no_data, one_core, description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("results", type=Path)
    parser.add_argument(
        "suites", nargs="*", help=f"any of {', '.join(known_suites)}; by default all"
    )
    parser.add_argument("--data", type=Path, dest="shared", help="holds problems/ and data/")
    parser.add_argument("--large", type=Path, default=Path(), help="holds us-tracts and the like")
    parser.add_argument("--file", type=Path, nargs="+", default=[], help="of pmed, scp or TSPLIB")
    parser.add_argument("--sites", type=int, help="how many to open in such a file")
    parser.add_argument("--peers", default=sys.executable, help="a Python with spopt and pycft")
    parser.add_argument("--time", type=float, default=1, help="a factor on every time limit")
    parser.add_argument("--only", default="", help="only cases with this in their name")
    parser.add_argument("--jobs", type=int, default=1, help="one-core cases to run at once")
    options = parser.parse_args()
    suites = options.suites or (
        ["files"] if options.file else known_suites if options.shared else no_data
    )
    if unknown := set(suites) - set(
        known_suites if options.shared else {*no_data, "files"} & set(known_suites)
    ):
        parser.error(f"{', '.join(sorted(unknown))}: no such suite, or it needs --data")
    with tempfile.TemporaryDirectory() as scratch, options.results.open("a") as results:
        options.scratch = Path(scratch)
        for suite in suites:
            jobs = [job for job in known_suites[suite](options) if options.only in job[0]["name"]]
            with ThreadPoolExecutor(options.jobs if suite in one_core else 1) as pool:
                for found in pool.map(run, jobs):
                    print(json.dumps({"suite": suite} | found), file=results, flush=True)
                    shown = {
                        k: round(v, 3) if isinstance(v, float) else v for k, v in found.items()
                    }
                    print(*(f"{k}={v}" for k, v in shown.items() if k != "trace"), flush=True)


if __name__ == "__main__":
    main(SUITES, NO_DATA, ONE_CORE, __doc__)
