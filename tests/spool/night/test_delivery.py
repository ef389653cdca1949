"""What a delivery may replace, where it may go, and how it is reported."""

import os
import shutil
from pathlib import Path

import pytest
from processes import busy_job_under, drain, field, sql
from samples import COMMAND, PRODUCTS, endless_deck, wait_for, with_steps


@pytest.fixture
def night(cli, write):
    def run(target="share/out"):
        assert cli("submit", write(PRODUCTS, "ship.deck"), "--deliver", target).code == 0
        return drain()

    return run


def everything(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("[!S]*")}


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: (folder / "tables/base/notes.txt").write_text("mine"),
        lambda folder: (folder / "tables/base/x.csv").write_text("x\n1\n"),
        lambda folder: (folder / "result.json").write_text('{"runs": []}'),
        lambda folder: (folder / "tables/mine").mkdir(),
        lambda folder: (folder / "tables/base/link").symlink_to("x.csv"),
    ],
    ids=["new file", "changed table", "changed JSON", "folder", "link"],
)
def test_whatever_the_user_has_added_or_changed_is_kept(change, night):
    night(), change(Path("share/out/ship"))
    before = everything(Path("share/out/ship"))
    assert "ship.before-job-2" in "".join(night().stdout.split())
    assert everything(Path("share/out/ship.before-job-2")) == before
    assert os.path.exists("share/out/ship.before-job-2/SUPERSEDED.txt")


def test_a_delivery_of_format_2_is_moved_aside_since_its_changes_cannot_be_told(night):
    night(), sql("DELETE FROM written")
    assert (night().returncode, sorted(os.listdir("share/out"))) == (0, ["index.html", "ship", "ship.before-job-2"])


def test_an_unchanged_delivery_is_replaced_even_if_its_job_is_purged(night, cli):
    night(), os.remove("share/out/ship/tables/base/x.csv")
    cli("purge", 1)
    assert (night().returncode, sorted(os.listdir("share/out"))) == (0, ["index.html", "ship"])


def test_a_share_that_has_vanished_is_not_made_again_and_a_late_delivery_is_reported(night):
    night()
    os.rename("share", "unmounted")
    missed = night()
    assert (missed.returncode, "NOT DELIVERED: job 2" in missed.stdout, os.path.exists("share")) == (12, True, False)
    os.rename("unmounted", "share"), shutil.rmtree("share/out")
    late = drain()
    assert (late.returncode, "DELIVERED LATE: job 2" in late.stdout) == (0, True)
    assert sorted(os.listdir("share/out")) == ["index.html", "ship"]
    assert "LATE" not in drain().stdout


def test_each_job_is_in_the_report_of_the_drain_that_ran_it(cli, write, start):
    cli("submit", write(PRODUCTS, "early.deck"), write(endless_deck(), "long.deck"))
    first = start(*COMMAND, "drain", "--workers", "1")
    wait_for(lambda: field(cli, "state") == ["done", "running"] and busy_job_under(first), "the long job")
    cli("submit", write(PRODUCTS, "late.deck"))
    second = drain().stdout
    cli("cancel", "long")
    reports = first.communicate(timeout=200)[0], second
    assert [[f" {name} " in each for each in reports] for name in ("early", "long", "late")] == [
        [True, False],
        [True, False],
        [False, True],
    ]
    assert "0 jobs ended" in drain().stdout


def test_the_verdict_tells_of_a_job_that_ran_before_it_was_cancelled_and_of_another_drain(cli, write, start):
    cli("submit", write(endless_deck(), "long.deck"))
    first = start(*COMMAND, "drain", "--workers", "1")
    wait_for(lambda: busy_job_under(first), "the long job")
    cli("submit", write("OPEN {t} continuous x <= 1; {r} x >= 2 MINIMIZE: x INIT {a} CLOSE", "bad.deck"))
    assert drain().returncode == 4
    cli("cancel", "long")
    first.communicate(timeout=200)
    verdict = " ".join(cli("report").out.split())
    assert "WORST RETURN CODE 0: 1 cancelled while running; another drain ended 1 job, worst code 4" in verdict


def test_the_report_gives_the_range_of_a_trace_and_the_time_beside_last_time(cli, write):
    for demand in (3, 4):
        cli("submit", write(with_steps(PRODUCTS.replace("q +3", f"q +{demand}"), "PARA {more} RANGE 0 10 q 1")))
        report = " ".join(drain().stdout.split())
    assert "more 12 to 33, 2 segments was 9 to 31, 2 segments in job 1" in report
    assert " s, last time " in report.split("took ")[1]


@pytest.mark.parametrize("null", ["~", "null", "NULL", ""])
def test_null_means_not_given(null, cli, write, monkeypatch):
    monkeypatch.setenv("HOME", os.path.abspath("home"))
    write(PRODUCTS)
    keys = "".join(f"    {key}: {null}\n" for key in ("data", "needs", "after", "priority"))
    night = f"deliver: {null}\nset:\n  detail: {null}\njobs:\n  a:\n    deck: job.deck\n{keys}"
    assert (cli("submit", write(night, "night.yaml")).code, field(cli, "folder")) == (0, [None])


def test_variables_in_paths_are_expanded_or_refused(cli, write, monkeypatch):
    monkeypatch.setenv("SITE", os.path.abspath("site"))
    write(PRODUCTS, "site/job.deck")
    night = "deliver: $SITE/out\njobs:\n  a:\n    deck: ${SITE}/job.deck\n"
    assert (cli("submit", write(night, "night.yaml")).code, field(cli, "folder")) == (
        0,
        [os.path.abspath("site/out/a")],
    )
    refused = cli("submit", write(night.replace("$SITE", "$SIGHT"), "night.yaml"))
    assert (refused.code, "night.yaml:1: `$SIGHT/out` names the variable SIGHT" in refused.err) == (2, True)


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_nested_aliases_are_refused(form, cli, write):
    levels = (f"&a{n} " + form.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 12))
    settings = write(f"give_way: [&a0 {{detail: full}}, {', '.join(levels)}]", "settings.yaml")
    done = cli("check", write(PRODUCTS), "--config", settings)
    assert (done.code, "aliases" in done.err) == (2, True)
