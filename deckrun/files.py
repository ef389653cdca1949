"""Writes files so that a reader sees the old one or the whole new one."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    if path.exists() and (not path.is_file() or str(path).startswith("/dev/")):
        # A device or a pipe cannot be replaced, and must not be.
        with path.open("ab") as device:
            device.writelines(chunks)
        return
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".deckrun-{os.urandom(6).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            with suppress(FileNotFoundError):
                temporary.chmod(target.stat().st_mode & 0o777)
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as problem:
        raise OSError(problem.errno, problem.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
