"""SCIP, the second opinion on problems with discrete variables."""

import ctypes
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import ortools
from ortools.math_opt import parameters_pb2

from deckrun.problem.problem import TOO_LARGE, Problem
from deckrun.problem.terms import OpenSwitches
from deckrun.solver.engines.engine import Answer, Request
from deckrun.solver.engines.mathopt import LogReader, MathOptEngine
from deckrun.solver.engines.native import native_output_dropped
from deckrun.solver.engines.progress import progress_of
from deckrun.solver.engines.wire import fill

# A line of its log begins with the nodes and the simplex iterations, and ends with the bound and the objective.
_LINE = re.compile(r"\D*(\d+)([kMG]?) *\| *(\d+)([kMG]?) *\|.*\| *([^\s*|]+)[* ]*\| *([^\s*|]+)[* ]*$")
_LEFT_OUT = ("time", "nodesleft", "gap", "completed")
_LESS_UNCOUNTED_WORK = {
    "separating/maxroundsroot": 10,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 10,
    "branching/relpscost/sbiterofs": 300,
}
_MULTIPLES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9}


class Scip(MathOptEngine):
    name, solver_type = "SCIP", parameters_pb2.SOLVER_TYPE_GSCIP

    def __init__(self, problem: Problem, switches: OpenSwitches | None = None) -> None:
        """It refuses a finite limit that it would take for infinite."""
        self._switches = switches
        limits: dict[str, Any] = {name: getattr(problem, name) for name in ("lower", "upper", "row_lower", "row_upper")}
        super().__init__(
            replace(problem, **{n: np.where(abs(v) < TOO_LARGE, v, np.copysign(np.inf, v)) for n, v in limits.items()})
        )

    def _model(self) -> Any:
        """It takes one limit in each indicator row."""
        model, matrix = super()._model(), self.problem.matrix
        for row, lower, upper, column, value in (
            zip(*(each.tolist() for each in self._switches[:5])) if self._switches else ()
        ):
            cells = slice(matrix.starts[row], matrix.starts[row + 1])
            for low, high in {(lower, math.inf), (-math.inf, upper)} - {(-math.inf, math.inf)}:
                indicator = model.indicator_constraints[len(model.indicator_constraints)]
                indicator.indicator_id, indicator.activate_on_zero = column, not value
                indicator.lower_bound, indicator.upper_bound = low, high
                fill(indicator.expression, ids=matrix.columns[cells], values=matrix.values[cells])
        return model

    def _answer(self, request: Request) -> Answer:
        _silence_errors()
        with native_output_dropped():
            return super()._answer(request)

    def _tune(self, parameters: Any, request: Request) -> None:
        parameters.relative_gap_tolerance, parameters.absolute_gap_tolerance = request.gap, 0.0
        if request.nodes is not None:
            parameters.node_limit = request.nodes
        if request.is_tight:
            parameters.gscip.real_params["numerics/feastol"] = 1e-9
        if request.is_hasty:
            scip = parameters.gscip
            scip.presolve = scip.heuristics = scip.separating = scip.FAST
            scip.int_params.update(_LESS_UNCOUNTED_WORK)
        columns = dict.fromkeys(("nnodes", "lpiterations", "dualbound", "primalbound"), 2) | dict.fromkeys(_LEFT_OUT, 0)
        parameters.gscip.int_params.update({f"display/{name}/active": state for name, state in columns.items()})
        parameters.gscip.int_params["display/freq"] = 1 if request.goes_on else 100

    def _log_reader(self, request: Request, stop: Callable[[], None]) -> LogReader | None:
        def read(lines: list[str]) -> None:
            for line in filter(None, map(_LINE.match, lines)):
                if request.goes_on and not request.goes_on(int(line[3]) * _MULTIPLES[line[4]]):
                    stop()
                if progress:
                    progress.of_search(int(line[1]) * _MULTIPLES[line[2]], _number(line[6]), _number(line[5]))

        return read if (progress := progress_of(self.name)) or request.goes_on else None


@cache
def _silence_errors() -> None:
    """OR-Tools makes SCIP write a harmless error if a solve can be interrupted. Real ones come back as failures."""
    for library in Path(ortools.__file__).parent.glob(".libs/*scip*"):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(str(library)).SCIPmessageSetErrorPrinting(None, None)


def _number(text: str) -> float:
    return float(text) if text[-1].isdigit() else math.nan
