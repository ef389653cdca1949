"""No word that the language has gained is reserved."""

import random
import re

import pytest
from samples import DECKS, TRANSPORT, seeds

import deckrun

NEW_WORDS = """set member binary report check in not and or if then else union default objective for s sum min max prod
count abs sign floor ceil trunc round sqrt exp ln log10 sin cos arctan mod div first last prev next ord dual activity
reduced"""
RELEASED = """OPEN {released} index I, J; integer M; real A[I] (1 <= I <= M), B,
     C;
formula F = B * A[I] + C; continuous X[I] (1 <= I <= M), Y;
MINIMIZE: Y + S(I, 1, M, X[I] * F) - C
{a} X[I] >= A[I] + B (1 <= I <= M)
{b} Y >= SUM(J, 1, M, A[J]) - X[I] * C (1 <= I <= M)
real D, E[I,J] (1 <= I <= M, 1 <= J <= I);
{c} Y + E[I,J] >= D (1 <= I <= M, 1 <= J <= I)
INIT {first} M 2 A 3 -4 B 2 C -1 D 9 E (J,I) 1 2 3
POST {second} B +5 A[2] 1
PARA {third} RANGE 0 1 D 4
CLOSE"""


def outcomes(deck):
    job = deckrun.run_text(deck)
    assert job.diagnostics == (), deck
    return [(step.status, step.objective, step.segments) for step in job.runs[0].steps]


@pytest.mark.parametrize("seed", seeds(4))
def test_released_decks_read_as_before_with_new_words_among_their_names(seed):
    draw, words, expected = random.Random(seed), NEW_WORDS.split(), outcomes(RELEASED)
    for _ in range(12):
        names = {}
        while len({name.replace(" ", "") for name in names.values()}) < 11:
            phrases = (" ".join(draw.sample([*words, "cost"], draw.choice([1, 1, 2, 3]))) for _ in range(11))
            names = dict(zip("IJMABCFXYDE", phrases))
        deck = re.sub(r"\b[IJMABCFXYDE]\b", lambda match, names=names: names[match[0]], RELEASED)
        assert [each[:2] for each in outcomes(deck)] == [each[:2] for each in expected], deck


@pytest.mark.parametrize(
    ("declared", "text", "words"),
    [
        ("in", "S(i in p, x)", "declares `in` as a name"),
        ("if", "(if 1 > 0 then x)", "declares `if` as a name"),
        ("max", "max(1, 2) * x", "declares `max` as a name"),
        ("a", "sum{i in p} x", "write `S(i in p, …)`"),
        ("a", "y[1][2]", "one pair of brackets"),
        ("a", "x s.t. c: x >= 1", "`s.t.` is not needed"),
        ("a", "x minimize cost: x", "`MINIMIZE {cost}:`"),
        ("a", "sqrt(x)", "not linear"),
        ("a", "objective", "only in a report"),
        ("a", "S(i in p: x > 0, x)", "the variable `x` cannot stand in a condition"),
        ("a", "S((i,j) in p, x)", "have 1 place"),
        ("a", "S(i in a, x)", "a set is needed"),
        ("a", "S(i in p: a, x)", "a condition is needed"),
        ("a", "S(i in p)", "`S` reads"),
        ("a", "(a > 1) * x", "a condition is no number"),
        ("a", "mod(1) * x", "takes 2 arguments"),
    ],
)
def test_a_slip_gets_the_right_advice(declared, text, words):
    variables = "continuous x, y[i,j] (1 <= i <= 2, 1 <= j <= 2);"
    deck = f"OPEN {{t}} index i, j; set p; real {declared}; {variables}\nMINIMIZE: {text} CLOSE"
    errors = [each.message for each in deckrun.run_text(deck).diagnostics if each.severity == "error"]
    assert (len(errors), words in errors[0]) == (1, True), errors


def test_a_declaration_may_follow_a_constraint_on_its_card():
    deck = "OPEN {t} real most = 4; continuous x; MAXIMIZE: x {c} x <= most report twice = 2 * x; CLOSE"
    assert deckrun.run_text(deck).step("t").value("twice") == 8


def test_strict_marks_what_is_not_in_the_report(write):
    found = " ".join(
        each.message for each in deckrun.check(DECKS / "supply-plan/supply-plan.deck", strict=True).diagnostics
    )
    wanted = ["`set`", "`in`", "`default`", "`check`", "`report`", "`if`", "`:=`", "`for`", "FROM a step", "a bound"]
    assert [each for each in wanted if each not in found] == []
    assert deckrun.check(write(TRANSPORT), strict=True).diagnostics == ()
