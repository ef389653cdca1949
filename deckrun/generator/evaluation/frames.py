"""Expanded domains: an integer array for each index, built only when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from deckrun.basics.arrays import Flags, Ints, starts_of
from deckrun.basics.lookup import Members, Whole

CHUNK = 1 << 19


class Frame:
    """Points, each of which belongs to a point of `parent` and gives values to `names`. This class is the root."""

    parent: Frame | None = None
    names: tuple[str, ...] = ()
    size = 1

    def __init__(self) -> None:
        self._known: dict[tuple[str, Members | None], Whole] = {}

    def index(self, name: str) -> Whole:
        return self._column(name, None)

    def ordinal(self, name: str, members: Members) -> Whole:
        """Where the index stands in a set, or -1. It is looked up once for each of its values, not for each point."""
        return self._column(name, members)

    def index_at(self, name: str, points: Ints) -> Whole:
        """At some points, without expanding the others."""
        if (name, None) in self._known or self.size <= 2 * len(points):
            return taken(self.index(name), points)
        if name in self.names:
            return self._own_at(name, points)
        assert self.parent
        return self.parent.index_at(name, self.owners_at(points))

    def table(self, names: Sequence[str]) -> Ints:
        """A line for each point, a column for each of these indices."""
        table: Ints = np.empty((self.size, len(names)), np.int64)
        for column, name in enumerate(names if self.size else ()):
            table[:, column] = self.index(name)
        return table

    def forget(self) -> None:
        for level in self.path():
            level._known.clear()

    def path(self) -> tuple[Frame, ...]:
        """The frames from the outermost index down to this."""
        return (*self.parent.path(), self) if self.parent else ()

    def spread(self, values: Any) -> Any:
        """From a value for each point of the parent to one for each point here."""
        return values

    def owners_at(self, points: Ints) -> Ints:
        return points

    def origins(self, outer: Frame) -> Ints:
        """For each point, the point of a frame further out that it belongs to."""
        if self is outer or self.parent is None:
            return np.arange(self.size)
        return self.spread(self.parent.origins(outer))

    def carried(self, values: Any, outer: Frame) -> Any:
        """From a value for each point of a frame further out to one for each point here."""
        if self is outer or self.parent is None or not isinstance(values, np.ndarray):
            return values
        return self.spread(self.parent.carried(values, outer))

    def where(self, keep: Flags | bool) -> Frame:
        if np.all(keep):
            return self
        return Listed(self, np.flatnonzero(keep))

    def chunks(self) -> Iterator[Frame]:
        """The same points, few enough at a time to take little memory."""
        for start in range(0, self.size, CHUNK):
            yield self if self.size <= CHUNK else Listed(self, np.arange(start, min(start + CHUNK, self.size)))

    def _column(self, name: str, members: Members | None) -> Whole:
        if (name, members) not in self._known:
            self._known[name, members] = (self._own if name in self.names else self._inherited)(name, members)
        return self._known[name, members]

    def _inherited(self, name: str, members: Members | None) -> Whole:
        assert self.parent
        return self.spread(self.parent._column(name, members))

    def _own(self, name: str, members: Members | None) -> Whole:
        raise KeyError(name)

    def _own_at(self, name: str, points: Ints) -> Whole:
        raise KeyError(name)


class Span(Frame):
    """Each point of the parent has `counts` points: numbers that rise from `lower`, or all the `members` of a set."""

    parent: Frame

    def __init__(
        self, parent: Frame, names: tuple[str, ...], lower: Whole, counts: Whole, members: Members | None = None
    ) -> None:
        super().__init__()
        self.parent, self.names, self.lower, self.counts, self.members = parent, names, lower, counts, members
        self.size = counts * parent.size if isinstance(counts, int) else int(counts.sum(dtype=np.float64))

    @classmethod
    def between(cls, parent: Frame, name: str, lower: Whole, upper: Whole) -> Span:
        counts = upper - lower + 1
        return cls(parent, (name,), lower, max(counts, 0) if isinstance(counts, int) else np.maximum(counts, 0))

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.counts)

    def spread(self, values: Any) -> Any:
        return values.repeat(self.counts) if isinstance(values, np.ndarray) else values

    def owners_at(self, points: Ints) -> Ints:
        return (
            points // self.counts if isinstance(self.counts, int) else np.searchsorted(self.starts, points, "right") - 1
        )

    def _own(self, name: str, members: Members | None) -> Whole:
        if not isinstance(self.counts, int):
            values = self.spread(self.lower - self.starts[:-1]) + np.arange(self.size)
        elif not isinstance(self.lower, int):
            values = (self.lower[:, None] + np.arange(self.counts)).ravel()
        else:
            once = self.members.columns[self.names.index(name)] if self.members else np.arange(self.counts) + self.lower
            once = np.asarray(members.find([once])) if members else once
            return (
                int(once[0]) if self.counts == 1 else once if self.parent.size == 1 else np.tile(once, self.parent.size)
            )
        return members.find([values]) if members else values

    def _own_at(self, name: str, points: Ints) -> Whole:
        owners = self.owners_at(points)
        offsets = points - (owners * self.counts if isinstance(self.counts, int) else self.starts[owners])
        return (
            self.members.columns[self.names.index(name)][offsets]
            if self.members
            else offsets + taken(self.lower, owners)
        )


class Listed(Frame):
    """Points given one by one: what a condition leaves, or a join finds."""

    parent: Frame

    def __init__(self, parent: Frame, owners: Ints, values: Mapping[str, Ints] | None = None) -> None:
        super().__init__()
        self.parent, self.owners, self._values = parent, owners, values or {}
        self.names, self.size = tuple(self._values), len(owners)

    def spread(self, values: Any) -> Any:
        return taken(values, self.owners)

    def owners_at(self, points: Ints) -> Ints:
        return self.owners[points]

    def origins(self, outer: Frame) -> Ints:
        if self is outer:
            return np.arange(self.size)
        points, frame = self.owners, self.parent
        while frame is not outer and frame.parent:
            points, frame = frame.owners_at(points), frame.parent
        return points

    def carried(self, values: Any, outer: Frame) -> Any:
        return values[self.origins(outer)] if self is not outer and isinstance(values, np.ndarray) else values

    def _inherited(self, name: str, members: Members | None) -> Whole:
        if self.parent.size <= 4 * self.size or (name, members) in self.parent._known:
            return super()._inherited(name, members)
        return members.find([self.index(name)]) if members else self.parent.index_at(name, self.owners)

    def _own(self, name: str, members: Members | None) -> Whole:
        return members.find([self._values[name]]) if members else self._values[name]

    def _own_at(self, name: str, points: Ints) -> Whole:
        return self._values[name][points]


ROOT = Frame()


def taken(values: Any, points: Ints) -> Any:
    return values[points] if isinstance(values, np.ndarray) else values


def at_point(values: Any, point: int) -> float:
    return float(values[point] if isinstance(values, np.ndarray) else values)


def indices_at(frame: Frame, point: int) -> dict[str, int]:
    """Those that the deck can name, the outermost first."""
    names = dict.fromkeys(name for level in frame.path() for name in level.names if name.isidentifier())
    return {name: int(at_point(frame.index_at(name, np.array([point])), 0)) for name in names}
