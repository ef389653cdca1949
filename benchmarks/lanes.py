"""Sparse data with names in CSV files: as a set of lanes, and found by a condition on all pairs."""

import random
import sys
from pathlib import Path

from measure import DECKRUN, WORK, compare, in_turn, once

_DECK = """OPEN {lanes}
index plant, market;
set plants, markets%(set)s;
real stock[plant] (plant in plants), need[market] (market in markets), cost[plant,market] %(data)s;
continuous x[plant,market] (%(all)s) >= 0;
MINIMIZE: S(%(all)s, cost[plant,market] * x[plant,market])
{supply} S(%(out)s, x[plant,market]) <= stock[plant] (plant in plants)
{demand} S(%(in)s, x[plant,market]) >= need[market] (market in markets)
INIT {base}
  plants[plant] FROM {plants.csv}
  stock[plant] FROM {plants.csv}
  markets[market] FROM {markets.csv}
  need[market] FROM {markets.csv}
%(portion)s  cost[plant,market] FROM {lanes.csv}
CLOSE
"""
_PAIRS, _HAS = "(plant,market) in lanes", ": cost[plant,market] > 0"
_WITH_A_SET = {
    "set": ", lanes[plant,market] (plant in plants, market in markets)",
    "data": f"({_PAIRS})",
    **dict.fromkeys(("all", "out", "in"), _PAIRS),
    "portion": "  lanes[plant,market] FROM {lanes.csv}\n",
}
_WITH_A_CONDITION = {
    "set": "",
    "data": "(plant in plants, market in markets) default 0",
    "all": f"plant in plants, market in markets{_HAS}",
    "out": f"market in markets{_HAS}",
    "in": f"plant in plants{_HAS}",
    "portion": "",
}
_PANDAS = "import pandas; [pandas.read_csv(f'lanes-1/{name}.csv') for name in ('plants', 'markets', 'lanes')]"


def named_sets(rounds: int) -> None:
    for scale in (1, 10):
        _write(WORK / f"lanes-{scale}", 5000 * scale)
    optima = set()
    for name in ("lanes", "lanes-condition"):
        checks = ([DECKRUN, "check", f"lanes-{scale}/{name}.deck"] for scale in (1, 10))
        small, large, pandas = in_turn(rounds, *checks, [sys.executable, "-c", _PANDAS])
        compare(f"check {name}", small, "pandas", pandas, 2)
        compare(f"check ten times the {name}", large, "once,", small, 12, 12)
        optima |= set(once([DECKRUN, "run", f"lanes-1/{name}.deck"]).find(r"^  OBJECTIVE +(\S+)"))
    if len(optima) != 1:
        raise SystemExit(f"the two decks of lanes disagree: {optima}")


def _write(folder: Path, plants: int) -> None:
    """Ten markets for each plant, and six lanes for each market."""
    folder.mkdir(exist_ok=True)
    draw, markets = random.Random(1).randint, range(10 * plants)
    lanes = (((j // 10 + 7 * k + draw(0, 6)) % plants, j) for j in markets for k in range(6))
    files = {
        "lanes.deck": [_DECK % _WITH_A_SET],
        "lanes-condition.deck": [_DECK % _WITH_A_CONDITION],
        "plants.csv": ["plant,stock\n", *(f"Plant {i},{draw(600, 900)}\n" for i in range(plants))],
        "markets.csv": ["market,need\n", *(f"Market {j},{draw(10, 90)}\n" for j in markets)],
        "lanes.csv": ["plant,market,cost\n", *(f"Plant {i},Market {j},{draw(1, 999)}\n" for i, j in lanes)],
    }
    for name, lines in files.items():
        (folder / name).write_text("".join(lines))
