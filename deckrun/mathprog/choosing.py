"""Decides which statements the deck has.

MathProg evaluates only what is read, so what cannot be carried over is an error only where the problem needs it.
"""

from deckrun.basics.diagnostics import Fault, Log
from deckrun.mathprog.context import Context
from deckrun.mathprog.declarations import deck_statements
from deckrun.mathprog.model import Model
from deckrun.mathprog.portions import spellings_of
from deckrun.mathprog.tree import SOLVED_KINDS, NotCarried, Statement

_NEVER_WRITTEN = ("input", "solve")


def chosen_statements(model: Model, trial: Context, log: Log) -> list[Statement]:
    """Writes each statement for a trial, from which that context learns what the deck needs. Raises Fault."""
    failures: dict[Statement, Fault] = {}
    spare = set[str]()  # read by what is left out, or written out in a text
    for statement in model.statements:
        failure = None
        if statement.kind == "output":
            failure = _failure_of(trial, statement, log)
            spare, statement.reads = spare | statement.reads, trial.read
        causes = [failures[each] for each in map(model.objects.__getitem__, statement.reads) if each in failures]
        failure = failure or min(causes, key=lambda cause: cause.at, default=None)
        if statement.kind not in (*_NEVER_WRITTEN, "output"):
            failure = failure or _failure_of(trial, statement, log)
        if failure:
            failures[statement] = failure
    kept, needed = list[Statement](), set[str]()
    for statement in reversed(model.statements):
        is_datum = statement.kind in ("set", "param") and (not statement.reads_solution or statement in failures)
        is_essential = statement.kind in (*SOLVED_KINDS, "check") and not statement.follows_solve
        is_essential |= statement.kind in ("let", "loop")
        if statement.kind in _NEVER_WRITTEN or (is_datum and statement.name in spare - needed):
            pass
        elif statement not in failures:
            kept.append(statement)
        elif is_essential:
            log.error(failures[statement].at, failures[statement].message)
        else:
            what = f"`{statement.name}`" if statement.name else f"this {statement.kind}"
            log.warn(
                statement.at, f"{what} is left out, as the problem does not need it: {failures[statement].message}"
            )
        (needed if kept[-1:] == [statement] else spare).update(statement.reads)
    return kept[::-1]


def _failure_of(context: Context, statement: Statement, log: Log) -> Fault | None:
    try:
        deck_statements(context, statement)
        for given in (data[statement.name] for data in context.all_data if statement.name in data):
            spellings_of(context, given)
    except Fault as failure:
        if not isinstance(failure, NotCarried) and statement.kind != "output":
            raise
        default = statement.default
        if default is None or statement.name not in context.data or failure.at < default.at or statement.kind == "set":
            return failure
        # An element that would have taken the default then has no value, which is an error and never a wrong number.
        statement.default = None
        log.warn(default.at, f"the default of `{statement.name}` is left out: {failure.message}")
        return _failure_of(context, statement, log)
    return None
