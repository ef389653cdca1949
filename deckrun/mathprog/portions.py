"""Writes a model's data as portions: small ones on cards, larger ones in CSV files."""

import re
from collections.abc import Callable
from itertools import groupby

from deckrun.mathprog.context import Context
from deckrun.mathprog.data import Given, Key, Symbol
from deckrun.mathprog.names import quoted
from deckrun.mathprog.tree import Expression
from deckrun.tables.layout.totals import is_total

MOST_ON_CARDS = 100  # values or members
# A table's reader looks for titles, remarks, totals and guarded formulas. None of those can be seen in such a name.
_PLAIN = re.compile(r"\w[\w .+/()&-]*")
_TUPLE = re.compile(r'("[^"]*"|[-0-9]+) ')
Saver = Callable[[str, str], str]  # keeps the CSV text of a name, and gives the name of its file


def number_text(value: Symbol) -> str:
    return repr(value).removesuffix(".0")


def portions_of(context: Context, given: Given, indices: list[str], save: Saver) -> list[str]:
    """Texts that each stay on one card if they can. `indices` are those of the declaration. Raises Fault."""
    name, members, at = context.names[given.declared.name], context.members, given.at
    is_set, is_symbolic = given.declared.kind == "set", "symbolic" in given.declared.types
    symbols = dict.fromkeys(symbol for key, value in given.cells.items() for symbol in (*key, *[value] * is_symbolic))
    spelled = {symbol: members.plain(symbol, at) for symbol in symbols}
    names = {symbol: text for symbol, text in spelled.items() if isinstance(symbol, str)}
    heads = indices if is_set else [*indices, name]
    is_plain = all(_PLAIN.fullmatch(text) and not is_total(text) for text in names.values())
    piece = f"{name}[{','.join(indices)}]" if len(indices) > is_set else name
    origin = given.origin if is_plain and given.cells else None
    if origin and all(symbol == text != origin.heads[0] for symbol, text in names.items()):
        return [f"{piece} FROM {quoted(origin.path)} ({', '.join(map(quoted, origin.heads))})"]
    value_text = spelled.__getitem__ if is_symbolic else number_text
    if is_plain and len(given.cells) > MOST_ON_CARDS and heads[0] not in names.values():
        rows = (
            [*map(spelled.__getitem__, key), *[value_text(value)] * (not is_set)] for key, value in given.cells.items()
        )
        file = save(name, "".join(",".join(row) + "\n" for row in (heads, *rows)))
        return [f"{piece} FROM {quoted(file)} ({', '.join(map(quoted, heads))})"]
    written = {symbol: members.written(symbol, at) for symbol in symbols}
    if is_set:
        return [set_portion(name, [" ".join(map(written.__getitem__, key)) for key in given.cells])]
    return _on_cards(context, given, name, indices, written, written.__getitem__ if is_symbolic else number_text)


def set_portion(name: str, members: list[str]) -> str:
    """Two blanks stand between tuples."""
    return f"{name} {('  ' if any(_TUPLE.match(each) for each in members) else ' ').join(members)}".rstrip()


def _on_cards(
    context: Context,
    given: Given,
    name: str,
    indices: list[str],
    written: dict[Symbol, str],
    value_text: Callable[[Symbol], str],
) -> list[str]:
    """A list for each line that is whole along the last index, and single cells for the rest."""
    if not indices:
        return [f"{name} {value_text(value)}" for value in given.cells.values()]
    indexing, cards = given.declared.indexing, []
    last = indexing.entries[-1]
    along = _known_members(context, last.set) if len(last.places) == 1 and not indexing.condition else None
    order = {head: number for number, head in enumerate(dict.fromkeys(key[:-1] for key in given.cells))}
    for head, group in groupby(sorted(given.cells, key=lambda key: order[key[:-1]]), key=lambda key: key[:-1]):
        keys, subscripts = list(group), "".join(f"{written[each]}," for each in head)
        if along and len(along) == len(keys) and all((*head, *member) in given.cells for member in along):
            values = " ".join(value_text(given.cells[(*head, *member)]) for member in along)
            cards.append(f"{name}[{subscripts}{indices[-1]}] {values}")
        else:
            cells = (f"{name}[{subscripts}{written[key[-1]]}] {value_text(given.cells[key])}" for key in keys)
            cards.append("  ".join(cells))
    return cards


def _known_members(context: Context, members: Expression) -> list[Key] | None:
    """Those that stand written in the data."""
    if members.operator == "object" and not members.operands:
        declared, given = context.objects[members.text], context.data.get(members.text)
        computed = declared.value or declared.default
        return list(given.cells) if given else _known_members(context, computed) if computed else None
    ends = [_known_number(context, each) for each in members.operands] if members.operator == ".." else []
    if len(ends) != 2 or ends[0] is None or ends[1] is None or ends[1] - ends[0] > MOST_ON_CARDS:
        return None
    return [(float(number),) for number in range(ends[0], ends[1] + 1)]


def _known_number(context: Context, expression: Expression) -> int | None:
    value: Symbol | None = float(expression.text) if expression.operator == "number" else None
    if expression.operator == "object" and (given := context.data.get(expression.text)):
        value = given.cells.get(())
    return int(value) if isinstance(value, float) and value.is_integer() else None
