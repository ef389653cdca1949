"""Integer problems against enumeration in rational numbers, and what it takes to call one infeasible."""

import random

import pytest
from exact_lp import solve_mip
from problems import INF, problem_of, settings
from samples import last_step, seeds

from deckrun.solver.engines.engine import Engine
from deckrun.solver.mip.big_m import BigMs, big_ms_of, branch
from deckrun.solver.mip.checks import fails_gcd_test, has_unbounded_integer
from deckrun.solver.result import Answer, Status
from deckrun.solver.session import Session

ODD = "OPEN {t} binary a, b, c; {one} a + b = 1 {two} b + c = 1 {three} a + c = 1 CLOSE"


def fixed_charges(draw):
    """Three plants that run only when they are open, by a big M of any size."""
    cost = [*(draw.randint(20, 200) for _ in range(3)), *(draw.randint(-1, 9) for _ in range(3))]
    rows = [([0, 0, 0, *(draw.randint(1, 3) for _ in range(3))], draw.randint(5, 40), draw.choice([60, INF]))]
    for plant in range(3):
        line = [0] * 6
        line[plant], line[3 + plant] = -(10.0 ** draw.randint(7, 18)), 1
        rows.append((line, -INF, 0))
    return cost, rows, [(0, 1)] * 3 + [(0, draw.choice([7, 1000])) for _ in range(3)], [0, 1, 2]


@pytest.mark.parametrize("seed", seeds(6))
def test_big_ms_of_any_size_give_the_true_optimum(seed):
    parts = fixed_charges(random.Random(seed))
    status, objective, _ = solve_mip(*parts)
    outcome = Session(settings()).solve(problem_of(*parts))
    assert (outcome.status, outcome.solution.objective) == (status, pytest.approx(float(objective)))


@pytest.mark.parametrize("seed", seeds(6))
def test_our_own_branching_alone(seed):
    parts = fixed_charges(random.Random(seed))
    problem = problem_of(*parts)
    big = BigMs.of(problem, big_ms_of(problem))
    answer = branch(big, lambda node: Session(settings()).solve(node.relaxed()), most_nodes=100)
    assert (len(big.rows), answer.status) == (3, "optimal")
    assert problem.cost @ answer.x == pytest.approx(float(solve_mip(*parts)[1]))
    assert branch(big, Session(settings()).solve, most_nodes=1).status == "limit"


def answering(monkeypatch, **statuses):
    """Lets each named solver give that status for every problem with discrete variables, and notes who is asked."""
    asked, honest = [], Engine.solve

    def solve(self, request):
        if not self.problem.is_discrete:
            return honest(self, request)
        asked.append(self.name)
        return Answer(statuses[self.name], solver=self.name) if self.name in statuses else honest(self, request)

    monkeypatch.setattr(Engine, "solve", solve)
    return asked


def test_infeasible_takes_the_word_of_both_solvers(monkeypatch):
    asked = answering(monkeypatch)
    assert last_step(ODD, second_opinion="off", analysis_time_limit=0).status == "infeasible"
    assert asked[:2] == ["HiGHS", "SCIP"]


@pytest.mark.parametrize("objective", ["", "MINIMIZE: a"])
def test_one_solvers_word_is_not_enough(objective, monkeypatch):
    answering(monkeypatch, HiGHS=Status.INFEASIBLE, SCIP=Status.ERROR)
    deck = f"OPEN {{t}} binary a, b; {objective} {{one}} a + b = 1 CLOSE"
    assert last_step(deck).status == "optimal"
    monkeypatch.setattr("deckrun.solver.tolerances.MOST_BRANCHING_NODES", 0)
    assert last_step(deck).status == "limit"


def test_where_one_solver_fails_certificates_prove_infeasibility(monkeypatch):
    answering(monkeypatch, SCIP=Status.ERROR)
    assert last_step(ODD, analysis_time_limit=0).status == "infeasible"


def test_what_is_seen_without_a_search():
    def row(limit, bound):
        return problem_of([0, 0], [([4, 6], limit, limit)], [(0, bound), (-bound, bound)], discrete=[0, 1])

    assert [fails_gcd_test(row(limit, 9)) for limit in (3, 2)] == [True, False]
    assert [has_unbounded_integer(row(2, bound)) for bound in (INF, 9)] == [True, False]
