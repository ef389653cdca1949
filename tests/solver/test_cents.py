"""Money that is spent to the cent, beside amounts whose rounding is larger than any tolerance."""

import random
from itertools import product

import numpy as np
import pytest
from budgets import money, random_budget
from samples import last_step, seeds

from deckrun.problem.rounding import limit_less, settled
from deckrun.solver.engines.engine import Engine
from deckrun.solver.mip import driver
from deckrun.solver.result import Answer, Status


@pytest.mark.parametrize("seed", seeds(50))
def test_a_planted_plan_agrees_with_enumeration(seed, as_if_large):
    if seed % 3 == 0:
        as_if_large()
    budget = random_budget(seed)
    step, optimum = last_step(budget.deck(), analysis_time_limit=0), budget.optimum()
    assert step.status == ("infeasible" if optimum is None else "optimal")
    # Amounts that are no decimals leave their rounding in a continuous value.
    rounding = budget.large * 1e-15 if budget.divisor and budget.continuous else 0
    assert step.objective == (None if optimum is None else pytest.approx(float(optimum), abs=1e-7 + rounding))


@pytest.mark.parametrize(
    ("model", "optimum"),
    [
        (
            "binary buy; discrete x >= 4 <= 9; MAXIMIZE: 100 * buy + x {r} 2947860.10 * buy + 1.69 * x <= 2947866.86",
            104,
        ),
        ("discrete x; MAXIMIZE: x {r} 9830487.31 + 9.45 * x <= 9830525.11", 4),
        ("discrete x; MAXIMIZE: x {r} 9830487.31 + 9.45 * x <= 9830525.10", 3),
        ("continuous x >= 1, y >= 0; MAXIMIZE: x {r} 46035152.70 + 0.59 * x + 2.01 * y <= 46035153.29", 1),
        ("discrete x <= (9830525.11 - 9830487.31) / 9.45; MAXIMIZE: x", 4),
        ("continuous x <= floor((9830525.11 - 9830487.31) / 9.45); MAXIMIZE: x", 4),
        ("discrete x; MAXIMIZE: x {r} 9830525.11 * x - 9830487.31 * x <= 378", 10),
        ("discrete x; MAXIMIZE: x {r} max(9830487.31 + 9.45 * x - 9830525.11, 0) <= 0", 4),
        (
            """binary buy; continuous paid; discrete x >= 3 <= 6; MAXIMIZE: 200 * buy + 5 * x
            {r} paid + 8.70 * x <= 58780145750.39 {paid} paid = 58780145724.30 * buy""",
            30,
        ),
        ("discrete x; MAXIMIZE: x {r} 1e15 + x <= 1e15 + 1", 1),
        (
            """index i, k; real paid[k] (1 <= k <= 2) = S(i, 1, 100000, 983.31); discrete x;
            MAXIMIZE: x {r} paid[k] + 9.45 * x <= 98331037.80 (1 <= k <= 2)
            {s} S(i, 1, 100000, 983.33) + 9.45 * x <= 98333037.80 (1 <= k <= 2)""",
            4,
        ),
        (
            """discrete x >= 1000000000 <= 1000000001, y >= 999999997 <= 999999998, z;
            MINIMIZE: z {r} 30.4 * x + 0.1 * y - 0.3 * z = 499699999.1""",
            100001000002,
        ),
        (
            """binary buy; continuous one >= 1 <= 1; discrete x >= 1 <= 6, y >= 1 <= 6; MAXIMIZE: 200 * buy - 4 * x - y
            {r} 81180544.40 / 1.07 * one + 2.44 / 1.07 * x + 1.88 / 1.07 * y >= 81180552.48 / 1.07 (: buy = 1)""",
            193,
        ),
    ],
)
def test_large_amounts_that_cancel(model, optimum):
    assert last_step(f"OPEN {{t}} {model} CLOSE").objective == optimum


@pytest.mark.parametrize("seed", seeds(12))
def test_a_plan_that_misses_by_a_cent_hides_no_other(seed):
    draw, most = random.Random(seed), 1 + seed % 2
    costs = [draw.randrange(10**8, 10**10) for _ in range(8 if most == 1 else 5)]
    gains = [draw.randint(1, 99) for _ in costs]
    plans = [(np.dot(gains, plan), np.dot(costs, plan)) for plan in product(range(most + 1), repeat=len(costs))]
    _, spent = max(plan for plan in plans if plan[1] <= most * sum(costs) // 2)
    terms = [" + ".join(f"{each} * x[{i}]" for i, each in enumerate(numbers)) for numbers in (gains, map(money, costs))]
    deck = f"""OPEN {{t}} index i; discrete x[i] (0 <= i <= {len(costs) - 1}) >= 0 <= {most};
    continuous spent, left >= 0; MAXIMIZE: {terms[0]} {{s}} spent = {terms[1]}
    {{b}} left = {money(spent - 1)} - spent CLOSE"""
    assert last_step(deck).objective == max(gain for gain, cost in plans if cost < spent)


def test_a_constant_in_a_row_of_an_lp_file(cli, write):
    text = "Maximize\n x\nSubject To\n r: 9830487.31 + 9.45 x <= 9830525.11\nGeneral\n x\nEnd\n"
    assert cli("run", write(text, "p.lp"), "--json", "-").json["runs"][0]["steps"][0]["objective"] == 4


def test_a_big_m_that_the_solvers_cope_with_needs_no_branching_of_ours(monkeypatch):
    monkeypatch.setattr(driver, "branch", lambda *_: pytest.fail("our own branching ran"))
    deck = """OPEN {t} continuous x >= 0, z >= 0; binary y; MINIMIZE: 10 * y + x + 7 * z
    {open} x <= 1e9 * y {need} x + z >= 5 CLOSE"""
    assert last_step(deck).objective == 15


def test_no_solution_among_huge_values_needs_a_proof(monkeypatch):
    honest = Engine.solve

    def solve(engine, request):
        is_search = engine.problem.is_discrete
        return Answer(Status.INFEASIBLE, solver=engine.name) if is_search else honest(engine, request)

    monkeypatch.setattr(Engine, "solve", solve)
    monkeypatch.setattr("deckrun.solver.tolerances.MOST_BRANCHING_NODES", 0)
    deck = "OPEN {t} discrete x, y; continuous z >= 0 <= 0.3; {r} x + y + z = 1e11 {s} x - y + z = 0 CLOSE"
    assert last_step(deck, mip_solver="highs", analysis_time_limit=0).status == "limit"


def test_what_is_left_of_decimals_is_a_decimal():
    draw = np.random.default_rng(0)
    large, rest = (10 ** draw.uniform(6, 13.9, 10_000)).round(), draw.integers(-9999, 9999, 10_000)
    one, other = (large + rest) / 100, large / 100
    assert (settled(one - other, one + other) == rest / 100).all()


def test_a_limit_that_is_no_decimal_gives_way_by_its_rounding():
    amounts = np.array([9830487.31 / 1.07])
    lower, upper = (limit_less(9830525.11 / 1.07, amounts, amounts, outward)[0] for outward in (-1, 1))
    assert lower < 37.8 / 1.07 < upper < lower + 1e-7
