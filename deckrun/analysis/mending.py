"""The least change of right-hand sides that makes an infeasible problem feasible."""

from dataclasses import replace

import numpy as np

from deckrun.analysis.findings import Mend, label_of
from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.solver.elastic import elastic
from deckrun.solver.reduction import Reduction
from deckrun.solver.session import Session

# Of equally small changes, one that leaves bounds such as x >= 0 alone is the more likely to make sense.
_BOUND_SURCHARGE = 1e-6


def least_mends(
    problem: Problem, may_give: Flags, settings: Settings, deadline: Deadline
) -> tuple[tuple[Mend, ...] | None, bool]:
    """The changes with the least sum of magnitudes, and whether that was proved in time. None and True: there are none.

    A bound that may give is a row to the solver, so bounds give only once their duals show that it pays.
    """
    is_bound = problem.matrix.counts == 1
    prices = 1.0 + _BOUND_SURCHARGE * is_bound
    gives = may_give & (~is_bound | problem.is_discrete)
    mends = None
    if (problem.row_lower > problem.row_upper).any():
        return None, False  # such a row would have to give way at both its limits apart
    while not deadline.has_passed:
        stretched, rows, signs = elastic(problem, gives, prices)
        outcome = Session(replace(settings, mip_gap=0.0)).solve(stretched, deadline)
        if solution := outcome.solution:
            mends = _mends(problem, rows, signs, solution.values.value[problem.matrix.width :])
            dual = solution.values.dual
            wanted = np.zeros(len(gives), bool) if dual is None else may_give & ~gives & (abs(dual) > prices + 1e-9)
            if not wanted.any():
                return mends, outcome.status == "optimal"
        elif outcome.status == "infeasible" and (closed := may_give & ~gives).any():
            wanted = closed if outcome.farkas is None else closed & (outcome.farkas != 0)
            wanted = (wanted | (closed & _crossing(problem))) if wanted.any() else closed
        else:
            return mends, outcome.status == "infeasible"
        gives = gives | wanted
    return mends, False


def _crossing(problem: Problem) -> Flags:
    """The one-variable rows of all columns whose bounds cross, which the solver would report one at a time."""
    reduction = Reduction(problem)
    crossing = np.zeros(problem.rows.size, bool)
    crossing[reduction.shape.single] = (reduction.lower > reduction.upper)[reduction.shape.single_columns]
    return crossing


def _mends(problem: Problem, rows: Ints, signs: Floats, amounts: Floats) -> tuple[Mend, ...]:
    used = np.flatnonzero(amounts > 1e-12 * amounts.max(initial=0))
    used = used[rows[used].argsort()]
    old = np.where(signs[used] > 0, problem.row_lower[rows[used]], problem.row_upper[rows[used]])
    new = old - signs[used] * amounts[used]
    new[abs(new) <= 1e-13 * abs(old)] = 0.0
    lines = zip(rows[used].tolist(), old.tolist(), new.tolist())
    return tuple(Mend(label_of(problem.rows, row, True), before, after) for row, before, after in lines)
