"""GLOP, which keeps its problem and its basis from step to step."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.math_opt import model_update_pb2, parameters_pb2

from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.engines.engine import Request
from deckrun.solver.engines.mathopt import LogReader, MathOptEngine
from deckrun.solver.engines.progress import progress_of
from deckrun.solver.engines.wire import fill

_ITERATION = re.compile(r"iteration # (\d+)(?:, objective = (\S+))?")
_LONG_COLUMNS = 30


class Glop(MathOptEngine):
    name, solver_type = "GLOP", parameters_pb2.SOLVER_TYPE_GLOP

    def update(self, problem: Problem) -> None:
        """Send the difference to a problem with the same rows and columns."""
        old, self.problem = self.problem, problem
        if self._native is None:
            return
        change = model_update_pb2.ModelUpdateProto()
        for vector, before, after in (
            (change.variable_updates.lower_bounds, old.lower, problem.lower),
            (change.variable_updates.upper_bounds, old.upper, problem.upper),
            (change.linear_constraint_updates.lower_bounds, old.row_lower, problem.row_lower),
            (change.linear_constraint_updates.upper_bounds, old.row_upper, problem.row_upper),
            (change.objective_updates.linear_coefficients, old.cost, problem.cost),
        ):
            if before is not after:
                changed = np.flatnonzero(before != after)
                fill(vector, ids=changed, values=after[changed])
        if old.matrix is not problem.matrix:
            _fill_difference(change.linear_constraint_matrix_updates, old.matrix, problem.matrix)
        if change.ByteSize() and not self._native.update(change):
            raise RuntimeError(f"{self.name} refused a change to its problem")

    def _tune(self, parameters: Any, request: Request) -> None:
        """Its presolve silently loses a warm start. Its own check is slower than ours, which follows anyway."""
        glop, matrix = parameters.glop, self.problem.matrix
        glop.provide_strong_optimal_guarantee = glop.change_status_to_imprecise = False
        glop.use_preprocessing, glop.use_scaling = request.presolves and not request.basis, request.scales
        glop.use_dual_simplex = request.algorithm != "primal"
        # Where each pivot is dear, pricing by norm takes far fewer.
        glop.dual_price_prioritize_norm = len(matrix.values) >= _LONG_COLUMNS * matrix.width
        if request.is_tight:
            glop.primal_feasibility_tolerance = glop.dual_feasibility_tolerance = 1e-11
        if request.iterations is not None:
            glop.max_number_of_iterations = request.iterations
        if request.effort is not None:
            glop.max_deterministic_time = request.effort

    def _log_reader(self, request: Request, stop: Callable[[], None]) -> LogReader | None:
        def read(lines: list[str]) -> None:
            for line in filter(None, map(_ITERATION.search, lines)):
                if progress:
                    progress.of_iteration(int(line[1]), float(line[2] or "nan"))

        return read if (progress := progress_of(self.name)) else None


def _fill_difference(cells: Any, old: Matrix, new: Matrix) -> None:
    if old.has_pattern_of(new):
        keys, before, after = new.keys, old.values, new.values
    else:
        keys = np.union1d(old.keys, new.keys)
        before, after = old.values_at(keys), new.values_at(keys)
    changed = before != after
    rows, columns = np.divmod(keys[changed], max(1, new.width))
    fill(cells, row_ids=rows, column_ids=columns, coefficients=after[changed])
