import re
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from glpsol import needs_glpsol
from random_lp import random_lp
from samples import PRODUCTS, TRANSPORT, changed, last_step, random_transport, seeds, with_steps

import deckrun

DISCRETE = changed(PRODUCTS, "continuous", "discrete")


def sweep(portions, deck=PRODUCTS, **settings):
    return last_step(with_steps(deck, f"PARA {{sweep}} RANGE {portions}"), **settings)


def test_dense_and_sparse_factors_give_one_trace_and_one_ranging(monkeypatch):
    deck, found = random_transport(50, "PARA {s} RANGE +0 +40 b[1] +1 b[2] +2 d[1,1] -900"), []
    for largest_dense in (300, 0):
        monkeypatch.setattr("deckrun.solver.tolerances.LARGEST_DENSE_KERNEL", largest_dense)
        base, trace = deckrun.run_text(deck, settings={"ranging": True}).runs[0].steps
        found.append(
            [*trace.points, *base.variable("x").cost_range.ravel(), *base.constraint("demand").rhs_range.ravel()]
        )
        assert (trace.status, len(trace.segments) > 2) == ("traced", True)
    assert found[0] == pytest.approx(found[1])


def test_ranges_in_json(cli, write):
    (step,) = cli("run", write(PRODUCTS), "--ranging", "--json", "-").json["runs"][0]["steps"]
    assert [block["cost_range"] for block in step["variables"]] == [[[None, 3]], [[2, None]]]
    assert [block["rhs_range"][0] for block in step["constraints"]] == [
        [0, 5],
        [0, None],
        [3, None],
        [-2, 3],
        [None, 3],
    ]


@needs_glpsol
@pytest.mark.parametrize("seed", seeds(3))
def test_ranges_agree_with_glpsol(seed, cli, write):
    rng = np.random.default_rng(seed)
    while (lp := random_lp(rng, degenerate=False)).optimum()[0] != "optimal" or "=" in lp.relations:
        pass
    cli("export", write(lp.deck()), "-o", "p.lp")
    subprocess.run(["glpsol", "--lp", "p.lp", "--ranges", "ranges.txt"], check=True, capture_output=True)
    lines = Path("ranges.txt").read_text().replace("Inf", "inf").splitlines()
    entries = {line[7:19].strip(): (line, lines[n + 1]) for n, line in enumerate(lines) if line[:6].strip().isdigit()}

    def interval(name, start):
        return pytest.approx(
            [float(line[start : start + 13].replace(" .", "0.")) for line in entries[name]], 1e-4, 1e-4
        )

    step = last_step(lp.deck(), ranging=True)
    for (j,), costs in zip(step.variable("x").subscripts, step.variable("x").cost_range):
        assert costs.tolist() == interval(f"x({j})", 80)
    for row in step.constraints:
        if entries[row.identification][0][20:22] != "BS":
            assert row.rhs_range[0].tolist() == interval(row.identification, 66)


def test_a_conflict_is_printed_with_cards_and_its_mend(cli, write):
    done = cli("run", write(changed(TRANSPORT, "+350 +600", "+350 +500")), "--json", "out.json")
    assert done.code == 4
    assert re.findall(r"^(\w+\[\d\]) +[<>]= +\d+ +(\d+)$", done.out, re.M) == [
        *((f"supply[{i}]", "9") for i in (1, 2)),
        *((f"demand[{j}]", "10") for j in (1, 2, 3)),
    ]
    assert "These changes, 50 in all" in done.out


def test_a_large_conflict_is_proved_minimal(cli, write):
    deck = random_transport(30, "POST {short} b[1] +9999")
    step = cli("run", write(deck), "--json", "-").json["runs"][0]["steps"][1]
    assert (step["conflict_is_minimal"], step["mend_is_least"], len(step["conflict"]) > 40) == (True, True, True)


def test_a_conflict_says_when_time_ran_out(cli, write):
    done = cli("run", write(changed(TRANSPORT, "+350 +600", "+350 +500")), "--set", "analysis_time_limit=0")
    assert (done.code, "not yet minimal" in done.out) == (4, True)


def test_integrality_alone_is_blamed():
    job = deckrun.run_text("OPEN {t} discrete j, k; MINIMIZE: j {odd} 2 * j - 2 * k = 1 {a} j >= 0 {b} j <= 9 CLOSE")
    assert [row.name for row in job.step("t").conflict] == ["odd"]
    assert "Only integrality is to blame" in job.printout()


def test_a_ray_names_what_runs_away_and_what_is_not_bounded_below():
    job = deckrun.run_text(
        "OPEN {t} continuous x, y, idle; MINIMIZE: 2 * x + y {c} x + y >= 2 {n} y >= 0 {i} idle <= y CLOSE"
    )
    assert {column.name: rate for column, rate in job.step("t").ray.items()} == {"x": -1, "y": 1}
    assert "No constraint bounds x below" in job.printout()


def test_the_ranges_of_a_large_problem_come_from_a_process_that_can_be_stopped(monkeypatch):
    deck = random_transport(20)
    direct = last_step(deck, ranging=True).variable("x").cost_range
    monkeypatch.setattr("deckrun.solver.tolerances.GLOP_BRIEF_SOLVE", 0)
    assert last_step(deck, ranging=True).variable("x").cost_range.tolist() == direct.tolist()
    monkeypatch.setattr("deckrun.solver.engines.highs_ranging.loaded_highs", lambda *_, **__: time.sleep(60))
    job = deckrun.run_text(deck, settings={"ranging": True, "analysis_time_limit": 0.1})
    assert (job.return_code, ["analysis_time_limit" in each.message for each in job.diagnostics]) == (0, [True])
