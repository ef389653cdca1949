"""Says in one line how a table was read."""

from dataclasses import dataclass, field

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.wording import counted, shortened

_MOST_SHOWN = 4


@dataclass
class Account:
    """Records how a table was read.

    `left_out` has lines by what they were taken for; `assumed` is a guessed encoding.
    """

    origin: str
    header: int | None = None
    columns: list[str] = field(default_factory=list)
    used: int = 0
    left_out: dict[str, list[int]] = field(default_factory=dict)
    assumed: str = ""

    def leave_out(self, lines: Ints | list[int], reason: str) -> None:
        if len(lines):
            self.left_out.setdefault(reason, []).extend(np.asarray(lines).tolist())


def encoding_advice(assumed: str, message: str) -> str:
    """Return what to add to a message whose letters may come from a wrong guess at the encoding."""
    is_suspect = assumed and not message.replace("…", "").isascii()
    return f"; the file is read as {assumed}, and $OPTION encoding=… names another" if is_suspect else ""


def in_words(accounts: list[Account]) -> str:
    """Return one line for all the portions that one step takes from a file."""
    headers = sorted({each.header for each in accounts if each.header})
    columns = list(dict.fromkeys(shortened(head, 24) for each in accounts for head in each.columns))
    reasons: dict[str, set[int]] = {}
    for account in accounts:
        for reason, lines in account.left_out.items():
            reasons.setdefault(reason, set()).update(lines)
    more = ", ..." if len(columns) > 12 else ""
    parts = [
        accounts[0].origin,
        f"header on {_lines(headers)}" if headers else "no header",
        f"{'columns' if len(columns) > 1 else 'column'} {', '.join(columns[:12])}{more}",
        f"{counted(max(each.used for each in accounts), 'line')} used",
        ("left out: " if reasons else "")
        + ", ".join(f"{why} ({_lines(sorted(lines))})" for why, lines in reasons.items()),
    ]
    return "; ".join(filter(None, parts))


def _lines(lines: list[int]) -> str:
    more = f" and {len(lines) - _MOST_SHOWN:,} more" if len(lines) > _MOST_SHOWN else ""
    return f"{'lines' if len(lines) > 1 else 'line'} {', '.join(map(str, lines[:_MOST_SHOWN]))}{more}"
