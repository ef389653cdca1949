"""Finds an irreducible infeasible subsystem: rows that contradict each other as written, and none that is needless."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.deletion_filter import filtered, is_circuit
from deckrun.analysis.findings import Conflict, ConflictRow, label_of
from deckrun.analysis.mending import least_mends
from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.basics.clock import Deadline
from deckrun.basics.settings import Settings
from deckrun.problem.dependencies import condition_columns, rows_of_sets, with_their_terms
from deckrun.problem.problem import Problem
from deckrun.problem.terms import Kind
from deckrun.solver.result import Status
from deckrun.solver.session import Session


def find_conflict(
    problem: Problem, farkas: Floats | None, settings: Settings, card_at: Callable[[int], int], may_give: Flags | None
) -> Conflict:
    """Return the conflict of an infeasible problem, and a mend among the rows that `may_give`, if those are given."""
    deadline, settings = Deadline(settings.analysis_time_limit), replace(settings, second_opinion="off", mip_gap=0.0)
    lower, upper = problem.whole_bounds()
    if len(crossed := np.flatnonzero(lower > upper)):
        labels = tuple(label_of(problem.columns, column, False) for column in crossed.tolist())
        return Conflict((), True, not (problem.lower > upper).any(), None, False, labels)
    share = deadline.capped(tol.CONFLICT_SHARE_OF_TIME * deadline.seconds_left)
    rows, conflict = _Search(problem.without_objective(), settings, share, card_at).run(farkas)
    if may_give is None:
        return conflict
    mends, are_least = least_mends(problem, rows, may_give, settings, deadline)
    if mends:
        places = {(block.label, block.occurrence): block.at for block in problem.rows.blocks}
        mends = tuple(replace(each, card=card_at(places[each.label.name, each.label.occurrence])) for each in mends)
    is_confined = not may_give[: problem.rows.declared.size].all()
    return replace(conflict, mends=mends, mends_are_least=are_least, is_confined=is_confined)


class _Search:
    """Filters the rows of one problem without an objective, then its ordered sets, and last its bounds.

    Each trial is a problem as written, so its big Ms follow from the rows and bounds that it still has.
    """

    def __init__(self, problem: Problem, settings: Settings, deadline: Deadline, card_at: Callable[[int], int]) -> None:
        self._problem, self._settings, self._deadline, self._card_at = problem, settings, deadline, card_at
        self._is_plain = not (problem.is_discrete or problem.terms)

    def run(self, farkas: Floats | None) -> tuple[Ints, Conflict]:
        """Return the rows of the conflict with those of their terms, and the conflict without a mend."""
        problem, relaxed_status = self._problem, Status.INFEASIBLE
        if problem.is_discrete or farkas is None:
            relaxed = Session(self._settings).solve(problem.without_terms().relaxed(), self._deadline)
            relaxed_status = relaxed.status
            farkas = relaxed.farkas if relaxed.status == Status.INFEASIBLE else farkas
        only_integrality = relaxed_status == Status.OPTIMAL and self._is_feasible_with_fractions()
        rows = np.arange(problem.rows.size) if farkas is None else np.flatnonzero(farkas)
        if self._is_plain and farkas is not None and len(rows) > tol.FEW_ROWS and is_circuit(problem, rows, farkas):
            is_minimal = True
        else:
            rows, is_minimal = self._needed_rows(rows[rows < problem.rows.declared.size])
        members = tuple(self._members(rows, farkas))
        return rows, Conflict(members, is_minimal, only_integrality, None, False, (), self._needed_bounds(rows))

    def _is_feasible_with_fractions(self) -> bool:
        """Return whether whole numbers alone are to blame, given that the LP relaxation is feasible."""
        problem, is_condition = self._problem, condition_columns(self._problem)
        if not (problem.discrete & ~is_condition).any():
            return False
        return problem.terms is None or self._status(replace(problem, discrete=is_condition)) == Status.OPTIMAL

    def _needed_rows(self, declared: Ints) -> tuple[Ints, bool]:
        """Return the rows that the conflict needs, with those of its terms, and whether that was proved in time."""
        problem, settings, deadline, sets = self._problem, self._settings, self._deadline, rows_of_sets(self._problem)
        declared, are_all_needed = filtered(problem, declared, sets, settings, deadline)
        sets, are_sets_needed = filtered(problem, sets, declared, settings, deadline)
        return with_their_terms(problem, np.append(declared, sets)), are_all_needed and are_sets_needed

    def _members(self, rows: Ints, farkas: Floats | None) -> Iterator[ConflictRow]:
        """Yield each declared row with the limits that take part, and then each term once."""
        problem, is_declared = self._problem, rows < self._problem.rows.declared.size
        row_lower, row_upper = self._needed_limits(rows, farkas)
        for row, lower, upper in zip(*(each[is_declared].tolist() for each in (rows, row_lower, row_upper))):
            if problem.row_lower[row] == problem.row_upper[row]:
                yield self._member(row, "=", float(problem.row_lower[row]))
            else:
                sides = ((">=", lower), ("<=", upper))
                yield from (self._member(row, relation, limit) for relation, limit in sides if np.isfinite(limit))
        terms = (self._member(row, "", np.nan) for row in rows[~is_declared].tolist())
        yield from {each.label: each for each in terms}.values()

    def _member(self, row: int, relation: str, limit: float) -> ConflictRow:
        rows = self._problem.rows
        return ConflictRow(label_of(rows, row, True), relation, limit, self._card_at(rows.locate(row)[0].at))

    def _needed_limits(self, rows: Ints, farkas: Floats | None) -> tuple[Floats, Floats]:
        """Return the limits of the conflict's rows, without the needless one of a row that has two."""
        part = self._problem.restricted(rows)
        is_declared = rows < self._problem.rows.declared.size
        lower, upper = part.row_lower, part.row_upper
        ranged = np.flatnonzero(is_declared & np.isfinite(upper - lower) & (lower != upper))
        if farkas is not None and (self._is_plain or len(ranged) > tol.FEW_ROWS):
            is_floor = farkas[rows[ranged]] > 0
            upper[ranged[is_floor]], lower[ranged[~is_floor]] = np.inf, -np.inf
            return lower, upper
        for row in ranged.tolist():
            for limits, no_limit in ((upper, np.inf), (lower, -np.inf)):
                limit, limits[row] = limits[row], no_limit
                if self._status(replace(part, row_lower=lower.copy(), row_upper=upper.copy())) == Status.INFEASIBLE:
                    break
                limits[row] = limit
        return lower, upper

    def _needed_bounds(self, rows: Ints) -> tuple[ConflictRow, ...]:
        """Return the declared bounds without which those rows could hold."""
        problem, part = self._problem, self._problem.restricted(rows)
        columns = np.unique(problem.matrix.take(rows).columns)
        least, most = _bounds_that_terms_need(part)
        floors, ceilings = np.flatnonzero(part.lower > least), np.flatnonzero(part.upper < most)
        if not len(floors) + len(ceilings):
            return ()
        whole = replace(part.with_bounds_as_rows(floors, ceilings), lower=least, upper=most)
        farkas = Session(self._settings).solve(whole.without_terms().relaxed(), self._deadline).farkas
        needed = np.arange(len(rows), whole.rows.size)
        needed = needed if farkas is None else needed[farkas[needed] != 0]
        if farkas is None or len(needed) <= tol.FEW_ROWS:
            needed, _ = filtered(whole, needed, np.arange(len(rows)), self._settings, self._deadline)
        owners, numbers = columns[np.append(floors, ceilings)], (needed - len(rows)).tolist()
        return tuple(self._bound(int(owners[number]), is_floor=number < len(floors)) for number in numbers)

    def _bound(self, column: int, is_floor: bool) -> ConflictRow:
        problem = self._problem
        relation, limits = (">=", problem.lower) if is_floor else ("<=", problem.upper)
        card = self._card_at(problem.columns.locate(column)[0].at)
        return ConflictRow(label_of(problem.columns, column, False), relation, float(limits[column]), card)

    def _status(self, problem: Problem) -> Status:
        return Session(self._settings).solve(problem, self._deadline).status


def _bounds_that_terms_need(problem: Problem) -> tuple[Floats, Floats]:
    """Return the bounds that belong to terms: those of semi-continuous variables, and 0 and 1 for conditions."""
    is_condition = condition_columns(problem)
    lower, upper = np.where(is_condition, 0.0, -np.inf), np.where(is_condition, 1.0, np.inf)
    if problem.terms:
        semis = problem.terms.subjects[problem.terms.of_kind(Kind.SEMI_CONTINUOUS)]
        lower[semis], upper[semis] = problem.lower[semis], problem.upper[semis]
    return lower, upper
