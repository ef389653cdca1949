"""What the methods of PARA share: the warm solver, the limits, and the trace as it grows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.findings import Label, label_of
from deckrun.analysis.parametric.trace import PRECEDENCE, Entry, Point, Segment, Trace, TrailWriter, vector_of
from deckrun.analysis.singleton_view import with_held_columns
from deckrun.basics.clock import Deadline, Halt
from deckrun.basics.diagnostics import Fault
from deckrun.generator.family.family import Family
from deckrun.problem.problem import Problem
from deckrun.solver.engines.progress import listener
from deckrun.solver.result import BASIC, Basis, Outcome, Status, Values
from deckrun.solver.session import Session


class Stopped(Exception):
    """Ends a trace, which keeps what it has. The status is `limit` or `error`."""

    def __init__(self, status: Status, remark: str) -> None:
        super().__init__(remark)
        self.status = status
        self.remark = remark


class Traced(NamedTuple):
    """A finished trace, with how it ended and the work that it took."""

    trace: Trace
    status: Status
    remark: str
    iterations: int
    solves: int
    gaps: dict[float, Fault]  # the p at which a formula has no value


class Tracer:
    """Solves the problems of one PARA within its limits, and collects its segments and points."""

    def __init__(self, family: Family, session: Session) -> None:
        self.family, self.start, self.method = family, session.start, family.method
        self.settings = family.settings
        self.segments: list[Segment] = []
        self.points: dict[float, Point] = {}
        self.pieces: list[Point] = []
        self.levels, self.slopes = TrailWriter(), TrailWriter()
        self.gaps: dict[float, Fault] = {}
        self._session = session
        self._deadline = Deadline(self.settings.para_time_limit)
        self.iterations = self.solves = self._stretches = 0
        self._tell, self._reached = listener.get(), family.low

    def solve(
        self, problem: Problem, session: Session | None = None, may_fail: bool = False, guess: Basis | None = None
    ) -> Outcome:
        """Return the outcome of a problem, and count its work. Raises Stopped at a limit or a failure."""
        self.check_time()
        token = listener.set(self._tell and (lambda words: self._say(f"; {words}")))
        try:
            outcome = (session or self._session).solve(problem, self._deadline, guess)
        finally:
            listener.reset(token)
        self.iterations += outcome.iterations
        self.solves += 1
        if outcome.status == Status.LIMIT:
            self.check_time()
            raise Stopped(Status.LIMIT, outcome.remark)
        if outcome.status == Status.ERROR and not may_fail:
            raise Stopped(Status.ERROR, outcome.remark)
        return outcome

    def solve_aside(self, problem: Problem, may_fail: bool = False, session: Session | None = None) -> Outcome:
        """Return the outcome from a solver of its own, which leaves the warm one as it is."""
        return self.solve(problem, session or Session(replace(self.settings, second_opinion="off")), may_fail)

    def check_time(self) -> None:
        """Raise Stopped if the time is up."""
        if self._deadline.has_passed:
            raise Stopped(Status.LIMIT, Halt.reason or "para_time_limit")

    def note_progress(self, p: float) -> None:
        """Tell whoever listens that the trace has come to p."""
        self._reached = p
        self._say("")

    def count_stretch(self, high: float) -> None:
        """Count a stretch that ends there, and raise Stopped if there are too many."""
        self.note_progress(high)
        self._stretches += 1
        if self._stretches > self.settings.max_para_segments:
            raise Stopped(Status.LIMIT, "max_para_segments")

    def solved_point(self, p: float) -> tuple[Point, Values | None]:
        """Return the point at p and its values, as a solver finds them. Neither is stored yet."""
        problem = self.family.at(p)
        if isinstance(problem, Fault):
            self.check_time()
            self.gaps[p] = problem
            return Point(p, Status.ERROR), None
        outcome = self.solve(problem)
        solution = outcome.solution and with_held_columns(outcome.solution, problem)
        return Point(p, outcome.status, solution.objective if solution else None), solution.values if solution else None

    def stored(self, point: Point, values: Values | None) -> Point:
        """Store those values, and return the point with its entry."""
        if values is None:
            return point
        vector = vector_of(values)
        if self.family.method == "exact":
            self.slopes.append(np.zeros(len(vector)))
        return replace(point, entry=Entry(self.levels.append(vector), values.columns, values.rows))

    def stored_line(self, low: float, start: Values, high: float, end: Values) -> Entry:
        """Store the line between two solutions, and return its entry. Numbers that keep their line take no room."""
        first, last = vector_of(start), vector_of(end)
        level, slope = self.levels.held.copy(), self.slopes.held.copy()
        if len(level) != len(first):
            level, slope = first.copy(), np.zeros(len(first))
        off = np.flatnonzero((level != first) | (level != last) | (slope != 0))
        is_kept = np.ones(len(off), bool)
        # A walk gathers rounding noise from pivot to pivot, while a search gives each solution afresh.
        noise = tol.UNCHANGED if self.family.needs_search else tol.ON_ITS_LINE
        for p, wanted in ((low, first[off]), (high, last[off])):
            shift = p * slope[off]
            is_kept &= abs(level[off] + shift - wanted) <= noise * abs(wanted) + tol.UNCHANGED * abs(shift)
        off = off[~is_kept]
        rise = last[off] - first[off]
        slope[off] = np.where(abs(rise) > tol.UNCHANGED * abs(first[off]), rise, 0.0) / (high - low or 1.0)
        level[off] = first[off] - low * slope[off]
        self.slopes.append(slope, off)
        return Entry(self.levels.append(level, off), start.columns, start.rows)

    def add_point(self, point: Point) -> None:
        """Add a point to the trace. Where segments meet, the later optimal one gives the point."""
        known = self.points.get(point.p)
        if known is None or PRECEDENCE.index(point.status) <= PRECEDENCE.index(known.status):
            self.points[point.p] = point

    def finished(self, status: Status, remark: str) -> Traced:
        """Return the trace as it stands."""
        family, slopes = self.family, self.slopes.finished()
        points = tuple(self.points[p] for p in sorted(self.points))
        parts = (self.levels.finished(), slopes if slopes.deltas else None, tuple(self.pieces))
        segments = (each if self.method == "exact" else replace(each, polynomial=None) for each in self.segments)
        trace = Trace(self.method, family.low, family.high, tuple(segments), points, *parts)
        return Traced(trace, status, remark, self.iterations, self.solves, self.gaps)

    def _say(self, more: str) -> None:
        if self._tell:
            share = (self._reached - self.family.low) / (self.family.high - self.family.low or 1.0)
            self._tell(f"{100 * share:.0f}% of the range{more}")


def exchanges(
    problem: Problem, before: Basis | None, after: Basis | None
) -> tuple[tuple[Label, ...], tuple[Label, ...]]:
    """Return what enters the basis, and what leaves it. A row that enters has become slack.

    A singleton row comes and goes with its variable, which is named instead.
    """
    if before is None or after is None:
        return (), ()
    matrix = problem.matrix

    def only_in(one: Basis, other: Basis) -> tuple[Label, ...]:
        is_named = (one.columns == BASIC) & (other.columns != BASIC)
        rows = np.flatnonzero((one.rows == BASIC) & (other.rows != BASIC)).tolist()
        rows = [n for n in rows if not (matrix.counts[n] == 1 and is_named[matrix.columns[matrix.starts[n]]])]
        columns = np.flatnonzero(is_named).tolist()
        return *(label_of(problem.columns, n, False) for n in columns), *(label_of(problem.rows, n, True) for n in rows)

    return only_in(after, before), only_in(before, after)
