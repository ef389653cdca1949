"""Tables with a label and columns of numbers, which stand at the same places in every table of a page width."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import repeat

import numpy as np
from rich.cells import cell_len

from deckrun.analysis.findings import Label
from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.basics.columnar import subscript_texts, texts_of
from deckrun.basics.members import Member
from deckrun.basics.wording import element, harmless, member_text
from deckrun.printout.figures import cell, decimals_of
from deckrun.printout.parts import Body, Key, Line, Paragraph, Rows
from deckrun.printout.text import padded, wrapped
from deckrun.problem.labels import Block, Layout, Scalars
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked

_BATCH = 1 << 16
_MOST_NUMBERS = 5
_STATUS_WIDTH = 3
_SHORT_NAME = 12  # stays beside its subscripts, however long they are


class Columns:
    """Holds the widths of a table's label and numbers on a page of one style."""

    def __init__(self, style: Style, numbers: int = _MOST_NUMBERS) -> None:
        self.style = style
        self.page_width = style.page_width
        self.cell_width = 16 if style.page_width >= 120 else 11
        fitting = _MOST_NUMBERS if style.page_width >= 120 else numbers
        self.label_width = min(39, style.page_width - _STATUS_WIDTH - fitting * (self.cell_width + self._gap))

    @property
    def _gap(self) -> int:
        return 2 if self.cell_width == 16 else 1

    def cell(self, value: float) -> str:
        return cell(value, self.cell_width)[2 - self._gap :]

    def heads(self, label: str, *names: str, status: str = "") -> str:
        """Return the line of heads. Each ends above the units of its numbers, or as near to that as it can."""
        units = self.cell_width - decimals_of(self.cell_width) - 1
        cells = "".join(" " * self._gap + name.rjust(units).ljust(self.cell_width) for name in names)
        return f"{label:<{self.label_width}}{status:>{_STATUS_WIDTH}}{cells}"

    def line(self, label: str, *values: float, status: str = "") -> Rows:
        """Return the lines of one label with its numbers. A label that does not fit stands above them."""
        label, cells = harmless(label), f"{status:>{_STATUS_WIDTH}}{''.join(map(self.cell, values))}".rstrip()
        if cell_len(label) <= self.label_width:
            return Rows([(padded(label, self.label_width) + cells).rstrip()])
        return Rows([*wrapped(label, self.page_width), " " * self.label_width + cells])

    def labelled(self, label: Label, *values: float, status: str = "") -> Rows:
        """Return the lines of one row or column with its numbers."""
        return self.line(label.shown, *values, status=status)

    def body(
        self,
        layout: Layout,
        shown: Flags,
        arrays: Sequence[Floats | None],
        statuses: Sequence[str] | None = None,
        notes: dict[int, str] | None = None,
        has_keys: bool = False,
        is_spaced: bool = True,
    ) -> Body:
        """Yield the shown elements, block by block.

        `statuses` has one for each of them, and `notes` follow their blocks.
        """
        positions = np.flatnonzero(shown)
        if isinstance(layout.blocks, Scalars):
            names = map(layout.blocks.labels.__getitem__, positions.tolist())
            yield self._labelled_lines(list(map(harmless, names)), self._figures(positions, arrays, statuses))
            yield from map(_note, (notes or {}).values())
            return
        ends = np.searchsorted(positions, layout.starts).tolist()
        batch_start, figures = 0, list[str]()
        for number, (block, first, start, end) in enumerate(zip(layout.blocks, layout.starts.tolist(), ends, ends[1:])):
            note = notes.get(number) if notes else None
            if start == end and not note:
                continue
            is_group = block.subscripts.shape[1] > 0
            if is_spaced and is_group and start:
                yield Line("")
            if has_keys:
                yield Key(block.label, "constraint", 2)
            stem, title = self._stem(block)
            if title:
                yield Paragraph(title)
            while start < end:
                if start >= batch_start + len(figures):
                    batch_start, batch = start, slice(start, start + _BATCH)
                    figures = self._figures(positions[batch], arrays, None if statuses is None else statuses[batch])
                stop = min(end, batch_start + len(figures))
                subscripts = block.subscripts[positions[start:stop] - first]
                yield self._lines(stem, block, subscripts, figures[start - batch_start : stop - batch_start])
                start = stop
            if note:
                yield _note(note)

    def _stem(self, block: Block) -> tuple[str, str]:
        """Return a block's name as what stands before the subscripts of each line, or else as a title above them."""
        name = harmless(block.shown)
        if not block.subscripts.size:
            return (name, "") if cell_len(name) <= self.label_width else ("", name)
        room = self.label_width - max(len(element("", block.members(line))) for line in (0, -1))
        return (name, "") if cell_len(name) <= max(room, _SHORT_NAME) else ("", name)

    def _figures(self, positions: Ints, arrays: Sequence[Floats | None], statuses: Sequence[str] | None) -> list[str]:
        present = list(arrays)
        while present and present[-1] is None:
            present.pop()
        formats = [_formatter(self.cell_width, self._gap, n == len(present) - 1) for n in range(len(present))]
        cells = [
            repeat(self.cell(np.nan)) if array is None else texts_of(array[positions], format_one)
            for array, format_one in zip(present, formats)
        ]
        return list(map("".join, zip(repeat(" " * _STATUS_WIDTH) if statuses is None else statuses, *cells)))

    def _lines(self, stem: str, block: Block, subscripts: Ints, figures: list[str]) -> Rows:
        labels = subscript_texts(subscripts, f"{stem}[", "]", block.written(_member)) if subscripts.shape[1] else [stem]
        return self._labelled_lines(labels, figures)

    def _labelled_lines(self, labels: list[str], figures: list[str]) -> Rows:
        width = self.label_width
        if max(map(len, labels), default=0) <= width and "".join(labels).isascii():
            return Rows(map(str.__add__, map(str.ljust, labels, repeat(width)), figures))
        lines = Rows()
        for label, numbers in zip(labels, figures):
            if (taken := cell_len(label)) > width:
                lines += [label] if taken <= self.page_width else wrapped(label, self.page_width)
                label, taken = "", 0
            lines.append(label + " " * (width - taken) + numbers)
        return lines


def shown_by(picked: Picked, layout: Layout) -> Flags:
    """Return for each element of a layout whether `--only` picks it."""
    if picked.things is None:
        return np.ones(layout.size, bool)
    return np.array(list(map(picked.shows, layout.blocks)), bool).repeat(np.diff(layout.starts))


def _note(note: str) -> Paragraph:
    return Paragraph(note, tone="faint", indent="  ")


def _member(member: Member) -> str:
    return harmless(member_text(member))


@cache
def _formatter(width: int, gap: int, is_last: bool) -> Callable[[float], str]:
    """Return a function that writes a cell. It has a cache, since the steps of a job print mostly the same numbers."""
    return lru_cache(4096)(lambda value: cell(value, width)[2 - gap :].rstrip(" " if is_last else ""))
