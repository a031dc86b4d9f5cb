"""A whole problem as plain JSON, and back. `docs/plan-format.md` describes the fields."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

import numpy as np
from attrs import asdict, evolve

from stagecover.core import Floats, OutlierProblem, Problem, Scenario, TwoStageProblem
from stagecover.core.arrays import offsets
from stagecover.core.distances import Balls, Coordinates, Distances, Network, Table
from stagecover.core.model.backdrop import Backdrop
from stagecover.core.model.constraints import (
    Constraint,
    GraphicMatroid,
    Knapsack,
    LaminarMatroid,
    Matroid,
    PartitionMatroid,
    TransversalMatroid,
    UniformMatroid,
)
from stagecover.core.model.places import Chosen, Clients, Places, Sites
from stagecover.core.model.standard import Standard
from stagecover.core.service.statement import choice_facts
from stagecover.io.packing import pack, unpack

CLIENT_ARRAYS: Final = ("lat_lon", "xy", "radius", "penalty", "population")
SITE_ARRAYS: Final = ("lat_lon", "xy", "cost", "recourse_cost", "existing")
OUTLINES: Final = ("footprints", "outages")
NETWORK_NODES: Final = ("tails", "heads", "client_nodes", "site_nodes")

LOST_FUNCTION: Final = (
    "A matroid given as a Python function is not saved. Stage I obeyed it when the plan was "
    "made; pass it again to solve this problem anew."
)


def dump_problem(problem: Problem) -> dict[str, Any]:
    """Everything but the paths of the input files, and a matroid that is a user's own function."""
    stated = [each for each in problem.constraints if not isinstance(each, Matroid)]
    lost = [LOST_FUNCTION] if len(stated) < len(problem.constraints) else []
    saved = {
        "kind": problem.kind,
        "clients": _dump_places(problem.clients, CLIENT_ARRAYS),
        "sites": _dump_places(problem.sites, SITE_ARRAYS),
        "distances": _dump_distances(problem.distances),
        "constraints": [_dump_constraint(each) for each in stated],
        "notes": [*problem.notes, *lost],
    }
    if choices := choice_facts(problem):
        saved["choices"] = choices
    if backdrop := _dump_backdrop(problem.backdrop):
        saved["backdrop"] = backdrop
    if has_standard(problem):
        saved["standard"] = asdict(problem.standard, value_serializer=_plain_array)
    if problem.scenarios:
        saved["scenarios"] = [dump_scenario(scenario) for scenario in problem.scenarios]
    return saved


def load_problem(saved: Mapping[str, Any]) -> Problem:
    """The inverse of `dump_problem`. The models validate it as they would any input."""
    clients = Clients(**_place_fields(saved["clients"], CLIENT_ARRAYS))
    sites = Sites(**_place_fields(saved["sites"], SITE_ARRAYS))
    if choices := saved.get("choices"):
        required, forbidden = (Chosen(sites.locate(choices[key])) for key in ("require", "forbid"))
        own = None if choices["stage1"] is None else Chosen(sites.locate(choices["stage1"]))
        sites = evolve(sites, own_plan=own, required=required, forbidden=forbidden)
    region = clients, sites, _load_distances(saved["distances"], len(sites))
    shared: dict[str, Any] = {
        "constraints": [_load_constraint(each) for each in saved["constraints"]],
        "notes": tuple(map(str, saved["notes"])),
        "backdrop": _load_backdrop(saved.get("backdrop", {})),
    }
    if saved["kind"] == OutlierProblem.kind:
        return OutlierProblem(*region, **shared)
    scenarios = [load_scenario(each) for each in saved["scenarios"]]
    fields = dict(saved.get("standard", {}))
    if fields.get("capacity") is not None:
        fields["capacity"] = [np.inf if each is None else each for each in fields["capacity"]]
    return TwoStageProblem(*region, scenarios, standard=Standard(**fields), **shared)


