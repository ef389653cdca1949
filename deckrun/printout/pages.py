"""Has Rich render the parts of a printout, and divides their lines into pages for every device."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field

from rich.console import ConsoleRenderable, Group
from rich.rule import Rule
from rich.style import Style as Ink

from deckrun.printout.parts import PAGE_DIGITS, Chapter, Key, Line, PageHeading, Rows, Table, TableHeading
from deckrun.printout.report import Report
from deckrun.printout.text import PRINTER
from deckrun.sequencer.result import Style

_FEWEST_LINES_OF_A_CHAPTER = 12
_NEXT_CHAPTER = Group(Line(""), Rule(characters="=", style="faint"))


@dataclass
class Page:
    """Rendered lines. `styles` and `keys` refer to them by their position."""

    style: Style
    lines: list[str] = field(default_factory=list)
    styles: dict[int, Ink] = field(default_factory=dict)
    keys: list[tuple[int, Key]] = field(default_factory=list)

    def add(self, other: "Page", start: int = 0, end: int = sys.maxsize) -> None:
        """Append some of the lines of another page."""
        if other.styles:
            shift = len(self.lines) - start
            self.styles.update({n + shift: each for n, each in other.styles.items() if start <= n < end})
        self.lines += other.lines[start:end]


def paginate(report: Report, is_endless: bool = False) -> Iterator[Page]:
    """Return the pages of a printout, one after another. On an endless device each is a chapter, without a heading."""
    return _Pager(report, is_endless).pages()


class _Pager:
    """Lays the parts of one printout onto pages, and gathers the index meanwhile."""

    def __init__(self, report: Report, is_endless: bool) -> None:
        self._report, self._is_endless = report, is_endless
        self._index: dict[Key, list[int]] = {}
        self._chapter = Chapter(report.result.style)
        self._options = PRINTER.options
        self._page = self._top = Page(report.result.style)  # the second has the lines with which each page begins
        self._number = 0
        self._waiting: list[Key] = []

    def pages(self) -> Iterator[Page]:
        """Yield the pages."""
        for part in self._report.parts(None if self._is_endless else self._index):
            if isinstance(part, Chapter):
                yield from self._begin(part)
            elif isinstance(part, Table):
                yield from self._table(part)
            else:
                yield from self._put(part, None)
        yield self._page

    @property
    def _room(self) -> int:
        return sys.maxsize // 2 if self._is_endless else self._page.style.page_length - len(self._page.lines)

    def _rendered(self, *parts: ConsoleRenderable) -> Page:
        """Return the lines of some parts, each in the last style that it has, and without blanks at its end."""
        page, line = Page(self._chapter.style), ""
        for part in parts:
            if isinstance(part, Rows):  # joining and splitting them again would take a tenth of a long printout's time
                page.lines += part
                continue
            for text, its_style, _ in PRINTER.render(part, self._options):
                if its_style:
                    page.styles[len(page.lines)] = its_style
                if "\n" in text:
                    first, *others, rest = text.split("\n")
                    page.lines += ((line + first).rstrip(), *others)
                    line = rest
                else:
                    line += text
        return page

    def _begin(self, chapter: Chapter) -> Iterator[Page]:
        self._chapter, self._options = chapter, self._options.update_width(chapter.style.page_width)
        heading = PageHeading(self._report.result.name, self._report.date_text, chapter.run, chapter.step)
        if self._is_endless:
            self._top = self._rendered(_NEXT_CHAPTER) if self._number else self._rendered()
        else:
            self._top = self._rendered(heading) if chapter.has_heading else self._rendered()
        if self._is_endless or chapter.turns_page or self._room < _FEWEST_LINES_OF_A_CHAPTER:
            yield from self._turn()
        else:
            self._page.add(self._rendered(_NEXT_CHAPTER))

    def _turn(self) -> Iterator[Page]:
        """Yield the page so far, and begin the next."""
        if self._number:
            yield self._page
        self._number += 1
        self._page = Page(self._chapter.style, self._top.lines.copy(), self._top.styles.copy())
        if self._chapter.has_heading and not self._is_endless:
            self._page.lines[0] += f"{self._number:>{PAGE_DIGITS}}"

    def _table(self, table: Table) -> Iterator[Page]:
        heading = self._rendered(TableHeading(table.title, table.heads))
        if len(self._page.lines) > len(self._top.lines):
            if self._room <= len(heading.lines) + table.together:
                yield from self._turn()
            else:
                self._page.lines.append("")
        self._page.add(heading)
        for part in table.body:
            yield from self._put(part, table)

    def _put(self, part: ConsoleRenderable | Key, table: Table | None) -> Iterator[Page]:
        """Put a part on the page, and on as many more as it needs, which repeat the heading of its table."""
        if isinstance(part, Key):
            self._waiting.append(part)
            return
        rendered, done, continued = self._rendered(part), 0, None
        while done < len(rendered.lines):
            if self._room <= 0:
                if rendered.lines == [""]:
                    return
                yield from self._turn()
                if table:
                    title = table.title.partition(" (")[0] + " (continued)"
                    self._page.add(continued := continued or self._rendered(TableHeading(title, table.heads)))
            self._place_keys()
            self._page.add(rendered, done, end := done + self._room)
            done = end

    def _place_keys(self) -> None:
        """Enter the waiting keys in the index under this page, since a key belongs to the line that follows it."""
        for key in self._waiting:
            self._page.keys.append((len(self._page.lines), key))
            pages = self._index.setdefault(key, [])
            if pages[-1:] != [self._number]:
                pages.append(self._number)
        self._waiting.clear()
