"""Finds an irreducible set of rows that contradict each other."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.findings import Conflict, ConflictRow, label_of
from deckrun.analysis.mending import least_mends
from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.solver.result import Status
from deckrun.solver.session import Session
from deckrun.solver.tolerances import CERTIFICATE_RELATIVE


def find_conflict(
    problem: Problem, farkas: Floats | None, settings: Settings, card_at: Callable[[int], int], gives: Flags | None
) -> Conflict:
    """`gives` are the rows that a mend may change; without it none is sought."""
    deadline, settings = Deadline(settings.analysis_time_limit), replace(settings, second_opinion="off", mip_gap=0.0)
    share = deadline.capped(tol.CONFLICT_SHARE_OF_TIME * deadline.seconds_left)
    lower, upper = problem.whole_bounds()
    if len(crossed := np.flatnonzero(lower > upper)):
        labels = tuple(label_of(problem.columns, column, False) for column in crossed.tolist())
        return Conflict((), True, not (problem.lower > upper).any(), None, False, labels)
    relaxation = problem.relaxed().without_objective()
    only_integrality = False
    if problem.terms and (plain := _without_terms(relaxation, settings, share)) is not None:
        farkas = plain
    elif problem.is_discrete or farkas is None:
        relaxed = Session(settings).solve(relaxation, share)
        only_integrality = problem.is_discrete and relaxed.status == Status.OPTIMAL
        farkas = relaxed.farkas if relaxed.status == Status.INFEASIBLE else farkas
    rows = np.arange(problem.rows.size) if farkas is None else np.flatnonzero(farkas)
    if (
        farkas is not None
        and not problem.is_discrete
        and len(rows) > tol.FEW_ROWS
        and _is_circuit(problem, rows, farkas)
    ):
        is_minimal = True
    else:
        rows, is_minimal = _filtered(problem.without_objective(), rows, settings, share)
    members = tuple(
        {each.label: each for row in rows.tolist() for each in [_member(problem, row, farkas, card_at)]}.values()
    )
    bounds = _bounds_in(problem, rows, settings, share, card_at)
    found, are_least = (None, False) if gives is None else least_mends(problem, rows, gives, settings, deadline)
    are_least &= not (problem.terms and problem.terms.leans_on_rows)
    places = {(block.label, block.occurrence): block.at for block in problem.rows.blocks} if found else {}
    mends = (
        found and tuple(replace(each, card=card_at(places[each.label.name, each.label.occurrence])) for each in found),
        are_least,
    )
    return Conflict(
        members,
        is_minimal,
        only_integrality,
        *mends,
        (),
        bounds,
        gives is not None and not gives[: problem.rows.declared.size].all(),
    )


def _without_terms(problem: Problem, settings: Settings, deadline: Deadline) -> Floats | None:
    """The rows of a term may repeat a bound, which is then the better explanation."""
    is_added = np.arange(problem.rows.size) >= problem.rows.declared.size
    lower, upper = np.where(is_added, -np.inf, problem.row_lower), np.where(is_added, np.inf, problem.row_upper)
    return Session(settings).solve(replace(problem, row_lower=lower, row_upper=upper), deadline).farkas


def _bounds_in(
    problem: Problem, rows: Ints, settings: Settings, deadline: Deadline, card_at: Callable[[int], int]
) -> tuple[ConflictRow, ...]:
    """The declared bounds without which those rows could hold."""
    columns, part = np.unique(problem.matrix.take(rows).columns), problem.restricted(rows).without_objective()
    floors, ceilings = np.flatnonzero(np.isfinite(part.lower)), np.flatnonzero(np.isfinite(part.upper))
    if not len(floors) + len(ceilings):
        return ()
    whole = part.with_bounds_as_rows(floors, ceilings)
    farkas = Session(settings).solve(whole.relaxed(), deadline).farkas
    needed = np.arange(whole.rows.size) if farkas is None else np.union1d(np.arange(len(rows)), np.flatnonzero(farkas))
    if farkas is None or len(needed) <= len(rows) + tol.FEW_ROWS:
        needed, _ = _filtered(whole, needed, settings, deadline, kept=len(rows))
    bounds = []
    for number in (needed[needed >= len(rows)] - len(rows)).tolist():
        is_floor = number < len(floors)
        column = int(columns[floors[number] if is_floor else ceilings[number - len(floors)]])
        if column >= problem.columns.declared.size:
            continue
        limit, card = (
            (problem.lower if is_floor else problem.upper)[column],
            card_at(problem.columns.locate(column)[0].at),
        )
        bounds.append(
            ConflictRow(label_of(problem.columns, column, False), ">=" if is_floor else "<=", float(limit), card)
        )
    return tuple(bounds)


def _member(problem: Problem, row: int, farkas: Floats | None, card_at: Callable[[int], int]) -> ConflictRow:
    lower, upper = float(problem.row_lower[row]), float(problem.row_upper[row])
    is_floor = lower > -np.inf and (upper == np.inf or farkas is None or farkas[row] > 0)
    relation = "=" if lower == upper else ">=" if is_floor else "<="
    card = card_at(problem.rows.locate(row)[0].at)
    if row >= problem.rows.declared.size:
        return ConflictRow(label_of(problem.rows, row, True), "", np.nan, card)
    return ConflictRow(label_of(problem.rows, row, True), relation, lower if is_floor else upper, card)


def _is_circuit(problem: Problem, rows: Ints, farkas: Floats) -> bool:
    """If all rows but one are independent, the weights are the only way to add them up, and each row is needed."""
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
    scaled = (
        (abs(priced) <= CERTIFICATE_RELATIVE * size)[part.columns]
        * part.values
        / np.sqrt(part.row_sums(part.values**2))[part.rows]
    )
    lines = csr_matrix((scaled, part.columns, part.starts), shape=(part.height, part.width))
    try:
        return bool(abs(splu((lines @ lines.T).tocsc()).U.diagonal()).min() > tol.LEAST_INDEPENDENT_PIVOT)
    except RuntimeError:
        return False


def _filtered(problem: Problem, rows: Ints, settings: Settings, deadline: Deadline, kept: int = 0) -> tuple[Ints, bool]:
    """Drops rows while the rest stay infeasible: many at a time while that works, then one by one.

    The first `kept` stay.
    """
    part, session = problem.restricted(rows), Session(settings)
    is_in, is_tried = np.ones(len(rows), bool), np.arange(len(rows)) < kept
    batch, is_minimal = max(1, len(rows) // 2) if len(rows) > tol.FEW_ROWS else 1, True
    while len(candidates := np.flatnonzero(is_in & ~is_tried)[-batch:]):
        if deadline.has_passed:
            return rows[is_in], False
        trial = is_in.copy()
        trial[candidates] = False
        lower, upper = np.where(trial, part.row_lower, -np.inf), np.where(trial, part.row_upper, np.inf)
        # Without its bounds a discrete problem can take for ever; such a trial must not use up all the time.
        patience = deadline.capped(deadline.seconds_left / 3 if part.is_discrete else None)
        outcome = session.solve(replace(part, row_lower=lower, row_upper=upper), patience)
        if outcome.status == Status.INFEASIBLE:
            is_in = trial if outcome.farkas is None else trial & ((outcome.farkas != 0) | is_tried)
            batch *= 2
        elif len(candidates) > 1:
            batch = len(candidates) // 2
        else:
            is_tried[candidates], batch = True, 1
            is_minimal &= outcome.solution is not None
    return rows[is_in], is_minimal
