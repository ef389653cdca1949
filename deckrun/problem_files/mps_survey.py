"""A first pass over an MPS file, which finds with their cards the faults that OR-Tools' reader lets pass in silence."""

import re
from dataclasses import dataclass, field

from deckrun.diagnostics import Fault, Log
from deckrun.generator.problem import TOO_LARGE
from deckrun.settings import Settings
from deckrun.wording import did_you_mean, shortened

_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|inf|infinity)", re.IGNORECASE)


@dataclass
class Survey:
    """The file again in plain free form, with a number for each name, and the card on which each name first stood."""

    name: str = ""
    objective: str | None = None
    rows: dict[str, tuple[int, int]] = field(default_factory=dict)
    columns: dict[str, tuple[int, int]] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    sets: dict[str, str] = field(default_factory=dict)
    cells: set[tuple[str, str]] = field(default_factory=set)
    bounded_below: set[str] = field(default_factory=set)


def survey_of(text: str, is_fixed: bool, settings: Settings, log: Log) -> Survey:
    survey, section, at = Survey(lines=["NAME"]), "", 0
    for line in text.split("\n"):
        try:
            if section == "ENDATA" and line.strip() and not line.startswith("*"):
                log.error(at, "there is more after ENDATA; a file holds one linear or mixed-integer problem")
                break
            if line.strip() and not line.startswith("*"):
                section = _line(line, at, section, is_fixed, survey, log)
        except Fault as fault:
            log.error(at + max(0, fault.at), fault.message)
            if log.is_full or fault.at < 0:
                return survey
        for count, key in ((survey.rows, "max_rows"), (survey.columns, "max_columns"), (survey.cells, "max_terms")):
            if len(count) > getattr(settings, key) + (key == "max_rows"):
                log.error(at, f"here the problem passes the limit {key} = {getattr(settings, key)}")
                return survey
        at += len(line) + 1
    if section != "ENDATA":
        log.error(len(text), "the MPS file has no ENDATA; its last cards may be lost")
    return survey


def _line(line: str, at: int, section: str, is_fixed: bool, survey: Survey, log: Log) -> str:
    """Take in one line, and return the section that holds after it. A fault before column 0 ends the reading."""
    words = line.split()
    head = words[0].upper()
    if head == "NAME" and not section:
        survey.name = " ".join((line[:72] if is_fixed else line).split()[1:])
        return head
    if section == "OBJSENSE" and head in ("MAX", "MAXIMIZE", "MIN", "MINIMIZE"):
        survey.lines += ["OBJSENSE", f" {head[:3]}"]
        return section
    if not line[0].isspace() and (len(words) == 1 or head in ("OBJSENSE", "QSECTION", "CSECTION") or is_fixed):
        if head not in _SECTIONS or head == "OBJNAME":
            hint = did_you_mean(head, _SECTIONS, 0.75) or "; only linear and mixed-integer problems can be read"
            raise Fault(-1, f"the section `{shortened(words[0])}` is not supported{hint}")
        if head == "OBJSENSE":
            return _line(" " + words[1], at, head, False, survey, log) if words[1:] and not is_fixed else head
        survey.lines += [head] * (head != "LAZYCONS")
        return "ROWS" if head == "LAZYCONS" else head
    if is_fixed:
        words = [word for start, end in _FIXED_FIELDS if (word := line[start:end].strip())]
        if line[:72].replace(" ", "") != "".join(words).replace(" ", "") or not words:
            raise Fault(0, "this card has text outside the fields of fixed MPS")
    readers = {"ROWS": _row, "COLUMNS": _column, "RHS": _limits, "RANGES": _limits, "BOUNDS": _bound}
    if section not in readers:
        raise Fault(0, f"`{shortened(line.strip())}` does not belong in {section or 'an MPS file'} here")
    comment = next((n for n, word in enumerate(words) if word.startswith("$") and n > 1), len(words))
    readers[section](_Card(line, at, section, words[:comment], survey, log))
    return section


