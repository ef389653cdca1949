"""Takes the name of a table apart, and quotes it."""

import re


def file_and_sheet(name: str) -> tuple[str, str | None]:
    """Return the file that a name means, and its worksheet or its table of SQLite if it has one."""
    match = re.fullmatch(r"(.*?\.(?:xls[xmb]?|ods|sqlite3?|db3?))\s*#\s*(.*)", name, re.IGNORECASE)
    return (match[1], match[2] or None) if match else (name, None)


def is_sqlite(file: str) -> bool:
    """Return whether a file has the name of an SQLite database."""
    return file.lower().endswith((".sqlite", ".sqlite3", ".db", ".db3"))


def database_and_table(name: str) -> tuple[str, str] | None:
    """Return the parts of a name such as `erp#orders`, if it is one."""
    match = re.fullmatch(r"([\w-]+)\s*#\s*(.+)", name)
    return (match[1], match[2]) if match else None


def sql_name(name: str) -> str:
    """Return a name as SQLite takes it whatever it holds."""
    return '"' + name.replace('"', '""') + '"'
