"""Random scripts give the optima and the text of a plain interpreter, or are refused."""

import random

import pytest
from plain_script import NoValue, Scripts, State
from samples import ROUNDS

import deckrun

SCRIPTS_IN_A_TEST = 25


def is_subsequence(part, whole):
    rest = iter(whole)
    return all(each in rest for each in part)


def require_the_same(state, job):
    steps = job.runs[0].steps
    texts = {file: "".join(step.printed.get(file, "") for step in steps) for file in state.lines}
    assert [step.objective for step in steps] == pytest.approx(state.optima)
    assert job.return_code == (4 if None in state.optima else 0)
    if state.has_lost_a_line or None in state.data.values():
        # A text that needs a missing solution is left out, with the rest of its statement and with its file.
        assert is_subsequence(texts[None].splitlines(keepends=True), state.lines[None])
        assert texts["log.txt"] in ("", "".join(state.lines["log.txt"]))
        assert job.diagnostics or not state.has_lost_a_line
    else:
        assert texts == {file: "".join(lines) for file, lines in state.lines.items()}


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_a_script_does_what_the_interpreter_does(seed, cli, write):
    draw, compared = random.Random(seed), 0
    for _ in range(SCRIPTS_IN_A_TEST):
        (text, run), state = Scripts(draw).script(), State()
        print(text)
        try:
            run(state)
        except NoValue:
            continue  # its course depends on what a solver leaves behind
        if (done := cli("import", write(text, "s.run"), "-o", "s.deck")).code:
            assert (done.code, "cannot be carried over" in done.err) == (8, True), done.err
            continue
        require_the_same(state, deckrun.run("s.deck"))
        compared += 1
    assert compared > SCRIPTS_IN_A_TEST / 2
