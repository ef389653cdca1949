"""Calls HiGHS, which solves from scratch, and large problems from a basis too."""

from typing import Any

import highspy
import numpy as np

from deckrun.basics.arrays import Codes, Floats
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.engine import Algorithm, Engine, Request, Solver
from deckrun.solver.engines.highs_listeners import LpListener, SearchListener
from deckrun.solver.engines.native import interruptible
from deckrun.solver.engines.number_range import LP_RANGE, MIP_RANGE, TIGHT_MIP_RANGE, NumberRange, OutOfRange
from deckrun.solver.engines.progress import progress_of
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, FREE, Answer, Basis, Status

_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    **dict.fromkeys(("kUnbounded", "kUnboundedOrInfeasible"), Status.UNBOUNDED),
    **dict.fromkeys(("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt"), Status.LIMIT),
}
# One thread gives the same answer every time.
_ALWAYS = {"threads": 1, "log_to_console": False, "output_flag": False, "small_matrix_value": tol.HIGHS_LEAST_ENTRY}
_TOLERANCES = ("mip_feasibility_tolerance", "primal_feasibility_tolerance", "dual_feasibility_tolerance")
_ALGORITHMS: dict[Algorithm, dict[str, object]] = {
    Algorithm.DUAL: {},
    Algorithm.PRIMAL: {"simplex_strategy": 4},
    Algorithm.INTERIOR: {"solver": "ipx"},
}
# Its statuses in the order of our codes, and our codes in the order of its statuses.
_ITS_STATUSES = np.array(
    [getattr(highspy.HighsBasisStatus, f"k{name}") for name in ("Zero", "Zero", "Lower", "Upper", "Lower", "Basic")]
)
_OUR_CODES = np.array([AT_LOWER, BASIC, AT_UPPER, FREE, AT_LOWER], np.int8)
_BY_ROWS, _MINIMIZE, _FEASIBLE = 2, 1, 2
_DEVEX: dict[str, object] = {"simplex_dual_edge_weight_strategy": 1}  # steepest edges cost more than they save there
_DEPENDENT_EQUATIONS = 1 << 10  # a search that the simplex does not need, and that is cut off by the clock


def loaded_highs(problem: Problem, options: dict[str, object], basis: Basis | None = None, trusts: bool = False) -> Any:
    """Return a HiGHS that holds the problem. Unless it `trusts` the basis, it repairs one that is singular."""
    highs, matrix = highspy.Highs(), problem.matrix
    for name, value in (_ALWAYS | options).items():
        highs.setOptionValue(name, value)
    sizes = matrix.width, matrix.height, len(matrix.values), _BY_ROWS, _MINIMIZE, problem.offset
    vectors = problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper
    if _has_failed(highs.passModel(*sizes, *vectors, matrix.starts, matrix.columns, matrix.values, problem.discrete)):
        raise OutOfRange("it refused the problem")
    if basis:
        start = highspy.HighsBasis()
        start.col_status = _ITS_STATUSES[basis.columns].tolist()
        start.row_status = _ITS_STATUSES[basis.rows].tolist()
        start.alien = not trusts
        highs.setBasis(start)
    return highs


