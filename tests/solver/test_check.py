"""The check alone: it passes what is right, and refuses each way of being wrong."""

import numpy as np
import pytest
from problems import INF, plain_answer, problem_of, with_numbers

from deckrun.solver.check import Grade, Units, check
from deckrun.solver.result import AT_LOWER, BASIC, Answer, Basis, Status

PROBLEM = problem_of([-2, -3], [([1, 1], -INF, 4), ([1, 3], -INF, 6)], [(0, INF)] * 2)


def grade(problem, answer):
    return check(problem, answer, Units.ones(problem)).grade


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, Grade.EXACT),
        ({"x": np.array([3 + 1e-7, 1])}, Grade.TOLERABLE),
        ({"x": np.array([3.001, 1])}, Grade.WRONG),
        ({"x": np.array([2.0, 1])}, Grade.WRONG),
        ({"x": np.array([np.nan, 1])}, Grade.WRONG),
        ({"y": np.array([1.5, 0.5])}, Grade.WRONG),
        ({"y": np.array([-1.0, -1])}, Grade.WRONG),
        ({"basis": Basis(np.full(2, BASIC, np.int8), np.array([BASIC, AT_LOWER], np.int8))}, Grade.WRONG),
        ({"basis": None}, Grade.WRONG),
    ],
)
def test_optimality_conditions(change, expected):
    assert grade(PROBLEM, plain_answer(PROBLEM).but(**change)) == expected


def test_infeasible_takes_a_certificate_or_two_solvers():
    infeasible, claim = with_numbers(PROBLEM, lower={0: 5}), Answer(Status.INFEASIBLE)
    proof = claim.but(y=np.array([-1.0, 0]))
    assert [grade(infeasible, each) for each in (proof, claim.but(is_confirmed=True))] == [Grade.EXACT] * 2
    assert [grade(infeasible, claim), grade(infeasible, claim.but(y=-proof.y)), grade(PROBLEM, proof)] == [0] * 3


def test_unbounded_takes_a_feasible_point_and_an_improving_ray():
    problem = problem_of([-1, 0], [([1, -1], -INF, 1)], [(0, INF)] * 2)
    claims = [([0, 0], [1, 1]), ([5, 0], [1, 1]), ([0, 0], [1, 0.999]), ([0, 0], [0, 1])]
    answers = [Answer(Status.UNBOUNDED, np.array(x, float), ray=np.array(ray, float)) for x, ray in claims]
    assert [grade(problem, each) for each in answers] == [Grade.EXACT, Grade.WRONG, Grade.WRONG, Grade.WRONG]


def test_an_integer_optimum_must_hold_after_rounding_and_meet_its_bound():
    problem = problem_of([1, 100], [([1, -1e9], -INF, 0), ([1, 0], 3, INF)], [(0, INF), (0, 1)], discrete=[1])
    claims = [([3, 1], 103), ([3, 3e-9], 3), ([3, 1], 3)]
    answers = [Answer(Status.OPTIMAL, np.array(x, float), bound=bound) for x, bound in claims]
    assert [grade(problem, each) for each in answers] == [Grade.EXACT, Grade.WRONG, Grade.WRONG]


def test_a_dual_that_nothing_balances_is_tried_as_zero():
    """The second column only adds up the first, so the dual of its row is 0, and cannot stand in for the other."""
    problem = problem_of([1e12, 0, 1], [([1, 0, 0], 1, INF), ([1, -1, 0], 0, 0)], [(0, INF)] * 3)
    claims = (plain_answer(problem).but(y=np.array(y)) for y in ([1e12, 1e-4], [0, 1e12]))
    noisy, wrong = (check(problem, claim, Units.ones(problem)) for claim in claims)
    assert (noisy.grade, noisy.solution.values.dual.tolist(), wrong.grade) == (Grade.EXACT, [1e12, 0], Grade.WRONG)
