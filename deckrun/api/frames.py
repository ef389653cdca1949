"""To and from pandas, which is imported only here and only when it is used."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def frame_of(indices: tuple[str, ...], subscripts: NDArray[Any], columns: Mapping[str, Any]) -> Any:
    """A column of ranges becomes two."""
    import pandas as pd

    data: dict[str, Any] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2:
            data |= {f"{name}_low": values[:, 0], f"{name}_high": values[:, 1]}
        elif values is not None:
            data[name] = values
    levels = [pd.Index(column.tolist(), name=name) for name, column in zip(indices, subscripts.T)]
    return pd.DataFrame(
        data, pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else next(iter(levels), None), copy=True
    )


def csv_of(frame: Any) -> bytes:
    """An index counts as columns, unless it is the unnamed numbering of the rows."""
    index = frame.index
    is_numbering = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu" and frame.ndim == 2
    text: str = frame.to_csv(index=not is_numbering or frame.shape[1] == 0, lineterminator="\n")
    return f"sep=,\n{text}".encode("utf-8-sig")
