"""Solves a problem with far more columns than rows on a few of its columns, adding those that would pay."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Flags, Floats, Ints
from deckrun.problem.labels import Layout
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Answer, Engine, Request
from deckrun.solver.lp.cold_start import effort_budget
from deckrun.solver.result import AT_LOWER, Basis

FEWEST_COLUMNS, _COLUMNS_FOR_A_ROW = 20_000, 50
_FIRST_FOR_A_ROW, _MOST_ROUNDS = 8, 30


def is_worth_sifting(matrix: Matrix) -> bool:
    return matrix.width >= max(FEWEST_COLUMNS, _COLUMNS_FOR_A_ROW * matrix.height) and matrix.height > 0


def sifted(core: Problem, ask: Callable[[Engine, Request], Answer]) -> Answer | None:
    """None where the chosen columns come to a third of all, or give no optimum."""
    matrix, budget = core.matrix, Request(presolves=False, effort=effort_budget(core.matrix))
    is_in, breadth = core.lower != 0, _FIRST_FOR_A_ROW
    status, rows = np.full(matrix.width, AT_LOWER, np.int8), None
    is_in[_cheapest_of_each_row(matrix, core.cost, breadth)] = True
    for _ in range(_MOST_ROUNDS):
        if 3 * np.count_nonzero(is_in) > matrix.width:
            return None
        start = budget if rows is None else replace(budget, algorithm="primal", basis=Basis(status[is_in], rows))
        answer = ask(engine_of("GLOP", _part(core, is_in)), start)
        if answer.verdict == "infeasible":
            breadth *= 4
            is_in[_cheapest_of_each_row(matrix, core.cost, breadth)] = True
            continue
        if answer.verdict != "optimal" or answer.x is None or answer.y is None or answer.basis is None:
            return None
        status[is_in], rows = answer.basis.columns, answer.basis.rows
        reduced = core.cost - matrix.column_sums(matrix.values * answer.y.repeat(matrix.counts))
        paying = np.flatnonzero(
            (reduced < -1e-12 * (abs(core.cost) + abs(core.cost - reduced))) & ~is_in & (core.upper > 0)
        )
        if not len(paying):
            x = np.zeros(matrix.width)
            x[is_in] = answer.x
            return replace(answer, x=x, basis=Basis(status, rows))
        is_in[paying[reduced[paying].argsort(kind="stable")[: _FIRST_FOR_A_ROW * matrix.height]]] = True
    return None


def _cheapest_of_each_row(matrix: Matrix, cost: Floats, breadth: int) -> Ints:
    """By the cost for a unit of the row. There are few rows, so a loop over them is cheap."""
    chosen: list[Ints] = []
    for start, end in zip(matrix.starts.tolist(), matrix.starts[1:].tolist()):
        columns = matrix.columns[start:end]
        prices = cost[columns] / abs(matrix.values[start:end])
        # Ties go to other columns in each row.
        turn = (np.arange(len(columns)) + len(chosen) * breadth) % max(1, len(columns))
        limit = np.partition(prices, breadth)[breadth] if len(columns) > breadth else np.inf
        near = turn[prices[turn] <= limit]
        chosen.append(columns[near[prices[near].argsort(kind="stable")[:breadth]]])
    return np.concatenate(chosen)


def _part(core: Problem, is_in: Flags) -> Problem:
    matrix, width = core.matrix, int(np.count_nonzero(is_in))
    cells = np.flatnonzero(is_in[matrix.columns])
    columns = (np.cumsum(is_in) - 1)[matrix.columns[cells]]
    return replace(
        core,
        columns=Layout.numbered(width),
        matrix=Matrix(np.searchsorted(cells, matrix.starts), columns, matrix.values[cells], width),
        cost=core.cost[is_in],
        discrete=core.discrete[is_in],
        lower=core.lower[is_in],
        upper=core.upper[is_in],
    )
