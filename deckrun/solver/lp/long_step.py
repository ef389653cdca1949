"""Goes from the basis of one LP to the optimum of another that may be far off, for as long as that beats a cold start.

The primal simplex takes few pivots after a small change of costs, but each is dear. HiGHS's dual simplex takes about as
many after any change of costs, and far fewer than from scratch. So each gets a budget of about what the next would
need. Budgets count pivots, so the same deck gives the same bytes. docs/performance.md has the measurements.
"""

from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Algorithm, Request, Solver
from deckrun.solver.result import Answer, Basis, Status


def long_step(problem: Problem, basis: Basis, is_feasible: bool, cold_iterations: int, deadline: Deadline) -> Answer:
    """Return HiGHS's unchecked answer from a basis. Its status is `limit` if a cold start is likely the quicker."""
    cold_iterations = max(cold_iterations, int(tol.COLD_PIVOTS_FOR_A_ROW * problem.matrix.height))
    shares = {Algorithm.PRIMAL: tol.PRIMAL_SHARE_OF_COLD} if is_feasible else {}
    shares[Algorithm.DUAL] = tol.WARM_SHARE_OF_COLD
    iterations = 0
    for algorithm, share in shares.items():
        budget = max(tol.LEAST_WARM_BUDGET, int(share * cold_iterations))
        request = Request(algorithm, presolves=False, deadline=deadline, iterations=budget, basis=basis.fitted(problem))
        answer = engine_of(Solver.HIGHS, problem).solve(request)
        iterations += answer.iterations
        if answer.status != Status.LIMIT or deadline.has_passed:
            break
    return answer.but(iterations=iterations)
