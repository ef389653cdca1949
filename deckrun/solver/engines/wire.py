"""Moves whole arrays in and out of protocol buffers through their wire format, many times faster than by element."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_LENGTH_DELIMITED = 2


def fill(message: Any, **fields: NDArray[Any]) -> None:
    """Append arrays to packed fields: floats to doubles, anything else to integers, flags or enums."""
    for name, array in fields.items():
        if len(array):
            payload = np.ascontiguousarray(array, "<f8").data if array.dtype.kind == "f" else _varints(array).data
            tag = message.DESCRIPTOR.fields_by_name[name].number << 3 | _LENGTH_DELIMITED
            message.MergeFromString(b"".join([_varint(tag), _varint(payload.nbytes), payload]))


def dense_values(vector: Any, dtype: str) -> NDArray[Any]:
    """Return the `values` of a sparse vector that lists every id: doubles as "<f8", small enums as "i1"."""
    count = len(vector.values)
    size = count * np.dtype(dtype).itemsize
    raw = vector.SerializeToString()
    tag = vector.DESCRIPTOR.fields_by_name["values"].number << 3 | _LENGTH_DELIMITED
    if count and raw.endswith(_varint(tag) + _varint(size), 0, len(raw) - size):
        return np.frombuffer(raw, dtype, count, len(raw) - size).copy()
    return np.fromiter(vector.values, dtype, count)


def _varints(array: NDArray[Any]) -> NDArray[np.uint8]:
    """Return the numbers as varints that are all padded to the length of the largest, which parsers accept."""
    numbers = array.astype(np.uint32)
    length = max(1, -(-int(numbers.max()).bit_length() // 7))
    octets = np.empty((len(numbers), length), np.uint8)
    for place in range(length):
        octets[:, place] = numbers >> (7 * place)
    octets[:, :-1] |= 0x80
    return octets


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varint(number >> 7)
