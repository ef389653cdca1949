"""Makes the small phrases that messages and printouts share."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence

FORMULA_MARKS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # a spreadsheet runs a cell that begins with one


def rounded_up(bound: float, digits: int) -> str:
    """Return a bound that is not negative in so many digits, without understating it."""
    from decimal import ROUND_CEILING, Context

    return figure(float(Context(digits, ROUND_CEILING).create_decimal(f"{bound:.12g}")))


def percentage(share: float) -> str:
    """Return a bound on a share in per cent."""
    return f"{rounded_up(100 * share, 2)}%"


def counted(count: float, noun: str, plural: str = "") -> str:
    """Return a count with its noun, as in `1 row` or `2,000 rows`."""
    figure = f"{int(count):,}" if count < 1e18 else f"{count:.3g}"
    return f"{figure} {noun if count == 1 else plural or noun + 's'}"


def figure(value: float) -> str:
    """Return a number as a message shows it, with up to twelve digits."""
    return f"{value + 0.0:.12g}"


def element(name: str, subscripts: Iterable[float | str]) -> str:
    """Return a name with its subscripts, as in `ship[Linz,3]`."""
    inside = ",".join(figure(each) if isinstance(each, float) else member_text(each) for each in subscripts)
    return f"{name}[{inside}]" if inside else name


def member_text(member: int | str) -> str:
    """Return a member as text, in quotation marks where it would not read as one subscript."""
    return f'"{member}"' if isinstance(member, str) and (not member or any(c in member for c in ",[]")) else str(member)


def folded(identification: str) -> str:
    """Return the form in which identifications are compared."""
    return " ".join(identification.casefold().split())


def glob_of(pattern: str) -> str:
    """Return a pattern for `fnmatch` and SQLite's GLOB, in which brackets stand for themselves."""
    return folded(pattern).replace("[", "[[]")


def listed(words: Sequence[str], last: str = "and") -> str:
    """Return words as a list in prose, as in `a, b and c`."""
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def shortened(text: str, width: int = 40) -> str:
    """Return a text cut to a width, with dots where it is cut."""
    return text if len(text) <= width else text[: width - 3] + "..."


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.6, spelling: Callable[[str], object] = str) -> str:
    """Return a hint at the nearest known word in its `spelling`, or nothing if none is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(word[:100], list(known), n=1, cutoff=cutoff)
    return f"; did you mean `{spelling(nearest[0])}`?" if nearest else ""


def harmless(text: str) -> str:
    """Return a text with each escape code or other invisible character replaced by one visible one."""
    return text if text.isprintable() else "".join(map(_visible, text))


def _visible(character: str) -> str:
    if character.isprintable() or character in "\u200c\u200d":  # joiners belong to Persian words and to emoji
        return character
    if character.isspace() or character == "\ufeff":
        return " "
    if character < " ":
        return chr(0x2400 + ord(character))
    # Python may not know a recent character yet; the reader's terminal may.
    return character if unicodedata.category(character) == "Cn" else "\ufffd"
