"""A trace that ends early spans its range, and the true optimum lies within its band. SciPy is the judge."""

import json
import re
from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pytest
from random_lp import RandomLP, random_lp
from random_plant import plant_deck
from samples import PRODUCTS, changed, endless_deck, last_step, random_transport, seeds, signed, with_steps

import deckrun
from deckrun.analysis.parametric.effort import Effort
from deckrun.basics.reasons import Reason
from deckrun.basics.settings import Configuration
from deckrun.cards.source import Source
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import run_job

DEMAND = random_transport(12, "PARA {s} RANGE -9 +30 b 1 1 2 0 1 1 0 2 1 0 3 1")


@pytest.fixture
def halt_after(monkeypatch):
    """Call it with a number, and the job is halted when a trace has looked at its clock so often."""

    def arm(looks):
        left, check_time = count(looks, -1), Effort.check_time

        def looking(effort):
            if next(left) <= 0:
                effort.deadline.stop.request(Reason.CANCEL)
            check_time(effort)

        monkeypatch.setattr(Effort, "check_time", looking)

    return arm


def packing(rng, discrete):
    """Return a problem whose optimum has dozens of breakpoints."""
    m, n = 8, 14
    a = np.vstack([rng.integers(1, 30, (m, n)), np.eye(n), np.eye(n)]).astype(float)
    b = np.concatenate([rng.integers(100, 300, m), np.full(n, 3), np.zeros(n)]).astype(float)
    sign = rng.choice([-1, 1])
    relations = ["<="] * (m + n) + [">="] * n
    return RandomLP(a, b, sign * rng.uniform(1, 6, n).round(2), relations, bool(sign > 0), discrete)


def random_family(rng, moves):
    """Return a deck whose PARA goes from -2 to 3, and a function that gives the true status and optimum at a p."""
    discrete = 4 * (moves == "whole")
    problem = packing(rng, discrete) if rng.random() < 0.5 else random_lp(rng, discrete, rng.random() < 0.5)
    rates = {name: 0 * getattr(problem, name) for name in "abc"}
    for name in {"costs": "c", "whole": "c", "limits": "b", "both": "bc", "matrix": "a"}[moves]:
        numbers = getattr(problem, name)
        rates[name] = (rng.uniform(-0.5, 0.5, numbers.shape) * (1 + abs(numbers))).round(2) * (numbers != 0)
    deck = problem.deck(f"PARA {{s}} RANGE -2 3 {problem.portions(*rates.values())}")
    return deck, lambda p: replace(problem, **{n: getattr(problem, n) + p * rates[n] for n in rates}).optimum()


def trace_of(deck, **settings):
    job = deckrun.run_text(deck, settings=settings)
    assert job.return_code < 8, job.diagnostics
    return json.loads(job.to_json())["runs"][0]["steps"][-1]


def assert_holds(trace, truth, rng):
    """Check the ends, a few points, and at random p the status and the band."""
    points, (low, high) = trace["points"], trace["range"]
    assert (points[0]["p"], points[-1]["p"]) == (low, high)
    for point in rng.choice(points, 3):
        if point["status"] == "optimal":
            status, objective = truth(point["p"])
            is_edge = any(point["p"] in (each["from"], each["to"]) for each in trace["segments"])
            assert point["objective"] == pytest.approx(objective, abs=1e-6) if status == "optimal" else is_edge
    for p in rng.uniform(low, high, 8):
        status, objective = truth(p)
        around = [each for each in trace["segments"] if each["from"] < p < each["to"]]
        assert [each["status"] for each in around] in ([], [status])
        if "band" in trace and status == "optimal":
            left, right = next(pair for pair in pairwise(points) if pair[1]["p"] >= p)
            line = np.interp(p, [left["p"], right["p"]], [left["objective"], right["objective"]])
            assert abs(objective - line) <= trace["band"] + 1e-7 * (1 + abs(objective))
        elif "band" in trace:
            assert around


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("moves", ["costs", "limits", "whole"])
def test_the_optimum_lies_within_the_band_wherever_the_trace_is_stopped(moves, seed, halt_after):
    rng = np.random.default_rng(seed)
    deck, truth = random_family(rng, moves)
    halt_after(int(rng.integers(2 ** rng.integers(1, 7))))
    trace = trace_of(deck, para_gap=rng.choice([0, 1e-4]))
    assert ("band" in trace) == (trace["status"] == "limit" or trace["method"] == "bounded")
    assert_holds(trace, truth, rng)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("moves", ["costs", "limits", "whole"])
