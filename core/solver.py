"""A plugin's algorithm together with its name and promise, so that core can hold it to them."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from attrs import frozen

from stagecover.core.errors import REMEDY, PluginError, StagecoverError, TooLarge
from stagecover.core.guarantee import Guarantee

_LIBRARIES: Final = sys.stdlib_module_names | {
    *("attr", "networkx", "numba", "numpy", "pandas", "pluggy", "pulp", "scipy", "stagecover")
}


def explain(error: BaseException) -> str:
    """An error, with the last line of its author's own code that it passed through."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        module = str(frame.f_globals.get("__name__"))
        if module.partition(".")[0] not in _LIBRARIES or module.startswith("stagecover.plugins."):
            place = f"{Path(frame.f_code.co_filename).name}, line {line}"
            return f"{type(error).__name__}: {error} ({place})"
    return f"{type(error).__name__}: {error}"


@contextmanager
def blame(name: str) -> Iterator[None]:
    """Turn whatever a plugin raises by mistake into an error that names it."""
    try:
        yield
    except StagecoverError:
        raise
    except MemoryError as error:
        raise TooLarge(f"{name} ran out of memory. {REMEDY}, or free some memory") from error
    except (Exception, SystemExit) as error:
        raise PluginError(f"the plugin {name!r} raised {explain(error)}") from error


@frozen
class Solver:
    """A plugin's algorithm, ready to run. The registry builds it, perhaps from several plugins.

    Attributes
    ----------
    name : str
    guarantee : Guarantee
        What the plugins promise together.
    algorithm
        The object that the plugin's factory made.
    """

    name: str
    guarantee: Guarantee
    algorithm: Any
    """It implements some of the protocols in `core.protocols`."""
    chain: tuple[str, ...]
    """The plugins that it is made of, outermost first. A saved plan rebuilds it from these."""
    lifted: float | None = None
    """What a reduction reaches when the solver inside it declares no factor, and so keeps to 1."""

    @property
    def stretch(self) -> float:
        """How many times the radius asked for a plan may reach."""
        return self.guarantee.factor or self.lifted or 1.0

    def fault(self, what: str, promise: str | None = None) -> PluginError:
        error = PluginError(f"the plugin {self.name!r} {what}, so its plan was rejected")
        error.promise = promise
        return error
