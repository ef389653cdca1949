"""Turns a problem's terms into plain rows and columns."""

from dataclasses import replace
from functools import partial

import numpy as np

from deckrun.basics.arrays import Flags, Ints
from deckrun.basics.members import Roster
from deckrun.generator.terms.curves import add_curves, both, hinges_of_lines, hinges_of_pairs
from deckrun.generator.terms.ranges import Ranges
from deckrun.generator.terms.visits import Gathered
from deckrun.problem.extension import OBJECTIVE, Extension
from deckrun.problem.forms import Forms, difference
from deckrun.problem.problem import Problem
from deckrun.problem.terms import MAX, PRODUCT, SWITCH, Terms


def linearised(problem: Problem, gathered: Gathered, roster: Roster, is_capped: Flags) -> Problem:
    """Raises Fault where a bound is missing."""
    terms, extension = gathered.terms, Extension(problem, len(gathered.sites))
    outermost, counts = np.flatnonzero(terms.depths == 0), np.bincount(terms.owners, minlength=len(terms.kinds))
    extension.add(gathered.lines[outermost], extension.term_columns[outermost], gathered.factors[outermost])
    is_curve = is_capped & (counts > 1)
    others = np.flatnonzero((terms.kinds == MAX) & ~is_curve)
    if len(others) < len(terms.kinds):
        ranges = Ranges(problem, gathered)
        lines, scattered = hinges_of_lines(terms, np.flatnonzero(is_curve & (counts > 2)))
        add_curves(
            extension, terms, ranges, both(hinges_of_pairs(terms, np.flatnonzero(is_curve & (counts == 2))), lines)
        )
        _add_choices(extension, terms, ranges, scattered)
        _add_products(extension, terms, ranges)
        _add_switches(extension, gathered, ranges)
        terms, others = replace(terms, leans_on_rows=ranges.leans_on_rows), np.concatenate([others, scattered])
    arguments = np.flatnonzero(np.isin(terms.owners, others))
    owners = terms.owners[arguments]
    upper = np.where(counts[owners] == 1, 0.0, np.inf)
    extension.rows(owners, 0.0, upper, (extension.term_columns[owners], 1.0), (terms.arguments.take(arguments), -1.0))
    return extension.finished(terms, partial(gathered.labelled, roster))


def capped(problem: Problem, gathered: Gathered) -> Flags:
    """The maxima that would gain by being too large: those that are not convex as they are used."""
    terms, rises = gathered.terms, gathered.factors > 0
    rows, is_cost = np.where(terms.depths == 0, gathered.lines, OBJECTIVE), gathered.lines == OBJECTIVE
    # Whether the line that a term stands in would gain by being too small, and by being too large.
    gains = [
        np.where(is_cost, wanted, np.append(np.isfinite(limits), False)[rows])
        for wanted, limits in ((not problem.maximize, problem.row_upper), (problem.maximize, problem.row_lower))
    ]
    for depth in range(int(terms.depths.max(initial=0)) + 1):
        own = np.flatnonzero(terms.depths == depth)
        around = terms.owners[gathered.lines[own]] if depth else own
        small, large = (each[around] & (gathered.factors[own] != 0) for each in gains)
        is_offness = (terms.kinds[around] == SWITCH) & bool(depth)  # which only ever gains by being large
        small, large = small & ~is_offness, large | is_offness
        gains[0][own], gains[1][own] = np.where(rises[own], small, large), np.where(rises[own], large, small)
    return gains[1] & (terms.kinds == MAX)


def _add_choices(extension: Extension, terms: Terms, ranges: Ranges, chosen: Ints) -> None:
    """A binary variable for each argument says which is the largest."""
    lines = np.flatnonzero(np.isin(terms.owners, chosen))
    arguments, owners = terms.arguments.take(lines), terms.owners[lines]
    reach = difference(ranges.upper[terms.width + owners], ranges.finite(arguments, owners)[0])
    picks = extension.columns(owners, 0.0, 1.0, is_discrete=True)
    extension.add(extension.rows(chosen, 1.0, 1.0)[np.searchsorted(chosen, owners)], picks, 1.0)
    extension.rows(owners, -np.inf, reach, (extension.term_columns[owners], 1.0), (arguments, -1.0), (picks, reach))


def _add_products(extension: Extension, terms: Terms, ranges: Ranges) -> None:
    """By the four rows of their convex hull."""
    owners = np.flatnonzero(terms.kinds == PRODUCT)
    switches, levels = (terms.arguments.take(terms.firsts[owners] + place) for place in (0, 1))
    (low, high), own = ranges.finite(levels, owners), (extension.term_columns[owners], 1.0)
    extension.rows(owners, 0.0, np.inf, own, (switches, -low))
    extension.rows(owners, -np.inf, 0.0, own, (switches, -high))
    extension.rows(owners, -high, np.inf, own, (levels, -1.0), (switches, -high))
    extension.rows(owners, -np.inf, -low, own, (levels, -1.0), (switches, -low))


def _add_switches(extension: Extension, gathered: Gathered, ranges: Ranges) -> None:
    terms = gathered.terms
    owners = np.flatnonzero(terms.kinds == SWITCH)
    rows = gathered.lines[owners]
    forms, offness = Forms(terms.rows.take(rows), np.zeros(len(rows))), terms.arguments.take(terms.firsts[owners])
    ranges.require(forms, owners, *extension.switch(owners, rows, offness, *ranges.of(forms)))
