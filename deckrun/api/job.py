"""Gives a job, its runs and its steps, which are looked up by identification."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from deckrun.analysis.parametric.method import Method
from deckrun.analysis.singleton_view import with_held_columns
from deckrun.api.blocks import Element, element_of
from deckrun.api.frames import Labels, frame_of
from deckrun.api.notebook import frame_table, table
from deckrun.api.solution import Directory, Solution
from deckrun.basics.clock import printout_date
from deckrun.basics.diagnostics import Diagnostic, Fault
from deckrun.basics.members import Member
from deckrun.basics.wording import element, figure
from deckrun.exchange.json_result import json_chunks
from deckrun.generator.family.family import Family
from deckrun.problem.labels import Reports
from deckrun.problem.problem import Problem
from deckrun.problem.term_values import with_term_values
from deckrun.sequencer.reporting import solved_of
from deckrun.sequencer.result import JobResult, StepResult
from deckrun.sequencer.selection import Patterns
from deckrun.solver.result import Status, Values
from deckrun.solver.tolerances import TOLERABLE_RELATIVE


@dataclass(frozen=True)
class Segment:
    """Represents a stretch of a PARA.

    `polynomial` is c0, c1, … of the objective in p, for an optimal one of an exact trace.
    """

    low: float
    high: float
    status: str
    polynomial: tuple[float, ...] | None
    entering: tuple[Element, ...]
    leaving: tuple[Element, ...]


@dataclass(frozen=True)
class Mend:
    """Says that a row's limit has to go from `old` to `new`."""

    row: Element
    old: float
    new: float


class Step(Solution):
    """Holds an INIT or POST as its own solution. A PARA has `method`, `segments`, `points`, `band` and `at`."""

    def __init__(self, step: StepResult, family: Family | None, labels: Labels) -> None:
        super().__init__(step.status, step.objective, None, labels, step.ranges, step.reports)
        self.kind: str = str(step.kind)
        self.identification: str = step.identification
        self.warm: bool = step.warm
        self.iterations: int = step.iterations
        self.gap: float | None = step.gap
        self.method: str | None = step.method and str(step.method)
        self.case: dict[str, Member | float] = step.case_by_name
        self._step = step
        self._family = family

    def __repr__(self) -> str:
        return f"<Step {self.kind} {{{self.identification}}} {self.status} {self.objective}>"

    def _repr_html_(self) -> str:
        title = f"{self.kind} {{{self.identification}}}: {self.status}" + (
            f" ({why})" if (why := self._step.why) else ""
        )
        if self._step.trace:
            return frame_table(title, self.to_frame())
        if culprits := (*self.conflict, *self.conflict_bounds):
            return table(title, ["in conflict"], ([element(e.name, e.subscripts)] for e in culprits), len(culprits))
        return self._table(title)

    def _found_values(self) -> Values | None:
        solution = self._step.solution
        return solution.values if solution else None

    @property
    def printed(self) -> dict[str | None, str]:
        """Return what the model printed, by the names of the files; None is the printout."""
        return dict(self._step.printed)

    @property
    def confirmed(self) -> bool | None:
        """Return whether a second solver also proved an optimum that has discrete variables."""
        return self._step.confirmed

    @property
    def conflict(self) -> tuple[Element, ...]:
        """Return the rows of an infeasible step that contradict each other."""
        return tuple(element_of(row.label) for row in self._step.conflict.rows) if self._step.conflict else ()

    @property
    def conflict_bounds(self) -> tuple[Element, ...]:
        """Return the variables whose declared bounds or fixed values take part in the conflict."""
        conflict = self._step.conflict
        labels = (*conflict.crossed, *(each.label for each in conflict.bounds)) if conflict else ()
        return tuple(map(element_of, dict.fromkeys(labels)))

    @property
    def mend(self) -> tuple[Mend, ...] | None:
        """Return the least change of right-hand sides that makes an infeasible step feasible, if one was found."""
        mends = self._step.conflict.mends if self._step.conflict else None
        return None if mends is None else tuple(Mend(element_of(each.label), each.old, each.new) for each in mends)

    @property
    def ray(self) -> dict[Element, float]:
        """Return the variables that run away in an unbounded step, with their rates."""
        return {element_of(each.label): each.rate for each in self._step.runaways or ()}

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        return tuple(
            Segment(
                each.start.p,
                each.end.p,
                str(each.status),
                each.polynomial,
                tuple(map(element_of, each.entering)),
                tuple(map(element_of, each.leaving)),
            )
            for each in (self._step.trace.segments if self._step.trace else ())
        )

    @property
    def points(self) -> tuple[float, ...]:
        """Return the p at which the trace holds a solution or a status, rising."""
        return tuple(point.p for point in self._step.trace.points) if self._step.trace else ()

    @property
    def band(self) -> float | None:
        """Return how far at most a bounded or stopped trace's optimum lies from the lines between its points."""
        trace = self._step.trace
        return trace.band.width if trace and trace.band else None

    def to_frame(self) -> Any:
        """Return a PARA's points as a frame by p: a lone datum that moves, status, objective and scalar reports."""
        if self._step.trace is None:
            raise ValueError(f"{self!r} has no trace; its variables, constraints and reports have frames of their own")
        points = self._step.trace.points
        objectives = np.array([point.objective for point in points], np.float64)
        columns: dict[str, Any] = {"status": [str(point.status) for point in points], "objective": objectives}
        if datum := self._step.moving_datum:
            name, start, rate = datum
            columns = {
                f"{name}_datum" if name in (*columns, "p") else name: start + rate * np.array(self.points)
            } | columns
        for number, point in enumerate(points):
            for block, span in point.reports.layout.spans() if point.reports else ():
                if point.reports and block.size and not block.indices:
                    name = block.label + ("_report" if block.label in ("status", "objective") else "")
                    columns.setdefault(name, np.full(len(points), np.nan))[number] = point.reports.value[span.start]
        return frame_of(("p",), np.array(self.points)[:, None], columns, None, {})

    def at(self, p: float) -> Solution:
        """Return the solution of a PARA at any p of its range. It is solved now if the trace does not hold it."""
        trace, family = self._step.trace, self._family
        if trace is None or family is None:
            raise ValueError(f"{self!r} has no trace; only a PARA that was run has a solution for each p")
        if not trace.low <= p <= trace.high:
            raise ValueError(f"p = {figure(p)} is outside the range from {figure(trace.low)} to {figure(trace.high)}")
        listed = (point for point in trace.points if point.p == p)
        point = trace.exact_point(p) if trace.method == Method.EXACT else next(listed, None)
        if point and (point.status != Status.LIMIT or point.entry):
            values = trace.values(point)
            if values and family.start.terms and isinstance(problem := family.at(p), Problem):
                values = _with_real_activities(values, problem)
            return self._solution_at(p, family, point.status, point.objective, values)
        if not family.is_whole_at(np.array([p]))[0]:
            raise ValueError(f"at p = {figure(p)} an integer or a size that moves is not whole; see `points`")
        problem = family.at(p)
        if isinstance(problem, Fault):
            return Solution(Status.ERROR, None, None, {})
        from deckrun.solver.session import Session

        outcome = Session(family.settings).solve(problem)
        if outcome.solution is None:
            return self._solution_at(p, family, outcome.status, None, None)
        solution = with_held_columns(outcome.solution, problem).declared
        return self._solution_at(p, family, outcome.status, solution.objective, solution.values)

    def _solution_at(
        self, p: float, family: Family, status: str, objective: float | None, values: Values | None
    ) -> Solution:
        reports: Reports | None = None
        if values and objective is not None and family.model.reports:
            reports, _ = solved_of(family.model, family.data_at(p), objective, values).reports()
        return Solution(status, objective, values, self._labels, None, reports)


