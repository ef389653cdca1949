"""Opens the spool's database, private to its user, and brings it to the present format."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from deckrun.diagnostics import UsageError

# Format n is what the first n of these leave. A released one never changes: add another, and a fixture for it.
MIGRATIONS = (
    (
        """CREATE TABLE jobs (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            name TEXT NOT NULL,
            source TEXT NOT NULL,
            state TEXT NOT NULL CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled')),
            return_code INTEGER,
            remark TEXT NOT NULL DEFAULT '',
            priority INTEGER NOT NULL,
            not_before REAL,
            after INTEGER,
            attempts INTEGER NOT NULL DEFAULT 0,
            submitted REAL NOT NULL,
            started REAL,
            finished REAL,
            drain INTEGER
        )""",
        "CREATE INDEX jobs_in_turn ON jobs (state, priority DESC, id)",
        "CREATE INDEX jobs_waiting ON jobs (after) WHERE after IS NOT NULL",
        """CREATE TABLE identifications (
            job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
            folded TEXT NOT NULL,
            PRIMARY KEY (job, folded)
        ) WITHOUT ROWID""",
        "CREATE TABLE inputs (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, packet BLOB NOT NULL)",
        """CREATE TABLE outputs (
            job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
            facts TEXT NOT NULL,
            printout BLOB NOT NULL,
            result BLOB NOT NULL
        )""",
    ),
)
FILE_NAME = "spool.sqlite"
_APPLICATION_ID = int.from_bytes(b"DECK")
_SECONDS_TO_WAIT_FOR_A_WRITER = 300


def connect(folder: Path, creates: bool) -> sqlite3.Connection:
    """Without `creates`, a spool that does not exist reads as an empty one."""
    path = folder / FILE_NAME
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"the spool {folder} is not a folder")
    if creates and not path.exists():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
        except (PermissionError, NotADirectoryError, FileNotFoundError) as problem:
            raise UsageError(f"cannot make the spool {folder}: {problem.strerror}") from None
    # The default journal, not WAL: that one fails on network file systems, and cannot be read on a full disk.
    database = sqlite3.connect(
        path if path.exists() else ":memory:", _SECONDS_TO_WAIT_FOR_A_WRITER, isolation_level=None
    )
    database.row_factory = sqlite3.Row
    database.execute("PRAGMA foreign_keys = ON")
    if _format(database, path) < len(MIGRATIONS):
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
        with transaction(database):
            for statements in MIGRATIONS[_format(database, path) :]:
                for statement in statements:
                    database.execute(statement)
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
    return database


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    """Takes the write lock first, so that what is read within cannot change before it is acted on."""
    try:
        database.execute("BEGIN IMMEDIATE")
        yield
        database.execute("COMMIT")
    finally:
        if database.in_transaction:
            database.execute("ROLLBACK")


def _format(database: sqlite3.Connection, path: Path) -> int:
    version, application, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if tables and application != _APPLICATION_ID:
        raise UsageError(f"{path} is not a deckrun spool")
    if version > len(MIGRATIONS):
        raise UsageError(
            f"{path} has format {version}, and this deckrun reads up to {len(MIGRATIONS)}; upgrade deckrun"
        )
    return int(version)
