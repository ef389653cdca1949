"""Defines the kinds of step."""

from enum import StrEnum


class StepKind(StrEnum):
    """Names the word with which a step begins, in a deck and in every output."""

    INIT = "INIT"
    POST = "POST"
    PARA = "PARA"
