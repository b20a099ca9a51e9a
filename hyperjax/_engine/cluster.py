"""Run work on Dask workers, in order and with bounded submission."""

import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from .._support.diagnostics import import_extra

CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 4  # enough that one slow task at the head of the queue does not idle the others
_LOOPBACK = "127.0.0.1"

Item = TypeVar("Item")


def map_ordered(
    client: Any, work: Callable[[Item], Any], items: Iterable[Item], on_killed: Callable[[Item], Any] | None = None
) -> Generator[Any, None, None]:
    """Yield ``work(item)`` for each item. Dask runs a task again if its worker dies.

    ``on_killed`` gives the result for an item that killed every worker that tried it.
    """
    from distributed import KilledWorker

    queue: deque[tuple[Item, Any]] = deque()

    def collect() -> Any:
        item, future = queue.popleft()
        try:
            return future.result()
        except KilledWorker:
            if on_killed is None:
                raise
            return on_killed(item)
        finally:
            future.release()

    try:
        limit = 0
        for count, item in enumerate(items):
            with _connection():
                if count % 16 == 0:  # workers may join or leave
                    limit = _TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
                # As bytes, the item's many small arrays are not searched for Dask's own objects.
                queue.append((item, client.submit(_call, pickle.dumps((work, item), protocol=5), pure=False)))
                ready = [collect() for _ in range(len(queue) - limit + 1)]
            yield from map(_unwrapped, ready)
        while queue:
            with _connection():
                result = collect()
            yield _unwrapped(result)
    finally:
        for _, future in queue:
            future.release()


class _Raised(NamedTuple):
    """A task's own ``OSError``. Dask raises that type for a lost connection, so it travels as a result."""

    error: OSError


def _call(payload: bytes) -> Any:
    work, item = pickle.loads(payload)
    try:
        return work(item)
    except OSError as error:
        return _Raised(error)


def _unwrapped(result: Any) -> Any:
    if isinstance(result, _Raised):
        raise result.error
    return result


@contextmanager
def _connection() -> Iterator[None]:
    from concurrent.futures import CancelledError

    from distributed.client import ClosedClientError

    try:
        yield
    except (CancelledError, ClosedClientError, OSError) as error:
        reason = getattr(error, "reason", None) or error
        raise ConnectionError(f"the Dask scheduler was lost, or cancelled the work: {reason}") from error


@contextmanager
def connect(workers: int | None, address: str | None) -> Iterator[Any]:
    """A client of the scheduler at ``address``, or of a new cluster of ``workers`` processes on loopback."""
    distributed = import_extra("distributed", "dask", "Running on workers")
    import logging  # slow to import, and most runs have no workers

    for name in ("distributed", "distributed.client"):  # Dask gives the second a level of its own
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if address is None:
        with ExitStack() as union:
            with _interrupts_held():
                cluster = union.enter_context(_local_cluster(distributed, workers, logging.CRITICAL))
                client = union.enter_context(distributed.Client(cluster))
            # Dask serves metrics over HTTP even when it has no dashboard.
            client.run_on_scheduler(_stop_http)
            client.register_plugin(_no_http_plugin(distributed))
            yield client
        return
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Threads and processes that start in here never see Ctrl-C, so that this one can close them in order."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _local_cluster(distributed: Any, workers: int | None, log_level: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        memory_limit=0,  # the engine has its own guard; Dask's would kill a worker halfway through a block
        silence_logs=log_level,
        env={"XLA_PYTHON_CLIENT_PREALLOCATE": "false"},
    )


def _stop_http(dask_scheduler: Any) -> None:
    dask_scheduler.http_server.stop()


def _no_http_plugin(distributed: Any) -> Any:
    class NoHttp(distributed.WorkerPlugin):
        def setup(self, worker: Any) -> None:
            worker.http_server.stop()

    return NoHttp()
