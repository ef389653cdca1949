"""Turns rows on one variable into its bounds, and drops empty rows. It holds for any change of their limits."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints, as_slice, same, spread
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix
from deckrun.problem.moving import Moving
from deckrun.problem.problem import Problem, rounded_inward
from deckrun.solver import tolerances as tol
from deckrun.solver.result import BASIC, Answer, Basis, Status
from deckrun.solver.transforms.merged_rows import MergedRows, limits_on_targets
from deckrun.solver.transforms.protocol import ALL


class Bounds(NamedTuple):
    """The columns' bounds together with those of their singleton rows, and the rows that gave lower and upper ones."""

    lower: Floats
    upper: Floats
    givers: tuple[MergedRows, MergedRows]


def bounds_from_rows(problem: Problem, rows: Ints, lower: Floats, upper: Floats, rounds: bool = False) -> Bounds:
    """Return those bounds, tightened by these singleton rows, and if it `rounds`, whole for discrete columns."""
    columns, entries = problem.matrix.first_cells(rows)
    floors, ceilings = limits_on_targets(problem.row_lower[rows], problem.row_upper[rows], entries)
    if rounds:
        floors, ceilings = rounded_inward(floors, ceilings, problem.discrete[columns], 1 / np.maximum(1, abs(entries)))
        lower, upper = rounded_inward(lower, upper, problem.discrete)
    lower, upper = np.array(lower), np.array(upper)
    givers = (
        MergedRows.tightening(lower, rows, columns, entries, floors, is_upper=False),
        MergedRows.tightening(upper, rows, columns, entries, ceilings, is_upper=True),
    )
    # Bounds that cross only by rounding meet.
    crossed = np.flatnonzero(lower > upper)
    rounding = tol.MEETING_RELATIVE * abs(upper[crossed]) + tol.MEETING_ABSOLUTE
    meeting = crossed[lower[crossed] - upper[crossed] <= rounding]
    lower[meeting] = upper[meeting]
    return Bounds(lower, upper, givers)


def broken_empty_rows(problem: Problem, rows: Ints) -> Ints:
    """Return those of these empty rows whose limits exclude 0."""
    return rows[np.maximum(problem.row_lower[rows], -problem.row_upper[rows]) > tol.EMPTY_ROW_ABSOLUTE]


class SingletonRows:
    """The transformation of singleton rows into bounds. Rows that must `stay`, and broken empty rows, are left."""

    def __init__(self, problem: Problem, stay: Flags | None = None) -> None:
        counts = problem.matrix.counts
        is_kept = counts > 1 if stay is None else (counts > 1) | stay
        is_kept[broken_empty_rows(problem, np.flatnonzero(counts == 0))] = True
        self.original, self.is_bound = problem, ~is_kept & (counts == 1)
        self.singletons, self._empty = np.flatnonzero(self.is_bound), np.flatnonzero(~is_kept & (counts == 0))
        self._rows, self._singleton_span = np.flatnonzero(is_kept), as_slice(self.singletons)
        self._labels = Layout.numbered(len(self._rows))
        self.kept = ALL, self._rows
        self.bounds = bounds_from_rows(problem, self.singletons, problem.lower, problem.upper, problem.is_discrete)
        self._matrix: Matrix | None = None

    @cached_property
    def transformed(self) -> Problem:
        problem, rows = self.original, self._rows
        if self._matrix is None:
            self._matrix = problem.matrix if len(rows) == problem.matrix.height else problem.matrix.take(rows)
        lower, upper, _ = self.bounds
        limits: dict[str, Any] = {"row_lower": problem.row_lower[rows], "row_upper": problem.row_upper[rows]}
        return replace(problem, rows=self._labels, matrix=self._matrix, lower=lower, upper=upper, **limits)

    def reapply(self, problem: Problem) -> Self | None:
        old, span = self.original, self._singleton_span
        if not problem.matrix.has_pattern_of(old.matrix) or len(broken_empty_rows(problem, self._empty)):
            return None
        twin = copy(self)
        vars(twin).pop("transformed", None)
        twin.original = problem
        sources = [(old.lower, problem.lower), (old.upper, problem.upper)]
        sources += [(old.row_lower[span], problem.row_lower[span]), (old.row_upper[span], problem.row_upper[span])]
        if problem.matrix is not old.matrix:
            if self._matrix:
                twin._matrix = self._matrix.with_values(problem.matrix.values[old.matrix.cells_of(self._rows)])
            sources.append((old.matrix.first_cells(self.singletons)[1], problem.matrix.first_cells(self.singletons)[1]))
        if not (same(old.discrete, problem.discrete) and all(same(*pair) for pair in sources)):
            twin.bounds = bounds_from_rows(problem, self.singletons, problem.lower, problem.upper, problem.is_discrete)
        return twin

    def moving_after(self, moving: Moving) -> Moving:
        """Return what may move in the transformed problem, given what may in the original one."""
        moving_rows = self.singletons[(moving.limits | moving.entries)[self.singletons]]
        bounds = moving.bounds.copy()
        bounds[self.original.matrix.first_cells(moving_rows)[0]] = True
        return Moving(moving.costs, bounds, moving.limits[self._rows], moving.entries[self._rows])

    def forward(self, basis: Basis) -> Basis:
        columns, rows = basis.columns.copy(), basis.rows.copy()
        for givers in self.bounds.givers:
            givers.forward(columns, rows)
        return Basis(columns, rows[self._rows])

    def invert(self, answer: Answer) -> Answer:
        lower, upper, givers = self.bounds
        height = self.original.matrix.height
        if answer.status == Status.INFEASIBLE and (lower > upper).any():
            return answer.but(y=self._certificate_of_crossing(int((lower > upper).argmax())), reduced=None, basis=None)
        if answer.x is not None:
            answer = answer.but(x=np.clip(answer.x, lower, upper))
        if answer.y is None or answer.reduced is None or answer.basis is None:
            return answer.but(y=None, reduced=None, basis=None)
        y, reduced = spread(answer.y, self._rows, height), answer.reduced.copy()
        basis = Basis(answer.basis.columns.copy(), spread(answer.basis.rows, self._rows, height, BASIC))
        for each in givers:
            each.restore_duals(basis.columns, reduced, basis.rows, y)
        return answer.but(y=y, reduced=reduced, basis=basis)

    def _certificate_of_crossing(self, column: int) -> Floats:
        """Return weights on the rows that gave a column a lower bound above its upper one."""
        matrix = self.original.matrix
        y = np.zeros(matrix.height)
        for givers in self.bounds.givers:
            is_own = np.arange(matrix.width)[givers.targets] == column
            rows = np.arange(matrix.height)[givers.rows][is_own]
            y[rows] = (-1.0 if givers.is_upper else 1.0) / givers.ratios[is_own]
        return y
