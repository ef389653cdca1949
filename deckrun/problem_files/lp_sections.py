"""Cuts a file in CPLEX LP format into symbols and sections."""

import re

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.diagnostics import Fault
from deckrun.problem_files.words import Words, octets_of, plain_blanks

_KEYWORDS = {
    **dict.fromkeys(("min", "minimize", "minimise", "minimum"), "min"),
    **dict.fromkeys(("max", "maximize", "maximise", "maximum"), "max"),
    **dict.fromkeys(("subject", "such", "st", "s.t.", "st."), "rows"),
    **dict.fromkeys(("bounds", "bound"), "bounds"),
    **dict.fromkeys(("general", "generals", "gen", "integer", "integers", "int"), "general"),
    **dict.fromkeys(("binary", "binaries", "bin"), "binary"),
    **dict.fromkeys(("semi", "semis", "sos"), "unsupported"),
    "end": "end",
}
_COMMENT = re.compile(r"\\.*")
_GLUED = re.compile(r"(?<![^\s+\-:<>=])(?>[0-9.]++(?:[eE][-+]?[0-9]+)?)(?=[^\s+\-:<>=])")


def _table(characters: bytes) -> np.ndarray:
    return np.isin(np.arange(256), list(characters))


_SIGNS, _RELATIONS, _DIGITS = _table(b"+-"), _table(b"<>="), _table(b"0123456789.")
_OPERATORS = _table(b"+-<>=:")


def symbols_of(text: str) -> Words:
    """Signs, relations and colons are words of their own, and `3x` is two."""
    text = _COMMENT.sub(lambda comment: " " * len(comment[0]), plain_blanks(text)) + "\n"
    octets = octets_of(text)
    operators = np.flatnonzero(_OPERATORS[octets])
    in_exponent = _SIGNS[octets[operators]] & (octets[operators - 1] | 32 == ord("e"))
    for n in np.flatnonzero(in_exponent).tolist():
        in_exponent[n] = re.search(r"(?<![^\s+\-:<>=])[0-9.]+[eE]$", text[max(0, operators[n] - 40) : operators[n]])
    operators = operators[~in_exponent]
    cuts = np.concatenate([operators, operators + 1])
    cuts = cuts[~(_RELATIONS[octets[cuts]] & _RELATIONS[octets[cuts - 1]])]
    words = Words.between_blanks(text, cuts)
    if np.isnan(words.numbers(np.flatnonzero(_DIGITS[words.initials]))).any():
        glued = np.array([match.end() for match in _GLUED.finditer(text)], np.int64)
        words = Words.between_blanks(text, np.concatenate([cuts, glued]))
    return words


def kinds_of(words: Words) -> np.ndarray:
    """A letter for each word: n a name, l a label, # a number, s a sign, r a relation, : a colon, q a bracket."""
    letters = np.full(256, ord("n"), np.uint8)
    for table, letter in (
        (_DIGITS, "#"),
        (_SIGNS, "s"),
        (_RELATIONS, "r"),
        (_table(b":"), ":"),
        (_table(b"[]*^"), "q"),
    ):
        letters[table] = ord(letter)
    kinds = letters[words.initials]
    before_colons = np.flatnonzero(kinds[1:] == ord(":"))
    kinds[before_colons[np.isin(kinds[before_colons], list(b"n#"))]] = ord("l")
    return kinds


def sections_of(words: Words, kinds: np.ndarray, end: int) -> list[tuple[str, Ints]]:
    """Each section with its words. A keyword begins a card, and may be a variable's name too."""
    spellings = {each: 1 for word in _KEYWORDS for each in (word, word.upper(), word.title())}
    names = np.flatnonzero((kinds == ord("n")) & _table(b"mMsSbBgGiIeE")[words.initials])
    found = names[words.looked_up(names, spellings) > 0]
    lines = np.searchsorted(words.firsts, found, "right") - 1
    variables = set(words.texts[found[words.firsts[lines] != found]])
    heads: list[tuple[str, int, int]] = []
    for word, line in zip(found.tolist(), lines.tolist()):
        text, following = words.texts[word], "".join(words.texts[word + 1 : word + 2]).lower()
        section, current = _KEYWORDS[text.lower()], heads[-1][0] if heads else ""
        is_pair = (text.lower(), following) in (("subject", "to"), ("such", "that"))
        if section in ("min", "max", "rows"):
            fits = current in (("min", "max") if section == "rows" else ("",))
            is_head = fits and (is_pair or text.lower() not in ("subject", "such"))
        elif text in variables:
            is_listed = current in ("general", "binary") and word + 1 < len(kinds)
            is_head = words.in_column_one[line] and words.counts[line] == 1 and not is_listed
        else:
            is_head = following != "free" and following[:1] not in ("<", ">", "=")
        if is_head and (words.firsts[line] == word or current in ("min", "max")) and current != "end":
            length = 2 if is_pair else 3 if (text.lower(), following) == ("semi", "-") else 1
            heads.append((section, word, word + length))
    if not heads or heads[0][1]:
        raise Fault(0, "an LP file begins with Minimize or Maximize")
    if heads[-1][0] != "end":
        raise Fault(end, "the LP file has no End; its last cards may be lost")
    stops = [word for _, word, _ in heads[1:]] + [len(kinds)]
    return [(section, np.arange(start, stop)) for (section, _, start), stop in zip(heads, stops)]
