"""The energy model OSeMOSYS, imported from MathProg, side by side with glpsol."""

import math
from pathlib import Path

from measure import DECKRUN, WORK, Command, compare, in_turn, once, report

_OBJECTIVE = r"^  OBJECTIVE +(\S+)"
_STEPS = {
    "a PARA of an emission penalty": 'PARA {penalty} RANGE 1 10 EmissionsPenalty["UTOPIA","CO2",y] := 1;',
    "a PARA of a demand": 'PARA {heat} RANGE 0 30 SpecifiedAnnualDemand["UTOPIA","RH",y] := 1;',
    "20 POST steps of a cost": 'POST {cost} FOR (1 <= y <= 20) FixedCost["UTOPIA","E31",1990] := 75 + y / 100;',
}


def imported(folder: Path, rounds: int) -> None:
    (WORK / "results").mkdir(exist_ok=True)  # where the model's own output goes under glpsol
    for version in ("osemosys", "osemosys_short", "osemosys_fast"):
        model = without_stray_line(folder / f"src/{version}.txt")
        for name in ("utopia", "simplicity"):
            data, deck = folder / f"tests/{name}.txt", f"{version}-{name}.deck"
            once([DECKRUN, "import", model, data, "-o", deck])
            _against_glpsol(deck, ["glpsol", "-m", model, "-d", data], rounds)
    base = (WORK / "osemosys-utopia.deck").read_text()
    for what, step in _STEPS.items():
        (WORK / "steps.deck").write_text(base.replace("\nCLOSE", f"\n{step}\nCLOSE"))
        more, plain = in_turn(
            1, *([DECKRUN, "run", d, "--detail", "summary"] for d in ("steps.deck", "osemosys-utopia.deck"))
        )
        if more.find(r"^RETURN CODE (\d+)") != ["0"]:
            raise SystemExit(f"{what} did not come to its end")
        outcome = "".join(f", {each}" for each in more.find(r"PARA  traced +(\d+ \w+)"))
        ratio = more.seconds / plain.seconds
        report(
            f"run Utopia with {what}{outcome}", f"{more.seconds:.2f} s", f"without, {plain.seconds:.2f} s", ratio, None
        )


def _against_glpsol(deck: str, glpsol: Command, rounds: int) -> None:
    name = deck.removesuffix(".deck")
    ours, theirs = in_turn(rounds, [DECKRUN, "check", deck], [*glpsol, "--check"])
    has_target = name == "osemosys-simplicity"
    compare(f"check {name}", ours, "glpsol", theirs, 0.15 if has_target else None, 1 if has_target else None)
    ours, theirs = in_turn(rounds, [DECKRUN, "run", deck], glpsol)
    optima = float(ours.find(_OBJECTIVE)[0]), float(theirs.find(r"obj = +(\S+)")[-1])
    if not math.isclose(*optima, rel_tol=1e-8):
        raise SystemExit(f"deckrun and glpsol disagree on {name}: {optima}")
    compare(f"run {name}", ours, "glpsol", theirs, 0.35 if name == "osemosys-utopia" else None)


def without_stray_line(model: Path) -> Path:
    """The short version has the second line of a constraint whose first is a comment. glpsol refuses it too."""
    lines = model.read_text().split("\n")
    kept = [
        b for a, b in zip(["", *lines], lines) if not (a.startswith("####s.t. Acc4") and b.lstrip().startswith("-"))
    ]
    (copy := WORK / model.name).write_text("\n".join(kept))
    return copy
