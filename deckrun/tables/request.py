"""What a portion asks of a table, and what it gets."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from deckrun.arrays import Floats, Ints


class Position(NamedTuple):
    """A place among the subscripts. `heads` are the names under which its column may stand, the likeliest first.

    `knows` tells whether a text is a member that may stand there; a range of numbers has none.
    """

    heads: tuple[str, ...]
    knows: Callable[[str], bool] | None = None


class Request(NamedTuple):
    """`takes` is "numbers", "members", or for a set "nothing". `chosen` are the heads that the deck names."""

    name: str
    free: tuple[Position, ...]
    fixed: tuple[tuple[Position, int | str], ...]
    has_order: bool
    other_data: frozenset[str]
    decimal: str
    takes: str = "numbers"
    chosen: tuple[str, ...] = ()


class Names(NamedTuple):
    """A column of members: the distinct texts, and for each line which of them it has."""

    texts: list[str]
    choice: Ints


class Found(NamedTuple):
    """An entry for each cell. A value is NaN where its cell is empty. `notes` are warnings, by their lines."""

    subscripts: list[Ints | Names]
    values: Floats | Names | None
    lines: Ints
    notes: Mapping[str, int]


def key_of(head: str) -> str:
    """A head as a name: `Fixed cost (EUR)` and `d[i,j]` are `fixedcost` and `d`."""
    return re.sub(r"[\s_]+|[\[(].*", "", head.lower())
