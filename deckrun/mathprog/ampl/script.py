"""Reads the statements of a model, and turns the commands of a script among them into steps.

A `let` becomes a portion of the next step. Where there are several steps, a datum tells them apart, and each print
belongs to one. What a loop does after its `solve` is done at the start of the step that follows.
"""

from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from deckrun.basics.diagnostics import Fault, Log
from deckrun.mathprog.ampl.columns import with_rows_after_their_columns
from deckrun.mathprog.data import constant_of
from deckrun.mathprog.expressions import Resolver
from deckrun.mathprog.parser import Node, rule_of, span_of
from deckrun.mathprog.statements import Reader
from deckrun.mathprog.tree import CONDITION, Expression, Indexing, NotCarried, Output, Statement, number, reference

_ONE_SOLVE = "give each `solve` a `for` of its own, over all its sets at once"


class Step(NamedTuple):
    title: str
    at: int
    assignments: list[Statement]


class Script:
    """Raises Fault."""

    def __init__(self, nodes: list[Node], text: str, log: Log) -> None:
        self.steps: list[Step] = []
        self._reader, self._log = Reader(text), log
        self.objects = self._reader.objects
        self._statements: list[Statement] = []
        self._lets: list[Statement] = []  # since the last step
        self._changed: set[str] = set()  # by those
        self._waiting: list[Statement] = []  # outputs for the next step
        self._printed: dict[Statement, int] = {}  # the step of each, from 1
        self._has_solution, self._solves = False, count(1)
        self._stage = self._datum("stage", "integer", 0)
        for node in nodes:
            self._add(node, None)
        if not self.steps or self._waiting:
            self._add_step("after the last solve", len(text))
        self.statements = with_rows_after_their_columns(self._finished())

    def _add(self, node: Node, loop: Statement | None) -> None:
        rule, at = rule_of(node), span_of(node)[0]
        if rule == "Let" or (rule == "For" and _has(node, "Let") and not _has(node, "Solve")):
            self._add_let(node, loop)
        elif rule == "For" and _has(node, "Solve"):
            if loop:
                raise NotCarried(at, "a loop with `solve` within another", _ONE_SOLVE)
            self._add_loop(node)
        elif loop and (rule not in ("Solve", "Display", "Printf", "Unread", "For") or _has(node, "Check")):
            raise NotCarried(at, "this statement within a loop that solves", "put it before the loop")
        else:
            self._statements += self._reader.read(node, loop)
            if rule == "Solve":
                self._add_step(f"solve {next(self._solves)}" + ":" * bool(loop), at)
                self._has_solution = True
            elif self._statements[-1].kind == "output":
                self._place(self._statements[-1])

    def _add_step(self, title: str, at: int) -> None:
        self.steps.append(Step(title, at, self._lets))
        self._statements += self._lets
        self._printed |= dict.fromkeys(self._waiting, len(self.steps))
        self._lets, self._changed, self._waiting, self._has_solution = [], set(), [], False

    def _place(self, output: Statement) -> None:
        if self._has_solution and not self._needs(output) & self._changed:
            self._printed[output] = len(self.steps)
        elif self._reader.reads_solution(output) and self.steps:
            _spoil(output, "a text of the solution and of data that changed since", "print it before the `let`")
        else:
            self._waiting.append(output)

    def _needs(self, statement: Statement) -> set[str]:
        """The data whose change would change its value. A variable and a dual keep theirs until the next solve."""
        found, unseen = set[str](), set(statement.reads)
        while unseen:
            found.add((each := self.objects[unseen.pop()]).name)
            unseen |= each.reads - found if each.value or each.default or each.kind == "set" else set()
        return found

    def _add_let(self, node: Node, loop: Statement | None) -> None:
        let = Statement("let", "", *span_of(node), follows_solve=self._reader.follows_solve, is_ampl=True)
        resolver, is_repeated = Resolver(let, self.objects, loop), rule_of(node) == "For"
        while rule_of(node) == "For" and len(node.statements) == 1:
            let.indexing, node = let.indexing.then(resolver.indexing(node.indexing)), node.statements[0]
        if rule_of(node) != "Let":
            raise NotCarried(let.at, "a loop of several statements with `let`", "write `let {i in S} …` for each")
        let.indexing = let.indexing.then(resolver.indexing(node.indexing))
        target = resolver.resolve(node.target)
        declared = self.objects[target.text] if target.operator == "object" and not target.signs[0] else None
        if declared and declared.kind == "var":
            self._log.warn(let.at, "this `let` is passed over, as a starting value changes no optimum")
            return
        if declared is None or declared.kind not in ("set", "param") or declared.value:
            raise Fault(let.at, "`let` changes a set or a parameter that the model does not compute")
        let.reads.discard(declared.name)
        let.targets, let.value = (target,), resolver.of_kind(node.value, target.kind)
        if is_repeated and declared.name in self._needs(let) and not _reads_only_its_element(let):
            raise NotCarried(let.at, "a loop in which `let` reads what it has changed", "write a sum or a definition")
        if self._reader.reads_solution(let) and (not self._has_solution or self._is_outdated(let)):
            raise NotCarried(let.at, "a `let` that reads a solution of other data", "put it right after its `solve`")
        let.reads.add(declared.name)
        declared.is_assigned = True
        for output in self._waiting:
            if declared.name in self._needs(output):
                _spoil(output, "a text of data that change before the next solve", "print it after the `let`")
        self._lets.append(let)
        self._changed.add(declared.name)

    def _is_outdated(self, let: Statement) -> bool:
        solved = {name for name in let.reads if self.objects[name].kind not in ("set", "param", "constraint")}
        return bool(self._needs(replace(let, reads=solved)) & self._changed)

    def _add_loop(self, node: Node) -> None:
        loop = Statement("loop", "", *span_of(node), is_ampl=True)
        resolver = Resolver(loop, self.objects)
        loop.indexing = resolver.indexing(node.indexing)
        while len(node.statements) == 1 and rule_of(node.statements[0]) == "For":
            node = node.statements[0]
            loop.indexing = loop.indexing.then(resolver.indexing(node.indexing))
        if sum(rule_of(each) == "Solve" for each in node.statements) > 1:
            raise NotCarried(loop.at, "a loop with several `solve`", _ONE_SOLVE)
        if self._reader.reads_solution(loop) or not loop.indexing.entries:
            raise NotCarried(loop.at, "a loop over such a set", "give its members to a set with `let`")
        if not self.steps or self._lets or self._waiting:
            self._add_step("before a loop", loop.at)
        data = [
            self._datum(f"{e or 'round'}_now", "" if is_counted(loop) else "symbolic", loop.at)
            for e in loop.indexing.dummies
        ]
        loop.targets = tuple(reference(each, loop.at) for each in data)
        self._statements += (each for each, dummy in zip(data, loop.indexing.dummies) if dummy)
        loop.reads |= {each.name for each, dummy in zip(data, loop.indexing.dummies) if dummy}
        self._lets.append(loop)
        for each in node.statements:
            self._add(each, loop)
        for output in self._waiting:
            _spoil(output, "a text of data that change after a loop's `solve`", "print it before the `let`")
        self._waiting = []
        for let in self._lets:
            let.switch = self._is_stage(len(self.steps), let.at)
        self.steps[-1].assignments[:0] = self._lets
        self._statements += self._lets

    def _datum(self, wanted: str, type_: str, at: int) -> Statement:
        """Its name stands nowhere in the text."""
        names = chain([wanted], (f"{wanted}{n}" for n in count(2)))
        name = next(each for each in names if each not in self.objects and each not in self._reader.text)
        datum = Statement("param", name, at, at, types={type_} - {""}, default=number(0, at), is_assigned=True)
        return self.objects.setdefault(name, datum)

    def _is_stage(self, step: int, at: int) -> Expression:
        return Expression("compare", CONDITION, at, (reference(self._stage, at), number(step, at)), "=")

    def _finished(self) -> list[Statement]:
        statements = list(dict.fromkeys(self._statements))
        if len(self.steps) == 1 or not (self._printed or any(each.switch for each in statements if each.kind == "let")):
            return statements
        for output, step in self._printed.items():
            if isinstance(inner := output.output, Output):
                output.output = Output("for", inner.at, Indexing((), self._is_stage(step, inner.at)), inner=(inner,))
        for place, (_, at, assignments) in enumerate(self.steps, 1):
            let = Statement("let", "", at, at, value=number(place, at), reads={self._stage.name}, is_ampl=True)
            let.targets = (reference(self._stage, at),)
            assignments.append(let)
            statements.append(let)
        return [self._stage, *statements]


