"""Resolves domains, conditions and the members of computed sets."""

from deckrun.basics.wording import counted, folded, listed
from deckrun.cards.symbols import NAME, Token
from deckrun.language.expression_tree import (
    Comparison,
    Condition,
    Contains,
    Domain,
    Element,
    Expression,
    Form,
    Formula,
    Given,
    Index,
    InOrder,
    Junction,
    Membership,
    Name,
    Not,
    Number,
    Range,
    Result,
    free_indices,
)
from deckrun.language.model import DATA_TYPES, Tuples
from deckrun.language.parser import Node, lone_primary, plain_expression, rule_of
from deckrun.language.resolution.piecewise import switch_of
from deckrun.language.resolution.protocol import Resolver

_STATUSES = ("optimal", "infeasible", "unbounded", "limit", "error", "unsolved")


def resolve_domain(resolver: Resolver, node: Node, items: list[Node] | None = None, may_switch: bool = False) -> Domain:
    """Return a domain, and leave its indices bound. `node` has the condition, and the items unless they are given."""
    start = len(resolver.bound)
    resolved: list[Range | Membership] = []
    conditions: list[Condition] = []
    for item in node.items if items is None else items:
        if item.set:
            resolved.append(_membership(resolver, item, start, conditions))
        else:
            resolved.append(resolve_range(resolver, resolver.token(item.index), item.first, item.upper, start))
        resolver.depth += 1
    if node.condition:
        condition = resolve_condition(resolver, node.condition, may_switch)
        conditions += (
            condition.parts if isinstance(condition, Junction) and condition.operator == "and" else [condition]
        )
    return Domain(tuple(resolved), tuple(conditions), tuple(resolver.bound[start:]))


def resolve_range(resolver: Resolver, index: Token, lower: Node, upper: Node, start: int) -> Range:
    """Return a range, and bind its index."""
    bounds = resolver.real(lower, "a bound"), resolver.real(upper, "a bound")
    _bind(resolver, index, start)
    return Range(index.text, *bounds, free_indices(bounds[0]) | free_indices(bounds[1]), index.at)


def _bind(resolver: Resolver, index: Token, start: int) -> None:
    """Bind an index, which may not be among those from `start` on, since they are of the same domain."""
    resolver.facts.is_sound &= resolver.names.check_index(index)
    if index.text in resolver.bound[start:]:
        resolver.fault(index.at, f"the index `{index.text}` has two ranges in this domain")
    elif index.text in resolver.bound:
        resolver.log.warn(index.at, f"the index `{index.text}` already has a range here, which this sum hides")
    resolver.bound.append(index.text)


def _membership(resolver: Resolver, item: Node, start: int, conditions: list[Condition]) -> Membership:
    nodes, is_tuple = _places(resolver, item.first)
    places: list[str | Expression] = []
    own: set[str] = set()
    at = resolver.token(item).at
    for node in nodes:
        index = _plain_index(resolver, node)
        if index and not (is_tuple and index.text in resolver.bound):
            _bind(resolver, index, start)
            own.add(index.text)
            places.append(index.text)
        elif free_indices(selection := resolver.real(node, "a subscript")) & own:
            # It reads an index of the same tuple, so it can only be tested afterwards.
            places.append(hidden := f"{at}.{len(places)}")
            conditions.append(Comparison(Index(hidden), "=", selection, at))
        else:
            places.append(selection)
            resolver.names.compared += [selection] if isinstance(selection, Name) else []
    free = frozenset().union(*(free_indices(place) for place in places if not isinstance(place, str)))
    return Membership(tuple(places), resolver.set_named(resolver.token(item.set), len(places)), free, at)


def _places(resolver: Resolver, node: Node) -> tuple[list[Node], bool]:
    """Return the expressions of a tuple, and whether it has brackets."""
    group = lone_primary(node)
    if rule_of(group) == "Group" and all(places := [plain_expression(item) for item in group.items]):
        return places, True
    return [node], False


def _plain_index(resolver: Resolver, node: Node) -> Token | None:
    """Return the token of a lone index. A name that is not declared is most likely meant as one too."""
    primary, token = lone_primary(node), resolver.token(node)
    is_name = rule_of(primary) == "Reference" and token.kind == NAME and not primary.subscripts
    return token if is_name and resolver.names.type_of(token.text) in ("index", None) else None


def resolve_condition(resolver: Resolver, node: Node, may_switch: bool = False) -> Condition:
    """Return a condition. With `may_switch` it may compare binary variables."""
    alternatives = [
        _joined("and", [_test(resolver, test, may_switch) for test in each.parts]) for each in node.alternatives
    ]
    return _joined("or", alternatives)


