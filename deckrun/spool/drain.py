"""Runs queued jobs until none is left."""

import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import closing, suppress
from typing import NamedTuple

from deckrun.settings import Configuration
from deckrun.spool.claims import Claims
from deckrun.spool.packet import DamagedPacket, Ending, Packet
from deckrun.spool.store import Filter, Job, Spool
from deckrun.spool.workers import Attempt, Limits, Workers

_SECONDS_BETWEEN_LOOKS = 0.25


class Night(NamedTuple):
    """`failure` is what stopped the drain before its time, if anything did."""

    began: float
    ended: float
    jobs: list[Job]
    left: int
    failure: str | None


def drain(
    spool: Spool, workers: Workers, own: Configuration, until: float | None, is_stopped: Callable[[], bool]
) -> Night:
    began, failure = time.time(), None
    running: dict[int, Attempt] = {}
    with closing(Claims(spool, own.settings().job_attempts)) as claims:
        try:
            while not is_stopped() and _take_turn(spool, claims, workers, running, until, own):
                pass
        except (OSError, sqlite3.Error) as problem:
            failure = str(getattr(problem, "strerror", None) or f"the spool failed: {problem}")
        finally:
            workers.close()
        for number, attempt in running.items():
            is_whole = attempt.ending.done() and not attempt.ending.cancelled() and not attempt.ending.exception()
            ending = attempt.ending.result() if is_whole else Ending("interrupted", failure or "its drain was stopped")
            # If even this cannot be written, the next drain finds the job without an owner.
            with suppress(sqlite3.Error):
                claims.finish(number, ending)
    jobs = spool.jobs(Filter(numbers=claims.ended)) if claims.ended else []
    return Night(began, time.time(), jobs, spool.count(Filter(states=["queued", "running"])), failure)


def _take_turn(
    spool: Spool, claims: Claims, workers: Workers, running: dict[int, Attempt], until: float | None, own: Configuration
) -> bool:
    """Start what may start, and take in what has ended. False when there is nothing more to wait for."""

    def is_in_time() -> bool:
        return until is None or time.time() < until

    capacity = workers.capacity()
    while len(running) < capacity and is_in_time() and (number := claims.claim()) is not None:
        packet = spool.packet(number)
        try:
            submitted = Packet.unpacked(packet).configuration
        except DamagedPacket:
            claims.finish(number, Ending("failed", "its stored input is damaged; submit it again"))
        else:
            running[number] = workers.start(packet, _limits(submitted, own))
    if not running:
        awaits_workers = not capacity and is_in_time() and spool.count(Filter(states=["queued", "running"])) > 0
        time.sleep(_SECONDS_BETWEEN_LOOKS * awaits_workers)
        return awaits_workers
    wait([attempt.ending for attempt in running.values()], _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)
    for number in claims.lost(running):
        running.pop(number).abort()
    for number in [number for number, attempt in running.items() if attempt.ending.done()]:
        claims.finish(number, running[number].ending.result())
        del running[number]
    return True


def _limits(submitted: Configuration, own: Configuration) -> Limits:
    """The job's limits as submitted, unless the drain's command line or settings file gives others."""
    layers = {**submitted.files, **own.files}, {**submitted.overrides, **own.overrides}
    settings = Configuration(*layers).settings()
    return Limits(settings.job_time_limit, settings.job_memory_mb)
