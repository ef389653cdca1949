"""A generated problem: arrays for the solver, with their labels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from deckrun.arrays import Flags, Floats, Ints, same, starts_of, sums_by
from deckrun.generator.labels import Layout

# Solvers take magnitudes from here on for infinity.
TOO_LARGE = 1e20
_LONG = 1000


@dataclass(frozen=True, eq=False)
class Matrix:
    """Compressed rows, with rising columns and no zeros. It spares most jobs the import of SciPy."""

    starts: Ints
    columns: Ints
    values: Floats
    width: int

    @classmethod
    def from_sorted(cls, rows: Ints, columns: Ints, values: Floats, height: int, width: int) -> "Matrix":
        return cls(starts_of(np.bincount(rows, minlength=height)), columns, values, width)

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def rows(self) -> Ints:
        return np.repeat(np.arange(self.height), self.counts)

    @cached_property
    def keys(self) -> Ints:
        """A rising number for each cell."""
        return self.rows * self.width + self.columns

    def row_sums(self, cells: Floats) -> Floats:
        return sums_by(self.rows, cells, self.height)

    def column_sums(self, cells: Floats) -> Floats:
        return sums_by(self.columns, cells, self.width)

    def times(self, x: Floats) -> tuple[Floats, Floats]:
        """A·x, and the sum of the magnitudes that went into each row, against which rounding is judged."""
        if len(x) > _LONG and 8 * np.count_nonzero(x) < len(x):  # as in most solutions
            live = np.flatnonzero((x != 0)[self.columns])
            rows, terms = self.rows[live], self.values[live] * x[self.columns[live]]
            return sums_by(rows, terms, self.height), sums_by(rows, abs(terms), self.height)
        cells = self.values * x[self.columns]
        return self.row_sums(cells), self.row_sums(np.abs(cells, out=cells))

    def transposed(self) -> "Matrix":
        order = self.columns.argsort(kind="stable")
        return Matrix.from_sorted(self.columns[order], self.rows[order], self.values[order], self.width, self.height)

    def transposed_times(self, y: Floats) -> tuple[Floats, Floats]:
        cells = self.values * y.repeat(self.counts)
        return self.column_sums(cells), self.column_sums(np.abs(cells, out=cells))

    @cached_property
    def row_sizes(self) -> Floats:
        return self.row_sums(np.abs(self.values))

    @cached_property
    def row_units(self) -> Floats:
        """What counts as 1 in each row: less than that where all its coefficients are small."""
        return np.where(self.counts > 0, np.minimum(1.0, self.row_sizes), 1.0)

    def with_cells(self, rows: Ints, columns: Ints, values: Floats, width: int) -> "Matrix":
        """This matrix with more cells, in rising new columns to its right."""
        all_rows = np.concatenate([self.rows, rows])
        order = all_rows.argsort(kind="stable")
        columns, values = np.concatenate([self.columns, columns]), np.concatenate([self.values, values])
        return Matrix.from_sorted(all_rows, columns[order], values[order], self.height, width)

    def cells_of(self, rows: Ints) -> Ints:
        counts = self.counts[rows]
        starts = starts_of(counts)
        return np.repeat(self.starts[rows] - starts[:-1], counts) + np.arange(starts[-1])

    def take(self, rows: Ints) -> "Matrix":
        cells = self.cells_of(rows)
        return Matrix(starts_of(self.counts[rows]), self.columns[cells], self.values[cells], self.width)

    def values_at(self, keys: Ints) -> Floats:
        if not len(self.values):
            return np.zeros(len(keys))
        cells = np.minimum(np.searchsorted(self.keys, keys), len(self.values) - 1)
        return np.where(self.keys[cells] == keys, self.values[cells], 0.0)

    def has_pattern_of(self, other: "Matrix") -> bool:
        return self.width == other.width and same(self.starts, other.starts) and same(self.columns, other.columns)


@dataclass(frozen=True, eq=False)
class Problem:
    """Optimise cost·x + offset with row_lower <= matrix·x <= row_upper. `lower` and `upper` are declared bounds.

    What a step leaves unchanged is the same object as in the step before, so a difference is cheap to find.
    """

    columns: Layout
    rows: Layout
    matrix: Matrix
    cost: Floats
    offset: float
    maximize: bool
    discrete: Flags
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats

    @property
    def sense(self) -> float:
        """The factor that makes the objective one to minimise."""
        return -1.0 if self.maximize else 1.0

    @cached_property
    def is_discrete(self) -> bool:
        return bool(self.discrete.any())

    def without_idle_discrete(self) -> "Problem":
        """Discrete variables that stand in no row and have no cost leave a linear program one."""
        if not self.is_discrete or self.cost[self.discrete].any() or self.discrete[self.matrix.columns].any():
            return self
        lower, upper = self.lower, self.upper
        if any((each[self.discrete] % 1 > 0).any() for each in np.nan_to_num([lower, upper], posinf=0, neginf=0)):
            lower, upper = (
                np.where(self.discrete, np.ceil(lower), lower),
                np.where(self.discrete, np.floor(upper), upper),
            )
        return replace(self.relaxed(), lower=lower, upper=upper)

    def relaxed(self) -> "Problem":
        return replace(self, discrete=np.zeros(len(self.cost), bool))

    def without_objective(self) -> "Problem":
        return replace(self, cost=np.zeros(len(self.cost)), offset=0.0)

    def directions(self) -> "Problem":
        """The LP over the directions, within a unit box, in which one can go on for ever."""
        return replace(
            self.relaxed(),
            offset=0.0,
            row_lower=np.where(self.row_lower > -np.inf, 0.0, -np.inf),
            row_upper=np.where(self.row_upper < np.inf, 0.0, np.inf),
            lower=np.where(self.lower > -np.inf, 0.0, -1.0),
            upper=np.where(self.upper < np.inf, 0.0, 1.0),
        )

    def with_bounds_as_rows(self, floors: Ints, ceilings: Ints) -> "Problem":
        """The lower bounds of the columns `floors`, and then the upper ones of `ceilings`, become rows at the end."""
        matrix, added = self.matrix, len(floors) + len(ceilings)
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[floors], upper[ceilings] = -np.inf, np.inf
        starts = np.concatenate([matrix.starts, matrix.starts[-1] + 1 + np.arange(added)])
        columns, values = (
            np.concatenate([matrix.columns, floors, ceilings]),
            np.concatenate([matrix.values, np.ones(added)]),
        )
        return replace(
            self,
            rows=Layout.numbered(matrix.height + added),
            matrix=Matrix(starts, columns, values, matrix.width),
            row_lower=np.concatenate([self.row_lower, self.lower[floors], np.full(len(ceilings), -np.inf)]),
            row_upper=np.concatenate([self.row_upper, np.full(len(floors), np.inf), self.upper[ceilings]]),
            lower=lower,
            upper=upper,
        )

    def with_columns(self, matrix: Matrix, cost: Floats, lower: Floats, upper: Floats) -> "Problem":
        """The same rows with continuous columns added: `matrix` and `cost` cover all, the bounds only the new ones."""
        return replace(
            self,
            columns=Layout.numbered(matrix.width),
            matrix=matrix,
            cost=cost,
            offset=0.0,
            maximize=False,
            discrete=np.concatenate([self.discrete, np.zeros(len(lower), bool)]),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
        )


def constant(value: float, size: int) -> Floats:
    """A read-only array of one value, which takes no memory."""
    return np.broadcast_to(np.float64(value), size)