def test_a_bounded_trace_is_as_close_as_was_asked(moves, seed):
    rng = np.random.default_rng(100 + seed)
    (deck, truth), gap = random_family(rng, moves), rng.choice([0.1, 0.01, 1e-4])
    trace = trace_of(deck, para_gap=gap)
    objectives = [point["objective"] for point in trace["points"] if point["status"] == "optimal"] or [0]
    assert (trace["status"], trace["method"], trace["covered"]) == ("traced", "bounded", [-2, 3])
    assert trace["band"] <= gap * (max(objectives) - min(objectives))
    assert all(each["polynomial"] is None for each in trace["segments"])
    assert_holds(trace, truth, rng)
    without_optimum = [
        [(each["status"], each["from"], each["to"]) for each in one["segments"] if each["status"] != "optimal"]
        for one in (trace, trace_of(deck))
    ]
    assert without_optimum[0] == without_optimum[1]


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("moves", ["both", "matrix"])
def test_no_band_is_claimed_where_none_can_be_proved(moves, seed, halt_after):
    rng = np.random.default_rng(seed)
    deck, truth = random_family(rng, moves)
    halt_after(int(rng.integers(12)))
    trace = trace_of(deck, para_gap=0.1)
    assert ("band" in trace, trace["method"]) == (False, "located" if moves == "matrix" else "exact")
    assert_holds(trace, truth, rng)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_price_in_the_accounts_has_a_band_unless_a_bound_on_them_may_bind(seed):
    rng = np.random.default_rng(seed)
    deck = plant_deck(rng, "@", tax=0, ceiling=1e9 if seed % 2 else rng.integers(2000, 20000))

    def truth(p):
        cold = last_step(deck.replace("@", f"INIT {{cold}} tax {p}"))
        return cold.status, cold.objective

    trace = trace_of(deck.replace("@", "PARA {tax} RANGE 0 20 tax 1"), para_gap=0.01)
    assert trace["method"] == "bounded" or seed % 2 == 0
    assert_holds(trace, truth, rng)


def test_the_band_counts_the_gap_of_a_search():
    rng = np.random.default_rng(5)
    problem = packing(rng, 14)
    rates = rng.uniform(-1, 1, 14).round(2)
    trace = trace_of(problem.deck(f"PARA {{s}} RANGE 0 1 c {signed(rates)}"), para_gap=0.01, mip_gap=0.3)
    places, objectives = zip(*((point["p"], point["objective"]) for point in trace["points"]))
    misses = [
        abs(replace(problem, c=problem.c + p * rates).optimum()[1] - np.interp(p, places, objectives))
        for p in np.linspace(0, 1, 9)
    ]
    assert 0.01 * (max(objectives) - min(objectives)) < max(misses) <= trace["band"]


def test_an_exception_gets_neighbours_so_that_the_band_holds_beside_it():
    deck = changed(PRODUCTS, "{y market} y <= 5", "{y market} y <= 1 (1 <= i <= 1: c1 <> 3)")
    deck = with_steps(changed(deck, "real q", "index i; real q"), "POST {dear} c2 9 PARA {price} RANGE 0 2 c1 1")
    points = trace_of(deck, para_gap=0.1)["points"]
    assert [(each["p"], each["objective"]) for each in points] == [
        pytest.approx(pair) for pair in [(0, 13), (1, 15), (1, 27), (1, 15), (2, 17)]
    ]


@pytest.mark.parametrize(
    ("deck", "portions", "method"),
    [
        (PRODUCTS, "q +1", "exact"),
        (PRODUCTS, "a +1", "located"),
        (changed(PRODUCTS, "real q,", "integer q; real"), "q +1", "points"),
        (changed(PRODUCTS, "continuous", "discrete"), "q +1", "sampled"),
    ],
)
def test_every_method_solves_both_ends_even_without_any_time(deck, portions, method):
    job = deckrun.run_text(with_steps(deck, f"PARA {{s}} RANGE 0 9 {portions}"), settings={"para_time_limit": 0})
    step = job.step("s")
    assert (step.status, step.method, step.points, job.return_code) == ("limit", method, (0, 9), 4)
    assert (step.band is None) == ("only a sample" in " ".join(job.printout().split())) == (method != "exact")


