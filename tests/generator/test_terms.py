"""Terms that are made linear, against enumeration and by hand."""

import itertools
import math
import random
import re

import pytest
from processes import drain
from samples import ROUNDS

import deckrun

NAMES, POINTS = "xyab", list(itertools.product(range(-2, 4), range(4), (0, 1), (0, 1)))


def random_form(draw, depth):
    """Python reads it too."""
    terms = [f"{draw.randint(-3, 3)} * {draw.choice(NAMES)}" for _ in range(draw.randint(1, 2))]
    terms.append(draw.choice(["k", *map(str, range(-3, 4))]))
    for _ in range(draw.randint(0, 2) if depth else 0):
        inner = [random_form(draw, depth - 1) for _ in range(draw.randint(1, 3))]
        lines = [f"{draw.randint(-3, 3)} * x + {draw.randint(-3, 3)}" for _ in range(4)]
        forms = [f"abs({inner[0]})", f"max({', '.join(inner)}, 0)", f"min({', '.join(inner)}, 1)", f"a * ({inner[0]})"]
        forms += [f"({inner[0]}) * (1 - b)", f"max(x - {draw.randint(-3, 3)}, 0)", f"min({', '.join(lines)})"]
        terms.append(f"{draw.choice(['k', '-1', '2', '-2', '1', '0'])} * {draw.choice(forms)}")
    return " + ".join(terms)


@pytest.mark.parametrize("seed", range(6 * ROUNDS))
def test_random_models_against_enumeration(seed):
    draw = random.Random(seed)
    switches = [
        "",
        "",
        "a = 1",
        "b = 0 and a <> 0",
        "a = 0 or b = 1",
        "not (a = 1 and b > 0) and k < 2",
        "k > 0 or b = 1",
    ]
    rows = [
        (random_form(draw, 2), draw.choice(["<=", ">=", "<=", ">=", "="]), draw.randint(-2, 2), draw.choice(switches))
        for _ in range(2)
    ]
    cost, sense, cases = random_form(draw, 2), draw.choice([min, max]), [1, -2, 0, 3]
    written = [f"{{r{n}}} {f} {s} {limit} {f'(: {t})' * bool(t)}" for n, (f, s, limit, t) in enumerate(rows)]
    job = deckrun.run_text(
        f"""OPEN {{t}} real k; discrete x >= -2 <= 3, y >= 0; binary a, b;
        {sense.__name__.upper()}IMIZE: {cost} {{y}} y <= 3 {" ".join(written)}
        INIT {{0}} k 1 {" ".join(f"POST {{{k}}} k {k}" for k in cases[1:])} CLOSE""",
        settings={"second_opinion": "off", "analysis_time_limit": 0},
    )
    for k, step in zip(cases, job.runs[0].steps, strict=True):

        def value(text, point, k=k):
            return eval(text.replace(" = ", " == ").replace("<>", "!="), dict(zip(NAMES, point), k=k))

        feasible = [p for p in POINTS if all(value(f"not ({t or 1}) or {f} {s} {limit}", p) for f, s, limit, t in rows)]
        assert step.objective == pytest.approx(sense((value(cost, p) for p in feasible), default=None)), job.diagnostics
        if feasible:
            found = tuple(step.value(name) for name in NAMES)
            assert (found in feasible, [each.name for each in step.variables]) == (True, list(NAMES))
            for n, (form, *_) in enumerate(rows):
                constant = _constant(form, lambda text: value(text, (0, 0, 0, 0)))
                assert all(
                    each + constant == pytest.approx(value(form, found)) for each in step.constraint(f"r{n}").activity
                )


def _constant(form, at_zero):
    """That of the terms outside all functions, which a row moves to its right."""
    while found := re.search(r"(abs|max|min)?\(([^()]*)\)", form):
        form = f"{form[: found.start()]}{0 if found[1] else at_zero(found[2])}{form[found.end() :]}"
    return at_zero(form)


BREAKS = """OPEN {{t}} index i, k; real need, step;
continuous buy[i] (1 <= i <= 3) >= 0 <= 40;
MINIMIZE: S(i, 1, 3, (9 + i) * buy[i] + S(k, 1, 3, step * i * max(buy[i] - 10 * k, 0)))
{{need}} S(i, 1, 3, buy[i]) = need
INIT {{base}} need 55 step -1 {} CLOSE"""


