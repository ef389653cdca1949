"""Full disks and damaged spools."""

import os
import random
import shlex
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from processes import drain, field, sql
from samples import COMMAND, PRODUCTS, ROUNDS, changed

DATE = ("--date", "1969-01-21")
PAGE, JOBS = 4096, 60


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


def test_there_is_a_way_out_of_a_disk_without_a_free_byte(write):
    """On a small disk of its own, which only this test's processes see."""
    write(f"# {random.Random(1).randbytes(100_000).hex()}\n{PRODUCTS}")
    os.mkdir("spool")
    mount, deckrun = "mount -t tmpfs -o size=2m none spool", shlex.join(COMMAND)
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "sh", "-c", mount], check=False).returncode:
        pytest.skip("this system gives no private disk")
    script = f"""set -e; {mount}; {deckrun} submit job.deck job.deck job.deck
        fill() {{ cat /dev/zero >> spool/filler || true; }}
        fill; if {deckrun} submit job.deck; then exit 9; fi
        {deckrun} cancel 1 2; fill; {deckrun} purge --state cancelled; rm spool/filler; {deckrun} drain"""
    done = subprocess.run(["unshare", "-rm", "sh", "-c", script], capture_output=True, text=True, check=False)
    assert (done.returncode, "removed 2 jobs" in done.stdout, "1 done" in done.stdout) == (0, True, True), done.stderr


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


def test_rescue_on_cut_zeroed_and_overwritten_pages(cli, write):
    cli("submit", *(write(changed(PRODUCTS, "q +3", f"q +{n}"), f"{n}.deck") for n in range(JOBS)), *DATE)
    drain()
    printouts, sound = [cli("reprint", n + 1).raw for n in range(JOBS)], Path("spool/spool.sqlite").read_bytes()
    roots = dict(sql("SELECT name, rootpage FROM sqlite_master"))
    draw, count = random.Random(1), len(sound) // PAGE

    def with_page(number, content):
        return sound[: (number - 1) * PAGE] + content + sound[number * PAGE :]

    # Each kind of harm, and the most jobs whose printout it may cost.
    harms = [(sound[:-cut], 2 + cut // 2000) for cut in (1, 100, PAGE, 3 * PAGE + 7)]
    for number in (1, 2, roots["jobs"], roots["inputs"], roots["outputs"], roots["sqlite_sequence"]):
        harms += [(with_page(number, bytes(PAGE)), 0), (with_page(number, draw.randbytes(PAGE)), 0)]
    for number in draw.sample(range(3, count + 1), min(6 * ROUNDS, count - 2)):
        harms.append((with_page(number, draw.choice([bytes, draw.randbytes])(PAGE)), 3))
    for place, (content, most_lost) in enumerate(harms):
        Path("spool/spool.sqlite").write_bytes(content)
        assert cli("rescue", f"saved-{place}").code == 0
        saved = [cli("reprint", n + 1, "--spool", f"saved-{place}") for n in range(JOBS)]
        assert all(each.raw == printout or each.code == 2 for each, printout in zip(saved, printouts))
        assert sum(each.code != 0 for each in saved) <= most_lost, place
        assert (Path("spool/spool.sqlite").read_bytes() == content, cli("jobs", "--spool", f"saved-{place}").code) == (
            True,
            0,
        )


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_spool_without_its_first_page_is_rescued(version, cli):
    shutil.copytree(Path(__file__).parents[2] / "fixtures" / f"spool-format-{version}", "spool")
    with open("spool/spool.sqlite", "r+b") as file:
        file.write(bytes(PAGE))
    assert "and 0 in part" in cli("rescue", "saved").out
    assert cli("reprint", 2, "--spool", "saved").raw == Path("spool/job-2.txt").read_bytes()
