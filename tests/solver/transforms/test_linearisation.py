"""The first link of the chain, by its own round trip."""

import itertools
import random

import numpy as np
import pytest
from exact_lp import solve_lp
from piecewise_models import random_deck_model
from problems import generated
from samples import seeds

from deckrun.solver.check import Grade, Units, check, check_point
from deckrun.solver.result import Answer, Status
from deckrun.solver.transforms.linearisation.link import Linearisation


def best_point(linear):
    """The optimum of a small problem, by trying all values of its binary variables."""
    dense = np.zeros((linear.matrix.height, linear.matrix.width))
    dense[linear.matrix.rows, linear.matrix.columns] = linear.matrix.values
    rows = list(zip(dense.tolist(), (linear.row_lower - 1e-9).tolist(), (linear.row_upper + 1e-9).tolist()))
    boxes = [[(0, 0), (1, 1)] if whole else [ends] for whole, *ends in zip(linear.discrete, linear.lower, linear.upper)]
    found = (solve_lp((linear.sense * linear.cost).tolist(), rows, box) for box in itertools.product(*boxes))
    return min((each for each in found if each[0] == "optimal"), key=lambda each: each[1], default=[None] * 3)[2]


@pytest.mark.parametrize("seed", seeds(6))
def test_the_plain_rows_have_the_optimum_of_the_terms_and_take_it_back(seed):
    draw = random.Random(seed)
    while True:
        model = random_deck_model(draw)
        model.bounds.update(dict.fromkeys("xyz", (-6, 9)))
        problem = generated(
            model.deck().split(";", 1)[1].split("INIT")[0].replace("+ w", "").replace("+ s", "").replace("+ h", "")
        )
        if (link := Linearisation.of(problem)).transformed.discrete.sum() <= 3:
            break
    linear, (_, objective) = link.transformed, model.optimum()
    assert (linear.terms, link.indicators) == (None, None)
    x = best_point(linear)
    assert (x is None) == (objective is None)
    if x is not None:
        back = link.invert(Answer(Status.OPTIMAL, np.array(x, float))).x
        grade, solution, _ = check_point(problem, back, Units.ones(problem))
        assert (grade >= Grade.TOLERABLE, solution.objective) == (True, pytest.approx(objective, abs=1e-6))
        on_its_pieces = linear.with_discrete_fixed(link.forward_values(solution.values.value))
        assert linear.cost @ best_point(on_its_pieces) + linear.offset == pytest.approx(objective, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "binaries", "indicators"),
    [
        ("continuous x; MINIMIZE: abs(x - 3)", 0, False),
        ("continuous x >= 4; MAXIMIZE: abs(x - 3) - 2 * x", 0, False),
        ("continuous x >= 0 <= 9; MAXIMIZE: abs(x - 3) + max(x - 3, 0)", 1, False),
        ("continuous x >= 0 <= 1000000000; MAXIMIZE: abs(x - 3) {a} x <= 9", 1, False),
        ("continuous x >= 0 <= 1000000000; MAXIMIZE: abs(x - 3)", 2, True),
    ],
)
def test_binary_variables_and_indicator_rows_come_only_where_they_must(model, binaries, indicators):
    link = Linearisation.of(generated(model))
    assert (link.transformed.discrete.sum(), link.indicators is not None) == (binaries, indicators)


def test_the_check_refuses_a_point_that_only_the_plain_rows_would_let_pass():
    problem = generated("continuous x >= 0 <= 10; MAXIMIZE: abs(x - 3)")
    boast = Answer(Status.OPTIMAL, np.array([3.0, 7.0]), bound=7.0)
    assert check(problem, boast, Units.ones(problem)).grade == Grade.WRONG
    assert check(problem, boast.but(status=Status.LIMIT), Units.ones(problem)).solution.objective == 0
