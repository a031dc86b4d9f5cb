"""The columns of each table, and the other headers that people give them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Final

from stagecover.io.tables.numbers import CURRENCY_CODES
from stagecover.io.units import UNITS

_AREA: Final = "fips fipscode countyfips geoid"
_CLIENT: Final = f"clientid customer customerid demandid demandpoint {_AREA}"
_SITE: Final = "siteid facility facilityid candidate candidateid"
_SCENARIO: Final = "scenarioid scenarioname event eventid"
_STORM: Final = f"{_SCENARIO} scenarioi scenarion | storm stormid | stormname"
_LENGTH: Final = (
    "dist traveldistance time traveltime duration cost totalcost aggcost "
    "km kilometers kilometres meters metres mi miles minutes seconds hours"
)


def _keys(stems: str) -> str:
    """The headers that end each of `stems` with a word for an id, such as IN_FID or start_vid."""
    return " ".join(s + end for s in stems.split() for end in ("id", "oid", "fid", "vid", "index"))


_START: Final = _keys("origin orig from source src start input in incident demand")
_END: Final = _keys("destination dest dst to target end near facility hub")
_POINT: Final = {
    "lat": "latitude intptlat",
    "lon": "longitude lng long intptlon intptlong",
    "x": "easting xcoord xcoordinate coordx pointx",
    "y": "northing ycoord ycoordinate coordy pointy",
    "geometry": "geom thegeom wkt wktgeom geomwkt wktgeometry geometrywkt wkbgeometry stastext",
}

_CHANCE: Final = {"probability": "prob p probabilit", "weight": "", "cost_factor": "costfacto"}
_SHAPE: Final = {**_POINT, "radius": ""}

TABLES: Final[Mapping[str, Mapping[str, str]]] = {
    "clients": {
        "id": f"client {_CLIENT}",
        "name": "clientname label",
        **_POINT,
        "node": "nodeid",
        "population": "pop",
        "radius": "",
        "penalty": "",
    },
    "sites": {
        "id": f"site {_SITE} {_AREA}",
        "name": "sitename facilityname label facility site",
        **_POINT,
        "node": "nodeid",
        "cost": "fixedcost openingcost stage1cost",
        "recourse_cost": "recourse stage2cost recoursec",
        "existing": "exists isexisting alreadyopen",
    },
    "scenarios": {
        "scenario": _SCENARIO,
        "client": f"clients id {_CLIENT}",
        **_CHANCE,
    },
    "scenario_costs": {"scenario": _SCENARIO, "site": f"id {_SITE}", "cost": "recoursecost price"},
    "footprints": {
        "scenario": _STORM,
        **_SHAPE,
        **_CHANCE,
    },
    "outages": {"scenario": _STORM, "site": f"sites id {_SITE}", **_SHAPE},
    "stage1": {"site": f"sites id {_SITE} {_AREA}", "open": "opennow selected chosen"},
    "distances": {
        "client": f"{_CLIENT} origin originid from fromid source inputid | {_START} "
        "| originname fromname clientname orig src start var1 item1 level0",
        "site": f"{_SITE} destination destinationid dest to toid target targetid | {_END} "
        "| destinationname toname sitename facilityname hubname destinatio dst end "
        "var2 item2 level1 variable",
        "distance": f"length {_LENGTH}",
    },
    "network": {
        "from": "source u tail start origin fromnode fromid node1 "
        "fromnodeid startnode sourcenode fnode anode fromjunction fjnctid refinid",
        "to": "target v head end destination tonode toid node2 "
        "tonodeid endnode targetnode tnode bnode tojunction tjnctid nrefinid",
        "length": f"distance weight {_LENGTH}",
        "reverse_length": "reversecost reverseco rcost",
        "oneway": "isoneway dirtravel traveldirection",
    },
}
"""For each table its columns, each with other headers for it as `split_header` spells them.

Those after a bar count only where there is none from before it. Some are cut short, as a shapefile
keeps ten letters of a header.
"""

FOLDER_TABLES: Final = tuple(table for table in TABLES if table != "stage1")
"""Those that a folder gives by their names. A plan of one's own counts only where it is asked."""

UNIT_WORDS: Final = frozenset({*UNITS, *CURRENCY_CODES, "deg", "degrees", "dd"})
_BRACKETS: Final = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """Its letters and digits, and apart from them a unit or remark: "Dist. (km)" is dist and km."""
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    remark = _BRACKETS.search(text)
    words = re.findall(r"[^\W_]+", text[: remark.start()] if remark else text)
    if remark:
        return "".join(words), remark[1].strip()
    if len(words) > 1 and words[-1] in UNIT_WORDS:
        return "".join(word for word in words[:-1] if word != "in"), words[-1]
    return "".join(words), ""


def header_unit(header: str) -> str | None:
    key, tag = split_header(header)
    return UNITS.get(tag) or UNITS.get(key)


def assign(
    table: str, headers: Sequence[str], taken: Mapping[str, list[int]]
) -> dict[str, list[int]]:
    """For each column of `table` that is there, the headers with the best claim to it.

    Its own name comes first, then that with a unit, and then its other names.
    """
    found = dict(taken)
    parts = [split_header(header) for header in headers]
    for tier in range(5):
        for role, others in TABLES[table].items():
            own = role.replace("_", "")
            if role in found or tier >= len(tiers := [own, own, *others.split("|")]):
                continue
            keys = tiers[tier].split()
            used = {at for claims in found.values() for at in claims}
            claims = [
                at
                for at, (key, tag) in enumerate(parts)
                if key in keys and at not in used and not (tag and tier == 0)
            ]
            if claims:
                found[role] = claims
    return found
