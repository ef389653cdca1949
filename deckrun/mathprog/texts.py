"""Writes MathProg's strings and formats as the texts of a deck."""

import re
from collections.abc import Iterable, Sequence

from deckrun.language.formats import CONVERSION, OF_NUMBERS
from deckrun.mathprog import code
from deckrun.mathprog.code import PRODUCT, SUM, Code, Scope, binary, call, choice, negated
from deckrun.mathprog.context import Context
from deckrun.mathprog.data import known_text
from deckrun.mathprog.formulas import Formulas
from deckrun.mathprog.tree import CONDITION, Expression

Piece = str | Code  # a string stands for itself
_LONGEST = 60  # of a quotation, so that it fits on a punched card
_SPECIAL = re.compile(r'[\\"\x00-\x1f\x7f-\x9f]')
_ESCAPES = {"\n": "\\n", "\t": "\\t", "\\": "\\\\"}


class Texts:
    def __init__(self, context: Context, formulas: Formulas) -> None:
        self._context, self._formulas = context, formulas

    def pieces(self, expression: Expression, scope: Scope, is_format: bool = False) -> list[Piece]:
        """Only a format has escapes."""
        context, operands = self._context, expression.operands
        if (known := known_text(expression, context.objects, context.all_data)) is not None:
            return [re.sub(r"\\(.)", _escaped_character, known) if is_format else known]
        if expression.signs[:1] == ("&",):
            return [piece for each in operands for piece in self.pieces(each, scope, is_format)]
        if not self.is_text(expression):
            value = self._as_first_spelled(expression, scope)
            return [value._replace(text=value.at_least(PRODUCT))]
        if expression.operator == "if":
            test = self._formulas.condition(operands[0], scope)
            scopes = scope.where(test), scope.where(negated(test))
            then, *others = (self.pieces(branch, inner, is_format) for branch, inner in zip(operands[1:], scopes))
            return [choice(test, joined(then), joined(others[0] if others else ["0"]))]
        values = [self._formulas.value(each, scope) for each in operands[expression.operator == "call" :]]
        if expression.operator == "call":
            return [call("substr", self.argument(operands[0], "s", scope), *values)]
        declared = context.objects[expression.text]
        assert declared.value
        return self.pieces(declared.value, scope.of_element(declared, values), is_format)

    def is_text(self, expression: Expression) -> bool:
        """Whether it may be more than a number or a member."""
        operator = expression.operator
        if operator == "object":
            declared = self._context.objects[expression.text]
            is_known = known_text(expression, self._context.objects, self._context.all_data) is not None
            is_computed = "symbolic" in declared.types and declared.value and declared.name not in declared.reads
            return is_known or bool(is_computed and declared.value and self.is_text(declared.value))
        if operator == "if":
            return any(map(self.is_text, expression.operands[1:]))
        return (
            operator == "string" or expression.signs[:1] == ("&",) or (operator, expression.text) == ("call", "substr")
        )

    def argument(self, expression: Expression, letter: str, scope: Scope) -> Code:
        if expression.kind == CONDITION:
            answers = ("1", "0") if letter in OF_NUMBERS else ('"T"', '"F"')
            return choice(self._formulas.condition(expression, scope), *map(Code, answers))
        if self.is_text(expression):
            return joined(self.pieces(expression, scope))
        return (
            self._formulas.value(expression, scope)
            if letter in OF_NUMBERS
            else self._as_first_spelled(expression, scope)
        )

    def _as_first_spelled(self, expression: Expression, scope: Scope) -> Code:
        """A member that the deck had to rename is printed as the model has it."""
        context, value = self._context, self._formulas.value(expression, scope)
        declared = context.objects[expression.text] if expression.operator == "object" else None
        is_symbolic = declared is not None and "symbolic" in declared.types
        strings = context.members.renamed_strings if is_symbolic or expression.operator == "dummy" else []
        givens = [given for data in context.all_data for given in data.values()] if strings else []
        if declared and not (declared.value or declared.default):
            held = {
                each
                for given in givens
                if given.declared is declared
                for each in (*given.cells.values(), given.default)
            }
            strings = [each for each in strings if each in held]
        elif not declared:
            in_sets = {each for given in givens if given.declared.kind == "set" for key in given.cells for each in key}
            strings = [each for each in strings if each in in_sets]
        return _respelled(value, sorted((context.members.written(each, expression.at), each) for each in strings))

    def printf(self, items: Sequence[Expression], scope: Scope) -> list[Piece]:
        """glpsol passes over further values, and stops at a conversion that has none."""
        format_, values = self.pieces(items[0], scope, is_format=True), items[1:]
        if not all(isinstance(piece, str) for piece in format_):
            return [call("format", joined(format_), *(self.argument(each, "s", scope) for each in values))]
        text = "".join(map(str, format_))
        found = [match for match in CONVERSION.finditer(text) if match[0] != "%%"]
        text = text[: found[len(values)].start()] if len(found) > len(values) else text
        return formatted(text, [self.argument(value, match[4], scope) for value, match in zip(values, found)])


def _respelled(value: Code, spellings: Sequence[tuple[str, str]]) -> Code:
    """Many are halved, so that the choices nest only a few deep."""
    tests = [binary(value, "=", Code(name)) for name, _ in spellings[: (len(spellings) + 1) // 2]]
    if len(spellings) < 2:
        return choice(tests[0], joined([spellings[0][1]]), value) if spellings else value
    first = joined([spellings[0][1]]) if len(tests) == 1 else _respelled(value, spellings[: len(tests)])
    return choice(code.joined("or", tests), first, _respelled(value, spellings[len(tests) :]))


def formatted(format_: str, arguments: Sequence[Code]) -> list[Piece]:
    return [call("format", joined([format_]), *arguments) if arguments else format_.replace("%%", "%")]


def joined(pieces: Iterable[Piece]) -> Code:
    merged: list[Piece] = []
    for piece in pieces:
        if isinstance(piece, str) and merged and isinstance(last := merged[-1], str):
            merged[-1] = last + piece
        elif piece != "":
            merged.append(piece)
    if all(isinstance(each, Code) and each.source for each in merged):
        merged.insert(0, "")  # or numbers would be added up
    terms = [term for each in merged for term in ([each.text] if isinstance(each, Code) else _quotations(each))]
    return Code(" + ".join(terms), SUM)


def _quotations(text: str) -> list[str]:
    parts = [text[at : at + _LONGEST] for at in range(0, len(text), _LONGEST)] or [""]
    return [f'"{_SPECIAL.sub(_escape, part)}"' for part in parts]


def _escape(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[0], f"\\x{ord(match[0]):02x}")


def _escaped_character(match: re.Match[str]) -> str:
    return {"n": "\n", "t": "\t"}.get(match[1], match[1])
