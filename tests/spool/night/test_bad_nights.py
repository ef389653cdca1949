"""A night tells the truth, and a bad one does not spoil the next."""

import errno
import json
import os
import random
import re
import signal
import sqlite3
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest
from processes import drain, field, sql, wait_until_gone
from samples import COMMAND, PRODUCTS, ROUNDS, wait_for, with_steps

from deckrun.spool.workers.dask_client import is_protected

PLAN = """OPEN {plan} index j; set shops; real need[j] (j in shops); continuous make[j] (j in shops) >= 0 <= 999;
    report share[j] (j in shops) = 1 / make[j];
    MINIMIZE: S(j in shops, make[j]) {cover} make[j] >= need[j] (j in shops)
    INIT {base} shops FROM {need.csv} ({shop}) need FROM {need.csv} CLOSE"""
READER = """OPEN {reader} index j; set shops; real make[j] (j in shops) default 0; continuous n;
    MINIMIZE: n {room} n >= S(j in shops, make[j])
    INIT {base} shops FROM {make.csv} ({j}) make FROM {make.csv} ({j}, {make}) CLOSE"""
NIGHT = """\
deliver: out
jobs:
  plan: {deck: plan.deck, data: {need.csv: export.csv}}
  trucks: {deck: reader.deck, data: {make.csv: {job: plan, table: make}}}
  stock: {deck: reader.deck, data: {make.csv: {job: plan, last: good, table: make, else: seed.csv}}}
"""


@pytest.fixture
def submit(cli, write):
    write(PLAN, "plan.deck"), write(READER, "reader.deck"), write("j,make\nNorth,777\n", "seed.csv")

    def night(need, text=NIGHT):
        Path("export.csv").unlink(missing_ok=True)
        if need is not None:
            write(f"shop,need\nNorth,{need}\n", "export.csv")
        return cli("submit", write(text, "night.yaml"))

    return night


def current():
    """The objective in each folder that does not say that it is superseded."""
    folders = (each for each in Path("out").glob("[!.]*/") if not (each / "SUPERSEDED.txt").exists())
    results = {each.name: json.loads((each / "result.json").read_text()) for each in folders}
    return {name: result["runs"][0]["steps"][0]["objective"] for name, result in results.items()}


def index():
    """The name, the state and the number of each job on the index."""
    rows = re.findall(r"<tr><td class=.name.*", Path("out/index.html").read_text())
    cells = ([re.sub("<.*?>", "", cell).lstrip("✓–! ") for cell in row.split("</td>")] for row in rows)
    return [(name, state, int(number)) for name, state, _, number, *_ in cells]


def words(text):
    return " ".join(text.split())


def test_a_missing_export_fails_its_job_alone(cli, submit):
    submit(10), drain()
    done = submit(None)
    assert (done.code, "`plan` has failed" in done.err, "export.csv" in done.err) == (0, True, True)
    assert (current(), index()) == ({}, [("plan", "failed", 4), ("trucks", "cancelled", 5), ("stock", "queued", 6)])
    assert cli("report").out.startswith("OUT OF DATE: of the jobs since this report, 1 failed")
    night = drain()
    assert (night.returncode, "a job lacked its input" in night.stdout) == (8, True)
    assert (current(), sorted(os.listdir("out"))) == ({"stock": 10}, ["index.html", "stock"])
    assert (cli("report").out, cli("resubmit", "plan").code) == (night.stdout, 2)


@pytest.mark.parametrize("lost", ["plan.deck", "part.inc", "need.csv"])
def test_any_file_that_a_job_lacks_fails_that_job_alone(lost, cli, submit, write):
    write("$INCLUDE part.inc\n", "plan.deck"), write(PLAN, "part.inc"), write("shop,need\nA,1\n", "need.csv")
    os.remove(lost)
    text = NIGHT.replace(", data: {need.csv: export.csv}", "") if lost == "need.csv" else NIGHT
    done = submit(10, text)
    assert (done.code, lost in done.err, field(cli, "state")) == (0, True, ["failed", "cancelled", "queued"])


