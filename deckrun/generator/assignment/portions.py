"""Gives the cells of a portion: pairs a list with the cells that its piece covers, or computes them."""

from contextlib import suppress

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.diagnostics import Fault
from deckrun.basics.lookup import Groups
from deckrun.basics.wording import counted, element
from deckrun.generator.assignment.pieces import Giving, Piece
from deckrun.generator.evaluation.declared import too_many_elements, tuples_of, why_outside
from deckrun.generator.evaluation.domains import expand
from deckrun.generator.evaluation.faults import MissingValue, NoSolution
from deckrun.generator.evaluation.frames import Frame, Listed
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.reading import whole_if_due
from deckrun.generator.evaluation.store import Cells
from deckrun.language.expression_tree import Expression, Membership, Name, Number, Range
from deckrun.language.model import Computed, Declarant, Filed, OnCards, Portion


def cells_of(portion: Portion, giving: Giving) -> Cells:
    given, store = portion.given, giving.evaluator.store
    if isinstance(given, Computed) and given.domain is not None:
        return _over_a_domain(portion, given, giving)
    try:
        piece = Piece(portion, giving)
        if isinstance(given, Computed) and given.takes_away:
            return _taken_away(piece)
        if piece.declarant.type == "set" and piece.is_whole and isinstance(given, OnCards) and not len(given.values):
            return Cells(np.empty((0, len(piece.positions)), np.int64), np.empty(0))  # which fits any domain
        if piece.is_whole or isinstance(given, Filed):
            piece.space()
        subscripts = _covered(piece, given) if piece.declarant.type != "set" and not isinstance(given, Filed) else None
    except MissingValue as missing:
        store.spoiled.add(missing.datum)
        lacks = "members" if missing.datum and store.declarants[missing.datum].type == "set" else "value"
        message = f"the size of `{portion.name}` needs {missing.cell}, which has no {lacks} yet; give it earlier"
        raise Fault(portion.at, message if missing.message else "") from None
    if isinstance(given, Filed):
        from deckrun.generator.assignment.file_portions import cells_from_file  # with all that reads a table

        return cells_from_file(piece, given, giving)
    if subscripts is None:
        return _members(piece, giving)
    if isinstance(given, OnCards):
        return _listed(piece, subscripts, _numbers(given, giving.evaluator))
    assert given and given.value is not None
    if not len(subscripts):
        _require_fixed_inside(piece)
    columns = {index: subscripts[:, piece.positions.index(index)] for index in piece.free}
    frame = Listed(giving.case, np.zeros(len(subscripts), np.int64), columns)
    return Cells(subscripts, _computed(piece.declarant, given.value, frame, portion.at, giving))


def _taken_away(piece: Piece) -> Cells:
    """Only the cells that have a value are looked at, however large the domain."""
    subscripts = piece.evaluator.table(piece.declarant.name).subscripts
    for place, position in enumerate(piece.positions):
        wanted = subscripts[:, piece.positions.index(position)] if isinstance(position, str) else position
        subscripts = subscripts[subscripts[:, place] == wanted]
    if not (len(subscripts) or piece.is_whole or piece.hidden or piece.points().size):
        _require_fixed_inside(piece)
    return Cells(subscripts, np.full(len(subscripts), np.nan))


def _numbers(given: OnCards, evaluator: Evaluator) -> Floats:
    if isinstance(given.values, np.ndarray):
        return given.values
    return np.array([each if isinstance(each, int) else evaluator.code_of(each) for each in given.values], np.float64)


