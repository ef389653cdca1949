"""Lists the jobs of a spool."""

import json
import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import SOLVED
from deckrun.basics.wording import harmless, shortened
from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import rich_console, write_lines
from deckrun.cli.queue_options import moment, spool_folder
from deckrun.spool.archive.store import Filter, Job, open_spool

_JOBS_IN_A_TABLE = 50
_TIMES = ("submitted", "not_before", "started", "step_started", "finished")
_STATE_STYLES = {"running": "cyan", "failed": "bold red", "cancelled": "dim"}


def jobs(options: Namespace) -> int:
    """List the jobs of the spool that match the options."""
    if options.limit is not None and not 0 < options.limit < 2**62:
        raise UsageError("--limit takes a number of jobs, 1 or more")
    since, before = moment(options.since, "--since"), moment(options.before, "--before")
    which = Filter(states=options.state or (), submitted_since=since, submitted_before=before, pattern=options.only)
    with open_spool(spool_folder(configuration_of(options))) as spool:
        found, total = (
            spool.jobs(which, options.limit or (None if options.json else _JOBS_IN_A_TABLE)),
            spool.count(which),
        )
    if options.json:
        write_lines([json.dumps(list(map(_record, found)))])
    elif found:
        _show_table(found, total)
    else:
        write_lines(["no jobs"])
    return SOLVED


def _record(job: Job) -> dict[str, Any]:
    record = dict(zip(job.keys(), job))
    del record["drain"], record["is_unreported"], record["reporter"], record["origin"], record["is_outdated"]
    record["has_result"] = bool(job["has_result"])
    record |= {"waits_for": json.loads(job["waits_for"]), "folder": job["folder"] and os.fsdecode(job["folder"])}
    for key in _TIMES:
        if record[key] is not None:
            record[key] = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record[key]))
    return record


def _show_table(found: list[Job], total: int) -> None:
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    numbers = {"justify": "right", "no_wrap": True}
    columns: list[tuple[str, dict[str, Any]]] = [("JOB", numbers), ("NAME", {}), ("STATE", {"no_wrap": True})]
    columns += [("CODE", numbers), ("SUBMITTED", {"no_wrap": True}), ("REMARK", {})]
    table = Table(
        *(Column(name, overflow="fold", **style) for name, style in columns), box=box.SIMPLE_HEAD, show_edge=False
    )
    for job in found:
        table.add_row(
            str(job["id"]),
            Text(harmless(shortened(job["name"], 60))),
            Text(job["state"], _STATE_STYLES.get(job["state"], "yellow" if job["return_code"] else "")),
            "" if job["return_code"] is None else str(job["return_code"]),
            _local(job["submitted"]),
            Text(harmless(shortened("; ".join(_remarks(job)), 120))),
        )
    console = rich_console(width=None if sys.stdout.isatty() else 250)
    with console.capture() as capture:
        console.print(table)
    lines = [line.rstrip() for line in capture.get().splitlines()]
    if len(found) < total:
        lines.append(f"the latest {len(found):,} of {total:,} jobs; --limit shows more")
    write_lines(lines)


def _remarks(job: Job) -> Iterator[str]:
    if job["state"] == "running":
        yield f"running for {_since(job['started'])}"
        yield from [f"for {_since(job['step_started'])} in {job['step']}"] if job["step"] else []
    elif job["remark"]:
        yield job["remark"]
    if job["delivery"] == "due" and job["finished"]:
        yield f"NOT DELIVERED {job['delivery_remark']}".strip()
    if job["state"] == "queued":
        if job["priority"]:
            yield f"priority {job['priority']}"
        if awaited := json.loads(job["waits_for"]):
            yield f"after {'jobs' if len(awaited) > 1 else 'job'} {', '.join(map(str, awaited))}"
        if job["not_before"]:
            yield f"not before {_local(job['not_before'])}"


def _since(seconds: float) -> timedelta:
    return timedelta(seconds=max(0, round(time.time() - seconds)))


def _local(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).isoformat(" ", "minutes")
