"""Members of sets. A whole number stands for itself, and a name or a time for a number above all of those."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from functools import cached_property
from itertools import count

import numpy as np

from deckrun.basics.arrays import Floats, Ints
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.times import seconds_of, time_of

Member = int | str  # a time is its text in ISO 8601
Key = int | str | datetime
FIRST_NAME = 2**51  # above every subscript, and still exact as a float
_WHOLE = re.compile(r"([-+]?(?:0|[1-9][0-9]{0,14}))(?:[.,](?:00?|0{4,}))?")  # 1.000 may be a thousand
_TIME_OF_DAY = re.compile(r"([0-9]{2}:[0-9]{2})(?::00(?:\.0+)?)?")
_DIGITS, _ISO_START = re.compile("([0-9]+)"), re.compile("(19|2[01])[0-9]{2}[-/ ]?[a-z]?[0-9]")
_MONTHS_AND_DAYS = frozenset(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdecmontuewedthufrisatsun"))
_ODD = re.compile(r"\n[-+0-9 ]| [ \n]|[\t\v\f\r\x1c-\x1f]")  # what may be a number, or has white space to fold


class Numbering(Enum):
    """Members count nothing, count as `week 7` and `2027-01` do, or count in a way that sorting would get wrong."""

    NONE = auto()
    PLAIN = auto()
    UNSORTABLE = auto()


class MixedTimes(UsageError):
    """A run has met a time with an offset and one without, which cannot be compared."""


def member_key(text: str) -> Key:
    """Return the number or the time that a text is, or the form in which names are compared."""
    if time := time_of(text):
        return time
    if whole := text[:1] in "-+0123456789" and _WHOLE.fullmatch(text):
        return int(whole[1])
    if text[2:3] == ":" and (minute := _TIME_OF_DAY.fullmatch(text)):
        return minute[1]
    plain = text if text.isascii() else unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(plain.lower().split())


def unpadded(text: str) -> str:
    """Return a whole number without its leading zeros, and any other text as it is."""
    return (text.lstrip("0") or "0") if text.isascii() and text.isdigit() else text


def _natural_key(name: str) -> list[int | str]:
    """Return a name as its texts and numbers in turn."""
    return [int(part[:100]) if place % 2 else part for place, part in enumerate(_DIGITS.split(name.casefold()))]


@dataclass
class _Times:
    """Holds what a roster knows of its times."""

    first: datetime | None = None
    in_sets: set[int] = field(default_factory=set)
    seconds: Floats = field(default_factory=lambda: np.full(1, np.nan))  # NaN for numbers, then one for each name


@dataclass(frozen=True, eq=False)
class Roster:
    """Holds the names of one run, each as it was first given. It only grows, so all steps share it."""

    names: list[str] = field(default_factory=list)
    zones: list[str] = field(default_factory=list)  # the time zones that inputs have named

    @cached_property
    def _codes(self) -> dict[Key, int]:
        return {member_key(name): FIRST_NAME + number for number, name in enumerate(self.names)}

    @cached_property
    def _spellings(self) -> dict[str, int]:
        return {}

    @cached_property
    def _times(self) -> _Times:
        return _Times()

    @property
    def zone(self) -> str | None:
        """Return the name of the time zone in which the times were given, if that is known."""
        return self.zones[0] if self.zones else None

    @property
    def has_times(self) -> bool:
        """Return whether a time has been enrolled."""
        return self._times.first is not None

    def enrol(self, text: str, may_mix: bool = False) -> int:
        """Return the code of a member, which may be new. Raises MixedTimes."""
        if isinstance(key := member_key(text), int):
            return key
        if isinstance(key, datetime):
            text, known = self._without_zone(text), self._times
            known.first = known.first or key
            if (known.first.tzinfo is None) != (key.tzinfo is None) and not may_mix:
                other, has = self.member(self._codes[known.first]), "has an offset" if key.tzinfo else "has no offset"
                raise MixedTimes(f"the time `{text}` {has}, unlike `{other}`; give all times of a run one, or none")
        code = self._codes.setdefault(key, FIRST_NAME + len(self.names))
        if code == FIRST_NAME + len(self.names):
            self.names.append(" ".join(text.split()))
        return code

    def _without_zone(self, text: str) -> str:
        text, _, zone = text.partition("[")
        if zone and zone[:-1] not in self.zones:
            self.zones.append(zone[:-1])
        return text

    def adopt_spellings(self, texts: list[str]) -> None:
        """Take those spellings for the times that no set has had yet, since their offsets decide what `hour` says."""
        known = self._times
        for text in texts if known.first else ():
            if (time := time_of(text)) and (code := self._codes.get(time)) and code not in known.in_sets:
                known.in_sets.add(code)
                self.names[code - FIRST_NAME] = self._without_zone(text)

    def time(self, code: int) -> datetime | None:
        """Return the time that a member is, if it is one."""
        return time_of(self.names[code - FIRST_NAME]) if code >= FIRST_NAME else None

    def seconds(self, codes: Ints | int) -> Floats:
        """Return for each member the second at which it lies, or NaN if it is no time."""
        known = self._times
        if new := self.names[len(known.seconds) - 1 :]:
            known.seconds = np.append(known.seconds, [seconds_of(t) if t else np.nan for t in map(time_of, new)])
        return known.seconds[np.maximum(np.asarray(codes) - FIRST_NAME + 1, 0)]

    def enrol_all(self, texts: list[str]) -> list[int]:
        """Return the code of each text, and enrol the new ones. Plain names are folded all at once, for speed."""
        if all(found := list(map(self._spellings.get, texts))):
            return found  # type: ignore[return-value]
        whole, codes = "\n".join(texts), self._codes
        is_plain = whole.isascii() and not _ODD.search(f"\n{whole}\n") and whole.count("\n") == len(texts) - 1
        if not is_plain:
            self._spellings.update(zip(texts, enrolled := list(map(self.enrol, texts))))
            return enrolled
        keys = whole.lower().split("\n")
        if not codes.keys() & keys and len(set(keys)) == len(keys):
            codes.update(zip(keys, count(FIRST_NAME + len(self.names))))
            self._spellings.update(zip(texts, count(FIRST_NAME + len(self.names))))
            self.names.extend(texts)
        return [code or self.enrol(text) for code, text in zip(map(codes.get, keys), texts)]

    def code(self, member: Member) -> int | None:
        """Return a member's code, or None if it was never enrolled."""
        key = member_key(member) if isinstance(member, str) else member
        return key if isinstance(key, int) else self._codes.get(key)

    def ranks(self, codes: Ints) -> Ints:
        """Return for each member its place in ascending order, in which `09` comes before 10, and `W2` before `W10`."""
        distinct, choice = np.unique(codes, return_inverse=True)
        if not len(distinct) or distinct[-1] < FIRST_NAME:
            return choice
        if self.are_times(distinct):
            return self.seconds(distinct).argsort().argsort()[choice]
        members = map(self.member, distinct.tolist())
        keys = [_natural_key(each) if isinstance(each, str) else ["", each, ""] for each in members]
        return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[choice]

    def are_times(self, codes: Ints) -> bool:
        """Return whether there are members, and all are times."""
        return bool(len(codes) and self.time(int(codes[0])) and not np.isnan(self.seconds(codes)).any())

    def numbering(self, codes: Ints) -> Numbering:
        """Return whether those members count something, and whether `ranks` then has their order."""
        if (codes < FIRST_NAME).all() or self.are_times(codes):
            return Numbering.PLAIN
        texts = [str(self.member(code)).lower() for code in codes.tolist()]
        if all(text[:3] in _MONTHS_AND_DAYS for text in texts):
            return Numbering.UNSORTABLE
        keys = list(map(_natural_key, texts))
        if all(_ISO_START.match(text) for text in texts):
            return Numbering.PLAIN
        if len({tuple(key[::2]) for key in keys}) > 1:
            return Numbering.NONE
        varying = sum(len(set(numbers)) > 1 for numbers in zip(*(key[1::2] for key in keys)))
        return Numbering.PLAIN if varying < 2 else Numbering.UNSORTABLE

    def member(self, code: int) -> Member:
        """Return the member that has a code."""
        return code if code < FIRST_NAME else self.names[code - FIRST_NAME]
