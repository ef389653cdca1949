"""Improves an optimum that has not passed the check, whose tolerances differ from row to row, unlike a solver's."""

from collections.abc import Iterator

import numpy as np

from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Algorithm, Request, Solver
from deckrun.solver.lp.certificates import certified
from deckrun.solver.lp.context import Context
from deckrun.solver.result import Answer, Basis, Status, limit_at, with_right_sign
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import GaveUp, Simplex


def completed(problem: Problem, answer: Answer) -> Answer:
    """Return an engine's optimum with reduced costs, and with its values and prices put where its basis says."""
    if answer.status != Status.OPTIMAL or answer.x is None or answer.y is None or answer.basis is None:
        return answer
    basis = answer.basis.fitted(problem)
    x = np.clip(limit_at(basis.columns, problem.lower, problem.upper, answer.x), problem.lower, problem.upper)
    y = with_right_sign(answer.y, basis.rows)
    reduced = problem.cost - problem.matrix.transposed_times(y)[0] if answer.reduced is None else answer.reduced
    return answer.but(x=x, y=y, reduced=with_right_sign(reduced, basis.columns), basis=basis)


def refinements(problem: Problem, optimum: Answer, context: Context) -> Iterator[Answer]:
    """Yield better and better versions of an optimum: by our own pivots, and by GLOP with its tightest tolerances."""
    if optimum.basis is None or optimum.is_final:
        return
    yield from _pivoted(problem, optimum.basis, context)
    versions = [optimum]
    for scales in (True, False):
        request = Request(Algorithm.PRIMAL, presolves=False, scales=scales, is_tight=True, basis=versions[-1].basis)
        tighter = completed(problem, context.ask(engine_of(Solver.GLOP, problem), request))
        if tighter.status == Status.OPTIMAL and tighter.basis:
            versions.append(tighter)
            yield tighter
            yield from _pivoted(problem, tighter.basis, context)
    # Nothing more can be done, so one that is only tolerable now serves.
    yield from (each.but(is_final=True) for each in versions)


def _pivoted(problem: Problem, basis: Basis, context: Context) -> list[Answer]:
    """Return what our own simplex reaches from a basis: an optimum, a clear certificate, or nothing."""
    simplex = Simplex(problem, basis)
    try:
        with np.errstate(all="ignore"):
            simplex.optimize(tol.PIVOTS_TO_REFINE)
        return [simplex.answer.but(is_final=True)]
    except GaveUp as stop:
        return certified(problem, stop.farkas, tol.CLEAR_CONTRADICTION)
    except SingularBasis:
        return []
    finally:
        context.iterations += simplex.pivots
