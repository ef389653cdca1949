"""Prints the end of a printout: a line for each step, the return code, and the index."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from deckrun.analysis.parametric.method import Method
from deckrun.analysis.parametric.trace import Trace
from deckrun.basics.wording import counted, figure, listed
from deckrun.printout.comparison import comparison_parts
from deckrun.printout.figures import compact
from deckrun.printout.grid import Field, Grid, Row, heads_of
from deckrun.printout.parts import STATUS_TONES, Body, Key, Line, Paragraph, Part, Table
from deckrun.printout.series import series_parts
from deckrun.sequencer.result import JobResult, StepResult, Style
from deckrun.sequencer.selection import PickedRun
from deckrun.solver.result import Status


def summary_parts(result: JobResult, runs: list[PickedRun], style: Style) -> Iterator[Part]:
    """Yield the table of all steps, the comparisons, and the return code."""
    if runs:
        yield _table_of_steps([each.at_detail(style.detail) for each in runs], style)
    for run in runs:
        yield from series_parts(run, style)
        yield from comparison_parts(run.at_detail(style.detail), style, len(result.runs) > 1)
    counts = [(sum(each.severity == kind for each in result.diagnostics), kind) for kind in ("error", "warning")]
    found = "".join(f"; {counted(*count)}" for count in counts if count[0])
    code = result.return_code
    yield Line("")
    yield Paragraph(f"RETURN CODE {code}: {result.verdict}{found}", tone="error" if code else "good")


def index_table(pages: Mapping[Key, list[int]], style: Style) -> Table:
    """Return the index, which gives the pages of each identification."""
    half = style.page_width // 2
    fields = Field("IDENTIFICATION", half - 2), Field("KIND", 12, gap=2), Field("PAGE", style.page_width - half - 12)
    keys = sorted(pages, key=lambda key: (key.identification.casefold(), key.depth))
    rows = [Row([key.identification, key.kind, _page_ranges(pages[key])]) for key in keys]
    return Table("INDEX", heads_of(fields), [Grid(fields, rows)])


def _table_of_steps(runs: list[PickedRun], style: Style) -> Table:
    """Return the summary, which has a line for each step."""
    picks = [picked for run in runs for picked in run.steps]
    digits = max([5, *(len(str(each.number)) for each in picks)])
    fields = [Field("STEP", digits, "right"), Field("KIND", 6, gap=1), Field("STATUS", 10)]
    fields.append(Field("OBJECTIVE", 19, "right"))
    if style.page_width >= 100:
        fields += [Field("START", 5, gap=2), Field("ITERATIONS", 12, "right")]
    if style.timings:
        fields.append(Field("SECONDS", max([10, *(len(f"  {each.step.seconds:.3f}") for each in picks)]), "right"))
    rest = style.page_width - sum(each.gap + each.width for each in fields) - 2
    fields.append(Field("IDENTIFICATION", rest, gap=2))
    return Table("SUMMARY", heads_of(fields), (part for run in runs for part in _steps(run, fields)))


def _steps(picked_run: PickedRun, fields: list[Field]) -> Body:
    number, run, picks = picked_run
    yield Paragraph(run.identification, f"RUN {number}  ", "head")
    if not run.steps:
        why = "skipped: it has errors" if run.is_faulty else "only checked: it needs data, and has no INIT"
        yield Line(f"      {why}")
    rows = []
    for picked in picks:
        step, tone = picked.step, STATUS_TONES.get(picked.step.status, "warning")
        cells = {
            "STEP": str(picked.number),
            "KIND": step.kind,
            "STATUS": step.status,
            "OBJECTIVE": outcome_in_words(step),
            "START": "" if not step.size else "warm" if step.warm else "cold",
            "ITERATIONS": f"{step.iterations:,}" if step.size else "",
            "SECONDS": f"{step.seconds:.3f}",
            "IDENTIFICATION": step.identification,
        }
        rows.append(Row([cells[each.head] for each in fields], "" if tone == "good" else tone))
        if step.trace and (lacks := shares_without_optimum(step.trace)):
            yield from (Grid(fields, rows), Paragraph(lacks, " " * 12, "warning"))
            rows = []
    yield Grid(fields, rows)


def shares_without_optimum(trace: Trace) -> str:
    """Return how much of a trace is infeasible or unbounded, in words, or nothing if none of it is."""
    whole = "range" if trace.segments and trace.high > trace.low else "points"
    shares = [(trace.share(status), status) for status in (Status.INFEASIBLE, Status.UNBOUNDED)]
    return listed([f"{100 * share:.3g}% of the {whole} {status}" for share, status in shares if share])


def outcome_in_words(step: StepResult) -> str:
    """Return a step's objective, or for a PARA the number of its segments or points."""
    if step.trace:
        is_told_by_points = step.trace.band is not None or step.status != Status.TRACED
        segments = () if is_told_by_points else step.trace.segments
        noun = "sample" if step.method == Method.SAMPLED else "point"
        return counted(len(segments), "segment") if segments else counted(len(step.trace.points), noun)
    if step.objective is None:
        return ""
    return figure(step.objective) if len(figure(step.objective)) < 19 else compact(step.objective)


def _page_ranges(pages: list[int]) -> str:
    runs = [[page for _, page in group] for _, group in groupby(enumerate(pages), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
