"""One job's cases on a Dask cluster that the test itself has started on loopback."""

import json
import signal
import subprocess
from pathlib import Path

import pytest
from distributed import Client
from processes import field, start_dask
from samples import COMMAND, endless_study, random_transport, wait_for

DATE = ("--date", "1969-01-21")


def study(count):
    cases = f"POST {{case}} FROM {{base}} FOR (1 <= k <= {count}) d[i,j] := 1 + mod(i * k + j * j, 23); POST {{on}} f 2"
    return random_transport(25, cases).replace("index i, j;", "index i, j, k;")


@pytest.fixture
def cluster(start):
    address, scheduler, workers = start_dask(start, 2)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield address, scheduler, workers, lambda: client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_a_run_outlives_a_worker_and_then_the_scheduler(cluster, cli, write, start):
    address, scheduler, workers, executed = cluster
    expected = cli("run", write(study(300)), *DATE, "--set", "workers=1").raw
    for victim in (workers[0], scheduler):
        before = executed()
        run = start(*COMMAND, "run", "job.deck", *DATE, "--cluster", address, "-o", "out.txt", stderr=subprocess.PIPE)
        wait_for(lambda: all(count > before[name] + 2 for name, count in executed().items()), "slices on each worker")  # noqa: B023
        victim.kill()
        _, notes = run.communicate(timeout=200)
        assert run.returncode == 0
        assert Path("out.txt").read_bytes() == expected
        assert ("the cluster has failed" in notes) == (victim is scheduler)


def test_a_stop_keeps_the_cases_that_have_ended_and_the_best_of_the_others(cluster, write, start):
    address, _, workers, _ = cluster
    before = [each.cpu_times().user for each in workers]
    run = start(*COMMAND, "run", write(endless_study()), "--json", "out.json", "--cluster", address)
    wait_for(lambda: any(each.cpu_times().user > old + 3 for each, old in zip(workers, before)), "an endless case")
    run.send_signal(signal.SIGTERM)
    run.communicate(timeout=60)
    steps = json.loads(Path("out.json").read_text())["runs"][0]["steps"]
    assert run.returncode == 143
    # Dask may move a quick case behind an endless one.
    assert {step["status"] for step in steps[1:4]} - {"skipped"} == {"optimal"}
    assert {step["limit"] for step in steps if step["status"] == "limit" and step["objective"]} == {"SIGTERM"}


def test_jobs_that_fill_a_cluster_still_get_their_slices_solved(cluster, cli, write):
    address, _, _, executed = cluster
    expected = cli("run", write(study(400)), *DATE, "--detail", "summary").raw
    cli("submit", "job.deck", "job.deck", *DATE, "--set", "detail=summary")
    assert subprocess.run([*COMMAND, "drain", "--cluster", address], capture_output=True, timeout=280).returncode == 0
    assert field(cli, "return_code") == [0, 0]
    assert [cli("reprint", number).raw for number in (1, 2)] == [expected] * 2
    assert sum(executed().values()) > 20


def test_a_run_refuses_an_unprotected_address_before_it_connects(cli, write, monkeypatch):
    monkeypatch.setattr("deckrun.spool.workers.cluster_studies.DaskClient", None)
    done = cli("run", write(study(2)), "--cluster", "tcp://head.invalid:8786")
    assert done.code == 2
    assert "trusted_network" in done.err
