"""Expanded domains: an integer array for each index, built only when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from deckrun.arrays import Flags, Ints, starts_of

Whole = int | Ints  # a single number stands for that number at every point of a frame
_CHUNK = 1 << 19


class Frame:
    """The points of a domain. Each point of `parent` has `counts` of them, with `name` rising from `lower`."""

    def __init__(self, parent: Frame | None = None, name: str = "", lower: Whole = 0, counts: Whole = 1) -> None:
        self.parent = parent
        self.name = name
        self.lower = lower
        self.counts = counts
        self._indices: dict[str, Whole] = {}
        if isinstance(counts, int):
            self.size: int = counts * (parent.size if parent else 1)
        else:
            self.size = int(counts.sum(dtype=np.float64))

    def extend(self, name: str, lower: Whole, upper: Whole) -> Frame:
        counts = upper - lower + 1
        return Frame(self, name, lower, max(counts, 0) if isinstance(counts, int) else np.maximum(counts, 0))

    def where(self, keep: Flags) -> Frame:
        return Frame(self, "", 0, keep.astype(np.int64))

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.counts)

    @cached_property
    def levels(self) -> tuple[Frame, ...]:
        """The frames from the outermost index down to the one above this."""
        return (*self.parent.levels, self.parent) if self.parent and self.parent.parent else ()

    def path(self) -> tuple[Frame, ...]:
        return (*self.levels, self) if self.parent else ()

    def spread(self, values: Any) -> Any:
        """From a value for each point of the parent to one for each point here."""
        return values.repeat(self.counts) if isinstance(values, np.ndarray) else values

    def owners(self) -> Ints:
        assert self.parent
        return self.spread(np.arange(self.parent.size))

    def index(self, name: str) -> Whole:
        if name not in self._indices:
            assert self.parent
            self._indices[name] = self._own_index() if name == self.name else self.spread(self.parent.index(name))
        return self._indices[name]

    def _own_index(self) -> Whole:
        assert self.parent
        if not isinstance(self.counts, int):
            return self.spread(self.lower - self.starts[:-1]) + np.arange(self.size)
        if self.counts == 1:
            return self.lower
        if isinstance(self.lower, int):
            return np.tile(np.arange(self.lower, self.lower + self.counts), self.parent.size)
        return (self.lower[:, None] + np.arange(self.counts)).ravel()

    def subscripts(self) -> Ints:
        """A line for each point, a column for each index."""
        path = self.path()
        table: Ints = np.empty((self.size, len(path)), np.int64)
        for column, level in enumerate(path if self.size else ()):
            table[:, column] = self.index(level.name)
        return table

    def indices_at(self, points: Ints) -> dict[str, Ints]:
        """The index values at some points, without expanding the others."""
        if self.parent is None:
            return {name: np.broadcast_to(values, self.size)[points] for name, values in self._indices.items()}
        if isinstance(self.counts, int):
            owners, offsets = points // self.counts, points % self.counts
        else:
            owners = np.searchsorted(self.starts, points, "right") - 1
            offsets = points - self.starts[owners]
        indices = self.parent.indices_at(owners)
        if self.name:
            indices[self.name] = offsets + (self.lower if isinstance(self.lower, int) else self.lower[owners])
        return indices

    def chunks(self) -> Iterator[Frame]:
        """The same points, few enough at a time to take little memory."""
        if self.size <= _CHUNK:
            yield self
            return
        for start in range(0, self.size, _CHUNK):
            chunk = Frame(counts=min(_CHUNK, self.size - start))
            chunk._indices.update(self.indices_at(np.arange(start, start + chunk.size)))
            yield chunk

    def locate(self, subscripts: list[Whole]) -> tuple[Whole, bool | Flags]:
        """The position of each element in this domain, and whether it lies inside. One outside gets position 0."""
        if not self.size:
            return 0, False
        position: Any = 0
        inside: Any = True
        for level, subscript in zip(self.path(), subscripts):
            is_even = isinstance(level.counts, int)
            count = level.counts if isinstance(level.counts, int) else level.counts[position]
            offset = subscript - (level.lower if isinstance(level.lower, int) else level.lower[position])
            position = (position * count if is_even else level.starts[position]) + offset
            fits = (offset >= 0) & (offset < count)
            if not (fits.all() if isinstance(fits, np.ndarray) else fits):
                inside = inside & fits
            if inside is not True:
                position = position * inside
        if isinstance(position, np.ndarray):
            return position, inside
        return int(position), bool(inside)

    def has_points_of(self, other: Frame) -> bool:
        return all(
            np.array_equal(mine.lower, its.lower) and np.array_equal(mine.counts, its.counts)
            for mine, its in zip(self.path(), other.path())
        )


ROOT = Frame()


def indices_in_words(frame: Frame, point: int) -> str:
    indices = frame.indices_at(np.array([point]))
    return " where " + ", ".join(f"{name} = {value[0]}" for name, value in indices.items()) if indices else ""


def domain_in_words(domain: Frame, subscripts: list[int]) -> str:
    """The ranges of a domain as they are for these subscripts, up to the first that a ragged one leaves unknown."""
    ranges = []
    position: int | None = 0
    for level, subscript in zip(domain.path(), subscripts):
        if position is None and not (isinstance(level.lower, int) and isinstance(level.counts, int)):
            ranges.append("...")
            break
        lower, count = (each if isinstance(each, int) else int(each[position]) for each in (level.lower, level.counts))
        ranges.append(f"{lower} <= {level.name} <= {lower + count - 1}")
        if position is not None and 0 <= subscript - lower < count:
            start = position * count if isinstance(level.counts, int) else int(level.starts[position])
            position = start + subscript - lower
        else:
            position = None
    return f"({', '.join(ranges)})"
