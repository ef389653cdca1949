"""A column of cells. Each distinct one is kept, and looked at, once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count

import numpy as np

from deckrun.basics.arrays import Flags, Ints


class Column:
    """`choice` says for each line which of the `texts` it has. Those may repeat, and need not all be used."""

    def __init__(self, texts: list[str], choice: Ints) -> None:
        self.texts, self.choice = texts, choice

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Column":
        """Return the column that has those cells."""
        return cls.of_lines([cells], 1)[0]

    @classmethod
    def of_lines(cls, batches: Iterable[Sequence[str]], width: int) -> list["Column"]:
        """Return the columns of a table that comes in batches, each with the cells of some whole lines."""
        numbers = [defaultdict[str, int](count().__next__) for _ in range(width)]
        choices = [list[int]() for _ in range(width)]
        for cells in batches:
            for place, (number, choice) in enumerate(zip(numbers, choices)):
                choice += map(number.__getitem__, cells[place::width])
        return [cls(list(number), np.array(choice, np.int64)) for number, choice in zip(numbers, choices)]

    @classmethod
    def of_typed(cls, cells: Sequence[str]) -> "Column":
        """A number and a text that are spelled alike stay apart."""
        column = cls.of(list(zip(map(type, cells), cells)))  # type: ignore[arg-type]
        return cls([pair[1] for pair in column.texts], column.choice)

    def __len__(self) -> int:
        return len(self.choice)

    def cell(self, line: int) -> str:
        return self.texts[self.choice[line]]

    def cells(self, most: int) -> list[str]:
        return [self.texts[each] for each in self.choice[:most].tolist()]

    def where(self, lines: Flags | Ints | slice) -> "Column":
        return Column(self.texts, self.choice[lines])

    def test(self, passes: Callable[[str], object]) -> Flags:
        return np.fromiter(map(passes, self.texts), bool, len(self.texts))[self.choice]

    @property
    def filled(self) -> Flags:
        return self.test(bool) if "" in self.texts else np.ones(len(self), bool)

    def in_use(self) -> tuple["Column", Ints]:
        """With only the texts that it has, in the order of their first lines, and those lines."""
        firsts = np.full(len(self.texts), len(self))
        firsts[self.choice[::-1]] = np.arange(len(self) - 1, -1, -1)
        order = firsts.argsort(kind="stable")[: np.count_nonzero(firsts < len(self))]
        numbers = np.zeros(len(self.texts), np.int64)
        numbers[order] = np.arange(len(order))
        return Column(list(map(self.texts.__getitem__, order.tolist())), numbers[self.choice]), firsts[order]
