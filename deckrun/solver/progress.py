"""Turns the solvers' logs into a few words on how a solve is going."""

import re
from collections.abc import Callable
from contextvars import ContextVar

# Solvers keep a log only while someone listens.
listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)

_LINES = {
    "GLOP": [(r"iteration # (\d+)", "iteration {}")],
    "HiGHS": [
        (r"^ ?[A-Za-z]? +(\d+[km]?) +\S+ +\S+ +[\d.]+% +\S+ +\S+ +(\S+) ", "node {}, gap {}"),
        (r"^ +(\d+) +\S+e[-+]\d+ +(?:Ph1|Pr|Du):", "iteration {}"),
        (r"^ +(\d+)\*? +(?:\S+e[-+]\d+ +){4}", "interior-point iteration {}"),
    ],
    "SCIP": [(r"s\| *(\d+[kM]?) \|.*\| *([\d.]+%|Inf|Large) *\|[^|]*$", "node {}, gap {}")],
}


def log_reader(solver: str) -> Callable[[list[str]], None] | None:
    if (tell := listener.get()) is None:
        return None

    def read(lines: list[str]) -> None:
        for line in lines:
            for pattern, words in _LINES[solver]:
                if match := re.search(pattern, line):
                    tell(re.sub(", gap (inf|Inf|Large)", "", f"{solver}, {words.format(*match.groups())}"))
                    break

    return read
