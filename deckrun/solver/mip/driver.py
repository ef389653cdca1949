"""Solves a problem with discrete variables: by the solvers, and by our own branching where they may be misled."""

from dataclasses import replace

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver import tolerances as tol
from deckrun.solver.check import Units
from deckrun.solver.lp.certificates import improving_ray
from deckrun.solver.lp.context import Context
from deckrun.solver.mip.big_m import big_ms_of, branch
from deckrun.solver.mip.checks import fails_gcd_test, has_loose_limits
from deckrun.solver.mip.incumbent import Incumbent, rounded
from deckrun.solver.mip.penalties import lowered_penalties
from deckrun.solver.mip.search import Search
from deckrun.solver.result import OUT_OF_RANGE, UNCONFIRMED, UNPROVED, Answer, Outcome, Status
from deckrun.solver.transforms.chain import Chain


def solve_discrete(chain: Chain, hint: Floats | None, context: Context) -> Answer:
    """Return the answer to a chain's transformed problem. `hint` is a point whose discrete values may still do."""
    problem = chain.transformed
    if fails_gcd_test(problem):
        return Answer(Status.INFEASIBLE, is_confirmed=True)
    start = None if hint is None else rounded(problem, np.rint(hint), context, context.deadline)
    answer = _with_own_branching(problem, chain.users_units, start, context)
    return answer.but(is_warm=start is not None, is_final=True)


def _with_own_branching(
    problem: Problem, users_units: Units | None, start: Incumbent | None, context: Context
) -> Answer:
    """Return the solvers' answer, or that of our own branching: for a few big Ms, and where they prove nothing."""
    big, is_small = big_ms_of(problem), len(problem.matrix.values) <= tol.SMALL_FOR_BRANCHING
    has_big_ms = len(big.rows) > 0

    def solve_node(node: Problem) -> Outcome:
        return context.solve_auxiliary(node if has_big_ms else node.relaxed())

    if has_big_ms and is_small:
        answer = branch(big, solve_node, context.nodes_allowed(tol.FIRST_BRANCHING_NODES))
        if answer.status != Status.LIMIT:
            return answer
    if has_big_ms and context.settings.second_opinion == "off":
        # A big M can cut the optimum off, but rarely for both solvers.
        context.settings = replace(context.settings, second_opinion="brief")
    answer = _by_the_solvers(problem, users_units, start, context)
    # Huge numbers can make both solvers call a problem infeasible, and certificates are better than their word.
    is_doubtful = answer.status == Status.INFEASIBLE and is_small and not has_big_ms and has_loose_limits(problem)
    if not (is_doubtful or answer.status == Status.ERROR or answer.remark in (UNPROVED, OUT_OF_RANGE, UNCONFIRMED)):
        return answer
    most_nodes = min(tol.MOST_BRANCHING_NODES, tol.FIRST_BRANCHING_NODES * int(np.count_nonzero(problem.discrete)))
    own = branch(big, solve_node, context.nodes_allowed(most_nodes))
    if own.status != Status.LIMIT:
        return own
    if own.x is not None and (answer.x is None or problem.cost @ own.x < problem.cost @ answer.x):
        return own.but(bound=answer.bound, remark=OUT_OF_RANGE if answer.remark == OUT_OF_RANGE else UNPROVED)
    return answer


def _by_the_solvers(problem: Problem, users_units: Units | None, start: Incumbent | None, context: Context) -> Answer:
    if (ray := improving_ray(problem, context)) is not None:
        # With rational data, a ray of the relaxation and one whole point make the problem unbounded.
        point = Search(problem.without_objective(), users_units, None, context).run()
        return point.but(bound=None) if point.x is None else point.but(status=Status.UNBOUNDED, ray=ray, bound=None)
    if lowered := lowered_penalties(problem):
        easier_start = start and rounded(lowered.problem, start.x, context, context.deadline)
        answer = _by_the_solvers(lowered.problem, users_units, easier_start, context)
        if answer.status == Status.INFEASIBLE or (answer.x is not None and lowered.are_unpaid(answer.x)):
            return answer
        found = rounded(problem, answer.x, context, Deadline.never())
        start = found if found and found.beats(start) else start
    return Search(problem, users_units, start, context).run_with_second_opinion()
