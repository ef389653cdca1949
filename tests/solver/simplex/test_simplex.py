"""Our own simplex algebra alone, against dense algebra and a rational simplex."""

import numpy as np
import pytest
from exact_lp import solve_lp
from problems import INF, assert_stands, matrix_of, plain_answer, problem_of, random_parts
from samples import ROUNDS

from deckrun.solver.lp.certificates import certified
from deckrun.solver.result import AT_LOWER, BASIC, Basis
from deckrun.solver.simplex.lu import Factors, SingularBasis
from deckrun.solver.simplex.pivoting import GaveUp, Simplex
from deckrun.solver.simplex.ratio_test import ratio_test


@pytest.fixture(params=[80, 0], ids=["dense", "HiGHS"], autouse=True)
def either_factorisation(request, monkeypatch):
    monkeypatch.setattr("deckrun.solver.tolerances.LARGEST_DENSE_KERNEL", request.param)


def test_factors_solve_both_ways_after_updates():
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(5, 7))
    whole = np.hstack([dense, -np.eye(5)])
    factors = Factors.of(matrix_of(dense), np.isin(np.arange(12), [0, 2, 5, 8, 11]))
    for entering, position in ((1, 0), (7, 3), (6, 0)):
        factors = factors.exchanged(position, entering, factors.solve(whole[:, entering]))
        basis, right = whole[:, factors.basics], rng.normal(size=5)
        assert basis @ factors.solve(right) == pytest.approx(right)
        assert factors.solve_transposed(right) @ basis == pytest.approx(right)


def test_a_singular_basis_is_refused():
    with pytest.raises(SingularBasis):
        Factors.of(matrix_of([[1, 2], [2, 4]]), np.array([True, True, False, False]))


def test_the_ratio_test_takes_the_largest_pivot_among_near_ties():
    slack, rates = np.array([1e-3, 2.0 + 1e-12, 9.0]), np.array([1e-3, 2.0, 3.0])
    assert [ratio_test(slack, rates)[0], ratio_test(slack, rates, np.full(3, 1e-10))[0]] == [0, 1]
    assert ratio_test(slack[:0], rates[:0])[1] == INF


def test_from_a_slack_basis_it_finds_the_optimum_or_a_certificate():
    endings = []
    for seed in range(60 * ROUNDS):
        parts = random_parts(np.random.default_rng(seed), feasible=seed % 3 != 0)
        problem, (status, objective, _) = problem_of(*parts), solve_lp(*parts)
        simplex = Simplex(problem, Basis(np.full(6, AT_LOWER, np.int8), np.full(len(parts[1]), BASIC, np.int8)))
        try:
            simplex.optimize(100)
            assert_stands(problem, simplex.answer, status, objective)
        except GaveUp as stop:
            assert bool(certified(problem, stop.farkas)) == (status == "infeasible")
            assert status != "optimal"
        endings.append(status)
    assert {"optimal", "infeasible"} <= set(endings)


def test_it_follows_changes_of_costs_and_limits_and_leaves_its_start_as_it_was():
    pivots = 0
    for seed in range(40 * ROUNDS):
        rng = np.random.default_rng(seed)
        lines = rng.integers(1, 9, (4, 6)).tolist()
        versions = [
            (rng.integers(-9, 0, 6).tolist(), [(line, -INF, rng.integers(20, 60)) for line in lines], [(0, 4)] * 6)
            for _ in range(3)
        ]
        first = problem_of(*versions[0])
        start = Simplex.at(first, plain_answer(first))
        for parts in versions[1:]:
            simplex = start.reoptimized(problem := problem_of(*parts), 40)
            assert_stands(problem, simplex.answer, *solve_lp(*parts)[:2])
            pivots += simplex.pivots
    assert pivots > 100
