"""Says at the top of a page what happened to a job."""

from deckrun.basics.wording import counted, listed, shortened
from deckrun.printout.summary import shares_without_optimum
from deckrun.sequencer.result import JobResult, StepResult
from deckrun.solver.result import Status

_MOST_NAMED = 3
_ALL_SOLVED = {1: "Its one step was solved.", 2: "Both steps were solved."}
# What is said of one step with that status, and of several.
_FAILURES = {
    Status.INFEASIBLE: ("has no solution", "have no solution"),
    Status.UNBOUNDED: ("improves without end", "improve without end"),
    Status.LIMIT: ("was stopped at a limit", "were stopped at a limit"),
    Status.ERROR: ("failed", "failed"),
    Status.SKIPPED: ("was skipped", "were skipped"),
}


def headline(result: JobResult) -> str:
    """Return sentences on the errors of a deck, on how many steps were solved, and on those that were not."""
    steps = [step for run in result.runs for step in run.steps]
    errors = sum(each.severity == "error" for each in result.diagnostics)
    solved = solved_steps(result)
    sentences = [f"The deck or its data has {counted(errors, 'error')}."] if errors else []
    if not solved:
        sentences.append("Nothing was solved.")
    elif solved == len(steps):
        sentences.append(_ALL_SOLVED.get(solved, f"All {solved:,} steps were solved."))
    else:
        sentences.append(f"{solved:,} of {len(steps):,} steps {'was' if solved == 1 else 'were'} solved.")
    for status, (of_one, of_several) in _FAILURES.items():
        names = [_name(step) for step in steps if step.status == status]
        if names:
            subject = listed(names) if len(names) <= _MOST_NAMED else counted(len(names), "step")
            sentences.append(f"{subject} {of_one if len(names) == 1 else of_several}.")
    sentences += [f"{result.shortfall.capitalize()}."] if result.shortfall and solved else []
    gaps = [(step, shares) for step in steps if step.trace and (shares := shares_without_optimum(step.trace))]
    sentences += [f"{_name(step)} finds {shares}." for step, shares in gaps[:_MOST_NAMED]]
    return " ".join(sentences)


def solved_steps(result: JobResult) -> int:
    """Return how many steps of a job were solved."""
    return sum(step.status not in _FAILURES and not step.has_no_optimum for run in result.runs for step in run.steps)


def _name(step: StepResult) -> str:
    return f"“{shortened(step.identification or step.kind)}”"
