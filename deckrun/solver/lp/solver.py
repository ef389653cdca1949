"""Offers answers to an LP, the cheapest first: by our own pivots, by the persistent GLOP, and from scratch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Floats, same
from deckrun.problem.problem import LIMITS, Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import Feature, can, engine_of
from deckrun.solver.engines.engine import Engine, Request, Solver
from deckrun.solver.engines.number_range import LP_RANGE
from deckrun.solver.lp.attempts import LAST_RESORTS, Guess, cold_attempts, warm_attempts
from deckrun.solver.lp.benders.shape import Shape, shape_of
from deckrun.solver.lp.certificates import evidence
from deckrun.solver.lp.context import Context, Expect
from deckrun.solver.lp.refinement import away_from_loose_bounds, completed, refinements
from deckrun.solver.lp.sifting import is_worth_sifting, sift
from deckrun.solver.lp.warm_start import Start, carried_values
from deckrun.solver.result import Answer, Basis, Status
from deckrun.solver.simplex.lu import SingularBasis
from deckrun.solver.simplex.pivoting import GaveUp, Simplex
from deckrun.solver.simplex.vertex import NotConverging
from deckrun.solver.transforms.chain import Chain

OWN_PIVOTS = "deckrun"  # the name of our own simplex in a printout


class LinearSolver:
    """Holds GLOP with its problem from one solve to the next."""

    def __init__(self, steps_before: int = 0) -> None:
        """Begin without a solver. Small steps before it count towards those that make loading one worth while."""
        self._kept: Engine | None = None
        self._kept_basis: Basis | None = None  # the one that it ended with
        self._pivoted: tuple[Answer, Simplex] | None = None  # where our own pivots last ended
        self._small_steps = steps_before

    def unload(self) -> None:
        """Forget the persistent solver's state, and free its memory."""
        self._kept = self._kept_basis = None

    def simplex_at(self, answer: Answer) -> Simplex | None:
        """Return our own simplex, if it has just given that answer."""
        return self._pivoted[1] if self._pivoted and self._pivoted[0] is answer else None

    def answers(self, chain: Chain, start: Start | None, guess: Guess | None, context: Context) -> Iterator[Answer]:
        """Yield answers to the transformed problem for as long as they are refused."""
        problem = chain.transformed
        for claim, engine in self._claims(chain, start, guess, context):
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
        self, chain: Chain, start: Start | None, guess: Guess | None, context: Context
    ) -> Iterator[tuple[Answer, Engine | None]]:
        """Yield what each way of solving claims, with the persistent engine where that can go on from its claim."""
        problem, choice = chain.transformed, context.settings.lp_solver
        takes_all = can(choice, Feature.PERSISTENT)
        if guess and not guess.is_far:
            guess = guess._replace(is_feasible=_keeps_its_limits(start, problem))
            if not takes_all:
                optimum, guess = self._by_own_pivots(problem, start, guess, context)
                if optimum:
                    yield optimum, None
        shape = shape_of(problem) if choice == "auto" else None
        for solver, request in warm_attempts(problem, guess, choice, shape is not None) if guess else ():
            warm, engine = self._ask(solver, problem, request, context)
            if warm.status != Status.LIMIT or context.deadline.has_passed:
                yield warm.but(is_warm=True), engine
                break
        if not takes_all:
            self.unload()
        if choice == "auto" and is_worth_sifting(problem.matrix) and (sifted := sift(problem, context)):
            yield completed(problem, sifted), None
        if shape and (decomposed := _by_decomposition(shape, _last_values(chain, start, guess), guess, context)):
            yield decomposed, None
        unscaling = chain.unscaling(guess.users_units if guess else None)
        for solver, request in (*cold_attempts(problem, choice), *LAST_RESORTS):
            # After its presolve the persistent solver has nothing that a later step could start from.
            is_kept = can(solver, Feature.PERSISTENT) and (takes_all or not request.presolves)
            if is_kept:
                answer, engine = self._ask(solver, problem, request, context)
            elif unscaling and not LP_RANGE.refuses(unscaling.transformed):
                answer, engine = completed(problem, context.ask_through(unscaling, solver, request)), None
            else:
                answer, engine = completed(problem, context.ask(engine_of(solver, problem), request)), None
            has_budget = request.iterations is not None or request.effort is not None
            if answer.status != Status.LIMIT or context.deadline.has_passed or not has_budget:
                yield answer, engine
                unscaling = None
            self.unload()

    def _by_own_pivots(
        self, problem: Problem, start: Start | None, guess: Guess, context: Context
    ) -> tuple[Answer | None, Guess]:
        """Return the optimum if a few pivots reach it, and the guess with what is now known of its feasibility."""
        old = start.chain.transformed if start and start.chain.transformed.matrix is problem.matrix else None
        most_pivots = tol.PIVOTS_FOR_A_CHANGE
        if len(problem.matrix.values) < tol.SMALL_FOR_OWN_PIVOTS:
            most_pivots, self._small_steps = tol.PIVOTS_FOR_A_SMALL_CHANGE, self._small_steps + 1
            if self._kept or self._small_steps > tol.SMALL_STEPS_BEFORE_GLOP:
                return None, guess
        try:
            with np.errstate(all="ignore"):
                if start and old and start.answer.basis:
                    start.simplex = start.simplex or Simplex.at(old, start.answer)
                    simplex = start.simplex.reoptimized(problem, most_pivots)
                else:
                    simplex = Simplex(problem, guess.basis)
                    simplex.values = simplex.vertex.values(problem)
                    guess = guess._replace(is_feasible=simplex.is_feasible)
                    simplex.optimize(most_pivots)
        except (GaveUp, SingularBasis):
            return None, guess
        context.iterations += simplex.pivots
        answer = simplex.answer.but(solver=OWN_PIVOTS if simplex.pivots else "", is_warm=True)
        self._pivoted = answer, simplex
        return answer, guess

    def _ask(
        self, solver: Solver, problem: Problem, request: Request, context: Context
    ) -> tuple[Answer, Engine | None]:
        """Return a solver's answer, and its engine if that is kept. That one is sent only differences."""
        if not can(solver, Feature.PERSISTENT):
            self.unload()
            return completed(problem, context.ask(engine_of(solver, problem), request)), None
        held = self._kept.problem.matrix if self._kept else None
        if self._kept and held and (held.height, held.width) == (problem.matrix.height, problem.matrix.width):
            self._kept.problem = problem
            # Where it stands at the basis already, it keeps its factors too.
            if request.basis and self._kept_basis and request.basis.equals(self._kept_basis):
                request = replace(request, basis=None)
        else:
            self._kept = engine_of(solver, problem)
        answer = completed(problem, context.ask(self._kept, request))
        self._kept_basis = answer.basis if answer.status == Status.OPTIMAL and not request.presolves else None
        return answer, self._kept


