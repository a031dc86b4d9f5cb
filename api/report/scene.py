"""What the map draws, as JSON. A large plan is thinned, so that the page stays quick."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from stagecover.core import Floats, Indices, Mask, Problem, wording
from stagecover.core.distances import Coordinates, Network
from stagecover.core.evaluation import ScenarioPlan
from stagecover.core.model.places import Places
from stagecover.core.service.statement import demand_name
from stagecover.core.summary import Summary
from stagecover.core.tolerance import ceiling
from stagecover.core.wording import NO_UNIT
from stagecover.report.basemap import base_map, centre_of
from stagecover.report.phrases import amount, distance, event, names, share

MOST_CLIENTS: Final = 5000
MOST_UNUSED_SITES: Final = 3500
MOST_SCENARIOS: Final = 200
MOST_JOURNEYS: Final = 250_000
"""Over all the scenarios in the picker."""
LANDMARKS: Final = 60
MOST_ROADS: Final = 30_000
MOST_CORNERS: Final = 15_000
"""Of the footprints of all the scenarios in the picker, and again of their outages."""


def scene(summary: Summary) -> dict[str, Any]:
    problem, limiting = summary.problem, summary.result.bottleneck
    clients, sites = _drawn_clients(summary), _drawn_sites(summary)
    clients = clients if limiting is None else np.union1d(clients, limiting.client)
    client_at = _renumbering(clients, len(problem.clients))
    site_at = _renumbering(sites, len(problem.sites))
    scenarios = _offered(summary, client_at)
    kind = problem.coordinates
    nearest, lengths = summary.nearest_now
    areas = {"footprint": problem.backdrop.footprints, "shut": problem.backdrop.outages}
    return {
        "coordinates": kind,
        **_surroundings(summary, clients),
        "limiting": None if limiting is None else int(client_at[limiting.client]),
        "circles": isinstance(problem.distances, Coordinates) and problem.clients.radius is None,
        "radius": summary.result.reach,
        "radiusUnit": problem.unit or NO_UNIT,
        "unit": problem.distances.unit or NO_UNIT,
        "clients": _points(problem.clients, clients, kind)
        | {
            "site": site_at[nearest[clients]].tolist(),
            "distance": _rounded(lengths[clients]),
            "own": None
            if problem.clients.radius is None
            else _rounded(problem.clients.radii[clients]),
            "beyond": np.flatnonzero(_beyond(summary)[clients]).tolist(),
            "landmarks": _landmarks(summary, clients),
        },
        "sites": _points(problem.sites, sites, kind)
        | {
            "stage": [summary.stages[site] for site in sites],
            "chance": _rounded(summary.totals.open_probability[sites]),
            "listed": site_at[summary.busiest].tolist(),
        },
        "outliers": summary.plan.outliers is not None,
        "overview": _overview(summary),
        "scenarios": [
            _scenario(summary, each, client_at, site_at)
            | {
                key: _outline(outlines, each.scenario.name, MOST_CORNERS // len(scenarios))
                for key, outlines in areas.items()
            }
            for each in scenarios
        ],
        "thinned": _thinned(summary, len(clients), len(scenarios)),
    }


def _surroundings(summary: Summary, clients: Indices) -> dict[str, Any]:
    """The centre of the projection, the land around the plan, and its roads."""
    problem, found = summary.problem, dict[str, Any](centre=None, base=None)
    if problem.clients.lat_lon is not None and problem.sites.lat_lon is not None:
        used = np.concatenate([summary.plan.stage1, *summary.plan.stage2]).astype(np.intp)
        centre = centre_of(points := problem.clients.lat_lon[clients])
        points = np.vstack([points, problem.sites.lat_lon[used]])
        found = {"centre": centre.tolist(), "base": base_map(points, centre)}
    return found | {"roads": _roads(problem)}


def _roads(problem: Problem) -> dict[str, Any] | None:
    """Each as a straight line between its nodes. Of too many, the longest."""
    network, nodes = problem.distances, problem.backdrop.nodes
    if nodes is None or not isinstance(network, Network):
        return None
    ends = np.sort(np.column_stack([network.tails, network.heads]), axis=1)
    ends = np.unique(ends[np.isfinite(nodes[ends]).all(axis=(1, 2))], axis=0)
    lengths = np.abs(nodes[ends[:, 0]] - nodes[ends[:, 1]]).sum(axis=1)
    used, pairs = np.unique(ends[np.argsort(-lengths)[:MOST_ROADS]], return_inverse=True)
    return {"at": nodes[used].round(5).tolist(), "ends": pairs.ravel().tolist()}


def _outline(outlines: Mapping[str, Floats], name: str, most: int) -> list[list[list[float]]]:
    """As rings, with about `most` corners in all."""
    if (points := outlines.get(name)) is None:
        return []
    stride, ends = len(points) // most + 1, np.flatnonzero(np.isnan(points[:, 0])) + 1
    rings = (ring[:-1][::stride] for ring in np.split(points, ends[:-1]))
    return [ring.round(4).tolist() for ring in rings if len(ring) > 2 and np.isfinite(ring).all()]


def _points(places: Places, chosen: Indices, kind: str | None) -> dict[str, Any]:
    return {
        "name": names(places, chosen),
        "at": None if kind is None else getattr(places, kind)[chosen].tolist(),
    }


def _rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values.tolist()]


def _renumbering(chosen: Indices, count: int) -> Indices:
    """Each position's place among `chosen`, or -1. One more entry sends -1, for no site, to -1."""
    places = np.full(count + 1, -1)
    places[chosen] = np.arange(len(chosen))
    return places


