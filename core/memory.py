"""How much memory this process may still take, so that a step is refused before it starts."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Final

import psutil

from stagecover.core.errors import REMEDY, InputError, TooLarge
from stagecover.core.run import checkpoint, governing_run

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


def reserve(count: float, noun: str, size: float, seconds: float = 0.0, remedy: str = "") -> None:
    """Raise `TooLarge` unless `count` things fit, at `size` bytes and `seconds` each."""
    what = f"some {float(f'{count:.2g}'):,.0f} {noun}"
    run, size = governing_run(), count * size
    if size > NEGLIGIBLE and size > (left := room(run.memory_limit if run else None)):
        raise TooLarge(
            f"{what} would take about {in_words(size)} of memory, and {in_words(left)} is left. "
            + (remedy or f"{REMEDY}, or raise --memory-limit")
        )
    checkpoint(count * seconds, what)


def to_bytes(limit: object) -> float:
    """From text such as "500MB" or "2 GiB", or from a number of gigabytes."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(?:([kmgt])(i?)b?|(b))?", str(limit).strip().lower())
    if found is None or not float(found[1]):
        raise InputError(f"the memory limit is {limit!r}. Write it as in 500MB or 2GB")
    amount, prefix, binary, plain = found.groups()
    if not (prefix or plain) and float(amount) * 1e9 > 2 * psutil.virtual_memory().total:
        raise InputError(f"the memory limit {amount} needs a unit, as in {amount}MB")
    power = 0 if plain else "kmgt".index(prefix or "g") + 1
    return float(amount) * math.pow(1024 if binary else 1000, power)


def in_words(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
