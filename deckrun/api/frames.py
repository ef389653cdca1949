"""Converts to and from pandas, which is imported only here and only when it is used."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deckrun.basics.arrays import Ints
from deckrun.basics.diagnostics import UsageError
from deckrun.basics.members import Key, member_key
from deckrun.basics.times import times_of, zone_of
from deckrun.tables.cells import cell_of
from deckrun.tables.sources.typed import typed_table

Labels = Mapping[Key, object]  # the caller's own object for a member, where a result would otherwise have another


def frame_of(
    indices: tuple[str, ...], subscripts: NDArray[Any], columns: Mapping[str, Any], zone: str | None, labels: Labels
) -> Any:
    """Return a frame of those columns by their subscripts, with times in that zone. A column of ranges becomes two."""
    import pandas as pd

    data: dict[str, Any] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2:
            data |= {f"{name}_low": values[:, 0], f"{name}_high": values[:, 1]}
        elif values is not None:
            data[name] = values
    levels = [_level(column.tolist(), zone, labels).rename(name) for name, column in zip(indices, subscripts.T)]
    return pd.DataFrame(
        data, pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None), copy=True
    )


def _level(members: list[Any], zone: str | None, labels: Labels) -> Any:
    import pandas as pd

    if labels and members and all(given := [labels.get(member_key(str(each))) for each in members]):
        return pd.Index(given)
    if (times := times_of(members)) is None:
        return pd.Index(members)
    return pd.to_datetime(times, utc=True).tz_convert(own) if (own := zone_of(times, zone)) else pd.to_datetime(times)


def labels_of(frames: Iterable[Any]) -> dict[Key, object]:
    """Return the periods and the `date` objects in those frames, since neither joins to a text or a timestamp."""
    labels: dict[Key, object] = {}
    for frame in (each for each in frames if hasattr(each, "iloc")):
        import pandas as pd

        levels = [axis.get_level_values(level) for axis in frame.axes for level in range(axis.nlevels)]
        for cells in (*levels, *(column for _, column in (frame.items() if frame.ndim == 2 else ()))):
            if pd.api.types.infer_dtype(cells) in ("date", "period"):
                labels |= {member_key(cell_of(each)): each for each in cells.dropna().unique()}
    return labels


def table_of(frame: Any) -> bytes:
    """Return a frame as a typed table. Its index counts as columns, unless it is the unnamed numbering of the rows."""
    # Only the corner tells a grid's edges apart where they have the same members, and it has the name of the rows.
    if frame.ndim == 2 and frame.columns.name and frame.index.names == [None] and frame.index.isin(frame.columns).any():
        frame = frame.T
    index = frame.index
    is_numbering = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu" and frame.ndim == 2
    frame = frame.to_frame("value" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    heads = frame.columns
    if any(heads.get_level_values(level).nunique() > 1 for level in range(heads.nlevels - 1)):
        raise UsageError("a frame with several levels of columns cannot be read; stack all but one into its index")
    levels = () if is_numbering and len(heads) else map(index.get_level_values, range(index.nlevels))
    columns = [(level.name, level) for level in levels]
    columns += [(head, frame.iloc[:, number]) for number, head in enumerate(heads.get_level_values(-1))]
    return typed_table([(head, *_distinct(values)) for head, values in columns])


def _apart(value: object) -> object:
    return cell_of(value) if isinstance(value, datetime) else value


def _distinct(values: Any) -> tuple[list[object], Ints]:
    # As objects, the two hours at a change of clocks are equal.
    choice, distinct = (values.map(_apart, na_action="ignore") if values.dtype == object else values).factorize()
    # A float32 means the short decimal that it prints as.
    is_short = distinct.dtype.kind == "f" and distinct.dtype.itemsize < 8
    return [None, *(map(float, distinct.to_numpy().astype(str)) if is_short else distinct.tolist())], choice + 1
