"""AMPL's own forms, against values worked out by hand and twins in plain rows."""

import random

import pytest
from samples import ROUNDS

import deckrun


@pytest.fixture
def run(cli, write):
    def imported(text, *more):
        done = cli("import", write(text, "m.mod"), *more, "-o", "m.deck")
        assert done.code == 0, done.err
        job = deckrun.run("m.deck")
        assert not job.diagnostics
        return job.runs[0].steps

    return imported


def texts(steps):
    return ["".join(step.printed.values()) for step in steps]


def test_definitions_and_defined_variables(run):
    (step,) = run("""set A = {'p', 'q'}; set B = A union {'r'}; param c{i in B} = if i in A then 2 else 5;
        var x{B} >= 0, <= 3, := 1; var paid{i in B} = c[i] * x[i] + 1; var total = sum{i in B} paid[i]; var one = 1;
        maximize z: total + one + 100; s.t. cap: paid['r'] <= 11; solve; display z, cap, x['p'].rc, total;""")
    assert (step.objective, step.value("paid", "r"), step.value("total")) == (126, 11, 25)
    assert texts([step]) == ["z = 126\ncap = 1\nx[p].rc = 2\ntotal = 25\n"]


def test_only_a_suffix_that_changes_no_optimum_is_passed_over(run, cli, write):
    model = "suffix stage IN; suffix sosno; var x >= 2, suffix stage 1; minimize z: x;"
    assert run(model)[0].objective == 2
    assert "`suffix` cannot" in cli("import", write(model.replace("stage 1", "sosno 1"), "m.mod"), "-o", "m.deck").err


def test_with_data_an_equals_sign_still_restricts(cli, write):
    done = cli("import", write("param n = 3; var x >= n; minimize z: x; data; param n := 4;", "m.mod"), "-o", "m.deck")
    assert (done.code, "4 is not = 3" in done.err) == (8, True)


@pytest.mark.parametrize(
    ("domain", "expression", "wanted"),
    [
        ("{t in W}", "ord(t)", "1 2 3"),
        ("{t in W: t <> first(W)}", "prev(t)", "may jun"),
        ("{t in W: ord(t) < 2}", "next(t, W, 2)", "apr"),
        ("{t in W}", "nextw(t)", "jun apr may"),
        ("{t in C}", "prev(t)", "1 7 3"),
        ("{t in C}", "next(t, C, 5)", "1 7 3"),
        ("{k in 1..card(W)}", "member(4 - k, W)", "apr jun may"),
        ("{t in 4..6}", "prevw(t) + 10 * ord(t)", "16 24 35"),
        ("{t in 2..4}", "last(t..2 * t) + ord0(t, C)", "4 8 8"),
        ("{t in W diff {'may'}}", "ord(t)", "1 2"),
    ],
)
def test_the_order_of_a_set(run, domain, expression, wanted):
    model = f"""set W ordered; set C circular; var x >= 0; minimize z: x; solve; printf {domain} "%s ", {expression};
        data; set W := may jun apr; set C := 7 3 1;"""
    assert texts(run(model)) == [wanted + " "]


@pytest.mark.parametrize("seed", range(3 * ROUNDS))
def test_piecewise_terms_against_their_values(run, seed):
    draw = random.Random(seed)
    breaks = sorted(draw.sample(range(-5, 9), draw.randint(1, 4)))
    slopes, origin = [draw.randint(-4, 4) for _ in range(len(breaks) + 1)], draw.randint(-3, 3) * (seed % 2)

    def height(x):
        return sum(slopes[sum(b <= unit for b in breaks)] for unit in range(-8, x))

    lists = [
        f"{', '.join(map(str, breaks))}; {', '.join(map(str, slopes))}",
        "{k in 1..n} b[k]; {k in 0..n} s[k]",
        "{k in K} b[k]; s[0], {k in 1..n} s[k]",
    ]
    (step,) = run(f"""param n = {len(breaks)}; set K ordered = 1..n; param b{{K}}; param s{{0..n}}; var x >= -8, <= 10;
        minimize z: <<{lists[seed % 3]}>> {f"(x, {origin})" if origin else "x"}; data;
        param b := {" ".join(f"{k} {b}" for k, b in enumerate(breaks, 1))};
        param s := {" ".join(f"{k} {s}" for k, s in enumerate(slopes))};""")
    assert step.objective == pytest.approx(min(map(height, range(-8, 11))) - height(origin))


@pytest.mark.parametrize(("charge", "wanted"), [(5, 13), (50, 30)])
def test_an_implication_with_else(run, charge, wanted):
    (step,) = run(f"""var on{{1..1}} binary; var x >= 0, <= 20; var y >= 0; minimize z: {charge} * on[1] + x + 10 * y;
        s.t. need: x + y >= 3; s.t. run{{i in 1..1}}: on[i] = 1 ==> 8 <= x <= 12 else x = 0;""")
    assert step.objective == wanted


NETWORK = """set N; set L within N cross N; param out{N}; param cost{L}; param keep{L} default 1;
{} data; param: N: out := a 10 b 0 c -3 d -5;
param: L: cost keep := a b 1 0.5  a c 4 .  b c 1 .  b d 2 .  c d 1 .  a d 9 .;""".replace("{} ", "@")


