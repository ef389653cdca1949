"""Prints one step of a printout: its facts, and then the sections that it has."""

from collections.abc import Iterator

from deckrun.analysis.parametric.method import Method
from deckrun.analysis.parametric.trace import Trace
from deckrun.basics.step_kind import StepKind
from deckrun.basics.wording import counted, figure, percentage, rounded_up
from deckrun.printout.changes import change_parts, model_change_parts
from deckrun.printout.explanation import conflict_parts, ray_parts
from deckrun.printout.page_budget import fit
from deckrun.printout.parametric import METHODS, WITH_A_GAP, trace_parts
from deckrun.printout.parts import STATUS_TONES, Key, Line, Paragraph, Part, Rows, Table, fact
from deckrun.printout.plan import (
    non_zero_parts,
    non_zero_section,
    printed_parts,
    report_parts,
    report_section,
)
from deckrun.printout.solution import SolutionSections
from deckrun.sequencer.result import RunResult, StartUse, StepResult, Style
from deckrun.sequencer.selection import Picked
from deckrun.solver.result import Solution, Status

_NOT_RUN = {
    Status.SKIPPED: "an error before this step keeps it from running",
    Status.ERROR: "see the errors on its cards",
}


def step_parts(picked: Picked, style: Style, is_mps: bool, run: RunResult, room: float) -> Iterator[Part]:
    """Yield the printout of one step, in about `room` lines."""
    step = picked.step
    yield Key(step.identification, step.kind, 1)
    yield Paragraph(step.identification, f"STEP {picked.number}  {step.kind}  ", "title")
    yield Line("")
    tone = STATUS_TONES.get(step.status, "warning")
    yield fact("STATUS", status_in_words(step), tone)
    for name, text in facts_of(step, style, run.objective):
        if style.detail != "brief" or name not in ("SIZE", "START", "RESIDUALS", "READ", "CONFIRMED"):
            yield fact(name, text)
    solution = step.solution
    printed = list(printed_parts(picked, room / 2, style))
    yield from (part for part in printed if isinstance(part, Paragraph))
    if picked.things is None:
        yield from model_change_parts(step.model_changes, style)
    if step.kind == StepKind.POST and picked.things is None:
        yield from change_parts(step, picked.earlier, run.discrete_variables, style)
    for table in (part for part in printed if isinstance(part, Table)):
        yield table
        room -= sum(len(part) if isinstance(part, Rows) else 2 for part in table.body)
    if solution:
        yield from _solution_parts(solution, picked, style, is_mps, room - len(step.tables))
    if step.conflict:
        yield from conflict_parts(step.conflict, style)
    if step.runaways is not None:
        yield from ray_parts(step.runaways, style)
    if step.trace:
        yield from trace_parts(step.trace, picked, style)


def _solution_parts(solution: Solution, picked: Picked, style: Style, is_mps: bool, room: float) -> Iterator[Part]:
    step = picked.step
    reports = [report_section(step.reports, picked, style)] if step.reports else []
    if style.detail == "brief" and picked.things is None and not step.ranges:
        fit([*reports, columns := non_zero_section(solution)], room, style)
        rest = non_zero_parts(columns, style)
    else:
        whole = SolutionSections(solution, picked, style, is_mps)
        rest = whole.parts(step.ranges, has_grids=fit([*reports, whole.rows, whole.columns], room, style))
    for section in reports:
        yield from report_parts(section, style)
    yield from rest


def size_in_words(step: StepResult) -> str:
    """Return the numbers of a step's rows, columns and non-zeros as a phrase."""
    assert step.size
    rows, columns = counted(step.size.rows, "row"), counted(step.size.columns, "column")
    discrete = f" ({step.size.discrete:,} discrete)" if step.size.discrete else ""
    return f"{rows}, {columns}{discrete}, {counted(step.size.nonzeros, 'non-zero')}"


def _cut_short(trace: Trace) -> str:
    """Return how far a stopped trace has come, and what its other points are worth."""
    if not trace.points:
        return f"{trace.method}, but it was stopped before it solved at any p"
    if trace.covered is None or trace.method == Method.SAMPLED:
        words = f"{trace.method}, but it was stopped"
    else:
        (low, high), width = trace.covered, trace.high - trace.low
        share = f", {100 * (high - low) / width:.3g}% of the range" if width else ""
        words = (
            f"{trace.method}, but it was stopped, and is complete only from p = {figure(low)} to {figure(high)}{share}"
        )
    return words if trace.band else f"{words}; the solved points are only a sample of the curve"


