"""The tables of the report: the sites to open, and the clients served worst or not at all."""

from collections.abc import Mapping, Sequence
from typing import Final

import numpy as np

from stagecover.core.arrays import Floats, Indices
from stagecover.core.marginal import Worth
from stagecover.core.service.statement import demand_name
from stagecover.core.summary import Summary
from stagecover.core.wording import NO_UNIT
from stagecover.report.page import Listing
from stagecover.report.phrases import aligned, amount, brief, event, names, share

FEW: Final = 10
MANY: Final = 500
ESTIMATES: Final = (
    "The costs without a site, and with its substitute, are estimates from above. They keep the "
    "radius and the rest of the plan, and let each scenario open one more site. Planning stage II "
    "afresh may cost less: to see, solve with --stage1."
)


def listings(summary: Summary) -> list[Listing]:
    sheets = [_open_now(summary), _why(summary), _open_later(summary)]
    if not summary.problem.standard.is_set_cover:
        sheets.append(_unserved(summary))
    sheets += [_worst(summary), _left_out(summary)]
    return [sheet for sheet in sheets if sheet.rows]


def _open_now(summary: Summary) -> Listing:
    sites, totals, shown = summary.problem.sites, summary.totals, summary.busiest[:MANY]
    costs = zip(aligned(sites.cost[shown], 4), sites.existing[shown], strict=True)
    figures = {"Cost": ["already open" if existing else cost for cost, existing in costs]}
    if len(summary.scenarios) > 1:
        figures["Clients, on average"] = aligned(totals.expected_load[shown], 2)
    peak = "Clients, at most" if len(summary.scenarios) > 1 else "Clients"
    figures[peak] = [f"{load:,}" for load in totals.peak_load[shown]]
    figures |= _against_standard(summary, shown)
    if totals.expected_population is not None and summary.problem.standard.capacity is None:
        people = "People, on average" if len(summary.scenarios) > 1 else "People"
        figures[people] = aligned(totals.expected_population[shown])
    words = {"No.": [str(row + 1) for row in range(len(shown))], "Site": names(sites, shown)}
    rest = _rest(len(summary.busiest) - len(shown), "plan-sites.csv")
    return _sheet("Sites to open now", words, figures, rest)


def _why(summary: Summary) -> Listing:
    """What is lost without each stage-I site, and its best substitute."""
    problem, shown = summary.problem, summary.busiest[:MANY]
    rows = np.reshape([summary.worth[site] for site in shown], (-1, len(Worth._fields)))
    column, standard = dict(zip(Worth._fields, rows.T, strict=True)), problem.standard
    substitutes, who = column["substitute"].astype(np.intp), demand_name(problem)
    who = {"population": "people"}.get(who, who)
    figures = {f"{who[0].upper()}{who[1:]} relying on it": aligned(column["demand"])}
    if standard.is_set_cover:
        figures[f"Radius without it ({problem.unit or NO_UNIT})"] = aligned(column["radius"])
    else:
        figures["Least served without it"] = list(map(share, column["served"]))
    figures["Cost without it"] = list(map(_change, column["cost"]))
    columns = {
        "No.": [str(row + 1) for row in range(len(shown))],
        "Site": names(problem.sites, shown),
        **figures,
        "Best substitute": np.where(
            substitutes < 0, "none", names(problem.sites, substitutes)
        ).tolist(),
        "Serves of them": ["" if np.isnan(each) else share(each) for each in column["reached"]],
        "Cost with the swap": list(map(_change, column["swap_cost"])),
    }
    average = ", on average," * (len(summary.scenarios) > 1)
    lost = "radius" if standard.is_set_cover else "least share served"
    notes = [
        f"Those who rely on a site are those that{average} would go unserved without it. The "
        f"{lost} is with nothing opened in its place"
        + (
            ", and is an estimate, as nobody is sent elsewhere."
            if standard.capacity is not None
            else "."
        ),
        ESTIMATES
        if problem.scenarios
        else "The costs pay the penalties of those who are then left out.",
    ]
    right = [*figures, "Serves of them", "Cost with the swap"]
    return Listing(
        "Why each site", list(columns), list(zip(*columns.values(), strict=True)), right, notes
    )


def _change(cost: float) -> str:
    if np.isnan(cost):
        return ""
    return f"{'+' if cost > 0 else '−'}{brief(abs(cost))}" if abs(cost) > 1e-9 else "0"


