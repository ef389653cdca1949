"""Chooses the algorithms for a solve from scratch, by the problem's shape.

No one algorithm serves: the best differs more than tenfold from problem to problem. So the likeliest gets a budget
of about what the next would need, and then gives way. Budgets count work, not seconds, so the same deck gives the
same bytes. docs/performance.md has the measurements.
"""

from typing import NamedTuple

from deckrun.problem.matrix import Matrix
from deckrun.solver.backend import Request

DUAL = {"use_dual_simplex": True}
PRIMAL = {"use_dual_simplex": False}
FEWEST_FOR_PRESOLVE, FEWEST_FOR_BUDGETS = 5_000, 20_000  # non-zeros
_MANY_ROWS, _LONG_COLUMNS, _WIDE = 20_000, 30, 10
_WORK_FOR_A_NONZERO = 4e-6  # in GLOP's deterministic time: about what the interior-point method takes


class Attempt(NamedTuple):
    """One that has a budget and stops at its limit is followed by the next."""

    solver: str
    request: Request
    has_budget: bool = False


def cold_attempts(matrix: Matrix, choice: str) -> list[Attempt]:
    nonzeros = len(matrix.values)
    glop = {**DUAL, "use_preprocessing": nonzeros >= FEWEST_FOR_PRESOLVE}
    plain = [Attempt("GLOP", Request(glop)), Attempt("HiGHS", Request())]
    if choice != "auto" or nonzeros < FEWEST_FOR_BUDGETS:
        return plain[:: -1 if choice == "highs" else 1]
    if nonzeros >= _LONG_COLUMNS * matrix.width:
        # Each pivot is dear here, and pricing by norm takes far fewer.
        options = {**DUAL, "dual_price_prioritize_norm": True, "max_deterministic_time": work_budget(matrix)}
        first = Attempt("GLOP", Request(options), has_budget=True)
    elif matrix.height >= _MANY_ROWS:
        # A pivot touches few rows here, which HiGHS makes most of. More pivots than rows means that it is stalling.
        first = Attempt("HiGHS", Request({"simplex_iteration_limit": matrix.height}), has_budget=True)
    else:
        # With many columns to a row, the basis is small and the interior-point method dear.
        patience = 4 if matrix.width >= _WIDE * matrix.height else 1
        first = Attempt("GLOP", Request({**glop, "max_deterministic_time": patience * work_budget(matrix)}), True)
    return [first, Attempt("HiGHS", Request({"solver": "ipm"})), *plain]


def work_budget(matrix: Matrix) -> float:
    return _WORK_FOR_A_NONZERO * len(matrix.values)
