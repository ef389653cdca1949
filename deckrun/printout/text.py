"""Provides the one console that renders every printout, and fits a user's text into printer columns."""

import io

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text
from rich.theme import Theme

from deckrun.basics.wording import harmless

TONES = Theme(
    {"title": "bold cyan", "head": "bold", "faint": "dim", "good": "green", "warning": "yellow", "error": "bold red"}
)
# It is told all that Rich would otherwise take from the terminal or the environment. It only renders, and never writes.
PRINTER = Console(
    file=io.StringIO(),
    width=132,
    height=60,
    theme=TONES,
    color_system=None,
    force_terminal=False,
    force_jupyter=False,
    legacy_windows=False,
    _environ={},
)


def padded(text: str, width: int) -> str:
    """Return a text filled with blanks to that width. It is never cut."""
    return text + " " * (width - cell_len(text))


def clipped(text: str, width: int) -> str:
    """Return a text, cut and ended with dots if it is wider than that."""
    text = harmless(text[: 4 * width])
    return text if cell_len(text) <= width else set_cell_size(text, max(2, width - 3)).rstrip() + "..."


def wrapped(text: str, width: int, first: str = "", rest: str | None = None) -> list[str]:
    """Return a whole text in lines of that width, cut between words where possible."""
    text, rest = harmless(text), " " * len(first) if rest is None else rest
    room = width - max(len(first), len(rest))
    if cell_len(text) <= room:
        return [first + text]
    lines = Text(text).wrap(PRINTER, room, overflow="fold")
    return [(rest if number else first) + line.plain.rstrip() for number, line in enumerate(lines)]
