"""Carries a basis or a solution over to a problem of another size, label by label."""

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.solver.outcome import AT_LOWER, BASIC, Basis, Solution
from deckrun.solver.reduction import Reduction
from deckrun.solver.verification import fitted


def carried_basis(earlier: Solution, reduction: Reduction) -> Basis:
    """A basis of the core problem. New rows start slack, new columns at a bound."""
    assert earlier.basis and earlier.values.dual is not None
    problem, core = reduction.problem, reduction.core
    old_columns = problem.columns.positions_in(earlier.values.columns)
    old_rows = problem.rows.positions_in(earlier.values.rows)[reduction.shape.kept]
    columns = np.append(earlier.basis.columns, AT_LOWER)[old_columns]
    rows = np.append(earlier.basis.rows, BASIC)[old_rows]
    # With rows or columns gone the count is off. Those that mattered least change sides.
    surplus = np.count_nonzero(columns == BASIC) + np.count_nonzero(rows == BASIC) - len(rows)
    if surplus > 0:
        basic = np.flatnonzero(columns == BASIC)
        columns[basic[np.argsort(abs(earlier.values.value[old_columns[basic]]), kind="stable")[:surplus]]] = AT_LOWER
    elif surplus < 0:
        tight = np.flatnonzero(rows != BASIC)
        rows[tight[np.argsort(abs(earlier.values.dual[old_rows[tight]]), kind="stable")[:-surplus]]] = BASIC
    return Basis(fitted(columns, core.lower, core.upper), fitted(rows, core.row_lower, core.row_upper))


def carried_values(earlier: Solution, reduction: Reduction) -> Floats:
    """New columns start as near to zero as their bounds allow."""
    old = reduction.problem.columns.positions_in(earlier.values.columns)
    return np.clip(np.append(earlier.values.value, 0.0)[old], reduction.core.lower, reduction.core.upper)
