"""Gives each word, sign and quotation of a deck its kind, and divides them into statements for the grammar.

Blanks do not count in a name, and only the words of 1969 are reserved. So whether `i in plants` is one name or three
tokens depends on what its run declares.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import chain

from deckrun.basics.diagnostics import Log
from deckrun.basics.wording import shortened
from deckrun.cards.scanner import END, MARKED, STRAY, UNCLOSED, Scanner
from deckrun.cards.symbols import (
    AIM,
    CONTROL,
    DECLARATION_WORDS,
    FIXING_WORDS,
    FOREIGN_WORDS,
    IDENTIFICATION,
    JOB_WORDS,
    KEYWORDS,
    NAME,
    NUMBER,
    NUMBERS,
    SENSES,
    SPOILED,
    STEP_WORDS,
    WORDS_OF_A_STEP,
    WORDS_UP_TO_A_SEMICOLON,
    Token,
)
from deckrun.language import lexical_faults as slips
from deckrun.language.lookahead import closes_a_bracket, has_a_body, is_a_domain, is_a_sum_of_1969
from deckrun.language.vocabulary import (
    BEFORE_AN_IDENTIFICATION,
    FUNCTION,
    FUNCTIONS,
    NEW_DECLARATION_WORDS,
    NEW_KEYWORDS,
    QUOTED,
    TIME_FUNCTIONS,
    name_is_no_keyword,
)
from deckrun.tables.words import Word

_DECLARING = (DECLARATION_WORDS | NEW_DECLARATION_WORDS) - {"CHECK", "PRINT"}
_BEGINS_A_STATEMENT = _DECLARING | SENSES | STEP_WORDS | WORDS_OF_A_STEP | {"OPEN", "CLOSE", AIM}
_ENDS_AN_OPERAND = frozenset({NAME, NUMBER, QUOTED, ")", "]", "OBJECTIVE", "STATUS"})
_ENDS_A_PIECE = frozenset({NAME, QUOTED, IDENTIFICATION, SPOILED, "]", ")", *STEP_WORDS})
_BEFORE_A_SUBSCRIPT = frozenset({"[", "(", ",", "+", "-", NUMBER})
_BEFORE_A_MEMBER = slips.BEFORE_A_NAME | {"<", ">", "<>", "IF", "THEN", "ELSE", "AND", "OR", "NOT"}
_BEGINS_A_DEFAULT = frozenset({NUMBER, IDENTIFICATION, "(", "+", "-"})
_NUMBERS_AND_OPERATORS = frozenset({NUMBER, "+", "-", "*", "/"})  # most tokens of a large model, which change no state
_MOST_WORDS_IN_A_NAME, _MOST_READINGS = 50, 3


class _Mode(Enum):
    """Says what the tokens at hand belong to."""

    NOTHING = auto()  # between the statements of a model
    DECLARATION = auto()
    ROW = auto()  # an objective or a constraint
    FORMULA = auto()  # any other statement that goes on up to a semicolon
    DATA = auto()  # the heading of a step, or its portions, where numbers are lists
    CASES = auto()  # the domain of a FOR or a REPEAT


_MODES = {
    **dict.fromkeys(_DECLARING, _Mode.DECLARATION),
    **dict.fromkeys((*WORDS_UP_TO_A_SEMICOLON, ":="), _Mode.FORMULA),
    **dict.fromkeys((*SENSES, AIM, "ADD"), _Mode.ROW),
    **dict.fromkeys((*STEP_WORDS, *FIXING_WORDS, "REPEAT", "FOR"), _Mode.DATA),
}


@dataclass
class KeywordStyle:
    """Says how a run writes its keywords, which decides whether the same words in other forms are names."""

    open_is_capital: bool = False
    declarations_are_marked: bool | None = None


@dataclass
class Lexed:
    """Holds the statements of a deck, and its last run's keyword style.

    Unless it `is_whole`, errors ended the reading.
    """

    statements: list[list[Token]] = field(default_factory=list)
    keyword_style: KeywordStyle = field(default_factory=KeywordStyle)
    is_whole: bool = True
    declarants: set[Token] = field(default_factory=set)  # the names where they are declared

    @property
    def tokens(self) -> list[Token]:
        """Return all tokens in their order."""
        return list(chain.from_iterable(self.statements))


def lex(text: str, max_nesting: int, log: Log) -> Lexed:
    """Return the statements of a deck. Each control card is one, and so is each CLOSE."""
    scanner, lexed, at = Scanner(text), Lexed(), 0
    while lexed.is_whole and (token := scanner.token_at(at)).kind != END:
        if token.text == "open" and token.kind in (NAME, MARKED):
            run = _read_run(scanner, token.at, max_nesting, log)
            lexed.statements += run.statements
            lexed.declarants.update(run.declarants)
            lexed.keyword_style, lexed.is_whole, at = run.keyword_style, not run.has_given_up, run.at
            continue
        card = text[token.at : (at := scanner.end_of_card(token.at))]
        if card.startswith("$") and text[max(0, token.at - 1) : token.at] in ("", "\n", "\ufeff"):
            lexed.statements.append([Token(CONTROL, card, token.at, at)])
        elif not lexed.statements or lexed.statements[-1][0].kind != SPOILED:
            log.error(token.at, slips.text_between_runs(card))
            lexed.statements.append([Token(SPOILED, card.lower(), token.at, at)])
    return lexed


def lex_steps(
    text: str, at: int, keyword_style: KeywordStyle, declared: Mapping[str, str], max_nesting: int, log: Log
) -> Lexed:
    """Return the statements of steps from an offset on, in a run that has those names with their declaration words."""
    run = _RunLexer(scanner := Scanner(text), at, keyword_style, declared, max_nesting, log)
    run.read()
    if (after := scanner.token_at(run.at)).text == "open":  # with which the run has ended
        run.statements.append([_as_keyword(after)])
    return Lexed(run.statements, keyword_style)


def _read_run(scanner: Scanner, at: int, max_nesting: int, log: Log) -> "_RunLexer":
    """Read one run. Its model is read again if it uses a name above the name's declaration."""
    declared: dict[str, str] = {}
    for _ in range(_MOST_READINGS):
        run = _RunLexer(scanner, at, KeywordStyle(), declared, max_nesting, Log(log.limit - len(log.errors)))
        run.read(until_the_steps=True)
        if all((name in run.declared) == answer for name, answer in run.assumed.items()):
            break
        declared = run.declared
    run.read()
    log.absorb(run.log)
    return run


