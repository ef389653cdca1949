"""Defines the symbols of the language, and every way in which each may be spelled."""

from typing import NamedTuple

# Kinds of token, beside keywords (in capitals) and signs (in ASCII), which are their own kinds.
NAME = "name"
NUMBER = "number"
NUMBERS = "numbers"
IDENTIFICATION = "identification"
CONTROL = "control"
SPOILED = "spoiled"  # already reported; its statement is dropped without a further word

DECLARATION_WORDS = frozenset({"INDEX", "INTEGER", "REAL", "FORMULA", "DISCRETE", "CONTINUOUS"})
STEP_WORDS = frozenset({"INIT", "POST", "PARA"})
# These begin a statement within a step, unless the run declares them as names.
FIXING_WORDS = frozenset({"FIX", "START"})
WORDS_UP_TO_A_SEMICOLON = frozenset({"PRINT", "CHECK", "RELAX", "DROP", "RESTORE", "ADD", "UNTIL"})
WORDS_OF_A_STEP = FIXING_WORDS | WORDS_UP_TO_A_SEMICOLON | {"SOLVE", "REPEAT"}
AIM = "AIM"  # the kind of a MINIMIZE or MAXIMIZE within a step
FOREIGN_WORDS = {
    "WHILE": "there is no WHILE; write `REPEAT {name} (1 <= k <= 100)`, its steps, and `UNTIL condition;`",
    "UNFIX": "there is no UNFIX; write `RESTORE` with the variable and `;`",
    "LET": "there is no LET; write `name := value;` for a datum, and FIX for a variable",
}
SENSES = frozenset({"MAXIMIZE", "MINIMIZE"})
JOB_WORDS = STEP_WORDS | {"OPEN", "CLOSE", "RANGE", "FROM"}
KEYWORDS = DECLARATION_WORDS | SENSES | JOB_WORDS
RELATIONS = frozenset({"<=", ">=", "="})

SIGNS = {
    **{sign: sign for sign in ("+", "-", "*", "/", "^", "(", ")", "[", "]", ",", ";", ":", "<=", ">=", "=")},
    **{"<": "<", ">": ">", "<>": "<>", "≠": "<>", "!=": "<>", ":=": ":="},
    **{"×": "*", "**": "^", "↑": "^", "−": "-", "(/": "[", "/)": "]"},
    **{"≤": "<=", "=<": "<=", "≥": ">=", "=>": ">="},
}
QUOTES = {
    "{": ("}",),
    "≮": ("≯",),
    "|<": ("|>",),
    "†": ("†", "‡"),
    "'('": ("')'",),
    '"': ('"',),
    "“": ("”",),
}
ROW_ADVICE = "a constraint begins with its identification in braces, as in `{supply} x <= 5`"
NEAR_MISSES = {
    "s.t.": f"`s.t.` is not needed; {ROW_ADVICE}",
    "..": "a range reads `lower <= i <= upper`",
    **dict.fromkeys(("&", "&&"), "write `and` for this"),
    "||": "write `or` for this",
    "==": "`==` is no relation of the language; write `=`",
    **dict.fromkeys("–—‐‑", "this dash is no minus sign; write `-`"),
    **dict.fromkeys("·⋅∗", "this is no times sign of the language; write `*`"),
    **dict.fromkeys("⩽≦", "this is no relation of the language; write `<=`"),
    **dict.fromkeys("⩾≧", "this is no relation of the language; write `>=`"),
    "÷": "`÷` is no sign of the language; write `/`",
    "}": "this `}` closes no identification; is its `{` missing?",
    "$": "`$` marks a control card only in column 1, between runs",
    "_": "a name begins with a letter",
    ".": "a decimal point needs a digit after it, and a number has only one",
}

BLANK = r"\s\ufeff\u200b"
TEN = r"(?:₁₀|⏨)"
_TEN_POWER = rf"{TEN}\s*[-+−]?\s*[0-9]+"
UNSIGNED = rf"(?:(?:[0-9]++(?:\.(?!\.))?[0-9]*+|\.[0-9]++)(?:[eE][-+−]?[0-9]+|{_TEN_POWER})?|{_TEN_POWER})"
# Without quotes a date would be a difference, or several numbers. In an expression, 2027-10 is meant as one.
_YEAR, _MONTH, _DAY = "(?:19|20)[0-9]{2}", "(?:0[1-9]|1[0-2])", "[0-3][0-9]"
BARE_DATE = rf"(?:{_YEAR}-(?:{_MONTH}-{_DAY}|0[1-9])|{_DAY}-{_DAY}-{_YEAR})(?![0-9.])"
BARE_DATE_IN_A_LIST = rf"(?<![-+−0-9.])(?:{BARE_DATE}|{_YEAR}-{_MONTH}(?![-0-9.]))"


class Token(NamedTuple):
    """Represents a token at its offsets in the deck. A name is in lower case, and an identification is folded."""

    kind: str
    text: str
    at: int
    end: int


def opener_of(quotation: Token, text: str) -> str:
    """Return the mark with which a quotation begins."""
    return next(each for each in QUOTES if text.startswith(each, quotation.at))


def quoted_exactly(token: Token, text: str) -> str:
    """Return what a quotation holds, with its blanks as they stand.

    The end of a card, with those around it, is one blank.
    """
    written, opener = text[token.at : token.end], opener_of(token, text)
    return " ".join(_cards_of(written[len(opener) : -len(QUOTES[opener][0])]))


def _cards_of(inside: str) -> list[str]:
    first, *rest = inside.split("\n")
    return [first.rstrip(), *(each.strip() for each in rest[:-1]), rest[-1].lstrip()] if rest else [first]
