"""Drains, workers and Dask workers are killed here, all of them processes that the test itself has started."""

import json
import os
import random
import re
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest
from processes import busy_job_under, field, sql, start_dask, wait_until_gone
from samples import COMMAND, PRODUCTS, changed, endless_deck, random_transport, wait_for, with_steps

DATE = ("--date", "1969-01-21")


def test_drains_killed_at_random_moments_leave_each_job_one_result(cli, write, start):
    decks = [write(changed(PRODUCTS, "q +3", f"q +{n}"), f"{n}.deck") for n in range(1, 151)]
    cli("submit", *decks, *DATE)
    draw = random.Random(1)
    for _ in range(5):
        done = field(cli, "state").count("done")
        drain = start(*COMMAND, "drain", "--workers", "2")
        wait_for(
            lambda drain=drain, done=done: field(cli, "state").count("done") > done or drain.poll() is not None, "a job"
        )
        time.sleep(draw.uniform(0, 0.1))
        with suppress(psutil.NoSuchProcess):
            family = drain.children(recursive=True)
            drain.send_signal(draw.choice([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM]))
            wait_until_gone([drain, *family])
    assert start(*COMMAND, "drain").wait(200) == 0
    assert field(cli, "state") == ["done"] * 150
    assert max(field(cli, "attempts")) > 1
    for number, deck in enumerate(decks, 1):
        assert cli("reprint", number).raw == cli("run", deck, *DATE).raw
    with closing(sqlite3.connect("spool/spool.sqlite")) as database:
        assert database.execute("SELECT count(*) FROM outputs").fetchall() == [(150,)]
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_concurrent_submits_and_drains_lose_nothing_and_run_nothing_twice(cli, write, start):
    submit = [*COMMAND, "submit", *[write(PRODUCTS)] * 10]
    commands = [submit, submit, [*COMMAND, "drain"], submit, [*COMMAND, "drain"], submit]
    processes = [start(*command) for command in commands]
    outputs = [process.communicate(timeout=200)[0] for process in processes]
    assert sorted(int(n) for command, out in zip(commands, outputs) if command is submit for n in out.split()) == [
        *range(1, 41)
    ]
    cli("submit", *submit[-10:])
    processes += [start(*COMMAND, "drain") for _ in range(2)]
    assert [process.wait(200) for process in processes] == [0] * 8
    assert (field(cli, "state"), field(cli, "attempts")) == (["done"] * 50, [1] * 50)


def test_a_job_that_is_always_interrupted_is_given_up_and_leaves_no_orphan(cli, write, start):
    cli("submit", write(endless_deck()))
    for death, state in ((signal.SIGTERM, "queued"), (signal.SIGKILL, "running")):
        drain = start(*COMMAND, "drain")
        wait_for(lambda drain=drain: busy_job_under(drain), "the job to run")
        family = drain.children(recursive=True)
        drain.send_signal(death)
        wait_until_gone([drain, *family])
        assert field(cli, "state") == [state]
    last = start(*COMMAND, "drain", "--set", "job_attempts=2")
    assert ("job_attempts = 2" in last.communicate(timeout=200)[0], last.returncode, field(cli, "state")) == (
        True,
        12,
        ["failed"],
    )


def test_a_killed_worker_is_replaced_but_a_crash_fails_the_job(cli, write, start):
    cli("submit", write(endless_deck()), write(PRODUCTS, "next.deck"))
    drain = start(
        *COMMAND, "drain", "--workers", "1", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    )
    for target, death in (
        (lambda job: job, signal.SIGKILL),
        (psutil.Process.parent, signal.SIGKILL),
        (lambda job: job, signal.SIGSEGV),
    ):
        job = wait_for(lambda: busy_job_under(drain), "the job to run")
        target(job).send_signal(death)
        wait_until_gone([job])
    assert "crashed: Segmentation fault" in drain.communicate(timeout=200)[0]
    assert (drain.returncode, field(cli, "state"), field(cli, "attempts")) == (12, ["failed", "done"], [3, 1])


def test_cancel_stops_a_running_job(cli, write, start):
    cli("submit", write(endless_deck()), write(PRODUCTS, "next.deck"))
    drain = start(*COMMAND, "drain", "--workers", "1")
    job = wait_for(lambda: busy_job_under(drain), "the job to run")
    assert cli("cancel", 1).code == 0
    wait_until_gone([job])
    assert (drain.wait(200), field(cli, "state")) == (0, ["cancelled", "done"])


