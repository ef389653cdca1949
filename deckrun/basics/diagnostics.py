"""Errors and warnings, from the place where they are found to the form in which they are reported."""

from dataclasses import dataclass
from typing import NamedTuple


class UsageError(Exception):
    """Reports a wrong argument or setting, or a file that cannot be read. The command line returns 2 for it."""


class Unreadable(UsageError):
    """A file that a job needs is missing, forbidden, too large or still being written."""


class Fault(Exception):
    """Reports a mistake in a deck, at an offset into its text."""

    def __init__(self, at: int, message: str) -> None:
        super().__init__(message)
        self.at = at
        self.message = message


@dataclass(frozen=True)
class Diagnostic:
    """Represents an error or a warning. `identification` is that of the constraint, step or run that it belongs to.

    `file` is the included file that `card` is counted in, and None for the deck itself.
    """

    severity: str
    card: int
    column: int
    message: str
    identification: str | None = None
    file: str | None = None


class Entry(NamedTuple):
    """Represents an error or a warning at an offset in the deck."""

    severity: str
    at: int
    message: str
    identification: str | None


class Log:
    """Gathers what is found in one deck. A place is reported once, however often it is evaluated."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.errors: dict[int, Entry] = {}
        self.warnings: dict[tuple[int, str], Entry] = {}

    def error(self, at: int, message: str, identification: str | None = None) -> None:
        """Note an error, unless there is one at that offset."""
        self.errors.setdefault(at, Entry("error", at, message, identification))

    def warn(self, at: int, message: str, identification: str | None = None, *, topic: str | None = None) -> None:
        """Note a warning, unless one on that topic stands at that offset."""
        self.warnings.setdefault((at, topic or message), Entry("warning", at, message, identification))

    def absorb(self, later: "Log") -> None:
        """Add what another log has, as if it had been logged here."""
        for at, entry in later.errors.items():
            self.errors.setdefault(at, entry)
        for key, entry in later.warnings.items():
            self.warnings.setdefault(key, entry)

    @property
    def is_full(self) -> bool:
        """Return whether there are more errors than may be reported."""
        return len(self.errors) > self.limit

    def entries(self) -> list[Entry]:
        """Return the errors and warnings, each kind up to the limit."""
        kept: list[Entry] = []
        for found in (self.errors.values(), self.warnings.values()):
            ordered = sorted(found, key=lambda entry: entry.at)
            kept += ordered[: self.limit]
            for first_cut in ordered[self.limit : self.limit + 1]:
                message = (
                    f"{first_cut.severity}s from here on are not listed: the limit max_diagnostics is {self.limit}"
                )
                kept.append(first_cut._replace(message=message))
        return sorted(kept, key=lambda entry: entry.at)
