"""Reads a model that is written by columns: `obj`, `coeff`, and the `from` and `to` of an arc."""

from collections.abc import Mapping
from itertools import count

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted, did_you_mean
from deckrun.mathprog.expressions import Resolver
from deckrun.mathprog.parser import Node, span_of
from deckrun.mathprog.tree import SENSES, VALUE, Contribution, Expression, Indexing, Statement, number, reference

_NODE = "a node with `net_in` or `net_out`"
_TAKERS = {"obj": "an objective", "coeff": "a constraint with `to_come`", "from": _NODE, "to": _NODE}


def add_contributions(
    variable: Statement, nodes: list[Node], resolver: Resolver, objects: Mapping[str, Statement]
) -> None:
    """To the variable, and to the rows that it names. Raises Fault."""
    for node in nodes:
        at, row = span_of(node)[0], objects.get(node.name)
        if row is None:
            raise Fault(at, f"`{node.name}` is not declared before this{did_you_mean(node.name, objects)}")
        if _role(row) != _TAKERS[node.word]:
            raise Fault(at, f"`{node.word}` needs {_TAKERS[node.word]}, and `{row.name}` is none")
        if len(node.items) != row.depth:
            raise Fault(at, f"`{row.name}` is declared with {counted(row.depth, 'subscript')}")
        if not node.value and _role(row) != _NODE:
            raise Fault(at, f"a coefficient is needed after `{row.name}`")
        variable.indexing = _named(variable, objects)
        own = tuple(Expression("dummy", VALUE, at, text=each) for each in variable.indexing.dummies)
        with resolver.scope():
            indexing = variable.indexing.then(resolver.indexing(node.indexing))
            subscripts = tuple(resolver.of_kind(each, VALUE) for each in node.items)
            term = reference(variable, at, own)
            if node.value:
                term = Expression("chain", VALUE, at, (resolver.of_kind(node.value, VALUE), term), signs=("*",))
        term = Expression("negative", VALUE, at, (term,)) if node.word == "from" else term
        contribution = Contribution(variable.name, row.name, indexing, subscripts, term)
        variable.contributions.append(contribution)
        row.contributions.append(contribution)
        row.reads |= {variable.name, *variable.reads}


def with_rows_after_their_columns(statements: list[Statement]) -> list[Statement]:
    """A deck declares a variable before it is used. An objective takes what is to come whether it says so or not."""
    places = {each.name: place for place, each in enumerate(statements)}
    for each in statements:
        if each.kind in SENSES and "to_come" not in each.functions and (each.contributions or not each.value):
            rest = Expression("to_come", VALUE, each.at) if each.contributions else number(0, each.at)
            each.value = Expression("chain", VALUE, each.at, (each.value, rest), signs=("+",)) if each.value else rest
    last = {each: places[each.contributions[-1].variable] + 0.5 for each in statements if each.contributions}
    order = {each: last.get(each, place) if each.kind != "var" else place for place, each in enumerate(statements)}
    return sorted(statements, key=order.__getitem__)


def _role(row: Statement) -> str:
    if row.kind in SENSES:
        return _TAKERS["obj"]
    return _NODE if row.functions & {"net_in", "net_out"} else _TAKERS["coeff"] * ("to_come" in row.functions)


def _named(variable: Statement, objects: Mapping[str, Statement]) -> Indexing:
    """Its indexing with a name for each dummy."""
    names = (name for n in count(1) if (name := f"k{n}") not in objects and name not in variable.dummies)
    entries = [e._replace(places=tuple(place or next(names) for place in e.places)) for e in variable.indexing.entries]
    indexing = variable.indexing._replace(entries=tuple(entries))
    variable.dummies = dict.fromkeys(indexing.dummies, variable.at) | variable.dummies
    return indexing