def test_the_ends_get_only_so_much_more_time(monkeypatch):
    monkeypatch.setattr("deckrun.analysis.tolerances.SECONDS_FOR_THE_ENDS", 0)
    monkeypatch.setattr("deckrun.analysis.tolerances.SOLVES_FOR_THE_ENDS", 0)
    trace = trace_of(DEMAND, para_time_limit=0)
    assert (trace["status"], trace["points"], trace["covered"], "band" in trace) == ("limit", [], None, False)


def test_a_limit_on_each_search_leaves_the_best_solution_at_both_ends():
    deck = changed(changed(endless_deck(), "MINIMIZE:", "real c; MINIMIZE: c * x[1] +"), "CLOSE", "c 0 @ CLOSE")
    trace = trace_of(deck.replace("@", "PARA {s} RANGE 0 1 c 1"), node_limit=1)
    assert [(each["p"], each["status"], each["objective"] > 0) for each in trace["points"]] == [
        (0, "limit", True),
        (1, "limit", True),
    ]


def test_a_stopped_trace_keeps_the_meaning_of_its_segments_and_of_what_it_covers():
    stopped, whole = trace_of(DEMAND, max_para_segments=3), trace_of(DEMAND)
    assert (stopped["method"], stopped["covered"]) == ("exact", [-9, whole["segments"][2]["to"]])
    assert [each["polynomial"] for each in stopped["segments"][:3]] == [e["polynomial"] for e in whole["segments"][:3]]
    assert [each["status"] for each in stopped["segments"][3:]] == [
        each["status"] for each in whole["segments"] if each["status"] != "optimal"
    ]


def test_whole_points_are_covered_only_as_far_as_none_is_left_out(halt_after):
    halt_after(6)
    trace = trace_of(with_steps(changed(PRODUCTS, "real q,", "integer q; real"), "PARA {s} RANGE 0 80 q 1"))
    assert ([each["p"] for each in trace["points"]], trace["covered"]) == ([0, 20, 40, 80], [0, 0])


def test_at_solves_where_a_bounded_trace_has_no_point_and_its_points_have_reports():
    deck = plant_deck(np.random.default_rng(3), "PARA {tax} RANGE 0 20 tax 1", tax=0)
    bounded, exact = last_step(deck, para_gap=0.2), last_step(deck)
    assert (len(bounded.points) < len(exact.points), bounded.band > 0, exact.band) == (True, True, None)
    for p in exact.points:
        assert bounded.at(p).objective == pytest.approx(exact.at(p).objective)
    assert not bounded.to_frame()["fumes"].isna().any()


@pytest.mark.parametrize(
    ("moves", "settings"),
    [(each, {"para_gap": 0.001}) for each in ("costs", "limits", "whole")]
    + [(each, s) for each in ("costs", "limits", "whole", "both", "matrix") for s in ({}, {"max_para_segments": 3})],
    ids=str,
)
def test_a_trace_has_the_same_bytes_on_any_number_of_cores(moves, settings, as_if_large, monkeypatch):
    as_if_large()
    monkeypatch.setattr("deckrun.basics.cores.processors", lambda: 4)
    deck, _ = random_family(np.random.default_rng(2), moves)
    alone, concurrent_jobs = (
        deckrun.run_text(deck, settings={**settings, "workers": cores, "para_samples": 4}).to_json() for cores in (1, 4)
    )
    assert (alone, len(json.loads(alone)["runs"][0]["steps"][1]["points"]) > 4) == (concurrent_jobs, True)


def test_progress_shows_the_band_narrowing():
    said = []
    run_job(
        Source("deck", DEMAND.encode()),
        Configuration(overrides={"para_gap": 0.001}),
        observer=Observer(solver_says=said.append),
    )
    bands = [float(found[1]) for each in said if (found := re.fullmatch(r"\d+ points, band (\S+)%", each))]
    assert (bands == sorted(bands, reverse=True), bands[0] > 1, bands[-1] <= 0.1) == (True, True, True)


def test_the_printout_and_the_csv_give_the_band(cli, write, tmp_path):
    done = cli("run", write(DEMAND), "--set", "para_gap=0.01", "--csv", "out", "--json", "out.json")
    band = json.loads((tmp_path / "out.json").read_text())["runs"][0]["steps"][1]["band"]
    printed = float(re.search(r"BAND +the optimum lies within (\S+), \S+% of its rise", done.out)[1])
    assert band <= printed <= 1.01 * band
    assert (tmp_path / "out/steps.csv").read_text().splitlines()[2].endswith(f",bounded,{band!r},")