def test_after_a_full_disk_the_job_runs_again(cli, write, start):
    cli("submit", write(random_transport(60)), "--detail", "full")
    size = os.path.getsize("spool/spool.sqlite")
    cramped = start(*COMMAND, "drain", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)))
    assert ("THE DRAIN STOPPED" in cramped.communicate(timeout=200)[0], cramped.returncode) == (True, 12)
    assert field(cli, "state") in (["queued"], ["running"])
    assert (start(*COMMAND, "drain").wait(200), "RETURN CODE 0" in cli("reprint", 1).out) == (0, True)


def test_a_dask_cluster_outlives_a_worker_killed_in_mid_job(cli, write, start):
    address, _, workers = start_dask(start, 2)
    write("q\n8\n", "q.csv")
    deck = write(with_steps(PRODUCTS, "POST {more} q FROM {q.csv}"))
    expected = cli("run", deck, *DATE).raw
    cli("submit", write(endless_deck(), "long.deck"), "--set", "time_limit=6")
    cli("submit", *[deck] * 5, *DATE)
    os.remove("q.csv")
    drain = start(*COMMAND, "drain", "--cluster", address)
    victim = wait_for(lambda: next(filter(busy_job_under, workers), None), "the long job to run")
    family = victim.children(recursive=True)
    victim.kill()
    wait_until_gone(family)
    assert (drain.wait(200), field(cli, "state"), field(cli, "return_code")) == (4, ["done"] * 6, [4, 0, 0, 0, 0, 0])
    assert [cli("reprint", number).raw for number in range(2, 7)] == [expected] * 5

    cli("submit", "long.deck")
    drain = start(*COMMAND, "drain", "--cluster", address)
    job = wait_for(
        lambda: busy_job_under(next(worker for worker in workers if worker is not victim)), "the endless job"
    )
    cli("cancel", 7)
    wait_until_gone([job])
    assert drain.wait(200) == 0


GROWING = """OPEN {growing} index i; set S; integer n; continuous y[i] (i in S) >= 2, x[i] (1 <= i <= n) >= 1;
MINIMIZE: SUM(i in S, y[i]) + SUM(i, 1, n, x[i]) {sum} SUM(i, 1, n, x[i]) >= 0
INIT {small} n 3 S "a"  POST {more} S "a" "b"  POST {huge} n 9000000  POST {never} n 1 CLOSE
"""


@pytest.mark.parametrize("limit", ["job_time_limit=1", "job_memory_mb=400"])
def test_a_job_that_passes_a_limit_before_any_step_has_ended_fails_alone(limit, cli, write, start):
    cli("submit", write(endless_deck() if "time" in limit else GROWING.replace("n 3", "n 9000000")), "--set", limit)
    cli("submit", write(PRODUCTS), "--after", 1)
    cli("submit", write(PRODUCTS))
    assert (start(*COMMAND, "drain", "--workers", "1").wait(200), field(cli, "state")) == (
        12,
        ["failed", "cancelled", "done"],
    )
    assert limit.replace("=", " = ") in field(cli, "remark")[0]
    assert ", in INIT {" in field(cli, "remark")[0]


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
    found = [step for run in json.loads(Path("out/job/result.json").read_text())["runs"] for step in run["steps"]]
    assert [(step["identification"], step["objective"]) for step in found] == steps
    assert (found[1]["variables"][0]["subscripts"], found[-1]["status"]) == ([["a"], ["b"]], "limit")
    assert f"LIMIT: stopped at {limit.split('=')[0]}" in cli("reprint", 1).out
    assert cli("verify", 1).code == 0


def test_jobs_shows_the_step_that_a_job_is_in(cli, write, start):
    cli("submit", write(PRODUCTS + endless_deck()))
    start(*COMMAND, "drain")
    wait_for(lambda: field(cli, "step") == ["step 2: INIT {hard}"], "the step")
    assert re.search(r"running for 0:00:\d\d; for 0:00:\d\d in step 2: INIT \{hard\}", cli("jobs").out)


