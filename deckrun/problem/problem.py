"""A generated problem: arrays for the solver, with their labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, same
from deckrun.problem.forms import Forms
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix
from deckrun.problem.terms import Terms

# Solvers take magnitudes from here on for infinity.
TOO_LARGE = 1e20
# The fields of a problem that hold limits.
LIMITS = ("row_lower", "row_upper", "lower", "upper")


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
    terms: Terms | None = None  # whose own rows and columns come after the declared ones

    @classmethod
    def of_matrix(cls, matrix: Matrix, **fields: Any) -> "Problem":
        """Return a continuous minimisation with numbered labels, in which all that `fields` leave out is 0."""
        columns, rows = np.zeros(matrix.width), np.zeros(matrix.height)
        labels = Layout.numbered(matrix.width), Layout.numbered(matrix.height)
        zero = cls(*labels, matrix, columns, 0.0, False, columns != 0, rows, rows, columns, columns)
        return replace(zero, **fields)

    @property
    def sense(self) -> float:
        """The factor that makes the objective one to minimise."""
        return -1.0 if self.maximize else 1.0

    @cached_property
    def is_discrete(self) -> bool:
        """Whether it has a discrete variable."""
        return bool(self.discrete.any())

    @cached_property
    def arguments(self) -> Forms:
        """The arguments of the terms."""
        assert self.terms
        return self.terms.forms(self.matrix, self.row_lower)

    def without_terms(self) -> "Problem":
        """Return the relaxation that keeps only the rows which always hold."""
        return replace(self.without_rows(self.terms.conditional_rows), terms=None) if self.terms else self

    def without_rows(self, rows: Ints) -> "Problem":
        """Return the problem in which those rows have no limits."""
        if not len(rows):
            return self
        row_lower, row_upper = np.array(self.row_lower), np.array(self.row_upper)
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def all_limits(self) -> tuple[Floats, Floats]:
        """Return the lower and the upper limits of the columns and then the rows, end to end."""
        return np.concatenate([self.lower, self.row_lower]), np.concatenate([self.upper, self.row_upper])

    def whole_bounds(self) -> tuple[Floats, Floats]:
        """Return the bounds, with those of discrete variables rounded inward."""
        return rounded_inward(self.lower, self.upper, self.discrete) if self.is_discrete else (self.lower, self.upper)

    def without_idle_discrete(self) -> "Problem":
        """Return the problem as an LP if its discrete variables stand in no row and have no cost."""
        if not self.is_discrete or self.cost[self.discrete].any() or self.discrete[self.matrix.columns].any():
            return self
        lower, upper = (
            old if same(old, new) else new for old, new in zip((self.lower, self.upper), self.whole_bounds())
        )
        return replace(self.relaxed(), lower=lower, upper=upper)

    def restricted(self, rows: Ints) -> "Problem":
        """Return some rising rows alone, over the columns that they have. They include the rows of their terms."""
        part = self.matrix.take(rows)
        columns, places = np.unique(part.columns, return_inverse=True)
        return replace(
            self,
            columns=Layout.numbered(len(columns)),
            rows=Layout.numbered(len(rows)),
            matrix=Matrix(part.starts, places, part.values, len(columns)),
            cost=self.cost[columns],
            discrete=self.discrete[columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            terms=self.terms and self.terms.renumbered(rows, columns),
        )

    def sharing(self, earlier: "Problem | None") -> "Problem":
        """Return the problem with the very objects of an earlier one, where they are equal."""
        if earlier is None or not (self.rows.matches(earlier.rows) and self.columns.matches(earlier.columns)):
            return self
        names = ("cost", "discrete", "row_lower", "row_upper", "lower", "upper")
        equal = {name: old for name in names if same(old := getattr(earlier, name), getattr(self, name))}
        if self.matrix.has_pattern_of(earlier.matrix) and same(self.matrix.values, earlier.matrix.values):
            equal["matrix"] = earlier.matrix
        if self.terms and self.terms.equals(earlier.terms):
            equal["terms"] = earlier.terms
        return replace(self, rows=earlier.rows, columns=earlier.columns, **equal)

    def with_discrete_fixed(self, x: Floats) -> "Problem":
        """Return the LP that is left when the discrete variables have their values in `x`."""
        lower, upper = np.where(self.discrete, x, self.lower), np.where(self.discrete, x, self.upper)
        return replace(self.relaxed(), lower=lower, upper=upper)

    def relaxed(self) -> "Problem":
        """Return the problem with all its variables continuous."""
        return replace(self, discrete=np.zeros(len(self.cost), bool))

    def without_objective(self) -> "Problem":
        """Return the problem of finding any feasible point."""
        return replace(self, cost=np.zeros(len(self.cost)), offset=0.0)

    def directions(self) -> "Problem":
        """Return the LP over the directions, within a unit box, in which one can go on for ever."""
        return replace(
            self.relaxed(),
            offset=0.0,
            row_lower=np.where(self.row_lower > -np.inf, 0.0, -np.inf),
            row_upper=np.where(self.row_upper < np.inf, 0.0, np.inf),
            lower=np.where(self.lower > -np.inf, 0.0, -1.0),
            upper=np.where(self.upper < np.inf, 0.0, 1.0),
        )

    def with_rows(self, rows: Matrix, lower: Floats | float, upper: Floats | float) -> "Problem":
        """Return the problem with more rows at its end, and numbers for labels."""
        matrix = self.matrix.above(rows)
        return replace(
            self,
            rows=Layout.numbered(matrix.height),
            matrix=matrix,
            row_lower=np.concatenate([self.row_lower, np.broadcast_to(lower, rows.height)]),
            row_upper=np.concatenate([self.row_upper, np.broadcast_to(upper, rows.height)]),
        )

    def with_bounds_as_rows(self, floors: Ints, ceilings: Ints) -> "Problem":
        """Return the problem with the lower bounds of `floors`, and then the upper ones of `ceilings`, as last rows."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[floors], upper[ceilings] = -np.inf, np.inf
        bounded = replace(self, lower=lower, upper=upper)
        bounded = bounded.with_rows(Matrix.unit_rows(floors, len(lower)), self.lower[floors], np.inf)
        return bounded.with_rows(Matrix.unit_rows(ceilings, len(lower)), -np.inf, self.upper[ceilings])

    def with_columns(self, matrix: Matrix, cost: Floats, lower: Floats, upper: Floats) -> "Problem":
        """Return a minimisation with more continuous columns. `matrix` and `cost` cover all, and the bounds the new
        ones.
        """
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


def rounded_inward(lower: Floats, upper: Floats, discrete: Flags, unit: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """Return the bounds with those of discrete variables whole. One that misses a whole number only by its own
    rounding, or by 1e-9 of its `unit`, is that number: 33000000 / 1.1 is 30000000."""
    with np.errstate(invalid="ignore"):
        floors, ceilings = (np.minimum(1e-9 * unit + 1e-14 * abs(each), 0.25) for each in (lower, upper))
    return (
        np.where(discrete, np.ceil(lower - floors) + 0.0, lower),
        np.where(discrete, np.floor(upper + ceilings) + 0.0, upper),
    )


def constant(value: float, size: int) -> Floats:
    """Return a read-only array of one value, which takes no memory."""
    return np.broadcast_to(np.float64(value), size)
