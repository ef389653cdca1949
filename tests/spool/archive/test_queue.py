"""The queue's commands."""

import json
import os
import shutil
import stat
import subprocess
import time
import zlib
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from processes import drain, sql
from samples import COMMAND, DECKS, PRODUCTS, ROOT, TRANSPORT, changed, with_steps

from deckrun.basics.settings import Configuration
from deckrun.cards.source import Source
from deckrun.sequencer.job import run_job
from deckrun.spool.archive.stored_result import restored, stored

FIXTURES = ROOT / "tests/fixtures"
DATE = ("--date", "1969-01-21")
INFEASIBLE = changed(PRODUCTS, "q +3", "q -3")


def jobs(cli, *flags, field="state"):
    return [job[field] for job in cli("jobs", "--json", *flags).json]


def test_a_night(cli, write):
    hostile = "$JOB '; DROP TABLE jobs; -- [red]\x1b\n" + changed(PRODUCTS, "<= q", "<= z")
    decks = [write(PRODUCTS, "in/a.deck"), write(INFEASIBLE, "in/b.deck"), write(hostile, "in/c.deck")]
    write("not a deck", "in/notes.txt")
    assert cli("submit", "in", DECKS / "first.deck", "--ranging", *DATE).out == "1\n2\n3\n4\n"
    assert (jobs(cli), jobs(cli, field="return_code")) == (["queued"] * 4, [None] * 4)
    assert [stat.S_IMODE(os.stat(path).st_mode) for path in ("spool", "spool/spool.sqlite")] == [0o700, 0o600]

    night = drain("--workers", "2")
    assert (night.returncode, jobs(cli), jobs(cli, field="return_code")) == (8, ["done"] * 4, [0, 4, 8, 0])
    assert [line.split()[0] for line in night.stdout.splitlines() if " done  " in line] == ["3", "2", "1", "4"]
    assert "'; DROP TABLE jobs; -- [red]␛" in cli("jobs").out

    for number, deck in enumerate([*decks, DECKS / "first.deck"], 1):
        for flags in ([], ["--detail", "full"], ["--only", "*a*"], ["--json", "-"]):
            assert cli("reprint", number, *flags).raw == cli("run", deck, "--ranging", *DATE, *flags).raw
        assert cli("verify", number).code == 0
    assert (cli("reprint", 4, "-o", "four.pdf").code, Path("four.pdf").read_bytes()[:4]) == (0, b"%PDF")
    assert drain().returncode == 0


def test_a_job_is_what_was_submitted(cli, write):
    deck = write(with_steps(TRANSPORT, "POST {tonight} f FROM {data/f.csv}"), "in/job.deck")
    write("f\n100\n", "in/data/f.csv")
    write("page_width: 90", "config/deckrun/config.yaml")
    cli("submit", deck)
    shutil.rmtree("in")
    write("page_width: 100", "config/deckrun/config.yaml")
    assert drain().returncode == 0
    printout = cli("reprint", 1).out
    assert ("170.75" in printout, len(printout.splitlines()[0]), cli("verify", 1).code) == (True, 90, 0)


def test_submit_takes_all_or_none(cli, write):
    lacking = write(with_steps(TRANSPORT, "POST {p} f FROM {none.csv}"), "lacking.deck")
    for wrong, words in (([lacking], "lacking.deck:19:17"), (["none.deck"], "none.deck"), (["--after", 7], "no job 7")):
        done = cli("submit", write(PRODUCTS), *wrong)
        assert (done.code, words in done.err, jobs(cli)) == (2, True, [])


def test_priority_after_and_not_before_decide_the_order(cli, write):
    deck = write(PRODUCTS)
    for flags in (
        [],
        ["--priority", 9, "--after", 1],
        ["--priority", 5],
        ["--not-before", "2999-01-01"],
        ["--after", 4],
    ):
        cli("submit", deck, *flags)
    assert "2 left in the queue" in drain("--workers", "1").stdout
    assert sql("SELECT id FROM jobs WHERE state = 'done' ORDER BY started") == [(3,), (1,), (2,)]
    assert cli("cancel", 4).code == 0
    assert jobs(cli)[3:] == ["cancelled", "cancelled"]
    assert (cli("cancel", 1).code, cli("reprint", 4).code, cli("verify", 99).code) == (2, 2, 2)


