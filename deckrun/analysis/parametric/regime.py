"""A status of a small problem at one p, with a proof that can be tried at any other p without the solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from deckrun.analysis.parametric.tracer import Tracer
from deckrun.analysis.parametric.walking import Walker
from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault
from deckrun.problem.problem import Problem
from deckrun.solver.lp.elastic import least_violation
from deckrun.solver.result import BASIC, Basis
from deckrun.solver.simplex.factors import Factors
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import Simplex
from deckrun.solver.simplex.products import Products
from deckrun.solver.simplex.vertex import Noisy, NotConverging, Vertex, limits_of, margins


class State(NamedTuple):
    values: Noisy
    prices: Noisy

    def objective(self, problem: Problem) -> float:
        return float(problem.cost @ self.values.level[: len(problem.cost)]) + problem.offset


class Margins(NamedTuple):
    values: Floats
    noise: Floats
    state: State | None = None  # of the last witness

    @property
    def hold(self) -> bool:
        return bool((self.values >= -self.noise).all())


@dataclass(eq=False)
class _Witness:
    """A basis that is optimal for a related problem, whose objective must have the sign `sign` unless that is 0."""

    related: Callable[[Problem], Problem]
    vertex: Vertex
    sign: float

    def state(self, problem: Problem) -> State | None:
        """By the factors that it has, with corrections. Where those do not settle, the basis may have been singular
        on the way, which the sign of its determinant tells."""
        vertex = self.vertex
        if problem.matrix is not vertex.products.matrix:
            vertex = vertex._replace(products=Products(problem.matrix), is_nearby=True)
        try:
            try:
                return State(vertex.values(problem), vertex.prices(problem))
            except NotConverging:
                vertex = vertex._replace(factors=Factors.of(problem.matrix, vertex.status == BASIC), is_nearby=False)
                is_alike = vertex.factors.determinant_sign() == self._determinant_sign
                return State(vertex.values(problem), vertex.prices(problem)) if is_alike else None
        except SingularBasis:
            return None

    @cached_property
    def _determinant_sign(self) -> float:
        return self.vertex.factors.determinant_sign()


@dataclass(frozen=True, eq=False)
class Regime:
    """`crossed` is a column or row whose own limits leave it no value."""

    status: str
    witnesses: tuple[_Witness, ...] = ()
    basis: Basis | None = None
    crossed: int | None = None

    def margins(self, problem: Problem | Fault) -> Margins | None:
        """None where the proof breaks down altogether: no problem, or a basis at or past a singularity."""
        if isinstance(problem, Fault) or self.status == "error":
            return Margins(np.ones(1), np.zeros(1)) if isinstance(problem, Fault) and self.status == "error" else None
        if self.crossed is None and not self.witnesses:
            return Margins(np.ones(1), np.zeros(1))  # it needs no proof that depends on p
        if self.crossed is not None:
            lower, upper = (each[[self.crossed]] for each in limits_of(problem))
            return Margins(lower - upper, np.zeros(1))
        values, noise = [], []
        for witness in self.witnesses:
            related = witness.related(problem)
            if (state := witness.state(related)) is None:
                return None
            own = margins(witness.vertex.status, related, *state)
            values.append(own.level)
            noise.append(100 * own.noise + 1e-13)
            if witness.sign:
                if (gain := witness.sign * state.objective(related)) == 0:
                    return None
                values.append(np.array([gain]))
                noise.append(np.zeros(1))
        return Margins(np.concatenate(values), np.concatenate(noise), state)

    def state(self, problem: Problem | Fault) -> State | None:
        """The solution that the basis of an optimal regime gives, be it optimal there or not."""
        return None if isinstance(problem, Fault) or self.status != "optimal" else self.witnesses[0].state(problem)


def regime_of(problem: Problem | Fault, walker: Walker, tracer: Tracer) -> Regime | None:
    if isinstance(problem, Fault):
        return Regime("error")
    if (is_crossed := np.greater(*limits_of(problem))).any():
        return Regime("infeasible", crossed=int(is_crossed.argmax()))
    status, simplex = walker.optimum(problem)
    proofs: dict[str, list[tuple[Callable[[Problem], Problem], float]]] = {
        "infeasible": [(least_violation, 1)],
        "unbounded": [(Problem.without_objective, 0), (Problem.directions, -1)],
    }
    try:
        if simplex:
            return Regime(
                status, (_Witness(_itself, simplex.vertex._replace(status=simplex.status.copy()), 0),), simplex.basis
            )
        witnesses = []
        for relate, sign in proofs.get(status, []):
            related = relate(problem)
            proof = tracer.solve_aside(replace(related, matrix=related.matrix.without_zeros()), may_fail=True).solution
            if proof is None or proof.basis is None:
                return None
            witnesses.append(_Witness(relate, Simplex(related, proof.basis).vertex, sign))
    except SingularBasis:
        return None
    return Regime(status, tuple(witnesses)) if witnesses else None


def _itself(problem: Problem) -> Problem:
    return problem
