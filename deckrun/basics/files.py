"""Writes files so that a reader sees the old one or the whole new one."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.temporaries import remove_abandoned, temporary_file

# /dev/stdout may lead to a file. Other folders under /dev, such as /dev/shm, hold ordinary files.
_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"))


class UniqueNames:
    """Turns users' text into names of files or worksheets, which lead nowhere else and differ in more than case."""

    def __init__(self, longest: int = 60) -> None:
        self._longest = longest
        self._counts: dict[str, int] = {}

    def reserve(self, name: str) -> None:
        """Keep a name from being handed out."""
        self._counts[name.casefold()] = 1

    def take(self, text: str) -> str:
        """Return a safe name for a text, numbered if it is taken."""
        name = stem = safe_name(text, self._longest)
        while name.casefold() in self._counts:
            self._counts[stem.casefold()] += 1
            suffix = f"-{self._counts[stem.casefold()]}"
            name = _cut(stem, self._longest - len(suffix)) + suffix
        self.reserve(name)
        return name


def safe_name(text: str, longest: int = 60) -> str:
    """Return a text as a name that any file system and any workbook takes."""
    name = "".join(each if each.isprintable() and each not in '/\\:*?"<>|[]' else "_" for each in _cut(text, longest))
    name = re.sub(r"^[.\s'-]|[.\s']$", "_", name) or "_"
    return f"{name}_" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d|history", name, re.IGNORECASE) else name


def _cut(text: str, longest: int) -> str:
    """Spreadsheets count an emoji as two characters."""
    return text.encode("utf-16-le", "replace")[: 2 * longest].decode("utf-16-le", "ignore")


def expanded_path(text: str, folder: Path) -> Path:
    """Return a path with `~` and `$NAME` expanded. An unknown name stays only if such a file is there."""

    def value(match: re.Match[str]) -> str:
        if (name := match[1] or match[2]) not in os.environ and not os.path.lexists(folder / text):
            raise UsageError(f"`{text}` names the variable {name}, which is not set; set it, or write the path out")
        return os.environ.get(name, match[0])

    return folder / os.path.expanduser(re.sub(r"\$([A-Za-z_]\w*)|\$\{(\w+)\}", value, text))


def is_device(path: Path) -> bool:
    """Return whether a path is a device or a pipe, which must not be replaced."""
    if not path.is_file():
        return path.exists()
    return any(path.parent.resolve() == folder.resolve() for folder in _DEVICE_FOLDERS)


def write_atomically(
    path: Path, chunks: Iterable[bytes], is_one_of_many: bool = False, mode: int | None = None
) -> None:
    """Write a file with the permissions of the one that it replaces, or else with `mode`.

    To make it durable and to clear its folder of abandoned files takes milliseconds. That is too long for each of
    thousands of files, and so is left out for one of many.
    """
    if is_device(path):
        with path.open("ab") as device:
            device.writelines(chunks)
        return
    target = Path(os.path.realpath(path))
    try:
        if not is_one_of_many:
            remove_abandoned(target.parent)
        with temporary_file(target.parent) as file:
            with suppress(FileNotFoundError):
                os.chmod(file.name, target.stat().st_mode & 0o777 if mode is None else mode)
            file.writelines(chunks)
            file.flush()
            if not is_one_of_many:
                os.fsync(file.fileno())
            file.close()
            os.replace(file.name, target)
    except OSError as problem:
        raise OSError(problem.errno, problem.strerror, str(path)) from None
