"""Writes `printf`, `display`, `table … OUT` and `for` as a deck's `print`, one for each file."""

from collections.abc import Iterator, Sequence

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog.code import TEST, Code, Domain, Scope, aggregate, call, choice, subscripted
from deckrun.mathprog.context import Context
from deckrun.mathprog.formulas import Formulas
from deckrun.mathprog.texts import Piece, Texts, formatted, joined
from deckrun.mathprog.tree import CONDITION, SET, SOLVED_KINDS, TUPLE, VALUE, Expression, NotCarried, Output, Statement

_PRINTOUT = ""
_STREAMS = ('"stdout"', '"stderr"')


def print_statements(context: Context, statement: Statement) -> Iterator[str]:
    """Raises Fault."""
    if not isinstance(output := statement.output, Output):
        assert isinstance(output, Fault)
        raise output
    writer = _Writer(context)
    scope, domain = writer.sets.enter(output.indexing, Scope())
    files = {writer.file_of(leaf, scope): None for leaf in _leaves(output)}
    for file in files:
        if not (pieces := writer.at_a_point(output, file, scope)):
            continue
        if not all(
            leaf.appends or writer.only_appends(leaf) for leaf in _leaves(output) if writer.file_of(leaf, scope) == file
        ):
            context.begun_anew[file] = statement
        if context.last_beginnings.get(file, statement).at > statement.at:
            continue
        if heading := writer.heading(output, file):
            pieces, domain = heading + _over(domain, pieces), Domain()
        yield f"print {f'{file}: ' * bool(file)}{joined(pieces).text}{domain.bracketed};"


def _leaves(output: Output) -> Iterator[Output]:
    yield from (leaf for each in output.inner for leaf in _leaves(each)) if output.kind == "for" else [output]


def _over(domain: Domain, pieces: list[Piece]) -> list[Piece]:
    return [aggregate("sum", domain, joined(pieces))] if domain.items and pieces else pieces


