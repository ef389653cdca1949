"""Makes an engine by its name. Each library is loaded only when it is used."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from deckrun.problem.problem import Problem
from deckrun.solver.engines.engine import Engine, Solver

_CLASSES = {
    Solver.HIGHS: ("highs", "Highs"),
    Solver.GLOP: ("glop", "Glop"),
    Solver.SCIP: ("scip", "Scip"),
    Solver.CP_SAT: ("cp_sat", "CpSat"),
}


def engine_of(solver: Solver, problem: Problem) -> Engine:
    """Return a new engine of that solver for the problem."""
    module, name = _CLASSES[solver]
    if solver in (Solver.SCIP, Solver.CP_SAT):
        _load_or_tools()
    return getattr(import_module(f"deckrun.solver.engines.{module}"), name)(problem)


@cache
def _load_or_tools() -> None:
    """Load the library of OR-Tools without Python's lock, which an import would hold while HiGHS waits to report."""
    import ortools

    for library in Path(ortools.__file__).parent.glob(".libs/libortools.so*"):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).dlopen(os.fsencode(library), os.RTLD_NOW)
