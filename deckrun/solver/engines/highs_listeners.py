"""The callbacks through which HiGHS reports how a solve goes, and hears of a stop."""

import math
import re
import time
import weakref
from abc import ABC, abstractmethod
from typing import Any

import highspy

from deckrun.solver import tolerances as tol
from deckrun.solver.engines.engine import Request
from deckrun.solver.engines.highs_work import WorkMeter
from deckrun.solver.engines.progress import Progress

Kind = highspy.cb.HighsCallbackType
_ITERATION = re.compile(r"^ +(\d+)\*? +(\S+e[-+]\d+) ")
_DEAR_HEURISTICS = ("mip_heuristic_run_rins", "mip_heuristic_run_root_reduced_cost")
# These options are off until a search proves to be long. RENS stays, but not the restarts, each of which repeats it.
_LATE_ALONE = (*_DEAR_HEURISTICS, "mip_allow_restart")
# During RENS HiGHS tells no work and hears no stop, so where another solver may end the search, it is RENS that waits.
_LATE_BESIDE_ANOTHER = (*_DEAR_HEURISTICS, "mip_heuristic_run_rens")
_SECONDS_BETWEEN_REPORTS = 0.2
_LOGGING, _SOLUTION = Kind.kCallbackLogging.value, Kind.kCallbackMipImprovingSolution.value
_INTERRUPT = Kind.kCallbackMipInterrupt.value


class _Listener(ABC):
    """Hears nothing but the log until it is told to stop, since each call into Python takes time."""

    _interrupts: tuple[Any, ...]

    def __init__(self, highs: Any) -> None:
        # HiGHS holds this object, and a circle through it would never be freed.
        self._highs = weakref.proxy(highs)
        highs.setCallback(self._hear, None)

    def stop(self) -> None:
        """Have the solve end at its next look at the limits."""
        for kind in self._interrupts:
            self._highs.startCallback(kind)

    @abstractmethod
    def _hear(self, kind: int, text: str, said: Any, reply: Any, _: object) -> None:
        """Take a call of HiGHS."""


class LpListener(_Listener):
    """Listens to the simplex or the interior-point method."""

    _interrupts = (Kind.kCallbackSimplexInterrupt, Kind.kCallbackIpmInterrupt)

    def __init__(self, highs: Any, progress: Progress | None) -> None:
        super().__init__(highs)
        self._progress = progress
        if progress:
            highs.startCallback(Kind.kCallbackLogging)

    def _hear(self, kind: int, text: str, said: Any, reply: Any, _: object) -> None:
        if kind != _LOGGING:
            reply.user_interrupt = True
        elif self._progress and (line := _ITERATION.match(text)):
            self._progress.of_iteration(int(line[1]), float(line[2]))


class SearchListener(_Listener):
    """Listens to a search, measures its work, and lets its dearer heuristics begin once it proves to be long.

    On a short search those sub-problems take longer than the branching that they save.
    """

    _interrupts = (Kind.kCallbackMipInterrupt,)

    def __init__(self, highs: Any, request: Request, progress: Progress | None) -> None:
        super().__init__(highs)
        self._hears_work, self._progress, self._meter = request.hears_work, progress, WorkMeter(highs.getNumNz())
        self._objective, self._next_report, self._is_long = math.inf, 0.0, False
        self._late_options = _LATE_BESIDE_ANOTHER if request.hears_work or request.is_hasty else _LATE_ALONE
        # With any other interval, the clock would decide which lines the log has.
        highs.setOptionValue("mip_min_logging_interval", 0.0)
        self._set_late_options(False)
        for kind in (Kind.kCallbackLogging, Kind.kCallbackMipImprovingSolution):
            highs.startCallback(kind)
        if progress:
            highs.startCallback(Kind.kCallbackMipLogging)

    def _hear(self, kind: int, text: str, said: Any, reply: Any, _: object) -> None:
        if kind == _LOGGING:
            if self._meter.read(text):
                self._hear_work(self._meter.work)
        elif kind == _SOLUTION:
            self._objective = said.objective_function_value
        elif kind == _INTERRUPT:
            reply.user_interrupt = True
        elif self._progress and time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            self._progress.of_search(said.mip_node_count, said.mip_primal_bound, said.mip_dual_bound)

    def _hear_work(self, work: float) -> None:
        if work >= tol.WORK_OF_A_LONG_SEARCH and not self._is_long:
            self._is_long = True
            self._set_late_options(True)
        if self._hears_work:
            self._hears_work(work, self._objective)

    def _set_late_options(self, are_on: bool) -> None:
        for name in self._late_options:
            self._highs.setOptionValue(name, are_on)
