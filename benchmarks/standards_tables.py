"""Print the tables of the results of `standards.py`. Usage: standards_tables.py RESULTS."""

import json
import sys
from pathlib import Path

from auto_tables import certificates, read


def latest(suite):
    """The last line for each case and solver."""
    lines = map(json.loads, Path(sys.argv[1]).read_text().splitlines())
    return {(line["name"], line["by"]): line for line in lines if line["suite"] == suite}


def gap(line):
    low, high = sorted((line["value"], line["bound"] or 0))
    return "proved" if line["status"] == "optimal" else f"{high / low - 1:.1%}" if low else "none"


def reached(line, good):
    """When it first had a value that is `good`."""
    times = [seconds for seconds, value, _ in line["trace"] if value and good(value)]
    return f"{times[0]:.2f}" if times else "never"


def row(*cells):
    print("|", " | ".join(f"{c:,.2f}" if isinstance(c, float) else str(c) for c in cells), "|")


def main():
    peers = latest("highs")
    for key, line in latest("regional").items():
        peer = peers[key]
        sooner = reached(line, lambda value, peer=peer: value <= peer["value"] * (1 + 1e-9))
        ours, theirs = (
            (each["value"], gap(each), f"{each['seconds']:.1f}") for each in (line, peer)
        )
        row(f"`{key[0]}`", *ours, line["bound"], line["certified"], *theirs, sooner)
    for suite in ("national", "prices"):
        print()
        for (name, _), line in latest(suite).items():
            if line["value"] is None:
                row(f"`{name}`", line["status"])
            else:
                usage = round(line["seconds"]), f"{line['megabytes']:,.0f}"
                row(f"`{name}`", line["value"], line["bound"], line["certified"], gap(line), *usage)
    print()
    covering, peers = latest("mclp"), latest("spopt")
    for (name, _), line in covering.items():
        people = round(line["value"] * line["people"])
        row(name, f"{people:,}", f"{people / line['record'] - 1:+.3%}", gap(line))
    print()
    for (name, by), peer in peers.items():
        if by != "auto" and (line := (covering | peers).get((name, "auto"))):
            same = reached(line, lambda value, peer=peer: abs(value / peer["value"] - 1) < 1e-9)
            row(
                name,
                f"{peer['value']:.6g}",
                peer["status"],
                peer["seconds"],
                f"{line['value']:.6g}",
                gap(line),
                same,
            )
    certificates(read(Path(sys.argv[1])))
    slowest = (
        line.get("respond", 0) for s in ("regional", "national") for line in latest(s).values()
    )
    print(f"\nThe slowest response to a holdout event took {max(slowest, default=0):.2f} s.")


if __name__ == "__main__":
    main()
