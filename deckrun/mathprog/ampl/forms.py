"""Writes AMPL's own expressions: the order of a set, piecewise-linear terms, and what columns add to a row."""

from collections.abc import Sequence
from functools import reduce

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog import code
from deckrun.mathprog.code import POWER, SIGNED, SUM, Code, Domain, Scope, aggregate, binary, call, choice
from deckrun.mathprog.context import Context
from deckrun.mathprog.sets import Sets, Writer
from deckrun.mathprog.tree import SET, Contribution, Expression, NotCarried

_ZERO, _ONE = Code("0"), Code("1")


class AmplForms:
    def __init__(self, context: Context, sets: Sets, value: Writer) -> None:
        self._context, self._sets, self._value = context, sets, value

    def order(self, expression: Expression, scope: Scope) -> Code:
        function, (members, *operands) = expression.text, expression.operands
        values = [self._value(each, scope) for each in operands]
        if function == "member":
            return self._member(values[0], members, scope)
        if self._sets.is_range(members):
            place = binary(binary(values[0], "-", self._member(_ONE, members, scope)), "+", _ONE) if values else _ONE
        else:
            name = Code(self._name(members, scope))
            place = call("ord", *values[:1], name)
            if not function.endswith(("w", "0")) and not values[1:] and not self._wraps(expression):
                return call(function, *values, name)
        size = Code(f"count({self._sets.members(members, scope)[1].text})")
        if function in ("first", "last"):
            return self._member(_ONE if function == "first" else size, members, scope)
        if function in ("ord", "ord0"):
            return place if function == "ord" else choice(self._sets.contains(values, members, scope), place)
        place = binary(place, "-" if function.startswith("prev") else "+", values[1] if values[1:] else _ONE)
        if function.endswith("w") or self._wraps(expression):
            place = binary(call("mod", binary(place, "-", _ONE), size), "+", _ONE)
        return self._member(place, members, scope)

    def piecewise(self, expression: Expression, scope: Scope) -> Code:
        """The first slope times the argument, and at each breakpoint a hinge with the change of the slope."""
        x, origin = (self._value(each, scope) for each in expression.operands[:2])
        breaks, slopes = (each.operands for each in expression.operands[2:])

        def hinge(place: Code, inner: Scope) -> Code:
            point, after = self._item(breaks, place, inner), self._item(slopes, _plus(place, _ONE), inner)
            moved, at_origin = (call("max", binary(each, "-", point), _ZERO) for each in (x, origin))
            return binary(binary(after, "-", self._item(slopes, place, inner)), "*", binary(moved, "-", at_origin))

        count, pieces = (reduce(_plus, (self._count(e, scope) for e in each), _ZERO) for each in (breaks, slopes))
        if count.text.isdigit() and pieces.text.isdigit():
            if int(pieces.text) != int(count.text) + 1:
                raise Fault(expression.at, "`<<…>>` needs one slope more than it has breakpoints")
        else:
            self._require("one slope more than breakpoints", binary(pieces, "=", _plus(count, _ONE)), scope)
        inner = self._sets.with_index(scope, "", None)
        place = Code(inner.taken[-1])
        every, later = (Domain((f"{n} <= {place.text} <= {count.at_least(SUM)}",), (), (place.text,)) for n in (1, 2))
        if count.text.isdigit():
            places = [Code(str(n + 1)) for n in range(int(count.text))]
            hinges, points = [hinge(each, scope) for each in places], [self._item(breaks, e, scope) for e in places]
            if points[1:]:
                self._require(
                    "breakpoints ascend",
                    code.joined("and", map(binary, points, ["<="] * len(points), points[1:])),
                    scope,
                )
        else:
            hinges = [aggregate("sum", every, hinge(place, inner.within(every)))]
            before, own = (self._item(breaks, each, inner.within(later)) for each in (binary(place, "-", _ONE), place))
            self._require("breakpoints ascend", binary(before, "<=", own), inner.within(later))
        line = binary(self._item(slopes, _ONE, scope), "*", x if origin.text == "0" else binary(x, "-", origin))
        return reduce(_plus, hinges, line)

    def to_come(self, expression: Expression, scope: Scope) -> Code:
        row = self._context.statement
        subscripts = list(map(Code, scope.around.indices[: row.depth]))
        total = reduce(_plus, (self._contributed(each, subscripts, scope) for each in row.contributions), _ZERO)
        return Code(f"-{total.at_least(POWER)}", SIGNED) if expression.text == "net_out" else total

    def require_row(self, contribution: Contribution) -> None:
        """A term for a row that does not exist would be lost without a word."""
        row = self._context.objects[contribution.row]
        self._context.statement.dummies |= row.dummies
        scope = self._sets.enter(contribution.indexing, Scope())[0]
        places = [self._value(each, scope) for each in contribution.subscripts]
        rows = Expression("points", SET, row.at, dimension=row.depth, indexing=row.indexing)
        self._require(
            f"{contribution.variable} names a row of {row.name}", self._sets.contains(places, rows, scope), scope
        )

    def _contributed(self, contribution: Contribution, row: list[Code], scope: Scope) -> Code:
        """A subscript that is a dummy selects, so that the sum runs over that row's terms alone."""
        self._context.statement.dummies |= self._context.objects[contribution.variable].dummies
        fixed: dict[str, Code] = {}
        tests = [
            (subscript, place)
            for subscript, place in zip(contribution.subscripts, row)
            if subscript.operator != "dummy" or fixed.setdefault(subscript.text, place) != place
        ]
        inner, domain = self._sets.enter(contribution.indexing, scope, fixed=fixed)
        domain = domain.where(*(binary(self._value(subscript, inner), "=", place) for subscript, place in tests))
        term = self._value(contribution.term, inner)
        if domain.items:
            return aggregate("sum", domain, term)
        return choice(code.joined("and", domain.conditions), term) if domain.conditions else term

    def _require(self, title: str, condition: Code, scope: Scope) -> None:
        if self._context.statement.kind not in ("output", "let") and not self._context.statement.reads_solution:
            self._context.pending.append(code.check(f"{{{title}}}", condition, scope.around))

    def _count(self, item: Expression, scope: Scope) -> Code:
        return (
            Code(f"count({self._sets.enter(item.indexing, scope)[1].text})")
            if item.operator == "listed" and item.indexing
            else _ONE
        )

    def _item(self, items: Sequence[Expression], place: Code, scope: Scope) -> Code:
        """The value at that place of a list, some of whose items may be indexed."""
        first, *rest = items
        count, indexing = self._count(first, scope), first.indexing if first.operator == "listed" else None
        if rest and not indexing and place.text.isdigit() and place.text != "1":
            return self._item(rest, Code(str(int(place.text) - 1)), scope)
        if indexing:
            if indexing.condition or len(indexing.entries) != 1 or len(indexing.entries[0].places) != 1:
                raise NotCarried(first.at, "such an indexing within `<<…>>`", "index the list over one range or set")
            member = self._member(place, indexing.entries[0].set, scope)
            own = self._value(first.operands[0], scope._replace(dummies={**scope.dummies, indexing.dummies[0]: member}))
        else:
            own = self._value(first, scope)
        if not rest or (not indexing and place.text == "1"):
            return own
        return choice(binary(place, "<=", count), own, self._item(rest, binary(place, "-", count), scope))

    def _member(self, place: Code, members: Expression, scope: Scope) -> Code:
        if self._sets.is_range(members):
            first = self._value(members.operands[0], scope)
            return place if first.text == "1" else binary(binary(first, "+", place), "-", _ONE)
        context, name = self._context, self._name(members, scope)
        if (key := f"members of {name}") not in context.helpers:
            context.helpers[key] = own = context.names.new(f"{name}_at")
            k, i = self._sets.with_index(self._sets.with_index(Scope(), "", None), "", None).taken
            following = f"if {k} = 1 then first({name}) else next({own}[{k} - 1], {name})"
            context.pending.append(f"member {own}[{k}] (1 <= {k} <= count({i} in {name})) = {following};")
        return Code(f"{context.helpers[key]}[{place.text}]")

    def _wraps(self, expression: Expression) -> bool:
        members = expression.operands[0]
        is_circular = members.operator == "object" and "circular" in self._context.objects[members.text].types
        return is_circular and expression.text in ("prev", "next")

    def _name(self, members: Expression, scope: Scope) -> str:
        name, leading = self._sets.named(members, scope)
        if leading:
            raise NotCarried(members.at, "the order of an indexed set", "keep each member's place in a parameter")
        return name


def _plus(left: Code, right: Code) -> Code:
    if left.text.isdigit() and right.text.isdigit():
        return Code(str(int(left.text) + int(right.text)))
    return right if left.text == "0" else binary(left, "+", right)
