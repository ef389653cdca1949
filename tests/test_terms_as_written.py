"""Every answer about a model with terms holds for that model, by the exact enumeration of its pieces."""

import json
import math
import random
from dataclasses import replace

import pytest
from exact_lp import INF
from piecewise_models import BINARIES, REALS, random_deck_model, random_file_model
from samples import seeds

import deckrun
from deckrun.solver import tolerances

STEP = 1 / 1024
SETTINGS = {"ranging": True, "discrete_duals": True, "para_samples": 4, "workers": 1}
DATA = {"w": "weight", "s": "shift", "h": "limit"}


def near(number, beside=0.0):
    return None if number is None else pytest.approx(number, rel=1e-9, abs=1e-6 + 1e-12 * abs(beside))


def values_of(solution):
    return dict.fromkeys(BINARIES, 0) | {each.name: float(each.value[0]) for each in solution.variables}


def assert_optimum(solution, model):
    status, objective = model.optimum()
    assert (solution.status, solution.objective) == (status, near(objective))
    if status == "optimal":
        values = values_of(solution)
        size = max(map(abs, values.values()))
        assert model.cost.at(values) == near(objective, size)
        for name, row in model.rows.items():
            activity = row.form.at(values)
            assert solution.activity(name) == near(activity, size)
            assert not row.is_on(values) or min(max(activity, row.lower), row.upper) == near(activity, size)


def assert_duals(step, model):
    """Where the optimum is smooth in a limit, the dual is its slope."""
    for name, row in model.rows.items() if abs(step.objective) < 1e5 else ():
        optima = [model.with_row(name, row.shifted(way * STEP)).optimum()[1] for way in (-1, 1)]
        if None not in optima and optima[0] + optima[1] == pytest.approx(2 * step.objective, abs=1e-9):
            assert step.dual(name) == near((optima[1] - optima[0]) / (2 * STEP))


def assert_ranges(step, model):
    for name, row in model.rows.items():
        if (ends := step.constraint(name).rhs_range) is None or abs(step.objective) > 1e5:
            return
        activity = step.activity(name)
        limit = row.lower if activity - row.lower <= row.upper - activity else row.upper
        for end in ends[0].tolist():
            change = max(-1000, min(1000, end - limit)) * (1 - 2**-24)
            optimum = model.with_row(name, row.with_limit(limit, limit + change)).optimum()
            assert optimum == ("optimal", near(step.objective + change * step.dual(name))), (name, end)
    for name in REALS:
        for end in step.variable(name).cost_range[0].tolist():
            change = max(-1000, min(1000, end - model.cost.multiples[name])) * (1 - 2**-24)
            cost = replace(model.cost, multiples=model.cost.multiples | {name: model.cost.multiples[name] + change})
            optimum = replace(model, cost=cost).optimum()
            assert optimum == ("optimal", near(step.objective + change * step.value(name))), (name, end)


def assert_conflict(record, model):
    members = [each for each in record["conflict"] if each["identification"] in model.rows]
    rows = {each["identification"]: model.rows[each["identification"]] for each in members}
    assert not replace(model, rows=rows).is_feasible()
    for name in rows:
        assert replace(model, rows={other: row for other, row in rows.items() if other != name}).is_feasible(), name


def assert_mend(step, model):
    for each in step.mend or ():
        row = model.rows[each.row.name].with_limit(each.old, each.new)
        # A limit such as 1/3 is no double.
        model = model.with_row(each.row.name, replace(row, lower=row.lower - 1e-9, upper=row.upper + 1e-9))
    assert step.mend is None or model.is_feasible()


def assert_step(step, record, model):
    assert_optimum(step, model)
    if step.status == "infeasible":
        assert_conflict(record, model)
        assert_mend(step, model)
    if step.status == "unbounded":
        assert step.ray


