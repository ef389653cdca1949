"""Defines the Rich renderables of which a printout is made, and the marks by which the pager divides it.

A user's text is never handed to Rich as a string, since it would read x[i] as markup.
"""

from collections.abc import Iterable
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, ConsoleRenderable, RenderResult
from rich.rule import Rule
from rich.segment import Segment

from deckrun.printout.text import clipped, padded, wrapped
from deckrun.sequencer.result import Style
from deckrun.solver.result import Status

STATUS_TONES = {
    Status.OPTIMAL: "good",
    Status.TRACED: "good",
    Status.CHECKED: "good",
    Status.ERROR: "error",
    Status.SKIPPED: "faint",
}
PAGE_DIGITS = 7


class Line(NamedTuple):
    """Represents one line that fits. Its `tone` is a style of the theme."""

    text: str
    tone: str = ""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield Segment(self.text.rstrip(), console.get_style(self.tone) if self.tone else None)
        yield Segment.line()


class Paragraph(NamedTuple):
    """Wraps a text at the page's width, after `first` on its first line and after `indent` on the others."""

    text: str
    first: str = ""
    tone: str = ""
    indent: str | None = None  # as wide as `first`, unless it is given

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        for line in wrapped(self.text, options.max_width, self.first, self.indent):
            yield from Line(line, self.tone).__rich_console__(console, options)


class Rows(list[str]):
    """Lines that are laid out already. They are one segment, since a long block has a million of them."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if self:
            yield Segment("\n".join(self))
            yield Segment.line()


class PageHeading(NamedTuple):
    """Holds the top of a page. Its first line leaves room for the page's number."""

    job: str
    date: str
    run: str
    step: str

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width, right = options.max_width, f"  {self.date}  PAGE"
        room = width - len(right) - PAGE_DIGITS
        yield Line(padded(clipped(f"DECKRUN   JOB {self.job}", room), room) + right, "head")
        step = clipped(self.step, max(width // 2, width - 3 - cell_len(self.run[: 2 * width])))
        if run := clipped(self.run, width - 3 - cell_len(step)):
            yield Line(padded(run, width - cell_len(step)) + step, "head")
        yield Rule(characters="=", style="faint")
        yield Line("")


class TableHeading(NamedTuple):
    """Holds the title and the heads with which a table begins on a page."""

    title: str
    heads: str

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield Line(clipped(self.title, options.max_width), "title")
        if self.heads:
            yield Line(self.heads, "head")
            yield Line("-" * len(self.heads), "faint")


class Key(NamedTuple):
    """Marks the next line for the index and the bookmarks. Runs have depth 0, steps 1, constraints 2."""

    identification: str
    kind: str
    depth: int


class Chapter(NamedTuple):
    """Begins a page. `run` and `step` stand in the heading of each page until the next chapter."""

    style: Style
    run: str = ""
    step: str = ""
    has_heading: bool = True
    turns_page: bool = True  # or goes on where there is room


Body = Iterable[ConsoleRenderable | Key]


class Table(NamedTuple):
    """Represents a body whose title and heads are repeated on each page.

    It begins where at least `together` lines of it fit.
    """

    title: str
    heads: str
    body: Body
    together: int = 3


Part = ConsoleRenderable | Key | Chapter | Table


def fact(name: str, text: str, tone: str = "") -> Paragraph:
    """Return one named fact of a step, such as its STATUS."""
    return Paragraph(text, f"  {name:<12}", tone)
