"""Energy models of whole countries, and traces on them, beside highspy on glpsol's MPS file."""

import math
import random
import re
import subprocess
from pathlib import Path

from measure import DECKRUN, WORK, Measure, compare, once, report
from real import OBJECTIVE, highspy

SCENARIOS = ("Clean_Cooking", "Industrial_Decarbonisation", "Transport_Decarbonisation")
DEMAND = 'SpecifiedAnnualDemand["RE1","LAOCOKCOM",y]'
SLIP = 'TotalAnnualMinCapacity["RE1","PWRCOA002SOU",2027] 7'
PRICE, CAP = 'EmissionsPenalty["RE1","Co2e_PWR",y]', 'AnnualEmissionLimit["RE1","Co2e_PWR",2027]'
CO2_PRICE = 'EmissionsPenalty[r,"CO2",y]'
UP_TO_2027 = "YEAR := (y in YEAR: y <= 2027);"
EFFICIENCY = 'InputActivityRatio["UTOPIA","E70","DSL",1,y]'


def lao(folder: Path) -> None:
    model, data = folder / "WESM/OSeMOSYS_Model_MUIO_Ver5.4.txt", folder / "WESM/Baseline.txt"
    plain, theirs = _beside_highspy("lao", model, data)
    post = _with("lao", f"POST {{more}} {DEMAND} := 1.02 * {DEMAND};")
    _report("… with a POST of one demand", post, "the plain run", plain, 1.2)
    _report("… with a slip: conflict and mend", _with("lao", SLIP), "highspy, feasible,", theirs, 0.3)
    files = [folder / f"WESM/{name}.txt" for name in SCENARIOS]
    once([DECKRUN, "import", model, data, *(f"--scenario={each}" for each in files), "-o", "study.deck"])
    study = once([DECKRUN, "run", "study.deck", "--detail=summary"], "study.txt")
    _report("… its four scenarios as one deck", study, "the plain run", plain, 3)
    for file, found in zip(files, study.find(r"POST  optimal +(\S+)"), strict=True):
        once([DECKRUN, "import", model, file, "-o", "alone.deck"])
        _require_close(float(found), _optimum(once([DECKRUN, "run", "alone.deck"])), file.name)


def lao_traces(folder: Path) -> None:
    once(
        [
            DECKRUN,
            "import",
            *(folder / "WESM" / n for n in ("OSeMOSYS_Model_MUIO_Ver5.4.txt", "Baseline.txt")),
            "-o",
            "lao.deck",
        ]
    )
    plain = _with("lao", UP_TO_2027)
    _trace("Lao up to 2027, a price", "lao", UP_TO_2027, PRICE, "1", (0, 50), "its plain run", plain, 10)
    _trace("… a cap from 30 to 40", "lao", f"{UP_TO_2027} {CAP} 40", CAP, "1", (-10, 0), "its plain run", plain, 10)
    whole = _with("lao", f"PARA {{trace}} RANGE 0 50 {PRICE} := 1;", "--set=para_time_limit=120")
    covered = "".join(whole.find(r"METHOD +(.*)"))
    report(f"the whole of Lao, that price: {covered}", f"{whole.seconds:.0f} s, {whole.megabytes:.0f} MB", "", 1, None)


def costa_rica(folder: Path) -> None:
    _beside_highspy("cr", folder / "CODE/Long_Model.txt", next(folder.glob("**/*BAU*.txt")))


def utopia_traces(folder: Path) -> None:
    plain, theirs = _beside_highspy("utopia", folder / "src/osemosys.txt", folder / "tests/utopia.txt")
    _trace("Utopia, the price of CO2", "utopia", "", CO2_PRICE, "1", (0, 100), "highspy", theirs, 10)
    located, count = _trace(
        "Utopia, an efficiency", "utopia", "", EFFICIENCY, EFFICIENCY, (-0.2, 0.2), "highspy", theirs, None
    )
    each = (located.seconds - plain.seconds) / count
    report("… for each segment", f"{each:.2f} s", f"highspy {theirs.seconds:.2f} s", each / theirs.seconds, 0.1)