@pytest.mark.parametrize("command", [["submit", "job.deck"], ["drain"], ["cancel", "1"]])
def test_a_signal_ends_the_wait_for_a_locked_spool_and_nothing_is_queued_unseen(command, cli, write, start):
    cli("submit", write(PRODUCTS))
    with closing(sqlite3.connect("spool/spool.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        process = start(*COMMAND, *command)
        wait_for(lambda: any(file.path.endswith("spool.sqlite") for file in process.open_files()), "the spool to open")
        process.terminate()
        assert process.wait(90) == 128 + signal.SIGTERM
    assert field(cli, "state") == ["queued"]


def test_a_drain_works_with_descriptors_above_1023(cli, write, start):
    cli("submit", write(PRODUCTS))
    crowd = "import os, resource as r; r.setrlimit(r.RLIMIT_NOFILE, (2000, r.getrlimit(r.RLIMIT_NOFILE)[1]))"
    code = f"{crowd}; [os.dup(1) for _ in range(1100)]; from deckrun.cli import script; script()"
    assert (start(sys.executable, "-c", code, "drain").wait(200), field(cli, "state")) == (0, ["done"])


def test_a_frozen_or_lost_scheduler_stops_the_drain_in_order(cli, write, start):
    address, scheduler, (worker,) = start_dask(start, 1)
    padding = "".join(f"# {random.Random(n).randbytes(60).hex()}\n" for n in range(5000))  # too large for a graph
    cli("submit", write(padding + endless_deck()))
    for harm, code, attempts in ((scheduler.suspend, 128 + signal.SIGTERM, 1), (scheduler.kill, 12, 2)):
        drain = start(*COMMAND, "drain", "--cluster", address, stderr=subprocess.STDOUT)
        wait_for(lambda: field(cli, "step") == ["step 1: INIT {hard}"], "the step")
        job = wait_for(lambda: busy_job_under(worker), "the job to run")
        harm()
        if code != 12:
            time.sleep(1.5)  # for the drain to ask the scheduler something
            drain.terminate()
        report = drain.communicate(timeout=90)[0]
        assert (drain.returncode, field(cli, "state"), field(cli, "attempts")) == (code, ["queued"], [attempts])
        assert (f"RETURN CODE {code}:" in report, "Traceback" in report) == (True, False), report
        if code != 12:
            scheduler.resume()
            wait_until_gone([job])
    assert "the Dask scheduler is lost" in report


def test_purge_needs_little_room(cli, write, start):
    """The journal is the only file that grows, and may not reach a tenth of what is removed."""
    cli(
        "submit",
        *(write(f"# {random.Random(n).randbytes(3_000_000).hex()}\n{PRODUCTS}", f"{n}.deck") for n in range(8)),
    )
    cli("cancel", *range(1, 8))
    size, sizes = os.path.getsize("spool/spool.sqlite"), [0]
    purge = start(*COMMAND, "purge", "--state", "cancelled")
    while purge.poll() is None:
        with suppress(OSError):
            sizes.append(os.path.getsize("spool/spool.sqlite-journal"))
    assert (purge.returncode, max(sizes) < size / 10, os.path.getsize("spool/spool.sqlite") < size / 7) == (
        0,
        True,
        True,
    )


def test_rescue_saves_every_job_that_can_still_be_read(cli, write, start):
    decks = [write(f"# {random.Random(n).randbytes(40_000).hex()}\n{PRODUCTS}", f"{n}.deck") for n in range(5)]
    cli("submit", *decks[:4], *DATE)
    start(*COMMAND, "drain").wait(200)
    cli("submit", decks[4])
    printouts, content = (
        [cli("reprint", n).raw for n in range(1, 5)],
        bytearray(Path("spool/spool.sqlite").read_bytes()),
    )
    for query in ("SELECT result FROM outputs WHERE job = 2", "SELECT packet FROM inputs WHERE job = 3"):
        blob = sql(query)[0][0]
        page = next(at for n in (20_000, 20_100) if (at := content.find(blob[n : n + 40])) > 0) // 4096 * 4096
        content[page : page + 4096] = b"\xff" * 4096
    Path("spool/spool.sqlite").write_bytes(content)
    assert (cli("verify", 2).code, "deckrun rescue" in cli("verify", 2).err) == (12, True)

    done = cli("rescue", "saved")
    assert done.out.splitlines()[:2] == ["job 2 has lost its result", "job 3 has lost its input"]
    assert (Path("spool/spool.sqlite").read_bytes() == content, cli("rescue", "saved").code) == (True, 2)
    os.rename("spool", "damaged"), os.rename("saved", "spool")
    assert field(cli, "state") == ["done", "failed", "done", "done", "queued"]
    assert [cli("reprint", n).raw for n in (1, 3, 4)] == [printouts[0], *printouts[2:]]
    assert (cli("resubmit", 2).out, cli("resubmit", 3).code) == ("6\n", 12)
    start(*COMMAND, "drain").wait(200)
    assert (cli("reprint", 6).raw, cli("purge", 2, 3).code, sql("PRAGMA integrity_check")[0][0]) == (
        printouts[1],
        0,
        "ok",
    )
