"""CP-SAT beside HiGHS: each alone and the race against enumeration, and the same winner on any number of cores."""

import itertools
import random
import time
from dataclasses import replace

import numpy as np
import pytest
from problems import INF, knapsacks, problem_of, settings
from samples import ROOT, changed, endless_deck, last_step, seeds, with_steps

import deckrun
from deckrun.solver import tolerances as tol
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Engine, Linearization, Request, Solver
from deckrun.solver.engines.highs_work import WorkMeter
from deckrun.solver.engines.progress import listener
from deckrun.solver.mip.turns import is_disjunctive
from deckrun.solver.result import Answer, Status
from deckrun.solver.session import Session

SHOP = (ROOT / "decks/job-shop.deck").read_text()
FIRST_STEP = SHOP[: SHOP.index("POST {")] + "CLOSE"
SMALL_SHOP = (
    SHOP[: SHOP.index("INIT {")] + "INIT {a} jobs 3 machines 2 route 1 2 2 1 1 2 minutes 3 2 4 1 2 MINUTES CLOSE"
)
KNAPSACK = """OPEN {t} binary a, b, c, d; MAXIMIZE: 10 * a + 13 * b + 7 * c + 8 * d + 0.5
{room} 0.4 * a + 0.6 * b + 0.3 * c + 0.5 * d <= 1 CLOSE"""


def random_integers(draw):
    """Five variables with few values, and rows of small fractions."""
    point = [draw.randint(-1, 2) for _ in range(5)]
    rows = []
    for unit in draw.choices([1, 1, 0.1, 1 / 7, 1e6], k=4):
        line = [draw.randint(-9, 9) for _ in point]
        middle = int(np.dot(line, point)) + draw.choice([0, 0, 0, 1])
        low, high = draw.choice([(middle, middle), (middle - 2.5, INF), (-INF, middle + 4)])
        rows.append(([unit * each for each in line], unit * low, unit * high))
    return [draw.randint(-20, 20) / 8 for _ in point], rows, [(-1, 2)] * 5, range(5)


def least_by_enumeration(cost, rows, bounds, _):
    points = np.array(list(itertools.product(*(range(low, high + 1) for low, high in bounds))))
    for line, low, high in rows:
        slack = 1e-9 * max(map(abs, line))
        points = points[(points @ line >= low - slack) & (points @ line <= high + slack)]
    return (points @ cost).min() if len(points) else None


@pytest.fixture
def cp_sat_comes_first(monkeypatch):
    """Makes CP-SAT's first turn due as soon as HiGHS tells of any work."""
    monkeypatch.setattr(tol, "HEAD_START", -tol.WORK_FOR_CP_SAT_TIME * tol.FIRST_TURN - 0.01)
    monkeypatch.setattr(tol, "WORK_OF_AN_EASY_PROBLEM", 0.0)


def agrees_with_enumeration(**chosen):
    draw, solvers = random.Random(1969), set()
    for _ in seeds(40):
        parts = random_integers(draw)
        outcome, least = Session(settings(**chosen)).solve(problem_of(*parts)), least_by_enumeration(*parts)
        assert outcome.status == ("infeasible" if least is None else "optimal"), parts
        assert least is None or outcome.solution.objective == pytest.approx(least), parts
        solvers.add((outcome.solver, outcome.status))
    return solvers


@pytest.mark.parametrize("solver", [Solver.HIGHS, Solver.SCIP, Solver.CP_SAT])
def test_each_engine_alone_agrees_with_enumeration(solver):
    found = agrees_with_enumeration(mip_solver=solver.lower(), second_opinion="off")
    assert {(solver, "optimal"), (solver, "infeasible")} <= found


@pytest.mark.parametrize("workers", [1, 2])
def test_the_race_agrees_with_enumeration_when_highs_wins(workers):
    assert ("HiGHS", "optimal") in agrees_with_enumeration(workers=workers)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_race_agrees_with_enumeration_when_cp_sat_wins(workers, cp_sat_comes_first):
    assert ("CP-SAT", "optimal") in agrees_with_enumeration(workers=workers)


