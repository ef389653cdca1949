"""Turns parsed expressions into checked ones: resolves names, tracks scopes and decides linearity."""

from dataclasses import dataclass, field

from deckrun.cards.numbers import number_value
from deckrun.cards.symbols import Token
from deckrun.diagnostics import Fault, Log
from deckrun.language.declarations import IN_WORDS, Names
from deckrun.language.model import (
    DATA_TYPES,
    Addition,
    Chain,
    Declarant,
    Element,
    Expression,
    Form,
    Formula,
    Index,
    Number,
    Operation,
    Range,
    Sigma,
    Sum,
    Term,
)
from deckrun.language.parser import Node, Statement, rule_of
from deckrun.settings import Settings
from deckrun.wording import counted

_PLACEHOLDER = Number(0.0)


@dataclass
class Facts:
    """What a piece of text depends on, and how large it is with its formulas written out."""

    reads: set[str] = field(default_factory=set)
    free: set[str] = field(default_factory=set)
    size: int = 0
    added_by_formulas: int = 0
    depth: int = 0
    is_sound: bool = True


class Definitions:
    """Formulas and declarants, each resolved when first needed, since a name may be used before its declaration."""

    def __init__(self, names: Names, settings: Settings, log: Log) -> None:
        self.names = names
        self.settings = settings
        self.log = log
        self._resolved: dict[str, tuple[Formula | Declarant, Facts]] = {}
        self._under_way: list[str] = []

    def resolve(self, name: str, at: int, depth: int = 0) -> tuple[Formula | Declarant, Facts]:
        if name in self._resolved:
            return self._resolved[name]
        declared = self.names.declared[name]
        if name in self._under_way:
            cycle = " -> ".join([*self._under_way[self._under_way.index(name) :], name])
            what = "formula" if declared.type == "formula" else "domain of"
            self.log.error(at, f"the {what} `{name}` depends on itself: {cycle}")
            return Formula(name, _PLACEHOLDER), Facts(is_sound=False)
        self._under_way.append(name)
        resolver = Resolver(declared.statement, self, depth, leaves_indices_free=declared.type == "formula")
        definition: Formula | Declarant
        if declared.type == "formula":
            definition = Formula(name, resolver.real(declared.node.body, "a formula"))
        else:
            domain = resolver.declared_domain(declared.node)
            definition = Declarant(name, declared.type, domain, frozenset(resolver.facts.reads), declared.at)
        self._under_way.pop()
        resolver.facts.depth = max(0, resolver.facts.depth - depth)
        self._resolved[name] = definition, resolver.facts
        return self._resolved[name]


