"""A declared domain, in which each element has a position."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from deckrun.basics.arrays import Flags, Ints
from deckrun.basics.lookup import Members, Whole
from deckrun.generator.evaluation.frames import ROOT, Frame, Span


class Space:
    """Positions in a product of ranges and sets follow by arithmetic, so its points need never be listed."""

    def __init__(self, frame: Frame, indices: tuple[str, ...]) -> None:
        self.frame, self.indices, self.size = frame, indices, frame.size
        spans = [level for level in frame.path() if isinstance(level, Span)]
        is_regular = len(spans) == len(frame.path()) and sum(len(span.names) for span in spans) == len(indices)
        self.spans = spans if is_regular else None
        frame.forget()

    @cached_property
    def subscripts(self) -> Ints:
        table = self.frame.table(self.indices)
        self.frame.forget()
        return table

    @cached_property
    def _listed(self) -> Members:
        return Members(self.subscripts)

    def subscripts_at(self, positions: Ints) -> Ints:
        table = np.empty((len(positions), len(self.indices)), np.int64)
        for column, name in enumerate(self.indices if len(positions) else ()):
            table[:, column] = self.frame.index_at(name, positions)
        return table

    def locate(self, subscripts: Sequence[Whole | str], frame: Frame = ROOT) -> tuple[Whole, bool | Flags]:
        """The position of each element, and whether it lies inside. One outside gets position 0.

        A subscript may be the name of an index of `frame`.
        """
        if not self.size:
            return 0, False
        position: Any = 0
        inside: Any = True
        if self.spans is None:
            position = self._listed.find(_values(subscripts, frame))
            inside = True if np.all(position >= 0) else position >= 0
            position = position if inside is True else position * inside
        place = 0
        for level in self.spans or ():
            own, place = subscripts[place : place + len(level.names)], place + len(level.names)
            count = level.counts if isinstance(level.counts, int) else level.counts[position]
            if level.members is None:
                offset = _values(own, frame)[0] - (
                    level.lower if isinstance(level.lower, int) else level.lower[position]
                )
            elif len(own) == 1 and isinstance(own[0], str):
                offset = frame.ordinal(own[0], level.members)
            else:
                offset = level.members.find(_values(own, frame))
            position = (position * count if isinstance(level.counts, int) else level.starts[position]) + offset
            fits = offset >= 0 if level.members else (offset >= 0) & (offset < count)
            if not (fits.all() if isinstance(fits, np.ndarray) else fits):
                inside = inside & fits
            if inside is not True:
                position = position * inside
        return (position, inside) if isinstance(position, np.ndarray) else (int(position), bool(inside))

    def positions_of(self, subscripts: Ints) -> tuple[Ints, Flags]:
        position, inside = self.locate(list(subscripts.T))
        return np.broadcast_to(position, len(subscripts)), np.broadcast_to(inside, len(subscripts))

    def has_points_of(self, other: "Space") -> bool:
        if self.spans is None or other.spans is None:
            return self.size == other.size and np.array_equal(self.subscripts, other.subscripts)
        return all(
            mine.members is its.members
            and np.array_equal(mine.lower, its.lower)
            and np.array_equal(mine.counts, its.counts)
            for mine, its in zip(self.spans, other.spans)
        )


def _values(subscripts: Sequence[Whole | str], frame: Frame) -> list[Whole]:
    return [frame.index(each) if isinstance(each, str) else each for each in subscripts]
