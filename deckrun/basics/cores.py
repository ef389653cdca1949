"""How many cores a job may use."""

import os
from contextvars import ContextVar

from deckrun.basics.settings import Settings

SHARE_OF_A_DRAIN = "DECKRUN_CORES"  # which a drain sets for its jobs, so that together they do not overload it
share: ContextVar[int | None] = ContextVar("share", default=None)  # of a step that runs beside others


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores_of(settings: Settings) -> int:
    given = os.environ.get(SHARE_OF_A_DRAIN, "")
    return share.get() or min(settings.workers or processors(), int(given) if given.isdigit() else processors()) or 1
