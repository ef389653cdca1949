"""What a killed deckrun was writing is cleared away by the next, and what a living one is writing is not."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import pytest
from processes import drain
from samples import PRODUCTS

from deckrun.basics.files import write_atomically
from deckrun.basics.temporaries import remove_abandoned

KILLED_WRITER = """
import os, pathlib, sys
from deckrun.basics.files import write_atomically
write_atomically(pathlib.Path(sys.argv[1], "x"), (os.kill(os.getpid(), 9) for _ in "x"))
"""


def temporaries():
    return list(Path().rglob(".deckrun-*.tmp"))


def kill_a_writer_in(folder):
    Path(folder).mkdir(parents=True, exist_ok=True)
    subprocess.run([sys.executable, "-c", KILLED_WRITER, folder], check=False)
    assert len(temporaries()) == 1


@pytest.mark.parametrize(
    ("folder", "flags"),
    [("out", ["-o", "out/plan.txt"]), ("out", ["--csv", "out"]), ("out/base", ["--tables", "out"])],
)
def test_a_run_clears_away_what_a_killed_one_left(folder, flags, cli, write):
    kill_a_writer_in(folder)
    assert cli("run", write(PRODUCTS), *flags).code == 0
    assert temporaries() == []


def test_a_drain_clears_away_half_an_index(cli, write):
    cli("submit", write(PRODUCTS), "--deliver", "out")
    kill_a_writer_in("out")
    assert drain().returncode == 0
    assert sorted(os.listdir("out")) == ["index.html", "job"]


def test_a_file_of_the_user_with_a_like_name_stays(write):
    mine = write("my own work", ".deckrun-notes.tmp")
    write_atomically(Path("x"), [b"new"])
    assert mine.read_text() == "my own work"


@pytest.mark.parametrize(("module", "call"), [(fcntl, "flock"), (os, "fsync"), (os, "replace")])
def test_a_writer_is_not_harmed_by_another_at_any_moment(module, call, monkeypatch):
    def after_a_clearing(*arguments):
        monkeypatch.setattr(module, call, real)
        remove_abandoned(Path())
        real(*arguments)

    real = getattr(module, call)
    monkeypatch.setattr(module, call, after_a_clearing)
    write_atomically(Path("x"), [b"whole"])
    assert getattr(module, call) is real
    assert Path("x").read_bytes() == b"whole"
    assert temporaries() == []


def test_without_locks_a_file_is_written_and_nothing_is_removed(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    kill_a_writer_in(".")
    monkeypatch.setattr(fcntl, "flock", no_locks)
    write_atomically(Path("x"), [b"whole"])
    assert Path("x").read_bytes() == b"whole"
    assert len(temporaries()) == 1
