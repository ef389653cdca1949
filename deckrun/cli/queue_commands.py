"""The commands that fill, drain and tend the queue."""

import json
import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import complain, rich_console, write_lines
from deckrun.cli.inputs import source_of
from deckrun.cli.queue_options import moment, next_clock_time, spool_folder
from deckrun.clock import fixed_date
from deckrun.diagnostics import UsageError
from deckrun.return_codes import SOLVED
from deckrun.spool.store import Filter, Job, open_spool
from deckrun.wording import counted, harmless, listed, shortened

_SUFFIXES = (".deck", ".cards", ".mps", ".lp")
_JOBS_IN_A_TABLE = 50
_TIMES = ("submitted", "not_before", "started", "finished")
_STATE_STYLES = {"running": "cyan", "failed": "bold red", "cancelled": "dim"}


def submit(options: Namespace) -> int:
    from deckrun.spool.submission import snapshot

    configuration, date, when = configuration_of(options), fixed_date(options.date), options.not_before
    if abs(options.priority) > 10**9:
        raise UsageError("--priority takes a whole number between -1000000000 and 1000000000")
    is_time_of_day = when is not None and len(when) <= 5
    not_before = next_clock_time(when, "--not-before") if is_time_of_day else moment(when, "--not-before")
    sources = (source_of(name, configuration, options.data) for given in options.decks for name in _decks_in(given))
    submissions = [snapshot(source, configuration, date.isoformat() if date else None) for source in sources]
    with open_spool(spool_folder(configuration), creates=True) as spool:
        write_lines(map(str, spool.submit(submissions, options.priority, not_before, options.after)))
    return SOLVED


def _decks_in(name: str) -> list[str]:
    if name == "-" or not os.path.isdir(name):
        return [name]
    files = (path for path in Path(name).iterdir() if path.is_file() and not path.name.startswith("."))
    decks = sorted(str(path) for path in files if path.name.lower().removesuffix(".gz").endswith(_SUFFIXES))
    if not decks:
        raise UsageError(f"the folder {name} has no file that ends in {listed(_SUFFIXES, 'or')}")
    return decks


def drain(options: Namespace) -> int:
    if not hasattr(os, "fork"):
        raise UsageError("drain needs Linux, macOS or another system with fork")
    from deckrun.spool.cluster import ClusterWorkers
    from deckrun.spool.drain import drain as drain_spool
    from deckrun.spool.night_report import night_report, worst_code
    from deckrun.spool.workers import LocalWorkers

    configuration = configuration_of(options)
    settings = configuration.settings()
    until = None if options.until is None else next_clock_time(options.until, "--until")
    with open_spool(spool_folder(configuration), creates=True) as spool:
        workers = (
            ClusterWorkers(options.cluster, settings.workers) if options.cluster else LocalWorkers(settings.workers)
        )
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, lambda received, _: signals.append(received))
        night = drain_spool(spool, workers, configuration, until, lambda: bool(signals))
    width = min(settings.page_width, max(72, rich_console().width)) if sys.stdout.isatty() else settings.page_width
    if signals:
        reason = f"it got {signal.Signals(signals[0]).name}; the jobs that were running are queued again"
        write_lines(night_report(night._replace(failure=reason), width, settings.page_length))
        raise KeyboardInterrupt(signals[0])
    write_lines(night_report(night, width, settings.page_length))
    return worst_code(night)


def jobs(options: Namespace) -> int:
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
    del record["drain"]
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
    write_lines(lines + [f"the latest {len(found):,} of {total:,} jobs; --limit shows more"] * (len(found) < total))


def _remarks(job: Job) -> Iterator[str]:
    if job["remark"]:
        yield job["remark"]
    if job["state"] == "queued":
        yield from [f"priority {job['priority']}"] * bool(job["priority"])
        yield from [f"after job {job['after']}"] * bool(job["after"])
        yield from [f"not before {_local(job['not_before'])}"] if job["not_before"] else []


def _local(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).isoformat(" ", "minutes")


def cancel(options: Namespace) -> int:
    with open_spool(spool_folder(configuration_of(options))) as spool:
        dependents = spool.cancel(options.jobs)
    if dependents:
        complain(f"note: also cancelled, since they were to run after it: {', '.join(map(str, dependents))}")
    return SOLVED


def purge(options: Namespace) -> int:
    if options.older_than is not None and not options.older_than >= 0:
        raise UsageError("--older-than takes a number of days, 0 or more")
    age = None if options.older_than is None else time.time() - 86400 * options.older_than
    limits = [each for each in (age, moment(options.before, "--before")) if each is not None]
    if not (options.jobs or options.state or limits):
        raise UsageError("say what to purge: job numbers, --older-than DAYS, --before DATE or --state STATE")
    which = Filter(options.jobs, options.state or (), ended_before=min(limits, default=None))
    with open_spool(spool_folder(configuration_of(options))) as spool:
        numbers = spool.purge(which, options.dry_run)
    named = shortened(": " + " ".join(map(str, numbers)), 200) if numbers else ""
    write_lines([f"{'would remove' if options.dry_run else 'removed'} {counted(len(numbers), 'job')}{named}"])
    return SOLVED
