"""The way into OR-Tools: MathOpt's core module, which takes whole arrays but is not public."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2
from ortools.math_opt.core.python import solver as core
from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter

from deckrun.solver.engines.engine import Answer, Engine, Request
from deckrun.solver.engines.native import interruptible
from deckrun.solver.engines.wire import dense_values, fill
from deckrun.solver.result import Basis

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

LogReader = Callable[[list[str]], None]


class MathOptEngine(Engine):
    solver_type: int
    _native: Any = None

    @abstractmethod
    def _tune(self, parameters: Any, request: Request) -> None:
        """Set the solver's own parameters."""

    @abstractmethod
    def _log_reader(self, request: Request, stop: Callable[[], None]) -> LogReader | None:
        """A solver keeps a log only while someone reads it."""

    def _answer(self, request: Request) -> Answer:
        parameters, interrupter = parameters_pb2.SolveParametersProto(), PySolveInterrupter()
        if (seconds := request.deadline.seconds_left) < _A_YEAR:
            parameters.time_limit.FromNanoseconds(max(1, int(seconds * 1e9)))
        self._tune(parameters, request)
        arguments = parameters, _starting_point(request), self._log_reader(request, interrupter.interrupt)
        native, self._native = self._native, None

        def call() -> tuple[Any, Any]:
            solver = native or core.new(self.solver_type, self._model(), parameters_pb2.SolverInitializerProto())
            return solver, solver.solve(*arguments, callback_pb2.CallbackRegistrationProto(), None, interrupter)

        is_brief = not self.problem.is_discrete and len(self.problem.matrix.values) < _BRIEF_LP
        self._native, result = call() if is_brief else interruptible(call, interrupter.interrupt, request.deadline)
        return self._read(result)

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
        fill(model.objective.linear_coefficients, ids=costly, values=problem.cost[costly])
        if problem.is_discrete:
            model.objective.offset = problem.offset  # a relative gap depends on it
        rows = model.linear_constraints
        fill(rows, ids=np.arange(matrix.height), lower_bounds=problem.row_lower, upper_bounds=problem.row_upper)
        fill(model.linear_constraint_matrix, row_ids=matrix.rows, column_ids=matrix.columns, coefficients=matrix.values)
        return model

    def _read(self, result: Any) -> Answer:
        x = y = basis = dual_ray = None
        height, width = self.problem.matrix.height, self.problem.matrix.width
        for solution in result.solutions[:1]:
            if len(solution.primal_solution.variable_values.ids) == width:
                x = dense_values(solution.primal_solution.variable_values, "<f8")
            if solution.HasField("dual_solution") and len(solution.dual_solution.dual_values.ids) == height:
                y = dense_values(solution.dual_solution.dual_values, "<f8")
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
            bound=ending.objective_bounds.dual_bound,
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
