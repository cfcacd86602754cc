"""Running one function on many items: here, in worker processes, or on a Dask cluster."""

import logging
import os
import pickle
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, as_completed
from contextlib import suppress
from functools import cached_property, lru_cache
from queue import Empty, SimpleQueue
from typing import Any, Self

from .errors import AnalysisError, InputError

ATTEMPTS = 3  # losses of a worker in a row, with nothing finished between them
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A new process under glibc gives each large temporary array back, and pays to fault it in again.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
IDLE_SECONDS = 60
CONNECT_SECONDS = 10
POLL_SECONDS, LONGEST_POLL_SECONDS = 1.0, 15.0  # a large result needs time to arrive
WAIT_VARIABLE, WORKER_WAIT_SECONDS = "BLADERISK_WORKER_WAIT_S", 60


class Workers:
    """Applies `function` to items. What a lost worker held is done again by another.

    `scheduler` is the address of a Dask scheduler, or a `distributed.Client`.
    """

    def __init__(self, function: Callable[[Any], Any], workers: int = 1, scheduler: Any = None) -> None:
        if isinstance(workers, bool) or not isinstance(workers, int) or workers < 1:
            raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
        self._function, self._count = function, workers
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._owns_client:
            self._client.close()

    def map(self, items: Sequence[Any]) -> list[Any]:
        results = dict(self.as_finished(items))
        return [results[position] for position in range(len(items))]

    def as_finished(self, items: Sequence[Any]) -> Generator[tuple[int, Any], None, None]:
        """Each item's position and result, in any order."""
        if self._client is not None:
            yield from self._on_cluster(items)
        elif self._count > 1:
            yield from self._in_processes(items)
        else:
            yield from enumerate(map(self._function, items))

    @cached_property
    def _packed(self) -> bytes:
        import cloudpickle

        try:
            return cloudpickle.dumps(self._function)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"the function cannot be sent to workers ({error}); let it open its own files and "
                "connections, or use one worker"
            ) from error

    def _in_processes(self, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from loky import get_reusable_executor
        from loky.process_executor import TerminatedWorkerError

        waiting, losses = dict(enumerate(items)), 0
        while waiting:
            pool = get_reusable_executor(self._count, timeout=IDLE_SECONDS, env=ONE_THREAD | KEEP_MEMORY)
            futures: dict[Any, int] = {}
            try:
                for position, item in waiting.items():
                    futures[pool.submit(_run, self._packed, item)] = position
                for future in as_completed(futures):
                    yield futures[future], future.result()
                    del waiting[futures[future]]
                    losses = 0
            except TerminatedWorkerError as error:
                losses += 1
                if losses == ATTEMPTS:
                    raise _crash() from error
            finally:
                for future in futures:
                    future.cancel()

    def _on_cluster(self, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        import distributed

        futures = {
            self._client.submit(_run, self._packed, _Opaque(item), pure=False): position
            for position, item in enumerate(items)
        }
        try:
            finished: SimpleQueue[Any] = SimpleQueue()
            for future in futures:
                future.add_done_callback(finished.put)
            for _ in futures:
                future = self._while_workers_live(finished.get)
                # A finished result is lost with its worker. An error is not, and may be a TimeoutError.
                is_error = future.status == "error"
                yield (
                    futures[future],
                    future.result() if is_error else self._while_workers_live(future.result),
                )
        except distributed.KilledWorker as error:
            raise _crash() from error
        except CancelledError as error:
            raise _cluster_lost("cancelled the work, or has closed") from error
        finally:
            for future in futures:
                future.release()

    def _while_workers_live(self, fetch: Callable[..., Any]) -> Any:
        """Dask itself waits for ever for a worker."""
        limit, last_seen, is_told = _worker_wait_s(), time.monotonic(), False
        timeout = POLL_SECONDS
        while True:
            with suppress(Empty, TimeoutError):
                return fetch(timeout=timeout)
            if self._has_workers():
                last_seen, timeout = time.monotonic(), min(2 * timeout, LONGEST_POLL_SECONDS)
            elif time.monotonic() - last_seen > limit:
                raise _cluster_lost(f"has had no worker for {limit:g} s ({WAIT_VARIABLE} sets that time)")
            elif not is_told:
                logging.getLogger("bladerisk").warning("No Dask worker is left; waiting %g s for one.", limit)
                is_told = True

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except (OSError, RuntimeError):  # the scheduler has gone too
            return False


class _Opaque:
    """Keeps Dask from reading the tuples, lists and dicts of an item as a task graph."""

    def __init__(self, item: Any) -> None:
        self.item = item


def _crash() -> AnalysisError:
    return AnalysisError(
        "the function keeps crashing its worker, or runs out of memory; try it with one worker"
    )


def _cluster_lost(how: str) -> AnalysisError:
    return AnalysisError(
        f"the Dask cluster {how}; start its workers and run again, or leave out the scheduler"
    )


def _worker_wait_s() -> float:
    try:
        return float(os.environ.get(WAIT_VARIABLE) or WORKER_WAIT_SECONDS)
    except ValueError:
        raise InputError(f"{WAIT_VARIABLE} must be a number of seconds") from None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install it with: pip install 'bladerisk[dask]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}' ({error}); check the address") from None


@lru_cache(maxsize=16)
def _unpacked(packed: bytes) -> Callable[[Any], Any]:
    return pickle.loads(packed)


def _run(packed: bytes, item: Any) -> Any:
    return _unpacked(packed)(item.item if isinstance(item, _Opaque) else item)
