"""Decides which statements the deck has.

MathProg evaluates only what is read, so what cannot be carried over is an error only where the problem needs it.
"""

from deckrun.basics.diagnostics import Log
from deckrun.basics.wording import counted, listed
from deckrun.mathprog.context import Context
from deckrun.mathprog.declarations import deck_statements
from deckrun.mathprog.model import Model
from deckrun.mathprog.names import Names
from deckrun.mathprog.tree import SOLVED_KINDS, NotCarried, Statement

_NEVER_WRITTEN = ("output", "input", "solve")


def chosen_statements(model: Model, integers: set[str], log: Log) -> list[Statement]:
    """Writes each statement for a trial, which also finds the `integers`. Raises Fault."""
    context = Context(model.objects, model.data, Names(model.statements), integers, model.statements[0])
    failures: dict[Statement, NotCarried] = {}
    for statement in model.statements:
        causes = [failures[each] for each in map(model.objects.__getitem__, statement.reads) if each in failures]
        failure = min(causes, key=lambda cause: cause.at, default=None)
        if statement.kind not in _NEVER_WRITTEN and (failure := failure or _failure_of(context, statement, log)):
            failures[statement] = failure
    kept, left_out = [], []
    needed, printed = set[str](), set[str]()
    for statement in reversed(model.statements):
        is_datum = statement.kind in ("set", "param") and not statement.reads_solution
        is_essential = statement.kind in (*SOLVED_KINDS, "check") and not statement.follows_solve
        if statement.kind in _NEVER_WRITTEN or (is_datum and statement.name in printed - needed):
            left_out.append(statement)
        elif statement not in failures:
            kept.append(statement)
        elif is_essential:
            log.error(failures[statement].at, failures[statement].message)
        else:
            what = f"`{statement.name}`" if statement.name else "this check"
            log.warn(
                statement.at, f"{what} is left out, as the problem does not need it: {failures[statement].message}"
            )
        (needed if kept[-1:] == [statement] else printed).update(statement.reads)
    _warn_of_output(left_out[::-1], log)
    return kept[::-1]


def _failure_of(context: Context, statement: Statement, log: Log) -> NotCarried | None:
    try:
        deck_statements(context, statement)
    except NotCarried as failure:
        default = statement.default
        if default is None or statement.name not in context.data or failure.at < default.at or statement.kind == "set":
            return failure
        # An element that would have taken the default then has no value, which is an error and never a wrong number.
        statement.default = None
        log.warn(default.at, f"the default of `{statement.name}` is left out: {failure.message}")
        return _failure_of(context, statement, log)
    return None


def _warn_of_output(left_out: list[Statement], log: Log) -> None:
    outputs = [each for each in left_out if each.kind == "output"]
    names = [f"`{each.name}`" for each in left_out if each.kind in ("set", "param")]
    if outputs:
        also = f", and with them {listed(names)}" * bool(names)
        message = f"`printf`, `display` and `for` are left out ({counted(len(outputs), 'statement')}){also}"
        log.warn(outputs[0].at, f"{message}; the printout shows the solution, and a `report` computes more")
