import gzip
import random
import re
import tracemalloc

import pytest
from samples import DECKS, PRODUCTS, SHIPPING, TRANSPORT, changed, seeds, with_steps

import deckrun


def errors(deck, **settings):
    job = deckrun.run_text(deck, settings=settings)
    assert job.return_code == 8
    return [each for each in job.diagnostics if each.severity == "error"]


# In the replacement, § stands just before the place that the one error must point at.
FAULTS = [
    ("<= a[i]", "<= §aa[i]", "did you mean `a`?"),
    ("<= a[i]", "<= §f a[i]", "something is missing between `f` and `a`"),
    (" f,", " f, §m,", "already declared, as an integer on card 3"),
    ("/ 1000", "§/ (m - 2)", "division by zero: 225 / 0 where i = 1, j = 1"),
    ("/ 1000", "/ (-2) §^ .5", "no fractional power"),
    ("/ 1000", "/ 10 §^ 400", "overflow"),
    ("= f *", "= §cost *", "depends on itself"),
    ("= f *", "= §x[i,j] *", "cannot stand in a formula"),
    ("<= a[i]", "<= §a[(i+1)/2]", "1.5 of `a` where i = 2"),
    ("<= a[i] (1 <= i <= m)", "<= a[i] (1 <= i <= m, 1 <= §i <= m)", "two ranges"),
    ("S(j, 1, n, x[i,j]) <= a[i] (1 <= i <= m)", "x[§i,1] <= a[i]", "`i` has no range"),
    ("S(i, 1, m, S(j, 1, n, cost * x[i,j]))", "S(i, 1, m, §cost * x[i,1])", "`j`, which the formula `cost` reads"),
    (
        "S(j, 1, n, x[i,j])",
        "S(j, 1, n+1, §x[i,j])",
        "x[1,4] where i = 1, j = 4 is outside the domain (1 <= i <= 2, 1 <=",
    ),
    ("S(j, 1, n, x[i,j])", "S(§f, 1, n, x[i,1])", "an index is needed"),
    ("x[i,j] >= 0", "x[i,j] §* x[i,j] >= 0", "not linear"),
    ("x[i,j] >= 0", "1 §/ x[i,j] >= 0", "not linear"),
    ("x[i,j] >= 0", "x[i,j] §^ 2 >= 0", "not linear"),
    ("x[i,j] >= 0", "§x[i] >= 0", "declared with 2 subscripts"),
    ("x[i,j] >= 0", "x[i,j] §> 0", "write `>=`"),
    ("x[i,j] >= 0", "2 §x[i,j] >= 0", "a product needs `*`"),
    ("x[i,j] >= 0", "x§(i,j) >= 0", "subscripts stand in `[ ]`"),
    ("x[i,j] >= 0", "0 <= x[i,j] §>= 9", "a constraint of its own"),
    ("x[i,j] >= 0", "x[i,j] >= §–1", "no minus sign"),
    ("x[i,j] >= 0", "§1e25 * x[i,j] >= 0", "too large for the solver"),
    ("{demand} S", "§S", "begins with its identification"),
    ("integer m, n;", "integer m, n§", "ends with `;`"),
    ("integer m, n;", "§intger m, n;", "did you mean `INTEGER`?"),
    (" f,", " f, §index,", "is a keyword"),
    ("d[i,j] (1 <= i <= m, 1 <= j <= n);", "§d[i,j] (1 <= j <= n, 1 <= i <= m);", "in that order"),
    ("{supply}", "§MAXIMIZE: x[1,1] {supply}", "one objective"),
    ("INIT", "§POST", "must be INIT"),
    ("m +2", "m §+2.5", "cannot take +2.5"),
    ("f +90", "f §+1e999", "+1e999"),
    ("f +90", "f §+1e30", "+1e30 is too large for the solver"),
    ("f +90", "f §+9.0.1", "not a number"),
    ("f +90", "f §2027-01-25", 'write `"2027-01-25"`'),
    ("+350 +600", "350 §2027-10", "a date stands in double quotes"),
    ("+350 +600", "§25-01-2027", "its year first"),
    ("/ 1000", "/ (§2027-01-25)", "a date stands in double quotes"),
    ("f +90", "f §1.250,50", "write 1250.50 with a point"),
    ("f +90", "f §1.5,2.5", "leave it out, or for two numbers a blank"),
    ("f +90", "f §= 2 * m", "write `f := …;` to compute it"),
    ("f +90", "f +90 §x[1,1] +5", "takes no value"),
    ("f +90", "f +90 §b[4] +1", "outside the domain (1 <= j <= 3)"),
    ("f +90", "f +90 d[i,j] (§i) +1", "each free index"),
    ("+325 +300", "§+32,5 +300", "decimal comma"),
    ("b[j] +325 +300 +275", "§b[j] +325 +300", "takes 3 numbers, but 2"),
    ("m +2\n  n +3\n  f +90\n  a[i]", "n +3 f +90 §a[i]", "needs m"),
    ("CLOSE", "PARA {s} RANGE §+1 f +1 CLOSE", "RANGE takes 2 numbers"),
    ("CLOSE", "CLOSE\n§stray words\nand more", "expected OPEN"),
    ("\nCLOSE\n", "§\n", "no CLOSE"),
    ("OPEN", "$OPTION §outside_domian=zero\nOPEN", "did you mean `outside_domain`?"),
    ("OPEN", "$OPTION §max_rows=1e9\nOPEN", "cannot raise"),
    ("OPEN", "$OPTION §spool=/tmp\nOPEN", "cannot set"),
]


