"""Explains why a trace ceases to be feasible."""

from collections.abc import Callable
from dataclasses import replace

from deckrun.analysis import tolerances as tol
from deckrun.analysis.conflict import find_conflict
from deckrun.analysis.parametric.trace import Edge, Trace
from deckrun.basics.clock import Deadline
from deckrun.basics.diagnostics import Fault
from deckrun.generator.family.family import Family
from deckrun.solver.result import Status
from deckrun.solver.session import Session

_MOST_EDGES = 4


def with_edges(trace: Trace, family: Family, card_at: Callable[[int], int]) -> Trace:
    """Return the trace with a conflict for each end of feasibility. Together they keep to analysis_time_limit."""
    deadline, edges = Deadline(family.settings.analysis_time_limit), []
    for p, inward in _infeasible_ends(trace)[:_MOST_EDGES]:
        for inside in dict.fromkeys(p + share * inward for share in tol.STEPS_INSIDE):
            if deadline.has_passed or isinstance(problem := family.at(inside), Fault):
                break
            outcome = Session(family.settings).solve(problem.without_objective(), deadline)
            if outcome.status == Status.INFEASIBLE:
                settings = replace(family.settings, analysis_time_limit=deadline.seconds_left)
                edges.append(Edge(p, inside, find_conflict(problem, outcome.farkas, settings, card_at, None)))
                break
    return replace(trace, edges=tuple(edges))


def _infeasible_ends(trace: Trace) -> list[tuple[float, float]]:
    """Return each p where feasibility ends, and the way from there to the far end of what is infeasible."""
    parts = [(each.start.p, each.end.p, each.status) for each in trace.segments]
    parts = parts or [(point.p, point.p, point.status) for point in trace.points]
    is_feasible = [False, *(status in (Status.OPTIMAL, Status.UNBOUNDED) for _, _, status in parts), False]
    ends = []
    for (low, high, status), follows_feasible, precedes_feasible in zip(parts, is_feasible, is_feasible[2:]):
        if status == Status.INFEASIBLE and follows_feasible:
            ends.append((low, high - low))
        if status == Status.INFEASIBLE and precedes_feasible:
            ends.append((high, low - high))
    never_feasible = [(low, high - low) for low, high, status in parts[:1] if status == Status.INFEASIBLE]
    return list(dict.fromkeys(ends)) or never_feasible
