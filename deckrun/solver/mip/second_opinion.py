"""The other solver's attempt to beat an integer optimum.

It works from scratch, so that it can run beside the first. What it has done counts up to a budget of simplex iterations
that follows from the first solver's, whenever it gets there, so the result is the same on any number of cores.
"""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from dataclasses import replace

from deckrun.solver.engines.engine import Answer, Engine, Request
from deckrun.solver.engines.progress import listener

_LEAST_ITERATIONS, _SHARE_OF_ITERATIONS = 1000, 0.25


class SecondOpinion:
    """`depth` is brief or full. `engine` makes the solver, which may have to be loaded first."""

    def __init__(self, name: str, engine: Callable[[], Engine], request: Request, depth: str, has_a_core: bool) -> None:
        self.name, self._engine, self._depth = name, engine, depth
        self._budget, self._work, self._answer = math.inf, 0, Answer("limit")
        self._request = replace(
            request, deadline=request.deadline.capped(None), goes_on=self._goes_on, is_hasty=depth == "brief"
        )
        self._thread = threading.Thread(target=self._run, daemon=True) if has_a_core else None
        if self._thread:
            self._thread.start()

    def heard(self, iterations: int) -> Answer:
        """After the first solver has taken so many. Past the budget, a proof does not count."""
        if self._depth == "brief":
            self._budget = _LEAST_ITERATIONS + _SHARE_OF_ITERATIONS * iterations
            if self._work > self._budget:
                self._request.deadline.expire()
        if self._thread:
            self._thread.join()
        else:
            copy_context().run(self._run)
        return self._answer if self._work <= self._budget else replace(self._answer, verdict="limit")

    def drop(self) -> None:
        self._request.deadline.expire()
        if self._thread:
            self._thread.join()

    def _goes_on(self, iterations: int) -> bool:
        self._work = iterations
        return iterations <= self._budget

    def _run(self) -> None:
        listener.set(None)
        with suppress(MemoryError):
            self._answer = self._engine().solve(self._request)
