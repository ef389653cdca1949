"""Picks what the night report tells of a job. That is kept beside its result, which then need not be unpacked."""

from collections.abc import Iterator
from typing import Any

from deckrun.analysis.parametric.method import Method
from deckrun.analysis.parametric.trace import Trace, polynomial_at
from deckrun.basics.wording import counted
from deckrun.sequencer.result import JobResult, StepResult


def highlights(result: JobResult) -> dict[str, Any]:
    """Return a job's verdict, the number of its warnings, and the outcome of each of its steps."""
    steps = [(run.identification, step) for run in result.runs for step in run.steps]
    return {
        "verdict": result.verdict,
        "warnings": sum(each.severity == "warning" for each in result.diagnostics),
        "objectives": [[run, step.identification, step.status, *_figures(step)] for run, step in steps],
    }


def _figures(step: StepResult) -> list[object]:
    if (trace := step.trace) is None:
        return [step.objective]
    ends = (objective for segment in trace.segments for objective in segment.objectives)
    found = [each for each in (*ends, *(point.objective for point in trace.points), *_turns(trace)) if each is not None]
    parts = (
        counted(len(trace.segments), "segment")
        if trace.segments and not trace.band
        else counted(len(trace.points), "point")
    )
    parts += " from a sample" if trace.method in (Method.SAMPLED, Method.LOCATED) else ""
    return [min(found, default=None), max(found, default=None), parts]


def _turns(trace: Trace) -> Iterator[float]:
    """Yield the objective at each point within a segment where it turns, as it may if costs and limits both move."""
    for segment in trace.segments:
        if (terms := segment.polynomial) and len(terms) == 3 and terms[2]:
            p = -terms[1] / (2 * terms[2])
            if segment.start.p < p < segment.end.p:
                yield polynomial_at(terms, p)
