"""Writes a model's data as portions: small ones on cards, larger ones in CSV files."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

from deckrun.basics.wording import shortened
from deckrun.mathprog.reading.data import Given, Key, Origin, Symbol
from deckrun.mathprog.tree.expressions import NamedSet
from deckrun.mathprog.tree.faults import NotCarried
from deckrun.mathprog.writing.code import Code, subscripted
from deckrun.mathprog.writing.context import Context
from deckrun.mathprog.writing.names import quoted
from deckrun.tables.words import Word

_MOST_MEMBERS, MOST_VALUES, _MOST_CHANGES = 100, 8, 40  # on cards
# A table's reader would take other names for guarded formulas or for empty cells, or divide them.
_PLAIN = re.compile(r"\w[\w .+/()&-]*")
_GUARDED = re.compile(r"'[-+=@]")
_TUPLE = re.compile(r'("[^"]*"|[-0-9]+) ')
Saver = Callable[[str, str], str]  # keeps the CSV text of a name, and gives the name of its file


def number_text(value: Symbol) -> str:
    return repr(value).removesuffix(".0")


def value_text(context: Context, given: Given, value: Symbol) -> str:
    return context.members.written(value, given.at) if given.is_symbolic else listed_number(context, value)


def listed_number(context: Context, value: Symbol) -> str:
    """Return a number as a list on a card has it. There `2e-05` might be 2, and then a portion for a scalar `e`."""
    has_rival = "e" in context.symbols or "E" in context.symbols
    return number_text(value).replace("e", "₁₀") if has_rival else number_text(value)


def cell_text(context: Context, given: Given, key: Key) -> str:
    return subscripted(context.names[given.declared.name], (Code(context.members.written(e, given.at)) for e in key))


def spellings_of(context: Context, given: Given) -> dict[Symbol, str]:
    """Return how a table spells each member among the data. Raises Fault."""
    values = given.cells.values() if given.is_symbolic else ()
    return {each: context.members.plain(each, given.at) for each in dict.fromkeys(chain(*given.cells, values))}


def portions_of(
    context: Context, given: Given, indices: list[str], save: Saver, are_changes: bool = False
) -> list[str]:
    """Return portions in which each value stands beside its subscripts. `indices` are declared. Raises Fault."""
    name, members, at = context.names[given.declared.name], context.members, given.at
    is_set, is_symbolic = given.is_set, given.is_symbolic
    piece = f"{name}[{','.join(indices)}]" if len(indices) > is_set else name
    if given.origins:
        filed = frozenset[Key]().union(*(origin.keys for origin in given.origins))
        rest = replace(given, cells={key: value for key, value in given.cells.items() if key not in filed}, origins=())
        portions = [_origin_portion(context, given, piece, origin) for origin in given.origins]
        return portions + (portions_of(context, rest, indices, save) if rest.cells else [])
    spelled = spellings_of(context, given)
    names = [text for symbol, text in spelled.items() if isinstance(symbol, str)]
    heads = indices if is_set else [*_heads(given, indices), name]
    most = _MOST_MEMBERS if is_set else _MOST_CHANGES if are_changes else MOST_VALUES
    if len(given.cells) > most and heads[0] not in names and all(map(_PLAIN.fullmatch, names)):
        in_table = spelled.__getitem__ if is_symbolic else number_text
        rows = (
            [*map(spelled.__getitem__, key), *([] if is_set else [in_table(value)])]
            for key, value in given.cells.items()
        )
        file = save(name, "".join(",".join(row) + "\n" for row in (heads, *rows)))
        return [_table_portion(piece, file, heads, [Word.CHANGES] if are_changes else [])]
    written = {symbol: members.written(symbol, at) for symbol in spelled}
    if is_set:
        return [set_portion(name, [" ".join(map(written.__getitem__, key)) for key in given.cells])]
    return [f"{cell_text(context, given, key)} {value_text(context, given, v)}" for key, v in given.cells.items()]


def _origin_portion(context: Context, given: Given, piece: str, origin: Origin) -> str:
    """Return the portion that reads one of the model's own tables. Raises Fault if it would read other data."""
    if origin.obstacle:
        raise origin.obstacle
    own = replace(given, cells={key: value for key, value in given.cells.items() if key in origin.keys})
    for symbol, text in spellings_of(context, own).items():
        if isinstance(symbol, str) and (symbol != text or _GUARDED.match(text)):
            advice = "a deck would take it for another name or for a number, so rename it there"
            raise NotCarried(origin.at, f"the member `{shortened(symbol)}` in {origin.path}", advice)
    words = [Word.OPTIONAL] if not origin.keys else [Word.PADDED] if origin.is_padded else []
    return _table_portion(piece, origin.path, origin.heads, words)


def _table_portion(piece: str, file: str, heads: Sequence[str], words: list[Word]) -> str:
    """Return a portion that reads a table as glpsol does, to which every line is data and their order is meant."""
    return f"{piece} FROM {quoted(file)} ({', '.join(map(quoted, heads))}) AS {{{', '.join([Word.LISTED, *words])}}}"


def _heads(given: Given, indices: list[str]) -> list[str]:
    """Return the heads of the subscripts: the names of their sets, where those tell the columns apart."""
    entries = given.declared.indexing.entries
    sets = [each.set.name for each in entries if isinstance(each.set, NamedSet) and len(each.places) == 1]
    return sets if len({each.lower() for each in (*sets, given.declared.name)}) == len(indices) + 1 else indices


def set_portion(name: str, members: list[str]) -> str:
    """Return the portion that gives a set its members, with two blanks between tuples."""
    return f"{name} {('  ' if any(_TUPLE.match(each) for each in members) else ' ').join(members)}".rstrip()
