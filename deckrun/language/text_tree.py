"""Defines checked texts, which a model prints. A plain string stands for itself."""

from __future__ import annotations

from typing import NamedTuple

from deckrun.language.expression_tree import Condition, Domain, Expression


class Spelled(NamedTuple):
    """Represents a number or a member."""

    value: Expression


class Joined(NamedTuple):
    """Texts one after another."""

    parts: tuple[Text, ...]


class Repeated(NamedTuple):
    """Represents a text for each point of a domain, one after another."""

    domain: Domain
    body: Text


class Either(NamedTuple):
    """Chooses between two texts by an `if`."""

    condition: Condition
    then: Text
    otherwise: Text


class Formatted(NamedTuple):
    """Represents a call of `format`."""

    format: Text
    arguments: tuple[Text, ...]
    at: int


class Substring(NamedTuple):
    """Represents a part of a text. Its `places` are the first, counted from 1, and perhaps the length."""

    whole: Text
    places: tuple[Expression, ...]
    at: int


class Anew(NamedTuple):
    """Represents a text with which its file begins again."""

    text: Text


class Omitted(NamedTuple):
    """Represents a text that has no value, for this reason."""

    reason: Text


Text = str | Spelled | Joined | Repeated | Either | Formatted | Substring | Anew | Omitted


class Print(NamedTuple):
    """Represents a text at each point of a domain, for the printout unless there is a `file`."""

    file: Text | None
    text: Text
    domain: Domain
    at: int
