"""A generated problem: arrays for the solver, and labels for the reader."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from deckrun.arrays import Flags, Floats, Ints, joined, positions_in, same, starts_of, sums_by
from deckrun.wording import element

# Solvers take magnitudes from here on for infinity.
TOO_LARGE = 1e20
_LONG = 1000
SCALAR: Ints = np.zeros((1, 0), np.int64)


@dataclass(frozen=True, eq=False, slots=True)
class Block:
    """The columns of one variable, or the rows of one constraint: a line of subscripts for each."""

    label: str
    subscripts: Ints
    at: int = 0


@dataclass(frozen=True, eq=False)
class Scalars(Sequence[Block]):
    """The rows or columns of an MPS or LP file: a block for each, made only when it is asked for."""

    labels: tuple[str, ...]
    places: Ints

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, number: Any) -> Any:
        return Block(self.labels[number], SCALAR, int(self.places[number]))

    def __iter__(self) -> Iterator[Block]:
        return map(Block, self.labels, repeat(SCALAR), self.places.tolist())


@dataclass(frozen=True, eq=False)
class Layout:
    blocks: Sequence[Block]

    @classmethod
    def numbered(cls, size: int) -> "Layout":
        return cls((Block("", np.arange(size)[:, None]),))

    @cached_property
    def starts(self) -> Ints:
        if isinstance(self.blocks, Scalars):
            return np.arange(len(self.blocks) + 1)
        return starts_of([len(block.subscripts) for block in self.blocks])

    @property
    def labels(self) -> tuple[str, ...]:
        return self.blocks.labels if isinstance(self.blocks, Scalars) else tuple(block.label for block in self.blocks)

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def spans(self) -> Iterator[tuple[Block, slice]]:
        starts = self.starts.tolist()
        return zip(self.blocks, map(slice, starts, starts[1:]))

    def locate(self, position: int) -> tuple[Block, tuple[int, ...]]:
        number = int(np.searchsorted(self.starts, position, "right")) - 1
        block = self.blocks[number]
        return block, tuple(block.subscripts[position - self.starts[number]].tolist())

    def name(self, position: int) -> str:
        block, subscripts = self.locate(position)
        return element(block.label, subscripts)

    def matches(self, other: "Layout") -> bool:
        return self is other or (
            len(self.blocks) == len(other.blocks)
            and all(same(mine.subscripts, its.subscripts) for mine, its in zip(self.blocks, other.blocks))
        )

    def positions_in(self, earlier: "Layout") -> Ints:
        """Where each label stood in an earlier layout of the same model, or -1."""
        if self is earlier:
            return np.arange(self.size)
        parts = []
        for block, (old, span) in zip(self.blocks, earlier.spans()):
            if same(block.subscripts, old.subscripts):
                parts.append(np.arange(span.start, span.stop))
            else:
                found = positions_in(old.subscripts, block.subscripts)
                parts.append(np.where(found < 0, -1, found + span.start))
        return joined(parts, np.int64)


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

    def take(self, rows: Ints) -> "Matrix":
        counts = self.counts[rows]
        starts = starts_of(counts)
        cells = np.repeat(self.starts[rows] - starts[:-1], counts) + np.arange(starts[-1])
        return Matrix(starts, self.columns[cells], self.values[cells], self.width)

    def values_at(self, keys: Ints) -> Floats:
        if not len(self.values):
            return np.zeros(len(keys))
        cells = np.minimum(np.searchsorted(self.keys, keys), len(self.values) - 1)
        return np.where(self.keys[cells] == keys, self.values[cells], 0.0)

    def has_pattern_of(self, other: "Matrix") -> bool:
        return self.width == other.width and same(self.starts, other.starts) and same(self.columns, other.columns)


@dataclass(frozen=True, eq=False)
class Problem:
    """Optimise cost·x + offset with row_lower <= matrix·x <= row_upper. Only MPS has `lower` and `upper` of its own.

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
