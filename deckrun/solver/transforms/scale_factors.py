"""Chooses units for rows and continuous columns, as powers of two, so that no solver takes a number for zero.

The coefficients of continuous columns are brought near 1 by least squares on their logarithms. That leaves one
choice for each connected part of the matrix: how large its values are. Solvers' tolerances are absolute, so small
values do harm and large ones little, and the user's units stay unless the part's limits are too small or all huge.
The coefficient of a discrete column counts as such a limit, since its unit cannot change.
"""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, largest, starts_of, sums_by
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.simplex.products import Products

# All of these are exponents of 2.
_HUGE_LIMITS = 20
_LEAST_ENTRY, _LARGEST_ENTRY, _LARGEST_LIMIT, _HUGE_COSTS, _LARGEST_COST = -24, 45, 80, 12, 70
_ROUNDS = 30


class Units(NamedTuple):
    """A row is multiplied by `rows`, and a column's value is `columns` times what the solver sees."""

    rows: Floats
    columns: Floats
    objective: float


def choose_units(problem: Problem) -> Units:
    matrix, height = problem.matrix, problem.matrix.height
    sizes = _exponents(matrix.values)
    is_alone, is_whole = (matrix.counts == 1)[matrix.rows], problem.discrete[matrix.columns]
    free = ~is_alone & ~is_whole
    # Rows and columns are numbered together, as the nodes of one graph.
    ends, nodes = (matrix.rows[free], height + matrix.columns[free]), height + matrix.width
    shifts, parts = _balanced(*ends, sizes[free], nodes), _connected_parts(*ends, nodes)
    way = np.concatenate([np.ones(height), -np.ones(matrix.width)])

    owners, limits = _limits(problem)
    whole_rows = matrix.rows[~is_alone & is_whole]
    whole = sizes[~is_alone & is_whole] + shifts[whole_rows]
    limits = np.concatenate([limits + (way * shifts)[owners], whole])
    lift = _lifts(parts[np.concatenate([owners, whole_rows])], limits, nodes)
    shifts = np.rint(shifts + way * np.nan_to_num(lift)[parts])

    costly = height + np.flatnonzero(problem.cost)
    costs = _exponents(problem.cost[costly - height]) + shifts[costly]
    is_open = np.isnan(lift[parts[costly]]) & ~problem.discrete[costly - height]
    # The small costs set the unit, so that a penalty beside them hides nothing.
    top = np.rint(np.quantile(costs[~is_open], 0.25, method="lower")) if not is_open.all() else 0.0
    # A part without any limit takes its size from its costs.
    excess = np.rint(_most(parts[costly[is_open]], costs[is_open], nodes) - top)
    shifts += way * np.where(np.isfinite(excess), excess, 0.0)[parts]

    rows, columns = shifts[:height], shifts[height:]
    sizes += columns[matrix.columns]
    rows[matrix.rows[is_alone]] = -np.rint(sizes[is_alone])
    sizes += rows[matrix.rows]
    least, most = -_most(matrix.rows, -sizes, height), _most(matrix.rows, sizes, height)
    limit = _most(*_row_limits(problem), height) + rows
    room = np.minimum(_LARGEST_ENTRY - most, _LARGEST_LIMIT - limit)
    rows += np.floor(np.minimum(np.maximum(_LEAST_ENTRY - least, 0.0), room))
    objective = min(np.clip(top, 0, _HUGE_COSTS) - top, np.floor(_LARGEST_COST - costs[~is_open].max(initial=0)))
    return Units(np.exp2(rows.clip(-900, 900)), np.exp2(columns.clip(-900, 900)), float(np.exp2(objective)))


def _exponents(values: Floats) -> Floats:
    return np.log2(abs(values))


def _most(groups: Ints, values: Floats, size: int) -> Floats:
    most = np.full(size, -np.inf)
    np.maximum.at(most, groups, values)
    return most


def _row_limits(problem: Problem) -> tuple[Ints, Floats]:
    return _given(problem.row_lower, problem.row_upper)


def _given(lower: Floats, upper: Floats) -> tuple[Ints, Floats]:
    """The limits that are neither 0 nor infinite, with their places."""
    floors = np.flatnonzero(np.isfinite(lower) & (lower != 0))
    ceilings = np.flatnonzero(np.isfinite(upper) & (upper != 0) & (upper != lower))
    return np.concatenate([floors, ceilings]), _exponents(np.concatenate([lower[floors], upper[ceilings]]))


def _limits(problem: Problem) -> tuple[Ints, Floats]:
    """Each limit with its node. That of a row on one variable is a bound of the column."""
    matrix = problem.matrix
    rows, limits = _row_limits(problem)
    is_bound = matrix.counts[rows] == 1
    cells, is_row = matrix.starts[rows[is_bound]], matrix.counts[rows] > 1
    columns, bounds = _given(problem.lower, problem.upper)
    columns = np.concatenate([columns, matrix.columns[cells]])
    bounds = np.concatenate([bounds, limits[is_bound] - _exponents(matrix.values[cells])])
    keep = ~problem.discrete[columns]
    return np.concatenate([rows[is_row], matrix.height + columns[keep]]), np.concatenate([limits[is_row], bounds[keep]])


def _lifts(parts: Ints, limits: Floats, nodes: int) -> Floats:
    """By how much each part's limits are raised; NaN for a part without any. A few may be mere rounding."""
    ranked = limits[np.lexsort([limits, parts])]
    counts = np.bincount(parts, minlength=nodes)
    known = np.flatnonzero(counts)
    firsts, counts = (np.cumsum(counts) - counts)[known], counts[known]
    least, quartile, most = ranked[firsts], ranked[firsts + counts // 4], ranked[firsts + counts - 1]
    lift = np.full(nodes, np.nan)
    lift[known] = np.minimum(np.maximum(-quartile, np.minimum(_HUGE_LIMITS - least, 0.0)), _LARGEST_LIMIT - most)
    return lift


def _balanced(rows: Ints, columns: Ints, sizes: Floats, nodes: int) -> Floats:
    """The shifts with the least sum of (size + row's shift + column's shift)², by conjugate gradients."""
    counts = np.bincount(rows, minlength=nodes)
    links = Products(Matrix(starts_of(counts), columns, np.ones(len(rows)), nodes))
    degrees = counts + np.bincount(columns, minlength=nodes) + 0.0
    weights = 1 / np.maximum(degrees, 1.0)
    shifts, residual = np.zeros(nodes), -sums_by(rows, sizes, nodes) - sums_by(columns, sizes, nodes)
    direction = residual * weights
    progress = float(residual @ direction)
    for _ in range(_ROUNDS):
        if largest(residual * weights) < 0.5:
            break
        bent = degrees * direction + links.both_ways(direction)
        step = progress / float(direction @ bent)
        shifts += step * direction
        residual -= step * bent
        progress, earlier = float(residual @ (weighted := residual * weights)), progress
        direction = weighted + progress / earlier * direction
    return shifts


def _connected_parts(rows: Ints, columns: Ints, nodes: int) -> Ints:
    """For each node the least one that it is connected to."""
    parts = np.arange(nodes)
    while len(rows):
        np.minimum.at(parts, np.maximum(rows, columns), np.minimum(rows, columns))
        while not np.array_equal(above := parts[parts], parts):
            parts = above
        rows, columns = parts[rows], parts[columns]
        rows, columns = rows[rows != columns], columns[rows != columns]
    return parts
