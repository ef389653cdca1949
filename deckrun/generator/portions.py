"""Pairs the numbers of a portion with the cells that its piece covers."""

import numpy as np

from deckrun.cards.source import Source
from deckrun.cards.symbols import IDENTIFICATION
from deckrun.diagnostics import Fault, Log
from deckrun.generator.evaluator import Evaluator, MissingValue, PastLimit
from deckrun.generator.frames import ROOT, Frame, domain_in_words
from deckrun.generator.store import Cells
from deckrun.language.model import Declarant, Portion
from deckrun.wording import counted, element


def cells_of(portion: Portion, evaluator: Evaluator, source: Source, is_direction: bool, log: Log) -> Cells:
    assert portion.values is not None
    declarant = evaluator.store.declarants[portion.name]
    try:
        if all(isinstance(position, str) for position in portion.positions):
            evaluator.domain(portion.name)  # refuses one that is too large
        frame = _piece(portion, declarant, evaluator)
    except MissingValue as missing:
        evaluator.store.spoiled.add(missing.datum)
        message = f"the size of `{portion.name}` needs {missing.cell}, which has no value yet; give it earlier"
        raise Fault(portion.at, message if missing.message else "") from None
    if portion.source and portion.source.kind == IDENTIFICATION:
        from deckrun.generator.file_portions import cells_from_file

        return cells_from_file(portion, frame.subscripts(), evaluator, source, is_direction, log)
    if frame.size != len(portion.values):
        raise Fault(portion.at, _wrong_count(portion, len(portion.values), frame.size, evaluator))
    subscripts = frame.subscripts()
    if portion.order:
        subscripts = subscripts[np.lexsort([subscripts[:, portion.positions.index(i)] for i in portion.order[::-1]])]
    return Cells(subscripts, portion.values)


def _piece(portion: Portion, declarant: Declarant, evaluator: Evaluator) -> Frame:
    """Only the covered cells are expanded, so a small piece of a large array is cheap."""
    frame = ROOT
    for span, position in zip(declarant.domain, portion.positions):
        lower, upper = evaluator.bounds(span, frame) if frame.size else (1, 0)
        first = declarant.domain[portion.positions.index(position)]
        if frame.size and (isinstance(position, int) or first is not span):
            fixed = position if isinstance(position, int) else frame.index(first.name)
            if isinstance(lower, int) and isinstance(upper, int) and isinstance(fixed, int):
                lower, upper = max(lower, fixed), min(upper, fixed)
            else:
                lower, upper = np.maximum(lower, fixed), np.minimum(upper, fixed)
        frame = frame.extend(span.name, lower, upper)
        if frame.size > (limit := evaluator.settings.max_columns):
            raise PastLimit(declarant.at, f"`{declarant.name}` has more elements than the limit max_columns = {limit}")
    return frame


def _wrong_count(portion: Portion, given: int, needed: int, evaluator: Evaluator) -> str:
    piece = element(portion.name, portion.positions)
    message = f"{piece} takes {counted(needed, 'number')}, but {given:,} {'is' if given == 1 else 'are'} given"
    if needed:
        return message
    try:
        fixed = [position if isinstance(position, int) else -(10**16) for position in portion.positions]
        return f"{message}: it is outside the domain {domain_in_words(evaluator.domain(portion.name), fixed)}"
    except Fault:
        return message
