"""What is left of a problem after some passes, numbered anew, and the way there and back."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Floats, same
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FIXED, Basis
from deckrun.solver.transforms.presolve.postsolve import Restoring
from deckrun.solver.transforms.presolve.workspace import Workspace


class _Costs(NamedTuple):
    """As given; of all columns as they went; of those that are left; and what the others add to the objective."""

    given: Floats
    passed: Floats
    left: Floats
    constant: float


class Stage:
    """`small` is what the passes in `work` left of `core`."""

    def __init__(self, core: Problem, moving: Moving, work: Workspace) -> None:
        self.core, self.moving = core, moving
        self._records, self.rows, self.columns = (
            work.records,
            np.flatnonzero(work.has_row),
            np.flatnonzero(work.has_column),
        )
        self._shift, self._is_free = work.shift[self.rows], work.has_row & ~work.is_spent
        self._cost = self._first_cost = self._passed_on(core.cost)
        cells, (row_lower, row_upper) = work.cells, work.limits(self.rows)
        rows, columns = (np.cumsum(work.has_row) - 1)[cells.rows], (np.cumsum(work.has_column) - 1)[cells.columns]
        matrix = Matrix.from_sorted(rows, columns, cells.values, len(self.rows), len(self.columns))
        self.small = Problem(
            columns=Layout.numbered(len(self.columns)),
            rows=Layout.numbered(len(self.rows)),
            matrix=core.matrix if work.has_row.all() and work.has_column.all() else matrix,
            cost=self._cost.left,
            offset=core.offset + self._cost.constant,
            maximize=False,
            discrete=core.discrete[self.columns],
            row_lower=row_lower,
            row_upper=row_upper,
            lower=work.lower[self.columns],
            upper=work.upper[self.columns],
        )
        self._entries = core.matrix, self.small.matrix

    def applied(self, core: Problem) -> Problem | None:
        """What is left of a problem with the same pattern; None if it breaks what the rules relied on."""
        first, small, moving = self.core, self.small, self.moving
        moved = Moving.between(first, core)
        if (moved.bounds & ~moving.bounds).any() or (moved.entries & ~moving.entries).any():
            return None
        changes: dict[str, Any] = {}
        if len(rows := np.flatnonzero(moved.limits)):
            places = np.searchsorted(self.rows, rows)
            for name in ("row_lower", "row_upper"):
                new, old, limits = getattr(core, name)[rows], getattr(first, name)[rows], getattr(small, name).copy()
                if not self._is_free[rows].all() or (np.isfinite(new) & np.isinf(old)).any():
                    return None
                limits[places], changes[name] = new - self._shift[places], limits
        if len(columns := np.flatnonzero(moved.bounds)):
            for name in ("lower", "upper"):
                changes[name] = bounds = getattr(small, name).copy()
                bounds[np.searchsorted(self.columns, columns)] = getattr(core, name)[columns]
        cost = self._costs(core.cost)
        if moved.costs.any() and not all(record.holds_for(cost.passed) for record in self._records):
            return None
        return replace(
            small, cost=cost.left, offset=core.offset + cost.constant, matrix=self._matrix(core.matrix), **changes
        )

    def rates(self, slope: Problem) -> Problem:
        """The part of a slope in costs and limits that the small problem has."""
        arrays = {name: getattr(slope, name)[self.rows] for name in ("row_lower", "row_upper")}
        arrays |= {name: getattr(slope, name)[self.columns] for name in ("lower", "upper")}
        cost = self._passed_on(slope.cost)
        return replace(self.small, cost=cost.left, offset=slope.offset + cost.constant, **arrays)

    def restored(self, cost: Floats, small: Restoring) -> Restoring:
        return self._restored(
            self._costs(cost).passed, small.x, small.y, small.reduced, Basis(small.columns, small.rows)
        )

    def small_cost(self, cost: Floats) -> Floats:
        return self._costs(cost).left

    def restored_ray(self, weights: Floats, reduced: Floats) -> Restoring:
        """The same way back serves, without costs, and with each price's sign for a basis."""
        basis = Basis(_sides(reduced), _sides(weights))
        return self._restored(np.zeros(len(self.core.cost)), np.zeros(len(reduced)), weights, reduced, basis)

    def carried(self, columns: Codes, rows: Codes) -> tuple[Codes, Codes]:
        columns, rows = columns.copy(), rows.copy()
        for record in self._records:
            record.carry(columns, rows)
        return columns[self.columns], rows[self.rows]

    def _restored(self, cost: Floats, x: Floats, y: Floats, reduced: Floats, basis: Basis) -> Restoring:
        height, width = self.core.matrix.height, self.core.matrix.width
        statuses = np.full(width, FIXED, np.int8), np.full(height, BASIC, np.int8)
        state = Restoring(cost, np.zeros(width), np.zeros(height), np.zeros(width), *statuses)
        state.x[self.columns], state.reduced[self.columns], state.columns[self.columns] = x, reduced, basis.columns
        state.y[self.rows], state.rows[self.rows] = y, basis.rows
        for record in reversed(self._records):
            record.restore(state)
        return state

    def _passed_on(self, cost: Floats) -> _Costs:
        passed = np.array(cost)
        constant = sum(record.pass_on(passed) for record in self._records) if cost.any() else 0.0
        return _Costs(cost, passed, passed[self.columns], constant)

    def _costs(self, cost: Floats) -> _Costs:
        """The first and the last are remembered."""
        for known in (self._first_cost, self._cost):
            if same(cost, known.given):
                return known
        self._cost = known = self._passed_on(cost)
        return known

    def _matrix(self, matrix: Matrix) -> Matrix:
        """A row whose entries move has kept all its cells."""
        known = self._entries
        if matrix is self.core.matrix or not self.moving.entries.any():
            return self.small.matrix
        if matrix is not known[0]:
            rows, small = np.flatnonzero(self.moving.entries), self.small.matrix
            values = small.values.copy()
            values[small.cells_of(np.searchsorted(self.rows, rows))] = matrix.values[matrix.cells_of(rows)]
            self._entries = known = matrix, small.with_values(values)
        return known[1]


def _sides(prices: Floats) -> Codes:
    return np.select([prices > 0, prices < 0], [AT_LOWER, AT_UPPER], BASIC).astype(np.int8)
