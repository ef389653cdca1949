"""Carries out the commands that fill the queue."""

import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from deckrun.basics.clock import fixed_date
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import SOLVED
from deckrun.basics.settings import OF_A_DRAIN_ALONE, Configuration
from deckrun.basics.wording import listed
from deckrun.cards.source import DECK_SUFFIXES
from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import complain, write_lines
from deckrun.cli.inputs import source_of
from deckrun.cli.queue_options import moment, next_clock_time, spool_folder
from deckrun.cli.signals import noted_signals
from deckrun.spool.archive.queueing import Submission, Wait, enqueue
from deckrun.spool.archive.store import Filter, Spool, open_spool
from deckrun.spool.archive.submission import resubmission, snapshot
from deckrun.spool.night.feeds import require_table
from deckrun.spool.night.index_page import write_indexes
from deckrun.spool.night.ownership import mark_if_superseded, recorded


def submit(options: Namespace) -> int:
    """Queue decks, folders of decks and night files."""
    configuration, date = configuration_of(options), _date_of(options)
    names, submissions = [name for given in options.decks for name in _decks_in(given)], []
    for name in names:
        if not name.lower().endswith((".yaml", ".yml")):
            submissions.append(snapshot(source_of(name, configuration, options.data), configuration, date))
        elif options.data or len(names) > 1:
            raise UsageError("a night file is submitted alone, and names its jobs' data itself")
        else:
            from deckrun.spool.night.night_file import night_submissions

            submissions = night_submissions(Path(name), configuration, date, complain)
    return _queue(options, configuration, lambda _: submissions)


def resubmit(options: Namespace) -> int:
    """Queue a job's stored input again."""
    configuration, date = configuration_of(options), _date_of(options)
    return _queue(
        options, configuration, lambda spool: [resubmission(spool, spool.number_of(options.job), configuration, date)]
    )


def _queue(options: Namespace, configuration: Configuration, submissions: Callable[[Spool], list[Submission]]) -> int:
    """Queue jobs and print their numbers. A signal ends the wait for the spool, but never comes between those two."""
    if abs(options.priority or 0) > 10**9:
        raise UsageError("--priority takes a whole number between -1000000000 and 1000000000")
    if others := [key for key in OF_A_DRAIN_ALONE if key in configuration.overrides]:
        raise UsageError(f"a job cannot set {listed(others)}; give that to the drain")
    when = options.not_before
    not_before = (next_clock_time if when is not None and len(when) <= 5 else moment)(when, "--not-before")
    flags = {"priority": options.priority, "not_before": not_before, "deliver": options.deliver}
    given = {key: value for key, value in flags.items() if value is not None}
    creates = options.command == "submit"
    with noted_signals() as signals, open_spool(spool_folder(configuration), creates, signals.have_come) as spool:
        awaited = (("done", options.after), ("solved", options.needs))
        waits = tuple(Wait(spool.number_of(each), until) for until, references in awaited for each in references)
        complete = [each._replace(**given, waits=each.waits + waits) for each in submissions(spool)]
        write_lines(map(str, numbers := enqueue(spool, complete, signals.have_come, require_table)))
        _announce(spool, numbers)
    return SOLVED


def _announce(spool: Spool, numbers: list[int]) -> None:
    """Tell of the new jobs that have failed already, and mark the deliveries that they supersede.

    Nothing here is an error, since the jobs are queued and a drain must follow.
    """
    for job in (jobs := spool.jobs(Filter(numbers))):
        if job["state"] == "failed":
            complain(f"warning: the job `{job['name']}` has failed; {job['remark']}")
        if job["folder"] and (known := recorded(spool, folder := Path(os.fsdecode(job["folder"])))):
            if known.digests and known.origin and job["origin"] not in (None, known.origin):
                complain(f"warning: {folder} holds the results of {known.origin}, which will be moved aside")
            try:
                mark_if_superseded(spool, folder)
            except OSError as problem:
                complain(f"warning: cannot mark {folder} as superseded: {problem.strerror}")
    for failure in write_indexes(spool, jobs, [], creates=False):
        complain(f"warning: cannot write {failure.filename}: {failure.strerror}")


def _date_of(options: Namespace) -> str | None:
    date = fixed_date(options.date)
    return date.isoformat() if date else None


def _decks_in(name: str) -> list[str]:
    if name == "-" or not os.path.isdir(name):
        return [name]
    files = (path for path in Path(name).iterdir() if path.is_file() and not path.name.startswith("."))
    decks = sorted(str(path) for path in files if path.name.lower().removesuffix(".gz").endswith(DECK_SUFFIXES))
    if not decks:
        raise UsageError(f"the folder {name} has no file that ends in {listed(DECK_SUFFIXES, 'or')}")
    return decks
