"""The public API, a thin layer over the job result. Import it from `deckrun`."""

from deckrun.api.entry import check, run, run_text
from deckrun.api.job import Job, Run, Segment, Step
from deckrun.api.solution import Constraint, Element, Solution, Variable
from deckrun.diagnostics import Diagnostic, UsageError

__all__ = [
    "Constraint",
    "Diagnostic",
    "Element",
    "Job",
    "Run",
    "Segment",
    "Solution",
    "Step",
    "UsageError",
    "Variable",
    "check",
    "run",
    "run_text",
]
