"""The cells of a portion that takes its numbers FROM a CSV file."""

from typing import NamedTuple

import numpy as np

from deckrun.arrays import Floats, Ints, positions_in
from deckrun.cards.source import Source
from deckrun.diagnostics import Fault, Log, UsageError
from deckrun.generator.evaluator import Evaluator
from deckrun.generator.problem import TOO_LARGE
from deckrun.generator.store import Cells
from deckrun.language.model import Portion
from deckrun.tables.files import Tables
from deckrun.tables.request import Position, Request
from deckrun.wording import counted, element, figure


class CsvTable(NamedTuple):
    subscripts: Ints
    values: Floats
    lines: Ints


def cells_from_file(
    portion: Portion, covered: Ints, evaluator: Evaluator, source: Source, is_direction: bool, log: Log
) -> Cells:
    """`covered` has the subscripts of all the cells of the piece."""
    declarant = evaluator.store.declarants[portion.name]
    assert portion.source
    name, at = portion.source.text, portion.source.at
    free = portion.order or tuple(dict.fromkeys(each for each in portion.positions if isinstance(each, str)))
    places = [portion.positions.index(index) for index in free]
    request = Request(
        name=portion.name,
        free=tuple(Position((index, declarant.domain[place].name)) for index, place in zip(free, places)),
        fixed=tuple(
            (Position((s.name,)), each) for s, each in zip(declarant.domain, portion.positions) if isinstance(each, int)
        ),
        has_order=bool(portion.order),
        other_data=frozenset(evaluator.store.declarants) - {portion.name},
        decimal=evaluator.settings.csv_decimal,
    )
    try:
        cells_found = Tables(source).find(name, request, evaluator.settings)
    except UsageError as problem:
        raise Fault(at, str(problem)) from None
    for note, line in cells_found.notes.items():
        log.warn(at, f"{name}, line {line}: {note}")
    subscripts = np.array(cells_found.subscripts, np.int64).reshape(len(free), len(cells_found.lines)).T
    table = CsvTable(subscripts, np.asarray(cells_found.values), cells_found.lines)
    found = positions_in(covered[:, places], table.subscripts)
    is_empty = np.isnan(table.values)
    if len(lines := table.lines[is_empty & (found >= 0)]):
        cells = f"{counted(len(lines), 'empty cell')}, the first on line {lines[0]}"
        log.warn(at, f"{name} has {cells}; there `{portion.name}` is not changed")
    table = CsvTable(table.subscripts[~is_empty], table.values[~is_empty], table.lines[~is_empty])
    found = found[~is_empty]
    is_integer = declarant.type == "integer" and not is_direction
    last = positions_in(table.subscripts, table.subscripts)
    checks = (
        (found < 0, "is outside the domain of `{name}`"),
        ((table.values != np.rint(table.values)) & is_integer, "is an integer, and cannot take {value}"),
        (table.values != table.values[last], "has another value on line {other}"),
        (abs(table.values) >= TOO_LARGE, "is {value}, which is too large for the solver"),
    )
    for is_wrong, complaint in checks:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            known = dict(zip(free, table.subscripts[row].tolist()))
            cell = element(portion.name, [known[each] if isinstance(each, str) else each for each in portion.positions])
            what = complaint.format(name=portion.name, value=figure(table.values[row]), other=table.lines[last[row]])
            raise Fault(at, f"{name}, line {table.lines[row]}: {cell} {what}")
    return Cells(covered[found], table.values)
