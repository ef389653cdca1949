"""Resolves the terms that are made linear: extremes of forms, products with a binary variable, and switches."""

from collections.abc import Iterator, Sequence

from deckrun.language.expression_tree import (
    Branches,
    Condition,
    Domain,
    Element,
    Expression,
    Form,
    Junction,
    Not,
    Number,
    Piecewise,
    Switch,
    Term,
    parts_of,
    targets_of,
)
from deckrun.language.parser import Node
from deckrun.language.resolution.protocol import Resolver

_ONE = Term(1, None, None, 0)


def as_form(value: Expression | Form, at: int, sign: int = 1) -> Form:
    """Return a value as a form, negated if `sign` is negative."""
    terms = value.terms if isinstance(value, Form) else (Term(1, value, None, at),)
    return Form(terms if sign > 0 else tuple(Term(-term.sign, *term[1:]) for term in terms))


def extreme(resolver: Resolver, function: str, values: Sequence[Expression | Form], domain: Domain, node: Node) -> Form:
    """Return `abs`, `min` or `max` of some values as a form. A minimum is written with `max`."""
    (at, end), sign = resolver.span(node), -1 if function == "min" else 1
    forms, kind = [as_form(each, at, sign) for each in values], "abs" if function == "abs" else "max"
    return Form((Term(sign, None, _piecewise(resolver, kind, forms, at, end, domain), at),))


def product(resolver: Resolver, one: Form, other: Form, node: Node) -> Form | None:
    """Return the product of two forms, or None unless one of them has only binary variables, outside sums."""
    at, end = resolver.span(node)

    def times(switches: Form, form: Form) -> Form:
        terms = []
        for term in switches.terms:
            target = term.target
            if isinstance(target, Element):
                terms.append(term._replace(target=_piecewise(resolver, "product", [_lone(target), form], at, end)))
            else:
                terms.append(term._replace(target=times(target, form) if isinstance(target, Form) else form))
        return Form(tuple(terms))

    pairs = sorted(((one, other), (other, one)), key=lambda pair: len(pair[0].terms))
    switches, form = next((pair for pair in pairs if _has_only_binaries(resolver, pair[0])), (None, None))
    if switches is None or form is None:
        return None
    if not any(isinstance(each, Piecewise) and each.kind == "product" for each in targets_of(form)):
        return times(switches, form)
    # Each term of `switches` takes a copy of the form, which would double at each level of nested products.
    again = Form((Term(1, None, _piecewise(resolver, "again", [], at, end), at),))
    return Form((Term(1, None, _piecewise(resolver, "shared", [form, times(switches, again)], at, end), at),))


def switch_of(resolver: Resolver, sides: Sequence[Expression | Form], relation: str, at: int) -> Condition:
    """Return the comparison of a binary variable with a number as a switch, and report any other comparison."""
    form, number = sides if isinstance(sides[0], Form) else sides[::-1]
    assert isinstance(form, Form)
    (sign, coefficient, variable, _), *more = form.terms
    is_plain = sign > 0 and not (more or coefficient) and isinstance(variable, Element) and isinstance(number, Number)
    if is_plain and isinstance(variable, Element) and resolver.names.type_of(variable.name) == "binary":
        way = 1 if form is sides[0] else -1
        differences = [way * (value - number.value) for value in (0, 1)]  # type: ignore[union-attr]
        truths = [("<" if each < 0 else ">" if each else "=") in relation for each in differences]
        if truths[0] != truths[1]:
            return Switch(variable, truths[1])
    advice = "a constraint's condition may only test a `binary` variable against 0 or 1, as in `on[i] = 1`"
    resolver.fault(at, f"this reads the variable `{first_variable(form).name}`; {advice}")
    return Junction("and", ())


def without_switches(resolver: Resolver, domain: Domain, node: Node) -> tuple[Domain, Piecewise | None]:
    """Return the domain without its tests of binary variables, and those as a switch.

    The form of the switch is 0 where the row must hold, and 1 or more where it need not.
    """
    switched = [each for each in domain.conditions if any(_switches_in(each))]
    if not switched:
        return domain, None
    at, end = resolver.span(node.condition)

    def offness(condition: Condition, is_wanted: bool) -> Form:
        if not any(_switches_in(condition)):
            branches = (Form(()), Form((_ONE,)))[:: 1 if is_wanted else -1]
            return Form((Term(1, None, Branches(condition, *branches), at),))
        if isinstance(condition, Switch):
            own = _lone(condition.variable)
            return Form((_ONE, *as_form(own, at, -1).terms)) if condition.is_one == is_wanted else own
        if isinstance(condition, Not):
            return offness(condition.condition, not is_wanted)
        assert isinstance(condition, Junction)
        parts = [offness(each, is_wanted) for each in condition.parts]
        if (condition.operator == "and") == is_wanted:
            return Form(tuple(term for each in parts for term in each.terms))
        return Form(
            (Term(-1, None, _piecewise(resolver, "max", [as_form(each, at, -1) for each in parts], at, end), at),)
        )

    plain = tuple(each for each in domain.conditions if not any(_switches_in(each)))
    form = offness(Junction("and", tuple(switched)), True)
    return domain._replace(conditions=plain), _piecewise(resolver, "switch", [form], at, end)


def _switches_in(condition: Condition) -> Iterator[Switch]:
    yield from [condition] if isinstance(condition, Switch) else ()
    for part in parts_of(condition) if isinstance(condition, Not | Junction) else ():
        yield from _switches_in(part)  # type: ignore[arg-type]


def _piecewise(
    resolver: Resolver, kind: str, forms: Sequence[Form], at: int, end: int, domain: Domain | None = None
) -> Piecewise:
    indices = tuple(dict.fromkeys(resolver.bound))
    return Piecewise(kind, tuple(forms), domain or Domain(), indices, resolver.names.term_at(at, end), at)


def _lone(variable: Element) -> Form:
    return Form((Term(1, None, variable, variable.at),))


def _has_only_binaries(resolver: Resolver, form: Form) -> bool:
    return all(
        resolver.names.type_of(target.name) == "binary"
        if isinstance(target, Element)
        else target is None or (isinstance(target, Form) and _has_only_binaries(resolver, target))
        for _, _, target, _ in form.terms
    )


def first_variable(form: Form) -> Element:
    """Return the first variable that a form reads."""
    return next(each for each in targets_of(form) if isinstance(each, Element))
