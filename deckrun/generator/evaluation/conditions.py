"""Evaluates conditions, each part only at the points that the parts before it leave open."""

import operator
from typing import Any

import numpy as np

from deckrun.basics.arrays import Flags
from deckrun.basics.members import FIRST_NAME
from deckrun.generator.evaluation.calendar import require_comparable
from deckrun.generator.evaluation.frames import Frame, Listed, at_point
from deckrun.generator.evaluation.protocol import Evaluator, Real
from deckrun.language.expression_tree import Choice, Comparison, Condition, Contains, Given, Junction, Not

RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def holds(evaluator: Evaluator, condition: Condition, frame: Frame, allowance: float = 0.0) -> Flags | bool:
    """Sides that differ by no more than `allowance` of their size count as equal."""
    match condition:
        case Comparison():
            left, right = sides_of(evaluator, condition, frame)
            if allowance and not any(map(evaluator.may_be_name, (condition.left, condition.right))):
                right = np.where(abs(left - right) <= allowance * abs(right), left, right)
            truth = RELATIONS[condition.relation](left, right)
            evaluator.note_choice(condition.at, lambda: (left - right, truth), condition.relation in ("=", "<>"))
        case Contains():
            codes = [evaluator.member(each, frame, condition.at, None) for each in condition.subscripts]
            members = evaluator.members(condition.set, condition.at)
            for own, column in zip(codes, members.columns if evaluator.store.roster.has_times else ()):
                require_comparable(evaluator, own, column, condition.at)
            truth = members.find(codes) >= 0
        case Given():
            position, inside = evaluator.locate(condition.element, frame)
            truth = inside is not False and inside & ~np.isnan(evaluator.table(condition.element.name).at(position))
            if not np.all(truth):
                evaluator.require_known(condition.element.name, condition.element.at, position)
        case Not():
            truth = np.logical_not(holds(evaluator, condition.condition, frame, allowance))
        case Junction():
            truth = _junction(evaluator, condition, frame, allowance)
    return truth if np.ndim(truth) else bool(truth)


def sides_of(evaluator: Evaluator, comparison: Comparison, frame: Frame) -> tuple[Real, Real]:
    """Return two sides as numbers in their order. A number, a name and a time are unequal, and have no order."""
    left, right = (evaluator.value(side, frame, takes_names=True) for side in (comparison.left, comparison.right))
    roster = evaluator.store.roster
    if comparison.relation in ("=", "<>") or not roster.names:
        if roster.has_times and any(map(evaluator.may_be_name, (comparison.left, comparison.right))):
            require_comparable(evaluator, left, right, comparison.at)
        return left, right
    is_left_name = evaluator.may_be_name(comparison.left) & (left >= FIRST_NAME)
    is_right_name = evaluator.may_be_name(comparison.right) & (right >= FIRST_NAME)

    def problem(point: int) -> str:
        name = roster.member(int(max(at_point(left, point), at_point(right, point))))
        return f"`{name}` is a name, and is neither less nor more than a number"

    evaluator.require(is_left_name == is_right_name, frame, comparison.at, problem)
    if not np.any(is_left_name):
        return left, right
    codes = [np.where(is_left_name, each, 0).astype(np.int64) for each in (left, right)]
    seconds = list(map(roster.seconds, codes))
    is_time = ~np.isnan(seconds[0])

    def mixture(point: int) -> str:
        one, other = (roster.member(int(at_point(each, point))) for each in (left, right))
        return f"`{one}` and `{other}` have no order, since only one of them is a time such as 2027-01-25"

    evaluator.require(is_time != np.isnan(seconds[1]), frame, comparison.at, mixture)
    if not np.all(is_time):
        ranks = np.argsort(np.argsort(np.array(roster.names, object)))
        by_name = (ranks.take(each - FIRST_NAME, mode="clip") for each in codes)
        seconds = [np.where(is_time, own, rank) for own, rank in zip(seconds, by_name)]
    return np.where(is_left_name, seconds[0], left), np.where(is_left_name, seconds[1], right)


def chosen(evaluator: Evaluator, choice: Choice, frame: Frame, takes_names: bool) -> Real:
    truth = holds(evaluator, choice.condition, frame)
    if np.all(truth) or not np.any(truth):
        return evaluator.value(choice.then if np.any(truth) else choice.otherwise, frame, takes_names)
    values = np.empty(frame.size)
    for branch, taken in ((choice.then, truth), (choice.otherwise, np.logical_not(truth))):
        values[taken] = evaluator.value(branch, frame.where(taken), takes_names)
    return values


def _junction(evaluator: Evaluator, junction: Junction, frame: Frame, allowance: float) -> Any:
    goes_on, points = junction.operator == "and", None
    for part in junction.parts:
        is_open = holds(evaluator, part, frame if points is None else Listed(frame, points), allowance) == goes_on
        if not np.any(is_open):
            return not goes_on
        if not np.all(is_open):
            points = np.flatnonzero(is_open) if points is None else points[is_open]
    if points is None:
        return goes_on
    truth = np.full(frame.size, not goes_on)
    truth[points] = goes_on
    return truth
