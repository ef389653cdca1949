"""Writes to standard output and standard error, be they terminals, files or pipes that close."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Literal

from deckrun.basics.wording import harmless, shortened

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_BEFORE_PROGRESS = 1.0


def complain(message: str) -> None:
    """Write a message under the program's name to standard error."""
    write_error("deckrun: " + "\n".join(map(harmless, message.split("\n"))))


def write_error(text: str) -> None:
    """Write a line to standard error, if that can still be written."""
    with suppress(OSError, RuntimeError):  # the second, from a signal that comes within another write
        print(text, file=sys.stderr, flush=True)


def write_out(chunks: Iterable[bytes]) -> None:
    """Write bytes to standard output."""
    with reader_may_leave():
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()


def write_lines(lines: Iterable[str]) -> None:
    """Write lines to standard output as UTF-8."""
    write_out(f"{line}\n".encode(errors="replace") for line in lines)


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """Drop standard output if its reader leaves, as `head` does, so that the other outputs are still written."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def rich_console(stderr: bool = False, width: int | None = None) -> "Console":
    """Return a console for standard output or standard error, which has colour only on a terminal."""
    from rich.console import Console

    from deckrun.printout.text import TONES

    is_plain = bool(os.environ.get("NO_COLOR")) or not (sys.stderr if stderr else sys.stdout).isatty()
    colours: Literal["auto"] | None = None if is_plain else "auto"
    return Console(stderr=stderr, width=width, theme=TONES, markup=False, highlight=False, color_system=colours)


class Progress:
    """Shows in one line what the job is doing."""

    def __init__(self) -> None:
        self.line = self._step = "reading the deck"
        self._steps = 0

    def step_begins(self, kind: str, identification: str, card: int) -> None:
        """Count a step, and name it in the line."""
        self._steps += 1
        self.line = self._step = f"step {self._steps}: {kind} {{{shortened(identification)}}}"

    def has_begun(self) -> bool:
        """Return whether any step has begun."""
        return self._steps > 0

    def solver_says(self, news: str) -> None:
        """Show a solver's news after the step's name."""
        self.line = f"{self._step}  {news}"


@contextmanager
def shown(task: Progress) -> Iterator[bool]:
    """Show the progress of long work on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield False
        return
    from deckrun.basics.threads import in_a_thread

    done = threading.Event()
    showing = in_a_thread(lambda: _show_progress(task, done))
    try:
        yield True
    finally:
        done.set()
        showing.exception()  # only waits: a line that could not be shown must not cost the result


def _show_progress(task: Progress, done: threading.Event) -> None:
    if done.wait(_SECONDS_BEFORE_PROGRESS):
        return
    from rich.progress import Progress as Bar
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn
    from rich.table import Column

    words = TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold"))
    columns = SpinnerColumn("line", style=""), TimeElapsedColumn(), words
    with Bar(*columns, console=rich_console(True), transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        line = bar.add_task(harmless(task.line), total=None)
        while not done.wait(0.1):
            bar.update(line, description=harmless(task.line))
