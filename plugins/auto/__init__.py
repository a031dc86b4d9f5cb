"""The record of `auto`."""

import math

from stagecover.core import Guarantee, StrategyCount
from stagecover.registry import Plugin, hookimpl


def _log_strategies(clients: int, sites: int) -> float:
    """Stage I with one of under 32 settings for the recourse, or a strategy of the fallback."""
    own, rounding = (sites + 5) * math.log(2), math.lgamma(clients + 2)
    return max(own, rounding) + math.log1p(math.exp(-abs(own - rounding)))


@hookimpl
def stagecover_plugins() -> list[Plugin]:
    guarantee = Guarantee(
        accepts={
            "client-radii",
            "matroid",
            "knapsack",
            "max-share",
            "cover",
            "capacity",
            "outages",
            "tail",
        },
        psi=StrategyCount("2^(m+5) + (n+1)!", _log_strategies),
        inherits=True,
        source="Weak duality for the set cover at each radius, and the best factor that applies",
    )
    return [
        Plugin(
            api=1,
            name="auto",
            kind="general",
            summary="Near-optimal plans with a proven gap, at any size",
            factory=f"{__name__}.solver:Auto",
            guarantee=guarantee,
            priority=100,
        )
    ]