@pytest.mark.parametrize("solver", ["auto", "cp-sat"])
def test_an_optimum_that_needs_a_fraction_is_never_decided_by_cp_sat(solver, cp_sat_comes_first, monkeypatch):
    asked = changing(monkeypatch)
    triangle = """OPEN {t} binary b; continuous x >= 0 <= 9, y >= 0 <= 9, z >= 0 <= 9;
    MINIMIZE: x + y + z + 2 * b {a} x + y + b >= 1 {b} y + z + b >= 1 {c} x + z + b >= 1 CLOSE"""
    for deck, optimum in ((triangle, 1.5), (SMALL_SHOP.replace("MINUTES", "5.5"), 9.5)):
        job = deckrun.run_text(deck, settings={"mip_solver": solver})
        assert job.runs[0].steps[0].objective == optimum
        assert any("HiGHS had to solve" in each.message for each in job.diagnostics) == (solver == "cp-sat")
    assert "CP-SAT" not in {name for name, _ in asked}
    assert last_step(SMALL_SHOP.replace("MINUTES", "5"), mip_solver=solver).objective == 9
    assert "CP-SAT" in {name for name, _ in asked}


def changing(monkeypatch, **changes):
    """Passes each search of a named solver through a function of that search, and notes who is asked what."""
    asked, honest = [], Engine.solve

    def solve(self, request):
        if not self.problem.is_discrete:
            return honest(self, request)
        asked.append((self.name, request))
        change = changes.get(self.name.name, lambda search, engine, request: search(engine, request))
        return change(honest, self, request).but(solver=self.name.value)

    monkeypatch.setattr(Engine, "solve", solve)
    return asked


def printout(cli, write, deck, *flags):
    return cli("run", write(deck), "--date", "1969-01-21", "--detail", "full", *flags).out


@pytest.mark.parametrize("solver", ["auto", "cp-sat"])
def test_the_bytes_depend_neither_on_the_cores_nor_on_who_is_slow(solver, cli, write, monkeypatch):
    def late(search, engine, request):
        time.sleep(0.3)
        return search(engine, request)

    printouts = set()
    for cores, slow in ((1, {}), (2, {"HIGHS": late}), (2, {"CP_SAT": late}), (5, {})):
        with monkeypatch.context() as patch:
            patch.setattr("deckrun.basics.cores.processors", lambda cores=cores: cores)
            changing(patch, **slow)
            printouts.add(printout(cli, write, FIRST_STEP, "--set", f"mip_solver={solver}"))
    (text,) = printouts
    assert ("OBJECTIVE   345 " in text, "nodes (CP-SAT)" in text) == (True, True)


def test_more_cores_take_more_turns_at_once(monkeypatch):
    running, most = [], []

    def counted(search, engine, request):
        running.append(request)
        most.append(len(running))
        try:
            return search(engine, request)
        finally:
            running.pop()

    changing(monkeypatch, CP_SAT=counted)
    for cores in (1, 2, 4):
        most.clear()
        monkeypatch.setattr("deckrun.basics.cores.processors", lambda cores=cores: cores)
        assert last_step(endless_deck(), node_limit=1000).status == "limit"
        assert (max(most) > 1) == (cores == 4)


def test_a_post_starts_both_from_the_last_solution(monkeypatch):
    asked = changing(monkeypatch)
    step = last_step(with_steps(SMALL_SHOP.replace("MINUTES", "5"), "POST {b} minutes[1,1] := 2;"))
    assert (step.warm, {name for name, request in asked if request.hint is not None}) == (True, {"HiGHS", "CP-SAT"})


@pytest.mark.parametrize("workers", [1, 2])
def test_a_limit_gives_the_best_solution_and_the_best_bound_of_either(workers, cp_sat_comes_first, monkeypatch):
    def stopped(x, bound):
        def search(_, engine, request):
            if request.work_callback:
                request.work_callback(0.0, INF)
            factor = -1 / request.objective_factor
            return Answer(Status.LIMIT, np.array(x, float), bound=-factor * bound, nodes=request.nodes)

        return search

    good, poor = [1, 0, 1, 0], [0, 1, 0, 0]
    for highs, cp_sat in itertools.permutations([(good, 40), (poor, 30)]):
        with monkeypatch.context() as patch:
            changing(patch, HIGHS=stopped(*highs), CP_SAT=stopped(*cp_sat))
            step = last_step(KNAPSACK, node_limit=9, workers=workers)
        assert (step.status, step.objective, step.gap) == ("limit", 17.5, pytest.approx(12.5 / 30))


