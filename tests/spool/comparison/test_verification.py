"""A limit may stop a search elsewhere on another day. That is no difference, but a contradiction is."""

from dataclasses import replace

import numpy as np
import pytest
from processes import drain, sql
from random_plant import plant_deck
from samples import endless_deck, with_steps

from deckrun.spool.archive.stored_result import restored, stored


@pytest.mark.parametrize("limit", ["node_limit=2000", "time_limit=0"])
def test_a_search_that_stops_elsewhere_agrees(limit, cli, write):
    cli("submit", write(with_steps(endless_deck(), "POST {then} a[1,1] := objective / 2;")), "--set", "node_limit=1")
    drain()
    done = cli("verify", 1, "--set", limit)
    assert (done.code, "the search stopped elsewhere" in done.out, "not compared" in done.out) == (0, True, True)


def test_a_bound_that_a_new_solution_passes_is_a_difference(cli, write):
    cli("submit", write(endless_deck()), "--set", "node_limit=1")
    drain()
    result = restored(sql("SELECT result FROM outputs")[0][0])
    (run,), (step,) = result.runs, result.runs[0].steps
    steps = (replace(step, bound=step.objective - 1),)
    sql("UPDATE outputs SET result = ?", stored(replace(result, runs=(replace(run, steps=steps),))))
    assert cli("verify", 1, "--set", "node_limit=2000").code == 1


def test_a_trace_is_compared_as_far_as_both_came(cli, write):
    deck = plant_deck(np.random.default_rng(3), "PARA {tax} RANGE 0 20 tax 1", tax=0)
    cli("submit", write(deck), "--set", "max_para_segments=2")
    drain()
    assert [cli("verify", 1, "--set", f"max_para_segments={count}").code for count in (1, 999)] == [0, 0]
