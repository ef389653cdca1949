"""Prints the sections of a PARA step."""

from collections.abc import Iterator, Sequence

import numpy as np

from deckrun.analysis.findings import Label
from deckrun.analysis.parametric.method import Method
from deckrun.analysis.parametric.trace import Point, Segment, Trace
from deckrun.basics.arrays import Flags, Floats
from deckrun.basics.wording import element, figure
from deckrun.printout.changes import aligned, data_table
from deckrun.printout.explanation import contradiction_parts, more_lines
from deckrun.printout.figures import compact, polynomial_text
from deckrun.printout.grid import grid_tables
from deckrun.printout.parts import Body, Line, Paragraph, Part, Rows, Table
from deckrun.printout.plot import plot
from deckrun.printout.tables import Columns, shown_by
from deckrun.printout.text import clipped
from deckrun.problem.labels import Block, side_by_side
from deckrun.problem.line import moved
from deckrun.sequencer.result import Style
from deckrun.sequencer.selection import Picked
from deckrun.solver.result import Status, Values

METHODS = {
    Method.EXACT: "exact: the segments cover every p, and their ends are true breakpoints",
    Method.BOUNDED: "bounded: points were solved from coarse to fine, with a proven band between them",
    Method.LOCATED: "located: the matrix moves, or something is not linear in p; ends of segments are found to 1e-7",
    Method.POINTS: "points: every p at which the integers and sizes that move are whole",
    Method.SAMPLED: "sampled: this is only a sample, and other solutions may lie between its points",
}
WITH_A_GAP = "exact to within mip_gap: the segments cover every p, but a better solution may have other breakpoints"
_LABELS = 6
_LARGEST = 6  # changes that are printed for a segment that has many
_MOST_REPORTED = 24
_FEW = 10  # columns, which are all printed for each segment


def trace_parts(trace: Trace, picked: Picked, style: Style) -> Iterator[Part]:
    """Yield all the sections of a trace."""
    table, datum = Columns(style, 4), picked.step.moving_datum
    if picked.step.changes:
        yield data_table("DATA THAT MOVE (value + p * rate)", ("VALUE", "RATE"), picked.step.changes, style)
    if trace.segments:
        yield Table(
            "SEGMENTS", table.heads("SEGMENT", "P FROM", "P TO", "OBJ. FROM", "OBJ. TO"), _segments(trace, table, datum)
        )
    for edge in trace.edges if picked.things is None else ():
        where = "" if picked.step.has_no_optimum else "where feasibility ends, "
        yield from contradiction_parts(edge.conflict, style, f"CONFLICT ({where}at p = {figure(edge.p)})")
    yield from _point_reports(trace, picked, style)
    is_stopped = picked.step.status != Status.TRACED
    if style.detail == "brief" and trace.segments and picked.things is None and not (is_stopped or trace.band):
        return
    if (trace.method != Method.EXACT or is_stopped) and trace.points:
        lines = [
            table.line(f"{n:>4} {each.status}", each.p, *_datum_at(datum, each.p), _or_nan(each.objective))
            for n, each in enumerate(trace.points, 1)
        ]
        yield Table(
            "POINTS",
            table.heads("POINT", "P", *([clipped(datum[0], table.cell_width - 1)] if datum else []), "OBJECTIVE"),
            lines,
        )
    if style.detail != "brief" and (picture := plot(trace, style.page_width)):
        yield Table("OBJECTIVE AGAINST P", "", [Rows(picture)], together=len(picture))
    stages = [
        (f"segment {n}, p from {figure(each.start.p)} to {figure(each.end.p)}", [each.start, each.end])
        for n, each in enumerate(trace.segments, 1)
        if each.status == Status.OPTIMAL
    ]
    heads = ("AT FROM", "AT TO")
    by_points = not trace.segments or trace.method == Method.BOUNDED or is_stopped
    if by_points:
        stages = [(f"point {n}, p = {figure(each.p)}", [each]) for n, each in enumerate(trace.points, 1) if each.entry]
    layouts = next(((point.entry.columns, point.entry.rows) for point in trace.points if point.entry), None)
    has_columns, has_rows = (any(map(picked.shows, layout.blocks)) for layout in layouts) if layouts else (False, False)
    if stages and has_columns and (picked.things or style.detail != "brief"):
        is_whole = style.detail == "full" or all(
            point.entry.columns.size <= _FEW for point in trace.points if point.entry
        )
        title = "SOLUTIONS"
        if not is_whole:
            title += " (first the variables that are not 0, then those that change; of many, the largest)"
        body = _columns(trace, stages, picked, table, is_whole)
        yield Table(title, table.heads("COLUMN", *(["VALUE"] if by_points else heads)), body)
    if stages and has_rows and (picked.things or style.detail == "full"):
        names = ("ACTIVITY", "DUAL") if by_points else (*heads, "DUAL FROM", "DUAL TO")
        yield Table("ROWS", table.heads("ROW", *names), _rows(trace, stages, picked, table))


