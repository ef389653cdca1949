"""Creates the temporary files of atomic writes, and removes those that a killed process left behind.

A writer holds a lock on its file. The system gives the lock up however the writer ends, so a file without one is
abandoned. Where there are no such locks, nothing is cleared away.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl

_NAME = ".deckrun-{}.tmp"
_DIGITS = 12


@contextmanager
def temporary_file(folder: Path) -> Iterator[BinaryIO]:
    """Yield a new file, which may be closed and renamed. If it is still there at the end, it is removed."""
    while True:
        path = folder / _NAME.format(os.urandom(_DIGITS // 2).hex())
        with ExitStack() as stack:
            stack.callback(path.unlink, missing_ok=True)
            file = stack.enter_context(path.open("xb"))
            if sys.platform != "win32":
                stack.callback(os.close, holder := os.dup(file.fileno()))  # which keeps the lock until the renaming
                with suppress(OSError):
                    fcntl.flock(holder, fcntl.LOCK_EX)
            if path.exists():  # or another process has taken it for abandoned, just before it was locked
                yield file
                return


def remove_abandoned(folder: Path) -> None:
    """Remove from a folder each temporary file that no process has locked."""
    if sys.platform == "win32":
        return
    for path in folder.glob(_NAME.format("[0-9a-f]" * _DIGITS)):
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    path.unlink()
