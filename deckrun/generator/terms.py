"""Adds the terms that a model's rows have met to its problem, as columns and describing rows.

A constraint numbers its own terms from 0, in the order in which they are finished, so inner ones come first. Until all
constraints are put together, a cell that reads term n has the column -1 - n.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, joined, starts_of
from deckrun.basics.members import Roster
from deckrun.language.expression_tree import Piecewise
from deckrun.problem.forms import Forms
from deckrun.problem.labels import Block, Layout
from deckrun.problem.problem import Problem
from deckrun.problem.terms import Kind, Terms

Cells = tuple[Ints, Ints, Floats]
_KINDS = {"max": Kind.MAX, "abs": Kind.MAX, "shared": Kind.MAX, "product": Kind.PRODUCT, "switch": Kind.SWITCH}


class Visit(NamedTuple):
    """One term of the model at all the points of a frame, which are the terms of its constraint from `first` on.

    `owners` has the point of each argument, and `cells` and `constants` are the arguments' own, with elements as
    columns. `rows` are the constraint's rows in which the points stand.
    """

    term: Piecewise
    first: int
    height: int
    subscripts: Ints
    rows: Ints
    owners: Ints
    cells: Cells
    constants: Floats


class Met(NamedTuple):
    """The terms of one constraint, and the cells of its rows that read them."""

    visits: Sequence[Visit]
    cells: Cells


def with_terms(
    problem: Problem, sites: Sequence[Piecewise], met: Sequence[Met], columns_of: Callable[[Ints], Ints], roster: Roster
) -> Problem:
    """Return the problem with its terms. `met` is for the objective and then each constraint.

    The terms come in the order of their `sites` in the model, each with a block of its own whatever the data, so that
    the labels of one step are found in the next.
    """
    ranks = {id(site): rank for rank, site in enumerate(sites)}
    visits = [(number, visit) for number, each in enumerate(met) for visit in each.visits]
    visits.sort(key=lambda pair: ranks[id(pair[1].term)])
    own_columns, width = _term_columns(met, visits, problem.matrix.width)

    def numbered(number: int, columns: Ints) -> Ints:
        is_term, renumbered = columns < 0, columns_of(np.maximum(columns, 0))
        renumbered[is_term] = own_columns[number][-1 - columns[is_term]]
        return renumbered

    first_rows = [0, *problem.rows.starts.tolist()]
    subjects = [
        first_rows[number] + visit.rows
        if visit.term.kind == "switch"
        else own_columns[number][visit.first : visit.first + len(visit.rows)]
        for number, visit in visits
    ]
    terms = _terms_of([visit for _, visit in visits], joined(subjects, np.int64), problem.matrix.height)

    matrix, cost = problem.matrix, np.pad(problem.cost, (0, width - problem.matrix.width))
    np.add.at(cost, numbered(0, met[0].cells[1]), met[0].cells[2])
    parts = [(matrix.rows, matrix.columns, matrix.values)]
    for number, (_, (rows, columns, values)) in enumerate(met[1:], 1):
        parts.append((first_rows[number] + rows, numbered(number, columns), values))
    valued = np.flatnonzero(terms.has_value[terms.owners])
    parts.append((terms.rows[valued], terms.subjects[terms.owners[valued]], np.ones(len(valued))))
    tops = matrix.height + starts_of([len(visit.owners) for _, visit in visits])
    for top, (number, visit) in zip(tops.tolist(), visits):
        parts.append((top + visit.cells[0], numbered(number, visit.cells[1]), -visit.cells[2]))
    row_lower = joined([problem.row_lower, *(visit.constants for _, visit in visits)], np.float64)
    rows, columns, values = map(np.concatenate, zip(*parts))

    column_blocks, row_blocks = _blocks(sites, [visit for _, visit in visits], roster)
    added = (0, width - matrix.width)
    return replace(
        problem,
        columns=Layout((*problem.columns.blocks, *column_blocks), len(sites)),
        rows=Layout((*problem.rows.blocks, *row_blocks), len(sites)),
        matrix=Forms.of_cells(rows, columns, values, row_lower, width).matrix,
        cost=cost,
        discrete=np.pad(problem.discrete, added),
        row_lower=row_lower,
        row_upper=np.pad(problem.row_upper, (0, len(terms.rows)), constant_values=np.inf),
        lower=np.pad(problem.lower, added, constant_values=-np.inf),
        upper=np.pad(problem.upper, added, constant_values=np.inf),
        terms=terms if len(terms.kinds) else None,
    )


def _term_columns(met: Sequence[Met], visits: list[tuple[int, Visit]], width: int) -> tuple[list[Ints], int]:
    """Return for each constraint the columns of its terms, and the width of the problem with them."""
    columns = [np.zeros(sum(len(visit.rows) for visit in each.visits), np.int64) for each in met]
    for number, visit in visits:
        if visit.term.kind != "switch":
            columns[number][visit.first : visit.first + len(visit.rows)] = width + np.arange(len(visit.rows))
            width += len(visit.rows)
    return columns, width


def _terms_of(visits: list[Visit], subjects: Ints, first_row: int) -> Terms:
    sizes = [len(visit.rows) for visit in visits]
    kinds = np.array([_KINDS[visit.term.kind] for visit in visits], np.int64).repeat(sizes)
    heights = np.array([visit.height for visit in visits], np.int64).repeat(sizes)
    counts = joined([np.bincount(visit.owners, minlength=len(visit.rows)) for visit in visits], np.int64)
    return Terms(kinds, subjects, heights, first_row + starts_of(counts))


def _blocks(sites: Sequence[Piecewise], visits: list[Visit], roster: Roster) -> tuple[list[Block], list[Block]]:
    """Return the blocks of the terms' columns and of their rows. A last subscript numbers the parts of one term."""
    visits_of: dict[int, list[Visit]] = {}
    for visit in visits:
        visits_of.setdefault(id(visit.term), []).append(visit)
    column_blocks, row_blocks = [], []
    for site in sites:
        columns = [np.empty((0, len(site.indices) + 1), np.int64)]
        rows = columns.copy()
        for visit in visits_of.get(id(site), ()):
            parts = np.arange(len(visit.owners)) - np.searchsorted(visit.owners, visit.owners) + 1
            rows.append(np.column_stack([visit.subscripts[visit.owners], parts]))
            if site.kind != "switch":
                columns.append(rows[-1][parts == 1])
        column_blocks.append(Block(site.name, np.concatenate(columns), site.at, (*site.indices, "part"), roster))
        row_blocks.append(replace(column_blocks[-1], points=np.concatenate(rows)))
    return column_blocks, row_blocks
