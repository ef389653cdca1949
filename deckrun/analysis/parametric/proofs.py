"""A status of a presolved problem at one p, with a proof that can be tried at any other p without a solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.analysis import tolerances as tol
from deckrun.analysis.parametric.effort import Effort
from deckrun.analysis.parametric.walking import Walker
from deckrun.basics.arrays import Codes, Floats, Ints
from deckrun.basics.diagnostics import Fault
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.lp.elastic import least_violation
from deckrun.solver.result import BASIC, Answer, Status
from deckrun.solver.simplex.lu import Factors, SingularBasis
from deckrun.solver.simplex.pivoting import Simplex
from deckrun.solver.simplex.products import Products
from deckrun.solver.simplex.vertex import Estimate, NotConverging, Vertex, optimum_at

Relation = Callable[[Problem], Problem]
# For each status, the related problems whose optimal bases prove it, and the sign that each objective must have.
_WITNESSES: dict[Status, list[tuple[Relation, float]]] = {
    Status.INFEASIBLE: [(least_violation, 1)],
    Status.UNBOUNDED: [(Problem.without_objective, 0), (Problem.directions, -1)],
}


class State(NamedTuple):
    """The values and prices that a basis gives in one problem."""

    values: Estimate
    prices: Estimate
    status: Codes

    def objective(self, problem: Problem) -> float:
        """Return the problem's objective at these values."""
        return float(problem.cost @ self.values.value[: len(problem.cost)]) + problem.offset

    def answer(self, problem: Problem) -> Answer:
        """Return the claim that this is the problem's optimum."""
        return optimum_at(self.values.value, self.prices.value, self.status, problem.matrix.width)


class Margins(NamedTuple):
    """Quantities that are all at least 0, to within their error, while a proof holds."""

    values: Floats
    error: Floats
    state: State | None = None  # of the proof's last witness

    @property
    def hold(self) -> bool:
        """Whether the proof holds."""
        return bool((self.values >= -self.error).all())


@dataclass(eq=False)
class _Witness:
    """A basis that is optimal for a related problem, whose objective must have the sign `sign` unless that is 0."""

    related: Relation
    vertex: Vertex
    sign: float

    def state(self, problem: Problem) -> State | None:
        """Return the basis's state in another problem, or None if it has become singular on the way there."""
        vertex = self.vertex
        if problem.matrix is not vertex.products.matrix:
            vertex = vertex._replace(products=Products(problem.matrix), is_nearby=True)
        try:
            try:
                return State(vertex.values(problem), vertex.prices(problem), vertex.status)
            except NotConverging:
                if _determinant_sign(problem.matrix, vertex.status) != self._own_determinant_sign:
                    return None
                vertex = vertex._replace(factors=Factors.of(problem.matrix, vertex.status == BASIC), is_nearby=False)
                return State(vertex.values(problem), vertex.prices(problem), vertex.status)
        except SingularBasis:
            return None

    @cached_property
    def _own_determinant_sign(self) -> float:
        return _determinant_sign(self.vertex.products.matrix, self.vertex.status)


@dataclass(frozen=True, eq=False)
class Proof:
    """A status with its witnesses. `crossed` is a column or row whose own limits leave it no value."""

    status: Status
    witnesses: tuple[_Witness, ...] = ()
    crossed: int | None = None

    def margins(self, problem: Problem | Fault) -> Margins | None:
        """Return the margins in a problem, or None where the proof breaks down altogether."""
        if isinstance(problem, Fault) or self.status == Status.ERROR:
            is_alike = isinstance(problem, Fault) and self.status == Status.ERROR
            return Margins(np.ones(1), np.zeros(1)) if is_alike else None
        if self.crossed is not None:
            lower, upper = problem.all_limits()
            return Margins(lower[[self.crossed]] - upper[[self.crossed]], np.zeros(1))
        values, errors, state = [], [], None
        for witness in self.witnesses:
            related = witness.related(problem)
            if (state := witness.state(related)) is None:
                return None
            own = witness.vertex.margins(related, state.values, state.prices)
            values.append(own.value)
            errors.append(tol.NEARBY_MARGIN_ERRORS * own.error + tol.MARGIN_ABSOLUTE)
            if witness.sign:
                if state.objective(related) == 0:
                    return None
                values.append(np.array([witness.sign * state.objective(related)]))
                errors.append(np.zeros(1))
        return Margins(np.concatenate(values), np.concatenate(errors), state)

    def state(self, problem: Problem | Fault) -> State | None:
        """Return the solution that the basis of an optimal proof gives, be it optimal there or not."""
        return None if isinstance(problem, Fault) or self.status != Status.OPTIMAL else self.witnesses[0].state(problem)


def proof_at(p: float, problem: Problem | Fault, walker: Walker, effort: Effort) -> Proof | None:
    """Return the status of the presolved problem at p with its proof, or None if no proof is found."""
    if isinstance(problem, Fault):
        return Proof(Status.ERROR)
    if (is_crossed := np.greater(*problem.all_limits())).any():
        return Proof(Status.INFEASIBLE, crossed=int(is_crossed.argmax()))
    status, simplex = walker.optimum(p)
    witnesses = []
    try:
        if simplex:
            witnesses.append(_Witness(lambda itself: itself, simplex.vertex, 0))
        for relation, sign in _WITNESSES.get(status, []):
            related = relation(problem)
            found = effort.solve_aside(replace(related, matrix=related.matrix.without_zeros()), may_fail=True).solution
            if found is None or found.basis is None:
                return None
            witnesses.append(_Witness(relation, Simplex(related, found.basis).vertex, sign))
    except SingularBasis:
        return None
    return Proof(status, tuple(witnesses)) if witnesses else None


def _determinant_sign(matrix: Matrix, status: Codes) -> float:
    """Return the sign of the determinant of a basis's kernel, which HiGHS's factors do not tell."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import splu

    tight_rows = np.flatnonzero(status[matrix.width :] != BASIC)
    kernel = matrix.take_columns(status[: matrix.width] == BASIC).take(tight_rows)
    try:
        lu = splu(csr_array((kernel.values, kernel.columns, kernel.starts), (kernel.height, kernel.width)).tocsc())
    except RuntimeError:
        raise SingularBasis from None
    return float(np.sign(lu.U.diagonal()).prod()) * _permutation_sign(lu.perm_r) * _permutation_sign(lu.perm_c)


def _permutation_sign(permutation: Ints) -> float:
    """Return the sign of a permutation, by counting its cycles: doubling spreads the least member over each."""
    least = np.arange(len(permutation))
    for _ in range(len(permutation).bit_length()):
        least, permutation = np.minimum(least, least[permutation]), permutation[permutation]
    return -1.0 if np.count_nonzero(least != np.arange(len(least))) % 2 else 1.0