def test_until_starts_nothing_after_its_time_and_reaches_past_midnight(cli, write, monkeypatch):
    cli("submit", write(PRODUCTS))
    # A zone in which it is 23:30:00 now.
    monkeypatch.setenv("TZ", f"TEST-{timedelta(seconds=(23.5 * 3600 - int(time.time())) % 86400)}")
    for until, state in (("23:30", "queued"), ("06:00", "done")):
        subprocess.run([*COMMAND, "drain", "--until", until], capture_output=True, check=True)
        assert jobs(cli) == [state]
    assert cli("drain", "--until", "25:00").code == 2


def test_the_night_report_is_one_page(cli, write):
    cli("submit", *[write(PRODUCTS)] * 25, write(INFEASIBLE, "last.deck"))
    lines = drain("--set", "page_length=20").stdout.splitlines()
    assert (len(lines) <= 20, "infeasible" in lines[6], "not with code 0" in lines[-3]) == (True, True, True)


def test_jobs_are_filtered(cli, write):
    cli("submit", write(PRODUCTS, "a.deck"), write(TRANSPORT, "b.deck"), write(PRODUCTS, "c.deck"))
    cli("cancel", 3)
    sql("UPDATE jobs SET submitted = ? WHERE id = 1", datetime(2020, 5, 5).timestamp())
    filters = {
        ("--state", "queued"): [1, 2],
        ("--only", "CANN*"): [2],
        ("--only", "c"): [3],
        ("--since", "2020-05-06"): [2, 3],
        ("--before", "2020-05-06", "--only", "two products"): [1],
        ("--limit", "1"): [3],
    }
    assert {flags: jobs(cli, *flags, field="id") for flags in filters} == filters


def test_a_dry_run_of_purge_leaves_the_spool_as_it_is(cli, write):
    cli("submit", write(PRODUCTS))
    cli("cancel", 1)
    sql("CREATE TABLE filler AS SELECT zeroblob(100000)")
    sql("DROP TABLE filler")
    before = Path("spool/spool.sqlite").read_bytes()
    assert (cli("purge", 1, "--dry-run").code, Path("spool/spool.sqlite").read_bytes() == before) == (0, True)


def test_purge_removes_only_what_it_is_told_to(cli, write):
    cli("submit", *[write(PRODUCTS)] * 4)
    cli("cancel", 1, 2, 4)
    sql("UPDATE jobs SET finished = finished - 10 * 86400 WHERE id = 1")
    for flags, code in (([], 2), ([2, 3], 2), ([2, 9], 2), (["--older-than", 11], 0), ([1, "--dry-run"], 0)):
        assert (cli("purge", *flags).code, jobs(cli, field="id")) == (code, [1, 2, 3, 4])
    cli("purge", "--older-than", 9)
    assert jobs(cli, field="id") == [2, 3, 4]
    cli("purge", "--state", "cancelled")
    assert (jobs(cli, field="id"), sql("SELECT job FROM inputs")) == ([3], [(3,)])
    assert cli("submit", "job.deck").out == "5\n"


@pytest.mark.parametrize(
    ("values", "objective", "code", "words"),
    [
        ([1.5, 1.5], 9, 0, "another, equally good solution"),
        ([4.5, -1.5], 9, 1, "breaks the row non-neg y"),
        ([1, 1], 9, 1, "give the objective 6"),
        ([1, 1], 6, 1, "optimal 6 then, optimal 9 now"),
    ],
)
def test_verify_tells_another_optimum_from_a_wrong_one(values, objective, code, words, cli, write):
    cli("submit", write(changed(PRODUCTS, "c1 +2", "c1 +3")))
    drain()
    result = restored(sql("SELECT result FROM outputs")[0][0])
    (run,), (step,) = result.runs, result.runs[0].steps
    values = replace(step.solution.values, value=np.array(values, float))
    step = replace(step, kept=replace(step.solution, values=values, objective=objective))
    sql("UPDATE outputs SET result = ?", stored(replace(result, runs=(replace(run, steps=(step,)),))))
    done = cli("verify", 1)
    assert (done.code, words in done.out, "INIT {base}" in done.out) == (code, True, True)


def test_a_spool_of_format_1_opens_whole(cli):
    """Never make this fixture again: it stands for what users have stored."""
    shutil.copytree(FIXTURES / "spool-format-1", "spool")
    assert jobs(cli) == ["done", "done", "done", "cancelled", "queued"]
    expected = json.loads(Path("spool/expected.json").read_text())
    for number in (1, 2, 3):
        assert cli("reprint", number).raw == Path(f"spool/job-{number}.txt").read_bytes()
        assert is_part_of(expected[str(number)], cli("reprint", number, "--json", "-").json)
        assert "RETURN CODE" in cli("reprint", number, "--detail", "full").out
        assert cli("verify", number).code == 0
    assert (drain().returncode, jobs(cli)[-1]) == (0, "done")


