"""Gives the solutions at the points of a trace, as the JSON and the tables list them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.analysis.parametric.trace import Point, Trace
from deckrun.basics.arrays import Flags, Floats
from deckrun.problem.labels import Layout, Reports
from deckrun.sequencer.selection import Picked
from deckrun.solver.result import Values

MOST_ELEMENTS = 5_000_000  # of all points together
_UNCHANGED = 1e-11  # a value that differs by less than this share is the same but for rounding


class State(NamedTuple):
    """A point of a trace with its values and reports."""

    point: Point
    values: Values | None
    reports: Reports | None


def gives_changes_only(trace: Trace, picked: Picked) -> bool:
    """Return whether the picked elements of all points together are too many to list whole."""
    point = next((point for point in trace.points if point.entry), None)
    if point is None or point.entry is None or picked.detail == "full":
        return False
    layouts = [point.entry.columns, point.entry.rows, *([point.kept_reports.layout] if point.kept_reports else [])]
    size = sum(block.size for layout in layouts for block in layout.blocks if picked.shows(block))
    return size * len(trace.points) > MOST_ELEMENTS


def states_of(trace: Trace, changes_only: bool) -> Iterator[State]:
    """Yield each point's state. With `changes_only`, it has just the elements that differ from the point before."""
    last: State | None = None
    for point in trace.points:
        whole = shown = State(point, trace.values(point), point.reports)
        if changes_only and last and last.values and whole.values:
            shown = shown._replace(values=changed_values(whole.values, last.values))
            if last.reports and whole.reports and whole.reports.layout.matches(last.reports.layout):
                keep = _differ(whole.reports.value, last.reports.value)
                shown = shown._replace(reports=Reports(_part(whole.reports.layout, keep), whole.reports.value[keep]))
        last = whole if whole.values else last
        yield shown


def changed_values(new: Values, old: Values) -> Values:
    """Return the elements whose value or activity differs, or all if the two have other rows or columns."""
    if not (new.columns.matches(old.columns) and new.rows.matches(old.rows)):
        return new
    columns, rows = _differ(new.value, old.value), _differ(new.activity, old.activity)
    prices = (None if each is None else each[keep] for each, keep in ((new.reduced_cost, columns), (new.dual, rows)))
    return Values(_part(new.columns, columns), _part(new.rows, rows), new.value[columns], new.activity[rows], *prices)


def _differ(new: Floats, old: Floats) -> Flags:
    return (abs(new - old) > _UNCHANGED * abs(new)) | (np.isnan(new) != np.isnan(old))


def _part(layout: Layout, keep: Flags) -> Layout:
    return Layout(tuple(replace(block, points=block.subscripts[keep[span]]) for block, span in layout.spans()))
