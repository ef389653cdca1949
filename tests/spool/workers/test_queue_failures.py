"""Drains, workers and Dask workers are killed here, all of them processes that the test itself has started."""

import os
import random
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest
from processes import busy_job_under, field, start_dask, wait_until_gone
from samples import COMMAND, PRODUCTS, ROOT, changed, endless_deck, random_transport, wait_for, with_steps

DATE = ("--date", "1969-01-21")


def test_drains_killed_at_random_moments_leave_each_job_one_result(cli, write, start):
    decks = [write(changed(PRODUCTS, "q +3", f"q +{n}"), f"{n}.deck") for n in range(1, 41)]
    cli("submit", *decks, *DATE)
    draw = random.Random(1)
    for _ in range(3):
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
    assert field(cli, "state") == ["done"] * len(decks)
    assert max(field(cli, "attempts")) > 1
    for number, deck in enumerate(decks, 1):
        assert cli("reprint", number).raw == cli("run", deck, *DATE).raw
    with closing(sqlite3.connect("spool/spool.sqlite")) as database:
        assert database.execute("SELECT count(*) FROM outputs").fetchall() == [(len(decks),)]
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
    cli("submit", write(endless_deck(), "long.deck"), "--set", "time_limit=4", "--set", "mip_solver=highs")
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
    wait_for(lambda: busy_job_under(next(worker for worker in workers if worker is not victim)), "the endless job")
    cli("cancel", 7)
    assert (drain.wait(200), "its best solution is kept" in field(cli, "remark")[6]) == (0, True)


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
        job.suspend()  # it only has to be alive during the long wait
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


@pytest.mark.parametrize("is_changed_while_it_runs", [False, True])
def test_a_dask_worker_with_other_code_gets_no_job(is_changed_while_it_runs, cli, write, start, monkeypatch):
    for folder in ("deckrun", "grammars"):
        shutil.copytree(ROOT / folder, f"copy/{folder}")
    shutil.copy(ROOT / "config.yaml", "copy")
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", os.path.abspath("copy"))
        address, *_ = start_dask(start, 1)
    if is_changed_while_it_runs:
        cli("submit", write(PRODUCTS))
        assert start(*COMMAND, "drain", "--cluster", address).wait(200) == 0
    write("", "copy/deckrun/more.py")
    cli("submit", write(PRODUCTS))
    drain = start(*COMMAND, "drain", "--cluster", address, stderr=subprocess.STDOUT)
    assert "a Dask worker cannot run jobs" in drain.communicate(timeout=200)[0]
    assert drain.returncode == 12
    assert field(cli, "state")[-1] == "queued"
