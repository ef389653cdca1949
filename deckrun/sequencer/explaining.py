"""Adds to a conflict the data behind its limits."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from deckrun.analysis.findings import Conflict, Datum, Label
from deckrun.generator.generator import Generator
from deckrun.generator.origins import Source, behind_bound, behind_row

_MOST_LIMITS = 200


def with_data(conflict: Conflict, generator: Generator, card_at: Callable[[int], int]) -> Conflict:
    """Return the conflict with the data that its rows and bounds take their limits from."""
    store, data = generator.evaluator.store, dict[Label, Datum]()
    for owner, source in _sources(conflict, generator):
        label = Label(
            source.name, tuple(map(store.roster.member, source.codes)), False, store.declarants[source.name].spelling
        )
        data.setdefault(
            label, Datum(label, source.value, owner, card_at(source.at), source.is_default, source.file, source.line)
        )
    return replace(conflict, data=tuple(data.values()))


def _sources(conflict: Conflict, generator: Generator) -> Iterator[tuple[Label, Source]]:
    """Yield each datum behind a limit of the conflict, with the row or column that has that limit."""
    evaluator, constraints = generator.evaluator, {}
    for each in generator.model.constraints:
        constraints[each.identification, each.occurrence or 0] = each
    limits = [(each.label, each.relation != "<=") for each in (*conflict.rows, *conflict.bounds)]
    limits += [(label, is_floor) for label in conflict.crossed for is_floor in (True, False)]
    for label, is_floor in limits[:_MOST_LIMITS]:
        codes = [evaluator.store.roster.code(member) or 0 for member in label.subscripts]
        if label.is_row and (constraint := constraints.get((label.name, label.occurrence))):
            yield from ((label, source) for source in behind_row(evaluator, constraint, codes, is_floor))
        elif label.name in generator.model.variables and not label.is_row:
            yield from ((label, source) for source in behind_bound(evaluator, label.name, codes, is_floor))
