"""Carries out a command line, and gives its return code."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from deckrun.basics.address_space import fit_into_address_space, report_native_exits_under_a_limit
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.memory import as_memory_error
from deckrun.basics.return_codes import BY_SIGNAL, SYSTEM_FAILURE, USAGE
from deckrun.cli.arguments import parser
from deckrun.cli.console import complain


def main(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command, and return its code."""
    if "_ARGCOMPLETE" in os.environ:  # a shell asks what may follow
        from argcomplete import autocomplete

        autocomplete(parser(), always_complete_options=False)
    options = parser().parse_args(arguments)
    try:
        with as_memory_error():
            # A command loads only what it needs, so that a small job starts quickly.
            command = getattr(import_module(f"deckrun.cli.{options.module}"), options.command)
            return int(command(options))
    except UsageError as problem:
        complain(f"error: {problem}")
        return USAGE
    except OSError as problem:
        complain(f"error: {f'{problem.filename}: ' if problem.filename else ''}{problem.strerror or problem}")
    except MemoryError:
        complain("error: out of memory")
    except Exception as problem:
        if os.environ.get("DECKRUN_DEBUG"):
            raise
        complain(f"internal error: {problem!r}; set DECKRUN_DEBUG=1 to see where")
    return SYSTEM_FAILURE


def script() -> NoReturn:
    """Be the `deckrun` program: prepare the process, carry out its command, and end it."""
    # Nothing here gains from threads in BLAS; starting them costs time, and forking after that is unsafe.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("UNICODE_VERSION", None)  # by which Rich would measure the text of a printout
    gc.set_threshold(100_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, _interrupt)
    fit_into_address_space()
    report_native_exits_under_a_limit()
    try:
        code = main()
    except KeyboardInterrupt as interruption:
        complain("interrupted")
        code = BY_SIGNAL + (interruption.args[0] if interruption.args else signal.SIGINT)
    except SystemExit as ending:  # from argparse
        code = int(ending.code or 0)
    except Exception:  # under DECKRUN_DEBUG
        sys.excepthook(*sys.exc_info())
        code = SYSTEM_FAILURE
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError, ValueError):  # the last, where a library has closed it
            stream.flush()
    # Without the interpreter's teardown: it is slow, and would wait for a solver that cannot be interrupted.
    os._exit(code)


def _interrupt(number: int, _: object) -> None:
    raise KeyboardInterrupt(number)
