"""Where a text could be taken in several ways, an import has the meaning of its own language, or is refused."""

import random
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal

import pytest
from glpsol import glpsol, needs_glpsol
from samples import seeds

import deckrun
from deckrun.mathprog.script.rehearsal import Rehearsal

MODEL = "param n default 0; var x >= 0; minimize z: x; s.t. c: x >= n;;\n"


@pytest.fixture
def imported(cli, write):
    return lambda text, *more: cli("import", write(text, "m.mod"), *more, "-o", "m.deck")


@pytest.fixture
def printed(imported):
    def texts(text, *more):
        done = imported(text, *more)
        assert done.code == 0, done.err
        return {file: text for step in deckrun.run("m.deck").runs[0].steps for file, text in step.printed.items()}

    return texts


@pytest.mark.parametrize(("function", "rounding"), [("round", ROUND_HALF_UP), ("trunc", ROUND_DOWN)])
@pytest.mark.parametrize("places", ["0", "2", "5", "-2", "two"])
def test_rounding_is_that_of_decimal_digits(printed, function, rounding, places):
    draw, unit = random.Random(1), Decimal(10) ** -int(places.replace("two", "2"))
    values = [draw.randint(-(10**6), 10**6) * unit / draw.choice([1, 2, 2, 10]) for _ in range(300)]
    values += [Decimal(repr(0.7 + 0.1)), Decimal(repr(4.35 * 100)), Decimal(0)]
    data = " ".join(f"{n} {value:f}" for n, value in enumerate(values))
    text = printed(f"""{MODEL} param two := 2; param v{{0..{len(values) - 1}}}; data; param v := {data}; model;
        solve; printf {{i in 0..{len(values) - 1}}} '%.17g ', {function}(v[i], {places});""")[None]
    assert list(map(float, text.split())) == [float((v / unit).to_integral_value(rounding) * unit) for v in values]


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("param kind = 1 small 2 .;", "small big"),
        ("param kind := 1 '.' 2 .;;", ". big"),
        ("param kind := 1 small 2 .; param w := 1 .;", "small big"),
        ("param kind := 1 small 2 .; param w := 1 Infinity;", "small big"),
        ("param kind := 1 small 2 .;", "small ."),
    ],
)
def test_a_dot_in_data_is_the_default_unless_glpsol_reads_the_file(printed, write, data, text):
    model = "param kind{1..2} symbolic default 'big'; param w{1..2} default 0; var x >= 0; minimize z: x; solve;"
    assert printed(f"{model} printf '%s %s', kind[1], kind[2];", write(data, "m.dat"))[None] == text


@pytest.mark.parametrize(
    ("declaration", "name"),
    [
        ("s.t. d: y >= x.val;", "x.val"),
        ("s.t. d: y >= x.slack;", "x.slack"),
        ("s.t. d: y >= c.body;", "c.body"),
        ("s.t. d: y >= c.slack;", "c.slack"),
        ("maximize other: y + x.val;", "x.val"),
        ("var v = y + x.val;", "x.val"),
        ("var v >= x.val;", "x.val"),
        ("param p = x.val;", "x.val"),
    ],
)
def test_a_present_value_in_a_declaration_is_refused(imported, declaration, name):
    done = imported(f"{MODEL} var y; {declaration}")
    assert done.code == 8
    assert f"`{name}` in a declaration, where AMPL takes it for a number" in done.err


@pytest.mark.parametrize("options", ["objno=1", "multiobj 0", "obj:multi:weight=2 maxtime=5 obj:scale=1"])
def test_an_option_that_keeps_the_objective_is_passed_over(imported, options):
    assert imported(f"{MODEL} option gurobi_options '{options}';").code == 0


