"""Lowers costs that stand far above all others, since a solver's tolerances would follow them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats, Ints, distinct
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol


class LoweredPenalties(NamedTuple):
    """A relaxation in which each penalty is lower, counted from the bound at which its column pays nothing."""

    problem: Problem
    columns: Ints
    unpaid_values: Floats

    def are_unpaid(self, x: Floats) -> bool:
        """Return whether a point pays no penalty. An optimum that does not is one of the problem itself."""
        return bool((x[self.columns] == self.unpaid_values).all())


def lowered_penalties(problem: Problem) -> LoweredPenalties | None:
    """Return the relaxation of a minimisation with lower penalties, or None if it has none."""
    sizes = distinct(abs(problem.cost[problem.cost != 0]))
    gaps = np.flatnonzero(sizes[1:] > tol.GAP_BELOW_A_PENALTY * sizes[:-1])
    if not len(gaps):
        return None
    usual, unpaid_values = sizes[gaps[0]], np.where(problem.cost > 0, problem.lower, problem.upper)
    columns = np.flatnonzero((abs(problem.cost) > usual) & np.isfinite(unpaid_values))
    if not len(columns):
        return None
    cost = problem.cost.copy()
    cost[columns] = np.sign(cost[columns]) * tol.PENALTY_THAT_IS_ENOUGH * usual
    offset = problem.offset + float((problem.cost - cost)[columns] @ unpaid_values[columns])
    return LoweredPenalties(replace(problem, cost=cost, offset=offset), columns, unpaid_values[columns])
