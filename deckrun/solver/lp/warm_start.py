"""Carries a basis or a solution over to a problem of another size, label by label."""

import numpy as np

from deckrun.basics.arrays import Codes, Floats
from deckrun.problem.problem import Problem
from deckrun.solver.check import fitted
from deckrun.solver.result import AT_LOWER, BASIC, Basis, Solution
from deckrun.solver.transforms.singleton_rows import Folding

_FEW_MISFITS = 100


def carried_basis(earlier: Solution, folding: Folding) -> Basis:
    """A basis of the core problem. New rows start slack, new columns at a bound."""
    assert earlier.basis and earlier.values.dual is not None
    problem, core = folding.problem, folding.core
    old_columns = problem.columns.positions_in(earlier.values.columns)
    old_rows = problem.rows.positions_in(earlier.values.rows)[folding.shape.kept]
    columns = np.append(earlier.basis.columns, AT_LOWER)[old_columns]
    rows = np.append(earlier.basis.rows, BASIC)[old_rows]
    # A row on one variable that held it may be a row again here, and then the variable is basic.
    is_holder = (rows != BASIC) & np.append(earlier.is_bound, False)[old_rows] & (core.matrix.counts == 1)
    columns[core.matrix.columns[core.matrix.starts[:-1][is_holder]]] = BASIC
    return square_basis(core, columns, rows, *carried_sizes(earlier, folding))


def square_basis(core: Problem, columns: Codes, rows: Codes, values: Floats, duals: Floats) -> Basis:
    """With rows or columns gone the count is off. Those that mattered least change sides."""
    surplus = np.count_nonzero(columns == BASIC) + np.count_nonzero(rows == BASIC) - len(rows)
    if surplus > 0:
        basic = np.flatnonzero(columns == BASIC)
        columns[basic[np.argsort(abs(values[basic]), kind="stable")[:surplus]]] = AT_LOWER
    elif surplus < 0:
        tight = np.flatnonzero(rows != BASIC)
        rows[tight[np.argsort(abs(duals[tight]), kind="stable")[:-surplus]]] = BASIC
    return Basis(fitted(columns, core.lower, core.upper), fitted(rows, core.row_lower, core.row_upper))


def carried_values(earlier: Solution, folding: Folding) -> Floats:
    """New columns start as near to zero as their bounds allow."""
    old = folding.problem.columns.positions_in(earlier.values.columns)
    return np.clip(np.append(earlier.values.value, 0.0)[old], folding.core.lower, folding.core.upper)


def carried_sizes(earlier: Solution, folding: Folding) -> tuple[Floats, Floats]:
    """The earlier values and duals, for the core."""
    values, problem = earlier.values, folding.problem
    assert values.dual is not None
    duals = np.append(values.dual, 0.0)[problem.rows.positions_in(values.rows)[folding.shape.kept]]
    return np.append(values.value, 0.0)[problem.columns.positions_in(values.columns)], duals


def is_far(earlier: Solution, problem: Problem) -> bool:
    """Whether a problem has another shape, and neither the earlier values nor their duals fit it in many places.

    The simplex then needs a first phase, which on a large problem costs more than a cold solve.
    """
    values = earlier.values
    if (
        not earlier.basis
        or values.dual is None
        or (problem.columns.matches(values.columns) and problem.rows.matches(values.rows))
    ):
        return False
    columns, rows = problem.columns.positions_in(values.columns), problem.rows.positions_in(values.rows)
    activity, sizes = problem.matrix.times(np.append(values.value, 0.0)[columns])
    priced, prices = problem.matrix.transposed_times(np.append(values.dual, 0.0)[rows])
    broken = np.maximum(problem.row_lower - activity, activity - problem.row_upper) > 1e-7 * (1 + sizes)
    mispriced = (np.append(earlier.basis.columns, 0)[columns] == BASIC) & (abs(problem.cost - priced) > 1e-7 * prices)
    return int(min(np.count_nonzero(broken), np.count_nonzero(mispriced))) > _FEW_MISFITS
