"""Reads `printf`, `display`, `table … OUT`, and the `for` around them."""

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog.expressions import Resolver
from deckrun.mathprog.parser import Node, rule_of, span_of
from deckrun.mathprog.tree import VALUE, NotCarried, Output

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
            return output._replace(items=tuple(map(resolver.displayed, node.items)), line=text.count("\n", 0, at) + 1)
        if rule == "Printf":
            file = resolver.of_kind(node.file, VALUE) if node.file else None
            return output._replace(items=tuple(map(resolver.resolve, node.items)), file=file, appends=node.mode != ">")
        driver, *files = (resolver.of_kind(each, VALUE) for each in node.arguments)
        if driver.text != "CSV" or len(files) != 1:
            raise NotCarried(at, f"the table driver `{driver.text}` with these arguments", "write a CSV file")
        items = tuple(resolver.of_kind(field.value, VALUE) for field in node.fields)
        heads = tuple(field.head or item.text for field, item in zip(node.fields, items))
        return output._replace(kind="table", items=items, file=files[0], appends=False, heads=heads)
