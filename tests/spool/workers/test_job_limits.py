"""A job that is stopped keeps what it has found."""

import json
from pathlib import Path

import pytest
from processes import busy_job_under, field
from samples import COMMAND, PRODUCTS, endless_deck, wait_for

GROWING = """OPEN {growing} index i; set S; integer n; continuous y[i] (i in S) >= 2, x[i] (1 <= i <= n) >= 1;
MINIMIZE: SUM(i in S, y[i]) + SUM(i, 1, n, x[i]) {sum} SUM(i, 1, n, x[i]) >= 0
INIT {small} n 3 S "a"  POST {more} S "a" "b"  POST {huge} n 9000000  POST {never} n 1 CLOSE
"""


def delivered_steps():
    return [step for run in json.loads(Path("out/job/result.json").read_text())["runs"] for step in run["steps"]]


def assert_has_best_solution(cli, limit):
    step = delivered_steps()[-1]
    assert (step["status"], step["limit"], step["gap"] > 0) == ("limit", limit, True)
    assert step["objective"] == sum(step["variables"][1]["value"])
    assert "its best solution" in field(cli, "remark")[0]
    assert f"LIMIT: stopped at {limit}" in cli("reprint", 1).out
    verified = cli("verify", 1)
    assert (verified.code, "its solution holds" in verified.out) == (0, True)


def test_at_the_limit_on_time_the_best_solution_is_archived_and_delivered(cli, write, start):
    cli("submit", write(endless_deck()), "--set", "job_time_limit=3", "--deliver", "out")
    assert (start(*COMMAND, "drain").wait(200), field(cli, "state")) == (4, ["done"])
    assert_has_best_solution(cli, "job_time_limit")


def test_a_search_is_stopped_before_it_reaches_the_limit_on_memory(cli, write, start):
    """A first attempt tells how much it has after a second."""
    cli("submit", write(endless_deck()), "--deliver", "out", "--set", "second_opinion=off")
    trial = start(*COMMAND, "drain")
    megabytes = wait_for(lambda: busy_job_under(trial), "the job to run").memory_info().rss / 2**20
    trial.terminate(), trial.wait()
    assert start(*COMMAND, "drain", "--set", f"job_memory_mb={int(megabytes / 0.9) + 1}").wait(200) == 4
    assert_has_best_solution(cli, "job_memory_mb")


def test_cancel_keeps_and_delivers_what_the_job_has(cli, write, start):
    cli("submit", write(PRODUCTS + endless_deck()), write(PRODUCTS, "next.deck"), "--deliver", "out")
    drain = start(*COMMAND, "drain", "--workers", "1")
    wait_for(lambda: busy_job_under(drain), "the job to run")
    assert cli("cancel", 1).code == 0
    assert (drain.wait(200), field(cli, "state")) == (0, ["cancelled", "done"])
    assert field(cli, "remark")[0].startswith("cancelled by the operator, in INIT {hard}; 1 finished step is kept")
    assert_has_best_solution(cli, "cancel")


def test_a_job_that_is_killed_before_any_step_has_ended_fails_alone(cli, write, start):
    cli("submit", write(GROWING.replace("n 3", "n 9000000")), "--set", "job_memory_mb=400")
    cli("submit", write(PRODUCTS), "--after", 1)
    cli("submit", write(PRODUCTS))
    assert start(*COMMAND, "drain", "--workers", "1").wait(200) == 12
    assert field(cli, "state") == ["failed", "cancelled", "done"]
    assert "job_memory_mb = 400, in INIT {" in field(cli, "remark")[0]


@pytest.mark.parametrize(
    ("limit", "deck", "steps"),
    [
        ("job_memory_mb=400", GROWING, [("small", 5), ("more", 7), ("huge", None)]),
        (
            "job_time_limit=3",
            GROWING.replace("n 9000000", "n 4") + endless_deck(),
            [("small", 5), ("more", 7), ("huge", 8), ("never", 5), ("hard", None)],
        ),
    ],
    ids=["memory", "time"],
)
def test_a_job_that_passes_a_limit_keeps_its_finished_steps(limit, deck, steps, cli, write, start):
    cli("submit", write(deck), "--set", limit, "--deliver", "out")
    assert (start(*COMMAND, "drain").wait(200), field(cli, "state")) == (4, ["done"])
    assert f"{{{steps[-1][0]}}}; {len(steps) - 1} finished steps are kept" in field(cli, "remark")[0]
    *finished, cut = delivered_steps()
    assert [(step["identification"], step["objective"]) for step in finished] == steps[:-1]
    assert (finished[1]["variables"][0]["subscripts"], cut["status"]) == ([["a"], ["b"]], "limit")
    assert f"LIMIT: stopped at {limit.split('=')[0]}" in cli("reprint", 1).out
    assert cli("verify", 1).code == 0
