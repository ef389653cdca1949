"""Keeps the columns that stand in no row and have no cost from a solver, which is slow to load them."""

from dataclasses import replace

import numpy as np

from deckrun.problem.labels import Layout
from deckrun.problem.problem import Problem
from deckrun.solver.backend import Answer
from deckrun.solver.outcome import AT_LOWER, Basis

_FEWEST = 1000


class WithoutIdle:
    def __init__(self, core: Problem) -> None:
        self.problem, self._used = core, core.cost != 0
        self._used[core.matrix.columns] = True
        used = np.flatnonzero(self._used)
        self._is_whole = len(core.cost) - len(used) < _FEWEST or not len(used)
        if not self._is_whole:
            matrix = replace(core.matrix, columns=(self._used.cumsum() - 1)[core.matrix.columns], width=len(used))
            arrays = {name: getattr(core, name)[used] for name in ("cost", "discrete", "lower", "upper")}
            self.problem = replace(core, columns=Layout.numbered(len(used)), matrix=matrix, **arrays)

    def restored(self, answer: Answer) -> Answer:
        """The check of the answer then puts each idle column at a bound that it has."""
        if self._is_whole or answer.x is None or answer.basis is None:
            return answer
        x, columns = np.zeros(len(self._used)), np.full(len(self._used), AT_LOWER, np.int8)
        x[self._used], columns[self._used] = answer.x, answer.basis.columns
        return replace(answer, x=x, basis=Basis(columns, answer.basis.rows))
