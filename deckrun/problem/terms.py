"""The terms of a problem that were made linear, as far as its results need them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.problem.forms import Forms
from deckrun.problem.matrix import Matrix

MAX, PRODUCT, SWITCH = range(3)


class OpenSwitches(NamedTuple):
    """Rows that are free, for want of a bound, although they must keep their limits where a column has some value."""

    rows: Ints
    lower: Floats
    upper: Floats
    columns: Ints
    values: Floats
    reason: str


@dataclass(frozen=True, eq=False)
class Terms:
    """Each has a kind, a depth among the others, and some of the `arguments`, which follow each other by `owners`.

    Those are forms in the declared columns and then the terms, and so are the declared `rows`.
    """

    kinds: Ints
    depths: Ints
    owners: Ints
    arguments: Forms
    rows: Matrix
    leans_on_rows: bool = False  # whether a constant was taken from the limit of a row
    open_switches: OpenSwitches | None = None

    @property
    def width(self) -> int:
        return self.rows.width - len(self.kinds)

    @cached_property
    def firsts(self) -> Ints:
        """The first argument of each."""
        return np.searchsorted(self.owners, np.arange(len(self.kinds)))

    def real_rows(self, x: Floats) -> tuple[Ints, Floats, Flags]:
        """The rows with terms, their activities, and which are switched off.

        A solver may leave room between a term and its column wherever that costs nothing.
        """
        values, is_off = np.concatenate([x[: self.width], np.zeros(len(self.kinds))]), np.zeros(self.rows.width)
        for depth in range(int(self.depths.max(initial=-1)), -1, -1):
            arguments = self.arguments.at(values)
            first, largest = arguments[self.firsts], np.maximum.reduceat(arguments, self.firsts)
            products = first * arguments.take(self.firsts + 1, mode="clip")
            values[self.width :] = np.select(
                [self.depths < depth, self.kinds == MAX, self.kinds == PRODUCT], [0, largest, products]
            )
            is_off[self.width :] = (self.kinds == SWITCH) & (first > 0.5)
        rows = np.unique(self.rows.rows[self.rows.columns >= self.width])
        part = self.rows.take(rows)
        activities, sizes = part.times(values)
        return rows, np.where(abs(activities) <= 1e-14 * sizes, 0.0, activities), part.times(is_off)[1] > 0
