"""Writes terms as rows that binary variables switch on: the big-M model of a disjunction."""

import numpy as np

from deckrun.basics.arrays import Ints, starts_of
from deckrun.problem.convexity import Usage
from deckrun.problem.forms import Forms
from deckrun.problem.pieces import largest_arguments, window_starts
from deckrun.solver.transforms.linearisation.extension import Extension


def add_choices(extension: Extension, maxima: Ints) -> None:
    """Give each argument of those maxima a binary variable, which says that the maximum is no larger than it."""
    problem, terms = extension.problem, extension.terms
    lines = terms.arguments_of(maxima)
    owners, arguments = terms.owners[lines], problem.arguments.take(lines)
    is_picked = extension.binaries(len(lines), lambda x: largest_arguments(problem, x)[owners] == lines)
    extension.add(extension.rows(maxima, 1.0, 1.0).repeat(terms.counts[maxima]), is_picked, 1.0)

    gaps = Forms.of_columns(terms.subjects[owners], extension.width).minus(arguments)
    reach = extension.range(gaps)[1]
    # What two arguments share may be unbounded while their difference is not.
    pairs = np.flatnonzero(terms.counts[owners] == 2)
    rivals = problem.arguments.take(2 * terms.firsts[owners[pairs]] + 1 - lines[pairs])
    reach[pairs] = np.minimum(reach[pairs], extension.range(rivals.minus(arguments.take(pairs)))[1])
    is_not_picked = Forms.of_columns(is_picked, extension.width).scaled(-1.0, 1.0)
    extension.imply(owners, gaps, 1, is_not_picked, np.maximum(reach, 0.0))


def add_products(extension: Extension, products: Ints, usage: Usage) -> None:
    """Write t = b × f by those of McCormick's four rows that keep t from being too small or too large, as is needed."""
    problem, terms = extension.problem, extension.terms
    for way, gains in ((-1, usage.gains_small), (1, usage.gains_large)):
        owners = products[gains[products]]
        binaries, factors = (problem.arguments.take(terms.firsts[owners] + place) for place in (0, 1))
        values = Forms.of_columns(terms.subjects[owners], extension.width)
        low, high = extension.range(factors.scaled(way))
        extension.imply(owners, values.minus(factors), way, binaries.scaled(-1.0, 1.0), -low)
        extension.imply(owners, values, way, binaries, high)


def add_switches(extension: Extension, switches: Ints) -> None:
    """Let each limit of a switched row give way where its switch is off. The first stays in the declared row."""
    problem, terms = extension.problem, extension.terms
    switches = switches[extension.range(problem.arguments.take(terms.firsts[switches]))[0] < 0.5]
    rows = terms.subjects[switches]
    has_ceiling, has_floor = problem.row_upper[rows] < np.inf, problem.row_lower[rows] > -np.inf
    sides = (1, has_ceiling, True), (-1, has_floor & ~has_ceiling, True), (-1, has_floor & has_ceiling, False)
    for way, has_side, is_in_place in sides:
        owners, own_rows = switches[has_side], rows[has_side]
        limits = (problem.row_upper if way > 0 else problem.row_lower)[own_rows]
        forms, offness = Forms(problem.matrix.take(own_rows), -limits), problem.arguments.take(terms.firsts[owners])
        may_be_off = extension.range(offness)[1] > 0.5
        reach = np.where(may_be_off, np.maximum(extension.range(forms.scaled(way))[1], 0.0), 0.0)
        extension.imply(owners, forms, way, offness, reach, own_rows if is_in_place else None)


def add_semi_continuous(extension: Extension, semis: Ints) -> None:
    """Give each variable a binary one: while that is 0 so is the variable, and while it is 1 its limits hold."""
    problem, terms = extension.problem, extension.terms
    columns, rows = terms.subjects[semis], terms.starts[semis]
    is_on = Forms.of_columns(extension.binaries(len(semis), lambda x: x[columns] != 0), extension.width)
    values = Forms.of_columns(columns, extension.width)
    _keep_at_zero(extension, semis, values, is_on)
    # A limit that 0 meets is the column's bound too.
    for way, limits in ((-1, problem.row_lower[rows]), (1, problem.row_upper[rows])):
        own = np.flatnonzero(way * limits < 0)
        lower, upper = (-np.inf, 0.0) if way > 0 else (0.0, np.inf)
        extension.rows(semis[own], lower, upper, (columns[own], 1.0), (is_on.take(own), -limits[own]))


def add_ordered_sets(extension: Extension, sets: Ints) -> None:
    """Give each run of neighbours that may differ from 0 a binary variable. One run of each set is chosen."""
    problem = extension.problem
    rows = extension.terms.starts[sets]
    members, lengths = problem.matrix.take(rows), problem.row_upper[rows].astype(np.int64)
    counts = members.counts - lengths + 1
    firsts, own_sets = starts_of(counts), np.arange(len(sets)).repeat(counts)
    ranks = np.arange(firsts[-1]) - firsts[own_sets] + 1
    runs = extension.binaries(len(ranks), lambda x: window_starts(problem, sets, x)[own_sets] == ranks)
    extension.add(extension.rows(sets, 1.0, 1.0)[own_sets], runs, 1.0)

    # A member lies in the run that begins with it, and in a set of type 2 also in the one before.
    lines, steps = np.tile(np.arange(len(members.values)), 2), np.repeat([0, 1], len(members.values))
    owners, places = members.rows[lines], members.values[lines].astype(np.int64) - 1 - steps
    exists = (steps < lengths[owners]) & (places >= 0) & (places < counts[owners])
    own_runs = runs[(firsts[owners] + places)[exists]]
    nothing = np.zeros(len(members.values))
    is_free = Forms.of_cells(lines[exists], own_runs, np.ones(len(own_runs)), nothing, extension.width)
    _keep_at_zero(extension, sets[members.rows], Forms.of_columns(members.columns, extension.width), is_free)


def _keep_at_zero(extension: Extension, owners: Ints, values: Forms, is_free: Forms) -> None:
    """Add the rows that keep some columns at 0 unless they are free, on each side that their own bounds leave open."""
    problem, columns = extension.problem, values.matrix.columns
    for way, has_room in ((1, problem.upper[columns] > 0), (-1, problem.lower[columns] < 0)):
        own = np.flatnonzero(has_room)
        reach = np.maximum(extension.range(values.take(own).scaled(way))[1], 0.0)
        extension.imply(owners[own], values.take(own), way, is_free.take(own), reach)
