"""Finds first capacities by solving the problem on a sample of its hours."""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Flags, Floats
from deckrun.problem.matrix import Matrix
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import Feature, engine_of, solver_with
from deckrun.solver.engines.engine import Request
from deckrun.solver.lp.benders.shape import Shape, part_of, with_elastic_rows
from deckrun.solver.lp.context import Context

_GOLDEN_SECTION = 0.6180339887  # its multiples spread evenly, and follow no period such as a day


def sampled_capacities(shape: Shape, penalty: float, context: Context) -> Floats | None:
    """Return the best capacities for some stretches of neighbouring rows, which bear their share of the costs."""
    problem, sparse = shape.problem, shape.sparse
    # A long row, such as a yearly cap, would make all rows neighbours, and its limit is not that of a sample.
    is_local = (sparse.counts > 0) & (sparse.counts < tol.DENSE_COLUMN)
    is_linking = is_local & (sparse.counts > 1)
    is_sampled = _stretches(sparse, is_linking if is_linking.any() else is_local)
    # A column at the end of a stretch stays at 0. Were it free, a store would be full at the start of each.
    is_inside = _columns_in(sparse, is_sampled) & ~_columns_in(sparse, is_linking & ~is_sampled)
    is_sampled |= is_local & ~is_linking & _rows_with(sparse, is_inside)
    share = float(is_sampled[is_local].mean()) if is_local.any() else 1.0

    is_kept = ~shape.is_sparse
    is_kept[shape.is_sparse] = is_inside
    rows, columns = np.flatnonzero(is_sampled | (sparse.counts == 0)), np.flatnonzero(is_kept)
    sample = part_of(problem, problem.matrix.take(rows).take_columns(is_kept), rows, columns)
    is_capacity = ~shape.is_sparse[columns]
    sample = replace(sample, cost=np.where(is_capacity, share * sample.cost, sample.cost))
    sample, _ = with_elastic_rows(sample, is_linking[rows], is_linking[rows], share * penalty)
    answer = context.ask(engine_of(solver_with(Feature.LP), sample), Request(iterations=problem.matrix.height))
    return None if answer.x is None else answer.x[: len(columns)][is_capacity]


def _stretches(sparse: Matrix, is_candidate: Flags) -> Flags:
    """Return rows that have grown from a few seeds through the columns that they share."""
    candidates, is_taken = np.flatnonzero(is_candidate), np.zeros(sparse.height, bool)
    wanted = min(len(candidates), max(tol.FEWEST_SAMPLED_ROWS, int(tol.SAMPLED_SHARE * len(candidates))))
    spread = candidates[np.argsort(np.arange(len(candidates)) * _GOLDEN_SECTION % 1)]
    seeds = tol.SAMPLED_STRETCHES
    while (lacking := wanted - np.count_nonzero(is_taken)) > 0:
        new = np.flatnonzero(_rows_with(sparse, _columns_in(sparse, is_taken)) & is_candidate & ~is_taken)
        if not len(new):  # the blocks are small, so more of them are taken
            new, seeds = spread[~is_taken[spread]][:seeds], 2 * seeds
        is_taken[new[:lacking]] = True
    return is_taken


def _columns_in(matrix: Matrix, is_row: Flags) -> Flags:
    found = np.zeros(matrix.width, bool)
    found[matrix.columns[is_row[matrix.rows]]] = True
    return found


def _rows_with(matrix: Matrix, is_column: Flags) -> Flags:
    found = np.zeros(matrix.height, bool)
    found[matrix.rows[is_column[matrix.columns]]] = True
    return found
