"""Adds the columns and rows that stand for a problem's terms."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, joined, maxima_by, sums_by
from deckrun.problem.forms import Forms, difference
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix, summed
from deckrun.problem.problem import Problem
from deckrun.problem.propagation import Implied, binary_switches
from deckrun.problem.terms import Indicators

Numbers = Floats | float
Addend = tuple[Ints | Forms, Numbers]  # a column or a form for each row, and its factor
Choice = Callable[[Floats], Any]  # the values that some binary variables have given those of all earlier columns


class Lack(NamedTuple):
    """Forms that have no usable upper bound, and for each the term that needs one."""

    terms: Ints
    forms: Forms


class Extension:
    """Starts from the rows that always hold. A constant past `loosest` times its row's entries is not used."""

    def __init__(self, problem: Problem, start: Problem, bounds: Implied, loosest: float) -> None:
        assert problem.terms
        self.problem, self.terms, self.bounds, self.loosest = problem, problem.terms, bounds, loosest
        self.width, self._height = problem.matrix.width, problem.matrix.height
        self.choices: list[tuple[Ints, Choice]] = []
        self.lacks: list[Lack] = []
        self._start = start
        self._columns: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Any, ...]] = []
        self._cells: list[tuple[Ints, Ints, Floats]] = []
        self._constants: list[tuple[Ints, Floats]] = []
        self._open: list[tuple[Ints, Ints, Floats]] = []

    def range(self, forms: Forms) -> tuple[Floats, Floats]:
        """Return the least and the greatest value that each form can have at a feasible point."""
        return forms.range(self.bounds.lower, self.bounds.upper)

    def columns(self, count: int, lower: Numbers, upper: Numbers, is_discrete: bool = False) -> Ints:
        """Add so many columns, and return their numbers."""
        self._columns.append(tuple(np.broadcast_to(each, count) for each in (lower, upper, is_discrete)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def binaries(self, count: int, choice: Choice) -> Ints:
        """Add so many binary variables, and return their numbers."""
        columns = self.columns(count, 0.0, 1.0, is_discrete=True)
        self.choices.append((columns, choice))
        return columns

    def rows(self, owners: Ints, lower: Numbers, upper: Numbers, *addends: Addend, into: Ints | None = None) -> Ints:
        """Add a row for each of those terms, or write it `into` a conditional row, and return the rows' numbers."""
        if into is None:
            into = np.arange(self._height, self._height + len(owners))
            self._height += len(owners)
        self._rows.append((into, owners, *(np.broadcast_to(each, len(owners)) for each in (lower, upper))))
        for what, factor in addends:
            self.add(into, what, factor)
        return into

    def add(self, rows: Ints, what: Ints | Forms, factor: Numbers) -> None:
        """Add a column or a form, times its factor, to each of those rows."""
        factors = np.broadcast_to(factor, len(rows))
        if isinstance(what, Forms):
            lines = what.matrix.rows
            self._cells.append((rows[lines], what.matrix.columns, what.matrix.values * factors[lines]))
            self._constants.append((rows, what.constants * factors))
        else:
            self._cells.append((rows, what, factors))

    def imply(
        self, owners: Ints, forms: Forms, way: int, offness: Forms, reach: Floats, into: Ints | None = None
    ) -> None:
        """Add the rows way × form <= 0, which must hold where `offness` is 0.

        Elsewhere way × form is at most `reach`, which becomes the big M if it is usable.
        """
        entries = maxima_by(forms.matrix.rows, abs(forms.matrix.values), len(owners))
        is_loose = np.isinf(reach) | ((entries > 0) & (abs(reach) > self.loosest * entries))
        lower, upper = (-np.inf, 0.0) if way > 0 else (0.0, np.inf)
        big_m = np.where(is_loose, 0.0, reach)
        rows = self.rows(owners, lower, upper, (forms, 1.0), (offness, -way * big_m), into=into)
        if len(lacking := np.flatnonzero(is_loose & (reach > 0))):
            self.lacks.append(Lack(owners[lacking], forms.take(lacking).scaled(way)))
            self._open.append((rows[lacking], *self._switches_of(owners[lacking], offness.take(lacking))))

    def finished(self) -> tuple[Problem, Indicators | None, Ints]:
        """Return the problem without terms, its open indicator rows, and the term behind each added row."""
        start, matrix = self._start, self._start.matrix
        rows, owners, floors, ceilings = _columns_of(self._rows, np.int64, np.int64, np.float64, np.float64)
        shifted_rows, constants = _columns_of(self._constants, np.int64, np.float64)
        shifts = sums_by(shifted_rows, constants, self._height)[rows]
        row_lower, row_upper = (
            np.pad(each, (0, self._height - matrix.height)) for each in (start.row_lower, start.row_upper)
        )
        row_lower[rows], row_upper[rows] = difference(floors, shifts), difference(ceilings, shifts)
        indicators = None
        if self._open:
            free, columns, values = _columns_of(self._open, np.int64, np.int64, np.float64)
            indicators = Indicators(free, row_lower[free], row_upper[free], columns, values)
            row_lower[free], row_upper[free] = -np.inf, np.inf

        is_kept = ~np.isin(matrix.rows, self.terms.conditional_rows)
        kept = matrix.rows[is_kept], matrix.columns[is_kept], matrix.values[is_kept]
        cell_rows, cell_columns, entries = _columns_of([kept, *self._cells], np.int64, np.int64, np.float64)
        cells = summed(cell_rows, cell_columns, entries, self.width)
        lower, upper, discrete = _columns_of(self._columns, np.float64, np.float64, bool)
        linear = replace(
            start,
            columns=Layout.numbered(self.width),
            rows=Layout.numbered(self._height),
            matrix=Matrix.from_sorted(*cells, self._height, self.width),
            cost=np.pad(start.cost, (0, len(lower))),
            discrete=np.append(start.discrete, discrete),
            row_lower=row_lower,
            row_upper=row_upper,
            lower=np.append(start.lower, lower),
            upper=np.append(start.upper, upper),
            terms=None,
        )
        return linear, indicators, owners[rows >= matrix.height]

    def _switches_of(self, owners: Ints, offness: Forms) -> tuple[Ints, Floats]:
        """Return for each form a binary variable, and the value that this must have where the form is 0."""
        is_plain, columns, values = binary_switches(self.problem, offness)
        others = offness.take(np.flatnonzero(~is_plain))
        is_off = self.binaries(len(others.constants), lambda x: others.at(x) > 0.5)
        self.rows(owners[~is_plain], -np.inf, 0.0, (is_off, 1.0), (others, -1.0))
        columns[~is_plain] = is_off
        return columns, np.where(is_plain, values, 0.0)


def _columns_of(parts: list[Any], *types: type) -> list[Any]:
    """Return the fields of those parts, each end to end."""
    return [joined([each[place] for each in parts], field_type) for place, field_type in enumerate(types)]