def band_in_words(trace: Trace) -> str:
    """Return how close the straight lines between the solved points are proved to be, or nothing without a band."""
    if trace.band is None or not any(point.objective is not None for point in trace.points):
        return ""
    if not trace.band.width:
        return "the optimum lies on the straight lines between the solved points"
    share = f", {percentage(trace.band.width / trace.rise)} of its rise," if trace.rise else ""
    width = rounded_up(trace.band.width, 3)
    return f"the optimum lies within {width}{share} of the straight lines between the solved points"


def status_in_words(step: StepResult) -> str:
    """Return the text of a step's STATUS line."""
    if step.status == Status.LIMIT:
        found = "the trace so far is kept" if step.trace else "best solution so far" if step.kept else "no solution yet"
        return f"LIMIT: stopped at {step.why}; {found}"
    if step.has_solver_failure:
        return f"ERROR: the solver failed ({step.why})"
    if step.status in _NOT_RUN:
        return f"{step.status.upper()}: {step.why or _NOT_RUN[step.status]}"
    return step.status.upper() + (" to within the setting mip_gap" if step.gap else "")


def _start_in_words(step: StepResult) -> str:
    if step.start_use == StartUse.USED:
        return f"of use: it gave a first solution with the objective {figure(step.start_objective or 0.0)}"
    if step.start_use == StartUse.NO_SOLUTION:
        return "of no use: no solution with its values was found"
    return "of no use: this step had no search that could begin with it"


def facts_of(step: StepResult, style: Style, objective: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each fact that follows a step's status."""
    yield from _facts_of_the_solve(step, style, objective)
    yield from (("READ", f"{file}: {account}") for file, account in step.tables)


def _facts_of_the_solve(step: StepResult, style: Style, objective: str) -> Iterator[tuple[str, str]]:
    if step.size is None:
        return
    objective = objective if step.objective_name is None else step.objective_name
    sense = f"{'maximize' if step.maximize else 'minimize'} {objective}".strip()
    if step.objective is not None:
        yield "OBJECTIVE", f"{figure(step.objective)} ({sense})"
    if step.bound is not None and step.bound != step.objective:
        yield "BOUND", figure(step.bound) + (f", a gap of {100 * step.gap:.4g}%" if step.gap else "")
    if step.trace:
        yield "RANGE", f"p from {figure(step.trace.low)} to {figure(step.trace.high)} ({sense})"
        method = WITH_A_GAP if step.trace.has_gap else METHODS[step.trace.method]
        yield "METHOD", method if step.status == Status.TRACED else _cut_short(step.trace)
        if band := band_in_words(step.trace):
            yield "BAND", band
    if step.confirmed is not None:
        yield "CONFIRMED", "yes: a second solver proved it too" if step.confirmed else "no: only one solver proved it"
    if step.kept and step.kept.basis is None and step.kept.values.dual is not None:
        yield "DUALS", "those of the LP in which the discrete variables are fixed at their values"
    yield "SIZE", size_in_words(step)
    work = [counted(step.solves, "solve")] if step.trace else []
    work.append(counted(step.iterations, "iteration"))
    work += [] if step.nodes is None else [counted(step.nodes, "node")]
    by = "" if step.trace else f" ({step.solver or 'no solver was needed'})"
    yield "START", f"{'warm' if step.warm else 'cold'}, {', '.join(work)}{by}"
    if step.start_use:
        yield "GIVEN START", _start_in_words(step)
    if step.kept:
        residuals = vars(step.kept.residuals)
        # Below 1e-12 a residual is rounding, and differs from one processor to another.
        texts = (f"{name} {'< 1e-12' if v < 1e-12 else f'{v:.1e}'}" for name, v in residuals.items() if v is not None)
        yield "RESIDUALS", ", ".join(texts)
    if style.timings:
        yield "TIME", f"{step.seconds:.3f} seconds"