def test_nodes_arcs_and_columns_against_plain_rows(run):
    forms = [
        """var f{L} >= 0; minimize z: 7 + sum{(i,j) in L} cost[i,j] * f[i,j]; s.t. cap: sum{('a',j) in L} f['a',j] <= 9;
        s.t. at{k in N}: sum{(k,j) in L} f[k,j] - sum{(i,k) in L} keep[i,k] * f[i,k] <= out[k];""",
        """minimize z: 7; node at{k in N}: net_out <= out[k]; s.t. cap: to_come <= 9;
        arc f{(i,j) in L} >= 0 from at[i] to at[j] keep[i,j], obj z cost[i,j], coeff {k in {i}: k = 'a'} cap 1;""",
        """minimize z: to_come + 7; s.t. at{k in N}: to_come <= out[k]; s.t. cap: 9 >= to_come; var f{(i,j) in L} >= 0,
        coeff at[if 1 then i else j] 1, coeff at[j] -keep[i,j], obj z cost[i,j], coeff cap (if i = 'a' then 1);""",
    ]
    steps = [run(NETWORK.replace("@", form))[0] for form in forms]
    assert [step.objective for step in steps] == pytest.approx([43] * 3)
    assert [step.value("f", "a", "b") for step in steps] == pytest.approx([2] * 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("s.t. odd: <<3, 1; 0, 1, 2>> x['a'] <= 9;", "breakpoints ascend"),
        ("s.t. odd: <<3; 0, 1, 2>> x['a'] <= 9;", "one slope more"),
        ("s.t. odd: x['a'] * x['b'] <= 9;", "not linear"),
        ("var y >= 0, coeff cap 1;", "needs a constraint with `to_come`"),
        ("node n{P}; arc y >= 0, from n['a'], to n['c'];", "names a row of n"),
        ("param k = next('a');", "needs the set"),
    ],
)
def test_what_cannot_be_carried_is_an_error_at_its_line(cli, write, text, words):
    model = f"set P = {{'a', 'b'}}; var x{{P}} >= 0; maximize z: x['a']; s.t. cap: x['a'] + x['b'] <= 4;\n{text}"
    done = cli("import", write(model, "bad.mod"), "-o", "m.deck")
    assert (done.code, "bad.mod:2:" in done.err, words in done.err) == (8, True, True), done.err


@pytest.mark.parametrize(
    "data",
    [
        "data; set P = a b; param top = a 3 b 4;",
        "data; param: P: top = a 3 b 4;; model;",
        "data; set P := a b; param top := a 3 b 4",
        "data; set P := a b; var x := a 1; param top default Infinity := a 3; let top['b'] := 4;",
    ],
)
def test_data_in_the_forms_that_only_ampl_reads(run, data):
    model = "set P; param top{P} within 1..9; var x{p in P} <= top[p];; maximize z: sum{p in P} x[p];"
    assert run(model + data)[0].objective == 7


def test_an_infinite_limit_of_a_row_is_none(run):
    (step,) = run("""set P; param low{P}; param high{P} default Infinity; var x{P} >= -9, <= 9; param sign{P};
        maximize z: sum{p in P} sign[p] * x[p]; s.t. band{p in P}: low[p] <= x[p] <= high[p];
        s.t. roof{p in P}: high[p] >= x[p];
        data; param: P: low high sign := a 1 . -1  b 1 . 1  c -Infinity 2 -1  d -Infinity . -1  e 0 3 1;
        solve; display band['a'], roof['c'].slack;""")
    assert [step.value("x", p) for p in "abcde"] == [1, 9, -9, -9, 3]
    assert texts([step]) == ["band[a] = -1\nroof[c].slack = 11\n"]


@pytest.mark.parametrize(
    ("expression", "for_glpsol", "for_ampl"),
    [
        ("-7 mod 3", 2, -1),
        ("7 mod -3", -2, 1),
        ("if {1, 2} not within {2, 3} then 1", 0, 1),
        ("round(-2.5)", -2, -3),
        ("round(1.005, 2)", 1, 1.01),
        ("trunc(1.15, 2)", 1.14, 1.15),
        ("c.dual", -3, -3),
        ("c.val", -5, -5),
    ],
)
def test_a_file_that_only_ampl_reads_has_its_meaning_throughout(run, expression, for_glpsol, for_ampl):
    model = f"var x; minimize z: 3 * x; s.t. c: 5 <= x; solve; printf '%g', {expression};"
    assert texts(run(model)) + texts(run(f"{model};")) == [str(for_glpsol), str(for_ampl)]


@pytest.mark.parametrize(
    ("items", "text"),
    [
        ("c.body, c.lb, c.ub, c.slack, c.lslack, c.uslack", "6 4 9 2 2 3"),
        ("e.body, e.ub, e.slack, f.lb, f.ub, f.slack", "-2 1 3 -3 -3 0"),
        ("on.slack, on.uslack, on.lb, x[2].rc, on.ub", "0 1 0 0 1"),
    ],
)
def test_suffixes_with_the_constants_in_the_limits(run, items, text):
    model = """var x{1..2} >= 1, <= 8; var on >= 0, <= 1; minimize z: x[1] + on; s.t. f: 1 = x[2] - 2;
        s.t. c: 6 <= 3 * x[1] + x[2] + 2 <= 11; s.t. e: x[1] + 4 <= x[2] + 5; option solver highs; solve;"""
    assert texts(run(f"{model} print {items};")) == [f"{text}\n"]
