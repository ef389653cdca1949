"""Reads a model and its data from their files."""

from collections.abc import Sequence
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault, Log
from deckrun.mathprog.ampl.files import Files, Loader
from deckrun.mathprog.ampl.script import Script, Step
from deckrun.mathprog.data import Data
from deckrun.mathprog.data_section import read_block
from deckrun.mathprog.input_tables import Finder, read_table
from deckrun.mathprog.parser import Comment, Node, span_of
from deckrun.mathprog.tree import Statement


class Model(NamedTuple):
    """`text` has all the files, each from one of `starts` on. `blocks` are where the blocks of data begin and end."""

    text: str
    comments: list[Comment]
    statements: list[Statement]
    objects: dict[str, Statement]
    data: Data
    blocks: list[tuple[int, int]]
    starts: list[int]
    scenarios: list[Data]
    steps: list[Step]
    is_ampl: bool


def read_model(texts: Sequence[str], scenarios: int, find: Finder, load: Loader, log: Log) -> Model:
    """The model comes first, then data and scripts, then the scenarios. Raises Fault."""
    files, count = Files(load, log), len(texts) - scenarios
    tops = [files.read(text, "DataFile" if n >= count else None if n else "Model") for n, text in enumerate(texts)]
    nodes = [node for top in tops[:count] for node in files.spliced(getattr(top, "statements", []))]
    if not nodes:
        raise Fault(0, "there is no model here; the model's file comes first, then its data")
    script = Script(nodes, files.bare, log)
    statements, objects = script.statements, script.objects
    given, own = [top for top in tops[1:count] if not hasattr(top, "statements")], files.sections
    if given and own and not files.is_script:
        log.warn(
            span_of(own[0])[0], "this data section is left out, as glpsol leaves it out when it is given data files"
        )
        own = []

    def data_of(parts: list[Node]) -> Data:
        data = Data(objects)
        for block in _blocks(parts):
            read_block(block, files.bare, data)
        for statement in statements:
            if statement.input:
                read_table(statement, objects, data, find)
        return data

    parts = [*own, *files.named_data, *given]
    data, others = data_of(parts), [data_of([*parts[:-1], each]) for each in tops[count:]]
    for statement in statements:
        if statement.kind == "param" and not any(statement.name in each for each in (data, *others)):
            _define(statement, any(statement.name in each.reads for each in statements))
    is_ampl = files.is_script or len(script.steps) > 1 or any(each.is_ampl for each in statements)
    spans, text = sorted(map(span_of, _blocks(parts))), "\n".join(files.texts)
    return Model(text, files.comments, statements, objects, data, spans, files.starts, others, script.steps, is_ampl)


def _define(parameter: Statement, is_read: bool) -> None:
    """To glpsol `=` restricts the data. Where there are none it is AMPL's definition, and glpsol cannot read it."""
    values = [limit for sign, limit in parameter.limits if sign == "="]
    if values and not (parameter.value or parameter.default or parameter.is_assigned):
        parameter.value, parameter.is_ampl = values[0], is_read
        parameter.limits.remove(("=", values[0]))


def _blocks(sections: list[Node]) -> list[Node]:
    return [block for each in sections if each for block in each.blocks]
