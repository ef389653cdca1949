"""Refuses, before any work, an output that cannot be written or would destroy a file."""

import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from pathlib import Path

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.extras import import_from_extra
from deckrun.basics.files import is_device, safe_name
from deckrun.basics.settings import Configuration, user_file
from deckrun.basics.written import Output, ResultFolder, not_ours
from deckrun.cards.source import DECK_SUFFIXES, Source
from deckrun.printout.devices import check_device
from deckrun.tables.names import file_and_sheet

_OPENS_A_RUN = re.compile(r"(?:\s|[#$].*\n)*OPEN\b", re.IGNORECASE)
_BYTES_TO_LOOK_AT = 1 << 14


class Targets:
    """Checks the outputs of a command against what it reads."""

    def __init__(self, options: Namespace, configuration: Configuration, source: Source | None = None) -> None:
        self._options, self._configuration, self._source = options, configuration, source
        self._inputs: set[tuple[int, int] | None] = set()

    def check_file(self, path: Path) -> None:
        """Raise UsageError unless the file may be written."""
        require_writable(path)
        if is_device(path) or not path.exists():
            return
        self._require_unread(path)
        (output := Output(path)).require_unedited()
        if output.is_foreign and not self._source:
            raise not_ours(path)  # the archive does not know where a job's files lay
        if output.is_foreign and _is_deck(path):
            raise UsageError(f"cannot write {path}: that is a deck; name another file, or remove it first")

    def check_results(self) -> None:
        """Raise UsageError unless all that the options of `run` or `reprint` name may be written."""
        options = self._options
        files = [Path(each) for each in (options.output, options.json, options.xlsx) if each and str(each) != "-"]
        for path in files:
            self.check_file(path)
        for flag, folder in (("--csv", options.csv), ("--tables", options.tables), ("--parquet", options.parquet)):
            if folder:
                files += self._checked_folder(flag, folder)
        if options.parquet:
            import_from_extra("databases", "pyarrow", "--parquet")
        if options.sqlite:
            self._check_database(options.sqlite)
            files.append(options.sqlite)
        for one, other in combinations(files, 2):
            if one.resolve() == other.resolve() and not is_device(one):
                raise UsageError(f"two outputs both name {one}")
        if options.output:
            check_device(options.output.suffix.lower())
        prints = not options.output or is_device(options.output) or str(options.output) == "-"
        for path in files if prints or options.json == "-" else ():
            check_apart_from_standard_output(path)

    def _checked_folder(self, flag: str, folder: Path) -> list[Path]:
        """Check a folder of tables, and return those of its files whose names are fixed."""
        from deckrun.exchange.csv_result import FILE_NAMES

        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        if not nearest.is_dir():
            raise UsageError(f"{flag} takes a folder, and {folder} cannot be one")
        if not os.access(nearest, os.W_OK):
            raise UsageError(f"cannot write into {folder}: permission denied")
        results = ResultFolder(folder)
        for path in (earlier := results.earlier_files()):
            self._require_unread(path)
        if flag == "--parquet":
            names: Iterable[str] = [f"{safe_name(each)}.parquet" for each in self._names_of_tables()]
        else:
            names = FILE_NAMES if flag == "--csv" else self._tables_in_the_way(folder, earlier)
        for name in names:
            check_apart_from_standard_output(folder / name)
            self._require_unread(folder / name)
            results.require_free(name)
        return [folder / name for name in FILE_NAMES if flag == "--csv"]

    def _check_database(self, path: Path) -> None:
        """Check an SQLite file. The job may read the user's own tables there, since those stay."""
        from deckrun.exchange.sqlite_result import require_replaceable

        require_writable(path)
        if path.exists():
            read = [table for file, table in self._read_tables if _identity(file) == _identity(path)]
            if not (read and all(read)):
                self._require_unread(path)
            require_replaceable(path, self._names_of_tables(), filter(None, read))

    @cached_property
    def _read_tables(self) -> list[tuple[Path, str | None]]:
        """Return each file that the job reads for its data, with the sheet or the table that it names there."""
        from deckrun.sequencer.inputs import survey

        given = (file_and_sheet(pair.partition("=")[2]) for pair in getattr(self._options, "data", ()))
        read = [(Path(file), table) for file, table in given]
        with suppress(UsageError):  # the command itself will say what is wrong
            if (source := self._source) and source.folder:
                found = survey(source, self._configuration)
                named = (*((each, None) for each in found.includes), *map(file_and_sheet, found.tables))
                read += [(source.folder / file, table) for file, table in named]
        return read

    def _names_of_tables(self) -> list[str]:
        """Return the names of the tables over all steps, as far as they are known beforehand."""
        from deckrun.sequencer.offer import offer_of

        return ["steps", *(offer_of(self._source, self._configuration).all_tables if self._source else ())]

    def _tables_in_the_way(self, folder: Path, earlier: Sequence[Path]) -> Iterator[str]:
        """Yield the user's files that have the names of tables which the deck will give."""
        if self._source and (others := set(folder.glob("*/*.csv")) - set(earlier)):
            from deckrun.sequencer.offer import offer_of

            offer = offer_of(self._source, self._configuration)
            for path in sorted(others):
                if path.stem.casefold() in (safe_name(each).casefold() for each in offer.tables_of(path.parent.name)):
                    yield path.relative_to(folder).as_posix()

    def _require_unread(self, path: Path) -> None:
        if (identity := _identity(path)) is None:
            return
        if self._source and identity == _identity(Path(self._source.name)):
            raise UsageError(f"cannot write {path}: that is the deck itself")
        # Only now, since to find the files that a deck names takes a pass over it.
        self._inputs = self._inputs or set(map(_identity, self._read_files()))
        if identity in self._inputs:
            raise UsageError(f"cannot replace {path}: this job reads that file; send the output elsewhere")

    def _read_files(self) -> Iterator[Path]:
        from deckrun.cli.queue_options import spool_folder
        from deckrun.spool.archive.schema import FILE_NAME

        yield from filter(None, [self._options.config or user_file()])
        with suppress(UsageError):
            yield spool_folder(self._configuration) / FILE_NAME
        yield from (file for file, _ in self._read_tables)


def require_writable(path: Path) -> None:
    """Raise UsageError if no file can be written at that path."""
    if path.is_dir():
        raise UsageError(f"cannot write {path}: it is a folder")
    if not path.absolute().parent.is_dir():
        raise UsageError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.absolute().parent, os.W_OK):
        raise UsageError(f"cannot write {path}: permission denied")


def check_apart_from_standard_output(path: Path) -> None:
    """Raise UsageError if standard output goes to that file, since to replace it would lose what is printed."""
    with suppress(OSError):
        if not is_device(path) and os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno())):
            raise UsageError(f"cannot write {path}: standard output goes to that file too")


def _identity(path: Path) -> tuple[int, int] | None:
    """Return what all the names of one file have in common."""
    with suppress(OSError, ValueError):
        return (found := path.stat()).st_dev, found.st_ino
    return None


def _is_deck(path: Path) -> bool:
    """Return whether a file has the name of a deck, or begins as one does."""
    if path.name.lower().removesuffix(".gz").endswith(DECK_SUFFIXES):
        return True
    with path.open("rb") as file:
        return bool(_OPENS_A_RUN.match(file.read(_BYTES_TO_LOOK_AT).decode("utf-8-sig", "replace")))