@pytest.mark.parametrize("ends", [True, False])
def test_a_file_that_is_still_growing_is_not_taken_for_whole(ends, cli, submit, write, monkeypatch):
    lines = iter([f"S{number},1\n" for number in range(3 if ends else 99)])

    def while_it_waits(seconds):
        if seconds and (line := next(lines, None)):
            with open("export.csv", "a") as export:
                export.write(line)

    monkeypatch.setattr("deckrun.spool.archive.settling.time", type("Clock", (), {"time": time.time}))
    monkeypatch.setattr("deckrun.spool.archive.settling.time.sleep", while_it_waits, raising=False)
    Path("export.csv").write_text("shop,need\n")
    done = cli("submit", write(NIGHT, "night.yaml"))
    drain()
    assert (current().get("plan"), "is still being written" in done.err) == ((3, False) if ends else (None, True))


def test_the_last_good_job_outlasts_bad_nights(cli, submit):
    submit(5000)
    assert "make.csv is seed.csv, as no earlier job `plan` has returned 0" in words(drain().stdout)
    assert current()["stock"] == 777
    submit(10), submit(5000), submit(20)
    report = words(drain().stdout)
    assert (current(), report.count("make.csv is from job 4 (plan) of ")) == (
        {"plan": 20, "trucks": 20, "stock": 10},
        2,
    )
    assert "base 20 was 10 in job 4" in report
    submit(30)
    assert "kept" in cli("purge", 10).err
    assert (drain().returncode, current()["stock"], cli("verify", "stock").code) == (0, 20, 0)


def test_a_job_that_needs_a_bad_earlier_one_fails_alone(cli, submit):
    submit(5000), drain()
    done = submit(10, NIGHT.replace("{job: plan, table", "{job: plan~1, table"))
    assert (done.code, "which returned 4" in done.err) == (0, True)
    assert (drain().returncode, current()) == (8, {"plan": 10, "stock": 777})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("need.csv: export.csv", "need.csv:export.csv", "night.yaml:3: `need.csv:export.csv` has no value"),
        ("need.csv: export.csv", "need.csv: null", "`need.csv` has no value"),
        ("last: good", "last: bad", "`last` takes the one value `good`"),
        ("last: good,", "", "`else` goes with it"),
        ("job: plan, last", "job: plam, last", "there is no job `plam`"),
        ("jobs:", "set: {workers: 2}\njobs:", "a night file cannot set workers"),
        ("deck: plan.deck", "deck: two.deck", "has several steps, so name one with `step`"),
    ],
)
def test_a_night_file_that_would_run_on_other_data_is_refused(old, new, message, cli, submit, write):
    write(PLAN.replace("CLOSE", "POST {more} need[j] := 2 * need[j]; CLOSE"), "two.deck")
    done = submit(10, NIGHT.replace(old, new))
    assert (done.code, message in done.err, field(cli, "id")) == (2, True, []), done.err


def test_a_report_without_a_value_is_not_fed_on_as_0(cli, submit, write):
    write(READER.replace("{make})", "{share})"), "reader.deck")
    submit(0, NIGHT.replace("plan, table: make", "plan, table: share"))
    assert ("`share` has elements without a value" in words(drain().stdout), "trucks" in current()) == (True, False)


def test_data_at_fault_are_not_blamed_on_the_deck(submit):
    submit("many")
    assert "WORST RETURN CODE 8: the deck or its data has an error" in drain().stdout


def test_a_sampled_trace_is_called_a_sample(cli, write):
    cli(
        "submit",
        write(
            with_steps(
                PRODUCTS.replace("<= q", "<= count(1 <= i <= 9: i < q)").replace("real", "index i; real"),
                "PARA {curve} RANGE 0 3 q 1",
            )
        ),
    )
    assert " from a sample" in words(drain().stdout)


