"""How hot loops are compiled: cached on disk, and free of the GIL so that threads run at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from stagecover.core.run import Run
from stagecover.core.setcover.jit_cache import cached

F = TypeVar("F", bound=Callable[..., Any])

# A kernel allocates nothing, so it needs no reference counts. Without them it compiles faster,
# and a call between kernels costs no atomic operation for each array that it passes.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """A loop that Python calls. It works in arrays that the caller provides."""
    return cached(cast(F, numba.njit(**_OPTIONS)(function)))


def part(function: F) -> F:
    """A piece of a kernel. The cache notices a change to it if the kernel's module imports it."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


@contextmanager
def compiling(run: Run) -> Iterator[None]:
    """Around a first call of some kernels: stop the clock, and say so if they are not cached."""
    announced = False

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            nonlocal announced
            if not announced:
                announced = True
                run.report("compiling the solver, once for this installation")

        def on_end(self, _: object) -> None:
            pass

    with run.off_the_clock(), event.install_listener("numba:compile", Announcer()):
        yield
