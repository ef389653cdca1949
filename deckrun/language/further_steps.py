"""Reads further steps of a deck's last run, one at a time, as if each stood just before its CLOSE."""

from typing import NamedTuple

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Configuration
from deckrun.cards.images import Cards
from deckrun.cards.symbols import STEP_WORDS
from deckrun.language.expression_tree import Name
from deckrun.language.lexer import KeywordStyle, lex_steps
from deckrun.language.model import Deck, Model, Modification
from deckrun.language.outline import outline_of_a_step
from deckrun.language.reader import read_runs
from deckrun.language.resolution.definitions import Definitions
from deckrun.language.rows import check_rows_read
from deckrun.language.steps import check_step, refuse_ambiguous_exponents

_NOT_IN_A_STEP = STEP_WORDS | {"OPEN", "CLOSE", "REPEAT", "UNTIL"}


class FurtherStep(NamedTuple):
    """Holds the cards with one more step, that step unless it is faulty, its compared `names` and the next reader."""

    cards: Cards
    step: Modification | None
    names: tuple[Name, ...]
    reader: "StepReader"


class StepReader(NamedTuple):
    """Holds what reading a step needs to know of its run, whose CLOSE is at that offset."""

    keyword_style: KeywordStyle
    definitions: Definitions
    model: Model
    close_at: int

    def read(self, cards: Cards, text: str, log: Log) -> FurtherStep:
        """Return the step that is written in a text, and log its errors."""
        cards = _with_cards(cards, self.close_at, text)
        close_at, settings = len(cards.text) - len("CLOSE"), self.definitions.settings
        definitions = self.definitions.for_other_cards(cards, log)
        declared = {name: each.type.upper() for name, each in definitions.names.declared.items()}
        lexed = lex_steps(cards.text, self.close_at, self.keyword_style, declared, settings.max_nesting, log)
        reader = self._replace(definitions=definitions, close_at=close_at)
        heads = [statement[0] for statement in lexed.statements[1:]]
        if other := next((each for each in heads if each.kind in _NOT_IN_A_STEP and each.at < close_at), None):
            log.error(other.at, f"these cards are those of one step, so {other.kind} has no place among them")
        if log.errors:
            return FurtherStep(cards, None, (), reader)
        part = outline_of_a_step(lexed.statements, cards.text, settings, log)
        definitions.names.note_additions(part)
        step = check_step(part, self.model, definitions)
        check_rows_read(self.model, definitions)
        refuse_ambiguous_exponents([part], definitions.names, log)
        if step.cases:
            log.error(step.at, "a FOR would give several steps; write the loop in Python, with one call for each")
        return FurtherStep(cards, step, definitions.names.compared_members(), reader)


def read_open_deck(cards: Cards, configuration: Configuration, log: Log) -> tuple[Deck, StepReader | None]:
    """Return a deck, and unless it has errors a reader for further steps of its last run."""
    deck, lexed, definitions = read_runs(cards, configuration, log)
    if log.errors or definitions is None:
        return deck, None
    close = next(token for token in reversed(lexed.tokens) if token.kind == "CLOSE")
    return deck, StepReader(lexed.keyword_style, definitions, deck.runs[-1].model, close.at)


def _with_cards(cards: Cards, close_at: int, text: str) -> Cards:
    """Return the cards with a text in the place of the CLOSE at that offset, and a CLOSE after it."""
    line, column = cards.place(close_at)
    added = ("\n" if column > 1 else "") + f"{text}\nCLOSE"
    written = cards.text[:close_at]
    if cards.written is not cards.text:
        *whole_cards, last = cards.written.split("\n")[:line]
        written = "\n".join([*whole_cards, last[: column - 1]])
    stretches = tuple(each for each in cards.stretches if each.line <= line)
    joined = written + added
    return Cards(joined, joined if cards.written is cards.text else cards.text[:close_at] + added, stretches)
