"""Chooses the solvers and algorithms for an LP, from a basis or from scratch, by the problem's shape.

No one algorithm serves: the best differs more than tenfold from problem to problem. So the likeliest gets a budget
of about what the next would need, and then gives way. Budgets count work, not seconds, so the same deck gives the
same bytes. `benchmarks/run.py --cold` measures the choices.
"""

from typing import NamedTuple

import numpy as np

from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.check import Units
from deckrun.solver.engines.choice import Feature, can, solver_with, solvers_with
from deckrun.solver.engines.engine import Algorithm, Request, Solver
from deckrun.solver.result import Basis


class Attempt(NamedTuple):
    """Represents a solver, and how it is to work."""

    solver: Solver
    request: Request


class Guess(NamedTuple):
    """Holds a basis for a warm start.

    It is usually a few pivots from the optimum. One taken from another point of a trace `is_far` from it.
    """

    basis: Basis
    is_far: bool = False
    is_feasible: bool = False
    cold_iterations: int = 0  # of the last solve from scratch that led to it
    users_units: Units | None = None  # of a problem that is scaled already, for a cold start if the basis is of no use


_USUAL, _PERSISTENT = solver_with(Feature.LP), solver_with(Feature.PERSISTENT)
LAST_RESORTS = (
    Attempt(_PERSISTENT, Request(presolves=False)),
    Attempt(_PERSISTENT, Request(Algorithm.PRIMAL, presolves=False, scales=False)),
    Attempt(_USUAL, Request(presolves=False, is_tight=True)),
)


def warm_attempts(problem: Problem, guess: Guess, choice: str, decomposes: bool) -> list[Attempt]:
    """Return the attempts from a basis, each with a budget beyond which the next is likely the quicker.

    The primal simplex takes few pivots after a small change of costs, but each is dear. The dual simplex takes about
    as many after any change of costs, and far fewer than from scratch.
    """
    matrix, cold_iterations = problem.matrix, guess.cold_iterations
    if guess.is_far:
        cold_iterations = max(cold_iterations, int(tol.COLD_PIVOTS_FOR_A_ROW * matrix.height))
        shares = {Algorithm.PRIMAL: tol.PRIMAL_SHARE_OF_COLD} if guess.is_feasible else {}
        shares[Algorithm.DUAL] = tol.WARM_SHARE_OF_COLD
    else:
        shares = {Algorithm.PRIMAL if guess.is_feasible else Algorithm.DUAL: tol.WARM_SHARE_OF_COLD}
    is_brief = not guess.is_far and matrix.height < tol.ROWS_FOR_WARM_HIGHS
    solver = _PERSISTENT if is_brief or can(choice, Feature.PERSISTENT) else _USUAL
    has_budget, basis = guess.is_far or len(matrix.values) >= tol.FEWEST_FOR_BUDGETS, guess.basis.fitted(problem)
    if decomposes:
        request = Request(next(iter(shares)), presolves=False, basis=basis, iterations=tol.PIVOTS_BEFORE_DECOMPOSING)
        return [] if guess.is_far else [Attempt(solver, request)]
    attempts = []
    for algorithm, share in shares.items():
        budget = max(tol.LEAST_WARM_BUDGET, int(share * cold_iterations)) if has_budget else None
        attempts.append(Attempt(solver, Request(algorithm, presolves=False, basis=basis, iterations=budget)))
    return attempts


def cold_attempts(problem: Problem, choice: str) -> list[Attempt]:
    """Return the attempts from scratch in their order, under that value of the setting `lp_solver`."""
    nonzeros = len(problem.matrix.values)
    plain = [
        Attempt(solver, Request(presolves=solver != _PERSISTENT or nonzeros >= tol.FEWEST_FOR_GLOP_PRESOLVE))
        for solver in solvers_with(Feature.LP, first=choice)
    ]
    if can(choice, Feature.LP) or nonzeros < tol.FEWEST_FOR_BUDGETS:
        return plain
    return [_likeliest(problem), Attempt(solver_with(Feature.INTERIOR_POINT), Request(Algorithm.INTERIOR)), *plain]


def effort_budget(matrix: Matrix) -> float:
    """Return about what the interior-point method would take, in GLOP's deterministic time."""
    return tol.EFFORT_FOR_A_NONZERO * len(matrix.values)


def _likeliest(problem: Problem) -> Attempt:
    matrix = problem.matrix
    nonzeros, effort = len(matrix.values), effort_budget(matrix)
    budgeted = solver_with(Feature.LP | Feature.EFFORT_BUDGET)
    if nonzeros >= max(tol.LONG_COLUMN * matrix.width, tol.FEWEST_FOR_LONG_COLUMNS):
        algorithm = Algorithm.PRIMAL if _is_mostly_feasible_at_rest(problem) else Algorithm.DUAL
        return Attempt(budgeted, Request(algorithm, presolves=False, effort=effort))
    if matrix.width >= tol.COLUMNS_FOR_PRIMAL * matrix.height and nonzeros >= tol.FEWEST_FOR_PRIMAL:
        return Attempt(budgeted, Request(Algorithm.PRIMAL, effort=effort))
    return Attempt(_USUAL, Request(iterations=_pivot_budget(matrix)))


def _pivot_budget(matrix: Matrix) -> int:
    """Return about what the interior-point method would take, in pivots of HiGHS's dual simplex."""
    if matrix.height >= tol.ROWS_FOR_PATIENCE:
        return 2 * (matrix.height + tol.SPARE_PIVOTS)
    return matrix.height + max(tol.SPARE_PIVOTS, matrix.width // tol.COLUMNS_FOR_A_SPARE_PIVOT)


def _is_mostly_feasible_at_rest(problem: Problem) -> bool:
    """Return whether most rows hold with every variable as near to 0 as its bounds allow."""
    activity, _ = problem.matrix.times(np.clip(0.0, problem.lower, problem.upper))
    return bool(((problem.row_lower <= activity) & (activity <= problem.row_upper)).mean() > 0.5)
