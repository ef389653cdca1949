"""AMPL's own forms and its scripts, against values worked out by hand and twins in plain rows."""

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


@pytest.mark.parametrize("seed", range(6 * ROUNDS))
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


SHOP = "set P; param price{P}; param room; var x{P} >= 0, <= 4; maximize z: 1 + sum{p in P} price[p] * x[p];\n"
SHOP += "s.t. cap: sum{p in P} x[p] <= room;\n"


@pytest.fixture
def script(run, write):
    write(SHOP, "shop.mod"), write("set P := a b; param price := a 3 b 2; param room := 5;", "shop.dat")
    return lambda text: run("reset; model shop.mod;\ndata 'shop.dat';\noption solver highs;\n" + text)


def test_each_solve_is_a_step_with_its_own_text(script, write):
    write("solve; printf '%g;', z;", "again.run")
    steps = script("""let room := 6; display room; include again.run; let {p in P} price[p] := 2 * price[p];
        printf "%g!", price['a']; include again.run; let room := x['b']; let P := P diff {'a'}; include again.run""")
    assert [(step.kind, step.objective) for step in steps] == [("INIT", 17), ("POST", 33), ("POST", 9)]
    assert texts(steps) == ["room = 6\n17;", "6!33;", "9;"]


def test_a_loop_gathers_results_and_changes_data_after_its_solve(script):
    steps = script("""param best{P}; set DONE;
        for {p in P} { let price[p] := 10; solve; printf "%s %g", p, z > log.txt; let best[p] := z;
            let price[p] := 1; let DONE := DONE union {p}; }
        display best, DONE > "all.txt";""")
    assert [step.identification for step in steps] == ["base", "solve 1: a", "solve 1: b", "after the last solve"]
    assert texts(steps) == ["", "a 43", "b 42", "best[a] = 43\nbest[b] = 42\nDONE:\n   a\n   b\n"]
    assert [list(step.printed) for step in steps[2:]] == [["log.txt"], ["all.txt"]]


@pytest.mark.parametrize(
    ("loop", "wanted"),
    [
        ("for {f in 0.1..0.3 by 0.1} { let room := 10 * f; solve; }", [4, 7, 10]),
        ("for {f in {2.5, 1}} { let room := f; solve; }", [8.5, 4]),
        ("for {1..2} { solve; let room := room + 1; } solve;", [15, 17, 19]),
        ("for {p in P} for {r in 1..2} { let room := r * price[p]; solve; }", [10, 17, 7, 13]),
        ("solve; for {p in P} let price[p] := price[p] + 1; solve;", [20]),
    ],
)
def test_loops(script, loop, wanted):
    assert [step.objective for step in script(loop)[1:]] == pytest.approx(wanted)


def test_a_script_may_follow_the_data_on_the_command_line(run, write):
    files = write("set P := a; param price := a 3;", "s.dat"), write("let room := 2; solve; display x;", "s.run")
    assert texts(run(SHOP, *files)) == ["x[a] = 2\n"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("repeat { solve; } until room > 3;", "write `for` over a set"),
        ("for {p in P} { if price[p] > 2 then solve; }", "`if` cannot"),
        ("fix x['a'];", "bounds that are parameters"),
        ("option relax_integrality 1;", "remove `integer`"),
        ("include bad.run;", "includes itself"),
        ("data missing.dat;", "missing.dat"),
        ("solve; data shop.dat;", "--scenario"),
        ("solve; let price['a'] := 1; let room := z; solve;", "a solution of other data"),
        ("for {p in P} let room := room + price[p]; solve;", "reads what it has changed"),
        ("for {p in P} { solve; solve; }", "several `solve`"),
        ("s.t. odd: <<3, 1; 0, 1, 2>> x['a'] <= 9;", "breakpoints ascend"),
        ("s.t. odd: <<3; 0, 1, 2>> x['a'] <= 9;", "one slope more"),
        ("s.t. odd: x['a'] * x['b'] <= 9;", "not linear"),
        ("var y >= 0, coeff cap 1;", "needs a constraint with `to_come`"),
        ("node n{P}; arc y >= 0, from n['a'], to n['c'];", "names a row of n"),
        ("param k = next('a');", "needs the set"),
    ],
)
def test_what_cannot_be_carried_is_an_error_at_its_line(cli, write, script, text, words):
    done = cli("import", write(f"model shop.mod; data shop.dat;\n{text}", "bad.run"), "-o", "m.deck")
    assert (done.code, "bad.run:2:" in done.err, words in done.err) == (8, True, True), done.err


def test_a_text_that_would_show_other_data_is_left_out(cli, write, script):
    text = "model shop.mod; data shop.dat; solve; let price['a'] := 9; display z; solve;"
    assert "left out" in cli("import", write(text, "a.run"), "-o", "m.deck").err
    assert texts(deckrun.run("m.deck").runs[0].steps) == ["", ""]


def test_files_that_include_each_other_twice_over_are_refused(cli, write):
    for level in range(30):
        write(f"include f{level + 1}.run; include f{level + 1}.run;", f"f{level}.run")
    write("option solver highs;", "f30.run")
    done = cli("import", write("var x >= 1; minimize z: x; include f0.run;", "m.mod"), "-o", "m.deck")
    assert (done.code, "a script includes at most 1,000 files" in done.err) == (8, True)


def test_a_table_without_lines_may_have_any_heads(run, write):
    write("other,heads\n", "t.csv")
    model = """set S; param extra{S}; table t IN "CSV" "t.csv": S <- [site], extra;
        var x >= 1 + sum{s in S} extra[s]; minimize z: x;"""
    assert run(model)[0].objective == 1
