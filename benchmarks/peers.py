"""deckrun side by side with glpsol and linopy."""

import math
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
from measure import DECKRUN, WORK, Measure, compare, in_turn, once, report, spread

SMALL_DECK = Path(__file__).parents[1] / "decks" / "example-1-curve-fitting.deck"
_IMPORTS = "import numpy, textx, yaml, rich.console, highspy"


def checking(rounds: int) -> None:
    for name in ("transport", "planning", "network"):
        ours, glpsol = in_turn(rounds, [DECKRUN, "check", f"{name}.deck"], ["glpsol", "--check", "-m", f"{name}.mod"])
        if ours.find(r"([\d,]+) columns")[0].replace(",", "") != glpsol.find(r"Number of columns += +(\d+)")[0]:
            raise SystemExit(f"deckrun and glpsol generate different problems for {name}")
        compare(f"check {name}", ours, "glpsol", glpsol, 0.6, 1 if name == "transport" else None)


def solving(rounds: int) -> None:
    for name, target in (("transport", 0.1), ("planning", 0.35), ("whatif", 3)):
        commands = [[DECKRUN, "run", f"{name}.deck"], ["glpsol", "-m", f"{name}.mod"]]
        ours, glpsol, *linopy = in_turn(rounds, *commands, *([_linopy_command()] if name == "transport" else []))
        _require_same_optimum(name, ours, float(glpsol.find(r"obj = +(\S+)")[-1]))
        compare(f"run {name}", ours, "glpsol, one solve," if name == "whatif" else "glpsol", glpsol, target)
        for peer in linopy:
            _require_same_optimum(name, ours, float(peer.find(r"OBJECTIVE (\S+)")[0]))
            compare(f"run {name}", ours, "linopy", peer, 1, 1)


def starting(rounds: int) -> None:
    ours, imports = in_turn(5 * rounds, [DECKRUN, "run", SMALL_DECK], [sys.executable, "-c", _IMPORTS])
    compare("run a small deck", ours, "the imports", imports, 1.6)


def printing(rounds: int) -> None:
    run = [DECKRUN, "run", "transport.deck"]
    (checked,) = in_turn(rounds, [DECKRUN, "check", "transport.deck"])
    once(run)  # The first large process pays for memory that the system has to find, which would favour the later ones.
    # Differences are noisier than ratios, and get more rounds.
    normal, full, json = in_turn(3 * rounds, run, [*run, "--detail", "full"], [*run, "--json", "out.json"])
    solve = normal.seconds - checked.seconds
    for name, measure in (("--detail full", full), ("--json", json)):
        added = measure.seconds - normal.seconds
        shown = spread([one - other for one, other in zip(measure.rounds, normal.rounds)])
        report(f"`{name}` on transport adds", f"{shown} s", f"the solve {solve:.2f} s", added / solve, 1)


def _require_same_optimum(name: str, ours: Measure, theirs: float) -> None:
    found = float(ours.find(r"^  OBJECTIVE +(\S+)")[0])
    if not math.isclose(found, theirs, rel_tol=1e-8):
        raise SystemExit(f"on {name} deckrun finds {found}, and its peer {theirs}")


@cache
def peer_python() -> Path:
    """In an environment of its own, so that the peers' libraries change nothing in ours."""
    python = WORK / "peers" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / "peers"], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "linopy", "highspy"], check=True, capture_output=True)
    return python


def _linopy_command() -> list[str]:
    lists = re.findall(r"^([abd])\n([-+0-9 \n]+)", (WORK / "transport.deck").read_text(), re.MULTILINE)
    a, b, d = (np.array(numbers.split(), float) for _, numbers in lists)
    np.savez(WORK / "transport.npz", a=a, b=b, d=d.reshape(len(a), len(b)))
    return [str(peer_python()), str(Path(__file__).with_name("linopy_transport.py")), "transport.npz"]
