"""Sizing problems, in which a few capacities stand in the rows of thousands of hours, beside highspy."""

import math
import random
from statistics import geometric_mean

from country import optimum, require_close
from measure import DECKRUN, WORK, Measure, compare, in_turn, once, report, timed
from real import highspy

_MODEL = """
index s, r, t;
integer years, regions, periods;
real carbon, gas price[s] (1 <= s <= years), dearness[r] (1 <= r <= regions),
     load[s,r,t] (ALL), sun[s,r,t] (ALL), wind[s,r,t] (ALL);
formula span = 8760 / periods, before = if t = 1 then periods else t - 1, west = if r = 1 then regions else r - 1;
continuous Panels[r] (EACH) >= 0, Turbines[r] (EACH) >= 0, Plant[r] (EACH) >= 0, Battery[r] (EACH) >= 0,
     Line[r] (EACH: regions > 1) >= 0, Solar[s,r,t] (ALL) >= 0, Windy[s,r,t] (ALL) >= 0, Gas[s,r,t] (ALL) >= 0,
     Charge[s,r,t] (ALL) >= 0, Draw[s,r,t] (ALL) >= 0, Level[s,r,t] (ALL) >= 0, Flow[s,r,t] (ALL: regions > 1);
MINIMIZE {cost}: S(EACH, dearness[r] * (50000 * Panels[r] + 105000 * Turbines[r] + 52000 * Battery[r])
       + 60000 * Plant[r] + (if regions > 1 then 20000 * Line[r]))
     + S(ALL, span / years * (gas price[s] + 0.4 * carbon) * Gas[s,r,t])
{balance} Solar[s,r,t] + Windy[s,r,t] + Gas[s,r,t] + Draw[s,r,t] - Charge[s,r,t]
     + (if regions > 1 then Flow[s,west,t] - Flow[s,r,t]) = load[s,r,t] (ALL)
{sun} Solar[s,r,t] <= sun[s,r,t] * Panels[r] (ALL)
{wind} Windy[s,r,t] <= wind[s,r,t] * Turbines[r] (ALL)
{gas} Gas[s,r,t] <= Plant[r] (ALL)
{charge} Charge[s,r,t] <= Battery[r] (ALL)
{draw} Draw[s,r,t] <= Battery[r] (ALL)
{full} Level[s,r,t] <= 4 * Battery[r] (ALL)
{store} Level[s,r,t] = Level[s,r,before] + span * (0.95 * Charge[s,r,t] - Draw[s,r,t] / 0.95) (ALL)
{east} Flow[s,r,t] <= Line[r] (ALL: regions > 1)
{west} Flow[s,r,t] >= -Line[r] (ALL: regions > 1)
""".replace("ALL", "1 <= s <= years, EACH, 1 <= t <= periods").replace("EACH", "1 <= r <= regions")
# The years, regions and periods of each.
_SIZES = {"one-region": (1, 1, 8760), "five-weather-years": (5, 1, 2920), "four-regions": (1, 4, 2920)}
_MOST_SECONDS = 600


def sizing(rounds: int) -> None:
    """Time the three problems over two seeds, and a trace of the carbon price."""
    ratios, solves = [], {}
    for seed in (1, 2):
        draw = random.Random(seed)
        for kind, size in _SIZES.items():
            _write(name := f"{kind}-{seed}", draw, *size)
            ours, solves[name] = _beside_highspy(name, rounds, 0.2 if kind == "four-regions" else None)
            ratios.append(ours.seconds / solves[name].seconds)
    report("… as a geometric mean", "", "", geometric_mean(ratios), 0.35)
    deck = (WORK / "one-region-1.deck").read_text().replace("CLOSE", "PARA {carbon} RANGE -100 200 carbon 1\nCLOSE")
    (WORK / "carbon.deck").write_text(deck)
    (trace,) = in_turn(rounds, [DECKRUN, "run", "carbon.deck", "--set=para_gap=0.01"])
    compare(
        "one-region, its carbon price from 0 to 300 to 1%", trace, "one solve by highspy", solves["one-region-1"], 2
    )


def regions(rounds: int) -> None:
    """Time both sides as the regions double."""
    for count in (2, 4, 8):
        _write(name := f"regions-{count}", random.Random(1), 1, count, 2920)
        once([DECKRUN, "export", f"{name}.deck", "-o", f"{name}.mps"])
        (ours,) = in_turn(rounds, [DECKRUN, "run", f"{name}.deck"])
        code, theirs = timed(highspy(f"{name}.mps"), "theirs.txt", _MOST_SECONDS)
        if code is not None:
            require_close(optimum(ours), optimum(theirs), name)
        compare(name, ours, "highspy, stopped at" if code is None else "highspy", theirs, None)


def _beside_highspy(name: str, rounds: int, target: float | None) -> list[Measure]:
    once([DECKRUN, "export", f"{name}.deck", "-o", f"{name}.mps"])
    ours, theirs = in_turn(rounds, [DECKRUN, "run", f"{name}.deck"], highspy(f"{name}.mps"))
    require_close(optimum(ours), optimum(theirs), name)
    compare(name, ours, "highspy", theirs, target)
    return [ours, theirs]


def _write(name: str, draw: random.Random, years: int, regions: int, periods: int) -> None:
    """Write a deck and its table. Weather, load and prices are invented."""

    def weather(memory: float) -> list[float]:
        """Return a standard normal series in which a period remembers that many hours."""
        keep, value = math.exp(-8760 / periods / memory), 0.0
        return [value := keep * value + math.sqrt(1 - keep**2) * draw.gauss(0, 1) for _ in range(periods)]

    lines = ["s,r,t,load,sun,wind"]
    for s in range(1, years + 1):
        front = weather(40)
        for r in range(1, regions + 1):
            size, gusts, clouds = 1000 + 250 * (r % 3), weather(15), weather(30)
            for t in range(periods):
                hour = (t + 0.5) * 8760 / periods
                winter, noon = math.cos(2 * math.pi * hour / 8760), -math.cos(2 * math.pi * hour / 24)
                load = size * (1 + 0.12 * winter + 0.18 * noon + draw.gauss(0, 0.02))
                sun = max(0, noon - 0.3 * winter) * 0.7 / (1 + math.exp(-0.8 - clouds[t]))
                wind = 1 / (1 + math.exp(1.1 - 0.4 * winter - front[t] - 0.7 * gusts[t]))
                lines.append(f"{s},{r},{t + 1},{load:.1f},{sun:.3f},{wind:.3f}")
    (WORK / f"{name}.csv").write_text("\n".join(lines) + "\n")
    prices = " ".join(f"{draw.uniform(90, 130):.2f}" for _ in range(years))
    dearness = " ".join(f"{draw.uniform(0.9, 1.2):.2f}" for _ in range(regions))
    tables = " ".join(f"{datum} FROM {{{name}.csv}}" for datum in ("load", "sun", "wind"))
    step = f"years {years} regions {regions} periods {periods} carbon 100 gas price {prices} dearness {dearness}"
    (WORK / f"{name}.deck").write_text(f"OPEN {{{name}}}{_MODEL}INIT {{base}} {step}\n  {tables}\nCLOSE\n")
