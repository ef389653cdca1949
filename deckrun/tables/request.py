"""Defines what a portion asks of a table, and what it gets."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.date_spellings import Undecided
from deckrun.basics.wording import shortened
from deckrun.tables.account import Account
from deckrun.tables.column import Column
from deckrun.tables.numbers import looks_numeric
from deckrun.tables.words import RIVAL_WORDS, Word


class Position(NamedTuple):
    """Represents a place among the subscripts.

    `heads` are the names under which its column may stand, the likeliest first.
    """

    heads: tuple[str, ...]
    has_member: Callable[[str], bool]
    is_range: bool = False
    is_open: bool = False  # any member may stand there, as in a set without a domain

    def fits(self, cell: str) -> bool:
        """Return whether a cell is a known member or may be one, or for a range is any number."""
        return looks_numeric(cell) if self.is_range else isinstance(cell, Undecided) or self.has_member(cell)

    def is_named(self, head: str) -> bool:
        """Return whether a head is one of this place's names."""
        return key_of(head) in map(key_of, self.heads)


class Request(NamedTuple):
    """Asks a table for "numbers", "members", or for a set "nothing". `chosen` are the heads that the deck names."""

    name: str
    free: tuple[Position, ...]
    fixed: tuple[tuple[Position, int | str], ...]
    has_order: bool
    other_data: frozenset[str]
    other_sets: frozenset[str]  # in the plural and the singular
    decimal: str
    takes: str
    chosen: tuple[str, ...]
    words: frozenset[Word]
    piece: str  # as the deck has it
    file: str
    is_member: Callable[[str], bool]  # whether a text is a member of any set
    shown: str = ""  # the name of the file that is read, which may stand in for the one that the deck names

    def portion(self, word: Word | None = None, heads: Sequence[str] | None = None) -> str:
        """Return the portion as a message shows it, with one more word or with other heads."""
        rivals = next((pair for pair in RIVAL_WORDS if word in pair), set())
        words = [each for each in Word if each is word or each in self.words - rivals]
        texts = (shortened(" ".join(head.split()), 120) for head in (self.chosen if heads is None else heads))
        columns = ", ".join(f'"{text}"' if "{" in text or "}" in text else f"{{{text}}}" for text in texts)
        clauses = f" ({columns})" if columns else "", f" AS {{{', '.join(words)}}}" if words else ""
        return f"`{self.piece} FROM {{{self.file}}}{''.join(clauses)}`"


class Found(NamedTuple):
    """Holds an entry for each cell. A value is NaN where its cell is empty."""

    subscripts: list[Ints | Column]
    values: Floats | Column | None
    lines: Ints
    account: Account


def key_of(head: str) -> str:
    """Return a head as a name: `Fixed cost (EUR)` and `d[i,j]` are `fixedcost` and `d`."""
    return re.sub(r"[\s_]+|[\[(].*", "", head.lower().lstrip("#"))
