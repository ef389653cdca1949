"""The presolve of rows whose entries move: alone, by a round trip, and as it decides the method of a PARA."""

from dataclasses import replace

import numpy as np
import pytest
from samples import changed, last_step, seeds

from deckrun.basics.settings import Configuration
from deckrun.problem.line import line_through
from deckrun.problem.matrix import Matrix
from deckrun.problem.problem import Problem
from deckrun.solver.check import Grade, Units, check
from deckrun.solver.result import Answer, Status
from deckrun.solver.session import Session
from deckrun.solver.transforms.presolve.moving_rows import without_moving_rows

TAXED = """OPEN {t} real tax, quota, most; continuous coal >= 0 <= 8, gas >= 0 <= 8, levy, bill;
    MINIMIZE: bill {need} coal + gas >= 10 {levy} levy = tax * (3 * coal + gas - quota)
    {bill} bill = 2 * coal + 6 * gas + levy INIT {base} tax 0 quota 0 most 1000 PARA {s} RANGE 0 5 tax 1 CLOSE"""


def accounts(rng, floor):
    """Return a line from 0 to 4 of four bounded decisions, one row on them, and three levels of accounts."""
    rows = np.zeros((4, 7))
    rows[0, :4], rows[1, :4], rows[2, :4] = rng.uniform(1, 2, (3, 4))
    rows[1, 4], rows[2, 4:6], rows[3, 5:] = -1, (0.5, -2), (3, -1)
    fields = {
        "cost": np.append(rng.uniform(1, 9, 4), [0, 0, 1]),
        "lower": np.append(np.zeros(4), [floor] * 3),
        "upper": np.append(np.full(4, 5.0), [np.inf] * 3),
        "row_lower": np.array([12.0, 0, 0, 0]),
        "row_upper": np.array([np.inf, 0, 0, 0]),
    }
    start = Problem.of_matrix(Matrix.from_sorted(*np.nonzero(rows), rows[rows != 0], 4, 7), **fields)
    rows[1, :4] += rng.uniform(1, 20, 4)
    return line_through(0.0, start, 4.0, replace(start, matrix=start.matrix.with_values(rows[rows != 0])))


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize(("floor", "is_relaxation"), [(-np.inf, False), (0, False), (1, True)])
def test_an_optimum_of_what_is_left_passes_the_check_as_written(floor, is_relaxation, seed):
    rng = np.random.default_rng(seed)
    link = without_moving_rows(line := accounts(rng, floor), 0, 4)
    assert (link.is_relaxation, link.removed_rows.tolist(), link.transformed.moves_matrix) == (
        is_relaxation,
        [1, 2, 3],
        False,
    )
    for p in rng.uniform(0, 4, 3):
        left, original = Session(Configuration().settings()).solve(link.transformed.at(p)).solution, line.at(p)
        answer = Answer(Status.OPTIMAL, left.values.value, left.values.dual, basis=left.basis)
        grade, solution, _ = check(original, link.invert(p, original, answer), Units.ones(original))
        assert (grade, solution.objective) == (Grade.EXACT, pytest.approx(left.objective))


def test_a_bound_is_proved_only_for_the_range_in_which_the_entries_keep_their_sign():
    line = accounts(np.random.default_rng(0), 0)
    assert [without_moving_rows(line, low, 4).is_relaxation for low in (0, -4)] == [False, True]


@pytest.mark.parametrize(
    ("changes", "method"),
    [
        ([], "exact"),
        ([("quota 0", "quota 12")], "exact"),
        ([("MINIMIZE: bill", "MINIMIZE: 2 * coal + 6 * gas + tax * (3 * coal + gas)")], "exact"),
        ([("continuous coal >= 0 <= 8,", "discrete coal >= 0 <= 7.5; continuous")], "exact"),
        ([("MINIMIZE: bill", "MINIMIZE: bill + abs(coal - 5)")], "exact"),
        ([("{need}", "{loose} tax * coal <= most {need}")], "exact"),
        ([("{need}", "{budget} bill <= most {need}")], "exact"),
        ([("{need}", "{cap} tax * coal <= 15 {need}")], "located"),
        ([("{need}", "{budget} levy <= 60 {need}"), ("6 * gas", "60 * gas")], "located"),
        ([("MINIMIZE: bill", "MINIMIZE: bill + tax * levy")], "located"),
        ([("+ levy", "+ tax * levy")], "located"),
        ([(">= 10", ">= 10 + tax")], "located"),
        ([("levy = tax", "(1 + tax) * levy = tax")], "located"),
        (
            [
                ("continuous coal >= 0 <= 8,", "discrete coal >= 0 <= 8; continuous"),
                ("levy,", "levy <= 80,"),
                ("6 * gas", "60 * gas"),
            ],
            "sampled",
        ),
    ],
)
def test_the_method_follows_what_moves_after_presolve(changes, method):
    deck = TAXED
    for old, new in changes:
        deck = changed(deck, old, new)
    step = last_step(deck)
    assert step.method == method
    for p in (0, 0.7, 1.9, 3.3, 5):
        traced, cold = step.at(p), last_step(changed(deck, "PARA {s} RANGE 0 5 tax 1", f"INIT {{cold}} tax {p}"))
        assert (traced.status, traced.objective) == (cold.status, cold.objective and pytest.approx(cold.objective))
        if cold.status == "optimal":
            assert [traced.value(name) for name in ("levy", "bill")] == pytest.approx(
                [cold.value(name) for name in ("levy", "bill")]
            )