def _dump_backdrop(backdrop: Backdrop) -> dict[str, Any]:
    saved = {} if backdrop.nodes is None else {"nodes": pack(backdrop.nodes.ravel(), "<f8")}
    for kind in OUTLINES:
        if outlines := getattr(backdrop, kind):
            saved[kind] = {name: pack(each.ravel(), "<f8") for name, each in outlines.items()}
    return saved


def _load_backdrop(saved: Mapping[str, Any]) -> Backdrop:
    def points(packed: dict[str, Any]) -> Floats:
        return unpack(packed, "<f8").reshape(-1, 2)

    outlines = {k: {name: points(v) for name, v in saved.get(k, {}).items()} for k in OUTLINES}
    return Backdrop(nodes=points(saved["nodes"]) if "nodes" in saved else None, **outlines)


def has_standard(problem: Problem, *more: Scenario) -> bool:
    """Whether it holds anything that a reader of format 1 would pass over, and so misread."""
    beyond = any(each.demand or len(each.outages) for each in (*problem.scenarios, *more))
    return beyond or not problem.plain or problem.standard.demand_column is not None


def _plain_array(owner: object, field: object, value: Any) -> Any:
    """Strict JSON has no infinity, so a capacity with no limit is null."""
    if not isinstance(value, np.ndarray):
        return value
    return [None if np.isinf(each) else each for each in value.tolist()]


def _dump_places(places: Places, arrays: tuple[str, ...]) -> dict[str, Any]:
    values = {name: getattr(places, name) for name in arrays}
    return {
        "ids": list(places.ids),
        "names": list(places.names),
        "decimal": places.decimal,
        "columns": {header: list(cells) for header, cells in places.columns.items()},
        **{name: None if array is None else array.tolist() for name, array in values.items()},
        **({"unlocated": list(places.unlocated)} if places.unlocated else {}),
    }


def _place_fields(saved: Mapping[str, Any], arrays: tuple[str, ...]) -> dict[str, Any]:
    fields = {name: saved[name] for name in ("ids", "names", "columns", "decimal", *arrays)}
    return {**fields, "unlocated": saved.get("unlocated", ())}


def dump_scenario(scenario: Scenario) -> dict[str, Any]:
    return {
        "name": scenario.name,
        "clients": scenario.clients.tolist(),
        "probability": scenario.probability,
        "cost_factor": scenario.cost_factor,
        "costs": [[int(site), float(cost)] for site, cost in scenario.costs.items()],
        **(
            {"demand": [[int(c), float(d)] for c, d in scenario.demand.items()]}
            if scenario.demand
            else {}
        ),
        **({"outages": scenario.outages.tolist()} if len(scenario.outages) else {}),
    }


def load_scenario(saved: Mapping[str, Any]) -> Scenario:
    costs = {int(site): float(cost) for site, cost in saved["costs"]}
    demand = {int(client): float(amount) for client, amount in saved.get("demand", ())}
    numbers = saved["probability"], saved["cost_factor"], costs
    return Scenario(
        saved["name"], saved["clients"], *numbers, demand=demand, outages=saved.get("outages", ())
    )


def _dump_distances(distances: Distances) -> dict[str, Any]:
    if isinstance(distances, Coordinates):
        return {
            "type": "coordinates",
            "unit": distances.planar_unit,
            "geographic": distances.geographic,
            "clients": distances.clients.tolist(),
            "sites": distances.sites.tolist(),
        }
    if isinstance(distances, Network):
        return {
            "type": "network",
            "unit": distances.unit,
            "directed": distances.directed,
            "node_count": int(distances.node_count),
            "lengths": pack(distances.lengths, "<f8"),
            **{name: pack(getattr(distances, name), "<i4") for name in NETWORK_NODES},
        }
    # Any other source of distances, a user's own too, is saved as the pairs that it gives.
    everyone = np.arange(distances.shape[0])
    pairs = distances.within(np.full(len(everyone), np.inf), everyone)
    return {
        "type": "table",
        "unit": distances.unit,
        "sizes": pack(pairs.sizes, "<i4"),
        "sites": pack(pairs.sites, "<i4"),
        "lengths": pack(pairs.distances, "<f8"),
    }


