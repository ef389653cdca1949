"""Reads a table or a view of an SQLite file, or of a database that the settings name.

A name is looked up among those that the database lists, so no text of a deck reaches SQL.
"""

import re
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import wait
from contextlib import closing
from itertools import islice
from pathlib import Path
from threading import Event
from typing import Any

from deckrun.basics.diagnostics import Unreadable
from deckrun.basics.extras import import_from_extra
from deckrun.basics.settings import Settings
from deckrun.basics.threads import in_a_thread
from deckrun.basics.wording import did_you_mean, figure, listed, shortened
from deckrun.cards.source import Source, read_source
from deckrun.tables.cells import cell_of
from deckrun.tables.column import Column
from deckrun.tables.names import database_and_table, file_and_sheet, is_sqlite, sql_name
from deckrun.tables.sources.typed import typed_table

SQLITE_SIGNATURE = b"SQLite format 3\0"
_ROWS_AT_ONCE, _STEPS_BETWEEN_LOOKS = 5000, 100_000
_HARMLESS_OPTION = re.compile("timeout|mode$|^(port|host|charset)$")  # any other of a URL may hold a secret


def named_by_a_deck(name: str, source: Source, settings: Settings) -> bytes | None:
    """Return the rows that a deck names as a typed table, or None if it means a file. Raises Unreadable."""
    if name not in source.fetched:
        (file, table), named = file_and_sheet(name), database_and_table(name)
        _refuse_a_url(name)
        if is_sqlite(file) and file in source.files and table:
            source.fetched[name] = _from_sqlite(source.files[file], file, table, settings)
        elif is_sqlite(file) and file not in source.files:
            source.fetched[name] = _from_sqlite(source.path_of(file, settings), file, table, settings)
        elif named and source.folder and not (source.folder / name).exists():
            source.fetched[name] = _from_a_server(*named, source.databases, settings)
    return source.fetched.get(name)


def stand_in(path: Path, databases: Mapping[str, str], settings: Settings) -> bytes:
    """Return the content of a file that the user names, or the rows of a table of a database. Raises Unreadable."""
    (file, table), named = file_and_sheet(str(path)), database_and_table(path.name)
    _refuse_a_url(str(path))
    if not path.exists() and table and is_sqlite(file):
        return _from_sqlite(Path(file), file, table, settings)
    if not path.exists() and named and "." not in named[0] and (named[0] in databases or "." not in named[1]):
        return _from_a_server(*named, databases, settings)
    content = read_source(path, settings.max_deck_bytes).content
    return _whole_sqlite(path, settings) if content.startswith(SQLITE_SIGNATURE) else content


def _refuse_a_url(name: str) -> None:
    if re.search(r"(^|/)[\w+]{2,}:/", name):
        raise Unreadable("a URL cannot stand here; give it a name in the setting `databases`, and write NAME#TABLE")


def _opened(database: Path | bytes, settings: Settings) -> Any:
    """Return a connection that cannot write, and that gives up in time."""
    import sqlite3

    if isinstance(database, bytes):
        # SQLite cannot keep a log in memory, so the header must not ask for one.
        (connection := sqlite3.connect(":memory:")).deserialize(database[:18] + b"\1\1" + database[20:])
    elif database.is_file():
        connection = sqlite3.connect(f"{database.absolute().as_uri()}?mode=ro", settings.database_seconds, uri=True)
    else:
        raise sqlite3.OperationalError("there is no such file; the name is taken relative to the deck")
    end = time.monotonic() + settings.database_seconds
    connection.set_progress_handler(lambda: time.monotonic() > end, _STEPS_BETWEEN_LOOKS)
    return connection


def _whole_sqlite(path: Path, settings: Settings) -> bytes:
    """Return a database with the latest rows too, which may stand only in the log beside its file."""
    import sqlite3

    try:
        with closing(_opened(path, settings)) as connection:
            return bytes(connection.serialize())
    except sqlite3.Error as problem:
        raise Unreadable(f"cannot read {path}: {problem}") from None


def _from_sqlite(database: Path | bytes, file: str, table: str | None, settings: Settings) -> bytes:
    import sqlite3

    try:
        with closing(_opened(database, settings)) as connection:
            listing = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
            name = _chosen(table, [name for (name,) in connection.execute(listing)], file)
            rows = connection.execute(f"SELECT * FROM {sql_name(name)}")
            return _typed([each[0] for each in rows.description], rows, f"{file}#{name}", settings)
    except sqlite3.Error as problem:
        reason = _lateness(settings) if str(problem) == "interrupted" else shortened(str(problem), 200)
        if "readonly" in reason:
            reason = "it keeps a write-ahead log, and SQLite reads such a file only in a folder that it may write to"
        raise Unreadable(f"cannot read {file}: {reason}") from None


