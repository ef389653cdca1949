"""The queue: how fast it drains, and how fast a large archive is listed."""

import shutil
import sqlite3
from contextlib import closing

from measure import DECKRUN, WORK, Measure, compare, compare_times, in_turn, medians, once
from peers import SMALL_DECK

_JOBS, _DELIVERED, _ARCHIVED = 500, 100, 50_000


def queue(rounds: int) -> None:
    spool = ["--spool", "spool"]
    drains, singles = [], []
    for _ in range(rounds):
        shutil.rmtree(WORK / "spool", ignore_errors=True)
        once([DECKRUN, "submit", *spool, *[SMALL_DECK] * _JOBS])
        drains.append(once([DECKRUN, "drain", *spool, "--workers", "2"]))
        if drains[-1].find(r"(\d+) done") != [str(_JOBS)]:
            raise SystemExit("the drain did not do every job")
        singles += in_turn(5, [DECKRUN, "run", SMALL_DECK])
    compare_times(f"drain {_JOBS} small decks, two workers", medians(drains), "one run", medians(singles), 60)
    (few,) = in_turn(5, [DECKRUN, "jobs", *spool])
    _multiply_jobs()
    for flags in ([], ["--only", "*parabola*"]):
        (many,) = in_turn(5, [DECKRUN, "jobs", *spool, *flags])
        compare(f"{' '.join(['jobs', *flags[:1]])} with {_ARCHIVED:,} archived", many, f"with {_JOBS},", few, 2)


def pages(rounds: int) -> None:
    """What `report.html` and `index.html` add to a drain of small jobs."""
    for number in range(_DELIVERED):
        shutil.copy(WORK / SMALL_DECK, WORK / f"small-{number}.deck")
    drains: dict[str, list[Measure]] = {"true": [], "false": []}
    for wanted in [*drains] * rounds:
        for folder in ("spool", "out"):
            shutil.rmtree(WORK / folder, ignore_errors=True)
        decks = [f"small-{number}.deck" for number in range(_DELIVERED)]
        once([DECKRUN, "submit", "--spool=spool", "--deliver=out", f"--set=web_pages={wanted}", *decks])
        drains[wanted].append(once([DECKRUN, "drain", "--spool=spool", "--workers=2"]))
    compare_times(
        f"deliver {_DELIVERED} small decks", medians(drains["true"]), "no pages", medians(drains["false"]), 1.2
    )


def _multiply_jobs() -> None:
    with closing(sqlite3.connect(WORK / "spool" / "spool.sqlite")) as database, database:
        for table in ("jobs", "identifications", "inputs", "outputs"):
            key, *others = [column[1] for column in database.execute(f"PRAGMA table_info({table})")]
            copy = f"INSERT INTO {table} SELECT {key} + ?, {', '.join(others)} FROM {table} WHERE {key} <= {_JOBS}"
            database.executemany(copy, [(offset,) for offset in range(_JOBS, _ARCHIVED, _JOBS)])
