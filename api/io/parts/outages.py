"""The table of outages: the sites that serve nobody in each scenario."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from stagecover.core.arrays import grouped
from stagecover.core.model.scenarios import Scenario
from stagecover.core.wording import count
from stagecover.io.formats.sources import Source, read_table
from stagecover.io.parts.areas import held_by, keep_outlines
from stagecover.io.parts.footprints import means_areas
from stagecover.io.tables import Dialect, Known, read_ids, warn
from stagecover.io.tables.sheet import NoRows


def with_outages(
    scenarios: Sequence[Scenario],
    source: Source,
    sites: Known,
    dialect: Dialect,
    event: bool = False,
) -> list[Scenario]:
    """`source` is a table of sites or of areas, or the site ids for each scenario's name.

    Where there is only one scenario, the table need not name it. For one `event`, the table may
    be that of many scenarios, of which the event is one.
    """
    if isinstance(source, Mapping) and not source.keys() & {"site", "radius", "features"}:
        pairs: Any = source.items()
        source = [
            (name, site) for name, ids in pairs for site in ([ids] if isinstance(ids, str) else ids)
        ]
    try:
        sheet = read_table(source, "outages", dialect)
    except NoRows:
        return list(scenarios)
    names = [each.name for each in scenarios]
    held = held_by(sheet, sites) if means_areas(sheet, sites) else None
    rows = np.arange(len(sheet)) if held is None else held.rows
    down = sites.match(sheet.need("site"), optional=True) if held is None else held.places
    owners = np.zeros(len(sheet), np.intp)
    if len(scenarios) > 1 or sheet.has("scenario"):
        codes, given = read_ids(field := sheet.need("scenario"))
        if event and names[0] in given:
            down = np.where(codes[rows] == given.index(names[0]), down, -1)
        elif not (event and names == ["event"] and len(given) == 1):
            owners[:] = Known("scenario", names, "the scenarios").match(field)
    if held is not None:
        keep_outlines(sheet, held, owners, names)
        if not len(rows):
            warn(f"{sheet.name}, {sheet.place(0)}: this area holds no site, and nor does any other")
    found = [
        evolve(each, outages=np.append(each.outages, shut))
        for each, shut in zip(scenarios, grouped(owners[rows], down, len(names)), strict=True)
    ]
    total, hit = sum(len(s.outages) for s in found), sum(len(s.outages) > 0 for s in found)
    sheet.note(
        f"Read {count(total, 'outage')} in {count(hit, 'scenario')}, where those sites serve "
        "nobody. --no-outages plans without them."
    )
    return found