def _with_real_activities(values: Values, problem: Problem) -> Values:
    """Return the values with each row's activity worked out anew, since a term may bend between two stored points."""
    x = with_term_values(problem, np.pad(values.value, (0, problem.matrix.width - len(values.value))))
    activity, magnitude = (each[: values.rows.size] for each in problem.matrix.times(x))
    is_stored_well = abs(activity - values.activity) <= TOLERABLE_RELATIVE * magnitude
    return replace(values, activity=np.where(is_stored_well, values.activity, activity))


class Run:
    """Represents one OPEN … CLOSE."""

    def __init__(self, identification: str, steps: tuple[Step, ...]) -> None:
        self.identification = identification
        self.steps = steps

    def __repr__(self) -> str:
        return f"<Run {{{self.identification}}} with {len(self.steps)} steps>"

    def _repr_html_(self) -> str:
        rows = ((step.kind, step.identification, step.status, step.objective) for step in self.steps)
        return table(f"OPEN {{{self.identification}}}", ("kind", "step", "status", "objective"), rows, len(self.steps))

    def step(self, identification: str, occurrence: int | None = None) -> Step:
        return self.steps[
            Directory("step", [each.identification for each in self.steps]).only(identification, occurrence)
        ]


class Job:
    """Holds what running a deck gave. Where an identification is repeated, `occurrence` picks one, counting from 0."""

    def __init__(self, result: JobResult, families: Mapping[tuple[int, int], Family], labels: Labels) -> None:
        self.name: str = result.name
        self.return_code: int = result.return_code
        self.diagnostics: tuple[Diagnostic, ...] = result.diagnostics
        self.runs: tuple[Run, ...] = tuple(
            Run(run.identification, tuple(Step(step, families.get((r, s)), labels) for s, step in enumerate(run.steps)))
            for r, run in enumerate(result.runs)
        )
        self._result = result

    def __repr__(self) -> str:
        return f"<Job {self.name} with return code {self.return_code}>"

    def _repr_html_(self) -> str:
        caption = f"Job {self.name}, return code {self.return_code}: {self._result.verdict}"
        rows = ((each.severity, each.card, each.message) for each in self.diagnostics)
        findings = table(caption, ("", "card", "message"), rows, len(self.diagnostics))
        return findings + "".join(run._repr_html_() for run in self.runs)

    def run(self, identification: str, occurrence: int | None = None) -> Run:
        return self.runs[Directory("run", [each.identification for each in self.runs]).only(identification, occurrence)]

    def step(self, identification: str, occurrence: int | None = None) -> Step:
        """Return a step of any run."""
        return Run("", tuple(step for run in self.runs for step in run.steps)).step(identification, occurrence)

    def to_json(self) -> str:
        """Return what `--json` writes."""
        return b"".join(json_chunks(self._result, Patterns())).decode()

    def printout(self, date: datetime | None = None) -> str:
        """Return the pages that `deckrun run` writes to a file."""
        from deckrun.printout.devices import printed
        from deckrun.printout.report import Report

        return b"".join(printed(Report(self._result, date or printout_date(None)))).decode()
