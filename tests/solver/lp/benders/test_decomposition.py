"""Sizing problems, which are decomposed, against the plain solve."""

import math
import random

import numpy as np
import pytest
from samples import seeds

import deckrun
from deckrun.basics.clock import Deadline
from deckrun.solver.engines.progress import listener
from deckrun.solver.lp.benders import driver
from deckrun.solver.lp.benders.centre import analytic_centre

DECOMPOSED = "(Benders, then HiGHS)"
ALL = "1 <= s <= years, 1 <= t <= hours"
MODEL = f"""OPEN {{sizing}} index s, t; integer years, hours;
real load[s,t] ({ALL}), sun[s,t] ({ALL}), fuel, panel, plant_cost, store_cost;
continuous Panels >= 0, Plant >= 0, Store >= 0, Solar[s,t] ({ALL}) >= 0, Gas[s,t] ({ALL}) >= 0, Level[s,t] ({ALL}) >= 0;
MINIMIZE: panel * Panels + plant_cost * Plant + store_cost * Store + S({ALL}, fuel * Gas[s,t])
{{balance}} Solar[s,t] + Gas[s,t] + Level[s, if t = 1 then hours else t - 1] - Level[s,t] = load[s,t] ({ALL})
{{sun}} Solar[s,t] <= sun[s,t] * Panels ({ALL})
{{gas}} Gas[s,t] <= Plant ({ALL})
{{full}} Level[s,t] <= Store ({ALL})
"""
FEATURES = [
    f"{{least}} Gas[s,t] >= 0.2 * Plant ({ALL}) {{pipe}} Gas[s,t] <= 9 ({ALL})",
    f"{{reserve}} Gas[s,t] + Level[s,t] <= 0.9 * Plant + Store ({ALL})",
    f"{{ramp}} Gas[s,t] - Gas[s,t-1] <= 0.5 * Plant ({ALL}: t > 1)",
    f"{{cap}} S({ALL}, Gas[s,t]) <= 3 * years * hours",
    "{budget} Panels + 2 * Store <= 30",
    "{ratio} Store = 2 * Panels",
    "{roof} Panels <= 4",
    "{built} Store = 5",
    f"{{night}} Level[s,t] = 0 ({ALL}: mod(t, 12) = 0)",
    "{small} Plant + Panels <= 2",
]


def data(draw, years=2, hours=72, digits=2):
    def numbers(number):
        return " ".join(str(round(number(t), digits)) for _ in range(years) for t in range(hours))

    load = numbers(lambda t: 5 + 2 * math.sin(t / 2) + draw.random())
    sun = numbers(lambda t: max(0, math.sin(t / 4)) * 2 * draw.random())
    prices = f"fuel 1 panel {years * hours / 5} plant_cost 20 store_cost 3"
    return f"years {years} hours {hours} load {load} sun {sun} {prices}"


def sizing(steps="", features="", **sizes):
    return f"{MODEL}{features} INIT {{base}} {data(random.Random(0), **sizes)}\n{steps} CLOSE"


def ways(job):
    return [line.partition(" iterations ")[2] for line in job.printout().split("\n") if line.startswith("  START")]


@pytest.fixture
def small_counts_as_large(monkeypatch):
    for name, value in {"FEWEST_ROWS_TO_DECOMPOSE": 0, "DENSE_COLUMN": 15, "FEWEST_SAMPLED_ROWS": 40}.items():
        monkeypatch.setattr(f"deckrun.solver.tolerances.{name}", value)
    monkeypatch.setattr("deckrun.solver.tolerances.SAMPLED_STRETCHES", 2)
    monkeypatch.setattr("deckrun.solver.tolerances.PIVOTS_BEFORE_DECOMPOSING", 3)


@pytest.mark.parametrize("seed", seeds(15))
def test_random_sizing_problems_agree_with_the_plain_solve(seed, small_counts_as_large):
    draw = random.Random(seed)
    features = " ".join(each for each in FEATURES if draw.random() < 0.15)
    # Whole numbers and prices of 0 make it degenerate, and a negative price may make it unbounded.
    given = data(draw, draw.choice([1, 3, 12]), draw.choice([48, 60]), digits=draw.choice([0, 2]))
    names, values = ["fuel", "panel", "plant_cost", "store_cost"], [0, 0, 1, 9, 500, 1e5, -1]
    prices = [f"{draw.choice(names)} {draw.choice(values)}" for _ in range(2)]
    deck = f"{MODEL}{features} INIT {{a}} {given} {prices[0] if seed % 2 else ''} POST {{b}} {prices[1]} CLOSE"
    deck = deck.replace("MINIMIZE: ", "MAXIMIZE: 7 - (").replace("{balance}", ") {balance}") if seed % 5 == 0 else deck
    ours, plain = (
        deckrun.run_text(deck, settings={"lp_solver": each, "analysis_time_limit": 0}).runs[0].steps
        for each in ("auto", "highs")
    )
    assert [step.status for step in ours] == [step.status for step in plain]
    assert [step.objective or 0 for step in ours] == pytest.approx([step.objective or 0 for step in plain], rel=1e-9)


