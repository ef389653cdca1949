import subprocess
from dataclasses import replace

import pytest
from samples import COMMAND, DECKS, PRODUCTS, changed, endless_deck, last_step, random_transport, with_steps

import deckrun
from deckrun.solver.engines import engine
from deckrun.solver.result import Answer, Status


@pytest.mark.parametrize(
    ("deck", "step", "optimum"),
    [("example-1-curve-fitting", "straight line", 11.46625), ("example-7-chromatic", "myciel3", 4)],
)
def test_published_optima(deck, step, optimum):
    assert deckrun.run(DECKS / f"{deck}.deck").step(step).objective == pytest.approx(optimum)


def test_rows_on_one_variable_keep_their_duals():
    deck = """OPEN {t} real k; continuous x, y, z; MAXIMIZE: 3 * x + 2 * y - z
        {shared} x + y <= 10 {loose} x <= 8 {tight} 2 * x <= 12 {negative} -4 * z <= 6 {moving} k * y <= 5
        INIT {zero} k +0 POST {positive} k +2 POST {negative} k -1 CLOSE"""
    duals = [[row.dual[0] for row in step.constraints] for step in deckrun.run_text(deck).runs[0].steps]
    assert duals == [[2, 0, 0.5, 0.25, 0], [0, 0, 1.5, 0.25, 1], [2, 0, 0.5, 0.25, 0]]


@pytest.mark.parametrize("solver", ["auto", "glop", "highs"])
def test_a_post_takes_far_fewer_iterations_than_an_init(solver):
    steps = (
        "POST {demand} b[7] +90 POST {cost} d[3,4] +1 POST {fewer} n +39 POST {more} n +40 m +39 INIT {again} f +1000"
    )
    cold, *warm, again = deckrun.run_text(random_transport(40, steps), settings={"lp_solver": solver}).runs[0].steps
    assert (cold.warm, again.warm, [step.warm for step in warm]) == (False, False, [True] * 4)
    assert max(step.iterations for step in warm) < min(cold.iterations, again.iterations) / 2
    assert again.objective == pytest.approx(warm[-1].objective)


def test_steps_go_on_after_infeasible_and_unbounded_ones():
    deck = """OPEN {t} real lo, c; continuous x, y; MAXIMIZE: x + c * y {low} x >= lo {high} x <= 5 {floor} y >= 0
        INIT {a} lo +1 c -1 POST {b} lo +6 POST {c} c +1 POST {d} lo +1 POST {e} c -2 CLOSE"""
    job = deckrun.run_text(deck)
    assert [step.status for step in job.runs[0].steps] == [
        "optimal",
        "infeasible",
        "infeasible",
        "unbounded",
        "optimal",
    ]
    assert job.return_code == 4


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize(
    ("model", "status", "objective"),
    [
        ("MAXIMIZE: k + x {a} k - x <= 1.5", "unbounded", None),
        ("MAXIMIZE: x {a} 2 * k = 1", "infeasible", None),
        ("MAXIMIZE: k {a} k + x <= 2.5 {b} x >= 0", "optimal", 2),
        ("MINIMIZE: 50 * k - x {a} x <= 1e9 * k {b} x <= 100 {c} k >= 0 {d} k <= 1", "optimal", -50),
        ("MAXIMIZE: 1e-9 * k {a} 3 * k + x <= 10 {b} x >= 0", "optimal", 3e-9),
        ("MAXIMIZE: k {a} 1e6 * k + x <= 1999999 {b} x >= 0", "optimal", 1),
    ],
)
def test_discrete_outcomes(model, status, objective, solver):
    step = last_step(f"OPEN {{t}} discrete k; continuous x; {model} CLOSE", mip_solver=solver)
    assert (step.status, step.objective) == (status, objective and pytest.approx(objective, rel=1e-9, abs=0))