@pytest.mark.parametrize(("old", "new", "words"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_one_fault_gives_one_error_at_its_place(old, new, words):
    before, after = changed(TRANSPORT, old, new).split("§")
    (error,) = errors(before + after)
    assert words in error.message
    assert (error.card, error.column) == (before.count("\n") + 1, len(before.split("\n")[-1]) + 1)


def test_a_missing_value_is_reported_where_it_is_read():
    (error,) = errors(changed(TRANSPORT, "b[j] +325 +300 +275", "b[1] +325 b[3] +275"))
    assert (error.card, error.column, error.identification) == (10, 32, "demand")
    assert "b[2] where j = 2 has no value" in error.message


def test_every_independent_fault_of_a_deck_is_reported():
    deck = changed(TRANSPORT, "f * d[i,j] / 1000", "f * / 1000")
    deck = changed(deck, "<= a[i]", "<= avail[i] + stock")
    deck = changed(deck, ">= b[j]", ">= b[j+1]")
    deck = changed(deck, "x[i,j] >= 0", "x[i,j >= 0")
    deck = with_steps(deck, "POST {p} a[i] +1\nPOST {q} f +1,5\nPARA {r} f +1")
    assert [each.card for each in errors(deck + changed(PRODUCTS, "y <= 5", "y < 5"))] == [
        6,
        9,
        9,
        10,
        11,
        19,
        20,
        21,
        29,
    ]


def test_a_fault_skips_the_rest_of_its_run_only():
    job = deckrun.run_text(
        with_steps(PRODUCTS, "POST {bad} q +1 +2 POST {after} q +1") + changed(PRODUCTS, "<= q", "<= z") + PRODUCTS
    )
    statuses = [[step.status for step in run.steps] for run in job.runs]
    assert statuses == [["optimal", "error", "skipped"], ["skipped"], ["optimal"]]


@pytest.mark.parametrize(
    ("declarations", "advice"),
    [
        ("index i set plants;", "`i set plants` on card 2 is one: is a `,` or a `;` missing there?"),
        ("index i; set plants markets;", "`plants markets` on card 2 is one"),
        ("index i; set All Plant;", "did you mean `All Plant`?"),
    ],
)
def test_a_name_with_blanks_is_shown_as_its_declaration_writes_it(declarations, advice):
    job = deckrun.run_text(f"OPEN {{a}}\n{declarations}\ncontinuous x[i] (i in plants);\nCLOSE")
    assert advice in job.diagnostics[0].message


def test_an_error_brings_no_second_one_about_a_set_of_pairs():
    deck = changed(SHIPPING, "{supply} S(", "{supply} oops + S(")
    assert [each.message.partition(";")[0] for each in errors(deck)] == ["`oops` is not declared"]


@pytest.mark.parametrize(("data", "total"), [("+2027-01-25", 2001), ("2027 -01 -25", 2001), ("2000-13-25", 1962)])
def test_numbers_that_only_resemble_a_date_stay_numbers(data, total):
    model = "index i; real a[i] (1 <= i <= 3); continuous x >= S(i, 1, 3, a[i]) + 2020-10; MINIMIZE: x"
    assert deckrun.run_text(f"OPEN {{a}} {model} INIT {{b}} a {data} CLOSE").step("b").objective == total + 2010


def test_standard_error_has_the_form_that_editors_follow(cli, write):
    write(changed(TRANSPORT, "<= a[i]", "<= aa[i]"))
    assert cli("check", "job.deck").err.splitlines() == [
        "job.deck:9:32: error: in {supply}: `aa` is not declared; did you mean `a`?",
        "     9 | {supply} S(j, 1, n, x[i,j]) <= aa[i] (1 <= i <= m)",
        "       |                                ^",
    ]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" f,", " f, spare,", "`spare` is declared as a real, but is never used"),
        ("continuous", "continuous idle,", "`idle` is declared as a continuous variable"),
        ("<= a[i]", "<= a[i] + SUM(i, 1, 0, i)", "already has a range"),
    ],
)
def test_warnings(old, new, words):
    job = deckrun.run_text(changed(TRANSPORT, old, new))
    assert (job.return_code, any(words in each.message for each in job.diagnostics)) == (0, True)


