"""Wherever the memory runs out, a command says so and returns 12, and the API raises MemoryError."""

import resource
import subprocess
import sys
import threading

import pytest
from samples import COMMAND, DECKS, PRODUCTS, endless_deck, with_steps

import deckrun
from deckrun.solver.engines import choice, highs_ranging

SHOP = DECKS / "job-shop.deck"
OUT_OF_MEMORY = "deckrun: error: out of memory"
NO_MAPPING = ImportError("libortools.so.9: failed to map segment from shared object")


def failing(failure):
    def call(*_, **__):
        raise failure

    return call


def limited(megabytes, *arguments):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20, resource.RLIM_INFINITY))

    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, preexec_fn=limit, timeout=90)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("megabytes", [50, 80, 130, 160])
def test_a_limit_that_is_too_low_for_the_libraries(megabytes):
    done = limited(megabytes, "run", SHOP, "--set", "workers=1")
    assert OUT_OF_MEMORY in done.stderr
    assert "Traceback" not in done.stderr
    assert done.returncode == 12


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(("megabytes", "code"), [(180, 12), (235, 4)])
def test_a_drain_whose_workers_have_no_room_for_the_libraries(megabytes, code, cli, write):
    """Under the higher limit a worker starts and keeps the INIT, but SciPy, which the trace loads, does not fit."""
    cli("submit", write(with_steps(PRODUCTS, "PARA {rate} RANGE -0.9 2 a 1")))
    done = limited(megabytes, "drain")
    assert "out of memory" in done.stdout + done.stderr
    assert done.returncode == code


@pytest.mark.parametrize(("arguments", "code"), [(["run", SHOP], 0), (["--help"], 0), (["run", "--nonsense"], 2)])
def test_a_limit_that_suffices_changes_no_return_code(arguments, code):
    assert limited(2000, *arguments).returncode == code


@pytest.mark.parametrize("started", range(4))
@pytest.mark.parametrize("solver", ["auto", "cp-sat", "highs"])
def test_a_thread_that_cannot_start(solver, started, cli, monkeypatch):
    start, room = threading.Thread.start, [None] * started

    def start_if_there_is_room(thread):
        try:
            room.pop()
        except IndexError:
            raise RuntimeError("can't start new thread") from None
        start(thread)

    monkeypatch.setattr("deckrun.basics.cores.processors", lambda: 2)
    monkeypatch.setattr(threading.Thread, "start", start_if_there_is_room)
    done = cli("run", SHOP, "--set", f"mip_solver={solver}", "--set", "node_limit=20")
    assert done.err == f"{OUT_OF_MEMORY}\n"
    assert done.code == 12


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("failure", [MemoryError(), NO_MAPPING, OSError(12, "no room")], ids=repr)
def test_a_turn_of_cp_sat_that_runs_out_ends_an_endless_race(failure, cores, write, monkeypatch):
    monkeypatch.setattr("deckrun.basics.cores.processors", lambda: cores)
    monkeypatch.setattr(choice, "_load_or_tools", failing(failure))
    with pytest.raises(MemoryError):
        deckrun.run(write(endless_deck()))


def test_a_second_opinion_that_runs_out(monkeypatch):
    monkeypatch.setattr("deckrun.solver.engines.scip.Scip._answer", failing(MemoryError()))
    with pytest.raises(MemoryError):
        deckrun.run_text(PRODUCTS.replace("continuous", "discrete"), settings={"mip_solver": "highs"})


def test_the_child_that_computes_ranges_runs_out(monkeypatch):
    monkeypatch.setattr("deckrun.solver.tolerances.GLOP_BRIEF_SOLVE", 0)
    monkeypatch.setattr(highs_ranging, "loaded_highs", failing(MemoryError()))
    with pytest.raises(MemoryError):
        deckrun.run_text(PRODUCTS, settings={"ranging": True})


def test_a_reader_of_workbooks_that_cannot_be_loaded(cli, monkeypatch):
    monkeypatch.setattr("deckrun.tables.sources.workbook.import_module", failing(NO_MAPPING))
    assert cli("check", DECKS / "roster/roster.deck").err == f"{OUT_OF_MEMORY}\n"


def test_an_import_that_fails_for_another_reason_is_not_put_down_to_memory(monkeypatch):
    monkeypatch.setattr(choice, "_load_or_tools", failing(ImportError("No module named 'ortools'")))
    with pytest.raises(ImportError):
        deckrun.run(SHOP)
