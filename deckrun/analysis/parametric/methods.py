"""Traces a PARA by the method that fits what moves."""

from deckrun.analysis.parametric import envelope, exact, pointwise
from deckrun.analysis.parametric.tracer import Stopped, Traced, Tracer
from deckrun.generator.family.family import Family
from deckrun.solver.session import Session


def trace(family: Family, session: Session) -> Traced:
    """Leaves the session to start its next solve from where it was."""
    tracer = Tracer(family, session)
    try:
        with session.excursion():
            _run(family, tracer)
    except Stopped as stop:
        return tracer.finished(stop.status, stop.remark)
    return tracer.finished("traced", "")


def _run(family: Family, tracer: Tracer) -> None:
    if family.method == "points":
        pointwise.trace_points(family.whole_points, tracer)
    elif family.method == "sampled":
        pointwise.trace_sample(tracer)
    elif family.line is None:
        from deckrun.analysis.parametric.located import Locator

        Locator(tracer).trace()
    elif family.is_discrete:
        envelope.trace_envelope(family.line, tracer)
    else:
        exact.trace_exactly(family.line, tracer)