def test_a_delivery_stays_closed_to_others_even_over_a_bad_night(submit):
    submit(10), drain()
    os.chmod("out/plan", 0o700), os.chmod("out/stock/result.json", 0o600)
    submit(None), drain(), submit(20), drain()
    modes = [os.stat(f"out/{name}").st_mode & 0o777 for name in ("plan", "stock/result.json", "stock")]
    assert modes == [0o700, 0o600, os.stat("out").st_mode & 0o777]


def test_two_decks_of_one_name_keep_both_deliveries(cli, write):
    cli("submit", write(PRODUCTS, "north/plan.deck"), "--deliver", "out"), drain()
    assert "north/plan.deck" in cli("submit", write(PRODUCTS, "south/plan.deck"), "--deliver", "out").err
    assert "the earlier folder came from" in words(drain().stdout)
    assert sorted(os.listdir("out")) == ["index.html", "plan", "plan.before-job-2"]


def test_a_folder_that_only_looks_like_a_delivery_is_left_alone(cli, write):
    write("{}", "out/job/result.json")
    cli("submit", write(PRODUCTS), "--deliver", "out")
    assert (drain().returncode, os.listdir("out/job"), index()) == (12, ["result.json"], [("job", "not delivered", 1)])


def test_the_next_drain_writes_the_index_that_a_killed_one_left_out(cli, write, monkeypatch):
    cli("submit", write(PRODUCTS), "--deliver", "out")
    with monkeypatch.context() as patch:
        patch.setattr("deckrun.spool.night.index_page.write_atomically", lambda *_: sys.exit(137))
        assert drain().returncode == 137
    assert drain().returncode == 0
    assert index() == [("job", "done", 1)]


def test_an_index_that_cannot_be_written_gives_code_12(cli, submit, monkeypatch):
    def full(path, *_):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    submit(None, NIGHT.partition("  stock")[0])
    monkeypatch.setattr("deckrun.spool.night.index_page.write_atomically", full)
    done = cli("drain")
    assert (done.code, "index.html: No space left" in done.err) == (12, True)


