"""Expands a domain into its points."""

from collections.abc import Iterator, Mapping

import numpy as np

from deckrun.basics.arrays import joined
from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted
from deckrun.generator.evaluation.calendar import require_comparable
from deckrun.generator.evaluation.conditions import holds
from deckrun.generator.evaluation.faults import PastLimit
from deckrun.generator.evaluation.frames import CHUNK, Frame, Listed, Span
from deckrun.generator.evaluation.joins import equalities, narrowed
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.language.expression_tree import Condition, Domain, Element, Expression, Membership, Range, free_indices

_WORK_OF_AN_IDLE_POINT = 20
_IDLE = "points that give nothing"


def expand(evaluator: Evaluator, domain: Domain, frame: Frame, is_listed: bool = True) -> Frame:
    """Unless it `is_listed`, a product may have any size.

    Each condition is tested as soon as its indices have values, and drives a join where it can. That may meet a fault
    at a point that the domain as written never comes to, so only a fault of the latter counts.
    """
    if domain.element:
        return _at_an_element(evaluator, domain.element, domain.indices, frame)
    if not domain.items:
        for condition in domain.conditions:
            with evaluator.inside("domain"):
                frame = frame.where(holds(evaluator, condition, frame)) if frame.size else frame
        return frame
    if not domain.conditions or evaluator.is_literal:
        inner = frame
        for item in domain.items:
            inner = extend(evaluator, item, inner)
        inner = _filtered(evaluator, list(domain.conditions), inner, domain)
    else:
        try:
            inner = _early(evaluator, domain, frame)
        except PastLimit:
            raise
        except Fault:
            evaluator.is_literal = True
            try:
                return expand(evaluator, domain, frame, is_listed)
            finally:
                evaluator.is_literal = False
    require_room(evaluator, inner.size, domain.items[-1], None if is_listed else 2**62)
    return inner


def _at_an_element(evaluator: Evaluator, element: Element, indices: tuple[str, ...], frame: Frame) -> Frame:
    """Return the points at which an element is inside its domain, with those indices at its subscripts."""
    position, inside = evaluator.locate(element, frame) if frame.size else (0, False)
    owners = np.flatnonzero(np.broadcast_to(inside, frame.size))
    subscripts = evaluator.space(element.name).subscripts_at(np.broadcast_to(position, frame.size)[owners])
    return Listed(frame, owners, dict(zip(indices, np.ascontiguousarray(subscripts.T))))


def in_chunks(evaluator: Evaluator, frame: Frame, domain: Domain) -> Iterator[Frame]:
    """Yield a domain's points in chunks for counting, or none if a condition or a selection hides their number."""
    if (
        domain.conditions
        or domain.element
        or any(isinstance(item, Membership) and item.selects for item in domain.items)
    ):
        return
    if not domain.items:
        yield frame
        return
    for chunk in frame.chunks() if domain.items[0].free else [frame]:
        inner = extend(evaluator, domain.items[0], chunk)
        require_room(evaluator, inner.size, domain.items[0])
        yield from in_chunks(evaluator, inner, Domain(domain.items[1:]))


def extend(
    evaluator: Evaluator, item: Range | Membership, frame: Frame, selections: Mapping[int, Expression] | None = None
) -> Frame:
    """Return a frame with one more item of a domain. `selections` are further ones for a membership, by place."""
    if not frame.size:
        return Span(frame, item.names, 0, 0)
    if item.free or selections:
        require_room(evaluator, frame.size, item)
    if isinstance(item, Range):
        return _ranged(evaluator, item, frame)
    members = evaluator.members(item.set, item.at)
    wanted = {n: each for n, each in enumerate(item.places) if not isinstance(each, str)} | dict(selections or {})
    if not wanted:
        return Span(frame, item.names, 0, members.size, members)
    groups = members.grouped(tuple(wanted))
    codes = [evaluator.member(each, frame, item.at, item.set) for each in wanted.values()]
    for place, own in zip(wanted, codes):
        require_comparable(evaluator, own, members.columns[place], item.at)
    found = np.broadcast_to(groups.find(codes), frame.size)
    require_room(evaluator, int(groups.sizes[found].sum()), item)
    owners, lines = groups.joined(found)
    evaluator.spend(_WORK_OF_AN_IDLE_POINT * max(0, frame.size - len(owners)), item.at, _IDLE)
    return Listed(
        frame, owners, {p: members.columns[n][lines] for n, p in enumerate(item.places) if isinstance(p, str)}
    )