@pytest.mark.parametrize(
    ("commands", "files"),
    [
        ("for {k in 1..3} { print k > a.txt; close a.txt; }", {"a.txt": "3\n"}),
        ("for {k in 1..3} { close; print k > a.txt; print 0 > a.txt; }", {"a.txt": "3\n0\n"}),
        ("for {k in 1..3} { print k >> a.txt; close a.txt; }", {"a.txt": "1\n2\n3\n"}),
        ("for {k in 1..2} { let n := k; solve; print x > a.txt; close a.txt; }", {"a.txt": "2\n"}),
        ("for {k in 1..2} { print k > a.txt; for {j in 7..8} print j > a.txt; close a.txt; }", {"a.txt": "2\n7\n8\n"}),
        ("for {k in 1..2} { print k > a.txt; print k > b.txt; close b.txt; }", {"a.txt": "1\n2\n", "b.txt": "2\n"}),
        ("print 1 > a.txt; print 1 > b.txt; close a.txt, 'b.txt'; print 2 > b.txt;", {"a.txt": "1\n", "b.txt": "2\n"}),
        ("print 1 > a.txt; close a.txt; print 2 >> a.txt; print 3 > a.txt;", {"a.txt": "1\n2\n3\n"}),
        ("print 1 > a.txt; close; printf {k in 2..3} '%d', k > a.txt;", {"a.txt": "23"}),
        (
            "for {k in 1..3} { solve; print k > log; print k > ('f' & (k mod 2)); close ('f' & (k mod 2)); }",
            {"log": "1\n2\n3\n", "f0": "2\n", "f1": "3\n"},
        ),
    ],
)
def test_a_closed_file_is_begun_anew(printed, commands, files):
    assert printed(MODEL + commands) == files


ONE_VARIABLE_ROWS = [
    ("minimize", ">= 0", "y >= 2", "0 1"),
    ("minimize", ">= 0", "-2 * y <= -4", "0 -0.5"),
    ("minimize", ">= 3", "y >= 2", "1 0"),
    ("minimize", "", "y >= 2", "0 1"),
    ("maximize", ">= 0, <= 4", "y <= 3", "0 1"),
    ("maximize", ">= 0, <= 2", "y <= 3", "1 0"),
    ("maximize", ">= 0", "y <= 0", "0 1"),
]


def with_a_row_on_y(sense, bounds, row):
    return f"""var x >= 0; var y {bounds}; {sense} z: 3 * x + 4 * y; s.t. c: x + y = 5; s.t. own: {row};
        solve; printf '%g %g', y.dual, own.dual; end;\n"""


@pytest.mark.parametrize(("sense", "bounds", "row", "text"), ONE_VARIABLE_ROWS)
def test_the_dual_of_a_row_on_one_variable_is_not_that_of_the_variable(printed, sense, bounds, row, text):
    assert printed(with_a_row_on_y(sense, bounds, row))[None] == text


@needs_glpsol
@pytest.mark.parametrize(("sense", "bounds", "row", "text"), ONE_VARIABLE_ROWS)
def test_glpsol_has_those_duals(write, sense, bounds, row, text):
    output = write("", "out.txt")
    glpsol("-m", write(with_a_row_on_y(sense, bounds, row), "g.mod"), "-y", output)
    assert output.read_text() == text


@pytest.mark.parametrize("seed", seeds(10))
def test_the_duals_add_up_to_the_cost_where_a_row_and_a_bound_may_tie(printed, seed):
    draw = random.Random(seed)
    low, limit, factor = draw.choice([0, 1]), draw.choice([1, 2]), draw.choice([1, 3, -7])
    row = f"{factor} * y {draw.choice(['=', '>=', '<='])} {factor * limit}"
    model = with_a_row_on_y(draw.choice(["minimize", "maximize"]), f">= {low}, <= 2", row)
    of_y, of_row = map(float, printed(model)[None].split())
    assert of_y + factor * of_row == pytest.approx(4 - 3, rel=1e-5)


@pytest.mark.parametrize(
    "loops",
    [
        "for {i in 1..1000} for {j in 1..1000}",
        "for {i in 1..50000} for {j in 1..3}",
        "for {i in 1..1000} for {j in 1..i}",
        "for {i in 1..20} for {j in 1..20} for {k in 1..20} for {l in 1..20}",
    ],
)
def test_nested_loops_past_the_limit_are_refused_before_their_first_round(imported, monkeypatch, loops):
    monkeypatch.setattr(Rehearsal, "assign", lambda *_: pytest.fail("a round was carried out"))
    assert "more than 100,000 rounds" in imported(f"{MODEL} {loops} let n := 1 - n;").err


def test_an_inner_loop_that_shrinks_is_not_judged_by_its_first_size(printed):
    loops = "let m := 400; for {i in 1..400} { for {j in 1..m} let n := 1 - n; let m := if i = 1 then 1 else 0; }"
    assert printed(f"{MODEL} param m; {loops} solve; print x;")[None] == "1\n"
