"""Makes an engine by its name. Each library is loaded only when it is used."""

from deckrun.problem.problem import Problem
from deckrun.solver.engines.engine import Engine


def engine_of(name: str, problem: Problem) -> Engine:
    if name == "HiGHS":
        from deckrun.solver.engines.highs import Highs

        return Highs(problem)
    if name == "GLOP":
        from deckrun.solver.engines.glop import Glop

        return Glop(problem)
    from deckrun.solver.engines.scip import Scip

    return Scip(problem)
