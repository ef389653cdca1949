"""Reads the statements of a model section."""

import re
from collections.abc import Iterator

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog.ampl.columns import add_contributions
from deckrun.mathprog.expressions import Resolver
from deckrun.mathprog.output_statements import OUTPUT_RULES, read_output
from deckrun.mathprog.parser import Node, rule_of, span_of, unquoted
from deckrun.mathprog.tree import (
    CONDITION,
    SET,
    SOLVED_KINDS,
    VALUE,
    Expression,
    NotCarried,
    Statement,
    TableInput,
    has_variable,
    number,
)

_KINDS = {
    "Constraint": "constraint",
    "Node": "constraint",
    "InputTable": "input",
    **dict.fromkeys(OUTPUT_RULES, "output"),
}
_TYPES = {"set": ("ordered", "circular"), "param": ("integer", "binary", "symbolic"), "var": ("integer", "binary")}
_QUALIFIERS = {
    "set": ("dimen", "within", "in", ":=", "default"),
    "param": ("in", ":=", "default", "<", "<=", "=", "<>", ">=", ">"),
    "var": ("<=", "=", ">="),
}
_WORD = re.compile(r"""'[^']*'|"[^"]*"|(\w+)""")
_SPELLINGS = {"==": "=", "!=": "<>", "logical": "binary"}


class Reader:
    """Reads one statement after another. Raises Fault."""

    def __init__(self, text: str) -> None:
        self.objects: dict[str, Statement] = {}
        self.follows_solve = False
        self.text = text

    def read(self, node: Node, loop: Statement | None = None) -> list[Statement]:
        """A check within `for` comes as a statement of its own."""
        rule, objects = rule_of(node), self.objects
        kind = getattr(node, "kind", None) or _KINDS.get(rule, rule.lower())
        name = "" if kind in ("input", "output") else getattr(node, "name", "")  # nothing refers to a table
        statement = Statement(kind.replace("arc", "var"), name, *span_of(node), follows_solve=self.follows_solve)
        statement.alias = unquoted(node.alias) if getattr(node, "alias", None) else ""
        if statement.name in objects:
            raise Fault(statement.at, f"`{statement.name}` is declared already; rename one")
        if self.follows_solve and statement.kind in SOLVED_KINDS:
            raise Fault(statement.at, "this must stand before the first `solve`")
        checks = [_repeated_check(*each, statement, objects) for each in _checks_in(node, ())] if rule == "For" else []
        if kind == "output":
            try:
                statement.output = read_output(node, Resolver(statement, objects, loop), self.text)
            except Fault as fault:
                statement.output = fault
                statement.reads = set(_WORD.findall(self.text, statement.at, statement.end)) & objects.keys()
        else:
            _fill(statement, node, objects)
        self.follows_solve |= kind == "solve"
        for each in (*checks, statement):
            each.reads_solution = each.follows_solve and self.reads_solution(each)
        return [*checks, statement]

    def reads_solution(self, statement: Statement) -> bool:
        read = (self.objects[name] for name in statement.reads - {statement.name})
        return any(each.kind in SOLVED_KINDS or each.reads_solution for each in read)


def _fill(statement: Statement, node: Node, objects: dict[str, Statement]) -> None:
    resolver, kind = Resolver(statement, objects), statement.kind
    statement.indexing = resolver.indexing(getattr(node, "indexing", None))
    if statement.name:
        objects[statement.name] = statement
    if kind in _TYPES:
        _add_attributes(statement, node, resolver)
    elif kind == "input":
        arguments = tuple(resolver.of_kind(each, VALUE) for each in node.arguments)
        columns = {column.name: column.head or column.name for column in node.columns}
        statement.input = TableInput(arguments, node.set or "", tuple(node.keys), columns)
    elif kind == "constraint":
        _add_rows(statement, node, resolver)
    elif kind != "solve":
        is_check = kind == "check"
        statement.value = resolver.of_kind(node.body, CONDITION if is_check else VALUE) if node.body else None
    if kind == "var":
        _define_variable(statement, objects)
        add_contributions(statement, [each.entry for each in node.attributes if each.entry], resolver, objects)


