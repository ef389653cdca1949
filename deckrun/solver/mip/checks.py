"""What can be seen of a discrete problem without a search, and what may mislead one."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from deckrun.basics.arrays import Flags, largest
from deckrun.problem.problem import Problem
from deckrun.solver.result import Solution
from deckrun.solver.transforms.singleton_rows import Folding

_WHOLE_FOR_THE_SOLVERS = 1e-6
_GAP_BELOW_A_PENALTY, _PENALTY_THAT_IS_ENOUGH = 1e7, 1e5
_MOST_ROWS_TO_DIVIDE, _LARGEST_DENOMINATOR = 2000, 10**6


def has_row_without_whole_solution(core: Problem) -> bool:
    """Whether the limits of a row of discrete variables leave no multiple of its coefficients' common divisor."""
    matrix = core.matrix
    is_whole = matrix.row_sums(np.where(core.discrete[matrix.columns], 0.0, 1.0)) == 0
    has_odd = matrix.row_sums((abs(matrix.values) != 1) * 1.0) > 0
    for row in np.flatnonzero(is_whole & has_odd & np.isfinite(core.row_upper - core.row_lower))[:_MOST_ROWS_TO_DIVIDE]:
        values = np.unique(abs(matrix.values[matrix.starts[row] : matrix.starts[row + 1]]))
        ratios = [Fraction(each).limit_denominator(_LARGEST_DENOMINATOR) for each in (values[:8] / values[0]).tolist()]
        divisor = values[0] / math.lcm(*(each.denominator for each in ratios))
        multiples, low, high = values / divisor, core.row_lower[row] / divisor, core.row_upper[row] / divisor
        if multiples[-1] < 1e9 and (abs(multiples - np.rint(multiples)) <= 1e-15 * multiples).all():
            slack = 1e-6 + 1e-12 * max(abs(low), abs(high))
            if math.ceil(low - slack) > math.floor(high + slack):
                return True
    return False


def with_lower_penalties(core: Problem) -> tuple[Problem, Flags] | None:
    """Costs far above all others are lowered, since a solver's tolerances would follow them. Each is counted from the
    bound that it drives its column to, so an optimum that leaves those columns there is one of the problem itself."""
    sizes, rests = np.unique(abs(core.cost[core.cost != 0])), np.where(core.cost > 0, core.lower, core.upper)
    if not len(gaps := np.flatnonzero(sizes[1:] > _GAP_BELOW_A_PENALTY * sizes[:-1])):
        return None
    is_penalty = (abs(core.cost) > sizes[gaps[0]]) & np.isfinite(rests)
    cost = np.where(is_penalty, np.sign(core.cost) * _PENALTY_THAT_IS_ENOUGH * sizes[gaps[0]], core.cost)
    offset = core.offset + float((core.cost - cost)[is_penalty] @ rests[is_penalty])
    return (replace(core, cost=cost, offset=offset), is_penalty) if is_penalty.any() else None


def may_never_end(core: Problem) -> bool:
    """Whether a discrete variable lacks a bound, even one that a row and the bounds of its other variables imply."""
    matrix, rises = core.matrix, core.matrix.values > 0
    no_floor, no_ceiling = core.lower == -np.inf, core.upper == np.inf
    for _ in range(3):
        if not ((no_floor | no_ceiling) & core.discrete).any():
            return False
        for is_up, limit in ((rises, core.row_upper), (~rises, core.row_lower)):
            escapes = np.where(is_up, no_floor[matrix.columns], no_ceiling[matrix.columns])
            holds = np.isfinite(limit)[matrix.rows] & (matrix.row_sums(escapes * 1.0)[matrix.rows] == escapes)
            no_ceiling[matrix.columns[holds & is_up]] = no_floor[matrix.columns[holds & ~is_up]] = False
    return bool(((no_floor | no_ceiling) & core.discrete).any())


def big_m_row(folding: Folding, solution: Solution | None) -> int | None:
    """A row in which a discrete variable that is off by the solvers' tolerance weighs as much as all other terms."""
    matrix, discrete = folding.core.matrix, folding.core.discrete
    values = solution.values.value if solution else np.zeros(matrix.width)
    usual = np.where(discrete, max(1.0, largest(values[discrete])), max(1.0, largest(values[~discrete])))
    sizes = abs(matrix.values)
    rest = matrix.row_sums(sizes * usual[matrix.columns])[matrix.rows] - sizes * usual[matrix.columns]
    is_big = discrete[matrix.columns] & (matrix.counts > 1)[matrix.rows] & (_WHOLE_FOR_THE_SOLVERS * sizes > rest)
    return int(folding.shape.kept[matrix.rows[is_big.argmax()]]) if is_big.any() else None
