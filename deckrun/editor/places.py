"""Converts between offsets into a deck's joined cards and an editor's positions in its files."""

import os
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from lsprotocol.types import Position, Range

from deckrun.cards.images import Cards, Stretch

Units = Callable[[str], int]  # the length of a text as the editor counts it


class Place(NamedTuple):
    """Represents a range in one file."""

    path: Path
    range: Range


def lines_of(text: str) -> list[str]:
    """Return a text's lines as the protocol counts them."""
    return re.split(r"\r\n?|\n", text)


class Places:
    """Converts the positions of one deck at `path`. The editor has `buffers` for some of its files."""

    def __init__(self, cards: Cards, path: Path, buffers: Mapping[Path, str], units: Units) -> None:
        self._cards, self._root, self._buffers, self._units = cards, path, buffers, units
        self._texts = cards.text.split("\n")
        self._starts = [0, *accumulate(len(card) + 1 for card in self._texts)]
        self._stretches = cards.stretches or (Stretch(1, None, 1),)
        self._paths = {each.file: self.path_of(each.file) for each in self._stretches}
        self._shown: dict[Path, list[str]] = {}

    @property
    def paths(self) -> set[Path]:
        """Return the deck and all files that it includes."""
        return set(self._paths.values())

    def path_of(self, file: str | None) -> Path:
        """Return the path of a file that the deck names, or of the deck itself."""
        return Path(os.path.normpath(self._root.parent / file)) if file else self._root

    def card_of(self, at: int) -> tuple[int, int]:
        """Return the offsets at which the card with that offset begins and ends."""
        line = self._line_of(at)
        return self._starts[line], self._starts[line + 1] - 1

    def place(self, start: int, end: int) -> Place:
        """Return the place of a text. One that goes on into another file ends with its first card."""
        (path, first), (last_path, last) = self._position(start), self._position(end)
        if last_path != path or last < first:
            last = self._position(self.card_of(start)[1])[1]
        return Place(path, Range(first, last))

    def offset(self, path: Path, position: Position) -> int | None:
        """Return the offset of an editor's position, if the deck has that card."""
        if (line := self._joined_line(path, position.line + 1)) is None:
            return None
        columns = range(len(self._texts[line]))
        column = bisect_left(columns, position.character, key=lambda n: self._character(path, position.line, line, n))
        return self._starts[line] + column

    def offset_of_card(self, file: str | None, card: int, column: int) -> int:
        """Return the offset of a diagnostic's card and column."""
        line = self._joined_line(self.path_of(file), card)
        return len(self._cards.text) if line is None else min(self._starts[line] + column - 1, len(self._cards.text))

    def _line_of(self, at: int) -> int:
        return min(bisect_right(self._starts, at), len(self._texts)) - 1

    def _joined_line(self, path: Path, card: int) -> int | None:
        ends = (*(each.line for each in self._stretches[1:]), len(self._texts) + 1)
        for stretch, end in zip(self._stretches, ends):
            if self._paths[stretch.file] == path and 0 <= card - stretch.card < end - stretch.line:
                return stretch.line + card - stretch.card - 1
        return None

    def _position(self, at: int) -> tuple[Path, Position]:
        line = self._line_of(at)
        file, card = self._cards.origin(line + 1)
        path = self._paths[file]
        return path, Position(card - 1, self._character(path, card - 1, line, at - self._starts[line]))

    def _character(self, path: Path, own_line: int, line: int, column: int) -> int:
        """Return a card's column in the editor's line, which may have marks and accents that the card has not."""
        if path not in self._shown:
            self._shown[path] = lines_of(self._buffers.get(path, ""))
        shown = "".join(self._shown[path][own_line : own_line + 1]) or self._texts[line]
        if shown.isascii() and not shown.startswith("\f"):
            return column
        if not shown.startswith(self._texts[line]):
            column = bisect_right(range(len(shown) + 1), column, key=lambda n: len(as_on_a_card(shown[:n]))) - 1
        return self._units(shown[:column])


def as_on_a_card(text: str) -> str:
    """Return an editor's line with the columns that its card has."""
    return unicodedata.normalize("NFC", text).lstrip("\f\ufeff")
