"""The functions and the order of members that are times."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from operator import attrgetter

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Whole
from deckrun.basics.times import time_of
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


def days_as_numbers(evaluator: Evaluator) -> Iterator[Fault]:
    """Yield a fault for each set whose numbers, such as 20270126, spell days of the run but would match no time."""
    store, roster = evaluator.store, evaluator.store.roster
    if not roster.has_times or evaluator.settings.date_order == "none":
        return
    for declarant in (each for each in store.declarants.values() if each.type == "set" and not each.is_computed):
        with suppress(Fault):  # generation tells of a set that is faulty, if it is read
            for column in evaluator.members(declarant.name, declarant.at).columns:
                if len(column) and column.min() >= 19000101 and column.max() <= 21991231:
                    days = {f"{time:%Y%m%d}" for time in map(time_of, roster.names) if time}
                    if same := next((each for each in column.tolist() if str(each) in days), None):
                        doubt = f"`{declarant.name}` has the number {same}, which matches no time but spells a day"
                        cure = "write it as year-month-day, or set date_order to `year`, or to `none` if it is no date"
                        yield Fault(declarant.at, f"{doubt} of this run; {cure}")


def _seconds(evaluator: Evaluator, codes: Whole, node: Call, frame: Frame) -> Floats:
    roster = evaluator.store.roster
    seconds = roster.seconds(codes)

    def problem(point: int) -> str:
        member = roster.member(int(at_point(codes, point)))
        return f"`{node.function}` takes a time such as 2027-01-25, and `{member}` is none"

    evaluator.require(~np.isnan(seconds), frame, node.at, problem)
    return seconds
