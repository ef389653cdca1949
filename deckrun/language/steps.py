"""Checks the steps of a run: their order, their origins, their ranges and their cases."""

import math
import re

import numpy as np

from deckrun.basics.diagnostics import Fault, Log
from deckrun.basics.step_kind import StepKind
from deckrun.basics.wording import did_you_mean, folded, shortened
from deckrun.cards.numbers import list_values, nth_number, without_comments
from deckrun.cards.symbols import NAME, NUMBERS, Token
from deckrun.language.changes import RULES_OF_CHANGES, resolve_change
from deckrun.language.declarations import Names
from deckrun.language.model import (
    LARGEST_SUBSCRIPT,
    NUMBER_TYPES,
    Filed,
    InStep,
    Loop,
    Model,
    Modification,
    OnCards,
    Portion,
)
from deckrun.language.outline import Part
from deckrun.language.parser import Statement, rule_of
from deckrun.language.portions import resolve_portion
from deckrun.language.repetition import resolve_cases, resolve_loop
from deckrun.language.resolution.definitions import Definitions
from deckrun.language.resolution.expressions import ExpressionResolver
from deckrun.language.resolution.texts import resolve_print
from deckrun.language.rows import resolve_check
from deckrun.language.text_tree import Print

_EXPONENT = re.compile(r"(?P<start>[-+−]?[0-9.]++)(?P<name>[eE][0-9]*+)(?:(?<=[0-9])|[-+−][0-9]+)")


def check_steps(steps: list[Part], model: Model, definitions: Definitions) -> tuple[Modification, ...]:
    """Return a run's steps with their portions and loops, and log their errors."""
    checked: list[Modification] = []
    earlier: dict[str, bool] = {}  # each identification, and whether cases follow it
    loops = {id(step.loop): step.loop for step in steps if step.loop}
    resolved = {key: resolve_loop(each, definitions) for key, each in loops.items()}
    for step in steps:
        modification = check_step(step, model, definitions, resolved.get(id(step.loop)))
        if modification.loop and modification.loop.until is None:
            modification = modification._replace(is_faulty=True)
        if not checked and modification.kind != StepKind.INIT:
            message = f"{modification.kind} has no solution to start from: the first step of a run must be INIT"
            definitions.log.error(modification.at, message)
        if modification.origin and not _may_name_a_step(folded(modification.origin.text), earlier):
            hint = did_you_mean(folded(modification.origin.text), list(earlier)[:2000])
            message = f"no earlier step of this run is identified as {{{shortened(modification.origin.text)}}}{hint}"
            definitions.log.error(modification.origin.at, message)
        key = folded(step.identification)
        earlier[key] = earlier.get(key, False) or bool(modification.cases or step.loop or step.unread)
        checked.append(modification)
    return tuple(checked)


def _may_name_a_step(origin: str, earlier: dict[str, bool]) -> bool:
    return origin in earlier or any(has_cases and origin.startswith(key) for key, has_cases in earlier.items())


def check_step(step: Part, model: Model, definitions: Definitions, loop: Loop | None = None) -> Modification:
    """Return one step with its names resolved, and log its errors."""
    log, head = definitions.log, step.head[0]
    checked = Modification(
        StepKind(head.kind), step.identification, (), (0.0, 0.0), bool(step.unread), head.at, loop=loop
    )
    # What could not be read is kept without values, so that its datum is not also reported as missing.
    found: list[InStep] = [_faulty(token) for tokens in step.unread for token in tokens[:1] if token.kind == NAME]
    solve_at, bound = math.inf, list(loop.rounds.indices if loop else ())
    for statement in step.statements:
        if log.is_full:
            return checked._replace(is_faulty=True)
        resolver, rule, first = ExpressionResolver(statement, definitions), rule_of(statement.tree), statement.tokens[0]
        resolver.reads_results = True
        resolver.bound += bound
        try:
            if first is head:
                checked = _with_heading(checked, statement, resolver, model)
                bound = resolver.bound
            elif rule != "Portion" and checked.kind == StepKind.PARA:
                raise Fault(first.at, f"a PARA takes only portions; put `{first.text}` into an INIT or a POST")
            elif rule == "Solving" and solve_at < math.inf:
                raise Fault(first.at, "a step is solved once; begin a POST for the next solve")
            elif rule == "Solving":
                solve_at = first.at
            elif first.kind == "START" and solve_at < math.inf:
                raise Fault(first.at, "START holds for the solve of its own step; put it before SOLVE")
            elif resolved := _statement(statement, resolver, checked.kind, model, definitions):
                found.append(resolved)
        except Fault as fault:
            if fault.message:
                log.error(fault.at, fault.message)
            found.append(_faulty(first))
        if resolver.facts.reads_solution and rule != "Print" and first.at < solve_at:
            checked = checked._replace(reads_solution=True)
    found.sort(key=lambda each: each.at)
    before = [each for each in found if each.at < solve_at]
    _refuse_overruled_cases(checked, before, log)
    return checked._replace(
        portions=tuple(each for each in before if isinstance(each, Portion)),
        prints=tuple(each for each in before if isinstance(each, Print)),
        changes=tuple(each for each in before if not isinstance(each, Portion | Print)),
        afterwards=tuple(found[len(before) :]),
        is_faulty=checked.is_faulty or any(isinstance(each, Portion) and each.given is None for each in found),
    )


