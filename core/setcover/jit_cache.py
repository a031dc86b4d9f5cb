"""Numba's cache on disk, made harmless: whatever is wrong with it, the function is compiled again.

Numba has no setting for this. Its own cache raises on a file that it cannot read or write, and
runs damaged machine code unchecked.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

F = TypeVar("F", bound=Callable[..., Any])


def cached(compiled: F) -> F:
    """Put over `numba.njit`, in place of its `cache=True`."""
    dispatcher: Any = compiled
    # Numba raises if no folder can be written. Each process then compiles for itself.
    with suppress(Exception):
        dispatcher._cache = _Cache(dispatcher.py_func)
    return compiled


def _inlined(function: Callable[..., Any]) -> list[bytes]:
    """A digest of each other file that its module imports compiled code from."""
    files = {
        each.py_func.__code__.co_filename
        for each in function.__globals__.values()
        if isinstance(each, Dispatcher)
    }
    return list(map(_digest, sorted(files - {function.__code__.co_filename})))


def _digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name, stamp = f"{self._impl.filename_base}.checked", self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, name, (stamp, *_inlined(function)))

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            # With an empty index, what is compiled next is saved over the damaged files.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each data file has a checksum, and says what it was compiled from and for.

    The index is written first. If the data then cannot be, the index names a file that an earlier
    version of the source may have left.
    """

    def save(self, key: object, data: object) -> None:
        content = dumps(((self._version, self._source_stamp, key), data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        if (entry := super().load(key)) is None:
            return None
        checksum, content = entry
        if hashlib.sha256(content).digest() != checksum:
            return None
        origin, data = pickle.loads(content)
        return data if origin == (self._version, self._source_stamp, key) else None
