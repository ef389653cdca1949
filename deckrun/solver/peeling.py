"""Factorises kernels that share one pattern. Their triangular part is found once, and needs no arithmetic."""

from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, sums_by
from deckrun.solver.kernel import Kernel, SingularBasis, factorised, permutation_sign, triangular_blocks


class _Block(NamedTuple):
    """`own` are its cells, and `known` those of its rows in earlier columns; `lines` are their rows within it."""

    rows: Ints
    columns: Ints
    is_diagonal: bool
    own: Ints
    known: Ints
    lines: Ints


class Peeling:
    def __init__(self, rows: Ints, columns: Ints, size: int) -> None:
        self.rows, self.columns, self.size = rows, columns, size
        parts = triangular_blocks(rows, columns, size)
        orders = [np.concatenate([part[side] for part in parts]) for side in (0, 1)]
        if any(len(part[0]) != len(part[1]) for part in parts) or len(orders[0]) != size:
            raise SingularBasis
        self.sign = permutation_sign(orders[0]) * permutation_sign(orders[1])
        self.row_places, self.column_places = (order.argsort() for order in orders)
        cells = self.row_places[rows].argsort(kind="stable")
        lines, start = self.row_places[rows][cells], 0
        self.blocks, self.core_start = list[_Block](), 0
        for block_rows, block_columns, is_diagonal in parts:
            span = slice(*np.searchsorted(lines, [start, start + len(block_rows)]))
            is_own = self.column_places[columns[cells[span]]] >= start
            own, known = cells[span][is_own], cells[span][~is_own]
            self.blocks.append(_Block(block_rows, block_columns, is_diagonal, own, known, lines[span][~is_own] - start))
            self.core_start = self.core_start if is_diagonal else start
            start += len(block_rows)

    def factorised(self, values: Floats) -> Kernel:
        return _Peeled(self, values)


class _Peeled:
    def __init__(self, pattern: Peeling, values: Floats) -> None:
        self._pattern, self._values = pattern, values
        core = next(block for block in pattern.blocks if not block.is_diagonal)
        rows = pattern.row_places[pattern.rows[core.own]] - pattern.core_start
        columns = pattern.column_places[pattern.columns[core.own]] - pattern.core_start
        self._core = factorised(rows, columns, values[core.own], len(core.rows))

    def solve(self, right: Floats, transposed: bool) -> Floats:
        pattern, substitute = self._pattern, self._backward if transposed else self._forward
        lines, places = (pattern.columns, pattern.rows) if transposed else (pattern.rows, pattern.columns)
        first = substitute(right)
        return first + substitute(right - sums_by(lines, self._values * first[places], pattern.size))

    def determinant_sign(self) -> float:
        negatives = sum(np.count_nonzero(self._values[b.own] < 0) for b in self._pattern.blocks if b.is_diagonal)
        return self._pattern.sign * (-1.0) ** int(negatives) * self._core.determinant_sign()

    def _forward(self, right: Floats) -> Floats:
        x, values = np.zeros(len(right)), self._values
        for rows, columns, is_diagonal, own, known, lines in self._pattern.blocks:
            rest = right[rows] - sums_by(lines, values[known] * x[self._pattern.columns[known]], len(rows))
            x[columns] = rest / values[own] if is_diagonal else self._core.solve(rest, transposed=False)
        return x

    def _backward(self, right: Floats) -> Floats:
        y, rest, values = np.zeros(len(right)), right.copy(), self._values
        for rows, columns, is_diagonal, own, known, lines in reversed(self._pattern.blocks):
            y[rows] = part = rest[columns] / values[own] if is_diagonal else self._core.solve(rest[columns], True)
            np.subtract.at(rest, self._pattern.columns[known], values[known] * part[lines])
        return y
