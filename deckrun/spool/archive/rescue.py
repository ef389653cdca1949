"""Copies what can still be read of a damaged spool into a new one. The damaged one is only read."""

import json
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import SYSTEM_FAILURE
from deckrun.spool.archive.database import Database
from deckrun.spool.archive.packet import DamagedPacket, Packet
from deckrun.spool.archive.repair import repaired_copy
from deckrun.spool.archive.schema import FILE_NAME, format_of
from deckrun.spool.archive.store import ENDED, Spool, open_spool
from deckrun.spool.archive.stored_result import restored

Row = dict[str, Any]
_MOST_MISSES = 10_000  # numbers in a row without a job, where not even the last number can be read
_LINKS = ("identifications", "waits", "feeds", "deliveries")
_YEAR_9999 = 2.5e11


class Rescued(NamedTuple):
    """Holds the jobs that were rescued whole, and for each of the others what it has lost."""

    whole: list[int]
    harm: dict[int, str]


def rescue(damaged: Path, folder: Path) -> Rescued:
    """Copy every job that can still be read from the spool in one folder into a new spool in another."""
    if not (damaged / FILE_NAME).is_file():
        raise UsageError(f"there is no spool in {damaged}")
    if (folder / FILE_NAME).exists():
        raise UsageError(f"{folder} holds a spool already; name a new folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".repair-", dir=folder) as scratch:
        try:
            repaired_copy(damaged / FILE_NAME, Path(scratch, FILE_NAME))
            source = _Damaged(Database(Path(scratch, FILE_NAME)))
            format_of(source.database, damaged / FILE_NAME)
        except sqlite3.Error as problem:
            raise OSError(0, f"not even its list of tables can be read: {problem}", str(damaged / FILE_NAME)) from None
        return _copy_all(source, folder)


def _copy_all(source: "_Damaged", folder: Path) -> Rescued:
    rescued, number, last = Rescued([], {}), 0, source.last_number()
    with closing(source.database), open_spool(folder, creates=True) as spool, spool.database.transaction():
        while (number := number + 1) <= (last or max([0, *rescued.whole[-1:], *rescued.harm]) + _MOST_MISSES):
            if harm := _copy_job(source, spool, number):
                rescued.harm[number] = harm
            elif harm is not None:
                rescued.whole.append(number)
        for table in ("reports", "written", "carried"):
            for row in source.rows(f"SELECT * FROM {table}") or ():
                _insert(spool, table, row)
        if last:  # numbers are never used twice
            spool.database.execute("DELETE FROM sqlite_sequence WHERE name = 'jobs'")
            spool.database.execute("INSERT INTO sqlite_sequence VALUES ('jobs', ?)", last)
        _settle_waits(spool, rescued)
    return rescued


class _Damaged:
    """Holds the database of a damaged spool, in which any query may fail."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.version = database.column("PRAGMA user_version")[0]

    def rows(self, query: str, *values: object) -> list[Row] | None:
        """Return the rows of a query, or None where its pages cannot be read."""
        try:
            return [dict(zip(row.keys(), row)) for row in self.database.rows(query, *values)]
        except (sqlite3.Error, MemoryError, UnicodeError):
            return None

    def last_number(self) -> int | None:
        rows = self.rows("SELECT seq FROM sqlite_sequence WHERE name = 'jobs'")
        return rows[0]["seq"] if rows and isinstance(rows[0]["seq"], int) and rows[0]["seq"] < 10**7 else None


def _copy_job(source: _Damaged, spool: Spool, number: int) -> str | None:
    """Copy one job and return what it has lost, or None if there is no trace of it."""
    jobs, inputs, outputs = (
        source.rows(f"SELECT * FROM {table} WHERE {key} = ?", number)
        for table, key in (("jobs", "id"), ("inputs", "job"), ("outputs", "job"))
    )
    jobs, packet, code = list(filter(_is_sound, jobs or ())), None, _return_code(outputs[0]) if outputs else None
    with suppress(DamagedPacket, TypeError):
        packet = Packet.unpacked(inputs[0]["packet"]) if inputs else None
    if not (jobs or packet or code is not None):
        return None
    job: Row = {**(jobs[0] if jobs else _new_record(number, packet, code)), "drain": None}
    job["state"] = job["state"].replace("running", "queued")
    links = {table: source.rows(f"SELECT * FROM {table} WHERE job = ?", number) for table in _LINKS}
    if source.version == 1:
        links |= {"feeds": [], "deliveries": []}
        links["waits"] = [{"job": number, "awaited": job["after"], "until": "done"}] if job.get("after") else []
    # Without these a job that waits would run too early, or on no data.
    has_order = job["state"] != "queued" or not job.get("after") or (links["waits"] and links["feeds"] is not None)
    is_delivered = links["deliveries"] is not None or job["state"] != "queued"
    has = {"record": jobs, "input": packet, "result": job["state"] != "done" or code is not None}
    has |= {"order": has_order, "folder to deliver to": is_delivered}
    if not has["result"] or (job["state"] == "queued" and not (packet and has_order)):
        job |= {"state": "failed", "return_code": SYSTEM_FAILURE, "finished": job.get("finished") or time.time()}
        advice = "; `deckrun resubmit` runs it again" if packet and has_order else ""
        job["remark"] = f"lost to damage of the spool{advice}"
    _insert(spool, "jobs", job)
    kept = {"inputs": inputs if packet else None, "outputs": None if code is None else outputs}
    for table, rows in (kept | links).items():
        for row in rows or ():
            _insert(spool, table, row)
    return " and ".join(what for what, is_there in has.items() if not is_there)


def _is_sound(job: Row) -> bool:
    """Return whether a job's row has the right types, since overwritten bytes may still be read as a row."""
    kinds = {"name": str, "source": str, "remark": str, "priority": int, "attempts": int, "submitted": float}
    times = [job[key] for key in ("submitted", "not_before", "started", "finished") if job[key] is not None]
    return (
        job["state"] in ("queued", "running", *ENDED)
        and all(isinstance(job[key], kind) for key, kind in kinds.items())
        and all(isinstance(each, float) and 0 <= each < _YEAR_9999 for each in times)
    )


def _return_code(output: Row) -> int | None:
    """Return the code of a stored result, or None unless zlib's checksums show all of it to be sound."""
    with suppress(zlib.error, TypeError, ValueError):
        zlib.decompress(output["printout"])
        json.loads(output["facts"])
        return restored(output["result"]).return_code
    return None


def _new_record(number: int, packet: Packet | None, code: int | None) -> Row:
    name, source = (packet.source.job_name, packet.source.name) if packet else (f"job {number}", "")
    record = {"id": number, "name": name, "source": source, "state": "done", "return_code": code, "priority": 0}
    return record | {"remark": "its record was lost", "submitted": time.time(), "finished": time.time()}


def _insert(spool: Spool, table: str, row: Row) -> None:
    with suppress(sqlite3.IntegrityError):
        spool.database.execute(
            f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values()
        )


def _settle_waits(spool: Spool, rescued: Rescued) -> None:
    """Cancel the jobs that wait for one that was lost, as if it had failed."""
    for number in rescued.harm:
        if (job := spool.job(number))["state"] == "failed":
            spool.end(number, "failed", SYSTEM_FAILURE, job["remark"])