@pytest.mark.parametrize("locks_work", [True, False])
def test_a_wait_for_the_spool_is_not_silent(locks_work, cli, write, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    cli("submit", write(PRODUCTS))
    monkeypatch.setattr("deckrun.spool.archive.database._SECONDS_IN_SILENCE", 0)
    monkeypatch.setattr(
        "fcntl.lockf", (lambda *_: threading.Timer(0, other.rollback).start()) if locks_work else no_locks
    )
    with closing(sqlite3.connect("spool/spool.sqlite", check_same_thread=False)) as other:
        other.execute("BEGIN EXCLUSIVE")
        done = cli("jobs")
    code, message = (0, "waiting up to") if locks_work else (12, "locks do not work")
    assert (done.code, message in done.err) == (code, True)


def test_no_setting_is_ignored_silently(cli, write):
    deck = write(PRODUCTS)
    cli("submit", deck), write("time_limit: 5", "config/deckrun/config.yml")
    assert "NOT APPLIED: the drain's time_limit" in drain().stdout
    assert "a drain cannot apply time_limit" in cli("drain", "--set", "time_limit=5").err
    assert "a job cannot set workers" in cli("submit", deck, "--set", "workers=2").err
    write("", "config/deckrun/config.yaml")
    assert "both config.yaml and config.yml" in cli("run", deck).err


def test_a_scheduler_on_an_open_network_is_refused_unless_it_is_trusted(cli, monkeypatch):
    def connect(address, _):
        raise OSError(0, f"would connect to {address}")

    monkeypatch.setattr("deckrun.spool.workers.cluster.ClusterWorkers", connect)
    refused = cli("drain", "--cluster", "tcp://head.invalid:8786")
    assert (refused.code, "trusted_network" in refused.err) == (2, True)
    assert "would connect" in cli("drain", "--cluster", "head.invalid:1", "--set", "trusted_network=true").err
    assert all(map(is_protected, ["localhost:1", "tcp://127.0.0.2:1", "tcp://[::1]:1", "tls://head.invalid:1"]))
    assert not any(map(is_protected, ["0.0.0.0:1", "127.0.0.1.invalid:1", "ws://head.invalid", "", "tcp://[:1"]))


def test_no_night_shows_an_old_result_as_current(cli, submit, start):
    """It has 4 nights, and 32 with DECKRUN_TEST_ROUNDS=8."""
    draw, good = random.Random(41), {777}
    submit(1), drain(), good.add(1)
    for night in range(2, 2 + 4 * ROUNDS):
        need = draw.choice([night, night, night, None, "many", 5000])
        first = int(submit(need).out.split()[0])
        assert current() == {}
        process = start(*COMMAND, "drain")
        if ending := draw.choice([None, signal.SIGTERM, signal.SIGKILL, signal.SIGKILL]):
            count = sql("SELECT count(*) FROM outputs")
            wait_for(
                lambda c=count, p=process: sql("SELECT count(*) FROM outputs") != c or p.poll() is not None, "a job"
            )
            time.sleep(draw.uniform(0, 0.3))
            with suppress(psutil.NoSuchProcess):
                family = process.children(recursive=True)
                process.send_signal(ending)
                wait_until_gone([process, *family])
        process.communicate(timeout=200)
        shown, tonight = current(), need if need == night else None
        assert (shown.get("plan", tonight), shown.get("trucks", tonight)) == (tonight, tonight)
        assert shown.get("stock", max(good - {777})) == max(good - {777})
        assert sorted(number for *_, number in index()) == [first, first + 1, first + 2]
        assert all(name in shown for name, state, _ in index() if state == "done")
        report = cli("report").out
        assert report.startswith("OUT OF DATE") or f" {first} " in report or ("left in the queue" in report and ending)
        good |= {tonight} - {None}
    submit(99), drain()
    assert current() == {"plan": 99, "trucks": 99, "stock": max(good - {777})}


def test_the_last_good_job_is_no_rerun_of_an_old_one_nor_that_of_another_site(cli, submit, write):
    submit(10), submit(20), drain(), os.remove("seed.csv")
    write("shop,need\nNorth,30\n", "south.csv")
    south = NIGHT.partition("  trucks")[0].replace("out", "south").replace("export", "south")
    cli("resubmit", 1), cli("submit", write(south, "south.yaml")), drain()
    assert "kept" in cli("purge", "--state", "done").err
    submit(40)
    assert (drain().returncode, current()["stock"]) == (0, 20)


def test_a_last_good_job_that_lacks_its_table_names_the_cure(cli, submit, write):
    submit(10), drain()
    write(PLAN.replace("{base}", "{main}"), "plan.deck")
    renamed = NIGHT.replace("last: good,", "last: good, step: main,")
    submit(5000, renamed)
    assert "`deckrun purge 1` goes back" in words(drain().stdout)
    cli("purge", 1), submit(5000, renamed), drain()
    assert current()["stock"] == 777


def test_data_folders_are_relative_to_the_night_file(cli, write):
    write(PLAN.replace("need.csv", "../data/need.csv"), "site/plan.deck"), write("shop,need\nA,1\n", "data/need.csv")
    cli("submit", write("set: {data_folders: ../data}\njobs: {plan: {deck: plan.deck}}", "site/night.yaml"))
    assert field(cli, "state") == ["queued"]


def test_a_reprint_replaces_only_what_deckrun_wrote(cli, submit):
    submit(10), drain()
    assert [cli("reprint", 1, "--json", name).code for name in ("export.csv", "a.json", "a.json")] == [2, 0, 0]
    assert Path("export.csv").read_text() == "shop,need\nNorth,10\n"
