"""Finds the schedules among a run's quantities: a start and an end with the same elements."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from deckrun.webpage.quantities import Quantity

# Only these words may go with it, since `start balance` and `end balance` are no times.
_START = re.compile(
    r"((?:job|task|op|operation|activity|shift|t)?_?)(?:start|begin)(_?(?:s|at|time|minute|hour|day|date|week|period)?)"
)
_ENDS = ("end", "finish")


def timelines_of(quantities: Sequence[Quantity]) -> Iterator[tuple[Quantity, Quantity, Quantity]]:
    """Yield each start and its end, with a quantity that has the starts as its values and the ends as its prices."""
    by_name = {each.label: each for each in quantities if each.kind != "constraint"}
    for name, start in by_name.items():
        parts = _START.fullmatch(name)
        for end in filter(None, (by_name.get(f"{parts[1]}{word}{parts[2]}") for word in _ENDS)) if parts else ():
            pairs = list(zip(start.parts, end.parts))
            if all(a[0] == b[0] and a[1].has_points_of(b[1]) and not (a[2] > b[2]).any() for a, b in pairs):
                both = [(column, block, starts, ends[2]) for (column, block, starts, _), ends in pairs]
                yield start, end, replace(start, name=f"{start.name} to {end.name}", parts=list(both))
