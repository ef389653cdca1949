"""Choices within deckrun: the algorithm for a cold solve, and a trace against cold solves."""

import json
import re
from pathlib import Path

from measure import DECKRUN, WORK, in_turn, once, report

_CHOICES = ("auto", "glop", "highs")


def cold_algorithms(decks: list[Path]) -> None:
    """Seconds of the first step, generation and check included."""
    print(f"\n| deck | {' | '.join(_CHOICES)} |\n|---|---|---|---|")
    for deck in [*(WORK / f"{name}.deck" for name in ("transport", "planning", "network", "whatif")), *decks]:
        runs = [
            once([DECKRUN, "run", deck, "--timings", "--set", f"lp_solver={name}"], f"{name}.txt") for name in _CHOICES
        ]
        optima = [float(run.find(r"^  OBJECTIVE +(\S+)")[0]) for run in runs]
        if max(optima) - min(optima) > 1e-8 * abs(optima[0]):
            raise SystemExit(f"the solvers disagree on {deck}: {optima}")
        print(f"| {deck.stem} | " + " | ".join(run.find(r"^  TIME +(\S+)")[0] for run in runs) + " |", flush=True)


def tracing(deck: Path, rounds: int) -> None:
    """Each PARA of the deck against the same deck's INIT, repeated once for each of its breakpoints."""
    steps = json.loads(once([DECKRUN, "run", deck, "--json", "-"]).output.read_text())["runs"][0]["steps"]
    count = sum(len(step["points"]) for step in steps if step["kind"] == "PARA")
    before_para = re.split(r"^PARA\b", deck.read_text(), maxsplit=1, flags=re.MULTILINE)[0]
    (WORK / "cold.deck").write_text(before_para + "INIT {cold}\n" * count + "CLOSE\n")
    traced, cold = in_turn(7 * rounds, *([DECKRUN, "run", each, "--detail", "summary"] for each in (deck, "cold.deck")))
    theirs = f"{count} cold solves {cold.seconds:.2f} s"
    report(f"run {deck.stem} with its traces", f"{traced.seconds:.2f} s", theirs, traced.seconds / cold.seconds, 1)