def _last_values(chain: Chain, start: Start | None, guess: Guess | None) -> Floats | None:
    """Return the last solution's values in the transformed problem, or else those of the guessed basis, or None."""
    if start:
        return carried_values(start, chain)
    if not guess:
        return None
    problem = chain.transformed
    try:
        with np.errstate(all="ignore"):
            return Simplex(problem, guess.basis).vertex.values(problem).value[: problem.matrix.width]
    except (NotConverging, SingularBasis):
        return None


def _by_decomposition(shape: Shape, x: Floats | None, guess: Guess | None, context: Context) -> Answer | None:
    """Return the optimum that the simplex finds after a decomposition, or at a limit the best plan of that."""
    from deckrun.solver.lp.benders.driver import NAME, Decomposition

    decomposition = Decomposition(shape, context)
    if optimum := decomposition.optimum(x, guess and guess.basis):
        return optimum.but(solver=f"{NAME}, then {optimum.solver}", is_warm=x is not None)
    return Answer(Status.LIMIT, decomposition.plan, solver=NAME) if context.deadline.has_passed else None


def _keeps_its_limits(start: Start | None, problem: Problem) -> bool:
    """Return whether a problem differs from that of the start in its costs alone."""
    if start is None or (old := start.chain.transformed).matrix is not problem.matrix:
        return False
    return all(same(getattr(old, name), getattr(problem, name)) for name in LIMITS)
