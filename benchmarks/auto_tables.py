"""The tables and the plots of docs/auto.md. Usage: auto_tables.py RESULTS [FOLDER]."""

import json
import math
import sys
from pathlib import Path
from statistics import mean

COLUMNS = {"value": 2, "bound": 2, "certified": 2, "seconds": 1, "megabytes": 0, "cost": 1}


def read(path):
    """By suite and solver, then by name. A later line replaces an earlier one."""
    results = {}
    for row in map(json.loads, path.read_text().splitlines()):
        results.setdefault((row["suite"], row["by"]), {})[row["name"]] = row
    return results


def table(headers, rows):
    if rows := list(rows):
        for row in (headers, ["---"] * len(headers), *rows):
            print("|", " | ".join(map(str, row)), "|")
        print()


def reached(trace, value):
    """The first moment with a plan this good."""
    return next((t for t, best, _ in trace if best and best <= value * (1 + 1e-9)), math.inf)


def plans(results):
    def row(each):
        gap = (
            "optimal" if each["status"] == "optimal" else f"{each['value'] / each['bound'] - 1:.2%}"
        )
        later = "{:.1f} at {:.1f}".format(*each["holdout"]) if "holdout" in each else ""
        figures = (f"{each.get(key) or math.nan:.{places}f}" for key, places in COLUMNS.items())
        return each["name"], *figures, gap, later

    for suite in ("regions", "limits", "large", "sweep", "generated", "files", "rounding"):
        headers = ["Problem", "Radius", "Bound", "Certified", "Seconds", "MB", "Planned cost"]
        table([*headers, "Gap", "Holdout"], map(row, results.get((suite, "auto"), {}).values()))


def races(results, ours, theirs):
    def row(peer):
        value = peer.get("radius") or peer["value"]
        first = reached(peer["trace"], value) if "trace" in peer else peer["seconds"]
        mine = reached(results[ours, "auto"][peer["name"]]["trace"], value)
        times = f"{peer['seconds']:.1f}", f"{first:.1f}", f"{mine:.2f}"
        return (
            peer["name"],
            f"{value:.2f}",
            *times,
            f"{first / mine / 2:.0f}",  # `auto` has two cores, and the peer one.
        )

    headers = ["Problem", "Peer's radius", "Its run, s", "Found at, s", "`auto`, s"]
    if (ours, "auto") in results:
        table([*headers, "Times sooner, by core"], map(row, results.get(theirs, {}).values()))


def known_values(results):
    def row(name, cases):
        over = [each["value"] / each["known"] - 1 for each in cases]
        hits = [reached(each["trace"], each["known"] + 0.005) for each in cases]
        hits = [seconds for seconds in hits if seconds < math.inf]
        proved = sum(each["status"] == "optimal" for each in cases)
        times = f"{mean(hits):.2f} / {max(hits):.2f}" if hits else ""
        return name, len(cases), len(hits), proved, f"{mean(over):.3%} / {max(over):.3%}", times

    families = {}
    for suite in ("pmed", "tsplib", "scp"):
        for name, each in results.get((suite, "auto"), {}).items():
            families.setdefault(name.split()[0] if suite == "tsplib" else suite, []).append(each)
    headers = ["Set", "Cases", "Matched", "Proved", "Excess, mean / worst", "Seconds to match"]
    table(headers, (row(*family) for family in families.items()))
    if peers := results.get(("scp", "pycft_cover")):
        over = [
            peer["value"] / results["scp", "auto"][name]["known"] - 1
            for name, peer in peers.items()
        ]
        seconds = mean(peer["seconds"] for peer in peers.values())
        excess = f"{mean(over):.2%} / {max(over):.2%}"
        print(f"pycft: {over.count(0)} matched, excess {excess}, {seconds:.1f} s on average\n")


def scaling(results):
    rows = results.get(("scaling", "auto"), {}).values()
    table(
        ["Size", "ms a pass", "MB in all", "MB for the cover and LP"],
        (
            (r["name"], f"{1e3 * r['seconds']:.1f}", round(r["megabytes"]), round(r["added"]))
            for r in rows
        ),
    )


def certificates(results):
    """For each suite, the worst of its cases."""

    def row(suite, cases):
        short = max(abs(1 - each["certified"] / each["bound"]) for each in cases)
        slowest = (max(each[key] for each in cases) for key in ("writing", "checking"))
        ratio = max(each["checking"] / each["seconds"] for each in cases)
        size = max(each["certificate_kb"] for each in cases)
        return (
            suite,
            len(cases),
            f"{short:.2%}",
            *map("{:.1f}".format, slowest),
            f"{ratio:.0%}",
            size,
        )

    found = {key: [e for e in results[key].values() if e.get("certified")] for key in results}
    headers = ["Suite", "Cases", "Short of the claim", "Writing, s", "Checking, s", "Of the solve"]
    table([*headers, "kB"], (row(key[0], cases) for key, cases in found.items() if cases))
    costs = results.get(("evidence", "auto"), {}).values()
    rows = ((each["name"], f"{each['seconds']:.1f}", f"{each['overhead']:+.1%}") for each in costs)
    table(["Problem", "CPU seconds", "With a certificate"], rows)


def plot_sweep(results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 3.6), layout="constrained")
    rows = results["sweep", "auto"].values()
    for name in dict.fromkeys(each["problem"] for each in rows):
        points = sorted(
            (each["budget"], 100 * (each["value"] / each["bound"] - 1))
            for each in rows
            if each["problem"] == name
        )
        axes.plot(*zip(*points, strict=True), marker="o", label=name, clip_on=False)
    axes.set(xscale="log", xlabel="Budget", ylabel="Proven gap, %", ylim=(0, None))
    axes.set_xticks(ticks := [2, 5, 10, 30, 100, 300, 1000, 4000], map(str, ticks))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)


def plot(results, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 4.2), layout="constrained")
    for name, each in results["regions", "auto"].items():
        points = [
            (t, 100 * (value / bound - 1)) for t, value, bound in each["trace"] if value and bound
        ]
        times, gaps = zip(*points, (each["seconds"], points[-1][1]), strict=True)
        axes.step(times, gaps, where="post", label=name)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.set(xscale="log", xlabel="Seconds, on 2 cores", ylabel="Proven gap, %", ylim=(0, 60))
    axes.set_yticks(ticks := [0, 1, 2, 4, 10, 20, 50], map(str, ticks))
    axes.set_xticks(ticks := [0.1, 0.3, 1, 3, 10, 30, 60], map(str, ticks))
    axes.set_xlim(left=0.02)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    found = read(Path(sys.argv[1]))
    plans(found)
    races(found, "regions", ("highs", "highs_bisection"))
    races(found, "pmed", ("spopt", "spopt_center"))
    known_values(found)
    scaling(found)
    certificates(found)
    if regions := found.get(("regions", "auto")):
        print("Slowest respond, s:", {name: round(r["respond"], 4) for name, r in regions.items()})
    if len(sys.argv) > 2 and regions:
        plot(found, Path(sys.argv[2], "gap.png"))
    if len(sys.argv) > 2 and ("sweep", "auto") in found:
        plot_sweep(found, Path(sys.argv[2], "sweep.png"))
