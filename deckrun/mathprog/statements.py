"""Reads the statements of a model section."""

import re
from collections.abc import Iterator

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog.expressions import Resolver
from deckrun.mathprog.output_statements import OUTPUT_RULES, read_output
from deckrun.mathprog.parser import Node, rule_of, span_of, unquoted
from deckrun.mathprog.tree import CONDITION, SET, SOLVED_KINDS, VALUE, Statement, TableInput

_KINDS = {"Constraint": "constraint", "InputTable": "input", **dict.fromkeys(OUTPUT_RULES, "output")}
_TYPES = {"set": (), "param": ("integer", "binary", "symbolic"), "var": ("integer", "binary")}
_QUALIFIERS = {
    "set": ("dimen", "within", "in", ":=", "default"),
    "param": ("in", ":=", "default", "<", "<=", "=", "<>", ">=", ">"),
    "var": ("<=", "=", ">="),
}
_WORD = re.compile(r"""'[^']*'|"[^"]*"|(\w+)""")
_SPELLINGS = {"==": "=", "!=": "<>", "logical": "binary"}


def read_statements(nodes: list[Node], text: str) -> list[Statement]:
    """Raises Fault. A check within `for` comes as a statement of its own."""
    statements: list[Statement] = []
    objects: dict[str, Statement] = {}
    follows_solve = False
    for node in nodes:
        rule = rule_of(node)
        kind = getattr(node, "kind", None) or _KINDS.get(rule, rule.lower())
        name = "" if kind in ("input", "output") else getattr(node, "name", "")  # nothing refers to a table
        statement = Statement(kind, name, *span_of(node), follows_solve=follows_solve)
        statement.alias = unquoted(node.alias) if getattr(node, "alias", None) else ""
        if statement.name in objects:
            raise Fault(statement.at, f"`{statement.name}` is declared already; rename one")
        if follows_solve and kind in (*SOLVED_KINDS, "solve"):
            raise Fault(statement.at, "this must stand before `solve`, which a model has only once")
        follows_solve |= kind == "solve"
        checks = [_repeated_check(*each, statement, objects) for each in _checks_in(node, ())] if rule == "For" else []
        if kind == "output":
            try:
                statement.output = read_output(node, Resolver(statement, objects), text)
            except Fault as fault:
                statement.output = fault
                statement.reads = set(_WORD.findall(text, statement.at, statement.end)) & objects.keys()
        else:
            _fill(statement, node, objects)
        for each in (*checks, statement):
            reads_solution = (objects[name].kind in SOLVED_KINDS or objects[name].reads_solution for name in each.reads)
            each.reads_solution = follows_solve and any(reads_solution)
            statements.append(each)
    return statements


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
    elif kind != "solve":
        statement.value = resolver.of_kind(node.body, CONDITION if kind == "check" else VALUE)
    if kind == "constraint":
        statement.limits = [(_SPELLINGS.get(e.word, e.word), resolver.of_kind(e.value, VALUE)) for e in node.limits]
        if [sign for sign, _ in statement.limits[1:]] not in ([], [statement.limits[0][0]]):
            raise Fault(statement.at, "a constraint with two limits has `<=` twice or `>=` twice")


def _add_attributes(statement: Statement, node: Node, resolver: Resolver) -> None:
    kind = statement.kind
    for attribute in node.attributes:
        word, at = _SPELLINGS.get(attribute.word, attribute.word), span_of(attribute)[0]
        if word not in (*_TYPES[kind], *_QUALIFIERS[kind]):
            raise Fault(at, f"a `{kind}` takes no `{attribute.word}`")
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
