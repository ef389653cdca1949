"""Solves the problems of a trace within its limits, and counts that work."""

import math
import time
from dataclasses import dataclass, replace

from deckrun.analysis import tolerances as tol
from deckrun.basics.clock import Deadline, Halt
from deckrun.basics.settings import Settings
from deckrun.problem.problem import Problem
from deckrun.solver.engines.native import release_free_memory
from deckrun.solver.lp.long_step import long_step
from deckrun.solver.lp.warm_start import Start
from deckrun.solver.result import Answer, Basis, Outcome, Solution, Status
from deckrun.solver.session import Session


class Stopped(Exception):
    """Ends a trace, which keeps what it has. The status is `limit` or `error`. A stopped search may have a `best`."""

    def __init__(self, status: Status, remark: str, best: Solution | None = None) -> None:
        super().__init__(remark)
        self.status = status
        self.remark = remark
        self.best = best


class TraceDeadline(Deadline):
    """The moment at which a trace stops. While it `is_lenient` that comes later, so that the range gets its ends."""

    def __init__(self, seconds: float | None, longest_solve: float) -> None:
        """Take the trace's time limit, and the seconds of the longest solve that its run has had."""
        super().__init__(seconds)
        self.is_lenient = False
        self._lenient_end = self._end + max(tol.SECONDS_FOR_THE_ENDS, tol.SOLVES_FOR_THE_ENDS * longest_solve)
        self._end_after_a_halt = math.inf

    @property
    def seconds_left(self) -> float:
        if Halt.reason:
            self._end_after_a_halt = min(self._end_after_a_halt, time.monotonic() + tol.SECONDS_FOR_THE_ENDS)
        if not self.is_lenient:
            return super().seconds_left
        return max(0.0, min(self._lenient_end, self._end_after_a_halt) - time.monotonic())


@dataclass
class Effort:
    """The limits of a trace, or of one of its solves that runs beside others, and the work done within them."""

    settings: Settings
    deadline: Deadline
    iterations: int = 0
    solves: int = 0

    def apart(self) -> "Effort":
        """Return an effort with the same limits, which is counted by itself and can be cancelled."""
        return Effort(self.settings, self.deadline.capped(None))

    def add(self, other: "Effort") -> None:
        """Count the work of an effort that was made apart."""
        self.iterations += other.iterations
        self.solves += other.solves

    def solve(self, problem: Problem, session: Session, may_fail: bool = False, guess: Basis | None = None) -> Outcome:
        """Return the outcome of a problem, and count its work. Raises Stopped at a limit or a failure."""
        self.check_time()
        outcome = session.solve(problem, self.deadline, guess)
        self.iterations += outcome.iterations
        self.solves += 1
        if outcome.status == Status.LIMIT:
            raise Stopped(Status.LIMIT, self._limit_passed or outcome.remark, outcome.solution)
        if outcome.status == Status.ERROR and not may_fail:
            raise Stopped(Status.ERROR, outcome.remark)
        return outcome

    def long_step(self, problem: Problem, basis: Basis, is_feasible: bool, start: Start | None) -> Answer:
        """Return an unchecked answer from a basis, within a share of the pivots that led to the run's `start`."""
        self.check_time()
        release_free_memory(problem)
        deadline, cold_iterations = (
            self.deadline.capped(self.settings.time_limit),
            start.cold_iterations if start else 0,
        )
        answer = long_step(problem, basis, is_feasible, cold_iterations, deadline)
        release_free_memory(problem)
        self.iterations += answer.iterations
        return answer

    def solve_aside(self, problem: Problem, may_fail: bool = False) -> Outcome:
        """Return the outcome from a solver of its own, without a second opinion."""
        return self.solve(problem, Session(replace(self.settings, second_opinion="off")), may_fail)

    def check_time(self) -> None:
        """Raise Stopped if the time is up."""
        if limit := self._limit_passed:
            raise Stopped(Status.LIMIT, limit)

    @property
    def _limit_passed(self) -> str:
        return (Halt.reason or "para_time_limit") if self.deadline.has_passed else ""
