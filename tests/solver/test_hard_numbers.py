"""Problems whose numbers mislead the solvers, and what deckrun says of them."""

import pytest
from samples import last_step, random_transport

import deckrun

RACKS = """OPEN {racks} continuous bytes; discrete racks; SENSE: racks
{paid for} racks <= 2 + 1e-9 * bytes {needed} racks >= 4 {stored} bytes <= 5e9 {a} bytes >= 0 CLOSE"""
SWITCH = """OPEN {switch} continuous x, z; discrete y; MINIMIZE: 10 * y + x + 7 * z
{open} x <= BIG * y {need} x + z >= 5 {x} x >= 0 {z} z >= 0 {y} y >= 0 {one} y <= 1 CLOSE"""


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(("sense", "optimum"), [("MAXIMIZE", 7), ("MINIMIZE", 4)])
def test_a_small_coefficient_is_not_dropped(sense, optimum, solver):
    step = last_step(RACKS.replace("SENSE", sense), mip_solver=solver)
    assert (step.status, step.objective) == ("optimal", optimum)


def test_a_row_that_fits_no_units_is_settled_by_branching_on_its_discrete_variable():
    deck = """OPEN {t} discrete a, b; MAXIMIZE: a {r} 1e15 * a - 1e-15 * b <= 0.5e15
    {b} b >= 0 {most} b <= 1e19 {a} a >= 0 CLOSE"""
    assert (last_step(deck).status, last_step(deck).objective) == ("optimal", 0)


def test_no_optimum_is_claimed_where_no_units_fit():
    deck = """OPEN {t} discrete j >= 0, k >= 0; continuous x >= 0, y >= 0; MINIMIZE: k
    {fine} 0.2 <= k - j + x <= 0.3 {wide} 1e19 * x + 1e-19 * y >= 1
    {across} 1e-19 * x + 1e19 * y <= 5 {little} x <= 0.1 CLOSE"""
    job = deckrun.run_text(deck)
    assert (job.return_code, job.step("t").status) == (4, "limit")
    assert ["row wide" in each.message and "nothing is proved" in each.message for each in job.diagnostics] == [True]


@pytest.mark.parametrize(("big", "warns"), [("1e3", False), ("1e6", False), ("1e9", True), ("1e13", True)])
def test_a_big_m_gets_a_warning_and_no_wrong_number(big, warns):
    job = deckrun.run_text(SWITCH.replace("BIG", big))
    assert ["big M" in each.message for each in job.diagnostics] == [True] * warns
    assert job.step("switch").objective == 15 or job.step("switch").status == "limit"


@pytest.mark.parametrize("rows", ["{p} 4 * a + 6 * b = 3", "{even} n = 2 * a {odd} n = 2 * b + 1"])
def test_integer_problems_that_branching_never_ends(rows, cli, write):
    deck = f"OPEN {{t}} discrete n, a, b; MINIMIZE: n {rows} {{n}} n >= 0 CLOSE"
    (step,) = cli("run", write(deck), "--json", "-").json["runs"][0]["steps"]
    assert (step["status"], len(step["conflict"])) == ("infeasible", rows.count("{"))
    assert (step["conflict_is_minimal"], step["mend_is_least"]) == (True, True)


@pytest.mark.parametrize("solver", ["auto", "glop", "highs"])
def test_a_presolved_problem_hands_on_its_basis_and_its_proof(solver):
    steps = "POST {cost} d[1,1] 1 POST {need} b[1] 90 POST {too much} b[1] 1e6 INIT {again} POST {back} b[1] 90"
    job = deckrun.run_text(random_transport(110, steps), settings={"lp_solver": solver, "analysis_time_limit": 1})
    base, cost, need, too_much, again, back = job.runs[0].steps
    assert (cost.warm, need.warm, 10 * (cost.iterations + need.iterations) < base.iterations) == (True, True, True)
    assert (too_much.status, again.status, back.objective) == (
        "infeasible",
        "infeasible",
        pytest.approx(need.objective),
    )
    assert ("demand", (1,)) in [(row.name, row.subscripts) for row in again.conflict]


def test_a_warm_start_that_goes_badly_gives_way_to_a_cold_one(monkeypatch):
    deck = random_transport(110, "POST {reversed} f -1000")
    warm = last_step(deck)
    monkeypatch.setattr("deckrun.solver.tolerances.LEAST_WARM_BUDGET", 1)
    cold = last_step(deck)
    assert (cold.warm, cold.objective) == (False, pytest.approx(warm.objective))


PENALTY_IN_A_ROW = """OPEN {t} binary k; continuous a >= 0, b >= -4, c >= 0, over >= 0, short >= 0 <= 1e15, bill;
SENSE {one} a + c = 14 {two} 2 * b + 2 * a + over = 13 {three} b + short >= 18
{bill} 2.25 * a + 12 * k + 2e10 * over + 1e10 * short = bill CLOSE"""


@pytest.mark.parametrize(
    ("deck", "objective"),
    [
        (PENALTY_IN_A_ROW.replace("SENSE", "MINIMIZE: bill"), 1.15e11),
        (PENALTY_IN_A_ROW.replace("SENSE", ""), 0),
        (SWITCH.replace("BIG", "1e18"), 15),
        ("OPEN {t} discrete k >= 0 <= 1; MINIMIZE: k {r} 1e10 * k = 2 CLOSE", None),
        (
            """OPEN {t} continuous x, y >= -1e15 <= 1e15, z >= 0 <= 5; MINIMIZE: 3 * x + 3 * y - z
            {r} x + y - 0.5 * z >= 9.25 CLOSE""",
            27.75,
        ),
        (
            """OPEN {t} continuous u >= 0 <= 14, v >= 0, w <= 1e16; MINIMIZE: 2 * u + 2 * v - 2 * w
            {r} 2.25 * u + v - w >= -6 {s} 2 * u + 2 * v - w >= 42.5 CLOSE""",
            -47,
        ),
    ],
)
def test_penalties_big_ms_and_loose_bounds_leave_the_true_optimum(deck, objective):
    step = last_step(deck)
    assert (step.status, step.objective) == ("infeasible" if objective is None else "optimal", pytest.approx(objective))


def test_a_post_may_fill_a_row_that_presolve_has_emptied(as_if_large):
    as_if_large()
    deck = """OPEN {t} real room, a; continuous p >= 0 <= 0, q >= 0 <= 0, x >= 0, y >= 0; MAXIMIZE: 2 * x + 3 * y
    {idle} p + q <= room {one} x + 2 * y <= 10 {two} 3 * x + a * y <= 12
    INIT {base} room 5 a 0 POST {next} room 6 a 1 CLOSE"""
    assert [step.objective for step in deckrun.run_text(deck).runs[0].steps] == pytest.approx([17, 16.4])
