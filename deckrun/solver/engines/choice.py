"""Keeps the one table of what each solver can do, from which all others choose. Libraries load on first use."""

import ctypes
import os
from collections.abc import Callable
from contextlib import suppress
from enum import Flag, auto
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from deckrun.basics.arrays import Floats
from deckrun.basics.clock import Deadline
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.engines.engine import Engine, Solver
from deckrun.solver.result import Basis


class Feature(Flag):
    """Names what a solver can do."""

    LP = auto()  # it solves an LP by the primal or dual simplex, also from a basis
    INTERIOR_POINT = auto()
    PERSISTENT = auto()  # it keeps its problem and its factors, and is sent only what differs in the next
    EFFORT_BUDGET = auto()  # it stops at an amount of deterministic time
    TIGHTEST_TOLERANCES = auto()
    SEARCH = auto()  # it solves problems with discrete variables in floating point
    EXACT_SEARCH = auto()  # it solves problems in whole numbers, without rounding
    INDICATOR_ROWS = auto()
    TELLS_WORK = auto()  # while it searches, so that it can be raced
    TELLS_ITERATIONS = auto()  # while it searches, so that those can be its budget


class _Entry(NamedTuple):
    module: str
    class_name: str
    features: Feature


# Among those that can do a thing, the earlier is preferred.
_TABLE = {
    Solver.HIGHS: _Entry("highs", "Highs", Feature.LP | Feature.INTERIOR_POINT | Feature.SEARCH | Feature.TELLS_WORK),
    Solver.GLOP: _Entry(
        "glop", "Glop", Feature.LP | Feature.PERSISTENT | Feature.EFFORT_BUDGET | Feature.TIGHTEST_TOLERANCES
    ),
    Solver.SCIP: _Entry("scip", "Scip", Feature.SEARCH | Feature.INDICATOR_ROWS | Feature.TELLS_ITERATIONS),
    Solver.CP_SAT: _Entry("cp_sat", "CpSat", Feature.EXACT_SEARCH | Feature.EFFORT_BUDGET),
}
_BY_NAME = {solver.lower(): entry for solver, entry in _TABLE.items()}


def can(name: str, features: Feature) -> bool:
    """Return whether a solver has all those features. It is named as in an answer or a setting; `auto` has none."""
    return (entry := _BY_NAME.get(name.lower())) is not None and features in entry.features


def solvers_with(features: Feature, first: str = "") -> list[Solver]:
    """Return the solvers that have all those features, the preferred ones first, and before them the one named."""
    able = [solver for solver, entry in _TABLE.items() if features in entry.features]
    return sorted(able, key=lambda solver: solver.lower() != first.lower())


def solver_with(features: Feature) -> Solver:
    """Return the preferred solver among those that have all those features."""
    return solvers_with(features)[0]


def engine_of(solver: Solver, problem: Problem, *extras: Any) -> Engine:
    """Return a new engine of that solver for the problem. One that has indicator rows takes them as an extra."""
    return _engine_class(solver)(problem, *extras)


def load_engines() -> None:
    """Load the libraries of all solvers, and call none."""
    for solver in _TABLE:
        _engine_class(solver)


def sparse_lu(kernel: Matrix) -> Callable[[Floats, bool], Floats]:
    """Return a function that solves with a square matrix, or with its transpose. Raises LinAlgError."""
    from deckrun.solver.engines.highs_lu import HighsLu

    return HighsLu(kernel).solve


def reoptimizer_of(problem: Problem) -> Engine:
    """Return an engine that solves an LP again from its last basis, whenever it is given one with other limits."""
    from deckrun.solver.engines.highs import KeptHighs

    return KeptHighs(problem)


def ranges_of_basis(problem: Problem, basis: Basis, deadline: Deadline) -> list[Floats]:
    """Return the ranges of an optimal basis: of the costs, and of the values of nonbasic columns and rows."""
    from deckrun.solver.engines.highs_ranging import ranges_by_highs

    return ranges_by_highs(problem, basis, deadline)


def _engine_class(solver: Solver) -> Callable[..., Engine]:
    entry = _TABLE[solver]
    if solver in (Solver.SCIP, Solver.CP_SAT):
        _load_or_tools()
    return getattr(import_module(f"deckrun.solver.engines.{entry.module}"), entry.class_name)


@cache
def _load_or_tools() -> None:
    """Load the library of OR-Tools without Python's lock, which an import would hold while HiGHS waits to report."""
    import ortools

    for library in Path(ortools.__file__).parent.glob(".libs/libortools.so*"):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).dlopen(os.fsencode(library), os.RTLD_NOW)