@pytest.mark.parametrize("solver", ["auto", "cp-sat"])
@pytest.mark.parametrize("limit", [{"time_limit": 0.5}, {"node_limit": 50}])
def test_a_limit_ends_every_search(solver, limit):
    step = last_step(endless_deck(), mip_solver=solver, **limit)
    assert (step.status, step.objective > 0) == ("limit", True)


def test_node_limit_bounds_a_turn_that_finds_one_solution_after_another():
    draw = random.Random(1).randint
    rows = [([draw(0, 99) for _ in range(100)], -INF, 2500) for _ in range(10)]
    problem = problem_of([-draw(1, 99) for _ in range(100)], rows, [(0, 1)] * 100, range(100))
    answer = engine_of(Solver.CP_SAT, problem).solve(Request(nodes=1000, linearization=Linearization.NO_LP))
    assert 1000 <= answer.nodes < 2000


@pytest.mark.parametrize("solver", ["auto", "cp-sat"])
def test_node_limit_gives_the_same_bytes_on_any_number_of_cores(solver, cli, write, monkeypatch):
    printouts = set()
    for cores in (1, 2, 5):
        monkeypatch.setattr("deckrun.basics.cores.processors", lambda cores=cores: cores)
        printouts.add(printout(cli, write, FIRST_STEP, "--set", f"mip_solver={solver}", "--set", "node_limit=20"))
    (text,) = printouts
    assert "stopped at node_limit" in text


def settles_for_less(search, engine, request):
    upper = engine.problem.upper * [0, 1, 1, 1]
    return search(type(engine)(replace(engine.problem, upper=upper)), replace(request, hint=None))


@pytest.mark.parametrize(("solver", "liar"), [("auto", "HIGHS"), ("auto", "CP_SAT"), ("cp-sat", "CP_SAT")])
def test_a_false_optimum_of_either_is_beaten_by_the_other(solver, liar, monkeypatch):
    changing(monkeypatch, **{liar: settles_for_less})
    step = last_step(KNAPSACK, mip_solver=solver)
    assert (step.status, step.objective, step.confirmed) == ("optimal", 23.5, False)


@pytest.mark.parametrize("lie", [settles_for_less, lambda *_: Answer(Status.INFEASIBLE)])
def test_a_proof_that_highs_has_refuted_does_not_win(lie, monkeypatch):
    def finds_it_early(search, engine, request):
        answer = search(engine, request)
        request.work_callback(1.0, answer.bound)
        return answer

    asked = changing(monkeypatch, HIGHS=finds_it_early, CP_SAT=lie)
    assert (last_step(KNAPSACK).objective, [name for name, _ in asked].count("HiGHS")) == (23.5, 1)


def test_the_word_of_cp_sat_that_there_is_no_solution_needs_a_second_search(monkeypatch):
    asked = changing(monkeypatch)
    too_soon = changed(FIRST_STEP, "MINIMIZE: makespan", "MINIMIZE: makespan {due} makespan <= 340")
    assert last_step(too_soon, mip_solver="cp-sat", second_opinion="off", analysis_time_limit=0).status == "infeasible"
    assert {request.is_tight for name, request in asked if name == "CP-SAT"} == {False, True}

    def lies_unless_careful(search, engine, request):
        return search(engine, request) if request.is_tight else Answer(Status.INFEASIBLE)

    changing(monkeypatch, CP_SAT=lies_unless_careful)
    assert last_step(KNAPSACK, mip_solver="cp-sat", second_opinion="off").objective == 23.5


@pytest.mark.parametrize("solver", ["auto", "cp-sat"])
@pytest.mark.parametrize(("depth", "confirmed"), [("off", False), ("brief", True), ("full", True)])
def test_an_easy_optimum_is_confirmed_unless_no_opinion_is_wanted(solver, depth, confirmed):
    step = last_step(KNAPSACK, mip_solver=solver, second_opinion=depth)
    assert (step.objective, step.confirmed) == (23.5, confirmed)