def assert_trace(step, model, datum, draw):
    assert step.status == "traced"
    inside = [each.low + share * (each.high - each.low) for each in step.segments for share in (0.25, 0.75)]
    for p in draw.sample(inside, min(4, len(inside))) + draw.sample(list(step.points), min(2, len(step.points))):
        moved = model.moved(**{DATA[datum]: p})
        # At an end of feasibility that is no double, the status is a matter of rounding.
        if p * 1024 == round(p * 1024) or p in inside:
            assert_optimum(step.at(p), moved)
    for each in step.segments:
        if each.high - each.low > 1e-6:
            assert model.moved(**{DATA[datum]: (each.low + each.high) / 2}).optimum()[0] == each.status


@pytest.mark.parametrize("seed", seeds(8))
def test_a_deck_through_post_and_para(seed):
    draw = random.Random(seed)
    model, datum = random_deck_model(draw), draw.choice(list(DATA))
    changes = {name: draw.randint(-4, 4) for name in DATA}
    post = " ".join(f"{name} {value}" for name, value in changes.items())
    job = deckrun.run_text(model.deck(f"PARA {{p}} RANGE -4 4 {datum} 1 POST {{next}} {post}"), settings=SETTINGS)
    assert all("bound, since" in each.message for each in job.diagnostics if each.severity == "error"), job.diagnostics
    (base, trace, post), records = job.runs[0].steps, json.loads(job.to_json())["runs"][0]["steps"]
    if base.status == "error":
        assert any(math.isinf(end) for ends in model.bounds.values() for end in ends)
        return
    assert_step(base, records[0], model)
    if base.status == "optimal":
        forms = [model.cost, *(row.form for row in model.rows.values())]
        is_at_a_break = any(len(form.values_on_pieces(values_of(base))) > 1 for form in forms)
        # Pieces that meet at a break which is not convex have different duals.
        if not (is_at_a_break and records[0]["size"]["discrete"]):
            assert_duals(base, model)
        assert_ranges(base, model)
    assert_trace(trace, model, datum, draw)
    if post.status != "error":
        assert_step(post, records[2], model.moved(**{DATA[name]: value for name, value in changes.items()}))


@pytest.mark.parametrize("seed", seeds(20))
def test_a_file_with_sets_and_indicators(seed, write):
    model = random_file_model(random.Random(seed))
    job = deckrun.run(write(model.lp_file(), "p.lp"), settings=SETTINGS)
    step = job.runs[0].steps[0]
    assert_step(step, json.loads(job.to_json())["runs"][0]["steps"][0], model)
    length, members = model.ordered_set or (0, "")
    # A set with room for another member is on several pieces, each with its own duals.
    if step.status == "optimal" and sum(step.value(name) != 0 for name in members) == length:
        # Another member may give the same optimum, and then the duals are those of the member that was chosen.
        unused = {name: (0, 0) for name in members if step.value(name) == 0}
        assert_duals(step, replace(model, bounds=model.bounds | unused))


@pytest.mark.parametrize("seed", seeds(10))
def test_without_our_own_branching_an_answer_is_right_or_names_a_bound(seed, write, monkeypatch):
    monkeypatch.setattr(tolerances, "SMALL_FOR_BRANCHING", 0)
    monkeypatch.setattr(tolerances, "MOST_BRANCHING_NODES", 0)
    model = random_file_model(random.Random(seed))
    job = deckrun.run(write(model.lp_file(), "p.lp"), settings={"analysis_time_limit": 0, "workers": 1})
    step = job.runs[0].steps[0]
    if step.status == "limit":
        assert max(abs(end) for ends in model.bounds.values() for end in ends) in (
            INF,
            *(10.0**k for k in range(6, 16)),
        )
        assert "bound on `" in job.printout()
    else:
        assert_optimum(step, model)


def steps_of(model, steps="", **settings):
    return deckrun.run_text(f"OPEN {{t}} index i; {model} {steps} CLOSE", settings=settings).runs[0].steps