class _Writer:
    def __init__(self, context: Context) -> None:
        self._context, self._formulas = context, Formulas(context)
        self._texts, self.sets = Texts(context, self._formulas), self._formulas.sets

    def file_of(self, leaf: Output, scope: Scope) -> str:
        """As the deck has it. `scope` is that of the outermost statement."""
        if leaf.file is None:
            return _PRINTOUT
        if not _dummies_in(leaf.file) <= scope.dummies.keys():
            raise NotCarried(leaf.file.at, "a file whose name changes within an inner loop")
        pieces = self._texts.pieces(leaf.file, scope)
        for number, piece in reversed(list(enumerate(pieces))):
            if isinstance(piece, str) and (cut := max(map(piece.rfind, "/\\"))) >= 0:
                name = joined([piece[cut + 1 :], *pieces[number + 1 :]]).text
                return _PRINTOUT if piece.startswith("/dev/") and name in _STREAMS else name
        return joined(pieces).text

    def at_a_point(self, output: Output, file: str, scope: Scope, outermost: Scope | None = None) -> list[Piece]:
        """What it writes to that file at each point of its own domain."""
        if output.kind != "for" and self.file_of(output, outermost or scope) != file:
            return []
        if output.kind == "printf":
            return self._texts.printf(output.items, scope)
        if output.kind == "table":
            return self._formatted(",".join(["%q"] * len(output.items)) + "\n", output.items, scope)
        if output.kind == "display":
            return [piece for item in output.items for piece in self._displayed(item, scope)]
        pieces: list[Piece] = []
        for each in output.inner:
            if not (each.appends or self.only_appends(each)) and each.file and not _dummies_in(each.file):
                raise NotCarried(each.at, "`>` within `for`, which keeps only the last text", "write `>>`")
            inner, domain = self.sets.enter(each.indexing, scope)
            pieces += self.heading(each, file) + _over(domain, self.at_a_point(each, file, inner, outermost or scope))
        return pieces

    def only_appends(self, output: Output) -> bool:
        """AMPL keeps a file open, so `>` begins it anew only once."""
        return self._context.is_ampl and output.kind != "table"

    def heading(self, output: Output, file: str) -> list[Piece]:
        if output.kind == "table":
            return [",".join(output.heads) + "\n"]
        is_headed = output.kind == "display" and file == _PRINTOUT and not self._context.is_ampl
        return [f"Display statement at line {output.line}\n"] * is_headed

    def _formatted(self, format_: str, values: Sequence[Expression], scope: Scope) -> list[Piece]:
        return formatted(format_, [self._texts.argument(each, "s", scope) for each in values])

    def _displayed(self, item: Expression, scope: Scope) -> list[Piece]:
        if item.operator == "whole":
            return self._whole(item, scope)
        if item.kind == CONDITION:
            return [choice(self._formulas.condition(item, scope), joined(["true\n"]), joined(["false\n"]))]
        if item.kind == TUPLE:
            return self._formatted(f"({_places(len(item.operands))})\n", item.operands, scope)
        if item.operator != "object":
            if item.kind == SET:
                return self._members(item, [], ["set is empty\n"], scope)
            return self._formatted(f"{item.text} = " * (item.operator == "dummy") + "%r\n", [item], scope)
        label = item.text + f"[{_places(len(item.operands))}]" * bool(item.operands)
        if item.kind == SET:
            head, empty = (self._formatted(label + end, item.operands, scope) for end in (":\n", " is empty\n"))
            return self._members(item, head, empty, scope)
        is_solved = self._context.objects[item.text].kind in SOLVED_KINDS
        suffix = item.signs[0] or ".val" * (is_solved and not self._context.is_ampl)
        return self._formatted(f"{label}{suffix} = %r\n", [*item.operands, item], scope)

    def _members(self, members: Expression, head: list[Piece], empty: list[Piece], scope: Scope) -> list[Piece]:
        inner, domain = self.sets.members(members, scope)
        member = f"({_places(members.dimension)})" if members.dimension > 1 else "%r"
        lines = _over(domain, self._formatted(f"   {member}\n", *_as_dummies(domain, inner, members.at)))
        return [choice(Code(f"count({domain.text}) > 0", TEST), joined(head + lines), joined(empty))]

    def _whole(self, item: Expression, scope: Scope) -> list[Piece]:
        """Of a parameter that is not computed, the elements that the data give."""
        context, declared = self._context, self._context.objects[item.text]
        context.statement.dummies |= declared.dummies
        context.displayed.add(item.text)
        inner, domain = self.sets.enter(declared.indexing, scope._replace(dummies={}))
        subscripts, inner = _as_dummies(domain, inner, item.at)
        element = item._replace(operator="object", operands=subscripts, dimension=declared.dimension)
        element = element._replace(kind=SET) if declared.kind == "set" else element
        if declared.kind == "param" and not (declared.value or (context.is_ampl and declared.default)):
            domain = domain.where(
                call("given", Code(subscripted(context.name_of(item.text), map(Code, domain.indices))))
            )
        elif declared.kind == "set" and not declared.value:
            domain = domain.where(Code(f"count({self.sets.members(element, inner)[1].text}) > 0", TEST))
        lines, empty = _over(domain, self._displayed(element, inner)), [f"{item.text} has empty content\n"]
        return [choice(Code(f"count({domain.text}) > 0", TEST), joined(lines), joined(empty))]


def _as_dummies(domain: Domain, scope: Scope, at: int) -> tuple[tuple[Expression, ...], Scope]:
    """Its indices, and the scope in which they are read."""
    dummies = tuple(Expression("dummy", VALUE, at, text=index) for index in domain.indices)
    return dummies, scope._replace(dummies={index: Code(index) for index in domain.indices})


def _places(count: int) -> str:
    return ",".join(["%r"] * count)


def _dummies_in(expression: Expression) -> set[str]:
    return {expression.text} if expression.operator == "dummy" else set().union(*map(_dummies_in, expression.operands))