def _open_later(summary: Summary) -> Listing:
    totals, later = summary.totals, np.flatnonzero(np.array(summary.stages) == "later")
    shown = later[np.argsort(-totals.open_probability[later], kind="stable")][:FEW]
    figures = {
        "Chance of opening": [share(chance) for chance in totals.open_probability[shown]],
        "Clients, at most": [f"{load:,}" for load in totals.peak_load[shown]],
    }
    figures |= _against_standard(summary, shown)
    words = {"Site": names(summary.problem.sites, shown)}
    rest = _rest(len(later) - len(shown), "plan-sites.csv")
    return _sheet("Sites most likely to open later", words, figures, rest)


def _against_standard(summary: Summary, sites: Indices) -> dict[str, list[str]]:
    """Each site's highest load beside its capacity, and how often it is down."""
    totals, capacity, figures = summary.totals, summary.problem.standard.capacity, {}
    if capacity is not None:
        peaks, limits = totals.peak_demand[sites], capacity[sites]
        figures["Load, at most"] = aligned(peaks)
        figures["Capacity"] = [amount(limit) if limit < np.inf else "no limit" for limit in limits]
        pairs = zip(peaks, limits, strict=True)
        figures["Full"] = [
            share(peak / limit) if 0 < limit < np.inf else "" for peak, limit in pairs
        ]
    if totals.down_probability.any():
        figures["Chance of being down"] = list(map(share, totals.down_probability[sites]))
    return figures


def _unserved(summary: Summary) -> Listing:
    """The clients that a share leaves out, each in the scenario where it lacks most."""
    count = len(summary.problem.clients)
    most, nearest, where = np.zeros(count), np.zeros(count), np.full(count, "", dtype=object)
    for each in summary.kept:
        trips, clients = summary.assignments[each], each.scenario.clients
        worse = trips.unserved > most[clients]
        most[clients[worse]], nearest[clients[worse]] = trips.unserved[worse], trips.nearest[worse]
        where[clients[worse]] = each.scenario.name
    chance = summary.totals.left_out_probability
    shown = np.lexsort((-chance, -most))[: min(FEW, int((most > 0).sum()))]
    words = {"Client": names(summary.problem.clients, shown)}
    figures = {"Demand unserved": aligned(most[shown])}
    figures |= _distances(summary, "Nearest open site", nearest[shown])
    if len(summary.scenarios) > 1:
        words[f"In {event(summary.result.promise is not None)}"] = list(where[shown])
        figures["Chance of being left out"] = list(map(share, chance[shown]))
    rest = _rest(int((most > 0).sum()) - len(shown), "plan-left-out.csv")
    return _sheet("Who is left out", words, figures, rest)


def _worst(summary: Summary) -> Listing:
    problem, totals, shown = summary.problem, summary.totals, summary.worst_served[:FEW]
    words = {
        "Client": names(problem.clients, shown),
        "Goes to": names(problem.sites, totals.worst_site[shown]),
    }
    figures = _distances(summary, "Distance", totals.worst_distance[shown])
    if problem.clients.radius is not None:
        figures |= _distances(summary, "Own radius", problem.clients.radius[shown])
    if len(summary.scenarios) > 1:
        worst = [summary.scenarios[index].scenario.name for index in totals.worst_scenario[shown]]
        words[f"In {event(summary.result.promise is not None)}"] = worst
        figures["Chance of need"] = [share(chance) for chance in totals.need_probability[shown]]
    return _sheet("Clients served worst", words, figures | _population(summary, shown), ())


def _left_out(summary: Summary) -> Listing:
    clients, outliers = summary.problem.clients, np.flatnonzero(summary.left_out)
    penalty = np.zeros(len(clients)) if clients.penalty is None else clients.penalty
    shown = outliers[np.argsort(-penalty[outliers], kind="stable")][:MANY]
    figures = {"Penalty": aligned(penalty[shown], 4)}
    figures |= _distances(summary, "Nearest open site", summary.nearest_now[1][shown])
    words = {"Client": names(clients, shown)}
    rest = _rest(len(outliers) - len(shown), "plan-clients.csv")
    return _sheet("Clients left out", words, figures | _population(summary, shown), rest)


def _population(summary: Summary, clients: Indices) -> dict[str, list[str]]:
    people = summary.problem.clients.population
    return {} if people is None else {"Population": aligned(people[clients])}


def _distances(summary: Summary, header: str, values: Floats) -> dict[str, list[str]]:
    return {f"{header} ({summary.problem.distances.unit or NO_UNIT})": aligned(values)}


def _rest(count: int, file: str) -> tuple[str, ...]:
    return (f"The other {count:,} are in {file}.",) if count else ()


def _sheet(
    title: str,
    words: Mapping[str, Sequence[str]],
    figures: Mapping[str, Sequence[str]],
    notes: Sequence[str],
) -> Listing:
    columns = {**words, **figures}
    rows = list(zip(*columns.values(), strict=True))
    return Listing(title, list(columns), rows, list(figures), notes)
