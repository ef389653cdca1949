"""A problem while it is being reduced."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, sums_by
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.transforms.presolve.postsolve import Lines, Record

NOISE = 1e-13  # of the terms of a row: what is left when they cancel


class Contradiction(Exception):
    """These weights on these rows add up to something that the bounds do not allow."""

    def __init__(self, rows: list[int], weights: list[float]) -> None:
        self.rows, self.weights = rows, weights


class Reach(NamedTuple):
    """The least or the most that each row can come to: each cell's part, their sum and size, and the endless ones."""

    parts: Floats
    sums: Floats
    sizes: Floats
    endless: Ints


class Cells:
    """Those that are left, in the order of their rows."""

    def __init__(self, rows: Ints, columns: Ints, values: Floats, height: int, width: int) -> None:
        self.rows, self.columns, self.values, self.height, self.width = rows, columns, values, height, width

    @cached_property
    def row_counts(self) -> Ints:
        return np.bincount(self.rows, minlength=self.height)

    @cached_property
    def column_counts(self) -> Ints:
        return np.bincount(self.columns, minlength=self.width)

    def where(self, keep: Flags | Ints) -> "Cells":
        return Cells(self.rows[keep], self.columns[keep], self.values[keep], self.height, self.width)

    def of_rows(self, rows: Ints, but: Ints | None = None) -> Lines:
        """Without the cell in the column that `but` has for each."""
        return _lines(self.rows, self.columns, self.values, rows, self.height, but)

    def of_columns(self, columns: Ints, but: Ints | None = None) -> Lines:
        return _lines(self.columns, self.rows, self.values, columns, self.width, but)


def _lines(own: Ints, others: Ints, values: Floats, chosen: Ints, size: int, but: Ints | None) -> Lines:
    places, is_chosen = np.zeros(size, np.int64), np.zeros(size, bool)
    places[chosen], is_chosen[chosen] = np.arange(len(chosen)), True
    cells = np.flatnonzero(is_chosen[own])
    cells = cells if but is None else cells[others[cells] != but[places[own[cells]]]]
    return Lines(places[own[cells]], others[cells], values[cells])


class Workspace:
    """`shift` is what the columns that have gone add to each row, and `shift_sizes` the size of those terms.

    A row that `is_spent` has given or taken limits, so the reduction relies on them.
    """

    def __init__(self, core: Problem, moving: Moving) -> None:
        matrix = core.matrix
        self.cells = Cells(matrix.rows, matrix.columns, matrix.values, matrix.height, matrix.width)
        self.cost, self.lower, self.upper = np.array(core.cost), np.array(core.lower), np.array(core.upper)
        self.row_lower, self.row_upper = np.array(core.row_lower), np.array(core.row_upper)
        self.shift, self.shift_sizes = np.zeros(matrix.height), np.zeros(matrix.height)
        self.has_row, self.has_column = np.ones(matrix.height, bool), np.ones(matrix.width, bool)
        self.is_spent = np.zeros(matrix.height, bool)
        self.cost_moves, self.bounds_move = moving.costs.copy(), moving.bounds
        self.row_moves, self.is_pinned = moving.limits | moving.entries, moving.bounds.copy()
        self.is_pinned[matrix.columns[matrix.cells_of(np.flatnonzero(moving.entries))]] = True
        self.records: list[Record] = []

    def limits(self, rows: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """On the columns that are left."""
        shift, noise = self.shift[rows], 0.1 * NOISE * self.shift_sizes[rows]
        lower, upper = self.row_lower[rows] - shift, self.row_upper[rows] - shift
        return np.where(abs(lower) <= noise, 0.0, lower), np.where(abs(upper) <= noise, 0.0, upper)

    def reach(self, cells: Cells, is_most: bool) -> Reach:
        lower, upper = np.where(self.bounds_move, -np.inf, self.lower), np.where(self.bounds_move, np.inf, self.upper)
        parts = np.concatenate([lower, upper])[cells.columns + cells.width * ((cells.values > 0) == is_most)]
        parts *= cells.values
        counted = np.flatnonzero(parts != 0)
        rows, terms = cells.rows[counted], parts[counted]
        endless = np.bincount(rows[is_endless := np.isinf(terms)], minlength=cells.height)
        rows, terms = rows[~is_endless], terms[~is_endless]
        return Reach(parts, sums_by(rows, terms, cells.height), sums_by(rows, abs(terms), cells.height), endless)

    def add_to_rows(self, rows: Ints, terms: Floats) -> None:
        if terms.any():
            self.shift += sums_by(rows, terms, len(self.shift))
            self.shift_sizes += sums_by(rows, abs(terms), len(self.shift))

    def drop_rows(self, rows: Ints) -> None:
        self.has_row[rows] = False
        if len(rows) and self.cells.row_counts[rows].any():
            self.cells = self.cells.where(self.has_row[self.cells.rows])

    def drop_columns(self, columns: Ints) -> None:
        self.has_column[columns] = False
        if len(columns) and self.cells.column_counts[columns].any():
            self.cells = self.cells.where(self.has_column[self.cells.columns])
