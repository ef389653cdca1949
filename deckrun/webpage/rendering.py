"""Fills the templates, which escape all that they are given."""

import base64
import gzip
import json
import math
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from deckrun.basics.wording import counted, harmless, shortened
from deckrun.printout.explanation import conflict_in_words, groups_of, mend_in_words
from deckrun.printout.summary import outcome_in_words, shares_without_optimum
from deckrun.sequencer.result import JobResult
from deckrun.sequencer.selection import Patterns, pick
from deckrun.webpage.cards import Listing
from deckrun.webpage.headline import headline, solved_steps
from deckrun.webpage.outline import Anchors, Budget, RunOutline

_FOLDER = Path(__file__).with_name("templates")
_MOST_BYTES = 9_500_000  # and the chart library's 5 MB
_BUDGET, _BUDGET_OF_CARDS, _MOST_RUNS = Budget(900_000, 3000), 1_200_000, 100
_LONGEST_TEXT = 2000
_WITHOUT_CHARTS = b"<!-- This page has no charts, and needs no library. -->\n"


def page_chunks(result: JobResult, date: str, only: Patterns) -> Iterator[bytes]:
    """Yield the whole page of a result."""
    return completed(page_of(result, date, only), is_packed=False)


def completed(page: bytes, is_packed: bool) -> Iterator[bytes]:
    """Yield a result's own part of a page, then the scripts. Packed, the chart library is a third as large."""
    yield page
    if not page.endswith(_WITHOUT_CHARTS):
        yield _library(is_packed)
    yield _ending()


def page_of(result: JobResult, date: str, only: Patterns) -> bytes:
    """Return the part of a page that depends on the result."""
    runs, share = pick(result, only), 1.0
    while True:  # names have any length, so only a trial tells the size
        shown, data, anchors = runs[: math.ceil(_MOST_RUNS * share)], list[Any](), Anchors()
        room = Budget(*(max(2, int(each * share / max(1, len(shown)))) for each in _BUDGET))
        outlines = [RunOutline(run, only, room, anchors, data) for run in shown]
        listing = Listing(result, 0 if only else int(_BUDGET_OF_CARDS * share))
        facts = {"runs": outlines, "more_runs": len(runs) - len(shown), "listing": listing, "numbers": _script(data)}
        page = _filled("page.html", result=result, date=date, only=only.written, **facts).encode(errors="replace")
        if len(page) <= _MOST_BYTES or share < 1e-3:
            break
        share *= 0.8 * _MOST_BYTES / len(page)
    has_charts = any(run.tables or any(step.curve for step in run.steps) for run in outlines)
    return page if has_charts else page + _WITHOUT_CHARTS


def index_page(lines: list[str], jobs: list[dict[str, Any]]) -> str:
    """Return the page that gives the state of those jobs, with the lines of a night report below."""
    return _filled("index.html", lines=lines, jobs=jobs)


def _filled(template: str, **facts: Any) -> str:
    return _environment().get_template(template).render(facts)


def _script(data: Any) -> Markup:
    """No text can end the element that holds it."""
    return Markup(json.dumps(data, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    helpers = counted, conflict_in_words, groups_of, headline, mend_in_words, outcome_in_words, shares_without_optimum
    environment.globals |= {each.__name__: each for each in (*helpers, solved_steps)}
    environment.globals["style"] = Markup((_FOLDER / "page.css").read_text(encoding="utf-8"))
    environment.filters |= {"number": _number, "amount": _amount}
    return environment


def _visible(value: object) -> object:
    return harmless(shortened(value, _LONGEST_TEXT)) if type(value) is str else value


def _number(value: float | None, sign: str = "") -> str:
    """Ten digits, which the eye can still take in."""
    if value is None or value != value:
        return ""
    digits = max(10, len(f"{value:.0f}")) if abs(value) < 1e15 else 10
    return f"{value + 0.0:{sign if value else ''},.{digits}g}"


def _amount(value: float | None, sign: str = "") -> str:
    """Return a number, with two decimals where it has many digits already, so that a column of them lines up."""
    return f"{value:{sign},.2f}" if value is not None and 1000 <= abs(value) < 1e15 else _number(value, sign)


@cache
def _library(is_packed: bool) -> bytes:
    """Return the chart library. Only its script is used, so the package is not even imported."""
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).with_name("package_data").joinpath("plotly.min.js").read_bytes()
    if is_packed:
        return b'<script id="library" type="text/plain">%s</script>\n' % base64.b64encode(
            gzip.compress(script, 5, mtime=0)
        )
    return b"<script>%s</script>\n" % script


@cache
def _ending() -> bytes:
    scripts = (
        (_FOLDER / f"{name}.js").read_bytes()
        for name in ("basics", "tables", "colours", "charts", "grids", "timelines", "curves", "start")
    )
    return b'<script>"use strict";\n%s</script>\n</body>\n</html>\n' % b"\n".join(scripts)
