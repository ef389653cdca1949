"""Writes a job's result as a folder of Parquet files."""

from typing import Any

from deckrun.basics.extras import import_from_extra
from deckrun.basics.times import is_a_date, time_of
from deckrun.basics.written import Files
from deckrun.exchange.long_tables import LongColumn, long_tables
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns


def parquet_files(result: JobResult, only: Patterns) -> Files:
    """Yield the name and the content of each file."""
    arrow, parquet = (import_from_extra("databases", each, "--parquet") for each in ("pyarrow", "pyarrow.parquet"))
    for name, columns in long_tables(result, only):
        parquet.write_table(
            arrow.table({e.head: _array(e, arrow) for e in columns}), file := arrow.BufferOutputStream()
        )
        yield f"{name}.parquet", [file.getvalue().to_pybytes()]


def _array(column: LongColumn, arrow: Any) -> Any:
    if column.kind != "time":
        kinds: dict[object, Any] = {int: arrow.int64(), float: arrow.float64(), str: arrow.string()}
        return arrow.array(column.cells, kinds[column.kind])
    times = {text: time_of(text) for text in set(column.cells) if text}
    cells = arrow.array(list(map(times.get, column.cells)), arrow.timestamp("us", column.zone))
    return cells.cast(arrow.date32()) if all(map(is_a_date, times)) else cells
