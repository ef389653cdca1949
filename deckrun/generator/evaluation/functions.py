"""Evaluates the functions of the language."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Members, Whole
from deckrun.basics.members import Numbering
from deckrun.basics.wording import figure
from deckrun.generator.evaluation.calendar import calendar_function
from deckrun.generator.evaluation.frames import Frame, at_point
from deckrun.generator.evaluation.protocol import Evaluator, Real
from deckrun.language.expression_tree import Call, InOrder
from deckrun.language.vocabulary import TIME_FUNCTIONS
from deckrun.tables.words import Word

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "ceil", "trunc", "sqrt", "exp", "log10")},
    **{"ln": np.log, "sin": np.sin, "cos": np.cos, "arctan": np.arctan, "mod": np.mod},
    "round": lambda x: np.floor(x + 0.5),
    "div": lambda a, b: np.trunc(np.divide(a, b)),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_STEPWISE = ("sign", "floor", "ceil", "trunc", "round")


def call(evaluator: Evaluator, node: Call, frame: Frame) -> Real:
    name, values = node.function, []
    if name == "length":
        return _length(evaluator, node, frame)
    if name in TIME_FUNCTIONS:
        return calendar_function(evaluator, node, frame)
    for place, argument in enumerate(node.arguments):
        may_end = name in ("sqrt", "ln", "log10") or (name in ("mod", "div") and place)
        with evaluator.inside("hazard" if may_end else ""):
            values.append(evaluator.value(argument, frame))
    result = _FUNCTIONS[name](*values)

    def problem(point: int) -> str:
        return f"{name}({', '.join(figure(at_point(each, point)) for each in values)}) has no value"

    evaluator.require(abs(result) < np.inf, frame, node.at, problem)
    if name in _STEPWISE:
        evaluator.note_choice(node.at, lambda: (values[0], result))
    elif name in ("mod", "div"):
        evaluator.note_choice(node.at, lambda: (values[0] / values[1], np.floor(values[0] / values[1])))
    elif name == "abs":
        evaluator.note_choice(node.at, lambda: (values[0], None))
    elif name in ("min", "max"):
        evaluator.note_choice(
            node.at, lambda: (np.concatenate([np.atleast_1d(each - result) for each in values]), None)
        )
    else:
        evaluator.note_factors(values[0], values[0], node)
    return result if isinstance(result, np.ndarray) else float(result)


def _length(evaluator: Evaluator, node: Call, frame: Frame) -> Real:
    codes, choice = np.unique(evaluator.member(node.arguments[0], frame, node.at, "length"), return_inverse=True)
    lengths = np.array([len(str(evaluator.store.roster.member(code))) for code in codes.tolist()], float)
    return lengths[choice] if len(codes) > 1 else float(lengths[0])


def _require_meant_order(evaluator: Evaluator, node: InOrder, members: Members) -> None:
    """Raise Fault if a set has its order from a table, and is numbered in another."""
    store, codes = evaluator.store, members.columns[0]
    source = min(store.unordered.keys() & {node.set, *store.declarants[node.set].value_reads}, default=None)
    if source is None or store.derived.get(node.set, {}).get("ascends") is members:
        return
    # A name among times, such as `opening`, says nothing of their order.
    is_time = ~np.isnan(store.roster.seconds(codes)) if store.roster.has_times else np.zeros(0, bool)
    codes = codes[is_time] if np.count_nonzero(is_time) > 1 else codes
    falls = np.flatnonzero(np.diff(store.roster.ranks(codes)) < 0)
    if len(falls) and store.roster.numbering(codes) is Numbering.PLAIN:
        request, (early, late) = store.unordered[source], map(store.roster.member, codes[falls[0] :][:2].tolist())
        doubt = f"`{node.function}` follows the order of `{node.set}`, and {request.shown} has {early} before {late}"
        ascending, as_listed = request.portion(Word.SORTED), request.portion(Word.LISTED)
        advice = f"to sort it, write {ascending}; if that order is meant, write {as_listed}"
        raise Fault(node.at, f"{doubt}; {advice}")
    store.derived.setdefault(node.set, {})["ascends"] = members


def in_order(evaluator: Evaluator, node: InOrder, frame: Frame) -> Whole:
    members, name = evaluator.members(node.set, node.at), node.function
    if evaluator.store.unordered:
        _require_meant_order(evaluator, node, members)
    if not node.arguments:
        evaluator.require(
            members.size > 0, frame, node.at, lambda _: f"`{node.set}` is empty, and has no {name} member"
        )
        return int(members.columns[0][0 if name == "first" else -1])
    codes = evaluator.member(node.arguments[0], frame, node.at, name)
    places = members.find([codes])

    def shown(point: int) -> str:
        return f"`{evaluator.store.roster.member(int(at_point(codes, point)))}`"

    evaluator.require(places >= 0, frame, node.at, lambda point: f"{shown(point)} is not in `{node.set}`")
    if name == "ord":
        return places + 1
    places, end = (places - 1, "first") if name == "prev" else (places + 1, "last")
    exists = (places >= 0) & (places < members.size)
    evaluator.require(
        exists, frame, node.at, lambda point: f"{shown(point)} is the {end} of `{node.set}`, and has no `{name}`"
    )
    return members.columns[0][places] if isinstance(places, np.ndarray) else int(members.columns[0][places])