DISCOUNT = """real most; continuous bulk >= 0, spot >= 0;
    MINIMIZE: 7 * bulk - 3 * max(bulk - 40, 0) + 10 * spot {need} bulk + spot >= 90 {most} bulk <= most"""


def test_a_dual_is_that_of_the_piece_and_a_range_ends_at_the_break():
    above, below = steps_of(DISCOUNT, "INIT {a} most 60 POST {b} most 30", discrete_duals=True, ranging=True)
    assert (above.dual("most"), below.dual("most")) == (-6, -3)
    assert below.constraint("most").rhs_range.tolist() == [[0, 40]]


def test_a_trace_stays_exact_while_the_bounds_keep_a_term_on_one_piece():
    steps = "INIT {a} most 30 PARA {below} RANGE -30 10 most 1 PARA {across} RANGE -30 11 most 1"
    _, below, across = steps_of(DISCOUNT, steps)
    assert (below.method, below.at(5).objective, below.at(5).dual("most")) == ("exact", 795, -3)
    assert (across.method, across.at(11).objective) == ("sampled", 774)


def test_a_term_that_is_not_convex_only_between_the_samples_is_noticed():
    model = "real w; continuous x >= 0 <= 10; MINIMIZE: x + (500 * (w - 0.55) ^ 2 - 2) * abs(x - 1)"
    trace = steps_of(model, "INIT {a} w 0 PARA {p} RANGE 0 1 w 1")[1]
    assert (trace.method, trace.at(0.55).objective) == ("sampled", pytest.approx(-8))


def test_a_switched_row_whose_limits_cross_is_off():
    model = "binary on; continuous x >= 0 <= 50; MAXIMIZE: x + on {a} x <= 1 (: on = 0) {b} 9 <= x <= 8 (: on = 1)"
    assert steps_of(model)[0].objective == 1


@pytest.mark.parametrize("limit", ["max_rows", "max_columns"])
@pytest.mark.parametrize(("sense", "count"), [("MINIMIZE", 200), ("MAXIMIZE", 40)])
def test_terms_count_toward_the_limits(limit, sense, count):
    deck = f"OPEN {{t}} index i; continuous x >= 0 <= 999; {sense}: S(1 <= i <= {count}, abs(x - i)) CLOSE"
    assert [f"{limit} = 100" in each.message for each in deckrun.run_text(deck, settings={limit: 100}).diagnostics] == [
        True
    ]


@pytest.mark.parametrize("level", ["abs({} - 1)", "(1 - b) * ({} + 1)"])
def test_the_size_grows_in_proportion_to_the_depth(level):
    def rows(depth):
        form = "x"
        for _ in range(depth):
            form = level.format(form)
        job = deckrun.run_text(f"OPEN {{t}} continuous x >= 0 <= 99; binary b; MAXIMIZE: b + {form} CLOSE")
        return json.loads(job.to_json())["runs"][0]["steps"][0]["size"]["rows"]

    assert rows(24) <= 2.2 * rows(12)


def test_a_vast_solution_hides_no_segment_behind_its_rounding():
    model = "real w; binary a, b; MINIMIZE: (w - 1) * 10000000000000 * a + (w - 2) * b {one} a + b <= 1"
    trace = steps_of(model, "INIT {a} w 0 PARA {p} RANGE 0 4 w 1")[1]
    assert [trace.at(p).objective for p in (1.5, 3)] == [-0.5, 0]


def convex_text(draw, depth, sign=1):
    """An expression that is convex, or for the sign -1 concave, by the rules of composition. Python reads it too."""
    if not depth:
        line = f"{draw.randint(1, 3)} * {draw.choice('xy')} - {draw.randint(0, 9)}"
        return f"{sign} * abs({line})"
    one, other = (convex_text(draw, draw.randrange(depth), sign) for _ in range(2))
    outer = "max" if sign > 0 else "min"
    return draw.choice(
        [f"{outer}({one}, {other})", f"({one} + {other})", f"(2 - {convex_text(draw, depth - 1, -sign)})"]
    )


