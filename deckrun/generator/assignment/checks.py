"""Tests the checks of a model or a step."""

import numpy as np

from deckrun.basics.diagnostics import Fault
from deckrun.basics.members import FIRST_NAME
from deckrun.basics.wording import counted, figure
from deckrun.generator.evaluation.conditions import holds
from deckrun.generator.evaluation.domains import expand
from deckrun.generator.evaluation.frames import ROOT, Frame, Listed, at_point
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.language.expression_tree import Comparison, Condition, Contains, Expression, Given, Junction, Not
from deckrun.language.model import Check

_ROUNDING = 1e-12  # shares that add up to 1 but for this much, do
_OF_A_SOLUTION = 1e-9  # to which a solver's values are exact
_MOST_SHOWN = 5


def require_check(evaluator: Evaluator, check: Check, case: Frame = ROOT) -> None:
    """Raise Fault unless a check holds. One within a step may read the indices of its `case`."""
    frame, allowance = expand(evaluator, check.domain, case), _OF_A_SOLUTION if check.reads_solution else _ROUNDING
    truth = holds(evaluator, check.condition, frame, allowance) if frame.size else True
    failing = np.flatnonzero(~np.broadcast_to(truth, frame.size))
    if not len(failing):
        return
    shown = [
        f"{evaluator.where(frame, point)}: {_why(evaluator, check.condition, Listed(frame, np.array([point])))}"
        for point in failing[:_MOST_SHOWN].tolist()
    ]
    more = f"; and at {counted(len(failing) - _MOST_SHOWN, 'more point')}" if len(failing) > _MOST_SHOWN else ""
    raise Fault(check.at, f"the check {{{check.identification}}} fails{';'.join(shown)}{more}")


def _why(evaluator: Evaluator, condition: Condition, point: Frame, wanted: bool = True) -> str:
    """Return the values that keep a condition from being as `wanted`."""

    def shown(expression: Expression) -> str:
        value = at_point(evaluator.value(expression, point, takes_names=True), 0)
        is_name = evaluator.may_be_name(expression) and value >= FIRST_NAME
        return f"`{evaluator.store.roster.member(int(value))}`" if is_name else figure(value)

    verb = "is not" if wanted else "is"
    if isinstance(condition, Comparison):
        return f"{shown(condition.left)} {verb} {condition.relation} {shown(condition.right)}"
    if isinstance(condition, Contains):
        return f"{', '.join(map(shown, condition.subscripts))} {verb} in `{condition.set}`"
    if isinstance(condition, Given):
        return f"`{condition.element.name}` {verb} given"
    if isinstance(condition, Not):
        return _why(evaluator, condition.condition, point, not wanted)
    assert isinstance(condition, Junction)
    culprits = []
    for part in condition.parts:
        if bool(np.all(holds(evaluator, part, point, _ROUNDING))) != wanted:
            culprits.append(_why(evaluator, part, point, wanted))
            if (condition.operator == "and") == wanted:
                break
    return ", and ".join(culprits)
