"""Reads the blocks of a data section: lists, slices, tables and their transposes, and the tabbing form."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted, shortened
from deckrun.mathprog.reading.data import INFINITY, Data, Given, Key, Symbol, symbol_of
from deckrun.mathprog.reading.parser import Parsed, rule_of, span_of, unquoted
from deckrun.mathprog.tree.statements import Datum, Parameter, SetDeclaration

_TOKEN = re.compile(r"""([-+.\w]+)|('(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")|(\(\s*tr\s*\)|:=|[^\s,])""")
_INFINITIES = {"Infinity": INFINITY, "+Infinity": INFINITY, "-Infinity": -INFINITY}
_LISTED_DOT = "`.`"  # which no other token is written as
Slice = tuple[Symbol | None, ...]  # None for each `*`


class _Token(NamedTuple):
    """Holds a sign, or a symbol with its `value`. `written` tells the sign `.` from the string '.'."""

    written: str
    value: Symbol | None
    at: int


def read_block(node: Parsed, text: str, data: Data) -> None:
    """Add what a block gives to the data. Starting values of variables change no optimum. Raises Fault."""
    start, end = span_of(node)
    is_passed_over = rule_of(node) == "Empty" or node.kind == "var"
    data.symbols.is_ampl |= is_passed_over or text[end - 1] != ";"
    if is_passed_over:
        data.symbols.started.update(token.written for token in _tokens(text, start, end))
        return
    block = _Block(_tokens(text, start + len(node.kind), end), data)
    if node.kind == "set":
        block.read_set()
    elif block.next.written in (":", "default"):
        block.read_tabbing()
    else:
        block.read_parameter()


def _tokens(text: str, start: int, end: int) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text, start, end):
        word, string, sign = match.groups()
        value = symbol_of(word) if word else unquoted(string) if string else None
        yield _Token("".join(sign.split()) if sign else match[0], value, match.start())
    yield _Token(";", None, end)  # which may be missing at the end of a file


