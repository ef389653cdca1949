"""Precautions around calls into native solvers."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from deckrun.basics.clock import Deadline

Result = TypeVar("Result")
_STANDARD_OUTPUT = 1
_SECONDS_OF_GRACE = 20.0
_lock = threading.Lock()
_saved_outputs: list[int] = []


def interruptible(call: Callable[[], Result], stop: Callable[[], None], deadline: Deadline) -> Result:
    """Python sees a signal only between bytecodes, so this thread waits while another makes the call.

    Raises TimeoutError if the solver, told to stop, does not: its presolve may not listen.
    """
    results: list[Result] = []
    failures: list[BaseException] = []

    def work() -> None:
        try:
            results.append(call())
        except BaseException as failure:
            failures.append(failure)

    worker, patience = threading.Thread(target=work, daemon=True), math.inf
    try:
        worker.start()
        while worker.is_alive():
            if deadline.has_passed:
                stop()
                if time.monotonic() > (patience := min(patience, time.monotonic() + _SECONDS_OF_GRACE)):
                    raise TimeoutError
            worker.join(0.05)
    except BaseException:
        stop()
        raise
    if failures:
        raise failures[0]
    return results[0]


@contextmanager
def native_output_dropped() -> Iterator[None]:
    """A search sometimes writes to the C library's standard output, which would corrupt a printout or the JSON."""
    with _lock, open(os.devnull, "wb") as nowhere:
        _saved_outputs.append(os.dup(_saved_outputs[0] if _saved_outputs else _STANDARD_OUTPUT))
        os.dup2(nowhere.fileno(), _STANDARD_OUTPUT)
    try:
        yield
    finally:
        with _lock:
            saved = _saved_outputs.pop()
            if not _saved_outputs:
                _flush_c_library()
                os.dup2(saved, _STANDARD_OUTPUT)
            os.close(saved)


def _flush_c_library() -> None:
    import ctypes

    ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
