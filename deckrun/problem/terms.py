"""What a problem says beyond linear rows: maxima, products, switches, semi-continuous variables and ordered sets.

Each term is described by a few rows of the problem, which come after the declared ones. So all its numbers lie in the
matrix and the limits, and change along with them. No number here depends on a bound.

| kind | subject | its rows | it says |
|---|---|---|---|
| MAX | a column t | t - f >= 0 for each argument f | t is the largest argument |
| PRODUCT | a column t | t - b >= 0 and t - f >= 0 | t is the binary variable b times f |
| SWITCH | a row | -f >= 0, where f is a whole number from 0 up | that row holds where f is 0 |
| SEMI_CONTINUOUS | a column x | lower <= x <= upper | that row holds where x is not 0 |
| ORDERED_SET | none | the members times their ranks, with k as its upper limit | only k neighbours differ from 0 |

Only the rows of a MAX hold as they stand. Without its limits, the row of either of the last two says nothing.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, same, starts_of
from deckrun.problem.forms import Forms
from deckrun.problem.matrix import Matrix


class Kind(IntEnum):
    """The kinds of term. The first two have a value, which a column holds."""

    MAX = 0
    PRODUCT = 1
    SWITCH = 2
    SEMI_CONTINUOUS = 3
    ORDERED_SET = 4


class Indicators(NamedTuple):
    """Rows that are left free for want of a constant, though they must keep these limits where a column has a value."""

    rows: Ints
    lower: Floats
    upper: Floats
    columns: Ints
    values: Floats


class Level(NamedTuple):
    """Terms with a value whose arguments read only lower levels. `firsts` is where each begins in `arguments`."""

    terms: Ints
    arguments: Ints
    firsts: Ints


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of a problem. The rows of term n go from `starts[n]` to `starts[n + 1]`.

    A term's height is 0 if it reads no other term, and otherwise more than the height of any that it reads.
    *Arguments* are numbered like the terms' rows, but from 0.
    """

    kinds: Ints
    subjects: Ints
    heights: Ints
    starts: Ints

    def of_kind(self, kind: Kind) -> Ints:
        """Return the numbers of the terms of one kind."""
        return np.flatnonzero(self.kinds == kind)

    @cached_property
    def rows(self) -> Ints:
        """The row of each argument."""
        return np.arange(self.starts[0], self.starts[-1])

    @cached_property
    def counts(self) -> Ints:
        """How many arguments each term has."""
        return np.diff(self.starts)

    @cached_property
    def firsts(self) -> Ints:
        """The first argument of each term."""
        return self.starts[:-1] - self.starts[0]

    @cached_property
    def owners(self) -> Ints:
        """The term of each argument."""
        return np.arange(len(self.kinds)).repeat(self.counts)

    @cached_property
    def has_value(self) -> Flags:
        """Which terms have a column as their value."""
        return self.kinds <= Kind.PRODUCT

    @cached_property
    def conditional_rows(self) -> Ints:
        """The rows that need not hold as they stand: those that are switched, and those that only describe a term."""
        return np.append(self.subjects[self.kinds == Kind.SWITCH], self.rows[self.kinds[self.owners] != Kind.MAX])

    @cached_property
    def levels(self) -> list[Level]:
        """The terms with a value, from the innermost out."""
        valued = np.flatnonzero(self.has_value)
        valued = valued[self.heights[valued].argsort(kind="stable")]
        groups = np.split(valued, np.flatnonzero(np.diff(self.heights[valued])) + 1) if len(valued) else []
        return [Level(each, self.arguments_of(each), starts_of(self.counts[each])[:-1]) for each in groups]

    def arguments_of(self, terms: Ints) -> Ints:
        """Return the arguments of those terms, term by term."""
        ends = starts_of(self.counts[terms])
        return np.repeat(self.firsts[terms] - ends[:-1], self.counts[terms]) + np.arange(ends[-1])

    def forms(self, matrix: Matrix, row_lower: Floats) -> Forms:
        """Return each argument of a maximum, product or switch as the form f that its row describes."""
        part = matrix.take(self.rows)
        own_columns = np.where(self.has_value, self.subjects, -1)[self.owners]
        values = np.where(part.columns == own_columns[part.rows], 0.0, -part.values)
        constants = np.where(self.kinds[self.owners] <= Kind.SWITCH, row_lower[self.rows], 0.0)
        return Forms(part.with_values(values).without_zeros(), constants)

    def renumbered(self, rows: Ints, columns: Ints) -> "Terms | None":
        """Return the terms among some rising rows, which hold all that they need, over those rising columns."""
        kept = np.flatnonzero(np.isin(self.starts[:-1], rows))
        if not len(kept):
            return None
        kinds, subjects = self.kinds[kept], self.subjects[kept]
        subjects = np.where(kinds == Kind.SWITCH, np.searchsorted(rows, subjects), np.searchsorted(columns, subjects))
        starts = np.searchsorted(rows, self.starts[kept[0]]) + starts_of(self.counts[kept])
        return Terms(kinds, subjects, self.heights[kept], starts)

    def equals(self, other: "Terms | None") -> bool:
        """Return whether the other terms are of the same kinds, in the same rows and columns."""
        names = ("kinds", "subjects", "heights", "starts")
        return other is not None and all(same(getattr(self, name), getattr(other, name)) for name in names)
