"""Carries out the commands that drain and tend the queue."""

import os
import sys
import time
from argparse import Namespace
from contextlib import closing, nullcontext

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import SOLVED, SYSTEM_FAILURE
from deckrun.basics.settings import APPLIED_BY_A_DRAIN
from deckrun.basics.wording import counted, harmless, listed, shortened
from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import complain, rich_console, write_lines
from deckrun.cli.queue_options import moment, next_clock_time, spool_folder
from deckrun.cli.signals import noted_signals
from deckrun.spool.archive.reserve import reserve_freed
from deckrun.spool.archive.schema import FILE_NAME
from deckrun.spool.archive.store import Filter, open_spool
from deckrun.spool.night.index_page import write_indexes


def drain(options: Namespace) -> int:
    """Run the queued jobs, and print the night report."""
    if not hasattr(os, "fork"):
        raise UsageError("drain needs Linux, macOS or another system with fork")
    from deckrun.spool.archive.claims import Claims
    from deckrun.spool.night.drain import drain as drain_spool
    from deckrun.spool.night.morning import keep_report, night_of
    from deckrun.spool.night.night_report import night_report
    from deckrun.spool.workers.cluster import ClusterWorkers
    from deckrun.spool.workers.dask_client import require_protection
    from deckrun.spool.workers.local import LocalWorkers

    configuration = configuration_of(options)
    settings, folder = configuration.settings(), spool_folder(configuration)
    if others := [key for key in configuration.overrides if key not in APPLIED_BY_A_DRAIN]:
        raise UsageError(f"a drain cannot apply {listed(others)}; a job's settings are given to `submit`")
    if options.cluster:
        require_protection(options.cluster, settings)
    until = None if options.until is None else next_clock_time(options.until, "--until")
    notes = [] if (folder / FILE_NAME).exists() else [f"There was no spool in {folder}, so this drain created one."]
    width = min(settings.page_width, max(72, rich_console().width)) if sys.stdout.isatty() else settings.page_width
    workers = ClusterWorkers(options.cluster, settings.workers) if options.cluster else LocalWorkers(settings.workers)
    with (
        noted_signals() as signals,
        open_spool(folder, True, signals.have_come) as spool,
        closing(Claims(spool, settings.job_attempts)) as claims,
    ):
        drained = drain_spool(spool, claims, workers, configuration, until, signals.have_come)
        with claims.report_lock() as untold:
            night = night_of(spool, drained, untold)._replace(notes=tuple(notes), signal=next(iter(signals), None))
            write_lines(page := night_report(night, width, settings.page_length))
            whole = night_report(night, settings.page_width, None)
            jobs = [*(each.job for each in night.jobs), *night.late, *night.undelivered]
            failures = write_indexes(spool, [*jobs, *spool.jobs(Filter(states=["queued"]))], whole, settings.web_pages)
            keep_report(spool, night, page, whole)  # last, so that the next drain makes up for one that was killed
    for failure in failures:
        complain(f"error: cannot write {failure.filename}: {failure.strerror}")
    return max(night.return_code, SYSTEM_FAILURE if failures else 0)


def report(options: Namespace) -> int:
    """Print a night report that was kept."""
    from deckrun.spool.night.morning import kept_report

    if not 0 <= options.back < 2**62:
        raise UsageError("--back takes a number of reports, 0 or more")
    with open_spool(spool_folder(configuration_of(options))) as spool:
        write_lines([kept_report(spool, options.back, options.all)])
    return SOLVED


def cancel(options: Namespace) -> int:
    """Cancel jobs, and those that can then never run."""
    folder = spool_folder(configuration_of(options))
    with reserve_freed(folder), open_spool(folder) as spool:
        dependents = spool.cancel(numbers := list(map(spool.number_of, options.jobs)))
        write_indexes(spool, spool.jobs(Filter([*numbers, *dependents])), [], creates=False)
    if dependents:
        complain(f"note: also cancelled, since they were to run after it: {', '.join(map(str, dependents))}")
    return SOLVED


def purge(options: Namespace) -> int:
    """Remove the ended jobs that meet the options' conditions."""
    from deckrun.spool.archive.purge import purge as purge_spool

    if options.older_than is not None and not options.older_than >= 0:
        raise UsageError("--older-than takes a number of days, 0 or more")
    age = None if options.older_than is None else time.time() - 86400 * options.older_than
    limits = [each for each in (age, moment(options.before, "--before")) if each is not None]
    if not (options.jobs or options.state or limits):
        raise UsageError("say what to purge: job numbers, --older-than DAYS, --before DATE or --state STATE")
    folder = spool_folder(configuration_of(options))
    with nullcontext() if options.dry_run else reserve_freed(folder), open_spool(folder) as spool:
        numbers = list(map(spool.number_of, options.jobs))
        which = Filter(numbers, options.state or (), ended_before=min(limits, default=None))
        removed, spared = purge_spool(spool, which, options.dry_run)
    write_lines([f"{'would remove' if options.dry_run else 'removed'} {_jobs_in_words(removed)}"])
    if spared:
        complain(f"note: kept, to be delivered or to feed a job that is still to run: {_jobs_in_words(spared)}")
    return SOLVED


def rescue(options: Namespace) -> int:
    """Copy what can be read of a damaged spool into a new one."""
    from deckrun.spool.archive.rescue import rescue as rescue_spool

    damaged = spool_folder(configuration_of(options))
    whole, harm = rescue_spool(damaged, options.folder)
    lines = [f"job {number} has lost its {what}" for number, what in harm.items()]
    lines.append(f"saved {counted(len(whole), 'job')} whole and {len(harm):,} in part to {options.folder}")
    write_lines(map(harmless, [*lines, f"use it with --spool, or move it into the place of {damaged}"]))
    return SOLVED


def _jobs_in_words(numbers: list[int]) -> str:
    return counted(len(numbers), "job") + (shortened(": " + " ".join(map(str, numbers)), 200) if numbers else "")
