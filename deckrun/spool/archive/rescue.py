"""Copies what can still be read of a damaged spool into a new one. The damaged one is only read."""

import json
import sqlite3
import time
import zlib
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import SYSTEM_FAILURE
from deckrun.spool.archive.database import Database
from deckrun.spool.archive.packet import DamagedPacket, Packet
from deckrun.spool.archive.schema import FILE_NAME, format_of
from deckrun.spool.archive.store import Spool, open_spool
from deckrun.spool.archive.stored_result import restored

Row = dict[str, Any]
_MOST_MISSES = 10_000  # numbers in a row without a job, where not even the last number can be read


class Rescued(NamedTuple):
    """`harm` tells what each job has lost that is not whole."""

    whole: list[int]
    harm: dict[int, str]


def rescue(damaged: Path, folder: Path) -> Rescued:
    if not (damaged / FILE_NAME).is_file():
        raise UsageError(f"there is no spool in {damaged}")
    if (folder / FILE_NAME).exists():
        raise UsageError(f"{folder} holds a spool already; name a new folder")
    try:
        source = _Damaged(Database(damaged / FILE_NAME))
        format_of(source.database, damaged / FILE_NAME)
    except sqlite3.Error as problem:
        raise OSError(0, f"not even its list of tables can be read: {problem}", str(damaged / FILE_NAME)) from None
    rescued, number, last = Rescued([], {}), 0, source.last_number()
    with closing(source.database), open_spool(folder, creates=True) as spool, spool.database.transaction():
        while (number := number + 1) <= (last or max([0, *rescued.whole[-1:], *rescued.harm]) + _MOST_MISSES):
            if harm := _copy_job(source, spool, number):
                rescued.harm[number] = harm
            elif harm is not None:
                rescued.whole.append(number)
        for report in source.rows("SELECT * FROM reports") or ():
            _insert(spool, "reports", report)
        if last:  # numbers are never used twice
            spool.database.execute("DELETE FROM sqlite_sequence WHERE name = 'jobs'")
            spool.database.execute("INSERT INTO sqlite_sequence VALUES ('jobs', ?)", last)
        _settle_waits(spool, rescued)
    return rescued


class _Damaged:
    def __init__(self, database: Database) -> None:
        self.database = database

    def rows(self, query: str, *values: object) -> list[Row] | None:
        """None where the pages cannot be read."""
        try:
            return [dict(zip(row.keys(), row)) for row in self.database.rows(query, *values)]
        except (sqlite3.Error, MemoryError):
            return None

    def last_number(self) -> int | None:
        rows = self.rows("SELECT seq FROM sqlite_sequence WHERE name = 'jobs'")
        return rows[0]["seq"] if rows else None


def _copy_job(source: _Damaged, spool: Spool, number: int) -> str | None:
    """What it has lost; None if there is no trace of such a job."""
    jobs, inputs, outputs = (
        source.rows(f"SELECT * FROM {table} WHERE {key} = ?", number)
        for table, key in (("jobs", "id"), ("inputs", "job"), ("outputs", "job"))
    )
    packet, code = None, _return_code(outputs[0]) if outputs else None
    with suppress(DamagedPacket, TypeError):
        packet = Packet.unpacked(inputs[0]["packet"]) if inputs else None
    if not (jobs or packet or code is not None):
        return None
    losses = [what for what, has in (("record", jobs), ("input", packet)) if not has]
    job = jobs[0] if jobs else _new_record(number, packet, code)
    if job["state"] == "done" and code is None:
        losses.append("result")
    if job["state"] == "running":
        job |= {"state": "queued", "drain": None}
    if "result" in losses or (job["state"] == "queued" and not packet):
        job |= {"state": "failed", "return_code": SYSTEM_FAILURE, "finished": job.get("finished") or time.time()}
        job["remark"] = "lost to damage of the spool" + "; `deckrun resubmit` runs it again" * bool(packet)
    _insert(spool, "jobs", job)
    for table, rows in (("inputs", packet and inputs), ("outputs", outputs if job["state"] == "done" else None)):
        for row in rows or ():
            _insert(spool, table, row)
    for table in ("identifications", "waits", "feeds", "deliveries"):
        rows = source.rows(f"SELECT * FROM {table} WHERE job = ?", number)
        if rows is None and table == "waits" and job.get("after"):  # as format 1 has it
            rows = [{"job": number, "awaited": job["after"], "until": "done"}]
        for row in rows or ():
            _insert(spool, table, row)
    return " and ".join(losses)


def _return_code(output: Row) -> int | None:
    """None unless all of it is sound; zlib's checksums tell."""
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
    spool.database.execute(
        f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", *row.values()
    )


def _settle_waits(spool: Spool, rescued: Rescued) -> None:
    """Those that wait for a job that was lost are held back, as if it had failed."""
    for number in rescued.harm:
        if (job := spool.job(number))["state"] == "failed":
            spool.end(number, "failed", SYSTEM_FAILURE, job["remark"])