def _ranged(evaluator: Evaluator, span: Range, frame: Frame) -> Span:
    if span.free and frame.size > 2 * CHUNK:
        # Bounds for millions of points take memory, so those whose range is empty go first, if they are most.
        fertile = []
        for number, chunk in enumerate(frame.chunks()):
            lower, upper = evaluator.bounds(span, chunk)
            fertile.append(number * CHUNK + np.flatnonzero(np.broadcast_to(upper >= lower, chunk.size)))
            evaluator.spend(_WORK_OF_AN_IDLE_POINT * (chunk.size - len(fertile[-1])), span.at, _IDLE)
        if 2 * sum(map(len, fertile)) < frame.size:
            frame = Listed(frame, joined(fertile, np.int64))
        return Span.between(frame, span.name, *(evaluator.bounds(span, frame) if frame.size else (1, 0)))
    inner = Span.between(frame, span.name, *evaluator.bounds(span, frame))
    if span.free:
        evaluator.spend(_WORK_OF_AN_IDLE_POINT * max(0, frame.size - inner.size), span.at, _IDLE)
    return inner


def _early(evaluator: Evaluator, domain: Domain, frame: Frame) -> Frame:
    waiting = [(condition, free_indices(condition)) for condition in domain.conditions]
    unbound = {name for item in domain.items for name in item.names}
    for item in (*domain.items, None):
        ready = [condition for condition, free in waiting if not free & unbound]
        waiting = [(condition, free) for condition, free in waiting if free & unbound]
        frame = _filtered(evaluator, ready, frame, domain)
        if item is None:
            break
        helpful = [condition for condition, free in waiting if free.intersection(item.names)]
        if isinstance(item, Membership) and len(item.places) > 1:
            frame = extend(evaluator, item, frame, equalities(helpful, item, unbound))
        else:
            whole = extend(evaluator, item, frame)
            frame = narrowed(evaluator, whole, helpful, unbound) if isinstance(whole, Span) else whole
        unbound -= set(item.names)
    return frame


def _filtered(evaluator: Evaluator, conditions: list[Condition], frame: Frame, domain: Domain) -> Frame:
    for condition in conditions:
        if not frame.size:
            break
        require_room(evaluator, frame.size, domain.items[-1])
        with evaluator.inside("domain"):
            if frame.size <= CHUNK:
                kept = frame.where(holds(evaluator, condition, frame))
            else:
                truths = (np.broadcast_to(holds(evaluator, condition, each), each.size) for each in frame.chunks())
                points = joined([n * CHUNK + np.flatnonzero(truth) for n, truth in enumerate(truths)], np.int64)
                kept = frame if len(points) == frame.size else Listed(frame, points)
        evaluator.spend(_WORK_OF_AN_IDLE_POINT * (frame.size - kept.size), domain.items[-1].at, _IDLE)
        frame = kept
    return frame


def require_room(evaluator: Evaluator, size: int, item: Range | Membership, limit: int | None = None) -> None:
    if size > (limit or evaluator.settings.max_terms):
        what = f"the range of `{item.name}`" if isinstance(item, Range) else f"the members of `{item.set}`"
        limit = evaluator.settings.max_terms
        raise PastLimit(item.at, f"with {what} there are {counted(size, 'point')}, past the limit max_terms = {limit}")
