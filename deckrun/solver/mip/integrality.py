"""Proves that a problem's continuous variables may be taken as whole (implied integrality).

A variable that an equality defines from whole numbers is whole in every solution. Once all of those and the discrete
ones are fixed, the others form an LP. If its matrix is totally unimodular and its limits are whole, it has a whole
optimum whenever it has an optimum, and a whole point whenever it has a point (Hoffman and Kruskal, 1956).
"""

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.mip.multipliers import is_whole
from deckrun.solver.transforms.scale_factors import connected_components


def may_be_taken_as_whole(problem: Problem) -> bool:
    """Return whether whole values lose nothing, in a problem whose entries are whole. False means unproved."""
    is_open = ~_surely_whole(problem)
    part = problem.matrix.take_columns(is_open)
    rows = part.counts > 0
    limits = problem.lower[is_open], problem.upper[is_open], problem.row_lower[rows], problem.row_upper[rows]
    return bool(is_whole(np.concatenate(limits)).all()) and is_totally_unimodular(part)


def is_totally_unimodular(matrix: Matrix) -> bool:
    """Return whether the matrix is that of a flow in a network or of differences, which are totally unimodular.

    Rows and columns with one entry are set aside, and any of them may be negated, since neither changes that property.
    """
    if not (abs(matrix.values) == 1).all():
        return False
    rows, columns, signs = matrix.rows, matrix.columns, matrix.values
    for _ in range(tol.MOST_PASSES_FOR_INTEGRALITY):
        in_row, in_column = np.bincount(rows)[rows], np.bincount(columns)[columns]
        stays = (in_row > 1) & (in_column > 1)
        if stays.all():
            break
        rows, columns, signs = rows[stays], columns[stays], signs[stays]
    return _is_incidence_matrix(rows, columns, signs) or _is_incidence_matrix(columns, rows, signs)


def _surely_whole(problem: Problem) -> Flags:
    """Return the columns that are whole in every solution: discrete, fixed so, or defined from those by an equality."""
    known = problem.discrete | ((problem.lower == problem.upper) & is_whole(problem.lower))
    equalities = problem.matrix.take(
        np.flatnonzero((problem.row_lower == problem.row_upper) & is_whole(problem.row_lower))
    )
    for _ in range(tol.MOST_PASSES_FOR_INTEGRALITY):
        is_open = ~known[equalities.columns]
        is_alone = equalities.row_sums(is_open * 1.0)[equalities.rows] == 1
        defined = equalities.columns[is_open & is_alone & (abs(equalities.values) == 1)]
        if not len(defined):
            break
        known[defined] = True
    return known


def _is_incidence_matrix(arcs: Ints, nodes: Ints, signs: Floats) -> bool:
    """Return whether nodes can be negated so that each arc has at most one +1 and one -1 (Heller and Tompkins)."""
    if np.bincount(arcs).max(initial=0) > 2:
        return False
    order = arcs.argsort(kind="stable")
    arcs, nodes, signs = arcs[order], nodes[order], signs[order]
    firsts = np.flatnonzero(arcs[1:] == arcs[:-1])
    # Each node stands twice, as 2n and negated as 2n + 1. An arc joins the choices that go together.
    tails, heads = 2 * nodes[firsts], 2 * nodes[firsts + 1] + (signs[firsts] == signs[firsts + 1])
    count = 2 * int(nodes.max(initial=0)) + 2
    components = connected_components(np.append(tails, tails ^ 1), np.append(heads, heads ^ 1), count)
    return bool((components[0::2] != components[1::2]).all())
