"""Finds and ends the jobs of a spool, and gives what the archive holds of each."""

import json
import os
import re
import sqlite3
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.wording import glob_of, shortened
from deckrun.spool.archive.database import Database, has_code
from deckrun.spool.archive.reserve import keep_reserve
from deckrun.spool.archive.schema import FILE_NAME, connect

Job = sqlite3.Row
ENDED = ("done", "failed", "cancelled")
CANCELLED = "cancelled by the operator"
_JOBS = """
    SELECT jobs.*, folder, deliveries.state AS delivery, deliveries.remark AS delivery_remark,
        EXISTS (SELECT 1 FROM outputs WHERE outputs.job = id) AS has_result,
        (SELECT json_group_array(DISTINCT awaited) FROM waits WHERE waits.job = id) AS waits_for
    FROM jobs LEFT JOIN deliveries ON deliveries.job = id
"""
_LAST_GOOD = """
    SELECT id FROM jobs LEFT JOIN deliveries ON job = id
    WHERE name = ?1 COLLATE NOCASE AND id <= ?2 AND return_code = 0 AND NOT is_outdated
      AND (?3 IS NULL OR origin IS NULL OR origin = ?3 OR folder IS ?4)
    ORDER BY id DESC LIMIT 1
"""


class Filter(NamedTuple):
    """Holds the conditions that select jobs. Its times are seconds since 1970."""

    numbers: Sequence[int] = ()
    states: Sequence[str] = ()
    submitted_since: float | None = None
    submitted_before: float | None = None
    ended_before: float | None = None
    pattern: str | None = None


def default_folder() -> Path:
    """Return the spool's folder within the user's data folder."""
    if sys.platform == "darwin" and not os.environ.get("XDG_DATA_HOME"):
        return Path.home() / "Library" / "Application Support" / "deckrun"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "deckrun"


@contextmanager
def open_spool(folder: Path, creates: bool = False, is_stopped: Callable[[], bool] = bool) -> Iterator["Spool"]:
    """Yield the spool in a folder.

    A failure of its database is raised as an OSError, which is what it is to the user.
    """
    try:
        with closing(connect(folder, creates, is_stopped)) as database:
            if creates:
                keep_reserve(folder)
            yield Spool(folder, database)
    except (sqlite3.Error, zlib.error) as problem:
        raise OSError(0, failure_in_words(problem), str(folder / FILE_NAME)) from None


def failure_in_words(problem: Exception) -> str:
    """Return the message for a failure of the database, with advice if the spool is damaged."""
    is_damage = isinstance(problem, zlib.error) or has_code(problem, sqlite3.SQLITE_CORRUPT)
    advice = "; `deckrun rescue FOLDER` saves what can still be read" if is_damage else ""
    return f"the spool failed: {problem}{advice}"


