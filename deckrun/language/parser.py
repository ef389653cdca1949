"""Reads one statement through the textX metamodel."""

import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from textx import TextXSyntaxError, metamodel_from_str

from deckrun.basics.resources import shipped_text
from deckrun.cards.symbols import FIXING_WORDS, IDENTIFICATION, NAME, NUMBER, NUMBERS, Token
from deckrun.language.vocabulary import QUOTED

Node = Any  # an instance of a class that textX makes from a rule of the grammar

# textX takes a millisecond for a statement, and generated decks repeat a few shapes thousands of times. So it reads
# each shape once, with a stand-in for every token that the grammar does not tell from its like.
_STAND_INS = {
    **{NAME: "x", NUMBER: "1", NUMBERS: "+1", IDENTIFICATION: "{}", QUOTED: '""'},
    **{"-": "+", "/": "*", "SUM": "S", "POST": "INIT"},
}
_ONE_THREAD = threading.Lock()  # textX keeps state in its parsers, both while it builds one and while it reads


class Mismatch(NamedTuple):
    """The grammar stopped at this token, where it would have taken one of these rules or signs."""

    position: int
    expected: frozenset[str]


class Statement:
    """Holds a parse tree, and the tokens that its nodes stand for."""

    def __init__(self, tree: Node, positions: dict[int, int], tokens: Sequence[Token]) -> None:
        self.tree = tree
        self.tokens = tokens
        self._positions = positions

    def token(self, node: Node, ahead: int = 0) -> Token:
        """Return the token with which `node` begins, or one further on."""
        return self.tokens[self._positions[node._tx_position] + ahead]

    def span(self, node: Node) -> tuple[int, int]:
        """Return the offsets in the deck at which `node` begins and ends."""
        return self.token(node).at, self.tokens[self._positions[node._tx_position_end + 1] - 1].end


def rule_of(node: Node) -> str:
    """Return the name of a node's rule. A LoneName counts as a Reference without subscripts."""
    return "Reference" if is_lone_name(node) else type(node).__name__


def is_lone_name(node: Node) -> bool:
    """Return whether a node is a name that is the whole of its expression."""
    return type(node).__name__ == "LoneName"


def lone_primary(expression: Node) -> Node:
    """Return the one operand of an expression that has no operator, or else None."""
    if is_lone_name(expression):
        return expression
    factor = expression.first.first
    return None if expression.rest or expression.first.rest or factor.sign or factor.exponents else factor.base


def plain_expression(condition: Node) -> Node:
    """Return the expression that a condition is, if it is only that. Brackets are always read as a condition."""
    others, (test, *more) = condition.alternatives[1:], condition.alternatives[0].parts
    return None if others or more or test.negations or test.comparisons or test.membership else test.first


def list_start(tokens: Sequence[Token]) -> int:
    """Return where the numbers and members begin with which a portion ends."""
    start = len(tokens)
    while start and tokens[start - 1].kind in (NUMBERS, QUOTED):
        start -= 1
    return start


def parse(tokens: Sequence[Token]) -> Statement | Mismatch:
    """Return the tree of one statement's tokens, or the place at which the grammar rejects them."""
    read = tokens[: list_start(tokens) + 1] if tokens[0].kind in (NAME, *FIXING_WORDS) else tokens
    tree, positions = _parse_shape(tuple([_STAND_INS.get(token.kind, token.kind) for token in read]))
    return tree if isinstance(tree, Mismatch) else Statement(tree, positions, tokens)


@cache
def _metamodel() -> Any:
    metamodel = metamodel_from_str(shipped_text("grammars/deck.tx"))
    metamodel["LoneName"].subscripts = ()
    return metamodel


@lru_cache(maxsize=4096)
def _parse_shape(shape: tuple[str, ...]) -> tuple[Node, dict[int, int]]:
    offsets = accumulate((len(word) + 1 for word in shape), initial=0)
    positions = {offset: position for position, offset in enumerate(offsets)}
    try:
        with _ONE_THREAD:
            return _metamodel().model_from_str(" ".join(shape) + " "), positions
    except TextXSyntaxError as problem:
        expected = frozenset(rule.rule_name or rule.to_match for rule in problem.expected_rules)
        position = max(position for offset, position in positions.items() if offset < problem.col)
        return Mismatch(position, expected), positions