def _has(node: Node, rule: str) -> bool:
    return rule_of(node) == rule or any(_has(each, rule) for each in getattr(node, "statements", ()))


def _spoil(output: Statement, feature: str, advice: str) -> None:
    output.output = output.output if isinstance(output.output, Fault) else NotCarried(output.at, feature, advice)


def _reads_only_its_element(let: Statement) -> bool:
    """Then the order of the loop's rounds does not matter."""
    (target,), own = let.targets, [("dummy", each) for each in let.indexing.dummies]

    def uses(expression: Expression) -> list[list[tuple[str, str]]]:
        is_use = (expression.operator, expression.text) == ("object", target.text)
        inner = [each for operand in expression.operands for each in uses(operand)]
        return inner + [[(each.operator, each.text) for each in expression.operands]] * is_use

    (assigned, *_), read = uses(target), uses(let.value) if let.value else []
    return bool(read) and set(own) <= set(assigned) and all(each == assigned for each in read)


def is_counted(loop: Statement) -> bool:
    """Whether it runs over fractions, which are no members of a deck's sets."""
    members, *others = (entry.set for entry in loop.indexing.entries)
    if others or loop.indexing.condition or members.dimension != 1 or members.operator not in ("..", "literal"):
        return False
    spelled = members.operands if members.operator == ".." else [each.operands[0] for each in members.operands]
    constants = list(map(constant_of, spelled[::2] if members.operator == ".." else spelled))
    is_fraction = any(isinstance(each, float) and each % 1 for each in constants)
    return is_fraction or (len(spelled) == 3 and members.operator == ".." and None in constants)
