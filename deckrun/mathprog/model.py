"""Reads a model and its data from their files."""

from collections.abc import Sequence
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault, Log
from deckrun.mathprog.data import Data
from deckrun.mathprog.data_section import read_block
from deckrun.mathprog.input_tables import Finder, read_table
from deckrun.mathprog.parser import Comment, Node, parse, span_of, without_comments
from deckrun.mathprog.statements import read_statements
from deckrun.mathprog.tree import Statement


class Model(NamedTuple):
    """`text` has all the files, the model's first. `blocks` are where the blocks of data begin and end."""

    text: str
    comments: list[Comment]
    statements: list[Statement]
    objects: dict[str, Statement]
    data: Data
    blocks: list[tuple[int, int]]
    model_end: int
    data_start: int
    scenarios: list[Data]


def read_model(texts: Sequence[str], scenarios: int, find: Finder, log: Log) -> Model:
    """The last of the texts are the scenarios. Raises Fault."""
    bare, comments, sections = "", list[Comment](), list[Node]()
    for text in texts:
        blanked, found = without_comments(text, len(bare))
        sections.append(parse(blanked, len(bare), "DataFile" if sections else "Model"))
        bare, comments = f"{bare}{blanked}\n", comments + found
    (section, *files), model_end = sections[: len(texts) - scenarios], len(texts[0])
    if not (section and section.statements):
        raise Fault(0, "there is no model here; the model's file comes first, then its data")
    statements = read_statements(section.statements, bare)
    objects = {each.name: each for each in statements if each.name}
    if section.data:
        model_end = span_of(section.data)[0]
        if files:
            log.warn(model_end, "this data section is left out, as glpsol leaves it out when it is given data files")

    def data_of(parts: list[Node]) -> Data:
        data = Data(objects)
        for block in _blocks(parts):
            read_block(block, bare, data)
        for statement in statements:
            if statement.input:
                read_table(statement, objects, data, find)
        return data

    data, spans = data_of(files or [section.data]), list(map(span_of, _blocks(files or [section.data])))
    others = [data_of([*files[:-1], each]) for each in sections[len(texts) - scenarios :]]
    data_start = len(texts[0]) + 1 if files else model_end
    return Model("\n".join(texts), comments, statements, objects, data, spans, model_end, data_start, others)


def _blocks(sections: list[Node]) -> list[Node]:
    return [block for each in sections if each for block in each.blocks]
