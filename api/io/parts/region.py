"""Assembly of clients, sites and distances from a distance table, a network or coordinates."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np
from attrs import evolve, frozen

from stagecover.core.arrays import Floats
from stagecover.core.distances import Coordinates, Distances, Network, Table
from stagecover.core.errors import InputError
from stagecover.io.formats.crs import looks_like_degrees
from stagecover.io.formats.graphs import Graph
from stagecover.io.parts.distance_table import read_travel
from stagecover.io.parts.places import Listed, from_ids, read_listed, with_coordinates
from stagecover.io.parts.plausibility import check_agreement, warn_of_degrees
from stagecover.io.parts.points import Points, common, missing
from stagecover.io.parts.roads import Roads, read_roads
from stagecover.io.parts.snapping import Attached, attach, connect
from stagecover.io.tables import Sheet, listing, quote, warn


@frozen(eq=False)
class Region:
    clients: Listed
    sites: Listed
    distances: Distances
    nodes: Floats | None = None
    """Where the nodes of a network are, for the map."""


def read_places(sheets: Mapping[str, Sheet], located: bool) -> dict[str, Listed]:
    places = {table: read_listed(sheet, located) for table, sheet in sheets.items()}
    if len(places) == 2:
        for own, other in permutations(list(places)):
            # Small numbers in a column of points are on a plane if the other table is.
            points, theirs = places[own].points, places[other].points
            if points.guessed and theirs.lat_lon is None and theirs.xy is not None:
                places[own] = evolve(places[own], points=points.on_plane())
        check_agreement(places["clients"].points, places["sites"].points)
    for sheet in sheets.values():
        sheet.warn_of_misspellings()
    return places


def _unit(stated: str | None, own: str | None, origin: str) -> str | None:
    if stated and own and stated != own:
        raise InputError(
            f"--unit is {stated}, but the distances from {origin} are in {own}. The flag states a "
            "unit where the data has none; a radius can have its own, as in --radius 30mi"
        )
    return stated or own


def _clients_as_sites(clients: Listed) -> Listed:
    clients.sheet.dialect.notes.append("There is no table of sites, so every client is a site.")
    sheet = evolve(clients.sheet, table="sites")
    sheet.warn_of_misspellings()
    return evolve(clients, sheet=sheet)


def by_table(
    sheet: Sheet, places: Mapping[str, Listed], unit: str | None, directed: bool
) -> Region:
    travel = read_travel(sheet, places.get("clients"), places.get("sites"), directed)
    table = Table(travel.pairs, _unit(unit, travel.unit, sheet.name))
    return Region(travel.clients, travel.sites, table)


def by_network(
    graph: Graph, places: Mapping[str, Listed], unit: str | None, directed: bool | None
) -> Region:
    roads, edges = read_roads(graph, unit, directed), graph.edges
    if "clients" in places:
        starts = attach(places["clients"], roads, "client")
    else:
        edges.dialect.notes.append("There is no table of clients, so every node is a client.")
        if graph.nodes is not None:
            nodes = read_listed(graph.nodes, located=False)
        else:
            nodes = from_ids(list(roads.nodes.ids), "clients", edges.name, edges.dialect)
        starts = Attached(nodes, "client", np.arange(len(nodes.ids)))
    if "sites" in places:
        ends = attach(places["sites"], roads, "site")
        sites = ends.listed
    else:
        ends, sites = starts, _clients_as_sites(starts.listed)
    connect(starts, ends, roads)
    network = Network(
        node_count=len(roads.nodes.ids),
        tails=roads.tails,
        heads=roads.heads,
        lengths=roads.lengths,
        client_nodes=starts.nodes,
        site_nodes=ends.nodes,
        directed=roads.directed,
        unit=_unit(unit, roads.unit, edges.name),
    )
    return Region(starts.listed, sites, network, _node_points(roads, starts, ends))


def _node_points(roads: Roads, *sides: Attached) -> Floats | None:
    """In the coordinates that the map will have. An edge list has only those of its places."""
    for kind in ("lat_lon", "xy"):
        places = [getattr(side.listed.points, kind) for side in sides]
        if all(each is not None and not missing(each).any() for each in places):
            if (stated := getattr(roads.points, kind, None)) is not None:
                return np.asarray(stated)
            nodes = np.full((len(roads.nodes.ids), 2), np.nan)
            for side, points in zip(sides, places, strict=True):
                nodes[side.nodes] = points
            return nodes
    return None


def by_coordinates(places: Mapping[str, Listed], unit: str | None) -> Region:
    clients = places["clients"]
    sites = places.get("sites") or _clients_as_sites(clients)
    if (shared := common(clients.points, sites.points)) is None:
        raise _no_coordinates(clients, sites)
    starts, ends, geographic = shared
    clients, sites = with_coordinates(clients, starts), with_coordinates(sites, ends)
    ends = ends[~missing(ends)]
    if geographic:
        _unit(unit, "km", "latitude and longitude")
        _report_guess(clients.points, sites.points)
        return Region(clients, sites, Coordinates(starts, ends, geographic))
    warn_of_degrees(clients.points, sites.points)
    units = {each.points.field(axis).unit for each in places.values() for axis in "xy"}
    if len(named := sorted(filter(None, units))) > 1:
        raise InputError(f"x and y must all be in one unit, but their headers say {listing(named)}")
    unit = _unit(unit, min(named, default=None), "x and y")
    return Region(clients, sites, Coordinates(starts, ends, geographic, unit))


def _report_guess(*tables: Points) -> None:
    """Points that name no coordinate system are in degrees if they can be."""
    if not (guessed := [each for each in tables if each.guessed]):
        return
    sheet, header = guessed[0].sheet, guessed[0].field("x").headers[0]
    fact = f"points in {quote(header)} are read as longitude and latitude"
    flag = f"--column {quote(f'x={header}')} reads them on a flat plane"
    lat_lon = np.vstack([each.lat_lon for each in tables if each.lat_lon is not None])
    if len(guessed) == len(tables) and not looks_like_degrees(lat_lon):
        warn(f"{sheet.name}: the {fact}, though they name no coordinate system. {flag}")
    else:
        sheet.dialect.notes.append(f"The {fact}.")


def _no_coordinates(clients: Listed, sites: Listed) -> InputError:
    for listed in (clients, sites):
        if listed.points.lat_lon is None and listed.points.xy is None:
            sheet = listed.sheet
            return InputError(
                f"{sheet.name} has no columns lat and lon, or x and y; its headers are "
                f"{listing(sheet.headers)}. Name them with --column lat=HEADER --column "
                "lon=HEADER, or give --distances or --network"
            )
    curved, flat = (clients, sites) if clients.points.lat_lon is not None else (sites, clients)
    table = flat.sheet.table
    if flat.points.geometry is not None:
        return InputError(
            f"{curved.sheet.name} has lat and lon, but the points of {flat.sheet.name} look "
            "projected. Name their system, as in SRID=32618;POINT (x y), or convert them"
        )
    return InputError(
        f"{curved.sheet.name} has lat and lon, but {flat.sheet.name} has x and y. If those are "
        f"degrees, pass --column {table}.lon=x --column {table}.lat=y; if they are projected, "
        "convert one of the tables"
    )
