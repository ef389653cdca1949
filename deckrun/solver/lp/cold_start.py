"""Chooses the algorithms for a solve from scratch, by the problem's shape.

No one algorithm serves: the best differs more than tenfold from problem to problem. So the likeliest gets a budget
of about what the next would need, and then gives way. Budgets count work, not seconds, so the same deck gives the
same bytes. docs/performance.md has the measurements.
"""

from typing import NamedTuple

import numpy as np

from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.engines.engine import Request

FEWEST_FOR_PRESOLVE, FEWEST_FOR_BUDGETS = 5_000, 20_000  # non-zeros
_LONG_COLUMNS, _MANY_NONZEROS = 30, 500_000
_COLUMNS_FOR_A_ROW, _ENOUGH_TO_LOAD_GLOP = 10, 200_000
_EFFORT_FOR_A_NONZERO = 4e-6  # in GLOP's deterministic time: about what the interior-point method takes


class Attempt(NamedTuple):
    """One that has a budget and stops at its limit is followed by the next."""

    solver: str
    request: Request

    @property
    def has_budget(self) -> bool:
        return self.request.effort is not None or self.request.iterations is not None


def cold_attempts(core: Problem, choice: str) -> list[Attempt]:
    matrix = core.matrix
    nonzeros, effort = len(matrix.values), effort_budget(matrix)
    plain = [Attempt("HiGHS", Request()), Attempt("GLOP", Request(presolves=nonzeros >= FEWEST_FOR_PRESOLVE))]
    if choice != "auto" or nonzeros < FEWEST_FOR_BUDGETS:
        return plain[:: -1 if choice == "glop" else 1]
    if nonzeros >= max(_LONG_COLUMNS * matrix.width, _MANY_NONZEROS):
        first = Attempt("GLOP", Request("primal" if _starts_near(core) else "dual", presolves=False, effort=effort))
    elif matrix.width >= _COLUMNS_FOR_A_ROW * matrix.height and nonzeros >= _ENOUGH_TO_LOAD_GLOP:
        first = Attempt("GLOP", Request("primal", effort=effort))
    else:
        first = Attempt("HiGHS", Request(iterations=2 * matrix.height + 5000))
    return [first, Attempt("HiGHS", Request("interior")), *plain]


def _starts_near(core: Problem) -> bool:
    """Whether most rows hold with every variable at rest."""
    activity, _ = core.matrix.times(np.clip(0.0, core.lower, core.upper))
    return bool(((core.row_lower <= activity) & (activity <= core.row_upper)).mean() > 0.5)


def effort_budget(matrix: Matrix) -> float:
    return _EFFORT_FOR_A_NONZERO * len(matrix.values)
