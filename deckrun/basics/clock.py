"""Keeps time limits, and gives a printout its date."""

import math
import os
import time
from datetime import UTC, datetime

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.stops import StopToken, heeded_token


class Deadline:
    """Marks the moment `seconds` from now; None never comes. The job's `stop` brings the outermost one forward."""

    def __init__(self, seconds: float | None, outer: "Deadline | None" = None) -> None:
        self._end, self._outer = time.monotonic() + (math.inf if seconds is None else seconds), outer
        self.stop: StopToken = outer.stop if outer else heeded_token()

    @classmethod
    def never(cls) -> "Deadline":
        """Return a deadline that even a stop leaves alone, for the little that it takes to keep what was found."""
        deadline = cls(None)
        deadline.stop = StopToken()
        return deadline

    @property
    def seconds_left(self) -> float:
        """Return the seconds until this deadline or an outer one, or 0 once the job is stopped."""
        own = max(0.0, self._end - time.monotonic())
        if self._outer:
            return min(own, self._outer.seconds_left)
        return 0.0 if self.stop.reason else own

    @property
    def has_passed(self) -> bool:
        """Return whether no time is left."""
        return self.seconds_left == 0

    def capped(self, seconds: float | None) -> "Deadline":
        """Whichever comes first: this deadline, or `seconds` from now."""
        return Deadline(seconds, self)

    def expire(self) -> None:
        """End this deadline now, and with it all those within it."""
        self._end = -math.inf


def printout_date(given: str | None) -> datetime:
    """Return the fixed date if there is one, and else the present."""
    return fixed_date(given) or datetime.now()


def fixed_date(given: str | None) -> datetime | None:
    """Return the date of --date or of SOURCE_DATE_EPOCH, which make a printout reproducible."""
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        if given is not None:
            return datetime.fromisoformat(given)
        return datetime.fromtimestamp(int(epoch), UTC) if epoch else None
    except (ValueError, OverflowError, OSError):
        if given is None:
            raise UsageError(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not `{epoch}`") from None
        raise UsageError(f"--date takes an ISO date such as 1969-01-21 or 1969-01-21T09:30, not `{given}`") from None
