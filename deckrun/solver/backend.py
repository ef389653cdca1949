"""The one file that uses MathOpt's core module, which is fast but not public. Problems arrive as minimisations."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, model_update_pb2, parameters_pb2, result_pb2
from ortools.math_opt.core.python import solver as core
from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter

from deckrun.basics.arrays import Floats, largest
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.native import interruptible, native_output_dropped
from deckrun.solver.outcome import Basis
from deckrun.solver.progress import log_reader
from deckrun.solver.wire import dense_values, fill

_TYPES = {
    "GLOP": parameters_pb2.SOLVER_TYPE_GLOP,
    "HiGHS": parameters_pb2.SOLVER_TYPE_HIGHS,
    "SCIP": parameters_pb2.SOLVER_TYPE_GSCIP,
}
_VERDICTS = {
    result_pb2.TERMINATION_REASON_OPTIMAL: "optimal",
    result_pb2.TERMINATION_REASON_INFEASIBLE: "infeasible",
    result_pb2.TERMINATION_REASON_UNBOUNDED: "no optimum",
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED: "no optimum",
    result_pb2.TERMINATION_REASON_FEASIBLE: "limit",
    result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND: "limit",
}
_BRIEF_LP = 5000  # non-zeros below which a simplex solve ends before anyone reaches for Ctrl-C
_A_YEAR = 3e7


@dataclass(frozen=True)
class Request:
    """`options` are those of the solver itself."""

    options: Mapping[str, bool | int | float | str] = field(default_factory=dict)
    seconds: float = math.inf
    nodes: int | None = None
    gap: float = 0.0
    basis: Basis | None = None
    hint: Floats | None = None


@dataclass(frozen=True)
class Answer:
    """What a solver claims. Nothing here is checked yet."""

    verdict: str
    iterations: int = 0
    nodes: int = 0
    bound: float = -math.inf
    x: Floats | None = None
    y: Floats | None = None
    basis: Basis | None = None
    dual_ray: Floats | None = None
    detail: str = ""

    @property
    def why_rejected(self) -> str:
        return self.detail or f"its answer ({self.verdict}) failed our check"


class Engine:
    """One solver with a problem loaded. Only GLOP takes updates, and keeps its basis through them."""

    def __init__(self, name: str, problem: Problem) -> None:
        self.name = name
        self.problem = problem
        self._native: Any = None
        # GLOP scales costs itself. The others would take small ones for zero.
        size = largest(problem.cost)
        self._scale = 2.0 ** -math.frexp(size)[1] if name != "GLOP" and 1e-100 < size < 0.5 else 1.0

    def release(self) -> None:
        """Free the solver's own copies of the problem."""
        self._native = None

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

    def solve(self, request: Request) -> Answer:
        is_glop = self.name == "GLOP"
        interrupter = PySolveInterrupter()
        arguments = (
            self._parameters(request),
            _starting_point(request),
            log_reader(self.name),
            callback_pb2.CallbackRegistrationProto(),
        )

        def call() -> Any:
            if self._native is None:
                self._native = core.new(_TYPES[self.name], self._model(), parameters_pb2.SolverInitializerProto())
            # HiGHS ignores an interrupter, and SCIP writes errors when it gets one.
            return self._native.solve(*arguments, None, interrupter if is_glop else None)

        try:
            with nullcontext() if is_glop else native_output_dropped():
                is_brief = is_glop and len(self.problem.matrix.values) < _BRIEF_LP
                result = call() if is_brief else interruptible(call, interrupter.interrupt, request.seconds)
        except TimeoutError:
            self._native = None
            return Answer("limit")
        except MemoryError:
            raise
        except Exception as failure:  # pybind raises its own classes, which cannot be imported reliably
            self._native = None
            return Answer("failed", detail=str(failure))
        return self._answer(result)

    def _model(self) -> Any:
        problem, model = self.problem, model_pb2.ModelProto()
        matrix = problem.matrix
        fill(
            model.variables,
            ids=np.arange(matrix.width),
            lower_bounds=problem.lower,
            upper_bounds=problem.upper,
            integers=problem.discrete,
        )
        costly = np.flatnonzero(problem.cost)
        fill(model.objective.linear_coefficients, ids=costly, values=problem.cost[costly] * self._scale)
        if problem.is_discrete:
            model.objective.offset = problem.offset * self._scale  # a relative gap depends on it
        rows = model.linear_constraints
        fill(rows, ids=np.arange(matrix.height), lower_bounds=problem.row_lower, upper_bounds=problem.row_upper)
        fill(model.linear_constraint_matrix, row_ids=matrix.rows, column_ids=matrix.columns, coefficients=matrix.values)
        return model

    def _parameters(self, request: Request) -> Any:
        parameters = parameters_pb2.SolveParametersProto()
        if request.seconds < _A_YEAR:
            parameters.time_limit.FromNanoseconds(max(1, int(request.seconds * 1e9)))
        if self.problem.is_discrete:
            parameters.relative_gap_tolerance = request.gap
            parameters.absolute_gap_tolerance = 0.0
            if request.nodes is not None:
                parameters.node_limit = request.nodes
        if self.name == "GLOP":
            # Its presolve silently loses the warm start. Its own check is slower than ours, which follows anyway.
            ours = ("use_preprocessing", "provide_strong_optimal_guarantee", "change_status_to_imprecise")
            for name, value in {**dict.fromkeys(ours, False), **request.options}.items():
                setattr(parameters.glop, name, value)
        elif self.name == "HiGHS":
            highs = parameters.highs
            tables = {int: highs.int_options, float: highs.double_options, str: highs.string_options}
            # One thread gives the same answer every time; the rest keeps HiGHS from dropping or refusing entries.
            ours_too = {"threads": 1, "small_matrix_value": 1e-12, "large_matrix_value": 1e20}
            for name, option in {**ours_too, **request.options}.items():
                tables[type(option)][name] = option
        else:
            parameters.gscip.real_params.update(request.options)
        return parameters

    def _answer(self, result: Any) -> Answer:
        x = y = basis = dual_ray = None
        height, width = self.problem.matrix.height, self.problem.matrix.width
        for solution in result.solutions[:1]:
            if len(solution.primal_solution.variable_values.ids) == width:
                x = dense_values(solution.primal_solution.variable_values, "<f8")
            if solution.HasField("dual_solution") and len(solution.dual_solution.dual_values.ids) == height:
                y = dense_values(solution.dual_solution.dual_values, "<f8") / self._scale
            if solution.HasField("basis"):
                statuses = solution.basis
                basis = Basis(
                    dense_values(statuses.variable_status, "i1"), dense_values(statuses.constraint_status, "i1")
                )
        for ray in result.dual_rays[:1]:
            dual_ray = dense_values(ray.dual_values, "<f8")
        ending = result.termination
        return Answer(
            verdict=_VERDICTS.get(ending.reason, "failed"),
            iterations=max(0, result.solve_stats.simplex_iterations),
            nodes=max(0, result.solve_stats.node_count),
            bound=ending.objective_bounds.dual_bound / self._scale,
            x=x,
            y=y,
            basis=basis,
            dual_ray=dual_ray,
            detail=ending.detail,
        )


def _starting_point(request: Request) -> Any:
    start = model_parameters_pb2.ModelSolveParametersProto()
    start.reduced_costs_filter.filter_by_ids = True  # none: we compute them ourselves
    if basis := request.basis:
        fill(start.initial_basis.variable_status, ids=np.arange(len(basis.columns)), values=basis.columns)
        fill(start.initial_basis.constraint_status, ids=np.arange(len(basis.rows)), values=basis.rows)
    if request.hint is not None:
        fill(start.solution_hints.add().variable_values, ids=np.arange(len(request.hint)), values=request.hint)
    return start


def _fill_difference(cells: Any, old: Matrix, new: Matrix) -> None:
    if old.has_pattern_of(new):
        keys, before, after = new.keys, old.values, new.values
    else:
        keys = np.union1d(old.keys, new.keys)
        before, after = old.values_at(keys), new.values_at(keys)
    changed = before != after
    rows, columns = np.divmod(keys[changed], max(1, new.width))
    fill(cells, row_ids=rows, column_ids=columns, coefficients=after[changed])
