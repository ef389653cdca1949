"""Delivers the results of jobs that have ended. A job's folder appears whole or not at all."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import IO

from deckrun.basics.written import Files, digest_of
from deckrun.spool.archive.packet import date_of_page
from deckrun.spool.archive.store import Job, Spool, storable
from deckrun.spool.night.ownership import (
    Access,
    Digests,
    Record,
    access_of,
    is_all_ours,
    is_delivery,
    mark_if_superseded,
    record,
    recorded,
    restore_access,
)

_DUE = """
    SELECT job FROM deliveries JOIN jobs ON id = job
    WHERE deliveries.state = 'due' AND +jobs.state IN ('done', 'failed', 'cancelled') AND drain IS NULL ORDER BY job
"""


class _Stopped(Exception):
    """The drain was told to stop during a delivery."""


def due_deliveries(spool: Spool) -> list[int]:
    """Return the numbers of the jobs that are still to be delivered."""
    return spool.database.column(_DUE)


def deliver(spool: Spool, number: int, wants_page: bool, is_stopped: Callable[[], bool], page: bytes = b"") -> None:
    """Write a job's folder, with the `page` that its worker has made, if any. Only one process may deliver at a time.

    A job without a result only takes the old one away. What fails or is cut off stays due, and can be done again.
    """
    job, database = spool.job(number), spool.database
    if job["delivery"] != "due":
        return
    folder = Path(os.fsdecode(job["folder"]))
    new = folder.with_name(f".{folder.name}.deckrun-new")
    try:
        if not folder.parent.parent.is_dir():
            raise OSError(0, f"there is no folder {folder.parent.parent}; the next drain tries again")
        # The old result goes first, so that it is gone even if there is no room for the new one.
        remark = _withdraw(spool, job, folder)
        shutil.rmtree(new, ignore_errors=True)
        access = known.access if (known := recorded(spool, folder)) else {}
        digests = _write(new, _files(spool, number, wants_page, page), access, is_stopped) if job["has_result"] else {}
        # The record comes first, so that a kill leaves no folder that the next drain takes for the user's.
        record(spool, folder, Record(digests, access, number, job["origin"]))
        if job["has_result"]:
            new.rename(folder)
        if folder.parent.is_dir():
            _sync([folder.parent])
    except Exception as problem:  # one damaged result must not stop every later drain
        shutil.rmtree(new, ignore_errors=True)
        reason = "its drain was stopped" if is_stopped() else getattr(problem, "strerror", None) or repr(problem)
        database.execute("UPDATE deliveries SET remark = ? WHERE job = ?", storable(f"{folder}: {reason}"), number)
        return
    with database.transaction():
        # It is news of its own if a report has told of the job already.
        database.execute(
            "UPDATE deliveries SET state = ?, remark = ?,"
            " is_unreported = (SELECT NOT is_unreported FROM jobs WHERE id = job) WHERE job = ?",
            *("made" if job["has_result"] else "withdrawn", storable(remark), number),
        )
        older = "UPDATE deliveries SET state = 'superseded' WHERE state = 'due' AND folder = ? AND job < ?"
        database.execute(older, job["folder"], number)
    with suppress(OSError):  # the index tells of it too
        mark_if_superseded(spool, folder)


def _withdraw(spool: Spool, job: Job, folder: Path) -> str:
    """Take the last delivery out of a job's folder, and return a remark if anything was moved aside.

    Only what deckrun wrote, and nobody has changed, is removed.
    """
    old, aside = folder.with_name(f".{folder.name}.deckrun-old"), f"{folder.name}.before-job-{job['id']}"
    places = (folder.with_name(aside + (f"-{number}" if number > 1 else "")) for number in count(1))

    known, kept = recorded(spool, folder), folder.with_name(aside)
    other = known.origin if known and job["origin"] and known.origin != job["origin"] else None

    def dispose() -> None:
        if known and not other and is_all_ours(old, known.digests):
            shutil.rmtree(old)
        else:
            old.rename(next(place for place in places if not os.path.lexists(place)))

    if old.is_dir():
        dispose()
    if known and is_delivery(folder, known):
        record(spool, folder, known._replace(access=known.access | access_of(folder)))
        folder.rename(old)  # before it is examined, so that nothing is saved into it afterwards
        dispose()
    elif os.path.lexists(folder) and job["has_result"]:
        if folder.is_symlink() or not folder.is_dir() or os.listdir(folder):
            raise OSError(0, "that is there already, and this spool has no record of delivering it; move it away")
        record(spool, folder, Record({}, access_of(folder)))
        folder.rmdir()
    why = f"came from {other}" if other else "held other or changed files"
    return f"the earlier folder {why}, and is now {kept}" if kept.exists() else ""


def _files(spool: Spool, number: int, wants_page: bool, page: bytes = b"") -> Files:
    from deckrun.exchange.json_result import json_chunks
    from deckrun.exchange.named_tables import table_files
    from deckrun.sequencer.selection import Patterns
    from deckrun.spool.archive.stored_result import restored

    yield "printout.txt", [spool.printout(number)]
    result = restored(spool.result(number))
    yield "result.json", json_chunks(result, Patterns())
    yield from ((f"tables/{path.as_posix()}", [content]) for path, content in table_files(result, Patterns()))
    if wants_page and result.style.web_pages:
        from deckrun.webpage.rendering import completed, page_of

        page = page or page_of(result, date_of_page(spool.facts(number)), Patterns())
        yield "report.html", completed(page, is_packed=True)


def _write(folder: Path, files: Files, access: Access, is_stopped: Callable[[], bool]) -> Digests:
    def written(file: IO[bytes], chunks: Iterable[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            if is_stopped():
                raise _Stopped
            file.write(chunk)
            yield chunk

    digests = {}
    folder.parent.mkdir(exist_ok=True)
    folder.mkdir(0o700)  # closed until all in it has its permissions
    (folder / "tables").mkdir()
    for name, chunks in files:
        (folder / name).parent.mkdir(exist_ok=True)
        with (folder / name).open("xb") as file:
            digests[name] = digest_of(written(file, chunks))
    restore_access(folder, access, (folder / "tables").stat().st_mode)
    _sync(chain(folder.rglob("*"), [folder]))
    return digests


def _sync(paths: Iterable[Path]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
