"""Turns the dates of a table or a deck into ISO 8601, which is the only spelling that all else knows."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from deckrun.basics.times import MIDNIGHT, ZONE, time_of

# It is compiled only when it is needed, which spares a small job a millisecond or two.
_SHAPE = (
    r"(?i)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"([0-9]{4}[-./][0-9]{1,2}[-./][0-9]{1,2}"
    r"|(?:[0-9]{1,2}[-./ ] ?(?:[0-9]{1,2}|[^\W\d]{3,9}\.?)|[a-z]{3,9}\.? [0-9]{1,2},?)[-./ ] ?[12][0-9]{3}"
    r"|(?:[0-9]{2}\.[0-9]{2}\.|[0-9]{1,2}/[0-9]{1,2}/|[0-9]{1,2}-[a-z]{3}-)[0-9]{2})"
    r"(?:(?:T|,? +(?=[0-9]{1,2}:))([0-9]{1,2}[^\[]*))?" + ZONE
)
_PLAIN_FORMS = ("%Y-%m-%d", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d-%b-%y")
_FORMS_BY_ORDER = {"day": ("%d-%m-%Y", "%d-%m-%y"), "month": ("%m-%d-%Y", "%m-%d-%y")}
_CLOCK_FORMS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p", "%H")
_CURE = "write it as year-month-day, or set date_order to `day` or `month`, or to `none` if these are no dates"


class Undecided(str):
    """Represents a text that is, or may be, meant as a date, and cannot be read as one. `complaint` says why."""

    complaint: str


def looks_like_a_time(text: str, date_order: str = "auto") -> bool:
    """Return whether a text has the shape of a date, with or without a time of day."""
    return len(text) > 5 and bool(re.fullmatch(_SHAPE, text) or (date_order == "year" and _with_hyphens(text) != text))


def _with_hyphens(text: str) -> str:
    """Return a text such as 20270126 or 20270126T0800 in the extended form of ISO 8601, and any other as it is."""
    if not (
        found := re.fullmatch(
            r"((?:19|2[01])[0-9]{2})([0-9]{2})([0-9]{2})(?:T([0-9]{2})([0-9]{2})([0-9]{2})?(.*))?", text
        )
    ):
        return text
    year, month, day, hour, minute, second, offset = found.groups("")
    return f"{year}-{month}-{day}" + (f"T{hour}:{minute}:{second or '00'}{offset}" if hour else "")


def in_iso(texts: Sequence[str], date_order: str) -> list[str]:
    """Return the texts of one column, with all its times in one form of ISO 8601, and those in doubt as `Undecided`.

    Whether a day or a month stands first follows from the others, unless `date_order` says so.
    """
    if date_order == "year":
        hyphenated, date_order = list(map(_with_hyphens, texts)), "auto"
        texts = hyphenated if any(each != text and time_of(each) for each, text in zip(hyphenated, texts)) else texts
    spelled = [found and found.groups("") for found in map(re.compile(_SHAPE).fullmatch, texts)]
    days, refusals = _days({each[0] for each in spelled if each and date_order != "none"}, date_order)
    midnight, result = MIDNIGHT if any(each and each[1] for each in spelled) else "", list(texts)
    for place, parts in enumerate(spelled):
        if parts and parts[0] in refusals:
            result[place] = _undecided(texts[place], refusals[parts[0]])
        elif parts and (day := days.get(parts[0])):
            clock = _clock(parts[1]) if parts[1] else midnight
            if clock is None or (clock.startswith("T24") and day == "9999-12-31"):
                result[place] = _undecided(texts[place], "write its time of day as 08:30, or as 08:30+01:00")
            elif clock.startswith("T24"):
                result[place] = f"{date.fromisoformat(day) + timedelta(1)}T00{clock[3:]}{parts[2]}"
            else:
                result[place] = f"{day}{clock}{parts[2]}"
    return result


def _undecided(text: str, reason: str) -> Undecided:
    cell = Undecided(text)
    cell.complaint = f"`{text}` cannot be read as a date: {reason}"
    return cell


def _days(texts: set[str], date_order: str) -> tuple[dict[str, str], dict[str, str]]:
    """Return the days in ISO 8601, and the reasons against those in doubt. Texts that are in neither are names."""
    refusals = {}
    days = {text: day for text in texts if (day := _day(text, _PLAIN_FORMS))}
    readings = {
        text: {o: _day(text, forms) for o, forms in _FORMS_BY_ORDER.items()} for text in sorted(texts - days.keys())
    }
    # Codes such as 10.01.27 have the shape of dates too. They show themselves by one that is no day.
    short = [text for text in readings if not re.search("[0-9]{4}", text)]
    if date_order == "auto" and not all(any(readings[text].values()) for text in short):
        readings = {text: each for text, each in readings.items() if text not in short}
    orders = [
        order for order in _FORMS_BY_ORDER if all(each[order] for each in readings.values() if any(each.values()))
    ]
    is_of_dates = bool(days) or any(any(each.values()) for each in readings.values())
    for text, each in readings.items() if is_of_dates else ():
        own = [date_order] if date_order != "auto" else ["day"] if "." in text else orders
        if not any(each.values()):
            reason = "the calendar has no such day, and the name of a month must be English"
        elif date_order == "auto" and text in short:
            reason = f"its year has only two digits; {_CURE}"
        elif len(found := {each[order] for order in own}) != 1:
            lack = "its column does not show" if own else "the dates of its column disagree on"
            reason = f"{lack} whether the day stands first; {_CURE}"
        elif day := found.pop():
            days[text] = day
            continue
        else:
            reason = f"it does not have the {own[0]} first; {_CURE}"
        refusals[text] = reason
    return days, refusals


@lru_cache(1 << 13)
def _day(text: str, forms: tuple[str, ...]) -> str | None:
    day = _parsed(re.sub(r"[-./, ]+", "-", re.sub(r"(?i)\bsept\b", "Sep", text)), forms)
    return day.date().isoformat() if day else None


@lru_cache(1 << 13)
def _clock(text: str) -> str | None:
    """Return a time of day as it follows a date in ISO 8601, with its offset if it has one."""
    text = re.sub(r"(UTC|GMT)$", "Z", text.upper().replace(" ", ""))
    text = re.sub(r"(\.[0-9]{6})[0-9]+", r"\1", re.sub(r"([-+][0-9]{2})$", r"\1:00", text))
    is_end_of_day = re.match(r"24:00(:00)?($|[-+Z])", text)
    forms = (*_CLOCK_FORMS, *(f"{each}%z" for each in _CLOCK_FORMS))
    clock = _parsed("00" + text[2:] if is_end_of_day else text, forms)
    return f"T{24 if is_end_of_day else clock.hour:02}{clock.timetz().isoformat()[2:]}" if clock else None


def _parsed(text: str, forms: Iterable[str]) -> datetime | None:
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return None
