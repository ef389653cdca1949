"""Lists what goes beyond the syntax of the 1969 report."""

import re
from collections.abc import Iterator
from itertools import pairwise

from deckrun.basics.diagnostics import Log
from deckrun.cards.includes import INCLUDED
from deckrun.cards.numbers import each_number, without_comments
from deckrun.cards.symbols import (
    AIM,
    CONTROL,
    IDENTIFICATION,
    NAME,
    NUMBER,
    NUMBERS,
    SENSES,
    STEP_WORDS,
    WORDS_OF_A_STEP,
    Token,
)
from deckrun.language.declarations import Names
from deckrun.language.model import VARIABLE_TYPES
from deckrun.language.outline import RunOutline
from deckrun.language.parser import Node, Statement, rule_of
from deckrun.language.vocabulary import FUNCTION, NEW_DECLARATION_WORDS, NEW_KEYWORDS, QUOTED

Finding = tuple[int, str]
_ORDER = ("INDEX", "INTEGER", "REAL", "FORMULA", "DISCRETE", "CONTINUOUS", "objective", IDENTIFICATION)
_NEW = NEW_DECLARATION_WORDS | NEW_KEYWORDS | WORDS_OF_A_STEP | {FUNCTION, "FOR", AIM, ":="}


def report_extensions(findings: Iterator[Finding], log: Log) -> None:
    """Warn of each finding."""
    for at, what in findings:
        log.warn(at, f"extension beyond the 1969 syntax: {what}")


def in_symbols(tokens: list[Token], text: str) -> Iterator[Finding]:
    """Yield the extensions among the comments, numbers and other symbols."""
    start = 0
    for number, token in enumerate(tokens):
        if token.kind in (IDENTIFICATION, QUOTED, CONTROL):
            yield from _comments(text, start, token.at)
            start = token.end
        if token.kind == CONTROL:
            yield token.at, "a control card"
        elif token.kind == "FROM":
            yield token.at, "a start FROM a step" if tokens[number - 2].kind in STEP_WORDS else "numbers FROM a file"
        elif token.kind == IDENTIFICATION and not text[token.at + 1 : token.end - 1]:
            yield token.at, "an empty identification"
        elif token.kind == NAME and "_" in token.text:
            yield token.at, "`_` in a name"
        elif token.kind in (NUMBER, NUMBERS):
            yield from _in_numbers(token)
    yield from _comments(text, start, len(text))


def in_run(run: RunOutline, names: Names) -> Iterator[Finding]:
    """Yield the extensions among a run's statements, and in their order."""
    statements = [each for each in run.model.statements if each.tokens[0].kind not in ("OPEN", *_NEW)]
    for part in (run.model, *run.steps, *(step.loop for step in run.steps if step.loop)):
        yield from (finding for statement in part.statements for finding in _new_forms(statement))
    heads = [each.tokens[0] for each in statements]
    ranks = [_ORDER.index("objective" if head.kind in SENSES else head.kind) for head in heads]
    for head, (before, rank) in zip(heads[1:], pairwise(ranks)):
        if rank < before:
            order = "index, integer, real, formula, discrete, continuous, objective, constraints"
            yield head.at, f"this statement is out of the order {order}"
        elif rank == before and head.kind != IDENTIFICATION:
            yield head.at, f"a repeated `{head.kind.lower()}` declaration"
    if not any(head.kind == IDENTIFICATION for head in heads):
        yield run.model.head[0].at, "a model without constraints"
    if not any(head.kind in SENSES for head in heads):
        yield run.model.head[0].at, "a model without an objective"
    for statement in statements:
        yield from () if any(_new_forms(statement)) else _Forms(statement, names).findings()
    for step in run.steps:
        if len(step.statements) == 1:
            yield step.head[0].at, "a step without portions"
        for statement in step.statements:
            yield from _in_portion(statement) if rule_of(statement.tree) == "Portion" else ()


