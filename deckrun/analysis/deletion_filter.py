"""Chinneck's deletion filter, which drops the rows that a contradiction does not need."""

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.dependencies import with_their_terms
from deckrun.problem.problem import Problem
from deckrun.solver.result import Status
from deckrun.solver.session import Session
from deckrun.solver.tolerances import CERTIFICATE_RELATIVE


def filtered(
    problem: Problem, candidates: Ints, background: Ints, settings: Settings, deadline: Deadline
) -> tuple[Ints, bool]:
    """Return the candidates that are needed to contradict the background rows, and whether each was proved to be.

    They are dropped many at a time while the rest stay infeasible, and then one by one.
    """
    if not len(candidates):
        return candidates, True
    rows = with_their_terms(problem, np.union1d(candidates, background))
    part, session, is_candidate = problem.restricted(rows), Session(settings), np.isin(rows, candidates)
    is_in, is_settled = np.ones(len(rows), bool), ~is_candidate
    batch, is_minimal = len(candidates) // 2 if len(candidates) > tol.FEW_ROWS else 1, True
    while len(dropped := np.flatnonzero(is_in & ~is_settled)[-batch:]):
        if deadline.has_passed:
            return rows[is_in & is_candidate], False
        trial = is_in.copy()
        trial[dropped] = False
        # Without its bounds a discrete problem can take for ever; such a trial must not use up all the time.
        patience = deadline.capped(deadline.seconds_left / 3 if part.is_discrete or part.terms else None)
        outcome = session.solve(part.without_rows(np.flatnonzero(~trial)), patience)
        if outcome.status == Status.INFEASIBLE:
            is_in = trial if outcome.farkas is None else trial & ((outcome.farkas != 0) | is_settled)
            batch *= 2
        elif len(dropped) > 1:
            batch = len(dropped) // 2
        else:
            is_settled[dropped], batch = True, 1
            is_minimal &= outcome.solution is not None
    return rows[is_in & is_candidate], is_minimal


def is_circuit(problem: Problem, rows: Ints, farkas: Floats) -> bool:
    """Return whether all rows but one are independent. The certificate is then unique, so each row is needed."""
    weights = abs(farkas[rows]) * problem.matrix.row_sizes[rows]
    if not weights.min() > tol.LEAST_WEIGHT * weights.max():
        return False
    part = problem.matrix.take(np.delete(rows, weights.argmax()))
    if (np.bincount(part.columns).astype(float) ** 2).sum() > tol.MOST_GRAM_ENTRIES:
        return False
    columns = problem.matrix.take(rows).columns
    has_bounds = np.isfinite(problem.lower[columns]).any() or np.isfinite(problem.upper[columns]).any()
    if has_bounds and len(rows) <= tol.MANY_ROWS:
        return False  # the filter also finds the rows that other bounds make needless
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import splu

    # Where the weights leave something in a column, its bound takes that up, and ties no rows together.
    priced, size = problem.matrix.transposed_times(farkas)
    cancels = abs(priced) <= CERTIFICATE_RELATIVE * size
    lengths = np.sqrt(part.row_sums(part.values**2))
    scaled = cancels[part.columns] * part.values / lengths[part.rows]
    lines = csr_matrix((scaled, part.columns, part.starts), shape=(part.height, part.width))
    try:
        return bool(abs(splu((lines @ lines.T).tocsc()).U.diagonal()).min() > tol.LEAST_INDEPENDENT_PIVOT)
    except RuntimeError:
        return False
