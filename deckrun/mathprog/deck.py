"""Puts a deck together: the model in its order, an INIT with the data, and a POST for each later step."""

import re
from bisect import bisect_right
from functools import partial
from itertools import chain
from typing import NamedTuple

from deckrun.basics.diagnostics import Log
from deckrun.basics.files import UniqueNames
from deckrun.basics.wording import harmless, listed
from deckrun.mathprog.choosing import chosen_statements
from deckrun.mathprog.context import Context
from deckrun.mathprog.data import Data
from deckrun.mathprog.declarations import deck_statements
from deckrun.mathprog.layout import Sheet
from deckrun.mathprog.model import Model
from deckrun.mathprog.names import Names, quoted
from deckrun.mathprog.portions import portions_of, set_portion
from deckrun.mathprog.scenarios import changes_of, default_portion
from deckrun.mathprog.tree import NotCarried, Statement

_INDENT = "  "


class Titles(NamedTuple):
    """Those of the run and of its steps. `files` is what the names of the CSV files begin with."""

    run: str
    step: str
    files: str
    scenarios: tuple[str, ...] = ()


class Deck(NamedTuple):
    """`places` has the offset that each card comes from. `lacking` are sets and parameters that have no data."""

    text: str
    files: dict[str, str]
    places: list[int]
    lacking: list[str]


def write_deck(model: Model, titles: Titles, log: Log) -> Deck:
    """Raises Fault."""
    trial = Context(
        model.objects, model.data, Names(model.statements), set(), model.statements[0], scenarios=model.scenarios
    )
    trial.is_ampl = model.is_ampl
    kept = chosen_statements(model, trial, log)
    context = Context(model.objects, model.data, Names(kept), trial.integers, model.statements[0], statements=kept)
    context.scenarios, context.displayed, context.last_beginnings = trial.scenarios, trial.displayed, trial.begun_anew
    context.is_ampl = model.is_ampl
    _name_members(context, kept)
    written = {statement: deck_statements(context, statement) for statement in kept}
    writer = _Writer(model, context, titles)
    portions = {statement: writer.portions(statement, texts) for statement, texts in written.items()}
    posts = [writer.changes(title, data, written) for title, data in zip(titles.scenarios, model.scenarios)]
    if context.orders_names_at is not None and not context.members.keeps_order:
        advice = "some had to be renamed, which changes their order; make them differ in more than case"
        raise NotCarried(context.orders_names_at, "a comparison that may be of names", advice)
    writer.add_head(log)
    writer.add_model(written)
    lacking = writer.add_data(portions)
    writer.add_steps()
    for title, changes in zip(titles.scenarios, posts):
        writer.add_post(title, changes)
    writer.sheet.add_card("CLOSE", 0)
    return Deck("\n".join(writer.sheet.cards) + "\n", writer.files, writer.sheet.places, lacking)


def _name_members(context: Context, kept: list[Statement]) -> None:
    """Subscripts keep their names before values, and those before the strings in formulas."""
    givens = [given for data in context.all_data for given in data.values() if given.declared in kept]
    subscripts = ((given, chain(*given.cells)) for given in givens)
    for given, symbols in (*subscripts, *((given, given.cells.values()) for given in givens)):
        for symbol in dict.fromkeys(each for each in symbols if isinstance(each, str)):
            context.members.name(symbol, given.at)


def _end_of_model(model: Model, done: int) -> int:
    """Where the comments after the first file's last statement end."""
    end = model.starts[1] - 1 if model.starts[1:] else len(model.text)
    section = re.compile(r"(?m)^[^#\n]*?\bdata\s*;").search(model.text, done, end)
    return section.end() if section else end


