"""One message for a damaged file, whichever library finds that it is."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from stagecover.core.errors import InputError, StagecoverError


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """None of them has an error of its own for every such fault, and their warnings say little."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl|pyogrio|geopandas|shapely")
            yield
    except (StagecoverError, Warning, MemoryError):
        raise
    except Exception as error:
        cause = re.sub(rf"{re.escape(tempfile.gettempdir())}\S*", "it", str(error))
        raise InputError(
            f"{name} is damaged, or is not {kind} ({cause}): save it again, or as CSV"
        ) from error