class Spool:
    """Holds the queue and the archive in one folder."""

    def __init__(self, folder: Path, database: Database) -> None:
        self.folder = folder
        self.database = database

    def number_of(self, reference: str) -> int:
        """Return the number of the job that is meant by a number, by a name, or by `name~1` for the one before."""
        if re.fullmatch(r"\s*[-+]?[0-9]+\s*", reference):
            return int(self.job(int(reference))["id"])
        earlier = re.fullmatch(r"(.+)~([0-9]{1,9})", reference)
        if found := self.named(reference) or (earlier and self.named(earlier[1], int(earlier[2]))):
            return found
        raise UsageError(
            f"there is no job `{shortened(reference)}` in the spool {self.folder}; `deckrun jobs` lists them"
        )

    def named(self, name: str, skipped: int = 0) -> int | None:
        query = "SELECT id FROM jobs WHERE name = ? COLLATE NOCASE ORDER BY id DESC LIMIT 1 OFFSET ?"
        return next(iter(self.database.column(query, storable(name), skipped)), None)

    def last_good(self, name: str, latest: int, origin: str | None) -> int | None:
        """Return the number of the last job of that name that returned 0, up to the number `latest`.

        If the night file or deck `origin` has a job of that name, one from elsewhere counts only if it delivers to the
        same place, since two sites may well both have a `plan`.
        """
        query = f"{_JOBS} WHERE name = ? COLLATE NOCASE AND origin = ? AND NOT is_outdated ORDER BY id DESC LIMIT 1"
        own = next(((job["origin"], job["folder"]) for job in self.database.rows(query, name, origin)), (None, None))
        return next(iter(self.database.column(_LAST_GOOD, name, latest, *own)), None)

    def job(self, number: int) -> Job:
        found = self.jobs(Filter(numbers=[number]))
        if not found:
            raise UsageError(f"there is no job {number} in the spool {self.folder}; `deckrun jobs` lists them")
        return found[0]

    def jobs(self, which: Filter, latest: int | None = None) -> list[Job]:
        condition, values = _condition(which)
        query = f"{_JOBS} WHERE {condition} ORDER BY id DESC LIMIT ?"
        return self.database.rows(query, *values, -1 if latest is None else latest)[::-1]

    def count(self, which: Filter) -> int:
        condition, values = _condition(which)
        return int(self.database.column(f"SELECT count(*) FROM jobs WHERE {condition}", *values)[0])

    def cancel(self, numbers: Sequence[int]) -> list[int]:
        """Cancel those jobs, and return the ones that waited for them and are cancelled too.

        A running job keeps the mark of its drain, which stops it and stores what it has found.
        """
        with self.database.transaction():
            for number in numbers:
                if (state := self.job(number)["state"]) in ("done", "failed"):
                    raise UsageError(f"job {number} cannot be cancelled: its state is {state}")
            dependents = []
            for number in numbers:
                if (job := self.job(number))["state"] != "cancelled":
                    dependents += self.end(number, "cancelled", None, CANCELLED, job["drain"])
                    self.database.execute("UPDATE jobs SET drain = ? WHERE id = ?", job["drain"], number)
            # Of a night that was submitted twice, the one that is left settles what the folders hold.
            self.database.execute(
                "UPDATE deliveries AS own SET state = 'superseded' WHERE job IN (SELECT value FROM json_each(?1))"
                " AND EXISTS (SELECT 1 FROM deliveries WHERE state = 'due' AND folder = own.folder"
                " AND job NOT IN (SELECT value FROM json_each(?1)))",
                json.dumps([*numbers, *dependents]),
            )
        return [number for number in dependents if number not in numbers]

    def end(
        self, number: int, state: str, return_code: int | None, remark: str, reporter: int | None = None
    ) -> list[int]:
        """Give a job its final state within a transaction. Cancel and return the jobs that can now never run.

        `reporter` is the mark of the drain whose report is to tell of them.
        """
        self._set_ended(number, state, return_code, remark, reporter)
        ended = [number]
        waiting = "SELECT job, until FROM waits JOIN jobs ON id = job WHERE awaited = ? AND +state = 'queued'"
        for awaited in ended:
            for dependent, until in self.database.rows(waiting, awaited):
                if dependent not in ended and (reason := why_held_back(self.job(awaited), until)):
                    self._set_ended(dependent, "cancelled", None, f"not run: {reason}", reporter)
                    ended.append(dependent)
        return ended[1:]

    def packet(self, number: int) -> bytes:
        return b"".join(self.database.column("SELECT packet FROM inputs WHERE job = ?", number))

    def printout(self, number: int) -> bytes:
        return zlib.decompress(self._output(number, "printout"))

    def result(self, number: int) -> bytes:
        return bytes(self._output(number, "result"))

    def facts(self, number: int) -> dict[str, Any]:
        return dict(json.loads(self._output(number, "facts")))

    def _set_ended(self, number: int, state: str, return_code: int | None, remark: str, reporter: int | None) -> None:
        self.database.execute(
            "UPDATE jobs SET state = ?, return_code = ?, remark = ?, finished = ?, is_unreported = 1, reporter = ?,"
            " drain = NULL, step = NULL, step_started = NULL WHERE id = ?",
            *(state, return_code, storable(remark), time.time(), reporter, number),
        )

    def _output(self, number: int, column: str) -> Any:
        job = self.job(number)
        if not job["has_result"]:
            why = f" ({job['remark']})" if job["remark"] else ""
            raise UsageError(f"job {number} has no printout: its state is {job['state']}{why}")
        return self.database.column(f"SELECT {column} FROM outputs WHERE job = ?", number)[0]


def why_held_back(awaited: Job, until: str) -> str | None:
    """Return why a job that waits `until` this one has ended, is done or is solved can never run, if that is so."""
    named, state = f"job {awaited['id']} ({shortened(awaited['name'])})", awaited["state"]
    if until == "ended" or state not in ENDED or (state == "done" and (until == "done" or not awaited["return_code"])):
        return None
    fate = {"done": f"returned {awaited['return_code']}", "failed": "failed", "cancelled": "was cancelled"}[state]
    return f"it {'needs' if until == 'solved' else 'was to follow'} {named}, which {fate}"


def storable(text: str) -> str:
    """Return a text that SQLite accepts, which a file name that is not UTF-8 is not."""
    return text.encode(errors="replace").decode()


def _condition(which: Filter) -> tuple[str, list[Any]]:
    glob = None if which.pattern is None else glob_of(storable(which.pattern))
    tests = {
        "id IN (SELECT value FROM json_each(?))": json.dumps(list(which.numbers)) if which.numbers else None,
        "jobs.state IN (SELECT value FROM json_each(?))": json.dumps(list(which.states)) if which.states else None,
        "submitted >= ?": which.submitted_since,
        "submitted < ?": which.submitted_before,
        "finished < ?": which.ended_before,
        "id IN (SELECT job FROM identifications WHERE folded GLOB ?)": glob,
    }
    given = {test: value for test, value in tests.items() if value is not None}
    return " AND ".join(given) or "1", list(given.values())
