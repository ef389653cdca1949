"""Resolves the names of parsed expressions, and finds which are numbers, sets or conditions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted, did_you_mean
from deckrun.mathprog.parser import Node, rule_of, span_of, unquoted
from deckrun.mathprog.tree import (
    CONDITION,
    SENSES,
    SET,
    SOLVED_KINDS,
    TUPLE,
    VALUE,
    Entry,
    Expression,
    Indexing,
    Statement,
    has_variable,
    number,
)

_SPELLINGS = {"||": "or", "&&": "and", "==": "=", "!=": "<>"}
_OF_A_SET = ("first", "last")
_OF_A_MEMBER = ("prev", "next", "prevw", "nextw", "ord", "ord0", "member")
_STILL_TO_COME = ("to_come", "net_in", "net_out")


class Resolver:
    """For one statement, whose `reads` and `dummies` it fills in. Raises Fault.

    `loop` is that of a script around the statement, whose dummies are data of each step.
    """

    def __init__(self, statement: Statement, objects: Mapping[str, Statement], loop: Statement | None = None) -> None:
        self._statement, self._objects = statement, objects
        self._dummies: list[str] = []
        self._of_loop = dict(zip(loop.indexing.dummies, loop.targets)) if loop else {}
        self._sets = {e.places[0]: e.set for e in loop.indexing.entries if len(e.places) == 1} if loop else {}

    def of_kind(self, node: Node, kind: str) -> Expression:
        return required(self.resolve(node), kind)

    def resolve(self, node: Node) -> Expression:
        node = innermost(node)
        rule, at = rule_of(node), span_of(node)[0]
        if rule == "Number":
            return Expression("number", VALUE, at, text=node.digits)
        if rule == "Text":
            return Expression("string", VALUE, at, text=unquoted(node.string))
        if rule == "Group":
            items = tuple(map(self.resolve, node.items))
            return items[0] if len(items) == 1 else Expression("tuple", TUPLE, at, items, dimension=len(items))
        if rule == "Negation":
            return Expression("not", CONDITION, at, (self.of_kind(node.operand, CONDITION),))
        if rule == "Signed":
            operand = self.of_kind(node.operand, VALUE)
            return operand if node.operator == "+" else Expression("negative", VALUE, at, (operand,))
        if rule == "Braces":
            with self.scope():
                return self._braces(node)
        others = {"Reference": self._reference, "Choice": self._choice, "Iterated": self._iterated, "Test": self._test}
        others |= {"Call": self._call, "Piecewise": self._piecewise}
        return others.get(rule, self._operation)(node)

    def displayed(self, node: Node) -> Expression:
        """A name may stand for all its elements."""
        bare = innermost(node)
        is_bare = rule_of(bare) == "Reference" and not bare.items and not self.is_dummy(bare.name)
        if is_bare and (declared := self._objects.get(bare.name)) and declared.depth:
            self._statement.reads.add(bare.name)
            return Expression("whole", VALUE, span_of(bare)[0], text=bare.name, signs=(bare.suffix or "",))
        return self.resolve(node)

    def is_dummy(self, name: str) -> bool:
        return name in self._dummies or name in self._of_loop

    def is_number(self, node: Node) -> bool:
        declared = self._objects.get(node.name) if rule_of(node) == "Reference" else None
        return declared is not None and "symbolic" not in declared.types

    def is_known(self, name: str) -> bool:
        return self.is_dummy(name) or name in self._objects or name == "Infinity"

    @contextmanager
    def scope(self) -> Iterator[None]:
        count = len(self._dummies)
        yield
        del self._dummies[count:]

    def indexing(self, node: Node) -> Indexing:
        """Its dummies stay in scope."""
        points = self._braces(node) if node else None
        if points is None or points.indexing:
            return (points and points.indexing) or Indexing()
        return Indexing((Entry(("",) * points.dimension, points),))

    def _braces(self, node: Node) -> Expression:
        at, entries = span_of(node)[0], list[Entry]()
        for place, item in enumerate(map(innermost, node.items)):
            if rule_of(item) == "Test" and item.operators == "in":
                entries.append(self._entry(item))
            elif (found := self.resolve(item)).kind == SET:
                entries.append(Entry(("",) * found.dimension, found))
            else:
                # From a value on, the rest is one set that is spelled out.
                members = tuple(map(as_tuple, (found, *map(self.resolve, node.items[place + 1 :]))))
                literal = Expression("literal", SET, at, members, dimension=_same_dimension(members))
                if not (entries or node.condition):
                    return literal
                entries.append(Entry(("",) * literal.dimension, literal))
                break
        if not entries:
            return Expression("literal", SET, at, dimension=1)
        indexing = Indexing(tuple(entries), self.of_kind(node.condition, CONDITION) if node.condition else None)
        return Expression("points", SET, at, dimension=len(indexing.dummies), indexing=indexing)

    def _entry(self, test: Node) -> Entry:
        left, places = innermost(test.operands[0]), list[str | Expression]()
        for node in map(innermost, left.items) if rule_of(left) == "Group" else [left]:
            is_name = rule_of(node) == "Reference" and not (node.items or node.suffix)
            if is_name and node.name not in places and not self.is_known(node.name):
                places.append(node.name)
                self._statement.dummies.setdefault(node.name, span_of(node)[0])
            else:
                places.append(self.of_kind(node, VALUE))
        members, names = self.of_kind(test.operands[1], SET), [each for each in places if isinstance(each, str)]
        if not names:
            raise Fault(span_of(left)[0], "a new dummy index is needed here, and this name is in use already")
        if len(places) != members.dimension:
            raise Fault(members.at, _other_dimension(members.dimension, len(places)))
        self._dummies += names
        for name in names:
            self._sets[name] = members
        return Entry(tuple(places), members)

    def _reference(self, node: Node) -> Expression:
        name, at = node.name, span_of(node)[0]
        if name in self._dummies and not (node.items or node.suffix):
            return Expression("dummy", VALUE, at, text=name)
        if name in self._of_loop and not (node.items or node.suffix):
            self._statement.reads.add(self._of_loop[name].text)
            return self._of_loop[name]
        if name in _STILL_TO_COME and name not in self._objects and self._statement.kind in ("constraint", *SENSES):
            self._statement.functions.add(name)
            return Expression("to_come", VALUE, at, text=name)
        if name == "Infinity":
            return Expression("infinity", VALUE, at)
        declared = self._objects.get(name)
        if declared is None:
            raise Fault(at, f"`{name}` is not declared before this{did_you_mean(name, self._objects)}")
        if len(node.items) != declared.depth:
            subscripts = counted(declared.depth, "subscript")
            raise Fault(at, f"`{name}` is declared with {subscripts}, but has {len(node.items)} here")
        self._statement.reads.add(name)
        operands = tuple(self.of_kind(each, VALUE) for each in node.items)
        kind = SET if declared.kind == "set" else VALUE
        if kind == SET and not declared.dimension:
            declared.dimension = 1  # it reads itself before anything has said otherwise
        return Expression("object", kind, at, operands, name, declared.dimension, signs=(node.suffix or "",))

    def _call(self, node: Node) -> Expression:
        name, at = node.name, span_of(node)[0]
        if name in (*_OF_A_SET, *_OF_A_MEMBER) and node.items:
            return self._order(node)
        self._statement.functions.add(name)
        operands = tuple(self.of_kind(each, SET if name == "card" else VALUE) for each in node.items)
        return self._noting_bends(Expression("call", VALUE, at, operands, name))

    def _noting_bends(self, expression: Expression) -> Expression:
        is_bent = expression.operator != "sum" and self._statement.kind in SOLVED_KINDS
        self._statement.is_ampl |= is_bent and has_variable(expression, self._objects)
        return expression

    def _order(self, node: Node) -> Expression:
        """Its operands are the set, then the others. A dummy brings its own set."""
        self._statement.is_ampl, name, at = True, node.name, span_of(node)[0]
        place, first = int(name in _OF_A_MEMBER), innermost(node.items[0])
        if len(node.items) > place + 1 + name.startswith(("prev", "next")):
            raise Fault(at, f"`{name}` has too many arguments")
        if len(node.items) > place:
            members = self.of_kind(node.items[place], SET)
        elif rule_of(first) == "Reference" and self.is_dummy(first.name) and first.name in self._sets:
            members = self._sets[first.name]
        else:
            raise Fault(at, f"`{name}` needs the set as its second argument here")
        if members.dimension != 1:
            raise Fault(at, "only a set of single members has an order")
        self._statement.reads |= {members.text} & self._objects.keys()
        others = (self.of_kind(each, VALUE) for n, each in enumerate(node.items) if n != place)
        return Expression("order", VALUE, at, (members, *others), name)

    def _piecewise(self, node: Node) -> Expression:
        """Its operands are the argument, the point where it is 0, and the lists of breakpoints and of slopes."""
        self._statement.is_ampl, at = True, span_of(node)[0]
        arguments = (*as_tuple(self.resolve(node.argument)).operands, number(0, at))
        if len(arguments) > 3:
            raise Fault(at, "`<<…>>` takes a variable, or that and the point where the term is 0")
        lists = (Expression("tuple", TUPLE, at, tuple(map(self._listed, each))) for each in (node.breaks, node.slopes))
        return Expression("piecewise", VALUE, at, (*arguments[:2], *lists))

    def _listed(self, node: Node) -> Expression:
        with self.scope():
            indexing, value = self.indexing(node.indexing), self.of_kind(node.value, VALUE)
        return Expression("listed", VALUE, value.at, (value,), indexing=indexing) if node.indexing else value

    def _choice(self, node: Node) -> Expression:
        at, condition, then = span_of(node)[0], self.of_kind(node.condition, CONDITION), self.resolve(node.then)
        if then.kind != SET:
            branches = (required(then, VALUE), *([self.of_kind(node.otherwise, VALUE)] if node.otherwise else ()))
            return Expression("if", VALUE, at, (condition, *branches))
        if not node.otherwise:
            raise Fault(at, "an `if` that gives a set needs an `else`")
        sets = then, self.of_kind(node.otherwise, SET)
        return Expression("if", SET, at, (condition, *sets), dimension=_same_dimension(sets))

    def _iterated(self, node: Node) -> Expression:
        at, kind = span_of(node)[0], CONDITION if node.operator in ("forall", "exists") else VALUE
        with self.scope():
            indexing, body = self.indexing(node.indexing), self.resolve(node.body)
        if node.operator == "setof":
            return Expression("setof", SET, at, (as_tuple(body),), "", as_tuple(body).dimension, indexing)
        return self._noting_bends(Expression(node.operator, kind, at, (required(body, kind),), indexing=indexing))

    def _test(self, node: Node) -> Expression:
        (left, right), at, written = map(self.resolve, node.operands), span_of(node)[0], node.operators
        if not written.endswith("in"):
            sides = required(left, VALUE), required(right, VALUE)
            return Expression("compare", CONDITION, at, sides, _SPELLINGS.get(written, written))
        operator = "within" if written.endswith("within") else "in"
        sides = required(left, SET) if operator == "within" else as_tuple(left), required(right, SET)
        test = Expression(operator, CONDITION, at, sides, dimension=_same_dimension(sides))
        if operator == "within" and written != operator:
            return test._replace(operator="apart")  # glpsol tests that no member is within, whatever its manual says
        return test if written == operator else Expression("not", CONDITION, at, (test,))

    def _operation(self, node: Node) -> Expression:
        rule, at = rule_of(node), span_of(node)[0]
        signs = ("^",) if rule == "Power" else tuple(_SPELLINGS.get(sign, sign) for sign in node.operators)
        if rule in ("Expression", "Conjunction"):
            return Expression(signs[0], CONDITION, at, tuple(self.of_kind(each, CONDITION) for each in node.operands))
        if rule in ("SetExpression", "Intersection", "Cross"):
            result, *others = (self.of_kind(each, SET) for each in node.operands)
            for sign, other in zip(signs, others):
                dimension = result.dimension + other.dimension if sign == "cross" else _same_dimension((result, other))
                result = Expression(sign, SET, at, (result, other), dimension=dimension)
            return result
        operands = tuple(self.of_kind(each, VALUE) for each in node.operands)
        if rule == "Range":
            return Expression("..", SET, at, operands, dimension=1)
        return Expression("chain", VALUE, at, operands, signs=signs)


def required(expression: Expression, kind: str) -> Expression:
    """A number serves as a condition, which holds unless it is 0."""
    if (expression.kind, kind) == (VALUE, CONDITION):
        return Expression("compare", CONDITION, expression.at, (expression, number(0, expression.at)), "<>")
    if expression.kind != kind:
        raise Fault(expression.at, f"this is {expression.kind}, but {kind} is needed here")
    return expression


def as_tuple(expression: Expression) -> Expression:
    places = expression.operands if expression.kind == TUPLE else (expression,)
    return Expression("tuple", TUPLE, expression.at, tuple(required(p, VALUE) for p in places), dimension=len(places))


def innermost(node: Node) -> Node:
    """Each level of binding wraps an operand, whether it has an operator or not."""
    while True:
        if hasattr(node, "operands") and not node.operators:
            node = node.operands[0]
        elif hasattr(node, "operand") and not node.operator:
            node = node.operand
        else:
            return node


def _same_dimension(expressions: tuple[Expression, ...]) -> int:
    for each in expressions:
        if each.dimension != expressions[0].dimension:
            raise Fault(each.at, _other_dimension(each.dimension, expressions[0].dimension))
    return expressions[0].dimension


def _other_dimension(found: int, wanted: int) -> str:
    return f"the tuples here have {counted(found, 'place')}, but must have {wanted}"