@dataclass
class _Card:
    line: str
    at: int
    section: str
    words: list[str]
    survey: Survey
    log: Log

    def fault(self, word: str, message: str) -> Fault:
        return Fault(max(0, self.line.rfind(word)), message)

    def number(self, word: str, may_be_infinite: bool) -> str:
        if not _NUMBER.fullmatch(word):
            raise self.fault(word, f"`{shortened(word)}` is not a number")
        value = float(word.lower().replace("d", "e"))
        if abs(value) >= TOO_LARGE and not may_be_infinite:
            raise self.fault(word, f"the number {shortened(word)} is too large for the solver; scale it to below 1e20")
        return repr(value)

    def known(self, name: str, names: dict[str, tuple[int, int]], section: str) -> int:
        if name not in names:
            hint = did_you_mean(name, list(names)[:500]) if len(self.log.errors) < 20 else ""
            raise self.fault(name, f"`{shortened(name)}` is not declared in {section}{hint}")
        return names[name][0]

    def is_in_first_set(self, name: str) -> bool:
        first = self.survey.sets.setdefault(self.section, name)
        if name != first and self.survey.sets.setdefault(f"{self.section} {name}", self.line) is self.line:
            self.log.warn(self.at, f"only the first {self.section} set, `{first}`, is used; `{name}` is left out")
        return name == first

    def pairs(self, words: list[str], owner: str) -> list[tuple[str, str]]:
        if len(words) not in (2, 4):
            raise Fault(0, f"a card in {self.section} has a name, and one or two pairs of a row and a number")
        for row in words[::2]:
            self.known(row, self.survey.rows, "ROWS")
            if (owner, row) in self.survey.cells:
                raise self.fault(row, f"`{owner.strip()}` has a second entry for the row `{row}`")
            self.survey.cells.add((owner, row))
        return list(zip(words[::2], words[1::2]))


def _row(card: _Card) -> None:
    survey = card.survey
    if len(card.words) != 2 or card.words[0].upper() not in ("N", "L", "G", "E"):
        raise Fault(0, "a card in ROWS has a type (N, L, G or E) and a name")
    kind, name = card.words[0].upper(), card.words[1]
    if name in survey.rows:
        raise card.fault(name, f"the row `{name}` is declared twice")
    if kind == "N" and survey.objective is None:
        survey.objective = name
    survey.rows[name] = len(survey.rows), card.at
    survey.lines.append(f" {kind} R{survey.rows[name][0]}")


def _column(card: _Card) -> None:
    survey, (name, *rest) = card.survey, card.words
    if rest and rest[0].upper() == "'MARKER'":
        if rest[-1].upper() not in ("'INTORG'", "'INTEND'"):
            raise card.fault(rest[-1], "a marker is 'INTORG' or 'INTEND'")
        survey.lines.append(f" M 'MARKER' {rest[-1].upper()}")
        return
    number, _ = survey.columns.setdefault(name, (len(survey.columns), card.at))
    for row, value in card.pairs(rest, name):
        survey.lines.append(f" C{number} R{survey.rows[row][0]} {card.number(value, False)}")


def _limits(card: _Card) -> None:
    is_named = len(card.words) % 2
    if card.is_in_first_set(card.words[0] if is_named else ""):
        for row, value in card.pairs(card.words[is_named:], f" {card.section}"):
            number = card.number(value, row != card.survey.objective)
            card.survey.lines.append(f" SET R{card.survey.rows[row][0]} {number}")


def _bound(card: _Card) -> None:
    survey, kind, rest = card.survey, card.words[0].upper(), card.words[1:]
    if kind not in (*_BOUNDS_WITHOUT_VALUE, "LO", "UP", "FX", "LI", "UI"):
        raise Fault(0, f"the bound type `{shortened(kind)}` is not supported; use LO, UP, FX, FR, MI, PL, BV, LI or UI")
    value = ""
    has_idle_value = len(rest) == 3 or (len(rest) == 2 and rest[1] not in survey.columns and _NUMBER.fullmatch(rest[1]))
    if len(rest) > 1 and (kind not in _BOUNDS_WITHOUT_VALUE or has_idle_value):
        value = card.number(rest.pop(), True)
    if len(rest) not in (1, 2) or not (value or kind in _BOUNDS_WITHOUT_VALUE):
        raise Fault(0, "a card in BOUNDS has a type, a name, a column and a number")
    if card.is_in_first_set(rest[0] if rest[1:] else ""):
        number = card.known(rest[-1], survey.columns, "COLUMNS")
        if kind in ("LO", "LI", "MI", "FR", "FX"):
            survey.bounded_below.add(rest[-1])
        elif kind in ("UP", "UI") and float(value) < 0 and rest[-1] not in survey.bounded_below:
            card.log.warn(
                card.at, f"`{rest[-1]}` gets a negative upper bound, and keeps 0 as its lower one unless a card sets it"
            )
        survey.lines.append(f" {kind} SET C{number} {value * (kind not in _BOUNDS_WITHOUT_VALUE)}")
