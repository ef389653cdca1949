"""Removes jobs from the archive, in pieces small enough for a disk that is nearly full."""

import json
from typing import NamedTuple

from deckrun.diagnostics import UsageError
from deckrun.spool.store import ENDED, Filter, Spool

_JOBS_AT_ONCE, _PAGES_AT_ONCE = 20, 200
_STILL_NEEDED = """
    SELECT feeds.source FROM feeds JOIN jobs ON id = job WHERE state IN ('queued', 'running')
    UNION SELECT job FROM deliveries WHERE state = 'due' AND job NOT IN (SELECT value FROM json_each(?))
"""


class Purged(NamedTuple):
    """A job is `spared` while a queued one is to read its result, or its own is still to be delivered."""

    removed: list[int]
    spared: list[int]


def purge(spool: Spool, which: Filter, is_trial: bool) -> Purged:
    database, purged = spool.database, Purged([], [])
    for number in which.numbers:
        if (state := spool.job(number)["state"]) not in ENDED:
            raise UsageError(f"job {number} is {state}; cancel it before you purge it")
    numbers = [job["id"] for job in spool.jobs(which._replace(states=which.states or ENDED))]
    for start in range(0, len(numbers), _JOBS_AT_ONCE):
        with database.transaction():
            needed = set(database.column(_STILL_NEEDED, json.dumps(list(which.numbers))))
            for number in numbers[start : start + _JOBS_AT_ONCE]:
                (purged.spared if number in needed else purged.removed).append(number)
                if not (number in needed or is_trial):
                    database.execute("DELETE FROM jobs WHERE id = ?", number)
    if not is_trial:
        if not (which.numbers or which.states):
            database.execute("DELETE FROM reports WHERE made < ?", which.ended_before)
        # Each page that moves is copied to the journal first.
        for _ in range(0, database.column("PRAGMA freelist_count")[0], _PAGES_AT_ONCE):
            database.run(f"PRAGMA incremental_vacuum({_PAGES_AT_ONCE})")
    return purged