def _add_rows(statement: Statement, node: Node, resolver: Resolver) -> None:
    at = statement.at
    if rule_of(node) == "Node":
        statement.is_ampl = True
    elif node.switch:
        statement.switch, statement.is_ampl = resolver.of_kind(node.switch, CONDITION), True
        statement.otherwise = _row(node.otherwise, resolver) if node.otherwise else None
    elif node.otherwise:
        raise Fault(at, "`else` follows a constraint only after `==>`")
    balance = Expression("to_come", VALUE, at, text="net_in"), [("=", number(0, at))]
    statement.value, statement.limits = _row(node.row, resolver) if node.row else balance
    statement.functions |= set() if node.row else {"net_in"}


def _row(node: Node, resolver: Resolver) -> tuple[Expression, list[tuple[str, Expression]]]:
    body = resolver.of_kind(node.body, VALUE)
    limits = [(_SPELLINGS.get(each.word, each.word), resolver.of_kind(each.value, VALUE)) for each in node.limits]
    if [sign for sign, _ in limits[1:]] not in ([], [limits[0][0]]):
        raise Fault(span_of(node)[0], "a constraint with two limits has `<=` twice or `>=` twice")
    return body, limits


def _define_variable(statement: Statement, objects: dict[str, Statement]) -> None:
    """`=` defines it where variables follow, and fixes it otherwise."""
    for sign, limit in statement.limits:
        if sign == "=" and has_variable(limit, objects):
            if statement.types or statement.limits[1:] or statement.name in statement.reads:
                advice = "declare it as a plain variable, and define it in a constraint"
                raise NotCarried(statement.at, "a defined variable with a type, a bound or itself in it", advice)
            statement.value, statement.limits, statement.is_ampl = limit, [], True


def _add_attributes(statement: Statement, node: Node, resolver: Resolver) -> None:
    kind = statement.kind
    for attribute in node.attributes:
        written = attribute.entry.word if attribute.entry else attribute.word
        word, at = ":=" if (kind, written) == ("set", "=") else _SPELLINGS.get(written, written), span_of(attribute)[0]
        if kind == "var" and (attribute.entry or word in (":=", "default")):
            statement.is_ampl = True  # a starting value changes no optimum
            continue
        if word not in (*_TYPES[kind], *_QUALIFIERS[kind]):
            raise Fault(at, f"a `{kind}` takes no `{written}`")
        statement.is_ampl |= kind == "set" and written in ("=", *_TYPES[kind])
        if not attribute.value:
            statement.types.add(word)
            continue
        value = resolver.of_kind(attribute.value, SET if word == "in" or (kind == "set" and word != "dimen") else VALUE)
        if kind == "set":
            dimension = (
                int(value.text) if word == "dimen" and re.fullmatch("1?[0-9]|20", value.text) else value.dimension
            )
            if not dimension or statement.dimension not in (0, dimension):
                raise Fault(at, f"the tuples of `{statement.name}` must have one number of places, from 1 to 20")
            statement.dimension = dimension
        elif value.kind == SET and value.dimension != 1:
            raise Fault(at, f"`{statement.name}` is one value, and cannot be in a set of tuples")
        if word in (":=", "default"):
            if statement.value or statement.default:
                raise Fault(at, f"`{statement.name}` has a default or a value already; remove one")
            statement.value, statement.default = (value, None) if word == ":=" else (None, value)
        elif word != "dimen":
            statement.limits.append((word, value))
    statement.dimension = statement.dimension or int(kind == "set")


def _checks_in(node: Node, around: tuple[Node, ...]) -> Iterator[tuple[Node, tuple[Node, ...]]]:
    if rule_of(node) == "Check":
        yield node, around
    for inner in getattr(node, "statements", ()):
        yield from _checks_in(inner, (*around, node.indexing))


def _repeated_check(node: Node, around: tuple[Node, ...], loop: Statement, objects: dict[str, Statement]) -> Statement:
    check = Statement("check", "", *span_of(node), follows_solve=loop.follows_solve)
    resolver = Resolver(check, objects)
    outer = [resolver.indexing(each) for each in around]
    check.outer, check.indexing = tuple(outer), resolver.indexing(node.indexing)
    check.value = resolver.of_kind(node.body, CONDITION)
    return check