@pytest.mark.parametrize("features", ["", *FEATURES[:-1]], ids=lambda text: text.partition(" ")[0])
def test_each_kind_of_row_is_decomposed(features, small_counts_as_large):
    job = deckrun.run_text(sizing(features=features))
    assert ways(job) == [DECOMPOSED]
    plain = deckrun.run_text(sizing(features=features), settings={"lp_solver": "highs"})
    assert ways(plain) == ["(HiGHS)"]
    assert job.step("base").objective == pytest.approx(plain.step("base").objective, rel=1e-11)


def test_the_shape_decides_also_for_an_mps_file(cli, write):
    assert ways(deckrun.run_text(sizing(hours=200))) == ["(HiGHS)"]
    cli("export", write(sizing(hours=1500)), "-o", "large.mps")
    assert ways(deckrun.run("large.mps")) == [DECOMPOSED]


def test_a_far_step_and_a_trace_start_from_the_last_capacities(small_counts_as_large, as_if_large, monkeypatch):
    as_if_large()
    samples, sample = [], driver.sampled_capacities
    monkeypatch.setattr(driver, "sampled_capacities", lambda *given: samples.append(1) or sample(*given))
    deck = sizing("POST {same} fuel 1 POST {far} fuel 9 PARA {price} RANGE -8 30 fuel 1", hours=200)
    job, plain = (deckrun.run_text(deck, settings={"lp_solver": s, "para_gap": 0.01}) for s in ("auto", "highs"))
    assert ways(job)[:3] == [DECOMPOSED, "(no solver was needed)", DECOMPOSED]
    assert len(samples) == 1
    assert job.step("far").warm
    for p in job.step("price").points:
        assert job.step("price").at(p).objective == pytest.approx(plain.step("price").at(p).objective)


def test_huge_costs_take_the_same_way_to_the_same_plan(small_counts_as_large):
    deck = sizing().replace("MINIMIZE: ", "MINIMIZE: 1e9 * (").replace("{balance}", ") {balance}")
    job = deckrun.run_text(deck)
    assert ways(job) == ["(Benders, then HiGHS)"]
    assert job.step("base").objective == pytest.approx(1e9 * deckrun.run_text(sizing()).step("base").objective)


def test_ranges_conflicts_and_rays_are_as_ever(small_counts_as_large):
    deck = sizing("POST {free} store_cost -1 INIT {short} store_cost 3 ADD {small} Plant + Panels <= 2;")
    job, plain = (deckrun.run_text(deck, settings={"lp_solver": s, "ranging": True}) for s in ("auto", "highs"))
    ranges = (each.step("base").variable("Panels").cost_range for each in (job, plain))
    np.testing.assert_allclose(*ranges)
    assert [each.name for each in job.step("free").ray] == ["store"]
    assert "small" in {each.name for each in job.step("short").conflict}


def test_the_bytes_do_not_depend_on_the_cores(small_counts_as_large, monkeypatch):
    results = set()
    for cores in (1, 2, 3):
        monkeypatch.setattr(driver, "cores_of", lambda _, cores=cores: cores)
        results.add(deckrun.run_text(sizing(years=5)).to_json())
    assert len(results) == 1


def test_past_its_budget_it_gives_way(small_counts_as_large, monkeypatch):
    expected = deckrun.run_text(sizing()).step("base").objective
    monkeypatch.setattr("deckrun.solver.tolerances.BENDERS_PIVOTS_FOR_A_ROW", 0)
    job = deckrun.run_text(sizing())
    assert ways(job) == ["(HiGHS)"]
    assert job.step("base").objective == pytest.approx(expected)


def test_at_a_limit_the_best_plan_is_kept_and_progress_has_shown_the_gap(small_counts_as_large, monkeypatch):
    optimum, news = deckrun.run_text(sizing()).step("base").objective, []
    monkeypatch.setattr("deckrun.sequencer.job.listening", lambda _: driver.listening(news.append))
    monkeypatch.setattr(Deadline, "seconds_left", property(lambda _: 0 if any("gap" in each for each in news) else 100))
    step = deckrun.run_text(sizing(), settings={"time_limit": 100}).step("base")
    assert listener.get() is None
    assert step.status == "limit"
    assert optimum < step.objective < 1.1 * optimum
    assert news[-1].startswith(f"Benders, objective {step.objective:.8g}, bound ")


def test_the_centre_of_a_triangle_in_space():
    rows, lower = np.vstack([np.eye(3), np.ones(3)]), np.array([0.0, 0.0, 0.0, 3.0])
    upper, corner = np.array([np.inf, np.inf, np.inf, 3.0]), np.array([3.0, 0.0, 0.0])
    np.testing.assert_allclose(analytic_centre(rows, lower, upper, corner, 0.1), 1, atol=0.02)
    assert analytic_centre(rows, np.array([2.0, 2.0, 0.0, 3.0]), upper, corner, 0.1) is None