def cheapest(need, step):
    plans = (p for p in itertools.product(range(0, 41, 5), repeat=3) if sum(p) == need)
    return min(
        sum((9 + i) * x + sum(step * i * max(x - 10 * k, 0) for k in (1, 2, 3)) for i, x in enumerate(p, 1))
        for p in plans
    )


def test_a_curve_shares_its_binary_variables_and_needs_none_while_it_is_convex(cli, write):
    steps = cli("run", write(BREAKS.format("POST {dearer} step 2")), "--json", "-", "--ranging").json["runs"][0][
        "steps"
    ]
    assert [(s["objective"], s["size"]["discrete"]) for s in steps] == [(cheapest(55, -1), 9), (cheapest(55, 2), 0)]
    assert [[len(block["cost_range"]) for block in steps[1]["variables"]], len(steps[1]["constraints"])] == [[3], 1]


def test_a_trace_along_which_a_term_turns_convex_is_exact():
    trace = deckrun.run_text(BREAKS.format("POST {flat} step 0.5 PARA {turn} RANGE -2 1 step 1")).step("turn")
    assert trace.method == "exact"
    for p in (-2, -1.3, -0.5, -0.1, 0.7):
        assert trace.at(p).objective == pytest.approx(cheapest(55, 0.5 + p))


def test_a_row_that_does_not_bind_has_its_real_activity_along_a_trace():
    deck = """OPEN {t} real c; continuous x >= c, y >= 0; report seen = activity("band");
    MINIMIZE: x + y {band} abs(x - 2) + abs(y - 1) <= 10 INIT {a} c 0 PARA {p} RANGE 0 20 c 1 CLOSE"""
    trace = deckrun.run_text(deck).step("p")
    for p in (0, 1, 2, 7.5):
        assert [trace.at(p).activity("band"), trace.at(p).value("seen")] == pytest.approx([abs(p - 2) + 1] * 2)


def test_a_conflict_names_the_term_and_its_card_and_a_mend_leaves_it_alone(cli, write):
    deck = "OPEN {t} continuous x;\n{near} abs(x - 2) <= 1\n{far} x >= 7 CLOSE"
    step = cli("run", write(deck), "--json", "-").json["runs"][0]["steps"][0]
    assert [(row["identification"], row["card"]) for row in step["conflict"]] == [
        ("near", 2),
        ("far", 3),
        ("abs(x - 2) on card 2", 2),
    ]
    assert [(row["identification"], row["to"]) for row in step["mend"]] == [("near", 5)]
    assert "abs(x - 2) on card 2" in cli("run", "job.deck").out


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("MAXIMIZE: abs(x - 3)", "`x` needs an upper bound, since `abs(x - 3)` is not convex"),
        ("MINIMIZE: on * (x + y)", "`x` needs an upper bound"),
        ("{c} max(y, -5) - y <= 2 (: on = 1)", "`y` needs a lower bound"),
        ("MINIMIZE: x * y", "only a `binary` one may be a factor"),
        ("{c} x <= 2 (: y = 1)", "the variable `y`; a constraint's condition may only test a `binary`"),
        ("MINIMIZE: max(1 <= i <= 0, x)", "over nothing"),
        ("MINIMIZE: sqrt(abs(x))", "not linear"),
    ],
)
def test_faults(model, words):
    job = deckrun.run_text(f"OPEN {{t}} index i; continuous x >= 0, y <= 9; binary on;\n{model} CLOSE")
    assert [(each.card, words in each.message) for each in job.diagnostics if each.severity == "error"] == [(2, True)]


def test_a_term_that_its_bound_decides_needs_no_other():
    assert (
        deckrun.run_text("OPEN {t} continuous x >= 3; MINIMIZE: 2 * x - abs(x - 1) CLOSE").runs[0].steps[0].objective
        == 4
    )


def test_export_archive_and_unread_elements(cli, write):
    deck = write("$OPTION unread=drop\n" + BREAKS.format("").replace("<= 3) >=", "<= 9) >="))
    for name in ("a.mps", "a.lp"):
        assert cli("export", deck, "-o", name).code == 0
        assert math.isclose(deckrun.run(name).runs[0].steps[0].objective, cheapest(55, -1))
    cli("submit", deck, "--deliver", "out")
    assert (drain().returncode, cli("verify", 1).code, "max(" in cli("reprint", 1, "--only", "base").out) == (
        0,
        0,
        False,
    )
    assert "`max`" in cli("check", deck, "--strict").err