def _load_distances(saved: Mapping[str, Any], site_count: int) -> Distances:
    if saved["type"] == "coordinates":
        return Coordinates(saved["clients"], saved["sites"], saved["geographic"], saved["unit"])
    lengths = unpack(saved["lengths"], "<f8")
    if saved["type"] == "network":
        return Network(
            node_count=saved["node_count"],
            lengths=lengths,
            directed=saved["directed"],
            unit=saved["unit"],
            **{name: unpack(saved[name], "<i4") for name in NETWORK_NODES},
        )
    sizes, sites = unpack(saved["sizes"], "<i4"), unpack(saved["sites"], "<i4")
    consistent = sizes.min(initial=0) == 0 and sizes.sum() == len(sites) == len(lengths)
    if not consistent or ((sites < 0) | (sites >= site_count)).any():
        raise ValueError("the parts of the distance table do not match")
    return Table(Balls(offsets(sizes), sites, lengths, site_count), saved["unit"])


def _dump_constraint(constraint: Constraint) -> dict[str, Any]:
    match constraint:
        case UniformMatroid(cap):
            return {"type": "uniform", "cap": cap}
        case PartitionMatroid(kinds, cap):
            return {"type": "partition", "kinds": _plain(kinds, str), "cap": _plain(cap, int)}
        case LaminarMatroid(caps):
            return {"type": "laminar", "caps": [[sorted(ids), cap] for ids, cap in caps]}
        case Knapsack(weights, limit, name):
            row = _plain(weights, float)
            return {"type": "knapsack", "weights": row, "limit": limit, "name": name}
        case GraphicMatroid(graph):
            number = {node: index for index, node in enumerate(graph)}
            every: Iterable[tuple[Any, Any, Any]] = graph.edges(data="site")
            named = (edge for edge in every if edge[2] is not None)
            edges = [[number[tail], number[head], str(site)] for tail, head, site in named]
            return {"type": "graphic", "edges": edges}
        case TransversalMatroid(graph):
            edges = [[str(tail), str(head)] for tail, head in graph.edges()]
            return {"type": "transversal", "nodes": list(map(str, graph)), "edges": edges}
    raise TypeError(f"{constraint!r} has no saved form")


def _plain(value: Any, kind: type) -> Any:
    """A column's name, one value or a mapping of values, in JSON's own types."""
    if isinstance(value, Mapping):
        return {str(key): kind(each) for key, each in value.items()}
    return value if isinstance(value, str) else kind(value)


def _load_constraint(saved: Mapping[str, Any]) -> Constraint:
    match saved["type"]:
        case "uniform":
            return UniformMatroid(saved["cap"])
        case "partition":
            return PartitionMatroid(saved["kinds"], saved["cap"])
        case "laminar":
            return LaminarMatroid(saved["caps"])
        case "knapsack":
            return Knapsack(saved["weights"], saved["limit"], saved["name"])
        case "graphic" | "transversal":
            return _load_graph_matroid(saved)
    raise ValueError(f"a constraint has the unknown type {saved['type']!r}")


def _load_graph_matroid(saved: Mapping[str, Any]) -> Constraint:
    import networkx as nx

    graph: nx.MultiGraph[Any] = nx.MultiGraph()
    if saved["type"] == "graphic":
        graph.add_edges_from((tail, head, {"site": site}) for tail, head, site in saved["edges"])
        return GraphicMatroid(graph)
    graph.add_nodes_from(saved["nodes"])
    graph.add_edges_from((tail, head) for tail, head in saved["edges"])
    return TransversalMatroid(graph)
