"""Decides how many cores a job may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath

from deckrun.basics.settings import Settings

share: ContextVar[int | None] = ContextVar("share", default=None)  # of work that runs beside other work


def cores_of(settings: Settings) -> int:
    """Return the cores for the work in hand."""
    most = share.get() or processors()
    return min(settings.workers or most, most)


def processors() -> int:
    """Return the processors that this process may run on, or as many as its CPU quota pays for."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(allowed, cpu_quota(Path("/")))))


@cache
def cpu_quota(root: Path) -> float:
    """Return the least quota of this process's control groups, in processors. Python itself knows none."""
    quotas = [math.inf]
    for folder in _control_groups(root):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is `max`, or -1
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                quotas.append(quota / period if quota > 0 else math.inf)
    return min(quotas)


def _control_groups(root: Path) -> Iterator[Path]:
    """Yield the folders of this process's group for the CPU, and of those above it, in cgroup v1 or v2."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / each for each in (group, *group.parents))
