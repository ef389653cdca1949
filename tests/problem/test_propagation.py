"""Bound propagation, alone."""

import itertools

import numpy as np
import pytest
from exact_lp import INF, solve_lp
from problems import generated, problem_of, random_parts
from samples import seeds

from deckrun.problem.propagation import implied_bounds


@pytest.mark.parametrize("seed", seeds(10))
def test_no_feasible_point_is_cut_off(seed):
    cost, rows, bounds = random_parts(np.random.default_rng(seed), width=4, height=3)
    lower, upper, would_cross = implied_bounds(problem_of(cost, rows, bounds))
    assert not would_cross
    for column, way in itertools.product(range(4), (1, -1)):
        _, least, _ = solve_lp((way * np.eye(4, dtype=int)[column]).tolist(), rows, bounds)
        assert (lower[column] if way > 0 else -upper[column]) <= (-INF if least is None else least + 1e-9)


@pytest.mark.parametrize(
    ("model", "lower", "upper"),
    [
        ("continuous x >= 0, y >= 0; {a} x + 2 * y = 50", 0, 50),
        ("continuous x >= -1000000000000000 <= 1000000000000000, y >= 0 <= 1; {a} 1 <= x + y <= 3", 0, 3),
        ("discrete x; {a} 1 <= 2 * x <= 9", 1, 4),
        ("continuous x; {a} abs(x - 2) <= 3", -1, 5),
        ("continuous x >= 0; binary b; {a} x <= 1 (: b = 1) {b} x <= 7 (: b = 0)", 0, 7),
        ("continuous x >= 0 <= 9; binary b; {a} x <= 1 (: b = 1)", 0, 9),
        (
            "continuous x, y[i] (1 <= i <= 99); {a} x = y[99] {b} y[i+1] = y[i] + 1 (1 <= i <= 98) {c} 0 <= y[1] <= 1",
            98,
            99,
        ),
    ],
)
def test_the_bounds_that_rows_and_terms_imply(model, lower, upper):
    bounds = implied_bounds(generated(model))
    assert (bounds.lower[0], bounds.upper[0]) == pytest.approx((lower, upper), abs=1e-6)


def test_rows_that_contradict_each_other_end_it_with_bounds_that_do_not_cross():
    bounds = implied_bounds(problem_of([0, 0], [([1, 1], 30, INF)], [(0, 10), (0, 10)]))
    assert (bounds.would_cross, (bounds.lower <= bounds.upper).all()) == (True, True)
