"""Explains why a trace ceases to be feasible."""

from collections.abc import Callable
from dataclasses import replace

from deckrun.analysis.conflict import find_conflict
from deckrun.analysis.parametric.trace import Edge, Trace
from deckrun.basics.clock import Deadline
from deckrun.basics.diagnostics import Fault
from deckrun.generator.family.family import Family
from deckrun.solver.session import Session

_MOST_EDGES = 4
_STEPS_INSIDE = (1e-4, 1e-2, 0.5)  # of an infeasible segment: near enough to its end to show what ends there


def with_edges(trace: Trace, family: Family, card_at: Callable[[int], int]) -> Trace:
    """All conflicts together keep to the limit analysis_time_limit."""
    deadline, edges = Deadline(family.settings.analysis_time_limit), []
    for p, inward in _infeasible_ends(trace)[:_MOST_EDGES]:
        for inside in dict.fromkeys(p + share * inward for share in _STEPS_INSIDE):
            if deadline.has_passed or isinstance(problem := family.at(inside), Fault):
                break
            outcome = Session(family.settings).solve(problem.without_objective(), deadline)
            if outcome.status == "infeasible":
                settings = replace(family.settings, analysis_time_limit=deadline.seconds_left)
                edges.append(Edge(p, inside, find_conflict(problem, outcome.farkas, settings, card_at, None)))
                break
    return replace(trace, edges=tuple(edges))


def _infeasible_ends(trace: Trace) -> list[tuple[float, float]]:
    """Each p where feasibility ends, and the way from there to the far end of what is infeasible."""
    parts = [(each.start.p, each.end.p, each.status) for each in trace.segments]
    parts = parts or [(point.p, point.p, point.status) for point in trace.points]
    ends = []
    for number, (low, high, status) in enumerate(parts):
        if status == "infeasible":
            before, after = (parts[n][2] if 0 <= n < len(parts) else "" for n in (number - 1, number + 1))
            ends += [(low, high - low)] * (before in ("optimal", "unbounded"))
            ends += [(high, low - high)] * (after in ("optimal", "unbounded"))
    return list(dict.fromkeys(ends)) or [(low, high - low) for low, high, status in parts[:1] if status == "infeasible"]
