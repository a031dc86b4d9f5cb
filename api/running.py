"""The limits of one call, checked, with signals turned into a request to stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import TypedDict, Unpack

from stagecover import signals
from stagecover.core import InputError, Progress, Run
from stagecover.core.memory import to_bytes
from stagecover.core.model.scenarios import check_amount


class Limits(TypedDict, total=False):
    """The keyword arguments that every solving function takes."""

    time_limit: float | None
    """Seconds. By default `auto` takes 60 and the other solvers have no limit."""
    work_limit: int | None
    """Steps of `auto`. With no time limit beside it, a seed then always gives the same plan."""
    memory_limit: float | str | None
    """For the whole process, as in "2GB". By default, most of what is free."""
    gap: float
    """Stop once value / bound − 1 is at most this."""
    seed: int
    threads: int | None
    backend: str
    """The name of a PuLP solver."""
    progress: Callable[[Progress], None] | None


@contextmanager
def running(**limits: Unpack[Limits]) -> Iterator[Run]:
    """A run that Ctrl-C, SIGTERM or SIGHUP asks to stop. A second Ctrl-C interrupts as usual."""
    if unknown := sorted(limits.keys() - Limits.__optional_keys__):
        known = ", ".join(Limits.__annotations__)
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}; the limits are {known}")
    for name in ("work_limit", "seed", "threads"):
        if not isinstance(value := limits.get(name), Integral | None):
            raise InputError(f"{name} is {value!r}, but must be a whole number")
    if (size := limits.get("memory_limit")) is not None:
        limits["memory_limit"] = to_bytes(size)
    run = Run(**{name: value for name, value in limits.items() if value is not None})  # type: ignore[arg-type]
    check_amount("the time limit", run.time_limit or 0)
    check_amount("the work limit", run.work_limit or 0)
    check_amount("the gap", run.gap)
    check_amount("the seed", run.seed)
    if run.threads < 1:
        raise InputError(f"the number of threads is {run.threads}, but must be at least 1")
    if run.backend != "HiGHS":
        from stagecover.core.lp.pulp_adapter import find_backend

        run.backend = find_backend(run.backend)
    with signals.stopping() as run.stop:
        yield run
