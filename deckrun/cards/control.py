"""Reads the control cards $JOB and $OPTION."""

import re
from typing import Any

from deckrun.basics.diagnostics import Log, UsageError
from deckrun.basics.settings import Configuration, Settings
from deckrun.basics.wording import did_you_mean, listed, shortened
from deckrun.cards.symbols import Token

# A value may be a list with commas, and stands in quotation marks if it has blanks.
OPTION = re.compile(r"""([^\s=,]+)(?:\s*=\s*("[^"]*"|[^\s,]*(?:,\s*+(?![^\s,=]+\s*=)[^\s,]+)*))?|=[^\s,]*""")

_VERBS = ("$JOB", "$OPTION", "$INCLUDE")


class Controls:
    """Holds what the control cards read so far have said."""

    def __init__(self, configuration: Configuration, log: Log) -> None:
        self.job_name: str | None = None
        self.settings: Settings = configuration.settings()
        self._configuration = configuration
        self._options: dict[str, Any] = {}
        self._log = log

    def read(self, card: Token) -> None:
        text = card.text.partition("#")[0]
        verb = text.split()[0]
        if verb.upper() == "$JOB":
            self._name_job(" ".join(text.split()[1:]), card.at)
        elif verb.upper() == "$OPTION":
            self._set_options(text[len(verb) :], card.at + len(verb))
        else:
            hint = did_you_mean(verb.upper(), _VERBS) or f"; there are {listed(_VERBS)}"
            self._log.error(card.at, f"unknown control card `{shortened(verb)}`{hint}")

    def _name_job(self, name: str, at: int) -> None:
        if not name:
            self._log.error(at, "$JOB needs a name, as in `$JOB nightly plan`")
        elif self.job_name is not None:
            self._log.warn(at, f"the job is already named `{self.job_name}`, and keeps that name")
        else:
            self.job_name = name

    def _set_options(self, text: str, at: int) -> None:
        if not text.strip():
            self._log.error(at, "$OPTION needs at least one key=value")
        for option in OPTION.finditer(text):
            try:
                if not option[2]:
                    raise UsageError(f"expected key=value, but found `{shortened(option[0])}`")
                key, value = self._configuration.option(option[1], option[2].strip('"'))
                self._options[key] = value
            except UsageError as problem:
                self._log.error(at + option.start(), str(problem))
        self.settings = self._configuration.settings(self._options)
