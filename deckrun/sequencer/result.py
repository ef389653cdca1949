"""The job result, from which alone every output is rendered.

Archives store these records by their field names, so a new field needs a default.
"""

from dataclasses import dataclass, fields
from enum import StrEnum

import numpy as np

from deckrun.analysis.findings import Conflict, Ranges, Runaway
from deckrun.analysis.parametric.method import Method
from deckrun.analysis.parametric.trace import Trace
from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.diagnostics import Diagnostic
from deckrun.basics.members import Member, Roster
from deckrun.basics.reasons import Reason
from deckrun.basics.return_codes import DECK_ERROR, MEANINGS, NO_OPTIMUM, SOLVED, SYSTEM_FAILURE
from deckrun.basics.settings import Settings
from deckrun.basics.step_kind import StepKind
from deckrun.basics.wording import element
from deckrun.cards.images import Stretch
from deckrun.problem.labels import Reports
from deckrun.sequencer.patches import whole
from deckrun.solver.result import Solution, Status, relative_gap


@dataclass(frozen=True)
class ProblemSize:
    """The size of a problem as a solver gets it. `discrete` counts columns."""

    rows: int
    columns: int
    nonzeros: int
    discrete: int


@dataclass(frozen=True, eq=False)
class Change:
    """Cells of one datum that a step gave new values, or for a PARA their rates. `old` is NaN where there was none.

    It `holds` "numbers", or for a "member" their codes, or for a "set" 1 where the subscripts are in it.
    """

    name: str
    subscripts: Ints
    old: Floats
    new: Floats
    holds: str = "numbers"
    roster: Roster | None = None
    spelling: str = ""


@dataclass(frozen=True)
class ModelChange:
    """A statement by which a step changed the model: its first word, what it was about, and its card."""

    verb: str
    what: str
    card: int


class StartUse(StrEnum):
    """What became of a step's START. The words are those of the JSON result."""

    USED = "used"
    NO_SOLUTION = "no solution"
    NO_SEARCH = "no search"


