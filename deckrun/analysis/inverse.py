"""The sparse inverse of a basis's kernel.

Most of a basis is triangular: what a reduction takes out is found by substitution, many rows at a time. Only the small
core that is left takes a solve for each of its rows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from deckrun.basics.arrays import Ints, largest
from deckrun.basics.clock import Deadline
from deckrun.solver.simplex.lu import Kernel, SingularBasis

_MOST_LEVELS, _MOST_CELLS = 400, 100_000_000


class TooMuch(Exception):
    """Of time, or of memory."""


def inverse_of(kernel: Any, deadline: Deadline) -> Any:
    size, cells = kernel.shape[0], kernel.tocoo()
    known, order, unit = csr_array((0, size)), np.empty(0, np.int64), eye_array(size, format="csr")
    for rows, columns, is_diagonal in _triangular_blocks(cells.row, cells.col, size):
        if deadline.has_passed or known.nnz > _MOST_CELLS:
            raise TooMuch
        lines = kernel[rows]
        own = (
            diags_array(1 / lines[:, columns].diagonal())
            if is_diagonal
            else _inverse_of_core(lines[:, columns], deadline)
        )
        known = vstack([known, product(csr_array(own), unit[rows] - product(lines[:, order], known))], format="csr")
        order = np.concatenate([order, columns])
    return known[order.argsort()]


def product(left: Any, right: Any) -> Any:
    """Without the cells in which the terms cancel."""
    return significant(left @ right, abs(left) @ abs(right))


def significant(sums: Any, magnitudes: Any) -> Any:
    kept = sums.multiply(abs(sums) > 1e-11 * magnitudes).tocsr()
    kept.eliminate_zeros()
    return kept


def _inverse_of_core(core: Any, deadline: Deadline) -> Any:
    (size, width), cells = core.shape, core.tocoo()
    if size != width:
        raise SingularBasis
    factors, places, values, count = (
        Kernel(cells.row, cells.col, cells.data, size),
        [np.empty(0, np.int64)],
        [np.empty(0)],
        0,
    )
    for number in range(size):
        if deadline.has_passed or count > _MOST_CELLS:
            raise TooMuch
        line = factors.solve(np.eye(1, size, number)[0], True)
        places.append(np.flatnonzero(abs(line) > 1e-13 * largest(line)))
        values.append(line[places[-1]])
        count += len(places[-1])
    return csr_array((np.concatenate(values), np.concatenate(places), np.cumsum(list(map(len, places)))), core.shape)


def _triangular_blocks(rows: Ints, columns: Ints, size: int) -> Iterator[tuple[Ints, Ints, bool]]:
    """Rows and the columns that they determine, in the order of substitution, and whether they pair off one to one.

    A row with one cell is solved first, and a column with one cell last.
    """
    last: list[tuple[Ints, Ints, bool]] = []
    row_is_left, column_is_left = np.ones(size, bool), np.ones(size, bool)
    for _ in range(_MOST_LEVELS):
        alone_in_row, alone_in_column = (np.bincount(each)[each] == 1 for each in (rows, columns))
        is_early = np.count_nonzero(alone_in_row) > np.count_nonzero(alone_in_column)
        pivots = alone_in_row if is_early else alone_in_column
        if np.count_nonzero(pivots) < 3 + np.count_nonzero(row_is_left) // 500:
            break
        if is_early:
            yield rows[pivots], columns[pivots], True
        else:
            last.append((rows[pivots], columns[pivots], True))
        row_is_left[rows[pivots]] = column_is_left[columns[pivots]] = False
        stays = row_is_left[rows] & column_is_left[columns]
        rows, columns = rows[stays], columns[stays]
    # A singular matrix leaves a core that is singular, or not square.
    yield np.flatnonzero(row_is_left), np.flatnonzero(column_is_left), False
    yield from reversed(last)
