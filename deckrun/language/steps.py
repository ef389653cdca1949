"""Checks the steps of a run: their order, their ranges, their pieces and their numbers."""

import re

import numpy as np

from deckrun.cards.numbers import list_values, nth_number, number_value, without_comments
from deckrun.cards.symbols import NAME, NUMBER, NUMBERS, Token
from deckrun.diagnostics import Fault, Log
from deckrun.language.declarations import IN_WORDS, Names
from deckrun.language.model import DATA_TYPES, LARGEST_SUBSCRIPT, Modification, Portion
from deckrun.language.outline import Part
from deckrun.language.parser import Node, Statement, rule_of
from deckrun.language.syntax_faults import keyword_advice
from deckrun.wording import counted, element, shortened

_EXPONENT = re.compile(r"[-+−]?[0-9.]++[eE](?:([0-9]+)|[-+−][0-9]+)")


def check_step(step: Part, is_first: bool, names: Names, log: Log) -> Modification:
    kind, at = step.head[0].kind, step.head[0].at
    if is_first and kind != "INIT":
        log.error(at, f"{kind} has no solution to start from: the first step of a run must be INIT")
    span = (0.0, 0.0)
    # What could not be read is kept without values, so that its datum is not also reported as missing.
    portions = [_faulty(token) for tokens in step.unread for token in tokens[:1] if token.kind == NAME]
    for statement in step.statements:
        try:
            if rule_of(statement.tree) == "Parametrization":
                span = _range(statement.tokens[-1])
            elif rule_of(statement.tree) == "Portion":
                portions.append(_portion(statement, kind, names))
        except Fault as fault:
            if fault.message:
                log.error(fault.at, fault.message)
            portions.append(_faulty(statement.tokens[0]))
    portions.sort(key=lambda portion: portion.at)
    is_faulty = bool(step.unread) or any(portion.values is None for portion in portions)
    return Modification(kind, step.identification, tuple(portions), span, is_faulty, at)


def warn_of_ambiguous_exponents(statements: list[Statement], names: Names, log: Log) -> None:
    """In the report's syntax `k+2e+3` gives 2 to k and 3 to e."""
    scalars = {
        name
        for name, declared in names.declared.items()
        if re.fullmatch("e[0-9]*", name) and declared.type in DATA_TYPES and not declared.node.indices
    }
    tokens = (token for statement in statements for token in statement.tokens) if scalars else ()
    for token in tokens:
        for match in _EXPONENT.finditer(without_comments(token.text)) if token.kind in (NUMBER, NUMBERS) else ():
            if rivals := sorted(scalars & {"e", f"e{match[1]}"}):
                log.warn(
                    token.at + match.start(),
                    f"`{shortened(match[0])}` is read as one number with an exponent, although `{rivals[-1]}` is also"
                    " a declared name; put a blank before it if the name is meant",
                )
                break


def _faulty(token: Token) -> Portion:
    return Portion(token.text, (), (), None, None, token.at)


def _range(token: Token) -> tuple[float, float]:
    ends = list_values(token)
    if len(ends) != 2:
        raise Fault(token.at, f"RANGE takes 2 numbers, the ends of the range, but has {len(ends)}")
    if np.abs(ends).max() > LARGEST_SUBSCRIPT:
        at, written = nth_number(token, int(np.abs(ends).argmax()))
        raise Fault(at, f"the end {shortened(written)} of this range is too large for the solver; stay within 1e15")
    return float(ends.min()), float(ends.max())


def _portion(statement: Statement, kind: str, names: Names) -> Portion:
    piece, token = statement.tree.piece, statement.tokens[0]
    name, type_ = token.text, names.type_of(token.text)
    if name in names.doubtful:
        raise Fault(token.at, "")
    if type_ is None:
        advice = keyword_advice(token, names.text) if len(statement.tokens) == 1 else ""
        raise Fault(token.at, f"`{name}` is not declared{advice}" if advice else names.not_declared(token, DATA_TYPES))
    if type_ not in DATA_TYPES:
        raise Fault(token.at, f"`{name}` is {IN_WORDS[type_]}, and takes no value; only integers and reals do")
    declared = names.declared[name]
    indices = tuple(declared.statement.token(index).text for index in declared.node.indices)
    positions = tuple(_position(statement, node, names) for node in piece.positions) or indices
    if len(positions) != len(indices):
        raise Fault(
            token.at, f"`{name}` is declared with {counted(len(indices), 'subscript')}, but has {len(positions)} here"
        )
    order = tuple(statement.token(index).text for index in piece.order)
    free = sorted({position for position in positions if isinstance(position, str)})
    if order and sorted(order) != free:
        raise Fault(
            statement.token(piece.order[0]).at,
            f"the order ({', '.join(order)}) must name each free index of {element(name, positions)} once",
        )
    source = statement.tokens[-1] if statement.tree.numbers or statement.tree.file else None
    values = list_values(statement.tokens[-1]) if statement.tree.numbers else np.empty(0)
    if source and type_ == "integer" and kind != "PARA" and (fractions := values != np.rint(values)).any():
        at, written = nth_number(source, int(fractions.argmax()))
        raise Fault(
            at, f"`{name}` is an integer, and cannot take {shortened(written)}; declare it real if that is meant"
        )
    return Portion(name, positions, order, values, source, token.at)


def _position(statement: Statement, node: Node, names: Names) -> int | str:
    first = statement.token(node)
    if first.kind == NAME:
        if not names.check_index(first):
            raise Fault(first.at, "")
        return first.text
    digits = statement.token(node, 1) if node.sign else first
    value = number_value(digits.text, digits.at)
    if not value.is_integer() or value > LARGEST_SUBSCRIPT:
        raise Fault(digits.at, f"the subscript {shortened(digits.text)} must be a whole number within 1e15")
    return -int(value) if first.kind == "-" else int(value)
