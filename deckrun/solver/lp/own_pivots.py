"""Takes a basis to an optimum by our own pivots, and has the result checked."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.solver.check import Checked, Grade, checked_vertex
from deckrun.solver.result import Basis, Solution
from deckrun.solver.simplex.factors import Factors
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import LeftToTheSolver, Simplex
from deckrun.solver.transforms.singleton_rows import Folding

FEWEST_NONZEROS = 10_000  # below this the solver is quicker than our own pivots
_PIVOTS_FOR_A_CHANGE = 40


@dataclass(eq=False)
class Start:
    """A solution to start from. `factors` are those of its basis, once a step has needed them.

    `cold_work` counts the iterations of the last solve from scratch that led to it.
    """

    solution: Solution
    folding: Folding
    factors: Factors | None = None
    cold_work: int = 0


class Pivoted(NamedTuple):
    """Without a checked optimum: `is_feasible` tells of the first basis, and `ray` of a row that nothing mends."""

    checked: Checked | None = None
    factors: Factors | None = None
    pivots: int = 0
    is_feasible: bool | None = None
    ray: Floats | None = None


class _Follower(Simplex):
    def __init__(self, start: Start, basis: Basis) -> None:
        super().__init__(start.folding.core, basis, start.factors)
        self._start = start

    @property
    def factors(self) -> Factors:
        if not is_worth_factorising(self._start.folding):
            raise LeftToTheSolver
        factors = super().factors
        self._start.factors = self._start.factors if self.pivots else factors
        return factors


def is_worth_factorising(folding: Folding) -> bool:
    return len(folding.core.matrix.values) >= FEWEST_NONZEROS


def followed(start: Start, folding: Folding) -> Pivoted:
    """To the optimum of a problem with the same matrix."""
    values, basis, kept = start.solution.values, start.solution.basis, folding.shape.kept
    assert basis and values.dual is not None and values.reduced_cost is not None
    simplex = _Follower(start, Basis(basis.columns, basis.rows[kept]))
    value = np.concatenate([values.value, values.activity[kept]])
    price = start.folding.problem.sense * np.concatenate([values.reduced_cost, values.dual[kept]])
    with suppress(LeftToTheSolver, SingularBasis), np.errstate(all="ignore"):
        simplex.follow(folding.core, value, price, _PIVOTS_FOR_A_CHANGE)
        return _checked(simplex, folding)
    return Pivoted()


def polished(folding: Folding, basis: Basis, most_pivots: int = _PIVOTS_FOR_A_CHANGE) -> Pivoted:
    """With all values and prices worked out anew."""
    simplex, is_feasible = Simplex(folding.core, basis), None
    try:
        with np.errstate(all="ignore"):
            simplex.values = simplex.vertex.values(folding.core)
            is_feasible = simplex.is_feasible
            simplex.optimize(most_pivots)
            return _checked(simplex, folding)._replace(is_feasible=is_feasible)
    except LeftToTheSolver as stop:
        return Pivoted(is_feasible=is_feasible, ray=stop.ray)
    except SingularBasis:
        return Pivoted()


def _checked(simplex: Simplex, folding: Folding) -> Pivoted:
    width = folding.core.matrix.width
    checked = checked_vertex(folding, simplex.values.level[:width], simplex.prices.level[width:], simplex.basis)
    return Pivoted(checked if checked.grade > Grade.WRONG else None, simplex.kept_factors, simplex.pivots)
