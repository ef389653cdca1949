"""Adds columns and rows to a problem, each on behalf of a term."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, joined, sums_by
from deckrun.problem.forms import Forms, difference
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix, summed
from deckrun.problem.problem import Problem
from deckrun.problem.terms import Terms

Numbers = Floats | float
Labeller = Callable[[Layout, Ints, Ints], Layout]  # from the declared layout, and each addition's owner and rank in it
OBJECTIVE = -1


class _Lines:
    """Columns or rows, numbered from `count` on as they come."""

    def __init__(self, count: int) -> None:
        self.count, self._declared, self._parts = count, count, list[tuple[Any, ...]]()

    def add(self, owners: Ints, *fields: Any) -> Ints:
        self._parts.append(tuple(np.broadcast_to(each, len(owners)) for each in (owners, *fields)))
        self.count += len(owners)
        return np.arange(self.count - len(owners), self.count)

    def in_order(self) -> tuple[Ints, Ints, list[Any]]:
        """By their owners: the new number of every line, each addition's rank with its owner, and their fields."""
        fields = list(map(np.concatenate, zip(*self._parts)))
        order, numbers = fields[0].argsort(kind="stable"), np.arange(self.count)
        numbers[self._declared + order] = np.arange(self._declared, self.count)
        owners = fields[0][order]
        return numbers, np.arange(len(owners)) - np.searchsorted(owners, owners) + 1, [each[order] for each in fields]


class Extension:
    """The column of each term comes first, so that forms in the terms hold as they are."""

    def __init__(self, problem: Problem, terms: int) -> None:
        self.problem = problem
        self._columns, self._rows = _Lines(problem.matrix.width), _Lines(problem.matrix.height)
        self._cells, self._constants = list[tuple[Ints, Ints, Floats]](), list[tuple[Ints, Floats]]()
        self.term_columns = self.columns(np.arange(terms), -np.inf, np.inf)
        self.rows(np.arange(0), 0.0, 0.0)

    def columns(self, owners: Ints, lower: Numbers, upper: Numbers, is_discrete: bool = False) -> Ints:
        return self._columns.add(owners, lower, upper, is_discrete)

    def rows(self, owners: Ints, lower: Numbers, upper: Numbers, *terms: tuple[Ints | Forms, Numbers]) -> Ints:
        """Each is a sum of columns or forms times their factors."""
        rows = self._rows.add(owners, lower, upper)
        for what, factor in terms:
            self.add(rows, what, factor)
        return rows

    def add(self, rows: Ints, what: Ints | Forms, factor: Numbers) -> None:
        factors = np.broadcast_to(factor, len(rows))
        if isinstance(what, Forms):
            lines = what.matrix.rows
            self._cells.append((rows[lines], what.matrix.columns, what.matrix.values * factors[lines]))
            self._constants.append((rows, what.constants * factors))
        else:
            self._cells.append((rows, what, factors))

    def switch(self, owners: Ints, rows: Ints, offness: Forms, low: Floats, high: Floats) -> tuple[Flags, Flags]:
        """Lets each term take up all that its row, between `low` and `high`, may lack where its offness is not 0.

        Gives those for which that is infinite, below and above.
        """
        problem, lacks = self.problem, []
        for way, end, limit in ((-1, low, problem.row_lower[rows]), (1, high, problem.row_upper[rows])):
            reach = np.where(np.isinf(limit), 0.0, np.maximum(way * difference(end, np.nan_to_num(limit)), 0.0))
            lacks.append(np.isinf(reach))
            self.rows(owners, -np.inf, 0.0, (self.term_columns[owners], way), (offness, -np.where(lacks[-1], 0, reach)))
        return lacks[0], lacks[1]

    def finished(self, terms: Terms, labelled: Labeller) -> Problem:
        problem, matrix = self.problem, self.problem.matrix
        column_numbers, column_ranks, (column_owners, lower, upper, discrete) = self._columns.in_order()
        row_numbers, row_ranks, (row_owners, row_lower, row_upper) = self._rows.in_order()
        height, width = len(row_numbers), len(column_numbers)
        rows, columns, values = (joined([each[n] for each in self._cells], t) for n, t in enumerate((int, int, float)))
        columns, is_cost = column_numbers[columns], rows == OBJECTIVE
        cost = np.pad(problem.cost, (0, len(lower))) + sums_by(columns[is_cost], values[is_cost], width)
        pairs = (
            (matrix.rows, row_numbers[rows[~is_cost]]),
            (matrix.columns, columns[~is_cost]),
            (matrix.values, values[~is_cost]),
        )
        rows, columns, values = map(np.concatenate, pairs)
        shifted, constants = (joined([each[n] for each in self._constants], t) for n, t in enumerate((int, float)))
        shifts = sums_by(row_numbers[shifted], constants, height)[matrix.height :]
        return replace(
            problem,
            columns=labelled(problem.columns, column_owners, column_ranks),
            rows=labelled(problem.rows, row_owners, row_ranks),
            matrix=Matrix.from_sorted(*summed(rows, columns, values, width), height, width),
            cost=cost,
            discrete=np.concatenate([problem.discrete, discrete]),
            row_lower=np.concatenate([problem.row_lower, difference(row_lower, shifts)]),
            row_upper=np.concatenate([problem.row_upper, difference(row_upper, shifts)]),
            lower=np.concatenate([problem.lower, lower]),
            upper=np.concatenate([problem.upper, upper]),
            terms=terms,
        )


def implied_bounds(problem: Problem, rows: Ints, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Those bounds, tightened by what each of these rows leaves a column when its others do their utmost."""
    forms, lower, upper = Forms(problem.matrix.take(rows), np.zeros(len(rows))), lower.copy(), upper.copy()
    matrix, ends = forms.matrix, forms.cell_range(lower, upper)
    for own, limits, is_cap in ((ends[0], problem.row_upper, True), (ends[1], problem.row_lower, False)):
        is_open, finite = np.isinf(own), np.where(np.isinf(own), 0.0, own)
        is_held = matrix.row_sums(is_open * 1.0)[matrix.rows] == is_open
        bounds = (limits[rows][matrix.rows] - (matrix.row_sums(finite)[matrix.rows] - finite)) / matrix.values
        for tighten, bound, cells in (
            (np.minimum, upper, (matrix.values > 0) == is_cap),
            (np.maximum, lower, (matrix.values > 0) != is_cap),
        ):
            tighten.at(bound, matrix.columns[cells & is_held], bounds[cells & is_held])
    return lower, upper
