"""Groups the statements of a deck into runs, steps and loops, and has each statement parsed."""

from dataclasses import dataclass, field
from itertools import pairwise

from deckrun.basics.diagnostics import Fault, Log
from deckrun.basics.settings import Settings
from deckrun.cards.control import Controls
from deckrun.cards.symbols import (
    AIM,
    CONTROL,
    DECLARATION_WORDS,
    FIXING_WORDS,
    IDENTIFICATION,
    NAME,
    SENSES,
    SPOILED,
    STEP_WORDS,
    WORDS_OF_A_STEP,
    Token,
)
from deckrun.language.lexer import Lexed
from deckrun.language.parser import Mismatch, Statement, parse
from deckrun.language.syntax_faults import keyword_advice, stray_statement, syntax_fault
from deckrun.language.vocabulary import NEW_DECLARATION_WORDS

_BEGINS_IN_MODEL = DECLARATION_WORDS | NEW_DECLARATION_WORDS | SENSES | {IDENTIFICATION}
_BEGINS_IN_STEP = WORDS_OF_A_STEP | {NAME, AIM}


@dataclass
class Part:
    """Holds a model or a step: its first tokens, and the statements that could and could not be read."""

    head: list[Token]
    statements: list[Statement] = field(default_factory=list)
    unread: list[list[Token]] = field(default_factory=list)
    loop: "Part | None" = None  # of a step: its REPEAT, which has that statement and then its UNTIL

    @property
    def identification(self) -> str:
        """Return the text in braces after its first word, if any."""
        return self.head[1].text if self.head[1:] and self.head[1].kind == IDENTIFICATION else ""


@dataclass
class RunOutline:
    """Holds one run, as far as it has been read."""

    model: Part
    settings: Settings
    steps: list[Part] = field(default_factory=list)
    end: int = 0
    is_closed: bool = False
    open_loop: Part | None = None
    awaits_a_step: bool = False  # whether the last statement was a REPEAT or an UNTIL


def outline(lexed: Lexed, text: str, controls: Controls, log: Log) -> list[RunOutline]:
    """Return the runs of a deck, and log the statements that the grammar refuses."""
    runs: list[RunOutline] = []
    statements = lexed.statements
    for number, tokens in enumerate(statements, 1):
        kind = tokens[0].kind
        if log.is_full:
            return runs
        if kind == CONTROL:
            controls.read(tokens[0])
            continue
        if kind == "OPEN":
            if runs and not runs[-1].is_closed:
                _report_no_close(runs[-1], runs[-1].end, text, log)
            runs.append(RunOutline(Part(tokens), controls.settings))
        elif not runs or runs[-1].is_closed:
            continue
        run = runs[-1]
        run.end = tokens[-1].end
        if kind == "CLOSE":
            run.is_closed = True
            _require_no_open_loop(run, log)
            continue
        following = statements[number][0] if number < len(statements) else None
        _read(tokens, following, run, _part_for(tokens, run, log), text, log)
    if runs and not runs[-1].is_closed and lexed.is_whole:
        _report_no_close(runs[-1], len(text), text, log)
    if not runs and not any(tokens[0].kind == SPOILED for tokens in statements):
        log.error(len(text), "the deck holds no run; a run begins with OPEN and ends with CLOSE")
    return runs


def _part_for(tokens: list[Token], run: RunOutline, log: Log) -> Part:
    """Return the model, the step or the loop to which a statement belongs, and begin or end one where it says so."""
    first, loop = tokens[0], run.open_loop
    if first.kind in STEP_WORDS:
        run.steps.append(Part(tokens, loop=loop))
    elif first.kind == "REPEAT":
        if loop:
            log.error(first.at, "loops do not nest; end the last with UNTIL first, or give a step within it a FOR")
        run.open_loop = Part(tokens)
    elif first.kind == "UNTIL":
        if loop is None or run.steps[-1].loop is not loop:
            log.error(first.at, "UNTIL ends a loop, which begins with `REPEAT {name} (1 <= k <= 100)` and has a step")
        run.open_loop = None
    elif run.awaits_a_step and first.kind != SPOILED:
        log.error(first.at, "this belongs to no step; after REPEAT and after UNTIL, begin one with POST")
    run.awaits_a_step = first.kind in ("REPEAT", "UNTIL")
    if run.awaits_a_step:
        return run.open_loop or loop or Part(tokens)
    return run.steps[-1] if run.steps else run.model


def _require_no_open_loop(run: RunOutline, log: Log) -> None:
    if loop := run.open_loop:
        log.error(
            loop.head[0].at, f"the loop {{{loop.identification}}} has no end; write `UNTIL condition;` after its steps"
        )


def outline_of_a_step(statements: list[list[Token]], text: str, settings: Settings, log: Log) -> Part:
    """Return the one step that some statements hold before their CLOSE."""
    run = RunOutline(Part([]), settings, [Part(statements[0])])
    for statement, following in pairwise(statements):
        _read(statement, following[0], run, run.steps[0], text, log)
    return run.steps[0]


def _read(tokens: list[Token], following: Token | None, run: RunOutline, part: Part, text: str, log: Log) -> None:
    kind = tokens[0].kind
    if kind in FIXING_WORDS and tokens[-1].kind == ";" and all(token.kind != ":=" for token in tokens):
        tokens = tokens[:-1]  # the other statements that change the model end with one
    if not any(token.kind == SPOILED for token in tokens):
        if tokens is part.head or (kind in _BEGINS_IN_STEP if run.steps else kind in _BEGINS_IN_MODEL):
            try:
                if not isinstance(parsed := parse(tokens), Mismatch):
                    part.statements.append(parsed)
                    return
                fault = syntax_fault(tokens, following, parsed, text)
            except RecursionError:  # `else if` nests without brackets, so the card reader did not count it
                limit = run.settings.max_nesting
                fault = Fault(tokens[0].at, f"this is nested deeper than the limit max_nesting = {limit}")
        else:
            fault = stray_statement(tokens, text, in_data=bool(run.steps))
        log.error(fault.at, fault.message)
    part.unread.append(tokens)


def _report_no_close(run: RunOutline, at: int, text: str, log: Log) -> None:
    last_word = text[: run.end].rsplit(None, 1)[-1]
    advice = "; add CLOSE, or look for the cards that are lost"
    if last_word == "close":
        advice = keyword_advice(Token(NAME, last_word, run.end - len(last_word), run.end), text)
    # It outranks a statement that was cut short at the same place.
    log.errors.pop(at, None)
    log.error(at, f"the run {{{run.model.identification}}} has no CLOSE{advice}", run.model.identification)