def test_a_spool_of_format_2_opens_whole(cli):
    """Never make this fixture again either."""
    shutil.copytree(FIXTURES / "spool-format-2", "spool")
    assert jobs(cli) == ["done", "done", "done", "done", "cancelled", "queued"]
    require_as_stored(cli)
    assert json.loads(Path("out/fed/result.json").read_text())["runs"][0]["steps"][0]["objective"] == pytest.approx(1)


def test_a_spool_of_format_3_opens_whole(cli):
    """Nor this one."""
    shutil.copytree(FIXTURES / "spool-format-3", "spool")
    assert jobs(cli) == ["done", "done", "queued"]
    require_as_stored(cli)
    assert Path("later/first/printout.txt").exists()


def test_a_spool_of_format_4_opens_whole(cli):
    """Nor this one, whose queued job reads the last good result of its name."""
    shutil.copytree(FIXTURES / "spool-format-4", "spool")
    assert jobs(cli) == ["done", "failed", "queued"]
    require_as_stored(cli)
    assert json.loads(Path("out/stock/result.json").read_text())["runs"][0]["steps"][0]["objective"] == 12


@pytest.mark.parametrize(
    ("status", "remark", "code"),
    [
        ("skipped", "the job was stopped by cancel", 4),
        ("skipped", "the job was stopped by job_time_limit", 4),
        ("skipped", "the job was stopped by job_memory_mb", 4),
        ("skipped", "its data need a solution that was not found", 4),
        ("skipped", "only a run can give its data", 0),
        ("limit", "a limit that is no more", 4),
        ("error", "GLOP: boom", 12),
        ("error", "", 0),
    ],
)
def test_a_remark_that_was_stored_without_a_reason_gives_its_old_code(status, remark, code):
    raw = zlib.decompress(stored(run_job(Source("t", b"OPEN {} MINIMIZE: 1 CLOSE"), Configuration(), solves=False)))
    records = json.loads(raw[8:])
    (step,) = (each for each in records if each["class"] == "StepResult")
    del step["reason"]
    step |= {"status": status, "remark": remark}
    text = json.dumps(records).encode()
    job = restored(zlib.compress(len(text).to_bytes(8, "little") + text))
    assert job.return_code == code
    assert job.runs[0].steps[0].why == remark


def require_as_stored(cli):
    assert cli("report").raw == Path("spool/report.txt").read_bytes()
    for number, expected in json.loads(Path("spool/expected.json").read_text()).items():
        assert cli("reprint", number).raw == Path(f"spool/job-{number}.txt").read_bytes()
        assert is_part_of(expected, cli("reprint", number, "--json", "-").json)
        assert "RETURN CODE" in cli("reprint", number, "--detail", "full").out
        assert cli("verify", number).code == 0
    assert drain().returncode == 0


def test_jobs_of_format_1_are_compared_with_new_ones_and_still_waited_for(cli):
    shutil.copytree(FIXTURES / "spool-format-1", "spool")
    sql("UPDATE jobs SET state = 'queued', after = 5 WHERE id = 4")
    assert (cli("resubmit", 1).out, jobs(cli, field="waits_for")[3]) == ("6\n", [5])
    night = drain("--workers", "1")
    assert ("3 jobs ended" in night.stdout, "as in job 1" in night.stdout) == (True, True)
    assert sql("SELECT id FROM jobs WHERE id > 3 ORDER BY started") == [(5,), (4,), (6,)]
    assert "\n0 of " in cli("compare", 1, 6).out


def is_part_of(old, new):
    if isinstance(old, dict):
        return all(is_part_of(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_part_of, old, new))
    return old == new


def test_a_spool_that_cannot_be_used_says_why(cli, write):
    cli("submit", write(PRODUCTS))
    sql("PRAGMA user_version = 99")
    assert (cli("jobs").code, "upgrade deckrun" in cli("jobs").err) == (2, True)
    write("no database" * 100, "spool/spool.sqlite")
    assert (cli("jobs").code, "not a database" in cli("jobs").err) == (12, True)
    assert (cli("jobs", "--spool", "other").out, Path("other").exists()) == ("no jobs\n", False)
