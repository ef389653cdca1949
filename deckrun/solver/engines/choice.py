"""Makes an engine by its name. Each library is loaded only when it is used."""

from importlib import import_module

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
    return getattr(import_module(f"deckrun.solver.engines.{module}"), name)(problem)
