import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from samples import COMMAND, PRODUCTS, endless_deck, wait_for, with_steps


@pytest.fixture
def searching(write, start):
    def begin(*flags):
        deck = write(PRODUCTS + with_steps(endless_deck(), "POST {never} a[1,1] 5"))
        # A test run in a shell's background inherits an ignored SIGINT, which deckrun rightly respects.
        process = start(
            *(*COMMAND, "run", deck, *flags),
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for(lambda: process.cpu_times().user > 2, "the search to be under way")
        return process

    return begin


@pytest.mark.parametrize(("number", "solver"), [(signal.SIGINT, "highs"), (signal.SIGTERM, "scip")])
def test_a_signal_stops_the_search_and_keeps_its_best_solution(number, solver, searching):
    process = searching("--json", "result.json", "--set", f"mip_solver={solver}")
    process.send_signal(number)
    printout, errors = process.communicate(timeout=90)
    assert (process.returncode, "LIMIT: stopped at" in printout, "Traceback" in errors) == (128 + number, True, False)
    base, hard, never = (step for run in json.loads(Path("result.json").read_text())["runs"] for step in run["steps"])
    assert (base["objective"], hard["status"], never["status"]) == (9, "limit", "skipped")
    assert (hard["objective"], hard["gap"] > 0) == (sum(hard["variables"][1]["value"]), True)


def test_a_second_signal_ends_at_once(searching):
    os.mkfifo("never-read.txt")
    process = searching("-o", "never-read.txt")
    process.send_signal(signal.SIGINT)
    assert "another Ctrl-C ends at once" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert (process.wait(90), process.stderr.read()) == (130, "deckrun: interrupted\n")
