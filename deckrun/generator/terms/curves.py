"""Writes the maxima that are not convex as they are used, and that bend along one form, by the incremental model.

All that bend along the same form share one chain of pieces. That makes a curve of price breaks as tight as it can be.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.generator.terms.ranges import Ranges
from deckrun.problem.extension import Extension
from deckrun.problem.forms import Forms, difference
from deckrun.problem.terms import Terms


class Hinges(NamedTuple):
    """Each adds `weights` × max(form − `breaks`, 0) to its owner, which is otherwise its `bases` argument."""

    owners: Ints
    bases: Ints
    forms: Forms
    breaks: Floats
    weights: Floats


def hinges_of_pairs(terms: Terms, owners: Ints) -> Hinges:
    """max(f, g) is g + max(f − g, 0). A form is scaled to begin with 1, so that its like is recognised."""
    firsts = terms.firsts[owners]
    matrix, constants = terms.arguments.take(firsts).plus(terms.arguments.take(firsts + 1), -1)
    leads = np.where(matrix.counts > 0, np.append(matrix.values, 1.0)[matrix.starts[:-1]], 1.0)
    forms = Forms(matrix.with_values(matrix.values / leads[matrix.rows]), np.zeros(len(owners)))
    return Hinges(owners, firsts + (leads > 0), forms, -constants / leads, abs(leads))


def hinges_of_lines(terms: Terms, owners: Ints) -> tuple[Hinges, Ints]:
    """Of the maxima whose arguments are all lines in one column, by their upper envelope. Also gives the others."""
    (matrix, constants), found, others = terms.arguments, list[tuple[int, int, int, float, float]](), []
    slopes, heights = matrix.row_sums(matrix.values).tolist(), constants.tolist()
    ends = np.append(terms.firsts, matrix.height)

    def crossing(one: int, other: int) -> float:
        return (heights[one] - heights[other]) / (slopes[other] - slopes[one])

    for owner in owners.tolist():
        columns = set(matrix.columns[matrix.starts[ends[owner]] : matrix.starts[ends[owner + 1]]].tolist())
        best = {slopes[line]: line for line in sorted(range(ends[owner], ends[owner + 1]), key=heights.__getitem__)}
        if len(columns) != 1 or len(best) < 2:
            others.append(owner)
            continue
        hull: list[int] = []
        for _, line in sorted(best.items()):
            while len(hull) > 1 and crossing(hull[-1], line) <= crossing(hull[-2], hull[-1]):
                hull.pop()
            hull.append(line)
        found += [(owner, hull[0], min(columns), crossing(a, b), slopes[b] - slopes[a]) for a, b in pairwise(hull)]
    table = np.array(found, np.float64).reshape(-1, 5)
    (own, bases, along), count = table[:, :3].T.astype(np.int64), len(table)
    forms = Forms.of_cells(np.arange(count), along, np.ones(count), np.zeros(count), matrix.width)
    return Hinges(own, bases, forms, table[:, 3], table[:, 4]), np.array(others, np.int64)


def add_curves(extension: Extension, terms: Terms, ranges: Ranges, hinges: Hinges) -> None:
    """A hinge outside the range of its form is a line or nothing, and needs no bound on the other side."""
    owners, first, own = np.unique(hinges.owners, return_index=True, return_inverse=True)
    term_columns, bases = extension.term_columns[owners], terms.arguments.take(hinges.bases[first])
    rows = extension.rows(owners, 0.0, 0.0, (term_columns, 1.0), (bases, -1.0))[own]
    low, high = ranges.of(hinges.forms)
    passed = np.flatnonzero(difference(hinges.breaks, low) <= 0)
    lines = hinges.forms.take(passed)._replace(constants=-hinges.breaks[passed])
    extension.add(rows[passed], lines, -hinges.weights[passed])
    inside = np.flatnonzero((difference(hinges.breaks, low) > 0) & (difference(hinges.breaks, high) < 0))
    if len(inside):
        excess = _chains(extension, ranges, hinges.owners[inside], hinges.forms.take(inside), hinges.breaks[inside])
        extension.add(rows[inside], excess, -hinges.weights[inside])


def _chains(extension: Extension, ranges: Ranges, owners: Ints, forms: Forms, breaks: Floats) -> Ints:
    """For each hinge the column that is the excess of its form over its break."""
    (low, high), keys = ranges.finite(forms, owners), _keys(forms)
    order = np.lexsort((breaks, keys))
    begins = np.diff(keys[order], prepend=-1) != 0
    is_new = begins | (difference(breaks[order], np.roll(breaks[order], 1)) > 0)
    kept, begins = order[is_new], begins[is_new]
    ends, own, places = np.roll(begins, -1), owners[kept], breaks[kept]
    widths, first_widths = np.where(ends, high[kept], np.roll(places, -1)) - places, (places - low[kept])[begins]
    first_pieces, pieces = extension.columns(own[begins], 0.0, first_widths), extension.columns(own, 0.0, widths)
    reached, excess = extension.columns(own, 0.0, 1.0, is_discrete=True), extension.columns(own, -np.inf, np.inf)
    before, widths_before = np.roll(pieces, 1), np.roll(widths, 1)
    before[begins], widths_before[begins] = first_pieces, first_widths
    start = low[kept][begins]
    extension.rows(
        own[begins], start, start, (forms.take(kept[begins]), 1.0), (first_pieces, -1.0), (excess[begins], -1.0)
    )
    extension.rows(own, 0.0, 0.0, (excess, 1.0), (pieces, -1.0), (np.roll(excess, -1), -1.0 * ~ends))
    extension.rows(own, 0.0, np.inf, (before, 1.0), (reached, -widths_before))
    extension.rows(own, -np.inf, 0.0, (pieces, 1.0), (reached, -widths))
    return excess[np.cumsum(is_new) - 1][order.argsort()]


def _keys(forms: Forms) -> Ints:
    """The same number for equal forms."""
    matrix, known = forms.matrix, dict[bytes, int]()
    keys = matrix.columns[matrix.starts[:-1]]
    for line in np.flatnonzero(matrix.counts > 1).tolist():
        cells = slice(matrix.starts[line], matrix.starts[line + 1])
        keys[line] = known.setdefault(
            matrix.columns[cells].tobytes() + matrix.values[cells].tobytes(), matrix.width + len(known)
        )
    return keys


def both(one: Hinges, other: Hinges) -> Hinges:
    owners, bases = np.append(one.owners, other.owners), np.append(one.bases, other.bases)
    breaks, weights = np.append(one.breaks, other.breaks), np.append(one.weights, other.weights)
    return Hinges(owners, bases, one.forms.plus(other.forms, 1, len(one.owners)), breaks, weights)
