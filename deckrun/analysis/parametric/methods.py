"""Traces a PARA by the method that fits what moves."""

from math import isclose

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric import envelope, pointwise
from deckrun.analysis.parametric.exact import ExactTrace
from deckrun.analysis.parametric.presolved import NotConvex
from deckrun.analysis.parametric.prices import trace_price
from deckrun.analysis.parametric.segments import Segments
from deckrun.analysis.parametric.tracer import Stopped, Traced, Tracer
from deckrun.generator.family.family import Family
from deckrun.solver.result import Status
from deckrun.solver.session import Session


def trace(family: Family, session: Session) -> Traced:
    """Return the trace of a family, and leave the session to start its next solve from where it was."""
    tracer = Tracer(family, session)
    try:
        with session.excursion():
            _run(family, tracer)
    except Stopped as stop:
        return tracer.finished(stop.status, stop.remark)
    except NotConvex:
        family.method = "sampled"
        return trace(family, session)
    return tracer.finished(Status.TRACED, "")


def _run(family: Family, tracer: Tracer) -> None:
    if family.method == "points":
        pointwise.trace_points(family.whole_points, tracer)
    elif family.method == "sampled":
        pointwise.trace_sample(tracer)
    elif family.method == "located":
        from deckrun.analysis.parametric.located import trace_located

        trace_located(tracer, family.low, family.high)
    else:
        if family.price:
            trace_price(*family.price, tracer)
        elif family.line and family.needs_search:
            envelope.Envelope(family.line, tracer).trace()
        elif family.line:
            ExactTrace(family.line, tracer, Segments(family.line, tracer)).trace()
        _add_exceptions(family, tracer)


def _add_exceptions(family: Family, tracer: Tracer) -> None:
    """Add a point of its own for each single p at which the problem is another one, if its optimum differs."""
    so_far = tracer.finished(Status.TRACED, "").trace
    for p in family.exceptions:
        point, values = tracer.solved_point(p)
        usual = so_far.exact_point(p)
        has_usual_status = usual is not None and usual.status == point.status
        if not (
            usual and has_usual_status and isclose(usual.objective or 0, point.objective or 0, rel_tol=tol.SAME_OPTIMUM)
        ):
            tracer.points[p] = tracer.stored(point, values)
