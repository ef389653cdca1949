"""The cases of a study give the same bytes wherever they are solved, and outlive their workers."""

import io
import json
import os
import random
import signal
from concurrent.futures import Future
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import pytest
from processes import wait_until_gone
from random_plant import plant_deck
from samples import COMMAND, SHIPPING, endless_study, random_transport, seeds, wait_for, with_steps

import deckrun
from deckrun.api.job import Job
from deckrun.basics.cores import cpu_quota
from deckrun.basics.members import Roster
from deckrun.basics.reasons import Reason
from deckrun.basics.settings import configure
from deckrun.basics.stops import StopToken
from deckrun.cards.source import Source
from deckrun.sequencer import processes
from deckrun.sequencer.context import Observer
from deckrun.sequencer.job import run_job
from deckrun.sequencer.shipment import Shipment
from deckrun.sequencer.slices import reply_to_a_slice

STUDY = random_transport(9, "POST {case} FROM {base} FOR (1 <= k <= 40) b[j] := b[j] + mod(k * j, 7);").replace(
    "index i, j;", "index i, j, k;"
)


class ByBytes:
    """A place that, like another machine, has nothing but the bytes that it is sent."""

    least_seconds, slices = 0, 0

    def crew(self, base, cases):
        self.base, content = Shipment.packed(base)
        self._its_base = Shipment.unpacked(io.BytesIO(content))
        return self

    def size(self):
        return 3

    def submit(self, shipment, content):
        self.slices += 1
        reply_to_a_slice(io.BytesIO(content), reply := io.BytesIO(), self._its_base)
        (future := Future()).set_result(shipment.read_reply(io.BytesIO(reply.getvalue())))
        return future

    def close(self, failure):
        assert failure is None


@pytest.fixture
def forks(monkeypatch):
    """The children that studies have forked. Every study forks them, and on three cores."""
    made, fork = [], processes.fork_dependent
    monkeypatch.setattr(processes.LocalProcesses, "least_seconds", 0)
    monkeypatch.setattr("deckrun.basics.cores.processors", lambda: 3)
    monkeypatch.setattr(processes, "fork_dependent", lambda: made.append(fork()) or made[-1])
    return made


def outputs(deck, cluster=None, **settings):
    result = run_job(Source("t", deck.encode(), Path.cwd()), configure(None, settings), cluster=cluster)
    return (job := Job(result, {}, {})).to_json(), job.printout(datetime(1969, 1, 21))


def random_study(draw):
    """A study with ties, and with cases that are infeasible, change the size, print, or are started from."""
    changes = [
        "b[j] := b[j] * (0.5 + mod(k * j, 11) / 10);",
        "d[i,j] := 1 + mod(i * k + j, 3);",
        "b[1] := if mod(k, 3) = 0 then 9999 else k;",
        "n := n - mod(k, 3);",
        "f := k; PRINT k; SOLVE PRINT status;",
    ]
    steps = ""
    for number in range(3):
        steps += f"POST {{s{number}}} FROM {{base}} FOR (1 <= k <= {draw.randint(2, 16)}) {draw.choice(changes)}\n"
        steps += draw.choice(
            ["", "POST {on} a[2] 77\n", f"POST {{x}} FROM {{s{number} 2}} a[1] 99 POST {{y}} FROM {{s{number} 2}}\n"]
        )
    deck = random_transport(draw.randint(4, 12), steps).replace("index i, j;", "index i, j, k;")
    return deck.replace("continuous x", "discrete x") if draw.random() < 0.2 else deck


@pytest.mark.parametrize("seed", seeds(4))
def test_the_bytes_do_not_depend_on_the_place(seed, forks, as_if_large):
    draw, place = random.Random(seed), ByBytes()
    deck, settings = random_study(draw), {"lp_solver": draw.choice(["auto", "auto", "glop"]), "ranging": seed % 4 == 1}
    if seed % 2:
        as_if_large()
    here = outputs(deck, workers=1, **settings)
    assert not forks
    assert json.loads(here[0])["return_code"] in (0, 4)
    assert outputs(deck, **settings) == here
    assert forks
    assert outputs(deck, place, **settings) == here
    assert place.slices


def test_a_start_with_terms_travels_both_ways(forks):
    deck = """OPEN {far} index k; real aim; continuous x >= 0 <= 9, y >= 0 <= 9; binary on;
        MINIMIZE: x + 2 * y + on * x {apart} abs(x - aim) + max(x, y, 3) >= 8 {off} y = 0 (: on = 0)
        INIT {base} aim 4 POST {case} FROM {base} FOR aim 1 2 3 POST {on} FROM {case 2} aim 7 CLOSE"""
    here = outputs(deck, workers=1)
    assert json.loads(here[0])["return_code"] == 0
    assert outputs(deck) == outputs(deck, ByBytes()) == here
    assert forks


