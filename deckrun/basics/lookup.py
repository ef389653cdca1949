"""Finds tuples of whole numbers among others, over whole arrays. Every membership and join rests on this."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from deckrun.basics.arrays import Ints, same, starts_of

Whole = int | Ints  # a single number stands for that number at every point of a frame


class _Ranks:
    """Numbers the distinct values from 0, in rising order: through a table where they lie close, else by bisection."""

    def __init__(self, values: Ints) -> None:
        self._least, most = (int(values.min()), int(values.max())) if len(values) else (0, 0)
        self._table: Ints | None = None
        if most - self._least <= 8 * len(values) + 1000:
            present = np.zeros(most - self._least + 3, bool)  # with an absent one at either end
            present[values - (self._least - 1)] = True
            self._table = np.where(present, np.cumsum(present) - 1, -1)
            self.count = int(np.count_nonzero(present))
        else:
            order = values.argsort()
            ranked = values[order]
            is_new = np.concatenate([[True], ranked[1:] != ranked[:-1]])
            self._distinct, self.count = ranked[is_new], int(np.count_nonzero(is_new))
            self._values, self._own = values, np.empty(len(values), np.int64)
            self._own[order] = np.cumsum(is_new) - 1

    def of(self, wanted: Any) -> Any:
        """Return the rank of each value, or -1 for one that is not among them."""
        if self._table is not None:
            return self._table.take(wanted - (self._least - 1), mode="clip")
        if np.shape(wanted) == self._values.shape and same(wanted, self._values):
            return self._own
        places = np.searchsorted(self._distinct, wanted)
        return np.where(self._distinct.take(places, mode="clip") == wanted, places, -1)


class Groups:
    """Lines that agree in all the columns form a group. `of_line` is each line's."""

    def __init__(self, columns: Sequence[Ints], size: int) -> None:
        self._stages: list[tuple[_Ranks | None, _Ranks]] = []
        key, self.count = np.zeros(size, np.int64), min(size, 1)
        for column in columns:
            ranks = _Ranks(column)
            squeeze = _Ranks(key) if self.count * ranks.count >= 2**62 else None
            key = (squeeze.of(key) if squeeze else key) * ranks.count + ranks.of(column)
            self.count = (squeeze.count if squeeze else self.count) * ranks.count
            self._stages.append((squeeze, ranks))
        self._final = _Ranks(key) if len(columns) > 1 else None
        self.of_line: Ints = self._final.of(key) if self._final else key
        self.count = self._final.count if self._final else self.count

    def find(self, wanted: Sequence[Whole]) -> Any:
        """Return the group of each of these tuples, or -1."""
        if not self._stages:
            return self.count - 1
        key: Any = self._stages[0][1].of(wanted[0])
        for (squeeze, ranks), column in zip(self._stages[1:], wanted[1:]):
            key, rank = squeeze.of(key) if squeeze else key, ranks.of(column)
            key = np.where((key | rank) < 0, -1, key * ranks.count + rank)
        return self._final.of(key) if self._final else key

    @cached_property
    def firsts(self) -> Ints:
        """Return the first line of each group, and a last entry of -1 for no group."""
        firsts = np.full(self.count + 1, -1)
        firsts[self.of_line[::-1]] = np.arange(len(self.of_line) - 1, -1, -1)
        return firsts

    @cached_property
    def sizes(self) -> Ints:
        """Return the size of each group, and a last entry of 0 for no group."""
        return np.bincount(self.of_line, minlength=self.count + 1)

    @cached_property
    def _in_order(self) -> tuple[Ints, Ints]:
        return self.of_line.argsort(kind="stable"), starts_of(self.sizes)

    def joined(self, groups: Ints) -> tuple[Ints, Ints]:
        """Return for each line of these groups the position of its group in `groups`, and the lines themselves."""
        (order, starts), counts = self._in_order, self.sizes[groups]
        owners = np.arange(len(groups)).repeat(counts)
        return owners, order[(starts[:-1][groups] - starts_of(counts)[:-1])[owners] + np.arange(len(owners))]


class Members:
    """Distinct tuples in their order: a set, or the points of a domain."""

    def __init__(self, tuples: Ints) -> None:
        self.tuples = tuples
        self.size = len(tuples)
        self._groups: dict[tuple[int, ...], Groups] = {}
        self._projections: dict[tuple[int, ...], Members] = {}

    @classmethod
    def without_repeats(cls, tuples: Ints) -> "Members":
        """Return the distinct tuples, in the order in which they first come."""
        members = cls(tuples)
        groups = members.grouped(tuple(range(tuples.shape[1])))
        return members if groups.count == len(tuples) else cls(tuples[np.sort(groups.firsts[:-1])])

    @cached_property
    def columns(self) -> list[Ints]:
        """Return the places of the tuples, each as an array of its own."""
        return [np.ascontiguousarray(column) for column in self.tuples.T]

    def grouped(self, places: tuple[int, ...]) -> Groups:
        """Return the groups of tuples that agree in those places."""
        if places not in self._groups:
            self._groups[places] = Groups([self.columns[place] for place in places], self.size)
        return self._groups[places]

    def projected(self, places: tuple[int, ...]) -> "Members":
        """Return the distinct tuples of those places."""
        if places == tuple(range(self.tuples.shape[1])):
            return self
        if places not in self._projections:
            self._projections[places] = Members.without_repeats(self.tuples[:, places])
        return self._projections[places]

    def find(self, wanted: Sequence[Whole]) -> Whole:
        """Return where each of these tuples stands, or -1."""
        groups = self.grouped(tuple(range(len(wanted))))
        found = groups.firsts[groups.find(wanted)]
        return found if found.ndim else int(found)
