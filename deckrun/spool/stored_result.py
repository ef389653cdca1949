"""A job result as bytes, for the archive: JSON for the records, raw little-endian data for the arrays.

The layout is zlib(length of the JSON as 8 bytes, JSON, arrays). The JSON is a list of records, each after those that
it refers to by {"@": position}, so that what steps share is stored once. Only the classes listed here can be made.
"""

import json
import zlib
from dataclasses import fields
from typing import Any

import numpy as np

from deckrun.analysis import findings
from deckrun.analysis.parametric import trace
from deckrun.cards.images import Stretch
from deckrun.diagnostics import Diagnostic
from deckrun.generator.labels import Block, Layout, Reports, Scalars
from deckrun.generator.spaces import Space
from deckrun.members import Roster
from deckrun.sequencer import result
from deckrun.sequencer.patches import Patch
from deckrun.solver import outcome

# The names on the left are in users' archives, and never change; the classes may be renamed and moved.
_CLASSES: dict[str, Any] = {
    "JobResult": result.JobResult,
    "RunResult": result.RunResult,
    "StepResult": result.StepResult,
    "Style": result.Style,
    "ProblemSize": result.ProblemSize,
    "Change": result.Change,
    "Solution": outcome.Solution,
    "Values": outcome.Values,
    "Basis": outcome.Basis,
    "Residuals": outcome.Residuals,
    "Diagnostic": Diagnostic,
    "Layout": Layout,
    "Block": Block,
    "Scalars": Scalars,
    "Patch": Patch,
    "Reports": Reports,
    "Roster": Roster,
    "Stretch": Stretch,
    "Edge": trace.Edge,
    "Label": findings.Label,
    "Ranges": findings.Ranges,
    "Conflict": findings.Conflict,
    "ConflictRow": findings.ConflictRow,
    "Mend": findings.Mend,
    "Runaway": findings.Runaway,
    "Trace": trace.Trace,
    "Trail": trace.Trail,
    "Delta": trace.Delta,
    "Entry": trace.Entry,
    "Point": trace.Point,
    "Segment": trace.Segment,
}
_RECORD_NAMES = {record: name for name, record in _CLASSES.items()}
_FIELDS = {("StepResult", "solution"): "kept", ("Block", "subscripts"): "points"}  # stored under another name
_STORED_FIELDS = {(_CLASSES[record], field): key for (record, key), field in _FIELDS.items()}
_ARRAY_TYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}
_QUICK = 1


def stored(job: result.JobResult) -> bytes:
    records: list[dict[str, Any]] = []
    arrays: list[Any] = []
    positions: dict[int, int] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, Space):
            value = value.subscripts
        if isinstance(value, tuple | list):
            return [encode(each) for each in value]
        if not isinstance(value, np.ndarray) and type(value) not in _RECORD_NAMES:
            return value.item() if isinstance(value, np.generic) else value
        if id(value) not in positions:
            if isinstance(value, np.ndarray):
                type_ = "|i1" if value.dtype == np.int8 else _ARRAY_TYPES[value.dtype.kind]
                arrays.append(value.astype(type_, copy=False))
                record = {"class": "array", "type": type_, "shape": value.shape}
            else:
                record = {"class": _RECORD_NAMES[type(value)]} | {
                    _STORED_FIELDS.get((type(value), f.name), f.name): encode(getattr(value, f.name))
                    for f in fields(value)
                }
            positions[id(value)] = len(records)
            records.append(record)
        return {"@": positions[id(value)]}

    encode(job)
    text = json.dumps(records, separators=(",", ":")).encode()
    packer = zlib.compressobj(_QUICK)
    packed = [packer.compress(len(text).to_bytes(8, "little") + text), *(packer.compress(a.tobytes()) for a in arrays)]
    return b"".join([*packed, packer.flush()])


def restored(content: bytes) -> result.JobResult:
    raw = zlib.decompress(content)
    offset = 8 + int.from_bytes(raw[:8], "little")
    made: list[Any] = []

    def decode(value: Any) -> Any:
        return (
            made[value["@"]]
            if isinstance(value, dict)
            else tuple(map(decode, value))
            if isinstance(value, list)
            else value
        )

    for record in json.loads(raw[8:offset]):
        if (name := record.pop("class")) == "array":
            array = np.frombuffer(raw, record["type"], int(np.prod(record["shape"])), offset)
            offset += array.nbytes
            made.append(array.reshape(record["shape"]).copy())
        else:
            made.append(
                _CLASSES[name](**{_FIELDS.get((name, key), key): decode(value) for key, value in record.items()})
            )
    job: result.JobResult = made[-1]
    return job
