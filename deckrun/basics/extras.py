"""Loads the libraries that only an extra installs."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from deckrun.basics.diagnostics import Unreadable


def import_for_databases(module: str, purpose: str) -> ModuleType:
    """Return a module of the extra `databases`. Raises Unreadable, with the command that installs it."""
    if find_spec(module.partition(".")[0]) is None:
        raise Unreadable(f"{purpose} needs the extra `databases`: pip install 'deckrun[databases]'")
    return import_module(module)
