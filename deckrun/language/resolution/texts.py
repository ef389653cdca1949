"""Resolves what a model prints. An expression is a text if a quotation or a function of texts is among its terms."""

from deckrun.basics.diagnostics import Fault
from deckrun.cards.symbols import quoted_exactly
from deckrun.language.expression_tree import Domain
from deckrun.language.formats import OF_NUMBERS, format_of, unescaped
from deckrun.language.parser import Node, is_lone_name, plain_expression, rule_of
from deckrun.language.resolution.domains import resolve_condition, resolve_domain, resolve_range
from deckrun.language.resolution.expressions import ExpressionResolver
from deckrun.language.text_tree import (
    Anew,
    Either,
    Formatted,
    Joined,
    Omitted,
    Print,
    Repeated,
    Spelled,
    Substring,
    Text,
)
from deckrun.language.vocabulary import TEXT_FUNCTIONS


def resolve_print(resolver: ExpressionResolver, node: Node) -> Print:
    """Return a print with its file, its text and its domain."""
    resolver.reads_results = True
    domain = resolve_domain(resolver, node.domain) if node.domain else Domain()
    *files, text = map(_Texts(resolver).text, node.parts)
    return Print(files[0] if files else None, text, domain, resolver.token(node).at)


class _Texts:
    def __init__(self, resolver: ExpressionResolver) -> None:
        self._resolver, self._token = resolver, resolver.token

    def text(self, node: Node) -> Text:
        """Return an expression as a text. A number is spelled out."""
        if not self._is_text(node):
            return Spelled(self._resolver.real(node, "a text"))
        for token in map(self._token, node.rest):
            if token.kind == "-":
                self._resolver.fault(token.at, "texts are joined with `+`; put a difference of numbers in brackets")
        parts = tuple(map(self._term, _terms(node)))
        return parts[0] if len(parts) == 1 else Joined(parts)

    def _is_text(self, node: Node) -> bool:
        return bool(node) and not is_lone_name(node) and any(map(self._is_text_term, _terms(node)))

    def _is_text_term(self, term: Node) -> bool:
        primary = term.first.base
        if term.rest or term.first.sign or term.first.exponents:
            return False
        match rule_of(primary):
            case "Group":
                return len(primary.items) == 1 and self._is_text(plain_expression(primary.items[0]))
            case "Choice":
                return self._is_text(primary.then) or self._is_text(primary.otherwise)
            case "Sum":
                return self._is_text(primary.body)
            case "Call":
                name = self._token(primary).text
                return name in TEXT_FUNCTIONS or (name in ("s", "sum") and self._is_text(_over(primary)[1]))
        return rule_of(primary) == "Quoted"

    def _term(self, term: Node) -> Text:
        resolver, node = self._resolver, term.first.base
        if not self._is_text_term(term):
            return Spelled(resolver.real_term(term))
        token = self._token(node)
        try:
            match rule_of(node):
                case "Quoted":
                    return unescaped(quoted_exactly(token, resolver.names.text), token.at)
                case "Group":
                    return self.text(plain_expression(node.items[0]))
                case "Choice":
                    condition = resolve_condition(resolver, node.condition)
                    return Either(condition, self.text(node.then), self.text(node.otherwise) if node.otherwise else "")
            return self._call(node) if token.text in TEXT_FUNCTIONS else self._repeated(node)
        except Fault as fault:
            resolver.fault(fault.at, fault.message)
            return ""

    def _repeated(self, node: Node) -> Text:
        resolver = self._resolver
        with resolver.scope():
            if rule_of(node) == "Sum":
                span = resolve_range(resolver, self._token(node.index), node.lower, node.upper, len(resolver.bound))
                return Repeated(Domain((span,), (), span.names), self.text(node.body))
            items, body = _over(node)
            return Repeated(resolve_domain(resolver, node, items), self.text(body))

    def _call(self, node: Node) -> Text:
        token, (first, *rest) = self._token(node), [item.first for item in node.items]
        if node.condition or any(item.set or item.index for item in node.items):
            raise Fault(token.at, f"`{token.text}` takes no domain; put it within S(…)")
        if token.text in ("anew", "omitted"):
            if rest:
                raise Fault(token.at, f"`{token.text}` takes one text")
            return Anew(self.text(first)) if token.text == "anew" else Omitted(self.text(first))
        if token.text == "substr":
            if len(rest) not in (1, 2):
                raise Fault(token.at, "`substr` reads substr(text, first) or substr(text, first, length)")
            return Substring(self.text(first), tuple(self._resolver.real(each, "a text") for each in rest), token.at)
        formatted = Formatted(self.text(first), tuple(map(self.text, rest)), token.at)
        letters = format_of(formatted.format, len(rest), token.at).letters if isinstance(formatted.format, str) else ""
        for letter, argument, written in zip(letters, formatted.arguments, rest):
            if letter in OF_NUMBERS and not isinstance(argument, Spelled | Either):
                raise Fault(self._token(written).at, f"this is a text, and `%{letter}` takes a number; write `%s`")
        return formatted


def _terms(expression: Node) -> list[Node]:
    return [expression.first, *(addend.term for addend in expression.rest)]


def _over(call: Node) -> tuple[list[Node], Node]:
    """Return the items and the body of a sum, or no body if it is malformed."""
    items, body = (call.items, call.body) if call.condition else (call.items[:-1], call.items[-1].first)
    return items, body if items and all(item.set or item.index for item in items) else None
