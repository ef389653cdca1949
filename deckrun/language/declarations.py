"""Looks up what each name of a run is declared as, and where."""

from collections.abc import Iterable
from copy import copy
from itertools import islice
from typing import NamedTuple

from deckrun.basics.diagnostics import Log
from deckrun.basics.members import member_key
from deckrun.basics.wording import did_you_mean, folded, shortened
from deckrun.cards.images import Cards
from deckrun.cards.symbols import IDENTIFICATION, NAME, SENSES, SPOILED, Token
from deckrun.language.expression_tree import Name
from deckrun.language.outline import Part
from deckrun.language.parser import Node, Statement, rule_of
from deckrun.language.vocabulary import FUNCTIONS

IN_WORDS = {
    "index": "an index",
    "integer": "an integer",
    "real": "a real",
    "formula": "a formula",
    "discrete": "a discrete variable",
    "continuous": "a continuous variable",
    "binary": "a binary variable",
    "set": "a set",
    "member": "a member",
    "report": "a report",
}
_MOST_NAMES_TO_SEARCH = 2000


class Declared(NamedTuple):
    """Holds the type of a name, and the place of its declaration."""

    type: str
    statement: Statement
    node: Node
    at: int
    card: int


class Names:
    """Keeps the names that a run declares, and what is learnt of their uses."""

    def __init__(self, model: Part, cards: Cards, log: Log) -> None:
        self.declared: dict[str, Declared] = {}
        # Names whose declaration is at fault. Their uses prove nothing, and are passed over in silence.
        self.doubtful: set[str] = set()
        self.used: set[str] = set()
        self.asked: set[str] = set()  # by `given`
        self.compared: list[Name] = []  # the quoted names that are compared with the members of a set
        self.sought: list[Name] = []  # those that stand before `in`
        self.text = cards.text
        heads = [each.tokens[0] for each in model.statements] + [tokens[0] for tokens in model.unread]
        self.constraints = {folded(head.text) for head in heads if head.kind == IDENTIFICATION}
        self.objectives = {_title(each): each for each in model.statements if each.tokens[0].kind in SENSES}
        self.indices_of_objectives: dict[str, set[str]] = {}  # those of its step that a step's objective reads
        self.added: set[str] = set()  # those of them that steps add to
        self.rows_read: list[tuple[Name, int]] = []  # by `dual` and `activity`, with their numbers of subscripts
        self._cards = cards
        self._log = log
        for statement in model.statements:
            self._declare(statement)
        for tokens in model.unread:
            if tokens[0].kind not in (IDENTIFICATION, "PRINT", *SENSES):
                self._doubt(tokens)

    def for_other_cards(self, cards: Cards, log: Log) -> "Names":
        """Return these names for cards that have further steps, without what has been noted of the earlier ones."""
        twin = copy(self)
        twin.text, twin._cards, twin._log = cards.text, cards, log
        twin.constraints, twin.objectives = set(self.constraints), dict(self.objectives)
        twin.added, twin.indices_of_objectives = set(self.added), dict(self.indices_of_objectives)
        twin.compared, twin.sought, twin.rows_read, twin.doubtful = [], list(self.sought), [], set()
        return twin

    def note_additions(self, step: Part) -> None:
        """Make the names of a step's ADD statements known, which a report or an earlier step may read."""
        for tokens in (*(each.tokens for each in step.statements), *step.unread):
            if [token.kind for token in tokens[:2]] == ["ADD", IDENTIFICATION]:
                self.constraints.add(folded(tokens[1].text))
                self.added.add(folded(tokens[1].text))

    def card_at(self, at: int) -> int:
        """Return the number of the card at an offset."""
        return self._cards.card(at)

    def type_of(self, name: str) -> str | None:
        """Return the word that declares a name, or None."""
        return self.declared[name].type if name in self.declared else None

    def spelling(self, name: str) -> str:
        """Return a name as its declaration writes it."""
        token = self.declared[name].statement.token(self.declared[name].node)
        return " ".join(self.text[token.at : token.end].split())

    def term_at(self, start: int, end: int) -> str:
        """Return the text of a term with its card, for a message."""
        return (
            f"{shortened(' '.join(self.text[start : min(end, start + 400)].split()))} on card {self._cards.card(start)}"
        )

    def not_declared(self, token: Token, types: Iterable[str]) -> str:
        """Return the message for an unknown name, with the nearest one that has one of the types."""
        wanted = set(types)
        known = [name for name, declared in self.declared.items() if declared.type in wanted]
        words = self.text[token.at : token.end].lower().split()
        if len(words) > 1 and all(word in self.declared for word in words):
            advice = f"; blanks do not separate names, so something is missing between `{words[0]}` and `{words[1]}`"
        elif token.text in FUNCTIONS:
            advice = f"; the function takes its arguments in brackets, as in {token.text}(…)"
        elif self._log.is_full:
            advice = ""
        elif whole := self._declared_with(token.text):
            place = f"`{shortened(self.spelling(whole))}` on card {self.declared[whole].card}"
            advice = f"; blanks do not separate names, so {place} is one: is a `,` or a `;` missing there?"
        else:
            advice = did_you_mean(token.text, known[:_MOST_NAMES_TO_SEARCH], spelling=self.spelling)
        fallback = f"; add `index {token.text};`" if wanted == {"index"} else "; declare it, or correct its spelling"
        return f"`{token.text[:80]}` is not declared{advice or fallback}"

    def _declared_with(self, word: str) -> str | None:
        """Return a name that has that word among its own and is not used so far, as `index i j;` declares one."""
        unused = (name for name in islice(self.declared, _MOST_NAMES_TO_SEARCH) if name not in self.used)
        return next((name for name in unused if word in self.spelling(name).lower().split()), None)

    @property
    def has_sets(self) -> bool:
        """Return whether the run declares any set."""
        return any(each.type == "set" for each in self.declared.values())

    def check_index(self, token: Token) -> bool:
        """Return whether a token names an index, and log an error if not."""
        self.used.add(token.text)
        type_ = self.type_of(token.text)
        if type_ != "index" and token.text not in self.doubtful:
            if type_:
                self._log.error(token.at, f"`{token.text}` is {IN_WORDS[type_]}, but an index is needed here")
            else:
                self._log.error(token.at, self.not_declared(token, ["index"]))
        return type_ == "index"

    def compared_members(self) -> tuple[Name, ...]:
        """Return the quoted names that some set must have had. One that the run asks for with `in` may be absent."""
        asked = {member_key(name.text) for name in self.sought}
        keys = {name: member_key(name.text) for name in self.compared}
        return tuple(name for name, key in keys.items() if not isinstance(key, int) and key not in asked)

    def warn_of_unused(self) -> None:
        """Warn of each name that nothing reads, except indices and reports."""
        for name, declared in self.declared.items():
            if name not in self.used and declared.type not in ("index", "report"):
                self._log.warn(declared.at, f"`{name}` is declared as {IN_WORDS[declared.type]}, but is never used")

    def _declare(self, statement: Statement) -> None:
        if rule_of(statement.tree) not in ("Declaration", "Sets", "Formulas"):
            return
        type_ = statement.tokens[0].kind.lower()
        for node in statement.tree.declarants:
            token = statement.token(node)
            if first := self.declared.get(token.text):
                self._log.error(
                    token.at,
                    f"`{token.text}` is already declared, as {IN_WORDS[first.type]} on card {first.card}; rename one",
                )
                self.doubtful.add(token.text)
            elif type_ == "index" and (node.indices or node.attributes):
                what = "subscripts" if node.indices else "a value or bounds"
                self._log.error(token.at, f"the index `{token.text}` cannot have {what}")
                self.doubtful.add(token.text)
            else:
                self.declared[token.text] = Declared(type_, statement, node, token.at, self._cards.card(token.at))

    def _doubt(self, tokens: list[Token]) -> None:
        for token in tokens:
            if token.kind in (NAME, SPOILED) and token.text not in self.declared:
                # A misspelt declaration word, or a lost comma, runs together with the next name.
                words = self.text[token.at : token.end].lower().split()
                self.doubtful.update([token.text, "".join(words[1:]), *(w for w in words if w not in self.declared)])


def _title(objective: Statement) -> str:
    return folded(objective.tokens[1].text) if objective.tree.identification else ""