@dataclass(frozen=True, eq=False)
class StepResult:
    """What one INIT, POST or PARA gave. Without a proven answer it has a `reason`, and may have a `remark`.

    `kept` is the solution, with patches in place of some arrays; read it through `solution`.
    """

    kind: StepKind
    identification: str
    card: int
    status: Status
    size: ProblemSize | None = None
    maximize: bool = False
    kept: Solution | None = None
    solver: str = ""
    warm: bool = False
    iterations: int = 0
    nodes: int | None = None
    bound: float | None = None
    remark: str = ""
    seconds: float = 0.0
    changes: tuple[Change, ...] = ()
    ranges: Ranges | None = None
    conflict: Conflict | None = None
    runaways: tuple[Runaway, ...] | None = None
    method: Method | None = None
    solves: int = 0
    trace: Trace | None = None
    origin: int | None = None  # the step of its run that it started from, counted from 0
    reports: Reports | None = None
    tables: tuple[tuple[str, str], ...] = ()  # each file that its portions read, and how
    confirmed: bool | None = None  # of an optimum with discrete variables: whether both solvers proved it
    printed: tuple[tuple[str | None, str], ...] = ()  # each file and its text; None is the printout
    reason: Reason | None = None
    model_changes: tuple[ModelChange, ...] = ()
    objective_name: str | None = None  # where a step has stated the objective
    objective_at: int = 0  # the offset of that statement, which tells objectives apart
    start_use: StartUse | None = None
    start_objective: float | None = None  # of the first solution that a START gave
    case: tuple[tuple[str, Member | float], ...] = ()  # each index or datum of its loop and its FORs, with its value
    family: str = ""  # its identification without those values
    loop: int | None = None  # among those of its run, counted from 0
    round: int = 0  # of that loop, counted from 1

    @property
    def has_no_optimum(self) -> bool:
        """Whether it is a finished trace that has an optimum at no p."""
        points = self.trace.points if self.trace and self.status == Status.TRACED else ()
        return bool(points) and not any(each.status == Status.OPTIMAL for each in points)

    @property
    def case_by_name(self) -> dict[str, Member | float]:
        """The values of its case, by names that are folded as those of variables are."""
        return {name.replace(" ", "").lower(): value for name, value in self.case}

    def has_objective_of(self, other: "StepResult") -> bool:
        """Return whether two steps optimise the same, so that their objectives may be subtracted."""
        return (self.objective_at, self.maximize) == (other.objective_at, other.maximize)

    @property
    def moving_datum(self) -> tuple[str, float, float] | None:
        """For a PARA whose cells all belong to one datum and move alike: its name, its value at p = 0, and its rate."""
        if self.kind != StepKind.PARA or len(self.changes) != 1:
            return None
        (change,) = self.changes
        if np.ptp(change.old) or np.ptp(change.new):
            return None
        members = map((change.roster or Roster()).member, change.subscripts[0].tolist() if len(change.new) == 1 else ())
        return element(change.spelling or change.name, list(members)), float(change.old[0]), float(change.new[0])

    @property
    def solution(self) -> Solution | None:
        """The solution with whole arrays, which is put together on each call."""
        solution = whole(self.kept)
        return solution and solution.declared

    @property
    def objective(self) -> float | None:
        """The objective of the solution, if there is one."""
        return self.kept.objective if self.kept else None

    @property
    def gap(self) -> float | None:
        """The distance between the objective and its bound, as a share of the larger one."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    @property
    def has_solver_failure(self) -> bool:
        """Whether no solver gave an answer that passed the check."""
        return self.reason is Reason.SOLVER_FAILURE

    @property
    def was_stopped(self) -> bool:
        """Whether the job was told to stop in this step, or before it."""
        return self.reason is not None and self.reason.is_stop

    @property
    def why(self) -> str:
        """The limit that was reached, how the solver failed, or why the step was skipped."""
        if self.remark or self.reason is None:
            return self.remark
        is_untaken = self.was_stopped and self.status == Status.SKIPPED
        return f"the job was stopped by {self.reason.words}" if is_untaken else self.reason.words


@dataclass(frozen=True)
class Style:
    """The printout settings, as the control cards before a run left them."""

    detail: str
    page_width: int
    page_length: int
    block_lines: int
    timings: bool
    pages: int = 60
    keep_case: bool = False
    web_pages: bool = True


def style_of(settings: Settings) -> Style:
    """Return the settings that shape a printout."""
    return Style(**{field.name: getattr(settings, field.name) for field in fields(Style)})


@dataclass(frozen=True)
class LoopResult:
    """A loop with so many `indices`. Unless its condition `is_met` or it `has_run_out`, it was cut short."""

    identification: str
    indices: int
    rounds: int = 0
    is_met: bool = False
    has_run_out: bool = False


@dataclass(frozen=True, eq=False)
class RunResult:
    """What one OPEN … CLOSE gave."""

    identification: str
    card: int
    steps: tuple[StepResult, ...]
    constraints: tuple[str, ...]  # their identifications
    style: Style
    is_faulty: bool = False
    names: tuple[str, ...] = ()  # of its variables and reports
    objective: str = ""  # its identification
    spellings: tuple[str, ...] = ()  # of all its names that have capitals
    index_sets: tuple[tuple[str, ...], ...] = ()  # each variable and report, followed by the set of each index or ""
    set_members: tuple[tuple[str, Ints], ...] = ()  # those sets, with the codes of their members in all steps
    loops: tuple[LoopResult, ...] = ()
    discrete_variables: tuple[str, ...] = ()  # their names
    amounts: tuple[str, ...] = ()  # the variables and reports that add up


@dataclass(frozen=True, eq=False)
class JobResult:
    """What a deck gave. Its `listing` is the deck as written, with a line for each card."""

    name: str
    source_name: str
    listing: str
    runs: tuple[RunResult, ...]
    diagnostics: tuple[Diagnostic, ...]
    style: Style
    is_mps: bool = False
    stretches: tuple[Stretch, ...] = ()
    shortfall: str = ""  # what the job has failed to give, though no step of it may have failed

    @property
    def return_code(self) -> int:
        """The code of the gravest thing that happened."""
        steps = [step for run in self.runs for step in run.steps]
        if any(step.has_solver_failure for step in steps):
            return SYSTEM_FAILURE
        if any(diagnostic.severity == "error" for diagnostic in self.diagnostics):
            return DECK_ERROR
        return NO_OPTIMUM if self._lacks_an_optimum or self.shortfall else SOLVED

    @property
    def _lacks_an_optimum(self) -> bool:
        return any(
            step.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.LIMIT)
            or step.reason is Reason.NO_SOLUTION_TO_READ
            or step.was_stopped
            for run in self.runs
            for step in run.steps
        )

    @property
    def verdict(self) -> str:
        """What its return code means, in words."""
        if self.return_code == SOLVED and not any(run.steps for run in self.runs):
            return "nothing was solved"
        if self.return_code == NO_OPTIMUM:
            return "a step has no proven optimum" if self._lacks_an_optimum else self.shortfall
        return MEANINGS[self.return_code]