def _new_forms(statement: Statement) -> Iterator[Finding]:
    """Yield each new word of a statement once, and what is new without any."""
    tree, rule = statement.tree, rule_of(statement.tree)
    found: dict[str, int] = {}
    for token in statement.tokens[3 * (rule == "Objective") :]:
        if token.kind in _NEW:
            found.setdefault(
                "a sum over a domain" if token.text in ("s", "sum") else f"`{token.text.lower()}`", token.at
            )
        elif token.kind in (QUOTED, ":"):
            found.setdefault("a condition" if token.kind == ":" else "a name as a member", token.at)
    if rule == "Objective":
        found |= {f"`{each.text.lower()}`": each.at for each in statement.tokens[2:3] if each.kind in _NEW}
        found |= {"an identification of the objective": statement.tokens[1].at} if tree.identification else {}
    if rule == "Constraint" and tree.second:
        found["a row with two limits"] = statement.tokens[0].at
    for declarant in tree.declarants if rule == "Declaration" else ():
        for attribute in declarant.attributes:
            found.setdefault("a value or a bound in a declaration", statement.token(attribute).at)
    return ((at, what) for what, at in found.items())


def _comments(text: str, start: int, end: int) -> Iterator[Finding]:
    for match in re.compile("#.*").finditer(text, start, end):
        yield match.start(), "$INCLUDE" if match[0].upper().startswith(INCLUDED) else "a comment"


def _in_numbers(token: Token) -> Iterator[Finding]:
    """Yield the first extension of each kind in a list of numbers."""
    patterns = {"[eE]": "an exponent written with `e`", r"\.(?![0-9])": "a point without digits after it"}
    for pattern, what in {**patterns, ",": "a comma between numbers"}.items():
        if match := re.search(pattern, without_comments(token.text)):
            yield token.at + match.start(), what
    unsigned = (at for at, written in each_number(token) if written[0] not in "+-−")
    if token.kind == NUMBERS and (at := next(unsigned, None)) is not None:
        yield at, "a number without a sign in a list"


def _in_portion(statement: Statement) -> Iterator[Finding]:
    portion, at = statement.tree, statement.tokens[0].at
    if not portion.given:
        yield at, "a piece without numbers"
    if portion.piece.order and not portion.piece.positions:
        yield at, "an order after a bare name"


class _Forms:
    """Compares the expressions of one statement with rules (2.3) to (2.13)."""

    def __init__(self, statement: Statement, names: Names) -> None:
        self._statement = statement
        self._names = names

    def findings(self) -> Iterator[Finding]:
        """Yield the forms that the report lacks, although it has all their words."""
        for before, token in pairwise(self._statement.tokens):
            if token.kind in ("+", "-") and before.kind in ("+", "-", "*", "/", "^"):
                yield token.at, "a sign straight after an operator"
        tree = self._statement.tree
        if rule_of(tree) == "Objective":
            yield from self._linear_form(tree.form, in_sigma=False)
        elif rule_of(tree) == "Constraint":
            yield from self._linear_form(tree.left, in_sigma=False)
            if self._has_variable(tree.right):
                yield self._at(tree.right), "a variable on the right-hand side"
        for node in self._descendants(tree):
            if rule_of(node) == "Sum" and (self._statement.token(node).kind == "S") != self._has_variable(node):
                yield self._at(node), "S adds variables and SUM adds numbers; this is the other one"

    def _linear_form(self, node: Node, in_sigma: bool) -> Iterator[Finding]:
        terms = [node.first, *(addend.term for addend in node.rest)]
        for term in terms:
            last = term.rest[-1].factor if term.rest else term.first
            if not self._has_variable(term):
                yield self._at(term), "a constant in a linear form"
            elif not self._has_variable(last):
                yield self._at(last), "a factor or divisor after the variable"
            elif rule_of(last.base) == "Group":
                yield self._at(last), "variables in parentheses"
            elif rule_of(last.base) == "Sum":
                if in_sigma and (len(terms) > 1 or term.rest or last.sign):
                    yield self._at(last), "a sigma mixed with terms or factors inside a sigma"
                yield from self._linear_form(last.base.body, in_sigma=True)

    def _at(self, node: Node) -> int:
        return self._statement.token(node).at

    def _has_variable(self, node: Node) -> bool:
        references = (each for each in self._descendants(node) if rule_of(each) == "Reference")
        return any(self._names.type_of(self._statement.token(each).text) in VARIABLE_TYPES for each in references)

    def _descendants(self, node: Node) -> Iterator[Node]:
        waiting = [node]
        while waiting:
            yield (node := waiting.pop())
            for attribute in node._tx_attrs:
                value = getattr(node, attribute)
                waiting += [each for each in (value if isinstance(value, list) else [value]) if hasattr(each, "parent")]
