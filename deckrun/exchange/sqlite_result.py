"""Writes a job's result into an SQLite file in one transaction, and leaves the user's own tables there alone."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.written import digest_of
from deckrun.exchange.long_tables import LongColumn, LongTable
from deckrun.tables.names import sql_name

# Its digests tell the tables that deckrun wrote from those that a user has made or edited.
_RECORD = "deckrun_written"
_TYPES = {int: "INTEGER", float: "REAL", str: "TEXT", "time": "TIMESTAMP"}
_SECONDS_FOR_A_LOCK = 30


def require_replaceable(path: Path, names: Iterable[str], read: Iterable[str]) -> None:
    """Raise UsageError if a file is no database, or if those tables would replace a user's or one that is `read`."""
    with _opened(path, "ro") as connection:
        _require_free(connection, names, own := _own_tables(connection, path), path)
    if clash := next((name for name in read if name.casefold() in own), None):
        raise UsageError(f"cannot write {path}: this job reads its table `{clash}`; send the output elsewhere")


def write_tables(path: Path, tables: Iterable[LongTable]) -> None:
    """Replace the tables of the last run by these. Raises UsageError, and then leaves the file as it was."""
    with _opened(path, "rwc") as connection:
        connection.execute("BEGIN IMMEDIATE")
        earlier = _own_tables(connection, path)
        connection.execute(f"CREATE TABLE IF NOT EXISTS {_RECORD} (name TEXT PRIMARY KEY, digest TEXT)")
        connection.execute(f"DELETE FROM {_RECORD}")
        for name, columns in tables:
            _require_free(connection, [name], earlier, path)
            heads = ", ".join(f"{sql_name(each.head)} {_TYPES[each.kind]}" for each in columns)
            creation, old = f"CREATE TABLE {sql_name(name)} ({heads})", earlier.pop(name.casefold(), None)
            if old and old[1] == creation:
                connection.execute(f"DELETE FROM {sql_name(name)}")  # which keeps the indexes that a user has added
            else:
                connection.execute(f"DROP TABLE IF EXISTS {sql_name(old[0] if old else name)}")
                connection.execute(creation)
            insertion = f"INSERT INTO {sql_name(name)} VALUES ({', '.join('?' * len(columns))})"
            connection.executemany(insertion, zip(*map(_cells, columns)))
            connection.execute(f"INSERT INTO {_RECORD} VALUES (?, ?)", (name, _digest(connection, name)))
        # Emptied and not dropped, so that a user's views and queries find nothing instead of failing.
        for name, _ in earlier.values():
            connection.execute(f"DELETE FROM {sql_name(name)}")
            connection.execute(f"INSERT INTO {_RECORD} VALUES (?, ?)", (name, _digest(connection, name)))
        connection.execute("COMMIT")


@contextmanager
def _opened(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        address = f"{path.absolute().as_uri()}?mode={mode}"
        with closing(sqlite3.connect(address, _SECONDS_FOR_A_LOCK, isolation_level=None, uri=True)) as connection:
            yield connection
    except sqlite3.Error as problem:
        raise UsageError(f"cannot write {path}: {problem}") from None


def _own_tables(connection: sqlite3.Connection, path: Path) -> dict[str, tuple[str, str]]:
    """Return the name and the definition of each table of the last run. Raises UsageError if one was edited."""
    present = dict(connection.execute("SELECT name, sql FROM sqlite_master WHERE type = 'table'"))
    digests = dict(connection.execute(f"SELECT name, digest FROM {_RECORD}")) if _RECORD in present else {}
    for name in digests.keys() & present.keys():
        if _digest(connection, name) != digests[name]:
            raise UsageError(f"cannot write {path}: its table `{name}` has changed since deckrun wrote it; rename it")
    return {name.casefold(): (name, present[name]) for name in digests if name in present}


def _require_free(connection: sqlite3.Connection, names: Iterable[str], own: Iterable[str], path: Path) -> None:
    taken = {name.casefold() for (name,) in connection.execute("SELECT name FROM sqlite_master")} - set(own)
    if clash := next((name for name in names if name.casefold() in taken), None):
        raise UsageError(f"cannot write {path}: deckrun has no record of writing its `{clash}`; rename one of the two")


def _cells(column: LongColumn) -> Iterable[object]:
    """Return a column's cells. A time has a blank before its hour, as SQLite's own functions and pandas write it."""
    return (each and each.replace("T", " ") for each in column.cells) if column.kind == "time" else column.cells


def _digest(connection: sqlite3.Connection, table: str) -> str:
    return digest_of(repr(row).encode() for row in connection.execute(f"SELECT * FROM {sql_name(table)} NOT INDEXED"))
