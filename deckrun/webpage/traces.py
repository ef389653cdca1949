"""Prepares a PARA for the page: the objective, and the reports and chosen variables against p."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from deckrun.analysis.findings import Label
from deckrun.analysis.parametric.method import Method
from deckrun.analysis.parametric.trace import Point, Segment, Trace
from deckrun.basics.arrays import Ints
from deckrun.basics.wording import element, folded, harmless, listed, shortened
from deckrun.printout.changes import block_of_change
from deckrun.printout.figures import polynomial_text
from deckrun.problem.labels import Block
from deckrun.sequencer.result import StepResult
from deckrun.sequencer.selection import Patterns, Picked
from deckrun.solver.result import Status
from deckrun.webpage.cubes import numbers
from deckrun.webpage.quantities import Quantity, blocks_of, is_named

_MOST_STATES, _MOST_NUMBERS = 1200, 200_000_000
_SAMPLES = 240  # along the whole range, so that there is something to point at everywhere
_LABELS, _MOST_CORNERS = 4, 2000


class Stretch(NamedTuple):
    """Holds a segment, with its texts."""

    number: int
    segment: Segment
    formula: str
    enters: str
    leaves: str


def stretches_of(trace: Trace, most: int) -> list[Stretch]:
    return [
        Stretch(
            n,
            each,
            polynomial_text(each.polynomial) if each.polynomial else "",
            *map(_labels, (each.entering, each.leaving)),
        )
        for n, each in enumerate(trace.segments[:most], 1)
    ]


def curve_of(trace: Trace, stretches: Sequence[Stretch]) -> dict[str, Any]:
    """Return the numbers of the objective's chart. Past the stretches that have room, only the points are drawn."""
    points = _thinned(trace.points, 2000)
    return {
        "range": [trace.low, trace.high],
        "isComplete": trace.covered == (trace.low, trace.high),
        "band": _band(trace),
        "segments": [_drawn(trace, each) for each in stretches],
        "points": {"p": [each.p for each in points], "status": [each.status for each in points]}
        | {"objective": _objectives(points)},
    }


def _band(trace: Trace) -> dict[str, Any] | None:
    """Return the two bounds of the optimum, and the straight lines between the solved points that they enclose."""
    if trace.band is None or not len(places := trace.band.places):
        return None
    solved = [point for point in trace.points if point.objective is not None and places[0] <= point.p <= places[-1]]
    if len(places) > _MOST_CORNERS:  # so many lie closer together than a chart can show
        places = np.linspace(places[0], places[-1], _MOST_CORNERS)
    lower, upper = (np.interp(places, trace.band.places, each) for each in (trace.band.lower, trace.band.upper))
    solved = _thinned(solved, _MOST_CORNERS)
    chords = {"p": [each.p for each in solved], "objective": _objectives(solved)}
    return {"p": numbers(places), "lower": numbers(lower), "upper": numbers(upper), "chords": chords}