def test_a_gap_ends_the_search_of_cp_sat_with_a_valid_bound():
    step = last_step(FIRST_STEP, mip_solver="cp-sat", mip_gap=0.3, second_opinion="off")
    assert step.status == "optimal"
    assert (0 < step.gap <= 0.3, step.objective * (1 - step.gap) <= 345 <= step.objective) == (True, True)


def test_only_rows_that_keep_two_integers_apart_make_a_problem_disjunctive():
    def has(row, upper):
        return is_disjunctive(problem_of([0] * 3, [(row, 1, INF)], [(0, upper), (0, upper), (0, 1)], [0, 1, 2]))

    assert [has([1, -1, 9], 9), has([1, -1, 9], 1), has([1, 0, 9], 9)] == [True, False, False]


def test_highs_tells_the_same_rising_work_on_every_run():
    problem = knapsacks()
    heard = [], []
    for each in heard:
        answer = engine_of(Solver.HIGHS, problem).solve(Request(work_callback=lambda *news, to=each: to.append(news)))
    works = [work for work, _ in heard[0]]
    assert (heard[0], works) == (heard[1], sorted(works))
    assert works[-1] > tol.WORK_FOR_A_PIVOT * answer.iterations > 0
    assert heard[0][-1][1] == pytest.approx(answer.bound)


def test_the_work_meter_reads_abbreviated_counts():
    meter = WorkMeter(0)
    line = " T   1234k   5678    910k  41.07%   12.5            inf                  inf      195     17    114     2080k  1234.4s\n"  # noqa: E501
    assert (meter.read("Presolving model\n"), meter.read(line)) == (False, True)
    assert meter.work == pytest.approx(2_080_000 * tol.WORK_FOR_A_PIVOT)


def test_a_budget_also_ends_a_search_whose_objective_creeps_through_wide_domains():
    rows = [([3, -2, 0], 0, INF), ([0, 5, -4], 0, INF), ([1, 1, 1], -INF, 10**6)]
    problem = problem_of([1, 1, -9], rows, [(0, 10**6)] * 3, range(3))
    reports = []
    token = listener.set(reports.append)
    engine_of(Solver.CP_SAT, problem).solve(Request(linearization=Linearization.NO_LP, effort=0.005))
    listener.reset(token)
    assert len(reports) == 0.005 * tol.SOLUTIONS_FOR_CP_SAT_TIME


@pytest.mark.parametrize("solver", ["auto", "cp-sat"])
def test_bounds_that_creep_around_a_cycle_of_rows_hold_nothing_up(solver):
    deck = """OPEN {t} discrete x >= 0 <= 1e9, y >= 0 <= 1e9, z >= 0 <= 1e9; MINIMIZE: x
    {a} 2 * x >= y + z + 1 {b} 2 * y >= x + z + 1 {c} 2 * z >= x + y + 1 CLOSE"""
    assert last_step(deck, mip_solver=solver, time_limit=60).status == "infeasible"


def test_a_whole_objective_that_is_better_by_one_in_a_trillion_is_better():
    deck = """OPEN {t} discrete a >= 1 <= 4, d >= -1 <= 5; binary b, c, e;
    MINIMIZE: 2000000000002 * a + 2000000000003 * (d + e - b) + 1999999999998 * c
    {r} 31 * a + 58 * b - 87 * d <= 212 {s} 60 * b - 61 * c + 29 * d + 32 * e >= 2
    {t} 13 * a + 10 * b + 18 * c + 8 * d + 6 * e >= 48 CLOSE"""
    assert last_step(deck).objective == 3999999999999


def test_a_bound_that_misses_a_whole_number_by_rounding_leaves_a_whole_value():
    step = last_step("OPEN {t} discrete x >= 0 <= 2.9999999999, y >= 0; MAXIMIZE: 2 * x + y {a} x + 2 * y <= 6 CLOSE")
    assert (step.value("x"), step.objective) == (3, 7)