@pytest.mark.parametrize("seed", seeds(5))
def test_convex_terms_within_each_other_need_no_bound_and_no_binary(seed):
    draw = random.Random(seed)
    text = f"max({convex_text(draw, 3)}, abs(x - y))"
    job = deckrun.run_text(f"OPEN {{t}} continuous x, y; MINIMIZE: {text} CLOSE")
    step, record = job.runs[0].steps[0], json.loads(job.to_json())["runs"][0]["steps"][0]
    assert (step.status, record["size"]["discrete"]) == ("optimal", 0)
    x, y = step.value("x"), step.value("y")
    around = [eval(text, {"x": x + dx / 16, "y": y + dy / 16}) for dx in range(-4, 5) for dy in range(-4, 5)]
    assert step.objective == pytest.approx(min(around))


APART = "continuous x >= -BOUND <= BOUND, y >= -BOUND <= BOUND; MINIMIZE: abs(x - 1) + abs(y) {apart} abs(x - y) >= 5"


@pytest.mark.parametrize(("bound", "is_loose"), [("100", False), ("1e10", True)])
def test_an_export_tells_of_a_big_m_that_other_tools_cannot_bear(bound, is_loose, cli, write):
    done = cli("export", write(f"OPEN {{t}} {APART.replace('BOUND', bound)} CLOSE"), "-o", "p.lp")
    assert (done.code, "bound that is tighter" in done.err) == (0, is_loose)


def test_our_own_branching_heeds_the_limit_on_nodes():
    model = """continuous x[i] (1 <= i <= 4) >= -1e10 <= 1e10;
        MINIMIZE: S(1 <= i <= 4, abs(x[i] - i)) {apart} abs(x[i] - x[i + 1]) >= 5 (1 <= i <= 3)"""
    (free,), (held,) = steps_of(model), steps_of(model, node_limit=1)
    assert (free.status, free.objective) == ("optimal", pytest.approx(8))
    assert held.iterations < free.iterations and held.objective == pytest.approx(8)


def test_a_trace_keeps_a_small_change_of_a_vast_solution():
    model = """real w; continuous x >= 0 <= 4, y >= -1e13 <= 1e13, z >= -1e12;
        MAXIMIZE: 2 * x - 3 * z + (w - 1) * min(x + 3 * y - 3, z / 2) {near} -1 <= z - y <= 1"""
    trace = steps_of(model, "INIT {base} w 0 PARA {p} RANGE -4 4 w 1")[1]
    for p in (-3, 0.5, 1.5, 3):
        at = trace.at(p)
        assert at.activity("near") == pytest.approx(at.value("z") - at.value("y"))


@pytest.mark.parametrize(
    ("term", "optimum", "first"),
    [
        ("on[t - 1] * x[t]", 4, 0),
        ("(1 - on[t - 1]) * x[t]", 8, 4),
        ("on[t] * x[t - 1]", 4, 0),
        ("on[t - 1] * (x[t - 1] + 1)", 5, 0),
        ("on[t - 1] * abs(x[t] - 1)", 3, 0),
        ("abs(x[t - 1] - 3)", 6, 3),
        ("max(x[t - 1], on[t - 1])", 4, 0),
        ("min(x[t - 1], x[t] + 1)", 4, 0),
    ],
)
def test_a_variable_outside_its_domain_is_zero_in_a_term_too(term, optimum, first):
    model = f"""index t; continuous x[t] (1 <= t <= 2) >= 0 <= 4; binary on[t] (1 <= t <= 2);
        MAXIMIZE: S(1 <= t <= 2, {term}) {{each}} {term} <= 9 (1 <= t <= 2)"""
    (step,) = steps_of(model, outside_domain="zero")
    assert (step.status, step.objective, step.activity("each", 1)) == ("optimal", optimum, first)
