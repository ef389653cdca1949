"""How time and memory outside the solver grow with ten times the work."""

import random
from collections.abc import Callable

from measure import DECKRUN, WORK, compare, in_turn, report
from workloads import TRANSPORT, cards


def _transport(n: int, more: str = "") -> str:
    draw = random.Random(1).randint
    data = {"a": [120] * n, "b": [draw(10, 100) for _ in range(n)], "d": [draw(1, 999) for _ in range(n * n)]}
    portions = "".join(f"{name}\n{cards(values)}" for name, values in data.items())
    return f"OPEN {{growth}}\n{TRANSPORT[0]}INIT {{base}} n +{n}\n{portions}{more}CLOSE\n"


def _nonzeros(scale: int) -> str:
    return _transport(round(500 * scale**0.5))


def _constraints(scale: int) -> str:
    draw, n = random.Random(1), 1000 * scale
    lines = []
    for row in range(n):
        terms = [f"{draw.randint(1, 9)} * x[{draw.randint(1, n)}]" for _ in range(draw.randint(2, 8))]
        lines.append(f"{{row {row}}} {' + '.join(terms)} >= {draw.randint(1, 50)}\n")
    model = f"index j; continuous x[j] (1 <= j <= {n});\nMINIMIZE: S(j, 1, {n}, x[j])\n"
    return f"OPEN {{growth}}\n{model}{''.join(lines)}{{non-neg}} x[j] >= 0 (1 <= j <= {n})\nCLOSE\n"


def _portions(scale: int) -> str:
    return _transport(300, "".join(f"d[{k % 300 + 1},{k // 300 + 1}] +{k % 97 + 1}\n" for k in range(5000 * scale)))


def _steps(scale: int) -> str:
    return _transport(20, "".join(f"POST {{case {k}}} b[{k % 20 + 1}] +{k % 90 + 10}\n" for k in range(200 * scale)))


def growth(rounds: int) -> None:
    """`check` has no solver in it. Steps are run in full, since their results and pages are what grows."""
    cases: list[tuple[str, Callable[[int], str], str]] = [
        ("non-zeros (750,000)", _nonzeros, "check"),
        ("constraints (1,000)", _constraints, "check"),
        ("portions (5,000)", _portions, "check"),
        ("steps (200)", _steps, "run"),
    ]
    for name, deck, command in cases:
        for scale in (1, 10):
            (WORK / f"growth-{scale}.deck").write_text(deck(scale))
        small, large = in_turn(rounds, *([DECKRUN, command, f"growth-{scale}.deck"] for scale in (1, 10)))
        compare(f"{command} ten times the {name}", large, "once,", small, 12, 12)
        if deck is _constraints:
            (solved,) = in_turn(rounds, [DECKRUN, "run", "growth-10.deck"])
            ratio = solved.seconds / large.seconds
            report(
                "run those 10,000 constraints", f"{solved.seconds:.2f} s", f"check {large.seconds:.2f} s", ratio, None
            )
