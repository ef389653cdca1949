"""Members of sets. A whole number stands for itself, and a name for a number above all of those."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

Member = int | str
FIRST_NAME = 2**51  # above every subscript, and still exact as a float
_WHOLE = re.compile(r"([-+]?(?:0|[1-9][0-9]{0,14}))(?:[.,](?:00?|0{4,}))?")  # 1.000 may be a thousand
_MOMENT = re.compile(
    r"(?:([0-9]{4}-[0-9]{2}-[0-9]{2})[T ])?([0-9]{2}:[0-9]{2})(?::([0-9]{2}(?:\.[0-9]+)?))?"
    r" ?(Z|[-+][0-9]{2}:?[0-9]{2})?"
)
_ODD = re.compile(r"\n[-+0-9 ]| [ \n]|[\t\v\f\r\x1c-\x1f]")  # what may be a number, or has white space to fold


def member_key(text: str) -> Member:
    """The number that a text is, or the form in which names are compared."""
    if whole := text[:1] in "-+0123456789" and _WHOLE.fullmatch(text):
        return int(whole[1])
    if text[:1].isdigit() and (moment := _MOMENT.fullmatch(text.strip())):
        return _moment_key(*moment.groups(""))
    plain = text if text.isascii() else unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(plain.lower().split())


def _moment_key(day: str, minute: str, second: str, zone: str) -> str:
    """Programs spell one moment in several ways, and midnight as its day alone."""
    clock = f"{minute}:{second.rstrip('0').rstrip('.') if '.' in second else second or '00'}"
    zone = zone.replace("Z", "+0000").replace(":", "")
    return day if day and clock == "00:00:00" and not zone else f"{day} {clock}{zone}".strip()


@dataclass(frozen=True, eq=False)
class Roster:
    """The names of one run, each as it was first given. It only grows, so all steps share it."""

    names: list[str] = field(default_factory=list)

    @cached_property
    def _codes(self) -> dict[Member, int]:
        return {member_key(name): FIRST_NAME + number for number, name in enumerate(self.names)}

    @cached_property
    def _spellings(self) -> dict[str, int]:
        return {}

    def enrol(self, text: str) -> int:
        if isinstance(key := member_key(text), int):
            return key
        code = self._codes.setdefault(key, FIRST_NAME + len(self.names))
        if code == FIRST_NAME + len(self.names):
            self.names.append(" ".join(text.split()))
        return code

    def enrol_all(self, texts: list[str]) -> list[int]:
        """Most names are plain, and all of those are folded at once."""
        if all(found := list(map(self._spellings.get, texts))):
            return found  # type: ignore[return-value]
        whole, codes = "\n".join(texts), self._codes
        is_plain = whole.isascii() and not _ODD.search(f"\n{whole}\n") and whole.count("\n") == len(texts) - 1
        if not is_plain:
            return list(map(self.enrol, texts))
        keys = whole.lower().split("\n")
        if not codes.keys() & keys and len(set(keys)) == len(keys):
            codes.update(zip(keys, count(FIRST_NAME + len(self.names))))
            self._spellings.update(zip(texts, count(FIRST_NAME + len(self.names))))
            self.names.extend(texts)
        return [code or self.enrol(text) for code, text in zip(map(codes.get, keys), texts)]

    def code(self, member: Member) -> int | None:
        key = member_key(member) if isinstance(member, str) else member
        return self._codes.get(key) if isinstance(key, str) else key

    def member(self, code: int) -> Member:
        return code if code < FIRST_NAME else self.names[code - FIRST_NAME]
