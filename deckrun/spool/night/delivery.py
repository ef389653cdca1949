"""Delivers the results of jobs that have ended. A job's folder appears whole or not at all."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from deckrun.spool.archive.store import Spool, storable

_OWN_ENTRIES = {"printout.txt", "result.json", "tables"}
_DUE = """
    SELECT job FROM deliveries JOIN jobs ON id = job
    WHERE deliveries.state = 'due' AND +jobs.state IN ('done', 'failed', 'cancelled') ORDER BY job
"""


class _Stopped(Exception):
    pass


def due_deliveries(spool: Spool) -> list[int]:
    return spool.database.column(_DUE)


def deliver(spool: Spool, number: int, is_stopped: Callable[[], bool]) -> None:
    """A job without a result only takes the old one away. What fails or is cut off stays due, and can be done again.

    Only one process may deliver at a time.
    """
    job, database = spool.job(number), spool.database
    if job["delivery"] != "due":
        return
    folder, has_result = Path(os.fsdecode(job["folder"])), job["state"] == "done"
    new, old = (folder.with_name(f".{folder.name}.deckrun-{age}") for age in ("new", "old"))
    try:
        # The old result goes first, so that it is gone even if there is no room for the new one.
        remark = _withdraw(folder, old, number, needs_the_place=has_result)
        shutil.rmtree(new, ignore_errors=True)
        if has_result:
            _write(new, _files(spool, number), is_stopped)
            new.rename(folder)
        if folder.parent.is_dir():
            _sync([folder.parent])
    except Exception as problem:  # one damaged result must not stop every later drain
        shutil.rmtree(new, ignore_errors=True)
        reason = "its drain was stopped" if is_stopped() else getattr(problem, "strerror", None) or repr(problem)
        database.execute("UPDATE deliveries SET remark = ? WHERE job = ?", storable(f"{folder}: {reason}"), number)
        return
    with database.transaction():
        state = "made" if has_result else "withdrawn"
        database.execute("UPDATE deliveries SET state = ?, remark = ? WHERE job = ?", state, storable(remark), number)
        older = "UPDATE deliveries SET state = 'superseded' WHERE state = 'due' AND folder = ? AND job < ?"
        database.execute(older, job["folder"], number)


def _withdraw(folder: Path, old: Path, number: int, needs_the_place: bool) -> str:
    """Nothing that deckrun did not write is removed. Gives a remark if something was moved aside."""
    shutil.rmtree(old, ignore_errors=True)
    if not os.path.lexists(folder):
        return ""
    entries = set(os.listdir(folder)) if folder.is_dir() and not folder.is_symlink() else {""}
    if entries and not entries & (_OWN_ENTRIES - {"tables"}):
        if needs_the_place:
            raise OSError(0, "that is there already, and is no earlier delivery; move it away")
        return ""
    if entries <= _OWN_ENTRIES:
        shutil.rmtree(folder.rename(old))
        return ""
    kept = folder.rename(folder.with_name(f"{folder.name}.before-job-{number}"))
    return f"the earlier folder held other files too, and is now {kept}"


def _files(spool: Spool, number: int) -> Iterator[tuple[Path, Iterable[bytes]]]:
    from deckrun.exchange.json_result import json_chunks
    from deckrun.exchange.named_tables import table_files
    from deckrun.sequencer.selection import Patterns
    from deckrun.spool.archive.stored_result import restored

    yield Path("printout.txt"), [spool.printout(number)]
    result = restored(spool.result(number))
    yield Path("result.json"), json_chunks(result, Patterns())
    yield from (("tables" / path, [content]) for path, content in table_files(result, Patterns()))


def _write(folder: Path, files: Iterable[tuple[Path, Iterable[bytes]]], is_stopped: Callable[[], bool]) -> None:
    (folder / "tables").mkdir(parents=True)
    for path, chunks in files:
        (folder / path).parent.mkdir(exist_ok=True)
        with (folder / path).open("xb") as file:
            for chunk in chunks:
                if is_stopped():
                    raise _Stopped
                file.write(chunk)
    _sync(chain(folder.rglob("*"), [folder]))


def _sync(paths: Iterable[Path]) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
