"""Runs jobs on the workers of a Dask scheduler. A job travels as bytes, so no file system is shared."""

import logging
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from deckrun.diagnostics import UsageError
from deckrun.spool.packet import Ending
from deckrun.spool.workers import Attempt, Limits, run_isolated
from deckrun.version import __version__

_SECONDS_TO_CONNECT = 15
_SECONDS_WITHOUT_WORKERS = 600
_SECONDS_BETWEEN_COUNTS = 1.0


class ClusterWorkers:
    def __init__(self, address: str, most: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError(
                '--cluster needs the extra `cluster`: run pip install ".[cluster]" in the checkout'
            ) from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (ValueError, TypeError) as problem:
            raise UsageError(
                f"--cluster takes an address such as tcp://host:8786, not `{address}`: {problem}"
            ) from None
        except (OSError, RuntimeError) as problem:
            raise OSError(0, f"cannot reach the Dask scheduler: {problem}") from None
        self._most = most
        self._threads = 0
        self._counted_at = -_SECONDS_BETWEEN_COUNTS
        self._staffed_at = time.monotonic()

    def capacity(self) -> int:
        now = time.monotonic()
        if now - self._counted_at >= _SECONDS_BETWEEN_COUNTS:
            try:
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
            except Exception as problem:  # Dask has no one class for a lost connection
                raise OSError(0, f"the Dask scheduler is lost: {problem}") from None
        if self._threads:
            self._staffed_at = now
        elif now - self._staffed_at > _SECONDS_WITHOUT_WORKERS:
            raise OSError(0, f"the Dask scheduler has had no worker for {_SECONDS_WITHOUT_WORKERS} seconds")
        return min(self._threads, self._most or self._threads)

    def start(self, packet: bytes, limits: Limits) -> Attempt:
        ending: Future[Ending] = Future()
        task = self._client.submit(on_worker, __version__, packet, limits.seconds, limits.megabytes, pure=False)
        task.add_done_callback(lambda done: _hand_over(done, ending))
        return Attempt(ending, task.cancel)

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=5)


def on_worker(version: str, packet: bytes, seconds: float | None, megabytes: int | None) -> list[bytes]:
    from distributed import get_worker

    if version != __version__:
        raise OSError(0, f"it has deckrun {__version__}, and the drain has {version}")
    worker = get_worker()
    key = worker.get_current_task()

    def is_aborted() -> bool:
        # Dask cannot stop a task that runs; it only marks it, when it is cancelled or its client is gone.
        return getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"

    return run_isolated(packet, Limits(seconds, megabytes), is_aborted).frames()


def _hand_over(task: Any, ending: Future[Ending]) -> None:
    from distributed import KilledWorker

    try:
        ending.set_result(Ending.from_frames(task.result()))
    except (KilledWorker, CancelledError):
        ending.set_result(Ending("interrupted", "its Dask worker was lost"))
    except Exception as problem:
        ending.set_exception(OSError(0, f"a Dask worker cannot run jobs: {problem}"))
