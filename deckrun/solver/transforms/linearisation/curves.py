"""Writes the maxima that bend along one form by the incremental model of a piecewise-linear function.

All that bend along the same form share one chain of pieces. That makes a curve of price breaks as tight as it can be.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.problem.forms import Forms, difference
from deckrun.problem.problem import Problem
from deckrun.solver.transforms.linearisation.extension import Extension


class Hinges(NamedTuple):
    """Each adds `weights` × max(form − `breaks`, 0) to its owner, which is otherwise its `bases` argument."""

    owners: Ints
    bases: Ints
    forms: Forms
    breaks: Floats
    weights: Floats

    def take(self, places: Ints) -> "Hinges":
        """Return some of the hinges."""
        forms = self.forms.take(places)
        return Hinges(self.owners[places], self.bases[places], forms, self.breaks[places], self.weights[places])

    def above(self, other: "Hinges") -> "Hinges":
        """Return these hinges followed by the others."""
        owners, bases = np.append(self.owners, other.owners), np.append(self.bases, other.bases)
        breaks, weights = np.append(self.breaks, other.breaks), np.append(self.weights, other.weights)
        return Hinges(owners, bases, self.forms.above(other.forms), breaks, weights)


def add_curves(extension: Extension, maxima: Ints) -> Ints:
    """Write the maxima that bend along one form with a usable range, and return the others."""
    problem, counts = extension.problem, extension.terms.counts[maxima]
    hinges = hinges_of_pairs(problem, maxima[counts == 2]).above(hinges_of_lines(problem, maxima[counts > 2]))
    low, high = extension.range(hinges.forms)
    reach = np.maximum(abs(low), abs(high))
    hinges = hinges.take(np.flatnonzero(np.isfinite(reach) & (reach <= extension.loosest)))

    owners, firsts, places = np.unique(hinges.owners, return_index=True, return_inverse=True)
    bases = problem.arguments.take(hinges.bases[firsts])
    rows = extension.rows(owners, 0.0, 0.0, (extension.terms.subjects[owners], 1.0), (bases, -1.0))[places]
    # A hinge outside the range of its form is a line, or nothing.
    low, high = extension.range(hinges.forms)
    passed = np.flatnonzero(difference(hinges.breaks, low) <= 0)
    extension.add(rows[passed], hinges.forms.take(passed).scaled(1.0, -hinges.breaks[passed]), -hinges.weights[passed])
    inside = np.flatnonzero((difference(hinges.breaks, low) > 0) & (difference(hinges.breaks, high) < 0))
    if len(inside):
        extension.add(rows[inside], _add_chains(extension, hinges.take(inside)), -hinges.weights[inside])
    return np.setdiff1d(maxima, owners)


def hinges_of_pairs(problem: Problem, maxima: Ints) -> Hinges:
    """Return max(f, g) as g + max(f − g, 0). Each form is scaled to begin with 1, so that its like is recognised."""
    assert problem.terms
    firsts = problem.terms.firsts[maxima]
    matrix, constants = problem.arguments.take(firsts).minus(problem.arguments.take(firsts + 1))
    leads = np.where(matrix.counts > 0, np.append(matrix.values, 1.0)[matrix.starts[:-1]], 1.0)
    forms = Forms(matrix.with_values(matrix.values / leads[matrix.rows]), np.zeros(len(maxima)))
    return Hinges(maxima, firsts + (leads > 0), forms, -constants / leads, abs(leads))


def hinges_of_lines(problem: Problem, maxima: Ints) -> Hinges:
    """Return the hinges of the upper envelope, for those maxima whose arguments are all lines in one column."""
    assert problem.terms
    matrix, constants = problem.arguments
    slopes, heights = matrix.row_sums(matrix.values).tolist(), constants.tolist()
    found: list[tuple[int, int, int, float, float]] = []

    def crossing(one: int, other: int) -> float:
        return (heights[one] - heights[other]) / (slopes[other] - slopes[one])

    for owner in maxima.tolist():
        first = problem.terms.firsts[owner]
        end = first + problem.terms.counts[owner]
        columns = set(matrix.columns[matrix.starts[first] : matrix.starts[end]].tolist())
        if len(columns) != 1:
            continue
        highest_of_each_slope = {slopes[line]: line for line in sorted(range(first, end), key=heights.__getitem__)}
        hull: list[int] = []
        for _, line in sorted(highest_of_each_slope.items()):
            while len(hull) > 1 and crossing(hull[-1], line) <= crossing(hull[-2], hull[-1]):
                hull.pop()
            hull.append(line)
        found += [(owner, hull[0], min(columns), crossing(a, b), slopes[b] - slopes[a]) for a, b in pairwise(hull)]
    table = np.array(found, np.float64).reshape(-1, 5)
    owners, bases, along = table[:, :3].T.astype(np.int64)
    return Hinges(owners, bases, Forms.of_columns(along, matrix.width), table[:, 3], table[:, 4])


def _add_chains(extension: Extension, hinges: Hinges) -> Ints:
    """Add a chain of pieces for each form, and return for each hinge the column that is the excess over its break.

    A piece lies between two breaks. It may be used only once the piece before it is full, which a binary variable says.
    """
    keys = _keys(hinges.forms)
    order = np.lexsort((hinges.breaks, keys))
    begins_chain = np.diff(keys[order], prepend=-1) != 0
    is_new_break = begins_chain | (difference(hinges.breaks[order], np.roll(hinges.breaks[order], 1)) > 0)
    owners, _, forms, breaks, _ = hinges.take(order[is_new_break])
    is_first = begins_chain[is_new_break]
    is_last = np.roll(is_first, -1)

    low, high = extension.range(forms)
    widths = np.where(is_last, high, np.roll(breaks, -1)) - breaks
    widths_before = np.where(is_first, breaks - low, np.roll(widths, 1))
    first_pieces = extension.columns(int(is_first.sum()), 0.0, widths_before[is_first])
    pieces = extension.columns(len(breaks), 0.0, widths)
    pieces_before = np.roll(pieces, 1)
    pieces_before[is_first] = first_pieces
    is_reached = extension.binaries(len(breaks), lambda x: forms.at(x) > breaks)
    excess = extension.columns(len(breaks), -np.inf, np.inf)

    chain_forms, start = forms.take(np.flatnonzero(is_first)), low[is_first]
    extension.rows(owners[is_first], start, start, (chain_forms, 1.0), (first_pieces, -1.0), (excess[is_first], -1.0))
    extension.rows(owners, 0.0, 0.0, (excess, 1.0), (pieces, -1.0), (np.roll(excess, -1), -1.0 * ~is_last))
    extension.rows(owners, 0.0, np.inf, (pieces_before, 1.0), (is_reached, -widths_before))
    extension.rows(owners, -np.inf, 0.0, (pieces, 1.0), (is_reached, -widths))
    return excess[np.cumsum(is_new_break) - 1][order.argsort()]


def _keys(forms: Forms) -> Ints:
    """Return the same number for equal forms."""
    matrix, known = forms.matrix, dict[bytes, int]()
    keys = matrix.columns[matrix.starts[:-1]]
    for line in np.flatnonzero(matrix.counts > 1).tolist():
        cells = slice(matrix.starts[line], matrix.starts[line + 1])
        content = matrix.columns[cells].tobytes() + matrix.values[cells].tobytes()
        keys[line] = known.setdefault(content, matrix.width + len(known))
    return keys
