"""A night of three jobs, each fed by the one before, and the morning after."""

import json
import os
import random
import re
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from processes import drain, field, sql, start_dask, wait_until_gone
from samples import COMMAND, PRODUCTS, endless_deck, wait_for

DECKS = {
    "forecast": """OPEN {forecast} index j; set shops; real orders[j] (j in shops);
        continuous f[j] (j in shops) >= 0 <= 1000; report need[j] (j in shops) = 2 * f[j];
        MINIMIZE: S(j in shops, f[j]) {least} f[j] >= orders[j] (j in shops)
        INIT {base} shops FROM {orders.csv} ({shop}) orders FROM {orders.csv} CLOSE""",
    "plan": """OPEN {plan} index j; set shops; real need[j] (j in shops), price; continuous make[j] (j in shops) >= 0;
        report total = S(j in shops, make[j]);
        MINIMIZE: S(j in shops, price * make[j]) {cover} make[j] >= need[j] (j in shops)
        INIT {base} price 3 shops FROM {need.csv} ({j}) need FROM {need.csv}  POST {dear} price 4 CLOSE""",
    "trucks": """OPEN {trucks} index j; set shops; real make[j] (j in shops); discrete n;
        MINIMIZE: n {room} 25 * n >= S(j in shops, make[j])
        INIT {base} shops FROM {make.csv} ({j}) make FROM {make.csv} CLOSE""",
}
NIGHT = """\
deliver: out
jobs:
  trucks:
    deck: trucks.deck
    data: {make.csv: {job: plan, step: dear, table: make}}
  forecast:
    deck: forecast.deck
    data: {orders.csv: exports/tonight.csv}
  plan:
    deck: plan.deck
    needs: [forecast]
    data: {need.csv: {job: forecast, step: base, table: need}}
    set: {time_limit: 600}
"""
FIRST, SECOND = "shop,orders\nNorth,10\nSouth,20\n", "shop,orders\nEast,5\nSouth,20\nNorth,40\n"
OBJECTIVES = {FIRST: {"forecast": 30, "plan": 180, "trucks": 3}, SECOND: {"forecast": 65, "plan": 390, "trucks": 6}}


@pytest.fixture
def submit(cli, write):
    for name, deck in DECKS.items():
        write(deck, f"site/{name}.deck")

    def night(orders, text=NIGHT):
        write(orders, "site/exports/tonight.csv")
        return cli("submit", write(text, "site/night.yaml"))

    return night


def delivered():
    """The first objective of each folder, which must be whole."""
    objectives = {}
    for folder in Path("site/out").glob("[!.]*/"):
        assert sorted({*os.listdir(folder)} - {"SUPERSEDED.txt"}) == [
            "printout.txt",
            "report.html",
            "result.json",
            "tables",
        ]
        assert "RETURN CODE" in (folder / "printout.txt").read_text()
        (run,) = json.loads((folder / "result.json").read_text())["runs"]
        assert {path.name for path in (folder / "tables").iterdir()} <= {
            step["identification"] for step in run["steps"]
        }
        objectives[folder.name] = run["steps"][0]["objective"]
    return objectives


@pytest.mark.parametrize("where", ["here", "on Dask"])
def test_two_nights_under_drains_that_are_killed_at_random(where, cli, submit, start):
    flags, draw = ["--cluster", start_dask(start, 2)[0]] if where == "on Dask" else [], random.Random(15)
    for night, orders in enumerate((FIRST, SECOND)):
        assert submit(orders).out.split() == [str(3 * night + n) for n in (1, 2, 3)]
        for awaited in ("running", "done", "done", "done"):
            count, process = field(cli, "state").count(awaited), start(*COMMAND, "drain", *flags)
            wait_for(
                lambda a=awaited, n=count, p=process: field(cli, "state").count(a) != n or p.poll() is not None, "a job"
            )
            time.sleep(draw.choice([0, 0, draw.uniform(0, 0.3)]))
            with suppress(psutil.NoSuchProcess):
                family = process.children(recursive=True)
                process.send_signal(signal.SIGKILL)
                wait_until_gone([process, *family])
            assert all(
                value in (OBJECTIVES[FIRST][name], OBJECTIVES[orders][name]) for name, value in delivered().items()
            )
        assert drain(*flags).returncode == 0
        assert (delivered(), sorted(os.listdir("site/out"))) == (
            OBJECTIVES[orders],
            ["forecast", "index.html", "plan", "trucks"],
        )
        assert Path("site/out/plan/printout.txt").read_bytes() == cli("reprint", "plan").raw
    assert (field(cli, "state"), field(cli, "delivery")) == (["done"] * 6, ["made"] * 6)
    assert (sql("SELECT count(*) FROM outputs"), max(field(cli, "attempts")) > 1) == ([(6,)], True)
    assert sql("SELECT count(*) FROM jobs WHERE is_unreported") == [(0,)]
    assert Path("site/out/plan/tables/dear/make.csv").read_text() == 'j,make\n"East",10.0\n"South",40.0\n"North",80.0\n'