def _sample(candidates: Indices, most: int) -> Indices:
    return np.random.default_rng(0).permutation(candidates)[:most]


def _drawn_clients(summary: Summary) -> Indices:
    """All of them, or else those served worst and a random sample of the rest."""
    worst = summary.worst_served[: MOST_CLIENTS // 50]
    others = np.setdiff1d(np.arange(len(summary.problem.clients)), worst)
    return np.union1d(worst, _sample(others, MOST_CLIENTS - len(worst)))


def _drawn_sites(summary: Summary) -> Indices:
    unused = np.isin(summary.stages, ("unused", "forbidden"))
    return np.union1d(np.flatnonzero(~unused), _sample(np.flatnonzero(unused), MOST_UNUSED_SITES))


def _landmarks(summary: Summary, clients: Indices) -> list[int]:
    """The most populous clients. Without a base map, their names say where the reader is."""
    places = summary.problem.clients
    if places.population is None or places.names == places.ids:
        return []
    return [int(at) for at in np.argsort(-places.population[clients], kind="stable")[:LANDMARKS]]


def _beyond(summary: Summary) -> Mask:
    """Which clients have no stage-I site within the radius."""
    lengths = summary.nearest_now[1] / summary.problem.clients.radii
    return lengths > ceiling(summary.result.reach)


def _offered(summary: Summary, client_at: Indices) -> list[ScenarioPlan]:
    """The scenarios in the picker: all, or a range from the cheapest to the dearest."""
    scenarios = summary.scenarios
    # With one scenario of everyone and nothing to open in it, a picker would change nothing.
    same = len(scenarios) == 1 and len(scenarios[0].scenario.clients) == len(
        summary.problem.clients
    )
    same &= summary.problem.plain and not summary.problem.backdrop.footprints
    if summary.plan.outliers is not None or (same and not len(scenarios[0].opened)):
        return []
    journeys = sum(int((client_at[each.scenario.clients] >= 0).sum()) for each in scenarios)
    most = min(MOST_SCENARIOS, len(scenarios) * MOST_JOURNEYS // max(1, journeys))
    if len(scenarios) <= most:
        return list(scenarios)
    by_cost = np.argsort([each.cost for each in scenarios], kind="stable")
    spaced = by_cost[np.linspace(0, len(scenarios) - 1, most).round().astype(int)]
    return [scenarios[index] for index in np.sort(spaced)]


def _overview(summary: Summary) -> str:
    total, beyond = len(summary.problem.clients), int(_beyond(summary).sum())
    everyone = wording.count(total, "client")
    reached = f"{total - beyond:,} of {everyone}" if beyond else "every client"
    if summary.plan.outliers is not None:
        penalties = " A penalty is paid for each of the others." if beyond else ""
        return f"The open sites reach {reached}.{penalties}"
    text = f"The sites open from the start reach {reached}."
    if not len(summary.plan.stage1):
        text = "No site is open from the start."
    if later := summary.stages.count("later"):
        text += f" Once an event has come, {wording.count(later, 'more site')} may open."
    return text


def _scenario(
    summary: Summary, each: ScenarioPlan, client_at: Indices, site_at: Indices
) -> dict[str, Any]:
    trips, affected = summary.assignments[each], client_at[each.scenario.clients]
    drawn, down = affected[trips.rows] >= 0, site_at[each.scenario.outages]
    out = trips.left_out & (affected >= 0)
    loads, capacity = {}, summary.problem.standard.capacity
    if capacity is not None:
        taken, opened = summary.loads(each), np.append(summary.plan.stage1, each.opened)
        loads = {int(site_at[s]): _rounded(np.array([taken[s], capacity[s]])) for s in opened}
    return {
        "name": each.scenario.name,
        "summary": _summary(summary, each),
        "discarded": each.discarded,
        "opened": site_at[each.opened].tolist(),
        "clients": affected[trips.rows][drawn].tolist(),
        "sites": site_at[trips.sites[drawn]].tolist(),
        "distances": _rounded(trips.distances[drawn]),
        "leftOut": affected[out].tolist(),
        "leftOutDistances": _rounded(trips.nearest[out]),
        "down": down[down >= 0].tolist(),
        "loads": loads,
    }


def _summary(summary: Summary, each: ScenarioPlan) -> str:
    size, chance = len(each.scenario.clients), each.scenario.probability
    text = f"{wording.count(size, 'client')} to serve"
    text += f", with a chance of {share(chance)}." if len(summary.scenarios) > 1 else "."
    if each.discarded:
        return f"{text} The plan gives up on this draw as too dear, and opens nothing."
    if len(each.opened):
        more = wording.count(len(each.opened), "more site")
        text += f" Open {more}, for {amount(each.cost)}."
    else:
        text += " Nothing more needs to open."
    problem, trips = summary.problem, summary.assignments[each]
    if len(trips.rows):
        (origin,) = names(
            problem.clients, each.scenario.clients[trips.rows[[trips.distances.argmax()]]]
        )
        journey = distance(trips.distances.max(), problem.distances.unit)
        text += f" The longest journey is {journey}, from {origin}."
    if out := int(trips.left_out.sum()):
        text += f" {share(summary.served(each))} of the {demand_name(problem)} is served, with "
        text += f"{wording.count(out, 'client')} left out, wholly or in part."
    if down := len(each.scenario.outages):
        ours = int(np.isin(summary.plan.stage1, each.scenario.outages).sum())
        text += f" Down: {wording.count(down, 'site')}, {ours:,} of them open from the start."
    return text


def _thinned(summary: Summary, clients: int, scenarios: int) -> str:
    parts, all_clients = [], len(summary.problem.clients)
    if clients < all_clients:
        parts.append(
            f"This draws {clients:,} of the {all_clients:,} clients: "
            "those served worst, and a random sample."
        )
    if 0 < scenarios < len(summary.scenarios):
        noun = event(summary.result.promise is not None)
        parts.append(
            f"The list offers {scenarios:,} of the {len(summary.scenarios):,} {noun}s, "
            "from the cheapest to the dearest."
        )
    return " ".join([*parts, "All figures count them all."]) if parts else ""
