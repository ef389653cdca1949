"""What a portion asks of a table, and what it gets."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from deckrun.basics.arrays import Floats, Ints
from deckrun.tables.column import Column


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


class Found(NamedTuple):
    """An entry for each cell. A value is NaN where its cell is empty. `notes` are warnings, by their lines."""

    subscripts: list[Ints | Column]
    values: Floats | Column | None
    lines: Ints
    notes: Mapping[str, int]


def key_of(head: str) -> str:
    """A head as a name: `Fixed cost (EUR)` and `d[i,j]` are `fixedcost` and `d`."""
    return re.sub(r"[\s_]+|[\[(].*", "", head.lower())
