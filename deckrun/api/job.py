"""A job, its runs and its steps, looked up by identification."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from deckrun.api.solution import Directory, Element, Solution, element_of
from deckrun.clock import printout_date
from deckrun.diagnostics import Diagnostic, Fault
from deckrun.exchange.json_result import json_chunks
from deckrun.generator.family import Family
from deckrun.sequencer.result import JobResult, StepResult
from deckrun.sequencer.selection import Patterns
from deckrun.solver.outcome import Values
from deckrun.wording import figure


@dataclass(frozen=True)
class Segment:
    """A stretch of a PARA. `polynomial` is c0, c1, … of the objective in p, for an optimal one of an exact trace."""

    low: float
    high: float
    status: str
    polynomial: tuple[float, ...] | None
    entering: tuple[Element, ...]
    leaving: tuple[Element, ...]


class Step(Solution):
    """An INIT or POST is its own solution. A PARA has `method`, `segments`, `points` and `at` instead."""

    def __init__(self, step: StepResult, family: Family | None) -> None:
        super().__init__(step.status, step.objective, None, step.ranges)
        self.kind: str = step.kind
        self.identification: str = step.identification
        self.warm: bool = step.warm
        self.iterations: int = step.iterations
        self.gap: float | None = step.gap
        self.method: str | None = step.method
        self._step = step
        self._family = family

    def __repr__(self) -> str:
        return f"<Step {self.kind} {{{self.identification}}} {self.status} {self.objective}>"

    def _found_values(self) -> Values | None:
        solution = self._step.solution
        return solution.values if solution else None

    @property
    def conflict(self) -> tuple[Element, ...]:
        """For an infeasible step, rows that contradict each other."""
        return tuple(element_of(row.label) for row in self._step.conflict.rows) if self._step.conflict else ()

    @property
    def ray(self) -> dict[Element, float]:
        """For an unbounded step, the variables that run away, with their rates."""
        return {element_of(each.label): each.rate for each in self._step.runaways or ()}

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        return tuple(
            Segment(
                each.start.p,
                each.end.p,
                each.status,
                each.polynomial,
                tuple(map(element_of, each.entering)),
                tuple(map(element_of, each.leaving)),
            )
            for each in (self._step.trace.segments if self._step.trace else ())
        )

    @property
    def points(self) -> tuple[float, ...]:
        """The p at which the trace holds a solution or a status, rising."""
        return tuple(point.p for point in self._step.trace.points) if self._step.trace else ()

    def at(self, p: float) -> Solution:
        """The solution of a PARA at any p of its range. It is solved now if the trace does not hold it."""
        trace, family = self._step.trace, self._family
        if trace is None or family is None:
            raise ValueError(f"{self!r} has no trace; only a PARA that was run has a solution for each p")
        if not trace.low <= p <= trace.high:
            raise ValueError(f"p = {figure(p)} is outside the range from {figure(trace.low)} to {figure(trace.high)}")
        listed = (point for point in trace.points if point.p == p)
        if point := trace.exact_point(p) if trace.method == "exact" else next(listed, None):
            return Solution(point.status, point.objective, trace.values(point))
        if not family.is_whole_at(np.array([p]))[0]:
            raise ValueError(f"at p = {figure(p)} an integer or a size that moves is not whole; see `points`")
        problem = family.at(p)
        if isinstance(problem, Fault):
            return Solution("error", None, None)
        from deckrun.solver.session import Session

        outcome = Session(family.settings).solve(problem)
        solution = outcome.solution
        return Solution(outcome.status, solution.objective if solution else None, solution.values if solution else None)


class Run:
    """One OPEN … CLOSE."""

    def __init__(self, identification: str, steps: tuple[Step, ...]) -> None:
        self.identification = identification
        self.steps = steps

    def __repr__(self) -> str:
        return f"<Run {{{self.identification}}} with {len(self.steps)} steps>"

    def step(self, identification: str, occurrence: int | None = None) -> Step:
        return self.steps[
            Directory("step", [each.identification for each in self.steps]).only(identification, occurrence)
        ]


class Job:
    """What running a deck gave. Where an identification is repeated, `occurrence` picks one, counting from 0."""

    def __init__(self, result: JobResult, families: Mapping[tuple[int, int], Family]) -> None:
        self.name: str = result.name
        self.return_code: int = result.return_code
        self.diagnostics: tuple[Diagnostic, ...] = result.diagnostics
        self.runs: tuple[Run, ...] = tuple(
            Run(run.identification, tuple(Step(step, families.get((r, s))) for s, step in enumerate(run.steps)))
            for r, run in enumerate(result.runs)
        )
        self._result = result

    def __repr__(self) -> str:
        return f"<Job {self.name} with return code {self.return_code}>"

    def run(self, identification: str, occurrence: int | None = None) -> Run:
        return self.runs[Directory("run", [each.identification for each in self.runs]).only(identification, occurrence)]

    def step(self, identification: str, occurrence: int | None = None) -> Step:
        """A step of any run."""
        return Run("", tuple(step for run in self.runs for step in run.steps)).step(identification, occurrence)

    def to_json(self) -> str:
        """What `--json` writes."""
        return b"".join(json_chunks(self._result, Patterns())).decode()

    def printout(self, date: datetime | None = None) -> str:
        """The pages that `deckrun run` writes to a file."""
        from deckrun.printout.devices import printed
        from deckrun.printout.report import Report

        return b"".join(printed(Report(self._result, date or printout_date(None)))).decode()
