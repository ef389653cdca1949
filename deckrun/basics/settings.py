"""Settings: their types, their layers, and who may change which."""

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from deckrun.basics.diagnostics import UsageError
from deckrun.basics.resources import shipped_text
from deckrun.basics.wording import did_you_mean, figure, listed, shortened
from deckrun.basics.yaml_nodes import Node, parse_yaml, read_yaml


class Rule(NamedTuple):
    """Holds the type of a setting, and the values that it may take."""

    kind: type
    choices: tuple[str, ...] = ()
    least: float = 0
    most: float = math.inf
    may_be_none: bool = False
    deck_may: str = "set"  # or "lower", or "nothing"
    separator: str = ""  # between the entries of a setting that takes several


def _setting(kind: type, *choices: str, **rule: Any) -> Any:
    return field(metadata={"rule": Rule(kind, choices, **rule)})


def _limit(kind: type, **rule: Any) -> Any:
    return _setting(kind, **{"least": 1 if kind is int else 0, "deck_may": "lower", **rule})


@dataclass(frozen=True)
class Settings:
    """config.yaml explains each of these, and alone holds the defaults."""

    outside_domain: str = _setting(str, "error", "zero")
    unread: str = _setting(str, "keep", "drop")
    outside_data: str = _setting(str, "error", "hide")
    unknown_names: str = _setting(str, "error", "unequal")
    unused: str = _setting(str, "warn", "ignore")
    csv_decimal: str = _setting(str, "auto", "point", "comma")
    date_order: str = _setting(str, "auto", "day", "month", "year", "none")
    encoding: str = _setting(str)
    data_folders: str | None = _setting(str, may_be_none=True, deck_may="nothing", separator=os.pathsep)
    database_seconds: float = _setting(float, least=0.1, most=86400, deck_may="nothing")
    lp_solver: str = _setting(str, "auto", "glop", "highs")
    mip_solver: str = _setting(str, "auto", "highs", "scip", "cp-sat")
    mip_gap: float = _setting(float, most=1)
    second_opinion: str = _setting(str, "off", "brief", "full")
    discrete_duals: bool = _setting(bool)
    give_way: str | None = _setting(str, may_be_none=True, separator=",")
    detail: str = _setting(str, "summary", "brief", "normal", "full")
    ranging: bool = _setting(bool)
    page_width: int = _setting(int, least=72, most=1000)
    page_length: int = _setting(int, least=20)
    block_lines: int = _setting(int, least=1)
    pages: int = _setting(int, least=10)
    keep_case: bool = _setting(bool)
    timings: bool = _setting(bool)
    para_samples: int = _setting(int, least=4, most=10000)
    para_gap: float = _setting(float, most=1)
    time_limit: float | None = _limit(float, may_be_none=True)
    node_limit: int | None = _limit(int, most=2**31 - 1, may_be_none=True)
    analysis_time_limit: float | None = _limit(float, may_be_none=True)
    para_time_limit: float | None = _limit(float, may_be_none=True)
    max_para_segments: int = _limit(int)
    max_deck_bytes: int = _limit(int, deck_may="nothing")
    max_nesting: int = _limit(int, most=500)
    max_formula_size: int = _limit(int)
    max_rows: int = _limit(int, most=2**31 - 1)
    max_columns: int = _limit(int, most=2**31 - 1)
    max_terms: int = _limit(int, most=2**53)
    max_work: int = _limit(int, most=2**53)
    max_steps: int = _limit(int)
    max_para_points: int = _limit(int)
    max_diagnostics: int = _limit(int, deck_may="nothing")
    spool: str | None = _setting(str, may_be_none=True, deck_may="nothing")
    workers: int | None = _setting(int, least=1, most=10000, may_be_none=True, deck_may="nothing")
    job_time_limit: float | None = _setting(float, may_be_none=True, deck_may="nothing")
    job_memory_mb: int | None = _setting(int, least=1, may_be_none=True, deck_may="nothing")
    web_pages: bool = _setting(bool, deck_may="nothing")
    job_attempts: int = _setting(int, least=1, deck_may="nothing")
    settle_seconds: float = _setting(float, most=3600, deck_may="nothing")
    trusted_network: bool = _setting(bool, deck_may="nothing")


RULES: dict[str, Rule] = {each.name: each.metadata["rule"] for each in fields(Settings)}
OF_A_DRAIN_ALONE = ("workers", "job_attempts", "trusted_network")
APPLIED_BY_A_DRAIN = (
    *OF_A_DRAIN_ALONE,
    *("spool", "job_time_limit", "job_memory_mb", "web_pages", "page_width", "page_length"),
)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Configuration:
    """Holds the layers around a deck's $OPTION cards: the files below them, the command line above.

    The URLs of `databases` hold passwords, so they are no part of the settings, which are stored and sent around.
    """

    files: Mapping[str, Any] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    databases: Mapping[str, str] = field(default_factory=dict, repr=False)

    def settings(self, options: Mapping[str, Any] | None = None) -> Settings:
        """Return the settings in force under a deck's $OPTION cards."""
        return replace(_defaults(), **{**self.files, **(options or {}), **self.overrides})

    def overridden_by(self, other: "Configuration") -> "Configuration":
        """Return this configuration with another's --set values on top."""
        return replace(self, overrides={**self.overrides, **other.overrides})

    def option(self, key: str, text: str) -> tuple[str, Any]:
        """Check one `key=value` of a $OPTION card."""
        key, value = checked(key, text)
        if RULES[key].deck_may == "nothing":
            raise UsageError(f"a deck cannot set `{key}`; set it in your settings file or with --set")
        ceiling = getattr(self.settings(), key)
        if RULES[key].deck_may == "lower" and ceiling is not None and (value is None or value > ceiling):
            raise UsageError(f"a deck cannot raise the limit `{key}` above {figure(ceiling)}; use --set {key}={text}")
        return key, value


