"""For each cost and right-hand side, the interval in which the basis stays optimal."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from deckrun.analysis.findings import Ranges
from deckrun.analysis.inverse import TooMuch, inverse_of, product, significant
from deckrun.analysis.vertex import Vertex, with_held_columns_basic
from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver.check import limit_at
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FREE, Solution

_FOLLOWERS = 1000


def ranges(problem: Problem, solution: Solution, deadline: Deadline) -> Ranges:
    """Raises TooMuch and SingularBasis.

    A *mover* is what pins the vertex: a tight row, or a column that is held at a limit. A *follower* is a basic
    column or a slack row. The tableau says how much each follower moves with each mover; a ratio test along a
    follower's line ranges its cost, and one along a mover's ranges its right-hand side.
    """
    values = solution.values
    assert solution.basis and values.dual is not None and values.reduced_cost is not None
    vertex = Vertex(problem.matrix, with_held_columns_basic(solution.basis, problem.matrix))
    outer = np.setdiff1d(np.arange(problem.matrix.width), vertex.inner, assume_unique=True)
    slack = np.flatnonzero((vertex.basis.rows == BASIC) & (problem.matrix.counts > 1))

    floors, ceilings = _bounds_of_rows(problem, vertex)
    floors, ceilings = np.maximum(floors, problem.lower), np.minimum(ceilings, problem.upper)
    column_down, column_up = np.minimum(floors - values.value, 0), np.maximum(ceilings - values.value, 0)
    follower_down = np.concatenate([column_down[vertex.inner], (problem.row_lower - values.activity)[slack]])
    follower_up = np.concatenate([column_up[vertex.inner], (problem.row_upper - values.activity)[slack]])

    sides = vertex.basis.columns.copy()
    held_sides = vertex.basis.rows[vertex.holders]
    is_turned = (vertex.held_values < 0) & ((held_sides == AT_LOWER) | (held_sides == AT_UPPER))
    sides[vertex.held] = np.where(is_turned, AT_LOWER + AT_UPPER - held_sides, held_sides)
    sides = np.concatenate([vertex.basis.rows[vertex.tight], sides[outer]])
    prices = problem.sense * np.concatenate([values.dual[vertex.tight], values.reduced_cost[outer]])
    price_down = np.where((sides == AT_LOWER) | (sides == FREE), np.minimum(-prices, 0), -np.inf)
    price_up = np.where((sides == AT_UPPER) | (sides == FREE), np.maximum(-prices, 0), np.inf)

    size = len(vertex.tight)
    cost_room = _unlimited(problem.matrix.width)
    cost_room[outer] = np.column_stack([price_down[size:], price_up[size:]])
    mover_room = _unlimited(len(sides))
    mover_room[size:] = np.column_stack([column_down[outer], column_up[outer]])
    # A declared bound takes its column with it, up to the column's other limits.
    declared = np.where(sides[size:] == AT_UPPER, problem.upper[outer], problem.lower[outer])
    at_bound = np.flatnonzero(~np.isin(outer, vertex.held) & (declared == values.value[outer]) & (sides[size:] != FREE))
    row_floors, row_ceilings = (each[outer] - values.value[outer] for each in _bounds_of_rows(problem, vertex))
    for side, end, room in ((AT_UPPER, 0, row_floors), (AT_LOWER, 1, row_ceilings)):
        moving = at_bound[sides[size + at_bound] != side]
        mover_room[size + moving, end] = room[moving]
    for followers, movers, rates in _tableau(vertex, outer, slack, deadline):
        _narrow(mover_room, movers, rates, follower_down[followers], follower_up[followers])
        priced = followers < size
        by = movers[priced]
        _narrow(cost_room, vertex.inner[followers[priced]], rates[priced], price_down[by], price_up[by])
    costs = problem.cost[:, None] + np.sort(problem.sense * cost_room, axis=1)
    bounds = np.full((problem.matrix.width, 2), np.nan)
    bounds[outer[at_bound]] = _cleaned(declared[at_bound, None] + mover_room[size + at_bound], declared[at_bound])
    right_hand_sides = _right_hand_sides(problem, solution, vertex, outer, mover_room)
    has_bounds = np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any()
    return Ranges(_cleaned(costs, problem.cost), right_hand_sides, bounds if has_bounds else None)


def _unlimited(size: int) -> Floats:
    return np.tile([-np.inf, np.inf], (size, 1))


def _narrow(room: Floats, owners: Ints, rates: Floats, down: Floats, up: Floats) -> None:
    """Keep down <= rate × change <= up for the change of each owner."""
    np.maximum.at(room[:, 0], owners, np.where(rates > 0, down, up) / rates)
    np.minimum.at(room[:, 1], owners, np.where(rates > 0, up, down) / rates)


def _bounds_of_rows(problem: Problem, vertex: Vertex) -> tuple[Floats, Floats]:
    """What the rows on one variable allow, apart from those that hold it."""
    matrix = problem.matrix
    rows = np.flatnonzero((vertex.basis.rows == BASIC) & (matrix.counts == 1))
    bounds = _unlimited(matrix.width)
    cells = matrix.starts[rows]
    _narrow(bounds, matrix.columns[cells], matrix.values[cells], problem.row_lower[rows], problem.row_upper[rows])
    return bounds[:, 0], bounds[:, 1]


def _tableau(vertex: Vertex, outer: Ints, slack: Ints, deadline: Deadline) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Its non-zeros, some followers at a time."""
    matrix, size = vertex.matrix, len(vertex.tight)
    whole = csr_array((matrix.values, matrix.columns, matrix.starts), shape=(matrix.height, matrix.width))
    inverse = inverse_of(whole[vertex.tight][:, vertex.inner], deadline)
    movers = hstack([eye_array(size), -whole[vertex.tight][:, outer]], format="csr")
    followers = [eye_array(matrix.width, format="csr")[vertex.inner], whole[slack]]
    for first, lines in zip((0, size), followers):
        inner_part = lines[:, vertex.inner].tocsr()
        own_part = hstack([csr_array((lines.shape[0], size)), lines[:, outer]], format="csr")
        for start in range(0, lines.shape[0], _FOLLOWERS):
            if deadline.has_passed:
                raise TooMuch
            weights, own = (
                product(inner_part[start : start + _FOLLOWERS], inverse),
                own_part[start : start + _FOLLOWERS],
            )
            rates = significant(weights @ movers + own, 10 * (abs(weights) @ abs(movers) + abs(own))).tocoo()
            yield rates.row.astype(np.int64) + first + start, rates.col.astype(np.int64), rates.data


