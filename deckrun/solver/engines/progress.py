"""A few words on how a solve is going."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import NamedTuple

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
# From a solver's objective to the deck's, which may be a maximum, and in other units.
objective_factor: ContextVar[float] = ContextVar("objective_factor", default=1.0)


class Progress(NamedTuple):
    solver: str
    tell: Callable[[str], None]
    factor: float

    def of_iteration(self, iteration: int, objective: float) -> None:
        self.tell(f"{self.solver}, iteration {iteration:,}{self._figure('objective', objective)}")

    def of_search(self, nodes: int, objective: float, bound: float) -> None:
        gap = abs(objective - bound) / max(abs(objective), abs(bound), 1e-300)
        words = self._figure("objective", objective) + self._figure("bound", bound)
        self.tell(f"{self.solver}, node {nodes:,}{words}" + f", gap {100 * gap:.3g}%" * math.isfinite(gap))

    def _figure(self, name: str, value: float) -> str:
        return f", {name} {self.factor * value + 0.0:.8g}" * math.isfinite(value)


def progress_of(solver: str) -> Progress | None:
    tell = listener.get()
    return Progress(solver, tell, objective_factor.get()) if tell else None
