"""Evaluates the domains and sets that a model declares, and says why an element lies outside one."""

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Members
from deckrun.basics.members import FIRST_NAME
from deckrun.basics.wording import did_you_mean
from deckrun.generator.evaluation.domains import expand, in_chunks
from deckrun.generator.evaluation.faults import MissingValue, PastLimit
from deckrun.generator.evaluation.frames import ROOT, Frame, Span, at_point
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.spaces import Space
from deckrun.language.expression_tree import Membership, Range
from deckrun.language.model import Declarant, Tuples

_MOST_NAMES_TO_SEARCH = 20_000


def too_many_elements(evaluator: Evaluator, declarant: Declarant) -> PastLimit:
    limit = evaluator.settings.max_columns
    return PastLimit(declarant.at, f"`{declarant.name}` has more elements than the limit max_columns = {limit}")


def declared_space(evaluator: Evaluator, declarant: Declarant) -> Space:
    try:
        size = 0
        # A ragged domain takes memory for each point before its last index, so it is counted first.
        for chunk in (
            in_chunks(evaluator, ROOT, declarant.domain) if any(i.free for i in declarant.domain.items) else ()
        ):
            if (size := size + chunk.size) > evaluator.settings.max_columns:
                raise too_many_elements(evaluator, declarant)
        return Space(expand(evaluator, declarant.domain, ROOT, is_listed=False), declarant.domain.indices)
    except PastLimit as fault:
        is_own = "max_terms" in fault.message and fault.at in [item.at for item in declarant.domain.items]
        raise too_many_elements(evaluator, declarant) if is_own else fault from None


def declared_members(evaluator: Evaluator, declarant: Declarant, at: int) -> Members:
    """Return a set's members. Those of a given set that lie outside its domain are hidden while they do."""
    name = declarant.name
    if declarant.is_computed:
        return Members.without_repeats(tuples_of(evaluator, declarant.parts, ROOT, name))
    if (members := evaluator.store.given_sets.get(name)) is None:
        evaluator.require_known(name, at)
        is_reported = name in evaluator.store.spoiled
        message = "" if is_reported else f"the set `{name}` has no members yet; give them in a portion"
        missing = MissingValue(at, message, ROOT, True)
        missing.datum = missing.cell = name
        raise missing
    if not declarant.domain.items:
        return members
    _, inside = declared_space(evaluator, declarant).positions_of(members.tuples)
    return members if inside.all() else Members(members.tuples[inside])


def tuples_of(evaluator: Evaluator, parts: tuple[Tuples, ...], frame: Frame, name: str) -> Ints:
    tables = []
    for part in parts:
        inner = expand(evaluator, part.domain, frame)
        tables.append(np.empty((inner.size, len(part.subscripts)), np.int64))
        for column, subscript in enumerate(part.subscripts if inner.size else ()):
            tables[-1][:, column] = evaluator.member(subscript, inner, part.at, name)
    return np.concatenate(tables)


def why_outside(evaluator: Evaluator, name: str, codes: list[int | None] | list[int]) -> str:
    """Completes a sentence that begins with the element. A subscript that is None may be any."""
    declarant = evaluator.store.declarants[name]
    if all(isinstance(item, Range) for item in declarant.domain.items) and not declarant.domain.conditions:
        return f"is outside the domain {_ranges_in_words(evaluator, declarant, codes)} of `{name}`"
    reason = _missing_member(evaluator, declarant, codes)
    return f"is outside the domain of `{name}`" + (f": {reason}" if reason else "")


def _missing_member(evaluator: Evaluator, declarant: Declarant, codes: list[int | None] | list[int]) -> str:
    values, roster = dict(zip(declarant.domain.indices, codes)), evaluator.store.roster
    for item in declarant.domain.items:
        if not isinstance(item, Membership) or item.selects:
            continue
        members, own = evaluator.members(item.set, item.at), [values.get(name) for name in item.names]
        known = [code for code in own if code is not None]
        if len(known) == len(own) and members.find(known) >= 0:
            continue
        if reason := _missing_member(evaluator, evaluator.store.declarants[item.set], own):
            return reason
        for code, column in zip(own, members.columns):
            if code is not None and code not in column:
                names = [roster.member(each) for each in column[column >= FIRST_NAME][:_MOST_NAMES_TO_SEARCH].tolist()]
                spellings = {str(each).lower(): each for each in names}
                hint = did_you_mean(str(roster.member(code)).lower(), spellings, 0.4, spellings.get)
                return f"`{roster.member(code)}` is not in `{item.set}`{hint}"
        if len(known) == len(own):
            return f"({', '.join(str(roster.member(code)) for code in known)}) is not in `{item.set}`"
    return ""


def _ranges_in_words(evaluator: Evaluator, declarant: Declarant, codes: list[int | None] | list[int]) -> str:
    """Return the ranges as they are for these subscripts, up to the first that a ragged one leaves unknown."""
    ranges, frame, is_inside = [], ROOT, True
    for span, code in zip(declarant.domain.items, codes):
        assert isinstance(span, Range)
        try:
            if span.free and not is_inside:
                raise Fault(span.at, "")
            lower, upper = (int(at_point(each, 0)) for each in evaluator.bounds(span, frame))
        except Fault:
            ranges.append("...")
            break
        ranges.append(f"{lower} <= {span.name} <= {max(upper, lower - 1)}")
        is_inside &= code is not None and lower <= code <= upper
        frame = Span(frame, span.names, code or 0, 1)
    return f"({', '.join(ranges)})"
