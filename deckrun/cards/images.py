"""Card images: where each card begins, and which of its columns are text."""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from deckrun.cards.encoding import decode
from deckrun.diagnostics import Log

CARD_WIDTH = 80
TEXT_WIDTH = 72
_FIELD = re.compile(r" *([A-Za-z](?:[\w$@.-]*[A-Za-z_$@.-])?)? *([0-9]+)", re.ASCII)
_NOT_CODE = re.compile(r"""^\$.*|#.*|\{.*?(?:\}|$)|≮.*?≯|\|<.*?\|>|†.*?[†‡]|'\('.*?'\)'|".*?"|“.*?”""")
_RUN_WORD = re.compile(r"(?<![a-z_])(open|close)(?!\w)", re.IGNORECASE)


class SequenceField(NamedTuple):
    tag: str
    number: int


@dataclass(frozen=True)
class Cards:
    """`written` is the deck as it came, a card a line. `text` is the same without its sequence fields."""

    written: str
    text: str

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(len(card) + 1 for card in self.text.split("\n"))]

    def place(self, at: int) -> tuple[int, int]:
        """The card and column, both from 1, of an offset into `text`."""
        card = bisect_right(self._starts, min(at, len(self.text)))
        return card, at - self._starts[card - 1] + 1


def read_cards(content: bytes, log: Log) -> Cards:
    written = card_images(content)
    cards = written.split("\n")
    if not _is_sequenced(cards):
        return Cards(written, written)
    texts: list[str] = []
    at, previous, previous_text = 0, None, ""
    for card in cards:
        text, rest = split_card(card)
        field = sequence_field(rest)
        if field:
            starts_afresh = previous is None or (field.tag != previous.tag and _run_words(previous_text))
            if previous and not starts_afresh and (field.tag != previous.tag or field.number <= previous.number):
                log.warn(
                    at + len(text),
                    f"card out of order: sequence field {rest.strip()} follows {previous.tag}{previous.number};"
                    " `deckrun punch --sort` restores a dropped deck",
                )
            previous, previous_text = field, text
        elif rest.strip():
            log.error(
                at + len(text),
                f"`{rest.strip()[:40]}` stands past column {TEXT_WIDTH} of a sequenced deck, and is no sequence field;"
                " continue the text on another card",
            )
        texts.append(text)
        at += len(text) + 1
    return Cards(written, "\n".join(texts))


def card_images(content: bytes) -> str:
    """The cards of a file, one a line, whether it has line ends or 80-byte records."""
    text = decode(content)
    if "\n" in text:
        return text.removesuffix("\n")
    cards = [text[at : at + CARD_WIDTH] for at in range(0, len(text), CARD_WIDTH)]
    if all(len(card) == CARD_WIDTH and (card[-1] == " " or sequence_field(card[TEXT_WIDTH:])) for card in cards):
        return "\n".join(cards)
    # In UTF-8 a record of 80 bytes may hold fewer characters; blanks before its last 8 make up for them.
    records = [content[at : at + CARD_WIDTH] for at in range(0, len(content), CARD_WIDTH)]
    if text.encode() == content and all(_is_record(record) for record in records):
        return "\n".join(_widened(record) for record in records)
    return text


def _is_record(record: bytes) -> bool:
    field = record[TEXT_WIDTH:].decode("latin-1")
    return len(record) == CARD_WIDTH and (field.endswith(" ") or sequence_field(field) is not None)


def _widened(record: bytes) -> str:
    if record.endswith(b" "):
        return record.decode()
    return record[:TEXT_WIDTH].decode().ljust(TEXT_WIDTH) + record[TEXT_WIDTH:].decode()


def split_card(card: str) -> tuple[str, str]:
    """Columns 1 to 72, and the rest."""
    if len(card.rstrip()) != CARD_WIDTH and ("\t" in card or not card.isascii()):
        # The field may stand in column 73 to the eye: after tabs, or after underlines that take no column.
        shown = "".join(each for each in card.rstrip().expandtabs() if not unicodedata.combining(each))
        if len(shown) == CARD_WIDTH and card.rstrip().endswith(shown[TEXT_WIDTH:]):
            return card.rstrip()[: TEXT_WIDTH - CARD_WIDTH], shown[TEXT_WIDTH:]
    return card[:TEXT_WIDTH], card[TEXT_WIDTH:]


def sequence_field(rest: str) -> SequenceField | None:
    rest = rest.rstrip()
    match = _FIELD.fullmatch(rest) if len(rest) == CARD_WIDTH - TEXT_WIDTH else None
    return SequenceField(match[1] or "", int(match[2])) if match else None


def _is_sequenced(cards: list[str]) -> bool:
    ends = [next((card for card in order if _run_words(card)), "") for order in (cards, reversed(cards))]
    return all(sequence_field(split_card(card)[1]) for card in ends)


def _run_words(card: str) -> bool:
    """Whether the card has OPEN or CLOSE. One that is far too long to be sequenced needs no close look."""
    is_long = len(card) > 10 * CARD_WIDTH
    return bool(_RUN_WORD.search(card) and (is_long or _RUN_WORD.search(_NOT_CODE.sub(" ", card))))
