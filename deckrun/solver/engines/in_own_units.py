"""Lets a solver see a problem in the user's units.

A solver's own scaling and pricing are tuned on problems as modellers write them, and large ones take up to twice as
long in ours. So ours are for the check, and for an answer that fails it.
"""

from dataclasses import replace

from deckrun.problem.problem import Problem
from deckrun.solver.engines.choice import engine_of
from deckrun.solver.engines.engine import Answer, Engine, Request
from deckrun.solver.engines.progress import objective_factor
from deckrun.solver.transforms.scale_factors import Units
from deckrun.solver.transforms.scaling import in_units, is_out_of_reach

_FEWEST_NONZEROS = 1000


class InOwnUnits(Engine):
    def __init__(self, problem: Problem, inner: Engine, units: Units) -> None:
        super().__init__(problem)
        self.name, self._inner, self._units = inner.name, inner, units

    @classmethod
    def where_they_serve(cls, name: str, problem: Problem, units: Units | None) -> Engine:
        if units is None or len(problem.matrix.values) < _FEWEST_NONZEROS:
            return engine_of(name, problem)
        own = in_units(problem, Units(1 / units.rows, 1 / units.columns, 1 / units.objective))
        if problem.is_discrete and is_out_of_reach(own):
            return engine_of(name, problem)  # a bound that rests on dropped entries could not be checked
        return cls(problem, engine_of(name, own), units)

    def _answer(self, request: Request) -> Answer:
        rows, columns, objective = self._units
        token = objective_factor.set(objective_factor.get() * objective)
        try:
            answer = self._inner.solve(replace(request, hint=None if request.hint is None else request.hint * columns))
        finally:
            objective_factor.reset(token)
        return replace(
            answer,
            bound=answer.bound * objective,
            x=None if answer.x is None else answer.x / columns,
            y=None if answer.y is None else answer.y / rows * objective,
            dual_ray=None if answer.dual_ray is None else answer.dual_ray / rows,
        )