def _from_a_server(database: str, table: str, urls: Mapping[str, str], settings: Settings) -> bytes:
    name = f"{database}#{table}"
    if database not in urls:
        advice = did_you_mean(database, urls) or "; give its URL in the setting `databases`"
        raise Unreadable(f"cannot read {name}: there is no such file, and no database is called `{database}`{advice}")
    sql, secrets = import_from_extra("databases", "sqlalchemy", f"the database `{database}`"), [urls[database]]
    try:
        url = sql.make_url(urls[database])
    except (sql.exc.ArgumentError, ValueError):
        raise Unreadable(f"cannot read {name}: the setting `databases` has no valid URL for `{database}`") from None
    # A password with an @ that is not escaped ends up in the name of the host.
    secrets += [
        url.password,
        *(url.host or "").split("@")[:-1],
    ]
    secrets += [str(value) for key, value in url.query.items() if not _HARMLESS_OPTION.search(key)]
    given_up = Event()
    rows = in_a_thread(lambda: _selected(sql, url, database, table, settings, given_up))
    if wait([rows], settings.database_seconds).not_done:
        given_up.set()
        raise Unreadable(f"cannot read {name}: {_lateness(settings)}")
    try:
        return rows.result()
    except (Unreadable, MemoryError):
        raise
    except Exception as problem:  # each driver has its own classes
        reason = " ".join(str(getattr(problem, "orig", None) or problem).partition("\n")[0].split())
        for secret in filter(None, secrets):
            reason = reason.replace(secret, "***")
        advice = "; install that driver" if isinstance(problem, ImportError) else ""
        if isinstance(problem, sql.exc.NoSuchModuleError):
            advice = "; a URL begins as postgresql+psycopg:// does"
        raise Unreadable(f"cannot read {name}: {shortened(reason, 300)}{advice}") from None


def _selected(sql: Any, url: Any, database: str, table: str, settings: Settings, given_up: Event) -> bytes:
    """Return the rows of a table in the order of its key, so that each night reads them alike."""
    with sql.create_engine(url, poolclass=sql.NullPool).connect() as connection:
        inspector, (schema, _, rest) = sql.inspect(connection), table.partition(".")
        schemas = [each for each in inspector.get_schema_names() if rest and each.casefold() == schema.casefold()]
        own, kinds = schemas[0] if schemas else None, sql.engine.ObjectKind.ANY
        keys = inspector.get_multi_pk_constraint(own, kind=kinds)
        name = _chosen(rest if own else table, [name for _, name in keys], database)
        order = map(sql.column, keys[own, name]["constrained_columns"])
        columns = _readable_columns(sql, inspector, name, own) if url.get_backend_name() == "postgresql" else []
        query = sql.select(*columns or [sql.text("*")]).select_from(sql.table(name, schema=own)).order_by(*order)
        rows = connection.execution_options(yield_per=_ROWS_AT_ONCE).execute(query)
        return _typed(
            list(rows.keys()),
            iter(lambda: None if given_up.is_set() else rows.fetchone(), None),
            f"{database}#{table}",
            settings,
        )


def _readable_columns(sql: Any, inspector: Any, table: str, schema: str | None) -> list[Any]:
    """Return the columns of a table of PostgreSQL without the times that Python lacks, such as `infinity` and 24:00."""

    def readable(column: Any, its_type: Any) -> Any:
        if isinstance(its_type, sql.Date | sql.DateTime):
            return sql.case((column.between(sql.text("'0001-01-02'"), sql.text("'9999-12-30'")), column))
        may_hold_times = isinstance(its_type, sql.Time | sql.ARRAY) or "RANGE" in type(its_type).__name__
        return sql.cast(column, sql.Text) if may_hold_times else column

    with warnings.catch_warnings(action="ignore"):  # about types that SQLAlchemy does not know
        described = inspector.get_columns(table, schema)
    return [readable(sql.column(each["name"]), each["type"]).label(each["name"]) for each in described]


def _chosen(table: str | None, names: Sequence[str], database: str) -> str:
    """Return the name that the database has for a table. Only where two differ in no other way does case count."""
    found = [name for name in names if table is None or name.casefold() == table.casefold()]
    if table in found or len(found) == 1:
        return table if table in found else found[0]
    known = listed([f"`{shortened(each)}`" for each in sorted(names)[:20]]) or "none"
    if table is None:
        raise Unreadable(f"name a table of {database}, as in {{{database}#TABLE}}; it has {known}")
    raise Unreadable(
        f"{database} has no table or view `{shortened(table)}`{did_you_mean(table, names) or f'; it has {known}'}"
    )


def _typed(heads: Sequence[str], rows: Iterable[Sequence[object]], name: str, settings: Settings) -> bytes:
    cells: list[list[str]] = [[] for _ in heads]
    rest, size = iter(rows), 0
    while part := list(islice(rest, _ROWS_AT_ONCE)):
        for column, values in zip(cells, zip(*part)):
            column += (texts := ["(binary)" if isinstance(v, bytes | memoryview) else cell_of(v) for v in values])
            size += sum(map(len, texts)) + len(texts)
        if size > settings.max_deck_bytes:
            raise Unreadable(f"{name} is larger than the limit max_deck_bytes = {settings.max_deck_bytes}")
        if len(cells) * len(cells[0]) > settings.max_terms:
            raise Unreadable(f"the cells of {name} pass the limit max_terms = {settings.max_terms}")
    columns = zip(heads, map(Column.of_typed, cells))
    return typed_table([(head, each.texts, each.choice) for head, each in columns])


def _lateness(settings: Settings) -> str:
    return f"it has not answered within the limit database_seconds = {figure(settings.database_seconds)}"