class _Writer:
    def __init__(self, model: Model, context: Context, titles: Titles) -> None:
        self.sheet = Sheet(model.text, model.comments, context.names.declared)
        self.files: dict[str, str] = {}
        self._model, self._context, self._titles = model, context, titles
        self._file_names = UniqueNames(100)
        self._reads_tables, self._model_end = False, 0
        self._remarked: set[int] = set()

    def portions(self, statement: Statement, texts: list[str]) -> list[str]:
        context, data = self._context, self._model.data
        if statement.name not in data or context.names[statement.name] in context.portions:
            return []
        given = context.given(statement, data)
        self._reads_tables |= bool(given.origin)
        has_default = statement.name in context.defaults and given.default is not None
        defaults = [default_portion(context, statement, data)] if has_default else []
        return defaults + portions_of(context, given, self._indices(statement, texts), self._save)

    def changes(self, title: str, data: Data, written: dict[Statement, list[str]]) -> list[tuple[str, int]]:
        """Each portion with the place that it comes from."""
        save, changes = partial(self._save, step=title), list[tuple[str, int]]()
        for statement, texts in written.items():
            if statement.name in data or statement.name in self._model.data:
                portions = changes_of(self._context, statement, data, self._indices(statement, texts), save)
                changes += (
                    (text, data[statement.name].at if statement.name in data else statement.at) for text in portions
                )
        return changes

    def _indices(self, statement: Statement, texts: list[str]) -> list[str]:
        name = self._context.names[statement.name]
        indices = next(match[1] for match in map(re.compile(rf"\w+ {name}\b(?:\[(.*?)\])?").match, texts) if match)
        return indices.split(",") if indices else [name] * (statement.kind == "set")

    def add_head(self, log: Log) -> None:
        sheet, names = self.sheet, self._context.names
        sheet.add_card("$OPTION unread=drop unused=ignore outside_data=hide keep_case=true", 0)
        if self._reads_tables or self.files:
            sheet.add_card("$OPTION csv_decimal=point", 0)
        sheet.add_card(f"OPEN {quoted(harmless(self._titles.run))}", 0)
        if renamed := sorted(names.renamed + self._context.members.renamed):
            pairs = [f"{old} is {new}" for _, old, new in renamed]
            for pair in pairs:
                sheet.add_card(f"# Renamed: {harmless(pair)}", 0)
            shown = listed(pairs[:20] + ["more, as the deck says"] * (len(pairs) > 20))
            log.warn(renamed[0][0], f"a deck ignores case, and has keywords of its own, so {shown}")
        if names.indices:
            sheet.add(f"index {', '.join(names.indices.values())};", 0)
        sheet.add_card("", 0)

    def add_model(self, written: dict[Statement, list[str]]) -> None:
        sheet, model = self.sheet, self._model
        done = list(model.starts)  # in each file
        for statement in model.statements:
            file = bisect_right(model.starts, statement.at) - 1
            if statement.at == statement.end or statement.at < done[file]:  # it is ours, or has been moved
                for text in written.get(statement, ()):
                    sheet.add(text, statement.at)
                continue
            sheet.add_remarks(max(done[file], self._end_of_block_before(statement.at)), statement.at)
            if statement in written:
                sheet.add_inner_remarks(statement.at, statement.end)
                if statement.alias:
                    sheet.add_card(f"# {harmless(statement.alias)}", statement.at)
            last = len(sheet.cards)
            for text in written.get(statement, ()):
                sheet.add(text, statement.at)
                last = last if text.startswith("check") and statement.kind != "check" else len(sheet.cards) - 1
            done[file] = sheet.add_trailer(statement.end, last)
        self._model_end = _end_of_model(model, done[0])
        sheet.add_remarks(done[0], self._model_end)
        sheet.add_card("", done[0])

    def _end_of_block_before(self, at: int) -> int:
        return max((end for _, end in self._model.blocks if end <= at), default=0)

    def add_data(self, portions: dict[Statement, list[str]]) -> list[str]:
        """In the order of the declarations, in which each size is known before it is needed."""
        sheet, model, lacking = self.sheet, self._model, []
        sheet.add_card(f"INIT {quoted(harmless(self._titles.step))}", 0)
        for name, members in self._context.portions.items():
            if members is not None:
                sheet.add(set_portion(name, members), 0, _INDENT)
        for statement, texts in portions.items():
            given = model.data.get(statement.name)
            block_end = self._add_remarks_of_block(given.at) if given else None
            first = len(sheet.cards)
            for text in texts:
                sheet.add(text, given.at if given else 0, _INDENT)
            if block_end:
                sheet.add_trailer(block_end, first)
            if statement.kind in ("set", "param") and not (
                given or statement.value or statement.default or statement.is_assigned
            ):
                lacking.append(self._context.names[statement.name])
                sheet.add_card(f"{_INDENT}# {lacking[-1]} has no data", statement.at)
        return lacking

    def add_steps(self) -> None:
        """Those of a script. The first is the INIT."""
        for place, (title, at, statements) in enumerate(self._model.steps):
            assignments = [(self._context.assignments[e], e.at) for e in statements if e in self._context.assignments]
            if place:
                self.sheet.add(f"POST {quoted(title)}" + "".join(each.heading for each, _ in assignments), at)
            for assignment, origin in assignments:
                for text in assignment.portions:
                    self.sheet.add(text, origin, _INDENT)

    def add_post(self, title: str, changes: list[tuple[str, int]]) -> None:
        self.sheet.add_card(f"POST {quoted(harmless(title))} FROM {quoted(harmless(self._titles.step))}", 0)
        for text, at in changes:
            self.sheet.add(text, at, _INDENT)

    def _add_remarks_of_block(self, at: int) -> int | None:
        """Those before and within a block of data, once. Gives where it ends."""
        blocks, sheet = self._model.blocks, self.sheet
        number = bisect_right(blocks, at, key=lambda block: block[0]) - 1
        if number < 0 or at > blocks[number][1] or number in self._remarked:
            return None
        self._remarked.add(number)
        file_start = self._model.starts[bisect_right(self._model.starts, at) - 1]
        before = (each.end for each in self._model.statements if each.end <= at)
        start = max(file_start, *before, self._model_end * (self._model_end <= at))
        if number and blocks[number - 1][1] > start:
            start = sheet.add_trailer(blocks[number - 1][1], len(sheet.cards))
        sheet.add_inner_remarks(start, blocks[number][1], _INDENT)
        return blocks[number][1]

    def _save(self, name: str, content: str, step: str = "") -> str:
        file = (
            self._file_names.take("-".join(filter(None, (self._titles.files, step, name)))).replace("#", "_") + ".csv"
        )
        self.files[file] = content
        return file