def test_the_morning_tells_what_changed(cli, submit, write):
    submit(FIRST), drain()
    write(DECKS["trucks"].replace("discrete n;", "discrete n; real unused;"), "site/trucks.deck")
    submit(SECOND)
    night = drain()
    lines = [" ".join(line.split()) for line in night.stdout.splitlines()]
    assert "3 jobs ended: 3 done; 0 left in the queue. 1 warning." in lines
    assert {"base 390 was 180 in job 3 (+117%)", "dear 520 was 240 in job 3 (+117%)"} <= set(lines)
    assert lines[-1] == "WORST RETURN CODE 0: every step was solved"
    assert "no job was run" in drain().stdout
    assert (cli("report").out, "was 180" in cli("report", "--back", 1).out) == (night.stdout, False)

    done = cli("compare", "plan~1", "plan")
    lines = [" ".join(line.split()) for line in done.out.splitlines()]
    expected = [
        "Files that differ: need.csv.",
        "INIT {base} OLD NEW CHANGE",
        "objective 180 390 +210",
        "data: 3 differ",
    ]
    expected += ["shops[East] out in", "need[North] 20 80 +60", "need[East] none 10", "total 60 130 +70"]
    expected += ["variables: 2 differ", "make[North] 20 80 +60", "POST {dear} OLD NEW CHANGE", "2 of 2 steps differ."]
    assert (done.code, sorted(expected, key=lines.index)) == (0, expected)
    assert "South" not in done.out
    assert cli("compare", "plan", "plan").out.endswith("0 of 2 steps differ.\n")
    assert ("is only in the old job" in cli("compare", "plan", "trucks").out, cli("compare", "plan~2", 1).code) == (
        True,
        2,
    )


def test_a_job_keeps_the_table_that_it_was_fed(cli, submit):
    submit(FIRST)
    assert (cli("cancel", "trucks").code, drain().returncode, cli("purge", "forecast").code) == (0, 0, 0)
    assert (cli("verify", "plan").code, cli("resubmit", "plan").out, cli("resubmit", "trucks").out) == (0, "4\n", "5\n")
    assert (drain().returncode, delivered()) == (0, OBJECTIVES[FIRST])


def test_a_job_that_is_held_back_says_why_and_leaves_no_old_result(cli, submit):
    submit(FIRST), drain()
    submit(
        FIRST + "West,5000\n",
        NIGHT + "  again: {deck: forecast.deck, after: trucks, data: {orders.csv: exports/tonight.csv}}",
    )
    night = drain()
    assert (night.returncode, field(cli, "state")[3:]) == (4, ["cancelled", "done", "cancelled", "done"])
    assert "not run: it needs job 5 (forecast), which returned 4" in night.stdout
    assert "not run: it needs job 6 (plan), which was cancelled" in night.stdout
    assert "infeasible was 30 in job 2" in " ".join(night.stdout.split())
    assert delivered() == {"forecast": None, "again": None}


def test_a_table_that_an_earlier_job_lacks_is_refused_at_submit(cli, submit):
    submit(FIRST)
    done = submit(FIRST, NIGHT.replace("plan, step: dear, table: make", "plan~1, step: dear, table: maker"))
    assert (done.code, "has no table `maker`; did you mean `make`?" in done.err, len(field(cli, "id"))) == (2, True, 3)


def test_a_deck_with_an_error_is_named_at_submit(cli, submit, write):
    write(DECKS["plan"].replace("price *", "prize *"), "site/plan.deck")
    done = submit(FIRST)
    assert (done.code, "`plan` is queued, but its deck has an error" in done.err, "prize" in done.err) == (
        0,
        True,
        True,
    )


def test_a_job_can_read_last_nights_result(cli, submit):
    yesterday = NIGHT.replace("job: plan,", "job: plan~1,")
    assert (submit(FIRST, yesterday).code, field(cli, "id")) == (2, [])
    submit(FIRST), drain(), submit(SECOND, yesterday)
    assert "kept" in cli("purge", "plan~1").err
    assert (drain().returncode, delivered()) == (0, {**OBJECTIVES[SECOND], "trucks": 3})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("    needs:", "    need:", "night.yaml:11: the job `plan` has no key `need`; did you mean `needs`?"),
        ("deliver:", "delivery:", "night.yaml:1: a night file has no key `delivery`"),
        ("{orders.csv:", "{order.csv:", "reads no file `order.csv`"),
        ("[forecast]", "[forcast]", "night.yaml:11: this file has no job `forcast`; did you mean `forecast`?"),
        ("[forecast]", "[trucks]", "in a cycle: trucks -> plan -> trucks"),
        ("[forecast]", "[plan]", "in a cycle: plan -> plan"),
        ("[forecast]", "[99]", "there is no job 99"),
        ("step: base", "step: bass", "has no step `bass`"),
        ("table: need", "table: needs", "night.yaml:12: the job `forecast` has no table `needs`; did you mean `need`?"),
        (", table: need", "", "reads {job: NAME"),
        ("time_limit: 600", "time_limit: soon", "night.yaml:13: setting `time_limit` takes"),
        ("  trucks:", "  plan:", "night.yaml:9: `plan` is set twice"),
        ("  trucks:", "  Plan:", "would both deliver"),
        ("deliver: out", "deliver: plan.deck", "cannot be one"),
        ("jobs:", "jobs: [", "not valid YAML"),
        (NIGHT, "", "has no jobs"),
    ],
    ids=lambda each: each[:16],
)
def test_a_night_file_with_a_fault_queues_nothing(old, new, words, cli, submit):
    done = submit(FIRST, NIGHT.replace(old, new))
    assert (done.code, words in done.err, field(cli, "id")) == (2, True, []), done.err


