"""Offers answers to an LP, the cheapest first: by our own pivots, by the persistent GLOP, and from scratch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import same
from deckrun.problem.problem import LIMITS, Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Algorithm, Engine, Request, Solver
from deckrun.solver.engines.number_range import HIGHS_LP_RANGE
from deckrun.solver.lp.certificates import evidence
from deckrun.solver.lp.cold_start import LAST_RESORTS, cold_attempts
from deckrun.solver.lp.context import Context, Expect
from deckrun.solver.lp.refinement import away_from_loose_bounds, completed, refinements
from deckrun.solver.lp.sifting import is_worth_sifting, sift
from deckrun.solver.lp.warm_start import Start
from deckrun.solver.result import Answer, Basis, Status
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import GaveUp, Simplex
from deckrun.solver.transforms.chain import Chain

OWN_PIVOTS = "deckrun"  # the name of our own simplex in a printout


class LinearSolver:
    """Holds GLOP with its problem from one solve to the next."""

    def __init__(self) -> None:
        self._glop: Engine | None = None
        self._glop_basis: Basis | None = None  # the one that it ended with
        self._pivoted: tuple[Answer, Simplex] | None = None  # where our own pivots last ended
        self._small_steps = 0

    def unload(self) -> None:
        """Forget GLOP's state, and free its memory."""
        self._glop = self._glop_basis = None

    def simplex_at(self, answer: Answer) -> Simplex | None:
        """Return our own simplex, if it has just given that answer."""
        return self._pivoted[1] if self._pivoted and self._pivoted[0] is answer else None

    def answers(self, chain: Chain, start: Start | None, basis: Basis | None, context: Context) -> Iterator[Answer]:
        """Yield answers to the transformed problem for as long as they are refused. `basis` is one to begin with."""
        problem = chain.transformed
        for claim, engine in self._claims(chain, start, basis, context):
            if claim.status == Status.OPTIMAL:
                claim = away_from_loose_bounds(problem, claim, context)
                yield claim
                followers = refinements(problem, claim, context)
            elif claim.status in (Status.INFEASIBLE, Status.UNBOUNDED) and context.expect == Expect.ANYTHING:
                followers = evidence(problem, claim, engine, context)
            else:
                followers = iter([claim])
            yield from (each.but(solver=claim.solver, is_warm=claim.is_warm) for each in followers)
            self.unload()

    def _claims(
        self, chain: Chain, start: Start | None, basis: Basis | None, context: Context
    ) -> Iterator[tuple[Answer, Engine | None]]:
        """Yield what each way of solving claims, with GLOP where that made the claim and can go on from it."""
        problem = chain.transformed
        if basis:
            optimum, is_feasible = self._by_own_pivots(problem, start, basis, context)
            if optimum:
                yield optimum, None
            warm = self._by_a_warm_solver(problem, start, basis, is_feasible, context)
            if warm.status != Status.LIMIT or context.deadline.has_passed:
                yield warm, self._glop
        self.unload()
        choice = context.settings.lp_solver
        if choice == "auto" and is_worth_sifting(problem.matrix) and (sifted := sift(problem, context)):
            yield completed(problem, sifted), None
        unscaling = chain.unscaling()
        for solver, request in (*cold_attempts(problem, choice), *LAST_RESORTS):
            # After its presolve GLOP has nothing that a later step could start from.
            if solver == Solver.GLOP and not request.presolves:
                answer = self._ask_glop(problem, request, context)
            elif unscaling and not HIGHS_LP_RANGE.refuses(unscaling.transformed):
                answer = completed(problem, context.ask_through(unscaling, solver, request))
            else:
                answer = completed(problem, context.ask(engine_of(solver, problem), request))
            has_budget = request.iterations is not None or request.effort is not None
            if answer.status != Status.LIMIT or context.deadline.has_passed or not has_budget:
                yield answer, self._glop
                unscaling = None
            self.unload()

    def _by_own_pivots(
        self, problem: Problem, start: Start | None, basis: Basis, context: Context
    ) -> tuple[Answer | None, bool]:
        """Return the optimum if a few pivots reach it, and whether the basis is known to be feasible."""
        old = start.chain.transformed if start and start.chain.transformed.matrix is problem.matrix else None
        is_feasible = old is not None and all(same(getattr(old, name), getattr(problem, name)) for name in LIMITS)
        most_pivots = tol.PIVOTS_FOR_A_CHANGE
        if len(problem.matrix.values) < tol.SMALL_FOR_OWN_PIVOTS:
            most_pivots, self._small_steps = tol.PIVOTS_FOR_A_SMALL_CHANGE, self._small_steps + 1
            if self._glop or self._small_steps > tol.SMALL_STEPS_BEFORE_GLOP:
                return None, is_feasible
        try:
            with np.errstate(all="ignore"):
                if start and old and start.answer.basis:
                    start.simplex = start.simplex or Simplex.at(old, start.answer)
                    simplex = start.simplex.reoptimized(problem, most_pivots)
                else:
                    simplex = Simplex(problem, basis)
                    simplex.values = simplex.vertex.values(problem)
                    is_feasible = simplex.is_feasible
                    simplex.optimize(most_pivots)
        except (GaveUp, SingularBasis):
            return None, is_feasible
        context.iterations += simplex.pivots
        answer = simplex.answer.but(solver=OWN_PIVOTS if simplex.pivots else "", is_warm=True)
        self._pivoted = answer, simplex
        return answer, is_feasible

    def _by_a_warm_solver(
        self, problem: Problem, start: Start | None, basis: Basis, is_feasible: bool, context: Context
    ) -> Answer:
        """Return a solver's answer from the basis, within a budget beyond which a cold start is likely the quicker."""
        budget = None
        if len(problem.matrix.values) >= tol.FEWEST_FOR_BUDGETS:
            budget = max(tol.LEAST_WARM_BUDGET, int(tol.WARM_SHARE_OF_COLD * (start.cold_iterations if start else 0)))
        algorithm = Algorithm.PRIMAL if is_feasible else Algorithm.DUAL
        request = Request(algorithm, presolves=False, basis=basis.fitted(problem), iterations=budget)
        if problem.matrix.height < tol.ROWS_FOR_WARM_HIGHS:
            return self._ask_glop(problem, request, context).but(is_warm=True)
        self.unload()
        return completed(problem, context.ask(engine_of(Solver.HIGHS, problem), request)).but(is_warm=True)

    def _ask_glop(self, problem: Problem, request: Request, context: Context) -> Answer:
        """Return the answer of the persistent GLOP, which is sent only the difference while the size stays."""
        held = self._glop.problem.matrix if self._glop else None
        if self._glop and held and (held.height, held.width) == (problem.matrix.height, problem.matrix.width):
            self._glop.problem = problem
            # Where it stands at the basis already, it keeps its factors too.
            if request.basis and self._glop_basis and request.basis.equals(self._glop_basis):
                request = replace(request, basis=None)
        else:
            self._glop = engine_of(Solver.GLOP, problem)
        answer = completed(problem, context.ask(self._glop, request))
        self._glop_basis = answer.basis if answer.status == Status.OPTIMAL else None
        return answer
