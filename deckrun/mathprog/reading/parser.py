"""Reads MathProg and AMPL text through its textX metamodel."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from textx import TextXSyntaxError, metamodel_from_str

from deckrun.basics.diagnostics import Fault
from deckrun.basics.resources import shipped_text
from deckrun.basics.wording import shortened
from deckrun.mathprog.tree.faults import Inexact

Parsed = Any  # an instance of a class that textX makes from a rule of the grammar

TOO_DEEP = "brackets, `else if` or set operators are nested deeper than the limit max_nesting allows"
_STRING_OR_COMMENT = re.compile(r"""'[^'\n]*'|"[^"\n]*"|(#.*|/\*[\s\S]*?(?:\*/|\Z))|(\bend\s*;)""")
_STRUCTURE = re.compile(r"""'[^'\n]*'|"[^"\n]*"|<<[^;]*;|[{};]""")
_GOES_ON = re.compile(r"\s*(else|until|while)\b")
_DECLARED = re.compile(r"(?:^|\s)(?:set|param|var|arc|node|minimize|maximize|s\.t\.|subj(?:ect)?\s+to)\s+(\w+)")
_BLANKS = " \t\n\xa0\u202f\u3000\ufeff"
_PADDING = "\0"  # the parser skips blanks one by one, which takes long before the thousandth file
_MOST_SYNTAX_FAULTS = 30  # in one file, which is parsed again for each
_ADVICE = {
    "repeat|break|continue": "write `for` over a set, or trace the parameter with PARA in the deck",
    "problem|objective|environ": "a deck solves one problem for one objective, so import each on its own",
    "fix|unfix": "give the variable bounds that are parameters, and `let` those",
    "drop|restore": "give the constraint a condition on a parameter, and `let` that",
    "reset|update|delete|purge|redeclare": "change data with `let`, or give other data with --scenario",
    "read|load": "put the values into a data file",
    "complements": "write each pair as two constraints that a binary variable switches with `==>`",
    "suffix": "remove it, and write what it tells the solver as constraints",
    "function|write|shell|remove": "remove it",
}


class Comment(NamedTuple):
    at: int
    end: int
    lines: tuple[str, ...]


class Parse(NamedTuple):
    """Holds a file's tree without its faulty statements, their faults, and the names that they may have declared."""

    top: Parsed
    faults: list[Fault]
    lost_names: set[str]


def without_comments(text: str, start: int) -> tuple[str, list[Comment]]:
    """Return the text with blanks for its comments and for all after `end;`, and the comments.

    The text begins at the offset `start` among those of all the files.
    """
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


def parse(text: str, start: int, rule: str) -> Parse:
    """Parse a text as a `Model` or a `DataFile`. The offsets of its nodes count from the start of all the files.

    A statement with a fault is blanked out and the text is parsed again, so that the next fault is found too.
    """
    faults, lost_names = list[Fault](), set[str]()
    while len(faults) < _MOST_SYNTAX_FAULTS:
        try:
            top = getattr(_metamodel(rule).model_from_str(_PADDING * start + text), "top", None)
            return Parse(top, faults, lost_names)
        except TextXSyntaxError as problem:
            lines = (_PADDING * start + text).split("\n")
            at = sum(len(line) + 1 for line in lines[: problem.line - 1]) + problem.col - 1 - start
            expected = {getattr(each, "to_match", "") for each in problem.expected_rules}
            faults.append(_syntax_fault(text, at, start, expected))
        except RecursionError:
            statements = re.finditer(r"[^;\s][^;]*", text)
            at = max(statements, key=lambda each: len(re.findall(r"\belse\b|[({]", each[0]))).start()
            faults.append(Fault(start + at, TOO_DEEP))
        first, end = next(span for span in _statement_spans(text) if span[1] > at or span[1] == len(text))
        if not text[first:end].strip(_BLANKS):
            break
        lost_names.update(_DECLARED.findall(text[first:end]))
        text = text[:first] + re.sub(".", " ", text[first:end]) + text[end:]
    return Parse(None, faults, lost_names | set(_DECLARED.findall(text)))


def rule_of(node: Parsed) -> str:
    return type(node).__name__


def span_of(node: Parsed) -> tuple[int, int]:
    return node._tx_position, node._tx_position_end


def unquoted(string: str) -> str:
    return string[1:-1].replace(string[0] * 2, string[0])


@cache
def _metamodel(rule: str) -> Any:
    top = f"Top: /\\A\\x00+/? top={rule};\n"
    return metamodel_from_str(top + shipped_text("grammars/mathprog.tx"), autokwd=True, ws=_BLANKS)


def _statement_spans(text: str) -> Iterator[tuple[int, int]]:
    """Yield where each outermost statement begins and ends, going by its signs alone. The last ends with the text."""
    first, depth, is_block = 0, 0, False
    for match in _STRUCTURE.finditer(text):
        sign = match[0]
        depth = max(0, depth + (sign == "{") - (sign == "}"))
        # Braces with a `;` in them are a block of commands, or else were never closed.
        if sign == ";" and depth and not re.match(r"\s*(for|if|repeat)\b", text[first : match.start()]):
            depth = 0
        is_block |= sign == ";"
        if not depth and sign in (";", "}") and is_block and not _GOES_ON.match(text, match.end()):
            yield first, match.end()
            first, is_block = match.end(), False
    yield first, len(text)


def _syntax_fault(text: str, at: int, start: int, expected: set[str]) -> Fault:
    found = re.match(r"\w+|\S", text[at:])
    if not found:
        return Fault(start + at, "the text ends in the middle of a statement; is a `;` or a bracket missing?")
    before = text[text.rfind(";", 0, at) + 1 : at]
    commands = re.findall(r"(?:^|[{}]|\bthen|\belse)\s*(\w+)", before)
    for word, (words, advice) in product((*commands[::-1], found[0]), _ADVICE.items()):
        if word in words.split("|"):
            return Inexact(start + at, f"AMPL's `{word}`", advice)
    expected = {each[:1] if each.startswith(";|") else each for each in expected}
    missing = next((f"; is a `{sign}` missing before it?" for sign in ")]};:" if sign in expected), "")
    return Fault(start + at, f"MathProg has no `{shortened(found[0])}` at this place{missing}")