def _beside_highspy(name: str, model: Path, data: Path) -> tuple[Measure, Measure]:
    (WORK / "results").mkdir(exist_ok=True)
    if not (WORK / f"{name}.lp").exists():
        command = ["glpsol", "--check", "-m", model, "-d", data, "--wfreemps", f"{name}.mps", "--wlp", f"{name}.lp"]
        subprocess.run(command, cwd=WORK, check=True, capture_output=True)
    # glpsol leaves the objective's constant out of both files, and names it in a comment of one.
    constant = re.search(r"constant term = (\S+)", (WORK / f"{name}.lp").read_text(encoding="utf-8"))
    once([DECKRUN, "import", model, data, "-o", f"{name}.deck"])
    ours, theirs = once([DECKRUN, "run", f"{name}.deck"], "plain.txt"), once(highspy(f"{name}.mps"), "theirs.txt")
    _require_close(_optimum(ours), _optimum(theirs) + float(constant[1] if constant else 0), name)
    compare(f"run {name}", ours, "highspy", theirs, 1.2, 1.2)
    return ours, theirs


def _with(name: str, cards: str, *flags: str) -> Measure:
    (WORK / "more.deck").write_text((WORK / f"{name}.deck").read_text().replace("\nCLOSE", f"\n{cards}\nCLOSE"))
    return once([DECKRUN, "run", "more.deck", *flags])


def _trace(
    what: str,
    name: str,
    start: str,
    piece: str,
    rate: str,
    span: tuple[float, float],
    peer: str,
    theirs: Measure,
    target: float | None,
) -> tuple[Measure, int]:
    """It is checked against cold solves at random p; a located one at points that it has."""
    ours = _with(
        name,
        f"{start}\nPARA {{trace}} RANGE {span[0]} {span[1]} {piece} := {rate};",
        "-o",
        "trace.txt",
        "--csv=trace",
        "--only=trace/NewCapacity",
    )
    text = (WORK / "trace.txt").read_text()
    lines = {
        n: [line.split(",")[4:] for line in (WORK / f"trace/{n}.csv").read_text().splitlines()[1:]]
        for n in ("segments", "points")
    }
    method, count = re.findall(r"METHOD +(\w+)", text)[0], len(lines["segments"])
    _report(f"{what}: {method}, {count} segments, {ours.megabytes:.0f} MB", ours, peer, theirs, target)
    draw = random.Random(1969)
    for _ in range(3):
        if method == "exact":
            p = draw.uniform(*span)
            found = next(each for each in lines["segments"] if float(each[1]) <= p <= float(each[2]))
            expected = sum(float(c) * p**power for power, c in enumerate(found[6:])) if found[6] else None
        else:
            p, expected = next((float(e[0]), float(e[2]) if e[2] else None) for e in [draw.choice(lines["points"])])
        cold = _with(name, f"{start}\n{piece} := {piece} + {p!r} * {rate};").find(OBJECTIVE)
        if bool(cold) != (expected is not None):
            raise SystemExit(f"{what} and a cold solve disagree on the status at p = {p}")
        _require_close(expected or 0, float(cold[0]) if cold else 0, f"{what} at p = {p}")
    return ours, count


def _report(what: str, ours: Measure, peer: str, theirs: Measure, target: float | None) -> None:
    report(what, f"{ours.seconds:.1f} s", f"{peer} {theirs.seconds:.1f} s", ours.seconds / theirs.seconds, target)


def _optimum(measure: Measure) -> float:
    return float(measure.find(OBJECTIVE)[0])


def _require_close(one: float, other: float, what: str) -> None:
    if not math.isclose(one, other, rel_tol=1e-8):
        raise SystemExit(f"the optima of {what} disagree: {one} and {other}")
