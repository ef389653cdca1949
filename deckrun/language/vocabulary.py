"""Lists the words that the 1969 report lacks."""

from deckrun.cards.symbols import AIM, SENSES, STEP_WORDS

# Kinds of token: a function's name, and a member's name in quotation marks.
FUNCTION = "FUNCTION"
QUOTED = "quoted"

BEFORE_AN_IDENTIFICATION = (
    STEP_WORDS | SENSES | {"OPEN", "FROM", "AS", "CHECK", "ADD", "DROP", "RESTORE", "RELAX", "REPEAT", AIM}
)

NEW_DECLARATION_WORDS = frozenset({"SET", "MEMBER", "BINARY", "REPORT", "CHECK", "PRINT"})
NEW_KEYWORDS = frozenset({"IN", "NOT", "AND", "OR", "IF", "THEN", "ELSE", "UNION", "DEFAULT", "OBJECTIVE", "STATUS"})

AGGREGATES = frozenset({"s", "sum", "min", "max", "prod", "count"})
# The least and the most arguments of each.
TIME_FUNCTIONS = {**dict.fromkeys(("year", "month", "day", "hour", "weekday"), (1, 1)), "hours": (2, 2)}
NUMERIC_FUNCTIONS = {
    **TIME_FUNCTIONS,
    **dict.fromkeys(("abs", "sign", "floor", "ceil", "trunc", "round", "sqrt", "exp", "ln", "log10"), (1, 1)),
    **dict.fromkeys(("sin", "cos", "arctan", "length"), (1, 1)),
    **dict.fromkeys(("mod", "div"), (2, 2)),
    **dict.fromkeys(("min", "max"), (1, 10**9)),
}
ORDER_FUNCTIONS = {"first": "S", "last": "S", "prev": "i, S", "next": "i, S", "ord": "i, S"}
RESULT_FUNCTIONS = frozenset({"dual", "activity", "reduced"})
TEXT_FUNCTIONS = frozenset({"format", "substr", "anew", "omitted"})
FUNCTIONS = (AGGREGATES - {"s", "sum"}).union(
    NUMERIC_FUNCTIONS, ORDER_FUNCTIONS, RESULT_FUNCTIONS, TEXT_FUNCTIONS, ["given"]
)
NEW_WORDS = FUNCTIONS | {word.lower() for word in (*NEW_KEYWORDS, *NEW_DECLARATION_WORDS, "FOR", "S", "SUM")}


def name_is_no_keyword(word: str) -> str:
    """Return the message for a function or a keyword whose word the run declares."""
    what = "function" if word in FUNCTIONS else "keyword"
    return f"this run declares `{word}` as a name, or as part of one, so it is no {what} here; rename that"
