"""How much memory this process may still take, so that a step is refused before it starts."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Final

import psutil

from stagecover.core.errors import TooLarge
from stagecover.core.run import governing_run

SHARE: Final = 0.85
"""Of what is free, the part that may be taken."""
NEGLIGIBLE: Final = 8e6
"""Fewer bytes than this are taken without asking the system, which would take longer."""
_CONTAINER: Final = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)
"""For both versions of Linux's control groups: the limit, and where to read what is in use."""


def room(limit: float | None) -> float:
    """The bytes left under `limit`, which is on the whole process, and under the system's own."""
    process = psutil.Process()
    used = process.memory_info()
    free = min(psutil.virtual_memory().available, _container_room())
    if hasattr(psutil, "RLIMIT_AS") and (most := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        free = min(free, most - used.vms)
    return max(0.0, min(SHARE * free, math.inf if limit is None else limit - used.rss))


def _container_room() -> float:
    for limit, statistics, in_use in _CONTAINER:
        with suppress(OSError, ValueError, KeyError):
            words = Path("/sys/fs/cgroup", statistics).read_text().split()
            used = dict(zip(words[::2], words[1::2], strict=True))[in_use]
            return int(Path("/sys/fs/cgroup", limit).read_text()) - int(used)
    return math.inf


def reserve(size: float, what: str) -> None:
    """Raise `TooLarge` unless `size` more bytes fit. `what` names the step, with its size."""
    run = governing_run()
    if size > NEGLIGIBLE and size > (left := room(run.memory_limit if run else None)):
        raise TooLarge(
            f"{what} would take about {in_words(size)} of memory, and {in_words(left)} is left. "
            "The solver auto needs far less; or use fewer sites, or raise --memory-limit"
        )


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
