"""The spool as its operator sees it: submit, list, cancel, purge, and what the archive holds."""

import json
import os
import sqlite3
import sys
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from deckrun.diagnostics import UsageError
from deckrun.spool.schema import FILE_NAME, connect, transaction
from deckrun.wording import folded, glob_of

Job = sqlite3.Row
ENDED = ("done", "failed", "cancelled")


class Submission(NamedTuple):
    name: str
    source: str
    identifications: frozenset[str]
    packet: bytes


class Filter(NamedTuple):
    """Times are seconds since 1970."""

    numbers: Sequence[int] = ()
    states: Sequence[str] = ()
    submitted_since: float | None = None
    submitted_before: float | None = None
    ended_before: float | None = None
    pattern: str | None = None


def default_folder() -> Path:
    if sys.platform == "darwin" and not os.environ.get("XDG_DATA_HOME"):
        return Path.home() / "Library" / "Application Support" / "deckrun"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "deckrun"


@contextmanager
def open_spool(folder: Path, creates: bool = False) -> Iterator["Spool"]:
    """A failure of the database leaves as an OSError, which is what it is to the user."""
    try:
        with closing(connect(folder, creates)) as database:
            yield Spool(folder, database)
    except (sqlite3.Error, zlib.error) as problem:
        raise OSError(0, f"the spool failed: {problem}", str(folder / FILE_NAME)) from None


class Spool:
    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder = folder
        self.database = database

    def submit(
        self, submissions: Sequence[Submission], priority: int, not_before: float | None, after: int | None
    ) -> list[int]:
        """All of them or none."""
        numbers = []
        with transaction(self.database):
            if after is not None and (state := self.job(after)["state"]) in ("failed", "cancelled"):
                raise UsageError(f"--after {after} would wait for ever: that job's state is {state}")
            for name, source, identifications, packet in submissions:
                number = self.database.execute(
                    "INSERT INTO jobs (name, source, state, priority, not_before, after, submitted)"
                    " VALUES (?, ?, 'queued', ?, ?, ?, ?)",
                    (_storable(name), _storable(source), priority, not_before, after, time.time()),
                ).lastrowid
                assert number
                keys = {(number, folded(_storable(each))) for each in (name, *identifications)}
                self.database.executemany("INSERT INTO identifications VALUES (?, ?)", keys)
                self.database.execute("INSERT INTO inputs VALUES (?, ?)", (number, packet))
                numbers.append(number)
        return numbers

    def job(self, number: int) -> Job:
        found = self.jobs(Filter(numbers=[number]))
        if not found:
            raise UsageError(f"there is no job {number} in the spool {self.folder}; `deckrun jobs` lists them")
        return found[0]

    def jobs(self, which: Filter, latest: int | None = None) -> list[Job]:
        condition, values = _condition(which)
        query = f"SELECT * FROM jobs WHERE {condition} ORDER BY id DESC LIMIT ?"
        return self.database.execute(query, [*values, -1 if latest is None else latest]).fetchall()[::-1]

    def count(self, which: Filter) -> int:
        condition, values = _condition(which)
        return int(self.database.execute(f"SELECT count(*) FROM jobs WHERE {condition}", values).fetchone()[0])

    def cancel(self, numbers: Sequence[int]) -> list[int]:
        """Returns the jobs that waited for these, and are cancelled with them. A drain stops those that run."""
        with transaction(self.database):
            for number in numbers:
                if (state := self.job(number)["state"]) in ("done", "failed"):
                    raise UsageError(f"job {number} cannot be cancelled: its state is {state}")
            dependents = []
            for number in numbers:
                if self.job(number)["state"] != "cancelled":
                    dependents += self.end(number, "cancelled", None, "cancelled by the operator")
        return [number for number in dependents if number not in numbers]

    def end(self, number: int, state: str, return_code: int | None, remark: str) -> list[int]:
        """Within a transaction. Returns the jobs that can now never run, which are cancelled."""
        update = "UPDATE jobs SET state = ?, return_code = ?, remark = ?, finished = ?, drain = NULL WHERE id = ?"
        self.database.execute(update, (state, return_code, _storable(remark), time.time(), number))
        lost = [number] * (state != "done")
        for awaited in lost:
            waiting = self.database.execute("SELECT id FROM jobs WHERE after = ? AND +state = 'queued'", (awaited,))
            for (dependent,) in waiting.fetchall():
                reason = f"not run: it was to follow job {awaited}, which was not done"
                self.database.execute(update, ("cancelled", None, reason, time.time(), dependent))
                lost.append(dependent)
        return lost[1:]

    def purge(self, which: Filter, is_trial: bool) -> list[int]:
        with transaction(self.database):
            for number in which.numbers:
                if (state := self.job(number)["state"]) not in ENDED:
                    raise UsageError(f"job {number} is {state}; cancel it before you purge it")
            numbers = [job["id"] for job in self.jobs(which._replace(states=which.states or ENDED))]
            if not is_trial:
                self.database.executemany("DELETE FROM jobs WHERE id = ?", [(number,) for number in numbers])
        if not is_trial:
            self.database.executescript("PRAGMA incremental_vacuum")
        return numbers

    def packet(self, number: int) -> bytes:
        return bytes(self.database.execute("SELECT packet FROM inputs WHERE job = ?", (number,)).fetchone()[0])

    def printout(self, number: int) -> bytes:
        return zlib.decompress(self._output(number, "printout"))

    def result(self, number: int) -> bytes:
        return bytes(self._output(number, "result"))

    def facts(self, number: int) -> dict[str, Any]:
        return dict(json.loads(self._output(number, "facts")))

    def _output(self, number: int, column: str) -> Any:
        job = self.job(number)
        if job["state"] != "done":
            why = f" ({job['remark']})" if job["remark"] else ""
            raise UsageError(f"job {number} has no printout: its state is {job['state']}{why}")
        return self.database.execute(f"SELECT {column} FROM outputs WHERE job = ?", (number,)).fetchone()[0]


def _storable(text: str) -> str:
    """A file name that is not UTF-8 has characters that SQLite refuses."""
    return text.encode(errors="replace").decode()


def _condition(which: Filter) -> tuple[str, list[Any]]:
    glob = None if which.pattern is None else glob_of(_storable(which.pattern))
    tests = {
        "id IN (SELECT value FROM json_each(?))": json.dumps(list(which.numbers)) if which.numbers else None,
        "state IN (SELECT value FROM json_each(?))": json.dumps(list(which.states)) if which.states else None,
        "submitted >= ?": which.submitted_since,
        "submitted < ?": which.submitted_before,
        "finished < ?": which.ended_before,
        "id IN (SELECT job FROM identifications WHERE folded GLOB ?)": glob,
    }
    given = {test: value for test, value in tests.items() if value is not None}
    return " AND ".join(given) or "1", list(given.values())
