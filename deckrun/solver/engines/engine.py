"""What every solver is asked, and what it answers. Problems arrive as minimisations."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

from deckrun.basics.arrays import Floats
from deckrun.basics.clock import Deadline
from deckrun.problem.problem import Problem
from deckrun.solver.result import Basis


@dataclass(frozen=True)
class Request:
    """`algorithm` is dual, primal or interior. `iterations` and `nodes` are budgets of work, which unlike seconds give
    the same result on every run. So is `effort`, in GLOP's own measure. `goes_on` hears the simplex iterations of a
    search as it runs, and ends it by saying no. One that `is_hasty` does little that those do not count.
    """

    algorithm: str = "dual"
    presolves: bool = True
    scales: bool = True
    is_tight: bool = False
    is_hasty: bool = False
    deadline: Deadline = field(default_factory=lambda: Deadline(None))
    iterations: int | None = None
    effort: float | None = None
    nodes: int | None = None
    gap: float = 0.0
    basis: Basis | None = None
    hint: Floats | None = None
    goes_on: Callable[[int], bool] | None = None


@dataclass(frozen=True)
class Answer:
    """What a solver claims. Nothing here is checked yet."""

    verdict: str
    iterations: int = 0
    nodes: int = 0
    bound: float = -math.inf
    x: Floats | None = None
    y: Floats | None = None
    basis: Basis | None = None
    dual_ray: Floats | None = None
    detail: str = ""

    @property
    def why_rejected(self) -> str:
        return self.detail or f"its answer ({self.verdict}) failed our check"


class Engine(ABC):
    """One solver with a problem."""

    name: str

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def solve(self, request: Request) -> Answer:
        try:
            return self._answer(request)
        except TimeoutError:
            return Answer("limit")
        except MemoryError:
            raise
        except Exception as failure:  # pybind raises its own classes, which cannot be imported reliably
            return Answer("failed", detail=str(failure))

    @abstractmethod
    def _answer(self, request: Request) -> Answer: ...
