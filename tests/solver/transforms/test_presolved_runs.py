"""A solve through the reduction gives what one without it gives."""

from dataclasses import replace

import numpy as np
import pytest
from random_lp import random_lp, values_of
from random_plant import plant_deck, random_posts
from samples import seeds

import deckrun
from deckrun.solver.transforms import chain


def steps_of(deck, **settings):
    job = deckrun.run_text(deck, settings=settings)
    assert job.return_code < 8, job.diagnostics
    return job.runs[0].steps


def total_mend(step):
    return sum(abs(each.new - each.old) for each in step.mend)


@pytest.mark.parametrize("seed", seeds(6))
def test_values_duals_ranges_and_conflicts_are_the_same(seed, as_if_large):
    rng = np.random.default_rng(seed)
    deck = plant_deck(rng, random_posts(rng, 6))
    plain = steps_of(deck, ranging=True)
    as_if_large()
    for mine, its in zip(steps_of(deck, ranging=True), plain, strict=True):
        assert (mine.status, mine.objective) == (its.status, its.objective and pytest.approx(its.objective))
        if its.status == "infeasible":
            assert (bool(mine.conflict), total_mend(mine)) == (True, pytest.approx(total_mend(its), rel=1e-6))
            continue
        assert values_of(mine) == pytest.approx(values_of(its), abs=1e-7)
        # Where a plant has no room its rows are degenerate, so only these duals are unique.
        for name in ("need", "cap", "bill"):
            assert mine.constraint(name).dual == pytest.approx(its.constraint(name).dual, abs=1e-7)
        assert mine.constraint("bill").rhs_range == pytest.approx(its.constraint("bill").rhs_range)


@pytest.mark.parametrize("seed", seeds(15))
def test_degenerate_problems_come_back_with_a_proof(seed, as_if_large):
    as_if_large()
    rng = np.random.default_rng(seed)
    stages = [random_lp(rng)]
    for _ in range(5):
        numbers = getattr(stages[-1], name := rng.choice(["a", "b", "c"]))
        change = rng.integers(-2, 3, numbers.shape) * (rng.random(numbers.shape) < 0.2)
        stages.append(replace(stages[-1], **{name: numbers + change}))
    posts = "".join(f"POST {{change}} {lp.portions(lp.a, lp.b, lp.c)}\n" for lp in stages[1:])
    for step, lp in zip(steps_of(stages[0].deck(posts)), stages, strict=True):
        status, objective = lp.optimum()
        assert step.status == status
        if status == "optimal":
            duals = np.array([constraint.dual[0] for constraint in step.constraints])
            assert lp.violation(values_of(step)) < 1e-7
            assert duals @ lp.a == pytest.approx(lp.c, abs=1e-7)
            assert (step.objective, duals @ lp.b) == pytest.approx((objective, objective), abs=1e-6)
        if status == "infeasible":
            rows = [int(row.name[1:]) - 1 for row in step.conflict]
            assert not lp.only(rows).is_feasible()
            assert all(lp.only([other for other in rows if other != row]).is_feasible() for row in rows)


def test_one_reduction_serves_all_the_steps_of_a_run(as_if_large, monkeypatch):
    as_if_large()
    made, presolve = [], chain.presolve
    monkeypatch.setattr(chain, "presolve", lambda *arguments: made.append(presolve(*arguments)) or made[-1])
    posts = "POST {a} need[1] 45 POST {b} cost[2] 5 POST {c} tax 2 POST {d} FROM {base} cap[1] 900"
    steps = steps_of(plant_deck(np.random.default_rng(1), posts))
    assert [(step.status, step.warm) for step in steps[1:]] == [("optimal", True)] * 4
    assert (len(made), len(made[0][-1].transformed.cost) < len(values_of(steps[0])) * 0.7) == (1, True)


@pytest.mark.parametrize("seed", seeds(3))
def test_steps_side_by_side_give_the_same_bytes_on_any_number_of_cores(seed, as_if_large, cli, write, monkeypatch):
    as_if_large()
    monkeypatch.setattr("deckrun.basics.cores.processors", lambda: 4)
    rng = np.random.default_rng(seed)
    cases = "POST {need} FROM {base} FOR (1 <= t <= 3) need[t] 66 POST {taxed} FROM {base} tax 9\n"
    deck = write(plant_deck(rng, cases + random_posts(rng, 6)))
    runs = [cli("run", deck, "--date", "1969-01-21", "--set", f"workers={count}") for count in (1, 2, 4)]
    assert (runs[0].code < 8, runs[1:]) == (True, runs[:1] * 2)


def test_a_moving_row_that_the_reduction_empties_in_a_problem_of_odd_units(as_if_large, monkeypatch):
    as_if_large()
    monkeypatch.setattr("deckrun.solver.tolerances.FEWEST_FOR_USERS_UNITS", 0)
    deck = """OPEN {t} real b; continuous x >= 0, y >= 0, z >= 0, u >= 1 <= 1, v >= 2 <= 2; MINIMIZE: x + y + z
    {a} 1e9 * x + 2e9 * y + 1e9 * z >= 4e9 {b} 3 * x + y + 2 * z >= 7 {c} x - y + 3 * z <= 9 {room} u + v <= b
    INIT {first} b 5 POST {second} b 4 CLOSE"""
    assert [step.objective for step in steps_of(deck, lp_solver="highs")] == pytest.approx([3, 3])