def _members(piece: Piece, giving: Giving) -> Cells:
    portion, width = piece.portion, len(piece.positions)
    if isinstance(portion.given, Computed):
        tuples = tuples_of(piece.evaluator, portion.given.parts, giving.case, portion.name)
    else:
        assert isinstance(portion.given, OnCards)
        codes = _numbers(portion.given, piece.evaluator).astype(np.int64)
        piece.evaluator.store.roster.adopt_spellings([e.text for e in portion.given.values if isinstance(e, Name)])
        if len(codes) % width:
            message = f"the members of `{portion.name}` have {width} places, and {len(codes)} is no multiple of that"
            raise Fault(portion.at, message)
        tuples = piece.subscripts(list(codes.reshape(-1, width).T), len(codes) // width)
    if outside := piece.first_outside(tuples):
        raise Fault(portion.at, outside[1])
    return Cells(tuples, np.ones(len(tuples)))


def _listed(piece: Piece, subscripts: Ints, values: Floats) -> Cells:
    if piece.portion.order:
        ranks = [_ranks(piece, piece.positions.index(index), subscripts) for index in piece.free]
        subscripts = subscripts[np.lexsort(ranks[::-1])]
    return Cells(subscripts, values)


def _covered(piece: Piece, given: OnCards | Computed | None) -> Ints:
    """A piece needs only the sizes that it covers."""
    expected = len(given.values) if isinstance(given, OnCards) else None
    if not piece.free and expected in (None, 1):
        with suppress(MissingValue):
            cell = np.array([piece.positions], np.int64)
            is_inside = piece.evaluator.space(piece.declarant.name).locate(piece.positions)[1]
            if is_inside or (expected and not piece.first_outside(cell)):
                return cell
    frame = piece.evaluator.space(piece.declarant.name).frame if piece.is_whole else piece.points()
    if frame.size > piece.evaluator.settings.max_columns:
        raise too_many_elements(piece.evaluator, piece.declarant)
    if expected is not None and expected != frame.size:
        raise _wrong_count(piece, expected, frame.size)
    subscripts = frame.table(piece.declarant.indices)
    frame.forget()
    return subscripts


def _ranks(piece: Piece, place: int, subscripts: Ints) -> Ints:
    """What sorts a column of subscripts: their values in a range, their order in a set, else their first coming."""
    column, declarant = subscripts[:, place], piece.declarant
    while True:
        index = declarant.indices[place]
        item = next((each for each in declarant.domain.items if index in each.names), None)
        if isinstance(item, Range):
            return column
        if item is None:
            groups = Groups([column], len(column))
            return groups.firsts[groups.of_line]
        assert isinstance(item, Membership)
        if len(item.places) == 1:
            return np.asarray(piece.evaluator.members(item.set, item.at).find([column]))
        declarant, place = piece.evaluator.store.declarants[item.set], item.places.index(index)


def _over_a_domain(portion: Portion, given: Computed, giving: Giving) -> Cells:
    assert given.domain is not None
    evaluator, frame = giving.evaluator, expand(giving.evaluator, given.domain, giving.case)
    subscripts = np.empty((frame.size, len(portion.positions)), np.int64)
    for place, position in enumerate(portion.positions if frame.size else ()):
        assert not isinstance(position, str)
        subscripts[:, place] = evaluator.member(position, frame, portion.at, portion.name)
    piece = Piece(portion._replace(positions=()), giving)
    if outside := piece.first_outside(subscripts):
        raise Fault(portion.at, outside[1])
    return Cells(subscripts, _computed(piece.declarant, given.value, frame, portion.at, giving)).without_repeats()


def _computed(declarant: Declarant, value: Expression | None, frame: Frame, at: int, giving: Giving) -> Floats:
    evaluator = giving.evaluator
    if value is None or not frame.size:
        return np.full(frame.size, np.nan)
    if declarant.type == "member":
        values = evaluator.member(value, frame, at, declarant.name)
    else:
        target = declarant._replace(type="real") if giving.is_direction else declarant
        values = whole_if_due(evaluator, target, evaluator.value(value, frame), frame, at)
    return np.full(frame.size, values, np.float64)


def _shown(piece: Piece) -> str:
    member = piece.evaluator.store.roster.member
    return element(piece.portion.name, [each if isinstance(each, str) else member(each) for each in piece.positions])


def _why_empty(piece: Piece) -> str:
    codes = [None if isinstance(each, str) else each for each in piece.positions]
    return why_outside(piece.evaluator, piece.portion.name, codes)


def _require_fixed_inside(piece: Piece) -> None:
    """A piece may cover nothing, but not because of a subscript that is in no set."""
    if len(piece.free) < len(piece.positions) and (not piece.free or "is not in" in _why_empty(piece)):
        raise Fault(piece.portion.at, f"{_shown(piece)} {_why_empty(piece)}")


def _wrong_count(piece: Piece, given: int, needed: int) -> Fault:
    noun = "member" if piece.declarant.type == "member" else "number"
    message = f"{_shown(piece)} takes {counted(needed, noun)}, but {given:,} {'is' if given == 1 else 'are'} given"
    return Fault(piece.portion.at, message if needed else f"{message}: it {_why_empty(piece)}")


def cells_aimed_at(portion: Portion, giving: Giving) -> Ints | None:
    """Return the subscripts of the cells that a computed portion would change, or None if only a solution tells."""
    if not isinstance(portion.given, Computed) or portion.given.value is None:
        return None
    try:
        return cells_of(portion._replace(given=portion.given._replace(value=Number(0.0))), giving).subscripts
    except NoSolution:
        return None