@pytest.mark.parametrize("solver", ["HiGHS", "SCIP"])
def test_the_chosen_solver_is_used_and_keeps_quiet(solver, write):
    deck = with_steps(changed(PRODUCTS, "continuous", "discrete"), "POST {roomier} q +9 POST {none} q -1")
    done = subprocess.run(
        [*COMMAND, "run", write(deck), "--set", f"mip_solver={solver}"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr, done.stdout.count(f"({solver})")) == (4, "", 3)


def test_a_discrete_post_is_warm_only_if_the_last_solution_still_fits():
    deck = with_steps(changed(PRODUCTS, "continuous", "discrete"), "POST {roomier} q +9 POST {tighter} q +2")
    steps = deckrun.run_text(deck).runs[0].steps
    assert [(step.objective, step.warm, step.dual("machine")) for step in steps] == [
        (9, False, None),
        (23, True, None),
        (6, False, None),
    ]


@pytest.mark.parametrize(
    ("model", "objective"),
    [
        ("MINIMIZE: x + y {a} 1e-9 * x + 1e-9 * y >= 3e-9 {b} x >= 0 {c} y >= 0", 3),
        ("MINIMIZE: x {a} x + y >= 2e-12 {b} y <= 1e-12", 1e-12),
        ("MAXIMIZE: 1e-10 * x + y {a} x + y <= 1e15 {b} y <= 1 {c} x >= 0", 100001),
        ("MINIMIZE: x {a} x >= .1 * 3 {b} x <= .3", 0.3),
        ("MINIMIZE: 5", 5),
    ],
)
def test_extreme_scales(model, objective):
    assert last_step(f"OPEN {{t}} continuous x, y; {model} CLOSE").objective == pytest.approx(
        objective, rel=1e-9, abs=0
    )


def test_a_problem_without_variables():
    assert last_step("OPEN {t} MINIMIZE: 5 {true} 1 <= 2 CLOSE").objective == 5
    assert [row.name for row in last_step("OPEN {t} MINIMIZE: 5 {false} 3 <= 2 CLOSE").conflict] == ["false"]


# The clock decides which solution a time limit leaves, and only whole numbers add up exactly in any order.
@pytest.mark.parametrize(("limit", "kind"), [("node_limit=20", "continuous"), ("time_limit=1", "discrete")])
def test_a_limit_reports_the_best_solution_and_its_gap(limit, kind, cli, write):
    deck = changed(endless_deck(), "continuous miss", f"{kind} miss")
    done = cli("run", write(deck), "--set", limit, "--json", "-")
    (step,) = done.json["runs"][0]["steps"]
    assert (done.code, step["status"], step["limit"]) == (4, "limit", limit.split("=")[0])
    assert step["objective"] == sum(step["variables"][1]["value"]) > step["bound"]
    assert step["gap"] == pytest.approx(1 - step["bound"] / step["objective"])


def lying(monkeypatch, liars, lie):
    honest = engine.Engine.solve
    monkeypatch.setattr(
        engine.Engine,
        "solve",
        lambda self, request: (lie if self.name in liars else lambda a: a)(honest(self, request)),
    )


LIES = {
    "wrong values": lambda answer: answer if answer.x is None else replace(answer, x=answer.x + 1),
    "wrong duals": lambda answer: answer if answer.y is None else replace(answer, y=answer.y / 2),
    "infeasible": lambda answer: Answer(Status.INFEASIBLE, solver=answer.solver),
    "unbounded": lambda answer: Answer(Status.UNBOUNDED, solver=answer.solver),
    "crash": lambda answer: Answer(Status.ERROR, solver=answer.solver, remark="boom"),
}


@pytest.mark.parametrize("lie", LIES)
def test_a_wrong_answer_is_caught_and_solved_another_way(lie, monkeypatch):
    lying(monkeypatch, ["HiGHS"], LIES[lie])
    step = last_step(PRODUCTS)
    assert (step.status, step.objective, step.value("y"), step.dual("machine")) == ("optimal", 9, 3, 3)


@pytest.mark.parametrize("lie", ["wrong values", "infeasible"])
def test_a_wrong_discrete_answer_is_caught(lie, monkeypatch):
    lying(monkeypatch, ["HiGHS"], LIES[lie])
    assert last_step(changed(PRODUCTS, "continuous", "discrete")).objective == 9


def test_infeasibility_is_proved_without_a_second_solver(monkeypatch):
    lying(monkeypatch, ["HiGHS"], LIES["crash"])
    assert last_step(random_transport(5, "POST {short} b[1] +9999")).status == "infeasible"


def test_a_coefficient_that_solvers_drop_does_not_make_a_problem_unbounded():
    job = deckrun.run_text("OPEN {t} continuous x, y; MAXIMIZE: x {a} 1e-40 * x + y <= 1 {b} y >= 0 CLOSE")
    assert (job.step("t").objective, job.return_code) == (pytest.approx(1e40), 0)


def test_when_every_answer_is_wrong_nothing_is_called_optimal(monkeypatch, cli, write):
    lying(monkeypatch, ["GLOP", "HiGHS"], lambda answer: replace(LIES["wrong values"](answer), basis=None))
    done = cli("run", write(PRODUCTS))
    assert (done.code, "OPTIMAL" in done.out, "passes our check" in done.err) == (12, False, True)
