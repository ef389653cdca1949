"""Works out the text that a model prints after a solve, each part over all its points at once."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.basics.diagnostics import Fault
from deckrun.basics.members import FIRST_NAME
from deckrun.generator.evaluation.conditions import holds
from deckrun.generator.evaluation.domains import expand
from deckrun.generator.evaluation.faults import PastLimit
from deckrun.generator.evaluation.frames import ROOT, Frame, Listed
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.language.expression_tree import Domain
from deckrun.language.formats import OF_NUMBERS, Format, format_of
from deckrun.language.text_tree import Either, Formatted, Joined, Print, Repeated, Spelled, Substring, Text

_WORD = re.compile(r"[A-Za-z_][-+.\w]*", re.ASCII)
_QUOTINGS: dict[str, Callable[[str], str]] = {
    "s": str,
    "q": lambda text: '"' + text.replace('"', '""') + '"',
    "r": lambda text: text if _WORD.fullmatch(text) else "'" + text.replace("'", "''") + "'",
}


def printed_texts(evaluator: Evaluator, prints: Sequence[Print]) -> tuple[dict[str | None, str], list[Fault]]:
    """By the names of their files. A file of which a part has no value is left out whole, so that none misleads."""
    parts, spoiled, faults = defaultdict[str | None, list[str]](list), set[str | None](), []
    printer = _Printer(evaluator)
    with np.errstate(all="ignore"):
        for each in prints:
            evaluator.work, printer.at = 0, each.at
            files = [_file_name(each.file)] if isinstance(each.file, str) else []
            try:
                frame = printer.points(each.domain, ROOT)
                for file in files if each.domain.items else ():
                    parts[file] += []  # it exists, though its sets be empty
                if each.file is not None and not files:
                    files = list(map(_file_name, printer.texts(each.file, frame)))
                names = files if len(files) > 1 else repeat(files[0] if files else None)
                for name, text in zip(names, printer.texts(each.text, frame)):
                    parts[name].append(text)
                    printer.room -= len(text)
            except Fault as fault:
                spoiled.update(files)
                what = f"{files[0]} is not written" if files else "this is not printed"
                faults.append(Fault(fault.at, f"{what}: {fault.message}"))
    return {file: "".join(texts) for file, texts in parts.items() if file not in spoiled}, faults


def _file_name(path: str) -> str:
    """A deck never chooses a folder."""
    return path.replace("\\", "/").rpartition("/")[2]


class _Printer:
    """`room` is the number of characters that may still be printed."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self.at, self.room = evaluator, 0, evaluator.settings.max_deck_bytes

    def points(self, domain: Domain, frame: Frame) -> Frame:
        if (inner := expand(self._evaluator, domain, frame)).size > (limit := self._evaluator.settings.max_columns):
            raise PastLimit(self.at, f"it has more points than the limit max_columns = {limit}")
        return inner

    def texts(self, node: Text, frame: Frame) -> list[str]:
        """One for each point."""
        if isinstance(node, str) or not frame.size:
            self._require_room(frame.size * len(node))
            return [str(node)] * frame.size
        match node:
            case Joined():
                texts = list(map("".join, zip(*(self.texts(part, frame) for part in node.parts))))
            case Repeated():
                inner = self.points(node.domain, frame)
                parts = self.texts(node.body, inner)
                ends = np.bincount(inner.origins(frame), minlength=frame.size).cumsum() if parts else [0] * frame.size
                texts = ["".join(parts[start:end]) for start, end in zip([0, *ends], ends)]
            case Spelled() | Either():
                texts = self._converted(node, "s", frame)
            case Formatted():
                texts = self._formatted(node, frame)
            case Substring():
                texts = self._substrings(node, frame)
        self._require_room(sum(map(len, texts)))
        return texts

    def _require_room(self, characters: int) -> None:
        if characters > self.room:
            limit = self._evaluator.settings.max_deck_bytes
            raise PastLimit(self.at, f"the printed text passes the limit max_deck_bytes = {limit}")

    def _formatted(self, node: Formatted, frame: Frame) -> list[str]:
        if isinstance(node.format, str):
            return self._in_format(format_of(node.format, len(node.arguments), node.at), node, frame)
        formats, texts = np.array(self.texts(node.format, frame), object), np.empty(frame.size, object)
        for written in dict.fromkeys(formats.tolist()):
            points = np.flatnonzero(formats == written)
            texts[points] = self._formatted(node._replace(format=written), Listed(frame, points))
        return texts.tolist()

    def _in_format(self, format_: Format, node: Formatted, frame: Frame) -> list[str]:
        self._require_room(frame.size * len(format_.template % ((0,) * len(format_.letters))))
        columns = [
            self._converted(argument, letter, frame) for argument, letter in zip(node.arguments, format_.letters)
        ]
        return list(map(format_.template.__mod__, zip(*columns) if columns else [()] * frame.size))

    def _converted(self, node: Text, letter: str, frame: Frame) -> list[Any]:
        """As Python's `%` takes them for that conversion."""
        evaluator = self._evaluator
        if not frame.size:
            return []
        if isinstance(node, Either):
            truth = np.broadcast_to(holds(evaluator, node.condition, frame), frame.size)
            branches = zip(node[1:], (truth, ~truth))
            then, otherwise = (iter(self._converted(each, letter, frame.where(taken))) for each, taken in branches)
            return [next(then if is_true else otherwise) for is_true in truth.tolist()]
        if not isinstance(node, Spelled):
            if letter in OF_NUMBERS:
                raise Fault(self.at, f"`%{letter}` takes a number, and is given a text")
            return list(map(_QUOTINGS[letter], self.texts(node, frame)))
        values = self._numbers(node, frame, takes_names=letter not in OF_NUMBERS)
        if letter in OF_NUMBERS:
            return (np.floor(values + 0.5) if letter in "di" else values).tolist()
        names, quoted = evaluator.store.roster.names * evaluator.may_be_name(node.value), _QUOTINGS[letter]
        distinct, choice = np.unique(values, return_inverse=True)
        spellings = [
            quoted(names[int(each) - FIRST_NAME]) if 0 <= each - FIRST_NAME < len(names) else f"{each:.15g}"
            for each in distinct.tolist()
        ]
        return np.array(spellings, object)[choice].tolist()

    def _numbers(self, node: Spelled, frame: Frame, takes_names: bool = False) -> Floats:
        values = np.broadcast_to(self._evaluator.value(node.value, frame, takes_names), frame.size) + 0.0
        self._evaluator.require(np.isfinite(values), frame, self.at, lambda _: "a value is too large to compute with")
        return values

    def _substrings(self, node: Substring, frame: Frame) -> list[str]:
        wholes = self.texts(node.whole, frame)
        first, *length = (self._numbers(Spelled(each), frame) for each in node.places)
        sizes = np.array(list(map(len, wholes)))
        start, end = first - 1, first - 1 + length[0] if length else sizes
        fits = (start >= 0) & (start <= end) & (end <= sizes) & (start % 1 == 0) & (end % 1 == 0)
        self._evaluator.require(fits, frame, node.at, lambda point: f"this part lies outside `{wholes[point]}`")
        return [whole[int(a) : int(b)] for whole, a, b in zip(wholes, start.tolist(), end.tolist())]
