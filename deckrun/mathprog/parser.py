"""Reads MathProg and AMPL text through its textX metamodel."""

import re
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from textx import TextXSyntaxError, metamodel_from_str

from deckrun.basics.diagnostics import Fault
from deckrun.basics.resources import shipped_text
from deckrun.basics.wording import shortened

Node = Any  # an instance of a class that textX makes from a rule of the grammar

_STRING_OR_COMMENT = re.compile(r"""'[^'\n]*'|"[^"\n]*"|(#.*|/\*[\s\S]*?(?:\*/|\Z))|(\bend\s*;)""")
TOO_DEEP = "brackets, `else if` or set operators are nested deeper than the limit max_nesting allows"
_BLANKS = " \t\n\xa0\u202f\u3000\ufeff"
_ADVICE = {
    "repeat|break|continue": "write `for` over a set, or trace the parameter with PARA in the deck",
    "if": "put the condition into the indexing, or into an expression",
    "problem|objective|environ": "a deck solves one problem for its first objective, so import each on its own",
    "fix|unfix": "give the variable bounds that are parameters, and `let` those",
    "drop|restore": "give the constraint a condition on a parameter, and `let` that",
    "reset|update|delete|purge|redeclare": "change data with `let`, or give other data with --scenario",
    "read|load": "put the values into a data file",
    "print": "write `printf` or `display`",
    "complements": "write each pair as two constraints that a binary variable switches with `==>`",
    "suffix|function|expand|show|close|write|shell|remove|quit|exit": "remove it",
}


class Comment(NamedTuple):
    at: int
    end: int
    lines: tuple[str, ...]


def without_comments(text: str, start: int) -> tuple[str, list[Comment]]:
    """Blanks take their place, and that of all after `end;`, so offsets hold. The text begins at `start` among those
    of all the files."""
    comments, parts, done, last = list[Comment](), [], 0, ";"
    for match in _STRING_OR_COMMENT.finditer(text):
        parts.append(text[done : match.start()])
        last, done, written = parts[-1].rstrip(_BLANKS)[-1:] or last, match.end(), match[1]
        if match[2] and last in ";}":
            return "".join([*parts, "end;"]).ljust(len(text)), comments
        if not written:
            parts.append(match[0])
            last = match[0][-1]
            continue
        if written.startswith("/*") and not written[2:].endswith("*/"):
            raise Fault(start + match.start(), "this comment is never closed; end it with `*/`")
        lines = [written[1:]] if written.startswith("#") else written[2:-2].split("\n")
        comments.append(Comment(start + match.start(), start + match.end(), tuple(lines)))
        parts.append(re.sub(".", " ", written))
    return "".join([*parts, text[done:]]), comments


def parse(text: str, start: int, rule: str) -> Node:
    """`rule` is Model or DataFile. The offsets of the nodes count from the start of all the files. None if empty."""
    try:
        return getattr(_metamodel(rule).model_from_str(" " * start + text), "top", None)
    except TextXSyntaxError as problem:
        lines = (" " * start + text).split("\n")
        at = sum(len(line) + 1 for line in lines[: problem.line - 1]) + problem.col - 1
        expected = {getattr(each, "to_match", "") for each in problem.expected_rules}
        raise Fault(at, _syntax_fault(text, at - start, expected)) from None
    except RecursionError:
        deepest = max(re.finditer(r"[^;\s][^;]*", text), key=lambda each: len(re.findall(r"\belse\b|[({]", each[0])))
        raise Fault(start + deepest.start(), TOO_DEEP) from None


def rule_of(node: Node) -> str:
    return type(node).__name__


def span_of(node: Node) -> tuple[int, int]:
    return node._tx_position, node._tx_position_end


def unquoted(string: str) -> str:
    return string[1:-1].replace(string[0] * 2, string[0])


@cache
def _metamodel(rule: str) -> Any:
    return metamodel_from_str(f"Top: top={rule};\n" + shipped_text("grammars/mathprog.tx"), autokwd=True, ws=_BLANKS)


def _syntax_fault(text: str, at: int, expected: set[str]) -> str:
    found = re.match(r"\w+|\S", text[at:])
    if not found:
        return "the text ends in the middle of a statement; is a `;` or a bracket missing?"
    first = re.match(r"[\s}]*(?:for\s*\{[^}]*\}[\s{]*)*(\w*)", text[text.rfind(";", 0, at) + 1 :])
    for word, (words, advice) in product((first[1] if first else "", found[0]), _ADVICE.items()):
        if word in words.split("|"):
            return f"AMPL's `{word}` cannot be carried over into a deck; {advice}"
    missing = next((f"; is a `{sign}` missing before it?" for sign in ")]};:" if sign in expected), "")
    return f"MathProg has no `{shortened(found[0])}` at this place{missing}"
