"""Energy models of whole countries, beside highspy on glpsol's MPS file."""

import math
import re
import subprocess
from pathlib import Path

from measure import DECKRUN, WORK, Measure, compare, compare_times, in_turn, once
from real import OBJECTIVE, highspy

SCENARIOS = ("Clean_Cooking", "Industrial_Decarbonisation", "Transport_Decarbonisation")
DEMAND = 'SpecifiedAnnualDemand["RE1","LAOCOKCOM",y]'
SLIP = 'TotalAnnualMinCapacity["RE1","PWRCOA002SOU",2027] 7'
PRICE, CAP = 'EmissionsPenalty["RE1","Co2e_PWR",y]', 'AnnualEmissionLimit["RE1","Co2e_PWR",2027]'
CO2_PRICE = 'EmissionsPenalty[r,"CO2",y]'
UP_TO_2027 = "YEAR := (y in YEAR: y <= 2027);"
EFFICIENCY = 'InputActivityRatio["UTOPIA","E70","DSL",1,y]'


def lao(folder: Path, rounds: int) -> None:
    model, data = folder / "WESM/OSeMOSYS_Model_MUIO_Ver5.4.txt", folder / "WESM/Baseline.txt"
    plain, theirs = beside_highspy("lao", model, data, rounds)
    post = run_with("lao", f"POST {{more}} {DEMAND} := 1.02 * {DEMAND};", rounds=rounds)
    compare_times("… with a POST of one demand", post, "the plain run", plain, 1.2)
    compare_times(
        "… with a slip: conflict and mend", run_with("lao", SLIP, rounds=rounds), "highspy, feasible,", theirs, 0.3
    )
    files = [folder / f"WESM/{name}.txt" for name in SCENARIOS]
    once([DECKRUN, "import", model, data, *(f"--scenario={each}" for each in files), "-o", "scenarios.deck"])
    (study,) = in_turn(rounds, [DECKRUN, "run", "scenarios.deck", "--detail=summary"])
    compare_times("… its four scenarios as one deck", study, "the plain run", plain, 3)
    for file, found in zip(files, study.find(r"POST  optimal +(\S+)"), strict=True):
        once([DECKRUN, "import", model, file, "-o", "alone.deck"])
        require_close(float(found), optimum(once([DECKRUN, "run", "alone.deck"])), file.name)


def costa_rica(folder: Path, rounds: int) -> None:
    beside_highspy("cr", folder / "CODE/Long_Model.txt", next(folder.glob("**/*BAU*.txt")), rounds)


def beside_highspy(name: str, model: Path, data: Path, rounds: int) -> tuple[Measure, Measure]:
    (WORK / "results").mkdir(exist_ok=True)
    if not (WORK / f"{name}.lp").exists():
        command = ["glpsol", "--check", "-m", model, "-d", data, "--wfreemps", f"{name}.mps", "--wlp", f"{name}.lp"]
        subprocess.run(command, cwd=WORK, check=True, capture_output=True)
    # glpsol leaves the objective's constant out of both files, and names it in a comment of one.
    constant = re.search(r"constant term = (\S+)", (WORK / f"{name}.lp").read_text(encoding="utf-8"))
    once([DECKRUN, "import", model, data, "-o", f"{name}.deck"])
    ours, theirs = in_turn(rounds, [DECKRUN, "run", f"{name}.deck"], highspy(f"{name}.mps"))
    require_close(optimum(ours), optimum(theirs) + float(constant[1] if constant else 0), name)
    compare(f"run {name}", ours, "highspy", theirs, 1.2, 1.2)
    return ours, theirs


def run_with(name: str, cards: str, *flags: str, rounds: int = 1) -> Measure:
    (WORK / "more.deck").write_text((WORK / f"{name}.deck").read_text().replace("\nCLOSE", f"\n{cards}\nCLOSE"))
    return in_turn(rounds, [DECKRUN, "run", "more.deck", *flags])[0]


def optimum(measure: Measure) -> float:
    return float(measure.find(OBJECTIVE)[0])


def require_close(one: float, other: float, what: str) -> None:
    if not math.isclose(one, other, rel_tol=1e-8):
        raise SystemExit(f"the optima of {what} disagree: {one} and {other}")
