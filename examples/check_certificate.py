"""Check that no plan within a budget has a small radius: check_certificate.py FOLDER CERTIFICATE.

FOLDER has clients.csv, sites.csv and perhaps scenarios.csv. At one radius, a plan is a set cover.
A row is a client in a scenario. A column is a site, opened either now or in one scenario. The
certificate is a tree of cases, each of which costs more than the budget by weak duality.
Money is in whole numbers, rounded against the proof. docs/certificates.md has the format.
"""

import csv
import json
import math
import sys
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

UNITS = 10**40  # in one unit of money
EARTH_KM = 6371.0088


def require(condition, otherwise):
    if not condition:
        sys.exit(f"The certificate does not hold: {otherwise}.")


def table(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def place(row):
    return tuple(float(row[key]) for key in (("lat", "lon") if "lat" in row else ("x", "y")))


def within(a, b, radius, on_earth):
    radius *= 1 + 1e-11  # A close call counts as within, which can only weaken the proof.
    if not on_earth:
        return math.dist(a, b) <= radius
    if (north := math.radians(abs(a[0] - b[0]))) * EARTH_KM > radius:
        return False
    across = math.cos(math.radians(a[0])) * math.cos(math.radians(b[0]))
    haversine = math.sin(north / 2) ** 2 + across * math.sin(math.radians(a[1] - b[1]) / 2) ** 2
    return 2 * EARTH_KM * math.asin(min(1, math.sqrt(haversine))) <= radius


def read_scenarios(path, clients):
    """For each scenario, its clients' ids, and its probability times its factor on prices."""
    found = defaultdict(lambda: {"ids": set()})
    for row in table(path) if path.exists() else [{"client": c["id"]} for c in clients]:
        found[row.get("scenario")] |= {key: cell for key, cell in row.items() if cell}
        found[row.get("scenario")]["ids"].add(row["client"])
    weights = [Fraction(s.get("probability", s.get("weight", 1))) for s in found.values()]
    factors, total = [Fraction(s.get("cost_factor", 1)) for s in found.values()], sum(weights)
    return [(s["ids"], weights[i] / total * factors[i]) for i, s in enumerate(found.values())]


def set_cover(folder, proof, radius):
    """The rows that the certificate uses, each as its set of columns; and each column's cost."""
    clients, sites = table(folder / "clients.csv"), table(folder / "sites.csv")
    others = [p.stem for p in folder.iterdir()] + list(clients[0])
    unknown = {"distances", "network", "scenario_costs", "footprints", "radius"} & set(others)
    require(not unknown, f"this script cannot take account of {unknown}: use `stagecover check`")
    scenarios, places = read_scenarios(folder / "scenarios.csv", clients), list(map(place, sites))
    new = [s.get("existing", "").lower() in ("", "0", "false", "no") for s in sites]
    now = [Fraction(s.get("cost") or 1) * new[i] for i, s in enumerate(sites)]
    later = [Fraction(s.get("recourse_cost") or 2 * now[i]) * new[i] for i, s in enumerate(sites)]
    cost, rows, balls = {i: int(price * UNITS) for i, price in enumerate(now)}, [], {}
    grouped = sorted(at for group in proof["scenarios"] for at in group)
    require(grouped == list(range(len(scenarios))), "it has other scenarios than the tables")
    for g, (group, chosen) in enumerate(zip(proof["scenarios"], proof["clients"], strict=True)):
        first, weight = (g + 1) * len(sites), sum(scenarios[at][1] for at in group)
        for c in chosen:
            require(all(clients[c]["id"] in scenarios[at][0] for at in group), "a client is absent")
            if c not in balls:
                here, earth = place(clients[c]), "lat" in clients[c]
                balls[c] = [i for i, at in enumerate(places) if within(here, at, radius, earth)]
            rows.append({*balls[c], *(first + i for i in balls[c])})
        for i in {i for c in chosen for i in balls[c]}:
            cost[first + i] = int(later[i] * weight * UNITS)
    require(min(cost.values()) >= 0, "a cost is negative")
    return rows, cost


def decide(rows, left, cost, opened=frozenset(), closed=frozenset()):
    """The rows and the money that are left then. A row that is covered becomes None."""
    rows = [None if row is None or row & opened else row - closed for row in rows]
    return rows, left - sum(cost[column] for column in opened)


def dominated(rows, cost, columns):
    """Those of the columns whose rows are all covered, for no more, by one that is not of them."""
    rivals = {}
    for row in filter(None, rows):
        rest = row - columns
        for c in row & columns:
            rivals[c] = rivals[c] & rest if c in rivals else rest
    return {c for c in rivals if any(cost[r] <= cost[c] + cost[c] // 10**14 for r in rivals[c])}


def weak_duality(rows, cost, node):
    """Any cover costs at least Σ u + Σ min(0, reduced cost), for any multipliers u ≥ 0."""
    bound, reduced = 0, {}
    for number, u in zip(node.get("rows", []), node.get("multipliers", []), strict=True):
        require(u >= 0 and 0 <= number < len(rows), "a multiplier is negative, or has no row")
        if rows[number] is not None:
            bound += (u := int(Fraction(u) * UNITS))
            for column in rows[number]:
                reduced[column] = reduced.get(column, cost[column]) - u
    reduced = {c: reduced.get(c, cost[c]) for c in set().union(*filter(None, rows))}
    return bound + sum(min(0, each) for each in reduced.values()), reduced


def follow(rows, cost, budget, nodes):
    """Every case of the tree must end with no money left, or a row that nothing can cover."""
    cases = [decide(rows, budget, cost, opened={c for c in cost if cost[c] == 0})]
    for node in nodes:
        rows, left = cases.pop()
        rows, left = decide(rows, left, cost, closed=dominated(rows, cost, {*node.get("drop", [])}))
        step = math.gcd(*(cost[c] for c in set().union(*filter(None, rows)))) or 1
        left -= left % step  # The rest of the money can buy nothing.
        bound, reduced = weak_duality(rows, cost, node)
        # To choose a column against the sign of its reduced cost adds that much to the bound.
        sure = {c for c in reduced if bound + abs(reduced[c]) > left}
        rows, rest = decide(rows, left, cost, {c for c in sure if reduced[c] < 0}, sure)
        left = -1 if bound > left else rest
        if "branch" not in node:
            require(left < 0 or set() in rows, "a leaf of its tree leaves room for a plan")
        elif named := set(node["branch"].get("any", [])):  # One of them opens, or else none.
            chosen = named & set().union(*filter(None, rows))
            one = decide(rows, left, cost, chosen) if len(named) == 1 else ([*rows, chosen], left)
            one = one if chosen else (one[0], -1)
            cases += [one, decide(rows, left, cost, closed=chosen)]
        else:
            cases.append((rows, left))
    require(not cases, "its tree is cut short")


if __name__ == "__main__":
    folder, file = sys.argv[1:] if len(sys.argv) == 3 else sys.exit(__doc__)
    try:
        proof = json.loads(Path(file).read_text())
        require(proof["certificate"] == 1 and proof["nodes"], "it is empty, or of another format")
        require(proof["share"] is None and proof["budget"] is not None, "use `stagecover check`")
        radius = math.inf if proof["radius"] is None else float(proof["radius"])
        require(radius >= 0, "its radius is no distance")
        budget = int(Fraction(proof["budget"]) * (1 + Fraction(4, 10**10)) * UNITS)
        follow(*set_cover(Path(folder), proof, radius), budget, proof["nodes"])
    except (ArithmeticError, AttributeError, LookupError, OSError, TypeError, ValueError) as error:
        require(False, f"it does not fit the tables, or cannot be read ({error!r})")
    print(f"Every plan within a budget of {proof['budget']} has a radius above {radius}")
