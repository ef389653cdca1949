"""A status at one p, with a proof that can be tried at any other p without the solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from deckrun.analysis.parametric.tracer import Tracer
from deckrun.analysis.vertex import State, Vertex, with_held_columns_basic
from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault
from deckrun.problem.problem import Problem
from deckrun.solver.elastic import least_violation
from deckrun.solver.kernel import SingularBasis
from deckrun.solver.outcome import Basis, Outcome


class Margins(NamedTuple):
    values: Floats
    noise: Floats
    state: State | None = None  # of the last witness

    @property
    def hold(self) -> bool:
        return bool((self.values >= -self.noise).all())


class _Witness(NamedTuple):
    """A basis that is optimal for a related problem, whose objective must have the sign `sign` unless that is 0."""

    related: Callable[[Problem], Problem]
    vertex: Vertex
    determinant_sign: float
    sign: float


@dataclass(frozen=True, eq=False)
class Regime:
    status: str
    witnesses: tuple[_Witness, ...] = ()
    basis: Basis | None = None

    def margins(self, problem: Problem | Fault) -> Margins | None:
        """None where the proof breaks down altogether: no problem, or a basis at or past a singularity."""
        if isinstance(problem, Fault) or self.status == "error":
            return Margins(np.ones(1), np.zeros(1)) if isinstance(problem, Fault) and not self.witnesses else None
        values, noise = [], []
        for witness in self.witnesses:
            related = witness.related(problem)
            if (state := _state(witness, related)) is None:
                return None
            values.append(state.margins)
            noise.append(10 * state.noise)
            if witness.sign:
                gain = witness.sign * related.sense * state.objective(related)
                if gain == 0:
                    return None
                values.append(np.array([gain]))
                noise.append(np.zeros(1))
        return Margins(np.concatenate(values), np.concatenate(noise), state)

    def state(self, problem: Problem | Fault) -> State | None:
        """The solution that the basis of an optimal regime gives, be it optimal there or not."""
        return None if isinstance(problem, Fault) or self.status != "optimal" else _state(self.witnesses[0], problem)


def regime_of(problem: Problem | Fault, tracer: Tracer) -> Regime | None:
    if isinstance(problem, Fault):
        return Regime("error")
    outcome = tracer.solve(problem, may_fail=True)
    proofs: dict[str, list[tuple[Callable[[Problem], Problem], float]]] = {
        "optimal": [(_itself, 0)],
        "infeasible": [(least_violation, 1)],
        "unbounded": [(Problem.without_objective, 0), (Problem.directions, -1)],
    }
    witnesses = []
    for relate, sign in proofs.get(outcome.status, []):
        related = relate(problem)
        proof: Outcome = outcome if related is problem else tracer.solve(related, is_aside=True, may_fail=True)
        if proof.solution is None or proof.solution.basis is None:
            return None
        basis = with_held_columns_basic(proof.solution.basis, related.matrix)
        try:
            vertex = Vertex(related.matrix, basis)
            witnesses.append(_Witness(relate, vertex, vertex.determinant_sign(), sign))
        except SingularBasis:
            return None
    return (
        Regime(outcome.status, tuple(witnesses), outcome.solution.basis if outcome.solution else None)
        if witnesses
        else None
    )


def _itself(problem: Problem) -> Problem:
    return problem


def _state(witness: _Witness, related: Problem) -> State | None:
    try:
        vertex = witness.vertex.in_matrix(related.matrix)
    except SingularBasis:
        return None
    return vertex.state(related) if vertex.determinant_sign() == witness.determinant_sign else None
