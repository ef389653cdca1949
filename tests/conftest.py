import compileall
import contextlib
import gc
import os
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from samples import run_here

import deckrun
from deckrun.spool.workers.local import LocalWorkers


def pytest_configure(config):
    """Sets the tests' processes up as the `deckrun` script sets up its own, which saves much of their time."""
    gc.set_threshold(100_000, 50, 100)
    if not hasattr(config, "workerinput"):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Many tests start deckrun anew, which without bytecode takes three times as long.
        compileall.compile_dir(Path(deckrun.__file__).parent, quiet=2)


def pytest_collection_modifyitems(items):
    """Puts the browser's tests first, so that one worker takes them all: to start Chromium costs seconds.

    Those of the spool's workers come next, so that their long waits overlap with other work and not with the end.
    """
    items.sort(key=lambda item: ("chromium" not in item.fixturenames, item.path.parent.name != "workers"))


@pytest.fixture(autouse=True)
def private_environment(tmp_path, monkeypatch):
    """No test sees the user's settings or spool, and a bug shows as its traceback."""
    monkeypatch.chdir(tmp_path)
    for name in ("SOURCE_DATE_EPOCH", "NO_COLOR", "FORCE_COLOR", "COLUMNS", "LINES"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path.with_name(f"{tmp_path.name}-state")))
    monkeypatch.setenv("DECKRUN_SPOOL", str(tmp_path / "spool"))
    monkeypatch.setenv("DECKRUN_DEBUG", "1")


@pytest.fixture(autouse=True)
def workers_stay(monkeypatch):
    """A drain in this process leaves its idle workers to the next, since loading one takes a second."""

    def close(workers):
        workers._closing.set()
        workers._threads.shutdown(cancel_futures=True)

    monkeypatch.setattr(LocalWorkers, "close", close)


@pytest.fixture
def cli():
    """The command line, in this process."""
    return run_here


@pytest.fixture
def write(tmp_path):
    def to_file(content, name="job.deck"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        os.utime(path, (time.time() - 60,) * 2)  # or a night file would wait for it to settle
        return path

    return to_file


@pytest.fixture
def start():
    started = []

    def begin(*command, **options):
        started.append(psutil.Popen(command, stdout=subprocess.PIPE, text=True, **options))
        return started[-1]

    yield begin
    for process in started:
        with contextlib.suppress(psutil.Error):
            process.kill()
        process.communicate()


@pytest.fixture
def as_if_large(monkeypatch):
    """Call it, and small problems take the ways that only pay for large ones."""

    def switch():
        for name in ("FEWEST_TO_PRESOLVE", "LEAST_SHARE_TO_PRESOLVE", "ROWS_FOR_WARM_HIGHS", "SMALL_FOR_OWN_PIVOTS"):
            monkeypatch.setattr(f"deckrun.solver.tolerances.{name}", 0)
        monkeypatch.setattr("deckrun.analysis.tolerances.FEWEST_ROWS_TO_CHOOSE", 0)
        monkeypatch.setattr("deckrun.analysis.tolerances.FEWEST_FOR_THREADS", 0)
        monkeypatch.setattr("deckrun.sequencer.processes.LocalProcesses.least_seconds", 0)

    return switch
