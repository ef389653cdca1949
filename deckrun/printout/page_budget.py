"""Keeps a printout within its pages: where a step has no room for all its blocks, the largest are summed up."""

import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from deckrun.basics.arrays import Flags, Floats, places_of_largest
from deckrun.basics.wording import counted, element, harmless
from deckrun.printout.figures import compact
from deckrun.printout.parts import Body, Key, Line, Paragraph, Part, Rows, Table
from deckrun.printout.text import padded, wrapped
from deckrun.problem.labels import Layout, Scalars
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked

_SHARE_OF_STEPS, _SHARE_OF_LISTING = 0.6, 0.25
_FEWEST_PAGES, _BRIEF_PAGES = 5, 4  # of a step
_HEADING = 7  # lines of each page
_LARGEST = 6
_FEW_ROWS = 30


def lines_for_listing(style: Style) -> float:
    """Return the number of lines that the listing may take."""
    return _lines(style, _SHARE_OF_LISTING * style.pages)


def lines_for_step(style: Style, picked: Picked, steps: int) -> float:
    """Return the number of lines that a step may take. What `--only` names has no limit."""
    share = max(_FEWEST_PAGES, _SHARE_OF_STEPS * style.pages / steps)
    return math.inf if picked.things else _lines(style, _BRIEF_PAGES if style.detail == "brief" else share)


def _lines(style: Style, pages: float) -> float:
    return math.inf if style.detail == "full" else pages * (style.page_length - _HEADING)


class Group(NamedTuple):
    """Represents a block, or scalars that follow each other, which have no `name`."""

    name: str
    blocks: range
    span: slice


@dataclass
class Section:
    """Holds the rows, columns or reports of a step. `shown` and `notes` are what its table prints, `copies` times.

    A sum counts the elements that `matter`, and names those with the largest `numbers`.
    """

    kind: str
    layout: Layout
    numbers: Floats
    matter: Flags
    shown: Flags
    notes: dict[int, str]
    heads: tuple[str, ...] = ("NOT 0", "TOTAL")
    largest: str = "values"
    copies: int = 1
    summed: list[Group] = field(default_factory=list)
    lines_of_largest: int = 2
    unlisted: int = 0

    def groups(self) -> Iterator[Group]:
        blocks, starts = self.layout.blocks, self.layout.starts
        runs = [(False, range(len(blocks)))] if isinstance(blocks, Scalars) else []
        for has_subscripts, run in groupby(
            range(0 if runs else len(blocks)), lambda n: blocks[n].subscripts.shape[1] > 0
        ):
            numbers = list(run)
            runs.append((has_subscripts, range(numbers[0], numbers[-1] + 1)))
        for has_subscripts, whole in runs:
            for own in (range(n, n + 1) for n in whole) if has_subscripts else [whole]:
                if (start := int(starts[own.start])) < (stop := int(starts[own.stop])):
                    yield Group(blocks[own.start].shown * has_subscripts, own, slice(start, stop))

    def lines_of(self, group: Group, style: Style) -> float:
        count = int(np.count_nonzero(self.shown[group.span]))
        width = cell_len(self.layout.name(group.span.start))
        if style.detail == "brief":
            return math.ceil(count / max(1, style.page_width // (width + 20)))
        for_an_element = 2 if width - len(group.name) > 39 else 1
        for_the_name = (3 if width > 39 else 2) if group.name else 0
        return self.copies * (count * for_an_element + for_the_name)

    def sum_up(self, group: Group) -> None:
        self.shown[group.span] = False
        self.notes = {number: note for number, note in self.notes.items() if number not in group.blocks}
        self.summed.append(group)


def fit(sections: Sequence[Section], room: float, style: Style) -> bool:
    """Sum up blocks until the sections fit so many lines, and return whether they fitted as they were.

    Every summed-up block gets its lines first, and what is left goes to the shortest blocks: those of the plan before
    the rows. Where a part of the plan has no room, no long block of rows gets any.
    """
    if sum(each.copies * 4 * each.layout.size for each in sections) <= room:
        return True
    groups = [(each.lines_of(group, style), each, group) for each in sections for group in each.groups()]
    if sum(lines for lines, _, _ in groups) <= room:
        return True
    more = max(0, min(2, int(room / len(groups)) - 1))
    left = room - len(groups) * (1 + more)
    for lines, section, group in sorted(groups, key=lambda each: (each[1].kind == "ROW", each[0])):
        if section.kind == "ROW" and any(each.summed for each in sections if each.kind == "COLUMN"):
            left = min(left, _FEW_ROWS)
        is_empty = group.span.stop - group.span.start > style.block_lines and not section.shown[group.span].any()
        if lines - 1 - more <= max(left, 0) and not is_empty and len(groups) <= room:
            left -= lines - 1 - more
        else:
            section.sum_up(group)
    for section in sections:
        listed = math.ceil(len(section.summed) * min(1, room / len(groups)))
        section.summed.sort(key=lambda group: group.span.start)
        section.summed, section.unlisted = section.summed[:listed], len(section.summed) - listed
        section.lines_of_largest = more
    return False


def summed_parts(section: Section, style: Style) -> Iterator[Part]:
    """Yield the table of the blocks of a section that are summed up."""
    if not section.summed:
        return
    width = max(20, min(max(cell_len(each.name) for each in section.summed), style.page_width - 44))
    heads = f"{section.kind:<{width}}" + "".join(map(str.rjust, ("ELEMENTS", *section.heads), (12, 12, 20)))
    title = f"{section.kind}S SUMMED UP"
    if section.lines_of_largest:
        title += f" (under each, its largest {section.largest})"
    yield Table(title, heads, _sums(section, width, style))


def _sums(section: Section, width: int, style: Style) -> Body:
    for group in section.summed:
        numbers, count = section.numbers[group.span], np.count_nonzero(section.matter[group.span])
        if not np.isfinite(numbers).all():
            numbers = np.nan_to_num(numbers)
        total = f"{compact(numbers.sum()):>20}" if "TOTAL" in section.heads else ""
        cells = f"{len(numbers):>12,}{count:>12,}{total}"
        *above, name = wrapped(group.name or f"{section.layout.name(group.span.start)} and on", style.page_width)
        if group.name and section.kind == "ROW":
            yield Key(section.layout.blocks[group.blocks.start].label, "constraint", 2)
        if cell_len(name) > width:
            above, name = [*above, name], ""
        yield Rows([*above, padded(name, width) + cells])
        yield from (Line(line, "faint") for line in _largest(section, group, numbers, style.page_width))
    example = shlex.quote(next((each.name for each in section.summed if each.name), "NAME"))
    rest = f"{counted(section.unlisted, 'more block')}. " if section.unlisted else ""
    advice = f"{rest}To print one, run or reprint with --only {example}; --detail full prints all."
    yield Paragraph(advice, tone="faint")


def _largest(section: Section, group: Group, numbers: Floats, page_width: int) -> list[str]:
    """Return lines with the largest elements of a group. They are ranked as rounded, so equal ones keep their order."""
    places, lines = places_of_largest(abs(numbers).astype(np.float32), _LARGEST), list[str]()
    for place in places[numbers[places] != 0].tolist():
        block, members = section.layout.locate(group.span.start + place)
        entry = harmless(f"    {element('' if group.name else block.shown, members)} {compact(numbers[place])}")
        if lines and cell_len(lines[-1] + entry) <= page_width:
            lines[-1] += entry
        elif cell_len(entry) <= page_width:
            lines.append(entry)
    return lines[: section.lines_of_largest]
