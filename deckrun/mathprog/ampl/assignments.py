"""Writes a script's `let` as a portion, and its loop as the `FOR` of a step."""

from deckrun.mathprog.ampl.script import is_counted
from deckrun.mathprog.code import Code, Domain, Scope, binary, choice, subscripted
from deckrun.mathprog.context import Assignment, Context
from deckrun.mathprog.formulas import Formulas
from deckrun.mathprog.tree import SET, Expression, Indexing, NotCarried, Statement


def assignment_of(context: Context, statement: Statement) -> Assignment:
    """Raises Fault."""
    formulas = Formulas(context)
    if statement.kind == "loop":
        return _loop(context, formulas, statement)
    (target,), value, switch = statement.targets, statement.value, statement.switch
    assert value
    name = context.name_of(target.text)
    if target.kind == SET:
        if target.operands or statement.indexing.entries:
            raise NotCarried(
                statement.at, "`let` for an indexed set", "define the set from a parameter, and `let` that"
            )
        members = (
            Expression("if", SET, value.at, (switch, value, target), dimension=value.dimension) if switch else value
        )
        return Assignment([f"{name} := {formulas.sets.definition(members, Scope())};"])
    scope, domain = formulas.sets.enter(Indexing((), switch).then(statement.indexing), Scope())
    element = subscripted(name, (formulas.value(each, scope) for each in target.operands))
    return Assignment([f"{element} := {formulas.value(value, scope).text}{domain.bracketed};"])


def _loop(context: Context, formulas: Formulas, loop: Statement) -> Assignment:
    """Its indices are used nowhere else, or they would select in the tuples of the step's portions."""
    indices = [context.names.reserved_index(f"{dummy or 'round'}_loop") for dummy in loop.indexing.dummies]
    scope, values = Scope(taken=tuple(indices)), list(map(Code, indices))
    if is_counted(loop):
        values[0], domain = _counted(formulas, loop.indexing.entries[0].set, values[0], scope)
    else:
        domain = formulas.sets.enter(loop.indexing, scope, iter(values))[1]
    named = zip(loop.indexing.dummies, loop.targets, values)
    portions = [f"{context.name_of(target.text)} := {value.text};" for dummy, target, value in named if dummy]
    return Assignment(portions, f" FOR{domain.bracketed}")


def _counted(formulas: Formulas, members: Expression, count: Code, scope: Scope) -> tuple[Code, Domain]:
    if members.operator == "literal":
        *others, value = (formulas.value(each.operands[0], scope) for each in members.operands)
        for place, other in reversed(list(enumerate(others, 1))):
            value = choice(binary(count, "=", Code(str(place))), other, value)
        return value, Domain((f"1 <= {count.text} <= {len(others) + 1}",))
    first, last, step, *_ = (*(formulas.value(each, scope) for each in members.operands), Code("1"))
    steps = binary(binary(last, "-", first), "/", step)
    value = binary(first, "+", binary(step, "*", binary(count, "-", Code("1"))))
    return value, Domain((f"1 <= {count.text} <= floor({steps.text} + 1e-9) + 1",))
