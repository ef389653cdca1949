"""The data behind the limit of a row or the bound of a column, and where each value was given."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from deckrun.basics.arrays import Flags, Ints
from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Whole
from deckrun.cards.numbers import nth_number
from deckrun.generator.evaluation.conditions import holds
from deckrun.generator.evaluation.domains import expand
from deckrun.generator.evaluation.evaluator import ArrayEvaluator
from deckrun.generator.evaluation.frames import ROOT, Frame, Span
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.reading import derived
from deckrun.generator.evaluation.store import Store
from deckrun.language.expression_tree import Branches, Element, Expression, Form, Sigma
from deckrun.language.model import NUMBER_TYPES, Constraint, Filed, OnCards, Portion

_MOST_FOR_A_LIMIT = 12


class Gift(NamedTuple):
    """The cells that a portion gave, with their `lines` if they came from a file, and the gift before it."""

    portion: Portion
    subscripts: Ints
    lines: Ints | None
    earlier: "Gift | None"


class Source(NamedTuple):
    """A datum's element. `at` is where it was given, or its declaration if it has its default."""

    name: str
    codes: tuple[int, ...]
    value: float
    at: int
    is_default: bool = False
    file: str | None = None
    line: int | None = None


class _Listener(ArrayEvaluator):
    reads: dict[tuple[str, int], None]

    def note_read(self, name: str, position: Whole, inside: bool | Flags) -> None:
        positions = np.atleast_1d(position)[slice(None) if inside is True else inside]
        self.reads.update(dict.fromkeys((name, each) for each in positions[: 4 * _MOST_FOR_A_LIMIT].tolist()))


def behind_row(evaluator: Evaluator, constraint: Constraint, codes: list[int], is_floor: bool) -> list[Source]:
    frame = _point(constraint.domain.indices, codes)
    with suppress(Fault), np.errstate(all="ignore"):
        limits = [(constraint.limits[not is_floor], frame)] if constraint.limits else []
        return _sources(evaluator, [*limits, *_constants(evaluator, constraint.form, frame)])
    return []


def behind_bound(evaluator: Evaluator, name: str, codes: list[int], is_floor: bool) -> list[Source]:
    variable = evaluator.store.declarants[name]
    with suppress(Fault), np.errstate(all="ignore"):
        if (bound := variable.lower if is_floor else variable.upper) is not None:
            return _sources(evaluator, [(bound, _point(variable.indices, codes))])
    return []


def _point(indices: tuple[str, ...], codes: list[int]) -> Frame:
    frame = ROOT
    for index, code in zip(indices, codes):
        frame = Span(frame, (index,), code, 1)
    return frame


def _constants(evaluator: Evaluator, form: Form, frame: Frame) -> Iterator[tuple[Expression, Frame]]:
    """The terms without a variable, and the factors around them."""
    for term in form.terms if frame.size else ():
        target, inner = term.target, list[tuple[Expression, Frame]]()
        if isinstance(target, Sigma):
            inner += _constants(evaluator, target.body, expand(evaluator, target.domain, frame))
        elif isinstance(target, Branches):
            truth = holds(evaluator, target.condition, frame)
            inner += _constants(evaluator, target.then, frame.where(truth))
            inner += _constants(evaluator, target.otherwise, frame.where(np.logical_not(truth)))
        elif isinstance(target, Form):
            inner += _constants(evaluator, target, frame)
        yield from inner
        if term.coefficient is not None and not isinstance(target, Element) and (inner or target is None):
            yield term.coefficient, frame


def _sources(evaluator: Evaluator, expressions: list[tuple[Expression, Frame]]) -> list[Source]:
    """Computed data are worked out anew, so that what they read is heard. A default of 0 adds nothing."""
    store = evaluator.store.fork()
    listener, store.derived = _Listener(store, evaluator.settings), {}
    listener.reads = {}
    for expression, frame in expressions:
        listener.value(expression, frame)
    reads = [read for read in listener.reads if store.declarants[read[0]].type in NUMBER_TYPES]
    found = (_source(evaluator, store, *read) for read in reads if not store.declarants[read[0]].is_computed)
    return [each for each in found if each.value or not each.is_default][:_MOST_FOR_A_LIMIT]


def _source(evaluator: Evaluator, store: Store, name: str, position: int) -> Source:
    declarant, value = store.declarants[name], float(evaluator.table(name).at(position))
    codes, gift = evaluator.space(name).subscripts_at(np.array([position]))[0], store.gifts.get(name)
    source = Source(name, tuple(codes.tolist()), value, declarant.at)
    if value != value:
        return source._replace(value=float(derived(evaluator, declarant, np.array([position]))[0]), is_default=True)
    while gift and not len(places := np.flatnonzero((gift.subscripts == codes).all(axis=1))):
        gift = gift.earlier
    if gift is None:
        return source
    portion, given = gift.portion, gift.portion.given
    if isinstance(given, Filed) and gift.lines is not None:
        return source._replace(at=portion.at, file=given.file.text, line=int(gift.lines[places[-1]]))
    return source._replace(
        at=nth_number(given.source, int(places[-1]))[0] if isinstance(given, OnCards) and given.source else portion.at
    )