def test_a_presolved_start_travels_both_ways(forks, as_if_large):
    as_if_large()
    deck = plant_deck(np.random.default_rng(1))
    origin = deckrun.run_text(deck).runs[0].steps[0].identification
    deck = with_steps(deck, f"POST {{a}} FROM {{{origin}}} POST {{b}} FROM {{{origin}}} POST {{c}}")
    assert outputs(deck, ByBytes()) == outputs(deck, workers=1) == outputs(deck)


def test_a_conflict_has_the_names_that_only_its_case_brought():
    steps = """POST {same} FROM {base}
    POST {new} FROM {base} markets "New York" "Oslo" known "New York" lanes := (i in plants, j in markets);
      need 1 9999 miles[i,j] := 1;"""
    deck = with_steps(SHIPPING, steps).replace("miles[i,j] ((i,j) in lanes),", "miles[i,j] ((i,j) in lanes) default 1,")
    result, printout = outputs(deck, ByBytes())
    assert "demand[Oslo]" in printout
    assert (result, printout) == outputs(deck, workers=1)


def test_after_a_fault_in_one_case_the_later_ones_are_skipped(forks):
    deck = STUDY.replace("mod(k * j, 7)", "1 / (k - 20)")
    result, _ = here = outputs(deck, workers=1)
    statuses = [step["status"] for step in json.loads(result)["runs"][0]["steps"]]
    assert statuses == ["optimal"] * 20 + ["error"] + ["skipped"] * 20
    assert outputs(deck) == here


def test_the_slices_of_a_killed_child_are_solved_all_the_same(forks):
    def kill(kind, name, card):
        if name == "case 2":
            os.kill(forks[0], signal.SIGKILL)

    result = run_job(Source("t", STUDY.encode()), configure(None, {}), observer=Observer(step_begins=kill))
    assert Job(result, {}, {}).to_json() == outputs(STUDY, workers=1)[0]
    assert not any(map(psutil.pid_exists, forks))


def test_a_stop_is_for_one_job_alone():
    stop = StopToken()
    observer = Observer(step_begins=lambda kind, name, card: name == "case 3" and stop.request(Reason.CANCEL))
    stopped = run_job(Source("t", STUDY.encode()), configure(None, {"workers": 1}), observer=observer, stop=stop)
    steps = stopped.runs[0].steps
    assert [step.status for step in steps] == ["optimal"] * 3 + ["skipped"] * 38
    assert steps[-1].why == "the job was stopped by cancel"
    assert stopped.return_code == 4
    assert deckrun.run_text(STUDY).return_code == 0


@pytest.mark.skipif(len(psutil.Process().cpu_affinity()) < 2, reason="it needs two cores")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_reaches_the_children(number, write, start):
    run = start(*COMMAND, "run", write(endless_study()), "--json", "out.json", "--set", "workers=2")

    def busy_children():
        children = [each for each in run.children() if each.cpu_times().user > 1]
        return children if len(children) == 2 else None

    children = wait_for(busy_children, "the two endless cases")
    run.send_signal(number)
    run.communicate(timeout=60)
    wait_until_gone(children)
    if number == signal.SIGTERM:
        steps = json.loads(Path("out.json").read_text())["runs"][0]["steps"]
        assert [step["status"] for step in steps] == ["optimal"] * 4 + ["limit"] * 2 + ["skipped"]
        assert [step["limit"] for step in steps[4:6]] == ["SIGTERM"] * 2
        assert all(step["objective"] is not None for step in steps[4:6])


def test_what_both_sides_hold_travels_once_and_comes_back_as_itself():
    shared, roster = np.arange(100_000.0), Roster(["a"])
    base, content = Shipment.packed([shared, roster])
    its_base = Shipment.unpacked(io.BytesIO(content))
    roster.enrol("b")
    shipment, content = Shipment.packed([shared, roster, own := np.ones(3)], base)
    its = Shipment.unpacked(io.BytesIO(content), its_base)
    its.write_reply(its.value, reply := io.BytesIO())
    assert len(content) < 1000
    assert its.value[1].names == ["a", "b"]
    assert list(map(id, shipment.read_reply(io.BytesIO(reply.getvalue())))) == list(map(id, (shared, roster, own)))


@pytest.mark.parametrize(
    ("group", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, np.inf),
        ("0::/jobs/7", {"jobs/7/cpu.max": "max 100000", "jobs/cpu.max": "200000 100000"}, 2),
        ("4:cpu,cpuacct:/docker/1", {"cpu,cpuacct/cpu.cfs_quota_us": "300", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 3),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, np.inf),
    ],
)
def test_the_quota_of_a_container_counts(group, files, quota, write, tmp_path):
    write(f"9:memory:/other\n{group}\n", "proc/self/cgroup")
    for name, content in files.items():
        write(f"{content}\n", f"sys/fs/cgroup/{name}")
    assert cpu_quota(tmp_path) == quota
