"""A job's input: the bytes of a deck or an MPS file, and the way to the data files that it names."""

import os
import stat
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from deckrun.basics.diagnostics import Fault, UsageError
from deckrun.basics.settings import Settings


@dataclass(frozen=True)
class Source:
    """Data files come from `folder`, or, for a queued job, only from `files`."""

    name: str
    content: bytes
    folder: Path | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def job_name(self) -> str:
        file_name = Path(os.fsencode(self.name).decode(errors="replace")).name
        return Path(file_name.removesuffix(".gz")).stem

    def data_file(self, name: str, settings: Settings) -> bytes:
        limit = settings.max_deck_bytes
        if name in self.files:
            return self.files[name]
        if self.folder is None:
            raise UsageError(f"cannot read {name}: it was not submitted with the deck")
        try:
            path = self.folder / name
            _require_allowed(path, name, settings.data_folders)
            # A pipe or a device would block a drain for ever.
            if not stat.S_ISREG(path.stat().st_mode):
                raise UsageError(f"cannot read {name}: it is not an ordinary file")
            content = _read_at_most(path, limit)
        except (OSError, ValueError) as problem:
            reason = getattr(problem, "strerror", None) or problem
            raise UsageError(f"cannot read {name}: {reason}; the name is taken relative to the deck") from None
        if len(content) > limit:
            raise UsageError(f"{name} is larger than the limit max_deck_bytes = {limit}")
        return content

    def unpacked_file(self, name: str, settings: Settings) -> bytes:
        try:
            return unpacked(self.data_file(name, settings), settings.max_deck_bytes, "file")
        except Fault as fault:
            raise UsageError(f"{name}: {fault.message}") from None


def read_source(path: Path, limit: int) -> Source:
    try:
        return Source(str(path), _read_at_most(path, limit), path.absolute().parent)
    except OSError as problem:
        raise UsageError(f"cannot read {path}: {problem.strerror}") from None


def unpacked(content: bytes, limit: int, what: str = "deck") -> bytes:
    """The content without its gzip wrapping, if it has one. Raises Fault past the limit."""
    if content.startswith(b"\x1f\x8b") and len(content) <= limit:
        import gzip
        import io

        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as problem:
            raise Fault(0, f"the gzip file is damaged: {problem}") from None
    if len(content) > limit:
        raise Fault(0, f"the {what} is larger than the limit max_deck_bytes = {limit}")
    return content


def _require_allowed(path: Path, name: str, folders: str | None) -> None:
    """Links are followed first, and nothing is said of whether a file outside exists."""
    allowed = [os.path.realpath(os.path.expanduser(each)) for each in (folders or "").split(os.pathsep) if each]
    if folders is not None and not any(map(Path(os.path.realpath(path)).is_relative_to, allowed)):
        raise UsageError(f"cannot read {name}: it lies outside the folders of the setting data_folders")


def _read_at_most(path: Path, limit: int) -> bytes:
    """One byte more than the limit is enough to refuse a file."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        return file.read(min(limit, size or limit) + 1)
