import pytest
from samples import last_step, with_steps

import deckrun

DECK = """OPEN {t} index i; integer n; real low[i] (1 <= i <= 4); continuous x[i] (1 <= i <= 4) >= low[i] <= 9;
report total = S(i, 1, 4, x[i]);
MINIMIZE: S(i, 1, n, i * x[i]) {enough} S(i, 1, n, x[i]) >= 6
INIT {base} n 2 low 0 1 2 -3 CLOSE"""


def test_an_unread_element_is_listed_or_does_not_exist():
    kept, dropped = (last_step(DECK, unread=choice) for choice in ("keep", "drop"))
    assert (kept.objective, len(kept.variable("x").value)) == (7, 4)
    assert (dropped.objective, dropped.variable("x").value.tolist()) == (7, [5, 1])
    assert dropped.report("total").value[0] == 5 + 1 + 2 + 0


def test_an_element_comes_to_exist_in_the_step_that_reads_it():
    steps = (
        deckrun.run_text(with_steps(DECK, "POST {all} n 4 POST {one} n 1"), settings={"unread": "drop"}).runs[0].steps
    )
    assert [(step.objective, len(step.variable("x").value)) for step in steps] == [(7, 2), (2, 4), (6, 1)]
    assert steps[1].warm


@pytest.mark.parametrize(("choice", "code"), [("keep", 8), ("drop", 0)])
def test_only_elements_that_exist_count_for_max_columns(choice, code):
    deck = "OPEN {t} index i, j; continuous x[i,j] (1 <= i <= 90000, 1 <= j <= 90000) >= 1; MINIMIZE: x[7,9] CLOSE"
    assert deckrun.run_text(deck, settings={"unread": choice}).return_code == code