def configure(file: Path | None, overrides: Mapping[str, object]) -> Configuration:
    """Return the settings of a file, with some that override them."""
    section, others = read_yaml(file, "the settings file") if file else None, dict(overrides)
    named = section.entries("a section of settings").get("databases") if section else None
    databases = (
        {name: url.text(f"`{name}`") for name, (_, url) in named[1].entries("`databases`").items()} if named else {}
    )
    databases |= _databases_in(others.pop("databases", {}))
    return Configuration(settings_in(section, "databases"), dict(checked(*pair) for pair in others.items()), databases)


def _databases_in(value: object) -> dict[str, str]:
    """Return the URLs by their names, from a mapping or from `NAME=URL`."""
    if isinstance(value, Mapping):
        return {str(name): str(url) for name, url in value.items()}
    if found := re.fullmatch(r"([\w-]+)=(.+)", str(value)):
        return {found[1]: found[2]}
    raise UsageError("setting `databases` takes NAME=URL")


def user_file() -> Path | None:
    """Return the user's own settings file, if there is one."""
    folder = Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")) / "deckrun"
    found = [path for path in (folder / "config.yaml", folder / "config.yml") if os.path.isfile(path)]
    if len(found) > 1:
        raise UsageError(f"{folder} has both config.yaml and config.yml; keep one")
    return found[0] if found and folder.is_absolute() else None


def checked(written_key: object, value: object) -> tuple[str, Any]:
    """Return a setting's proper key, and its value in the proper type. Raises UsageError."""
    key = str(written_key).strip().lower()
    if key == "databases":
        raise UsageError("`databases` can be set only in your settings file, or with --set")
    if key not in RULES:
        raise UsageError(f"unknown setting `{shortened(str(written_key))}`{did_you_mean(key, RULES, 0)}")
    rule = RULES[key]
    if isinstance(value, list | tuple) and rule.separator and value:
        value = rule.separator.join(map(str, value))
    if isinstance(value, list | dict):
        raise UsageError(f"setting `{key}` takes one value, not a list or a section")
    word = str(value).strip().lower()
    if rule.may_be_none and word in ("none", "null"):
        return key, None
    if key == "encoding" and word != "auto":
        return key, _encoding(word)
    if rule.kind is str and word and not rule.choices:
        return key, str(value)
    if word in rule.choices:
        return key, word
    if rule.kind is bool and word in _TRUTH:
        return key, _TRUTH[word]
    if rule.kind in (int, float):
        with suppress(ValueError):
            number = float(word)
            if math.isfinite(number) and rule.least <= number <= rule.most and rule.kind(number) == number:
                return key, rule.kind(number)
    choices = ("true", "false") if rule.kind is bool else rule.choices
    takes = listed(choices, "or") or _range_in_words(rule)
    raise UsageError(f"setting `{key}` takes {takes}, not `{shortened(str(value))}`{did_you_mean(word, choices, 0)}")


def _encoding(name: str) -> str:
    try:
        b"a\xff".decode(name, "replace")
    except (LookupError, ValueError):
        advice = "auto, or a name such as cp1252, cp1251 or gbk"
        raise UsageError(f"setting `encoding` takes {advice}, not `{shortened(name)}`") from None
    return name


def _range_in_words(rule: Rule) -> str:
    if rule.kind is str:
        return "a path" if rule.separator != "," else "patterns"
    span = f"from {figure(rule.least)} " + (f"to {figure(rule.most)}" if rule.most < math.inf else "up")
    return f"a {'whole ' if rule.kind is int else ''}number {span}{', or none' if rule.may_be_none else ''}"


@cache
def _defaults() -> Settings:
    return Settings(**settings_in(parse_yaml(shipped_text("config.yaml").encode(), "config.yaml"), "databases"))


def settings_in(section: Node | None, apart_from: str = "") -> dict[str, Any]:
    """Return the settings in a section of a file."""
    values: dict[str, Any] = {}
    for name, (key_node, value_node) in section.entries("a section of settings").items() if section else ():
        rule, written = RULES.get(name.strip().lower()), value_node.value()
        if name == apart_from or (value_node.is_empty and rule and not rule.may_be_none):
            continue
        try:
            key, value = checked(name, written)
        except UsageError as problem:
            raise key_node.fault(str(problem)) from None
        if key in values:
            raise key_node.fault(f"`{key}` is set twice; remove one")
        values[key] = value
    return values
