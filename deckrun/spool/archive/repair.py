"""Repairs a copy of a damaged database as far as SQLite needs to reach the rows that are left.

The layout is that of https://www.sqlite.org/fileformat2.html. A spool has pointer maps, which name each page's parent.
"""

import mmap
import shutil
import sqlite3
import struct
from collections import defaultdict
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from deckrun.spool.archive.schema import APPLICATION_ID, MIGRATIONS

_MAGIC, _USUAL_PAGE = b"SQLite format 3\0", 4096
_INTERIOR, _LEAF = 5, 13  # the first byte of a page of a table
_ROOT, _CHILD = 1, 5  # in a pointer map
_LOCKED_BYTE = 1 << 30  # its page holds nothing


def repaired_copy(damaged: Path, copy: Path) -> None:
    """Copy a damaged database, and repair the copy as far as that can be done."""
    shutil.copyfile(damaged, copy)
    with suppress(FileNotFoundError, sqlite3.Error):
        shutil.copyfile(f"{damaged}-journal", f"{copy}-journal")
        _has_tables(copy)  # which undoes the transaction that was cut off
    with copy.open("r+b") as file:
        head = file.read(100).ljust(100, b"\0")
        size = int.from_bytes(head[16:18])
        size = size if head.startswith(_MAGIC) and size >= 512 and size.bit_count() == 1 else _USUAL_PAGE
        count = max(2, -(-copy.stat().st_size // size))
        file.truncate(count * size)
        with mmap.mmap(file.fileno(), 0) as content:
            content[28:32] = count.to_bytes(4)  # SQLite reads nothing of a file that is shorter than it says here
            pages = _Pages(content, size)
            pages.rebuild_interiors()
    if not _has_tables(copy):
        _rebuild_list_of_tables(copy, size, count, pages.roots)


class _Pages:
    """Holds the pages of a database file, with the children of each as its pointer maps list them."""

    def __init__(self, content: mmap.mmap, size: int) -> None:
        self._content, self._size, self.roots = content, size, 0
        self._children: dict[int, list[int]] = defaultdict(list)
        count = len(content) // size
        for first in range(2, count + 1, size // 5 + 1):
            place = first + (first == _LOCKED_BYTE // size + 1)
            entries = struct.iter_unpack(">BI", self._page(place)[: size // 5 * 5])
            for number, (kind, parent) in zip(range(place + 1, min(count, first + size // 5) + 1), entries):
                self.roots += kind == _ROOT and not parent
                if kind == _CHILD and 1 < parent <= count:
                    self._children[parent].append(number)

    def rebuild_interiors(self) -> None:
        """Write each damaged interior page of a table's B-tree anew, since hundreds of sound pages may hang on it."""
        for number, children in self._children.items():
            page = self._page(number)
            if page[0] != _INTERIOR or not all(child.to_bytes(4) in page for child in children):
                known = sorted((key, child) for child in children if (key := self._last_key(child, 0)) is not None)
                if known:
                    self._content[(number - 1) * self._size : number * self._size] = self._interior(known)

    def _page(self, number: int) -> bytes:
        return self._content[(number - 1) * self._size : number * self._size]

    def _last_key(self, number: int, depth: int) -> int | None:
        page = self._page(number)
        if number in self._children and depth < 9:
            keys = (self._last_key(child, depth + 1) for child in self._children[number])
            return max((key for key in keys if key is not None), default=None)
        if page[0] != _LEAF or not (cells := int.from_bytes(page[3:5])):
            return None
        _, after_size = _varint(page, int.from_bytes(page[6 + 2 * cells : 8 + 2 * cells]))
        return _varint(page, after_size)[0]

    def _interior(self, children: list[tuple[int, int]]) -> bytes:
        """Return an interior page for those children. It needs at least one cell, so an only child stands twice."""
        cells, places, start = b"", b"", self._size
        for key, child in (children[:-1] or children)[: (self._size - 12) // 7]:
            if start - len(cell := child.to_bytes(4) + _as_varint(key)) >= 14 + len(places):
                cells, start = cell + cells, start - len(cell)
                places += start.to_bytes(2)
        head = struct.pack(">BHHHBI", _INTERIOR, 0, len(places) // 2, start, 0, children[-1][1])
        return (head + places).ljust(start, b"\0") + cells


def _varint(page: bytes, at: int) -> tuple[int, int]:
    value = 0
    for byte in page[at : at + 8]:
        value, at = value << 7 | byte & 127, at + 1
        if byte < 128:
            break
    return value, at


def _as_varint(value: int) -> bytes:
    shifts = range(7 * (max(value.bit_length() - 1, 0) // 7), -1, -7)
    return bytes(value >> shift & 127 | (128 if shift else 0) for shift in shifts)


def _has_tables(path: Path) -> bool:
    with suppress(sqlite3.Error, UnicodeError, MemoryError), closing(sqlite3.connect(path)) as database:
        return bool(database.execute("SELECT * FROM sqlite_master").fetchall())
    return False


def _rebuild_list_of_tables(copy: Path, size: int, count: int, roots: int) -> None:
    """Write the first page anew. The number of root pages tells the format, and their kinds tell their order."""
    with copy.open("rb") as file:
        kinds = _root_kinds(file.read((2 + roots) * size), size, roots)
    layouts = [
        _layout(version, size, was_vacuumed)
        for version in range(len(MIGRATIONS), 0, -1)
        for was_vacuumed in (False, True)
    ]
    version, rows, _ = max(layouts, key=lambda each: (len(each[1]) == roots, each[2] == kinds))
    with closing(sqlite3.connect(":memory:")) as blank:
        blank.executescript(f"PRAGMA page_size = {size}; PRAGMA application_id = {APPLICATION_ID}")
        first = bytearray(blank.serialize()[:size])
    first[28:32], first[44:48], first[56:60], first[60:64] = (n.to_bytes(4) for n in (count, 4, 1, version))
    with copy.open("r+b") as file:
        file.write(first)
    with closing(sqlite3.connect(copy)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.executemany(
            "INSERT INTO sqlite_master VALUES (?, ?, ?, ?, ?)", [row for row in rows if row[3] <= count]
        )


def _layout(version: int, size: int, was_vacuumed: bool) -> tuple[int, list[Any], list[bool]]:
    """Return the format, its list of tables and the kinds of its root pages.

    VACUUM puts all tables before the indexes.
    """
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript(f"PRAGMA page_size = {size}; PRAGMA auto_vacuum = INCREMENTAL")
        model.executescript(";".join([*chain(*MIGRATIONS[:version]), *["VACUUM"] * was_vacuumed]))
        rows = model.execute("SELECT * FROM sqlite_master").fetchall()
        return version, rows, _root_kinds(model.serialize(), size, len(rows))


def _root_kinds(content: bytes, size: int, roots: int) -> list[bool]:
    return [first in (_INTERIOR, _LEAF) for first in content[2 * size :: size][:roots]]
