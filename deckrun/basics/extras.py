"""Loads the libraries that only an extra installs."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from deckrun.basics.diagnostics import Unreadable


def import_from_extra(extra: str, module: str, purpose: str) -> ModuleType:
    """Return a module that an extra installs. Raises Unreadable, with the command that installs it."""
    if find_spec(module.partition(".")[0]) is None:
        raise Unreadable(f"{purpose} needs the extra `{extra}`: run pip install '.[{extra}]' in the checkout")
    return import_module(module)
