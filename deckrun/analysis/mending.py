"""The least change of right-hand sides that makes an infeasible problem feasible."""

from decimal import Decimal
from itertools import count

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.findings import Mend, label_of
from deckrun.basics.arrays import Flags, Floats, Ints, spread
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.solver.lp.elastic import elastic
from deckrun.solver.result import Status
from deckrun.solver.session import Session
from deckrun.solver.transforms.singleton_rows import bounds_from_rows

_PRINTED_DIGITS = 10


def least_mends(
    problem: Problem, conflict: Ints, may_give: Flags, settings: Settings, deadline: Deadline
) -> tuple[tuple[Mend, ...] | None, bool]:
    """The changes with the least sum of magnitudes, and whether that was proved in time. None and True: there are none.

    At first only the rows of the conflict give way. Those of a further conflict join them, and so does any row whose
    dual shows that it would pay. Discrete problems have no duals, and small ones no need, so there all rows give.
    """
    if (problem.row_lower > problem.row_upper).any():
        return None, False  # such a row would have to give way at both its limits apart
    prices, session, mends = 1.0 + tol.SINGLETON_SURCHARGE * (problem.matrix.counts == 1), Session(settings), None
    takes_all = problem.is_discrete or problem.rows.size < tol.FEWEST_ROWS_TO_CHOOSE
    giving = np.flatnonzero(may_give) if takes_all else conflict[may_give[conflict]]
    for attempt in count():
        if deadline.has_passed:
            break
        stretched, rows, signs = elastic(problem, giving, prices)
        outcome, closed = session.solve(stretched, deadline), may_give.copy()
        closed[giving] = False
        if solution := outcome.solution:
            mends = _mends(problem, rows, signs, solution.values.value[problem.matrix.width :])
            wanted = closed & (
                solution.values.dual is not None and abs(solution.values.dual) > prices + tol.PAYING_DUAL
            )
            if not wanted.any():
                return mends, outcome.status == Status.OPTIMAL
        elif outcome.status == Status.INFEASIBLE and closed.any():
            is_known = outcome.farkas is not None and attempt < tol.MOST_CONFLICTS
            wanted = closed & (outcome.farkas != 0) if is_known else closed
            if not wanted.any():
                return None, True
            wanted |= closed & _crossing(problem)
        else:
            return mends, outcome.status == Status.INFEASIBLE
        giving = np.concatenate([giving, np.flatnonzero(wanted)])
    return mends, False


def _crossing(problem: Problem) -> Flags:
    """The one-variable rows of all columns whose bounds cross, which the solver would report one at a time."""
    rows, columns, _ = problem.matrix.singletons
    lower, upper, _ = bounds_from_rows(problem, rows, problem.lower, problem.upper)
    return spread((lower > upper)[columns], rows, problem.rows.size)


def _mends(problem: Problem, rows: Ints, signs: Floats, amounts: Floats) -> tuple[Mend, ...]:
    """The limit of an inequality is rounded outward, so that it mends the problem as it is printed too."""
    used = np.flatnonzero(amounts > 0)
    used = used[rows[used].argsort()]
    rows, signs, amounts = rows[used], signs[used], amounts[used]
    old = np.where(signs > 0, problem.row_lower[rows], problem.row_upper[rows])
    new, noise = old - signs * amounts, tol.MEND_NOISE * (abs(old) + amounts)
    new[abs(new) <= noise] = 0.0
    for number in np.flatnonzero(new).tolist():
        near = Decimal(f"{new[number]:.{_PRINTED_DIGITS - 1}e}")
        off = signs[number] * (float(near) - new[number])
        is_equality = problem.row_lower[rows[number]] == problem.row_upper[rows[number]]
        near -= (
            int(signs[number]) * Decimal(1).scaleb(near.adjusted() - _PRINTED_DIGITS + 1) * bool(off > noise[number])
        )
        if abs(off) <= noise[number] or (
            not is_equality and abs(float(near) - new[number]) <= tol.MEND_ROUNDING * amounts[number]
        ):
            new[number] = float(near)
    lines = zip(rows.tolist(), old.tolist(), new.tolist())
    return tuple(Mend(label_of(problem.rows, row, True), was, now) for row, was, now in lines if now != was)