class _RunLexer:
    """Classifies the tokens of one run, and follows its statements."""

    def __init__(
        self,
        scanner: Scanner,
        at: int,
        keyword_style: KeywordStyle,
        expected: Mapping[str, str],
        max_nesting: int,
        log: Log,
    ) -> None:
        """Begin at an offset. The `expected` names count as declared, with their declaration words."""
        self.statements: list[list[Token]] = []
        self.declared: dict[str, str] = {}  # so far, with their declaration words
        self.declarants: list[Token] = []
        self.assumed: dict[str, bool] = {}  # whether each name that was not among those has been taken as declared
        self.at, self.keyword_style, self.log, self.has_given_up = at, keyword_style, log, False
        self._scanner, self._text, self._expected, self._max_nesting = scanner, scanner.text, expected, max_nesting
        self._statement: list[Token] = []
        self._previous = ""  # the kind of the last token
        self._mode, self._depth, self._has_if = _Mode.NOTHING, 0, False
        self._piece = ""  # the name whose data are being given
        self._is_among_steps = self._has_ended = False

    def read(self, until_the_steps: bool = False) -> None:
        """Read on to the end of the run, or to that of its model."""
        while not (self._has_ended or (until_the_steps and self._is_among_steps)):
            token = self._scanner.token_at(self.at)
            kind, is_among_data = token.kind, self._mode is _Mode.DATA
            if kind in _NUMBERS_AND_OPERATORS and self._mode is _Mode.ROW and self._previous not in ("FROM", "SOLVE"):
                self._statement.append(token)
                self._previous, self.at = kind, token.end
            elif kind == END:
                self._has_ended = True
            elif slip := self._slip_at(token) if self._previous == "FROM" or kind in (MARKED, STRAY) else None:
                self._spoil(slip[0], token.at, slip[1])
            elif kind == NAME:
                self._words(token)
            elif is_among_data and self._starts_a_list(token):
                self._depth = 0  # a bracket that was left open must not spoil the later portions
                self._add(self._scanner.list_at(token))
            elif kind in (IDENTIFICATION, UNCLOSED):
                self._quotation(token)
            elif kind == MARKED:
                self._marked_word(token)
            elif kind == STRAY:
                self._spoil(slips.stray_character(token.text), token.at, token.end)
            elif kind == "," and is_among_data and self._previous in (QUOTED, IDENTIFICATION) and not self._depth:
                self.at = token.end  # between members
            elif kind in "([" and self._depth >= self._max_nesting:
                message = f"brackets are nested deeper than the limit max_nesting = {self._max_nesting}"
                self._spoil(message if self._depth == self._max_nesting else "", token.at, None)
                self._depth += 1
            else:
                self._add(token)

    # The state

    def _add(self, token: Token) -> None:
        """Append a token whose kind is settled, and follow the statement that it begins or goes on with."""
        kind = token.kind
        if self._begins_a_statement(kind):
            self.statements.append(statement := list[Token]())
            self._statement, self._depth = statement, 0
        if kind in "([":
            if self._mode is _Mode.DATA and {"FOR", "REPEAT"} & {each.kind for each in self._statement[-2:]}:
                self._mode = _Mode.CASES
            self._depth += 1
        elif kind in ")]" and self._depth <= self._max_nesting:
            self._depth = max(0, self._depth - 1)
            if self._mode is _Mode.CASES and not self._depth:
                self._mode = _Mode.DATA
        elif kind == ";":
            self._enter(_Mode.DATA if self._is_among_steps else _Mode.NOTHING)
        elif kind in _MODES:
            self._is_among_steps |= kind in STEP_WORDS
            self._enter(_MODES[kind])
        elif kind == IDENTIFICATION and not (self._is_among_steps or self._statement):
            self._enter(_Mode.ROW)
        elif kind == "IF":
            self._has_if = True
        self._statement.append(token)
        self._previous, self.at = kind, token.end

    def _enter(self, mode: _Mode) -> None:
        self._mode, self._depth, self._has_if, self._piece = mode, 0, False, ""

    def _begins_a_statement(self, kind: str) -> bool:
        previous, statement = self._previous, self._statement
        if kind in _BEGINS_A_STATEMENT or not statement or (previous == "SOLVE" and kind != ";"):
            return True
        if kind == IDENTIFICATION:
            return previous not in BEFORE_AN_IDENTIFICATION
        if not self._is_among_steps:
            return previous == ";" or (len(statement) == 2 and statement[0].kind == "OPEN")
        if kind != NAME or (statement[0].kind == IDENTIFICATION and previous != ";"):
            return False
        return previous in (NUMBERS, ";") or (previous in _ENDS_A_PIECE and self._is_between_pieces)

    @property
    def _is_between_pieces(self) -> bool:
        return self._mode is _Mode.DATA and not self._depth

    def _type_of(self, name: str) -> str | None:
        """Return the word with which a name is declared, and note where that is only assumed."""
        if (word := self.declared.get(name)) is None:
            word = self._expected.get(name)
            self.assumed.setdefault(name, word is not None)
        return word

    def _is_declared(self, name: str) -> bool:
        return self._type_of(name) is not None

    def _spoil(self, message: str, start: int, end: int | None) -> None:
        """Add the text up to `end`, or to the end of its card, as a token for which its statement is dropped."""
        end = self._scanner.end_of_card(start) if end is None else end
        if message and not (self._previous == SPOILED and self._statement[-1].end == start):
            self.log.error(start, message)
        self._add(Token(SPOILED, self._text[start:end].lower(), start, end))
        if self.log.is_full:
            self._has_ended = self.has_given_up = True

    # Signs and quotations

    def _slip_at(self, token: Token) -> slips.Slip | None:
        is_quotation = token.kind in (IDENTIFICATION, UNCLOSED)
        if self._previous == "FROM" and not is_quotation and (slip := slips.bare_file_name(self._text, token.at)):
            return slip
        may_be_a_member = token.kind in (MARKED, STRAY) and (self._is_among_steps or self._previous in _BEFORE_A_MEMBER)
        return slips.member_in_single_quotes(self._text, token.at) if may_be_a_member else None

    def _starts_a_list(self, token: Token) -> bool:
        if self._previous in _BEFORE_A_SUBSCRIPT or not self._scanner.starts_a_number(token):
            return False
        if not self._depth:
            return True
        may_begin = self._previous in ("]", ")") or not self._scanner.share_a_card(self._statement[-1], token)
        return may_begin and not closes_a_bracket(self._scanner, token.at)

    def _quotation(self, token: Token) -> None:
        """Add a quotation. It is a member where an operand or a set's members are due, and else an identification."""
        if message := slips.badly_closed(token, self._text):
            self.log.error(token.at, message)
        if self._previous in BEFORE_AN_IDENTIFICATION:
            is_member = False
        elif self._mode is _Mode.DATA:
            is_member = self._depth > 0 or self._type_of(self._piece) in ("SET", "MEMBER")
        elif self._previous in _ENDS_AN_OPERAND:
            name, is_member = self._statement[-1], False
            is_sum = name.text in ("sum", "prod") and not self._is_declared(name.text)
            is_domain = self._mode is _Mode.DECLARATION and name.end == token.at
            if name.kind == NAME and (is_sum or is_domain) and self._text[token.at] == "{":
                self._spoil(slips.domain_in_braces(name, token, is_sum), token.at, token.end)
                return
        else:
            is_member = self._depth > 0 or self._has_if or self._mode not in (_Mode.ROW, _Mode.NOTHING)
        self._add(token._replace(kind=QUOTED if is_member else IDENTIFICATION))
        if token.kind == UNCLOSED:
            self._spoil("", token.end, token.end)

    # The reserved words

    def _marked_word(self, token: Token) -> None:
        if token.text.upper() in KEYWORDS:
            self._keyword(token)
        else:
            written = shortened(self._text[token.at : token.end])
            self._spoil(f"`{written}` is no keyword; a name begins with a letter and has no marks", token.at, token.end)

    def _is_reserved(self, word: Token) -> bool:
        if (kind := word.text.upper()) not in KEYWORDS:
            return False
        if kind in DECLARATION_WORDS:
            return not self.keyword_style.declarations_are_marked
        return not (
            kind in JOB_WORDS and self.keyword_style.open_is_capital and self._text[word.at : word.end].islower()
        )

    def _keyword(self, token: Token) -> None:
        word, written = token.text.upper(), self._text[token.at : token.end]
        is_among_data, is_marked = self._mode is _Mode.DATA, token.kind == MARKED
        may_be_a_name = not is_marked and self._statement
        if may_be_a_name and slips.is_meant_as_a_name(token, self._statement, self._scanner, is_among_data):
            self._spoil(f"`{written}` is a keyword and cannot be used as a name; choose another name", *token[2:])
            return
        self._has_ended = word == "CLOSE" or (word == "OPEN" and bool(self._statement))
        if word == "OPEN":
            if self._has_ended:
                return  # it belongs to the next run
            self.keyword_style.open_is_capital = written.isupper()
        if word in DECLARATION_WORDS and self.keyword_style.declarations_are_marked is None:
            self.keyword_style.declarations_are_marked = is_marked
        self._add(Token(AIM if word in SENSES and self._is_among_steps else word, word, token.at, token.end))

    # Names, and the words that the 1969 report lacks

    def _words(self, first: Token) -> None:
        """Add the words that follow each other on a card, up to a reserved one."""
        if self._is_reserved(first):
            self._keyword(first)
            return
        words = [first]
        while (following := self._scanner.token_at(words[-1].end)).kind == NAME:
            if self._is_reserved(following) or not self._scanner.share_a_card(words[-1], following):
                break
            words.append(following)
        if self._is_between_pieces and self._takes_a_word_of_a_step(words):
            return
        while words and self.at < words[-1].end:
            token, count = self._classified(words, following)
            if token.kind == self._previous == NAME and token.at > first.at:
                self._join(token)
            elif token.kind != SPOILED:
                self._add(token)
            words = words[count:]

    def _takes_a_word_of_a_step(self, words: list[Token]) -> bool:
        """Add the first word as one that begins a statement, if it is one and no declared name begins there."""
        first, word = words[0], words[0].text.upper()
        if word not in WORDS_OF_A_STEP and word not in FOREIGN_WORDS:
            return False
        if self._previous in FIXING_WORDS or self._is_declared(_joined(words).text):
            return False
        if word in FOREIGN_WORDS:
            self._spoil(FOREIGN_WORDS[word], first.at, first.end)
            self._enter(_Mode.FORMULA)
        else:
            self._add(_as_keyword(first))
        return True

    def _classified(self, words: list[Token], following: Token) -> tuple[Token, int]:
        """Return the token with which some words begin, and how many of them it takes."""
        first, word = words[0], words[0].text.upper()
        if self._mode is _Mode.DECLARATION and not self._depth and self._previous in (",", *_DECLARING):
            has_default = len(words) > 1 and words[-1].text == "default" and following.kind in _BEGINS_A_DEFAULT
            name = _joined(words[:-1] if has_default else words)
            self.declared.setdefault(name.text, self._statement[0].kind)
            self.declarants.append(name)
            if not has_default:
                return name, len(words)
            self._add(name)
            return _as_keyword(words[-1]), len(words)
        may_begin = self._previous in _ENDS_AN_OPERAND or self._mode is _Mode.NOTHING
        if word in NEW_DECLARATION_WORDS and may_begin and not (self._depth or self._is_among_steps):
            return _as_keyword(first), 1
        if self._is_between_pieces:
            return self._among_portions(words, following)
        is_call = len(words) == 1 and following.kind == "("
        if is_call and (kind := self._kind_of_a_call(first.text, following)):
            return first._replace(kind=kind), 1
        for count in range(min(len(words), _MOST_WORDS_IN_A_NAME), 0, -1):
            if self._is_declared((name := _joined(words[:count])).text):
                return name, count
        if word in NEW_KEYWORDS:
            return _as_keyword(first), 1
        return first._replace(kind=FUNCTION) if is_call and first.text in FUNCTIONS else first, 1

    def _kind_of_a_call(self, word: str, bracket: Token) -> str | None:
        """Return the kind of a word that is called there although it may be declared too, as `s` and `month` are."""
        if word in ("s", "sum"):
            if is_a_sum_of_1969(self._scanner, bracket, self._is_declared):
                return word.upper()
            if not self._is_declared(word) or has_a_body(self._scanner, bracket, self._is_declared):
                return FUNCTION
        elif word in TIME_FUNCTIONS:
            may_be_a_portion = self._mode is _Mode.DATA and self._type_of(word) != "INDEX"
            if not (may_be_a_portion or is_a_domain(self._scanner, bracket, self._is_declared)):
                return FUNCTION
        return None

    def _join(self, name: Token) -> None:
        """Make one name of two that no keyword parts."""
        before = self._statement[-1]
        self._statement[-1], self.at = _joined([before, name]), name.end
        for each in (before, name):
            if each.text.upper() in NEW_KEYWORDS:
                self.log.error(each.at, name_is_no_keyword(each.text))
                self._statement[-1], self._previous = self._statement[-1]._replace(kind=SPOILED), SPOILED

    def _among_portions(self, words: list[Token], following: Token) -> tuple[Token, int]:
        """Return a FOR, an AS, or the name with which a piece begins. A spoiled token has been added already."""
        first, name = words[0], _joined(words)
        is_declared = self._is_declared(name.text)
        is_in_a_heading = self._statement[0].kind in ("INIT", "POST")
        if first.text == "for" and is_in_a_heading and not (is_declared or self._is_declared("for")):
            return _as_keyword(first), 1
        slip = None
        if first.text == "as" and self._follows_a_table():
            if len(words) == 1 and following.kind == IDENTIFICATION and self._type_of("as") not in ("SET", "MEMBER"):
                return _as_keyword(first), 1
            if len(words) > 1 and words[1].text in list(Word) and not is_declared:
                slip = first.at, (f"the words after AS stand in braces; write `AS {{{words[1].text}}}`", name.end)
        if not is_declared and (slip := slip or self._bare_members(words, following)):
            start, (message, end) = slip
            self._spoil(message, start, max(end, name.end))
            return name._replace(kind=SPOILED), len(words)
        self._piece = name.text
        return name, len(words)

    def _follows_a_table(self) -> bool:
        kinds = {token.kind for token in self._statement}
        return bool(self._piece) and self._previous in (IDENTIFICATION, ")") and "FROM" in kinds and "AS" not in kinds

    def _bare_members(self, words: list[Token], following: Token) -> tuple[int, slips.Slip] | None:
        """Return the place and the slip of members without quotes, after the name of their set or after others."""
        declared = {**self._expected, **self.declared}
        for count in range(1, min(len(words), _MOST_WORDS_IN_A_NAME)):
            name, at = _joined(words[:count]), words[count].at
            if declared.get(name.text) in ("SET", "MEMBER") and _joined(words[count:]).text not in declared:
                self._add(name)
                return at, slips.bare_members(self._text, at, declared, f"{self._text[name.at : name.end]} ")
        # With data after it, a single word is more likely the misspelt name of the next portion.
        has_data = self._scanner.starts_a_number(following) or following.text in ("[", ":=", "from")
        is_in_a_list = self._previous == QUOTED and self._scanner.share_a_card(self._statement[-1], words[0])
        if is_in_a_list and not (len(words) == 1 and has_data):
            return words[0].at, slips.bare_members(self._text, words[0].at, declared, "")
        return None


def _as_keyword(word: Token) -> Token:
    return Token(word.text.upper(), word.text.upper(), word.at, word.end)


def _joined(words: list[Token]) -> Token:
    return words[0] if len(words) == 1 else Token(NAME, "".join(w.text for w in words), words[0].at, words[-1].end)
