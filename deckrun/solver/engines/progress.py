"""Reports in a few words how a solve is going."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from deckrun.solver.result import relative_gap

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(tell: Callable[[str], None] | None) -> Iterator[None]:
    """Let the solvers report to that function within the block."""
    earlier = listener.set(tell)
    try:
        yield
    finally:
        listener.reset(earlier)


class Progress(NamedTuple):
    """Tells a listener how one solver is doing. `factor` leads from the solver's objective to the user's."""

    solver: str
    tell: Callable[[str], None]
    factor: float

    def of_iteration(self, iteration: int, objective: float) -> None:
        """Report an iteration of an LP."""
        self.tell(f"{self.solver}, iteration {iteration:,}{self._figure('objective', objective)}")

    def of_search(self, nodes: int, objective: float, bound: float) -> None:
        """Report the incumbent and the bound of a search."""
        self.tell(f"{self.solver}, node {nodes:,}{self._gap(objective, bound)}")

    def of_round(self, objective: float, bound: float) -> None:
        """Report the best plan and the bound of a decomposition."""
        self.tell(f"{self.solver}{self._gap(objective, bound)}")

    def _gap(self, objective: float, bound: float) -> str:
        words = self._figure("objective", objective) + self._figure("bound", bound)
        return (
            f"{words}, gap {100 * relative_gap(objective, bound):.3g}%" if math.isfinite(objective - bound) else words
        )

    def _figure(self, name: str, value: float) -> str:
        return f", {name} {self.factor * value + 0.0:.8g}" if math.isfinite(value) else ""


def progress_of(solver: str, objective_factor: float) -> Progress | None:
    """Return a way to report progress, if anybody listens."""
    tell = listener.get()
    return Progress(solver, tell, objective_factor) if tell else None
