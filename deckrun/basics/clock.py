"""Time limits, and the date on a printout."""

import math
import os
import time
from datetime import UTC, datetime

from deckrun.basics.diagnostics import UsageError


class Deadline:
    """The moment `seconds` from now; None never comes."""

    def __init__(self, seconds: float | None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def has_passed(self) -> bool:
        return self.seconds_left == 0

    def capped(self, seconds: float | None) -> "Deadline":
        """Whichever comes first: this deadline, or `seconds` from now."""
        return Deadline(min(self.seconds_left, math.inf if seconds is None else seconds))


def printout_date(given: str | None) -> datetime:
    return fixed_date(given) or datetime.now()


def fixed_date(given: str | None) -> datetime | None:
    """The date of --date, else of SOURCE_DATE_EPOCH, which make a printout reproducible."""
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        if given is not None:
            return datetime.fromisoformat(given)
        return datetime.fromtimestamp(int(epoch), UTC) if epoch else None
    except (ValueError, OverflowError, OSError):
        if given is None:
            raise UsageError(f"SOURCE_DATE_EPOCH must be whole seconds since 1970, not `{epoch}`") from None
        raise UsageError(f"--date takes an ISO date such as 1969-01-21 or 1969-01-21T09:30, not `{given}`") from None
