"""Makes the banner page, by which an operator tells one job's paper from the next."""

import unicodedata
from textwrap import wrap

from rich.align import Align
from rich.console import Group
from rich.padding import Padding
from rich.rule import Rule
from rich.text import Text

from deckrun.basics.version import __version__
from deckrun.printout.parts import Line, fact
from deckrun.sequencer.result import Style

# Seven rows of five dots, a base-32 digit for each row.
_DOTS = {
    **{"A": "ehhvhhh", "B": "uhhuhhu", "C": "ehggghe", "D": "uhhhhhu", "E": "vgguggv", "F": "vgguggg"},
    **{"G": "ehgnhhf", "H": "hhhvhhh", "I": "e44444e", "J": "72222ic", "K": "hikokih", "L": "ggggggv"},
    **{"M": "hrllhhh", "N": "hppljjh", "O": "ehhhhhe", "P": "uhhuggg", "Q": "ehhhlid", "R": "uhhukih"},
    **{"S": "fgge11u", "T": "v444444", "U": "hhhhhhe", "V": "hhhhha4", "W": "hhhllrh", "X": "hha4ahh"},
    **{"Y": "hha4444", "Z": "v1248gv", "0": "ehjlphe", "1": "4c4444e", "2": "eh1248v", "3": "u11e11u"},
    **{"4": "26aiv22", "5": "vgu11he", "6": "68guhhe", "7": "v124888", "8": "ehhehhe", "9": "ehhf12c"},
    **{"-": "000v000", ".": "00000cc", "_": "000000v", " ": "0000000", "?": "eh12404"},
}
_HEIGHT = 7


def banner(name: str, date: str, style: Style) -> Group:
    """Return the banner page, with the job's name in large letters."""
    plain = (each for each in unicodedata.normalize("NFKD", name[:200].upper()) if not unicodedata.combining(each))
    letters = "".join(each if each in _DOTS else "?" if each.isalnum() else " " for each in plain)
    # Dots two columns wide look square; a long name gets narrow ones.
    dot = 2 if max(map(len, letters.split()), default=0) * 12 <= style.page_width else 1
    room = max(1, (style.page_length - 12) // (_HEIGHT + 2))
    words = wrap(letters, style.page_width // (5 * dot + 2))[: min(4, room)]
    facts = fact("JOB", name), fact("DATE", date), fact("SYSTEM", f"deckrun {__version__}")
    stars, blank = Rule(characters="*", style="none"), Line("")
    return Group(stars, blank, *(_in_large_letters(word, dot) for word in words), blank, *facts, blank, stars)


def _in_large_letters(word: str, dot: int) -> Padding:
    rows = ("  ".join(_row(letter, row, dot) for letter in word) for row in range(_HEIGHT))
    return Padding(Align.center(Text("\n".join(rows), "title")), (1, 0))


def _row(letter: str, row: int, dot: int) -> str:
    ink = letter if letter.isalnum() else "#"
    return "".join((ink if bit == "1" else " ") * dot for bit in f"{int(_DOTS[letter][row], 32):05b}")