def against_p(trace: Trace, picked: Picked, only: Patterns) -> list[Quantity]:
    """Return the reports and the chosen variables, at both ends of each segment where the trace has them there."""
    found: dict[tuple[str, str], Quantity] = {}

    def add(kind: str, point: Point, layout: Any, values: Any) -> None:
        for block, span in blocks_of(layout, picked):
            if block.size and (kind == "report" or is_named(block, picked, only)):
                quantity = Quantity(kind, block.label, block.shown or f"single {kind}s", block.card, is_drawn=True)
                found.setdefault((kind, block.label), quantity).parts.append(
                    (point.p, block, values[span].copy(), None)
                )

    size = max((point.entry.columns.size for point in trace.points if point.entry), default=1)
    most = max(8, min(_MOST_STATES, _MOST_NUMBERS // max(1, size)))
    sides = _ends_of_segments(trace)
    for point in sides if sides and all(each.kept_reports for each in sides) else _thinned(trace.points, most):
        if reports := point.reports:
            add("report", point, reports.layout, reports.value)
    ends = list(_ends(trace)) if trace.is_told_by_segments else []
    for point in (ends if 0 < len(ends) <= most else _thinned(trace.points, most)) if only else ():
        if values := trace.values(point):
            add("variable", point, values.columns, values.value)
    return list(found.values())


def is_joined(trace: Trace, quantity: Quantity) -> bool:
    """Return whether its columns are the two ends of each segment, with a straight line in between.

    That holds for the variables of an exact trace, and for whatever is constant along each segment.
    """
    places = [part[0] for part in quantity.parts]
    if quantity.kind == "report":
        block = quantity.parts[0][1]
        names = [quantity.label] if quantity.label else [folded(str(block.members(n)[0])) for n in range(block.size)]
        if not set(names) <= set(trace.steady_reports):
            return False
    elif trace.method == Method.EXACT:
        return places == [point.p for point in _ends(trace)]
    values = [part[2] for part in quantity.parts]
    return places == [point.p for point in _ends_of_segments(trace)] and all(
        start.shape == end.shape and np.allclose(start, end, rtol=1e-9, atol=1e-9)
        for start, end in zip(values[::2], values[1::2])
    )


def axis_of(step: StepResult) -> dict[str, Any]:
    """Return the name of a trace's axis, whose value is origin + rate × p. If one datum moves alike, it is that."""
    changes = [each for each in step.changes if each.new.any()]
    if len(changes) == 1:
        (change,), moving = changes, np.flatnonzero(changes[0].new)
        origins, rates = np.unique(change.old[moving]), np.unique(change.new[moving])
        if len(origins) == len(rates) == 1 and np.isfinite(origins[0]):
            name = harmless(shortened(_cells_in_words(block_of_change(change), moving), 120))
            return {"name": name, "origin": float(origins[0]), "rate": float(rates[0])}
    return {"name": "p", "origin": 0, "rate": 1}


def _cells_in_words(block: Block, lines: Ints) -> str:
    """Return the names of a few cells, or for more of them their number and the subscripts that they share."""
    if len(lines) <= 2:
        return listed([element(block.shown, block.members(line)) for line in lines.tolist()])
    places = block.subscripts[lines].T
    shared = [block.member(int(codes[0])) if (codes == codes[0]).all() else "*" for codes in places]
    return f"{len(lines):,} cells of {element(block.shown, shared)}"


def _ends_of_segments(trace: Trace) -> list[Point]:
    return [end for each in trace.segments if each.status == Status.OPTIMAL for end in (each.start, each.end)]


def _ends(trace: Trace) -> Iterator[Point]:
    """Yield both ends of each straight line of the solution. A segment has one for each of its bases."""
    for segment in (each for each in trace.segments if each.status == Status.OPTIMAL):
        inner = [each for each in trace.pieces if segment.start.p < each.p < segment.end.p]
        starts = [segment.start, *inner]
        for start, following in zip(starts, inner):
            yield from (start, Point(following.p, Status.OPTIMAL, None, start.entry))
        yield from (starts[-1], segment.end)


def _drawn(trace: Trace, stretch: Stretch) -> dict[str, Any]:
    segment, (start, end) = stretch.segment, (stretch.segment.start, stretch.segment.end)
    places = np.linspace(
        start.p, end.p, 3 + int(_SAMPLES * (end.p - start.p) / ((trace.high - trace.low) or 1))
    ).tolist()
    if segment.polynomial:
        points = [Point(p, Status.OPTIMAL, segment.objective_at(p)) for p in places]
    elif segment.status == Status.OPTIMAL:
        points = [start, *(each for each in trace.points if start.p < each.p < end.p), end]
    else:
        points = [Point(p, segment.status) for p in places]
    texts = {"number": stretch.number, "formula": stretch.formula, "enters": stretch.enters, "leaves": stretch.leaves}
    return texts | {
        "status": segment.status,
        "p": numbers(np.array([e.p for e in points])),
        "objective": _objectives(points),
    }


def _objectives(points: Sequence[Point]) -> list[float | None]:
    return numbers(np.array([np.nan if each.objective is None else each.objective for each in points]))


def _thinned(points: Sequence[Point], most: int) -> list[Point]:
    return [points[place] for place in np.linspace(0, len(points) - 1, min(len(points), most)).round().astype(int)]


def _labels(labels: Sequence[Label]) -> str:
    names = [element(f"{{{e.spelling or e.name}}}", e.subscripts) if e.is_row else e.shown for e in labels[:_LABELS]]
    more = [f"and {len(labels) - _LABELS:,} more"] if len(labels) > _LABELS else []
    return harmless(", ".join([*(shortened(name, 120) for name in names), *more]))
