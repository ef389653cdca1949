"""Traces of models whose accounts are equalities, judged by cold solves."""

import numpy as np
import pytest
from random_plant import plant_deck
from samples import PRODUCTS, changed, last_step, seeds, with_steps

import deckrun


def assert_agrees_with_cold_solves(deck, step, portion, rng):
    """`portion` gives the data at a p."""
    points = [*rng.uniform(step.segments[0].low, step.segments[-1].high, 4), step.segments[0].low]
    points += [(each.low + each.high) / 2 for each in step.segments if each.high - each.low > 1e-4]
    inits = "".join(f"INIT {{cold}} {portion(p)}\n" for p in points)
    for p, cold in zip(points, deckrun.run_text(f"{deck.split('PARA')[0]}{inits}CLOSE").runs[0].steps[1:], strict=True):
        held = [each.status for each in step.segments if each.low < p < each.high]
        assert held in ([], [cold.status])
        assert (step.at(p).status, step.at(p).objective) == (
            cold.status,
            cold.objective and pytest.approx(cold.objective),
        )
        for segment in (each for each in step.segments if each.polynomial and each.low < p < each.high):
            assert np.polyval(segment.polynomial[::-1], p) == pytest.approx(cold.objective)
        if cold.status == "optimal":
            assert step.at(p).variable("bill").value == pytest.approx(cold.variable("bill").value, abs=1e-6)


@pytest.fixture
def rng(seed, as_if_large):
    if seed % 2:
        as_if_large()
    return np.random.default_rng(seed)


@pytest.mark.parametrize("seed", seeds(5))
def test_a_price_in_the_accounts_is_traced_exactly(seed, rng):
    deck = plant_deck(rng, "PARA {tax} RANGE 0 20 tax 1", tax=0)
    if seed % 4 < 2:
        deck = changed(deck, "= levy[t] (1 <= t <= 3)", "= levy[t] (1 <= t <= 3: tax <> 0)")
        deck = changed(deck, "<= ceiling", ">= 0 <= ceiling")
    step = last_step(deck)
    assert (step.status, step.method) == ("traced", "exact")
    assert_agrees_with_cold_solves(deck, step, lambda p: f"tax {p}", rng)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_bound_on_the_accounts_that_would_bind_is_heeded(seed, rng):
    deck = plant_deck(rng, "PARA {tax} RANGE 0 20 tax 1", tax=0, ceiling=rng.integers(500, 5000))
    assert_agrees_with_cold_solves(deck, last_step(deck), lambda p: f"tax {p}", rng)


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize(("name", "rate", "method"), [("cap[2]", 100, "exact"), ("share[2]", 0.05, "located")])
def test_limits_and_efficiencies(name, rate, method, seed, rng):
    deck = plant_deck(rng, f"{name} {rate} PARA {{sweep}} RANGE 0 19 {name} {rate}")
    step = last_step(deck)
    assert step.method == method or [each.status for each in step.segments] == ["infeasible"]
    assert_agrees_with_cold_solves(deck, step, lambda p: f"{name} {rate * (1 + p)}", rng)


def test_a_value_at_which_a_condition_fails_is_a_point_of_its_own():
    deck = changed(PRODUCTS, "{y market} y <= 5", "index i; {y market} y <= 1 (1 <= i <= 1: c1 <> 3)")
    deck = changed(deck.replace("index i;", ""), "real q", "index i; real q")
    step = last_step(with_steps(deck, "POST {dear} c2 9 PARA {price} RANGE 0 2 c1 1"))
    assert (step.method, 1 in step.points) == ("exact", True)
    assert [step.at(p).objective for p in (0.5, 1, 1.5)] == pytest.approx([14, 27, 16])


def test_at_zero_a_trace_agrees_with_its_step_where_a_cell_was_not_given():
    deck = """OPEN {t} index i; real most[i] (1 <= i <= 2) default 0; continuous x[i] (1 <= i <= 2) >= 0 <= 9;
        MAXIMIZE: x[1] + x[2] {most} x[i] <= most[i] (1 <= i <= 2: given(most[i]))
        INIT {base} most[1] 4 PARA {second} RANGE 0 3 most[2] 1 CLOSE"""
    base, step = deckrun.run_text(deck).runs[0].steps
    assert [base.objective, *(step.at(p).objective for p in (0, 2))] == pytest.approx([13, 13, 6])


def test_limits_that_cross_give_an_infeasible_segment():
    deck = """OPEN {t} real low, a; continuous x >= low <= 2, y >= 0; MAXIMIZE: y {r} a * x + y <= 5
        INIT {base} low 0 a 1 PARA {up} RANGE 0 8 low +1 a +0.1 CLOSE"""
    step = last_step(deck)
    assert [(each.status, each.high) for each in step.segments] == [("optimal", pytest.approx(2)), ("infeasible", 8)]


def test_a_large_trace_gives_only_what_changes_unless_asked(cli, write, monkeypatch):
    deck = write(plant_deck(np.random.default_rng(3), "PARA {tax} RANGE 0 20 tax 1", tax=0))
    whole = cli("run", deck, "--json", "-").json["runs"][0]["steps"][1]
    monkeypatch.setattr("deckrun.sequencer.trace_states.MOST_ELEMENTS", 0)
    brief, full = (
        cli("run", deck, "--json", "-", *more).json["runs"][0]["steps"][1] for more in ((), ("--detail", "full"))
    )
    assert (brief["changes_only"], full["changes_only"], full["points"]) == (True, False, whole["points"])

    def elements(point):
        return {(b["name"], *s): v for b in point["variables"] for s, v in zip(b["subscripts"], b["value"])}

    held = {}
    for mine, its in zip(brief["points"], whole["points"], strict=True):
        held |= elements(mine)
        assert held == pytest.approx(elements(its), abs=1e-9)
    assert len(elements(brief["points"][1])) < len(held)
