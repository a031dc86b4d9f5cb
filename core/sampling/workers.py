"""Executors for chunks of draws: this process, or a Dask cluster. Results come back in order."""

import logging
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, Final, Protocol, TypeVar

from attrs import frozen

from stagecover.core.errors import InputError, StagecoverError
from stagecover.core.extras import optional
from stagecover.core.run import Run
from stagecover.core.sampling.draws import Check, Chunk

T = TypeVar("T")

CONNECT_SECONDS: Final = 10
POLL_SECONDS: Final = 0.2
CHUNKS_PER_THREAD: Final = 4
"""How far submission runs ahead of the answers, which is what keeps memory flat."""


class Workers(Protocol):
    def map(
        self, task: Callable[[Chunk, Check], T], chunks: Iterable[Chunk], run: Run
    ) -> Iterator[T]: ...


class InProcess:
    def map(
        self, task: Callable[[Chunk, Check], T], chunks: Iterable[Chunk], run: Run
    ) -> Iterator[T]:
        return (task(chunk, run.check) for chunk in chunks)


@frozen
class Cluster:
    client: Any

    def map(
        self, task: Callable[[Chunk, Check], T], chunks: Iterable[Chunk], run: Run
    ) -> Iterator[T]:
        try:
            yield from self._results(_pack(task), chunks, run)
        except Exception as error:
            if isinstance(error, StagecoverError) or not self._is_lost(error):
                raise
            raise StagecoverError(
                "the connection to the Dask scheduler was lost. Check that it is running, and run "
                "the command again, or without --scheduler to work in this process"
            ) from error

    def _is_lost(self, error: Exception) -> bool:
        """Dask shows a lost scheduler by a closed client, a cancelled future or a closed socket."""
        reason = str(getattr(error, "reason", ""))
        return (
            self.client.status != "running" or "scheduler" in reason or isinstance(error, OSError)
        )

    def _results(self, task: bytes, chunks: Iterable[Chunk], run: Run) -> Iterator[Any]:
        # Submitted and not scattered: the scheduler can then make it again when a worker dies.
        packed = self.client.submit(bytes, task, pure=False)
        futures = (self.client.submit(_perform, packed, chunk, pure=False) for chunk in chunks)
        ahead = CHUNKS_PER_THREAD * max(4, sum(self.client.nthreads().values()))
        waiting = deque(islice(futures, ahead))
        try:
            while waiting:
                answer = self._wait(waiting[0], run)
                waiting.popleft()
                waiting.extend(islice(futures, 1))
                yield answer
        finally:
            if waiting and self.client.status == "running":
                with suppress(OSError):
                    self.client.cancel(list(waiting))

    def _wait(self, future: Any, run: Run) -> Any:
        while True:
            run.check()
            try:
                return future.result(timeout=POLL_SECONDS)
            except TimeoutError:
                if not self.client.nthreads():
                    run.report("waiting for the Dask cluster to get a worker")
            except StagecoverError:
                raise
            except Exception as error:
                if future.status != "error" and self._is_lost(error):
                    raise
                raise StagecoverError(
                    f"the Dask cluster could not run a chunk: {type(error).__name__}: {error}. "
                    "Its workers need stagecover and whatever the sampler imports"
                ) from error


def _pack(task: object) -> bytes:
    """The task, with the code of the user's own files, which the workers may not have."""
    import cloudpickle  # type: ignore[import-untyped]

    for name, module in list(sys.modules.items()):
        if name.startswith("stagecover_file_"):
            cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(f"the sampler or the solver cannot be sent to Dask: {error}") from error


_held = threading.local()


def _perform(packed: bytes, chunk: Chunk) -> Any:
    """On a worker. Each thread unpacks its own copy, so a sampler need not be thread-safe."""
    if getattr(_held, "packed", None) != packed:
        _held.task, _held.packed = pickle.loads(packed), packed
    return _held.task(chunk, lambda: None)


@contextmanager
def workers_at(scheduler: Any) -> Iterator[Workers]:
    """For None, this process. For an address, a connection that ends with the block."""
    if scheduler is None:
        yield InProcess()
    elif isinstance(scheduler, str):
        with _without_logged_tracebacks(), _connect(scheduler) as client:
            yield Cluster(client)
    elif hasattr(scheduler, "nthreads"):
        yield Cluster(scheduler)
    else:
        raise InputError(f"the scheduler is an address or a Dask Client, not {scheduler!r}")


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """A client that loses its scheduler logs a traceback, beside the error that it raises."""
    log = logging.getLogger("distributed.client")

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    log.addFilter(is_plain)
    try:
        yield
    finally:
        log.removeFilter(is_plain)


def _connect(address: str) -> Any:
    distributed = optional("distributed", "dask", "--scheduler")
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answered at {address}: {error}") from error
