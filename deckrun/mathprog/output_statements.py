"""Reads `printf`, `display`, `table … OUT`, and the `for` around them."""

import re

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog.expressions import Resolver, innermost
from deckrun.mathprog.parser import Node, rule_of, span_of
from deckrun.mathprog.tree import VALUE, Expression, NotCarried, Output

OUTPUT_RULES = ("Display", "Printf", "Unread", "OutputTable", "For")


def read_output(node: Node, resolver: Resolver, text: str) -> Output:
    """Raises Fault."""
    rule, at = rule_of(node), span_of(node)[0]
    if rule == "Unread":
        raise Fault(at, "MathProg has no such statement; is a `,` or a bracket missing?")
    with resolver.scope():
        output = Output(rule.lower(), at, resolver.indexing(node.indexing))
        if rule == "For":
            inner = (read_output(each, resolver, text) for each in node.statements if rule_of(each) != "Check")
            return output._replace(inner=tuple(inner))
        if rule == "Display":
            shown, file = _items_and_file(node, resolver, text)
            line = text.count("\n", 0, at) + 1
            return output._replace(items=tuple(map(resolver.displayed, shown)), file=file, line=line)
        if rule == "Printf":
            file = node.file and (_bare_name(node.file, resolver, text) or resolver.of_kind(node.file, VALUE))
            return output._replace(items=tuple(map(resolver.resolve, node.items)), file=file, appends=node.mode != ">")
        driver, *files = (resolver.of_kind(each, VALUE) for each in node.arguments)
        if driver.text != "CSV" or len(files) != 1:
            raise NotCarried(at, f"the table driver `{driver.text}` with these arguments", "write a CSV file")
        items = tuple(resolver.of_kind(field.value, VALUE) for field in node.fields)
        heads = tuple(field.head or item.text for field, item in zip(node.fields, items))
        return output._replace(kind="table", items=items, file=files[0], appends=False, heads=heads)


def _items_and_file(display: Node, resolver: Resolver, text: str) -> tuple[list[Node], Expression | None]:
    """AMPL's `display x > out.txt` is parsed as a comparison, which it is where `out` has been declared."""
    if display.file:
        return display.items, _bare_name(display.file, resolver, text) or resolver.of_kind(display.file, VALUE)
    last = innermost(display.items[-1])
    if rule_of(last) == "Test" and last.operators == ">":
        shown, right = map(innermost, last.operands)
        is_quoted = rule_of(right) == "Text" and resolver.is_number(shown)
        if file := resolver.resolve(right) if is_quoted else _bare_name(right, resolver, text):
            return [*display.items[:-1], shown], file
    return display.items, None


def _bare_name(node: Node, resolver: Resolver, text: str) -> Expression | None:
    start, end = span_of(node)
    found = re.fullmatch(r"([A-Za-z_]\w*)[\w./-]*", text[start:end].strip())
    return Expression("string", VALUE, start, text=found[0]) if found and not resolver.is_known(found[1]) else None