def test_the_whole_report_names_every_job_that_was_not_delivered(cli, write):
    write(PRODUCTS, "site/job.deck")
    for number in range(7):
        write("my own work", f"site/out/job{number}/notes.txt")
    jobs = "".join(f"  job{number}: {{deck: job.deck}}\n" for number in range(7))
    cli("submit", write(f"deliver: out\njobs:\n{jobs}", "site/night.yaml"))
    page, whole = drain().stdout, cli("report", "--all").out
    assert (page.count("NOT DELIVERED: job"), "NOT DELIVERED: 2 more" in page) == (5, True)
    assert (whole.count("NOT DELIVERED: job"), "NOT DELIVERED: 2 more" in whole) == (7, False)


def test_a_delivery_that_failed_is_reported_and_made_by_the_next_drain(cli, submit, write):
    mine = write("my own work", "site/out/plan/notes.txt")
    submit(FIRST)
    night = drain()
    assert (night.returncode, "NOT DELIVERED: job 3" in night.stdout, mine.read_text()) == (12, True, "my own work")
    assert "RETURN CODE 12" in night.stdout
    mine.parent.rename("site/mine")
    write("half of a file", "site/out/.plan.deckrun-new/printout.txt")
    assert (drain().returncode, delivered(), len(os.listdir("site/out"))) == (0, OBJECTIVES[FIRST], 4)

    write("more of my work", "site/out/plan/notes.txt")
    submit(SECOND)
    assert "plan.before-job-6" in "".join(drain().stdout.split())
    assert Path("site/out/plan.before-job-6/notes.txt").read_text() == "more of my work"


@pytest.mark.parametrize("name", ["../up", "/abs", "..", ".", "a\\b", "con"])
def test_a_jobs_name_never_leads_outside_the_folder(name, cli, write):
    cli("submit", write(f"$JOB {name}\n{PRODUCTS}", "in/job.deck"), "--deliver", "deep/out")
    assert drain().returncode == 0
    assert [path.parts[:2] + path.parts[3:] for path in Path().rglob("result.json")] == [("deep", "out", "result.json")]


def test_a_night_that_was_submitted_twice_and_cancelled_once_is_delivered(cli, submit):
    submit(FIRST), submit(SECOND)
    assert cli("cancel", "forecast").code == 0
    assert (drain().returncode, delivered()) == (0, OBJECTIVES[FIRST])


def test_a_job_without_a_step_is_not_called_solved(cli, write):
    cli("submit", write("OPEN {t} integer x, y; MAXIMIZE: x + y {c} x + y <= 4 CLOSE"))
    cli("submit", write(PRODUCTS, "next.deck"), "--needs", "job")
    assert drain().stdout.endswith("WORST RETURN CODE 4: nothing was solved, as no INIT gave a step; 1 cancelled\n")


def test_a_failure_does_not_hide_the_jobs_that_wait(cli, write):
    deck = write("OPEN {t} continuous x >= 2; {c} x <= 1 CLOSE")
    cli("submit", deck), cli("submit", deck, "--not-before", "2999-01-01")
    assert re.search("WORST RETURN CODE 4: .*; 1 not yet run$", drain().stdout)


def test_every_after_counts(cli, write):
    deck = write(PRODUCTS)
    cli("submit", deck, "--not-before", "2999-01-01"), cli("submit", deck)
    assert cli("submit", deck, "--after", 1, "--after", 2).code == 0
    night = drain()
    assert (field(cli, "state"), field(cli, "waits_for")[2]) == (["queued", "done", "queued"], [1, 2])
    assert night.stdout.endswith("WORST RETURN CODE 0: 1 job solved; 2 not yet run\n")
    cli("cancel", 1)
    assert drain().stdout.endswith("WORST RETURN CODE 0: no job was run; 2 cancelled\n")


def test_the_report_covers_what_ended_under_a_killed_drain(cli, write, start):
    assert "this drain created one" in drain().stdout
    cli("submit", write(PRODUCTS.replace("q +3", "q -3")), write(endless_deck(), "long.deck"))
    process = start(*COMMAND, "drain", "--workers", "1")
    wait_for(lambda: field(cli, "state") == ["done", "running"], "the first job")
    process.kill(), process.wait(), cli("cancel", "long")
    night = drain()
    assert (night.returncode, "infeasible: INIT {base}" in night.stdout, "created" in night.stdout) == (4, True, False)
    assert drain().returncode == 0