def _refuse_overruled_cases(step: Modification, before: list[InStep], log: Log) -> None:
    """Report a datum that gets other values in place of those of its FOR, by which the cases are named."""
    swept: set[str] = set()
    for each in (*step.cases, *before):
        if isinstance(each, Portion) and isinstance(each.given, OnCards | Filed):
            if each.name in swept:
                log.error(each.at, f"`{each.name}` has its values from this step's FOR already; remove one of the two")
            swept |= {each.name} if any(each is case for case in step.cases) else set()


def _statement(
    statement: Statement, resolver: ExpressionResolver, kind: StepKind, model: Model, definitions: Definitions
) -> InStep | None:
    """Return a statement within a step, unless it is a print or a check with an error. Raises Fault."""
    rule = rule_of(statement.tree)
    if rule == "Portion":
        return resolve_portion(statement, resolver, kind, model)
    if rule in RULES_OF_CHANGES:
        return resolve_change(statement, resolver, model, definitions)
    resolved = resolve_print(resolver, statement.tree) if rule == "Print" else resolve_check(statement, resolver)
    return resolved if resolver.facts.is_sound else None


def _with_heading(step: Modification, statement: Statement, resolver: ExpressionResolver, model: Model) -> Modification:
    tree = statement.tree
    step = step._replace(origin=statement.token(tree.origin) if tree.origin else None)
    if step.kind == StepKind.PARA:
        if step.loop:
            raise Fault(step.at, "a PARA cannot stand in a loop; put it after UNTIL")
        return step._replace(range=_range(statement.tokens[-1]))
    cases = tuple(resolve_cases(each, statement, resolver, model, step.origin is not None) for each in tree.factors)
    facts = resolver.facts
    return step._replace(
        cases=cases, cases_read_solution=facts.reads_solution, is_faulty=step.is_faulty or not facts.is_sound
    )


def refuse_ambiguous_exponents(steps: list[Part], names: Names, log: Log) -> None:
    """Report a number in a list that may be two portions: in the report's syntax `k+2e+3` gives 2 to k and 3 to e."""
    scalars = {
        name
        for name, declared in names.declared.items()
        if re.fullmatch("e[0-9]*", name) and declared.type in NUMBER_TYPES and not declared.node.indices
    }
    tokens = (token for step in steps for each in step.statements for token in each.tokens) if scalars else ()
    for token in (each for each in tokens if each.kind == NUMBERS):
        for match in _EXPONENT.finditer(without_comments(token.text)):
            if (rival := match["name"].lower()) in scalars:
                written, start, rest = shortened(match[0]), shortened(match["start"]), match[0][len(match["start"]) :]
                log.error(
                    token.at + match.start(),
                    f"`{written}` may be one number, or end before the scalar `{rival}`; write"
                    f" `{start}₁₀{shortened(rest[1:])}` or all its digits for the one,"
                    f" and `{start} {shortened(rest)}` for the other",
                )
                break


def _faulty(token: Token) -> Portion:
    return Portion(token.text, (), (), None, token.at)


def _range(token: Token) -> tuple[float, float]:
    ends = list_values(token)
    if len(ends) != 2:
        raise Fault(token.at, f"RANGE takes 2 numbers, the ends of the range, but has {len(ends)}")
    if np.abs(ends).max() > LARGEST_SUBSCRIPT:
        at, written = nth_number(token, int(np.abs(ends).argmax()))
        raise Fault(at, f"the end {shortened(written)} of this range is too large for the solver; stay within 1e15")
    return float(ends.min()), float(ends.max())