class Highs(Engine):
    """HiGHS through highspy, made anew for each solve."""

    name = Solver.HIGHS

    def _number_range(self, request: Request) -> NumberRange:
        if not self.problem.is_discrete:
            return LP_RANGE
        return TIGHT_MIP_RANGE if request.is_tight else MIP_RANGE

    def _answer(self, problem: Problem, request: Request) -> Answer:
        progress = progress_of(self.name, request.objective_factor)
        has_log = progress is not None or problem.is_discrete
        highs = self._loaded(problem, self._options(request) | {"output_flag": has_log}, request.basis)
        if request.hint is not None:
            highs.setSolution(len(request.hint), np.arange(len(request.hint)), request.hint)
        listener = (
            SearchListener(highs, problem, request, progress) if problem.is_discrete else LpListener(highs, progress)
        )
        try:
            interruptible(highs.run, listener.stop, request.deadline)
        except TimeoutError:
            return listener.so_far()

        ending, info = highs.getModelStatus(), highs.getInfo()
        if ending.name == "kMemoryLimit":
            raise MemoryError
        status = _STATUSES.get(ending.name, Status.ERROR)
        iterations = max(0, info.simplex_iteration_count) + max(0, info.crossover_iteration_count)
        answer = Answer(status, iterations=iterations)
        if status == Status.ERROR:
            return answer.but(remark=highs.modelStatusToString(ending).lower())
        if status == Status.OPTIMAL and not problem.is_discrete:
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            return answer.but(x=x, y=np.array(solution.row_dual), basis=_basis(highs, problem, x, solution))
        if status == Status.OPTIMAL or (status == Status.LIMIT and info.primal_solution_status == _FEASIBLE):
            answer = answer.but(x=np.array(highs.getSolution().col_value))
        if problem.is_discrete:
            has_searched = info.mip_node_count >= 0
            return answer.but(bound=info.mip_dual_bound, nodes=info.mip_node_count) if has_searched else answer
        # After its presolve it would solve the whole problem again for a ray that it does not have.
        if status == Status.INFEASIBLE and (not request.presolves or highs.getDualRayExist()[1]):
            return answer.but(y=np.array(highs.getDualRay()[2]))
        return answer

    def _loaded(self, problem: Problem, options: dict[str, object], basis: Basis | None) -> Any:
        return loaded_highs(problem, options, basis)

    def _options(self, request: Request) -> dict[str, object]:
        options = {"mip_rel_gap": float(request.gap), "mip_abs_gap": 0.0, **_ALGORITHMS[request.algorithm]}
        options["time_limit"] = request.deadline.seconds_left
        if request.is_tight:
            options |= dict.fromkeys(_TOLERANCES, tol.HIGHS_TIGHT)
        if not request.presolves:
            options["presolve"] = "off"
        if not self.problem.is_discrete and request.algorithm != Algorithm.INTERIOR:
            options["presolve_rule_off"] = _DEPENDENT_EQUATIONS
        budgets = {"simplex_iteration_limit": request.iterations, "mip_max_nodes": request.nodes}
        return options | {name: budget for name, budget in budgets.items() if budget is not None}


class KeptHighs(Highs):
    """Keeps the factors of HiGHS while only the limits of its problem change."""

    _held: tuple[Any, Problem] | None = None

    def _loaded(self, problem: Problem, options: dict[str, object], basis: Basis | None) -> Any:
        if self._held is None:
            highs = loaded_highs(problem, options | _DEVEX, basis)
        else:
            highs, old = self._held
            # Its clock runs on from one solve to the next, and the deadline interrupts it anyway.
            for name, value in (options | {"time_limit": np.inf}).items():
                highs.setOptionValue(name, value)
            _send_changes(highs.changeColsBounds, (old.lower, old.upper), (problem.lower, problem.upper))
            _send_changes(
                highs.changeRowsBounds, (old.row_lower, old.row_upper), (problem.row_lower, problem.row_upper)
            )
        self._held = highs, problem
        return highs


def _send_changes(change: Any, old: tuple[Floats, Floats], new: tuple[Floats, Floats]) -> None:
    if len(places := np.flatnonzero((old[0] != new[0]) | (old[1] != new[1]))):
        change(len(places), places.astype(np.int32), new[0][places], new[1][places])


def _basis(highs: Any, problem: Problem, x: Floats, solution: Any) -> Basis | None:
    """Return the optimal basis, from its factors where it has them, since `getBasis` takes a second for a million."""
    # Without factors, as after the interior-point method, `getBasicVariables` builds on stale state and can crash.
    # A solve with the factors refuses safely where there are none.
    if not problem.matrix.height or _has_failed(highs.getBasisSolve(np.zeros(problem.matrix.height))[0]):
        basis = highs.getBasis()
        columns, rows = (_OUR_CODES[list(map(int, each))] for each in (basis.col_status, basis.row_status))
        return Basis(columns, rows) if basis.valid else None
    columns = _nearer_limit(x, problem.lower, problem.upper)
    rows = _nearer_limit(np.array(solution.row_value), problem.row_lower, problem.row_upper)
    basics = highs.getBasicVariables()[1]
    columns[basics[basics >= 0]] = rows[-1 - basics[basics < 0]] = BASIC
    return Basis(columns, rows)


def _nearer_limit(level: Floats, lower: Floats, upper: Floats) -> Codes:
    return np.where(upper - level < level - lower, AT_UPPER, AT_LOWER).astype(np.int8)


def _has_failed(status: Any) -> bool:
    return status == highspy.HighsStatus.kError
