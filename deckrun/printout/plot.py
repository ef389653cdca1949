"""Plots the objective against p in printed characters."""

from bisect import bisect_right

import numpy as np

from deckrun.analysis.parametric.trace import Trace
from deckrun.solver.result import Status

_HEIGHT = 15
_MARGIN = 16
_AXIS_MARKS = {Status.INFEASIBLE: "I", Status.UNBOUNDED: "U", Status.ERROR: "E"}


def plot(trace: Trace, page_width: int) -> list[str]:
    """Return the lines of the plot, or none if there is nothing to draw."""
    solved = [(point.p, point.objective) for point in trace.points if point.objective is not None]
    if trace.low == trace.high or not solved:
        return []
    width = min(page_width - _MARGIN - 2, 100) + 1
    places = np.linspace(trace.low, trace.high, width).tolist()
    axis, marks = ["-"] * width, list[tuple[int, float, str]]()

    def column_of(p: float) -> int:
        return round((p - trace.low) / (trace.high - trace.low) * (width - 1))

    starts, (known_p, known_z) = [segment.start.p for segment in trace.segments], np.array(solved).T
    for column, p in enumerate(places):
        segment = trace.segments[bisect_right(starts, p) - 1] if starts and starts[0] <= p else None
        if segment and p <= segment.end.p and segment.status != Status.OPTIMAL:
            axis[column] = _AXIS_MARKS[segment.status]
        elif segment and segment.polynomial and p <= segment.end.p:
            marks.append((column, segment.objective_at(p), "*"))
        elif (trace.band and trace.band.at(p)) or (segment and None not in segment.objectives and p <= segment.end.p):
            marks.append((column, float(np.interp(p, known_p, known_z)), "."))
    marks += [(column_of(p), objective, "*") for p, objective in solved]
    breakpoints = set(starts[1:])
    marks += [(column_of(p), objective, "O") for p, objective in solved if p in breakpoints]
    for point in trace.points:
        if point.status in _AXIS_MARKS:
            axis[column_of(point.p)] = _AXIS_MARKS[point.status]
    for p in breakpoints:
        axis[column_of(p)] = "+"

    least, most = min(mark[1] for mark in marks), max(mark[1] for mark in marks)
    height = _HEIGHT if most - least > 1e-9 * abs(most) else 1
    canvas = [[" "] * width for _ in range(height)]
    for column, objective, mark in marks:
        # The nudge keeps a value halfway between two lines from depending on its last bit.
        canvas[int((most - objective) / (most - least) * (height - 1) + 0.500001) if height > 1 else 0][column] = mark
    scale = {0: most, height // 2: (most + least) / 2, height - 1: least}
    lines = [
        (f"{scale[line] + 0.0:.8g} +" if line in scale else "|").rjust(_MARGIN + 1) + "".join(row).rstrip()
        for line, row in enumerate(canvas)
    ]
    low, high = f"{trace.low + 0.0:.8g}", f"{trace.high + 0.0:.8g}"
    legend = ["* solved"]
    if any(mark[2] == "." for mark in marks):
        legend.append(". between solved points")
    if breakpoints:
        legend.append("O + breakpoint")
    without = [f"{mark} {status}" for status, mark in _AXIS_MARKS.items() if mark in axis]
    return [
        *lines,
        "+".rjust(_MARGIN + 1) + "".join(axis),
        " " * (_MARGIN + 1) + low + "p".center(width - len(low) - len(high)) + high,
        *(" " * (_MARGIN + 1) + "   ".join(keys) for keys in (legend, without) if keys),
    ]
