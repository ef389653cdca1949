"""Writes files so that a reader sees the old one or the whole new one."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

# /dev/stdout may lead to a file. Other folders under /dev, such as /dev/shm, hold ordinary files.
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"))


def is_device(path: Path) -> bool:
    """A device or a pipe cannot be replaced, and must not be."""
    if not path.is_file():
        return path.exists()
    return any(path.parent.resolve() == folder.resolve() for folder in _DEVICE_FOLDERS)


def write_atomically(path: Path, chunks: Iterable[bytes]) -> None:
    if is_device(path):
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
