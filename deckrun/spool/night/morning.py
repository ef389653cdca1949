"""Gathers for the morning every job that no report has told of yet. Reports are kept, to be printed again."""

import json
import sqlite3
import time
import zlib
from contextlib import suppress
from typing import Any, NamedTuple

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.return_codes import BY_SIGNAL, SYSTEM_FAILURE
from deckrun.basics.wording import folded
from deckrun.spool.archive.store import Filter, Job, Spool, storable
from deckrun.spool.comparison.occurrences import StepKey, numbered
from deckrun.spool.night.delivery import due_deliveries
from deckrun.spool.night.drain import Drained

_OF_DRAINS_AT_WORK = """
    SELECT id, return_code FROM jobs
    WHERE return_code IS NOT NULL
      AND reporter IN (SELECT reporter FROM jobs WHERE finished >= ? UNION SELECT drain FROM jobs)
"""
# Jobs of earlier releases have no origin, so their reports print as stored until something more happens.
_SINCE_THE_REPORT = """
    SELECT state, count(*) FROM jobs
    WHERE finished > ?1 AND return_code IS NOT NULL
       OR submitted > ?1 AND origin IS NOT NULL AND name COLLATE NOCASE IN (SELECT name FROM jobs WHERE finished <= ?1)
    GROUP BY state ORDER BY state <> 'failed'
"""


class Outcome(NamedTuple):
    """Holds the outcome of a step.

    A PARA has its least and its greatest objective, and `parts` such as "3 segments".
    """

    status: str
    objective: float | None
    greatest: float | None = None
    parts: str = ""


class Objective(NamedTuple):
    """Holds a step's outcome, and that of the step with its identification in the last good job of the same name."""

    step: str
    outcome: Outcome
    before: Outcome | None


class Reported(NamedTuple):
    """Holds a job in a night report, with the earlier job beside which it is set."""

    job: Job
    warnings: int = 0
    objectives: tuple[Objective, ...] = ()
    earlier: Job | None = None
    verdict: str | None = None


class Night(NamedTuple):
    """Holds all that a night report tells. `signal` is the number of the signal that stopped the drain."""

    drained: Drained
    jobs: list[Reported]
    undelivered: list[Job]
    late: list[Job]
    left: int
    notes: tuple[str, ...] = ()
    signal: int | None = None
    codes_of_others: tuple[int, ...] = ()  # of the jobs that other drains, which ran beside this one, have ended
    running: int = 0  # of the jobs that are `left`

    @property
    def return_code(self) -> int:
        if self.signal:
            return BY_SIGNAL + self.signal
        if self.drained.failure or self.undelivered:
            return SYSTEM_FAILURE
        return max((each.job["return_code"] or 0 for each in self.jobs), default=0)


def night_of(spool: Spool, drained: Drained, untold: list[int]) -> Night:
    """Return the facts for the report of a drain, which covers the jobs that are `untold`."""
    delivered = spool.database.column("SELECT job FROM deliveries WHERE is_unreported")
    ended, undelivered, late = (
        spool.jobs(Filter(numbers)) if numbers else [] for numbers in (untold, due_deliveries(spool), delivered)
    )
    left = spool.count(Filter(states=["queued", "running"]))
    # One without a remark has not been tried yet: it is another drain's.
    failed = [job for job in undelivered if job["delivery_remark"]]
    beside = spool.database.rows(_OF_DRAINS_AT_WORK, drained.began)
    told = set(untold)
    codes = tuple(code for number, code in beside if number not in told)
    jobs, running = [_reported(spool, job) for job in ended], spool.count(Filter(states=["running"]))
    return Night(drained, jobs, failed, late, left, codes_of_others=codes, running=min(running, left))


def keep_report(spool: Spool, night: Night, page: list[str], whole: list[str]) -> None:
    """Store a report, and mark its jobs as told. Print it first, so that a kill may repeat a job but never hide one."""
    if night.jobs or night.late or night.return_code:
        # If it cannot be kept, the next report tells of these jobs again.
        with suppress(sqlite3.Error), spool.database.transaction():
            texts = (storable("\n".join(lines)) for lines in (page, whole))
            spool.database.execute("INSERT INTO reports VALUES (NULL, ?, ?, ?)", time.time(), *texts)
            for table, key, jobs in (
                ("jobs", "id", [each.job for each in night.jobs]),
                ("deliveries", "job", night.late),
            ):
                update = f"UPDATE {table} SET is_unreported = 0 WHERE {key} IN (SELECT value FROM json_each(?))"
                spool.database.execute(update, json.dumps([job["id"] for job in jobs]))


def kept_report(spool: Spool, back: int, is_whole: bool) -> str:
    """Return the text of the last stored report, or of one that many further `back`."""
    query = f"SELECT made, {'whole' if is_whole else 'page'} FROM reports ORDER BY id DESC LIMIT 1 OFFSET ?"
    for made, text in spool.database.rows(query, back):
        states = [] if back else spool.database.rows(_SINCE_THE_REPORT, made)
        news = ", ".join(f"{count:,} {state}" for state, count in states)
        return (
            f"OUT OF DATE: of the jobs since this report, {news}; see `deckrun jobs`\n\n{text}" if news else str(text)
        )
    raise UsageError(f"the spool {spool.folder} has no {'such ' if back else ''}night report; a drain makes one")


def _reported(spool: Spool, job: Job) -> Reported:
    if not job["has_result"]:
        return Reported(job)
    earlier = spool.last_good(job["name"], job["id"] - 1, job["origin"])
    if (facts := _highlights(spool, job["id"])) is None:
        return Reported(job, earlier=spool.job(earlier) if earlier else None)
    before = _objectives(old) if earlier and (old := _highlights(spool, earlier)) else {}
    objectives = tuple(
        each._replace(before=before[key].outcome) if key in before else each for key, each in _objectives(facts).items()
    )
    return Reported(job, facts["warnings"], objectives, spool.job(earlier) if earlier else None, facts.get("verdict"))


def _highlights(spool: Spool, number: int) -> dict[str, Any] | None:
    """Return a job's warnings and objectives, or None if its result is damaged or purged. The report comes anyway."""
    with suppress(sqlite3.DatabaseError, zlib.error, UsageError, ValueError):
        if "objectives" in (facts := spool.facts(number)):
            return facts
        from deckrun.spool.archive.highlights import highlights  # format 1 has them only in the result
        from deckrun.spool.archive.stored_result import restored

        return highlights(restored(spool.result(number)))
    return None


def _objectives(facts: dict[str, Any]) -> dict[StepKey, Objective]:
    steps = facts["objectives"]
    keys = numbered((folded(run), folded(step)) for run, step, *_ in steps)
    return {key: Objective(step, Outcome(*outcome), None) for key, (_, step, *outcome) in zip(keys, steps)}
