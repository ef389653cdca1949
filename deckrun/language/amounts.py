"""Finds the variables and reports that add up, as tonnes do and start times and percentages do not."""

from collections import Counter
from collections.abc import Iterator

from deckrun.language.expression_tree import (
    Aggregate,
    Call,
    Chain,
    Condition,
    Element,
    Expression,
    Form,
    Number,
    Result,
    Sigma,
    elements_of,
    inner_forms,
    parts_of,
    targets_of,
)
from deckrun.language.model import Model


def amounts_of(model: Model) -> tuple[str, ...]:
    """Return the variables and reports that the model itself sums, and the reports that are plain sums of those."""
    # An objective may sum start times too. Those show themselves by a row that puts one after another.
    inequalities = (Counter(_variables_of(row.form)) for row in model.constraints if row.relation != "=")
    ordered = {name for counts in inequalities for name, count in counts.items() if count > 1}
    found = (_summed_in(model.objective.form) - ordered).union(*(_summed_in(row.form) for row in model.constraints))
    nodes = {name: list(_nodes_of(each.value)) for name, each in model.reports.items() if each.value is not None}
    for node in (node for own in nodes.values() for node in own):
        if isinstance(node, Aggregate) and node.operator == "sum":
            found.update(each.name for each in elements_of(node.body, within_sums=True))
    for name, own in nodes.items():
        read = {node.name for node in own if isinstance(node, Element)} - model.data.keys()
        if read and read <= found and not any(map(_bends, own)):
            found.add(name)
    return tuple(name for name in (*model.variables, *model.reports) if name in found)


def _summed_in(form: Form) -> set[str]:
    sums = (each for each in targets_of(form) if isinstance(each, Sigma))
    return {name for each in sums for inner in inner_forms(each) for name in _variables_of(inner)}


def _variables_of(form: Form) -> list[str]:
    return [each.name for each in targets_of(form) if isinstance(each, Element)]


def _nodes_of(node: Expression | Condition) -> Iterator[Expression | Condition]:
    yield node
    for part in parts_of(node):
        yield from _nodes_of(part)


def _bends(node: Expression | Condition) -> bool:
    """Return whether an operation gives a share, an extreme or a price of what it is given."""
    if isinstance(node, Chain):
        return any(each.operator != "*" and not isinstance(each.operand, Number) for each in node.operations)
    return isinstance(node, Call | Result) or (isinstance(node, Aggregate) and node.operator != "sum")
