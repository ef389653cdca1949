"""Carries out `import`, which translates GNU MathProg and AMPL."""

import os
import sys
from argparse import Namespace
from functools import partial
from itertools import accumulate
from pathlib import Path

from deckrun.basics.diagnostics import Fault, Log, UsageError
from deckrun.basics.files import UniqueNames, is_device
from deckrun.basics.return_codes import DECK_ERROR, SOLVED
from deckrun.basics.settings import Configuration, Settings
from deckrun.basics.wording import counted, harmless, listed
from deckrun.basics.written import Output, not_ours
from deckrun.cards.encoding import decode
from deckrun.cards.images import Cards, Stretch
from deckrun.cards.source import Source, is_within_reach, read_data_file, unpacked
from deckrun.cli.arguments import configuration_of
from deckrun.cli.card_errors import shows_errors
from deckrun.cli.console import write_lines
from deckrun.cli.inputs import source_of
from deckrun.cli.targets import require_writable
from deckrun.mathprog.reading.files import Errors
from deckrun.mathprog.reading.model import read_model
from deckrun.mathprog.reading.parser import TOO_DEEP
from deckrun.mathprog.translation import Destination, deck_of
from deckrun.mathprog.writing.deck_text import Deck, Titles
from deckrun.sequencer.job import run_job

_CALLS = 20_000  # each bracket takes the parser through every level of binding


def import_model(options: Namespace) -> int:
    """Translate a MathProg or AMPL model, and write its deck and tables."""
    configuration, output = configuration_of(options), options.output
    settings = configuration.settings()
    sources = [source_of(name, configuration) for name in (options.model, *options.files, *options.scenario)]
    inputs = [Path(source.name) for source in sources]
    require_writable(output)

    def located(name: str) -> Path:
        """Return a file in the current folder, where glpsol and AMPL look, or else beside the model."""
        inputs.append(Path(name) if os.path.exists(name) else inputs[0].parent / name)
        return inputs[-1]

    def load(name: str) -> str:
        source = source_of(str(located(name)), configuration)
        texts.append(_text_of(source, settings))
        sources.append(source)
        return texts[-1]

    def find(name: str) -> tuple[str, bytes]:
        path = located(name)
        content = read_data_file(path, str(path), settings.max_deck_bytes)
        if not is_within_reach(path, output.resolve().parent, settings):
            raise UsageError(
                f"the deck could not read {path}, which is hidden or outside its folder;"
                " write the deck beside or above that table, or add its folder to the setting data_folders"
            )
        return Path(os.path.relpath(path.resolve(), output.resolve().parent)).as_posix(), content

    texts = [_text_of(source, settings) for source in sources]
    steps, count = UniqueNames(200), len(options.files)
    first = steps.take(sources[count].job_name if count else "base")
    titles = Titles(
        sources[0].job_name, first, output.stem, tuple(steps.take(each.job_name) for each in sources[count + 1 :])
    )
    log, deck = Log(settings.max_diagnostics), None
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _CALLS))
    errors, destination = Errors(log), Destination(titles, partial(_source_of, output), configuration)
    try:
        deck = deck_of(read_model(tuple(texts), len(options.scenario), find, load, errors), destination, errors)
    except Fault as fault:
        errors.report(fault)
    except RecursionError:
        log.error(0, TOO_DEEP)
    if deck and not log.errors:
        _try_out(deck, output, configuration, log)
    firsts = accumulate((text.count("\n") + 1 for text in texts), initial=1)
    stretches = tuple(Stretch(line, source.name, 1) for line, source in zip(firsts, sources))
    cards = Cards("\n".join(texts), "\n".join(texts), stretches)
    if shows_errors(log, cards, Source("", b""), settings) or not deck:
        return DECK_ERROR
    files = {output.with_name(name): text for name, text in deck.files.items()} | {output: deck.text}
    for path, text in files.items():
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise UsageError(f"cannot write {path}: the model is read from that file")
        if not is_device(path) and path.is_file() and path.read_bytes() != text.encode():
            Output(path).require_unedited()
            if Output(path).is_foreign:
                raise not_ours(path)
    for path, text in files.items():
        Output(path).write([text.encode()])
    tables = f" and {counted(len(deck.files), 'CSV file')}" if deck.files else ""
    write_lines([harmless(f"wrote {output}{tables}")])
    return SOLVED


def _text_of(source: Source, settings: Settings) -> str:
    try:
        return decode(unpacked(source.content, settings.max_deck_bytes, "file"), settings.encoding)
    except Fault as fault:
        raise UsageError(f"{source.name}: {fault.message}") from None


def _source_of(output: Path, deck: Deck) -> Source:
    """Return a deck as it will be read once it is written there."""
    files = {name: text.encode() for name, text in deck.files.items()}
    return Source(str(output), deck.text.encode(), output.resolve().parent, files)


def _try_out(deck: Deck, output: Path, configuration: Configuration, log: Log) -> None:
    """Report what only the data show, such as arithmetic on a name, at the line that its card comes from."""
    source = _source_of(output, deck)
    strict = configuration.overridden_by(Configuration(overrides={"outside_data": "error"}))
    errors = [each for each in run_job(source, strict, solves=False).diagnostics if each.severity == "error"]
    is_unfinished = bool(deck.lacking) and all(" has no " in each.message for each in errors)
    if errors and is_unfinished:
        log.warn(0, f"the deck runs once its INIT has data for {listed(deck.lacking)}, as far as they are read")
    for error in () if is_unfinished else errors:
        log.error(deck.place_of(error.card), error.message)
