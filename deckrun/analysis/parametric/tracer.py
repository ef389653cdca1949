"""What the methods of PARA share: the warm solver, the limits, and the trace as it grows."""

from typing import NamedTuple

import numpy as np

from deckrun.analysis.findings import Label, label_of
from deckrun.analysis.parametric.trace import PRECEDENCE, Entry, Point, Segment, Trace, TrailWriter, vector_of
from deckrun.basics.clock import Deadline
from deckrun.basics.diagnostics import Fault
from deckrun.generator.family.family import Family
from deckrun.problem.problem import Problem
from deckrun.solver.outcome import BASIC, Basis, Outcome, Values
from deckrun.solver.session import Session


class Stopped(Exception):
    """Ends a trace, which keeps what it has. The status is `limit` or `error`."""

    def __init__(self, status: str, remark: str) -> None:
        super().__init__(remark)
        self.status = status
        self.remark = remark


class Traced(NamedTuple):
    trace: Trace
    status: str
    remark: str
    iterations: int
    solves: int
    gaps: dict[float, Fault]  # the p at which a formula has no value


class Tracer:
    def __init__(self, family: Family, session: Session) -> None:
        self.family = family
        self.settings = family.settings
        self.segments: list[Segment] = []
        self.points: dict[float, Point] = {}
        self.pieces: list[Point] = []
        self.levels, self.slopes = TrailWriter(), TrailWriter()
        self.gaps: dict[float, Fault] = {}
        self._session = session
        self._deadline = Deadline(self.settings.para_time_limit)
        self._iterations = self._solves = self._stretches = 0

    def solve(self, problem: Problem, is_aside: bool = False, may_fail: bool = False) -> Outcome:
        """A problem on the side gets a solver of its own, and leaves the warm one as it is."""
        self.check_time()
        outcome = (Session(self.settings) if is_aside else self._session).solve(problem, self._deadline)
        self._iterations += outcome.iterations
        self._solves += 1
        if outcome.status == "limit":
            raise Stopped("limit", "para_time_limit" if self._deadline.has_passed else outcome.remark)
        if outcome.status == "error" and not may_fail:
            raise Stopped("error", outcome.remark)
        return outcome

    def check_time(self) -> None:
        if self._deadline.has_passed:
            raise Stopped("limit", "para_time_limit")

    def count_stretch(self) -> None:
        self._stretches += 1
        if self._stretches > self.settings.max_para_segments:
            raise Stopped("limit", "max_para_segments")

    def solved_point(self, p: float) -> tuple[Point, Values | None]:
        """The point is not yet in the trace, and does not yet hold its values."""
        problem = self.family.at(p)
        if isinstance(problem, Fault):
            self.check_time()
            self.gaps[p] = problem
            return Point(p, "error"), None
        outcome = self.solve(problem)
        solution = outcome.solution
        return Point(p, outcome.status, solution.objective if solution else None), solution.values if solution else None

    def stored(self, point: Point, values: Values | None) -> Point:
        if values is None:
            return point
        entry = Entry(self.levels.append(vector_of(values)), values.columns, values.rows)
        return Point(point.p, point.status, point.objective, entry)

    def add_point(self, point: Point) -> None:
        """Where segments meet, the later optimal one gives the point."""
        known = self.points.get(point.p)
        if known is None or PRECEDENCE.index(point.status) <= PRECEDENCE.index(known.status):
            self.points[point.p] = point

    def finished(self, status: str, remark: str) -> Traced:
        family, slopes = self.family, self.slopes.finished()
        points = tuple(self.points[p] for p in sorted(self.points))
        parts = (self.levels.finished(), slopes if slopes.deltas else None, tuple(self.pieces))
        trace = Trace(family.method, family.low, family.high, tuple(self.segments), points, *parts)
        return Traced(trace, status, remark, self._iterations, self._solves, self.gaps)


def exchanges(
    problem: Problem, before: Basis | None, after: Basis | None
) -> tuple[tuple[Label, ...], tuple[Label, ...]]:
    """What enters the basis, and what leaves it. A row that enters has become slack.

    A row on one variable comes and goes with that variable, which is named instead.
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
