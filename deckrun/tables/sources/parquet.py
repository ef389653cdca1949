"""Reads a Parquet file, whose cells keep their types."""

from typing import Any

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.extras import import_from_extra
from deckrun.basics.settings import Settings
from deckrun.basics.wording import shortened
from deckrun.tables.sources.typed import TypedColumn, typed_table

SIGNATURE = b"PAR1"


def typed_rows(content: bytes, file: str, settings: Settings) -> bytes:
    """Return a file's cells as a typed table. Raises UsageError."""
    arrow, parquet = (
        import_from_extra("databases", each, f"the Parquet file {file}") for each in ("pyarrow", "pyarrow.parquet")
    )
    try:
        reader = parquet.ParquetFile(arrow.BufferReader(content))
        facts = reader.metadata
        if facts.num_rows * facts.num_columns > settings.max_terms:
            raise UsageError(f"the cells of {file} pass the limit max_terms = {settings.max_terms}")
        if sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups)) > settings.max_deck_bytes:
            raise UsageError(f"{file} unpacks to more than the limit max_deck_bytes = {settings.max_deck_bytes}")
        table = reader.read(use_threads=False)  # since a study or a drain may fork later
        indices = [
            each for each in (table.schema.pandas_metadata or {}).get("index_columns", ()) if each in table.column_names
        ]
        # An unnamed index of whole numbers only numbers the lines that a filter has left.
        kept = [name for name in indices if not (name.startswith("__") and arrow.types.is_integer(table[name].type))]
        places = sorted(range(table.num_columns), key=lambda place: table.column_names[place] not in indices)
        named = ((table.column_names[place], table.column(place)) for place in places)
        return typed_table(
            [_column(name, cells, arrow) for name, cells in named if name in kept or name not in indices]
        )
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as problem:
        if isinstance(problem, MemoryError):
            raise
        raise UsageError(f"cannot read the Parquet file {file}: {shortened(str(problem), 120)}") from None


def _column(name: str, cells: Any, arrow: Any) -> TypedColumn:
    cells = cells.cast(cells.type.value_type) if arrow.types.is_dictionary(cells.type) else cells
    if arrow.types.is_nested(cells.type) or isinstance(cells.type, arrow.BaseExtensionType):
        cells = arrow.chunked_array([[f"({cells.type})"] * len(cells)], arrow.string())
    elif arrow.types.is_float32(cells.type):  # it means the short decimal that it prints as
        cells = cells.cast(arrow.string()).cast(arrow.float64())
    encoded = cells.combine_chunks().dictionary_encode(null_encoding="encode")
    head = None if name.startswith("__index_level_") else name
    return head, encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype("int64")
