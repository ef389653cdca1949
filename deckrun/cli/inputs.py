"""The deck that a command line names."""

import sys
from pathlib import Path

from deckrun.cards.source import Source, read_source
from deckrun.settings import Configuration


def source_of(name: str, configuration: Configuration) -> Source:
    limit = configuration.settings().max_deck_bytes
    return (
        Source("stdin", sys.stdin.buffer.read(limit + 1), Path.cwd()) if name == "-" else read_source(Path(name), limit)
    )