def _point_reports(trace: Trace, picked: Picked, style: Style) -> Iterator[Part]:
    """Yield the reports of a trace, with a line for each point and a column for each element of the small ones."""
    points, is_free = [point for point in trace.points if point.kept_reports], picked.things or style.detail == "full"
    heads, columns, parts = list[str](), list[list[float]](), dict[int, list[tuple[Block, Floats]]]()
    for point in points:
        reports = point.reports
        for number, (block, span) in enumerate(reports.layout.spans() if reports else ()):
            if reports and (
                number in parts or (point is points[0] and picked.shows(block) and (block.size <= _FEW or is_free))
            ):
                parts.setdefault(number, []).append((block, reports.value[span].copy()))
    for union, values in map(side_by_side, parts.values()):
        if is_free or len(heads) < _MOST_REPORTED:
            heads += [element(union.shown, union.members(line)) for line in range(union.size)]
            columns += values.tolist()
    if heads and (datum := picked.step.moving_datum):
        heads, columns = [datum[0], *heads], [[_datum_at(datum, point.p)[0] for point in points], *columns]
    cells = [["" if value != value else compact(value, 14, 4) for value in line] for line in zip(*columns)]
    yield from grid_tables("REPORTS", "P", [figure(point.p) for point in points], heads, cells, style.page_width)


def _datum_at(datum: tuple[str, float, float] | None, p: float) -> list[float]:
    """Return the value at p of the one datum that moves, if there is one."""
    return moved(np.array(datum[1:2]), np.array(datum[2:]), p).tolist() if datum else []


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value


def _segments(trace: Trace, table: Columns, datum: tuple[str, float, float] | None) -> Body:
    for number, segment in enumerate(trace.segments, 1):
        ends = (segment.start, segment.end)
        objectives = [_or_nan(end.objective) for end in ends] if segment.status == Status.OPTIMAL else []
        lines = table.line(f"{number:>4} {segment.status}", *(end.p for end in ends), *objectives)
        values = " to ".join(figure(value) for end in ends for value in _datum_at(datum, end.p))
        notes = {
            "datum": f"{datum[0]} from {values}" if datum else "",
            "objective": polynomial_text(segment.polynomial) if segment.polynomial else "",
            "slope": _slope(segment) if segment.status == Status.OPTIMAL and len(segment.polynomial or ()) != 2 else "",
            "enters": _labels(segment.entering, table.style),
            "leaves": _labels(segment.leaving, table.style),
        }
        yield lines
        yield from (Paragraph(note, f"       {name:<11}") for name, note in notes.items() if note)


def _slope(segment: Segment) -> str:
    """Return the average slope of the objective over a segment, in words."""
    start, end = segment.start, segment.end
    if start.objective is None or end.objective is None or start.p == end.p:
        return ""
    return f"{(end.objective - start.objective) / (end.p - start.p) + 0.0:.6g} on average"


def _labels(labels: Sequence[Label], style: Style) -> str:
    shown = labels if style.detail == "full" else labels[:_LABELS]
    names = [
        element(f"{{{each.spelling or each.name}}}", each.subscripts) if each.is_row else each.shown for each in shown
    ]
    rest = len(labels) - len(shown)
    return ", ".join([*names, f"and {rest:,} more"] if rest else names)


def _columns(
    trace: Trace, stages: list[tuple[str, list[Point]]], picked: Picked, table: Columns, is_whole: bool
) -> Body:
    earlier: Values | None = None
    for title, points in stages:
        ends = [trace.values(point) for point in points]
        known = [values for values in ends if values]
        if not known:
            continue
        shown, hidden = shown_by(picked, known[0].columns), np.empty(0, np.int64)
        if not is_whole:
            before = np.nan_to_num(aligned(earlier, known[0])) if earlier else np.zeros(len(shown))
            shown &= _differ(before, known[0].value) | _differ(known[0].value, known[-1].value)
            hidden = np.flatnonzero(shown)
            if len(hidden) > table.style.block_lines:
                change = abs(known[-1].value - before) + abs(known[0].value - before)
                hidden = hidden[np.argsort(-change[hidden], kind="stable")]
            hidden = hidden[
                _LARGEST if len(hidden) > table.style.block_lines and not picked.things else table.style.block_lines :
            ]
            shown[hidden] = False
        yield Line(title if shown.any() else f"{title}: no change", "head")
        arrays = [values.value if values else None for values in ends]
        yield from table.body(known[0].columns, shown, arrays, is_spaced=False)
        yield from more_lines(len(hidden))
        earlier = known[-1]


def _rows(trace: Trace, stages: list[tuple[str, list[Point]]], picked: Picked, table: Columns) -> Body:
    for title, points in stages:
        ends = [trace.values(point) for point in points]
        if layout := next((values.rows for values in ends if values), None):
            arrays = [each.activity if each else None for each in ends] + [each.dual if each else None for each in ends]
            yield Line(title, "head")
            yield from table.body(layout, shown_by(picked, layout), arrays, is_spaced=False)


def _differ(one: Floats, other: Floats) -> Flags:
    return abs(one - other) > 1e-9 * (abs(one) + abs(other))
