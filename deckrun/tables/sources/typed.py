"""A table from a data frame or another job, as bytes in which numbers stay numbers.

Spools hold these bytes among a job's inputs, so the layout never changes: the signature, a line of JSON with the
distinct cells of each column, and then for each column its choice among them, as 64-bit little-endian integers.
"""

import json
from collections.abc import Sequence

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.tables.cells import Numeral, cell_of
from deckrun.tables.column import Column
from deckrun.tables.sheet import Origin, Sheet

SIGNATURE = b"\0deckrun table 1\n"

TypedColumn = tuple[object, Sequence[object], Ints]  # its head, its distinct values, and each line's choice among them


def typed_table(columns: Sequence[TypedColumn]) -> bytes:
    cells = ([cell_of(each) for each in (head, *values)] for head, values, _ in columns)
    distinct = [[each.value if isinstance(each, Numeral) else each for each in column] for column in cells]
    choices = (np.concatenate([[0], choice + 1]).astype("<i8").tobytes() for _, _, choice in columns)
    return b"".join([SIGNATURE, json.dumps(distinct).encode(), b"\n", *choices])


def read_typed(content: bytes) -> Sheet:
    end = content.index(b"\n", len(SIGNATURE))
    distinct = json.loads(content[len(SIGNATURE) : end])
    choices = np.frombuffer(content, "<i8", offset=end + 1).reshape(len(distinct), -1) if distinct else np.empty((0, 0))
    columns = [Column(list(map(cell_of, values)), choice) for values, choice in zip(distinct, choices)]
    return Sheet.of_columns(columns, np.arange(choices.shape[1]) + 1, Origin("typed cells", is_headed=True))