class Resolver:
    """Resolves the expressions of one statement. After a fault it goes on, to find the others."""

    def __init__(
        self, statement: Statement, definitions: Definitions, depth: int = 0, leaves_indices_free: bool = False
    ) -> None:
        self.facts = Facts()
        self._token = statement.token
        self._definitions = definitions
        self._names = definitions.names
        self._depth = depth
        self._leaves_indices_free = leaves_indices_free
        self._bound: list[str] = []
        self._reported: set[str] = set()

    def form(self, node: Node, sign: int = 1) -> tuple[Term, ...]:
        return _terms(self._expression(node), sign, self._token(node).at)

    def real(self, node: Node, place: str) -> Expression:
        """An expression in which no variable may stand, one level of brackets further in."""
        value = self._nested(node)
        if isinstance(value, Form):
            variable = _first_variable(value)
            return self._fault(
                variable.at, f"the variable `{variable.name}` cannot stand in {place}, which holds only data"
            )
        return value

    def domain(self, node: Node) -> tuple[Range, ...]:
        """Resolve a domain, and leave its indices bound."""
        ranges = []
        for simple in node.ranges if node else ():
            index = self._token(simple.index)
            if index.text in self._bound:
                self._fault(index.at, f"the index `{index.text}` has two ranges in this domain")
            ranges.append(self._range(simple))
            self._bound.append(index.text)
            self._depth += 1
        return tuple(ranges)

    def declared_domain(self, declarant: Node) -> tuple[Range, ...]:
        domain = self.domain(declarant.domain)
        indices = [self._token(index).text for index in declarant.indices]
        if indices != [each.name for each in domain]:
            token = self._token(declarant)
            self._fault(
                token.at,
                f"the domain of `{token.text}` must give ranges for {', '.join(indices)}, in that order,"
                f" but has {', '.join(each.name for each in domain)}",
            )
        return domain

    def _fault(self, at: int, message: str) -> Expression:
        if message not in self._reported:
            self._reported.add(message)
            self._definitions.log.error(at, message)
        self.facts.is_sound = False
        return _PLACEHOLDER

    def _reaches(self, depth: int, at: int) -> bool:
        limit = self._definitions.settings.max_nesting
        if depth > limit:
            self._fault(at, f"brackets and formulas are nested deeper than the limit max_nesting = {limit}")
        self.facts.depth = max(self.facts.depth, depth)
        return depth <= limit

    def _nested(self, node: Node) -> Expression | Form:
        self._depth += 1
        value = self._expression(node) if self._reaches(self._depth, self._token(node).at) else _PLACEHOLDER
        self._depth -= 1
        return value

    def _expression(self, node: Node) -> Expression | Form:
        first = self._term(node.first)
        if not node.rest:
            return first
        operands = [first, *(self._term(addend.term) for addend in node.rest)]
        tokens = [self._token(addend) for addend in node.rest]
        signs = [1, *map(_sign, tokens)]
        reals = tuple(operand for operand in operands if not isinstance(operand, Form))
        if len(reals) == len(operands):
            return Addition(tuple(signs), reals)
        places = [self._token(node).at, *(token.at for token in tokens)]
        return Form(tuple(term for each in zip(operands, signs, places) for term in _terms(*each)))

    def _term(self, node: Node) -> Expression | Form:
        first = self._factor(node.first)
        if not node.rest:
            return first
        form = first if isinstance(first, Form) else None
        operations = []
        for multiplier in node.rest:
            operator, factor = self._token(multiplier), self._factor(multiplier.factor)
            if not isinstance(factor, Form):
                operations.append(Operation(operator.kind, factor, operator.at))
            elif operator.kind == "/":
                self._fault(operator.at, f"dividing by the variable `{_first_variable(factor).name}` is not linear")
            elif form is not None:
                names = f"`{_first_variable(form).name}` * `{_first_variable(factor).name}`"
                self._fault(operator.at, f"the product of variables {names} is not linear")
            else:
                form = factor
        if isinstance(first, Form):
            first = operations.pop(0).operand if operations and operations[0].operator == "*" else Number(1.0)
        coefficient = Chain(first, tuple(operations)) if operations else first
        if form is None:
            return coefficient
        at = self._token(node).at
        if len(form.terms) == 1 and form.terms[0].coefficient is None:
            return Form((Term(form.terms[0].sign, coefficient, form.terms[0].target, at),))
        return Form((Term(1, coefficient, form, at),))

    def _factor(self, node: Node) -> Expression | Form:
        value = self._primary(node.base)
        if node.exponents:
            value = self._power(value, node.exponents)
        return self._signed(value, self._token(node)) if node.sign else value

    def _power(self, base: Expression | Form, exponents: list[Node]) -> Expression:
        operations = []
        for node in exponents:
            at, exponent = self._token(node).at, self._primary(node.primary)
            if node.sign:
                exponent = self._signed(exponent, self._token(node, 1))
            if isinstance(exponent, Form):
                return self._fault(at, f"the variable `{_first_variable(exponent).name}` as an exponent is not linear")
            operations.append(Operation("^", exponent, at))
        if isinstance(base, Form):
            return self._fault(
                operations[0].at, f"a power of the variable `{_first_variable(base).name}` is not linear"
            )
        return Chain(base, tuple(operations))

    def _signed(self, value: Expression | Form, sign: Token) -> Expression | Form:
        if sign.kind == "+":
            return value
        if isinstance(value, Form):
            return Form(_terms(value, -1, sign.at))
        return Number(-value.value) if isinstance(value, Number) else Addition((-1,), (value,))

    def _primary(self, node: Node) -> Expression | Form:
        self.facts.size += 1
        rule = rule_of(node)
        if rule == "Reference":
            return self._reference(node)
        if rule == "Group":
            return self._nested(node.inside)
        if rule == "Sum":
            return self._sum(node)
        token = self._token(node)
        try:
            return Number(number_value(token.text, token.at))
        except Fault as fault:
            return self._fault(fault.at, fault.message)

    def _range(self, node: Node) -> Range:
        index = self._token(node.index)
        self.facts.is_sound &= self._names.check_index(index)
        outer, self.facts.free = self.facts.free, set()
        lower, upper = self.real(node.lower, "a bound"), self.real(node.upper, "a bound")
        free, self.facts.free = frozenset(self.facts.free), outer | self.facts.free
        return Range(index.text, lower, upper, free, index.at)

    def _sum(self, node: Node) -> Expression | Form:
        span = self._range(node)
        if span.name in self._bound:
            self._definitions.log.warn(
                span.at, f"the index `{span.name}` already has a range here, which this sum hides"
            )
        outer, self.facts.free = self.facts.free, set()
        self._bound.append(span.name)
        body = self._nested(node.body)
        self._bound.pop()
        free = span.free | (self.facts.free - {span.name})
        self.facts.free = outer | free
        if isinstance(body, Form):
            return Form((Term(1, None, Sigma(span, body), self._token(node).at),))
        return Sum(span, body, free)

    def _reference(self, node: Node) -> Expression | Form:
        token = self._token(node)
        name = token.text
        self._names.used.add(name)
        subscripts = tuple([self.real(subscript, "a subscript") for subscript in node.subscripts])
        type_ = self._names.type_of(name)
        if name in self._names.doubtful:
            self.facts.is_sound = False
            return _PLACEHOLDER
        if type_ is None:
            return self._fault(token.at, self._names.not_declared(token, IN_WORDS))
        if type_ in ("index", "formula") and subscripts:
            advice = "; it takes its indices from the place where it is used" * (type_ == "formula")
            return self._fault(token.at, f"`{name}` is {IN_WORDS[type_]}, and has no subscripts{advice}")
        if type_ == "index":
            self._use_index(name, token)
            return Index(name)
        definition, facts = self._definitions.resolve(name, token.at, self._depth)
        self.facts.reads |= facts.reads
        self.facts.is_sound &= facts.is_sound
        if facts.is_sound:
            self._reaches(self._depth + facts.depth, token.at)
        if isinstance(definition, Formula):
            self._use_formula(facts, token)
            return definition
        declared = len(self._names.declared[name].node.indices)
        if len(subscripts) != declared:
            return self._fault(
                token.at, f"`{name}` is declared with {counted(declared, 'subscript')}, but has {len(subscripts)} here"
            )
        if type_ in DATA_TYPES:
            self.facts.reads.add(name)
            return Element(name, subscripts, token.at)
        return Form((Term(1, None, Element(name, subscripts, token.at), token.at),))

    def _use_index(self, index: str, token: Token) -> None:
        self.facts.free.add(index)
        if index not in self._bound and not self._leaves_indices_free:
            subject = f"the index `{index}`" + f", which the formula `{token.text}` reads," * (token.text != index)
            advice = f"give it one in a domain such as (1 <= {index} <= n), or sum over it"
            self._fault(token.at, f"{subject} has no range here; {advice}")

    def _use_formula(self, facts: Facts, token: Token) -> None:
        if not facts.is_sound:
            return
        for index in sorted(facts.free):
            self._use_index(index, token)
        self.facts.size += facts.size
        self.facts.added_by_formulas += facts.size
        limit = self._definitions.settings.max_formula_size
        if self.facts.added_by_formulas > limit:
            self._fault(token.at, f"written out, the formulas here pass the limit max_formula_size = {limit}")


def _sign(token: Token) -> int:
    return -1 if token.kind == "-" else 1


def _terms(value: Expression | Form, sign: int, at: int) -> tuple[Term, ...]:
    if not isinstance(value, Form):
        return (Term(sign, value, None, at),)
    return value.terms if sign > 0 else tuple(Term(-term.sign, *term[1:]) for term in value.terms)


def _first_variable(form: Form) -> Element:
    target = next(term.target for term in form.terms if term.target is not None)
    if isinstance(target, Element):
        return target
    return _first_variable(target.body if isinstance(target, Sigma) else target)
