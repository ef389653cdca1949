"""GLOP, which keeps its problem and its basis from step to step."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.math_opt import model_update_pb2, parameters_pb2

from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.engine import Algorithm, Request, Solver
from deckrun.solver.engines.mathopt import LogReader, MathOptEngine
from deckrun.solver.engines.number_range import GLOP_RANGE, NumberRange
from deckrun.solver.engines.progress import progress_of
from deckrun.solver.engines.wire import fill
from deckrun.solver.result import Answer

_ITERATION = re.compile(r"iteration # (\d+)(?:, objective = (\S+))?")


class Glop(MathOptEngine):
    """GLOP. Its `problem` may be replaced by another of the same size, of which it is sent only the difference."""

    name, solver_type = Solver.GLOP, parameters_pb2.SOLVER_TYPE_GLOP
    _loaded: Problem

    def _number_range(self, request: Request) -> NumberRange:
        return GLOP_RANGE

    def _answer(self, problem: Problem, request: Request) -> Answer:
        if self._native:
            change = _difference(self._loaded, problem)
            if change.ByteSize() and not self._native.update(change):
                self._native = None
        self._loaded = problem
        return super()._answer(problem, request)

    def _tune(self, parameters: Any, request: Request) -> None:
        glop, matrix = parameters.glop, self.problem.matrix
        # Its own check is slower than ours, which follows anyway.
        glop.provide_strong_optimal_guarantee = glop.change_status_to_imprecise = False
        # Its presolve silently loses a warm start.
        glop.use_preprocessing = request.presolves and not request.basis
        glop.use_scaling = request.scales
        glop.use_dual_simplex = request.algorithm != Algorithm.PRIMAL
        # Where each pivot is dear, pricing by norm takes far fewer.
        glop.dual_price_prioritize_norm = len(matrix.values) >= tol.LONG_COLUMN * matrix.width
        if request.is_tight:
            glop.primal_feasibility_tolerance = glop.dual_feasibility_tolerance = tol.GLOP_TIGHT
        if request.iterations is not None:
            glop.max_number_of_iterations = request.iterations
        if request.effort is not None:
            glop.max_deterministic_time = request.effort

    def _log_reader(self, request: Request, stop: Callable[[], None]) -> LogReader | None:
        if (progress := progress_of(self.name, request.objective_factor)) is None:
            return None

        def read(lines: list[str]) -> None:
            for line in filter(None, map(_ITERATION.search, lines)):
                progress.of_iteration(int(line[1]), float(line[2] or "nan"))

        return read


def _difference(old: Problem, new: Problem) -> Any:
    """Return the ModelUpdateProto that leads from one problem to the other."""
    change = model_update_pb2.ModelUpdateProto()
    for vector, before, after in (
        (change.variable_updates.lower_bounds, old.lower, new.lower),
        (change.variable_updates.upper_bounds, old.upper, new.upper),
        (change.linear_constraint_updates.lower_bounds, old.row_lower, new.row_lower),
        (change.linear_constraint_updates.upper_bounds, old.row_upper, new.row_upper),
        (change.objective_updates.linear_coefficients, old.cost, new.cost),
    ):
        if before is not after:
            changed = np.flatnonzero(before != after)
            fill(vector, ids=changed, values=after[changed])
    if old.matrix is not new.matrix:
        _fill_difference(change.linear_constraint_matrix_updates, old.matrix, new.matrix)
    return change


def _fill_difference(cells: Any, old: Matrix, new: Matrix) -> None:
    if old.has_pattern_of(new):
        keys, before, after = new.keys, old.values, new.values
    else:
        keys = np.union1d(old.keys, new.keys)
        before, after = old.values_at(keys), new.values_at(keys)
    changed = before != after
    rows, columns = np.divmod(keys[changed], max(1, new.width))
    fill(cells, row_ids=rows, column_ids=columns, coefficients=after[changed])