class _Block:
    """Reads one block, token by token."""

    def __init__(self, tokens: Iterator[_Token], data: Data) -> None:
        self._tokens, self._data = tokens, data
        self.next = next(tokens)

    def read_set(self) -> None:
        given = self._named(SetDeclaration)
        declared, at = given.declared, self.next.at
        subscripts = self._slice("]", declared.depth) if self._takes("[") else ()
        if len(subscripts) != declared.depth or None in subscripts or subscripts in given.listed:
            raise Fault(at, f"`{declared.name}` takes {counted(declared.depth, 'subscript')}, and one block for each")
        given.listed[_filled(subscripts, ())] = 1.0
        for key, token in self._records(subscripts, given.width - declared.depth, "()", has_values=False):
            if token.written not in ("+", "-"):
                raise Fault(token.at, "the table of a set has `+` or `-` in each cell")
            if token.written == "+":
                given.add(key, 1.0, token.at)

    def read_parameter(self) -> None:
        given = self._named(Parameter)
        if self._takes("default"):
            self._set_default(given, self._cell())
        for key, token in self._records((), given.declared.depth, "[]", has_values=True):
            self._give(given, key, token)

    def read_tabbing(self) -> None:
        at, default = self.next.at, self._cell() if self._takes("default") else None
        self._require(":")
        names, members = [self._cell()], None
        if self._takes(":"):
            members = self._data.of(names[0].written, SetDeclaration, names.pop().at)
            members.listed[()] = 1.0
        while not self._takes(":="):
            names.append(self._cell())
        parameters = [self._data.of(name.written, Parameter, name.at) for name in names]
        depths = {each.declared.depth for each in parameters} | ({members.width} if members else set())
        if len(depths) != 1 or 0 in depths or (members and members.declared.depth):
            raise Fault(at, "what this block names must all have the same number of subscripts, and at least one")
        for given in parameters:
            if default:
                self._set_default(given, default)
        while self.next.written != ";":
            at, key = self.next.at, tuple(self._symbol() for _ in range(*depths))
            if members:
                members.add(key, 1.0, at)
            for given in parameters:
                self._give(given, key, self._cell())

    def _records(self, fixed: Slice, width: int, brackets: str, has_values: bool) -> Iterator[tuple[Key, _Token]]:
        """Yield each key with its value. A member that is listed has `+`."""
        places: Slice = (*fixed, *[None] * width)
        is_transposed = False
        while self.next.written != ";":
            at, is_whole_member = self.next.at, False
            if self._takes(":="):
                continue
            if self._takes(brackets[0]):
                places, is_transposed = (*fixed, *self._slice(brackets[1], width)), False
                if not (is_whole_member := not has_values and None not in places):
                    continue
            if not is_whole_member and self.next.written in (":", "(tr)"):
                is_transposed |= self._takes("(tr)")
                self._takes(":")
                if places.count(None) != 2:
                    raise Fault(at, "a table gives two subscripts, so the slice before it needs two `*`")
                yield from self._table(places, is_transposed)
            elif has_values or is_whole_member or None in places:
                key = _filled(places, tuple(self._symbol() for _ in range(places.count(None))))
                yield key, self._listed_value() if has_values else _Token("+", "+", at)
            else:
                raise Fault(at, "the slice before this has no `*` that it could fill")

    def _table(self, places: Slice, is_transposed: bool) -> Iterator[tuple[Key, _Token]]:
        columns = []
        while not self._takes(":="):
            columns.append(self._symbol())
        while self.next.value is not None:
            row = self._symbol()
            for column in columns:
                yield _filled(places, (column, row) if is_transposed else (row, column)), self._cell()

    def _slice(self, closer: str, width: int) -> Slice:
        at, places = self.next.at, list[Symbol | None]()
        while not self._takes(closer):
            places.append(None if self._takes("*") else self._symbol())
        if len(places) != width:
            raise Fault(at, f"this has {counted(len(places), 'place')}, but must have {width}")
        return tuple(places)

    def _named(self, kind: type[Datum]) -> Given:
        name = self._cell()
        return self._data.of(name.written, kind, name.at)

    def _set_default(self, given: Given, token: _Token) -> None:
        if given.declared.default or given.default is not None:
            raise Fault(token.at, f"`{given.declared.name}` has a default already; remove one")
        given.default = given.checked(self._value_for(given, token), token.at)

    def _give(self, given: Given, key: Key, token: _Token) -> None:
        if token.written == _LISTED_DOT and not given.is_symbolic:
            self._data.symbols.is_ampl = True
        elif token.written != "." and token.value is not None:
            given.add(key, self._value_for(given, token), token.at)
            if token.written == _LISTED_DOT:
                given.dots.append(key)

    def _value_for(self, given: Given, token: _Token) -> Symbol:
        """Return a token's value for a parameter. To AMPL `Infinity` is a number."""
        assert token.value is not None
        if given.is_symbolic or token.written not in _INFINITIES:
            return token.value
        self._data.symbols.is_ampl = True
        return _INFINITIES[token.written]

    def _listed_value(self) -> _Token:
        """Return the value after a key. To glpsol, only in a table does `.` stand for no value."""
        token = self._cell()
        return token._replace(written=_LISTED_DOT) if token.written == "." else token

    def _symbol(self) -> Symbol:
        value = self._cell().value
        assert value is not None
        return value

    def _cell(self) -> _Token:
        token = self.next
        if token.value is None:
            advice = "; is a value missing before it?" if token.written in ";[(:" else ""
            raise Fault(token.at, f"a number or a name is needed here, not `{shortened(token.written)}`{advice}")
        self.next = next(self._tokens)
        return token

    def _takes(self, sign: str) -> bool:
        """Pass over the next token if it is that sign, and return whether it was. AMPL takes `=` for `:=`."""
        if (sign, self.next.written) == (":=", "="):
            sign, self._data.symbols.is_ampl = "=", True
        if is_next := self.next.written == sign:
            self.next = next(self._tokens)
        return is_next

    def _require(self, sign: str) -> None:
        if not self._takes(sign):
            raise Fault(self.next.at, f"`{sign}` is needed here")


def _filled(places: Slice, symbols: Key) -> Key:
    rest = iter(symbols)
    return tuple(next(rest) if place is None else place for place in places)
