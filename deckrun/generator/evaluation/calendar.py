"""Evaluates the functions and the order of members that are times."""

import re
from collections.abc import Callable
from datetime import datetime
from operator import attrgetter

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Whole
from deckrun.basics.members import FIRST_NAME
from deckrun.generator.evaluation.frames import Frame, at_point
from deckrun.generator.evaluation.protocol import Evaluator, Real
from deckrun.language.expression_tree import Call

_PARTS: dict[str, Callable[[datetime], int]] = {
    **{name: attrgetter(name) for name in ("year", "month", "day", "hour")},
    "weekday": datetime.isoweekday,
}


def calendar_function(evaluator: Evaluator, node: Call, frame: Frame) -> Real:
    """Return a part of a time, such as its month, or the hours between two."""
    codes = [evaluator.member(each, frame, node.at, node.function) for each in node.arguments]
    seconds = [_seconds(evaluator, each, node, frame) for each in codes]
    if node.function == "hours":
        result = (seconds[1] - seconds[0]) / 3600
    else:
        distinct, choice = np.unique(codes[0], return_inverse=True)
        times = filter(None, map(evaluator.store.roster.time, distinct.tolist()))
        result = np.fromiter(map(_PARTS[node.function], times), np.float64)[choice.reshape(np.shape(codes[0]))]
    return result if np.ndim(result) else float(result)


def require_comparable(evaluator: Evaluator, one: Real | Whole, other: Real | Whole, at: int) -> None:
    """Raise Fault where times are matched against what only looks like one, such as 20270126 or 2027-02."""
    roster = evaluator.store.roster
    if not roster.has_times or evaluator.settings.date_order == "none" or not (np.size(one) and np.size(other)):
        return
    sides = [
        np.nan_to_num(np.atleast_1d(each)).clip(0, FIRST_NAME + len(roster.names) - 1).astype(np.int64)
        for each in (one, other)
    ]
    are_times = [~np.isnan(roster.seconds(each)) for each in sides]
    for codes, is_time, is_other_a_time in zip(sides, are_times, are_times[::-1]):
        for code in np.unique(codes[~is_time]).tolist() if is_other_a_time.any() else ():
            if re.search("(19|2[01])[0-9]{2}", member := str(roster.member(code))):
                doubt = f"`{member}` is matched against times here, but is none itself, so it would match nothing"
                cure = "write it as year-month-day; for 20270126 set date_order to `year`, and for no date to `none`"
                raise Fault(at, f"{doubt}; {cure}")


def _seconds(evaluator: Evaluator, codes: Whole, node: Call, frame: Frame) -> Floats:
    roster = evaluator.store.roster
    seconds = roster.seconds(codes)

    def problem(point: int) -> str:
        member = roster.member(int(at_point(codes, point)))
        return f"`{node.function}` takes a time such as 2027-01-25, and `{member}` is none"

    evaluator.require(~np.isnan(seconds), frame, node.at, problem)
    return seconds
