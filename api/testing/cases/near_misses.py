"""Near misses: cases in which a distance that was exactly the radius is a hair longer.

A solver that is lax about the radius gives the same plan as before. If that plan reached exactly
its factor, it now passes it.
"""

from collections.abc import Sequence
from typing import Final

from stagecover.testing.brute_force import mask
from stagecover.testing.cases.model import Case, lengthened
from stagecover.testing.planted import oracle_for

HAIRS: Final = (1e-4, 0.01)
"""By how much a site moves, as a share of the radius."""


def moved_out(case: Case, sites: Sequence[int], hair: float) -> Case:
    """The case with each of these sites in turn a hair farther off, unless no plan is then left."""
    extra = hair * case.radius * min(case.radii or [1])
    before, after = oracle_for(case), oracle_for(lengthened(case, sites, extra))
    balls = [
        (each, before.balls(each, case.radius), after.balls(each, case.radius))
        for each in case.scenarios
    ]

    everything = mask(range(len(case.costs)))

    def solvable(moved: int) -> bool:
        return all(
            before.serves(each, [a & ~moved | b for a, b in zip(old, new, strict=True)], everything)
            for each, old, new in balls
        )

    chosen: list[int] = []
    for site in sites:
        if solvable(mask([*chosen, site])):
            chosen.append(site)
    return lengthened(case, chosen, extra)