def _joined(operator: str, parts: list[Condition]) -> Condition:
    flat = [
        p
        for each in parts
        for p in (each.parts if isinstance(each, Junction) and each.operator == operator else [each])
    ]
    return flat[0] if len(flat) == 1 else Junction(operator, tuple(flat))


def _test(resolver: Resolver, node: Node, may_switch: bool) -> Condition:
    at, is_negated = resolver.token(node.first).at, len(node.negations) % 2 == 1
    condition: Condition
    if node.membership:
        places = tuple(resolver.real(place, "a condition") for place in _places(resolver, node.first)[0])
        condition = Contains(places, resolver.set_named(resolver.token(node.membership.set), len(places)), at)
        resolver.names.sought += [place for place in places if isinstance(place, Name)]
        is_negated ^= node.membership.negated
    elif node.comparisons:
        nodes = (node.first, *(each.right for each in node.comparisons))
        sides = [resolver.nested(each) if may_switch else resolver.real(each, "a condition") for each in nodes]
        signs = [resolver.token(each) for each in node.comparisons]
        condition = _joined("and", [_comparison(resolver, a, s, b) for a, s, b in zip(sides, signs, sides[1:])])
    elif rule_of(group := lone_primary(node.first)) == "Group" and len(group.items) == 1:
        condition = resolve_condition(resolver, group.items[0], may_switch)
    elif rule_of(group) == "Call" and resolver.token(group).text == "given":
        condition = _given(resolver, group, at)
    else:
        resolver.fault(at, "this is a number, but a condition is needed; compare it, as in `… <> 0`")
        condition = Comparison(Number(0.0), "=", Number(0.0), at)
    return Not(condition) if is_negated else condition


def _comparison(resolver: Resolver, left: Expression | Form, sign: Token, right: Expression | Form) -> Condition:
    if isinstance(left, Form) or isinstance(right, Form):
        return switch_of(resolver, (left, right), sign.kind, sign.at)
    for one, other in ((left, right), (right, left)) if sign.kind in ("=", "<>") else ():
        if isinstance(name := _written_out(one), Name) and isinstance(_written_out(other), Index | InOrder):
            resolver.names.compared.append(name)
        is_status = isinstance(other, Result) and other.function == "status"
        if is_status and isinstance(one, Name) and folded(one.text) not in _STATUSES:
            resolver.fault(one.at, f"no `status` is called so; it is {listed(_STATUSES, 'or')}")
    return Comparison(left, sign.kind, right, sign.at)


def _written_out(expression: Expression) -> Expression:
    return _written_out(expression.body) if isinstance(expression, Formula) else expression


def _given(resolver: Resolver, node: Node, at: int) -> Given:
    (first, *more), type_ = node.items, None
    element = resolver.real(first.first, "a condition")
    if isinstance(element, Element) and not (more or node.condition or first.set or first.index):
        type_ = resolver.names.type_of(element.name)
        resolver.names.asked.add(element.name)
    if type_ not in DATA_TYPES and resolver.facts.is_sound:
        resolver.fault(at, "`given` takes one element of a datum, as in given(cost[i,j])")
    return Given(element if isinstance(element, Element) else Element("", (), at))


def resolve_members(resolver: Resolver, node: Node) -> tuple[Tuples, ...]:
    """Return the parts of a computed set."""
    parts: list[Tuples] = []
    for part in node.parts:
        token = resolver.token(part)
        with resolver.scope():
            if rule_of(part) == "Reference":
                name = resolver.set_named(token, None)
                if part.subscripts:
                    resolver.fault(token.at, f"the set `{name}` takes no subscripts; select in a domain instead")
                indices = tuple(f"{name}.{place}" for place in range(resolver.width_of(name)))
                domain = Domain((Membership(indices, name, frozenset(), token.at),), (), indices)
            else:
                written = part if rule_of(part) == "Domain" else part.domain
                domain = resolve_domain(resolver, written) if written else Domain()
            if rule_of(part) == "Tuples":
                subscripts = tuple(resolver.real(each, "a set") for each in part.subscripts)
            else:
                subscripts = tuple(Index(index, token.at) for index in domain.indices)
        if not subscripts:
            resolver.fault(token.at, "this domain only selects, and has no index to give members")
        elif parts and len(subscripts) != len(parts[0].subscripts) and resolver.facts.is_sound:
            places = counted(len(subscripts), "place")
            resolver.fault(token.at, f"these tuples have {places}, but those before `union` {len(parts[0].subscripts)}")
        parts.append(Tuples(subscripts, domain, token.at))
    return tuple(parts)