def model(declarations="", objective="x", rest=""):
    return f"OPEN {{t}} index i, j, k; continuous x; {declarations} MINIMIZE: {objective} {rest} CLOSE"


DOUBLING = ", ".join(f"f{n} = f{n + 1} + f{n + 1}" for n in range(60))
TOO_MUCH = {
    "max_nesting": [
        model(objective="(" * 100000 + "x" + ")" * 100000),
        model(f"formula {', '.join(f'f{n} = f{n + 1}' for n in range(300))}, f300 = 1;", "f0 * x"),
    ],
    "max_formula_size": [model(f"formula {DOUBLING}, f60 = 1;", "f0 * x")],
    "max_columns": [
        model("continuous y[i,j] (1 <= i <= 1e6, 1 <= j <= 1e6);"),
        model("continuous y[i,j] (1 <= i <= 9e7, 1 <= j <= i);"),
        model("continuous y[i] (1 <= i <= 1.5e7), z[i] (1 <= i <= 1.5e7);"),
        model("real a[i] (1 <= i <= 1e12);", rest="INIT {d} a +1"),
    ],
    "max_rows": [model(rest="{r} x >= 0 (1 <= i <= 1.5e7)" * 2)],
    "max_terms": [
        model(objective="S(i, 1, 1e5, S(j, 1, 1e5, x))"),
        model(objective="SUM(i, 1, 9e7, SUM(j, 1, i, j)) * x"),
        model(rest="{r} S(i, 1, 4e7, x) >= 0" * 3),
    ],
    "max_para_points": [model("integer n;", rest="{r} x >= n INIT {d} n +1 PARA {s} RANGE +0 +1e12 n +1")],
}


@pytest.mark.parametrize(("limit", "n"), [(limit, n) for limit, decks in TOO_MUCH.items() for n in range(len(decks))])
def test_past_a_limit_the_refusal_takes_little_memory(limit, n):
    tracemalloc.start()
    try:
        found = errors(TOO_MUCH[limit][n])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f"limit {limit}" in found[0].message
    assert peak < 150e6


def test_nesting_up_to_the_limit_is_read():
    deck = model(objective="(1 * " * 99 + "x" + ")" * 99, rest="{r} x >= 2")
    assert deckrun.run_text(deck).step("t").objective == 2


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_of_a_deck_is_limited_also_after_unpacking(pack, cli, write):
    done = cli("run", write(pack(TRANSPORT.encode() + b" " * 9000)), "--set", "max_deck_bytes=2000")
    assert (done.code, "limit max_deck_bytes" in done.err) == (8, True)


def test_diagnostics_are_limited():
    found = errors("OPEN {t} " + "? " * 9000, max_diagnostics=10)
    assert (len(found), "max_diagnostics" in found[-1].message) == (11, True)


SPARE_PARTS = (
    *[
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        ",",
        ";",
        ":",
        "+",
        "-",
        "*",
        "/",
        "^",
        "<=",
        "=",
        "0",
        "-1",
        ".5",
        "1e308",
        "1e-308",
        "9e14",
        "i",
        "x",
        "n",
        "S(",
        "SUM(i,1,",
        "#",
        "$",
        "'",
        '"',
        "†",
        "\x00",
        "\x1b",
        "語",
        "₁₀",
    ],
    *("OPEN", "CLOSE", "INIT {a}", "POST {b}", "PARA {c} RANGE -1 +1", "FROM {none.csv}", "real", "discrete", "\n"),
)
ORIGINALS = [TRANSPORT, with_steps(PRODUCTS, "PARA {s} RANGE +0 +9 q +4"), (DECKS / "first.deck").read_text()]


@pytest.mark.parametrize("seed", seeds(4))
def test_mutated_decks_give_only_results_or_diagnostics(seed, cli, write):
    draw = random.Random(seed)
    for _ in range(25):
        words = re.findall(r"\w+\s*|.\s*", draw.choice(ORIGINALS), re.DOTALL)
        for _ in range(draw.choice([1, 1, 2, 4])):
            at = draw.randrange(len(words))
            words[at : at + draw.choice([0, 1, 1, 5])] = draw.choice(
                [[], [draw.choice(SPARE_PARTS) + " "], [draw.choice(words)]]
            )
        deck = "".join(words)
        done = cli("run", write(deck), "--ranging", "--json", "out.json", "--set", "max_para_points=50")
        assert done.code in (0, 4, 8), (deck, done.err)
        assert (done.code == 8) == (": error: " in done.err), deck
        assert f"RETURN CODE {done.code}" in done.out
        assert cli("check", "job.deck", "--strict").code in (0, 8)
        assert cli("punch", "job.deck", "-o", "out.cards").code in (0, 8)
