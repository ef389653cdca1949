"""Hands rows on one variable to the solver as bounds, and remembers which row each bound came from."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Flags, Floats, Ints, as_slice, same
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem, rounded_inward
from deckrun.solver.result import AT_LOWER, AT_UPPER, FIXED
from deckrun.solver.transforms.scale_factors import Units

# Bounds that cross by no more than rounding meet: x >= 0.1 * 3 and x <= 0.3 leave one value.
_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = 1e-13, 1e-13


class Holding(NamedTuple):
    """`sides` is where each row stands while it holds its column."""

    columns: Ints
    rows: Ints
    coefficients: Floats
    sides: Codes


class Shape:
    """Which rows become bounds and which stay. It depends on the matrix alone, and on the rows that must stay."""

    def __init__(self, matrix: Matrix, folds: bool, stays: Flags | bool = False) -> None:
        self.matrix = matrix
        self.empty = np.flatnonzero((matrix.counts == 0) & np.logical_not(stays))
        self.is_bound = (matrix.counts == 1) & folds & np.logical_not(stays)
        self.single = np.flatnonzero(self.is_bound)
        self.kept = np.flatnonzero((matrix.counts > folds) | stays)
        cells = matrix.starts[self.single]
        self.single_columns, self.single_values = matrix.columns[cells], matrix.values[cells]
        self.core = matrix if len(self.kept) == matrix.height else matrix.take(self.kept)
        self.core_rows = Layout.numbered(len(self.kept))

    def of(self, matrix: Matrix) -> "Shape":
        """For a matrix with the same pattern, whose rows on one variable are as they were."""
        twin = copy(self)
        twin.matrix, twin.core = (
            matrix,
            matrix if self.core is self.matrix else self.core.with_values(matrix.values[self._cells]),
        )
        return twin

    @cached_property
    def _cells(self) -> Flags:
        is_kept = np.zeros(self.matrix.height, bool)
        is_kept[self.kept] = True
        return is_kept.repeat(self.matrix.counts)


class Folding:
    """`core` is the problem as the solver gets it: a minimisation, with bounds in place of one-variable rows."""

    def __init__(
        self, problem: Problem, folds: bool = True, earlier: "Folding | None" = None, shape: Shape | None = None
    ) -> None:
        self.problem = problem
        reuses = earlier is not None and (shape is not None or earlier.shape.matrix is problem.matrix)
        self.shape: Shape = shape or (earlier.shape if earlier and reuses else Shape(problem.matrix, folds))
        single = as_slice(self.shape.single)
        self._limits = problem.row_lower[single], problem.row_upper[single], problem.lower, problem.upper
        if earlier and reuses and all(map(same, self._limits, earlier._limits)):
            self._bounds: _Bounds = earlier._bounds
        else:
            self._bounds = _Bounds(self.shape, *self._limits)
        self.lower, self.upper = self._bounds.lower, self._bounds.upper
        lower, upper = self.lower, self.upper
        if problem.is_discrete:
            lower, upper = rounded_inward(lower, upper, problem.discrete)
        self.core = replace(
            problem,
            rows=self.shape.core_rows,
            matrix=self.shape.core,
            cost=-problem.cost if problem.maximize else problem.cost,
            offset=problem.sense * problem.offset,
            maximize=False,
            row_lower=problem.row_lower[self.shape.kept],
            row_upper=problem.row_upper[self.shape.kept],
            lower=lower,
            upper=upper,
        )

    def units_in_the_core(self, units: Units | None) -> Units | None:
        """Even without folding, the core lacks the empty rows."""
        return units and units._replace(rows=units.rows[self.shape.kept])

    @property
    def lower_holder(self) -> Ints:
        """For each column the row that gives its lower bound, or -1."""
        return self._bounds.holders[0]

    @property
    def upper_holder(self) -> Ints:
        return self._bounds.holders[1]

    @property
    def holdings(self) -> list[Holding]:
        """The rows that give lower bounds, and those that give upper ones."""
        return self._bounds.holdings

    def moving_in_the_core(self, moving: Moving) -> Moving:
        shape, bounds = self.shape, moving.bounds.copy()
        bounds[shape.single_columns[(moving.limits | moving.entries)[shape.single]]] = True
        return Moving(moving.costs, bounds, moving.limits[shape.kept], moving.entries[shape.kept])

    def coefficient_of(self, single_rows: Ints) -> Floats:
        return self.problem.matrix.values[self.problem.matrix.starts[single_rows]]

    def contradiction(self) -> Floats | None:
        """Weights on the rows that contradict each other before any solver is asked; it would raise an exception."""
        problem, empty = self.problem, self.shape.empty
        excess = np.maximum(problem.row_lower[empty], -problem.row_upper[empty])
        broken = empty[excess > 100 * _ABSOLUTE_ROUNDING]
        crossed = np.flatnonzero(self.core.lower > self.core.upper)
        if not len(broken):
            inverted = np.flatnonzero(self.core.row_lower > self.core.row_upper)
            broken = self.shape.kept[inverted]
        if not len(broken) and not len(crossed):
            return None
        weights = np.zeros(problem.rows.size)
        if len(broken):
            weights[broken[0]] = 1.0 if problem.row_lower[broken[0]] > 0 else -1.0
            return weights
        for sign, row in ((1.0, self.lower_holder[crossed[0]]), (-1.0, self.upper_holder[crossed[0]])):
            if row >= 0:
                weights[row] = sign / self.coefficient_of(row)
        return weights


class _Bounds:
    def __init__(self, shape: Shape, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats) -> None:
        self._shape, self._own = shape, (lower, upper)
        rises = shape.single_values > 0
        with np.errstate(over="ignore"):
            self._floors = np.where(rises, row_lower, row_upper) / shape.single_values + 0.0
            self._ceilings = np.where(rises, row_upper, row_lower) / shape.single_values + 0.0
        self._highest_floor, self.upper = lower.copy(), upper.copy()
        np.maximum.at(self._highest_floor, shape.single_columns, self._floors)
        np.minimum.at(self.upper, shape.single_columns, self._ceilings)
        self.lower = self._highest_floor
        if len(crossed := np.flatnonzero(self.lower > self.upper)):
            room = _RELATIVE_ROUNDING * abs(self.upper[crossed]) + _ABSOLUTE_ROUNDING
            meeting = crossed[self.lower[crossed] - self.upper[crossed] <= room]
            self.lower = self.lower.copy()
            self.lower[meeting] = self.upper[meeting]

    @cached_property
    def holders(self) -> list[Ints]:
        columns, holders = self._shape.single_columns, []
        for offers, best, own in zip((self._floors, self._ceilings), (self._highest_floor, self.upper), self._own):
            # Reversed, so that of equally tight rows the first is assigned last.
            tight = np.flatnonzero((offers == best[columns]) & (offers != own[columns]))[::-1]
            holders.append(np.full(len(best), -1))
            holders[-1][columns[tight]] = self._shape.single[tight]
        return holders

    @cached_property
    def holdings(self) -> list[Holding]:
        shape, holdings = self._shape, []
        for holders, is_up in zip(self.holders, (False, True)):
            columns = np.flatnonzero(holders >= 0)
            places = np.searchsorted(shape.single, holders[columns])
            coefficients = shape.single_values[places]
            sides = np.where((coefficients > 0) == is_up, AT_UPPER, AT_LOWER).astype(np.int8)
            sides[self._floors[places] == self._ceilings[places]] = FIXED
            holdings.append(Holding(columns, holders[columns], coefficients, sides))
        return holdings
