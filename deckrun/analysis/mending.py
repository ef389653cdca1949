"""Finds the least change of right-hand sides that makes an infeasible problem feasible."""

from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.findings import Mend, label_of
from deckrun.basics.arrays import Flags, Floats, Ints, spread
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.convexity import is_convex
from deckrun.problem.problem import Problem
from deckrun.solver.check import Grade, Units, check_point
from deckrun.solver.lp.elastic import elastic
from deckrun.solver.result import Status
from deckrun.solver.session import Session
from deckrun.solver.transforms.singleton_rows import bounds_from_rows

_PRINTED_DIGITS = 10


class _Changes(NamedTuple):
    """New limits for some rows, with a point that meets them. A positive sign lowers a row's lower limit."""

    rows: Ints
    signs: Floats
    old: Floats
    new: Floats
    x: Floats


def least_mends(
    problem: Problem, conflict: Ints, may_give: Flags, settings: Settings, deadline: Deadline
) -> tuple[tuple[Mend, ...] | None, bool]:
    """Return the changes with the least sum of magnitudes, or None if none are found, and whether that is proved."""
    always = problem.without_terms()
    if (always.row_lower > always.row_upper).any():
        return None, False  # such a row would have to give way at both its limits apart
    changes, is_proved = _least_changes(problem, conflict, may_give, settings, deadline)
    is_proved &= not (problem.row_lower > problem.row_upper)[may_give].any()
    if changes is None:
        return None, is_proved
    if not _make_feasible(problem, changes, settings, deadline):
        return None, False
    lines = zip(changes.rows.tolist(), changes.old.tolist(), changes.new.tolist())
    return tuple(Mend(label_of(problem.rows, row, True), old, new) for row, old, new in lines if new != old), is_proved


def _least_changes(
    problem: Problem, conflict: Ints, may_give: Flags, settings: Settings, deadline: Deadline
) -> tuple[_Changes | None, bool]:
    """Solve the elastic problem, and return its changes and whether they are proved to be the least.

    At first only the rows of the conflict give way. Those of a further conflict join them, and so does any row whose
    dual shows that it would pay. Only convex problems have duals, and small ones have no need, so elsewhere all give.
    """
    prices, session, changes = 1.0 + tol.SINGLETON_SURCHARGE * (problem.matrix.counts == 1), Session(settings), None
    has_duals = not problem.is_discrete and is_convex(problem.without_objective())
    chooses_rows = has_duals and problem.rows.size >= tol.FEWEST_ROWS_TO_CHOOSE
    giving = conflict[may_give[conflict]] if chooses_rows else np.flatnonzero(may_give)
    for attempt in count():
        if deadline.has_passed:
            break
        stretched, rows, signs = elastic(problem, giving, prices)
        outcome, closed = session.solve(stretched, deadline), may_give.copy()
        closed[giving] = False
        if solution := outcome.solution:
            changes, dual = _changes_at(problem, rows, signs, solution.values.value), solution.values.dual
            if dual is None or not (wanted := closed & (abs(dual) > prices + tol.PAYING_DUAL)).any():
                return changes, outcome.status == Status.OPTIMAL
        elif outcome.status == Status.INFEASIBLE and closed.any():
            is_known = outcome.farkas is not None and attempt < tol.MOST_CONFLICTS
            wanted = closed & (outcome.farkas != 0) if is_known else closed
            if not wanted.any():
                return None, True
            wanted |= closed & _crossing(problem)
        else:
            return changes, outcome.status == Status.INFEASIBLE
        giving = np.concatenate([giving, np.flatnonzero(wanted)])
    return changes, False


def _make_feasible(problem: Problem, changes: _Changes, settings: Settings, deadline: Deadline) -> bool:
    """Apply the changes, and return whether the problem as written then has a solution that passes the check."""
    rows, signs, _, new, x = changes
    row_lower, row_upper = np.array(problem.row_lower), np.array(problem.row_upper)
    is_equality = row_lower[rows] == row_upper[rows]
    for limits, is_moved in ((row_lower, is_equality | (signs > 0)), (row_upper, is_equality | (signs < 0))):
        limits[rows[is_moved]] = new[is_moved]
    mended = replace(problem.without_objective(), row_lower=row_lower, row_upper=row_upper)
    grade = check_point(mended, x, Units.ones(mended)).grade
    if grade == Grade.EXACT:
        return True
    outcome = Session(settings).solve(mended, deadline)
    return outcome.solution is not None or (outcome.status == Status.LIMIT and grade == Grade.TOLERABLE)


def _crossing(problem: Problem) -> Flags:
    """Return the singleton rows of all columns whose bounds cross, which the solver would report one at a time."""
    rows, columns, _ = problem.matrix.singletons
    lower, upper, _ = bounds_from_rows(problem, rows, problem.lower, problem.upper)
    return spread((lower > upper)[columns], rows, problem.rows.size)


def _changes_at(problem: Problem, rows: Ints, signs: Floats, elastic_x: Floats) -> _Changes:
    """Return the changes that a solution of the elastic problem makes."""
    x, amounts = np.split(elastic_x, [problem.matrix.width])
    used = np.flatnonzero(amounts > 0)
    used = used[rows[used].argsort()]
    rows, signs, amounts = rows[used], signs[used], amounts[used]
    old = np.where(signs > 0, problem.row_lower[rows], problem.row_upper[rows])
    new, noise = old - signs * amounts, tol.MEND_NOISE * (abs(old) + amounts)
    new[abs(new) <= noise] = 0.0
    leeway = np.where(problem.row_lower[rows] == problem.row_upper[rows], 0.0, tol.MEND_ROUNDING * amounts)
    for number in np.flatnonzero(new).tolist():
        new[number] = _as_printed(new[number], int(signs[number]), noise[number], leeway[number])
    return _Changes(rows, signs, old, new, x)


def _as_printed(limit: float, sign: int, noise: float, leeway: float) -> float:
    """Return a limit with its printed digits, rounded outward so that it still mends, if the leeway allows that."""
    printed = Decimal(f"{limit:.{_PRINTED_DIGITS - 1}e}")
    tightening = sign * (float(printed) - limit)
    if abs(tightening) <= noise:
        return float(printed)
    if tightening > 0:
        printed -= sign * Decimal(1).scaleb(printed.adjusted() - _PRINTED_DIGITS + 1)
    return float(printed) if abs(float(printed) - limit) <= leeway else limit
