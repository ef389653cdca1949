"""Solves one block for fixed capacities, and says how its cost changes with them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from deckrun.basics.arrays import Codes, Flags, Floats, Ints
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import reoptimizer_of
from deckrun.solver.engines.engine import Request
from deckrun.solver.lp.benders.shape import Shape, part_of, with_elastic_rows
from deckrun.solver.lp.refinement import completed
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, Answer, Basis, Status
from deckrun.solver.transforms.merged_rows import MergedRows, limits_on_targets


class Cut(NamedTuple):
    """Represents a block's `cost` at some capacities, and its `slope` there.

    Without an `optimum`, both are of a violation.
    """

    cost: float
    slope: Floats
    optimum: Answer | None = None  # in the block's own rows and columns
    shortfall: float = 0.0  # what its rows give way in all


class Subproblem:
    """Holds the `rows` and `columns` of a block.

    Rows with one entry become bounds, and the other rows may be violated at a penalty.
    """

    def __init__(self, shape: Shape, rows: Ints, is_column: Flags, penalty: float, earlier: Basis | None) -> None:
        """Take a block, whose first solve starts from an `earlier` basis of the whole problem if there is one."""
        self.rows, self.columns = rows, np.flatnonzero(shape.is_sparse)[is_column]
        self.iterations = 0  # of all its solves, the failed ones too
        matrix = shape.sparse.take(rows).take_columns(is_column)
        self._block, self._dense = part_of(shape.problem, matrix, rows, self.columns), shape.dense.take(rows)
        self._linking, self._penalty = np.flatnonzero(matrix.counts > 1), penalty
        self._unit = max(1.0, penalty / tol.LARGEST_COST_IN_A_BLOCK)
        self._linked = part_of(self._block, matrix.take(self._linking), self._linking, np.arange(matrix.width))
        self._start = earlier and Basis(earlier.columns[self.columns], earlier.rows[rows])
        # Each elastic column slows every round, so at first only those limits give way that doing nothing may break.
        at_rest = self._linked.matrix.times(np.clip(0.0, self._block.lower, self._block.upper))[0]
        moves = self._dense.counts[self._linking] > 0
        self._give_way(moves | (at_rest < self._linked.row_lower), moves | (at_rest > self._linked.row_upper))

    def solve(self, capacities: Floats, request: Request) -> Cut | None:
        """Return the cut at those capacities, or None if the solver gives no optimum."""
        block, used = self._block, self._dense.times(capacities)[0]
        row_lower, row_upper = block.row_lower - used, block.row_upper - used
        rows, columns, entries = block.matrix.singletons
        floors, ceilings = limits_on_targets(row_lower[rows], row_upper[rows], entries)
        lower, upper = self._elastic.lower.copy(), self._elastic.upper.copy()
        bounds = [
            MergedRows.tightening(lower, rows, columns, entries, floors, is_upper=False),
            MergedRows.tightening(upper, rows, columns, entries, ceilings, is_upper=True),
        ]
        crossing = lower - upper
        if crossing[worst := int(crossing.argmax())] > tol.TOLERABLE_RELATIVE * (1 + abs(lower[worst])):
            return Cut(float(crossing[worst]), self._slope_of_a_crossing(worst, bounds))

        limits: dict[str, Any] = {"row_lower": row_lower[self._linking], "row_upper": row_upper[self._linking]}
        self._engine.problem = problem = replace(self._elastic, lower=lower, upper=np.maximum(lower, upper), **limits)
        budget = min(request.iterations or 0, tol.SPARE_PIVOTS + tol.PIVOTS_FOR_A_ROW_OF_A_BLOCK * len(self._linking))
        attempt = replace(request, basis=self._first_basis(problem, bounds), iterations=budget)
        answer = completed(problem, self._engine.solve(attempt))
        self.iterations += answer.iterations
        if answer.status == Status.INFEASIBLE and not self._is_all_elastic:
            self._give_way(*np.ones((2, len(self._linking)), bool))
            return self.solve(capacities, request)
        return self._cut_of(answer, bounds)

    def _give_way(self, floors: Flags, ceilings: Flags) -> None:
        elastic, self._giving = with_elastic_rows(self._linked, floors, ceilings, self._penalty)
        self._elastic = replace(elastic, cost=elastic.cost / self._unit)
        self._engine, self._is_all_elastic = reoptimizer_of(self._elastic), bool((floors & ceilings).all())

    def _first_basis(self, problem: Problem, bounds: list[MergedRows]) -> Basis | None:
        """Return the earlier basis, once. It lacks a basic variable for each capacity, which the solver makes up."""
        start, self._start = self._start, None
        if start is None:
            return None
        for each in bounds:
            each.forward(start.columns, start.rows)
        statuses = np.pad(start.columns, (0, len(self._giving)), constant_values=AT_LOWER)
        return Basis(statuses, start.rows[self._linking]).fitted(problem)

    def _cut_of(self, answer: Answer, bounds: list[MergedRows]) -> Cut | None:
        """Return the cut of an optimum, with the bounds that hold it as rows again."""
        if answer.x is None or answer.y is None or answer.reduced is None or answer.basis is None:
            return None
        width, statuses, (row_statuses, y) = len(self.columns), answer.basis.columns, self._slack_rows()
        row_statuses[self._linking], y[self._linking] = answer.basis.rows, answer.y
        row_statuses[self._linking[self._giving[statuses[width:] == BASIC]]] = BASIC
        for each in bounds:
            each.restore_duals(statuses, answer.reduced, row_statuses, y)
        optimum = Answer(answer.status, answer.x[:width], basis=Basis(statuses[:width], row_statuses))
        slope, shortfall = -self._unit * self._dense.transposed_times(y)[0], float(answer.x[width:].sum())
        return Cut(self._unit * float(self._elastic.cost @ answer.x), slope, optimum, shortfall)

    def _slope_of_a_crossing(self, column: int, bounds: list[MergedRows]) -> Floats:
        """Return how fast a column's lower bound passes its upper one as each capacity grows."""
        row_statuses, y = self._slack_rows()
        for each, side, sign in zip(bounds, (AT_LOWER, AT_UPPER), (1.0, -1.0)):
            prices = np.where(np.arange(len(self.columns)) == column, sign, 0.0)
            each.restore_duals(np.full(len(prices), side, np.int8), prices, row_statuses, y)
        return -self._dense.transposed_times(y)[0]

    def _slack_rows(self) -> tuple[Codes, Floats]:
        return np.full(len(self.rows), BASIC, np.int8), np.zeros(len(self.rows))
