"""Resolves sums, their like, and the functions."""

from deckrun.basics.wording import counted, did_you_mean, folded
from deckrun.cards.symbols import Token
from deckrun.language.expression_tree import (
    Aggregate,
    Call,
    Domain,
    Element,
    Expression,
    Form,
    InOrder,
    Name,
    Number,
    Result,
    Sigma,
    Term,
    free_indices,
)
from deckrun.language.model import VARIABLE_TYPES
from deckrun.language.parser import Node, lone_primary, rule_of
from deckrun.language.resolution.domains import resolve_domain, resolve_range
from deckrun.language.resolution.piecewise import extreme
from deckrun.language.resolution.protocol import Resolver
from deckrun.language.vocabulary import AGGREGATES, NUMERIC_FUNCTIONS, ORDER_FUNCTIONS, TEXT_FUNCTIONS


def resolve_sum(resolver: Resolver, node: Node) -> Expression | Form:
    """Return a sum in the report's own form, S(index, lower, upper, body)."""
    with resolver.scope():
        span = resolve_range(resolver, resolver.token(node.index), node.lower, node.upper, len(resolver.bound))
        return _aggregate("sum", Domain((span,), (), span.names), resolver.nested(node.body), resolver.token(node).at)


def resolve_call(resolver: Resolver, node: Node) -> Expression | Form:
    """Return the call of a function, or an aggregate over a domain."""
    token = resolver.token(node)
    function, has_domain = token.text, node.condition or any(item.set or item.index for item in node.items)
    if function in AGGREGATES and (has_domain or function not in NUMERIC_FUNCTIONS):
        return _over_a_domain(resolver, node, token)
    if function in TEXT_FUNCTIONS:
        return resolver.fault(token.at, f"`{function}` gives a text, which may stand only among the terms of a `print`")
    if has_domain:
        return resolver.fault(token.at, f"`{function}` takes no domain; only S, SUM, min, max, prod and count do")
    if function == "given":
        return resolver.fault(token.at, "`given` is a condition, and no number; write `(if given(…) then 1)`")
    arguments = [item.first for item in node.items]
    if function in ORDER_FUNCTIONS:
        return _in_order(resolver, arguments, token)
    if function not in NUMERIC_FUNCTIONS:
        return _result(resolver, arguments, token)
    least, most = NUMERIC_FUNCTIONS[function]
    if not least <= len(arguments) <= most:
        return resolver.fault(token.at, f"`{function}` takes {counted(least, 'argument')}, but has {len(arguments)}")
    may_bend = function in ("abs", "min", "max")
    values = [resolver.nested(each) if may_bend else resolver.real(each, f"`{function}`") for each in arguments]
    if len(reals := tuple(each for each in values if not isinstance(each, Form))) < len(values):
        return extreme(resolver, function, values, Domain(), node)
    return Call(function, reals, token.at)


def _over_a_domain(resolver: Resolver, node: Node, token: Token) -> Expression | Form:
    items, body, is_count = list(node.items), node.body, token.text == "count"
    if not node.condition and not (items[-1].set or items[-1].index):
        body = items.pop().first
    if not items or bool(body) == is_count or not all(item.set or item.index for item in items):
        name = {"s": "S", "sum": "SUM"}.get(token.text, token.text)
        form = f"{name}(i in plants, 1 <= t <= n: condition{'' if is_count else ', terms'})"
        classic = f" or {name}(index, lower, upper, terms)" if name in ("S", "SUM") else ""
        return resolver.fault(token.at, f"`{name}` reads {form}{classic}")
    with resolver.scope():
        domain = resolve_domain(resolver, node, items)
        if token.text in ("s", "sum", "count"):
            return _aggregate("sum", domain, resolver.nested(body) if body else Number(1.0), token.at)
        value = resolver.real(body, "`prod`") if token.text == "prod" else resolver.nested(body)
    if isinstance(value, Form):
        return extreme(resolver, token.text, [value], domain, node)
    return _aggregate(token.text, domain, value, token.at)


def _aggregate(operator: str, domain: Domain, body: Expression | Form, at: int) -> Expression | Form:
    if isinstance(body, Form):
        return Form((Term(1, None, Sigma(domain, body), at),))
    free = free_indices(body).union(*map(free_indices, domain.conditions))
    for item in reversed(domain.items):
        free = (free - set(item.names)) | item.free
    return Aggregate(operator, domain, body, free, at)


def _in_order(resolver: Resolver, arguments: list[Node], token: Token) -> Expression:
    form, last = ORDER_FUNCTIONS[token.text], lone_primary(arguments[-1])
    if len(arguments) != form.count(",") + 1 or rule_of(last) != "Reference" or last.subscripts:
        return resolver.fault(token.at, f"`{token.text}` reads {token.text}({form}), where S is a set")
    members = tuple(resolver.real(each, f"`{token.text}`") for each in arguments[:-1])
    return InOrder(token.text, members, resolver.set_named(resolver.token(last), 1), token.at)


def _result(resolver: Resolver, arguments: list[Node], token: Token) -> Expression:
    if not resolver.may_read_results(token):
        return Number(0.0)
    reads_results, resolver.reads_results = resolver.reads_results, True  # in `reduced(x)`, x is no term
    first, *rest = (resolver.real(each, f"`{token.text}`") for each in arguments)
    resolver.reads_results = reads_results
    if not resolver.facts.is_sound:
        return first
    if token.text == "reduced":
        if rest or not isinstance(first, Element) or resolver.names.type_of(first.name) not in VARIABLE_TYPES:
            return resolver.fault(token.at, "`reduced` takes one variable, as in reduced(x[i,j])")
        return Result(token.text, first.name, first.subscripts, token.at)
    if not isinstance(first, Name):
        return resolver.fault(
            token.at, f'`{token.text}` takes an identification and subscripts: {token.text}("supply", i)'
        )
    known = resolver.names.constraints
    if folded(first.text) not in known:
        return resolver.fault(
            first.at, f"no constraint is identified as {{{first.text}}}{did_you_mean(folded(first.text), known)}"
        )
    resolver.names.rows_read.append((first._replace(at=token.at), len(rest)))
    return Result(token.text, folded(first.text), tuple(rest), token.at)
