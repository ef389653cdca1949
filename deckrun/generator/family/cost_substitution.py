"""Finds the equalities through which a moving entry of the matrix only leads to the objective, as a price does.

Each is solved for one of its columns, back from the objective. What is left has a fixed matrix, and costs that move.
The bounds of those columns, and any inequality on them, are set aside: whoever solves the rest must see that they hold.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.problem.line import Line, line_through
from deckrun.problem.matrix import ROUNDING, Matrix
from deckrun.problem.problem import Problem

_MOST_LEVELS = 200


class Level(NamedTuple):
    """Equalities, and the cell of each in the column that it defines. No later level reads those columns."""

    rows: Ints
    pivots: Ints


class CostSubstitution(NamedTuple):
    """The equalities to substitute, in `levels` back from the objective, and the other rows that are set `aside`."""

    line: Line
    levels: list[Level]
    aside: Ints

    def priced(self, p: float) -> Problem:
        """Return the problem at p after the substitution: its rows are free, and its columns are 0."""
        problem = self.line.at(p)
        y, matrix = self.duals(problem), problem.matrix
        rows, columns = self.rows_and_columns
        paid, sizes = matrix.transposed_times(y)
        arrays = {name: np.array(getattr(problem, name)) for name in ("lower", "upper", "row_lower", "row_upper")}
        arrays["cost"] = (problem.cost - paid) * (abs(problem.cost - paid) > ROUNDING * sizes)
        arrays["cost"][columns] = arrays["lower"][columns] = arrays["upper"][columns] = 0.0
        arrays["row_lower"][rows], arrays["row_upper"][rows] = -np.inf, np.inf
        offset = problem.offset + float(y[y != 0] @ problem.row_lower[y != 0])
        return replace(problem, offset=offset, **arrays)  # type: ignore[arg-type]

    def duals(self, problem: Problem) -> Floats:
        """Return the duals of the substituted rows, which depend on no solution."""
        matrix, cost, y = problem.matrix, np.array(problem.cost), np.zeros(problem.matrix.height)
        for rows, pivots in self.levels:
            y[rows] = cost[matrix.columns[pivots]] / matrix.values[pivots]
            part = matrix.take(rows)
            np.subtract.at(cost, part.columns, part.values * y[rows].repeat(part.counts))
        return y

    def values(self, problem: Problem, x: Floats) -> Floats:
        """Return a point with the values of the substituted columns filled in."""
        matrix, x = problem.matrix, x.copy()
        for rows, pivots in reversed(self.levels):
            rest, sizes = matrix.take(rows).times(x)
            lack = problem.row_lower[rows] - rest
            x[matrix.columns[pivots]] = lack * (abs(lack) > 16 * ROUNDING * sizes) / matrix.values[pivots] + 0.0
        return x

    def as_costs(self, points: list[float]) -> Line | None:
        """Return the line that is left, or None unless its costs are linear in p at these points."""
        cells = self.line.base.matrix.cells_of(self.rows_and_columns[0])
        values = self.line.base.matrix.values.copy()
        values[cells] = 0.0
        matrix = self.line.base.matrix.with_values(values).without_zeros()
        reach = 2.0 ** np.ceil(np.log2(max(abs(points[0]), abs(points[-1]), 0.5)))
        start, end, *checks = (replace(self.priced(p), matrix=matrix) for p in (0.0, reach, *points))
        line = line_through(0.0, start, reach, end)
        before, middle, after = (self.duals(self.line.at(p)) for p in (0, reach / 2, reach))
        if not np.allclose(2 * middle, before + after, rtol=1e-11, atol=0):
            return None
        return line if all(line.gives(each, p, reach) for each, p in zip(checks, points)) else None

    @property
    def rows_and_columns(self) -> tuple[Ints, Ints]:
        """The rows that are substituted or set aside, and the columns that are substituted."""
        rows, pivots = map(np.concatenate, zip(*self.levels))
        return np.concatenate([self.aside, rows]), self.line.base.matrix.columns[pivots]


def cost_substitution_of(line: Line) -> CostSubstitution | None:
    """Return the substitution that removes every moving entry of the matrix, if there is one."""
    problem, matrix = line.base, line.base.matrix
    is_moving = line.slope.matrix.values != 0
    is_wanted = np.bincount(matrix.rows[is_moving], minlength=matrix.height) > 0
    is_equality = problem.row_lower == problem.row_upper
    may_pivot = (
        ~is_moving
        & is_equality[matrix.rows]
        & (matrix.counts > 1)[matrix.rows]
        & (problem.lower < problem.upper)[matrix.columns]
    )
    is_open, is_priced = is_equality & (matrix.counts > 1), (problem.cost != 0) | (line.slope.cost != 0)
    levels: list[Level] = []
    while (is_wanted & is_open).any() and len(levels) < _MOST_LEVELS:
        cells = np.flatnonzero(is_open[matrix.rows])
        alone = cells[(np.bincount(matrix.columns[cells], minlength=matrix.width) == 1)[matrix.columns[cells]]]
        alone = alone[may_pivot[alone]]
        pivots = alone[is_priced[matrix.columns[alone]]]
        if is_paid := bool(len(pivots)):
            pivots = pivots[np.lexsort([~_stand_out(matrix, pivots), matrix.rows[pivots]])]
        else:
            # A total that leads nowhere may be all that keeps a priced column from standing alone.
            blocks = np.bincount(matrix.rows[cells[is_priced[matrix.columns[cells]]]], minlength=matrix.height) > 0
            pivots = alone[(blocks | is_wanted)[matrix.rows[alone]] & _stand_out(matrix, alone)]
        if not len(pivots := pivots[np.diff(matrix.rows[pivots], prepend=-1) != 0]):
            return None
        levels.append(Level(matrix.rows[pivots], pivots))
        is_open[levels[-1].rows] = False
        is_priced[matrix.columns[matrix.cells_of(levels[-1].rows)]] |= is_paid
    if (is_wanted & (is_open | ~is_equality | (matrix.counts < 2))).any():
        return None
    substitution = _downstream(line, levels, is_wanted)
    rows, columns = substitution.rows_and_columns
    touches_terms = rows.max() >= problem.rows.declared.size or columns.max() >= problem.columns.declared.size
    return None if touches_terms else substitution


def _stand_out(matrix: Matrix, cells: Ints) -> Flags:
    """Return whether each cell is the only one of its sign in its row, as a total is, or has one other beside it."""
    rising, rows = matrix.row_sums(np.heaviside(matrix.values, 0)), matrix.rows[cells]
    alike = np.where(matrix.values[cells] > 0, rising[rows], matrix.counts[rows] - rising[rows])
    return (alike == 1) | (matrix.counts[rows] == 2)


def _downstream(line: Line, levels: list[Level], is_needed: Flags) -> CostSubstitution:
    """Return the substitution of only the rows whose entries move, and of those that read what these define."""
    matrix, is_defined, kept = line.base.matrix, np.zeros(line.base.matrix.width, bool), list[Level]()
    for rows, pivots in reversed(levels):
        part = matrix.take(rows)
        is_kept = is_needed[rows] | (np.bincount(part.rows[is_defined[part.columns]], minlength=len(rows)) > 0)
        is_defined[matrix.columns[pivots[is_kept]]] = True
        if is_kept.any():
            kept.insert(0, Level(rows[is_kept], pivots[is_kept]))
    readers = np.unique(matrix.rows[is_defined[matrix.columns]])
    return CostSubstitution(line, kept, np.setdiff1d(readers, np.concatenate([level.rows for level in kept])))
