"""HiGHS, which solves from scratch, and large problems from a basis too."""

import math
import re
import threading
from contextlib import nullcontext
from typing import Any

import highspy
import numpy as np

from deckrun.basics.arrays import Codes, Floats
from deckrun.solver.engines.engine import Answer, Engine, Request
from deckrun.solver.engines.native import interruptible, native_output_dropped
from deckrun.solver.engines.progress import Progress, progress_of
from deckrun.solver.result import AT_LOWER, AT_UPPER, BASIC, Basis

_VERDICTS = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    **dict.fromkeys(("kUnbounded", "kUnboundedOrInfeasible"), "no optimum"),
    **dict.fromkeys(("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt"), "limit"),
}
# One thread gives the same answer every time. The rest keeps HiGHS from dropping or refusing numbers.
_ALWAYS = {"threads": 1, "log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e20}
_ALWAYS |= {"infinite_bound": 1e28, "infinite_cost": 1e28, "mip_abs_gap": 0.0}
_TIGHT = dict.fromkeys(
    ("mip_feasibility_tolerance", "primal_feasibility_tolerance", "dual_feasibility_tolerance"), 1e-10
)
_ALGORITHMS: dict[str, dict[str, object]] = {
    "dual": {},
    "primal": {"simplex_strategy": 4},
    "interior": {"solver": "ipx"},
}
_STATUSES = np.array(
    [getattr(highspy.HighsBasisStatus, f"k{n}") for n in ("Zero", "Zero", "Lower", "Upper", "Lower", "Basic")]
)
_ITERATION = re.compile(r"^ +(\d+)\*? +(\S+e[-+]\d+) ")
_BY_ROWS, _MINIMIZE, _FEASIBLE = 2, 1, 2
_DEPENDENT_EQUATIONS = 1 << 10  # a search that the simplex does not need, and that is cut off by the clock
_BRIEF_LP = 50_000  # non-zeros below which a solve ends before anyone reaches for Ctrl-C


class Highs(Engine):
    name = "HiGHS"

    def _answer(self, request: Request) -> Answer:
        highs, stop, progress = highspy.Highs(), threading.Event(), progress_of(self.name)
        for name, value in (self._options(request) | {"output_flag": progress is not None}).items():
            highs.setOptionValue(name, value)
        self._load(highs, request)
        self._listen(highs, stop, progress)
        with native_output_dropped() if self.problem.is_discrete else nullcontext():
            interruptible(highs.run, stop.set, request.deadline)
        status, info = highs.getModelStatus(), highs.getInfo()
        verdict, is_discrete = _VERDICTS.get(status.name, "failed"), self.problem.is_discrete
        x = y = basis = ray = None
        if verdict == "optimal" or (verdict == "limit" and info.primal_solution_status == _FEASIBLE):
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            if verdict == "optimal" and not is_discrete:
                y, basis = np.array(solution.row_dual), self._basis(highs, x, np.array(solution.row_value))
        if verdict == "infeasible" and not is_discrete and (not request.presolves or highs.getDualRayExist()[1]):
            ray = np.array(highs.getDualRay()[2])
        iterations = max(0, info.simplex_iteration_count) + max(0, info.crossover_iteration_count)
        bound = info.mip_dual_bound if is_discrete and info.mip_node_count >= 0 else -math.inf
        detail = highs.modelStatusToString(status).lower() * (verdict == "failed")
        return Answer(verdict, iterations, max(0, info.mip_node_count), bound, x, y, basis, ray, detail)

    def _options(self, request: Request) -> dict[str, object]:
        options: dict[str, object] = {
            **_ALWAYS,
            **_ALGORITHMS[request.algorithm],
            **(_TIGHT if request.is_tight else {}),
        }
        options |= {"mip_rel_gap": float(request.gap), "time_limit": max(request.deadline.seconds_left, 1e-9)}
        options |= {} if request.presolves else {"presolve": "off"}
        if not self.problem.is_discrete and request.algorithm != "interior":
            options["presolve_rule_off"] = _DEPENDENT_EQUATIONS
        budgets = {"simplex_iteration_limit": request.iterations, "mip_max_nodes": request.nodes}
        return options | {name: budget for name, budget in budgets.items() if budget is not None}

    def _load(self, highs: Any, request: Request) -> None:
        problem, matrix = self.problem, self.problem.matrix
        sizes = matrix.width, matrix.height, len(matrix.values), _BY_ROWS, _MINIMIZE, problem.offset
        limits = problem.cost, problem.lower, problem.upper, problem.row_lower, problem.row_upper
        if (
            highs.passModel(*sizes, *limits, matrix.starts, matrix.columns, matrix.values, problem.discrete).name
            == "kError"
        ):
            raise ValueError("it refused the problem")
        if request.basis:
            basis = highspy.HighsBasis()
            basis.col_status = _STATUSES[request.basis.columns].tolist()
            basis.row_status = _STATUSES[request.basis.rows].tolist()
            highs.setBasis(basis)
        if request.hint is not None:
            highs.setSolution(matrix.width, np.arange(matrix.width), request.hint)

    def _listen(self, highs: Any, stop: threading.Event, progress: Progress | None) -> None:
        kinds = highspy.cb.HighsCallbackType

        def hear(kind: int, text: str, said: Any, reply: Any, _: object) -> None:
            if kind == kinds.kCallbackMipLogging.value and progress:
                progress.of_search(said.mip_node_count, said.mip_primal_bound, said.mip_dual_bound)
            elif kind != kinds.kCallbackLogging.value:
                if stop.is_set():
                    reply.user_interrupt = True
            elif progress and not self.problem.is_discrete and (line := _ITERATION.match(text)):
                progress.of_iteration(int(line[1]), float(line[2]))

        wanted = [kinds.kCallbackLogging, kinds.kCallbackMipLogging] * bool(progress)
        if self.problem.is_discrete:
            wanted.append(kinds.kCallbackMipInterrupt)
        elif len(self.problem.matrix.values) >= _BRIEF_LP:
            wanted += [kinds.kCallbackSimplexInterrupt, kinds.kCallbackIpmInterrupt]
        highs.setCallback(hear, None)
        for kind in wanted:
            highs.startCallback(kind)

    def _basis(self, highs: Any, x: Floats, activity: Floats) -> Basis | None:
        """`getBasis` would make a Python object of each status."""
        problem = self.problem
        columns, rows = (
            _nearer(x, problem.lower, problem.upper),
            _nearer(activity, problem.row_lower, problem.row_upper),
        )
        if not len(problem.matrix.values):
            return Basis(columns, np.full(len(rows), BASIC, np.int8))
        status, heads = highs.getBasicVariables()
        if status.name == "kError":
            return None
        columns[heads[heads >= 0]] = rows[-1 - heads[heads < 0]] = BASIC
        return Basis(columns, rows)


def _nearer(level: Floats, lower: Floats, upper: Floats) -> Codes:
    return np.where(upper - level < level - lower, AT_UPPER, AT_LOWER).astype(np.int8)
