"""Refuses the values of earlier steps where a step seems to replace them, and does not."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from deckrun.basics.arrays import Ints, positions_in
from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.store import Cells, FiledCells, merged
from deckrun.language.expression_tree import Number
from deckrun.language.model import Portion
from deckrun.tables.words import Word

Given = Mapping[str, list[Cells]]


def left_by_tables(tables: Sequence[tuple[Portion, FiledCells]], evaluator: Evaluator, given: Given) -> Iterator[Fault]:
    """Yield a fault for each table whose piece still shows a value of an earlier step."""
    for portion, cells in tables:
        request = cells.request
        if Word.CHANGES in request.words or not len(kept := _kept(portion.name, evaluator, given, cells.positions)):
            continue
        lack = f"{request.shown} has no value for {evaluator.element(portion.name, kept[0].tolist())}"
        more = f" and {counted(len(kept) - 1, 'other cell')}" if len(kept) > 1 else ""
        clearing = f"to take such values away, write `{request.piece.partition('](')[0]}"
        clearing += f"{']' if '](' in request.piece else ''} := default;` before it"
        advice = f"{clearing}; to keep them, write {request.portion(Word.CHANGES)}"
        yield Fault(portion.at, f"{lack}{more}, and that of an earlier step would stay; {advice}")


def left_by_an_init(at: int, evaluator: Evaluator, given: Given) -> Iterator[Fault]:
    """Yield a fault if an INIT gives all sets anew while data with a default keep values of earlier steps."""
    store = evaluator.store
    if not store.given_sets or not given.keys() >= store.given_sets.keys():
        return
    names = [name for name in store.tables if store.declarants[name].value is not None]
    kept = {name: cells for name in names if len(cells := _kept(name, evaluator, given))}
    for name, cells in list(kept.items())[:1]:
        spellings = [store.declarants[each].spelling or each for each in kept]
        values = f"{counted(sum(map(len, kept.values())), 'value')} of earlier steps"
        first = evaluator.element(name, cells[0].tolist())
        clearing = " ".join(f"{each} := default;" for each in spellings)
        keeping = " ".join(
            f"{each} := {_element(each, store.declarants[n].indices)};" for each, n in zip(spellings, kept)
        )
        advice = f"begin it with `{clearing}` to take them away, or end it with `{keeping}` to keep them"
        yield Fault(at, f"this INIT gives all sets anew, but would keep {values}, such as {first}; {advice}")


def _element(name: str, indices: tuple[str, ...]) -> str:
    return f"{name}[{','.join(indices)}]" if indices else name


def _kept(name: str, evaluator: Evaluator, given: Given, positions: Sequence[str | int] = ()) -> Ints:
    """Return the cells of a piece that show a value which this step has not given, and which is not the default."""
    with suppress(Fault), np.errstate(all="ignore"):
        if name not in evaluator.store.spoiled:
            table, default = evaluator.table(name), evaluator.store.declarants[name].value
            kept = table.support.tuples
            for place, position in enumerate(positions):
                kept = kept[
                    kept[:, place] == (kept[:, positions.index(position)] if isinstance(position, str) else position)
                ]
            kept = kept[positions_in(merged(given[name]).subscripts, kept) < 0] if name in given else kept
            return kept[table.lookup(kept) != default.value] if isinstance(default, Number) else kept
    return np.empty((0, 0), np.int64)
