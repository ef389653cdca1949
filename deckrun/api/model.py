"""A model that stays loaded, so that a script can change its data and solve again, warm."""

import math
import sys
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from deckrun.api.frames import Labels, labels_of, table_of
from deckrun.api.job import Job, Step
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.settings import Configuration
from deckrun.basics.wording import did_you_mean, shortened
from deckrun.cards.source import Source
from deckrun.generator.family.family import Family
from deckrun.language.model import Declarant
from deckrun.sequencer.context import Observer
from deckrun.sequencer.live import LiveRun
from deckrun.tables.sources.typed import typed_table

_OF_TABLES = "A series or a frame gives all cells of its datum, and a dict only those that change."


class Model:
    """The last run of a deck after all its steps, to which `post` adds more. `deckrun.load` makes one."""

    def __init__(self, source: Source, configuration: Configuration, labels: Labels) -> None:
        self._labels = labels
        self._families: dict[tuple[int, int], Family] = {}
        observer = Observer(family=lambda run, step, family: self._families.update({(run, step): family}))
        self._run = LiveRun(source, configuration, observer)
        self._job: Job | None = None

    def __repr__(self) -> str:
        return f"<Model {self.job.name} with {len(self._run.steps)} steps>"

    def _repr_html_(self) -> str:
        return self.job._repr_html_()

    @property
    def job(self) -> Job:
        """All steps so far, with every output."""
        self._job = self._job or Job(self._run.result(), self._families, self._labels)
        return self._job

    def post(
        self,
        identification: str,
        data: Mapping[str, object] | None = None,
        *,
        cards: str = "",
        origin: str | None = None,
    ) -> Step:
        """Take a POST with those `data` and then those `cards`, from the last step or from the `origin`.

        A mistake raises UsageError, and leaves the model as it was.
        """
        if not isinstance(cards, str) or not (
            data is None or isinstance(data, Mapping) or (getattr(data, "ndim", 0) == 1 and hasattr(data, "items"))
        ):
            raise UsageError("post takes the data as a dict, and the cards as a str")
        heading = f"POST {_in_braces(identification)}" + ("" if origin is None else f" FROM {_in_braces(origin)}")
        portions, tables = [], {}
        entries = [(self._datum(name), given) for name, given in (() if data is None else data.items())]
        # The domains of the others may read sets and scalars.
        for datum, given in sorted(entries, key=lambda each: (bool(each[0].domain.items), each[0].type != "set")):
            file = f"{datum.spelling or datum.name} of step {len(self._run.steps) + 1}"
            portion, tables[file] = _portion(datum, given, file)
            portions.append(f"  {datum.spelling or datum.name} {portion}")
        lines = [heading, *portions, *([cards.strip("\n")] if cards.strip() else [])]
        try:
            step = self._run.take("\n".join(lines).encode(errors="replace").decode(), tables)
        except UsageError as mistake:
            if any(tables.values()):
                mistake.args = (f"{mistake}\n{_OF_TABLES}",)
            raise
        self._job = None
        self._labels = {**self._labels, **labels_of(given for _, given in entries)}
        return Step(step, None, self._labels)

    def _datum(self, name: object) -> Declarant:
        data = self._run.model.data
        if (datum := data.get("".join(str(name).lower().split()))) is None:
            hint = did_you_mean(str(name).lower(), list(data))
            raise UsageError(f"the model has no datum or set `{shortened(str(name))}`{hint}")
        return datum


def _portion(datum: Declarant, given: Any, file: str) -> tuple[str, bytes]:
    """Return the cards that follow a datum's name, and the table that they read under the name `file`, if any."""
    name = datum.spelling or datum.name
    if isinstance(given, Mapping) and datum.indices and datum.type != "set":
        rows = [(*(key if isinstance(key, tuple) else (key,)), value) for key, value in given.items()]
        return f"FROM {{{file}}} AS {{changes, optional}}", _table_of_rows((*datum.indices, datum.name), rows, name)
    if hasattr(given, "iloc"):
        if given.ndim == 1:  # the key says which datum a series is, and its levels are in the declared order
            is_unnamed = given.index.names == [None] * len(datum.indices)
            given = (given.rename_axis(list(datum.indices)) if is_unnamed and datum.type != "set" else given).rename(
                name
            )
        return f"FROM {{{file}}}", table_of(given)
    if isinstance(given, list | tuple | range) and datum.type == "set":
        rows = [each if isinstance(each, tuple) else (each,) for each in given]
        return f"FROM {{{file}}} AS {{listed, optional}}", _table_of_rows(datum.indices, rows, name)
    if isinstance(given, str) and datum.type == "member" and '"' not in given:
        return f':= "{given}";', b""
    if isinstance(given, Real | Decimal | np.bool_) and datum.type != "set":
        if not math.isfinite(number := float(_plain(given, name))):
            raise UsageError(f"`{name}` is given {number}, which is no number")
        return f":= {number!r};".replace(".0;", ";"), b""
    takes = "a number, a series, a frame, or a dict of the cells that change"
    raise UsageError(
        f"`{name}` takes {'a list or a frame' if datum.type == 'set' else takes}, not this {type(given).__name__}"
    )


def _table_of_rows(heads: tuple[str, ...], rows: list[tuple[Any, ...]], name: str) -> bytes:
    for odd in (row for row in rows if len(row) != len(heads)):
        raise UsageError(f"`{name}` takes entries of the form ({', '.join(heads)}), but has {shortened(repr(odd))}")
    columns = ([_plain(row[place], name) for row in rows] for place in range(len(heads)))
    return typed_table([(head, column, np.arange(len(rows))) for head, column in zip(heads, columns)])


def _plain(value: Any, name: str) -> Any:
    """Return a value of NumPy's as Python's own. A missing one is refused, as it would leave an old value in place."""
    if isinstance(value, int | Fraction) and not -sys.float_info.max <= value <= sys.float_info.max:
        raise UsageError(f"`{name}` is given a number that is too large to compute with")
    if not isinstance(value, str) and str(value).lower() in ("none", "nan", "snan", "nat", "<na>"):
        raise UsageError(f"`{name}` is given {value}, which is no number and no member")
    if isinstance(value, np.floating):
        return float(str(value))  # a float32 means the short decimal that it prints as
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]")
    return value.item() if isinstance(value, np.generic) else value


def _in_braces(identification: object) -> str:
    text = " ".join(str(identification).split())
    if not {"{", "}"} & set(text):
        return f"{{{text}}}"
    if '"' in text:
        raise UsageError(f"an identification cannot have both braces and double quotes, as `{shortened(text)}` has")
    return f'"{text}"'
