"""Scenarios that come as areas: the clients inside a scenario's footprint are affected."""

import numpy as np
from attrs import evolve

from stagecover.core import Indices, InputError
from stagecover.core.wording import count
from stagecover.io.parts.areas import has_areas, held_by, keep_outlines
from stagecover.io.tables import Known, Sheet, quote, read_ids, split_header, warn


def means_areas(sheet: Sheet, known: Known) -> bool:
    """For a table that may list places or give areas. Features often have ids of their own."""
    claims = sheet.roles.get(known.noun, [])
    bare = [at for at in claims if split_header(sheet.headers[at])[0] == "id"]
    if claims != bare or known.noun in sheet.chosen or not has_areas(sheet):
        return False
    if not bare or sheet.table == "outages":
        return True
    if listed := known.holds_most(read_ids(sheet.peek(bare[0], known.noun))[1]):
        warn(
            f"{sheet.name} is read as a list of clients, by its column "
            f"{quote(sheet.headers[bare[0]])}. For the clients inside its areas, give it as "
            "--footprints"
        )
    return not listed


def as_footprints(sheet: Sheet) -> Sheet:
    sheet.dialect.tables.pop(sheet.table, None)
    return evolve(sheet, table="footprints").register()


def affected(
    sheet: Sheet, clients: Known, codes: Indices, names: list[str], replay: bool
) -> tuple[Indices, Indices]:
    """Pairs of a scenario and a client. `codes` has each row's scenario, which may have several.

    In a `replay` of a plan, a storm that misses everyone is good news. To plan for none but such
    storms is a mistake.
    """
    held = held_by(sheet, clients)
    sheet.usage.layout = "each an area whose clients need service"
    keep_outlines(sheet, held, codes, names)
    calm = np.flatnonzero(np.bincount(codes[held.rows], minlength=len(names))[codes] == 0)
    if len(calm):
        fact = (
            f"{sheet.name}, {sheet.place(int(calm[0]))}: the footprint of "
            f"{quote(names[codes[calm[0]]])} holds no client"
        )
        if not len(held.rows) and not replay:
            raise InputError(
                f"{fact}{', and nor does any other' * (len(names) > 1)}. Check that longitude and "
                "latitude are not swapped, and that it is in the same region and units"
            )
        total = count(len(np.unique(codes[calm])), "scenario")
        warn(f"{fact} ({total} in all). It counts as a scenario in which nobody needs service")
    return codes[held.rows], held.places
