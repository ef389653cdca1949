"""Terms that are made linear, against the rows that a modeller would write by hand."""

from pathlib import Path

from measure import DECKRUN, WORK, compare, in_turn

_POINTS = "real y[i] (1 <= i <= 100000) = 3 + i / 1000 + 5 * sin(i); continuous a, b;"
_PIECES = """real price[i,k] (1 <= i <= 100, 1 <= k <= 10)
    = (20 + 5 * sin(i)) * (1 - (0.05 + 0.02 * cos(3 * i)) * (k - 1)),
    use[j,i] (1 <= j <= 5, 1 <= i <= 100) = 2 + sin(i * j + j); continuous buy[i] (1 <= i <= 100) >= 0 <= 100;"""
_NEEDS = "{need} S(i, 1, 100, use[j,i] * buy[i]) >= 3000 + 170 * j (1 <= j <= 5)"
_TWINS = {
    ("check", "100,000 deviations"): (
        _POINTS + "MINIMIZE: S(i, 1, 100000, abs(y[i] - a * i - b))",
        _POINTS
        + """continuous e[i] (1 <= i <= 100000) >= 0; MINIMIZE: S(i, 1, 100000, e[i])
        {over} e[i] >= y[i] - a * i - b (1 <= i <= 100000) {under} e[i] >= a * i + b - y[i] (1 <= i <= 100000)""",
    ),
    ("run", "discounts of ten pieces on 100 items"): (
        _PIECES
        + """MINIMIZE: S(i, 1, 100, price[i,1] * buy[i]
        + S(k, 1, 9, (price[i,k+1] - price[i,k]) * max(buy[i] - 10 * k, 0)))"""
        + _NEEDS,
        _PIECES
        + """continuous part[i,k] (1 <= i <= 100, 1 <= k <= 10) >= 0 <= 10;
        binary full[i,k] (1 <= i <= 100, 1 <= k <= 9); MINIMIZE: S(i, 1, 100, S(k, 1, 10, price[i,k] * part[i,k]))
        {parts} buy[i] = S(k, 1, 10, part[i,k]) (1 <= i <= 100)
        {filled} part[i,k] >= 10 * full[i,k] (1 <= i <= 100, 1 <= k <= 9)
        {begun} part[i,k+1] <= 10 * full[i,k] (1 <= i <= 100, 1 <= k <= 9)"""
        + _NEEDS,
    ),
}


def decks_to_solve() -> list[Path]:
    """Write the models with terms that are solved and not only generated, and return their files."""
    models = [twins[0] for (command, _), twins in _TWINS.items() if command == "run"]
    return [_written(f"terms-{number}.deck", model) for number, model in enumerate(models, 1)]


def _written(file: str, model: str) -> Path:
    (WORK / file).write_text(f"OPEN {{twin}} index i, j, k;\n{model}\nCLOSE\n", encoding="utf-8")
    return WORK / file


def terms(rounds: int) -> None:
    for (command, name), twins in _TWINS.items():
        for file, model in zip(("terms.deck", "rows.deck"), twins):
            _written(file, model)
        ours, by_hand = in_turn(rounds, [DECKRUN, command, "terms.deck"], [DECKRUN, command, "rows.deck"])
        optima = [[round(float(value), 4) for value in each.find(r"INIT  optimal +(\S+)")] for each in (ours, by_hand)]
        if command == "run" and not optima[0] == optima[1] != []:
            raise SystemExit(f"{name}: the optima are {optima}")
        compare(f"{command} {name}", ours, "by hand", by_hand, 2)
