"""Reads the deck that a command line names, and the files that stand in for those that the deck names."""

import sys
from collections.abc import Sequence
from pathlib import Path

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.settings import Configuration
from deckrun.cards.source import Source, read_source


def source_of(name: str, configuration: Configuration, data: Sequence[str] = ()) -> Source:
    """Return the deck in a file or on standard input, with the stand-ins of --data."""
    limit = configuration.settings().max_deck_bytes
    is_piped = name == "-"
    source = (
        Source("stdin", sys.stdin.buffer.read(limit + 1), Path.cwd()) if is_piped else read_source(Path(name), limit)
    )
    if not data:
        return source
    from deckrun.sequencer.inputs import stand_in_at, with_stand_ins

    stand_ins = {}
    for pair in data:
        file, equals, path = pair.partition("=")
        if not (file and equals and path) or file in stand_ins:
            raise UsageError(f"--data takes NAME=PATH, once for each name, not `{pair}`")
        stand_ins[file] = stand_in_at(Path(path), configuration)
    return with_stand_ins(source, stand_ins, configuration)
