"""Turns parsed expressions into checked ones: resolves names, tracks scopes and decides linearity."""

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted
from deckrun.cards.numbers import number_value
from deckrun.cards.symbols import Token
from deckrun.language.declarations import IN_WORDS
from deckrun.language.expression_tree import (
    Addition,
    Branches,
    Chain,
    Choice,
    Element,
    Expression,
    Form,
    Formula,
    Index,
    Number,
    Operation,
    Result,
    Term,
)
from deckrun.language.model import VARIABLE_TYPES
from deckrun.language.parser import Node, is_lone_name, plain_expression, rule_of
from deckrun.language.quoted_members import quoted_members
from deckrun.language.resolution.calls import resolve_call, resolve_sum
from deckrun.language.resolution.domains import resolve_condition
from deckrun.language.resolution.piecewise import as_form, first_variable, product
from deckrun.language.resolution.protocol import PLACEHOLDER, Facts, Resolver
from deckrun.language.resolution.reports import report_as_form


class ExpressionResolver(Resolver):
    """Turns parsed expressions into checked ones, and into linear forms where they hold variables."""

    def form(self, node: Node, sign: int = 1) -> tuple[Term, ...]:
        """Return the terms of an expression as a linear form, times a sign."""
        return as_form(self._expression(node), self.token(node).at, sign).terms

    def real(self, node: Node, place: str) -> Expression:
        """Return an expression, and log an error that names the place if a variable stands in it."""
        value = self.nested(node)
        if isinstance(value, Form):
            variable = first_variable(value)
            reason = ": that is not linear" if place.startswith("`") else ", which holds only data"
            return self.fault(variable.at, f"the variable `{variable.name}` cannot stand in {place}{reason}")
        return value

    def real_term(self, node: Node) -> Expression:
        """Return a term where `reads_results` holds, so that no variable makes it a form."""
        value = self._term(node)
        assert not isinstance(value, Form)
        return value

    def nested(self, node: Node) -> Expression | Form:
        """Return an expression or a linear form, one level of brackets further in."""
        self.depth += 1
        value = self._expression(node) if self._reaches(self.depth, self.token(node).at) else PLACEHOLDER
        self.depth -= 1
        return value

    def _expression(self, node: Node) -> Expression | Form:
        if is_lone_name(node):
            return self.primary(node)
        first = self._term(node.first)
        if not node.rest:
            return first
        operands = [first, *(self._term(addend.term) for addend in node.rest)]
        tokens = [self.token(addend) for addend in node.rest]
        signs = [1, *map(_sign, tokens)]
        reals = tuple(operand for operand in operands if not isinstance(operand, Form))
        if len(reals) == len(operands):
            return Addition(tuple(signs), reals)
        places = [self.token(node).at, *(token.at for token in tokens)]
        return Form(tuple(term for each in zip(operands, places, signs) for term in as_form(*each).terms))

    def _term(self, node: Node) -> Expression | Form:
        first = self._factor(node.first)
        if not node.rest:
            return first
        form = first if isinstance(first, Form) else None
        operations = []
        for multiplier in node.rest:
            operator, factor = self.token(multiplier), self._factor(multiplier.factor)
            if not isinstance(factor, Form):
                operations.append(Operation(operator.kind, factor, operator.at))
            elif operator.kind == "/":
                self.fault(operator.at, f"dividing by the variable `{first_variable(factor).name}` is not linear")
            elif form is not None and (switched := product(self, form, factor, node)):
                form = switched
            elif form is not None:
                names = f"`{first_variable(form).name}` * `{first_variable(factor).name}`"
                self.fault(
                    operator.at, f"the product of variables {names} is not linear; only a `binary` one may be a factor"
                )
            else:
                form = factor
        if isinstance(first, Form):
            first = operations.pop(0).operand if operations and operations[0].operator == "*" else Number(1.0)
        coefficient = Chain(first, tuple(operations)) if operations else first
        if form is None:
            return coefficient
        at = self.token(node).at
        if len(form.terms) == 1 and form.terms[0].coefficient is None:
            return Form((Term(form.terms[0].sign, coefficient, form.terms[0].target, at),))
        return Form((Term(1, coefficient, form, at),))

    def _factor(self, node: Node) -> Expression | Form:
        value = self.primary(node.base)
        if node.exponents:
            value = self._power(value, node.exponents)
        return self._signed(value, self.token(node)) if node.sign else value

    def _power(self, base: Expression | Form, exponents: list[Node]) -> Expression:
        operations = []
        for node in exponents:
            at, exponent = self.token(node).at, self.primary(node.primary)
            if node.sign:
                exponent = self._signed(exponent, self.token(node, 1))
            if isinstance(exponent, Form):
                return self.fault(at, f"the variable `{first_variable(exponent).name}` as an exponent is not linear")
            operations.append(Operation("^", exponent, at))
        if isinstance(base, Form):
            return self.fault(operations[0].at, f"a power of the variable `{first_variable(base).name}` is not linear")
        return Chain(base, tuple(operations))

    def _signed(self, value: Expression | Form, sign: Token) -> Expression | Form:
        if sign.kind == "+":
            return value
        if isinstance(value, Form):
            return as_form(value, sign.at, -1)
        return Number(-value.value) if isinstance(value, Number) else Addition((-1,), (value,))

    def primary(self, node: Node) -> Expression | Form:
        """Return one operand: a name, a constant, a call or what stands in brackets."""
        self.facts.size += 1
        rule, token = rule_of(node), self.token(node)
        if rule == "Reference":
            return self._reference(node, token)
        if rule == "Constant":
            try:
                return Number(number_value(token.text, token.at))
            except Fault as fault:
                return self.fault(fault.at, fault.message)
        if rule == "Group":
            return self._group(node, token)
        if rule == "Choice":
            return self._choice(node, token)
        if rule == "Quoted":
            try:
                return quoted_members([token], self.definitions.settings.date_order)[0]
            except Fault as fault:
                return self.fault(fault.at, fault.message)
        if rule == "Optimum":
            if token.kind == "STATUS" and self.reads_results:
                return Result("status", "", (), token.at)  # which is known without a solution too
            if token.kind == "STATUS" and self.reads_numbers:
                return self.fault(token.at, "`status` is no number, and cannot stand in a constraint")
            return Result("objective", "", (), token.at) if self.may_read_results(token) else PLACEHOLDER
        return resolve_sum(self, node) if rule == "Sum" else resolve_call(self, node)

    def _group(self, node: Node, token: Token) -> Expression | Form:
        if len(node.items) > 1:
            return self.fault(token.at, "a tuple may stand only before `in`; a decimal mark is a point")
        if inside := plain_expression(node.items[0]):
            return self.nested(inside)
        return self.fault(
            token.at, "a condition is no number; write `(if … then 1)`, or is a relation missing before it?"
        )

    def _choice(self, node: Node, token: Token) -> Expression | Form:
        condition = resolve_condition(self, node.condition)
        then, otherwise = self.nested(node.then), self.nested(node.otherwise) if node.otherwise else Number(0.0)
        if not (isinstance(then, Form) or isinstance(otherwise, Form)):
            return Choice(condition, then, otherwise)
        forms = (as_form(branch, token.at) for branch in (then, otherwise))
        return Form((Term(1, None, Branches(condition, *forms), token.at),))

    def _reference(self, node: Node, token: Token) -> Expression | Form:
        name, type_ = token.text, self.names.type_of(token.text)
        self.names.used.add(name)
        subscripts = tuple([self.real(subscript, "a subscript") for subscript in node.subscripts])
        if name in self.names.doubtful:
            self.facts.is_sound = False
            return PLACEHOLDER
        if type_ is None:
            return self.fault(token.at, self.names.not_declared(token, IN_WORDS))
        if type_ in ("index", "formula") and subscripts:
            advice = "; it takes its indices from the place where it is used" if type_ == "formula" else ""
            return self.fault(token.at, f"`{name}` is {IN_WORDS[type_]}, and has no subscripts{advice}")
        if type_ == "index":
            self._use_index(name, token)
            return Index(name, token.at)
        if type_ == "set":
            return self.fault(token.at, f"`{name}` is a set, and no number; write `i in {name}` or count(i in {name})")
        is_a_form = type_ == "report" and self.takes_reports and not self.reads_results
        is_a_result = (type_ == "report" and not is_a_form) or (type_ in VARIABLE_TYPES and self.reads_results)
        if is_a_result and not self.may_read_results(token):
            return PLACEHOLDER
        if is_a_form:
            self.facts.is_sound &= self.definitions.resolve(name, token.at, self.depth)[1].is_sound
        elif name != self.own_name:
            definition, facts = self._use(token)
            if isinstance(definition, Formula):
                self._use_formula(facts, token)
                return definition
        declared = len(self.names.declared[name].node.indices)
        if len(subscripts) != declared:
            return self.fault(
                token.at, f"`{name}` is declared with {counted(declared, 'subscript')}, but has {len(subscripts)} here"
            )
        if is_a_form:
            return report_as_form(self, token, subscripts) if self.facts.is_sound else PLACEHOLDER
        if type_ in VARIABLE_TYPES and not self.reads_results:
            return Form((Term(1, None, Element(name, subscripts, token.at), token.at),))
        self.facts.reads.add(name)
        return Element(name, subscripts, token.at)

    def _use_index(self, index: str, token: Token) -> None:
        if index in self.bound:
            return
        self.facts.free.add(index)
        if not self._is_formula:
            reader = f", which the formula `{token.text}` reads," if token.text != index else ""
            subject = f"the index `{index}`{reader}"
            advice = f"give it one in a domain such as (1 <= {index} <= n), or sum over it"
            self.fault(token.at, f"{subject} has no range here; {advice}")

    def _use_formula(self, facts: Facts, token: Token) -> None:
        if not facts.is_sound:
            return
        for index in sorted(facts.free):
            self._use_index(index, token)
        self.count_written_out(facts.size, token)


def _sign(token: Token) -> int:
    return -1 if token.kind == "-" else 1