def _right_hand_sides(problem: Problem, solution: Solution, vertex: Vertex, outer: Ints, mover_room: Floats) -> Floats:
    activity, size = solution.values.activity, len(vertex.tight)
    # A slack row's nearer limit can come up to its activity, and go away without end.
    is_floor = activity - problem.row_lower <= problem.row_upper - activity
    intervals = np.column_stack([np.where(is_floor, -np.inf, activity), np.where(is_floor, activity, np.inf)])
    intervals[problem.row_lower == problem.row_upper] = activity[problem.row_lower == problem.row_upper, None]
    intervals[np.isinf(problem.row_lower) & np.isinf(problem.row_upper)] = -np.inf, np.inf
    limits = limit_at(vertex.basis.rows, problem.row_lower, problem.row_upper, activity)
    held_room = mover_room[size + np.searchsorted(outer, vertex.held)] * vertex.held_values[:, None]
    intervals[vertex.tight] = limits[vertex.tight, None] + mover_room[:size]
    intervals[vertex.holders] = limits[vertex.holders, None] + np.sort(held_room, axis=1)
    # One limit of a row cannot pass its other.
    at_lower, at_upper = vertex.basis.rows == AT_LOWER, vertex.basis.rows == AT_UPPER
    intervals[at_lower, 1] = np.minimum(intervals[at_lower, 1], problem.row_upper[at_lower])
    intervals[at_upper, 0] = np.maximum(intervals[at_upper, 0], problem.row_lower[at_upper])
    return _cleaned(intervals, limits)


def _cleaned(intervals: Floats, present: Floats) -> Floats:
    return np.where(abs(intervals) <= 1e-13 * abs(present[:, None]), 0.0, intervals)
