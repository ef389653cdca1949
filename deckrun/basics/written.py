"""Keeps records of the files that deckrun writes, which tell them from those that a user has made or edited."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.files import is_device, write_atomically
from deckrun.basics.temporaries import remove_abandoned

Files = Iterable[tuple[str, Iterable[bytes]]]  # each with its path within a folder
_RECORD = ".deckrun-written"


def digest_of(chunks: Iterable[bytes]) -> str:
    """Return the digest of some bytes."""
    digest = _new_digest()
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()


def digest_of_file(path: Path) -> str | None:
    """Return the digest of a plain file, or None for anything else."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return digest_of(iter(lambda: file.read(1 << 20), b""))


class Output:
    """Guards a single file that deckrun writes. Its record is in the user's state folder, not beside it."""

    def __init__(self, path: Path) -> None:
        self._path, self._real = path, Path(os.path.realpath(path))
        state = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))
        self._record = state / "deckrun" / "written" / digest_of([os.fsencode(self._real)])

    @property
    def is_foreign(self) -> bool:
        """Return whether the place holds something that deckrun has no record of."""
        return self._holds_something() and not self._digests()

    def require_unedited(self) -> None:
        """Raise UsageError if deckrun wrote the file and it has changed since."""
        if self._holds_something() and (digests := self._digests()) and digest_of_file(self._real) not in digests:
            raise _edited(self._path)

    def write(self, chunks: Iterable[bytes]) -> None:
        """Write the file, unless it was edited while the job ran."""
        self.require_unedited()
        write_atomically(self._path, chunks if is_device(self._path) else _noted(chunks, self._note))

    def _holds_something(self) -> bool:
        return not is_device(self._path) and self._real.is_file() and self._real.stat().st_size > 0

    def _digests(self) -> list[str]:
        with suppress(OSError):
            return self._record.read_text().split()
        return []

    def _note(self, digest: str) -> None:
        # The digest before stays too, in case the new file never takes its place. A service may have no home.
        with suppress(OSError):
            self._record.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._record.write_text(" ".join([*self._digests()[-1:], digest]))


class ResultFolder:
    """Guards a folder of tables. Its record lies in it, so that any user anywhere can clear the last run away."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._digests = folder, dict[str, set[str]]()
        with suppress(FileNotFoundError):
            for line in (folder / _RECORD).read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # the last line of a run that was killed
                    name, digest = json.loads(line)
                    if (folder / name).parent.resolve().is_relative_to(folder.resolve()):
                        self._digests.setdefault(name, set()).add(digest)

    def earlier_files(self) -> list[Path]:
        """Return the files of the last run. Raises UsageError if one of them has changed since."""
        names = [name for name in self._digests if os.path.lexists(self._folder / name)]
        for name in names:
            if digest_of_file(self._folder / name) not in self._digests[name]:
                raise _edited(self._folder / name)
        return [self._folder / name for name in names]

    def require_free(self, name: str) -> None:
        """Raise UsageError if a file of the user's has that path within the folder."""
        if name not in self._digests and os.path.lexists(path := self._folder / name):
            raise not_ours(path)

    def replace(self, files: Files) -> None:
        """Remove the files of the last run, and write these."""
        modes = {path: path.stat().st_mode & 0o777 for path in self.earlier_files()}
        for path in modes:
            path.unlink()
        self._digests = {}
        self._folder.mkdir(parents=True, exist_ok=True)
        for folder in (self._folder, *self._folder.glob("*/")):
            remove_abandoned(folder)
        (self._folder / _RECORD).unlink(missing_ok=True)  # it may be a colleague's
        with (self._folder / _RECORD).open("x", buffering=1) as record:
            for name, chunks in files:
                self.require_free(name)
                (path := self._folder / name).parent.mkdir(exist_ok=True)
                noted = _noted(chunks, lambda digest: print(json.dumps([name, digest]), file=record))  # noqa: B023
                write_atomically(path, noted, is_one_of_many=True, mode=modes.get(path))
        for folder in {path.parent for path in modes} - {self._folder}:
            with suppress(OSError):  # it is not empty
                folder.rmdir()


def not_ours(path: Path) -> UsageError:
    """Return the refusal to replace a file that the user has not named and deckrun has not written."""
    return UsageError(f"cannot write {path}: deckrun has no record of writing the file there; move or remove it")


def _edited(path: Path) -> UsageError:
    return UsageError(f"cannot replace {path}: it has changed since deckrun wrote it; move or remove it")


def _noted(chunks: Iterable[bytes], note: Callable[[str], None]) -> Iterator[bytes]:
    """Yield the chunks and then `note` their digest, so that a file is on record before it takes its place."""
    digest = _new_digest()
    for chunk in chunks:
        digest.update(chunk)
        yield chunk
    note(digest.hexdigest())


def _new_digest() -> Any:
    import hashlib  # which loads OpenSSL, and a run that only prints needs none

    return hashlib.blake2b(digest_size=16)
